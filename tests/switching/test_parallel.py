"""The moment while a tie is closed, against OpenDSS, the solver of closed loops and a hand calculation."""

from dataclasses import replace

import numpy as np
import pytest
from opendssdirect import dss

import bdgdflow
from analysis.faults import FaultSettings, fault_levels
from analysis.flow import load_flow
from analysis.switching import Backfeed, SwitchingSettings
from analysis.switching.parallel import Paralleling
from network import loops
from network.builder import FeederBuilder
from network.regulators import WYE, RegulatorDesign
from network.substations import Substation, Substations, Supply
from network.ties import End, Neighbours, Tie
from tests.support.feeders import OVERHEAD

ARMS = {"A": (4.0, 3000), "B": (2.0, 500)}  # km and kW


def arm(name):
    km, kw = ARMS[name]
    builder = FeederBuilder(name, "s", 13.8, fault_3ph_mva=200).switch(
        "s", "a", kind="breaker", name=f"CB{name}"
    )
    builder.line("a", "b", OVERHEAD, km).load("b", kw, kw / 3)
    return builder.switch("b", "c", kind="fuse", name=f"F{name}").line("c", "d", OVERHEAD, 1).build()


def between(angle_deg, share_a_bus=False, pickups=None, fuse_ka=10.0, **tie):
    feeders = {name: arm(name) for name in ARMS}
    around = Neighbours(
        (Tie("T", "A", End("A", "b"), End("B", "b"), "pac", **tie),), feeders.__getitem__, None
    )
    if share_a_bus:
        around = replace(around, supply=Supply(Substations((Substation("SE", ("TR",), None, ("A", "B")),))))
    backfeed = Backfeed(feeders["A"], around, limits=SwitchingSettings(head_angle_deg=angle_deg))
    paralleling = Paralleling(backfeed, pickups or {}, lambda _, kind: fuse_ka if kind == "fuse" else 16)
    return paralleling.of(backfeed.network.ties[0], backfeed.network.normal)


def opendss(angle_deg, share_a_bus):
    """The tie's current and its three-phase fault. Each source holds its head at 1 pu before closing."""
    engine = dss.NewContext()
    run, source = engine.Text.Command, "basekv=13.8 mvasc3=200 mvasc1=200 x1r1=10 x0r0=10"
    run(f"new circuit.c bus1=sA {source}")
    if not share_a_bus:
        run(f"new vsource.B bus1=sB {source}")
    for name, (km, kw) in ARMS.items():
        head = "sA" if share_a_bus else f"s{name}"
        run(f"new line.{name} bus1={head} bus2={name} r1=.3 x1=.4 r0=.6 x0=1.5 c1=0 c0=0 length={km}")
        run(f"new load.{name} bus1={name} kv=13.8 kw={kw} kvar={kw / 3} vminpu=.5")
    run("new line.T bus1=A bus2=B r1=1e-4 x1=0 r0=1e-4 x0=0 c1=0 c0=0 enabled=no")
    emf = {"source": 1 + 0j} | ({} if share_a_bus else {"B": 1 + 0j})
    for _ in range(5):
        engine.Solution.Solve()
        for name, head, wanted in zip(
            emf, ("sA", "sB"), np.exp(1j * np.radians([0, angle_deg])), strict=False
        ):
            engine.Circuit.SetActiveBus(head)
            emf[name] += wanted - complex(*engine.Bus.Voltages()[:2]) / (13800 / np.sqrt(3))
            run(f"edit vsource.{name} pu={abs(emf[name])} angle={np.degrees(np.angle(emf[name]))}")
    run("edit line.T enabled=yes")
    engine.Solution.Solve()
    engine.Circuit.SetActiveElement("line.T")
    tie_a = engine.CktElement.CurrentsMagAng()[0]
    for command in (
        "batchedit load..* enabled=no",
        "batchedit vsource..* pu=1.1 angle=0",
        "new fault.f bus1=A phases=3 r=1e-5",
    ):
        run(command)
    engine.Solution.Solve()
    engine.Circuit.SetActiveElement("fault.f")
    return tie_a, engine.CktElement.CurrentsMagAng()[0]


@pytest.mark.parametrize(("angle_deg", "share_a_bus"), [(0, False), (5, False), (5, True)])
def test_two_feeders_in_parallel_agree_with_opendss(angle_deg, share_a_bus):
    found = between(angle_deg, share_a_bus)
    tie_a, fault_a = np.max([opendss(sign * angle_deg, share_a_bus) for sign in (1, -1)], axis=0)
    assert found.tie_a == pytest.approx(tie_a, rel=0.04)  # loads keep their currents
    assert found.fault_a == pytest.approx(fault_a, rel=0.001)


def test_each_kind_of_limit_is_warned_of_only_when_the_parallel_passes_it():
    assert between(5).excesses == ()
    found = between(
        5, pickups={("B", "CBB"): (100, 20), ("A", "CBA"): (400, 20)}, fuse_ka=5.0, fuse_link="65K"
    )
    assert {(each.limit, each.element) for each in found.excesses} == {
        ("switch", "T"),
        ("phase_relay", "CBB"),
        ("breaking", "FB"),
    }
    one_pole = between(5, pickups={("B", "CBB"): (400, 20)}, phases=1)
    assert [(each.limit, each.current_a) for each in one_pole.excesses] == [
        ("earth_relay", pytest.approx(one_pole.tie_a))
    ]


def ring(closed, link=None, taps=None):
    builder = FeederBuilder("ring", "s", 13.8, fault_3ph_mva=100)
    builder.switch("s", "x", name="SX").line("x", "w", OVERHEAD, 1).line("w", "y", OVERHEAD, 1)
    if taps:
        builder.regulator("s", "r", RegulatorDesign(WYE, 0.1 + 0.4j, 0.5, 200, 1.0, taps=taps))
    builder.switch("r" if taps else "s", "a", name="S1").line("a", "b", OVERHEAD, 5).load("b", 1500, 300)
    builder.switch("b", "c", name="S2").line("c", "d", OVERHEAD, 1).load("d", 500, 100).load(
        "d", 100, phases="A"
    )
    return builder.switch("y", "d", closed=closed, name="T", fuse_link=link).build()


@pytest.mark.parametrize("taps", [None, (8, 8, 8)])
def test_a_loop_within_a_feeder_agrees_with_the_solver_of_closed_loops(taps):
    tie = bdgdflow.run(ring(False, taps=taps), studies="switching").layer("ties").iloc[0]
    meshed = loops.closed(ring(True, taps=taps))
    row = meshed.switches["cod_id"].tolist().index("T")
    assert tie["parallel_a"] == pytest.approx(load_flow(meshed).switches.at[row, "i_max_a"], rel=0.03)
    if not taps:
        levels = fault_levels(meshed, FaultSettings(prefault_pu=1.1))
        assert tie["parallel_fault_a"] == pytest.approx(levels.ik_max_a[meshed.node("y")], rel=1e-4)


def test_a_tie_whose_link_would_melt_in_parallel_is_closed_last_and_opened_first():
    result = bdgdflow.run(ring(False, link="40K"), studies="switching", language="en")
    assert result.layer("open_points")[["action", "cod_id"]].to_numpy().tolist() == [
        ["open", "S2"],
        ["close", "T"],
    ]
    assert "open S2 first" in result.works.at[0, "message"]
    row = result.layer("restorations").set_index("section").loc["S1"]
    assert row["steps"].endswith("After the repair, open T before you close the others.")
    assert "over its rating or link of 40 A" in row["parallel_warning"]
