"""The energy's way from the head to the bills."""

from __future__ import annotations

import numpy as np
from matplotlib.figure import Figure

from bdgdflow.charts.catalogue import Chart
from bdgdflow.charts.figure import INK, MUTED, SERIES, SMALL_PT, as_plain_text, label_axes, new_chart
from bdgdflow.charts.stored import language_of, study_rows
from bdgdflow.result.stored import StoredResult
from bdgdflow.studies.losses.columns import SEGMENT_NAMES, STATEMENT
from network.common.text import Text

_COLORS = {"others": MUTED, "non_technical": SERIES[1]}


def energy_way(result: StoredResult, feeder: str, language: str | None = None) -> Figure:
    """Each loss as a step down. The losses are a small part, so the two ends are marks and not bars."""
    language = language_of(result, language)
    rows = study_rows(result, "losses", STATEMENT, feeder, ["segment", "loss_mwh"])
    mwh = rows.set_index("segment")["loss_mwh"].dropna()
    steps = mwh.drop(["injected", "generated", "technical", "passed_on", "billed"], errors="ignore")
    steps = steps[steps.abs() >= 0.005]
    start = mwh["injected"] + mwh["generated"]
    left = start - steps.cumsum()
    end = start - steps.sum()

    figure, axes = new_chart(Text("{feeder}: from the head to the bills").format(feeder=feeder).say(language))
    colors = [_COLORS.get(name, SERIES[0]) for name in steps.index]
    fills = np.where(steps < 0, "none", colors)  # a negative rest is no loss
    axes.barh(range(1, len(steps) + 1), steps, 0.7, left, color=fills, edgecolor=colors, linewidth=0.5)
    axes.plot([start, end], [0, len(steps) + 1], "D", color=INK, markersize=5)
    edges = [start, *(max(each, each + step) for each, step in zip(left, steps, strict=True)), end]
    for row, (edge, value) in enumerate(zip(edges, (start, *steps, end), strict=True)):
        wording = Text("{value:,.1f}") if 0 < row <= len(steps) else Text("{value:,.0f}")
        said = wording.format(value=value).say(language)
        axes.annotate(said, (edge, row), (6, 0), textcoords="offset points", va="center", fontsize=SMALL_PT)
    last = Text("Billed or passed on") if "passed_on" in mwh else SEGMENT_NAMES["billed"]
    names = (Text("Injected and generated"), *(SEGMENT_NAMES[name] for name in steps.index), last)
    axes.set_yticks(range(len(names)), [name.say(language) for name in names])
    low, high = min([start, *left]), max(edges)
    span = (high - low) or 1.0
    axes.set(xlim=(low - 0.05 * span, high + 0.24 * span), ylim=(len(names) - 0.4, -0.6))
    axes.locator_params(axis="x", nbins=4)
    axes.grid(visible=False, axis="y")
    label_axes(axes, Text("Energy left (MWh a year)"), None, language)
    return as_plain_text(figure)


CHARTS = (Chart("energy_way", Text("From the head to the bills"), energy_way),)
