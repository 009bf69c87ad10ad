"""Files as earlier releases wrote them. Add to `stored/`; never write one of them again."""

import gzip
from pathlib import Path

import pytest

import bdgdflow
from bdgdflow.common.samples import sample_path
from bdgdflow.studies import load_settings

STORED = Path(__file__).parent / "stored"


def test_a_result_of_format_1_still_opens_and_reports(tmp_path):
    path = tmp_path / "jatai.gpkg"
    path.write_bytes(gzip.decompress((STORED / "result_format_1.gpkg.gz").read_bytes()))
    result = bdgdflow.open_result(path)
    assert (result.language, len(result.studies), len(result.buses)) == ("pt", 6, 145)
    assert result.buses["v_min_pu"].min() == pytest.approx(0.897597, abs=1e-6)
    assert result.lines.geometry.notna().all()
    assert "Menor tensão: 0,898 pu" in result.summary()
    bdgdflow.write_report(result, tmp_path / "report.html")
    assert "0,898" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_every_setting_of_release_0_1_is_still_accepted():
    given = load_settings(STORED / "settings_0_1.toml").given()
    assert given["faults.resistance_ohm"] == 40
    assert given["load.model"] == "aneel"


def test_a_result_of_format_1_gets_its_problems_and_stays_as_it_was(tmp_path):
    path, stored = tmp_path / "jatai.gpkg", gzip.decompress((STORED / "result_format_1.gpkg.gz").read_bytes())
    path.write_bytes(stored)
    result = bdgdflow.open_result(path)
    assert "undervoltage" in set(result.problems["kind"])
    assert result.problems.geometry.notna().all()
    assert bdgdflow.voltage_profile(result, "JATAI").axes
    assert bdgdflow.write_xlsx(result, tmp_path / "tables.xlsx").is_file()
    assert path.read_bytes() == stored


def test_a_result_of_format_2_and_its_settings_still_open(tmp_path):
    path = tmp_path / "jatai.gpkg"
    path.write_bytes(gzip.decompress((STORED / "result_format_2.gpkg.gz").read_bytes()))
    result = bdgdflow.open_result(path)
    assert (result.format_version, len(result.studies), len(result.buses)) == (2, 10, 145)
    assert "undervoltage" in set(result.problems["kind"])
    assert "0,898" in bdgdflow.write_report(result, tmp_path / "report.html").read_text(encoding="utf-8")
    assert load_settings(STORED / "settings_0_2.toml").given()["replacement.horizon_years"] == 5


def test_a_result_of_format_3_still_opens_and_gives_its_edits(tmp_path):
    path = tmp_path / "jatai.gpkg"
    path.write_bytes(gzip.decompress((STORED / "result_format_3.gpkg.gz").read_bytes()))
    result = bdgdflow.open_result(path)
    assert (result.format_version, len(result.studies), len(result.works)) == (3, 12, 13)
    assert result.feeders["works_cost"].sum() == pytest.approx(1_073_352, abs=1)
    assert "0,909" in bdgdflow.write_report(result, tmp_path / "report.html").read_text(encoding="utf-8")
    feeder = bdgdflow.load_feeder(sample_path("jatai.gpkg"), "JATAI", edits=result)
    assert feeder.source.voltage_pu == 1.01 and len(feeder.capacitors) == 4
    assert load_settings(STORED / "settings_0_3.toml").given()["losses.method"] == "physical"
