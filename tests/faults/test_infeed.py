import json
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given

from analysis.faults import FaultSettings, fault_levels
from analysis.infeed import Infeed, InfeedSettings
from network import transformers
from tests.faults import pandapower_case as case
from tests.support.feeders import CABLE, OVERHEAD, head, random_feeders
from tests.support.opendss import OpenDss

PHASE_V = 13800 / np.sqrt(3)


def with_machines(feeder, *buses):
    table = feeder.demand.table
    return replace(
        feeder, demand=replace(feeder.demand, table=table.assign(machine=table["bus"].isin(buses)))
    )


def hydro_feeder():
    builder = head(fault_3ph_mva=100, fault_1ph_mva=80).line("s", "a", OVERHEAD, 4, name="trunk")
    builder.line("a", "b", OVERHEAD, 6).line("a", "c", OVERHEAD, 9).line("c", "d", OVERHEAD, 2, phases="AB")
    builder.transformer("c", "t", transformers.three_phase(300, 13.8, 0.38, 1.2, 4.5))
    builder.line("t", "u", CABLE, 0.05).generator("b", 2700).generator("u", 180)
    return with_machines(builder.build(), "b", "u")


@pytest.mark.parametrize("x0_pu", [None, 0.1])
def test_machines_feed_every_type_of_fault_as_in_opendss(tmp_path, x0_pu):
    feeder = hydro_feeder()
    levels = fault_levels(feeder)
    infeed = Infeed(feeder, levels, InfeedSettings(machine_x0_pu=x0_pu))
    judge = OpenDss(feeder, tmp_path, script="faults")
    for bus, kv, mva, angle in (("b", 13.8, 3.0, 0), ("u", 0.38, 0.2, -30)):
        x1, x0 = (pu * kv**2 / mva for pu in (0.25, x0_pu or 1e7))
        judge.run(
            f"New Vsource.{bus} bus1={bus} basekv={kv} angle={angle} x1={x1} r1={x1 / 15} x0={x0} "
            f"r0={x0 / 15}"
        )
    kinds = {
        "three_phase": (3, True),
        "phase_phase": (2, False),
        "phase_phase_earth": (2, True),
        "phase_earth": (1, True),
    }
    for node in range(feeder.node_count):
        for kind, (count, earthed) in kinds.items():
            theirs_a = max(judge.fault_currents_a(node, count, earthed), default=np.nan)
            assert infeed.highest_a[kind][node] == pytest.approx(theirs_a, rel=1e-3, nan_ok=True)

    def in_trunk_a(fault):
        judge.run(f"New Fault.{fault}")
        judge.engine.Solution.SolveDirect()
        judge.engine.Circuit.SetActiveElement("Line.trunk")
        amperes = max(judge.engine.CktElement.CurrentsMagAng()[::2])
        judge.run(f"Edit Fault.{fault.split()[0]} r=1e15")
        return amperes

    trunk, end = [feeder.node("a")], [feeder.node("c")]
    seen_a = infeed.seen_a(trunk, end, "phase_phase")[0]
    assert seen_a == pytest.approx(in_trunk_a("two bus1=c.1 bus2=c.2 r=1e-7"), rel=1e-3)
    assert seen_a < levels.ik2_a[end[0]]
    earth_a = in_trunk_a("one bus1=c.1 r=40")
    assert infeed.seen_a(trunk, end, "phase_earth", 40)[0] == pytest.approx(earth_a, rel=1e-3)
    if x0_pu is None:
        assert infeed.backfeed_a(trunk)[0] == pytest.approx(
            in_trunk_a("three bus1=s phases=3 r=1e-7"), rel=1e-3
        )


def test_inverters_feed_faults_as_in_pandapower():
    builder = head(fault_3ph_mva=case.SOURCE_MVA, x_over_r=case.X_OVER_R)
    for ends, km in case.LINES_KM.items():
        builder.line(*ends, OVERHEAD, km)
    for bus, kw in case.INVERTERS_KW.items():
        builder.generator(bus, kw)
    feeder = builder.build()
    levels = fault_levels(feeder, FaultSettings(prefault_pu=case.VOLTAGE_FACTOR))
    infeed = Infeed(feeder, levels)
    for bus, theirs_a in json.loads(case.STORED.read_text())["ik3_a"].items():
        assert infeed.highest_a["three_phase"][feeder.node(bus)] == pytest.approx(theirs_a, rel=1e-3)
        assert theirs_a > 1.05 * levels.ik3_a[feeder.node(bus)]
    assert infeed.backfeed_a([feeder.node("e")])[0] == pytest.approx(1.2 * 2000e3 / 3 / PHASE_V)


@given(random_feeders)
def test_inverters_never_lower_a_three_phase_fault_and_without_them_nothing_changes(feeder):
    levels = fault_levels(feeder)
    assert not (Infeed(feeder, levels).highest_a["three_phase"] < levels.ik3_a * (1 - 1e-3)).any()
    idle = Infeed(feeder, levels, InfeedSettings(inverter_current_pu=0))
    np.testing.assert_allclose(idle.highest_a["phase_earth"], levels.ik1_a)
