"""Sentences in QGIS's message bar. The bar reads HTML, so names from users' files are escaped."""

from __future__ import annotations

from html import escape
from pathlib import Path

from qgis.core import Qgis, QgsMessageLog
from qgis.gui import QgisInterface

from .errors import Failure
from .language import say

TITLE = "bdgdflow"


class Messages:
    def __init__(self, iface: QgisInterface) -> None:
        self._bar = iface.messageBar()

    def note(self, sentence: str) -> None:
        self._push(sentence, Qgis.MessageLevel.Info, seconds=8)

    def saved(self, path: Path) -> None:
        self._push(say("Saved as {path}", path=path), Qgis.MessageLevel.Success, seconds=10)

    def warning(self, sentence: str) -> None:
        self._push(sentence, Qgis.MessageLevel.Warning, seconds=0)

    def failure(self, failure: Failure) -> None:
        QgsMessageLog.logMessage(f"{failure.sentence}\n{failure.details}", TITLE, Qgis.MessageLevel.Critical)
        self._push(failure.sentence, Qgis.MessageLevel.Critical, seconds=0)

    def _push(self, sentence: str, level: Qgis.MessageLevel, seconds: int) -> None:
        self._bar.pushMessage(TITLE, escape(sentence, quote=False), level, seconds)
