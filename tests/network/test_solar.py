"""The sun's day, judged by pvlib, whose solar position is NREL's algorithm and not our series."""

import numpy as np
import pandas as pd
import pvlib
import pytest
from hypothesis import given
from hypothesis import strategies as st

from network import solar
from network.solar import Site

SITES = {
    "Tapejara": Site(-28.07, -51.99),
    "Recife": Site(-8.05, -34.9),
    "Boa Vista": Site(2.82, -60.67, -4),
    "Rio Branco": Site(-9.97, -67.81, -5),
}


def working_days(hours):
    return hours.reshape(12, 3, 24)[:, 0]


def judged(site):
    """Light on level ground and on the tilted plane, by month and hour."""
    minutes = pd.to_timedelta(np.arange(2.5, 1440, 5) - 60 * site.utc_offset_h, unit="min")
    days = pd.DatetimeIndex([f"2023-{month}-15" for month in range(1, 13)], tz="UTC")
    times = days.repeat(len(minutes)) + np.tile(minutes, 12)
    sun = pvlib.solarposition.get_solarposition(times, site.latitude_deg, site.longitude_deg)
    ghi = pvlib.clearsky.haurwitz(sun["zenith"])["ghi"]
    dhi = solar.DIFFUSE_SHARE * ghi
    dni = (ghi - dhi) / np.cos(np.radians(sun["zenith"]))
    facing = (max(abs(site.latitude_deg), 10), 0 if site.latitude_deg < 0 else 180)
    plane = pvlib.irradiance.get_total_irradiance(
        *facing, sun["zenith"], sun["azimuth"], dni, ghi, dhi, albedo=0
    )["poa_global"]
    return (each.to_numpy().reshape(12, 24, -1).mean(axis=2) for each in (ghi, plane))


@pytest.mark.parametrize("name", SITES)
def test_both_days_agree_with_pvlib(name):
    ghi, plane = judged(SITES[name])
    average, clear = (working_days(day(SITES[name])) for day in (solar.average_day, solar.clear_day))
    assert average == pytest.approx(ghi / ghi.max(axis=1, keepdims=True), abs=0.01)
    assert clear == pytest.approx(0.85 * plane / 1e3, abs=0.01)


@given(st.floats(-34, 6), st.floats(-56, -34))
def test_anywhere_in_brazil_the_night_is_dark_and_noon_is_below_the_installed_power(latitude, longitude):
    site = Site(latitude, longitude)
    average, clear = working_days(solar.average_day(site)), working_days(solar.clear_day(site))
    assert (average.max(axis=1) == 1).all() and not average[:, [0, 1, 2, 3, 21, 22, 23]].any()
    assert ((clear.max(axis=1) > 0.7) & (clear.max(axis=1) < 1)).all()
