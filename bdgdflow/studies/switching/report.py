"""The switching section: the open points, and what the ties restore and what they cannot."""

from __future__ import annotations

from bdgdflow.report.blocks import Block, Note
from bdgdflow.report.composer import FEW_ROWS, Composer
from network.common.text import Text

_MOST_RESTORATIONS = 3
_SHORT_HEADINGS = {
    "section": Text("Section"),
    "restoration": Text("Why not more"),
    "v_min_pu": Text("V min (pu)"),
    "loading_pct": Text("Loading (%)"),
}


def blocks(page: Composer) -> list[Block]:
    sections = page.rows("restorations")
    restoring = sections[sections["close"].notna()].sort_values(
        "restored_consumers", ascending=False, kind="stable"
    )
    short = sections[sections["unrestored_consumers"] > 0]
    return [
        page.key_figures("tie_count inner_tie_count section_count restorable_pct"),
        Note(page.row["open_points"]),
        *_cautions(page),
        *page.table(
            page.say("Faults that leave the most consumers waiting for the repair"),
            "restorations",
            short.sort_values("unrestored_consumers", ascending=False, kind="stable"),
            "section length_km beyond_consumers unrestored_consumers unrestored_kw restoration "
            "limiting_element",
            most=FEW_ROWS,
            headings=_SHORT_HEADINGS,
        ),
        *page.table(
            page.say("Restoration plans"),
            "restorations",
            restoring,
            "section steps restored_consumers v_min_pu loading_pct limits",
            most=_MOST_RESTORATIONS,
            headings=_SHORT_HEADINGS,
        ),
    ]


def _cautions(page: Composer) -> list[Block]:
    """Of a result that is older than the study of closed ties. A newer one says it with the open points."""
    if not page.row.get("open_point_count") or _knows_parallels(page):
        return []
    said = page.say(
        "Closing before opening makes a loop, or puts two feeders in parallel, and that state was not "
        "studied. Check it, or open first."
    )
    return [Note(said, "warning")]


def _knows_parallels(page: Composer) -> bool:
    steps = page.rows("open_points")
    return "parallel_a" in steps and steps["parallel_a"].notna().any()
