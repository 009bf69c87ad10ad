import numpy as np
import pytest
from pytest import approx

from analysis.flow import load_flow
from network.phases import BALANCED
from tests.support.bdgd import codes, finding, row_of


def sequence_ohm_km(feeder, name="L1"):
    z = feeder.line_types[row_of(feeder.lines, name).line_type].z_ohm_km
    return (z @ BALANCED)[0], z[0].sum()


def regulated(bdgd, *windings, **fields):
    return bdgd.change("SSDMT", "L2", PAC_1="r").regulator("r", "a", *windings, **fields)


def test_positive_sequence_is_segcons_and_zero_sequence_is_carsons(bdgd):
    z1, z0 = sequence_ohm_km(bdgd.feeder())
    assert z1 == approx(0.5 + 0.4j)
    # By hand: Z1 + 3 (0.0592 + j 0.0754 ln(850 m / 1.1 m)).
    assert z0 == approx(0.6777 + 1.9042j, abs=1e-3)
    assert sequence_ohm_km(bdgd.feeder(lines={"zero_sequence_ratio": 3}))[1] == approx(1.5 + 1.2j)


def test_a_neutral_or_a_compact_network_lowers_the_zero_sequence_reactance(bdgd):
    bare = sequence_ohm_km(bdgd.feeder())[1].imag
    assert sequence_ohm_km(bdgd.change("SSDMT", "L1", FAS_CON="ABCN").feeder())[1].imag < bare
    assert sequence_ohm_km(bdgd.change("SEGCON", GEOM_CAB="1").feeder(), "L2")[1].imag < bare


@pytest.mark.parametrize(
    ("metres", "code", "km"),
    [(0.001, "zero_length", 1e-5), *((blank, "length_missing", 0.1) for blank in (0, np.nan, -5))],
)
def test_an_unusable_length_is_replaced(bdgd, metres, code, km):
    feeder = bdgd.change("SSDMT", "L1", COMP=metres).feeder()
    assert code in codes(feeder)
    assert row_of(feeder.lines, "L1").length_km == approx(km)


def test_a_length_in_kilometres_is_noticed(bdgd):
    assert codes(bdgd.change("SSDMT", "L1", COMP=0.1).feeder()) == ["length_unlike_drawing"]


@pytest.mark.parametrize(
    ("layer", "name", "limit_m", "code"),
    [
        ("SSDMT", "L1", 1000, "long_span"),
        ("SSDBT", "B1", 80, "long_span"),
        ("RAMLIG", "R1", 30, "long_service_drops"),
    ],
)
def test_aneels_length_limits(bdgd, layer, name, limit_m, code):
    assert codes(bdgd.change(layer, name, COMP=limit_m, geometry=None).feeder()) == []
    assert codes(bdgd.change(layer, name, COMP=limit_m + 1).feeder()) == [code]


@pytest.mark.parametrize(
    ("fields", "code", "r_ohm_km"),
    [
        ({"R1": 8.4, "CNOM": 1500, "CMAX": 1600}, "resistance_doubtful", 8.4),
        ({"R_REGUL": "AL4AWG"}, "resistance_doubtful", 0.5),
        ({"R1": 29, "CNOM": 20, "R_REGUL": "AL4AWG", "MAT_FAS_1": "4"}, None, 29),
        ({"CMAX": 150}, "ampacity_inverted", 0.5),
        ({"R1": 0, "R_REGUL": "AL4AWG"}, "conductor_unknown", 1.551),
        ({"COD_ID": "other"}, "conductor_unknown", 0.6),
    ],
)
def test_conductors_are_checked(bdgd, fields, code, r_ohm_km):
    feeder = bdgd.change("SEGCON", **fields).feeder()
    assert set(codes(feeder)) == {code} - {None}
    assert sequence_ohm_km(feeder)[0].real == approx(r_ohm_km)


def test_a_conductor_listed_twice_takes_the_higher_resistance(bdgd):
    feeder = bdgd.add("SEGCON", COD_ID="K", R1=0.7, X1=0.4).feeder()
    assert set(codes(feeder)) == {"conductor_repeated"}
    assert sequence_ohm_km(feeder)[0].real == approx(0.7)


def test_a_thin_conductor_on_the_trunk_is_reported_once_by_its_code(bdgd):
    bdgd.change("SEGCON", CNOM=31).customer("M", "d", "UCMT", kwh=730e3)
    assert "on 3 MV segments (42 A" in finding(bdgd.feeder(), "conductor_undersized").message.en


@pytest.mark.parametrize(
    ("unit", "link", "kind", "kept", "reported"),
    [
        ("22", "15K", "fuse", "15K", []),
        ("27", "15K", "reclosing_fuse", "15K", []),
        ("22", None, "fuse", None, []),
        ("22", "LAM", "switch", None, ["kind_and_link_disagree"]),
        ("57", "10K", "switch", None, ["kind_and_link_disagree"]),
        ("26", "6K", "fuse", "6K", []),
        ("26", "LAM", "switch", None, []),
        ("29", "LAM", "breaker", None, []),
        ("32", None, "recloser", None, []),
        ("99", "6K", "fuse", "6K", ["unknown_code"]),
        (None, None, "switch", None, ["switch_kind_unknown"]),
    ],
)
def test_a_fuse_is_one_by_kind_and_link(bdgd, unit, link, kind, kept, reported):
    feeder = bdgd.change("UNSEMT", TIP_UNID=unit, CAP_ELO=link).feeder()
    device = row_of(feeder.switches, "F1")
    assert (device.kind, device.fuse_link, device.rated_a, codes(feeder)) == (kind, kept, 100, reported)


def test_eqse_supplies_a_missing_link_and_may_contradict_one(bdgd):
    bdgd.add("EQSE", UN_SE="F1", ELO_FSV="25K")
    assert codes(bdgd.feeder()) == ["links_disagree"]
    assert row_of(bdgd.change("UNSEMT", CAP_ELO=None).feeder().switches, "F1").fuse_link == "25K"


def test_a_switch_of_unknown_state_is_closed_and_reported(bdgd):
    feeder = bdgd.change("UNSEMT", P_N_OPE=None).feeder()
    assert (codes(feeder), feeder.load_reached_share) == (["switch_state_unknown"], 1)


@pytest.mark.parametrize(
    ("windings", "units"),
    [
        (("AN", "BN", "CN"), ("AN", "BN", "CN")),
        (("AB", "BC", "CA"), ("AB", "BC", "CA")),
        (("AB", "BC"), ("AB", "CB")),
        (("BN",), ("BN",)),
    ],
)
def test_a_regulators_connection_comes_from_its_windings(bdgd, windings, units):
    assert regulated(bdgd, windings).feeder().regulators["design"][0].units == units


def test_a_regulator_seeks_its_target_unless_its_taps_are_fixed(bdgd):
    regulated(bdgd)

    def output_pu(**regulators):
        feeder = bdgd.feeder(regulators=regulators)
        return load_flow(feeder).v_pu[feeder.node("r"), 0]

    assert output_pu() == approx(1.03, abs=0.01)
    assert output_pu(target_pu=0.95) == approx(0.95, abs=0.01)
    assert output_pu(control="fixed") == approx(1, abs=1e-4)
    assert output_pu(taps={"RG": 16}) == approx(1.1, abs=1e-4)


@pytest.mark.parametrize(
    ("fields", "x_ohm", "rated_a", "reported"),
    [
        ({}, 0.0087 * 13.8**2 / 2.75, 200, []),
        (
            {"POT_NOM": "42", "COR_NOM": "27", "XHL": 4},
            0.04 * 1.38**2 / 0.667,
            400,
            ["regulator_rated_by_winding"],
        ),
        (
            {"POT_NOM": "32", "COR_NOM": None, "XHL": 4},
            0.04 * 1.38**2 / 0.276,
            200,
            ["regulator_rated_by_winding"],
        ),
        ({"POT_NOM": "43", "COR_NOM": "3"}, 0.0087 * 13.8**2 / 0.75, 50, ["regulator_small"]),
        ({"POT_NOM": None, "COR_NOM": None}, 0.004 * 13_800 / 200, np.nan, ["regulator_rating_missing"]),
        ({"TEN_REG": 0}, 0.0087 * 13.8**2 / 2.75, 200, ["regulator_target_missing"]),
    ],
)
def test_a_regulators_rating_is_its_throughput_or_its_winding(bdgd, fields, x_ohm, rated_a, reported):
    feeder = regulated(bdgd, ("AB", "BC", "CA"), **fields).feeder()
    design = feeder.regulators["design"][0]
    assert (design.z_ohm.imag, design.rated_a) == approx((x_ohm, rated_a), nan_ok=True)
    assert codes(feeder) == reported
    assert np.isfinite(load_flow(feeder).loss_kw)


def bank(bdgd, one="dummy", other="d", **fields):
    return bdgd.add(
        "UNCRMT", COD_ID="BC", PAC_1=one, PAC_2=other, **{"POT_NOM": "6", "FAS_CON": "ABC"} | fields
    )


@pytest.mark.parametrize("ends", [("dummy", "d"), ("d", "dummy"), ("d", None)])
def test_a_bank_hangs_on_the_pac_that_is_on_the_network(bdgd, ends):
    feeder = bank(bdgd, *ends).feeder()
    assert load_flow(feeder).capacitors["q_kvar"].abs().sum() == approx(300, rel=0.01)
    assert "capacitors" in {each.code for each in feeder.assumptions}
    assert not bdgd.feeder(network={"capacitors_on": False}).capacitors["on"].any()


@pytest.mark.parametrize(
    ("fields", "code"),
    [
        ({"other": "h"}, "capacitor_at_head"),
        ({"other": "nowhere"}, "capacitor_off_network"),
        ({"POT_NOM": None}, "capacitor_left_out"),
        ({"TIP_UNID": "56"}, "capacitor_left_out"),
        ({"SIT_ATIV": "DS"}, "capacitor_deactivated"),
    ],
)
def test_an_odd_bank_is_reported(bdgd, fields, code):
    assert codes(bank(bdgd, **fields).feeder()) == [code]


def test_a_series_capacitor_does_not_cut_the_feeder(bdgd):
    feeder = bank(bdgd.change("SSDMT", "L2", PAC_1="x"), "a", "x", TIP_UNID="11").feeder()
    assert (codes(feeder), feeder.load_reached_share, len(feeder.capacitors)) == (["series_capacitor"], 1, 0)
