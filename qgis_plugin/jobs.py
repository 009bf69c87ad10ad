"""Work in the background, one piece at a time, with its outcome delivered on the main thread."""

from __future__ import annotations

import traceback
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from threading import Event, Thread
from typing import Any

from qgis.core import QgsApplication, QgsTask
from qgis.PyQt.QtCore import QObject, pyqtSignal, pyqtSlot

from . import preferences
from .engine.child import Watcher
from .engine.client import Request
from .errors import Cancelled, Failure
from .language import say

Work = Callable[[Watcher], Any]
# The dock says how a job ended, so QGIS need not as well. QGIS 3.22 lacks the flag.
_SILENT = getattr(QgsTask.Flag, "Silent", QgsTask.Flag.CanCancel)


class Jobs(QObject):
    """Starting a job cancels the one that is running. A `quiet` one raises no task bar in QGIS."""

    busy_changed = pyqtSignal(bool)
    progressed = pyqtSignal(object, str)  # percentage or None, and message
    failed = pyqtSignal(object)
    cancelled = pyqtSignal()
    _ended = pyqtSignal(object)

    def __init__(self, parent: QObject, *, quiet: bool = False) -> None:
        super().__init__(parent)
        self._quiet = quiet
        self._current: _Task | None = None
        self._unfinished: set[_Task] = set()  # Python must hold a task for as long as QGIS runs it
        self._ended.connect(self._finish)

    @property
    def busy(self) -> bool:
        return self._current is not None

    def start(self, title: str, work: Work, on_done: Callable[[Any], None]) -> None:
        earlier, task = self._current, _Task(title, work, on_done, self._finish)
        self._current = task
        if earlier:
            earlier.cancel()
        self._unfinished.add(task)
        task.stepped.connect(self.progressed)
        self.busy_changed.emit(True)
        self.progressed.emit(None, f"{title}…")
        if self._quiet:
            task.idle.clear()
            Thread(target=self._run_quietly, args=(task,), daemon=True).start()
        else:
            QgsApplication.taskManager().addTask(task)

    def _run_quietly(self, task: _Task) -> None:
        task.run()
        with suppress(RuntimeError):  # the plugin was unloaded meanwhile
            self._ended.emit(task)

    def call(self, title: str, request: Request, on_done: Callable[[dict[str, Any]], None]) -> None:
        self.start(title, partial(preferences.engine().call, request), on_done)

    def cancel(self) -> None:
        if self._current:
            self._current.cancel()

    def drop(self) -> None:
        """Cancel, and deliver nothing even if the job has just ended."""
        task, self._current = self._current, None
        if task:
            task.cancel()
            self.busy_changed.emit(False)

    def stop(self) -> None:
        """End every child process before returning, and deliver nothing more."""
        self._current = None
        for task in list(self._unfinished):
            task.cancel()
            task.idle.wait(timeout=10)

    @pyqtSlot(object)
    def _finish(self, task: _Task) -> None:
        self._unfinished.discard(task)
        if task is not self._current:
            return
        self._current = None
        self.busy_changed.emit(False)
        if isinstance(task.outcome, Cancelled):
            self.cancelled.emit()
        elif isinstance(task.outcome, Failure):
            self.failed.emit(task.outcome)
        else:
            try:
                task.on_done(task.outcome)
            except Failure as failure:
                self.failed.emit(failure)


class _Task(QgsTask):
    stepped = pyqtSignal(object, str)

    def __init__(
        self, title: str, work: Work, on_done: Callable[[Any], None], on_finish: Callable[[_Task], None]
    ) -> None:
        super().__init__(f"bdgdflow: {title}", QgsTask.Flag.CanCancel | _SILENT)
        self._work, self.on_done, self._on_finish = work, on_done, on_finish
        self.outcome: Any = Cancelled()  # stands if the task is cancelled while still queued
        self.idle, self._is_cancelled = Event(), Event()
        self.idle.set()

    def run(self) -> bool:
        self.idle.clear()
        try:
            self.outcome = self._work(Watcher(self._step, self._is_cancelled.is_set))
        except (Cancelled, Failure) as stop:
            self.outcome = stop
        except Exception as error:
            sentence = say("Unexpected error in the plugin: {error}.", error=error)
            self.outcome = Failure(sentence, traceback.format_exc())
        finally:
            self.idle.set()
        return not isinstance(self.outcome, Exception)

    def cancel(self) -> None:
        self._is_cancelled.set()
        super().cancel()

    def finished(self, _succeeded: bool) -> None:
        self._on_finish(self)

    def _step(self, percent: float | None, message: str) -> None:
        if percent is not None:
            self.setProgress(percent)
        self.stepped.emit(percent, message)
