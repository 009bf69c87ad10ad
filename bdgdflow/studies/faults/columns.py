"""The columns of `faults`."""

from __future__ import annotations

from bdgdflow.output.columns import column
from bdgdflow.studies.faults.source_level import SOURCE_LEVEL

_LEVELS = (
    column("ik3_a", "real", "Three-phase fault (A)"),
    column("ik2_a", "real", "Phase-phase fault (A)"),
    column("ik2g_a", "real", "Phase-phase-earth fault (A)"),
    column("ik1_a", "real", "Phase-earth fault (A)"),
    column("ik1_min_a", "real", "Minimum phase-earth fault (A)"),
    column("ik_max_a", "real", "Highest fault (A)"),
)
AT_BUSES = (
    *_LEVELS,
    column("x_over_r", "real", "X/R ratio"),
    column("ik_asymmetrical_a", "real", "Highest asymmetrical fault (A)"),
)
ELEMENT_TABLES = {"lines": "lines", "transformers": "transformers", "devices": "switches"}
COLUMNS = {
    "feeders": (
        column("ik3_head_a", "real", "Three-phase fault at the head (A)"),
        column("ik1_head_a", "real", "Phase-earth fault at the head (A)"),
        column("ik1_min_mv_a", "real", "Lowest MV phase-earth fault (A)"),
        SOURCE_LEVEL,
    ),
    "buses": (*AT_BUSES, SOURCE_LEVEL),
    **dict.fromkeys(ELEMENT_TABLES, (*_LEVELS, SOURCE_LEVEL)),
}
