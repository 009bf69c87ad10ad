"""Rows as bytes, laid out so that one feeder's rows are a slice, and its slices join end to end.

Rows are three blocks: their numbers (float64, row by row, the length of the geometry last), their text
(UTF-8, row by row, each cell ended by NUL) and their geometry (WKB).
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from importlib import import_module
from itertools import pairwise

import numpy as np
import pandas as pd
import shapely

from bdgd_ingest.files.cells import (
    Batch,
    Column,
    clean,
    distinct,
    is_arrow,
    number_column,
    objects,
    row_count,
)
from bdgd_ingest.schema import Columns, Layer
from bdgd_ingest.user_tables import OR_WINDOWS, as_text
from network.arrays import runs

Blocks = tuple[bytes, bytes, bytes]

_FEW_ROWS = 300  # too few to repay the search for repeated cells
_WIDEST = 100  # bytes in a cell, below which all of a column's cells are cut out at once
_FIRST_BYTES = np.array([256**count - 1 for count in range(9)], np.uint64)  # masks


@dataclass(frozen=True)
class RowFormat:
    layer: Layer
    columns: Sequence[str]
    has_geometry: bool

    @property
    def number_columns(self) -> list[str]:
        return [name for name in self.columns if self.layer.columns[name] == "number"]

    @property
    def text_columns(self) -> list[str]:
        return [name for name in self.columns if self.layer.columns[name] != "number"]

    def pack(self, batch: Batch, bounds: Sequence[int]) -> list[Blocks]:
        """The rows between each pair of neighbouring bounds."""
        rows = row_count(batch)
        shapes = [shape or b"" for shape in batch["geometry"]] if self.has_geometry else []
        lengths = np.fromiter(map(len, shapes), float, rows) if self.has_geometry else np.zeros(rows)
        numbers = np.column_stack([*(number_column(batch, name) for name in self.number_columns), lengths])
        blank = np.full(rows, None)
        text = _joined([batch.get(name, blank) for name in self.text_columns], bounds)
        return [
            (numbers[start:end].tobytes(), cells, b"".join(shapes[start:end]))
            for (start, end), cells in zip(pairwise(bounds), text, strict=True)
        ]

    def unpack(self, blocks: Blocks) -> Columns:
        numbers = np.frombuffer(blocks[0]).reshape(-1, len(self.number_columns) + 1)
        read = dict(zip(self.number_columns, numbers.T.copy(), strict=False))
        texts = _distinct_cells(blocks[1], len(numbers), len(self.text_columns))
        for name, (codes, values) in zip(self.text_columns, texts, strict=True):
            read[name] = objects(clean(values, self.layer.columns[name]))[codes]
        read = {name: read[name] for name in self.columns}
        if self.has_geometry:
            read["geometry"] = shapes_of(self._wkb(blocks))
        return read

    def cells(self, blocks: Blocks) -> Batch:
        """The text and the geometry as they were packed."""
        cells, names = objects(blocks[1].decode("utf-8", OR_WINDOWS).split("\0")[:-1]), self.text_columns
        batch = {name: cells[at :: len(names)] for at, name in enumerate(names)}
        return batch | ({"geometry": self._wkb(blocks)} if self.has_geometry else {})

    def _wkb(self, blocks: Blocks) -> np.ndarray:
        lengths = np.frombuffer(blocks[0]).reshape(-1, len(self.number_columns) + 1)[:, -1]
        ends = np.cumsum(lengths, dtype=np.int64).tolist()
        return objects(blocks[2][start:end] or None for start, end in pairwise([0, *ends]))


def _distinct_cells(text: bytes, rows: int, columns: int) -> Iterator[tuple[np.ndarray, list[str]]]:
    """As `distinct`, for each column of a block of text. Cells are compared as numbers of eight bytes, since
    making a string of every one would take twice as long."""
    if rows < _FEW_ROWS or not columns:
        cells = text.decode("utf-8", OR_WINDOWS).split("\0")[:-1]
        yield from ((np.arange(rows), cells[column::columns]) for column in range(columns))
        return
    letters = np.frombuffer(text + bytes(_WIDEST), np.uint8)
    ends = np.flatnonzero(letters[: len(text)] == 0)
    sizes = np.diff(ends, prepend=-1) - 1
    words = np.ndarray(len(text) + 1, "<u8", letters, strides=(1,))  # one from each byte on
    for start, size in zip(*(each.reshape(rows, -1).T.copy() for each in (ends - sizes, sizes)), strict=True):
        codes, found = pd.factorize(words[start] & _FIRST_BYTES[np.minimum(size, 8)])
        for offset in range(8, size.max(), 8):
            if len(found) > 0.9 * rows:  # ids, which seldom repeat
                codes = found = np.arange(rows)
                break
            word = words[start + np.minimum(offset, size)] & _FIRST_BYTES[np.clip(size - offset, 0, 8)]
            codes, found = pd.factorize(codes * rows + pd.factorize(word)[0])
        example = np.empty(len(found), np.int64)
        example[codes] = np.arange(rows)
        yield codes, _cells(letters, start[example], size[example])


def _cells(letters: np.ndarray, start: np.ndarray, size: np.ndarray) -> list[str]:
    if size.max() >= _WIDEST:
        places = zip(start.tolist(), (start + size).tolist(), strict=True)
        return [str(letters.data[first:last], "utf-8", OR_WINDOWS) for first, last in places]
    width = size.max() + 1
    boxes = runs(letters, width)[start].view(np.uint8).reshape(-1, width)
    cells = boxes if size.min() == size.max() else boxes[np.arange(width) <= size[:, None]]
    return cells.tobytes().decode("utf-8", OR_WINDOWS).split("\0")[:-1]


def shapes_of(wkb: Sequence[bytes | None] | np.ndarray) -> np.ndarray:
    """Flat shapes; None for one that is empty, unreadable or not at finite coordinates."""
    with np.errstate(invalid="ignore"):
        shapes = shapely.from_wkb(objects(list(wkb)), on_invalid="ignore")
        shapes[~np.isfinite(shapely.bounds(shapes)).all(axis=1)] = None
    return shapely.force_2d(shapes) if shapely.get_coordinate_dimension(shapes).max(initial=0) > 2 else shapes


def _as_strings(column: Column) -> np.ndarray:
    codes, values = distinct(column)
    return objects([as_text(value).replace("\0", "") for value in values])[codes]


def _joined(columns: Sequence[Column], bounds: Sequence[int]) -> list[bytes]:
    if not columns:
        return [b""] * (len(bounds) - 1)
    if not any(map(is_arrow, columns)):
        cells = np.column_stack([_as_strings(column) for column in columns])
        return [
            "\0".join([*cells[start:end].ravel().tolist(), ""]).encode("utf-8", "replace")
            for start, end in pairwise(bounds)
        ]
    # Arrow joins the cells without making a Python string of each, and lets other threads run meanwhile.
    arrow, compute = import_module("pyarrow"), import_module("pyarrow.compute")
    strings = [
        column if is_arrow(column) and column.type == "string" else arrow.array(_as_strings(column), "string")
        for column in columns
    ]
    rows = compute.binary_join_element_wise(*strings, "", "\0", null_handling="replace")
    _, offsets, data = rows.buffers()
    ends = np.frombuffer(offsets, np.int32)[list(bounds)].tolist()
    return [data[start:end].to_pybytes() for start, end in pairwise(ends)]
