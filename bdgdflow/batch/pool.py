"""Worker processes, watched so that a feeder which hangs or kills its own costs only itself."""

from __future__ import annotations

import json
import logging
import os
import signal
import subprocess  # nosec B404
import sys
import tempfile
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, Protocol

from bdgdflow.batch import refusals
from bdgdflow.common.log import Record, replay
from network.common.errors import InputError
from network.common.text import Text

_START_TIMEOUT_S = 600.0
_LAST_OUTPUT_BYTES = 100_000
_LARGEST_STATUS = 255  # beyond it are the codes of a crash on Windows, known in hexadecimal
# Feeders are the unit of parallel work, and one thread sums in one order whatever the machine.
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
# Otherwise Windows's code page spoils the accents, and what a library printed earlier comes out last.
_READABLE_ERRORS = {"PYTHONIOENCODING": "utf-8", "PYTHONUNBUFFERED": "1"}
# pandas is quicker with plain objects for text, and glibc with freed arrays kept than handed back each time.
# The largest are handed back, as their gaps would stay in the worker's memory.
_TUNING = {
    "PANDAS_FUTURE_INFER_STRING": "0",
    "MALLOC_TRIM_THRESHOLD_": str(128 * 2**20),
    "MALLOC_MMAP_THRESHOLD_": str(16 * 2**20),
}


@dataclass(frozen=True)
class Job:
    """What is the same for every feeder of a run."""

    spec: str
    fingerprint: str
    study: str  # "module:function", from a feeder's tables and the RunSpec to its result
    timeout_s: float


@dataclass(frozen=True)
class Task:
    feeder: str
    split: str
    part: str  # the file to write
    is_survey: bool = False  # the first look at the feeder, and not its studies


class Runner(Protocol):
    """Where tasks run: on this machine, or on a cluster."""

    def submit(self, task: Task, when_done: Callable[[Any], None]) -> None:
        """`when_done` is called, from any thread, with what `failure` takes."""

    def failure(self, done: Any) -> Text | None:
        """Why the task's feeder was given up; None if its part was written. An InputError stops the run."""

    def check(self) -> None:
        """Raise InputError if waiting longer is of no use."""

    def close(self) -> None: ...


class Worker:
    """One child process. It starts at once, so that it loads its libraries while the source is being read."""

    def __init__(self, job: Job) -> None:
        self._job, self._ready, self._timed_out = job, False, False
        python = _python()
        search_path = os.pathsep.join(str(Path(entry).absolute()) for entry in sys.path)
        ours = _ONE_THREAD | _READABLE_ERRORS | {"PYTHONPATH": search_path}
        try:
            self._stderr = tempfile.TemporaryFile()  # noqa: SIM115 (closed with the worker)
            self._process = subprocess.Popen(  # nosec B603
                [python, "-P", "-m", "bdgdflow.batch.worker"],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=self._stderr,
                env=_TUNING | dict(os.environ) | ours,
                creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
            )
        except OSError as error:
            raise refusals.WORKER_DID_NOT_START(python=python, reason=error) from error
        self._send(job)

    @property
    def is_alive(self) -> bool:
        return self._process.poll() is None and not self._timed_out

    def run(self, task: Task, log: Callable[[Record], None]) -> Text | None:
        """Why the feeder was given up, or None if its part was written. `log` gets the process's records."""
        if not self._ready and not self._answers(_START_TIMEOUT_S, log):
            raise refusals.WORKER_DID_NOT_START(python=_python(), reason=self._last_words(log))
        self._ready = True
        self._send(task)
        if self._answers(self._job.timeout_s, log):
            return None
        if self._timed_out:
            return refusals.HUNG.format(seconds=self._job.timeout_s)
        return refusals.WORKER_DIED.format(how=self._last_words(log))

    def kill(self) -> None:
        self._process.kill()

    def close(self) -> None:
        self.kill()
        self._process.wait()
        for stream in (self._process.stdin, self._process.stdout, self._stderr):
            if stream:
                with suppress(OSError):
                    stream.close()

    def _send(self, message: Job | Task) -> None:
        if requests := self._process.stdin:
            with suppress(OSError):  # a worker that has died shows it by not answering
                requests.write(json.dumps(asdict(message)).encode() + b"\n")
                requests.flush()

    def _answers(self, within_s: float, log: Callable[[Record], None]) -> bool:
        def give_up() -> None:
            self._timed_out = True
            self.kill()

        timer = threading.Timer(within_s, give_up)
        timer.start()
        try:
            line = b"\n"
            # Whatever the interpreter's start-up hooks may have printed comes before the first reply.
            while line.endswith(b"\n") and not line.startswith((b"{}", b'{"cause"')) and self._process.stdout:
                line = self._process.stdout.readline()
                if line.startswith(b'{"log"') and line.endswith(b"\n"):
                    log(json.loads(line)["log"])
        finally:
            timer.cancel()
        if not line.endswith(b"\n"):
            return False
        if refusal := json.loads(line):
            self.kill()
            self._process.wait()
            raise InputError(Text.verbatim(**refusal["cause"]), Text.verbatim(**refusal["remedy"]))
        return True

    def _last_words(self, log: Callable[[Record], None]) -> str:
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(5)
        self.kill()
        status = self._process.wait()
        self._stderr.seek(max(0, self._stderr.seek(0, os.SEEK_END) - _LAST_OUTPUT_BYTES))
        lines = self._stderr.read().decode("utf-8", "replace").strip().splitlines()
        said = "\n".join([f"Worker {self._process.pid} ended with status {status}", *lines])
        log({"name": __name__, "levelno": logging.ERROR, "levelname": "ERROR", "msg": said})
        # Python's own status after an error. On Windows it is also that of a process ended from outside.
        if status == 1 and lines and (not self._ready or any("Traceback" in line for line in lines)):
            return lines[-1][-1000:]
        if status > _LARGEST_STATUS:
            return f"status 0x{status:X}"
        return next((known.name for known in signal.Signals if known == -status), f"status {status}")


class Workers:
    """Idle workers for whichever thread has a task; one that has died is replaced."""

    def __init__(self, job: Job) -> None:
        self._job = job
        self._idle: list[Worker] = []
        self._busy: set[Worker] = set()
        self._lock = threading.Lock()
        self._closed = False

    def warm_up(self, count: int) -> None:
        with self._lock:
            while len(self._idle) < count:
                self._idle.append(Worker(self._job))

    def run(self, task: Task, log: Callable[[Record], None] = replay) -> Text | None:
        with self._lock:
            if self._closed:
                return refusals.WORKER_DIED.format(how="SIGTERM")
            while self._idle and not self._idle[0].is_alive:
                self._idle.pop(0).close()
            worker = self._idle.pop(0) if self._idle else Worker(self._job)
            self._busy.add(worker)
        try:
            return worker.run(task, log)
        finally:
            with self._lock:
                self._busy.remove(worker)
                if self._closed:
                    worker.close()
                else:
                    self._idle.append(worker)

    def close(self) -> None:
        with self._lock:
            self._closed = True
            for worker in self._busy:
                worker.kill()
            while self._idle:
                self._idle.pop().close()


class LocalRunner:
    def __init__(self, job: Job, jobs: int) -> None:
        self.workers = Workers(job)
        self._threads = ThreadPoolExecutor(jobs)

    def submit(self, task: Task, when_done: Callable[[Any], None]) -> None:
        self._threads.submit(self.workers.run, task).add_done_callback(when_done)

    def failure(self, done: Any) -> Text | None:
        return done.result()

    def check(self) -> None:
        """Every local task ends within its timeout."""

    def close(self) -> None:
        self.workers.close()
        self._threads.shutdown(cancel_futures=True)


def _python() -> str:
    """Inside a program that embeds Python, as QGIS does, sys.executable is that program."""
    if Path(sys.executable or "").name.lower().startswith("python"):
        return sys.executable
    name = f"python{sys.version_info.major}.{sys.version_info.minor}"
    candidates = (Path(sys.exec_prefix, program) for program in ("python.exe", f"bin/{name}", "bin/python3"))
    return str(next(filter(Path.is_file, candidates), sys.executable))
