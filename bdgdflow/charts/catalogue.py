"""The charts that describe a whole feeder, for those who offer a list of them."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from matplotlib.figure import Figure

from bdgdflow.charts import fault_levels, voltage, year
from bdgdflow.charts.distribution import fault_distribution
from bdgdflow.charts.stored import feeder_row
from bdgdflow.result import Result
from network.common.text import Text


@dataclass(frozen=True)
class FeederChart:
    title: Text
    draw: Callable[..., Figure]  # of (result, feeder, language=)
    needs: str  # a column of `feeders` that is filled, and not with 0, when there is something to draw


def _chart(label: Text, draw: Callable[..., Figure], needs: str) -> FeederChart:
    return FeederChart(label, draw, needs)


FEEDER_CHARTS = {
    "voltage_profile": _chart(Text("Voltage profile"), voltage.voltage_profile, "v_min_pu"),
    "fault_profile": _chart(Text("Fault currents"), fault_levels.fault_profile, "ik1_min_mv_a"),
    "daily_curves": _chart(Text("Daily curves"), year.daily_curves, "year_v_min_pu"),
    "demand_heat_map": _chart(Text("Demand by month and hour"), year.demand_heat_map, "year_v_min_pu"),
    "voltage_heat_map": _chart(Text("Voltage by month and hour"), year.voltage_heat_map, "year_v_min_pu"),
    "energy": _chart(Text("Energy against declared"), year.energy_against_declared, "year_v_min_pu"),
    "losses": _chart(Text("Losses against declared"), year.losses_against_declared, "year_v_min_pu"),
    "capacitors": _chart(Text("Capacitors: before and after"), voltage.capacitor_effect, "capacitor_count"),
    "fault_distribution": _chart(Text("Distribution of fault current"), fault_distribution, "fault_median_a"),
}


def available_charts(result: Result, feeder: str) -> list[str]:
    """The names in FEEDER_CHARTS that this feeder's studies have given something to draw."""
    row = feeder_row(result, feeder)
    return [name for name, chart in FEEDER_CHARTS.items() if row.get(chart.needs)]
