import numpy as np
import pytest
from pytest import approx

from analysis.flow import load_flow
from tests.support.bdgd import CENTRE_TAPPED, codes, finding, row_of, volts


def design(feeder, name="T1"):
    return row_of(feeder.transformers, name).design


def legs(bdgd, letters):
    for layer in ("SSDBT", "RAMLIG", "UCBT"):
        bdgd.change(layer, FAS_CON=letters)
    return bdgd


def test_resistance_comes_from_the_losses_and_not_from_r(bdgd):
    unit = design(bdgd.rewind({"R": 4.15}).feeder()).units[0]
    assert (unit.r_pct, unit.iron_pct, unit.x_pct) == approx((1200 / 750, 300 / 750, 3.0))


def test_a_single_phase_load_on_delta_wye_draws_on_two_primary_phases(bdgd):
    feeder = bdgd.rewind({"PER_FER": 0}).change("UCBT", FAS_CON="AN").feeder()
    current_a = np.abs(load_flow(feeder).current_a[feeder.node("d")])
    assert current_a[0] == approx(current_a[2]) == approx(10.7 / 0.92 / 13.8, rel=0.05)
    assert current_a[1] == approx(0, abs=1e-9)


def test_lig_makes_a_unit_wye_wye(bdgd):
    assert design(bdgd.rewind({"LIG": "4"}).feeder()).connection == "wye_wye"


def test_a_delta_secondary_is_given_a_neutral_and_reported(bdgd):
    assert codes(bdgd.rewind({"LIG": "7"}).feeder()) == ["transformer_connection_assumed"]


def test_type_m_with_a_tertiary_is_centre_tapped_with_derived_reactances(bdgd):
    equipment = CENTRE_TAPPED | {"TEN_SEC": "14", "XHT": 0, "XLT": 0}
    feeder = legs(bdgd, "ABN").rewind(equipment, TIP_TRAFO="M", TEN_LIN_SE=0.254).feeder()
    assert volts(feeder, "u") == approx([127, 127, 0])
    assert (design(feeder).units[0].xht_pct, design(feeder).units[0].xlt_pct) == approx((3, 2))
    assert codes(feeder) == []


def test_type_m_with_no_tertiary_is_one_winding(bdgd):
    equipment = {"LIG_FAS_P": "B", "LIG_FAS_S": "BN", "TEN_SEC": "10"}
    feeder = legs(bdgd, "BN").rewind(equipment, TIP_TRAFO="M", TEN_LIN_SE=0.22).feeder()
    assert volts(feeder, "u") == approx([0, 220, 0])


def test_lv_letters_name_the_legs_and_not_the_mv_phase(bdgd):
    bdgd.change("SSDMT", "L3", FAS_CON="C")
    bdgd.rewind(CENTRE_TAPPED | {"LIG_FAS_P": "CN"}, TIP_TRAFO="MT", TEN_LIN_SE=0.24)
    assert codes(legs(bdgd, "ABN").feeder()) == []


def test_type_b_with_no_neutral_is_given_one_and_reported(bdgd):
    equipment = {"LIG_FAS_P": "AB", "LIG_FAS_S": "AB", "TEN_SEC": "17"}
    feeder = legs(bdgd, "AN").rewind(equipment, TIP_TRAFO="B", TEN_LIN_SE=0.44).feeder()
    assert volts(feeder, "u") == approx([220, 0, 0])
    assert codes(feeder) == ["transformer_connection_assumed"]


def test_a_two_phase_primary_with_a_three_phase_secondary_is_an_open_delta(bdgd):
    bdgd.change("SSDMT", "L3", FAS_CON="AB")
    feeder = bdgd.rewind({"LIG_FAS_P": "ABN", "TEN_SEC": "13"}, TEN_LIN_SE=0.24).feeder()
    assert design(feeder).connection == "open_bank"
    assert volts(feeder, "u") == approx([120, 120, 207.85], abs=0.01)
    assert np.nanmin(load_flow(feeder).v_pu) > 0.95


@pytest.mark.parametrize(
    ("primaries", "connection", "reported"),
    [
        (("AB", "BC"), "open_bank", []),
        (("AN", "BN"), "open_bank", []),
        (("AB", "BC", "CA"), "closed_bank", []),
        (("AN", "BN", "CN"), "closed_bank", ["transformer_connection_assumed"]),
    ],
)
def test_a_delta_bank_is_earthed_at_its_centre_tapped_unit(bdgd, primaries, connection, reported):
    lighting = CENTRE_TAPPED | {"LIG_FAS_P": primaries[0], "POT_NOM": "14"}
    power = [{"LIG_FAS_P": ends, "LIG_FAS_S": "BC", "TEN_SEC": "13"} for ends in primaries[1:]]
    bdgd.rewind(lighting, *power, TEN_LIN_SE=0.24, POT_NOM=50 + 75 * len(power), BANC=1, TIP_TRAFO="DA")
    feeder = bdgd.change("UNTRMT", PER_TOT=1500 * len(primaries)).feeder()
    assert (design(feeder).connection, design(feeder).units[0].kva) == (connection, 50)
    assert volts(feeder, "u") == approx([120, 120, 207.85], abs=0.01)
    assert codes(feeder) == reported


def test_three_single_phase_units_in_wye_give_a_three_phase_secondary(bdgd):
    units = [{"LIG_FAS_P": ends, "LIG_FAS_S": ends} for ends in ("AN", "BN", "CN")]
    assert volts(bdgd.rewind(*units, POT_NOM=225, BANC=1).feeder(), "u") == approx([380 / 3**0.5] * 3)


def test_equipment_in_parallel_is_combined_without_its_spare(bdgd):
    one = design(bdgd.feeder()).two_port.z_ohm
    feeder = bdgd.rewind({}, {}, {"SITCONT": "RT"}, POT_NOM=150, PER_TOT=3000, BANC=1).feeder()
    assert design(feeder).two_port.z_ohm == approx(one / 2)
    assert codes(feeder) == []


def test_a_repeated_equipment_row_does_not_double_the_rating(bdgd):
    feeder = bdgd.rewind({}, {}).feeder()
    assert (design(feeder).kva, codes(feeder)) == (75, ["transformer_ratings_disagree"])


def test_a_unit_without_equipment_keeps_its_load(bdgd):
    feeder = bdgd.without("EQTRMT").feeder()
    assert codes(feeder) == ["transformer_equipment_missing"]
    assert (feeder.load_reached_share, design(feeder).units[0].r_pct) == approx((1, 1.6))


def test_the_old_layout_finds_equipment_by_its_pacs(bdgd):
    feeder = bdgd.change("EQTRMT", UNI_TR_MT=None, PAC_1="d", PAC_2="s", XHL=4.4).feeder()
    assert design(feeder).units[0].x_pct == 4.4


@pytest.mark.parametrize(
    ("line_kv", "code", "phase_v", "reported"),
    [
        (0.22, "15", 219.4, True),  # TEN_LIN_SE holds the phase voltage
        (0.127, None, 127.0, True),
        (7.96, "15", 219.4, True),
        (13.8, None, 127.0, True),
        (np.nan, "16", 230.9, True),
        (380, None, 219.4, False),
        (0.216, "8", 124.7, False),
    ],
)
def test_the_secondary_voltage_is_cross_checked(bdgd, line_kv, code, phase_v, reported):
    feeder = bdgd.rewind({"TEN_SEC": code}, TEN_LIN_SE=line_kv).feeder()
    assert volts(feeder, "u") == approx([phase_v] * 3, abs=0.05)
    assert codes(feeder) == ["secondary_voltage_doubtful"] * reported


@pytest.mark.parametrize(
    ("ends", "line_kv", "primary_code", "secondary_code"),
    [(("a", "x"), 34.5, "49", "72"), (("x", "a"), 13.8, "72", "49")],
)
def test_two_mv_levels_get_their_own_bases(bdgd, ends, line_kv, primary_code, secondary_code):
    equipment = {"TEN_PRI": primary_code, "TEN_SEC": secondary_code}
    bdgd.change("EQTRMT", TEN_PRI="72").change("SSDMT", "L2", PAC_1="x")
    feeder = bdgd.transformer("UP", *ends, (equipment,), TEN_LIN_SE=line_kv).feeder()
    assert volts(feeder, "d") == approx([34_500 / 3**0.5] * 3)
    assert feeder.is_mv[feeder.node("d")]
    assert load_flow(feeder).v_pu[feeder.node("u")] == approx([1, 1, 1], abs=0.02)
    assert codes(feeder) == ["transformer_reversed"] * (ends[0] == "x")


def test_a_unit_filed_back_to_front_is_turned(bdgd):
    feeder = bdgd.change("UNTRMT", PAC_1="s", PAC_2="d").feeder()
    assert (codes(feeder), feeder.load_reached_share) == (["transformer_reversed"], 1)


def test_a_primary_near_the_phase_voltage_is_no_fault(bdgd):
    assert codes(bdgd.change("CTMT", TEN_NOM="63").feeder()) == []


def test_one_odd_primary_is_a_warning_and_a_majority_is_an_error(bdgd):
    assert codes(bdgd.change("EQTRMT", TEN_PRI="72").feeder()) == ["primary_voltage_doubtful"]
    bdgd.transformer("T2", "a", "s2", ({"TEN_PRI": "72"},))
    assert finding(bdgd.feeder(), "nominal_voltage_contradicted").severity == "error"
    assert codes(bdgd.feeder(source={"nominal_kv": 34.5})) == []


def test_without_ten_nom_the_transformers_give_the_voltage(bdgd):
    feeder = bdgd.change("CTMT", TEN_NOM=None).change("EQTRMT", TEN_PRI="58").feeder()
    assert (feeder.source.nominal_kv, codes(feeder)) == (34.5, ["nominal_voltage_missing"])


def test_a_nominal_voltage_outside_aneels_limits_is_reported(bdgd):
    bdgd.change("CTMT", TEN_NOM="82").change("EQTRMT", TEN_PRI="82")
    assert codes(bdgd.feeder()) == ["nominal_voltage_unusual"]


@pytest.mark.parametrize(
    ("fields", "code"),
    [
        ({"PER_TOT": 4500}, "transformer_losses_high"),
        ({"PER_TOT": 200}, "transformer_losses_unusable"),
        ({"XHL": 1735}, "transformer_reactance_unusable"),
        ({"POT_NOM": None}, "transformer_rating_missing"),
        ({"PAC_1": None}, "transformer_pac_missing"),
    ],
)
def test_an_impossible_figure_is_reported(bdgd, fields, code):
    feeder = bdgd.change("UNTRMT", **fields).change("EQTRMT", **fields).feeder()
    assert code in codes(feeder)
    assert np.isfinite(load_flow(feeder).loss_kw)


def test_a_three_phase_unit_on_a_single_phase_line_is_an_error(bdgd):
    assert "transformer_unfed" in codes(bdgd.change("SSDMT", "L3", FAS_CON="A").feeder())


def test_the_declared_tap_counts_only_when_asked(bdgd):
    bdgd.change("UNTRMT", TAP=1.05)
    assert design(bdgd.feeder()).tap_pu == 1
    assert design(bdgd.feeder(transformers={"use_declared_tap": True})).tap_pu == 1.05
    bdgd.change("UNTRMT", TAP=0)
    assert codes(bdgd.feeder(transformers={"use_declared_tap": True})) == ["transformer_tap_unusable"]


@pytest.mark.parametrize("owner", ["CS", None])
def test_an_mv_consumers_unit_is_not_the_distributors(bdgd, owner):
    feeder = bdgd.transformer("T2", "a", "s2", POS=owner).customer("M", "a", "UCMT").feeder()
    assert list(feeder.transformers["own"]) == [True, False]
