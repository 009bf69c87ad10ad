"""What the ties restore after the faults that reach the most consumers."""

from __future__ import annotations

from matplotlib.figure import Figure

from bdgdflow.charts.catalogue import Chart
from bdgdflow.charts.figure import add_legend, as_plain_text, label_axes, new_chart
from bdgdflow.charts.stored import language_of, study_rows
from bdgdflow.output.styles import BAD, GOOD
from bdgdflow.result.stored import StoredResult
from network.common.text import Text

_MOST_SECTIONS = 20
_TITLE = Text("Restoration after a fault")


def restoration_by_section(result: StoredResult, feeder: str, language: str | None = None) -> Figure:
    language = language_of(result, language)
    counts = ["beyond_consumers", "unrestored_consumers"]
    rows = study_rows(result, "switching", "restorations", feeder, ["section", *counts])
    rows = rows.sort_values(counts, ascending=False).head(_MOST_SECTIONS)[::-1]
    beyond, waiting = rows[counts].fillna(0).to_numpy(dtype=float).T
    figure, axes = new_chart(_TITLE.say(language))
    bars = range(len(rows))
    axes.barh(bars, waiting, color=BAD, label=Text("Wait for the repair").say(language))
    axes.barh(bars, beyond - waiting, left=waiting, color=GOOD, label=Text("Restored by ties").say(language))
    axes.set_yticks(bars, rows["section"].str[:20])
    axes.grid(axis="y", visible=False)
    label_axes(axes, Text("Consumers beyond the section with the fault"), None, language)
    add_legend(figure)
    return as_plain_text(figure)


CHARTS = (Chart("restoration", _TITLE, restoration_by_section),)
