"""A plan, replayed through the edits of its result, gives in each year the figures that it claims."""

import os

import numpy as np
import pytest

import bdgdflow
from analysis.flow import load_flow
from analysis.run_out import violation_count
from analysis.voltage_bands import VoltageSettings
from analysis.year import run_year
from analysis.year.accounting import by_declared_heading
from bdgdflow.common.samples import sample_path
from tests.support.opendss import OpenDss

REAL = pytest.mark.skipif(not os.environ.get("BDGDFLOW_ALL_FEEDERS"), reason="needs BDGDFLOW_ALL_FEEDERS=1")
OPTIONS = {"language": "en", "jobs": 1}


@pytest.fixture(
    scope="module", params=["town", *(pytest.param(each, marks=REAL) for each in ("mux", "eflul"))]
)
def planned(request, tmp_path_factory):
    name = request.param
    source = sample_path("town.gpkg") if name == "town" else request.getfixturevalue(f"{name}_path")
    studies = "works,protection"
    return source, bdgdflow.run(
        source, tmp_path_factory.mktemp("plan") / "plan.gpkg", studies=studies, **OPTIONS
    )


@pytest.mark.filterwarnings("ignore:.*of a later year")
def test_each_year_has_the_violations_that_the_plan_claims(planned):
    source, plan = planned
    claims = plan.feeders.set_index("feeder")
    assert claims["failed_studies"].isna().all()
    for name, claim in claims.iterrows():
        for year, claimed in enumerate(claim["planned_violations_by_year"].split()):
            feeder = bdgdflow.load_feeder(source, name, edits=plan, overrides={"growth.years": year})
            solved = run_year(feeder)
            assert violation_count(feeder, solved, VoltageSettings()) == int(claimed)
        loss_mwh = by_declared_heading(solved.months)["loss_mwh"].sum()
        assert loss_mwh == pytest.approx(claim["planned_loss_mwh"], rel=1e-4)
    assert claims["planned_violation_count"].sum() <= 0.05 * claims["unplanned_violation_count"].sum()
    assert claims["unplanned_violation_count"].sum() > 0 == claims["new_violation_count"].sum()


def test_opendss_confirms_the_planned_network(planned, tmp_path):
    source, plan = planned
    name = plan.feeders.sort_values("works_cost")["feeder"].iat[-1]
    flow = load_flow(feeder := bdgdflow.load_feeder(source, name, edits=plan, overrides={"growth.years": 5}))
    judge = OpenDss(feeder, tmp_path / "dss", flow)
    ours_pu = np.abs(flow.v_pu)
    assert np.nanmax(np.abs(judge.v_pu() - ours_pu)) < 5e-4
