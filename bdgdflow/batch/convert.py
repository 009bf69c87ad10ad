"""Some feeders of any source as a GeoPackage that is itself a source."""

from __future__ import annotations

import sqlite3
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from pathlib import Path

import numpy as np
import pyproj

from bdgd_ingest.convert import Extract, extracts
from bdgd_ingest.sources import open_source
from bdgdflow.common.progress import Progress, ProgressCallback
from bdgdflow.output import geopackage
from bdgdflow.output.spatial_index import SpatialIndex
from bdgdflow.output.target import check_target, explaining_storage_faults, replacing

_GEOMETRY_TYPES = {"line": "MULTILINESTRING", "point": "POINT", "polygon": "MULTIPOLYGON"}


def convert(
    source: str | Path,
    output: Path,
    *,
    feeders: Sequence[str] = (),
    substations: Sequence[str] = (),
    overwrite: bool = False,
    progress: ProgressCallback | None = None,
) -> None:
    with open_source(source) as opened, opened.quietly():
        for file in (opened.path, *opened.files):
            check_target(output, overwrite, file)
        ids = opened.select(feeders, substations)
        done, total = 0, sum(max(found.stored.rows, 0) for found in opened.layers.values())
        with (
            replacing(output) as draft,
            explaining_storage_faults(output),
            closing(geopackage.open_to_write(draft)) as database,
        ):
            geopackage.start(database)
            for extract in extracts(opened, ids if feeders or substations else None):
                for read in _write_layer(database, extract, geopackage.srs_id(opened.crs)):
                    done += read
                    if progress:
                        progress(Progress("read", min(done, total), total))
            if opened.crs:
                geopackage.set_crs(database, pyproj.CRS(opened.crs))
            database.commit()


def _write_layer(database: sqlite3.Connection, extract: Extract, srs: int) -> Iterator[int]:
    """Yields how many rows were read for each batch that it writes."""
    names = _distinct_names(extract.types)
    types = {name: kind.upper() for name, kind in zip(names, extract.types.values(), strict=True)}
    geopackage.create_layer(database, extract.name, "", types, _GEOMETRY_TYPES.get(extract.geometry or ""))
    index = SpatialIndex(database, extract.name) if extract.geometry else None
    written = 0
    for rows in extract.rows:
        fids = np.arange(len(rows.columns[0])) + written + 1
        written += len(fids)
        columns = {"fid": fids.tolist(), **dict(zip(names, rows.columns, strict=True))}
        if index and rows.geometry is not None:
            columns[geopackage.GEOMETRY], bounds = geopackage.encoded(rows.geometry, srs)
            index.add(fids, bounds)
        geopackage.insert(database, extract.name, list(columns), zip(*columns.values(), strict=True))
        yield rows.read
    if index:
        index.finish()


def _distinct_names(fields: Iterable[str]) -> list[str]:
    """SQLite ignores case in names, and a GeoPackage's table has a few of its own."""
    taken, names = {"fid", "id", geopackage.GEOMETRY}, []
    for name in fields:
        while name.lower() in taken:
            name += "_1"
        taken.add(name.lower())
        names.append(name)
    return names
