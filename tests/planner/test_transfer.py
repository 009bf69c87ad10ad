"""Load is given to a neighbour where that is cheaper than works."""

import pytest

import bdgdflow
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
