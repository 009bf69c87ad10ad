"""A meshed network given as tables: the API, the command, and what is wrong with users' files."""

import shutil

import numpy as np
import pandas as pd
import pytest

from bdgdflow import InputError, fault_probability
from bdgdflow.cli.app import run_command_line
from tests.support.meshed import EXAMPLE, example_network, rebuilt_currents


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(EXAMPLE, tmp_path / "tables")


@pytest.fixture(scope="module")
def expected():
    return fault_probability(EXAMPLE)


def edit(path, old, new):
    text = path.read_text(encoding="utf-8")
    assert old in text
    path.write_text(text.replace(old, new, 1), encoding="utf-8")


def assert_same(result, expected):
    figures = ["minimum", "mean", "median", "maximum"]
    found, wanted = (
        each.statistics.query("scope == 'network'")[figures].to_numpy() for each in (result, expected)
    )
    assert found == pytest.approx(wanted, rel=1e-6)


def test_the_tables_make_the_network_that_they_describe(folder):
    (folder / "states.csv").unlink()
    statistics = fault_probability(folder, overrides=["probability.resistances_ohm=[0]"]).statistics
    found = statistics.query("name == 'NL2 @ Leste' and fault_type == 'phase_earth'").iloc[0]
    sample = np.abs(rebuilt_currents(example_network(), 1, 2, (np.arange(2000) + 0.5) / 2000)[2][:, 1])
    assert (found["mean"], found.deviation) == pytest.approx((sample.mean(), sample.std()), rel=1e-5)


def test_a_coupled_line_may_be_listed_from_either_end(folder, expected):
    edit(folder / "lines.csv", "NL2,Norte,Leste", "NL2,Leste,Norte")
    assert_same(fault_probability(folder), expected)


def test_a_portuguese_spreadsheets_csv_gives_the_same(folder, expected):
    names = {"buses": "Barras", "lines": "LINHAS", "couplings": "acoplamentos"}
    for name, portuguese in names.items():
        table = pd.read_csv(folder / f"{name}.csv").rename(columns={"bus": "Barra", "line": "Linha"})
        table.to_csv(folder / f"{portuguese}.csv", sep=";", decimal=",", index=False, encoding="cp1252")
        (folder / f"{name}.csv").unlink()
    assert_same(fault_probability(folder), expected)


@pytest.mark.parametrize("left_out", [(), ("couplings", "states")])
def test_a_workbook_gives_the_same_as_a_folder(folder, tmp_path, left_out):
    for name in left_out:
        (folder / f"{name}.csv").unlink()
    with pd.ExcelWriter(tmp_path / "network.xlsx") as workbook:
        for file in sorted(folder.iterdir(), reverse=True):
            pd.read_csv(file).to_excel(workbook, sheet_name=file.stem, index=False)
    assert_same(fault_probability(tmp_path / "network.xlsx"), fault_probability(folder))


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        (
            "lines",
            "LS,Leste",
            "LS,Lest",
            r'lines.csv \(lines\), row 4: "Lest" is not in.*Did you mean "Leste"',
        ),
        ("lines", "LS,Leste", "LS,Sul", "starts and ends at one bus"),
        ("lines", "NL2,", "NL1,", "appears more than once"),
        ("lines", ",28,", ",,", "length_km is blank"),
        ("lines", ",28,", ",-28,", "length_km cannot be -28"),
        ("lines", ",28,", ",28000,", "length_km cannot be 28000"),
        ("lines", "0.19,0.49", "0,0", "both zero"),
        ("lines", "x0_ohm_km", "x0", "x0_ohm_km"),
        ("buses", "Serra,138", "Serra,69", "different voltage"),
        ("sources", "Norte", "{0}", '"{0}" is not in'.replace("{0}", r"\{0\}")),
        ("couplings", "0.95", "1.95", "too large"),
        ("couplings", "NL2", "NL1", "is one line"),
        ("couplings", "0.95", "0.95\nNL2,NL1,0.1,0.2", "is repeated"),
        ("states", "NL2", "NL3", "exactly one line or source"),
        ("states", "Usina", "Usina; Rede", "no line is energized"),
    ],
)
def test_a_wrong_cell_is_refused_with_its_place(folder, name, old, new, message):
    edit(folder / f"{name}.csv", old, new)
    with pytest.raises(InputError, match=message):
        fault_probability(folder)


def test_a_line_that_no_source_reaches_is_refused(folder):
    edit(folder / "buses.csv", "Serra,138", "Serra,138\nIlha,138")
    edit(folder / "lines.csv", "OSe,Oeste", "OSe,Ilha")
    with pytest.raises(InputError, match='no source reaches the line "OSe"'):
        fault_probability(folder)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [("couplings", "coupling", "looks like the table couplings"), ("sources", "x", "has no table sources")],
)
def test_a_misnamed_file_is_not_passed_over(folder, old, new, message):
    (folder / f"{old}.csv").rename(folder / f"{new}.csv")
    with pytest.raises(InputError, match=message):
        fault_probability(folder)


def test_a_watched_line_carries_nothing_while_it_is_out_of_service(folder):
    edit(folder / "states.csv", "500", "24000")
    statistics = fault_probability(folder, watch=["NL2"]).statistics
    assert statistics.query("scope == 'other_lines'")["median"].tolist() == pytest.approx([0] * 4, abs=0.5)


def test_the_command_writes_a_workbook_and_keeps_an_existing_one(tmp_path, capsys, expected):
    command = ["probability", str(EXAMPLE), "-o", str(tmp_path / "out.xlsx"), "--lang", "pt"]
    assert run_command_line(command) == 0
    assert "fase-terra" in capsys.readouterr().out
    sheets = pd.read_excel(tmp_path / "out.xlsx", sheet_name=None)
    assert list(sheets) == ["statistics", "distribution", "breakers", "assumptions"]
    assert sheets["statistics"]["mean"].tolist() == pytest.approx(expected.statistics["mean"].tolist())
    assert run_command_line(command) == 2
    assert "--overwrite" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([str(EXAMPLE), "--watch", "NL9"], 'no line "NL9"'),
        (
            [str(EXAMPLE), "--watch", "NL1", "--set", "probability.method=indirect_a"],
            "bus_insertion",
        ),
        ([str(EXAMPLE / "lines.csv")], "neither a folder nor"),
        ([str(EXAMPLE / "absent")], "absent"),
    ],
)
def test_a_wrong_call_says_why(arguments, message, capsys):
    assert run_command_line(["probability", *arguments, "--lang", "en"]) == 2
    assert message in capsys.readouterr().err
