"""Advice holds in every hour and against every limit. Each case is one that a look at the peak would miss."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings

import bdgdflow
from analysis.capacitors import place_capacitors
from analysis.switching import Backfeed, restorations
from analysis.works.check import Check
from analysis.works.hours import covering
from analysis.year import run_year
from bdgdflow.common.samples import town_path
from network import transformers
from network.builder import FeederBuilder
from network.edits import Edit, apply
from network.line_types import LineType
from network.regulators import STEP_PU
from network.substations import Substation, Substations, Supply
from network.ties import Neighbours
from tests.support.feeders import DAILY, OVERHEAD, SOLAR, built, head, random_steps, seeds
from tests.switching.networks import Pair
from tests.works.replay import broken, replayed

NOON, NIGHT = (np.where(np.arange(24) == hour, 1.0, 0.1) for hour in (12, 20))
WIRE = LineType.from_sequence("w", 0.5 + 0.4j, 0.5 + 0.4j, ampacity_a=400)


def with_solar(builder, bus, kw):
    """A plant whose filed year shows a quarter of its size."""
    feeder = builder.generator(bus, kw / 4, curve=SOLAR).build()
    is_plant = feeder.demand.is_generator
    table = feeder.demand.table.assign(solar=is_plant, installed_kw=np.where(is_plant, kw, np.nan))
    return feeder.with_demand(replace(feeder.demand, table=table))


def ring(far_km=1.0, link=None, voltage_pu=1.0):
    """The feeder peaks at night, at the source. The part beyond S2 can be fed by the arm and the tie T."""
    builder = FeederBuilder("ring", "n0", 13.8, voltage_pu=voltage_pu).load("n0", 9000, curve=NIGHT)
    builder.switch("n0", "x", name="SX", kind="fuse", fuse_link=link).line("x", "y", WIRE, far_km)
    builder.switch("n0", "m1", name="S1").line("m1", "n1", WIRE, 1).switch("n1", "m2", name="S2")
    return builder.line("m2", "n2", WIRE, 1).switch("y", "n2", closed=False, name="T")


def restoration(feeder):
    return next(
        each for each in restorations(Backfeed(feeder, Neighbours.alone(feeder))) if each.switch == "S1"
    )


def test_a_restoration_is_judged_when_the_restored_part_peaks():
    # 2 MW over 9.5 ohms drop over 10 % at noon, and 1 % at the feeder's peak.
    assert restoration(ring(19).load("n2", 2000, curve=NOON).build()).obstacle == "undervoltage"
    (verdict,) = restoration(ring(9).load("n2", 2000, curve=NOON).build()).verdicts
    assert verdict.meets_limits and verdict.v_min_pu == pytest.approx(0.95, abs=0.001)


def test_a_restoration_is_judged_by_a_link_off_the_peak():
    plan = restoration(ring(link="40K").load("n2", 2000, curve=NOON).build())  # 84 A
    assert (plan.obstacle, plan.element) == ("overload", "SX")


@pytest.mark.parametrize(
    ("options", "obstacle"),
    [({"far_km": 9, "voltage_pu": 1.02}, "overvoltage"), ({"link": "40K"}, "overload")],
)
def test_a_restoration_is_judged_on_a_clear_day(options, obstacle):
    def with_plant(kw):
        return with_solar(ring(**options).load("n2", 10), "n2", kw)

    assert restoration(with_plant(2500)).obstacle == obstacle
    assert restoration(with_plant(625)).obstacle is None


@pytest.mark.parametrize(
    ("feeders", "rating_mva", "obstacle"), [("B", 0.1, "substation"), ("B", 1, None), ("AB", 0.1, None)]
)
def test_a_transfer_must_fit_the_substation_transformer_that_it_goes_to(feeders, rating_mva, obstacle):
    network = Pair().network()  # each feeder peaks near 80 kVA
    supply = Supply(Substations((Substation("SE", ("TR",), rating_mva, tuple(feeders)),)), network.feeder)
    around = replace(network.neighbours("A"), supply=supply)
    *_, whole = Backfeed(network.feeder("A"), around).transfers()
    assert whole.verdict.obstacle == obstacle
    check, after = Check(), around.edited(whole.edits)
    strains = ([check.strain(each.feeder(name)) for name in "AB"] for each in (around, after))
    assert [each.limit for each in check.breaches(*strains, trades_lv=True, supply=supply)] == [
        obstacle
    ] * bool(obstacle)


def test_an_open_point_does_not_move_a_plant_into_overvoltage():
    def said(kw):
        """S1's arm is loaded all day, so the load beyond S2 loses less on the other, but the plant rises."""
        builder = ring(3, voltage_pu=1.045).load("n1", 6000).load("n2", 1200, curve=NIGHT + 0.4)
        result = bdgdflow.run(with_solar(builder, "n2", kw), studies="switching", language="en")
        return result.feeders.at[0, "open_points"]

    assert said(400).startswith("To save") and said(2500).startswith("Leave")


def test_a_change_may_not_leave_the_banks_leading():
    feeder = ring().capacitor("n1", 300).load("n2", 1000, 400).build()
    check = Check()
    (breach,) = check.breaches([check.strain(feeder)], [check.strain(apply(feeder, [Edit("open", "S2")]))])
    assert (breach.limit, breach.value, breach.before) == ("leading", 8784, 0)


def units(*sizes_kva, voltage_pu=1.0):
    builder = head(voltage_pu=voltage_pu).line("s", "m", OVERHEAD, 0.1).load("m", 900, curve=NIGHT)
    for number, kva in enumerate(sizes_kva):
        builder.transformer(
            "m", f"t{number}", transformers.three_phase(kva, 13.8, 0.38, 1.5, 3.2), name=f"T{number}"
        )
    return builder


def remedy(feeder):
    (row,) = bdgdflow.run(feeder, studies="replacement", language="en").transformer_plan.itertuples()
    return row


def test_a_winding_is_judged_in_its_own_worst_hour():
    builder = units(45).load("t0", 24, curve=NIGHT)
    for _ in range(3):
        builder.load("t0", 7, phases="A", curve=NOON)
    row = remedy(builder.build())
    assert row.action == "balance" and row.after_winding_loading_pct < 100
    assert row.winding_loading_pct == pytest.approx(100 * 21.8 / 15 / 0.975, rel=0.01)


def test_phase_moves_that_leave_a_grave_winding_overloaded_come_with_a_larger_unit():
    row = remedy(units(45).load("t0", 16, phases="A").load("t0", 6, phases="A").build())
    assert (row.action, row.recommended_kva) == ("replace", 75)


def test_a_donor_must_hold_its_plant_on_a_clear_day():
    def with_plant(kw):
        return with_solar(units(45, 75).load("t0", 55, curve=DAILY).load("t1", 10, curve=DAILY), "t1", kw)

    assert [remedy(with_plant(kw)).action for kw in (30, 75)] == ["swap", "replace"]


def test_a_new_unit_holds_its_own_plant_on_a_clear_day():
    assert remedy(with_solar(units(45).load("t0", 50, curve=NIGHT), "t0", 110)).recommended_kva == 112.5


def test_a_swap_may_not_take_the_donor_s_consumers_out_of_their_band():
    def action(km):
        builder = units(45, 75).load("t0", 55, curve=DAILY).line("t1", "far", OVERHEAD, km)
        return remedy(builder.load("far", 30, 12, curve=NOON).build()).action

    assert [action(0.1), action(0.6)] == ["swap", "replace"]


def test_a_bank_is_off_when_a_clear_day_would_take_it_over_the_limit():
    def hours_on(kw):
        builder = head(voltage_pu=1.04).line("s", "m", OVERHEAD, 8).load("m", 1500, 1500)
        feeder = with_solar(builder, "m", kw)
        banks = place_capacitors(feeder).banks
        check, after = Check(), apply(feeder, [each.edit(feeder) for each in banks])
        assert not check.breaches([check.strain(feeder)], [check.strain(after)])
        return min(np.mean(each.on) for each in banks)

    assert hours_on(100) == 1 > hours_on(4700)


def test_what_is_beyond_a_limit_may_stay_so_but_may_not_get_worse():
    def strain(kw):
        return Check().strain(head().line("s", "m", OVERHEAD, 1, name="L").load("m", kw, curve=NOON).build())

    today = strain(5000)  # 105 %
    assert not Check().breaches([today], [strain(5020)])
    (breach,) = Check().breaches([today], [strain(5200)])
    assert breach.said.en == "line L reaches 110 % in month 1, day type DU, at 12 h"


@settings(max_examples=5)
@given(seeds)
def test_the_strain_is_that_of_the_year_and_the_critical_hours_find_its_transformers_peaks(seed):
    feeder, check = built(random_steps(seed)), Check()
    year, strain = run_year(feeder), check.strain(feeder)
    for limit, table in (
        ("line", year.lines),
        ("transformer", year.transformers),
        ("regulator", year.regulators),
    ):
        np.testing.assert_allclose(strain.of(limit, len(table))["value"], table["loading_pct"], atol=0.01)
    few = check.strain(feeder, check.critical_hours(feeder)).of("transformer", len(feeder.transformers))
    np.testing.assert_allclose(few["value"], year.transformers["loading_pct"], rtol=0.03, atol=0.01)


def test_covering_takes_the_most_useful_column_first():
    assert covering(np.array([[1, 1, 0], [0, 1, 0], [0, 0, 1], [0, 0, 0]], dtype=bool)) == [1, 2]


def test_the_hardest_advice_of_the_town_holds_over_the_year():
    found, _ = replayed(town_path(), most=1)
    assert found["advice"].str.split().str[0].nunique() >= 2
    assert found["advice"].str.endswith("(marginal)").any() and broken(found).empty


def test_the_hardest_restorations_of_eflul_hold_when_they_are_replayed_over_the_year(eflul_path):
    given = ["network.lv=lumped", "switching.max_exchanges=0"]
    found, _ = replayed(eflul_path, 2, ["003"], given, "switching")
    assert len(found) >= 2 and broken(found).empty
    lowest = found.groupby("advice")[["claimed_pu", "v_min_pu"]].min()
    assert (lowest["claimed_pu"] - lowest["v_min_pu"]).abs().max() < STEP_PU
