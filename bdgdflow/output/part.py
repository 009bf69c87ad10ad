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
from bdgdflow.output.schema import Layer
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
        database.execute("CREATE TABLE _alike (layer TEXT, name TEXT, value)")
        crs = None if result.crs is None else pyproj.CRS(result.crs).to_wkt()
        database.execute("INSERT INTO _part VALUES (?, ?, ?)", (result.feeder, result.status, crs))
        for layer in plan.layers.values():
            _write_layer(database, layer, result, plan.language)
        database.commit()


def _write_layer(database: sqlite3.Connection, layer: Layer, result: FeederResult, language: str) -> None:
    """A column of one value, such as `feeder`, is stored once. The writer's table gives all their types."""
    rows = result.layers.get(layer.name, {})
    count = max(map(len, rows.values()), default=0)
    if not count:
        return
    stored, alike = {}, {"feeder": result.feeder}
    for name in rows.keys() & layer.columns.keys() - alike.keys():
        values = storable(rows[name], layer.columns[name].type, language)
        if len(values) != count:
            raise ValueError(f"the columns of {layer.name} differ in length")
        if _is_uniform(values):
            alike[name] = values.item(0)
        else:
            stored[name] = values
    geopackage.insert(
        database, "_alike", ("layer", "name", "value"), [(layer.name, *each) for each in alike.items()]
    )
    if layer.geometry and "geometry" in rows:
        geometries = np.array(rows["geometry"], dtype=object)
        bounds = shapely.bounds(geometries)
        is_drawn = np.isfinite(bounds).all(axis=1)
        geometries[~is_drawn] = None
        stored[GEOMETRY] = geopackage.encode(geometries, geopackage.srs_id(result.crs))
        stored[GEOMETRY][~is_drawn] = np.nan
        database.execute("INSERT INTO _bounds VALUES (?, ?)", (layer.name, bounds.astype("<f8").tobytes()))
    stored = stored or {"_row": np.zeros(count)}
    database.execute(f"CREATE TABLE {quoted(layer.name)} ({', '.join(map(quoted, stored))})")
    geopackage.insert_columns(database, layer.name, stored)


def _is_uniform(values: np.ndarray) -> bool:
    if values.dtype != object:
        return bool(np.isnan(values).all() if math.isnan(values[0]) else (values == values[0]).all())
    is_likely = values[0] is values[-1] is values[len(values) // 2]
    return is_likely and values.tolist().count(values[0]) == len(values)


def storable(values: Any, kind: str, language: str) -> np.ndarray:
    """Floats, or strings and NaN. SQLite stores NaN as NULL, and binds it many times faster than None."""
    if kind != "text":
        numbers = as_floats(values)
        return np.where(np.isinf(numbers), np.nan, numbers)
    listed = values.tolist() if hasattr(values, "tolist") else list(values)
    others = {value: _text(value, language) for value in set(listed) if type(value) is not str or not value}
    return np.fromiter(map(others.get, listed, listed) if others else listed, object, len(listed))


def as_floats(values: Any) -> np.ndarray:
    try:
        return np.asarray(values, dtype=float)
    except TypeError:
        return pd.array(values, dtype="Float64").to_numpy(dtype=float, na_value=np.nan)


def _text(value: object, language: str) -> str | float:
    if isinstance(value, Text):
        return value.say(language) or math.nan
    if value is None or value is pd.NA or value != value:
        return math.nan
    return str(value) or math.nan
