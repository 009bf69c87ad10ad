"""When things run out, against every grown year solved in full."""

import numpy as np
import pytest

import bdgdflow
from bdgdflow.common.samples import sample_path
from network.growth import GrowthSettings
from tests.support.run_out import solved_years

TOWN = sample_path("town.gpkg")
FAST = {"growth.load_pct_year": 12}


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    path = tmp_path_factory.mktemp("run_out") / "town.gpkg"
    return bdgdflow.run(TOWN, path, studies=["year"], overrides=FAST, language="en", jobs=1)


@pytest.mark.parametrize("name", ["VEX01", "VEX02"])
def test_the_years_are_those_of_whole_load_flows(result, name):
    feeder = bdgdflow.load_feeder(TOWN, name)
    solved = solved_years(feeder, GrowthSettings(load_pct_year=12), 5)
    assert sum((each > 0).sum() for each in solved.values()) > 5
    for table, truth in solved.items():
        found = result.layer("buses" if table == "nodes" else table, name)["runs_out_year"]
        found = found.astype(float).fillna(6).to_numpy()[: len(truth)]
        assert ((found == 0) == (truth == 0)).all()
        assert np.abs(found - np.nan_to_num(truth, nan=6)).max(initial=0) <= 1


def test_violations_are_the_poor_points_and_the_distributors_overloads(result):
    for row in result.feeders.itertuples():
        lines, regulators, units = (
            result.layer(layer, row.feeder) for layer in ("lines", "regulators", "transformers")
        )
        own = units[~units["consumer_owned"].astype(bool)]
        overloads = sum((each["year_loading_pct"] > 100).sum() for each in (lines, regulators, own))
        assert row.violation_count == row.over_drp_count + row.over_drc_count + overloads
        assert row.horizon_violation_count > row.violation_count


def test_what_is_yet_to_run_out_is_a_problem_once(result):
    problems, units = result.layer("problems"), result.layer("transformers")
    told = problems.loc[problems["kind"] == "transformer_runs_out", "cod_id"]
    assert sorted(told) == sorted(units.loc[units["runs_out_year"] > 0, "cod_id"]) != []


def test_years_count_from_the_filed_one(result, tmp_path):
    overrides = FAST | {"growth.years": 2, "works.horizon_years": 3}
    later = bdgdflow.run(TOWN, tmp_path / "later.gpkg", studies=["year"], overrides=overrides, jobs=1)
    now, then = (each.layer("transformers")["runs_out_year"].astype(float) for each in (result, later))
    assert (now.clip(lower=2).fillna(6) - then.fillna(6)).abs().max() <= 1
    assert then.min() == 2


def test_muxs_trunk_is_warned_of(mux_path, tmp_path):
    result = bdgdflow.run(
        mux_path, tmp_path / "mux.gpkg", studies=["year"], feeders=["1_TAP2_1"], language="en"
    )
    (said,) = result.layer("problems").query("kind == 'trunk_near_limit'")["message"]
    assert "99 % of its 335 A" in said and said.endswith("in year 1.")
