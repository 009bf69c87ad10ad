"""The views that every result has, and the storing of all views: as QGIS's styles, and as data."""

from __future__ import annotations

import json
import sqlite3
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache, partial

from bdgdflow.base.run_spec import RunSpec
from bdgdflow.base.study import Study, key_figures, standing_alone
from bdgdflow.output import edits, geopackage
from bdgdflow.output.labels import SEVERITIES, STATUSES
from bdgdflow.output.schema import RUN, VIEWS, Layer
from bdgdflow.output.styles import (
    BACKDROP,
    BAD,
    BY_FEEDER,
    CLOSE_UP_SCALE,
    DEVICE_SHAPES,
    DISTINCT,
    FAIR,
    GOOD,
    NEUTRAL,
    OPEN_DEVICES,
    POOR,
    LayerStyle,
    Swatch,
    View,
    graduated,
    marker_of,
)
from bdgdflow.output.works import WORKS_VIEW
from bdgdflow.result.qml import Languages, style_xml
from network.common.text import Text

_FEW_POINTS = 10  # more would bury the first view, and are drawn only close up
_USUAL_MARKER_MM = 2.4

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
_PROBLEMS = View(
    "problems",
    Text("Problems"),
    (replace(_FINDINGS.styles[0], layer="problems", tip=("rank", "severity", "topic", "message")),),
)
_SWITCHES = View(
    "switches",
    Text("Switches"),
    (
        LayerStyle(
            "devices",
            Text("Kind and state"),
            "kind",
            (
                *(
                    Swatch(label, "#3c4043", kinds, where='"closed"', size=size, shape=shape)
                    for label, kinds, shape, size in DEVICE_SHAPES
                ),
                *OPEN_DEVICES,
            ),
            other=None,
            tip=("kind", "closed", "i_max_a"),
            label="cod_id",
            label_where=f"@map_scale <= {CLOSE_UP_SCALE}",
        ),
    ),
)
_AS_FILED = LayerStyle("lines", Text(""), tip=("level", "phases", "conductor", "length_km"))
_PLAIN_VIEWS = (
    View("feeders", Text("Network: feeders"), (BY_FEEDER,)),
    View(
        "conductors",
        Text("Network: conductors"),
        (
            replace(
                _AS_FILED,
                heading=Text("The longest conductors"),
                color_by="conductor",
                other=Swatch(Text("Others"), NEUTRAL, size=0.8),
                label="conductor",
                label_where=f"@map_scale <= {CLOSE_UP_SCALE}",
            ),
        ),
    ),
    View(
        "phases",
        Text("Network: phases"),
        (
            replace(
                _AS_FILED,
                heading=Text("Phases"),
                column="phases",
                swatches=(
                    Swatch(Text.verbatim("ABC"), "#5f6368", ("ABC",), size=0.9),
                    *(
                        Swatch(Text.verbatim(phases), color, (phases,), size=1.3)
                        for phases, color in zip(("A", "B", "C", "AB", "BC", "CA"), DISTINCT, strict=False)
                    ),
                ),
            ),
        ),
    ),
)
_SUBSTATIONS = View(
    "substations",
    Text("Substations"),
    (
        LayerStyle(
            "substations",
            Text("Power, as % of rating"),
            "loading_pct",
            graduated((80, 100), (GOOD, FAIR, BAD), unit="%"),
            other=Swatch(Text("No rating"), NEUTRAL),
            tip=("substation", "rating_mva", "peak_mva", "loading_pct", "peak_at", "feeders", "missing"),
            label="substation",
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
        tip=("name", "status", "message", "load_reached_pct"),
    ),
    replace(_SWITCHES.styles[0], label=None),
    _FINDINGS.styles[0],
    edits.VIEW.styles[-1],
)
_STYLE_COLUMNS = {
    "id": "INTEGER PRIMARY KEY AUTOINCREMENT NOT NULL",
    **dict.fromkeys(("f_table_catalog", "f_table_schema", "f_table_name", "f_geometry_column"), "TEXT"),
    **dict.fromkeys(("styleName", "styleQML", "styleSLD"), "TEXT"),
    "useAsDefault": "BOOLEAN",
    **dict.fromkeys(("description", "owner", "ui"), "TEXT"),
    "update_time": "DATETIME DEFAULT (strftime('%Y-%m-%dT%H:%M:%fZ','now'))",
}


def views_of(studies: Sequence[Study], layers: Mapping[str, Layer]) -> list[View]:
    """Those that a result with these studies and layers has, the one that it opens with first.

    A later study's view takes the place of an earlier one's of the same name.
    """
    views = [view for study in studies for view in study.views]
    views += (
        [_PROBLEMS, _FINDINGS, _SWITCHES, _SUBSTATIONS, WORKS_VIEW] if studies else [_FINDINGS, _PROBLEMS]
    )
    views += () if standing_alone(studies) else _PLAIN_VIEWS
    return [
        view
        for view in {view.name: view for view in views}.values()
        if any(
            style.layer in layers and style.column in (None, *layers[style.layer].columns)
            for style in view.styles
        )
    ]


def styles_json(view: View, layers: Mapping[str, Layer], language: str) -> str:
    """What a map outside QGIS needs of a view. Styles and their swatches are in the order of drawing."""
    described = []
    for layer in sorted(layers.values(), key=lambda layer: layer.name != "lines"):
        if layer.name == "feeders" or not (style := _style_in(view, layer)):
            continue
        scale = marker_of(layer.name)[1] / _USUAL_MARKER_MM if layer.geometry == "POINT" else 1
        legend, count = style.legend(), len(style.swatches)
        swatches = [
            {
                "label": swatch.label.say(language).strip(),
                "color": swatch.color,
                "where": swatch.where,
                "size": round(scale * swatch.size, 3),
                "close_up": swatch.close_up,
            }
            for swatch in legend[count:] + legend[:count]  # `other` lies under the rest
        ]
        said = filter(None, (style.heading, style.note)) if style.swatches else ()
        heading = ". ".join(text.say(language) for text in said)
        described.append(
            {"layer": layer.name, "heading": heading, "swatches": swatches, "tip": style.told(layer.columns)}
        )
    return json.dumps(described, ensure_ascii=False)


def write_views(database: sqlite3.Connection, spec: RunSpec) -> None:
    views = views_of(spec.studies, spec.layers)
    if database.execute("SELECT 1 FROM edits").fetchone():
        views.append(edits.VIEW)

    def of_feeders(column: str) -> list[str]:
        values = database.execute(f"SELECT {geopackage.quoted(column)} FROM feeders ORDER BY rank")  # nosec B608
        return [value for (value,) in values if value is not None]

    swatches_of = cache(partial(_named_swatches, database))

    def colored(style: LayerStyle) -> LayerStyle:
        by = style.color_by
        return replace(style, column=by, swatches=swatches_of(by)) if by else style

    views = [replace(view, styles=tuple(map(colored, view.styles))).with_caveat(of_feeders) for view in views]
    listed = [
        (view.name, view.title.say(spec.language), position, styles_json(view, spec.layers, spec.language))
        for position, view in enumerate(views, 1)
    ]
    geopackage.insert(database, VIEWS.name, ("name", "title", "position", "styles"), listed)

    geopackage.create_layer(database, "layer_styles", "", _STYLE_COLUMNS)
    columns = [name for name in _STYLE_COLUMNS if name not in ("id", "ui", "update_time")]
    rows, has_default = [], set()
    for layer, view, style in _styles(database, spec, views):
        if style and layer.name == "feeders":
            style = replace(style, tip=(*style.tip, *key_figures(spec.studies)))
        xml = style_xml(layer, style, Languages(spec.language, spec.alias_language))
        name, title = (view.name, view.title) if view else ("default", layer.title)
        geometry = geopackage.GEOMETRY if layer.geometry else ""
        is_default = layer.name not in has_default
        rows.append(("", "", layer.name, geometry, name, xml, "", is_default, title.say(spec.language), ""))
        has_default.add(layer.name)
    geopackage.insert(database, "layer_styles", columns, rows)


def _named_swatches(database: sqlite3.Connection, column: str) -> tuple[Swatch, ...]:
    """A colour for each of the values with the most line. All feeders get one, shared if need be."""
    query = f"""SELECT {geopackage.quoted(column)} FROM lines WHERE {geopackage.GEOMETRY} IS NOT NULL
                GROUP BY 1 ORDER BY round(total(length_km), 3) DESC, 1"""  # nosec B608
    names = [name for (name,) in database.execute(query) if name]
    names = sorted(names) if column == "feeder" else names[: len(DISTINCT)]
    swatches = []
    for position, color in enumerate(DISTINCT[: len(names)]):
        sharing = tuple(names[position :: len(DISTINCT)])
        label = ", ".join(sharing[:3]) + "…" * (len(sharing) > 3)
        # A printed legend would evaluate what stands between [% and %].
        swatches.append(Swatch(Text.verbatim(label.replace("[%", "[\N{ZERO WIDTH SPACE}%")), color, sharing))
    return tuple(swatches)


def _styles(
    database: sqlite3.Connection, spec: RunSpec, views: Sequence[View]
) -> Iterator[tuple[Layer, View | None, LayerStyle | None]]:
    """Each layer's styles. Its default comes first, so that all layers together draw the first view."""
    for layer in (*spec.layers.values(), RUN, VIEWS):
        drawn = [(view, style) for view in views if (style := _style_in(view, layer))]
        if not layer.geometry:
            yield layer, None, None
        elif not drawn or drawn[0][0] is not views[0]:
            choices = [style for style in _PLAIN_STYLES if style.layer == layer.name]
            plain = next(iter(choices + [style for _, style in drawn]), None) or _unclassed(layer)
            (count,) = database.execute(f"SELECT count(*) FROM {geopackage.quoted(layer.name)}").fetchone()  # nosec B608
            yield layer, None, replace(plain, close_up=layer.geometry == "POINT" and count > _FEW_POINTS)
        for view, style in drawn:
            yield layer, view, style


def _style_in(view: View, layer: Layer) -> LayerStyle | None:
    return next((style for style in (*view.styles, _NETWORK) if style.layer == layer.name), None)


def _unclassed(layer: Layer) -> LayerStyle:
    return LayerStyle(layer.name, layer.title, other=Swatch(layer.title, "#5f6368"), tip=tuple(layer.columns))
