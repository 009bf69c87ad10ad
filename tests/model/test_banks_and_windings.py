"""Banks whose units differ, windings of unusual voltage, repeated ids, and columns that are easy to miss."""

import numpy as np
import pytest
from pytest import approx

from analysis.faults import fault_levels
from analysis.flow import load_flow
from bdgd_ingest.schema import CURVE_POINTS
from tests.support.bdgd import CENTRE_TAPPED, Bdgd, codes, row_of, volts
from tests.support.opendss import OpenDss

EMPTY = {"scale": 0}
WYE_UNITS = [{"LIG_FAS_P": high, "LIG_FAS_S": f"{high[0]}N", "TEN_SEC": "6"} for high in ("AB", "BC", "CA")]
OPEN_DELTA_UNITS = [
    CENTRE_TAPPED | {"LIG_FAS_P": "AB"},
    {"LIG_FAS_P": "BC", "LIG_FAS_S": "BC", "TEN_SEC": "13", "XHL": 5.0},
]


def flow_v(feeder, bus):
    return load_flow(feeder).voltage_v[feeder.node(bus)]


def line_pu(feeder, bus):
    return np.abs(flow_v(feeder, bus) - np.roll(flow_v(feeder, bus), 1)) / 13_800


def assert_opendss_agrees(feeder, folder):
    judge = OpenDss(feeder, folder, load_flow(feeder))
    judge.compile("master")
    assert np.abs(judge.flow.v_pu - judge.v_pu())[feeder.has_phase].max() < 1e-4
    assert judge.flow.loss_kw == approx(judge.loss_kw(), rel=2e-3)


def bank(units, **fields):
    whole = {"POT_NOM": 75 * len(units), "PER_FER": 300 * len(units), "PER_TOT": 1500 * len(units), "BANC": 1}
    return Bdgd().rewind(*units, **whole | fields)


@pytest.mark.parametrize(
    ("line_kv", "code", "phase_v"), [(0.22, "6", 127), (0.22, None, 127), (0.38, "10", 219.4)]
)
def test_units_to_neutral_make_a_wye_whatever_the_banks_type(line_kv, code, phase_v):
    feeder = bank(
        [unit | {"TEN_SEC": code} for unit in WYE_UNITS], TIP_TRAFO="DF", TEN_LIN_SE=line_kv
    ).feeder()
    assert (volts(feeder, "u"), codes(feeder)) == (
        approx([phase_v] * 3, abs=0.1),
        ["transformer_bank_is_wye"],
    )


@pytest.mark.parametrize(("units", "kind", "kv"), [(WYE_UNITS, "DF", 0.22), (OPEN_DELTA_UNITS, "DA", 0.24)])
def test_a_bank_in_several_rows_is_the_same_bank(bdgd, units, kind, kv, tmp_path):
    bdgd.without("UNTRMT", "EQTRMT")
    for number, unit in enumerate(reversed(units), 1):
        bdgd.transformer(f"T{number}", "d", "s", (unit,), TIP_TRAFO=kind, TEN_LIN_SE=kv)
    feeder = bdgd.feeder()
    assert flow_v(feeder, "u") == approx(flow_v(bank(units, TIP_TRAFO=kind, TEN_LIN_SE=kv).feeder(), "u"))
    assert row_of(feeder.transformers, "T1").design.units[0].x_pct == units[-1].get("XHL", 3)
    assert_opendss_agrees(feeder, tmp_path)


@pytest.mark.parametrize(
    ("each", "whole", "iron_kw", "code"),
    [
        ((690, 3945), (690, 3945), 0.69, "transformer_losses_repeat_bank"),
        ((230, 1315), (230, 1315), 0.69, "transformer_losses_disagree"),
        ((230, 1315), (900, 5000), 0.69, "transformer_losses_disagree"),
    ],
)
def test_losses_that_contradict_the_bank_are_chosen_and_reported(each, whole, iron_kw, code):
    units = [unit | {"PER_FER": each[0], "PER_TOT": each[1]} for unit in WYE_UNITS]
    feeder = bank(units, TEN_LIN_SE=0.22, PER_FER=whole[0], PER_TOT=whole[1]).feeder(load=EMPTY)
    assert (load_flow(feeder).loss_kw, codes(feeder)) == (approx(iron_kw, rel=1e-3), ["no_load", code])


def test_a_bank_rated_as_one_of_its_units_keeps_them_all():
    feeder = bank(WYE_UNITS, TEN_LIN_SE=0.22, POT_NOM=75, BANC=0).feeder()
    assert (feeder.transformers["design"][0].kva, codes(feeder)) == (225, ["transformer_ratings_disagree"])


@pytest.mark.parametrize("odd", [{"TEN_PRI": "46"}, {"TEN_SEC": "17"}, {"LIG": "1"}])
def test_units_that_could_not_run_together_circulate_nothing_and_are_reported(odd):
    feeder = bank([{}, odd]).feeder(load=EMPTY)
    assert load_flow(feeder).loss_kw < 0.7 and "transformer_units_unlike" in codes(feeder)


@pytest.mark.parametrize(
    ("unit", "fields", "expected_v"),
    [
        ({"TEN_PRI": "46"}, {}, 380 / 3**0.5 * 13.8 / 13.2),
        ({"TEN_PRI": "53"}, {}, 380 / 3**0.5 * 13.8 / 14.4),
        (CENTRE_TAPPED | {"TEN_PRI": "46"}, {"TIP_TRAFO": "MT", "TEN_LIN_SE": 0.24}, 120 * 13.8 / 13.2),
    ],
)
def test_a_primary_rated_unlike_the_network_keeps_its_ratio(bdgd, unit, fields, expected_v):
    feeder = bdgd.rewind(unit, **fields).feeder(load=EMPTY)
    assert abs(flow_v(feeder, "s")[0]) == approx(expected_v, rel=5e-4)
    assert "primary_voltage_off_nominal" in codes(feeder)


def test_a_phase_voltage_keeps_its_ratio_where_only_the_units_row_names_the_phase(bdgd):
    unit = CENTRE_TAPPED | {"LIG_FAS_P": None, "TEN_PRI": "57"}  # 19.053 kV, of a 33 kV system
    bdgd.change("CTMT", TEN_NOM="72").rewind(unit, TIP_TRAFO="MT", TEN_LIN_SE=0.24, FAS_CON_P="A")
    feeder = bdgd.feeder(load=EMPTY)
    assert abs(flow_v(feeder, "s")[0]) == approx(120 * 34.5 / 33, rel=5e-4)
    assert "primary_voltage_off_nominal" in codes(feeder)


def isolated(bdgd, wires, line_kv, code, beyond):
    """A 100 kVA unit at `a` feeds the rest of the feeder, which has only these wires."""
    letters = wires.removesuffix("N")
    bdgd.change("SSDMT", "L2", PAC_1="w", FAS_CON=letters).change("SSDMT", "L3", FAS_CON=letters)
    bdgd.rewind(
        {"LIG_FAS_P": wires, "LIG_FAS_S": "AN", "TEN_PRI": beyond, "TEN_SEC": "10"},
        TIP_TRAFO="M",
        TEN_LIN_SE=0.22,
    )
    unit = {
        "LIG_FAS_P": "AB",
        "LIG_FAS_S": wires,
        "TEN_SEC": code,
        "POT_NOM": "19",
        "PER_TOT": 1800,
        "XHL": 3.5,
    }
    bdgd.transformer("ISO", "a", "w", (unit,), TIP_TRAFO="M", TEN_LIN_SE=line_kv, POT_NOM=100)
    return bdgd.feeder(source={"fault_3ph_mva": 1e6})


@pytest.mark.parametrize(
    ("line_kv", "code", "beyond", "expected_v"),
    [
        (20, "106", "106", 20_000),
        (13.8, "49", "49", 13_800),
        (7.96, "39", "39", 7960),
        (13.8, "39", None, 7960),
        (13.8, None, "39", 7967),
        (34.5, "72", "72", 19_919),
    ],
)
def test_a_one_wire_mv_winding_has_its_own_voltage(bdgd, line_kv, code, beyond, expected_v):
    feeder = isolated(bdgd, "AN", line_kv, code, beyond)
    assert volts(feeder, "w") == approx([expected_v, 0, 0], abs=1)
    assert abs(flow_v(feeder, "s")[0]) == approx(220, rel=0.02)
    assert fault_levels(feeder).ik1_a[feeder.node("w")] == approx(
        100e3 / expected_v / abs(0.015 + 0.035j), rel=2e-3
    )


def test_a_two_wire_mv_winding_feeds_a_transformer_across_its_wires(bdgd):
    feeder = isolated(bdgd, "AB", 20, "106", "106")
    assert (volts(feeder, "w").sum(), feeder.load_reached_share) == approx((20_000, 1))
    assert fault_levels(feeder).ik2_a[feeder.node("w")] == approx(5 / abs(0.015 + 0.035j), rel=2e-3)


@pytest.mark.parametrize(
    ("neighbour_kv", "supply", "leg_v"),
    [(0.38, "10", 220), (0.38, None, 220), (0.38, "1", 110), (0.22, "10", 110)],
)
def test_220_v_in_both_windings_is_each_legs_where_lv_is_380_v(bdgd, neighbour_kv, supply, leg_v):
    bdgd.rewind(CENTRE_TAPPED | {"TEN_SEC": "10", "TEN_TER": "10"}, TIP_TRAFO="MT", TEN_LIN_SE=0.22)
    bdgd.transformer("T2", "a", "s2", ({"TEN_SEC": None},), TEN_LIN_SE=neighbour_kv)
    assert volts(bdgd.change("UCBT", TEN_FORN=supply).feeder(), "s") == approx([leg_v, leg_v, 0])


@pytest.mark.parametrize("far_end", ["t2", "t"], ids=["apart", "side by side"])
def test_a_leg_that_starts_at_the_third_terminal_is_fed(bdgd, far_end):
    bdgd.rewind(CENTRE_TAPPED, TIP_TRAFO="MT", TEN_LIN_SE=0.24, PAC_3="s3").change("SSDBT", FAS_CON="AN")
    feeder = bdgd.line("B2", "s3", far_end, "SSDBT", FAS_CON="BN", COMP=30).feeder()
    assert volts(feeder, far_end)[1] == approx(120) and "third_terminal_joined" in codes(feeder)


def test_a_third_winding_of_another_voltage_is_reported(bdgd):
    bdgd.rewind({"TEN_TER": "10"}, PAC_3="s3").line("B2", "s3", "t2", "SSDBT", COMP=30)
    assert codes(bdgd.feeder()) == ["island", "tertiary_not_modelled"]


@pytest.mark.parametrize(("lv", "bus"), [("full", "t"), ("lumped", "s")])
def test_an_lv_capacitor_supplies_its_kvar(bdgd, lv, bus):
    feeder = bdgd.add("UNCRBT", COD_ID="K", PAC_1="t", FAS_CON="ABCN", POT_NOM="1").feeder(network={"lv": lv})
    flow = load_flow(feeder)
    assert (feeder.capacitors["bus"][0], codes(feeder)) == (bus, [])
    assert abs(flow.capacitors["q_kvar"][0]) == approx(45 * flow.v_min_pu[feeder.node(bus)] ** 2)
    assert flow.v_min_pu[feeder.node("s")] > 1.01


@pytest.fixture
def low(bdgd):
    """A place for a regulator between `a` and `r`, at 0.95 pu."""
    return bdgd.change("SSDMT", "L2", PAC_1="r").change("CTMT", TEN_OPE=0.95)


def unit(bdgd, name, ends, **fields):
    usual = {"POT_NOM": "55", "COR_NOM": "18", "TEN_REG": 1.03, "R": 0.2, "XHL": 0.87}
    return bdgd.add("EQRE", UN_RE=name, LIG_FAS_P=ends, **usual | fields)


def test_an_lv_regulator_regulates(bdgd):
    bdgd.change("CTMT", TEN_OPE=0.95).change("RAMLIG", PAC_1="t2")
    bdgd.add("UNREBT", COD_ID="RB", PAC_1="t", PAC_2="t2", FAS_CON="ABCN")
    feeder = unit(bdgd, "RB", "ABC", POT_NOM="16", COR_NOM="12", GRU_TEN="BT").feeder()
    assert (load_flow(feeder).v_pu[feeder.node("t2")], codes(feeder)) == (approx([1.03] * 3, abs=0.01), [])


def test_each_regulator_unit_keeps_its_own_figures(low, tmp_path):
    unit(
        low.regulator("a", "r", ("AN", "BN")),
        "RG",
        "CN",
        POT_NOM="47",
        COR_NOM="12",
        TEN_REG=0.99,
        PER_FER=900,
    )
    feeder = low.customer("M", "b", "UCMT", kwh=2e6).feeder()
    flow = load_flow(feeder)
    assert flow.v_pu[feeder.node("r")] == approx([1.03, 1.03, 0.99], abs=0.01)
    assert flow.regulators["loading_pct"][0] == approx(abs(flow.current_a[feeder.node("r"), 2]), rel=0.05)
    assert feeder.branches.units.z_ohm.imag == approx(0.0087 * 13.8**2 / 3 / np.array([2.75, 2.75, 1.3]))
    assert codes(feeder) == ["regulator_units_differ"]
    assert_opendss_agrees(feeder, tmp_path)


@pytest.mark.parametrize(
    ("windings", "kind", "middle", "connection"),
    [
        (("AB", "BC"), "M", None, "open_delta"),
        (("CA", "AB"), "DA", None, "open_delta"),
        (("AB", "BC"), "M", "m", "open_delta"),
        (("AB", "BC", "CA"), "DF", None, "closed_delta"),
        (("AN", "BN", "CN"), "T", None, "wye"),
    ],
)
def test_a_regulator_in_several_rows_holds_all_three_line_voltages(low, windings, kind, middle, connection):
    places = [("a", middle), (middle, "r")] if middle else [("a", "r")] * 3
    for ends, (one, other) in zip(windings, places, strict=False):
        unit(low.add("UNREMT", COD_ID=ends, PAC_1=one, PAC_2=other, FAS_CON=ends, TIP_REGU=kind), ends, ends)
    feeder = low.feeder()
    assert line_pu(feeder, "b") == approx([1.03] * 3, abs=0.011)
    assert {design.connection for design in feeder.regulators["design"]} == {connection}


@pytest.mark.parametrize(("phase", "rated_a"), [("AN", 200), ("CN", 100)])
def test_a_regulators_loading_is_each_units_on_its_own_rating(low, phase, rated_a):
    unit(low.regulator("a", "r", ("AN", "BN")), "RG", "CN", POT_NOM="47", COR_NOM="12")
    bank = load_flow(low.customer("M", "b", "UCMT", kwh=8e5, FAS_CON=phase).feeder()).regulators.iloc[0]
    assert bank["loading_pct"] == approx(100 * bank["i_max_a"] / rated_a)


def test_a_deactivated_unit_of_an_open_delta_in_two_rows_regulates_nothing(low):
    for ends, status in (("AB", "AT"), ("BC", "DS")):
        low.add("UNREMT", COD_ID=ends, PAC_1="a", PAC_2="r", FAS_CON=ends, TIP_REGU="DA", SIT_ATIV=status)
        unit(low, ends, ends)
    assert line_pu(low.feeder(), "b")[1:] == approx([1.03, 0.95], abs=0.011)  # AB and BC


def test_a_deactivated_regulator_is_bypassed_and_never_displaces_its_successor(low):
    low.add("UNREMT", COD_ID="OLD", PAC_1="a", PAC_2="r", FAS_CON="ABC", SIT_ATIV="DS")
    feeder = unit(low, "OLD", "ABC").feeder()
    assert (line_pu(feeder, "r"), codes(feeder)) == (approx(line_pu(feeder, "a")), ["regulator_deactivated"])
    assert line_pu(low.regulator("a", "r").feeder(), "r") == approx([1.03] * 3, abs=0.01)


@pytest.mark.parametrize(
    ("other", "rated_a", "found"),
    [
        ({"SITCONT": "RT"}, 200, []),
        ({"GRU_TEN": "AT"}, 200, []),
        ({"PAC_1": "x", "PAC_2": "y"}, 200, []),
        ({}, 100, ["regulator_units_ambiguous", "regulator_units_differ"]),
    ],
    ids=["spare", "of another group", "of a namesake", "no telling"],
)
def test_a_regulator_takes_only_its_own_equipment(low, other, rated_a, found):
    feeder = unit(
        low.regulator("a", "r", PAC_1="a", PAC_2="r"),
        "RG",
        "AN",
        **{"PAC_1": "a", "PAC_2": "r"} | other,
        COR_NOM="12",
    ).feeder()
    assert (feeder.regulators["design"][0].rated_a, codes(feeder)) == (rated_a, found)


@pytest.mark.parametrize("other", [{"SITCONT": "RT"}, {"GRU_TEN": "BT"}])
def test_a_fuse_takes_only_its_own_equipment(bdgd, other):
    bdgd.change("UNSEMT", CAP_ELO=None).add("EQSE", UN_SE="F1", ELO_FSV="25K")
    feeder = bdgd.add("EQSE", UN_SE="F1", ELO_FSV="10K", **other).feeder()
    assert (feeder.switches["fuse_link"][0], codes(feeder)) == ("25K", [])


def test_a_deactivated_fuse_conducts_and_protects_nothing(bdgd):
    feeder = bdgd.change("UNSEMT", SIT_ATIV="DS").feeder()
    assert (feeder.switches["kind"][0], feeder.load_reached_share) == ("switch", 1)
    assert codes(feeder) == ["device_deactivated"]


@pytest.mark.parametrize(("group", "ratio", "found"), [("MT", 1, []), ("BT", 2, ["curve_repeated"])])
def test_a_curve_id_is_looked_up_in_the_consumers_voltage_group(bdgd, group, ratio, found):
    bdgd.change("CRVCRG", GRU_TEN="BT")
    for day in ("DU", "SA", "DO"):
        points = dict(zip(CURVE_POINTS, [0.0] * 48 + [2.0] * 48, strict=True))
        bdgd.add("CRVCRG", COD_ID="FLAT", TIP_DIA=day, GRU_TEN=group, **points)
    feeder = bdgd.feeder()
    assert (feeder.net_kw[20] / feeder.net_kw[2], codes(feeder)) == (approx(ratio), found)


def test_a_substation_transformer_is_that_of_the_feeders_own_substation(bdgd):
    bdgd.add("UNTRAT", COD_ID="TR1", SUB="S", POT_NOM=10).add("UNTRAT", COD_ID="TR1", SUB="FAR", POT_NOM=60)
    source = bdgd.change("CTMT", UNI_TR_AT="TR1").feeder().source
    assert 13.8**2 / abs(source.z1_ohm) == approx(1 / (0.1 / 10 + 1 / 1500))


def test_what_cannot_be_settled_is_reported(low):
    low.add("CTMT", COD_ID="F", PAC_INI="h", TEN_NOM="49", TEN_OPE=1.04).regulator("a", "r")
    low.change("UNREMT", TIP_UNID="13").change("SEGCON", CND_FAS=2, R_REGUL="AL2_0AWG")
    assert set(codes(low.feeder())) == {
        "feeder_repeated",
        "booster_as_regulator",
        "conductor_bundle_doubtful",
    }
