from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings

from analysis.connection.trial import BaseYear, Trial
from analysis.hosting.capacity import capacity
from analysis.hosting.scenario import Profile, background
from analysis.hosting.settings import HostingSettings
from analysis.plants import PlantSettings
from network.line_types import LineType
from network.solar import clear_day
from tests.hosting.bisection import compare, spread
from tests.support.feeders import CABLE, DELTA_WYE, OVERHEAD, SOLAR, head, random_feeders
from tests.support.real import EFLUL, MUX, real_feeder

FLAT = HostingSettings(shape="flat", most_kw=50_000)
RESISTOR = LineType.from_sequence("resistor", 1 + 0j, 1 + 0j, ampacity_a=100)


def plant_at(feeder, rules=FLAT):
    return capacity(feeder, Profile.plant(feeder, rules), rules)


def test_two_buses_have_their_closed_forms():
    """Through a resistance, P = V (V − V₀) / R."""
    feeder = head().line("s", "a", RESISTOR, 10).build()
    plant, load = plant_at(feeder), capacity(feeder, Profile.load(1.0), FLAT)
    base_kw = 13.8**2 * 1e3 / 10
    assert plant.limits["voltage"].kw[1] == pytest.approx(1.05 * 0.05 * base_kw, rel=1e-3)
    assert plant.limits["step"].kw[1] == pytest.approx(1.03 * 0.03 * base_kw, rel=1e-3)
    assert plant.limits["thermal"].kw[1] == pytest.approx(3 * (13.8 / np.sqrt(3) + 1) * 100, rel=1e-3)
    assert (plant.whole.kw[1], plant.binding[1]) == (0, "reverse")
    assert load.whole.kw[1] == pytest.approx(0.93 * 0.07 * base_kw, rel=1e-3)


def test_a_voltage_that_is_high_already_may_rise_by_the_allowance():
    feeder = head(voltage_pu=1.06).line("s", "a", RESISTOR, 10).build()
    assert plant_at(feeder).limits["voltage"].kw[1] == pytest.approx(1.065 * 0.005 * 13.8**2 * 100, rel=1e-3)


@pytest.mark.parametrize(("own", "room_kw", "place"), [(True, 20, "t"), (False, 520, "s")])
def test_only_the_distributors_transformer_must_not_reverse(own, room_kw, place):
    builder = head().line("s", "a", OVERHEAD, 0.1).transformer("a", "t", DELTA_WYE, own=own)
    feeder = builder.load("t", 20).load("a", 500).build()
    rules = HostingSettings()
    reverse, secondary = plant_at(feeder, rules).limits["reverse"], feeder.node("t")
    expected_kw = room_kw / clear_day(feeder.demand.site).max()
    assert reverse.kw[secondary] == pytest.approx(min(expected_kw, 150), rel=1e-3)
    assert reverse.node[secondary] == (feeder.node(place) if own else -1)


def test_on_clear_days_plants_are_gross_and_their_owners_use_the_difference():
    feeder = head().line("s", "a", OVERHEAD, 1).load("a", 2, 1).generator("a", 3, curve=SOLAR).build()
    table = feeder.demand.table.assign(solar=[False, True], owner=[-1, 0], installed_kw=[np.nan, 10])
    feeder = replace(feeder, demand=replace(feeder.demand, table=table))
    filed_kwh, clear = (
        feeder.demand.energy_kwh().sum(axis=1),
        background(feeder, "plant", PlantSettings(), []),
    )
    assert clear.demand.energy_kwh()[0].sum() == pytest.approx(filed_kwh[0] + 14_000 - filed_kwh[1])
    assert clear.demand.total_kw(clear.demand.is_generator) == pytest.approx(
        10 * clear_day(feeder.demand.site)
    )


def test_a_circuit_that_collapses_has_no_figure_and_spares_the_others():
    builder = head().line("s", "a", OVERHEAD, 1).transformer("a", "t", DELTA_WYE).line("t", "u", CABLE, 1)
    feeder = builder.load("u", 500).load("a", 300).build()
    found = plant_at(feeder)
    assert np.isnan(found.whole.kw[feeder.node("u")])
    assert found.whole.kw[feeder.node("a")] == pytest.approx(300, rel=0.01)


def assert_real_years_agree(feeder, profile, found, buses):
    before = BaseYear(feeder, profile)
    before.has_regulators = False  # the map holds their taps
    for bus in buses:
        kw, mask = found.whole.kw[bus], int(feeder.buses["phases"][bus])
        if kw > 0:
            assert Trial(before, profile.at(bus, mask, 0.95 * kw)).passes
        if found.binding[bus] != "none":
            breaches = Trial(before, profile.at(bus, mask, max(1.1 * kw, 0.1))).breaches
            largest_kw = {each.limit: each.largest_kw for each in breaches}
            assert largest_kw[found.binding[bus]] == pytest.approx(kw, rel=0.05, abs=0.01)


@settings(max_examples=4)
@given(random_feeders)
def test_real_years_pass_just_under_the_figure_and_fail_just_over_it_for_its_reason(feeder):
    for profile, rules in (
        (Profile.plant(feeder, HostingSettings()), HostingSettings()),
        (Profile.load(0.92), None),
    ):
        assert_real_years_agree(feeder, profile, capacity(feeder, profile, rules), [feeder.node_count - 1])


@pytest.mark.parametrize("kind", ["plant", "load"])
def test_every_limit_agrees_with_bisection_in_opendss_on_a_real_feeder(shared, kind):
    feeder = real_feeder(EFLUL, "002")
    profile = Profile.plant(feeder, HostingSettings()) if kind == "plant" else Profile.load(0.92)
    feeder, buses = background(feeder, kind, PlantSettings(), []), spread(feeder, 6)
    found = capacity(feeder, profile)
    table, _ = compare(feeder, profile, found, buses)
    assert table["close"].all()
    assert (~table["open"]).sum() > len(buses)
    assert_real_years_agree(feeder, profile, found, buses[:2])


def test_a_short_single_phase_lateral_is_corrected_among_many_three_phase_buses(shared):
    feeder = background(real_feeder(MUX, "2_TAP2_1"), "plant", PlantSettings(), [])
    profile = Profile.plant(feeder, HostingSettings())
    assert_real_years_agree(feeder, profile, capacity(feeder, profile), [feeder.node("1CF101")])
