"""The views that every result has, and the storing of all views as named styles in `layer_styles`."""

from __future__ import annotations

import sqlite3
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

from bdgdflow.output import geopackage
from bdgdflow.output.qml import CLOSE_UP_SCALE, Wording, style_xml
from bdgdflow.output.schema import RUN, VIEWS, Layer
from bdgdflow.output.styles import BACKDROP, BAD, FAIR, GOOD, NEUTRAL, POOR, LayerStyle, Swatch, View
from bdgdflow.output.words import SEVERITIES, STATUSES, WORDS_BY_COLUMN
from bdgdflow.plan import Plan
from bdgdflow.studies import study
from network.common.text import Text

_FEW_POINTS = 10  # more would bury the first view, and are drawn only close up
# The warning comes first, as the layer panel cuts long lines.
_ALL_ESTIMATED = Text("ESTIMATED: the source's fault level")
_SOME_ESTIMATED = Text("ESTIMATED on {some} of {count} feeders: the source's fault level")

_NETWORK = LayerStyle(
    "lines",
    Text("Network"),
    "energized",
    (
        Swatch(Text("Energized", context="network"), BACKDROP, values=(True,), size=0.8),
        Swatch(Text("Not reached"), "#3c4043", values=(False,), dashed=True),
    ),
    other=None,
    tip=("level", "phases", "length_km"),
)
_FINDINGS = View(
    "findings",
    Text("Findings"),
    (
        LayerStyle(
            "findings",
            Text("Severity"),
            "severity",
            (
                Swatch(SEVERITIES["info"], GOOD, values=("info",), size=0.5),
                Swatch(SEVERITIES["warning"], FAIR, values=("warning",), size=0.8, shape="diamond"),
                Swatch(SEVERITIES["error"], BAD, values=("error",), size=1.15, shape="diamond"),
            ),
            other=None,
            tip=("layer", "severity", "code", "message"),
        ),
    ),
)
_SWITCHES = View(
    "switches",
    Text("Switches"),
    (
        LayerStyle(
            "devices",
            Text("State"),
            "closed",
            (
                Swatch(Text("Closed", context="switch"), "#3c4043", values=(True,)),
                Swatch(Text("Open"), "#1b7837", values=(False,), size=1.25, hollow=True),
            ),
            other=None,
            tip=("kind", "closed", "i_max_a"),
            label="cod_id",
            label_where=f"@map_scale <= {CLOSE_UP_SCALE}",
        ),
    ),
)
# What a layer looks like when it is dragged into QGIS, if the first view leaves it out.
_PLAIN_STYLES = (
    LayerStyle(
        "feeders",
        Text("Status"),
        "status",
        tuple(
            Swatch(STATUSES[status], color, values=(status,), size=1 if status == "ok" else 2.5, dashed=True)
            for status, color in (("ok", NEUTRAL), ("partial", POOR), ("failed", BAD))
        ),
        other=None,
        tip=("name", "status", "message", "head_kw", "loss_kw", "v_min_pu", "load_reached_pct"),
    ),
    replace(_SWITCHES.styles[0], label=None),
    _FINDINGS.styles[0],
)
_STYLE_COLUMNS = {
    "id": "INTEGER PRIMARY KEY AUTOINCREMENT NOT NULL",
    **dict.fromkeys(("f_table_catalog", "f_table_schema", "f_table_name", "f_geometry_column"), "TEXT"),
    **dict.fromkeys(("styleName", "styleQML", "styleSLD"), "TEXT"),
    "useAsDefault": "BOOLEAN",
    **dict.fromkeys(("description", "owner", "ui"), "TEXT"),
    "update_time": "DATETIME DEFAULT (strftime('%Y-%m-%dT%H:%M:%fZ','now'))",
}


def write_views(database: sqlite3.Connection, plan: Plan) -> None:
    views = [view for name in plan.studies for view in study(name).views]
    views += [_FINDINGS, _SWITCHES] if "devices" in plan.layers else [_FINDINGS]
    listed = [(view.name, view.title.say(plan.language), position) for position, view in enumerate(views, 1)]
    geopackage.insert(database, VIEWS.name, ("name", "title", "position"), listed)

    geopackage.create_layer(database, "layer_styles", "", _STYLE_COLUMNS)
    columns = [name for name in _STYLE_COLUMNS if name not in ("id", "ui", "update_time")]
    note = _source_note(database) if any(view.shows_fault_currents for view in views) else None
    rows, has_default = [], set()
    of_faults = [style for view in views if view.shows_fault_currents for style in view.styles]
    for layer, view, style in _styles(database, plan, views):
        is_labelled = any(style and (style.layer, style.heading) == (s.layer, s.heading) for s in of_faults)
        if style and is_labelled:
            style = replace(style, tip=(*style.tip, "source_level"))
        wording = Wording(plan.language, plan.alias_language, _codes(layer, views))
        xml = style_xml(layer, style, wording, note if is_labelled else None)
        name, title = (view.name, view.title) if view else ("default", layer.title)
        geometry = geopackage.GEOMETRY if layer.geometry else ""
        is_default = layer.name not in has_default
        rows.append(("", "", layer.name, geometry, name, xml, "", is_default, title.say(plan.language), ""))
        has_default.add(layer.name)
    geopackage.insert(database, "layer_styles", columns, rows)


def _styles(
    database: sqlite3.Connection, plan: Plan, views: Sequence[View]
) -> Iterator[tuple[Layer, View | None, LayerStyle | None]]:
    """Each layer's styles. Its default comes first, so that all layers together draw the first view."""
    for layer in (*plan.layers.values(), RUN, VIEWS):
        drawn = [(view, style) for view in views if (style := _style_in(view, layer))]
        if not layer.geometry:
            yield layer, None, None
        elif not drawn or drawn[0][0] is not views[0]:
            choices = [style for style in _PLAIN_STYLES if style.layer == layer.name]
            plain = next(iter(choices + [style for _, style in drawn]), None) or _unclassed(layer)
            (count,) = database.execute(f"SELECT count(*) FROM {geopackage.quoted(layer.name)}").fetchone()
            yield layer, None, replace(plain, close_up=layer.geometry == "POINT" and count > _FEW_POINTS)
        for view, style in drawn:
            yield layer, view, style


def _style_in(view: View, layer: Layer) -> LayerStyle | None:
    return next((style for style in (*view.styles, _NETWORK) if style.layer == layer.name), None)


def _unclassed(layer: Layer) -> LayerStyle:
    return LayerStyle(layer.name, layer.title, other=Swatch(layer.title, "#5f6368"), tip=tuple(layer.columns))


def _codes(layer: Layer, views: Sequence[View]) -> dict[str, dict[str, Text]]:
    """Words for the stored codes of a layer's columns, taken from the legends that explain them."""
    codes: dict[str, dict[str, Text]] = defaultdict(dict)
    styles = [style for view in views for style in view.styles]
    for style in sorted(styles, key=lambda style: style.layer != layer.name):
        uses = Counter(value for swatch in style.swatches for value in swatch.values)
        for swatch in style.swatches:
            match swatch.values:
                case (str(code),) if style.column and uses[code] == 1:
                    codes[style.column].setdefault(code, swatch.label)
    for column, words in WORDS_BY_COLUMN.items():
        codes[column] |= words
    return codes


def _source_note(database: sqlite3.Connection) -> Text | None:
    some, count = database.execute(
        "SELECT sum(source_level != 'given'), count(source_level) FROM feeders"
    ).fetchone()
    if not some:
        return None
    return _ALL_ESTIMATED if some == count else _SOME_ESTIMATED.format(some=some, count=count)
