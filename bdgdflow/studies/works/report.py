"""The plan in the report: its total, its first works, and its years."""

from __future__ import annotations

import pandas as pd

from bdgdflow.report.blocks import Block, KeyFigures
from bdgdflow.report.composer import FEW_ROWS, Composer
from bdgdflow.report.map import network_map
from bdgdflow.studies.works.charts import what_money_buys
from bdgdflow.studies.works.columns import BUDGET, BY_YEAR, CLASSES, LAYER_TITLES
from bdgdflow.studies.works.finishing import by_year, summary
from bdgdflow.studies.works.views import VIEW
from network.common.text import Text

_MOST_REQUIRED = 8
_FIGURES = "works_cost unfunded_cost violation_count unplanned_violation_count planned_violation_count"
_LISTS = {
    "limit": (Text("The first works that limits require"), _MOST_REQUIRED),
    "pays": (Text("Works that pay for themselves"), FEW_ROWS),
    "check": (Text("To check first"), FEW_ROWS),
}


def overview(page: Composer) -> list[Block]:
    """The plan of the whole run. That of a single feeder is in its chapter."""
    feeders = pd.DataFrame(page.result.layer("feeders")).dropna(subset="works_cost")
    if len(feeders) < 2:
        return []
    notes = [page.note(line, "warning") for line in list(summary(feeders))[1:]]
    return [_figures(page, feeders), *notes, *_spending(page, page.result.layer(BUDGET))]


def blocks(page: Composer) -> list[Block]:
    works, steps = page.rows("works").sort_values("rank"), page.rows(BUDGET).sort_values("rank")
    said: list[Block] = [_figures(page, page.rows("feeders"))]
    for need, (caption, most) in _LISTS.items():
        own = works[works["need"] == need].sort_values("year", kind="stable")
        said += page.table(page.say(caption), "works", own, "rank year message", most=most)
    beyond = steps[~steps["funded"].astype(bool)]
    said += page.table(page.say("Beyond the budget"), BUDGET, beyond, "rank year message", most=FEW_ROWS)
    unsolved = page.rows("unsolved").sort_values("violation_count", ascending=False, kind="stable")
    title = page.say(LAYER_TITLES["unsolved"])
    said += page.table(title, "unsolved", unsolved, "cod_id violation_count message", most=FEW_ROWS)
    if steps.empty:
        return said if len(said) > 1 else [page.note("No work is needed within the horizon.", "good")]
    return [*said, *_spending(page, steps), *network_map(page, view_alone=True, name=VIEW.name)]


def _figures(page: Composer, feeders: pd.DataFrame) -> Block:
    totals = feeders.reindex(columns=_FIGURES.split()).astype(float).sum(skipna=False)
    shown = [
        page.column("feeders", name)
        for name in totals.dropna().index
        if name != "unfunded_cost" or totals[name]
    ]
    return KeyFigures([(page.say(each.alias), page.cell(each, totals[each.name]).text) for each in shown])


def _spending(page: Composer, steps: pd.DataFrame) -> list[Block]:
    if steps.empty:
        return []
    years = by_year(steps[steps["funded"].astype(bool)])
    columns = " ".join(["year level count cost", *(name for name in CLASSES if years[name].any())])
    return page.chart(
        what_money_buys, *page.table(page.say("By year and class of the PDD"), BY_YEAR, years, columns)
    )
