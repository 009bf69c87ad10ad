"""One feeder's result: in memory, and as a small SQLite file that the writer copies from.

A part holds rows already encoded, so the costly step happens in the worker that solved the feeder.
An interrupted run keeps its parts, and goes on only under the same version: a new layout needs a new version.
"""

from __future__ import annotations

import sqlite3
from collections.abc import Mapping
from contextlib import closing
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd
import pyproj

from bdgdflow.output import geopackage
from bdgdflow.output.geopackage import GEOMETRY, quoted
from bdgdflow.output.schema import EDITS, Layer
from bdgdflow.output.target import explaining_storage_faults, replacing
from network.common.text import Text

Status = Literal["ok", "partial", "failed"]
# Column -> values, all of one length. `geometry` holds shapely objects or, where points are many, their
# places as x + iy.
LayerColumns = dict[str, Any]


@dataclass(frozen=True)
class FeederResult:
    feeder: str | None  # None for findings about the source as a whole
    status: Status
    crs: str | None
    layers: dict[str, LayerColumns]  # a layer or column left out is empty


def write_part(path: Path, result: FeederResult, layers: Mapping[str, Layer], language: str) -> None:
    """The file appears only once it is whole."""
    with (
        replacing(path) as draft,
        explaining_storage_faults(path),
        closing(geopackage.open_to_write(draft)) as database,
    ):
        database.execute("CREATE TABLE _part (feeder TEXT, status TEXT, crs TEXT)")
        database.execute("CREATE TABLE _bounds (layer TEXT, bounds BLOB)")
        database.execute(
            "INSERT INTO _part VALUES (?, ?, ?)", (result.feeder, result.status, _wkt(result.crs))
        )
        for layer in layers.values():
            _add_layer(database, layer, result, language)
        database.commit()


def _add_layer(database: sqlite3.Connection, layer: Layer, result: FeederResult, language: str) -> None:
    """The writer's table gives the columns their types."""
    rows = result.layers.get(layer.name, {})
    if not (count := max(map(len, rows.values()), default=0)):
        return
    cells = {
        name: storable(rows[name], column.type, language)
        for name, column in layer.columns.items()
        if name in rows
    }
    if layer is not EDITS:  # a work may edit a neighbour
        cells["feeder"] = [result.feeder] * count
    if layer.geometry and "geometry" in rows:
        cells[GEOMETRY], bounds = geopackage.encoded(rows["geometry"], geopackage.srs_id(result.crs))
        database.execute("INSERT INTO _bounds VALUES (?, ?)", (layer.name, bounds.astype("<f8").tobytes()))
    database.execute(f"CREATE TABLE {quoted(layer.name)} ({', '.join(map(quoted, cells))})")
    geopackage.insert(database, layer.name, list(cells), zip(*cells.values(), strict=True))


@lru_cache
def _wkt(crs: str | None) -> str | None:
    return None if crs is None else pyproj.CRS(crs).to_wkt()


def storable(values: Any, kind: str, language: str) -> list[Any]:
    """One column as sqlite3 takes it. SQLite stores NaN as NULL."""
    if kind == "text":
        cells = values.tolist() if hasattr(values, "tolist") else values
        return [(each if type(each) is str else _text(each, language)) or None for each in cells]
    numbers = as_floats(values)
    return np.where(np.isinf(numbers), np.nan, numbers).reshape(len(numbers)).tolist()


def as_floats(values: Any) -> np.ndarray:
    try:
        return np.asarray(values, dtype=float)
    except (TypeError, ValueError):  # for pd.NA; which of them depends on the version of pandas
        return pd.array(values, dtype="Float64").to_numpy(dtype=float, na_value=np.nan)


def _text(value: object, language: str) -> str:
    if isinstance(value, Text):
        return value.say(language)
    return "" if value is None or value is pd.NA or value != value else str(value)
