"""One feeder's result: in memory, and as a small SQLite file that the writer copies from.

A part holds rows already encoded, so the costly step happens in the worker that solved the feeder.
"""

from __future__ import annotations

import math
import sqlite3
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd
import pyproj
import shapely

from bdgdflow.output import geopackage
from bdgdflow.output.geopackage import GEOMETRY, quoted
from bdgdflow.output.schema import SQL_TYPES, Layer
from bdgdflow.output.target import explaining_storage_faults, replacing
from network.common.text import Text

if TYPE_CHECKING:
    from bdgdflow.plan import Plan

Status = Literal["ok", "partial", "failed"]
LayerColumns = dict[str, Any]  # column -> values, all of one length; `geometry` holds shapely objects


@dataclass(frozen=True)
class FeederResult:
    feeder: str | None  # None for findings about the source as a whole
    status: Status
    crs: str | None
    layers: dict[str, LayerColumns]  # a layer or column left out is empty


def write_part(path: Path, result: FeederResult, plan: Plan) -> None:
    """The file appears only once it is whole."""
    with (
        replacing(path) as draft,
        explaining_storage_faults(path),
        closing(geopackage.open_to_write(draft)) as database,
    ):
        database.execute("CREATE TABLE _part (feeder TEXT, status TEXT, crs TEXT)")
        database.execute("CREATE TABLE _bounds (layer TEXT, bounds BLOB)")
        crs = None if result.crs is None else pyproj.CRS(result.crs).to_wkt()
        database.execute("INSERT INTO _part VALUES (?, ?, ?)", (result.feeder, result.status, crs))
        for layer in plan.layers.values():
            _write_layer(database, layer, result, plan.language)
        database.commit()


def _write_layer(database: sqlite3.Connection, layer: Layer, result: FeederResult, language: str) -> None:
    declared = [f"{quoted(name)} {SQL_TYPES[column.type]}" for name, column in layer.columns.items()]
    declared += [GEOMETRY] if layer.geometry else []
    database.execute(f"CREATE TABLE {quoted(layer.name)} ({', '.join(declared)})")

    rows = result.layers.get(layer.name, {})
    count = max(map(len, rows.values()), default=0)
    stored = {
        name: storable(values, layer.columns[name].type, language)
        for name, values in rows.items()
        if name in layer.columns
    }
    stored["feeder"] = [result.feeder] * count
    if layer.geometry and "geometry" in rows and count:
        geometries = np.array(rows["geometry"], dtype=object)
        bounds = shapely.bounds(geometries)
        geometries[~np.isfinite(bounds).all(axis=1)] = None
        stored[GEOMETRY] = geopackage.encode(geometries, geopackage.srs_id(result.crs))
        database.execute("INSERT INTO _bounds VALUES (?, ?)", (layer.name, bounds.astype("<f8").tobytes()))
    geopackage.insert(database, layer.name, list(stored), zip(*stored.values(), strict=True))


def storable(values: Any, kind: str, language: str) -> list[Any]:
    """Plain floats and strings. SQLite stores NaN as NULL, and binds it many times faster than None."""
    if kind == "text":
        return [
            value if type(value) is str and value else math.nan if value is None else _text(value, language)
            for value in _listed(values)
        ]
    numbers = as_floats(values)
    return np.where(np.isfinite(numbers), numbers, np.nan).tolist()


def as_floats(values: Any) -> np.ndarray:
    try:
        return np.asarray(values, dtype=float)
    except TypeError:
        return pd.array(values, dtype="Float64").to_numpy(dtype=float, na_value=np.nan)


def _listed(values: Any) -> list[Any]:
    return values.tolist() if hasattr(values, "tolist") else list(values)


def _text(value: object, language: str) -> str | float:
    if isinstance(value, Text):
        return value.say(language) or math.nan
    if value is None or value is pd.NA or value != value:
        return math.nan
    return str(value) or math.nan
