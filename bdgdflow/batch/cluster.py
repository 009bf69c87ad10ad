"""The same tasks on a Dask cluster. Each Dask worker watches child processes, as a local run does."""

from __future__ import annotations

import logging
import secrets
import threading
import time
from collections.abc import Callable
from concurrent.futures import CancelledError
from contextlib import suppress
from typing import Any

from bdgdflow.batch import refusals
from bdgdflow.batch.pool import Job, Task, Workers
from bdgdflow.common.log import Record, replay
from network.common.errors import InputError
from network.common.text import Text

CONNECT_TIMEOUT_S = 15.0
NO_WORKER_TIMEOUT_S = 120.0

# Dask's client logs tracebacks on losing its scheduler, which is reported here in one sentence.
_CLIENT_LOGS = ("distributed.client", "distributed.utils", "distributed.batched", "distributed.core")

# On a Dask worker: the child processes of each run.
_workers: dict[str, Workers] = {}
_lock = threading.Lock()


def _run_there(run: str, job: Job, task: Task) -> tuple[Text | InputError | None, list[Record]]:
    records: list[Record] = []
    with _lock:
        workers = _workers.setdefault(run, Workers(job))
    try:
        return workers.run(task, records.append), records
    except InputError as error:
        return error, records


def _close_there(run: str) -> None:
    with _lock:
        if run in _workers:
            _workers.pop(run).close()


def _has_no_traceback(record: logging.LogRecord) -> bool:
    return not record.exc_info


class ClusterRunner:
    def __init__(self, job: Job, address: str) -> None:
        try:
            import distributed
        except ImportError as error:
            raise refusals.NO_DASK() from error
        self._job, self._address, self._run = job, address, secrets.token_hex(8)
        self._killed_worker = distributed.KilledWorker
        self._futures: list[Any] = []  # Dask drops a task whose future is no longer held
        try:
            self._client = distributed.Client(address, timeout=CONNECT_TIMEOUT_S, set_as_default=False)
        except (OSError, ValueError, RuntimeError, TypeError) as error:
            raise refusals.NO_SCHEDULER(address=address) from error
        self._checked = self._had_workers = time.monotonic()
        for name in _CLIENT_LOGS:
            logging.getLogger(name).addFilter(_has_no_traceback)

    def submit(self, task: Task, when_done: Callable[[Any], None]) -> None:
        position = len(self._futures)
        key = f"bdgdflow-{self._run}-{position}"
        try:
            future = self._client.submit(_run_there, self._run, self._job, task, key=key, priority=-position)
        except Exception as error:  # Dask raises a bare Exception once its client has lost the scheduler
            raise refusals.NO_SCHEDULER(address=self._address) from error
        future.add_done_callback(when_done)
        self._futures.append(future)

    def failure(self, done: Any) -> Text | None:
        try:
            outcome, records = done.result()
        except self._killed_worker:
            return refusals.WORKER_DIED.format(how="Dask worker")
        except (CancelledError, OSError) as error:
            raise refusals.NO_SCHEDULER(address=self._address) from error
        except Exception as error:
            raise refusals.CLUSTER_DIFFERS(reason=f"{type(error).__name__}: {error}") from error
        for record in records:
            replay(record)
        if isinstance(outcome, InputError):
            raise outcome
        return outcome

    def check(self) -> None:
        now = time.monotonic()
        if now - self._checked < 1:
            return
        self._checked = now
        try:
            if self._client.nthreads():
                self._had_workers = now
        except Exception as error:
            raise refusals.NO_SCHEDULER(address=self._address) from error
        if now - self._had_workers > NO_WORKER_TIMEOUT_S:
            raise refusals.NO_CLUSTER_WORKERS(address=self._address, seconds=NO_WORKER_TIMEOUT_S)

    def close(self) -> None:
        with suppress(Exception):  # a lost scheduler has been reported already
            if self._client.status == "running":
                self._client.cancel(self._futures)
                self._client.run(_close_there, self._run, on_error="ignore")
        with suppress(Exception):
            self._client.close()
        for name in _CLIENT_LOGS:
            logging.getLogger(name).removeFilter(_has_no_traceback)
