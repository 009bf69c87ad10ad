"""Metres on the ground, from coordinates in any reference system."""

from functools import lru_cache

import numpy as np
import shapely
from pyproj import CRS

from network.arrays import FloatArray

_METRES_PER_DEGREE = 111_000.0  # good to 0.5 % anywhere in Brazil


def drawn_length_m(geometry: np.ndarray, crs: str | None) -> FloatArray:
    """NaN where nothing is drawn."""
    xy, owner = shapely.get_coordinates(geometry, return_index=True)
    step = np.flatnonzero(owner[1:] == owner[:-1])
    metres = np.bincount(owner[step], distances_m(xy[step], xy[step + 1], crs), len(geometry))
    # Jumps between the parts of a multi-line are not drawn, so scale by the true length in map units.
    walked = np.bincount(owner[step], np.hypot(*(xy[step + 1] - xy[step]).T), len(geometry))
    return metres * shapely.length(geometry) / np.where(walked > 0, walked, np.nan)


def distances_m(one: FloatArray, other: FloatArray, crs: str | None) -> FloatArray:
    east, north = (other - one).T
    metres_per_unit = np.nan if crs is None else _metres_per_unit(crs)
    if metres_per_unit is None:
        return np.hypot(east * np.cos(np.radians(one[:, 1])), north) * _METRES_PER_DEGREE
    return np.hypot(east, north) * metres_per_unit


def squares_around(xy: FloatArray, metres: float, crs: str | None) -> np.ndarray:
    """One for each point, that holds all within so many metres of it."""
    xy = np.where(np.isfinite(xy), xy, np.nan)  # which has no square
    metres_per_unit = distances_m(xy, xy + np.array([1e-3, 0]), crs) / 1e-3
    half = 1.05 * metres / np.nan_to_num(metres_per_unit, nan=1.0)[:, None]
    return shapely.box(*(xy - half).T, *(xy + half).T)


@lru_cache(maxsize=8)
def _metres_per_unit(crs: str) -> float | None:
    """None for degrees."""
    parsed = CRS.from_user_input(crs)
    if parsed.is_geographic:
        return None
    return parsed.axis_info[0].unit_conversion_factor if parsed.axis_info else 1.0
