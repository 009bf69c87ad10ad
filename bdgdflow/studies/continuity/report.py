"""The continuity section: what to install, how far to trust it, and who fares worst."""

from __future__ import annotations

from bdgdflow.report.blocks import Block, Note
from bdgdflow.report.composer import FEW_ROWS, Composer
from bdgdflow.studies.continuity.charts import recorded_fic
from bdgdflow.studies.continuity.columns import PLAN, SECTIONS
from bdgdflow.studies.continuity.problems import worse_than_predicted
from bdgdflow.studies.continuity.wording import GOOD_CORRELATION
from network.common.text import Text


def blocks(page: Composer) -> list[Block]:
    row = page.row
    if "dec_h" not in row:
        return [page.note("The source reaches no active consumer, so there is no DEC or FEC.")]
    is_trusted = row.get("run_fic_correlation", 0) >= GOOD_CORRELATION
    sections = page.rows(SECTIONS)
    listed = "cod_id kind consumer_count dic_h recorded_dic_h fic recorded_fic"
    opening: list[Block] = [
        page.key_figures("dec_h recorded_dec_h dec_with_reclosers_h fec recorded_fec fec_with_reclosers"),
        Note(
            page.say("For the run as a whole: {agreement}", agreement=row["continuity_agreement"]),
            "plain" if is_trusted else "warning",
        ),
    ]
    return [
        # Without a correlation the chart is a cloud, and the note has said so.
        *(page.chart(recorded_fic, *opening) if is_trusted and "recorded_fec" in row else opening),
        *_plan(page),
        *page.table(
            page.say("Far worse served than predicted"),
            SECTIONS,
            worse_than_predicted(sections, row.get("recorded_dec_h", 0.0)),
            listed,
            most=FEW_ROWS,
        ),
    ]


def _plan(page: Composer) -> list[Block]:
    plan = page.rows(PLAN).sort_values("rank")
    if plan.empty:
        return [page.note("No new device would save enough to be proposed.")]
    table = page.table(
        page.say("Devices proposed for continuity"),
        PLAN,
        plan,
        "kind step place link saved_consumer_h saved_dec_pct saved_fec_pct investment_per_h verdict",
        most=FEW_ROWS,
        headings={
            "step": Text("Step", context="proposal"),
            "saved_dec_pct": Text("DEC saved (%)"),
            "saved_fec_pct": Text("FEC saved (%)"),
        },
    )
    caution = page.note(
        "Each saving is counted after the other works that come before it, so the recommended ones add up."
    )
    return [*table, caution] if len(plan) > 1 else table
