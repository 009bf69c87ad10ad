"""Small pieces of interface that several panels share."""

from __future__ import annotations

from collections.abc import Callable
from html import escape
from pathlib import Path

from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QIcon
from qgis.PyQt.QtWidgets import (
    QComboBox,
    QFileDialog,
    QHBoxLayout,
    QLabel,
    QPushButton,
    QSizePolicy,
    QTreeWidget,
    QWidget,
)

from .engine.staging import free_name
from .preferences import LAST_FOLDER, remember, remembered


def icon(name: str) -> QIcon:
    return QIcon(str(Path(__file__).parent / "icons" / f"{name}.svg"))


def label(text: str = "") -> QLabel:
    """Wraps, never widens the dock, and shows markup in a name as the text that it is."""
    widget = QLabel(text)
    widget.setTextFormat(Qt.TextFormat.PlainText)
    widget.setWordWrap(True)
    widget.setMinimumWidth(1)
    return widget


def tooltip(text: str) -> str:
    return f"<p>{escape(text)}</p>"


def button(text: str, on_click: Callable[[], object]) -> QPushButton:
    widget = QPushButton(text)
    widget.clicked.connect(lambda: on_click())
    return widget


def combo() -> QComboBox:
    widget = QComboBox()
    widget.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
    widget.setMinimumContentsLength(8)
    widget.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
    return widget


def table(*headers: str) -> QTreeWidget:
    widget = QTreeWidget()
    widget.setHeaderLabels(headers)
    widget.setRootIsDecorated(False)
    widget.setAlternatingRowColors(True)
    return widget


def row(*widgets: QWidget, stretch: QWidget | None = None) -> QHBoxLayout:
    layout = QHBoxLayout()
    for widget in widgets:
        layout.addWidget(widget, int(widget is stretch))
    return layout


def ask_file(parent: QWidget, title: str, kinds: str = "") -> Path | None:
    return _chosen(QFileDialog.getOpenFileName(parent, title, _start(), kinds)[0])


def ask_folder(parent: QWidget, title: str) -> Path | None:
    return _chosen(QFileDialog.getExistingDirectory(parent, title, _start()))


def ask_target(parent: QWidget, title: str, suggested: Path, kinds: str) -> Path | None:
    path = _chosen(QFileDialog.getSaveFileName(parent, title, str(suggested), kinds)[0])
    if path is None or path.suffix.lower() == suggested.suffix:
        return path
    # The dialog asked nothing about overwriting the name with its suffix.
    return free_name(path.with_name(path.name + suggested.suffix))


def whole_gdb(path: Path) -> Path:
    """A file picked inside a .gdb folder means the folder."""
    return path.parent if path.parent.suffix.lower() == ".gdb" else path


def _start() -> str:
    return str(remembered(LAST_FOLDER) or "")


def _chosen(name: str) -> Path | None:
    if not name:
        return None
    remember(LAST_FOLDER, Path(name).parent)
    return Path(name)
