"""Clicking on the map, and marking things on it."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from qgis.core import (
    QgsExpression,
    QgsExpressionContext,
    QgsExpressionContextUtils,
    QgsFeature,
    QgsFeatureRequest,
    QgsGeometry,
    QgsRectangle,
    QgsRenderContext,
    QgsVectorLayer,
    QgsWkbTypes,
)
from qgis.gui import QgsMapCanvas, QgsMapMouseEvent, QgsMapTool, QgsRubberBand
from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtGui import QColor

CLICK_RADIUS_PIXELS = 9
CLOSE_UP_SCALE = 2500


class PickTool(QgsMapTool):
    """Reports the square around each click, in the map's coordinates."""

    picked = pyqtSignal(QgsRectangle)

    def __init__(self, canvas: QgsMapCanvas) -> None:
        super().__init__(canvas)
        self.setCursor(Qt.CursorShape.CrossCursor)

    def canvasReleaseEvent(self, event: QgsMapMouseEvent) -> None:
        if event.button() == Qt.MouseButton.LeftButton:
            side = 2 * CLICK_RADIUS_PIXELS * self.canvas().mapUnitsPerPixel()
            self.picked.emit(QgsRectangle.fromCenterAndSize(event.mapPoint(), side, side))


class Highlight:
    """Marks drawn over the map; they belong to no layer and are not saved."""

    def __init__(self, canvas: QgsMapCanvas, color: QColor) -> None:
        self._canvas, self._color = canvas, color
        self.bands: list[QgsRubberBand] = []

    def add(self, layer: QgsVectorLayer, geometries: Iterable[QgsGeometry]) -> None:
        parts = [geometry for geometry in geometries if not geometry.isEmpty()]
        if parts:
            band = QgsRubberBand(self._canvas, parts[0].type())
            band.setStrokeColor(self._color)
            band.setFillColor(QColor(Qt.GlobalColor.transparent))
            band.setWidth(9 if parts[0].type() == QgsWkbTypes.GeometryType.LineGeometry else 4)
            band.setIcon(QgsRubberBand.IconType.ICON_CIRCLE)
            band.setIconSize(24)
            whole = QgsGeometry.collectGeometry(parts)
            joined = whole.mergeLines()  # overlapping ends would show as blots; null for all but lines
            band.setToGeometry(whole if joined.isEmpty() else joined, layer)
            self.bands.append(band)

    def clear(self) -> None:
        while self.bands:
            self._canvas.scene().removeItem(self.bands.pop())


def nearest(
    canvas: QgsMapCanvas, layer: QgsVectorLayer, area: QgsRectangle, *, drawn_only: bool
) -> QgsFeature | None:
    """The feature nearest the centre of an area of the map."""
    request = QgsFeatureRequest(canvas.mapSettings().mapToLayerCoordinates(layer, area))
    features = list(layer.getFeatures(request.setFlags(QgsFeatureRequest.Flag.ExactIntersect)))
    centre = QgsGeometry.fromPointXY(request.filterRect().center())
    candidates = _drawn(canvas, layer, features) if drawn_only else features
    return min(candidates, key=lambda feature: feature.geometry().distance(centre), default=None)


def _drawn(canvas: QgsMapCanvas, layer: QgsVectorLayer, features: list[QgsFeature]) -> Iterator[QgsFeature]:
    context = QgsRenderContext.fromMapSettings(canvas.mapSettings())
    context.expressionContext().appendScope(QgsExpressionContextUtils.layerScope(layer))
    renderer = layer.renderer().clone()
    renderer.startRender(context, layer.fields())
    for feature in features:
        context.expressionContext().setFeature(feature)
        if renderer.willRenderFeature(feature, context):
            yield feature
    renderer.stopRender(context)


def map_tip(layer: QgsVectorLayer, feature: QgsFeature) -> str:
    """The feature's key figures in the present view, as HTML."""
    context = QgsExpressionContext(QgsExpressionContextUtils.globalProjectLayerScopes(layer))
    context.setFeature(feature)
    return QgsExpression.replaceExpressionText(layer.mapTipTemplate(), context)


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
