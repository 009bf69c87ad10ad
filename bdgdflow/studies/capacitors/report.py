"""The capacitor section: the banks, what they save, and when each is on."""

from __future__ import annotations

from collections.abc import Iterator

from bdgdflow.output.labels import DAY_TYPES, MONTHS
from bdgdflow.report.blocks import Block, Note
from bdgdflow.report.composer import Composer
from bdgdflow.studies.capacitors.charts import capacitor_effect


def blocks(page: Composer) -> list[Block]:
    said: list[Block] = [Note(page.row["capacitor_plan"])]
    if not page.row["capacitor_count"]:
        return said
    if page.row.get("loss_consumer_mwh"):
        said.append(
            page.note("These losses include those in others' equipment, which the year counts apart.")
        )
    return [
        *said,
        page.key_figures(
            "capacitor_investment capacitor_loss_before_mwh capacitor_loss_after_mwh "
            "capacitor_v_min_before_pu capacitor_v_min_after_pu capacitor_v_max_before_pu "
            "capacitor_v_max_after_pu leading_h capacitor_leading_after_h"
        ),
        *page.table(
            page.say("Proposed banks"),
            "capacitor_plan",
            page.rows("capacitor_plan").sort_values("rank"),
            "rank pac rating_kvar control on_h saved_mwh investment net_saving payback_years",
        ),
        *_range(page),
        *page.charts([capacitor_effect]),
        *_schedules(page),
    ]


def _range(page: Composer) -> list[Block]:
    if "capacitor_range" not in page.result.layers:
        return []
    rows = page.rows("capacitor_range")
    return page.table(
        page.say("Saving by power factor"), "capacitor_range", rows, "power_factor saved_mwh net_saving"
    )


def _schedules(page: Composer) -> Iterator[Block]:
    """One row for each run of months that are alike."""
    for (_, pac), schedule in page.rows("capacitor_schedule").groupby(["rank", "pac"]):
        days = schedule.pivot(index="month", columns="day_type", values="periods").fillna(page.say("off"))
        runs = (days != days.shift()).any(axis=1).cumsum()
        spans = [
            "–".join(dict.fromkeys(MONTHS[month].say(page.language) for month in alike.index[[0, -1]]))
            for _, alike in days.groupby(runs)
        ]
        yield from page.table(
            page.say("Hours in which the bank at {pac} is on", pac=pac),
            "capacitor_schedule",
            days.groupby(runs).first().assign(month=spans),
            " ".join(["month", *DAY_TYPES]),
            headings=DAY_TYPES,
        )
