"""Small pieces of interface that several panels share."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from html import escape
from pathlib import Path

from qgis.core import QgsApplication
from qgis.PyQt.QtCore import QSize, Qt
from qgis.PyQt.QtGui import QIcon
from qgis.PyQt.QtWidgets import (
    QComboBox,
    QFileDialog,
    QFrame,
    QHBoxLayout,
    QHeaderView,
    QLabel,
    QPushButton,
    QScrollArea,
    QSizePolicy,
    QToolButton,
    QTreeWidget,
    QTreeWidgetItem,
    QVBoxLayout,
    QWidget,
)

from .engine.staging import free_name
from .preferences import LAST_FOLDER, remember, remembered

DATA = Qt.ItemDataRole.UserRole


def icon(name: str) -> QIcon:
    return QIcon(str(Path(__file__).parent / "icons" / f"{name}.svg"))


def severity_icon(severity: str) -> QIcon:
    themed = "mIconWarning.svg" if severity == "warning" else "mIconInfo.svg"
    return icon("grave") if severity == "error" else QgsApplication.getThemeIcon(themed)


def label(text: str = "", *, is_bold: bool = False) -> QLabel:
    """Wraps, never widens the dock, and shows markup in a name as the text that it is."""
    widget = QLabel(text)
    widget.setTextFormat(Qt.TextFormat.PlainText)
    widget.setWordWrap(True)
    widget.setMinimumWidth(1)
    widget.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
    if is_bold:
        font = widget.font()
        font.setBold(True)
        widget.setFont(font)
    return widget


class LinkButton(QPushButton):
    """A title over a line of explanation. Qt's own command link is too tall for eight on a small screen."""

    def __init__(self, title: str, explanation: str, on_click: Callable[[], object]) -> None:
        super().__init__()
        self.setAccessibleName(title)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.clicked.connect(lambda: on_click())
        layout = QVBoxLayout(self)
        layout.setContentsMargins(10, 5, 6, 5)
        layout.setSpacing(0)
        for line in (label(title, is_bold=True), label(explanation)):
            line.setWordWrap(False)
            line.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
            layout.addWidget(line)

    def sizeHint(self) -> QSize:
        return self.layout().sizeHint()


def scrolled(*labels: QWidget) -> QScrollArea:
    """For a text of any length."""
    area, page = QScrollArea(), QWidget()
    layout = QVBoxLayout(page)
    layout.setContentsMargins(0, 0, 0, 0)
    for each in labels:
        layout.addWidget(each)
    layout.addStretch()
    area.setWidgetResizable(True)
    area.setFrameShape(QFrame.Shape.NoFrame)
    area.setWidget(page)
    return area


def tooltip(text: str) -> str:
    return f"<p>{escape(text)}</p>"


def button(text: str, on_click: Callable[[], object]) -> QPushButton:
    widget = QPushButton(text)
    widget.clicked.connect(lambda: on_click())
    return widget


def tool_button(theme_icon: str, title: str, on_click: Callable[[], object]) -> QToolButton:
    widget = QToolButton()
    widget.setIcon(QgsApplication.getThemeIcon(theme_icon))
    widget.setToolTip(title)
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


def add_row(
    parent: QTreeWidget | QTreeWidgetItem, cells: Sequence[str], data: object = None
) -> QTreeWidgetItem:
    item = QTreeWidgetItem(parent, list(cells))
    item.setData(0, DATA, data)
    for column, cell in enumerate(cells):
        item.setToolTip(column, tooltip(cell))
    return item


def on_row(widget: QTreeWidget, on_chosen: Callable[[QTreeWidgetItem], None]) -> None:
    """By the mouse or by Enter."""
    for signal in (widget.itemClicked, widget.itemActivated):
        signal.connect(lambda item, _column: on_chosen(item))


def fit_columns(widget: QTreeWidget, wide: int = 0) -> None:
    """One column takes the room that the others leave."""
    widget.header().setStretchLastSection(False)
    for column in range(widget.columnCount()):
        fitting = (
            QHeaderView.ResizeMode.Stretch if column == wide else QHeaderView.ResizeMode.ResizeToContents
        )
        widget.header().setSectionResizeMode(column, fitting)


def fit_rows(widget: QTreeWidget, most: int = 9) -> None:
    """As tall as its rows."""
    rows = min(widget.topLevelItemCount(), most)
    widget.setFixedHeight(widget.header().sizeHint().height() + rows * widget.sizeHintForRow(0) + 4)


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
