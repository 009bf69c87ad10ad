"""The figures and charts of what was clicked, and the charts of its feeder. The engine draws them."""

from __future__ import annotations

from base64 import b64decode
from typing import Any

from qgis.PyQt.QtCore import QPoint, QRect, Qt
from qgis.PyQt.QtGui import QPainter, QPaintEvent, QPixmap
from qgis.PyQt.QtWidgets import QDialog, QVBoxLayout, QWidget

from ..engine.client import Request
from ..errors import Failure, cannot_write
from ..explorer import Subject
from ..jobs import Jobs
from ..language import say
from ..messages import Messages
from ..widgets import ask_target, combo, label, row, tool_button


class Picture(QWidget):
    """An image scaled to fit, at the top."""

    def __init__(self) -> None:
        super().__init__()
        self.pixmap = QPixmap()

    def show_pixmap(self, pixmap: QPixmap) -> None:
        self.pixmap = pixmap
        self.update()

    def paintEvent(self, _event: QPaintEvent) -> None:
        if self.pixmap.isNull():
            return
        keep, smooth = Qt.AspectRatioMode.KeepAspectRatio, Qt.TransformationMode.SmoothTransformation
        size = self.pixmap.size().scaled(self.size(), keep)
        place = QRect(QPoint((self.width() - size.width()) // 2, 0), size)
        QPainter(self).drawPixmap(place, self.pixmap.scaled(size * self.devicePixelRatioF(), keep, smooth))


class DetailsTab(QWidget):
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
        layout = QVBoxLayout(self)
        layout.setContentsMargins(6, 6, 6, 6)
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
        asked = {
            name: getattr(self.subject, name) for name in ("result", "feeder", "bus", "device", "consumer")
        }
        self.jobs.call(title, Request("chart", {**asked, "chart": chart}), self._drawn)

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
        self._present(answer.get("refusal", " ".join(reasons)), b64decode(answer.get("png", "")))

    def _explain(self, failure: Failure) -> None:
        self._present(failure.sentence)
        self._messages.failure(failure)

    def _present(self, note: str, png: bytes = b"") -> None:
        pixmap = QPixmap()
        pixmap.loadFromData(png)
        self.picture.show_pixmap(pixmap)
        self.note.setText(note)
        self.note.setVisible(bool(note))
        self.charts.setEnabled(self.charts.count() > 0)
        self.enlarge_button.setEnabled(bool(png))
        self.save_button.setEnabled(bool(png))

    def _enlarge(self) -> None:
        dialog, picture = QDialog(self), Picture()
        dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        dialog.setWindowTitle(self.charts.currentText())
        picture.show_pixmap(self.picture.pixmap)
        QVBoxLayout(dialog).addWidget(picture)
        room = self.window().size() * 0.8
        dialog.resize(picture.pixmap.size().scaled(room, Qt.AspectRatioMode.KeepAspectRatio))
        dialog.show()

    def _save(self) -> None:
        if self.subject:
            suggested = self.subject.result.with_name(f"{self.charts.currentData()}.png")
            path = ask_target(self, say("Save the chart"), suggested, "PNG (*.png)")
            if path and self.picture.pixmap.save(str(path), "PNG"):
                self._messages.saved(path)
            elif path:
                self._messages.failure(cannot_write(path.parent))


def _hint() -> str:
    return say(
        "With the Inspect tool, click a consumer, bus, line, transformer or switch for its figures and "
        "charts."
    )
