"""Load is given to a neighbour where that is cheaper than works."""

import pytest

import bdgdflow
from network.builder import FeederBuilder
from tests.planner.test_plans import line_type
from tests.switching.networks import Pair

OPTIONS = {"language": "en", "jobs": 1}
SHORT = {"works.horizon_years": 1}


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    """A's two loads of 2.5 MW overload its first span, of 200 A. B is nearly idle."""
    pair = Pair()
    for pac in ("A2", "A4"):
        pair.a.customer(f"M{pac}", pac, "UCMT", kwh=2500 * 730.0, FAS_CON="ABC")
    return pair.written(tmp_path_factory.mktemp("pair") / "pair.gpkg")


def required(plan):
    return plan.layer("works").query("need == 'limit'")


def test_a_transfer_takes_the_place_of_a_new_conductor_and_its_replay_is_within_limits(source):
    plan = bdgdflow.run(source, studies="works", overrides=SHORT, **OPTIONS)
    (work,) = required(plan).itertuples()
    assert work.work == "A/open_point/SA" and "to feeder B" in work.message
    assert plan.feeders["unplanned_violation_count"].sum() == work.cures > 0
    replay = bdgdflow.run(source, studies="year", edits=plan, overrides={"growth.years": 1}, **OPTIONS)
    assert replay.feeders["violation_count"].sum() == plan.feeders["planned_violation_count"].sum() == 0

    other = bdgdflow.run(
        source, studies="works", overrides=SHORT | {"works.forbid": ["open_point"]}, **OPTIONS
    )
    assert "conductor" in set(required(other)["kind"])
    assert required(other)["cost"].sum() > 10 * work.cost


def test_a_move_of_switching_is_not_made_twice(source):
    plan = bdgdflow.run(source, studies="switching,works", overrides=SHORT, **OPTIONS)
    assert plan.layer("works").query("kind == 'open_point'")["work"].tolist() == ["A/open_point/SA"]
    assert plan.feeders["failed_studies"].isna().all()


def test_a_neighbour_is_not_given_the_room_that_its_own_dated_load_needs(source, tmp_path):
    (edits := tmp_path / "edits.csv").write_text("action,pac,value,year\nnew_load,B2,4000,1\n")
    plan = bdgdflow.run(source, feeders="A", studies="works", edits=edits, overrides=SHORT, **OPTIONS)
    assert set(required(plan)["kind"]) == {"conductor"}


def test_a_failed_transfer_is_told_once_and_no_plan_is_built_on_it(monkeypatch):
    def fail(*_):
        raise RuntimeError("broken")

    monkeypatch.setattr("bdgdflow.studies.switching.open_points.made", fail)
    monkeypatch.setattr("bdgdflow.studies.works.planning.plan_works", fail)
    feeder = (
        FeederBuilder("F", "S", 13.8).line("S", "P", line_type("1/0 CAA", "MV"), 0.1).load("P", 10).build()
    )
    result = bdgdflow.run(feeder, studies="works", overrides=SHORT, **OPTIONS)
    assert result.layer("findings")["message"].str.contains("broken").sum() == 1


def test_no_move_takes_away_the_place_of_a_dated_load(source, tmp_path):
    (edits := tmp_path / "edits.csv").write_text("action,pac,value,year\nnew_load,A4,2000,1\n")
    plan = bdgdflow.run(source, studies="switching,works", edits=edits, overrides=SHORT, **OPTIONS)
    assert plan.feeders["failed_studies"].isna().all()
    assert set(required(plan)["kind"]) == {"conductor"}
    assert "for a later year" in plan.feeders["open_points"].iat[0]


def test_a_plan_says_that_it_lacks_the_load_of_a_tie_closed_later(source, tmp_path):
    (edits := tmp_path / "edits.csv").write_text("action,cod_id,year\nclose,T,1\nopen,SA,1\n")
    plan = bdgdflow.run(source, studies="works", edits=edits, overrides=SHORT, **OPTIONS)
    assert plan.feeders["message"].str.contains("closes tie T in year 1").tolist() == [True, True]
