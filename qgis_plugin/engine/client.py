"""Calls to `bdgdflow.bridge`, on the first Python that can run it."""

from __future__ import annotations

import json
import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ..errors import Failure, NoInterpreter
from ..language import language, say
from .child import Watcher, json_object, run_child
from .interpreters import Host, Interpreter, Objection, qgis_python, virtual_python
from .private_environment import build_environment, repair_environment
from .staging import publish, staged

BUNDLED_SOURCE = Path(__file__).resolve().parents[1] / "bundled"
STUDY_LIST = BUNDLED_SOURCE / "studies.json"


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

    @property
    def lacking(self) -> tuple[str, ...]:
        """The libraries for which the private environment was passed over, as after a plugin upgrade."""
        objection = self.passed_over.get(virtual_python(self.private_folder, self.host))
        return objection.libraries if objection and not self.in_use else ()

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
        raise NoInterpreter(
            say(
                "Calculation libraries are missing. Install them in the bdgdflow panel, or with the "
                "algorithm Install the libraries (bdgdflow:install)."
            ),
            "\n".join(objection.sentence for objection in self.passed_over.values()),
        )

    def install(self, watcher: Watcher) -> Interpreter:
        """Repair the private environment, or else build it afresh. The caller has the user's consent."""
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
        last: dict[str, Any] = {}

        def on_line(line: str) -> None:
            event = json_object(line)
            if event.get("event") == "progress":
                watcher.progress(event["percent"], event["message"])
            else:
                last.update(event)

        environment = python.environment(self.host)
        search_path = (str(self.source), environment.get("PYTHONPATH"))
        environment["PYTHONPATH"] = os.pathsep.join(filter(None, search_path))
        request = {"command": command, "language": language(), "arguments": arguments}
        ending = run_child(
            [python.path, "-m", "bdgdflow.bridge"],
            environment,
            watcher,
            on_line,
            request=json.dumps(request, default=lambda path: str(path.absolute())),
        )
        if last.get("event") == "done":
            return last["answer"]
        if last.get("event") == "error":
            raise Failure(last["message"], last["details"])
        raise Failure(
            say(
                "The calculation stopped without warning (status {status}). If memory ran out, choose fewer "
                "feeders; the message log has the details.",
                status=ending.status,
            ),
            ending.errors,
        )
