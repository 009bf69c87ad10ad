"""The charts of the bus or device that was clicked, and of its feeder. The engine draws them."""

from __future__ import annotations

from base64 import b64decode
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from qgis.PyQt.QtCore import QPoint, QRect, Qt
from qgis.PyQt.QtGui import QPainter, QPaintEvent, QPixmap
from qgis.PyQt.QtWidgets import QDialog, QVBoxLayout, QWidget

from ..engine.client import Request
from ..errors import Failure, cannot_write
from ..jobs import Jobs
from ..language import say
from ..messages import Messages
from ..widgets import ask_target, button, combo, label, row


@dataclass(frozen=True)
class Subject:
    result: Path
    feeder: str
    bus: str | None = None
    device: str | None = None
    figures: str = ""  # its map tip, as HTML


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


class ChartTab(QWidget):
    def __init__(self, messages: Messages) -> None:
        super().__init__()
        self._messages = messages
        self.subject: Subject | None = None
        self.jobs = Jobs(self)
        self.jobs.failed.connect(self._explain)
        self.charts = combo()
        self.charts.activated.connect(lambda: self._draw(self.charts.currentData()))
        self.note = label()
        self.picture = Picture()
        self.figures = label()
        self.figures.setTextFormat(Qt.TextFormat.RichText)
        self.enlarge_button = button(say("Enlarge"), self._enlarge)
        self.save_button = button(say("Save…"), self._save)
        layout = QVBoxLayout(self)
        layout.addWidget(self.charts)
        layout.addWidget(self.note)
        layout.addWidget(self.picture, 1)
        layout.addWidget(self.figures)
        layout.addLayout(row(self.enlarge_button, self.save_button))
        self.show_subject(None)

    def show_subject(self, subject: Subject | None) -> None:
        self.subject = subject
        self.charts.clear()
        self.figures.setText(subject.figures if subject and subject.figures else _hint())
        if subject:
            self._draw(None)
        else:
            self.jobs.cancel()
            self._present("")

    def _draw(self, chart: str | None) -> None:
        title = say("Drawing the chart")
        self._present(f"{title}…")
        asked = {name: getattr(self.subject, name) for name in ("result", "feeder", "bus", "device")}
        self.jobs.call(title, Request("chart", {**asked, "chart": chart}), self._drawn)

    def _drawn(self, answer: dict[str, Any]) -> None:
        self.charts.clear()
        for name, title in answer["charts"].items():
            self.charts.addItem(title, name)
        self.charts.setCurrentIndex(self.charts.findData(answer["chart"]))
        self._present(answer.get("refusal", ""), b64decode(answer.get("png", "")))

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
        "With the Inspect tool, click a bus for its voltage profile, or a protective device "
        "(in the Protection zones view) for its time-current chart."
    )
