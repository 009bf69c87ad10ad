import numpy as np
import pytest

from analysis.faults import FaultSettings, fault_levels
from analysis.flow import FlowSettings, load_flow
from tests.support.opendss import OpenDss
from tests.validation import published

AS_IN_1994 = FlowSettings(method="power_summation", mutual_drop=False)
PRINTED_PU = ["va_printed_pu", "vb_printed_pu", "vc_printed_pu"]
IEEE_BUS_OF = {"RG60": "60", "XFXFM1": "634", "RG10": "815", "RG11": "853", "XF10": "888"}

both_methods = pytest.mark.parametrize(
    "settings",
    [FlowSettings(method="current_summation"), FlowSettings(method="power_summation")],
    ids=lambda settings: settings.method,
)


def nodes(feeder, buses):
    return [feeder.node(bus) for bus in buses]


@both_methods
def test_jatai_has_the_voltages_that_solve_its_printed_data(shared, settings, measured):
    feeder, rows = published.jatai(shared)
    flow = load_flow(feeder, settings)
    error_pu = flow.v_pu[nodes(feeder, rows["to_bus"])] - rows[["v_opendss_pu"]].to_numpy()
    assert measured("pu", error_pu) < 1e-6
    assert flow.v_min_pu.argmin() == feeder.node("131")
    assert flow.i_max_a[0] == pytest.approx(305.67, abs=0.005)
    assert flow.loss_kw == pytest.approx(363.75, abs=0.005)


def test_jatai_fault_currents(shared, measured):
    feeder, _ = published.jatai(shared)
    levels, at = fault_levels(feeder), nodes(feeder, ["91", "131"])
    assert measured("three-phase", levels.ik3_a[at] / [3294.8, 1058.0] - 1) < 5e-4
    assert measured("phase-earth", levels.ik1_a[at] / [1976.9, 634.8] - 1) < 5e-4


@pytest.mark.parametrize(
    ("bus", "prefault_pu", "three_phase_pu", "phase_earth_printed_a"),
    [("91", 0.9626, 37.9078, 3296.09), ("131", 0.8899, 11.2523, 978.44)],
)
def test_jatai_printed_per_unit_faults_follow_from_the_printed_voltages(
    shared, measured, bus, prefault_pu, three_phase_pu, phase_earth_printed_a
):
    feeder, _ = published.jatai(shared)
    levels = fault_levels(feeder, FaultSettings(prefault_pu=prefault_pu))
    base_a, printed_base_a = 2000 / 13.8 / np.sqrt(3), 2000 / 13.8  # the work's base lacks the root of three
    ours_pu = np.array([levels.ik3_a, levels.ik1_a])[:, feeder.node(bus)] / base_a
    assert measured("relative", ours_pu / [three_phase_pu, phase_earth_printed_a / printed_base_a] - 1) < 5e-4


def test_saelpa_mv_is_as_printed_without_the_mutual_drop(shared, measured):
    feeder, rows = published.saelpa_mv(shared)
    flow, at = load_flow(feeder, AS_IN_1994), nodes(feeder, rows["to_bus"])
    assert measured("pu", flow.v_pu[at] - rows[PRINTED_PU].to_numpy()) < 1e-4
    printed_deg = rows[["angle_a_deg", "angle_b_deg", "angle_c_deg"]].to_numpy()
    assert measured("degrees", np.angle(flow.voltage_v[at], deg=True) - printed_deg) < 0.01
    assert flow.loss_kw == pytest.approx(54.612 + 59.804 + 43.411, abs=0.03)


@both_methods
def test_saelpa_mv_with_full_coupling(shared, settings, measured):
    feeder, _ = published.saelpa_mv(shared)
    far_pu = load_flow(feeder, settings).v_pu[feeder.node("30")]
    assert measured("pu", far_pu - [0.81374, 0.81139, 0.85424]) < 1e-4


def test_saelpa_lv_is_as_printed_without_the_mutual_drop(measured):
    feeder, rows = published.saelpa_lv()
    flow = load_flow(feeder, AS_IN_1994)
    ours_pu, printed_pu = flow.v_pu[nodes(feeder, rows["to_bus"])], rows[PRINTED_PU].to_numpy()
    assert (np.isnan(ours_pu) == np.isnan(printed_pu)).all()
    assert measured("pu", np.nan_to_num(ours_pu - printed_pu)) < 1e-4
    assert flow.loss_kw == pytest.approx(5.205, abs=0.002)


@both_methods
def test_saelpa_lv_with_full_coupling_is_opendss_and_not_the_print(settings, measured, tmp_path):
    feeder, rows = published.saelpa_lv()
    flow = load_flow(feeder, settings)
    assert measured("from OpenDSS", (flow.v_pu - OpenDss(feeder, tmp_path).v_pu())[feeder.has_phase]) < 1e-6
    from_print_pu = flow.v_pu[nodes(feeder, rows["to_bus"])] - rows[PRINTED_PU].to_numpy()
    assert measured("from the print", np.nan_to_num(from_print_pu)) == pytest.approx(0.043, abs=5e-4)


@both_methods
@pytest.mark.parametrize("size", [13, 34])
def test_ieee_feeder_voltages(shared, size, settings, measured):
    feeder = published.ieee(shared, size)
    rows = published.table(shared / "reference" / "ieee" / "published_voltages_13_34.csv")
    rows = rows[rows["feeder"] == size]
    at = (nodes(feeder, rows["node"].replace(IEEE_BUS_OF)), rows["phase"].map("abc".index).to_numpy())
    flow = load_flow(feeder, settings)
    assert measured("pu", flow.v_pu[at] - rows["v_pu"]) < 0.002
    assert measured("degrees", np.angle(flow.voltage_v[at], deg=True) - rows["angle_deg"]) < 0.1


@both_methods
@pytest.mark.parametrize("loading", ["balanced", "unbalanced"])
@pytest.mark.parametrize(
    ("connection", "printed_as"), [("wye_wye", "Gr Y - Gr Y"), ("delta_wye", "D - Gr Y")]
)
def test_ieee_4_node_voltages_and_currents(shared, connection, printed_as, loading, settings, measured):
    feeder = published.ieee_4(shared, connection, loading)
    flow = load_flow(feeder, settings)
    _, primary_v, secondary_v, load_v = flow.voltage_v
    if connection == "delta_wye":  # the report gives a delta's voltages between phases
        primary_v = primary_v - np.roll(primary_v, -1)
    ours = np.concatenate([primary_v, secondary_v, load_v, flow.current_a[1], flow.current_a[3]])
    rows = published.table(shared / "reference" / "ieee" / "published_results_4.csv")
    case = f"Step-Down with {loading.capitalize()} Loading"
    rows = rows[(rows["case"] == case) & (rows["connection"] == printed_as)]
    assert measured("relative", np.abs(ours) / rows["magnitude_v_or_a"] - 1) < 0.002
    assert measured("degrees", np.angle(ours, deg=True) - rows["angle_deg"]) < 0.2


CASES = {
    "jatai": lambda shared: published.jatai(shared)[0],
    "saelpa_mv": lambda shared: published.saelpa_mv(shared)[0],
    "saelpa_lv": lambda _: published.saelpa_lv()[0],
    "ieee_4_wye_wye": lambda shared: published.ieee_4(shared, "wye_wye", "unbalanced"),
    "ieee_4_delta_wye": lambda shared: published.ieee_4(shared, "delta_wye", "unbalanced"),
    "ieee_13": lambda shared: published.ieee(shared, 13),
    "ieee_34": lambda shared: published.ieee(shared, 34),
}


@pytest.mark.parametrize("case", CASES)
def test_both_methods_and_opendss_agree(shared, case, measured, tmp_path):
    feeder = CASES[case](shared)
    by_current, by_power = load_flow(feeder), load_flow(feeder, FlowSettings(method="power_summation"))
    assert measured("methods", (by_current.v_pu - by_power.v_pu)[feeder.has_phase]) < 1e-6
    assert measured("OpenDSS", (by_current.v_pu - OpenDss(feeder, tmp_path).v_pu())[feeder.has_phase]) < 1e-5
