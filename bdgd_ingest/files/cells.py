"""Gives a stored column, in Arrow or numpy, the type that the schema declares for it."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import repeat
from typing import Any

import numpy as np
import pandas as pd

from bdgd_ingest.schema import Kind
from bdgd_ingest.user_tables import OR_WINDOWS, PADDING, as_text

Column = Any  # a numpy array, or a pyarrow one where that is installed
Batch = dict[str, Column]  # some rows of a layer, by column; `geometry` holds WKB

_NULLS = ("", "NULL", "<Null>", "<NULL>", "<Nulo>")
_BLANKS = {"text": frozenset(_NULLS), "key": frozenset((*_NULLS, "0")), "code": frozenset((*_NULLS, "0"))}


def is_arrow(column: Column) -> bool:
    return not isinstance(column, np.ndarray)


def is_numeric(column: Column) -> bool:
    if not is_arrow(column):
        return column.dtype.kind in "fiub"
    return str(column.type).startswith(("int", "uint", "float", "double", "bool", "decimal"))


def as_floats(column: Column) -> np.ndarray:
    if is_arrow(column):
        column = column.to_numpy(zero_copy_only=False)
    if column.dtype == np.float32:  # 0.38 kV must not become 0.3799999952
        codes, values = pd.factorize(column, use_na_sentinel=False)
        return values.astype(str).astype(float)[codes]
    return column.astype(float)


def distinct(column: Column) -> tuple[np.ndarray, list[Any]]:
    """A column's distinct values, and each row's place among them. Cleaning those few is cheap."""
    if not is_arrow(column):
        codes, values = pd.factorize(column)
        return np.where(codes < 0, len(values), codes), [*values.tolist(), None]
    encoded = column.dictionary_encode()
    codes = encoded.indices.fill_null(len(encoded.dictionary)).to_numpy()
    try:
        return codes, [*encoded.dictionary.to_pylist(), None]
    except UnicodeDecodeError:
        raw = encoded.dictionary.cast("binary").to_pylist()
        return codes, [*(value.decode("utf-8", OR_WINDOWS) for value in raw), None]


def clean(values: Sequence[Any], kind: Kind) -> list[str | None]:
    blanks = _BLANKS[kind]
    try:
        texts = list(map(str.strip, values, repeat(PADDING)))
    except TypeError:  # a number, or None
        texts = [value.strip(PADDING) if type(value) is str else as_text(value) for value in values]
    if kind == "code":
        return [None if text in blanks else text.upper() for text in texts]
    if blanks.isdisjoint(texts):
        return list(texts)
    return [None if text in blanks else text for text in texts]


def texts(column: Column, kind: Kind) -> np.ndarray:
    """Stripped text, None where blank."""
    codes, values = distinct(column)
    return objects(clean(values, kind))[codes]


def objects(values: Iterable[object]) -> np.ndarray:
    return np.fromiter(values, dtype=object)


def row_count(batch: Batch) -> int:
    return len(next(iter(batch.values())))


def text_column(batch: Batch, name: str, kind: Kind = "key") -> np.ndarray:
    return texts(batch[name], kind) if name in batch else np.full(row_count(batch), None)


def number_column(batch: Batch, name: str) -> np.ndarray:
    values = as_floats(batch[name]) if name in batch else np.full(row_count(batch), np.nan)
    return np.where(np.isfinite(values), values, np.nan)


def taken(batch: Batch, rows: np.ndarray) -> Batch:
    if len(rows) == row_count(batch) and (rows == np.arange(len(rows))).all():
        return batch
    return {name: column.take(rows) for name, column in batch.items()}
