"""Calls to `bdgdflow.bridge`, on the first Python that can run it."""

from __future__ import annotations

import os
from collections.abc import Mapping
from contextlib import closing
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

from ..errors import Failure, NoInterpreter
from ..language import say
from .bridge_process import BridgeProcess, WarmProcess
from .child import Watcher
from .interpreters import Host, Interpreter, Objection, qgis_python, virtual_python
from .private_environment import build_environment, repair_environment
from .staging import publish, staged

BUNDLED_SOURCE = Path(__file__).resolve().parents[1] / "bundled"
STUDY_LIST = BUNDLED_SOURCE / "studies.json"
# What answers a click. These write no file, so a process that stays may serve them.
WARM_COMMANDS = frozenset({"chart", "describe", "poles", "prepare", "problems", "scenario"})


@dataclass(frozen=True)
class Request:
    """A bridge command. A Path among the arguments is an input; `outputs` are the paths to write."""

    command: str
    arguments: Mapping[str, Any] = field(default_factory=dict)
    outputs: Mapping[str, Path] = field(default_factory=dict)


@dataclass
class Engine:
    """Its methods block until the child ends: call them from a task or an algorithm."""

    private_folder: Path
    chosen: Interpreter | None = None
    source: Path = BUNDLED_SOURCE
    host: Host = field(default_factory=Host)
    in_use: Interpreter | None = None
    passed_over: dict[Interpreter, Objection] = field(default_factory=dict)
    warm: WarmProcess = field(default_factory=WarmProcess)

    @property
    def lacking(self) -> tuple[str, ...]:
        """The libraries for which the private environment was passed over, as after a plugin upgrade."""
        objection = self.passed_over.get(virtual_python(self.private_folder, self.host))
        return objection.libraries if objection and not self.in_use else ()

    @property
    def broken(self) -> str:
        """What fails in the last Python that was passed over though it has the libraries."""
        return next((each.sentence for each in reversed(self.passed_over.values()) if each.details), "")

    def interpreter(self, watcher: Watcher) -> Interpreter:
        if self.in_use and self.in_use.path.is_file():
            return self.in_use
        watcher.progress(None, say("Looking for Python…"))
        private = virtual_python(self.private_folder, self.host)
        candidates = (self.chosen, qgis_python(self.host), private if private.path.exists() else None)
        self.in_use, self.passed_over = None, {}
        for candidate in filter(None, candidates):
            objection = candidate.objection(self.host, watcher)
            if objection is None:
                self.in_use = candidate
                return candidate
            self.passed_over[candidate] = objection
        missing = say(
            "Calculation libraries are missing. Install them in the bdgdflow panel, or with the "
            "algorithm Install the libraries (bdgdflow:install)."
        )
        remedy = say(
            "Install the libraries apart, in the bdgdflow panel or with the algorithm Install the "
            "libraries (bdgdflow:install)."
        )
        raise NoInterpreter(
            f"{self.broken} {remedy}" if self.broken else missing,
            "\n".join(map(str, self.passed_over.values())),
        )

    def install(self, watcher: Watcher) -> Interpreter:
        """Repair the private environment, or else build it afresh. The caller has the user's consent."""
        self.warm.close()  # Windows cannot replace a library that is in use
        repaired = repair_environment(self.private_folder, self.host, watcher)
        self.in_use = repaired or build_environment(self.private_folder, self.host, self.chosen, watcher)
        return self.in_use

    def call(self, request: Request, watcher: Watcher) -> dict[str, Any]:
        """The bridge's answer, and under each output's name the path where it now is."""
        python = self.interpreter(watcher)
        targets = {name: path.absolute() for name, path in request.outputs.items()}
        inputs = [value for value in request.arguments.values() if isinstance(value, Path)]
        with staged(targets, inputs) as drafts:
            try:
                answer = self._ask(python, request.command, {**request.arguments, **drafts}, watcher)
            except Failure as failure:
                sentence = failure.sentence
                for draft in drafts.values():
                    sentence = sentence.replace(draft.parent.name + os.sep, "")
                raise Failure(sentence, failure.details) from None
            return {**answer, **{name: publish(drafts[name], target) for name, target in targets.items()}}

    def _ask(
        self, python: Interpreter, command: str, arguments: Mapping[str, Any], watcher: Watcher
    ) -> dict[str, Any]:
        start = partial(BridgeProcess, python, self.host, self.source)
        if command in WARM_COMMANDS:
            return self.warm.ask(start, command, arguments, watcher)
        with closing(start()) as process:
            process.request(command, arguments, is_last=True)
            answer = process.answer(watcher)
            process.wait(watcher)
            return answer
