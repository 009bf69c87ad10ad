"""QGIS's locator bar finds what the dock's search box does."""

from __future__ import annotations

import json
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict

from qgis.core import QgsFeedback, QgsLocatorContext, QgsLocatorFilter, QgsLocatorResult

from .errors import Failure
from .language import say
from .results.search import Hit, search
from .results.stored import StoredResult


class Locator(QgsLocatorFilter):
    def __init__(self, current: Callable[[], StoredResult | None], on_hit: Callable[[Hit], None]) -> None:
        super().__init__()
        self._current, self._on_hit = current, on_hit

    def clone(self) -> Locator:
        return Locator(self._current, self._on_hit)

    def name(self) -> str:
        return "bdgdflow"

    def displayName(self) -> str:
        return say("bdgdflow: consumers, equipment, poles and coordinates")

    def prefix(self) -> str:
        return "bdgd"

    def priority(self) -> QgsLocatorFilter.Priority:
        return QgsLocatorFilter.Priority.High

    def fetchResults(self, text: str, _context: QgsLocatorContext, _feedback: QgsFeedback) -> None:
        """On another thread, so it reads the file and no layer."""
        stored = self._current()
        with suppress(Failure):  # the dock says so when the file is gone
            hits = search(stored, text) if stored and len(text.strip()) > 1 else []
            for position, hit in enumerate(hits):
                found = QgsLocatorResult(self, hit.title, json.dumps(asdict(hit)))
                found.description, found.score = hit.remark, 1 - position / len(hits)
                self.resultFetched.emit(found)

    def triggerResult(self, result: QgsLocatorResult) -> None:
        self._on_hit(Hit(**json.loads(result.userData)))
