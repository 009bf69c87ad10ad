"""Voltage against distance from the substation."""

from __future__ import annotations

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bdgdflow.charts.along_feeder import DISTANCE, draw_tree, tree_buses, write_beside
from bdgdflow.charts.catalogue import Chart
from bdgdflow.charts.figure import (
    INK,
    MUTED,
    SERIES,
    add_legend,
    add_note,
    as_plain_text,
    label_axes,
    new_chart,
)
from bdgdflow.charts.stored import feeder_row, language_of
from bdgdflow.output.labels import hour_name
from bdgdflow.output.styles import BAD, POOR
from bdgdflow.result.stored import StoredResult
from network.common.errors import InputError, near_name
from network.common.text import Text

_PHASE_COLUMNS = {"A": "v_a_pu", "B": "v_b_pu", "C": "v_c_pu"}
_VOLTAGE = Text("Voltage (pu)")
_MV_PHASE = Text("MV, phase {phase}")
_LV = Text("LV, lowest voltage")
_LV_ON_PATH = Text("LV, each phase")
_LV_LIMITS = Text("Adequate band at {volts} V")


def voltage_profile(
    result: StoredResult, feeder: str, bus: str | None = None, language: str | None = None
) -> Figure:
    """The whole feeder at the hour solved or, with `bus` (a PAC), the path from the substation to it."""
    language = language_of(result, language)
    buses = tree_buses(result, "flow", feeder, ["v_min_pu", *_PHASE_COLUMNS.values()])
    shown = buses if bus is None else _path_to(buses, bus, feeder)
    title = (
        Text("Voltage profile of {name}") if bus is None else Text("Voltage from the substation to {name}")
    )
    figure, axes = new_chart(title.format(name=bus or feeder).say(language))
    row = feeder_row(result, feeder)
    hour = hour_name(row["month"], row["day_type"], row["hour"])
    add_note(axes, Text("Hour solved: {hour}").format(hour=hour).say(language))

    mv, lv = shown[shown["level"] == "MV"], shown[shown["level"] == "LV"]
    for (phase, column), color in zip(_PHASE_COLUMNS.items(), SERIES, strict=False):
        label = _MV_PHASE.format(phase=phase).say(language)
        draw_tree(axes, buses, mv, column, color=color, linewidth=1.3, label=label, zorder=3)
    if bus is None:
        draw_tree(axes, buses, lv, "v_min_pu", color="#aab1b9", linewidth=0.6, label=_LV.say(language))
    else:
        _draw_lv_path(axes, buses, lv, language)
    _mark_bus(axes, shown.loc[shown["v_min_pu"].idxmin()] if bus is None else shown.iloc[-1], language)
    _draw_bands(axes, result, lv, language)
    if not shown["distance_km"].any():
        axes.set_xlim(-0.02, 1)
    label_axes(axes, DISTANCE, _VOLTAGE, language)
    add_legend(figure, columns=4)
    return as_plain_text(figure)


def _path_to(buses: pd.DataFrame, pac: str, feeder: str) -> pd.DataFrame:
    numbers = buses.index[buses["pac"] == pac]
    if numbers.empty:
        cause = Text('The source of {feeder} reaches no bus "{pac}".')
        remedy = Text("{near}Choose an energized bus.")
        raise InputError(
            cause.format(feeder=feeder, pac=pac), remedy.format(near=near_name(pac, buses["pac"]))
        )
    return buses[(buses["number"] <= numbers[0]) & (buses["subtree_end"] > numbers[0])]


def _draw_lv_path(axes: Axes, buses: pd.DataFrame, lv: pd.DataFrame, language: str) -> None:
    # LV letters name a transformer's legs, not the MV phases: they get no phase's colour, and no line joins
    # a leg to the phase of the same letter.
    draw_tree(axes, buses, lv.head(1), "v_min_pu", color=INK, linewidth=0.8, linestyle=":")
    label = _LV_ON_PATH.say(language)
    for column in _PHASE_COLUMNS.values():
        if lv[column].notna().any():
            axes.plot(
                lv["distance_km"], lv[column], ".-", color=INK, linewidth=0.9, markersize=3, label=label
            )
            label = ""


def _mark_bus(axes: Axes, bus: pd.Series, language: str) -> None:
    if pd.isna(bus["v_min_pu"]):
        axes.axvline(bus["distance_km"], color=BAD, label=Text("In collapse").say(language))
        return
    point = bus[["distance_km", "v_min_pu"]].to_numpy(dtype=float)
    axes.plot(*point, "o", markerfacecolor="none", markeredgecolor=INK, markersize=8, zorder=5)
    write_beside(axes, point, Text("{pac}: {v_min_pu:.3f} pu").format(**bus).say(language))


def _draw_bands(axes: Axes, result: StoredResult, lv: pd.DataFrame, language: str) -> None:
    """PRODIST's MV bands as shading, and the adequate band of the commonest LV voltage as two lines."""
    critical_below, adequate_min, adequate_max, critical_above = result.settings["voltage.mv_limits_pu"]
    lowest, highest = axes.dataLim.intervaly
    below = max(0.012, 0.12 * (highest - lowest))  # room for the lowest bus's name
    bottom, top = min(lowest - below, adequate_min - 0.02), max(highest, adequate_max) + 0.012
    precarious = Text("Precarious on MV").say(language)
    critical = Text("Critical on MV").say(language)
    for low, high, color, label in (
        (critical_below, adequate_min, POOR, precarious),
        (adequate_max, critical_above, POOR, ""),
        (0, critical_below, BAD, critical),
        (critical_above, max(top, 2), BAD, ""),
    ):
        axes.axhspan(low, high, color=color, alpha=0.13, linewidth=0, label=label, zorder=0)
    for volts, (_, low_v, high_v, _) in result.settings["voltage.lv_limits_v"].items():
        if not lv.empty and np.isclose(base_v := lv["base_v"].mode().iloc[0], float(volts), rtol=0.01):
            for limit_v, label in ((low_v, _LV_LIMITS.format(volts=volts).say(language)), (high_v, "")):
                axes.axhline(limit_v / base_v, color=MUTED, linewidth=0.7, linestyle="--", label=label)
    axes.set_ylim(bottom, top)


CHARTS = (
    Chart("bus_profile", Text("Voltage profile to bus {name}"), voltage_profile, of="bus"),
    Chart("voltage_profile", Text("Voltage profile"), voltage_profile),
)
