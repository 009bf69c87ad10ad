"""The map tool that gathers a drawing's clicks, and shows where each would snap."""

from __future__ import annotations

from collections.abc import Callable

from qgis.core import QgsGeometry, QgsPointXY, QgsWkbTypes
from qgis.gui import QgsMapCanvas, QgsMapMouseEvent, QgsRubberBand
from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtGui import QColor, QKeyEvent

from ..language import say
from ..map_tools import PickTool
from .snapping import Network, Spot
from .tools import Tool

_INK = QColor(255, 0, 200)


class Pen(PickTool):
    hinted = pyqtSignal(str)
    drawn = pyqtSignal(object)  # its spots

    def __init__(self, canvas: QgsMapCanvas, network: Callable[[], Network | None]) -> None:
        super().__init__(canvas)
        self._network = network
        self.tool: Tool | None = None
        self._spots: list[Spot] = []
        self._bands: list[QgsRubberBand] = []
        self._skips_release = False
        self.picked.connect(self._click)
        self.deactivated.connect(self.start_again)

    def use(self, tool: Tool) -> None:
        self.tool = tool
        self.take_over()
        self.start_again()

    def start_again(self) -> None:
        self._spots = []
        self._show(None)
        self._hint()

    def canvasMoveEvent(self, event: QgsMapMouseEvent) -> None:
        super().canvasMoveEvent(event)
        if event.buttons() == Qt.MouseButton.NoButton:
            self._show(self._snap(event.mapPoint()))

    def canvasPressEvent(self, event: QgsMapMouseEvent) -> None:
        super().canvasPressEvent(event)
        self._skips_release = False

    def canvasReleaseEvent(self, event: QgsMapMouseEvent) -> None:
        if event.button() == Qt.MouseButton.RightButton:  # as in QGIS's own digitizing
            self._finish()
        elif not self._skips_release:
            super().canvasReleaseEvent(event)

    def canvasDoubleClickEvent(self, _: QgsMapMouseEvent) -> None:
        self._skips_release = True
        if self.tool and self.tool.is_line and self._spots[1:]:
            self._finish()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() == Qt.Key.Key_Escape and self._spots:
            self.start_again()
        elif event.key() == Qt.Key.Key_Escape:
            self.give_back()

    def _snap(self, point: QgsPointXY) -> Spot | None:
        network = self._network()
        return network.snap(point, self.tool.clicks[self._turn][0]) if network and self.tool else None

    @property
    def _turn(self) -> int:
        return min(len(self._spots), len(self.tool.clicks) - 1) if self.tool else 0

    def _click(self, point: QgsPointXY) -> None:
        spot = self._snap(point)
        self._spots += [spot] if spot else []
        self._show(None)
        self._hint("" if spot else say("That click missed."))
        if self.tool and not self.tool.is_line and len(self._spots) == len(self.tool.clicks):
            self._finish()

    def _finish(self) -> None:
        spots = self._spots
        self.start_again()
        if self.tool and len(spots) >= len(self.tool.clicks):
            self.drawn.emit(spots)

    def _hint(self, first: str = "") -> None:
        self.hinted.emit(f"{first} {self.tool.clicks[self._turn][1]}".strip() if self.tool else "")

    def _show(self, ahead: Spot | None) -> None:
        while self._bands:
            self.canvas().scene().removeItem(self._bands.pop())
        spots = [*self._spots, *filter(None, [ahead])]
        network = self._network() if spots else None
        if not network or not self.tool:
            return
        snapped = QgsGeometry.fromMultiPointXY([each.point for each in spots if each.feeder])
        line = QgsGeometry.fromPolylineXY([each.point for each in spots if self.tool.is_line])
        kinds = QgsWkbTypes.GeometryType
        for kind, shape in ((kinds.PointGeometry, snapped), (kinds.LineGeometry, line)):
            band = QgsRubberBand(self.canvas(), kind)
            band.setStrokeColor(_INK)
            band.setWidth(2)
            band.setIcon(QgsRubberBand.IconType.ICON_BOX)
            band.setIconSize(14)
            band.addGeometry(shape, network.layer)
            self._bands.append(band)
