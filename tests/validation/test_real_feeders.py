"""The real networks against OpenDSS solving our export."""

import os

import numpy as np
import pytest

from analysis.faults import fault_levels
from analysis.flow import Solver, load_flow
from network.calendar import Hour
from network.feeder import nodes_of
from tests.support.opendss import OpenDss
from tests.support.real import EFLUL, MUX, ULAU, real_feeder
from tests.validation.faults import fault_errors

# OpenDSS rebuilds its matrix for each of up to 13 faults at a bus, so the full check takes minutes.
FAULT_BUSES_PER_GROUP = int(os.environ.get("BDGDFLOW_FAULT_BUSES", "2"))
SOURCES = {"1_TAP2_1": MUX, "2_TAP2_1": MUX, "ULAU01": ULAU, "004": EFLUL}
if os.environ.get("BDGDFLOW_ALL_FEEDERS"):
    SOURCES |= dict.fromkeys(("001", "002", "003"), EFLUL)


@pytest.fixture(scope="module", params=SOURCES)
def judge(request, shared, tmp_path_factory):
    feeder = real_feeder(SOURCES[request.param], request.param)
    return OpenDss(feeder, tmp_path_factory.mktemp("export"), load_flow(feeder))


def test_every_phase_and_the_losses_agree(judge, measured):
    judge.compile("master")
    feeder, flow = judge.feeder, judge.flow
    error_pu = flow.v_pu - judge.v_pu()
    assert measured("MV pu", error_pu[feeder.has_phase & feeder.is_mv[:, None]]) < 1e-4
    assert measured("LV pu", error_pu[feeder.has_phase & ~feeder.is_mv[:, None]]) < 5e-4
    assert measured("losses", flow.loss_kw / judge.loss_kw() - 1) < 5e-3


def test_a_days_energy_and_losses_agree_at_fixed_taps(judge, measured):
    midnight = Hour(6, "SA", 0).position
    ours = Solver(judge.feeder).solve(midnight + np.arange(24), taps=judge.flow.taps)
    judge.compile("daily")
    judge.set_month(6)
    head_kw, loss_kw = np.array([(judge.head_kw(), judge.loss_kw()) for _ in judge.hours("SA")]).T
    assert measured("energy", ours.head_kva.real.sum() / head_kw.sum() - 1) < 5e-3
    assert measured("losses", ours.loss_kw.sum() / loss_kw.sum() - 1) < 5e-3
    assert measured("losses in the worst hour", ours.loss_kw / loss_kw - 1) < 5e-3


def sample_nodes(feeder, per_group):
    """A seeded draw from each kind of place: MV or LV, all phases or fewer, before or beyond a regulator."""
    is_regulator = np.isin(np.arange(feeder.node_count), nodes_of(feeder.regulators))
    beyond = feeder.tree.nearest_marked(is_regulator) >= 0
    group = 4 * feeder.is_mv + 2 * feeder.has_phase.all(axis=1) + beyond
    rng = np.random.default_rng(3)
    return np.concatenate([rng.permutation(np.flatnonzero(group == each))[:per_group] for each in range(8)])


def test_fault_levels_agree_with_faults_applied_one_by_one(judge, measured):
    judge.compile("faults")
    nodes = sample_nodes(judge.feeder, FAULT_BUSES_PER_GROUP)
    errors = fault_errors(judge, fault_levels(judge.feeder), nodes)
    worst = {kind: measured(f"{kind} at {len(each)} buses", each) for kind, each in errors.items()}
    assert len(worst) == 5
    assert all(each < 5e-3 for each in worst.values())
