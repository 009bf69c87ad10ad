"""The GeoPackage 1.3 container (OGC 12-128r17), on Python's own sqlite3.

A result grows by one SQL copy per feeder and also holds styles and aliases. pyogrio and fiona can do
neither, so the few system tables that the format needs are written here, the same under both.
"""

from __future__ import annotations

import sqlite3
import struct
from collections.abc import Iterable, Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import pyproj
import shapely

GEOMETRY = "geom"
_APPLICATION_ID = 0x47504B47  # "GPKG"
_UNDEFINED_SRS, _CUSTOM_SRS = -1, 100_000
_ENVELOPE_BYTES = (0, 32, 48, 48, 64)
_MULTILINE_OF_ONE = struct.pack("<BII", 1, 5, 1)
_POINT = np.dtype([("header", "S13"), ("xy", "<f8", 2)])
_SPECIFICATION = "http://www.geopackage.org/spec130/"

_SYSTEM_TABLES = f"""
PRAGMA application_id = {_APPLICATION_ID};
PRAGMA user_version = 10300;
CREATE TABLE gpkg_spatial_ref_sys (
    srs_name TEXT NOT NULL, srs_id INTEGER NOT NULL PRIMARY KEY, organization TEXT NOT NULL,
    organization_coordsys_id INTEGER NOT NULL, definition TEXT NOT NULL, description TEXT);
INSERT INTO gpkg_spatial_ref_sys VALUES
    ('Undefined Cartesian SRS', -1, 'NONE', -1, 'undefined', NULL),
    ('Undefined geographic SRS', 0, 'NONE', 0, 'undefined', NULL);
CREATE TABLE gpkg_contents (
    table_name TEXT NOT NULL PRIMARY KEY, data_type TEXT NOT NULL, identifier TEXT UNIQUE,
    description TEXT DEFAULT '',
    last_change DATETIME NOT NULL DEFAULT (strftime('%Y-%m-%dT%H:%M:%fZ','now')),
    min_x DOUBLE, min_y DOUBLE, max_x DOUBLE, max_y DOUBLE,
    srs_id INTEGER REFERENCES gpkg_spatial_ref_sys(srs_id));
CREATE TABLE gpkg_geometry_columns (
    table_name TEXT NOT NULL UNIQUE REFERENCES gpkg_contents(table_name), column_name TEXT NOT NULL,
    geometry_type_name TEXT NOT NULL, srs_id INTEGER NOT NULL REFERENCES gpkg_spatial_ref_sys(srs_id),
    z TINYINT NOT NULL, m TINYINT NOT NULL, PRIMARY KEY (table_name, column_name));
CREATE TABLE gpkg_extensions (
    table_name TEXT, column_name TEXT, extension_name TEXT NOT NULL, definition TEXT NOT NULL,
    scope TEXT NOT NULL, UNIQUE (table_name, column_name, extension_name));
CREATE TABLE gpkg_data_columns (
    table_name TEXT NOT NULL, column_name TEXT NOT NULL, name TEXT, title TEXT, description TEXT,
    mime_type TEXT, constraint_name TEXT, PRIMARY KEY (table_name, column_name), UNIQUE (table_name, name));
CREATE TABLE gpkg_data_column_constraints (
    constraint_name TEXT NOT NULL, constraint_type TEXT NOT NULL, value TEXT, min NUMERIC,
    min_is_inclusive BOOLEAN, max NUMERIC, max_is_inclusive BOOLEAN, description TEXT,
    UNIQUE (constraint_name, constraint_type, value));
INSERT INTO gpkg_extensions
    SELECT name, NULL, 'gpkg_schema', '{_SPECIFICATION}#extension_schema', 'read-write'
    FROM sqlite_master WHERE name IN ('gpkg_data_columns', 'gpkg_data_column_constraints');
"""  # nosec B608


def quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def open_to_read(path: Path) -> sqlite3.Connection:
    # A network path's host must not become the URI's authority, which SQLite refuses.
    location = path.absolute().as_uri().removeprefix("file://")
    return sqlite3.connect(f"file://{'' if location.startswith('/') else '//'}{location}?mode=ro", uri=True)


def open_to_write(path: Path) -> sqlite3.Connection:
    """With no journal: the file is new, and takes its real name only once it is whole."""
    database = sqlite3.connect(path)
    database.execute("PRAGMA page_size = 16384")
    database.executescript("PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF; PRAGMA cache_size = -32000;")
    return database


def insert(database: sqlite3.Connection, table: str, columns: Sequence[str], rows: Iterable[Any]) -> None:
    names, marks = ", ".join(map(quoted, columns)), ", ".join("?" * len(columns))
    database.executemany(f"INSERT INTO {quoted(table)} ({names}) VALUES ({marks})", rows)  # nosec B608


def start(database: sqlite3.Connection) -> None:
    database.executescript(_SYSTEM_TABLES)
    _add_crs(database, pyproj.CRS.from_epsg(4326))


@lru_cache
def srs_id(crs: str | pyproj.CRS | None) -> int:
    return _UNDEFINED_SRS if crs is None else pyproj.CRS(crs).to_epsg() or _CUSTOM_SRS


def _add_crs(database: sqlite3.Connection, crs: pyproj.CRS) -> None:
    code = srs_id(crs)
    try:
        definition = crs.to_wkt("WKT1_GDAL")
    except pyproj.exceptions.CRSError:
        definition = crs.to_wkt()
    database.execute(
        "INSERT OR IGNORE INTO gpkg_spatial_ref_sys VALUES (?, ?, ?, ?, ?, NULL)",
        (crs.name, code, "NONE" if code == _CUSTOM_SRS else "EPSG", code, definition),
    )


def set_crs(database: sqlite3.Connection, crs: pyproj.CRS) -> None:
    _add_crs(database, crs)
    database.execute("UPDATE gpkg_geometry_columns SET srs_id = ?", (srs_id(crs),))
    database.execute("UPDATE gpkg_contents SET srs_id = ? WHERE data_type = 'features'", (srs_id(crs),))


def layer_crs(database: sqlite3.Connection, layer: str) -> str | None:
    organization, code, definition = database.execute(
        "SELECT organization, organization_coordsys_id, definition FROM gpkg_spatial_ref_sys "
        "JOIN gpkg_geometry_columns USING (srs_id) WHERE table_name = ?",
        (layer,),
    ).fetchone()
    if organization.upper() == "EPSG":
        return f"EPSG:{code}"
    return None if definition == "undefined" else definition


def create_layer(
    database: sqlite3.Connection, name: str, title: str, columns: dict[str, str], geometry: str | None = None
) -> None:
    """A table with these SQL column types, and a spatial index if it has a geometry type."""
    declared = {"fid": "INTEGER PRIMARY KEY AUTOINCREMENT NOT NULL"} if "id" not in columns else {}
    declared |= {GEOMETRY: geometry, **columns} if geometry else columns
    definitions = ", ".join(f"{quoted(column)} {kind}" for column, kind in declared.items())
    database.execute(f"CREATE TABLE {quoted(name)} ({definitions})")
    database.execute(
        "INSERT INTO gpkg_contents (table_name, data_type, identifier, description, srs_id) "
        "VALUES (?, ?, ?, ?, ?)",
        (name, "features" if geometry else "attributes", name, title, _UNDEFINED_SRS if geometry else None),
    )
    if geometry:
        database.execute(
            "INSERT INTO gpkg_geometry_columns VALUES (?, ?, ?, ?, 0, 0)",
            (name, GEOMETRY, geometry, _UNDEFINED_SRS),
        )
        database.execute(
            f"CREATE VIRTUAL TABLE {spatial_index(name)} USING rtree(id, minx, maxx, miny, maxy)"
        )
        database.execute(
            "INSERT INTO gpkg_extensions VALUES (?, ?, 'gpkg_rtree_index', ?, 'write-only')",
            (name, GEOMETRY, f"{_SPECIFICATION}#extension_rtree"),
        )


def spatial_index(layer: str) -> str:
    return quoted(f"rtree_{layer}_{GEOMETRY}")


def close_layer(database: sqlite3.Connection, name: str, extent: Sequence[float] | None) -> None:
    """Record a filled layer's extent, and add the triggers that keep its index true through later edits."""
    index, table = spatial_index(name), quoted(name)
    if extent:
        database.execute(
            "UPDATE gpkg_contents SET (min_x, max_x, min_y, max_y) = (?, ?, ?, ?) WHERE table_name = ?",
            (*extent, name),
        )
    new = f"NEW.{GEOMETRY}"
    present, absent = f"({new} NOTNULL AND NOT ST_IsEmpty({new}))", f"({new} ISNULL OR ST_IsEmpty({new}))"
    box = ", ".join(f"ST_{side}({new})" for side in ("MinX", "MaxX", "MinY", "MaxY"))
    add = f"INSERT OR REPLACE INTO {index} VALUES (NEW.fid, {box});"
    drop = f"DELETE FROM {index} WHERE id = OLD.fid;"  # nosec B608
    triggers = {
        "insert": ("INSERT", present, add),
        "update1": (f"UPDATE OF {GEOMETRY}", f"OLD.fid = NEW.fid AND {present}", add),
        "update2": (f"UPDATE OF {GEOMETRY}", f"OLD.fid = NEW.fid AND {absent}", drop),
        "update3": ("UPDATE", f"OLD.fid != NEW.fid AND {present}", drop + add),
        "update4": (
            "UPDATE",
            f"OLD.fid != NEW.fid AND {absent}",
            f"DELETE FROM {index} WHERE id IN (OLD.fid, NEW.fid);",  # nosec B608
        ),
        "delete": ("DELETE", f"OLD.{GEOMETRY} NOTNULL", drop),
    }
    for suffix, (event, condition, action) in triggers.items():
        trigger = quoted(f"rtree_{name}_{GEOMETRY}_{suffix}")
        database.execute(
            f"CREATE TRIGGER {trigger} AFTER {event} ON {table} WHEN {condition} BEGIN {action} END"
        )


def encoded(geometry: Any, srs: int) -> tuple[list[bytes | None], np.ndarray]:
    """The blobs and bounds of shapes, or of points given as x + iy.

    What is empty or not at finite coordinates is not drawn. A single line becomes a multi-line of one, so
    that a layer has one type.
    """
    header = b"GP\x00\x01" + struct.pack("<i", srs)
    if np.iscomplexobj(geometry):
        xy = np.column_stack([geometry.real, geometry.imag])
        points = np.empty(len(xy), _POINT)
        points["header"], points["xy"] = header + struct.pack("<BI", 1, 1), xy
        blobs = points.view(f"V{_POINT.itemsize}").astype(object)
        blobs[~np.isfinite(geometry)] = None
        return blobs.tolist(), np.hstack([xy, xy])
    shapes = np.array(geometry, dtype=object)
    bounds, blobs = shapely.bounds(shapes), np.full(len(shapes), None)
    is_drawn = np.isfinite(bounds).all(axis=1)
    headers = {False: header, True: header + _MULTILINE_OF_ONE}
    is_line = (shapely.get_type_id(shapes[is_drawn]) == shapely.GeometryType.LINESTRING).tolist()
    bodies = shapely.to_wkb(shapes[is_drawn], output_dimension=2, byte_order=1).tolist()
    blobs[is_drawn] = np.array(
        [headers[line] + body for body, line in zip(bodies, is_line, strict=True)], object
    )
    return blobs.tolist(), bounds


def decode(blobs: Iterable[object]) -> np.ndarray:
    bodies = [
        blob[8 + _ENVELOPE_BYTES[blob[3] >> 1 & 7] :] if isinstance(blob, bytes) else None for blob in blobs
    ]
    return shapely.from_wkb(np.array(bodies, dtype=object))
