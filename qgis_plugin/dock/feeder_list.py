"""The feeders of the open BDGD: searched, and ticked."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any

from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtWidgets import QLineEdit, QSizePolicy, QTreeWidgetItem, QVBoxLayout, QWidget

from ..language import folded, say
from ..widgets import button, label, row, table

CHECKED, UNCHECKED = Qt.CheckState.Checked, Qt.CheckState.Unchecked
TICK_ALL_UP_TO = 4  # a whole distributor must not start by a careless click


class FeederList(QWidget):
    changed = pyqtSignal()
    selection_wanted = pyqtSignal()

    def __init__(self) -> None:
        super().__init__()
        self.search = QLineEdit()
        self.search.setToolTip(say("Search by code, name or substation"))
        self.show_drawing(False)
        self.search.setClearButtonEnabled(True)
        self.search.textChanged.connect(self._filter)
        self.table = table(say("Feeder"), say("Name"), say("Substation"))
        self.table.setMinimumHeight(64)
        self.table.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Ignored)
        self.table.itemChanged.connect(lambda: self._count())
        self.count = label()
        self.all_button = button(say("All"), self._tick_shown)
        self.all_button.setToolTip(say("Tick all that the search shows"))
        self.map_button = button(say("From map"), self.selection_wanted.emit)
        self.map_button.setToolTip(say("Tick the feeders of the features selected on the map"))
        none_button = button(say("None"), lambda: self.tick(()))

        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(4)
        layout.addWidget(self.search)
        layout.addWidget(self.table, 1)
        layout.addLayout(row(self.count, self.all_button, none_button, self.map_button, stretch=self.count))

    def fill(self, feeders: Sequence[Mapping[str, Any]]) -> None:
        self.search.clear()
        self.table.clear()
        self.table.addTopLevelItems(
            [
                QTreeWidgetItem([feeder[key] or "" for key in ("feeder", "name", "substation")])
                for feeder in feeders
            ]
        )
        self.tick(self.listed() if len(feeders) <= TICK_ALL_UP_TO else ())
        for column in (0, 1):
            self.table.resizeColumnToContents(column)

    def listed(self) -> set[str]:
        return {item.text(0) for item in self._items()}

    def ticked(self) -> list[str]:
        return [item.text(0) for item in self._items() if item.checkState(0) == CHECKED]

    def tick(self, feeders: Collection[str]) -> None:
        """Tick these and no others."""
        self.table.blockSignals(True)
        for item in self._items():
            item.setCheckState(0, CHECKED if item.text(0) in feeders else UNCHECKED)
        self.table.blockSignals(False)
        first = next((item for item in self._items() if item.checkState(0) == CHECKED), None)
        if first:
            self.table.scrollToItem(first)
        self._count()

    def choose(self, feeder: str, is_added: bool) -> None:
        """It alone; or else add it to the others, or take it from them."""
        self.search.clear()
        self.tick({feeder} ^ set(self.ticked() if is_added else ()))

    def show_drawing(self, is_busy: bool) -> None:
        idle = say("Search, or click a feeder on the map (Ctrl adds more)")
        self.search.setPlaceholderText(say("Drawing the feeders…") if is_busy else idle)

    def _items(self) -> Iterator[QTreeWidgetItem]:
        return map(self.table.topLevelItem, range(self.table.topLevelItemCount()))

    def _tick_shown(self) -> None:
        self.tick({*self.ticked(), *(item.text(0) for item in self._items() if not item.isHidden())})

    def _filter(self, text: str) -> None:
        words = folded(text).split()
        for item in self._items():
            haystack = folded(" ".join(map(item.text, range(item.columnCount()))))
            item.setHidden(not all(word in haystack for word in words))

    def _count(self) -> None:
        ticked, total = len(self.ticked()), self.table.topLevelItemCount()
        self.count.setText(say("{ticked:,} of {total:,}", ticked=ticked, total=total))
        self.changed.emit()
