"""The sun's day at a place, and what a solar plant makes of it, for the year's 864 hours.

The sun's position follows Spencer (1971) and the clear sky Haurwitz (1945), z being the zenith angle:

    cos z = sin φ sin δ + cos φ cos δ cos ω        GHI = 1098 cos z exp(−0.059 / cos z)  W/m²
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from network.arrays import FloatArray
from network.calendar import YEAR_SHAPE, hour_weights_h

_MID_MONTH_DAY = np.array([15, 46, 74, 105, 135, 166, 196, 227, 258, 288, 319, 349])
_SAMPLES_PER_HOUR = 12

# A clear day's plant (model-labelled): it faces the equator, tilted by the latitude.
LEAST_TILT_DEG = 10.0  # so that rain washes it
DIFFUSE_SHARE = 0.165  # of a clear sky's light (Erbs 1982)
KW_PER_KW_AT_FULL_SUN = 0.85  # at 1,000 W/m², after heat, wiring and the inverter


@dataclass(frozen=True)
class Site:
    latitude_deg: float  # north and east are positive
    longitude_deg: float
    utc_offset_h: float = -3.0  # of the clock that the load curves keep


BRASILIA = Site(-15.8, -47.9)  # stands in for a network that lies nowhere


@lru_cache(maxsize=64)
def average_day(site: Site) -> FloatArray:
    """The shape that a month's energy takes, (864,), with 1 at each month's highest hour.

    It is the light on level ground, as a town's roofs face every way.
    """
    shape = _hourly(_ghi_w_m2(_cos_zenith(site, site.latitude_deg)))
    return _year(shape / np.maximum(shape.max(axis=1, keepdims=True), 1e-12))


@lru_cache(maxsize=64)
def clear_day(site: Site) -> FloatArray:
    """kW for each kW installed, (864,), of a well-sited plant under a cloudless sky."""
    tilt_deg = np.copysign(max(abs(site.latitude_deg), LEAST_TILT_DEG), site.latitude_deg)
    cos_zenith = _cos_zenith(site, site.latitude_deg)
    # A plane tilted toward the equator is level ground at a latitude that much nearer to it.
    beam = _cos_zenith(site, site.latitude_deg - tilt_deg) / np.maximum(cos_zenith, 1e-9)
    sky = (1 + np.cos(np.radians(tilt_deg))) / 2
    on_plane_w_m2 = _ghi_w_m2(cos_zenith) * ((1 - DIFFUSE_SHARE) * beam + DIFFUSE_SHARE * sky)
    return _year(_hourly(np.minimum(KW_PER_KW_AT_FULL_SUN * on_plane_w_m2 / 1e3, 1.0)))


def monthly_shares(site: Site, year: int) -> FloatArray:
    """Each month's share of a solar plant's year, as the clear days' sun is shared."""
    clear_kwh = (clear_day(site) * hour_weights_h(year)).reshape(12, -1).sum(axis=1)
    return clear_kwh / clear_kwh.sum()


def _cos_zenith(site: Site, latitude_deg: float) -> FloatArray:
    """By month and moment of the day; 0 while the sun is down."""
    day = 2 * np.pi * (_MID_MONTH_DAY[:, None] - 1) / 365
    cos, sin = (np.array([wave(turns * day) for turns in (1, 2, 3)]) for wave in (np.cos, np.sin))
    declination = 0.006918 + np.tensordot((-0.399912, -0.006758, -0.002697), cos, 1)
    declination += np.tensordot((0.070257, 0.000907, 0.00148), sin, 1)
    time_lead = 0.0000075 + 0.001868 * cos[0] - 0.032077 * sin[0] - 0.014615 * cos[1] - 0.040849 * sin[1]
    clock_h = (np.arange(24 * _SAMPLES_PER_HOUR) + 0.5) / _SAMPLES_PER_HOUR
    hour_angle = np.radians(15 * (clock_h - 12 - site.utc_offset_h) + site.longitude_deg) + time_lead
    latitude = np.radians(latitude_deg)
    overhead = np.sin(latitude) * np.sin(declination)
    return np.maximum(overhead + np.cos(latitude) * np.cos(declination) * np.cos(hour_angle), 0.0)


def _ghi_w_m2(cos_zenith: FloatArray) -> FloatArray:
    return 1098 * cos_zenith * np.exp(-0.059 / np.maximum(cos_zenith, 1e-3))


def _hourly(samples: FloatArray) -> FloatArray:
    return samples.reshape(12, 24, _SAMPLES_PER_HOUR).mean(axis=2)


def _year(by_month_and_hour: FloatArray) -> FloatArray:
    hours = np.broadcast_to(by_month_and_hour[:, None].round(9), YEAR_SHAPE).flatten()
    hours.flags.writeable = False
    return hours
