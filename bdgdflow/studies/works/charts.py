"""The plan's spending by year, and what each further real buys."""

from __future__ import annotations

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from bdgdflow.charts.catalogue import Chart
from bdgdflow.charts.figure import MUTED, SERIES, add_legend, as_plain_text, label_axes, new_chart
from bdgdflow.charts.stored import language_of, study_rows
from bdgdflow.result.stored import StoredResult
from bdgdflow.studies.works.columns import BUDGET, LAYER_TITLES
from network.common.text import Text


def what_money_buys(result: StoredResult, feeder: str | None, language: str | None = None) -> Figure:
    """Of one feeder's works, or of all."""
    language = language_of(result, language)
    rows = study_rows(result, "works", BUDGET, feeder).sort_values("rank")  # type: ignore[arg-type]
    figure, axes = new_chart(LAYER_TITLES[BUDGET].say(language))
    thousands, cures, benefit = (
        np.append(0, rows[name].astype(float).fillna(0).cumsum()) / unit
        for name, unit in (("cost", 1e3), ("cures", 1), ("present_benefit", 1e3))
    )
    ended, saved = Text("Violations ended"), Text("Present benefit (R$ thousand)")
    right = axes.twinx()
    right.spines[:].set_visible(False)
    right.tick_params(right=False, labelsize=axes.get_yticklabels()[0].get_fontsize())
    for own, values, label, color in ((axes, cures, ended, SERIES[0]), (right, benefit, saved, SERIES[1])):
        own.step(thousands, values, where="post", color=color, label=label.say(language))
        own.set_ylim(0, 1.05 * max(values.max(), 1))
        label_axes(own, Text("Spent (R$ thousand)"), label, language)
    axes.yaxis.set_major_locator(MaxNLocator(integer=True))
    if not rows["funded"].all():
        spent = thousands[int(rows["funded"].sum())]
        axes.axvline(spent, color=MUTED, linestyle="--", label=Text("Within the budget").say(language))
    axes.set_xlim(left=0)
    add_legend(figure)
    return as_plain_text(figure)


CHARTS = (Chart("works", LAYER_TITLES[BUDGET], what_money_buys, needs="works_cost"),)
