"""What was read of the user's tables, and what of them was not used."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from functools import lru_cache, wraps
from pathlib import Path
from typing import Any, TypeVar

import pandas as pd

from network.common.findings import Finding, Rule
from network.common.text import Text

Read = TypeVar("Read")

UNUSED = Rule("table_part_unused", "warning", Text("{what}"))
UNUSED_SHEETS = Text(
    "{place}: this sheet or layer was not read: {names}.",
    "{place}: these sheets or layers were not read: {names}.",
)
_MOST_TOLD = 10


@dataclass(frozen=True, eq=False)
class Reading:
    path: Path
    rows: pd.DataFrame  # by line
    notes: Sequence[Finding]  # on its columns and rows
    other_sheets: Sequence[str]


_gathering: ContextVar[list[Reading]] = ContextVar("readings")


@contextmanager
def gathered() -> Iterator[list[Reading]]:
    """The tables that are read inside the block."""
    readings: list[Reading] = []
    token = _gathering.set(readings)
    try:
        yield readings
    finally:
        _gathering.reset(token)
        record(readings)


def record(readings: Iterable[Reading]) -> None:
    known = _gathering.get([])
    known += [each for each in readings if each not in known]


def read_once(read: Callable[..., Read]) -> Callable[..., Read]:
    """For a function of files' paths: they are read again only when they change, not for every feeder."""

    @lru_cache(maxsize=6)
    def cached(paths: tuple[Any, ...], _stamps: object) -> tuple[Read, list[Reading]]:
        with gathered() as readings:
            return read(*paths), readings

    @wraps(read)
    def reader(*paths: Any) -> Read:
        value, readings = cached(paths, tuple(map(_stamp, paths)))
        record(readings)
        return value

    return reader


def _stamp(path: str | Path | None) -> object:
    try:
        status = Path(path or "").stat()
    except (OSError, ValueError, TypeError):
        return None  # it is no path, or reading it will say what is wrong
    return path and (status.st_ino, status.st_mtime_ns, status.st_size)


def some(names: Sequence[object]) -> str:
    return ", ".join([*map(str, names[:_MOST_TOLD]), *["…"] * (len(names) > _MOST_TOLD)])


def noted(wording: Text, place: Text | Path, names: Sequence[object], rule: Rule = UNUSED) -> list[Finding]:
    """One finding that lists these, if there are any."""
    where = f'"{place}"' if isinstance(place, Path) else place
    return (
        [rule.found(what=wording.format(place=where, count=len(names), names=some(names)))] if names else []
    )


def unused_parts(readings: Sequence[Reading]) -> list[Finding]:
    """A workbook's sheet is unused if none of the tables came from it."""
    notes = [note for each in readings for note in each.notes]
    for path in dict.fromkeys(each.path for each in readings):
        first, *others = (each.other_sheets for each in readings if each.path == path)
        notes += noted(UNUSED_SHEETS, path, [title for title in first if all(title in own for own in others)])
    return list({note.message.en: note for note in notes}.values())
