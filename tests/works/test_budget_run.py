"""A plan under a budget claims only what its funded works do."""

import pytest

import bdgdflow
from bdgdflow.report import write_report
from tests.support.feeders import DELTA_WYE, OVERHEAD, head

TOWN, BUDGET = bdgdflow.sample("town"), 260_000
CASE = {"growth.load_pct_year": 8}


@pytest.fixture(scope="module")
def plan(tmp_path_factory):
    path, overrides = tmp_path_factory.mktemp("budget") / "plan.gpkg", CASE | {"works.budget": BUDGET}
    return bdgdflow.run(TOWN, path, studies="works", overrides=overrides, language="en", jobs=1)


def test_the_list_and_the_edits_have_the_funded_works_alone(plan):
    steps, works = plan.layer("works_budget"), plan.works
    funded = steps[steps["funded"].astype(bool)]
    assert 0 < len(funded) < len(steps) and funded["cost"].sum() <= BUDGET < steps["cost"].sum()
    assert set(works["work"]) == set(funded["work"]) == set(plan.edits["work"])
    assert set("\n".join(works["requires"].dropna()).splitlines()) <= set(works["work"])
    years = plan.layer("works_by_year")
    totals = (
        plan.feeders["works_cost"].sum(),
        years["cost"].sum(),
        years[["expansion", "improvement"]].sum().sum(),
    )
    assert totals == pytest.approx([funded["cost"].sum()] * 3)
    rebuilt = plan.edits.query("action == 'conductor'")
    assert sorted(plan.lines.dropna(subset="work_year")["cod_id"]) == sorted(rebuilt["cod_id"]) != []


def test_the_replay_leaves_the_violations_that_are_claimed(plan, tmp_path):
    horizon = CASE | {"growth.years": 5}
    replay = bdgdflow.run(
        TOWN, tmp_path / "replay.gpkg", studies="year", edits=plan, overrides=horizon, jobs=1
    )
    claimed = plan.feeders.set_index("feeder")["planned_violation_count"]
    assert replay.feeders.set_index("feeder")["violation_count"].to_dict() == claimed.to_dict()
    assert claimed.sum() > 0


def test_a_budget_of_nothing_leaves_a_built_feeder_as_it_is(tmp_path):
    builder = head().line("s", "a", OVERHEAD, 1).transformer("a", "t", DELTA_WYE, name="T1").load("t", 90)
    feeder = builder.build()
    result = bdgdflow.run(feeder, tmp_path / "none.gpkg", studies="works", overrides={"works.budget": 0})
    (row,) = result.feeders.itertuples()
    assert (row.works_cost, row.planned_violation_count) == (0, row.unplanned_violation_count)
    assert row.unfunded_cost > 0 and result.edits.empty


def test_the_report_gives_the_total_and_what_is_beyond_the_budget(plan, tmp_path):
    page = write_report(plan, tmp_path / "plan.html").read_text("utf-8")
    assert f"{plan.feeders['works_cost'].sum():,.0f}" in page and "Beyond the budget" in page
