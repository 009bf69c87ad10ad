"""The year of one feeder: daily curves, month by hour, and energy and losses beside what CTMT declares."""

from __future__ import annotations

from collections.abc import Sequence
from typing import cast

import numpy as np
from matplotlib.axes import Axes
from matplotlib.container import BarContainer
from matplotlib.figure import Figure

from bdgdflow.charts.catalogue import Chart
from bdgdflow.charts.figure import (
    GRID,
    INK,
    SERIES,
    SMALL_PT,
    PlainNumbers,
    add_legend,
    add_note,
    as_plain_text,
    label_axes,
    new_chart,
)
from bdgdflow.charts.stored import feeder_row, language_of, nothing_to_draw, study_rows
from bdgdflow.output.labels import DAY_TYPES, MONTHS
from bdgdflow.output.styles import NEUTRAL
from bdgdflow.result.stored import StoredResult
from network.common.text import Text

_HOUR = Text("Hour of the day")
_HEAD_KW = Text("Power at the head (kW)")
_NOTHING_DECLARED = Text("CTMT does not declare these figures.")
_SEGMENTS = {
    "loss_mv_mwh": Text("MV lines"),
    "loss_transformer_mwh": Text("Transformers"),
    "loss_lv_mwh": Text("LV and drops"),
}


def daily_curves(result: StoredResult, feeder: str, language: str | None = None) -> Figure:
    """The three day types of the peak month, over the range that the whole year covers."""
    language = language_of(result, language)
    hours = study_rows(result, "year", "year_hours", feeder).astype({"month": int, "hour": int})
    month = hours.at[hours["head_kw"].idxmax(), "month"]
    title = Text("Daily curves of {feeder} in its peak month ({month})")
    figure, axes = new_chart(title.format(feeder=feeder, month=MONTHS[month]).say(language))
    by_hour = hours.groupby("hour")["head_kw"].agg(["min", "max"])
    label = Text("range of the whole year").say(language)
    axes.fill_between(by_hour.index, by_hour["min"], by_hour["max"], color=GRID, label=label)
    days = dict(list(hours[hours["month"] == month].groupby("day_type")))
    for (code, name), color in zip(DAY_TYPES.items(), SERIES, strict=False):
        axes.plot(days[code]["hour"], days[code]["head_kw"], color=color, label=name.say(language))
    if days["DU"]["generation_kw"].any():
        label = Text("generation (already netted)").say(language)
        axes.plot(days["DU"]["hour"], days["DU"]["generation_kw"], "--", color=SERIES[4], label=label)
    axes.axhline(0, color=INK, linewidth=0.6)
    axes.set(xlim=(0, 23), xticks=range(0, 24, 3))
    label_axes(axes, _HOUR, _HEAD_KW, language)
    add_legend(figure)
    return as_plain_text(figure)


def demand_heat_map(result: StoredResult, feeder: str, language: str | None = None) -> Figure:
    title = Text("Demand of {feeder} on working days")
    return _heat_map(result, feeder, language_of(result, language), title, "head_kw", _HEAD_KW, "YlOrRd")


def voltage_heat_map(result: StoredResult, feeder: str, language: str | None = None) -> Figure:
    title = Text("Lowest voltage of {feeder} on working days")
    name = Text("Lowest voltage, MV or LV (pu)")
    return _heat_map(result, feeder, language_of(result, language), title, "v_min_pu", name, "YlGnBu_r")


def losses_against_declared(result: StoredResult, feeder: str, language: str | None = None) -> Figure:
    language = language_of(result, language)
    row = feeder_row(result, feeder)
    if "loss_mwh" not in row:
        raise nothing_to_draw(result, feeder, "year")
    title = Text("Technical losses of {feeder} in the year")
    figure, axes = new_chart(title.format(feeder=feeder).say(language))
    computed, declared = (
        [row.get(prefix + name, np.nan) for name in _SEGMENTS] for prefix in ("", "declared_")
    )
    _paired_bars(axes, list(_SEGMENTS.values()), computed, declared, language)
    figure_of = Text("{mwh:,.1f}")
    for bars in cast("list[BarContainer]", axes.containers):
        axes.bar_label(
            bars, fmt=lambda mwh: figure_of.format(mwh=mwh).say(language), fontsize=SMALL_PT, padding=2
        )
    add_legend(figure)
    return as_plain_text(figure)


def energy_against_declared(result: StoredResult, feeder: str, language: str | None = None) -> Figure:
    language = language_of(result, language)
    months = study_rows(result, "year", "year_months", feeder).sort_values("month")
    title = Text("Energy at the head of {feeder}, month by month")
    figure, axes = new_chart(title.format(feeder=feeder).say(language))
    names = [MONTHS[month] for month in months["month"]]
    _paired_bars(axes, names, months["head_mwh"], months["declared_head_mwh"], language)
    add_legend(figure)
    return as_plain_text(figure)


def _heat_map(
    result: StoredResult, feeder: str, language: str, title: Text, column: str, name: Text, colors: str
) -> Figure:
    hours = study_rows(result, "year", "year_hours", feeder)
    grid = hours[hours["day_type"] == "DU"].pivot(index="month", columns="hour", values=column)
    figure, axes = new_chart(title.format(feeder=feeder).say(language))
    figure.set_layout_engine("constrained")  # it makes room for the colour scale
    cells = axes.pcolormesh(
        np.arange(25), np.arange(13) + 0.5, grid.to_numpy(dtype=float), cmap=colors, rasterized=True
    )
    axes.grid(visible=False)
    axes.set(xticks=range(0, 25, 3), ylim=(12.5, 0.5))
    axes.set_yticks(list(MONTHS), [month.say(language) for month in MONTHS.values()])
    label_axes(axes, _HOUR, None, language)
    scale = figure.colorbar(cells, format=PlainNumbers(language))
    scale.set_label(name.say(language), fontsize=9, color=INK)
    scale.ax.tick_params(labelsize=SMALL_PT)
    return as_plain_text(figure)


def _paired_bars(
    axes: Axes, names: Sequence[Text], computed: Sequence[float], declared: Sequence[float], language: str
) -> None:
    bars = np.arange(len(names))
    is_declared = np.isfinite(declared).any()
    shift = 0.2 if is_declared else 0.0
    axes.bar(bars - shift, computed, 0.38, color=SERIES[0], label=Text("Computed").say(language))
    if is_declared:
        label = Text("Declared in CTMT").say(language)
        axes.bar(bars + shift, declared, 0.38, color=NEUTRAL, label=label)
    else:
        add_note(axes, _NOTHING_DECLARED.say(language))
    axes.set_xticks(bars, [name.say(language) for name in names])
    axes.grid(axis="x", visible=False)
    axes.margins(y=0.1)
    label_axes(axes, None, Text("MWh"), language)


CHARTS = (
    Chart("daily_curves", Text("Daily curves"), daily_curves),
    Chart("demand_heat_map", Text("Demand by month and hour"), demand_heat_map),
    Chart("voltage_heat_map", Text("Voltage by month and hour"), voltage_heat_map),
    Chart("energy", Text("Energy against declared"), energy_against_declared),
    Chart("losses", Text("Losses against declared"), losses_against_declared),
)
