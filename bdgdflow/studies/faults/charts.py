"""Fault currents against distance from the substation."""

from __future__ import annotations

from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator

from bdgdflow.charts.along_feeder import DISTANCE, draw_tree, tree_buses
from bdgdflow.charts.catalogue import Chart
from bdgdflow.charts.figure import (
    MUTED,
    SERIES,
    add_legend,
    add_note,
    as_plain_text,
    label_axes,
    new_chart,
)
from bdgdflow.charts.stored import feeder_row, language_of
from bdgdflow.output.styles import BAD
from bdgdflow.result.stored import StoredResult
from bdgdflow.studies.faults.source_level import source_note
from network.common.text import Text

_FAULTS = {
    "ik3_a": Text("Three-phase"),
    "ik2_a": Text("Phase-phase"),
    "ik1_a": Text("Phase-earth"),
    "ik1_min_a": Text("Minimum phase-earth"),
}


def fault_profile(result: StoredResult, feeder: str, language: str | None = None) -> Figure:
    """How each kind of fault current falls along the MV lines."""
    language = language_of(result, language)
    buses = tree_buses(result, "faults", feeder, ["ik_max_a", *_FAULTS])
    title = Text("MV fault currents of {feeder}")
    figure, axes = new_chart(title.format(feeder=feeder).say(language))
    row = feeder_row(result, feeder)
    add_note(axes, source_note(row, language), MUTED if row.get("source_level") == "given" else BAD)
    for (column, name), color in zip(_FAULTS.items(), SERIES, strict=False):
        draw_tree(
            axes,
            buses,
            buses[buses["level"] == "MV"],
            column,
            color=color,
            linewidth=1.2,
            label=name.say(language),
        )
    axes.set_yscale("log")
    axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    label_axes(axes, DISTANCE, Text("Current (A)"), language)
    add_legend(figure, columns=4)
    return as_plain_text(figure)


CHARTS = (Chart("fault_profile", Text("Fault currents"), fault_profile, needs="ik1_min_mv_a"),)
