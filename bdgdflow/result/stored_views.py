"""A result's map views as it stores them, for maps outside QGIS."""

from __future__ import annotations

import json
import re
import sqlite3
from collections.abc import Collection
from contextlib import closing
from dataclasses import replace

import numpy as np
import pandas as pd

from bdgdflow.base.layers import result_layers
from bdgdflow.output.schema import Layer
from bdgdflow.output.styles import LayerStyle, Swatch, View
from bdgdflow.result.reader import ResultFile
from bdgdflow.result.views import styles_json, views_of
from network.common.errors import InputError, near_name
from network.common.text import Text

_COLUMN = re.compile(r'"(\w+)"')  # in a condition


def stored_view(result: ResultFile, name: str | None = None) -> View:
    """By default the first. Its styles are in the order of drawing, and a swatch is its `where` alone."""
    views = result.layer("views").sort_values("position").set_index("name")
    stored = dict(views["styles"]) if "styles" in views else _as_declared_today(result, list(views.index))
    name = name or next(iter(stored))
    if name not in stored:
        cause = Text('{path} has no map view "{name}".').format(path=result.path.name, name=name)
        remedy = Text("{near}It has: {known}.").format(near=near_name(name, stored), known=", ".join(stored))
        raise InputError(cause, remedy)
    styles = tuple(
        LayerStyle(
            style["layer"],
            Text.verbatim(style["heading"]),
            swatches=tuple(
                Swatch(**each | {"label": Text.verbatim(each["label"])}) for each in style["swatches"]
            ),
            other=None,
            tip=tuple(style["tip"]),
        )
        for style in json.loads(stored[name])
    )
    return View(name, Text.verbatim(views.at[name, "title"]), styles)


def _as_declared_today(result: ResultFile, names: list[str]) -> dict[str, str]:
    """Formats 1 and 2 kept their views only as QGIS's styles."""
    studies, found = result.declared_studies, {}
    layers = {name: layer for name, layer in result_layers(studies).items() if name in result.layers}
    for view in views_of(studies, layers):
        if view.name in names:
            told = view.with_caveat(
                lambda name: list(result.layer("feeders").get(name, pd.Series()).dropna())
            )
            drawn = [style for style in told.styles if style.layer in layers]
            styles = tuple(_fitted(each, layers[each.layer], result.aliases(each.layer)) for each in drawn)
            found[view.name] = styles_json(replace(view, styles=styles), layers, result.language)
    return found


def _fitted(style: LayerStyle, layer: Layer, stored: Collection[str]) -> LayerStyle:
    """A class that is now divided by a column which the result lacks is drawn whole, under its own name."""
    kept: list[Swatch] = []
    for swatch in style.swatches:
        terms = (swatch.where or "TRUE").split(" AND ")
        known = [term for term in terms if all(name in stored for name in _COLUMN.findall(term))]
        if known == terms:
            kept.append(swatch)
        elif style.column and swatch.values and all(each.values != swatch.values for each in kept):
            label = layer.columns[style.column].shown(swatch.values[0])
            kept.append(replace(swatch, where=" AND ".join(known), label=label))
    return replace(style, swatches=tuple(kept))


def drawn_rows(style: LayerStyle, rows: pd.DataFrame) -> np.ndarray:
    """The last swatch that takes each row when zoomed in, or -1. A style's conditions are also SQL."""
    conditions = [(swatch.where or "TRUE").replace("@map_scale", "1") for swatch in style.swatches]
    used = sorted(set(_COLUMN.findall(" ".join(conditions))))
    cells = pd.DataFrame(rows).reindex(columns=used)  # a column that an older result lacks is NULL
    drawn = np.full(len(rows), -1)
    with closing(sqlite3.connect(":memory:")) as database:  # a copy, so a condition can reach nothing else
        cells.assign(_row=np.arange(len(rows))).to_sql("layer", database, index=False)
        for number, condition in enumerate(conditions):
            taken = database.execute(f"SELECT _row FROM layer WHERE {condition}")  # nosec B608
            drawn[[row for (row,) in taken]] = number
    return drawn
