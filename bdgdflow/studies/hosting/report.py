"""The hosting section: the room at the head and along the MV, and the transformers that have none."""

from __future__ import annotations

from bdgdflow.report.blocks import Block
from bdgdflow.report.composer import FEW_ROWS, Composer
from bdgdflow.studies.hosting.charts import hosting_profile


def blocks(page: Composer) -> list[Block]:
    transformers = page.rows("transformers")
    return [
        *page.chart(
            hosting_profile,
            page.key_figures(
                "solar_kw reverse_headroom_kw substation_headroom_kw clear_reverse_kw reversing_count"
            ),
            page.note(
                "Each figure is for one new connection alone. Connections share the room, so the figures of "
                "two buses cannot be added."
            ),
        ),
        *page.table(
            page.say("Transformers that reverse most on a clear day"),
            "transformers",
            transformers[transformers["clear_reverse_kw"] > 0].sort_values(
                "clear_reverse_kw", ascending=False
            ),
            "cod_id rating_kva solar_kw clear_reverse_kw hosting_network_kw",
            most=FEW_ROWS,
        ),
    ]
