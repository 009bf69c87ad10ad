"""The optimised advice: its measure, its optimum, its hard limits, and what it leaves alone."""

from itertools import product
from math import sqrt

import numpy as np
import pytest
from hypothesis import given, settings

import bdgdflow
from analysis.faults import fault_levels
from analysis.flow import load_flow
from analysis.protection import optimise_links
from analysis.protection.exposure import FaultRates, fault_cases
from analysis.protection.selectivity import Selectivity
from analysis.protection.study import study_protection
from bdgdflow.base.study import known_values
from bdgdflow.common.samples import town_path
from bdgdflow.report.composer import Composer
from bdgdflow.studies.protection import report
from network import transformers
from network.builder import FeederBuilder
from network.line_types import LineType
from tests.protection.monte_carlo import against_the_year, compared
from tests.protection.tables import said, tree
from tests.protection.test_charts import words
from tests.support.feeders import DAILY, DELTA_WYE, OVERHEAD, head, seeds

UNITS = "cod_id,phase_pickup_a,phase_curve,phase_dial,earth_pickup_a,earth_curve,earth_dial"
NOON = np.arange(24) == 12
TODAY = {"works.horizon_years": 0}  # so that the installed and the recommended carry the same load


@pytest.fixture
def advise(study):
    return lambda *arguments, **options: study(*arguments, **{"method": "optimised"} | options)


@pytest.fixture(scope="module")
def town():
    return bdgdflow.run(town_path(), overrides=TODAY, language="en"), [
        bdgdflow.load_feeder(town_path(), f"VEX0{n}") for n in (1, 2)
    ]


@pytest.fixture(scope="module")
def mux(mux_path):
    feeder = bdgdflow.load_feeder(mux_path, "1_TAP2_1")
    return bdgdflow.run(feeder, overrides=TODAY, language="en"), feeder


def lateral(link, others=100, behind=1, km=2.0):
    """A fuse 3 km from the breaker, with consumers on the trunk and beyond it."""
    builder = head(fault_3ph_mva=100).switch("s", "a", kind="breaker", name="CB").line("a", "b", OVERHEAD, 3)
    builder.switch("b", "c", kind="fuse", fuse_link=link, name="F").line("c", "d", OVERHEAD, km)
    for bus in "b" * others + "d" * behind:
        builder.load(bus, 10, curve=DAILY)
    return builder


def work(result):
    return result.layer("protection_work").set_index("device")


def test_the_measure_by_hand(advise):
    # 40K never melts at the 78 A of a fault through 100 Ω: 5 % of the 80 % that are to earth.
    result = advise(lateral("40K", others=400))
    feeder, fuse = result.feeders.iloc[0], tree(result).loc["F"]
    assert (fuse["selective_pct"], fuse["also_opens"]) == (pytest.approx(96), "CB")
    assert feeder["selective_pct"] == pytest.approx(100 - 4 * 2 / 5)
    assert feeder["excess_interruptions"] == pytest.approx(0.2 * 2 * 0.04 * 400)
    assert (fuse["recommended_link"], feeder["recommended_excess_interruptions"]) == ("25K", pytest.approx(0))
    assert work(result).loc["F", ["category", "spared_interruptions"]].tolist() == [
        "gain",
        pytest.approx(6.4),
    ]
    assert "CB also opens for faults of about 78 A" in work(result).loc["F", "reason"]
    assert "from 40K to 25K" in result.problems.query("kind == 'miscoordinated'")["message"].iloc[0]


def test_a_change_must_gain_more_than_its_price_at_the_rates_given(advise):
    assert tree(advise(lateral("40K"))).loc["F", "recommended_action"] == "keep"
    assert tree(advise(lateral("40K"), change_price=1.5)).loc["F", "recommended_action"] == "change_link"
    stormy = advise(lateral("40K"), **{"continuity.line_faults_per_km_year": 1.0})
    assert work(stormy).loc["F", "spared_interruptions"] == pytest.approx(8)


def test_a_simulation_confirms_both_measures_on_the_town(town):
    result, feeders = town
    for feeder in feeders:
        for name, (ours, simulated) in compared(result, feeder).items():
            assert ours == pytest.approx(simulated, rel=0.02), name


def test_a_simulation_confirms_both_measures_on_mux(mux):
    figures = compared(*mux)
    assert len(figures) == 4
    for name, (ours, simulated) in figures.items():
        assert ours == pytest.approx(simulated, rel=0.02), name


def test_the_advice_is_never_worse_and_never_under_the_solved_years_peak(town):
    result, feeders = town
    rows = result.feeders
    assert (rows["recommended_excess_interruptions"] <= rows["safety_excess_interruptions"] + 1e-9).all()
    assert (rows["recommended_selective_pct"] >= rows["selective_pct"] - 1e-9).all()
    for feeder in feeders:
        peak_a, estimate_a, link_a = against_the_year(result, feeder)
        assert (estimate_a >= peak_a).all() and (estimate_a <= 1.1 * peak_a + 0.01).all()
        assert not (link_a < peak_a).any()


def test_mux_gets_a_short_list_in_which_every_change_pays(mux):
    result, _ = mux
    feeder, gains = result.feeders.iloc[0], work(result).query("category == 'gain'")["spared_interruptions"]
    assert 0 < feeder["recommended_change_count"] <= 17
    assert gains.is_monotonic_decreasing and gains.min() >= 3
    assert feeder["recommended_excess_interruptions"] < 0.8 * feeder["excess_interruptions"]
    assert feeder["recommended_selective_pct"] >= feeder["selective_pct"]
    assert "recloser" not in set(tree(result)["recommended_action"])


def small_tree(rng):
    builder = (
        head(fault_3ph_mva=rng.uniform(15, 150)).switch("s", "a", kind="breaker").line("a", "n0", OVERHEAD, 2)
    )
    for number in range(1, 6):
        kind = "recloser" if number == 3 and rng.random() < 0.3 else "fuse"
        builder.switch(
            f"n{rng.integers(max(0, number - 2), number)}", f"f{number}", kind=kind, name=f"F{number}"
        )
        builder.line(f"f{number}", f"n{number}", OVERHEAD, rng.uniform(0.2, 5))
        builder.transformer(f"n{number}", f"lv{number}", DELTA_WYE, fuse_link="5H")
        for _ in range(rng.integers(1, 12)):
            builder.load(f"lv{number}", 2)
    feeder = builder.build()
    protection = study_protection(feeder, load_flow(feeder), fault_levels(feeder))
    cases = fault_cases(protection.tree, protection.conditions, FaultRates(line_faults_per_km_year=1))
    measure = Selectivity(protection.tree, protection.conditions, cases, protection.limits)
    links = ["6K", "10K", "15K", "25K", "40K", "10T", "25T"]
    prices = {
        device.number: {str(link): rng.uniform(0, 3) for link in rng.choice(links, 3, replace=False)}
        for device in protection.tree.devices
        if device.is_line_fuse
    }
    scheme = protection.recommended.scheme
    return (
        measure,
        {**scheme.links, **scheme.relays, **{n: next(iter(each)) for n, each in prices.items()}},
        prices,
    )


def cost(measure, setup, prices):
    return measure.excess(setup) + sum(each[setup[number]] for number, each in prices.items())


@settings(max_examples=10)
@given(seed=seeds)
def test_on_small_trees_the_optimum_is_that_of_exhaustive_search(seed):
    measure, start, prices = small_tree(np.random.default_rng(seed))
    best = optimise_links.LinkOptimiser(measure, start).best(start, prices)
    every = (start | dict(zip(prices, links, strict=True)) for links in product(*prices.values()))
    assert cost(measure, best, prices) == pytest.approx(min(cost(measure, each, prices) for each in every))


def test_a_chain_too_deep_to_solve_at_once_still_leaves_no_single_change_that_pays(monkeypatch):
    monkeypatch.setattr(optimise_links, "_MOST_STATES", 9)
    measure, start, prices = small_tree(np.random.default_rng(3))
    best = optimise_links.LinkOptimiser(measure, start).best(start, prices)
    neighbours = [best | {number: link} for number, links in prices.items() for link in links]
    assert (
        cost(measure, best, prices)
        <= min(cost(measure, each, prices) for each in [start, *neighbours]) + 1e-9
    )


@pytest.mark.parametrize("method", ["optimised", "rules"])
def test_a_solar_lateral_keeps_a_link_that_carries_its_noon_export(advise, method):
    builder = lateral("40K").generator("d", 25.5 * 13.8 * sqrt(3), curve=NOON)
    fuse = tree(advise(builder, method=method)).loc["F"]
    assert 25 < fuse["load_a"] < 27
    assert fuse["recommended_link"] == "40K"


@pytest.mark.parametrize(
    ("link", "kw", "kva", "why"),
    [
        ("10K", 300, 75, "under the year's peak"),
        ("6K", 10, 225, "inrush"),
        ("65K", 10, 75, "to clear the lowest fault"),
    ],
)
def test_a_link_that_breaks_a_limit_is_changed_for_safety(advise, link, kw, kva, why):
    builder = (
        lateral(link).load("d", kw).transformer("d", "lv", transformers.three_phase(kva, 13.8, 0.38, 1, 4))
    )
    row = work(advise(builder)).loc["F"]
    assert row["category"] == "safety" and why in row["reason"]
    assert row["recommended_setting"] in ("10K", "15K", "25K")


def test_a_transformers_link_must_guard_it_and_carry_its_load(rural, advise):
    row = work(advise(rural(transformer_link="15K"))).loc["T1"]
    assert (row["category"], row["recommended_setting"]) == ("safety", "5H") and "damage curve" in row[
        "reason"
    ]
    overloaded = advise(rural().load("g", 200))
    assert "relieve or replace" in work(overloaded).loc["T1", "reason"]
    assert tree(overloaded).loc[["T1"], "recommended_link"].isna().all()


def test_a_link_that_the_load_would_melt_is_doubted_and_no_recloser_is_ordered(advise):
    result = advise(lateral("6K").load("d", 3000))
    assert "check in the field" in work(result).loc["F", "reason"]
    assert tree(result).loc["F", "recommended_action"] == "review"
    assert result.feeders.at[0, "excess_interruptions"] == 0


def test_a_consumers_link_gets_a_remark(rural, study):
    feeder = rural(transformer_link="15K").build()
    feeder.transformers["own"] = False
    result = bdgdflow.run(feeder, language="en")
    assert work(result).loc["T1", "category"] == tree(result).loc["T1", "recommended_action"] == "remark"
    assert "5H would suit" in work(result).loc["T1", "reason"]
    assert result.feeders.at[0, "recommended_change_count"] == 0


def test_an_unknown_link_is_proposed_and_nothing_is_said_of_the_installed(advise):
    result = advise(lateral(None))
    assert tree(result).loc["F", ["recommended_action", "recommended_link"]].tolist() == ["fit_link", "6K"]
    assert result.feeders[["selective_pct", "excess_interruptions"]].isna().all(axis=None)
    assert "installed link is unknown" in words(
        bdgdflow.time_current_chart(result, None, "F", basis="installed")
    )


def test_relays_are_set_from_the_load_and_within_the_time_limit(rural, advise):
    relays = tree(advise(rural())).loc[["CB", "R1"]]
    assert relays.loc["CB", "recommended_phase_pickup_a"] == np.ceil(2 * relays.loc["CB", "load_a"])
    assert relays.loc["R1", "recommended_phase_pickup_a"] == 60  # where its 25K surely melts
    assert (relays["recommended_clearing_s"] <= 3).all() and set(relays["recommended_verdict"]) == {
        "coordinated"
    }
    assert relays["recommended_sensitive_earth_s"].tolist() == [10, 9]
    tight = advise(lateral("40K"), max_clearing_s=2.2)
    assert tree(tight).loc["CB", "recommended_clearing_s"] <= 2.2
    assert (
        tight.feeders.at[0, "tighter_excess_interruptions"]
        > tight.feeders.at[0, "recommended_excess_interruptions"]
    )


def test_a_relay_clears_before_a_thin_conductor_is_damaged_and_reports_its_ampacity(advise):
    thin = LineType.from_sequence("4 AWG", 1.6 + 0.5j, 1.8 + 1.9j, ampacity_a=60)
    result = advise(lateral("25K").line("a", "x", OVERHEAD, 0.5).line("x", "y", thin, 0.4))
    breaker, fault_a = tree(result).loc["CB"], result.buses.set_index("pac").at["x", "ik3_a"]
    assert breaker["recommended_over_ampacity_km"] == pytest.approx(0.4)
    assert (breaker["withstand_a2s"], breaker["withstand_to_a"]) == pytest.approx(((140 * 20) ** 2, fault_a))
    a, p = {"iec_very_inverse": (13.5, 1), "iec_standard_inverse": (0.14, 0.02)}[
        breaker["recommended_phase_curve"]
    ]
    time_s = (
        breaker["recommended_phase_dial"] * a / ((fault_a / breaker["recommended_phase_pickup_a"]) ** p - 1)
    )
    assert time_s * fault_a**2 <= (140 * 20) ** 2


def test_given_settings_stay_unless_they_break_a_limit_and_serve_both_sides(advise):
    sound = advise(lateral("25K"), f"{UNITS}\nCB,200,IEC VI,0.5,60,IEC SI,0.45")
    assert (tree(sound).loc["CB", "recommended_action"], sound.feeders.at[0, "relay_basis"]) == (
        "keep",
        "installed",
    )
    slow = advise(lateral("25K"), f"{UNITS}\nCB,200,IEC VI,0.5,60,IEC VI,1")
    assert (
        work(slow).loc["CB", "category"] == "safety" and "the limit is 3 s" in work(slow).loc["CB", "reason"]
    )
    assert tree(slow).loc["CB", "recommended_clearing_s"] <= 3 < tree(slow).loc["CB", "installed_clearing_s"]
    hasty = advise(lateral("25K"), f"{UNITS}\nCB,200,IEC VI,0.5,60,DT,0.05")
    assert work(hasty).loc["CB", "category"] == "gain"
    assert hasty.feeders.at[0, "selective_pct"] < 80


def test_a_fast_trip_is_proposed_only_where_it_saves_more_than_it_blinks(advise):
    def fast_trips(**options):
        return tree(advise(lateral("25K", km=40, **options))).loc["CB", "recommended_fast_trips"]

    assert (fast_trips(others=5, behind=20), fast_trips(others=300, behind=20)) == (1, 0)


@pytest.mark.parametrize(("upstream", "ordered"), [("10K", False), ("40K", True)])
def test_no_link_is_ordered_that_would_melt_with_the_one_upstream(advise, upstream, ordered):
    builder = lateral(upstream).switch("d", "e", kind="fuse", fuse_link="6K", name="G")
    builder.line("e", "f", OVERHEAD, 1).load("f", 170, curve=DAILY)  # 7 A
    result = advise(builder, link_series=["6K", "10K", upstream][: 2 + ordered], **TODAY)
    (row,) = result.layer("protection_work").query("device == 'G'").itertuples()
    assert row.category == ("safety" if ordered else "review")
    assert row.recommended_setting == "10K" if ordered else "fit a blade here" in row.reason


def test_a_fault_above_the_interrupting_rating_is_a_finding(advise):
    result = advise(lateral("25K"), **{"probability.interrupting_ka": {"F": 1.0}})
    assert tree(result).loc["F", "interrupting_duty_pct"] == pytest.approx(
        1.1 * tree(result).loc["F", "fault_max_a"] / 10  # IEC 60909's voltage factor
    )
    assert len(said(result, "over_interrupting_rating")) == 1


def test_a_machine_beyond_a_fuse_can_melt_it_for_a_fault_upstream():
    def found(is_machine):
        feeder = lateral("40K").generator("d", 900).build()
        feeder.demand.table["machine"] = feeder.demand.is_generator & is_machine
        return said(bdgdflow.run(feeder, language="en"), "generators_trip_backwards")

    assert not found(False)
    assert any("beyond CB" in message for message in found(True))


def test_a_machine_beyond_a_fuse_can_hide_its_lowest_fault():
    def found(kw):
        feeder = lateral("65K").generator("d", kw).build()
        feeder.demand.table["machine"] = feeder.demand.is_generator
        result = bdgdflow.run(feeder, language="en")
        return tree(result).loc["F"], said(result, "generators_blind_device")

    (small, none), (large, one) = found(100), found(12000)
    assert small["fault_min_gen_a"] == pytest.approx(small["fault_min_a"], rel=0.02) and not none
    assert large["fault_min_gen_a"] < 0.8 * large["fault_min_a"]
    assert len(one) == 1 and f"F carries only {large['fault_min_gen_a']:.0f} A" in one[0]


def in_series(upper, lower):
    builder = lateral(upper, behind=40).switch("d", "e", kind="fuse", fuse_link=lower, name="G")
    return builder.line("e", "f", OVERHEAD, 1).load("f", 420, curve=DAILY)


def test_a_slow_link_is_not_changed_for_the_link_of_the_fuse_above(advise):
    result = advise(in_series("40K", "100K"), link_series=["40K"])
    row = work(result).loc["G"]
    assert (row["category"], tree(result).loc["G", "recommended_link"]) == ("review", "100K")
    assert "A 40K at F, upstream, clears these faults in time" in row["reason"]
    assert result.feeders["recommended_change_count"].item() == 0


def test_where_no_link_is_safe_none_is_ordered_and_a_work_says_what_is_needed(advise):
    result = advise(lateral("40K", behind=0).load("d", 1400, curve=DAILY))
    assert work(result).loc["F", "category"] == "review"
    (row,) = result.works.query("cod_id == 'F'").itertuples()
    assert (row.kind, row.need) == ("protection_review", "limit") and "It needs a recloser" in row.message


def test_the_report_opens_with_the_work_list_and_has_a_sheet_for_each_relay(mux):
    result, _ = mux
    blocks = report.blocks(Composer(result, "en", known_values(result.feeders.iloc[0])))
    assert blocks[0].text.startswith("Protection: change")
    assert [block.caption[:22] for block in blocks[1:3]] == [
        "Changes for safety, mo",
        "Changes that spare int",
    ]
    blocks += [beside for block in blocks for beside in getattr(block, "beside", ())]
    assert any(getattr(block, "caption", "") == "Settings sheet: 1DJ_15 (breaker)" for block in blocks)
    assert any("With T links in stock" in getattr(block, "text", "") for block in blocks)


def test_a_chart_has_the_devices_own_curve_its_inrush_and_the_damage_curve(rural, advise):
    result = advise(rural().load("g", 200))  # no link is recommended for it
    text = words(bdgdflow.time_current_chart(result, None, "T1"))
    assert all(part in text for part in ("T1: link 5H", "as installed", "inrush", "transformer damage"))


def test_a_feeder_with_no_line_has_no_measure():
    builder = (
        FeederBuilder("AL1", "s", 13.8, fault_3ph_mva=100).switch("s", "a", kind="breaker").load("a", 10)
    )
    feeder = bdgdflow.run(builder.build(), language="en").feeders.iloc[0]
    assert feeder["status"] == "ok" and np.isnan(feeder["selective_pct"])
