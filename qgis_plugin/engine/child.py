"""A child process: its lines as they come, and an end to it and its workers on cancel."""

from __future__ import annotations

import json
import os
import shutil
import signal
import subprocess  # nosec B404
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass
from pathlib import Path
from queue import Empty, SimpleQueue
from threading import Thread
from typing import IO, Any

from ..errors import Cancelled

POLL_S = 0.05
KEPT_ERROR_BYTES = 8000


@dataclass(frozen=True)
class Watcher:
    """Whoever waits for the job. `progress` takes a percentage, or None when that is unknown."""

    progress: Callable[[float | None, str], None] = lambda percent, message: None
    is_cancelled: Callable[[], bool] = lambda: False


@dataclass(frozen=True)
class Ending:
    status: int | None  # None when it ran out of time
    errors: str


class Child:
    """It works in a scratch folder, which also takes its temporary files, until it is ended."""

    def __init__(self, command: Sequence[str | Path], environment: Mapping[str, str]) -> None:
        with ExitStack() as cleanup:
            scratch = Path(tempfile.mkdtemp(prefix="bdgdflow-"))
            cleanup.callback(remove_folder, scratch)
            # A file, not a pipe: the child can then never block on it.
            self._errors = cleanup.enter_context((scratch / "errors").open("a+b"))
            # The command is a Python with our own arguments, and no shell reads it.
            self._process = subprocess.Popen(  # nosec B603
                [str(part) for part in command],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=self._errors,
                cwd=scratch,
                env={**environment, **dict.fromkeys(("TMPDIR", "TEMP", "TMP"), str(scratch))},
                start_new_session=sys.platform != "win32",
                creationflags=_NO_WINDOW,
            )
            cleanup.callback(_end_with_workers, self._process)
            self._cleanup = cleanup.pop_all()
        self._inputs: SimpleQueue[bytes | None] = SimpleQueue()
        self._outputs: SimpleQueue[bytes] = SimpleQueue()
        self._reader = Thread(target=_read_lines, args=(self._process.stdout, self._outputs), daemon=True)
        self._reader.start()
        Thread(target=_write_lines, args=(self._process.stdin, self._inputs), daemon=True).start()

    @property
    def is_alive(self) -> bool:
        return self._process.poll() is None

    def send(self, line: str) -> None:
        self._inputs.put(f"{line}\n".encode())

    def close_input(self) -> None:
        self._inputs.put(None)

    def lines(self, watcher: Watcher, timeout_s: float = float("inf")) -> Iterator[str]:
        """What it prints, until it ends or the time is up."""
        deadline = time.monotonic() + timeout_s
        while time.monotonic() < deadline:
            if watcher.is_cancelled():
                raise Cancelled
            try:
                yield self._outputs.get(timeout=POLL_S).decode(errors="replace").strip()
            except Empty:
                if not self.is_alive:
                    self._reader.join(timeout=2)  # an orphaned worker may keep the pipe open
                    if self._outputs.empty():
                        return

    def ending(self) -> Ending:
        self._errors.seek(max(0, self._errors.seek(0, os.SEEK_END) - KEPT_ERROR_BYTES))
        return Ending(self._process.poll(), self._errors.read().decode(errors="replace").strip())

    def close(self) -> None:
        self.close_input()
        self._cleanup.close()


def run_child(
    command: Sequence[str | Path],
    environment: Mapping[str, str],
    watcher: Watcher,
    on_line: Callable[[str], None] = lambda line: None,
    *,
    timeout_s: float = float("inf"),
) -> Ending:
    """Run a command to its end."""
    with closing(Child(command, environment)) as child:
        child.close_input()
        for line in child.lines(watcher, timeout_s):
            on_line(line)
        return child.ending()


def json_object(line: str) -> dict[str, Any]:
    """The object on this line; empty for anything else, such as a wrapper script's greeting."""
    try:
        value = json.loads(line)
    except ValueError:
        return {}
    return value if isinstance(value, dict) else {}


def remove_folder(folder: Path) -> None:
    # Windows lets go of an ended process's files a moment later.
    for _ in range(40):
        shutil.rmtree(folder, ignore_errors=True)
        if not folder.exists():
            return
        time.sleep(POLL_S)


_NO_WINDOW = getattr(subprocess, "CREATE_NO_WINDOW", 0)


def _write_lines(stream: IO[bytes], lines: SimpleQueue[bytes | None]) -> None:
    with suppress(OSError), stream:  # the child may have ended
        for line in iter(lines.get, None):
            stream.write(line or b"")
            stream.flush()


def _read_lines(stream: IO[bytes], lines: SimpleQueue[bytes]) -> None:
    with stream:
        for line in stream:
            lines.put(line)


def _end_with_workers(process: subprocess.Popen[bytes]) -> None:
    if sys.platform != "win32":
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(process.pid, signal.SIGKILL)
    elif process.poll() is None:
        taskkill = Path(os.environ.get("SYSTEMROOT", r"C:\Windows"), "System32", "taskkill.exe")
        with suppress(OSError):
            # Windows's own program, by its full path.
            subprocess.run(  # nosec B603
                [str(taskkill), "/PID", str(process.pid), "/T", "/F"],
                stdin=subprocess.DEVNULL,
                capture_output=True,
                creationflags=_NO_WINDOW,
                check=False,
            )
        process.kill()
    process.wait()
