"""`works`: what to build, where and when, to keep every limit over the horizon at the least cost."""

from __future__ import annotations

from collections.abc import Iterator

import pandas as pd

from analysis.capacitors.settings import CapacitorSettings
from analysis.replacement.settings import ReplacementSettings
from analysis.works.work import Stage
from bdgdflow.base.study import Study
from bdgdflow.output.columns import column
from bdgdflow.studies.works.planning import SURVEY, advise
from network.common.text import Text

COLUMNS = {
    "feeders": (
        column("works_cost", "real", "Cost of the works (R$)", 0),
        column("unplanned_violation_count", "integer", "Violations at the horizon, without the plan"),
        column("planned_violation_count", "integer", "Violations at the horizon, with the plan"),
        column("new_violation_count", "integer", "Of those, caused by the plan"),
        column("planned_violations_by_year", "text", "Violations in each year, with the plan"),
        column("planned_loss_mwh", "real", "Losses at the horizon, with the plan (MWh)"),
    ),
    "unsolved": (
        column("cod_id", "text", "Code"),
        column("message", "text", "Message"),
        column("violation_count", "integer", "Violations"),
        column("pac", "text", "Connection point (PAC)"),
        column("node", "integer", "Bus number"),
    ),
}


def summary(feeders: pd.DataFrame) -> Iterator[Text]:
    yield Text(
        "The plan costs R$ {works_cost:,.0f}. Violations at the horizon: {unplanned_violation_count:,.0f} "
        "without it, and {planned_violation_count:,.0f} with it."
    ).format(**feeders[["works_cost", "unplanned_violation_count", "planned_violation_count"]].sum())


STUDY = Study(
    name="works",
    title=Text("Works plan"),
    survey=SURVEY,
    advise=advise,
    stage=Stage.WORKS,
    columns=COLUMNS,
    settings=(ReplacementSettings, CapacitorSettings),
    needs=("year",),
    point_layers=("unsolved",),
    layer_titles={"unsolved": Text("What the plan leaves unsolved")},
    views=(),
    problems=lambda _: (),
    summary=summary,
)
