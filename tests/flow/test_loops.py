"""Closed loops against a published case and OpenDSS; and where the radial default opens them."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings

import bdgdflow
from analysis.faults import apply_fault, fault_levels
from analysis.flow import load_flow
from analysis.openings import with_loops_opened
from analysis.year import run_year
from network import loops
from network.builder import FeederBuilder
from network.edits import Edit, apply
from network.line_types import LineType
from tests.support.feeders import CABLE, DELTA_WYE, OVERHEAD, built, codes, head, random_steps, seeds
from tests.support.opendss import OpenDss
from tests.support.real import EFLUL, TWELVE, real_feeder
from tests.switching.networks import Pair
from tests.validation.faults import fault_errors

CLOSED = {"network.loops": "closed"}


@pytest.fixture(scope="module")
def baran_wu(shared):
    folder, builder = shared / "reference" / "reconfiguration", FeederBuilder("bw33", "1", 12.66)
    for row in pd.read_csv(folder / "bw33_branches.csv").itertuples():
        wire = LineType.from_sequence(str(row.branch), *[complex(row.r_ohm, row.x_ohm)] * 2)
        builder.switch(row.from_bus, f"s{row.branch}", closed=not row.normally_open, name=str(row.branch))
        builder.line(f"s{row.branch}", row.to_bus, wire, 1.0)
    for row in pd.read_csv(folder / "bw33_loads.csv").itertuples():
        builder.load(row.bus, row.kw, row.kvar)
    return builder.build()


def closings(names):
    return [Edit("close", name) for name in names]


def test_baran_and_wu_with_each_tie_closed_and_with_all(baran_wu, shared):
    for case in pd.read_csv(shared / "reference" / "meshed" / "bw33_results.csv").dropna().itertuples():
        ties = case.closed_ties.split()
        flow = load_flow(loops.closed(apply(baran_wu, closings(ties))))
        assert flow.loss_kw == pytest.approx(case.loss_kw, abs=1e-4)
        assert flow.v_min_pu.min() == pytest.approx(case.v_min_pu, abs=1e-6)
        tie_a = flow.switches["i_max_a"][baran_wu.switches["cod_id"].isin(ties)]
        assert tie_a.tolist() == pytest.approx(list(map(float, case.tie_currents_a.split())), abs=1e-3)


def test_a_run_solves_three_studies_closed_and_the_rest_radial(baran_wu, shared):
    edits, studies = closings(["33", "34", "35", "36", "37"]), "flow,year,faults,switching"
    result = bdgdflow.run(baran_wu, edits=edits, overrides=CLOSED, studies=studies, language="en")
    right = pd.read_csv(shared / "reference" / "meshed" / "bw33_all_closed_voltages.csv", dtype={"bus": str})
    buses, row = result.buses.set_index("pac"), result.feeders.iloc[0]
    assert len(buses) == len(baran_wu.buses)
    assert buses["v_min_pu"][right["bus"]].tolist() == pytest.approx(right["v_pu"].tolist(), abs=1e-6)
    assert (row["status"], row["v_min_pac"]) in {("ok", "32"), ("ok", "s32")}
    assert row["loss_mv_mwh"] == pytest.approx(123.2908 * 8.784, rel=1e-4)
    assert result.devices["i_max_a"].notna().all()
    assert result.findings["code"].value_counts().to_dict() == {"loop_closed": 5}


def test_the_default_opens_baran_and_wu_near_its_best_known_openings(baran_wu):
    opened = with_loops_opened(apply(baran_wu, closings(["33", "34", "35", "36", "37"])))
    assert load_flow(opened).loss_kw == pytest.approx(139.551, rel=0.01)
    (said,) = (each.message.en for each in opened.findings if each.code == "loops_matter")
    assert "closed, 123.3 kW" in said
    assert with_loops_opened(opened) is opened


def ring(link):
    """A load of about 42 A, with a short way to it through a fuse and a long one through a recloser."""
    builder = head().line("s", "a", OVERHEAD, 1).switch("a", "b", kind="fuse", fuse_link=link, name="fuse")
    builder.line("s", "c", OVERHEAD, 3).switch("c", "b", kind="recloser", name="recloser")
    return builder.load("b", 1000).build()


@pytest.mark.parametrize(("link", "opened"), [("100K", "recloser"), ("6K", "fuse")])
def test_a_loop_is_opened_so_that_its_devices_can_carry_the_load(link, opened):
    switches = with_loops_opened(ring(link)).switches
    assert switches["cod_id"][switches["node"] < 0].tolist() == [opened]


def test_an_edit_that_breaks_a_loop_releases_its_opening():
    edited = with_loops_opened(apply(with_loops_opened(ring("6K")), [Edit("open", "recloser")]))
    assert (edited.load_reached_share, codes(edited)) == (1, [])


def test_two_like_paths_halve_the_fault_impedance_and_share_its_current():
    builder = head(fault_3ph_mva=1e9).line("s", "a", OVERHEAD, 1).line("a", "f", OVERHEAD, 1)
    meshed = loops.closed(
        builder.line("s", "b", OVERHEAD, 1).switch("b", "c").line("c", "f", OVERHEAD, 1).build()
    )
    fault = apply_fault(meshed, meshed.node("f"), "three_phase")
    assert np.abs(fault.fault_a).max() == pytest.approx(13_800 / np.sqrt(3) / abs(0.3 + 0.4j), rel=1e-5)
    assert fault.switch_a[0] == pytest.approx(np.abs(fault.fault_a).max() / 2, rel=1e-5)


def test_two_transformers_feed_one_circuit_in_parallel(tmp_path):
    builder = head(fault_3ph_mva=100).line("s", "a", OVERHEAD, 2).line("a", "b", OVERHEAD, 1)
    builder.transformer("a", "t", DELTA_WYE, name="T1").transformer("b", "u", DELTA_WYE, name="T2")
    feeder = builder.line("t", "m", CABLE, 0.1).line("m", "u", CABLE, 0.05).load("m", 30, phases="A").build()
    meshed = loops.closed(apply(feeder, [Edit("tap", "T1", value=1.03)]))
    judge = OpenDss(meshed, tmp_path)
    assert (judge.flow.transformers["p_kw"] > 1).all()
    assert np.nanmax(np.abs(judge.flow.v_pu - judge.v_pu())) < 1e-5
    judge.compile("faults")
    assert (
        max(
            np.abs(each).max() for each in fault_errors(judge, fault_levels(meshed), meshed.seams[0]).values()
        )
        < 1e-3
    )


def test_a_what_if_may_close_a_tie_within_a_feeder_only_if_loops_are_closed():
    pair = Pair()
    pair.a.switch("IN", "A4", "A1", P_N_OPE="A")
    for setting, is_closed in (("open", False), ("closed", True)):
        switches = pair.network(loops=setting, close=["IN"]).feeder("A").switches.set_index("cod_id")
        assert switches["closed"]["IN"] == is_closed


@settings(max_examples=15)
@given(seeds)
def test_closed_loops_obey_kirchhoff(seed):
    steps, rng = random_steps(seed), np.random.default_rng(seed)
    radial = built(steps)
    pacs = radial.buses["name"][: radial.node_count][radial.is_mv & radial.has_phase.all(axis=1)].to_numpy()
    for index, ends in enumerate(rng.choice(pacs, (3, 2))):
        steps.append(("line", (*ends, OVERHEAD, rng.uniform(2, 9)), {"name": f"tie{index}"}))
    meshed = loops.closed(built(steps))
    flow = load_flow(meshed)
    assert np.nan_to_num(np.abs(np.subtract(*flow.voltage_v[meshed.seams.T]))).max(initial=0) < 1e-3
    assert flow.head_kw + flow.generation_kw == pytest.approx(flow.load_kw + flow.loss_kw, rel=1e-6)


@pytest.fixture(scope="module")
def eflul_001(shared):
    return with_loops_opened(real_feeder(EFLUL, "001"))


def test_eflul_keeps_its_recloser_closed(eflul_001):
    switches = eflul_001.switches.set_index("cod_id")
    assert (switches["node"]["RL-005"] > 0, switches["node"]["CH-055"]) == (True, -1)
    assert run_year(eflul_001).months["loss_mwh"].sum() < 950
    assert "loops_matter" in codes(eflul_001)


@pytest.mark.parametrize("name", ["001", "NOG03"])
def test_opendss_agrees_on_real_loops(name, eflul_001, tmp_path):
    meshed = loops.closed(eflul_001 if name == "001" else real_feeder(TWELVE, name))
    judge = OpenDss(meshed, tmp_path)
    assert len(meshed.seams) >= 3
    assert np.nanmax(np.abs(judge.flow.v_pu - judge.v_pu())) < 1e-4
    judge.compile("faults")
    errors = fault_errors(judge, fault_levels(meshed), meshed.seams[:2, 1])
    assert max(np.abs(each).max() for each in errors.values()) < 5e-3
