"""How a result's layers look on paper: with codes, kVA, links and conductors, and with a work marked."""

from __future__ import annotations

import textwrap

from qgis.core import (
    QgsGeometryGeneratorSymbolLayer,
    QgsLineSymbol,
    QgsMarkerSymbol,
    QgsPalLayerSettings,
    QgsRuleBasedRenderer,
    QgsSymbol,
    QgsTextBufferSettings,
    QgsTextFormat,
    QgsVectorLayer,
    QgsVectorLayerSimpleLabeling,
)
from qgis.PyQt.QtGui import QColor

from .language import decimal_mark, say
from .results.group import LAYER, leave_codes_to_landmarks

# A crew finds its way by these on any page.
ALWAYS_NAMED = {"devices": "\"kind\" IN ('breaker', 'recloser')", "regulators": "TRUE"}
_WORK_COLOR = "#e8590c"
_LEGEND_CHARACTERS = 48
# What each layer says after its code, by column.
_RATINGS = {
    "transformers": {"rating_kva": " kVA", "installed_link": ""},
    "devices": {"installed_link": ""},
    "regulators": {},
    "capacitors": {"rating_kvar": " kvar"},
}
_RING = {"size": "4.2", "color": "0,0,0,0", "outline_color": _WORK_COLOR, "outline_width": "0.45"}


def name_features(layer: QgsVectorLayer, has_room: str, *, consumer_ids: bool) -> None:
    """`has_room` is an expression: whether the page has few enough elements to name them all."""
    name = layer.customProperty(LAYER)
    if name in _RATINGS:
        figures = [
            f"replace(to_string(\"{column}\"), '.', '{decimal_mark()}') || '{unit}'"
            for column, unit in _RATINGS[name].items()
            if column in layer.fields().names()
        ]
        always = ALWAYS_NAMED.get(name, "FALSE")
        ratings = f"array_to_string(array_filter(array({', '.join(figures)}), @element IS NOT NULL), ', ')"
        _label(layer, f"CASE WHEN {has_room} OR {always} THEN trim(concat(\"cod_id\", '\\n', {ratings})) END")
    elif name == "lines" and "conductor" in layer.fields().names():
        # MV and LV share their poles, so a name must say whose it is.
        named = f"""if("level" = 'MV', '{say("MV")} ', '{say("LV")} ') || conductor"""
        is_named = f"{has_room} AND @map_scale < 10001 AND \"layer\" != 'RAMLIG'"
        labels = _label(layer, f"CASE WHEN {is_named} THEN {named} END", 5)
        labels.placement, labels.dist, labels.priority = QgsPalLayerSettings.Placement.Line, 0.5, 1
        labels.mergeLines = True
        layer.setLabeling(QgsVectorLayerSimpleLabeling(labels))
    elif name == "consumers":
        code = 'if(length("cod_id") > 24, left("cod_id", 12) || \'…\', "cod_id")'
        _label(layer, f"CASE WHEN {has_room} THEN {code} END")
        layer.setLabelsEnabled(consumer_ids)
    elif name == "works":
        _number(layer, '"rank"')
    else:
        leave_codes_to_landmarks(layer, 1e9)


def mark_works(layer: QgsVectorLayer) -> None:
    """Over a view of something else, whose colours they must not take."""
    _draw_by(layer, (say("Work, by its rank"), "TRUE", QgsMarkerSymbol.createSimple(_RING)))


def mark_spans(layer: QgsVectorLayer, is_of_the_work: str) -> None:
    _draw_by(
        layer,
        (say("LV"), "\"level\" = 'LV'", _line("#80868b", 0.25)),
        (say("MV"), "\"level\" = 'MV'", _line("#3c4043", 0.6)),
        (say("Span of this work"), is_of_the_work, _line(_WORK_COLOR, 1.3)),
    )


def mark_steps(layer: QgsVectorLayer, step: str) -> None:
    """`step` is an expression for an edit's number and its route as WKT; NULL for another work's."""
    marker = QgsMarkerSymbol.createSimple(_RING)
    route = {"geometryModifier": f"geom_from_wkt({step}[1])", "SymbolType": "Line"}
    marker.appendSymbolLayer(QgsGeometryGeneratorSymbolLayer.create(route))
    marker.symbolLayer(1).setSubSymbol(_line(_WORK_COLOR, 1.3))
    _draw_by(layer, (say("Step of this work"), f"{step}[0] > 0", marker))
    _number(layer, f"{step}[0]")


def _draw_by(layer: QgsVectorLayer, *rules: tuple[str, str, QgsSymbol]) -> None:
    root = QgsRuleBasedRenderer.Rule(None)
    for height, (title, condition, symbol) in enumerate(rules):
        symbol.symbolLayer(0).setRenderingPass(height)
        root.appendChild(QgsRuleBasedRenderer.Rule(symbol, 0, 0, condition, title))
    layer.setRenderer(QgsRuleBasedRenderer(root))


def fit_to_page(layer: QgsVectorLayer, only: str) -> None:
    """Wrap its legend, and draw `only` the features for which that expression holds."""
    layer.setScaleBasedVisibility(False)
    renderer = QgsRuleBasedRenderer.convertFromRenderer(layer.renderer())
    for rule in renderer.rootRule().children() if renderer else ():
        rule.setLabel("\n".join(textwrap.wrap(rule.label(), _LEGEND_CHARACTERS)))
        if not rule.isElse():
            rule.setFilterExpression(f"({rule.filterExpression() or 'TRUE'}) AND {only}")
    if renderer:
        layer.setRenderer(renderer)


def text_format(size_pt: float, *, is_bold: bool = False, has_halo: bool = False) -> QgsTextFormat:
    text, halo = QgsTextFormat(), QgsTextBufferSettings()
    halo.setEnabled(has_halo)
    halo.setSize(0.5)
    font = text.font()
    font.setBold(is_bold)
    text.setFont(font)
    text.setSize(size_pt)
    text.setBuffer(halo)
    return text


def _label(layer: QgsVectorLayer, expression: str, size_pt: float = 6.5) -> QgsPalLayerSettings:
    labels = QgsPalLayerSettings()
    labels.fieldName, labels.isExpression, labels.dist = expression, True, 1.8
    labels.setFormat(text_format(size_pt, has_halo=True))
    labels.obstacleSettings().setIsObstacle(False)
    layer.setLabeling(QgsVectorLayerSimpleLabeling(QgsPalLayerSettings(labels)))
    layer.setLabelsEnabled(True)
    return labels


def _number(layer: QgsVectorLayer, expression: str) -> None:
    labels, text = _label(layer, expression), text_format(8.5, is_bold=True, has_halo=True)
    text.setColor(QColor(_WORK_COLOR))
    labels.setFormat(text)
    labels.priority, labels.dist = 10, 3
    layer.setLabeling(QgsVectorLayerSimpleLabeling(labels))


def _line(color: str, width_mm: float) -> QgsSymbol:
    return QgsLineSymbol.createSimple({"line_color": color, "line_width": str(width_mm), "capstyle": "round"})
