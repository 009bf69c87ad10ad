"""Workers that are forked from one process which has already loaded the libraries.

Loading them is most of the time of a small run, and the tests make hundreds of those. A forked worker is
still a new process that runs `bdgdflow.batch.worker`, with the pipes, folder and variables that it is given.
"""

import multiprocessing
import os
import subprocess
import sys
import threading
import time
from multiprocessing import forkserver, reduction
from unittest.mock import patch

WORKER = [sys.executable, "-P", "-m", "bdgdflow.batch.worker"]
IS_POSSIBLE = sys.platform == "linux"
# No library reads these as it loads. When another variable differs, the worker starts in the usual way.
_READ_LATE = ("BDGDFLOW_", "HAZARDS", "LANGUAGE", "PYTEST_")
_LOCK = threading.RLock()  # multiprocessing polls all its children from whichever thread starts one


class ForkingSubprocess:
    """Stands for the module `subprocess` in `bdgdflow.batch.pool`."""

    def __init__(self):
        self._usual = _read_early(os.environ)
        self._has_server = False
        self._context = multiprocessing.get_context("forkserver")
        self._context.set_forkserver_preload(["tests.support.preloaded"])

    def __getattr__(self, name):
        return getattr(subprocess, name)

    def Popen(self, command, **options):
        if command != WORKER or _read_early(os.environ) != self._usual:
            return subprocess.Popen(command, **options)
        with _LOCK:
            if not self._has_server:
                with patch.dict(os.environ, options["env"]):
                    forkserver.ensure_running()
                self._has_server = True
        return _Forked(self._context, options["stderr"], options["env"])


def _read_early(variables):
    return {name: value for name, value in variables.items() if not name.startswith(_READ_LATE)}


class _Forked:
    """As much of a `Popen` as the pool uses."""

    def __init__(self, context, stderr, variables):
        (its_input, requests), (replies, its_output) = os.pipe(), os.pipe()
        self.stdin, self.stdout = os.fdopen(requests, "wb"), os.fdopen(replies, "rb")
        streams = [_Descriptor(each) for each in (its_input, its_output, stderr.fileno())]
        self._process = context.Process(target=_work, args=(streams, variables), daemon=True)
        with _LOCK:
            self._process.start()
        os.close(its_input)
        os.close(its_output)
        self.pid = self._process.pid

    def poll(self):
        with _LOCK:
            return self._process.exitcode

    def wait(self, timeout=float("inf")):
        deadline = time.monotonic() + timeout
        while self.poll() is None:
            if time.monotonic() > deadline:
                raise subprocess.TimeoutExpired(WORKER, timeout)
            time.sleep(0.005)
        return self.poll()

    def kill(self):
        with _LOCK:
            if self.poll() is None:
                self._process.kill()


class _Descriptor:
    def __init__(self, number):
        self.number = number

    def __reduce__(self):
        return _received, (reduction.DupFd(self.number),)


def _received(duplicate):
    return duplicate.detach()


def _work(streams, variables):
    from bdgdflow.batch.worker import main

    for standard, given in enumerate(streams):
        os.dup2(given, standard)
        os.close(given)
    os.environ.clear()
    os.environ.update(variables)
    main()
