from datetime import date

import numpy as np
import pytest

from network import transformers
from network.calendar import Hour, day_counts, hour_weights_h, national_holidays
from network.common.errors import InputError
from network.common.text import Text
from network.demand import kw_from_energy
from network.line_types import LineType, carson_zero_sequence_ohm_km
from tests.support.feeders import DELTA_WYE, head

FOOT_M, MILE_KM = 0.3048, 1.609344


def test_carson_gives_the_ieee_4_node_feeders_published_matrix():
    positions_ft = [(0, 28), (2.5, 28), (7, 28), (4, 24)]
    line = LineType.from_geometry(
        "4-wire",
        np.array([0.306, 0.306, 0.306, 0.592]) / MILE_KM,
        np.array([0.0244, 0.0244, 0.0244, 0.00814]) * FOOT_M,
        np.array(positions_ft) * FOOT_M,
    )
    published_ohm_mile = [0.4576 + 1.0780j, 0.1559 + 0.5017j, 0.1535 + 0.3849j]
    np.testing.assert_allclose(line.z_ohm_km[0] * MILE_KM, published_ohm_mile, atol=2e-4)


@pytest.mark.parametrize("with_neutral", [False, True])
def test_zero_sequence_from_spacings_equals_that_of_the_full_geometry(with_neutral):
    radius_m = 0.6
    positions = [(radius_m * np.cos(angle), radius_m * np.sin(angle)) for angle in np.radians([0, 120, 240])]
    z = LineType.from_geometry("", 0.5, 0.004, positions + [(0, 0)] * with_neutral).z_ohm_km
    neutral_m = radius_m if with_neutral else None
    estimate = carson_zero_sequence_ohm_km(z[0, 0] - z[0, 1], radius_m * np.sqrt(3), neutral_m)
    assert estimate == pytest.approx(z[0, 0] + 2 * z[0, 1], rel=1e-9)


def test_a_delta_wye_secondary_lags_by_30_degrees():
    nominal_v = head().transformer("s", "x", DELTA_WYE).build().nominal_v[1]
    np.testing.assert_allclose(np.abs(nominal_v), 380 / np.sqrt(3))
    np.testing.assert_allclose(np.angle(nominal_v, deg=True), [-30, -150, 90])


@pytest.mark.parametrize("others", [("BC",), ("CA",), ("BC", "CA")])
def test_a_delta_bank_has_a_high_leg_and_equal_line_voltages(others):
    lighting = transformers.single_phase(50, 13.8, 0.24, 1.5, 2, primary="AB", secondary="AB")
    power = [transformers.single_phase(25, 13.8, 0.24, 1.5, 2, primary=ends) for ends in others]
    nominal_v = head().transformer("s", "x", transformers.delta_bank(lighting, power)).build().nominal_v[1]
    np.testing.assert_allclose(np.abs(nominal_v), [120, 120, 120 * np.sqrt(3)])
    np.testing.assert_allclose(np.abs(nominal_v - np.roll(nominal_v, 1)), 240)


def test_a_closed_bank_on_an_earthed_wye_is_refused():
    units = [
        transformers.single_phase(25, 7.97, 0.24, 1.5, 2, primary=phase, secondary="AB") for phase in "ABC"
    ]
    with pytest.raises(InputError, match="AN"):
        transformers.delta_bank(units[0], units[1:])


def test_the_calendar_counts_holidays_as_sundays():
    assert {date(2024, 2, 13), date(2024, 3, 29), date(2024, 5, 30), date(2024, 11, 20)} < national_holidays(
        2024
    )
    assert date(2023, 11, 20) not in national_holidays(2023)
    assert day_counts(2024)[10].tolist() == [19, 4, 7]  # the 2nd is a Saturday
    assert (hour_weights_h(2024).sum(), hour_weights_h(2023).sum()) == (8784, 8760)
    assert all(Hour.at(position).position == position for position in range(864))


def test_energy_keeps_the_difference_between_weekdays_and_weekends():
    curves = np.ones((1, 12, 3, 24)) * np.array([2, 1, 1])[:, None]
    kw = kw_from_energy(np.full((1, 12), 1000.0), curves, np.array([0]), 2024)
    assert kw[0, 10] == pytest.approx(1000 / (24 * (19 * 2 + 11)))


def test_portuguese_gets_decimal_commas_and_users_text_stays_text():
    text = Text("{name}: {kw:,.1f}").format(name="{x}.1", kw=np.float64(1234.5))
    assert (text.pt, text.en) == ("{x}.1: 1.234,5", "{x}.1: 1,234.5")
