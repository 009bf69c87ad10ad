"""The radial path against the general engine and against single faults, and the study's two chances."""

from dataclasses import replace

import numpy as np
import pytest

import bdgdflow
from analysis.faults import apply_fault, fault_levels
from analysis.probability.distributions import Faults
from analysis.probability.meshed import MeshedStudy
from analysis.probability.radial import radial_cases, sequence_network
from analysis.probability.settings import FAULT_TYPES, METHODS, ProbabilitySettings
from bdgdflow import FeederBuilder, InputError, LineType, RegulatorDesign, transformers
from tests.support.meshed import current_a
from tests.support.real import real_feeder

Z1, Z0 = 0.6 + 0.45j, 0.8 + 1.9j
CABLE = LineType.from_sequence("cable", Z1, Z0, ampacity_a=250)
CROSSARM = LineType.from_geometry("crossarm", 0.6, 0.004, [(0, 10), (0.7, 10), (2.2, 10)])
PHASE_V = 13_800 / np.sqrt(3)
SOURCE_OHM = 13.8**2 / 200 * (1 + 10j) / abs(1 + 10j)
EARTH_ONLY = {"three_phase_share": 0, "phase_phase_share": 0}
FIGURES = ["length_km", "minimum", "mean", "deviation", "median", "third_quartile", "maximum"]


def started(mva=200):
    return FeederBuilder("F", "S", 13.8, fault_3ph_mva=mva).switch("S", "H", kind="breaker", name="DJ")


def run(builder, **settings):
    overrides = {key if "." in key else f"probability.{key}": value for key, value in settings.items()}
    result = bdgdflow.run(builder.build(), studies=["probability"], overrides=overrides, language="en")
    return result, result.devices.set_index("cod_id")


def with_lateral(link="15K"):
    builder = started().line("H", "A", CABLE, 2, name="trunk").load("A", 100)
    builder.switch("A", "B", kind="fuse", fuse_link=link, phases="A", name="CF")
    return builder.line("B", "C", CABLE, 30, phases="A", name="lateral").load("C", 10, phases="A")


def varied():
    """Laterals of one and two phases, a regulator, and a step-up transformer."""
    builder = with_lateral().line("A", "D", CABLE, 3, phases="BC")
    builder.regulator("A", "E", RegulatorDesign(z_ohm=0.05 + 0.3j)).line("E", "G", CABLE, 7)
    builder.transformer("G", "J", transformers.three_phase(2000, 13.8, 34.5, 1, 6), fuse_link="65K", name="T")
    return builder.line("J", "K", CABLE, 20, name="behind").load("K", 100)


def both_paths(feeder, settings):
    levels = fault_levels(feeder)
    radial = Faults(radial_cases(feeder, levels, settings).cases, settings)
    general = MeshedStudy(sequence_network(feeder, levels)[0], settings).faults()
    return [faults.overall("feeder") for faults in (radial, general)]


@pytest.mark.parametrize("method", METHODS)
def test_the_radial_path_agrees_with_the_general_one(method):
    radial, general = both_paths(varied().build(), ProbabilitySettings(method=method))
    assert radial.statistics[FIGURES].to_numpy() == pytest.approx(
        general.statistics[FIGURES].to_numpy(), rel=1e-7
    )
    assert radial.histograms.probability.to_numpy() == pytest.approx(general.histograms.probability, abs=1e-7)


def test_the_paths_agree_on_lines_in_parallel():
    builder = started().line("H", "A", CABLE, 4, name="one").line("H", "A", CABLE, 9, name="two")
    radial, general = both_paths(builder.line("A", "B", CABLE, 1).build(), ProbabilitySettings())
    assert radial.statistics[FIGURES].to_numpy() == pytest.approx(
        general.statistics[FIGURES].to_numpy(), rel=1e-7
    )


@pytest.mark.parametrize("feeder_id", ["1_TAP2_1", "2_TAP2_1", "ULAU01"])
def test_the_paths_agree_on_real_feeders(feeder_id, mux_path, ulau_path):
    feeder = real_feeder(ulau_path if feeder_id == "ULAU01" else mux_path, feeder_id)
    radial, general = both_paths(feeder, ProbabilitySettings())
    assert radial.statistics[FIGURES].to_numpy() == pytest.approx(
        general.statistics[FIGURES].to_numpy(), rel=1e-6
    )


@pytest.mark.parametrize(("fault_type", "choices"), [(1, ("AB", "BC", "CA")), (2, "ABC")])
def test_each_choice_of_phases_on_an_untransposed_line_is_the_fault_at_a_real_bus_there(fault_type, choices):
    whole = started().line("H", "A", CROSSARM, 10).build()
    split = started().line("H", "M", CROSSARM, 3).line("M", "A", CROSSARM, 7).build()
    cases = radial_cases(whole, fault_levels(whole), ProbabilitySettings()).cases
    found = np.abs(current_a(cases, 0, fault_type, 0.3))
    faults = [apply_fault(split, split.node("M"), FAULT_TYPES[fault_type], on) for on in choices]
    expected = [np.abs(fault.fault_a).max() for fault in faults]
    assert np.average(found) == pytest.approx(np.mean(expected), rel=1e-12)
    assert (found.min(), found.max()) == pytest.approx((min(expected), max(expected)), rel=1e-12)


def earth_fault_a(km, ohm=0.0):
    return PHASE_V / np.abs(SOURCE_OHM + km * (2 * Z1 + Z0) / 3 + ohm)


def test_the_two_chances_of_a_fuse_are_the_parts_of_its_lateral():
    result, devices = run(with_lateral("65K"), resistances_ohm=[0, 40], interrupting_ka={"CF": 1.0})
    fuse, km = devices.loc["CF"], 2 + 30 * (np.arange(100_000) + 0.5) / 100_000
    currents_a = np.array([earth_fault_a(km, ohm) for ohm in (0, 40)])
    assert (fuse.trip_earth_a, fuse.trip_basis) == (pytest.approx(153.6), "installed")
    assert 5 < fuse.chance_no_trip_pct == pytest.approx(100 * (currents_a <= 153.6).mean(), abs=1e-3)
    assert 1 < fuse.chance_over_rating_pct == pytest.approx(100 * (1.1 * currents_a > 1000).mean(), abs=1e-3)
    assert (currents_a <= fuse.zone_fault_median_a).mean() == pytest.approx(0.5, abs=1e-3)
    assert result.lines.chance_no_trip_pct.tolist() == pytest.approx([0, fuse.chance_no_trip_pct])
    assert result.feeders.chance_no_trip_pct[0] == pytest.approx(fuse.chance_no_trip_pct * 30 / 32)


def test_a_relay_that_is_not_known_is_judged_as_recommended_and_says_so():
    result, devices = run(with_lateral(), resistances_ohm=[10_000], **EARTH_ONLY)
    assert (devices.trip_basis["DJ"], devices.chance_no_trip_pct["DJ"]) == ("recommended", 100)
    assert {"trip_thresholds", "interrupting_ratings", "fault_resistances"} <= set(result.assumptions.code)


def test_a_link_with_no_curve_has_no_chance_and_a_finding():
    result, devices = run(with_lateral("15EF"))
    assert np.isnan(devices.chance_no_trip_pct["CF"])
    assert "30.00 km" in result.findings.set_index("code").message["trip_threshold_unknown"]


def test_a_line_that_can_have_none_of_the_faults_has_no_chance_and_no_finding():
    result, devices = run(with_lateral(), phase_earth_share=0)
    assert np.isnan(devices.chance_no_trip_pct["CF"])
    assert "trip_threshold_unknown" not in set(result.findings.code)


def test_a_sectionaliser_leaves_its_zone_to_its_backup():
    builder = started().line("H", "A", CABLE, 2).switch("A", "B", kind="sectionaliser", name="SEC")
    result, devices = run(builder.line("B", "C", CABLE, 5).load("C", 50))
    assert np.isnan(devices.chance_over_rating_pct["SEC"])
    assert set(result.layer("fault_statistics").query("cod_id == 'DJ'").length_km) == {7}


def test_a_transformers_link_is_judged_by_the_current_on_its_primary():
    feeder = varied().build()

    ohms = np.arange(40, 400, 0.5)
    faults = (apply_fault(feeder, feeder.node("K"), "phase_earth", "A", ohm) for ohm in ohms)
    first_weak = next(
        ohm for ohm, fault in zip(ohms, faults, strict=True) if fault.transformer_primary_a[0] < 153.6
    )
    results = [
        run(varied(), resistances_ohm=[ohm], **EARTH_ONLY)[0] for ohm in (first_weak - 0.5, first_weak)
    ]
    chances = [result.lines.set_index("cod_id").chance_no_trip_pct["behind"] for result in results]
    assert chances[0] == 0 < chances[1]


@pytest.mark.parametrize(
    ("settings", "factor"),
    [
        ({}, 1),
        ({"faults.prefault_pu": 1.05}, 1.05),
        ({"prefault_pu": 1.1}, 1.1),
        ({"faults.prefault": "flow"}, 1),
    ],
)
def test_the_highest_current_is_the_fault_level_at_the_head(settings, factor):
    statistics = run(with_lateral(), **settings)[0].layer("fault_statistics")
    assert statistics.query("quantity == 'current_a'").maximum.max() == pytest.approx(
        factor * earth_fault_a(0)
    )


@pytest.mark.parametrize("method", METHODS[1:])
def test_every_method_gives_nearly_the_same_chance_on_a_uniform_lateral(method):
    exact, other = (
        run(with_lateral("65K"), method=name)[1].chance_no_trip_pct["CF"] for name in ("analytic", method)
    )
    assert other == pytest.approx(exact, abs=2 if method.startswith("indirect") else 0.02)


def test_a_feeder_without_mv_lines_says_so():
    result, _ = run(started().load("H", 10))
    assert "no_mv_lines_to_fault" in set(result.findings.code)
    assert result.layer("fault_distribution").empty


def test_an_ideal_source_fails_the_study_with_its_remedy():
    result, _ = run(started(None).line("H", "A", CABLE, 2).load("A", 100))
    assert result.feeders.status[0] == "partial"
    assert "source.fault_3ph_mva" in result.feeders.message[0]


def test_a_misspelt_kind_of_rating_is_refused():
    with pytest.raises(InputError, match='Did you mean "breaker"'):
        replace(ProbabilitySettings(), interrupting_ka={"braker": 8.0})


def test_a_feeder_can_go_through_the_general_engine():
    result = bdgdflow.fault_probability(
        with_lateral().build(), watch="trunk", overrides=["probability.resistances_ohm=[0]"]
    )
    through = result.statistics.query("scope == 'other_lines' and fault_type == 'phase_earth'").iloc[0]
    assert (through.minimum, through.maximum) == pytest.approx((earth_fault_a(32), earth_fault_a(2)))
