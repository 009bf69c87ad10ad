"""One child process: its lines as they come, and an end to it and its workers on cancel."""

from __future__ import annotations

import json
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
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


def run_child(
    command: Sequence[str | Path],
    environment: Mapping[str, str],
    watcher: Watcher,
    on_line: Callable[[str], None] = lambda line: None,
    *,
    request: str = "",
    timeout_s: float = float("inf"),
) -> Ending:
    """Run a command to its end. It works in a scratch folder, which also takes its temporary files."""
    scratch = Path(tempfile.mkdtemp(prefix="bdgdflow-"))
    temporary = dict.fromkeys(("TMPDIR", "TEMP", "TMP"), str(scratch))
    try:
        # Files, not pipes: neither side can then block the other.
        with (scratch / "request").open("w+b") as given, (scratch / "errors").open("w+b") as errors:
            given.write(request.encode())
            given.seek(0)
            process = subprocess.Popen(
                [str(part) for part in command],
                stdin=given,
                stdout=subprocess.PIPE,
                stderr=errors,
                cwd=scratch,
                env={**environment, **temporary},
                start_new_session=sys.platform != "win32",
                creationflags=_NO_WINDOW,
            )
            try:
                status = _follow(process, watcher, on_line, time.monotonic() + timeout_s)
            finally:
                _end_with_workers(process)
            errors.seek(max(0, errors.seek(0, os.SEEK_END) - KEPT_ERROR_BYTES))
            return Ending(status, errors.read().decode(errors="replace").strip())
    finally:
        remove_folder(scratch)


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


def _follow(
    process: subprocess.Popen[bytes], watcher: Watcher, on_line: Callable[[str], None], deadline: float
) -> int | None:
    lines: SimpleQueue[bytes] = SimpleQueue()
    reader = Thread(target=_read_lines, args=(process.stdout, lines), daemon=True)
    reader.start()
    while time.monotonic() < deadline:
        if watcher.is_cancelled():
            raise Cancelled
        try:
            on_line(lines.get(timeout=POLL_S).decode(errors="replace").strip())
        except Empty:
            if process.poll() is not None:
                reader.join(timeout=2)  # an orphaned worker may keep the pipe open
                if lines.empty():
                    return process.returncode
    return None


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
            subprocess.run(
                [str(taskkill), "/PID", str(process.pid), "/T", "/F"],
                stdin=subprocess.DEVNULL,
                capture_output=True,
                creationflags=_NO_WINDOW,
                check=False,
            )
        process.kill()
    process.wait()
