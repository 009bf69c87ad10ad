"""Rows as other distributors file them, judged by what the load flow then gives."""

import numpy as np
import pytest

from analysis.flow import load_flow
from tests.support.bdgd import CENTRE_TAPPED, Bdgd, codes, finding, row_of, volts

RATING = {"source": "rating"}
SPLIT_PHASE = {"TIP_TRAFO": "MT", "TEN_LIN_SE": 0.24}


def regulated(bdgd, *windings, **fields):
    """A regulator that must lift 0.95 pu to 1.03 pu."""
    bdgd.change("SSDMT", "L2", PAC_1="a2").change("CTMT", TEN_OPE=0.95).regulator("a", "a2", windings)
    return bdgd.change("UNREMT", **fields)


def line_voltages_pu(feeder, bus):
    to_earth = load_flow(feeder).voltage_v[feeder.node(bus)]
    return np.abs(to_earth - np.roll(to_earth, 1)) / 13_800


@pytest.mark.parametrize(
    ("line", "windings"), [("B", ["AN"]), ("B", ["AB"]), ("CA", ["AB", "BC"]), ("BC", ["AN", "BN"])]
)
def test_a_regulator_filed_on_phases_that_its_line_lacks_still_regulates(bdgd, line, windings):
    bdgd.change("SSDMT", FAS_CON=line).change("UNSEMT", FAS_CON=line)
    bdgd.rewind(CENTRE_TAPPED | {"LIG_FAS_P": line}, **SPLIT_PHASE)
    feeder = regulated(bdgd, *windings).feeder(load={"scale": 0})
    assert load_flow(feeder).v_min_pu[feeder.node("s")] == pytest.approx(1.03, abs=0.01)
    assert any(each.code == "phase_missing" and each.cod_id == "RG" for each in feeder.findings)


def test_a_unit_filed_on_another_phase_than_its_bank_regulates_the_banks_phase(bdgd):
    feeder = regulated(bdgd, "BN", FAS_CON="A").feeder()
    assert load_flow(feeder).v_pu[feeder.node("d")] == pytest.approx([1.03, 0.95, 0.95], abs=0.01)
    assert codes(feeder) == ["regulator_connection_assumed"]


@pytest.mark.parametrize(("kind", "windings"), [("DA", ["A", "C"]), ("DA", ["AB", "BC"]), ("T", ["AB"])])
def test_a_three_phase_bank_holds_all_three_line_voltages(bdgd, kind, windings):
    feeder = regulated(bdgd, *windings, TIP_REGU=kind).feeder()
    assert line_voltages_pu(feeder, "d") == pytest.approx([1.03] * 3, abs=0.01)


@pytest.mark.parametrize(("kind", "windings"), [("DF", ["A", "B", "C"]), ("M", ["A"]), ("DF", ["AB", "BN"])])
def test_a_bank_that_contradicts_itself_is_reported(bdgd, kind, windings):
    assert "regulator_connection_assumed" in codes(regulated(bdgd, *windings, TIP_REGU=kind).feeder())


@pytest.mark.parametrize(
    ("first", "second"),
    [
        (({}, {}), ({"TEN_SEC": "10"}, {"TEN_LIN_SE": 0.22})),
        (({}, {}), ({"LIG": "1"}, {})),
        ((CENTRE_TAPPED, SPLIT_PHASE), (CENTRE_TAPPED | {"LIG_FAS_P": "B"}, SPLIT_PHASE)),
    ],
    ids=["voltage", "phase shift", "primary phase"],
)
def test_unlike_transformers_between_the_same_buses_circulate_no_current(bdgd, first, second):
    bdgd.rewind(first[0], **first[1]).transformer("T2", "d", "s", second[:1], **second[1])
    feeder = bdgd.feeder(load={"scale": 0})
    assert load_flow(feeder).loss_kw == pytest.approx(0.6, rel=1e-3)  # two cores
    assert finding(feeder, "transformers_unlike_in_parallel").cod_id == "T2"


@pytest.mark.parametrize("ends", [("b", "s2"), ("d", "s")], ids=["idle", "replaced"])
@pytest.mark.parametrize("load", [{}, RATING])
def test_a_deactivated_transformer_adds_no_loss_and_no_load(bdgd, ends, load):
    feeder = bdgd.transformer("T0", *ends, SIT_ATIV="DS").feeder(load=load)
    assert load_flow(feeder).head_kw == pytest.approx(load_flow(Bdgd().feeder(load=load)).head_kw)
    assert feeder.load_reached_share == 1
    assert finding(feeder, "transformer_deactivated").cod_id == "T0"


@pytest.mark.parametrize("named", ["T1", None])
def test_a_deactivated_transformer_that_served_energy_keeps_its_load(bdgd, named):
    feeder = bdgd.change("UNTRMT", SIT_ATIV="DS").change("UCBT", UNI_TR_MT=named).feeder()
    assert feeder.load_reached_share == 1
    assert codes(feeder) == ["transformer_deactivated_in_use"]


@pytest.mark.parametrize(
    ("kind", "windings"), [("DA", ["AB", "BC"]), ("DF", ["AB", "BC", "CA"]), ("DF", ["ABC"])]
)
def test_an_mv_delta_bank_has_no_high_leg(bdgd, kind, windings):
    tank = {"TEN_PRI": "72", "TEN_SEC": "49"}
    equipment = [tank | {"LIG_FAS_P": ends, "LIG_FAS_S": ends} for ends in windings]
    bdgd.change("SSDMT", "L2", PAC_1="a2").change("CTMT", TEN_NOM="72")
    bdgd.transformer("X", "a", "a2", equipment, TIP_TRAFO=kind, POT_NOM=75 * len(windings), TEN_LIN_SE=13.8)
    feeder = bdgd.feeder()
    assert volts(feeder, "d") == pytest.approx([13_800 / 3**0.5] * 3)
    assert finding(feeder, "transformer_connection_assumed").cod_id == "X"


@pytest.mark.parametrize(
    ("line_kv", "code", "expected_v"),
    [(0.38, "10", 220), (0.38, "15", 220), (0.44, None, 220), (0.22, "6", 127)],
)
def test_a_single_winding_filed_with_the_line_voltage_gives_the_phase_voltage(
    bdgd, line_kv, code, expected_v
):
    winding = {"LIG_FAS_P": "A", "LIG_FAS_S": "AN", "TEN_SEC": code}
    feeder = bdgd.rewind(winding, TIP_TRAFO="M", TEN_LIN_SE=line_kv).feeder()
    assert volts(feeder, "s") == pytest.approx([expected_v, 0, 0])
    assert "secondary_voltage_doubtful" in codes(feeder)


def test_losses_filed_in_kilowatts_do_not_make_a_lossless_transformer(bdgd):
    losses = {"PER_FER": 0.3, "PER_TOT": 1.5}
    feeder = bdgd.rewind(losses, **losses).feeder(load={"scale": 0})
    assert load_flow(feeder).loss_kw == pytest.approx(0.004 * 75, rel=1e-3)
    assert "transformer_losses_unusable" in codes(feeder)


@pytest.mark.parametrize(
    ("layer", "fields", "code"),
    [
        ("EQTRMT", {"PER_FER": 0}, "transformer_iron_loss_zero"),
        ("SEGCON", {"X1": 0}, "impedance_too_low"),
        ("SEGCON", {"R1": 0.0005, "X1": 0.0004}, "impedance_too_low"),
        ("SSDMT", {"COMP": 0.1}, "lengths_not_in_metres"),
    ],
)
def test_a_figure_too_good_to_be_true_is_reported(bdgd, layer, fields, code):
    assert code in codes(bdgd.change(layer, **fields).feeder())


def test_a_shared_neutral_does_not_hand_consumers_to_the_next_transformer(bdgd):
    bdgd.change("SSDBT", PAC_1="k").switch("K", "s", "k", "UNSEBT").transformer("T2", "b", "s2")
    feeder = bdgd.line("N1", "s2", "t", "SSDBT", FAS_CON="N", COMP=30).feeder()
    assert feeder.circuit[feeder.node("u")] == row_of(feeder.transformers, "T1")["node"]
    assert codes(feeder) == ["neutral_only"]


def test_a_neutral_does_not_bridge_an_open_switch(bdgd):
    feeder = bdgd.line("N1", "a", "c", FAS_CON="N").feeder(switches={"open": ["F1"]})
    assert feeder.load_reached_share == 0


def test_rating_states_the_mv_energy_that_it_leaves_out(bdgd):
    bdgd.customer("M1", "a", "UCMT", kwh=100_000).customer("M2", "d", "UCMT")
    found = finding(bdgd.feeder(load=RATING), "mv_load_without_rating")
    assert "1 MV consumer has no transformer in UNTRMT (1,200.0 MWh a year; M1)" in found.message.en


def test_the_distributors_transformer_beside_an_mv_consumer_is_rated_too(bdgd):
    feeder = bdgd.without("UCBT").change("UNTRMT", POS="PD").customer("M", "d", "UCMT").feeder()
    assert sorted(feeder.demand.table["kind"]) == ["consumer", "rating"]


def test_opening_an_lv_switch_is_acknowledged_when_lv_is_lumped(bdgd):
    bdgd.change("RAMLIG", PAC_1="k").switch("K", "t", "k", "UNSEBT")
    feeder = bdgd.feeder(switches={"open": ["K"]}, network={"lv": "lumped"})
    assert feeder.load_reached_share == 0
    assert "setting_unmatched" not in codes(feeder)
    assert "switches_open" in [each.code for each in feeder.assumptions]


def test_a_power_plant_that_the_source_does_not_reach_is_an_error(bdgd):
    feeder = bdgd.line("X", "p", "q", COMP=1).customer("G", "q", "UGMT", kwh=2e6).feeder()
    found = finding(feeder, "generation_unreached")
    assert found.severity == "error"
    assert "24,000.0 MWh" in found.message.en


IN_SERIES = {"connect_dead_ends": True}


def test_a_regulator_that_hangs_beside_the_line_is_idle_and_the_finding_says_what_to_try(bdgd):
    feeder = bdgd.regulator("r", "a").switch("IN", "nowhere", "r", P_N_OPE="A").feeder()
    assert codes(feeder) == ["regulator_idle"] and load_flow(feeder).v_pu[feeder.node("u")].max() < 1
    said = finding(feeder, "regulator_idle").message.en
    assert "Switch IN, beside it, is filed as open" in said and "regulators.connect_dead_ends" in said


def test_on_request_it_regulates_as_if_it_were_filed_in_series(bdgd):
    filed = Bdgd().change("SSDMT", "L1", PAC_2="r").regulator("r", "a").feeder()
    moved = bdgd.regulator("r", "a").switch("IN", "nowhere", "r", P_N_OPE="A").feeder(regulators=IN_SERIES)
    assert codes(moved) == ["regulator_put_in_series"] and "L1 now ends at it" in moved.findings[0].message.en
    assert "regulators_in_series" in [each.code for each in moved.assumptions]
    v_pu = [load_flow(each).v_pu[each.node("u")] for each in (moved, filed)]
    assert v_pu[0] == pytest.approx(v_pu[1]) and v_pu[0].min() > 1.01


@pytest.mark.parametrize(
    "file",
    [
        lambda bdgd: bdgd.line("L4", "r", "q", COMP=500).switch("OUT", "q", "b"),
        lambda bdgd: bdgd.change("SSDMT", "L2", PAC_1="a2").switch("BP", "a", "a2").line("L4", "a", "z"),
        lambda bdgd: bdgd.line("L4", "a", "x").transformer("T2", "x", "y").customer("C2", "y"),
        lambda bdgd: bdgd.add("UNREMT", COD_ID="RG2", PAC_1="a", PAC_2="r2", FAS_CON="B"),
    ],
    ids=["a loop by-passes it", "a closed by-pass", "two loaded lines", "units with ends of their own"],
)
def test_a_regulator_is_not_moved_where_its_place_is_in_doubt(bdgd, file):
    found = codes(file(bdgd.regulator("a", "r")).feeder(regulators=IN_SERIES))
    assert "regulator_idle" in found and "regulator_put_in_series" not in found
