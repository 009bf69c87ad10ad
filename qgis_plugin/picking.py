"""What the user sees under the pointer: for a tip, and for a click."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from html import escape

from qgis.core import (
    QgsExpression,
    QgsExpressionContext,
    QgsExpressionContextUtils,
    QgsFeature,
    QgsFeatureRequest,
    QgsGeometry,
    QgsPointXY,
    QgsRectangle,
    QgsRenderContext,
    QgsVectorLayer,
    QgsWkbTypes,
)
from qgis.gui import QgisInterface, QgsMapCanvas
from qgis.PyQt.QtCore import QEvent, QObject, QPoint, QRect
from qgis.PyQt.QtWidgets import QMenu, QToolTip

from .language import say
from .results.group import LAYER, ResultGroup
from .results.search import kind_of, short

REACH_PIXELS = 9
_MARKER_PIXELS = 4  # equipment is drawn this much larger than a bus
_SAME_POLE_PIXELS = 4
_MOST_CHOICES = 15
_MOST_READ = 5000
_TIP_ROW = re.compile("<tr><td>(.*?)&nbsp;</td><td><b>(.*?)</b></td></tr>", re.DOTALL)


@dataclass(frozen=True)
class Thing:
    layer: QgsVectorLayer
    feature: QgsFeature

    @property
    def layer_name(self) -> str:
        return self.layer.customProperty(LAYER)

    def get(self, column: str) -> object:
        """None for a NULL, and for a column that the layer lacks."""
        value = self.feature[column] if self.feature.fields().indexOf(column) >= 0 else None
        return value if isinstance(value, (str, int, float)) else None

    def text(self, column: str) -> str:
        return str(self.get(column) or "")

    @property
    def title(self) -> str:
        kind = kind_of(self.layer_name) or self.layer.name()
        title = f"{kind} {short(self.text('cod_id') or self.text('pac'))}"
        levels = {"MV": say("MV"), "LV": say("LV")} if self.layer_name in ("buses", "lines") else {}
        return f"{title} ({levels[self.text('level')]})" if self.text("level") in levels else title

    @property
    def description(self) -> str:
        """A consumer's code is a hash, so its figures must tell it from its neighbours."""
        if self.layer_name != "consumers":
            return self.title
        energy_kwh, volts = self.get("energy_kwh"), self.get("v_min_v")
        facts = [
            self.text("phases"),
            say("{kwh:,.0f} kWh a month", kwh=energy_kwh / 12) if isinstance(energy_kwh, float) else "",
            say("{volts:,.1f} V", volts=volts) if volts else "",
        ]
        return f"{self.title}: {'; '.join(filter(None, facts))}"

    def tip(self) -> str:
        """Its key figures in the present view, as HTML."""
        context = QgsExpressionContext(QgsExpressionContextUtils.globalProjectLayerScopes(self.layer))
        context.setFeature(self.feature)
        return QgsExpression.replaceExpressionText(self.layer.mapTipTemplate(), context)

    def figures(self) -> str:
        """Those of its tip, run on in a few lines, which leaves a chart its room."""
        tip = self.tip()
        # A name stays on a line with its figure. A value in words may be long, and must wrap.
        shown = [
            f"{name.replace(' ', '&nbsp;')}:&nbsp;<b>{value}</b>" for name, value in _TIP_ROW.findall(tip)
        ]
        return f"{tip.partition('<table>')[0]}<br>{'; '.join(shown)}" if shown else tip


def things_at(
    canvas: QgsMapCanvas, result: ResultGroup, point: QgsPointXY, names: Sequence[str] = ()
) -> list[Thing]:
    """The nearest marker that is drawn and those on its pole, the top one first; else the nearest line."""
    markers, lines = [], []
    for name in [name for name in result.drawn_layers() if not names or name in names]:
        layer = result.layer(name)
        for feature, shape in drawn_near(canvas, layer, point):
            pixels = shape.distance(QgsGeometry.fromPointXY(point)) / canvas.mapUnitsPerPixel()
            if shape.type() == QgsWkbTypes.GeometryType.PointGeometry:
                markers.append((pixels - _MARKER_PIXELS * (name != "buses"), shape, Thing(layer, feature)))
            elif shape.type() == QgsWkbTypes.GeometryType.LineGeometry:
                lines.append((pixels, Thing(layer, feature)))
    if not markers:
        return [min(lines, key=lambda line: line[0])[1]] if lines else []
    # Rounded, so that of markers on one spot the top one stays first.
    markers.sort(key=lambda marker: round(marker[0]))
    pole, reach = markers[0][1], _SAME_POLE_PIXELS * canvas.mapUnitsPerPixel()
    return [thing for _, shape, thing in markers if shape.distance(pole) <= reach]


def drawn_near(
    canvas: QgsMapCanvas, layer: QgsVectorLayer, point: QgsPointXY
) -> Iterator[tuple[QgsFeature, QgsGeometry]]:
    """Each with its shape in the map's coordinates."""
    if not layer.renderer() or not layer.isInScaleRange(canvas.scale()):
        return
    settings, side = canvas.mapSettings(), 2 * REACH_PIXELS * canvas.mapUnitsPerPixel()
    area = settings.mapToLayerCoordinates(layer, QgsRectangle.fromCenterAndSize(point, side, side))
    request = QgsFeatureRequest(area).setFlags(QgsFeatureRequest.Flag.ExactIntersect).setLimit(_MOST_READ)
    context = QgsRenderContext.fromMapSettings(settings)
    context.expressionContext().appendScope(QgsExpressionContextUtils.layerScope(layer))
    renderer = layer.renderer().clone()
    renderer.startRender(context, layer.fields())
    for feature in layer.getFeatures(request):
        context.expressionContext().setFeature(feature)
        if renderer.willRenderFeature(feature, context):
            shape = QgsGeometry(feature.geometry())
            shape.transform(settings.layerTransform(layer))
            yield feature, shape
    renderer.stopRender(context)


def choose(
    canvas: QgsMapCanvas, point: QgsPointXY, things: Sequence[Thing], on_chosen: Callable[[Thing], None]
) -> None:
    """The only thing at once, or else a menu of them."""
    if len(things) == 1:
        on_chosen(things[0])
    elif things:
        menu = QMenu(canvas)
        # Equipment comes first, and then the consumers from the largest down.
        things = sorted(
            things, key=lambda each: (each.layer_name == "consumers", -float(each.text("energy_kwh") or 0))
        )
        part = menu
        for position, thing in enumerate(things):
            if position == _MOST_CHOICES:
                part = menu.addMenu(say("Others"))
            action = part.addAction(thing.description.replace("&", "&&"))
            action.triggered.connect(lambda _=False, thing=thing: on_chosen(thing))
        menu.aboutToHide.connect(menu.deleteLater)
        pixel = canvas.getCoordinateTransform().transform(point)
        menu.popup(canvas.viewport().mapToGlobal(QPoint(round(pixel.x()), round(pixel.y()))))


class HoverTips(QObject):
    """QGIS's own map tips describe the active layer alone, whatever is drawn over it."""

    def __init__(self, iface: QgisInterface, current: Callable[[], ResultGroup | None], parent: QObject):
        super().__init__(parent)
        self._iface, self._canvas, self._current = iface, iface.mapCanvas(), current
        self._canvas.viewport().installEventFilter(self)

    def eventFilter(self, viewport: QObject, event: QEvent) -> bool:
        if event.type() != QEvent.Type.ToolTip:
            return False
        result, active = self._current(), self._iface.activeLayer()
        if not result or (
            active and active.customProperty(LAYER) and self._iface.actionMapTips().isChecked()
        ):
            return False
        point = self._canvas.getCoordinateTransform().toMapCoordinates(event.pos())
        things = things_at(self._canvas, result, point)
        if things:
            others = ", ".join([thing.title for thing in things[1:4]] + ["…"] * (len(things) > 4))
            also = f"<p><i>{escape(say('Also here: {names}', names=others))}</i></p>" if others else ""
            near = QRect(event.pos() - QPoint(4, 4), event.pos() + QPoint(4, 4))
            QToolTip.showText(event.globalPos(), f"<qt>{things[0].tip()}{also}</qt>", viewport, near)
        return bool(things)
