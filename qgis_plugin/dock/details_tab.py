"""The figures and charts of what was clicked, and the charts of its feeder. The engine draws them."""

from __future__ import annotations

from base64 import b64decode
from collections.abc import Callable
from pathlib import Path
from typing import Any

from qgis.PyQt.QtCore import QPoint, QRect, Qt, pyqtSignal
from qgis.PyQt.QtGui import QMouseEvent, QPainter, QPaintEvent, QPixmap
from qgis.PyQt.QtWidgets import QDialog, QFrame, QScrollArea, QStyle, QVBoxLayout, QWidget

from ..engine.client import Request
from ..errors import Failure, cannot_write
from ..explorer import Subject
from ..jobs import Jobs
from ..language import say
from ..messages import Messages
from ..widgets import ask_target, combo, label, row, tool_button

_MARGIN = 6
_WIDEST_PX = 640  # of a chart that is laid out for the dock


class Picture(QWidget):
    """An image scaled to fit, at the top."""

    clicked = pyqtSignal()

    def __init__(self) -> None:
        super().__init__()
        self.pixmap = QPixmap()

    def show_pixmap(self, pixmap: QPixmap) -> None:
        self.pixmap = pixmap
        self.update()

    def mouseReleaseEvent(self, _event: QMouseEvent) -> None:
        if not self.pixmap.isNull():
            self.clicked.emit()

    def paintEvent(self, _event: QPaintEvent) -> None:
        if self.pixmap.isNull():
            return
        keep, smooth = Qt.AspectRatioMode.KeepAspectRatio, Qt.TransformationMode.SmoothTransformation
        size = self.pixmap.size().scaled(self.size(), keep)
        box = QRect(QPoint((self.width() - size.width()) // 2, 0), size)
        QPainter(self).drawPixmap(box, self.pixmap.scaled(size * self.devicePixelRatioF(), keep, smooth))


class DetailsTab(QScrollArea):
    """A chart takes the whole width. If it is then too tall, the tab scrolls."""

    def __init__(self, messages: Messages) -> None:
        super().__init__()
        self._messages = messages
        self.subject: Subject | None = None
        self.jobs = Jobs(self, quiet=True)
        self.jobs.failed.connect(self._explain)
        self.charts = combo()
        self.charts.activated.connect(lambda: self._draw(self.charts.currentData()))
        self.heading, self.note = label(is_bold=True), label()
        self.picture = Picture()
        self.figures = label()
        self.figures.setTextFormat(Qt.TextFormat.RichText)
        self.enlarge_button = tool_button("mActionZoomIn.svg", say("Enlarge"), self._enlarge)
        self.save_button = tool_button("mActionFileSave.svg", say("Save the chart"), self._save)
        self.picture.clicked.connect(self._enlarge)
        self.setWidgetResizable(True)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setWidget(QWidget())
        layout = QVBoxLayout(self.widget())
        layout.setContentsMargins(_MARGIN, _MARGIN, _MARGIN, 0)
        layout.setSpacing(4)
        for widget in (self.heading, self.figures, self.note):
            layout.addWidget(widget)
        layout.addLayout(row(self.charts, self.enlarge_button, self.save_button))
        layout.addWidget(self.picture, 1)
        self.show_subject(None)

    def show_subject(self, subject: Subject | None) -> None:
        self.subject = subject
        self.charts.clear()
        self.figures.setText(subject.figures if subject and subject.figures else _hint())
        self.figures.show()
        self.heading.hide()
        if subject and subject.feeder:
            self._draw(None)
        else:
            self.jobs.drop()
            self._present("")

    def _draw(self, chart: str | None) -> None:
        is_card = not chart and self.subject and self.subject.consumer is not None
        title = say("Solving the feeder's year") if is_card else say("Drawing the chart")
        self._present(f"{title}…")
        width = min(self._width_px(), _WIDEST_PX)
        above = [each for each in (self.figures, self.heading) if not each.isHidden()]
        taken = sum(each.heightForWidth(width) for each in above) + self.charts.sizeHint().height()
        height = min(self.height() - taken - 3 * _MARGIN, width)
        self._ask(title, chart, self._drawn, size_px=[width, height])

    def _width_px(self) -> int:
        bar = self.style().pixelMetric(QStyle.PixelMetric.PM_ScrollBarExtent)
        return max(self.width() - 2 * _MARGIN - bar, 300)

    def _ask(
        self, title: str, chart: str | None, then: Callable[[dict[str, Any]], None], **more: object
    ) -> None:
        names = ("result", "feeder", "bus", "device", "consumer", "source")
        asked = {name: getattr(self.subject, name) for name in names}
        self.jobs.call(title, Request("chart", {**asked, "chart": chart, **more}), then)

    def _with_whole_chart(self, then: Callable[[QPixmap], None]) -> None:
        """At the size that it has in the report."""
        self._ask(say("Drawing the chart"), self.charts.currentData(), lambda answer: then(_pixmap(answer)))

    def _drawn(self, answer: dict[str, Any]) -> None:
        self.charts.clear()
        for name, title in answer["charts"].items():
            self.charts.addItem(title, name)
        self.charts.setCurrentIndex(self.charts.findData(answer["chart"]))
        verdict, *reasons = answer.get("lines") or [""]
        if verdict and self.subject:  # the year's figures take the place of the one hour's
            self.heading.setText(f"{self.subject.title}\n{verdict}")
            self.heading.show()
            self.figures.hide()
        self._present(answer.get("refusal", " ".join(reasons)), _pixmap(answer))

    def _explain(self, failure: Failure) -> None:
        self._present(failure.sentence)
        self._messages.failure(failure)

    def _present(self, note: str, pixmap: QPixmap | None = None) -> None:
        pixmap = QPixmap() if pixmap is None else pixmap
        has_chart = not pixmap.isNull()
        self.picture.show_pixmap(pixmap)
        width = min(self._width_px(), _WIDEST_PX)
        self.picture.setMinimumHeight(width * pixmap.height() // pixmap.width() if has_chart else 0)
        self.picture.setCursor(Qt.CursorShape.PointingHandCursor if has_chart else Qt.CursorShape.ArrowCursor)
        self.note.setText(note)
        self.note.setVisible(bool(note))
        self.charts.setEnabled(self.charts.count() > 0)
        self.enlarge_button.setEnabled(has_chart)
        self.save_button.setEnabled(has_chart)

    def _enlarge(self) -> None:
        self._with_whole_chart(self._show_large)

    def _show_large(self, pixmap: QPixmap) -> None:
        dialog, picture = QDialog(self), Picture()
        dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        dialog.setWindowTitle(self.charts.currentText())
        picture.show_pixmap(pixmap)
        QVBoxLayout(dialog).addWidget(picture)
        room = self.window().size() * 0.95
        dialog.resize(picture.pixmap.size().scaled(room, Qt.AspectRatioMode.KeepAspectRatio))
        dialog.show()

    def _save(self) -> None:
        if self.subject:
            suggested = self.subject.result.with_name(f"{self.charts.currentData()}.png")
            path = ask_target(self, say("Save the chart"), suggested, "PNG (*.png)")
            if path:
                self._with_whole_chart(lambda pixmap: self._write(pixmap, path))

    def _write(self, pixmap: QPixmap, path: Path) -> None:
        if pixmap.save(str(path), "PNG"):
            self._messages.saved(path)
        else:
            self._messages.failure(cannot_write(path.parent))


def _pixmap(answer: dict[str, Any]) -> QPixmap:
    pixmap = QPixmap()
    pixmap.loadFromData(b64decode(answer.get("png", "")))
    return pixmap


def _hint() -> str:
    return say(
        "With the Inspect tool, click a consumer, bus, line, transformer or switch for its figures and "
        "charts."
    )
