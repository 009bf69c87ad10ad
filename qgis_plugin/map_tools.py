"""Clicking on the map, and marking things on it."""

from __future__ import annotations

from collections.abc import Iterable

from qgis.core import QgsGeometry, QgsPointXY, QgsRectangle, QgsVectorLayer, QgsWkbTypes
from qgis.gui import QgsMapCanvas, QgsMapMouseEvent, QgsMapTool, QgsRubberBand
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QPoint, Qt, pyqtSignal
from qgis.PyQt.QtGui import QColor

CLOSE_UP_SCALE = 2500


class PickTool(QgsMapTool):
    """Reports each click, in the map's coordinates."""

    picked = pyqtSignal(QgsPointXY)

    def __init__(self, canvas: QgsMapCanvas) -> None:
        super().__init__(canvas)
        self.setCursor(Qt.CursorShape.CrossCursor)
        self._earlier: QgsMapTool | None = None
        self._pressed_at, self._is_dragging = QPoint(), False

    def take_over(self) -> None:
        if self.canvas().mapTool() is not self:
            self._earlier = self.canvas().mapTool()
            self.canvas().setMapTool(self)

    def give_back(self) -> None:
        self.canvas().unsetMapTool(self)
        if self._earlier and not sip.isdeleted(self._earlier):
            self.canvas().setMapTool(self._earlier)

    def canvasPressEvent(self, event: QgsMapMouseEvent) -> None:
        self._pressed_at = event.pixelPoint()

    def canvasMoveEvent(self, event: QgsMapMouseEvent) -> None:
        """A drag pans, so that the user need not leave the tool to reach the next switch."""
        is_held = bool(event.buttons() & Qt.MouseButton.LeftButton)
        if is_held and (self._is_dragging or (event.pixelPoint() - self._pressed_at).manhattanLength() > 6):
            self._is_dragging = True
            self.canvas().panAction(event)

    def canvasReleaseEvent(self, event: QgsMapMouseEvent) -> None:
        if self._is_dragging:
            self._is_dragging = False
            self.canvas().panActionEnd(event.pixelPoint())
        elif event.button() == Qt.MouseButton.LeftButton:
            self.picked.emit(event.mapPoint())


class Highlight:
    """Marks drawn over the map; they belong to no layer and are not saved."""

    def __init__(self, canvas: QgsMapCanvas, color: QColor, size: int = 24) -> None:
        self._canvas, self._color, self._size = canvas, color, size
        self.bands: list[QgsRubberBand] = []

    def add(self, layer: QgsVectorLayer, geometries: Iterable[QgsGeometry]) -> None:
        parts = [geometry for geometry in geometries if not geometry.isEmpty()]
        if parts:
            band = QgsRubberBand(self._canvas, parts[0].type())
            band.setStrokeColor(self._color)
            band.setFillColor(QColor(Qt.GlobalColor.transparent))
            band.setWidth(9 if parts[0].type() == QgsWkbTypes.GeometryType.LineGeometry else self._size // 6)
            band.setIcon(QgsRubberBand.IconType.ICON_CIRCLE)
            band.setIconSize(self._size)
            whole = QgsGeometry.collectGeometry(parts)
            joined = whole.mergeLines()  # overlapping ends would show as blots; null for all but lines
            band.setToGeometry(whole if joined.isEmpty() else joined, layer)
            self.bands.append(band)

    def clear(self) -> None:
        while self.bands:
            self._canvas.scene().removeItem(self.bands.pop())


def zoom_to(canvas: QgsMapCanvas, layer: QgsVectorLayer, extent: QgsRectangle) -> None:
    """Show an extent of a layer with a margin; a point or a short span at the scale of streets."""
    if extent.isNull():
        return
    shown = canvas.mapSettings().layerExtentToOutputExtent(layer, extent)
    if shown.width() or shown.height():
        canvas.setExtent(shown.scaled(1.1))
    else:
        canvas.setCenter(shown.center())
    if not (shown.width() or shown.height()) or canvas.scale() < CLOSE_UP_SCALE:
        canvas.zoomScale(CLOSE_UP_SCALE)
    canvas.refresh()
