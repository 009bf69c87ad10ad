from math import log

import openpyxl
import pytest

import bdgdflow
from network.common.errors import InputError
from tests.protection.tables import pairs, said, tree

LINK_25T = """curve,current_a,melting_s,clearing_s
25T,50,300,
25T,60,40,300
25T,200,1,1.5
25T,1000,0.04,0.06
"""


def test_a_portuguese_spreadsheet_is_read(rural, study):
    table = "Código;Elo;Pickup fase (A);Curva fase;Dial fase\nF1;15 k;;;\nR1;;120,5;IEC muito inversa;0,15\n"
    devices = tree(study(rural(), table))
    assert devices.loc["F1", "installed_link"] == "15K"
    assert devices.loc["R1", "installed_setting"] == "phase 120.5 A, IEC very inverse, dial 0.15"


def test_a_workbook_is_read(rural, study, tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["cod_id", "link"])
    book.active.append([123, "40K"])
    book.save(tmp_path / "links.xlsx")
    result = study(rural(names=("CB", "R1", "123", "T1")), devices_table=str(tmp_path / "links.xlsx"))
    assert tree(result).loc["123", "installed_link"] == "40K"


def test_a_table_edited_between_runs_is_read_again(rural, study, tmp_path):
    for link in ("6K", "15K"):
        (tmp_path / "links.csv").write_text(f"cod_id,link\nF1,{link}")
        assert (
            tree(study(rural(), devices_table=str(tmp_path / "links.csv"))).loc["F1", "installed_link"]
            == link
        )


def test_a_users_link_curve_is_used_and_not_called_approximate(rural, study):
    settings = "cod_id,phase_pickup_a,phase_curve,phase_dial,earth_pickup_a,earth_curve,earth_dial\n"
    settings += "R1,150,DT,3,40,DT,3"
    assert pairs(study(rural(link="25T"), settings)).loc["F1", "R1"]["method"] == "approximate_curves"
    pair = pairs(study(rural(link="25T"), settings, LINK_25T)).loc["F1", "R1"]
    clearing_s = 300 * (1.5 / 300) ** log(pair["fault_min_a"] / 60, 200 / 60)
    assert (pair["method"], pair["margin_s"]) == ("curves", pytest.approx(3 - clearing_s))


def test_a_users_relay_curve_can_be_recommended(rural, study):
    curve = "curve,multiple,time_s\nKyle 133,1.1,60\nKyle 133,5,4\nKyle 133,40,0.8"
    result = study(rural(), curves=curve, slow_curves=["kyle-133"])
    assert tree(result).loc["CB", "recommended_phase_curve"] == "Kyle 133"
    assert pairs(result).loc["R1", "CB"]["recommended_verdict"] == "coordinated"


def test_kind_turns_a_fuse_into_a_recloser(rural, study):
    devices = tree(study(rural(), "cod_id,kind\nF1,religador\nR1,chave"))
    assert devices.loc["F1", ["kind", "backup", "recommended_action"]].tolist() == ["recloser", "CB", "set"]


def test_rows_that_fit_nothing_are_reported(rural, study):
    table = "feeder,cod_id,link\nAL1,F11,6K\nAL1,R1,6K\nAL2,F1,6K\n,T1,2H\nAL1,T1,3H"
    result = study(rural(), table)
    unused = said(result, "protection_row_unused")
    assert len(unused) == 2
    assert 'Did you mean "F1"' in unused[0]
    assert "Line 3" in unused[1]
    assert tree(result)["installed_link"].dropna().tolist() == ["25K", "3H"]


@pytest.mark.parametrize(
    ("table", "complaint"),
    [
        ("cod_id,link\nF1,fifteen", 'line 2: "fifteen" is not a link'),
        ("cod_id,link\n,15K", "line 2: link is given, but cod_id is not"),
        ("cod_id,link\nF1,15K\nF1,25K", "line 3: F1 is already on line 2"),
        ("cod_id,phase_pickup_a,phase_dial\nR1,100,0.1", "phase_curve is not"),
        ("cod_id,phase_pickup_a,phase_curve,phase_dial\nR1,100,iec_very_inverce,0.1", "iec_very_inverse"),
        ("cod_id,phase_pickup_a,phase_curve,phase_dial\nR1,-100,IEC VI,0.1", "phase_pickup_a cannot be"),
        ("cod_id,trips\nR1,2.5", "whole number"),
        ("cod_id,trips,fast_trips\nR1,2,3", "fast_trips is above trips"),
        ("cod_id,link,trips\nR1,6K,3", "a link and also settings"),
        ("cod_id,kind\nR1,relay", "kind cannot be"),
    ],
)
def test_a_bad_device_row_names_its_file_line_and_remedy(rural, study, table, complaint):
    with pytest.raises(InputError, match=r"devices\d*\.csv") as error:
        study(rural(), table)
    assert complaint in str(error.value)


@pytest.mark.parametrize(
    ("table", "complaint"),
    [
        (LINK_25T.replace("200,1,", "200,100,"), "line 4: on curve 25T, melting_s rises"),
        (LINK_25T.replace("25T,50,300,\n", ""), "from 100 s or more"),
        (LINK_25T.replace("1,1.5", "1.5,1"), "clears before it melts"),
        (LINK_25T.replace("0.04", "0"), "line 5: the point is incomplete or not positive"),
        ("curve,multiple,time_s\nA,2,1", "at least two values"),
    ],
)
def test_a_bad_curve_is_refused(rural, study, table, complaint):
    with pytest.raises(InputError, match=r"curves\d*\.csv") as error:
        study(rural(), curves=table)
    assert complaint in str(error.value)


@pytest.mark.parametrize(
    ("override", "complaint"),
    [("devices_table=nowhere.csv", "nowhere.csv"), ("fast_curve=quick", "protection.fast_curve")],
)
def test_a_bad_setting_stops_the_run(rural, override, complaint):
    with pytest.raises(InputError, match=complaint):
        bdgdflow.run(rural().build(), overrides=[f"protection.{override}"])
