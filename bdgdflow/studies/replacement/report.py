"""The replacement section: the work list."""

from __future__ import annotations

from bdgdflow.report.blocks import Block
from bdgdflow.report.composer import Composer

_MOST_ROWS = 20


def blocks(page: Composer) -> list[Block]:
    columns = (
        "cod_id action rating_kva recommended_kva swap_with year_loading_pct after_loading_pct "
        "winding_loading_pct after_winding_loading_pct overloaded_h"
    )
    plan = page.rows("transformer_plan").sort_values("rank")
    listed = page.table(
        page.say("Transformers: what to do"), "transformer_plan", plan, columns, most=_MOST_ROWS
    )
    return listed or [page.note("No transformer needs to be replaced.")]
