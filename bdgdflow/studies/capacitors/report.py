"""The capacitor section: the banks, what they save, and when each is on."""

from __future__ import annotations

import pandas as pd

from bdgdflow.output.labels import DAY_TYPES, MONTHS
from bdgdflow.report.blocks import Block, Note
from bdgdflow.report.composer import FEW_ROWS, Composer
from bdgdflow.studies.capacitors.charts import capacitor_effect


def blocks(page: Composer) -> list[Block]:
    said: list[Block] = [Note(page.row["capacitor_plan"])]
    if not page.row["capacitor_count"]:
        return said
    if page.row.get("loss_consumer_mwh"):
        said.append(
            page.note("These losses include those in others' equipment, which the year counts apart.")
        )
    figures = page.key_figures(
        "capacitor_v_min_before_pu capacitor_v_max_before_pu leading_h "
        "capacitor_v_min_after_pu capacitor_v_max_after_pu capacitor_leading_after_h"
    )
    return [
        *page.chart(capacitor_effect, *said, figures),
        *page.table(
            page.say("Proposed banks"),
            "capacitor_plan",
            page.rows("capacitor_plan").sort_values("rank"),
            "rank pac rating_kvar control on_h saved_mwh investment net_saving payback_years",
        ),
        *_schedules(page),
    ]


def _schedules(page: Composer) -> list[Block]:
    """One row for each run of months that are alike."""
    rows = []
    for (_, pac), schedule in page.rows("capacitor_schedule").groupby(["rank", "pac"]):
        days = schedule.pivot(index="month", columns="day_type", values="periods").fillna(page.say("off"))
        for _, alike in days.groupby((days != days.shift()).any(axis=1).cumsum()):
            months = "–".join(dict.fromkeys(page.say(MONTHS[month]) for month in alike.index[[0, -1]]))
            rows.append({"pac": pac, "month": months, **alike.iloc[0]})
    return page.table(
        page.say("Hours in which the automatic banks are on"),
        "capacitor_schedule",
        pd.DataFrame(rows),
        " ".join(["pac", "month", *DAY_TYPES]),
        most=FEW_ROWS,
        headings=DAY_TYPES,
    )
