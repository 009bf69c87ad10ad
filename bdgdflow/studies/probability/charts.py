"""Histograms of the probability study, with the fitted gamma and its Kolmogorov-Smirnov verdict."""

from __future__ import annotations

from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bdgdflow.base.study import known_values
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
from bdgdflow.charts.stored import feeder_row, language_of, study_rows
from bdgdflow.output.styles import BAD
from bdgdflow.result.stored import StoredResult
from bdgdflow.studies.faults.source_level import source_note
from bdgdflow.studies.probability.columns import FAULT_TYPES
from network.common.errors import InputError
from network.common.text import Text

_QUANTITIES = {
    "current_a": (Text("Fault current (A)"), "A"),
    "time_constant_ms": (Text("DC time constant (ms)"), "ms"),
}
_TITLES = {
    "current_a": Text("Current of {kind} faults: {where}"),
    "time_constant_ms": Text("Time constant of {kind} faults: {where}"),
}
_STATISTICS = {
    "median": (Text("Median"), "-"),
    "third_quartile": (Text("Third quartile"), "--"),
}
_THRESHOLDS = {
    "trip_phase_a": (Text("Phase trip"), "-."),
    "trip_earth_a": (Text("Earth trip"), ":"),
}
_MARK = Text("{name}: {value:,.{places}f} {unit}")


def fault_distribution(
    result: StoredResult,
    feeder: str,
    device: str | None = None,
    language: str | None = None,
    *,
    fault_type: str = "all",
    quantity: str = "current_a",
) -> Figure:
    """Of the faults on the whole feeder or, with `device` (a COD_ID), of those in its zone."""
    language = language_of(result, language)
    bins, statistics = (
        _rows_of(study_rows(result, "probability", layer, feeder), device, fault_type, quantity)
        for layer in ("fault_distribution", "fault_statistics")
    )
    if bins.empty:
        cause = Text("There is no distribution of {quantity} for {fault_type} faults on {where}.")
        remedy = Text("The table of statistics lists those there are.")
        raise InputError(
            cause.format(quantity=quantity, fault_type=fault_type, where=device or feeder), remedy
        )
    where = Text("zone of {name}").format(name=device) if device else feeder
    figure, axes = new_chart(
        _TITLES[quantity].format(kind=FAULT_TYPES[fault_type], where=where).say(language)
    )
    row = feeder_row(result, feeder)
    add_note(axes, source_note(row, language), MUTED if row.get("source_level") == "given" else BAD)

    edges = [*bins["bin_low"], bins["bin_high"].iloc[-1]]
    axes.stairs(100 * bins["probability"], edges, fill=True, color=SERIES[0], alpha=0.75)
    figures = known_values(statistics.iloc[0])
    if bins["gamma_probability"].notna().any():
        middles = (bins["bin_low"] + bins["bin_high"]) / 2
        axes.plot(
            middles,
            100 * bins["gamma_probability"],
            color=SERIES[1],
            label=_gamma_verdict(figures).say(language),
        )
    name, unit = _QUANTITIES[quantity]
    _mark_values(axes, _STATISTICS, figures, unit, INK, language)
    if device:
        devices = result.layer("devices", feeder, ["cod_id", *_THRESHOLDS])
        for _, thresholds in devices[devices["cod_id"] == device].head(1).iterrows():
            _mark_values(axes, _THRESHOLDS, known_values(thresholds), unit, BAD, language)
    label_axes(axes, name, Text("Probability (%)"), language)
    add_legend(figure, columns=2)
    return as_plain_text(figure)


def _rows_of(table: pd.DataFrame, device: str | None, fault_type: str, quantity: str) -> pd.DataFrame:
    scope = (
        (table["scope"] == "device") & (table["cod_id"] == device) if device else table["scope"] == "feeder"
    )
    return table[scope & (table["fault_type"] == fault_type) & (table["quantity"] == quantity)]


def _gamma_verdict(figures: dict[str, Any]) -> Text:
    # The 99 % test has the wider limit, so what it rejects the 95 % test rejects too.
    if figures.get("gamma_fits_95"):
        return Text("Gamma: accepted at 95 % and 99 %")
    if figures.get("gamma_fits_99"):
        return Text("Gamma: accepted at 99 % only")
    return Text("Gamma: REJECTED at 95 % and 99 %")


def _mark_values(
    axes: Axes,
    marks: dict[str, tuple[Text, str]],
    values: dict[str, Any],
    unit: str,
    color: str,
    language: str,
) -> None:
    for column, (name, line_style) in marks.items():
        if column in values:
            label = _MARK.format(name=name, value=values[column], unit=unit, places=int(values[column] < 100))
            axes.axvline(
                values[column], color=color, linewidth=1, linestyle=line_style, label=label.say(language)
            )


CHARTS = (
    Chart("zone_faults", Text("Fault currents in the zone of {name}"), fault_distribution, of="device"),
    Chart(
        "fault_distribution",
        Text("Distribution of fault current"),
        fault_distribution,
        needs="fault_median_a",
    ),
)
