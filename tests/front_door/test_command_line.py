import json
import os
import subprocess
import sys
import tomllib
import zipfile

import pytest

import bdgdflow
from bdgdflow.studies import load_settings
from sample_data import town_tables, write_geopackage

QUICK = ("--studies", "flow", "--jobs", "1")


def test_a_run_ends_with_a_summary_of_what_matters(command, town):
    status, said = command("run", town, "-f", "VEX02", "-o", "out.gpkg", "--jobs", "1")
    result = bdgdflow.open_result("out.gpkg")
    (row,) = result.feeders.to_dict("records")
    assert status == 0
    assert result.studies == ("flow", "faults", "protection")
    assert f"Lowest voltage: {row['v_min_pu']:.3f} pu, at bus {row['v_min_pac']} of VEX02" in said
    for expected in (
        "Load reached",
        "Overload of transformer TR030",
        "Assumed",
        "ESTIMATED",
        "Written: out.gpkg",
    ):
        assert expected in said


def test_a_failed_feeder_exits_1_and_the_other_is_solved(command, town):
    status, said = command("run", town, "-o", "out.gpkg", "--set", "source.heads.VEX01=nowhere", *QUICK)
    feeders = bdgdflow.open_result("out.gpkg").feeders.sort_values("rank")
    assert status == 1
    assert feeders["feeder"].tolist() == ["VEX01", "VEX02"]
    assert feeders["status"].eq("failed").tolist() == [True, False]
    assert feeders["head_kw"].isna().tolist() == [True, False]
    assert feeders.geometry.notna().all()
    assert "nowhere" in said


def test_feeders_are_listed_for_people_and_for_programs(command, town):
    assert [row["feeder"] for row in json.loads(command("feeders", town, "--json")[1])] == ["VEX01", "VEX02"]
    assert "Subestação" in command("feeders", town, "--lang", "pt")[1]


def test_check_counts_by_rule_and_needs_no_output(command, town, town_result, tmp_path):
    status, said = command("check", town, "--jobs", "1")
    assert (status, list(tmp_path.iterdir())) == (0, [])
    assert any(code in said for code in town_result.findings["code"])


def test_convert_and_export_write_what_they_say(command, town, tmp_path):
    assert command("convert", town, "-f", "VEX01", "-o", "one.gpkg")[0] == 0
    assert command("export", "opendss", "one.gpkg", "-o", "dss")[0] == 0
    assert "Solve" in (tmp_path / "dss" / "master.dss").read_text(encoding="utf-8")
    assert command("export", "opendss", "one.gpkg", "-o", "dss")[0] == 2


def test_a_stored_result_becomes_a_spreadsheet(command, town_result):
    assert command("report", town_result.path, "-o", "tables.xlsx")[0] == 0
    assert zipfile.is_zipfile("tables.xlsx")


def test_the_language_follows_the_system(command, monkeypatch):
    monkeypatch.setenv("LANGUAGE", "pt_BR:pt")
    assert "Lista os alimentadores" in command("--help")[1]
    assert "Tensão" in command("settings")[1]
    assert "source" in tomllib.loads(command("settings", "--lang=en")[1])


@pytest.fixture
def bad_sources(tmp_path, town):
    (tmp_path / "notes.txt").write_text("not a map")
    with zipfile.ZipFile(tmp_path / "whole.zip", "w") as archive:
        archive.write(town, "town.gpkg")
    (tmp_path / "cut.zip").write_bytes((tmp_path / "whole.zip").read_bytes()[:5000])


@pytest.mark.usefixtures("bad_sources")
@pytest.mark.parametrize(
    ("source", "arguments", "said"),
    [
        ("absent.gdb.zip", (), "absent.gdb.zip"),
        ("notes.txt", (), "notes.txt"),
        ("cut.zip", (), "cut.zip"),
        (None, ("-f", "VEX1"), 'Did you mean "VEX01"'),
        (None, ("-f", "[/bold]:smile:"), "[/bold]:smile:"),
        (None, ("--set", "source.voltage=1"), 'Did you mean "source.voltage_pu"'),
        (None, ("--settings", "absent.toml"), "absent.toml"),
        (None, ("--set", "source.fault_table=absent.csv"), "absent.csv"),
        (None, ("--studies", "flw"), 'Did you mean "flow"'),
        (None, ("--report", "no/folder/report.html"), "does not exist"),
        (None, ("--lang", "fr"), "Use pt or en"),
        (None, ("--jobs", "0"), "jobs"),
        (None, ("--job", "1"), "--jobs"),
    ],
)
def test_bad_input_exits_2_and_leaves_the_output_whole(command, town, tmp_path, source, arguments, said):
    (tmp_path / "out.gpkg").write_bytes(b"earlier")
    before = set(tmp_path.iterdir())
    status, printed = command("run", source or town, "-o", "out.gpkg", "--overwrite", *arguments)
    assert status == 2
    assert said in printed
    assert "Internal error" not in printed
    assert (tmp_path / "out.gpkg").read_bytes() == b"earlier"
    assert set(tmp_path.iterdir()) == before


@pytest.mark.parametrize(("layer", "column"), [("SEGCON", None), ("SSDMT", "PAC_2")])
def test_a_missing_layer_or_column_is_named(command, tmp_path, layer, column):
    tables = {
        name: table
        for name, table in town_tables().items()
        if name in ("SSDMT", "SEGCON", "UNSEMT", "UNTRMT")
    }
    lacking = tables.pop(layer)
    write_geopackage(
        tables | ({layer: lacking.drop(columns=column)} if column else {}), tmp_path / "bdgd.gpkg"
    )
    status, said = command("run", "bdgd.gpkg", "-o", "out.gpkg")
    assert status == 2
    assert (column or layer) in said


def test_an_output_is_never_replaced_unasked_nor_is_the_source(command, town, tmp_path):
    (tmp_path / "mine.gpkg").write_bytes(town.read_bytes())
    (tmp_path / "demo.gpkg").write_bytes(b"mine")
    for arguments, said in [
        (("run", town, "-o", "mine.gpkg"), "--overwrite"),
        (("run", "mine.gpkg", "-o", "mine.gpkg", "--overwrite"), "the source itself"),
        (("convert", "mine.gpkg", "-o", "mine.gpkg", "--overwrite"), "the source itself"),
        (("run", town, "-o", "out.shp"), ".gpkg"),
        (("demo",), "--overwrite"),
    ]:
        status, printed = command(*arguments)
        assert (status, said in printed) == (2, True), printed
    assert (tmp_path / "mine.gpkg").read_bytes() == town.read_bytes()


def test_a_cp1252_console_gets_every_line(tmp_path):
    done = subprocess.run(
        [sys.executable, "-m", "bdgdflow", "settings", "--lang", "pt"],
        capture_output=True,
        env=os.environ | {"PYTHONIOENCODING": "cp1252"},
        check=True,
    )
    assert "Tensão" in done.stdout.decode("cp1252")
    assert "ohm·m" in done.stdout.decode("cp1252")
    (tmp_path / "redirected.toml").write_bytes(done.stdout)
    assert load_settings(tmp_path / "redirected.toml").given() == {}


@pytest.mark.parametrize(
    "arguments",
    [
        ("run", "-o", "r.gpkg", "--settings", "a.toml", "--settings=b.toml"),
        ("export", "opendss", "-o", "dss", "-f", "VEX01", "--feeder", "VEX02"),
    ],
)
def test_an_option_of_one_value_given_twice_is_refused(command, town, tmp_path, arguments):
    for name in ("a.toml", "b.toml"):
        (tmp_path / name).write_text("")
    status, printed = command(*arguments, town)
    assert (status, "more than once" in printed) == (2, True)


def test_resume_with_nothing_to_resume_does_not_replace_a_report(command, town, tmp_path):
    (tmp_path / "mine.html").write_text("mine")
    status, _ = command("run", town, "-o", "r.gpkg", "--studies", "flow", "--report", "mine.html", "--resume")
    assert (status, (tmp_path / "mine.html").read_text()) == (2, "mine")
