"""A GeoPackage that a GIS has, or had, open: its latest edits lie in a journal beside it.

SQLite writes beside such a file even to read it, so a copy is read instead.
"""

from __future__ import annotations

import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

from bdgd_ingest import refusals

JOURNAL_ENDINGS = ("-wal", "-journal")

_WRITE_AHEAD = b"\2"  # byte 18 of the header
_ATTEMPTS = 3


def journals_of(path: Path) -> tuple[Path, ...]:
    """Those that hold anything."""
    real = path.resolve()
    beside = (real.with_name(real.name + ending) for ending in JOURNAL_ENDINGS)
    return tuple(journal for journal in beside if journal.is_file() and journal.stat().st_size)


def is_unsettled(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(19)[18:] == _WRITE_AHEAD or bool(journals_of(path))


def settled_copy(path: Path, shown: Path, folder: Path) -> Path:
    """A plain copy in `folder`, with every saved edit and no unfinished one."""
    copy = folder / "bdgd.gpkg"
    for _ in range(_ATTEMPTS):
        before = _state(path)
        try:
            for stale in folder.iterdir():
                stale.unlink()
            shutil.copyfile(path, copy)
            for journal in journals_of(path):
                shutil.copyfile(journal, f"{copy}-{journal.name.rpartition('-')[2]}")
        except FileNotFoundError:  # the GIS has just closed the file
            continue
        except OSError as error:
            raise refusals.unwritable(folder, error) from error
        if _state(path) == before:
            break
    else:
        raise refusals.BEING_WRITTEN(path=shown)
    try:
        with closing(sqlite3.connect(copy)) as database:
            database.execute("PRAGMA journal_mode = DELETE")
    except sqlite3.Error as error:
        raise refusals.DAMAGED(path=shown, reason=str(error)) from error
    return copy


def _state(path: Path) -> list[tuple[int, int]]:
    return [(found.st_size, found.st_mtime_ns) for found in map(Path.stat, (path, *journals_of(path)))]
