"""Where the feeder is under the sun, and where each of its customers stands."""

from __future__ import annotations

from functools import lru_cache
from statistics import multimode

import numpy as np
import shapely
from pyproj import Transformer
from pyproj.exceptions import ProjError

from bdgd_ingest.model.rows import LayerRows, as_filed, blank, looked_up
from bdgd_ingest.schema import FeederTables
from network.solar import Site

_BRAZIL_DEG = ((-34.0, 6.0), (-74.0, -32.0))  # latitudes, longitudes
# By the first two digits of IBGE's municipal code: RO, AC, AM, RR, MS and MT. The rest keep Brasília's time.
_UTC_OFFSET_H = {"11": -4.0, "12": -5.0, "13": -4.0, "14": -4.0, "50": -4.0, "51": -4.0}
_WESTERNMOST_OF_BRASILIA_TIME_DEG = -58.0


def site_of(tables: FeederTables) -> Site | None:
    """The middle of the MV network, to a tenth of a degree; None unless it is drawn in Brazil."""
    xy = shapely.get_coordinates(tables.columns("SSDMT")["geometry"])
    if tables.crs is None or not len(xy):
        return None
    try:
        longitude, latitude = _to_degrees(tables.crs).transform(*np.median(xy, axis=0))
    except ProjError:
        return None
    (south, north), (west, east) = _BRAZIL_DEG
    if not (south <= latitude <= north and west <= longitude <= east):
        return None
    states = multimode(str(code)[:2] for code in tables.columns("UNTRMT")["MUN"] if code)
    by_longitude_h = -3.0 if longitude > _WESTERNMOST_OF_BRASILIA_TIME_DEG else -4.0
    offset_h = _UTC_OFFSET_H.get(min(states), -3.0) if states else by_longitude_h
    return Site(round(float(latitude), 1), round(float(longitude), 1), offset_h)


@lru_cache(maxsize=8)
def _to_degrees(crs: str) -> Transformer:
    return Transformer.from_crs(crs, "EPSG:4674", always_xy=True)


def positioned(parts: list[LayerRows], tables: FeederTables) -> list[LayerRows]:
    """These rows with `x` and `y`: their own point, else their pole's, else NaN."""
    poles = as_filed(tables, "PONNOT")
    poles = poles.take(~blank(poles["COD_ID"]) & shapely.is_geometry(poles["geometry"]))
    pole_xy = np.vstack([_middles(poles["geometry"]), [np.nan, np.nan]])
    by_id = dict(zip(poles["COD_ID"].tolist(), range(len(poles)), strict=True))
    last = looked_up(poles["COD_ID"], by_id, -1.0).astype(int)
    pole_xy[last[(pole_xy[last] != pole_xy[:-1]).any(axis=1)]] = np.nan  # an id at two places tells nothing
    found = []
    for rows in parts:
        own, pole = (rows.columns.get(name, np.full(len(rows), None)) for name in ("geometry", "PN_CON"))
        xy, has_own = pole_xy[looked_up(pole, by_id, -1.0).astype(int)], shapely.is_geometry(own)
        xy[has_own] = _middles(own[has_own])
        found.append(rows.having(x=xy[:, 0], y=xy[:, 1]))
    return found


def _middles(shapes: np.ndarray) -> np.ndarray:
    bounds = shapely.bounds(shapes)
    return (bounds[:, :2] + bounds[:, 2:]) / 2
