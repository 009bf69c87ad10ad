"""Where the feeder is under the sun, and where each of its customers stands."""

from __future__ import annotations

from functools import lru_cache

import numpy as np
import shapely
from pyproj import Transformer
from pyproj.exceptions import ProjError

from bdgd_ingest.model.rows import LayerRows, blank, looked_up
from bdgd_ingest.schema import FeederTables
from network.solar import Site

_BRAZIL_DEG = ((-34.0, 6.0), (-74.0, -32.0))  # latitudes, longitudes
# By the first two digits of IBGE's municipal code: RO, AC, AM, RR, MS and MT. The rest keep Brasília's time.
_UTC_OFFSET_H = {"11": -4.0, "12": -5.0, "13": -4.0, "14": -4.0, "50": -4.0, "51": -4.0}
_WESTERNMOST_OF_BRASILIA_TIME_DEG = -58.0


def site_of(tables: FeederTables) -> Site | None:
    """The middle of the MV network, to a tenth of a degree; None unless it is drawn in Brazil."""
    xy = shapely.get_coordinates(tables["SSDMT"]["geometry"].dropna().to_numpy(dtype=object))
    if tables.crs is None or not len(xy):
        return None
    try:
        longitude, latitude = _to_degrees(tables.crs).transform(*np.median(xy, axis=0))
    except ProjError:
        return None
    (south, north), (west, east) = _BRAZIL_DEG
    if not (south <= latitude <= north and west <= longitude <= east):
        return None
    states = tables["UNTRMT"]["MUN"].dropna().astype(str).str[:2].mode()
    by_longitude_h = -3.0 if longitude > _WESTERNMOST_OF_BRASILIA_TIME_DEG else -4.0
    offset_h = _UTC_OFFSET_H.get(states.iloc[0], -3.0) if len(states) else by_longitude_h
    return Site(round(float(latitude), 1), round(float(longitude), 1), offset_h)


@lru_cache(maxsize=8)
def _to_degrees(crs: str) -> Transformer:
    return Transformer.from_crs(crs, "EPSG:4674", always_xy=True)


def positioned(parts: list[LayerRows], tables: FeederTables) -> list[LayerRows]:
    """These rows with `x` and `y`: their own point, else their pole's, else NaN."""
    poles = tables["PONNOT"].dropna(subset=["COD_ID", "geometry"])
    shapes = poles["geometry"].to_numpy(dtype=object)
    # An id that stands at two places tells nothing.
    places = poles.assign(place=shapely.to_wkb(shapes)).drop_duplicates(["COD_ID", "place"])
    places = places.drop_duplicates("COD_ID", keep=False)
    by_id = dict(zip(places["COD_ID"].tolist(), places["geometry"].tolist(), strict=True))
    found = []
    for rows in parts:
        own, pole = (rows.columns.get(name, np.full(len(rows), None)) for name in ("geometry", "PN_CON"))
        bounds = shapely.bounds(np.where(blank(own), looked_up(pole, by_id), own)).reshape(-1, 2, 2)
        x, y = bounds.mean(axis=1).T
        found.append(rows.having(x=x, y=y))
    return found
