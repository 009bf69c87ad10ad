"""A verdict or a range needs evidence, and what the recommendation leaves wrong is told with its cause."""

from math import sqrt

import numpy as np
import pytest

from analysis.protection.links import Catalogue
from analysis.protection.pairs import (
    SharedFaults,
    Span,
    link_behind_relay,
    relay_behind_link,
    relay_behind_relay,
)
from analysis.protection.relay_curves import STANDARD_CURVES, Relay, Unit
from analysis.protection.settings import ProtectionSettings
from bdgdflow.result.summary import summarise
from tests.protection.tables import pairs, said, tree
from tests.support.feeders import DAILY, DELTA_WYE, OVERHEAD, head

RULES, CATALOGUE = ProtectionSettings(), Catalogue()
UNITS = "cod_id,phase_pickup_a,phase_curve,phase_dial,earth_pickup_a,earth_curve,earth_dial"
# No fault gives between 1,200 and 2,000 A.
APART = SharedFaults(phase=Span(2000, 2300), earth=Span(1000, 1200))


def relay(dial):
    slow, fast = STANDARD_CURVES["iec_very_inverse"], STANDARD_CURVES["iec_standard_inverse"]
    return Relay(Unit(400, slow, dial), Unit(60, slow, dial), fast_curve=fast, fast_dial=0.01, fast_trips=1)


def test_no_range_is_made_of_currents_that_no_fault_gives():
    assert link_behind_relay("5H", relay(1), APART, RULES, CATALOGUE).saving is None
    assert relay_behind_relay(relay(1), relay(0.1), APART, RULES).selective is None
    assert relay_behind_link(relay(1), "25K", APART, RULES, CATALOGUE).selective is None


def test_no_link_is_saved_that_melts_before_the_contacts_can_clear():
    saving = link_behind_relay("40K", relay(1), SharedFaults(None, Span(400, 1500)), RULES, CATALOGUE).saving
    assert saving.high_a == pytest.approx(565 * sqrt(0.1 / (1.2 * 0.05)), rel=0.01)


@pytest.mark.parametrize(
    ("sequence", "verdict"),
    [("IEC SI,0.01,2,3", "coordinated"), ("IEC SI,0.01,2,2", "miscoordinated"), (",,2,2", "not_assessed")],
)
def test_a_recloser_with_no_slow_trip_is_judged_on_its_fast_curve(rural, study, sequence, verdict):
    table = f"{UNITS},fast_curve,fast_dial,fast_trips,trips\nR1,100,IEC VI,0.3,30,IEC VI,0.5,{sequence}"
    pair = pairs(study(rural(), table)).loc["F1", "R1"]
    assert pair["verdict"] == verdict
    assert ("none of its trips is slow" in pair["reason"]) == (verdict != "coordinated")


@pytest.mark.parametrize(
    ("recloser", "sectionaliser", "verdict"),
    [
        (",,,,,", ",,,,,", "not_assessed"),
        ("300,IEC VI,0.1,50,IEC VI,0.1", ",,,,,", "not_assessed"),
        ("300,IEC VI,0.1,50,IEC VI,0.1", "240,,,,,", "not_assessed"),  # blind to 180 A to earth
        ("300,IEC VI,0.1,50,IEC VI,0.1", "100,,,,,", "coordinated"),
        ("300,IEC VI,0.1,50,IEC VI,0.1", "240,,,40,,", "coordinated"),
    ],
)
def test_counts_alone_do_not_pass_a_sectionaliser(study, recloser, sectionaliser, verdict):
    builder = head(fault_3ph_mva=50).switch("s", "a", kind="recloser", name="R").line("a", "b", OVERHEAD, 3)
    builder.switch("b", "c", kind="sectionaliser", name="S").line("c", "d", OVERHEAD, 3).load("d", 20)
    table = f"{UNITS},trips,fast_trips,counts\nR,{recloser},3,1,\nS,{sectionaliser},,,2"
    assert pairs(study(builder, table)).loc["S", "R"]["verdict"] == verdict


def test_a_transformers_load_is_the_current_in_its_link(rural, study):
    devices = tree(study(rural().load("g", 25, phases="A")))
    assert devices.loc["T1", "load_a"] == pytest.approx(devices.loc["F1", "load_a"], rel=1e-3)


def test_a_transformer_idle_at_the_feeders_peak_gets_its_own(rural, study):
    builder = rural().load("b", 2000, curve=DAILY).transformer("f", "h", DELTA_WYE, name="T2")
    builder.load("h", 60, curve=np.arange(24) == 7)
    result = study(builder, studies=("year", "protection"))
    peak_kva = result.transformers.set_index("cod_id").loc["T2", "year_peak_kva"]
    assert tree(result).loc["T2", "load_a"] == pytest.approx(peak_kva / 13.8 / sqrt(3), rel=0.1)


def test_a_link_that_its_transformers_load_melts_is_not_coordinated(rural, study):
    result = study(rural().load("g", 200))
    row = tree(result).loc["T1"]
    assert row["load_a"] > 7.4  # where 5H melts
    assert (row["verdict"], row["recommended_verdict"]) == ("out_of_range", "out_of_range")
    assert "can melt link 5H" in said(result, "load_melts_link")[0]
    assert not said(study(rural()), "load_melts_link")


def urban(*links):
    """Fuses in series where faults reach 3 kA, and a transformer beyond the last."""
    builder = head(fault_3ph_mva=200).switch("s", "a", kind="breaker", name="CB").line("a", "b0", OVERHEAD, 3)
    for number, link in enumerate(links):
        builder.switch(f"b{number}", f"c{number}", kind="fuse", fuse_link=link, name=f"F{number}")
        builder.line(f"c{number}", f"b{number + 1}", OVERHEAD, 0.2)
    return builder.transformer(f"b{len(links)}", "lv", DELTA_WYE, fuse_link="5H", name="T").load("lv", 40)


def test_links_left_miscoordinated_are_told_with_their_cause(study):
    result = study(urban("40K", "25K"))
    reasons = pairs(result)["recommended_reason"]
    assert "F0 is limited to 40K" in reasons["F1", "F0"] and "faults.resistance_ohm" in reasons["F1", "F0"]
    assert "F1 is limited to 25K" in reasons["T", "F1"] and "the 40K of F0" in reasons["T", "F1"]
    assert "resistance_ohm" not in reasons["T", "F1"]
    assert (
        len(said(result, "links_partly_coordinated")) == result.feeders["recommended_partial_count"][0] == 2
    )
    assert "2 are pairs of links" in summarise(result).as_text()


def test_a_sound_recommendation_has_no_such_remarks(rural, study):
    result = study(rural())
    assert not {"links_partly_coordinated", "chain_blocked", "proposal_breaks_pair"} & set(
        result.findings.code
    )
    assert "pairs of links" not in summarise(result).as_text()


def test_a_pair_that_the_recommendation_undoes_is_a_finding(study):
    (message,) = said(study(urban("140K")), "proposal_breaks_pair")
    assert message.startswith("T coordinates with F0 today")


def test_a_link_that_no_dial_waits_for_is_a_finding(rural, study):
    result = study(rural().load("f", 300), "cod_id,dial_max\nR1,0.1")
    assert pairs(result).loc["F1", "R1"]["recommended_verdict"] == "miscoordinated"
    assert any("F1 with R1" in message for message in said(result, "chain_blocked"))


def test_a_link_outside_the_series_is_named_before_a_recloser(rural, study):
    fuse = tree(study(rural().load("f", 480), **{"faults.resistance_ohm": 45})).loc["F1"]
    assert 25 < fuse["link_min_a"] < 30 < fuse["link_max_a"] < 40
    assert fuse["recommended_action"] == "recloser"
    assert "consider 30K" in fuse["recommended_reason"]
