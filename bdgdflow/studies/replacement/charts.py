"""The transformers of the work list, before and after their remedy."""

from __future__ import annotations

from matplotlib.figure import Figure

from bdgdflow.charts.catalogue import Chart
from bdgdflow.charts.figure import MUTED, add_legend, as_plain_text, label_axes, new_chart
from bdgdflow.charts.stored import language_of, study_rows
from bdgdflow.output.styles import BAD, GOOD
from bdgdflow.result.stored import StoredResult
from network.common.text import Text

_MOST_ROWS = 20


def loading_before_and_after(result: StoredResult, feeder: str, language: str | None = None) -> Figure:
    language = language_of(result, language)
    rows = study_rows(result, "replacement", "transformer_plan", feeder).nsmallest(_MOST_ROWS, "rank")[::-1]
    figure, axes = new_chart(Text("Peak loading, before and after").say(language))
    places = range(len(rows))
    axes.hlines(places, rows["after_loading_pct"], rows["year_loading_pct"], color=MUTED, linewidth=1)
    axes.plot(rows["year_loading_pct"], places, "o", color=BAD, label=Text("Today").say(language))
    axes.plot(rows["after_loading_pct"], places, "o", color=GOOD, label=Text("After").say(language))
    axes.axvline(100, color=MUTED, linestyle="--", linewidth=0.8)
    axes.set_yticks(places, rows["cod_id"].str[:20])
    axes.set_xlim(left=0)
    label_axes(axes, Text("Loading (%)"), None, language)
    add_legend(figure)
    return as_plain_text(figure)


CHARTS = (
    Chart(
        "replacement", Text("Peak loading, before and after"), loading_before_and_after, needs="replace_count"
    ),
)
