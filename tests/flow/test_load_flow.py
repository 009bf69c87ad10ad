from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given

from analysis.flow import AddedBank, FlowSettings, Solver, load_flow, peak_hour
from analysis.voltage_bands import VoltageSettings
from network import transformers
from network.calendar import Hour
from network.common.errors import FeederError, InputError
from network.line_types import LineType
from network.regulators import CLOSED_DELTA, MAX_TAP, OPEN_DELTA, WYE, RegulatorDesign
from tests.support.feeders import CABLE, DAILY, DELTA_WYE, OVERHEAD, SOLAR, head, random_feeders

METHODS = [FlowSettings(kernel="numpy"), FlowSettings(method="power_summation")]
every_method = pytest.mark.parametrize(
    "settings", [*METHODS, FlowSettings(kernel="numba")], ids=["numpy", "power_summation", "numba"]
)
RESISTOR = LineType.from_sequence("resistor", 10, 10)
NOSE_KW = 13.8e3**2 / (4 * 10) / 1e3  # the most that 1 km of RESISTOR can deliver


@given(random_feeders)
def test_power_balances_and_both_methods_agree(feeder):
    by_current, by_power = (load_flow(feeder, settings) for settings in METHODS)
    for flow in (by_current, by_power):
        assert flow.head_kw == pytest.approx(
            flow.load_kw + flow.loss_kw - flow.generation_kw, abs=1e-6 * flow.load_kw
        )
    np.testing.assert_allclose(by_current.v_pu, by_power.v_pu, atol=1e-7)
    np.testing.assert_allclose(by_current.current_a, by_power.current_a, atol=1e-4)


@given(random_feeders)
def test_a_block_of_hours_equals_its_hours_solved_one_by_one(feeder):
    solver, positions = Solver(feeder), [12, 19, 300, 863]
    block = solver.solve(positions)
    for column, position in enumerate(positions):
        alone = solver.solve([position], taps=block.taps[:, column])
        np.testing.assert_allclose(alone.v_pu[:, 0], block.v_pu[:, column], atol=1e-8)


@given(random_feeders)
def test_every_regulator_ends_in_its_band_or_at_its_limit(feeder):
    flow, units = load_flow(feeder), feeder.branches.units
    watched_v = np.abs((units.across * flow.voltage_v[units.node]).sum(axis=1))
    assert ((np.abs(watched_v - units.target_v) <= units.half_band_v) | (np.abs(flow.taps) == MAX_TAP)).all()
    assert (flow.taps == flow.taps.round()).all()


@every_method
@pytest.mark.parametrize("share", [0.1, 0.9, 0.995])
def test_a_constant_power_load_follows_the_nose_curve(settings, share):
    feeder = head().line("s", "a", RESISTOR, 1).load("a", share * NOSE_KW).build()
    np.testing.assert_allclose(load_flow(feeder, settings).v_pu[1], (1 + np.sqrt(1 - share)) / 2, atol=1e-7)


@every_method
@pytest.mark.parametrize("share", [1.001, 1.2, 5, 1e6])
@pytest.mark.parametrize("delta", [False, True])
def test_a_load_beyond_the_nose_is_a_collapse_and_never_a_voltage(settings, share, delta):
    feeder = head().line("s", "a", RESISTOR, 1).load("a", share * NOSE_KW, delta=delta).build()
    with pytest.raises(FeederError, match="collapse"):
        load_flow(feeder, settings)


def test_a_heavy_impedance_load_is_a_divider_and_no_collapse():
    feeder = head().line("s", "a", RESISTOR, 1).load("a", 3.2 * NOSE_KW, model="constant_impedance").build()
    np.testing.assert_allclose(load_flow(feeder).v_pu[1], 1 / 1.8, atol=1e-8)


def two_circuits(kw, model="constant_power"):
    builder = head().line("s", "a", OVERHEAD, 5).transformer("a", "x", DELTA_WYE).load("x", 50, 20)
    builder.transformer("a", "y", DELTA_WYE, name="weak").line("y", "z", CABLE, 0.3)
    return builder.load("z", kw, model=model).build()


@every_method
@pytest.mark.parametrize(("kw", "model"), [(400, "constant_power"), (1e7, "constant_power"), (1e7, "aneel")])
def test_one_collapsed_circuit_leaves_the_rest_as_if_it_had_no_load(settings, kw, model):
    feeder = two_circuits(kw, model)
    flow, unloaded = load_flow(feeder, settings), load_flow(two_circuits(0), settings)
    assert feeder.buses["name"][flow.collapsed].tolist() == ["y", "z"]
    assert [(finding.code, finding.cod_id) for finding in flow.findings] == [("lv_collapse", "weak")]
    assert flow.collapsed_load_kw == pytest.approx(kw)
    assert np.isnan(flow.v_pu[flow.collapsed]).all()
    assert flow.transformers["loading_pct"].isna().tolist() == [False, True]
    np.testing.assert_allclose(flow.v_pu[~flow.collapsed], unloaded.v_pu[~flow.collapsed], atol=1e-8)


def test_an_mv_collapse_is_not_blamed_on_the_lv_circuits():
    builder = head().line("s", "a", RESISTOR, 1)
    for index in range(100):
        builder.transformer("a", f"x{index}", DELTA_WYE).load(f"x{index}", NOSE_KW / 80)
    with pytest.raises(FeederError, match="collapse"):
        load_flow(builder.build())


@every_method
def test_a_chain_20000_nodes_deep_solves(settings):
    builder, names = head(), ["s", *map(str, range(20000))]
    for near, far in pairwise(names):
        builder.line(near, far, RESISTOR, 1 / 20000)
    flow = load_flow(builder.load(names[-1], 0.36 * NOSE_KW).build(), settings)
    np.testing.assert_allclose(flow.v_pu[:, 0], np.linspace(1, 0.9, 20001), atol=1e-8)


def test_a_transformer_at_its_rating_loses_its_nameplate_losses():
    centre_tapped = transformers.single_phase(
        75, 13.8, 0.24, 1.5, 2, primary="AB", secondary="AB", iron_pct=0.4
    )
    for design, phases in ((DELTA_WYE, "ABC"), (centre_tapped, "AB")):
        feeder = head().transformer("s", "x", design).load("x", 75, phases=phases, model="constant_current")
        flow = load_flow(feeder.build())
        assert flow.segment_loss_kw["copper"] == pytest.approx(0.015 * 75, rel=0.01)
        assert flow.segment_loss_kw["iron"] == pytest.approx(0.004 * 75 * flow.v_min_pu[1] ** 2)
        assert flow.transformers["winding_loading_pct"][0] == pytest.approx(100.4, abs=0.1)


def test_a_single_phase_load_on_a_delta_wye_loads_two_primary_phases():
    design = transformers.three_phase(75, 13.8, 0.38, 1.5, 3.2)
    flow = load_flow(
        head().transformer("s", "x", design).load("x", 13.8, phases="A", model="constant_current").build()
    )
    np.testing.assert_allclose(np.abs(flow.current_a[0]), [1, 0, 1], atol=1e-6)
    assert flow.transformers["primary_a"][0] == pytest.approx(1)


def test_parallel_lines_share_the_current_by_their_admittance():
    flow = load_flow(head().line("s", "a", OVERHEAD, 1).line("s", "a", OVERHEAD, 3).load("a", 4000).build())
    np.testing.assert_allclose(flow.lines["i_max_a"], np.array([0.75, 0.25]) * flow.i_max_a[0], rtol=1e-6)
    assert flow.lines["loss_kw"].sum() == pytest.approx(flow.head_kw - 4000)


@pytest.mark.parametrize("units", [WYE, OPEN_DELTA, CLOSED_DELTA])
def test_a_band_narrower_than_a_tap_does_not_hunt(units):
    design = RegulatorDesign(units, target_pu=1.0283, band_pu=0.001)
    flow = load_flow(head().line("s", "a", OVERHEAD, 5).regulator("a", "b", design).load("b", 2000).build())
    assert flow.sweeps < 15
    line_v = np.abs(flow.voltage_v[2] - np.roll(flow.voltage_v[2], 1))
    np.testing.assert_allclose(line_v / 13800, 1.0283, atol=0.005)


def test_beyond_an_open_delta_bank_mv_is_judged_between_phases():
    builder = head(voltage_pu=0.95).regulator("s", "a", RegulatorDesign(OPEN_DELTA, taps=(13, 13)))
    builder.line("a", "b", OVERHEAD, 1, phases="CA").line("a", "c", OVERHEAD, 1, phases="A")
    flow = load_flow(builder.transformer("a", "x", DELTA_WYE).build())
    line_pu = 0.95 * (1 + 13 * 0.00625)
    to_earth_pu = abs(0.95 + (line_pu - 0.95) * np.sqrt(3) * np.exp(1j * np.pi / 6))
    np.testing.assert_allclose(flow.v_pu[1], [to_earth_pu, 0.95, to_earth_pu])
    np.testing.assert_allclose(flow.v_min_pu, [0.95, line_pu, line_pu, to_earth_pu, line_pu], atol=2e-4)
    assert flow.voltage_class.tolist() == ["adequate", "adequate", "adequate", "critical", "adequate"]


def test_an_added_bank_is_a_capacitor_in_its_hours_alone():
    builder = head().line("s", "a", OVERHEAD, 5).load("a", 2000, 900)
    plain, fitted = builder.build(), builder.capacitor("a", 600).build()
    added = Solver(plain, banks=[AddedBank(1, 600, np.arange(864) == 1)]).solve([0, 1])
    for column, feeder in enumerate((plain, fitted)):
        np.testing.assert_allclose(added.v_pu[:, column], Solver(feeder).solve([0]).v_pu[:, 0], atol=1e-8)


@every_method
def test_a_solver_takes_other_banks_and_loads_as_a_new_one_would(settings):
    def feeder(kw):
        builder = head().line("s", "a", OVERHEAD, 5).line("a", "b", OVERHEAD, 5)
        return builder.load("b", kw, 0.4 * kw).generator("b", kw / 3).build()

    by_month, banks, hours = np.linspace(0.5, 1.6, 12), [AddedBank(1, 600)], [0, 500, 863]
    solver = Solver(feeder(2000), settings, bank_sites=[1])
    plain = solver.solve(hours)
    varied = solver.scaled(by_month).with_banks(banks).solve(hours)
    anew = Solver(feeder(2000 * by_month), settings, banks).solve(hours)
    np.testing.assert_allclose(varied.v_pu, anew.v_pu, atol=1e-12)
    np.testing.assert_allclose(varied.generation_kw, anew.generation_kw)
    np.testing.assert_array_equal(solver.solve(hours).v_pu, plain.v_pu)
    with pytest.raises(ValueError, match="bank_sites"):
        solver.with_banks([AddedBank(0, 600)])


def test_the_peak_is_of_net_demand_among_the_hours_allowed():
    monthly_kw = np.where(np.arange(12) == 6, 200.0, 100.0)
    builder = head().line("s", "a", OVERHEAD, 1).load("a", monthly_kw, curve=DAILY)
    feeder = builder.load("a", 500, curve=SOLAR).generator("a", 600, curve=SOLAR).build()
    assert peak_hour(feeder) == Hour(7, "DU", 19)
    assert peak_hour(feeder, FlowSettings(day_type="DO", hour=3)) == Hour(7, "DO", 3)


@pytest.mark.parametrize(
    ("voltage_pu", "classes"),
    [
        (1.05, ["adequate", "adequate"]),
        (1.056, ["critical", "precarious"]),
        (0.925, ["precarious", "adequate"]),
        (0.89, ["critical", "precarious"]),
        (0.86, ["critical", "critical"]),
    ],
)
def test_mv_and_lv_have_their_own_prodist_bands(voltage_pu, classes):
    feeder = head(voltage_pu=voltage_pu).transformer("s", "x", DELTA_WYE).build()
    assert load_flow(feeder).voltage_class.tolist() == classes


def test_settings_out_of_their_limits_are_refused():
    with pytest.raises(InputError, match="power_summation"):
        FlowSettings(method="power")
    with pytest.raises(InputError, match=r"flow\.month"):
        FlowSettings(month=13)
    with pytest.raises(InputError, match="mv_limits_pu"):
        VoltageSettings(mv_limits_pu=(0.93, 0.9, 1.05, 1.05))
