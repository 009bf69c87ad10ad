"""The ranked list of problems, against the layers that it is drawn from."""

import shutil
import sqlite3
from contextlib import closing

import pandas as pd
import pytest

import bdgdflow


@pytest.fixture(scope="module")
def mux(mux_path):
    return bdgdflow.run(mux_path, studies="flow,year,protection", language="en")


def of_kind(result, kind):
    return result.problems.query("kind == @kind").sort_values("rank")


def test_the_years_overloads_replace_those_of_the_hour(mux):
    listed = of_kind(mux, "transformer_overload").set_index("cod_id")
    assert sorted(listed.index) == sorted(mux.transformers.query("overloaded_h > 0")["cod_id"])
    assert (listed.index[0], listed["rank"].iloc[0]) == ("1_43", 1)
    assert listed.at["1_167", "severity"] == "warning" and "consumer's own" in listed.at["1_167", "message"]
    assert "132 %" in listed.at["1_195", "message"] and "1,152 h" in listed.at["1_195", "message"]


def test_a_high_voltage_is_called_so_and_points_over_drc_are_listed(mux):
    buses = mux.buses.set_index(["feeder", "pac"])
    for row in of_kind(mux, "overvoltage").itertuples():
        assert (
            row.message.startswith("Marginal overvoltage")
            and buses.at[(row.feeder, row.pac), "year_v_max_pu"] > 1.04
        )
    assert of_kind(mux, "overvoltage")["message"].str.contains("DRC").any()
    for row in of_kind(mux, "undervoltage").itertuples():
        assert buses.at[(row.feeder, row.pac), "year_v_min_pu"] < 0.93


def test_a_service_drop_is_named_so_and_stands_at_its_consumer(mux):
    drops = of_kind(mux, "drop_overload")
    assert sorted(drops["cod_id"]) == sorted(
        mux.lines.query("layer == 'RAMLIG' and overloaded_h > 0")["cod_id"]
    )
    assert drops["message"].str.contains("service drop").all()
    at_pac = mux.buses.set_index(["feeder", "pac"]).geometry[
        list(zip(drops["feeder"], drops["pac"], strict=True))
    ]
    assert max(point.distance(bus) for point, bus in zip(drops.geometry, at_pac, strict=True)) < 5e-4


def test_every_problem_has_a_point_a_view_and_a_rank_by_severity(mux):
    problems = mux.problems.sort_values("rank")
    assert problems.geometry.notna().all()
    assert problems["rank"].tolist() == list(range(1, len(problems) + 1))
    assert problems["severity"].map(["error", "warning", "info"].index).is_monotonic_increasing
    assert set(problems["view"]) <= set(mux.views["name"])
    assert not problems["message"].str.match(r"\w{30}").any()


def test_what_protection_finds_is_not_counted_as_data(mux):
    data = mux.problems.query("topic == 'Data'")
    assert 0 < len(data) < 20
    assert set(data["kind"]) <= set(bdgdflow.check(mux.source).findings["code"])


def test_a_result_stored_without_problems_gets_the_same_ones(tmp_path):
    town = bdgdflow.run(bdgdflow.sample("town"), studies="year,probability")  # of those that format 1 had
    path = shutil.copy(town.path, tmp_path / "old.gpkg")
    with closing(sqlite3.connect(path)) as database, database:
        database.execute("DROP TABLE problems")
        database.execute("DELETE FROM gpkg_contents WHERE table_name = 'problems'")
        database.execute("UPDATE run SET value = '1' WHERE key = 'format_version'")
    found, stored = (
        each.problems.sort_values("rank", ignore_index=True) for each in (bdgdflow.open_result(path), town)
    )
    pd.testing.assert_frame_equal(found.to_wkt().fillna(""), stored.to_wkt().fillna(""), check_dtype=False)
