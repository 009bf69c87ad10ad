import numpy as np
import pytest
from hypothesis import given, settings

from analysis.flow import FlowSettings, load_flow
from analysis.year import run_year
from network.calendar import Hour
from network.common.errors import FeederError
from network.line_types import LineType
from network.regulators import RegulatorDesign, UnitFigures
from tests.support.feeders import CABLE, DELTA_WYE, OVERHEAD, SOLAR, head, random_feeders
from tests.year.agreement import assert_same_year

EVENING = (np.arange(24) >= 18).astype(float)  # a quarter of the time
YEAR_H = 8784


def year_of(feeder):
    """The year by the compiled kernel, once numpy's is seen to be the same."""
    plain, fast = (run_year(feeder, flow=FlowSettings(kernel=kernel)) for kernel in ("numpy", "numba"))
    assert_same_year(plain, fast)
    return fast


@settings(max_examples=8)
@given(random_feeders)
def test_the_balance_closes_and_the_extremes_are_those_of_single_load_flows(feeder):
    year = year_of(feeder)
    hours, total = year.hours, year.months.sum()
    np.testing.assert_allclose(hours["head_kw"], hours.eval("load_kw + loss_kw - generation_kw"), atol=2e-3)
    by_element_kwh = sum(
        table["loss_kwh"].sum() for table in (year.lines, year.transformers, year.regulators)
    )
    assert by_element_kwh == pytest.approx(total["loss_mwh"] * 1e3)
    if not len(feeder.regulators):
        node = year.nodes["v_min_pu"].idxmin()
        flow = load_flow(feeder, FlowSettings(*Hour.at(int(year.nodes["v_min_at"][node]))))
        assert flow.v_min_pu[node] == pytest.approx(hours["v_min_pu"].min(), abs=1e-6)
        assert (year.peak_current_a >= flow.i_max_a - 1e-3).all()


def test_hours_in_each_state_are_counted_by_the_calendar():
    weak = LineType.from_sequence("weak", 10, 10, ampacity_a=50)
    kw = 0.08 * 13.8e3**2 / 10 / 1e3  # a drop of 8 %, which is precarious
    builder = head().line("s", "a", weak, 1).load("a", kw, model="constant_current", curve=EVENING)
    year = year_of(builder.generator("a", 100, curve=SOLAR).build())
    line, node, amperes = year.lines.iloc[0], year.nodes.iloc[1], kw / np.sqrt(3) / 13.8
    assert [node["v_min_pu"], node["drp_pct"], node["drc_pct"]] == pytest.approx([0.92, 25, 0])
    assert Hour.at(int(node["v_max_at"])).hour == 12
    assert [line["peak_a"], line["loading_pct"]] == pytest.approx([amperes, 2 * amperes])
    assert [line["overloaded_h"], line["reverse_h"]] == pytest.approx([YEAR_H / 4, YEAR_H * 11 / 24])
    assert year.months["load_mwh"].sum() == pytest.approx(0.92 * kw * YEAR_H / 4 / 1e3)


def test_a_consumers_transformer_is_counted_apart():
    builder = head().transformer("s", "x", DELTA_WYE).transformer("s", "y", DELTA_WYE, own=False)
    total = year_of(builder.load("x", 50).load("y", 50).build()).months.sum()
    assert total["loss_consumer_mwh"] == pytest.approx(total["loss_iron_mwh"] + total["loss_copper_mwh"])


def test_a_circuit_that_collapses_in_some_hours_shows_no_extremes_and_its_lost_energy():
    builder = head().line("s", "a", OVERHEAD, 1).transformer("a", "x", DELTA_WYE).line("x", "y", CABLE, 0.3)
    year = year_of(builder.load("y", 400, curve=EVENING).build())
    assert year.nodes["v_min_pu"].isna().tolist() == [False, False, True, True]
    assert year.transformers["drc_pct"][0] == pytest.approx(25)
    assert year.months["collapsed_load_mwh"].sum() == pytest.approx(0.4 * YEAR_H / 4)
    assert [finding.code for finding in year.findings] == ["lv_collapse_in_year"]


def test_generation_in_a_collapsed_circuit_is_stated():
    builder = head().transformer("s", "x", DELTA_WYE).line("x", "y", CABLE, 0.3)
    year = year_of(builder.generator("y", 1e5, curve=EVENING).build())
    assert year.months["generation_mwh"].sum() == 0
    assert f"generation ({100 * YEAR_H / 4:,.1f} MWh)" in year.findings[0].message.en


def test_lines_in_parallel_are_each_counted():
    builder = head().line("s", "a", OVERHEAD, 1).line("s", "a", OVERHEAD, 3).switch("a", "b")
    lines = year_of(builder.load("b", 8000, curve=EVENING).build()).lines
    assert lines["peak_a"][0] == pytest.approx(3 * lines["peak_a"][1])
    assert lines["loss_kwh"][0] == pytest.approx(3 * lines["loss_kwh"][1])
    assert lines["overloaded_h"].tolist() == [YEAR_H / 4, 0]


def test_a_regulator_is_loaded_as_its_most_loaded_unit_against_that_units_rating():
    units = tuple(UnitFigures(0j, 0.0, rated_a, 0.0) for rated_a in (200, 100, 100))
    builder = head().regulator("s", "a", RegulatorDesign(taps=(0, 0, 0), unlike=units))
    builder.load("a", 150 * 13.8 / np.sqrt(3), phases="A")
    feeder = builder.load("a", 110 * 13.8 / np.sqrt(3), phases="B", curve=EVENING).build()
    bank = year_of(feeder).regulators.iloc[0]
    assert [bank["peak_a"], bank["loading_pct"], bank["overloaded_h"]] == pytest.approx(
        [150, 110, YEAR_H / 4]
    )
    assert load_flow(feeder, FlowSettings(hour=3)).regulators["loading_pct"][0] == pytest.approx(75)


@pytest.mark.parametrize("kernel", ["numpy", "numba"])
def test_a_feeder_that_collapses_in_any_hour_has_no_year(kernel):
    feeder = head().line("s", "a", OVERHEAD, 50).load("a", 1e5, curve=EVENING).build()
    with pytest.raises(FeederError, match="18 h"):
        run_year(feeder, flow=FlowSettings(kernel=kernel))
