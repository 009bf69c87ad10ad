import pytest
from pytest import approx

from network.common.errors import InputError
from tests.support.bdgd import codes


def level(feeder):
    return approx(13.8**2 / abs(feeder.source.z1_ohm)), feeder.source.level_origin


def test_the_fault_level_is_given_or_estimated_or_typical(bdgd):
    assert level(bdgd.feeder()) == (200, "typical")
    assert "typical" in bdgd.feeder().assumptions[0].message.en
    bdgd.add("UNTRAT", COD_ID="A", SUB="S", POT_NOM=25).add("UNTRAT", COD_ID="B", SUB="S", POT_NOM=10)
    assert level(bdgd.feeder()) == (1 / (0.1 / 25 + 1 / 1500), "estimated")
    assert level(bdgd.change("CTMT", UNI_TR_AT="B").feeder()) == (93.75, "estimated")
    feeder = bdgd.feeder(source={"fault_3ph_mva": 120, "fault_1ph_mva": 90, "x_over_r": 5})
    z1, z0 = feeder.source.z1_ohm, feeder.source.z0_ohm
    assert level(feeder) == (120, "given")
    assert (3 * 13.8**2 / abs(2 * z1 + z0), z1.imag / z1.real) == approx((90, 5))
    assert not [each for each in feeder.assumptions if each.code.startswith("source")]


def test_an_impossible_earth_fault_level_is_refused(bdgd):
    with pytest.raises(InputError, match=r"1\.5 times"):
        bdgd.feeder(source={"fault_3ph_mva": 100, "fault_1ph_mva": 160})


@pytest.mark.parametrize(
    ("text", "mva", "reported"),
    [
        ("feeder,substation,fault_3ph_mva\n,S,150\nF,S,140\n", 140, []),
        ("feeder,substation,fault_3ph_mva\n,s,150\nf,,140\n", 140, []),
        ("Subestação;fault_3ph_mva;X/R\nS;150,5;8\n", 150.5, []),
        ("alimentador,fault_3ph_mva\nG,150\n", 99, ["not_in_fault_table"]),
    ],
)
def test_the_users_table_speaks_by_feeder_then_by_substation(bdgd, tmp_path, text, mva, reported):
    (tmp_path / "levels.csv").write_text(text, encoding="cp1252")
    feeder = bdgd.feeder(source={"fault_table": str(tmp_path / "levels.csv"), "fault_3ph_mva": 99})
    assert (level(feeder), codes(feeder)) == ((mva, "given"), reported)


@pytest.mark.parametrize("line", ["G,-1,", "G,,50", "G,100,200", ",100,", "F,90,"])
def test_a_faulty_line_of_the_table_is_named(bdgd, tmp_path, line):
    (tmp_path / "levels.csv").write_text(f"feeder,fault_3ph_mva,fault_1ph_mva\nF,100,\n{line}\n")
    with pytest.raises(InputError, match=r"Line 3 of .*levels\.csv"):
        bdgd.feeder(source={"fault_table": str(tmp_path / "levels.csv")})


@pytest.mark.parametrize(
    ("filed", "held", "reported"),
    [(1.05, 1.05, []), (1.09, 1.09, ["head_voltage_high"]), (13.8, 1, ["head_voltage_unusable"])],
)
def test_the_head_is_held_at_ten_ope_unless_the_user_says(bdgd, filed, held, reported):
    feeder = bdgd.change("CTMT", TEN_OPE=filed).feeder()
    assert (feeder.source.voltage_pu, codes(feeder)) == (held, reported)
    feeder = bdgd.feeder(source={"voltage_pu": 1.02})
    assert (feeder.source.voltage_pu, codes(feeder)) == (1.02, [])
