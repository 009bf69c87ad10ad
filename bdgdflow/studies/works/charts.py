"""The plan's spending by year, and what each further real buys."""

from __future__ import annotations

import numpy as np
from matplotlib.figure import Figure

from bdgdflow.charts.catalogue import Chart
from bdgdflow.charts.figure import MUTED, add_legend, as_plain_text, label_axes, new_chart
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
    for values, label in (
        (cures, Text("Violations ended, of {total:,.0f}")),
        (benefit, Text("Present benefit, of R$ {total:,.0f} thousand")),
    ):
        if (total := values[-1]) > 0:
            axes.step(
                thousands, 100 * values / total, where="post", label=label.format(total=total).say(language)
            )
    if not rows["funded"].all():
        spent = thousands[int(rows["funded"].sum())]
        axes.axvline(spent, color=MUTED, linestyle="--", label=Text("Within the budget").say(language))
    axes.set(xlim=(0, 1.02 * max(thousands[-1], 1)), ylim=(0, 105))
    label_axes(axes, Text("Spent (R$ thousand)"), Text("Share of the whole plan's (%)"), language)
    if axes.lines:
        add_legend(figure, 2)
    return as_plain_text(figure)


CHARTS = (Chart("works", LAYER_TITLES[BUDGET], what_money_buys, needs="works_cost"),)
