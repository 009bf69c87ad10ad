"""Each action on real feeders: against the BDGD changed by hand, and against OpenDSS solving the export."""

import os

import numpy as np
import pytest

import bdgdflow
from analysis.faults import fault_levels
from analysis.flow import FlowSettings, Solver, load_flow
from network.calendar import Hour
from network.edits import ACTIONS, Edit, apply
from tests.edits.by_hand import NAMES, Cases, Filing
from tests.support.opendss import OpenDss
from tests.support.real import EFLUL, MUX, ULAU, filed_tables

SOURCES = {"2_TAP2_1": MUX, "001": EFLUL, "ULAU01": ULAU}
HOURS = [FlowSettings(month=1, day_type="DU", hour=12)]
# One export holds every action. An export for each takes minutes.
EXPORTS = [NAMES, *([name] for name in NAMES if os.environ.get("BDGDFLOW_ALL_FEEDERS"))]


@pytest.fixture(scope="module", params=SOURCES)
def cases(request, shared):
    return Cases(filed_tables(SOURCES[request.param])[request.param])


def both_ways(cases, names):
    filing = Filing(cases.tables)
    edits = [edit for name in names for edit in getattr(cases, name)(filing)]
    if not edits:
        pytest.skip("the feeder has nothing of the kind")
    return apply(cases.feeder, edits), filing


def figures(feeder):
    """By PAC and id, since the numbering of the two may differ."""
    order = np.argsort(feeder.buses["name"].to_numpy(dtype=str)[: feeder.node_count])
    solved, faults = [load_flow(feeder, hour) for hour in HOURS], fault_levels(feeder)
    switches = feeder.switches[feeder.switches["level"] == "MV"].sort_values("cod_id")
    units = feeder.transformers.sort_values("cod_id")
    numbers = {
        "voltages": [flow.voltage_v[order] for flow in solved],
        "totals": [(flow.head_kw, flow.head_kvar, flow.loss_kw) for flow in solved],
        "faults": np.nan_to_num([faults.ik3_a[order], faults.ik1_a[order]]),
        "ratings": np.sort(np.nan_to_num(feeder.ampacity_a[feeder.lines["node"] >= 0])),
    }
    words = {
        "buses": feeder.buses["name"].iloc[order].tolist(),
        "switches": switches[["cod_id", "kind", "closed", "fuse_link", "remote"]]
        .fillna("")
        .to_numpy()
        .tolist(),
        "transformers": units[["cod_id", "fuse_link"]].fillna("").to_numpy().tolist(),
    }
    return numbers, words


@pytest.mark.parametrize("names", [*([name] for name in NAMES), NAMES], ids=[*NAMES, "all"])
def test_an_edit_gives_the_feeder_of_the_bdgd_changed_by_hand(cases, names):
    edited, filing = both_ways(cases, names)
    (numbers, words), (right_numbers, right_words) = figures(edited), figures(filing.feeder())
    assert words == right_words
    for name, right in right_numbers.items():
        np.testing.assert_allclose(numbers[name], right, rtol=1e-9, atol=1e-9, err_msg=name)


def test_opendss_switches_a_bank_at_its_hours(tmp_path):
    bank = Edit("new_capacitor", pac="VEX02_MT418", value=900, schedule="DU 7-22; 6 SA 9-12")
    feeder = bdgdflow.load_feeder(bdgdflow.sample(), "VEX02", edits=[bank])
    for hour, is_on in ((6, False), (7, True)):
        flow = load_flow(feeder, FlowSettings(month=1, day_type="DU", hour=hour))
        judge = OpenDss(feeder, tmp_path, flow)
        assert (flow.capacitors["q_kvar"].iat[-1] > 0) == is_on
        assert np.nanmax(np.abs(flow.v_pu - judge.v_pu())) < 1e-4
    judge.compile("daily")
    judge.set_month(6)
    theirs = [-judge.engine.Circuit.TotalPower()[1] for _ in judge.hours("SA")]
    ours = Solver(feeder).solve(Hour(6, "SA", 0).position + np.arange(24), taps=flow.taps).head_kva.imag
    assert ours == pytest.approx(theirs, abs=1.0)
    assert ours[8] - ours[9] > 600


@pytest.mark.parametrize("names", EXPORTS, ids=lambda names: "all" if names[1:] else names[0])
def test_opendss_agrees_on_the_export(cases, names, tmp_path):
    edited, _ = both_ways(cases, names)
    assert names != NAMES or set(ACTIONS) - {edit.action for edit in edited.edits} == {"relay", "in_series"}
    flow = load_flow(edited)
    judge = OpenDss(edited, tmp_path, flow)
    error_pu = np.abs(flow.v_pu - judge.v_pu())
    print(f"{error_pu[edited.has_phase].max():.1e} pu; losses {flow.loss_kw / judge.loss_kw() - 1:.1e}")
    assert error_pu[edited.has_phase & edited.is_mv[:, None]].max() < 1e-4
    assert error_pu[edited.has_phase].max() < 5e-4
    assert flow.loss_kw == pytest.approx(judge.loss_kw(), rel=5e-3)
