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
            "capacitor_v_max_after_pu"
        ),
        *page.table(
            page.say("Proposed banks"),
            "capacitor_plan",
            page.rows("capacitor_plan").sort_values("rank"),
            "rank pac rating_kvar control on_h saved_mwh investment net_saving payback_years",
        ),
        *page.charts([capacitor_effect]),
        *_schedules(page),
    ]


def _schedules(page: Composer) -> Iterator[Block]:
    for (_, pac), schedule in page.rows("capacitor_schedule").groupby(["rank", "pac"]):
        by_month = schedule.pivot(index="month", columns="day_type", values="periods")
        yield from page.table(
            page.say("Hours in which the bank at {pac} is on", pac=pac),
            "capacitor_schedule",
            by_month.assign(month=[MONTHS[month].say(page.language) for month in by_month.index]),
            " ".join(["month", *DAY_TYPES]),
            headings=DAY_TYPES,
        )
