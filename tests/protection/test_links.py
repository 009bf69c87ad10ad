"""Fuse curves, tables and sizing rules, against the published figures."""

import csv
from math import sqrt

import numpy as np
import pandas as pd
import pytest

from analysis.faults import FaultSettings, fault_levels
from analysis.flow import load_flow
from analysis.protection.fuse_rules import LinkBeyond, link_window, links_that_fit, transformer_link
from analysis.protection.link_tables import PAIR_LIMITS_A, THREE_PHASE_LINKS
from analysis.protection.links import Catalogue, rating_a
from analysis.protection.pairs import SharedFaults, Span, link_behind_link
from analysis.protection.relay_curves import STANDARD_CURVES
from analysis.protection.settings import ProtectionSettings
from network.builder import FeederBuilder
from network.line_types import LineType
from network.links import link_name
from tests.protection.tables import said, tree

RULES, CATALOGUE = ProtectionSettings(), Catalogue()


def reference(shared, name):
    with (shared / "reference" / name).open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def pair(far, near, highest_a, catalogue=CATALOGUE):
    return link_behind_link(far, near, SharedFaults(None, Span(highest_a, highest_a)), RULES, catalogue)


@pytest.mark.parametrize(
    ("text", "link"),
    [("15 k", "15K"), ("0,5H", "0.5H"), ("05H", "0.5H"), ("6-K", "6K"), ("100EF", "100EF"), ("05K", "5K")]
    + [(text, None) for text in ("LAM", "0", "15", "0K", "", "K15")],
)
def test_a_link_has_one_spelling(text, link):
    assert link_name(text) == link


def test_curves_pass_through_the_standards_points(shared):
    for row in reference(shared, "fuse_melting_currents.csv") + reference(
        shared, "fuse_melting_currents_t.csv"
    ):
        curve = CATALOGUE.links[row["link"]]
        for when, time_s in (("long", float(row["long_time_s"])), ("10s", 10), ("0p1s", 0.1)):
            least_a, greatest_a = (float(row[f"{end}_{when}_a"]) * (1 + 1e-12) for end in ("min", "max"))
            assert curve.melts_in_s(least_a) == pytest.approx(time_s)
            if when == "10s":  # inside the band, which is wider there than any one maker needs
                assert curve.clears_in_s(greatest_a) - 1e-6 <= time_s + 0.8 / 60 < curve.clears_in_s(least_a)
            else:
                assert curve.clears_in_s(greatest_a) == pytest.approx(time_s + 0.8 / 60)


def test_k_and_t_links_clear_between_two_makers_give_or_take_a_fifth(shared):
    makers = [
        pd.read_csv(shared / "reference" / "makers_links" / f"{name}.csv") for name in ("sandc", "chance")
    ]
    missed = {}
    for link, curve in CATALOGUE.links.items():
        if link.endswith("H"):
            continue
        current_a = np.geomspace(curve.clearing_a[0], curve.clearing_a[-1], 2000)
        ours_s = curve.clears_in_s(current_a)
        judged = (ours_s >= 0.1) & (ours_s <= 10)
        theirs_s = []
        for maker in makers:
            points = maker[(maker["link"] == link) & (maker["curve"] == "clearing")].sort_values("current_a")
            log_points = np.log(points[["current_a", "time_s"]].to_numpy().T)
            theirs_s.append(np.exp(np.interp(np.log(current_a), *log_points)))
        ratio = (ours_s / np.clip(ours_s, np.min(theirs_s, axis=0), np.max(theirs_s, axis=0)))[judged]
        if ratio.min() < 0.8 or ratio.max() > 1.2:
            missed[link] = (round(ratio.min(), 2), round(ratio.max(), 2))
    assert missed == {"140K": (0.99, 1.29)}  # as docs/protection.md says


@pytest.mark.parametrize("link", CATALOGUE.links)
def test_a_link_holds_its_rating_and_melts_before_it_clears(link):
    curve, current_a = CATALOGUE.links[link], np.geomspace(2500 / 1e3, 30_000, 400)
    assert curve.melts_in_s(rating_a(link)) == np.inf
    blows_a = current_a[np.isfinite(curve.clears_in_s(current_a))]
    assert (curve.melts_in_s(blows_a) < curve.clears_in_s(blows_a)).all()
    assert (np.diff(curve.melts_in_s(blows_a)) < 0).all()


def test_the_tables_are_the_published_ones(shared):
    published = {
        (row["protecting"], row["protected"]): float(row["max_fault_a"])
        for row in reference(shared, "fuse_coordination_kk.csv")
    }
    assert published == {pair: limit for pair, limit in PAIR_LIMITS_A.items() if pair[0].endswith("K")}
    corners = {("1H", "8K"): 125, ("2H", "10K"): 45, ("5H", "15K"): 450, ("8H", "200K"): 9200}
    corners |= {("1H", "8T"): 400, ("3H", "10T"): 500, ("5H", "65T"): 4100, ("2H", "200T"): 15200}
    assert corners.items() <= PAIR_LIMITS_A.items()
    assert ("2H", "8K") not in PAIR_LIMITS_A
    for row in reference(shared, "relay_curve_constants.csv"):
        curve = STANDARD_CURVES[f"{row['standard'].split()[0].lower()}_{row['curve']}"]
        expected_s = float(row["A"]) / (5 ** float(row["p"]) - 1) + float(row["B"])
        assert curve.time_at_unit_dial_s(np.array([1.0, 5.0])) == pytest.approx([np.inf, expected_s])


def test_the_75_percent_rule_on_our_curves_comes_near_the_k_table():
    without_tables, ratios = Catalogue(pair_limits_a={}), {}
    for (far, near), limit_a in PAIR_LIMITS_A.items():
        if far.endswith("K"):
            faults = SharedFaults(None, Span(2.5 * rating_a(near), 30_000))
            outcome = link_behind_link(far, near, faults, RULES, without_tables)
            ratios[far, near] = outcome.selective.high_a / limit_a
    # The figures that docs/protection.md gives for how approximate the curves are.
    assert np.median(list(ratios.values())) == pytest.approx(0.94, abs=0.01)
    assert ratios.pop(("100K", "140K")) == pytest.approx(1.5, abs=0.03)
    assert (min(ratios.values()), max(ratios.values())) == pytest.approx((0.77, 1.11), abs=0.02)


def test_a_table_speaks_first_and_curves_where_it_does_not():
    assert pair("10K", "25K", 840).verdict == "coordinated"
    assert (pair("10K", "25K", 841).verdict, pair("10K", "25K", 841).margin_a) == ("miscoordinated", -1)
    assert pair("5H", "15T", 900).method == "table"
    assert (pair("6K", "10K", 80).verdict, pair("6K", "10K", 80).method) == (
        "coordinated",
        "approximate_curves",
    )
    for far, near in (("6K", "10K"), ("15K", "15K"), ("40K", "15K")):
        assert pair(far, near, 400).verdict == "miscoordinated"
    assert pair("6K", "25EF", 100).verdict == "not_assessed"
    assert "25EF" in pair("6K", "25EF", 100).reason.en


def test_gorgens_printed_currents_give_100k_at_bus_91_and_200k_at_bus_44():
    at_91, at_44 = link_window(75.89, 978.44, RULES), link_window(140.05, 3296.09, RULES)
    assert (at_91.low_a, at_91.high_a) == pytest.approx((94.86, 244.61), abs=0.005)
    assert (at_44.low_a, at_44.high_a) == pytest.approx((175.06, 824.02), abs=0.005)
    # She holds the 40K transformer link to the phase-earth fault.
    assert links_that_fit(at_91, [LinkBeyond("40K", Span(978.44, 3296.09))], RULES, CATALOGUE) == ["100K"]
    assert links_that_fit(at_44, [LinkBeyond("100K", Span(978.44, 5493.88))], RULES, CATALOGUE) == ["200K"]


def test_the_right_currents_fit_no_link_at_bus_44(shared, study):
    builder = FeederBuilder("Jataí", "0", 13.8)
    for row in reference(shared, "jatai.csv"):
        near, far = row["from_bus"], row["to_bus"]
        z1, z0 = (complex(float(row[f"r{n}_ohm"]), float(row[f"x{n}_ohm"])) for n in "10")
        fed = f"{far} in" if far in ("44", "91") else far
        builder.line(near, fed, LineType.from_sequence("span", z1, z0), 1.0)
        builder.load(far, float(row["p_w"]) / 1e3, float(row["q_var"]) / 1e3)
        if fed != far:
            builder.switch(fed, far, kind="fuse", name=far)
    feeder = builder.build()
    levels = fault_levels(feeder, FaultSettings(resistance_ohm=0))
    assert levels.ik1_min_a[feeder.node("91")] == pytest.approx(1976.9, rel=5e-4)
    assert 1.25 * load_flow(feeder).i_max_a[feeder.node("44")] > 200

    result = study(builder, **{"faults.resistance_ohm": 0})  # her faults are bolted
    assert tree(result).loc["44", "recommended_action"] == "recloser"
    assert any("No link fits 44" in message for message in said(result, "no_link_fits"))


def sized(kva, kv, units=3):
    return transformer_link(
        kva, kv, kva / kv / (sqrt(3) if units == 3 else 1 / sqrt(3)), units, RULES, CATALOGUE
    )


@pytest.mark.parametrize(
    ("kva", "units", "link"), [(45, 3, "2H"), (112, 3, "6K"), (2000, 3, "100K"), (15, 1, "2H"), (37, 1, "5H")]
)
def test_transformer_links_at_13_8_kv_are_the_tables(kva, units, link):
    assert (sized(kva, 13.8, units).link, sized(kva, 13.8, units).from_table) == (link, True)


def test_the_rule_behind_the_table_comes_within_one_size_of_it():
    sizes = sorted((link for link in CATALOGUE.links if link[-1] != "T"), key=rating_a)
    for kva, tabled in THREE_PHASE_LINKS.items():
        same_current = sized(float(kva) * 2.5, 34.5)
        assert not same_current.from_table
        assert abs(sizes.index(same_current.link) - sizes.index(tabled)) <= 1


def test_other_voltages_by_hand():
    # 500 kVA at 34.5 kV is 8.37 A. 8K melts at 15 A, under twice that; 10K holds 19.5 A and 128 A for 0.1 s.
    assert (sized(500, 34.5).link, sized(500, 34.5).melts_in_time) == ("10K", True)
    # 45 kVA is 0.75 A, and even 0.5H needs more than 2.26 A to melt in 17 s.
    assert (sized(45, 34.5).link, sized(45, 34.5).melts_in_time) == ("0.5H", False)
    assert sized(10_000, 13.8).link is None
