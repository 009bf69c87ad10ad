"""EFLUL 2022 against its own declared energy."""

from collections import Counter

import numpy as np
import pytest

from analysis.flow import Solver
from bdgd_ingest.build import build_feeder
from network.calendar import YEAR_HOURS, hour_weights_h
from tests.support.real import filed_tables

FILED_MWH = {"001": 27_405, "002": 17_360, "003": 19_867, "004": 25_838}


@pytest.fixture(scope="module")
def feeders(eflul_path):
    return {name: build_feeder(tables) for name, tables in filed_tables(eflul_path).items()}


@pytest.mark.parametrize("name", FILED_MWH)
def test_the_heads_energy_is_the_declared(feeders, name, measured):
    feeder = feeders[name]
    solver, days = Solver(feeder), np.arange(YEAR_HOURS).reshape(-1, 24)
    head_kw = np.concatenate([solver.solve(day).head_kva.real for day in days])
    declared_mwh = feeder.declared["head_mwh"]
    assert round(declared_mwh + feeder.declared.get("plants_in_head_mwh", 0)) == FILED_MWH[name]
    assert measured("head energy", head_kw @ hour_weights_h(2022) / 1e3 / declared_mwh - 1) < 0.05


def test_the_hydro_plants_are_connected_at_their_power(feeders):
    plants = feeders["004"].demand.table.query("machine")
    assert sorted(plants["installed_kw"]) == [1250, 1500] and (plants["node"] >= 0).all()


def test_no_error_is_left_and_no_warning_fills_a_screen(feeders):
    found = [each for feeder in feeders.values() for each in feeder.findings]
    assert not [each for each in found if each.severity == "error"]
    assert max(Counter(each.code for each in found if each.severity == "warning").values()) <= 20
    assert sum(each.code == "neutral_only" for each in found) == 448
