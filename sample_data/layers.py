"""Rows of BDGD layers drawn in metres on a plane, turned into tables in EPSG:4674 and into a GeoPackage."""

from __future__ import annotations

import calendar
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import shapely

Tables = dict[
    str, pd.DataFrame
]  # by layer name, as published: `UCBT_tab`; a GeoDataFrame where it has geometry

BASE_YEAR = 2023
HOURS_IN_MONTH = np.array([24 * calendar.monthrange(BASE_YEAR, month)[1] for month in range(1, 13)])
BLANK = " "  # how published files leave a text field empty


def numbered(prefix: str, values: Iterable[float]) -> dict[str, float]:
    """ENE_01, ENE_02, ... and the like."""
    return {f"{prefix}_{index:02d}": float(value) for index, value in enumerate(values, start=1)}


def point(place: complex) -> shapely.Point:
    return shapely.Point(place.real, place.imag)


def span(*places: complex) -> shapely.MultiLineString:
    return shapely.MultiLineString([[(place.real, place.imag) for place in places]])


class Layers:
    """Collects rows. A place is a complex number: metres east plus j metres north of the origin."""

    def __init__(self, origin_lon: float, origin_lat: float, description: str) -> None:
        self._plane = f"+proj=aeqd +lon_0={origin_lon} +lat_0={origin_lat} +ellps=GRS80"
        self.rows: dict[str, list[dict[str, Any]]] = defaultdict(list)
        last_day = f"31/12/{BASE_YEAR}"
        self.add("BASE", DIST=0, DAT_INC=f"01/01/{BASE_YEAR}", DAT_FNL=last_day, DESCR=description)

    def add(self, layer: str, **fields: Any) -> dict[str, Any]:
        self.rows[layer].append(fields)
        return fields

    def next_id(self, layer: str, prefix: str) -> str:
        return f"{prefix}{len(self.rows[layer]) + 1:03d}"

    def tables(self) -> Tables:
        return {layer: self._table(rows) for layer, rows in sorted(self.rows.items()) if rows}

    def _table(self, rows: list[dict[str, Any]]) -> pd.DataFrame:
        table = pd.DataFrame(rows)
        if "geometry" not in table:
            return table
        mapped = gpd.GeoDataFrame(table, crs=self._plane).to_crs(4674)
        # To the centimetre, so that every PROJ version gives the same file.
        rounded = shapely.transform(mapped.geometry.to_numpy(), lambda xy: xy.round(7))
        return gpd.GeoDataFrame(table.drop(columns="geometry"), geometry=rounded, crs=4674)


def write_geopackage(tables: Tables, path: Path) -> Path:
    """Write each table as a layer of a new GeoPackage, replacing any file at `path`."""
    path.unlink(missing_ok=True)
    # A fixed date keeps the bytes the same from one run to the next.
    pyogrio.set_gdal_config_options({"OGR_CURRENT_DATE": f"{BASE_YEAR}-12-31T00:00:00.000Z"})
    try:
        for layer, table in tables.items():
            pyogrio.write_dataframe(
                table,
                path,
                layer=layer,
                driver="GPKG",
                dataset_options={"VERSION": "1.3"},
                layer_options={"SPATIAL_INDEX": "NO"},
            )
    finally:
        pyogrio.set_gdal_config_options({"OGR_CURRENT_DATE": None})
    return path
