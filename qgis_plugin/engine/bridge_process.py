"""A process that runs `bdgdflow.bridge`: for one long job, or kept warm for clicks."""

from __future__ import annotations

import json
import os
from collections.abc import Callable, Mapping
from pathlib import Path
from threading import Lock
from typing import Any

from ..errors import Cancelled, Failure
from ..language import language, say
from .child import POLL_S, Child, Watcher, json_object
from .interpreters import Host, Interpreter

PATIENCE_S = 15.0  # what a cancelled click began, such as a feeder's year, often serves the next one
_EXIT_S = 3.0


class BridgeProcess:
    def __init__(self, python: Interpreter, host: Host, source: Path) -> None:
        environment = python.environment(host)
        search_path = (str(source), environment.get("PYTHONPATH"))
        environment["PYTHONPATH"] = os.pathsep.join(filter(None, search_path))
        self._child = Child([python.path, "-m", "bdgdflow.bridge"], environment)
        self._owes_an_answer = False

    def request(self, command: str, arguments: Mapping[str, Any], *, is_last: bool = False) -> None:
        request = {"command": command, "language": language(), "arguments": arguments}
        self._child.send(json.dumps(request, default=lambda path: str(path.absolute())))
        self._owes_an_answer = True
        if is_last:
            self._child.close_input()

    def answer(self, watcher: Watcher) -> dict[str, Any]:
        event = self._last_event(watcher)
        if event.get("event") == "done":
            return event["answer"]
        if event:
            raise Failure(event["message"], event["details"])
        ending = self._child.ending()
        raise Failure(
            say(
                "The calculation stopped without warning (status {status}). If memory ran out, choose fewer "
                "feeders; the message log has the details.",
                status=ending.status,
            ),
            ending.errors,
        )

    def is_free(self, watcher: Watcher) -> bool:
        """Whether it can take a request, once it has had a moment to finish one that was cancelled."""
        if self._owes_an_answer:
            self._last_event(Watcher(is_cancelled=watcher.is_cancelled), PATIENCE_S)
        return self._child.is_alive and not self._owes_an_answer

    def wait(self, watcher: Watcher) -> None:
        """Let it close its files."""
        for _ in self._child.lines(watcher, _EXIT_S):
            pass

    def close(self) -> None:
        self._child.close()

    def _last_event(self, watcher: Watcher, timeout_s: float = float("inf")) -> dict[str, Any]:
        for event in map(json_object, self._child.lines(watcher, timeout_s)):
            if event.get("event") == "progress":
                watcher.progress(event["percent"], event["message"])
            elif event.get("event") in ("done", "error"):
                self._owes_an_answer = False
                return event
        return {}


class WarmProcess:
    """Starts at the first request, and again after a crash. Requests from several threads take turns."""

    def __init__(self) -> None:
        self._process: BridgeProcess | None = None
        self._turn = Lock()
        self._is_closing = False

    def ask(
        self, start: Callable[[], BridgeProcess], command: str, arguments: Mapping[str, Any], watcher: Watcher
    ) -> dict[str, Any]:
        watcher = Watcher(watcher.progress, self._or_closing(watcher.is_cancelled))
        while not self._turn.acquire(timeout=POLL_S):
            if watcher.is_cancelled():
                raise Cancelled
        try:
            if self._process and not self._process.is_free(watcher):
                self._end()
            self._process = self._process or start()
            self._process.request(command, arguments)
            return self._process.answer(watcher)
        finally:
            self._turn.release()

    def close(self) -> None:
        """Cancels whatever it is doing."""
        self._is_closing = True
        with self._turn:
            self._end()
            self._is_closing = False

    def _or_closing(self, is_cancelled: Callable[[], bool]) -> Callable[[], bool]:
        return lambda: self._is_closing or is_cancelled()

    def _end(self) -> None:
        if self._process:
            self._process.close()
        self._process = None
