"""The flow with and without a connection, through its worst day."""

from __future__ import annotations

from typing import Any

import pandas as pd
from matplotlib.figure import Figure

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
from bdgdflow.output.labels import DAY_TYPES, MONTHS
from bdgdflow.output.styles import BAD
from bdgdflow.result.stored import StoredResult
from network.common.text import Text

CHARTS: tuple[Chart, ...] = ()  # the chart is of one request, which the plugin cannot yet pick


def worst_day(result: StoredResult, feeder: str, request: dict[str, Any], language: str) -> Figure:
    """A plant's day of the least flow, or a load's day of the highest."""
    hours = pd.DataFrame(result.layer("request_hours", feeder))
    hours = hours[hours["request"] == request["request"]]
    flow_kw = hours["after_kw"].fillna(hours["before_kw"])
    worst = hours.loc[flow_kw.idxmin() if request["kind"] == "plant" else flow_kw.idxmax()]
    day = hours[(hours["month"] == worst["month"]) & (hours["day_type"] == worst["day_type"])]
    title = Text("Flow on the worst day: {month}, {day}").format(
        month=MONTHS[worst["month"]], day=DAY_TYPES[worst["day_type"]]
    )
    figure, axes = new_chart(title.say(language))
    add_note(axes, Text("Place: {place}").format(place=request["flow_at"]).say(language))
    hour, before_kw, after_kw = (
        day[name].to_numpy(dtype=float) for name in ("hour", "before_kw", "after_kw")
    )
    axes.axhline(0, color=INK, linewidth=0.8)
    axes.plot(hour, before_kw, color=MUTED, label=Text("Before").say(language))
    axes.plot(hour, after_kw, color=SERIES[0], linewidth=2, label=Text("After").say(language))
    if (after_kw < 0).any():
        said = Text("Reverse flow").say(language)
        axes.fill_between(
            hour,
            after_kw,
            0,
            where=(after_kw < 0).tolist(),
            interpolate=True,
            color=BAD,
            alpha=0.25,
            linewidth=0,
            label=said,
        )
    axes.set_xticks(range(int(hour[0]), int(hour[-1]) + 1, 2))
    label_axes(axes, Text("Hour"), Text("Power (kW)"), language)
    add_legend(figure)
    return as_plain_text(figure)
