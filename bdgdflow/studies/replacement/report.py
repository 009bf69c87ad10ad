"""The replacement section: the work list."""

from __future__ import annotations

from bdgdflow.report.blocks import Block
from bdgdflow.report.composer import Composer

_MOST_ROWS = 8


def blocks(page: Composer) -> list[Block]:
    columns = (
        "cod_id action rating_kva recommended_kva swap_with year_loading_pct after_loading_pct "
        "winding_loading_pct after_winding_loading_pct overloaded_h"
    )
    plan = page.rows("transformer_plan").sort_values("rank", ignore_index=True)
    if len(plan) > _MOST_ROWS and (worst := plan["year_loading_pct"].argmax()) >= _MOST_ROWS:
        # A consumer's own unit is ranked last, but the most loaded one must be seen.
        plan = plan.iloc[list(dict.fromkeys([*range(_MOST_ROWS - 1), worst, *plan.index]))]
    listed = page.table(
        page.say("Transformers: what to do"), "transformer_plan", plan, columns, most=_MOST_ROWS
    )
    return listed or [page.note("No transformer needs to be replaced.")]
