"""One feeder's result: in memory, and as a small SQLite file that the writer copies from.

A part holds rows already encoded, so the costly step happens in the worker that solved the feeder.
An interrupted run keeps its parts, and goes on only under the same version: a new layout needs a new version.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sized
from contextlib import closing
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd
import pyproj

from bdgdflow.output import geopackage, pages
from bdgdflow.output.geopackage import GEOMETRY
from bdgdflow.output.schema import Layer
from bdgdflow.output.target import explaining_storage_faults, replacing
from network.arrays import IntArray, alike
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
    tables, bounds = [], []
    for layer in layers.values():
        rows = result.layers.get(layer.name, {})
        if count := max(map(len, rows.values()), default=0):
            shapes = np.full(count, None) if "geometry" not in rows else rows["geometry"]
            drawn = geopackage.encoded(shapes, geopackage.srs_id(result.crs)) if layer.geometry else None
            tables.append(_table(layer, rows | {"feeder": alike(result.feeder, count)}, drawn, language))
            bounds += [(layer.name, drawn.bounds.astype("<f8").tobytes())] if drawn else []
    with replacing(path) as draft, explaining_storage_faults(path):
        with closing(geopackage.open_to_write(draft)) as database:
            database.execute("CREATE TABLE _part (feeder TEXT, status TEXT, crs TEXT)")
            database.execute("CREATE TABLE _bounds (layer TEXT, bounds BLOB)")
            database.execute(
                "INSERT INTO _part VALUES (?, ?, ?)", (result.feeder, result.status, _wkt(result.crs))
            )
            geopackage.insert(database, "_bounds", ("layer", "bounds"), bounds)
            database.commit()
        pages.add_tables(draft, tables)


@lru_cache
def _wkt(crs: str | None) -> str | None:
    return None if crs is None else pyproj.CRS(crs).to_wkt()


def _table(layer: Layer, rows: LayerColumns, drawn: geopackage.Encoded | None, language: str) -> pages.Table:
    """The writer's table gives the columns their types."""
    given, count = [column for column in layer.columns.values() if column.name in rows], len(rows["feeder"])
    if any(len(rows[column.name]) != count for column in given):
        raise ValueError(f"the columns of {layer.name} differ in length")
    of_numbers = [column.name for column in given if column.type != "text"]
    of_text = [column.name for column in given if column.type == "text"]
    numbers = np.array([as_floats(rows[name]) for name in of_numbers]).reshape(len(of_numbers), count).T
    numbers[np.isinf(numbers)] = np.nan
    codes, distinct = _distinct_objects(np.concatenate([_objects(rows[name]) for name in of_text]))
    strings, sizes = _utf_8(distinct, language)
    codes = codes.reshape(len(of_text), count)
    if drawn is not None:
        codes = np.vstack([codes, len(sizes) + np.arange(count)])
        strings, sizes = strings + drawn.blobs, np.append(sizes, drawn.sizes)
    by_row = np.ascontiguousarray(codes.T)
    return pages.Table(
        layer.name,
        [*of_numbers, *of_text, *([] if drawn is None else [GEOMETRY])],
        numbers,
        strings,
        (sizes.cumsum() - sizes)[by_row],
        sizes[by_row],
        np.arange(len(codes)) < len(of_text),
    )


def _distinct_objects(cells: np.ndarray) -> tuple[IntArray, list[object]]:
    """Each cell's place among the distinct objects, and those. Most cells are one of a few objects.

    The bytes of an array of objects are their addresses, which are quicker to compare than the objects.
    """
    codes, addresses = pd.factorize(np.frombuffer(cells.tobytes(), np.intp))
    example = np.empty(len(addresses), np.intp)
    example[codes] = np.arange(len(cells))
    return codes, cells[example].tolist()


def _utf_8(values: list[object], language: str) -> tuple[bytes, IntArray]:
    """The values' text, end to end, and the size of each."""
    texts = [each if type(each) is str else _text(each, language) for each in values]
    whole = "".join(texts)
    encoded = whole.encode()
    measured: Iterable[Sized] = texts if len(encoded) == len(whole) else map(str.encode, texts)
    return encoded, np.fromiter(map(len, measured), np.int64, len(texts))


def storable(values: Any, kind: str, language: str) -> list[Any]:
    """One column as sqlite3 takes it. SQLite stores NaN as NULL."""
    if kind == "text":
        return [_text(value, language) or None for value in values]
    numbers = as_floats(values)
    return list(np.where(np.isinf(numbers), np.nan, numbers).tolist())


def _objects(values: Any) -> np.ndarray:
    return np.asarray(values, object) if hasattr(values, "dtype") else np.fromiter(values, object)


def as_floats(values: Any) -> np.ndarray:
    try:
        return np.asarray(values, dtype=float)
    except (TypeError, ValueError):  # for pd.NA; which of them depends on the version of pandas
        return pd.array(values, dtype="Float64").to_numpy(dtype=float, na_value=np.nan)


def _text(value: object, language: str) -> str:
    if isinstance(value, Text):
        return value.say(language)
    return "" if value is None or value is pd.NA or value != value else str(value)
