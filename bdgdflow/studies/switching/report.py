"""The switching section: the open points, what the ties restore and what they cannot, and the ties."""

from __future__ import annotations

from bdgdflow.report.blocks import Block, Note
from bdgdflow.report.composer import Composer
from bdgdflow.studies.switching.charts import restoration_map
from network.common.text import Text

_SHORT_HEADINGS = {"section": Text("Section"), "restoration": Text("Why not more")}


def blocks(page: Composer) -> list[Block]:
    sections = page.rows("restorations")
    planned = sections[sections["close"].notna()].sort_values(
        "restored_consumers", ascending=False, kind="stable"
    )
    short = sections[sections["unrestored_consumers"] > 0]
    ties = page.rows("ties")
    return [
        page.key_figures("tie_count inner_tie_count section_count restorable_pct"),
        Note(page.row["open_points"]),
        *_cautions(page),
        *page.charts([restoration_map]),
        *page.table(
            page.say("Faults that leave the most consumers waiting for the repair"),
            "restorations",
            short.sort_values("unrestored_consumers", ascending=False, kind="stable"),
            "section length_km beyond_consumers unrestored_consumers unrestored_kw restoration "
            "limiting_element",
            most=8,
            headings=_SHORT_HEADINGS,
        ),
        *page.table(
            page.say("Restoration plans, at the peak"),
            "restorations",
            planned,
            "section steps restored_consumers receivers v_min_pu loading_pct limits",
            most=15,
            headings=_SHORT_HEADINGS,
        ),
        *page.table(
            page.say("Ties"),
            "ties",
            ties.sort_values("other_feeder", key=lambda names: names == page.feeder, kind="stable"),
            "cod_id other_feeder found_by state kind remote restoration_count",
            most=20,
        ),
    ]


def _cautions(page: Composer) -> list[Block]:
    if not page.row.get("open_point_count"):
        return []
    said = page.say(
        "Closing before opening makes a loop, or puts two feeders in parallel, and that state was not "
        "studied. Check it, or open first. The proposal holds only if the neighbours stay as they are."
    )
    return [Note(said, "warning")]
