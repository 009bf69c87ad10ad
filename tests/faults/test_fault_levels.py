import numpy as np
import pytest
from hypothesis import given

from analysis.faults import FaultSettings, apply_fault, fault_levels
from analysis.flow import load_flow
from network import transformers
from network.common.errors import InputError
from tests.support.feeders import OVERHEAD, head, random_feeders

PHASE_V = 13800 / np.sqrt(3)
A = np.exp(2j * np.pi / 3)


def test_the_source_has_the_levels_it_was_given():
    levels = fault_levels(head(fault_3ph_mva=200, fault_1ph_mva=150, x_over_r=8).switch("s", "a").build())
    assert levels.ik3_a[1] == pytest.approx(200e6 / 3 / PHASE_V)
    assert levels.ik1_a[1] == pytest.approx(150e6 / 3 / PHASE_V)
    assert levels.x_over_r[1] == pytest.approx(8)
    assert levels.ik_asymmetrical_a[1] == pytest.approx(levels.ik3_a[1] * np.sqrt(1 + 2 * np.exp(-np.pi / 4)))


def test_each_type_equals_its_symmetrical_component_formula():
    levels = fault_levels(head().line("s", "a", OVERHEAD, 4).build(), FaultSettings(prefault_pu=1.1))
    v, z1, z0 = 1.1 * PHASE_V, 4 * (0.3 + 0.4j), 4 * (0.6 + 1.5j)
    two_phases_earth = (
        max(abs(z0 - turn * z1) for turn in (A, A * A)) * np.sqrt(3) * v / abs(z1 * (z1 + 2 * z0))
    )
    assert levels.ik3_a[1] == pytest.approx(v / abs(z1))
    assert levels.ik2_a[1] == pytest.approx(np.sqrt(3) * v / abs(2 * z1))
    assert levels.ik2g_a[1] == pytest.approx(two_phases_earth)
    assert levels.ik2g_earth_a[1] == pytest.approx(3 * v / abs(z1 + 2 * z0))
    assert levels.ik1_a[1] == pytest.approx(3 * v / abs(2 * z1 + z0))
    assert levels.ik1_min_a[1] == pytest.approx(3 * v / abs(2 * z1 + z0 + 120))
    assert np.isnan(levels.ik_max_a[0])  # an ideal source has no finite level


def test_only_the_types_that_the_phases_allow_have_a_value():
    builder = head().line("s", "a", OVERHEAD, 1, phases="BC").line("a", "b", OVERHEAD, 1, phases="C")
    levels = fault_levels(builder.build())
    assert np.isfinite([levels.ik3_a, levels.ik2_a, levels.ik2g_a, levels.ik1_a]).T[1:].tolist() == [
        [False, True, True, True],
        [False, False, False, True],
    ]
    with pytest.raises(InputError, match="phasing is C"):
        apply_fault(builder.build(), 2, "phase_phase")


def test_a_delta_wye_hides_the_mv_zero_sequence_and_shows_an_earth_fault_on_two_phases():
    design = transformers.three_phase(75, 13.8, 0.38, 3, 4)
    feeder = head().switch("s", "a").transformer("a", "x", design).build()
    levels, rated_a = fault_levels(feeder), 75e3 / np.sqrt(3) / 380
    assert [levels.ik3_a[2], levels.ik1_a[2], levels.ik1_min_a[2]] == pytest.approx([rated_a / 0.05] * 3)
    fault = apply_fault(feeder, 2, "phase_earth", "A")
    primary_a = rated_a / 0.05 * 380 / 13800 / np.sqrt(3)
    np.testing.assert_allclose(np.abs(fault.current_a[1]), [primary_a, 0, primary_a], atol=1e-9)
    assert [fault.switch_a[0], fault.transformer_primary_a[0]] == pytest.approx([primary_a] * 2)


@given(random_feeders)
def test_an_applied_fault_obeys_ohms_law_at_the_fault_and_matches_the_level(feeder):
    node, flow = feeder.node_count - 1, load_flow(feeder)
    for settings in (FaultSettings(), FaultSettings(prefault="flow")):
        bolted = apply_fault(feeder, node, "phase_earth", settings=settings, flow=flow)
        assert np.abs(bolted.fault_a).max() == pytest.approx(fault_levels(feeder, settings, flow).ik1_a[node])
        resistive = apply_fault(feeder, node, "phase_earth", None, 2.0, settings, flow)
        phase = "ABC".index(resistive.phases)
        assert resistive.voltage_v[node, phase] == pytest.approx(2.0 * resistive.fault_a[phase])
