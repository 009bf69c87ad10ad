from dataclasses import replace

import pytest

import bdgdflow
from analysis.voltage_bands import VoltageSettings
from analysis.year import run_year
from network.regulators import RegulatorDesign
from network.transformers import three_phase
from tests.support.feeders import DAILY, OVERHEAD, head


def regulated(*taps_pu, **design):
    """A regulator at 1.05 pu, and beyond it one LV circuit for each tap."""
    builder = head(voltage_pu=1.03).line("s", "a", OVERHEAD, 6)
    builder.regulator("a", "b", RegulatorDesign(**{"target_pu": 1.05} | design)).load(
        "a", 2500, 900, curve=DAILY
    )
    for at, tap_pu in enumerate(taps_pu):
        builder.transformer("b", f"lv{at}", three_phase(75, 13.8, 0.38, 1.5, 3, tap_pu=tap_pu))
        builder.load(f"lv{at}", 10, 3, curve=DAILY)
    return builder.build()


@pytest.fixture(scope="module")
def result():
    return bdgdflow.run(regulated(0.98, 1.009, 1.011, 1.04, 0.85), studies="flow,year", language="en")


@pytest.mark.parametrize("prefix", ["voltage", "compliance"])
@pytest.mark.parametrize("layer", ["buses", "consumers"])
def test_each_violation_is_high_or_low_and_marginal_within_the_dead_band(result, prefix, layer):
    rows = result.layer(layer).set_index("pac").loc[[f"lv{at}" for at in range(5)]]
    assert rows[f"{prefix}_side"].fillna("").tolist() == ["", "high", "high", "high", "low"]
    assert rows[f"{prefix}_marginal"].dropna().tolist() == [True, True, False, False]


def test_the_marginal_ones_are_one_warning_that_ranks_last(result):
    problems = result.problems.sort_values("rank")
    assert problems["severity"].tolist() == ["error", "warning", "warning"]
    assert problems["message"].iloc[-1].startswith("Marginal overvoltage of 1.06")
    assert "undervoltage: 1; overvoltage: 3. 2 are marginal" in result.summary()
    assert result.transformers["compliance_marginal"].dropna().tolist() == [True, True, False, False]


def test_a_marginal_point_complies_with_the_regulator_at_the_foot_of_its_band(result):
    nodes = run_year(regulated(0.98, 1.009, 1.011, 1.04, 0.85, target_pu=1.04 - 0.003)).nodes
    buses = result.buses.assign(is_over=(nodes["drp_pct"] > 3) | (nodes["drc_pct"] > 0.5)).query(
        "level == 'LV'"
    )
    assert buses["is_over"].tolist() == buses["compliance_marginal"].eq(False).fillna(False).tolist()


@pytest.mark.parametrize("design", [{"taps": (4, 4, 4)}, {"target_pu": 1.2}])
def test_nothing_is_marginal_where_the_tap_is_given_or_has_run_out(design):
    feeder = regulated(0.84 if "target_pu" in design else 1.0, **design)
    bands = {"voltage.mv_limits_pu": [0.9, 0.93, 1.2, 1.2]}
    v_v = bdgdflow.run(feeder, studies="flow", settings=bands).consumers.set_index("pac").at["lv0", "v_min_v"]
    bands["voltage.lv_limits_v"] = {"220": [150, v_v + 0.5, 260, 270]}
    row = bdgdflow.run(feeder, studies="flow", settings=bands).feeders.iloc[0]
    assert (row["undervoltage_bus_count"], row["marginal_bus_count"]) == (1, 0)


def test_the_count_at_the_declared_taps_is_that_of_a_run_with_them():
    declared = (0.98, 1.0, 1.025, 1.05, 0.85)
    feeder = regulated(*[0.98] * 5)
    feeder = replace(feeder, transformers=feeder.transformers.assign(declared_tap_pu=declared))
    result = bdgdflow.run(feeder, studies="flow,year", language="en")
    nodes, bands = run_year(regulated(*declared)).nodes, VoltageSettings()
    is_over = (nodes["drp_pct"] > bands.drp_limit_pct) | (nodes["drc_pct"] > bands.drc_limit_pct)
    count = (is_over & (nodes["consumers"] > 0)).sum()
    assert result.feeders["declared_tap_point_count"][0] == count >= 3
    assert f"there would be about {count} and not 0" in result.summary()
