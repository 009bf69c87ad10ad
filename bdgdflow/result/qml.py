"""A LayerStyle as QGIS's style XML (read by 3.22 to 4), with its legend, labels, map tip and aliases."""

from __future__ import annotations

import html
from collections.abc import Mapping
from dataclasses import dataclass, replace
from string import Formatter

# XML is only written here, never parsed.
from xml.etree.ElementTree import Element, SubElement, tostring  # nosec B405

from bdgdflow.output.columns import Column
from bdgdflow.output.schema import Layer
from bdgdflow.output.styles import CLOSE_UP_SCALE, LayerStyle, Swatch, literal, marker_of
from network.common.text import Text

_LINE_WIDTH_MM = "CASE WHEN \"level\" = 'LV' THEN {lv:.2f} ELSE {mv:.2f} END"
_MV_WIDTH_MM, _LV_WIDTH_MM = 0.75, 0.28
_NAMED_CLOSE_UP = ("transformers", "devices", "regulators")
# What heads a map tip. Another layer's tips take its title.
_KINDS = {
    "buses": Text("Bus"),
    "capacitors": Text("Capacitor bank"),
    "consumers": Text("Consumer unit"),
    "devices": Text("Switch or protective device"),
    "feeders": Text("Feeder"),
    "findings": Text("Finding"),
    "lines": Text("Line section"),
    "problems": Text("Problem"),
    "regulators": Text("Voltage regulator"),
    "transformers": Text("Transformer"),
}
_WHITE = "255,255,255,255"


@dataclass(frozen=True)
class Languages:
    language: str
    alias_language: str


def style_xml(layer: Layer, style: LayerStyle | None, languages: Languages) -> str:
    """With no style, the XML holds the aliases alone."""
    categories = "Symbology|Labeling|Fields|MapTips" if style else "Fields"
    if style and not style.label and layer.name in _NAMED_CLOSE_UP:
        style = replace(style, label="cod_id", label_where=f"@map_scale <= {CLOSE_UP_SCALE}")
    labelled = str(int(bool(style and style.label)))
    root = Element("qgis", version="3.22.0", styleCategories=categories, labelsEnabled=labelled)
    if style:
        _add_renderer(root, layer, style, languages.language)
        if style.label:
            _add_labels(root, layer, style, languages.language)
        SubElement(root, "mapTip", enabled="1").text = _map_tip(layer, style, languages)
    aliases = SubElement(root, "aliases")
    for index, column in enumerate(layer.columns.values(), start=1):
        name = column.alias.say(languages.alias_language)
        SubElement(aliases, "alias", field=column.name, index=str(index), name=name)
    return tostring(root, encoding="unicode")


def _add_renderer(root: Element, layer: Layer, style: LayerStyle, language: str) -> None:
    renderer = SubElement(root, "renderer-v2", type="RuleRenderer", symbollevels="0", enableorderby="0")
    rules, symbols = SubElement(renderer, "rules", key="root"), SubElement(renderer, "symbols")
    if style.label == "rank":  # where two meet, the first is seen
        renderer.set("enableorderby", "1")
        SubElement(SubElement(renderer, "orderby"), "orderByClause", asc="0").text = '"rank"'
    if style.note and style.swatches:
        SubElement(rules, "rule", key="note", label=style.note.say(language), filter="FALSE")
    # Beside the swatches, not over them: QGIS opens a nested rule collapsed, which hides the legend.
    if style.swatches:
        SubElement(rules, "rule", key="heading", label=style.heading.say(language), filter="FALSE")

    for number, swatch in enumerate(style.legend()):
        name, is_other = str(number), number == len(style.swatches)
        label = swatch.label.say(language).strip()
        rule = SubElement(
            rules, "rule", key=f"rule{name}", symbol=name, label=label, filter=swatch.where or ""
        )
        if swatch.close_up:
            rule.set("scalemaxdenom", str(CLOSE_UP_SCALE))
        _add_symbol(symbols, name, layer, swatch, 0 if is_other else 1 + number, style.size_by)


def _add_symbol(
    symbols: Element, name: str, layer: Layer, swatch: Swatch, height: int, size_by: str | None
) -> None:
    color = ",".join(str(int(swatch.color[start : start + 2], 16)) for start in (1, 3, 5))
    line_style = "dash" if swatch.dashed else "solid"
    computed = {}
    if layer.geometry == "POINT":
        kind, drawn_as = "marker", "SimpleMarker"
        shape, size_mm = marker_of(layer.name)
        is_outlined = swatch.hollow or swatch.shape == "cross2"
        options = {
            "name": swatch.shape or shape,
            "size": f"{size_mm * swatch.size:.2f}",
            "color": _WHITE if swatch.hollow else f"{color},255",
            "outline_color": f"{color},255" if is_outlined else _WHITE,
            "outline_width": "0.5" if is_outlined else "0.2",
        }
        if size_by:  # a small dot would be all rim
            computed["size"] = f"{options['size']} * ({size_by})"
            computed["outlineStyle"] = f"if(({size_by}) < 0.6, 'no', 'solid')"
    elif layer.geometry == "POLYGON":
        kind, drawn_as = "fill", "SimpleFill"
        options = {
            "style": "no",
            "outline_color": f"{color},200",
            "outline_width": f"{0.2 * swatch.size:.2f}",
            "outline_style": line_style,
        }
    else:
        kind, drawn_as = "line", "SimpleLine"
        mv, lv = _MV_WIDTH_MM * swatch.size, _LV_WIDTH_MM * swatch.size
        options = {
            "line_color": f"{color},255",
            "line_width": f"{mv:.2f}",
            "line_style": line_style,
            "capstyle": "round",
            "joinstyle": "round",
        }
        computed["outlineWidth"] = _LINE_WIDTH_MM.format(mv=mv, lv=lv)
    symbol = SubElement(symbols, "symbol", name=name, type=kind, alpha="1", clip_to_extent="1")
    part = SubElement(
        symbol, "layer", {"class": drawn_as, "enabled": "1", "locked": "0", "pass": str(height)}
    )
    _add_options(part, options)
    _add_computed(part, "data_defined_properties", computed)


def _add_options(parent: Element, options: Mapping[str, object], name: str | None = None) -> None:
    group = SubElement(parent, "Option", {"type": "Map"} | ({"name": name} if name else {}))
    for key, value in options.items():
        if isinstance(value, Mapping):
            _add_options(group, value, key)
        else:
            kind = "bool" if isinstance(value, bool) else "int" if isinstance(value, int) else "QString"
            SubElement(group, "Option", name=key, type=kind, value="true" if value is True else str(value))


def _add_computed(parent: Element, tag: str, expressions: Mapping[str, str]) -> None:
    properties = {name: {"active": True, "type": 3, "expression": text} for name, text in expressions.items()}
    _add_options(SubElement(parent, tag), {"name": "", "type": "collection", "properties": properties})


def _add_labels(root: Element, layer: Layer, style: LayerStyle, language: str) -> None:
    settings = SubElement(SubElement(root, "labeling", type="simple"), "settings")
    text = f'"{style.label}"'
    if isinstance(style.label, Text):
        text = " || ".join(
            literal(words) + (f" || {_shown(layer.columns[name], language)}" if name else "")
            for words, name, _, _ in Formatter().parse(style.label.say(language))
        )
    text = f"CASE WHEN {style.label_where or 'TRUE'} THEN {text} END"
    font = SubElement(
        settings, "text-style", fieldName=text, isExpression="1", fontSize="8", textColor="40,40,40,255"
    )
    # Qt 5 and Qt 6 number weights differently, and agree only that -1 is the normal one.
    font.attrib.update(textOpacity="1", fontWeight="-1", multilineHeight="1", allowHtml="0")
    SubElement(font, "text-buffer", bufferDraw="1", bufferSize="0.8", bufferColor=_WHITE, bufferOpacity="1")
    # Along a line; over a point, or around it.
    placement = "2" if layer.name == "lines" else "1" if style.label_inside else "0"
    place = SubElement(settings, "placement", placement=placement, dist="1.8", distUnits="MM", priority="5")
    place.attrib.update(quadOffset="4", placementFlags="10")
    SubElement(settings, "rendering", drawLabels="1", obstacle="0", mergeLines="1")
    if style.label == "rank":
        _add_computed(settings, "dd_properties", {"Priority": 'max(0, 11 - "rank")'})


def _map_tip(layer: Layer, style: LayerStyle, languages: Languages) -> str:
    rows = []
    for name in style.told(layer.columns):
        label = html.escape(layer.columns[name].alias.say(languages.language))
        before, after = literal(f"<tr><td>{label}&nbsp;</td><td><b>"), literal("</b></td></tr>")
        value = _shown(layer.columns[name], languages.language)
        rows.append(f'[% CASE WHEN "{name}" IS NOT NULL THEN {before} || {value} || {after} END %]')
    kind = html.escape(_KINDS.get(layer.name, layer.title).say(languages.language))
    is_untold = style.note and style.tip[-1] not in layer.columns
    note = f"<i>{html.escape(style.note.say(languages.language))}</i>" if style.note and is_untold else ""
    return f"<b>{kind}</b><table>" + "\n".join(rows) + f"</table>{note}"


def _shown(column: Column, language: str) -> str:
    """An expression for a value as HTML. A user's text is escaped, so it stays text."""
    field = f'"{column.name}"'
    if column.type == "boolean":
        return f"if({field}, '{column.shown(True).say(language)}', '{column.shown(False).say(language)}')"
    if column.type == "integer":
        return f"to_string({field})"
    if column.type == "real":
        return f"format_number({field}, {column.decimals}, '{language}')"
    escaped = f"replace(replace(replace({field}, '&', '&amp;'), '<', '&lt;'), '>', '&gt;')"
    cases = [
        f"WHEN {field} = {literal(code)} THEN {literal(html.escape(label.say(language)))}"
        for code, label in column.labels.items()
    ]
    return f"CASE {' '.join(cases)} ELSE {escaped} END" if cases else escaped
