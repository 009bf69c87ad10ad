"""A search box for the result on the map."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from qgis.core import QgsApplication
from qgis.PyQt.QtCore import QModelIndex, QStringListModel, pyqtSignal
from qgis.PyQt.QtWidgets import QCompleter, QLineEdit

from ..jobs import Jobs
from ..language import say
from ..messages import Messages
from ..results.search import SEARCHED, Hit, search
from ..results.stored import StoredResult


class Finder(QLineEdit):
    """Offers what it finds as the user types. Enter takes the first."""

    chosen = pyqtSignal(object)

    def __init__(
        self,
        current: Callable[[], StoredResult | None],
        messages: Messages,
        hint: str,
        layers: Sequence[str] = SEARCHED,
    ) -> None:
        super().__init__()
        self._current, self._messages, self._layers = current, messages, layers
        self.hits: list[Hit] = []
        self.setPlaceholderText(hint)
        self.setClearButtonEnabled(True)
        self.addAction(QgsApplication.getThemeIcon("search.svg"), QLineEdit.ActionPosition.LeadingPosition)
        self._jobs = Jobs(self, quiet=True)
        self._jobs.failed.connect(messages.failure)
        self._titles = QStringListModel(self)
        self.offers = QCompleter(self._titles, self)
        self.offers.setCompletionMode(QCompleter.CompletionMode.UnfilteredPopupCompletion)
        self.offers.setMaxVisibleItems(12)
        self.offers.setWidget(self)
        self.offers.activated[QModelIndex].connect(lambda index: self.chosen.emit(self.hits[index.row()]))
        self.textEdited.connect(lambda: self._search(self._offer))
        self.returnPressed.connect(self._enter)

    def _search(self, then: Callable[[list[Hit]], None]) -> None:
        stored, text = self._current(), self.text()
        if stored:
            self._jobs.start("", lambda _: search(stored, text, self._layers), then)

    def _offer(self, hits: list[Hit]) -> None:
        self.hits = hits
        self._titles.setStringList([" · ".join(filter(None, (hit.title, hit.remark))) for hit in hits])
        if hits and self.isVisible():
            self.offers.complete()
            self.offers.popup().setCurrentIndex(QModelIndex())
        else:
            self.offers.popup().hide()

    def _enter(self) -> None:
        if not (self.offers.popup().isVisible() and self.offers.popup().currentIndex().isValid()):
            self.offers.popup().hide()
            self._search(self._take_first)

    def _take_first(self, hits: list[Hit]) -> None:
        if hits:
            self.chosen.emit(hits[0])
        elif self.text().strip():
            self._messages.note(say('"{name}" was not found in this result.', name=self.text().strip()))
