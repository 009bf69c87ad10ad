from dataclasses import replace

import numpy as np
import pytest

from analysis.faults import FaultSettings, apply_fault, fault_levels
from analysis.flow import FlowSettings, load_flow
from tests.support.opendss import OpenDss
from tests.validation.connections import CASES, REGULATORS, small_feeder
from tests.validation.faults import fault_errors


def uncharged(case):
    """A fault study leaves line charging out, which moves these feeders' currents by up to 0.12 %."""
    feeder = small_feeder(case)
    return replace(
        feeder, line_types=tuple(replace(each, b_us_km=np.zeros((3, 3))) for each in feeder.line_types)
    )


@pytest.mark.parametrize("method", ["current_summation", "power_summation"])
@pytest.mark.parametrize("case", CASES)
def test_phasors_and_losses_agree_with_opendss(case, method, measured, tmp_path):
    feeder = small_feeder(case)
    flow = load_flow(feeder, FlowSettings(method=method))
    judge = OpenDss(feeder, tmp_path, flow)
    has = feeder.has_phase
    # OpenDSS puts a centre-tapped unit's core on one half of the secondary, which moves it by 4e-5 pu.
    assert measured("pu", (flow.voltage_v - judge.voltage_v())[has] / feeder.nominal_v[has]) < 5e-5
    assert measured("losses", flow.loss_kw / judge.loss_kw() - 1) < 1e-4
    assert flow.head_kw == pytest.approx(judge.head_kw(), rel=1e-5)


@pytest.mark.parametrize("case", CASES)
def test_every_fault_at_every_bus_agrees_with_opendss(case, measured, tmp_path):
    feeder = uncharged(case)
    judge = OpenDss(feeder, tmp_path, script="faults")
    errors = fault_errors(judge, fault_levels(feeder), range(feeder.node_count))
    assert measured("relative", np.concatenate(list(errors.values()))) < 2e-4


@pytest.mark.parametrize("case", [case for case in REGULATORS if case.endswith("fixed")])
def test_faults_beyond_a_regulator_off_neutral(case, measured, tmp_path):
    loaded = uncharged(case)
    feeder = replace(
        loaded,
        source=replace(loaded.source, voltage_pu=1.0),
        demand=replace(loaded.demand, curves=loaded.demand.curves * 0),
        capacitors=loaded.capacitors.assign(on=False),
    )
    judge = OpenDss(feeder, tmp_path, script="faults")
    judge.compile("taps")
    levels = fault_levels(feeder, FaultSettings(prefault="flow"))
    errors = fault_errors(judge, levels, range(feeder.node_count))
    assert measured("relative", np.concatenate(list(errors.values()))) < 2e-4


@pytest.mark.parametrize("case", CASES)
def test_voltages_and_breaker_current_during_one_fault(case, measured, tmp_path):
    feeder = uncharged(case)
    node = feeder.node("shop" if case in REGULATORS else "house")
    phase = int(feeder.has_phase[node].argmax())
    ours = apply_fault(feeder, node, "phase_earth", "ABC"[phase], 0.01)
    judge = OpenDss(feeder, tmp_path, script="faults")
    judge.run(f"New Fault.one bus1={judge.buses[node]}.{phase + 1} r=0.01")
    judge.solve()
    has = feeder.has_phase
    assert measured("pu", (ours.voltage_v - judge.voltage_v())[has] / feeder.nominal_v[has]) < 2e-4
    judge.engine.Circuit.SetActiveElement("Line.head-out")
    # Cores draw a fraction of an ampere, which a fault study leaves out.
    assert ours.switch_a[0] == pytest.approx(max(judge.engine.CktElement.CurrentsMagAng()[::2]), abs=0.2)


# In a closed delta OpenDSS's control watches the unit's own winding, and ours the output's two phases.
@pytest.mark.parametrize(
    "case", ["wye_automatic", "one_phase", "a_row_for_each_phase", "open_delta_automatic"]
)
def test_opendss_controls_leave_our_automatic_taps_where_they_are(case, tmp_path):
    judge = OpenDss(small_feeder(case), tmp_path)
    settled_pu = judge.v_pu()
    judge.run("Set ControlMode=static")
    judge.solve()
    assert judge.v_pu() == pytest.approx(settled_pu, abs=1e-6, nan_ok=True)


def test_a_closed_delta_holds_its_output_in_the_band_by_opendss(tmp_path):
    feeder = small_feeder("closed_delta_automatic")
    output_v = OpenDss(feeder, tmp_path).voltage_v()[feeder.node("regulated")]
    assert np.abs(output_v - np.roll(output_v, 1)) / 13800 == pytest.approx(1.03, abs=0.01)
