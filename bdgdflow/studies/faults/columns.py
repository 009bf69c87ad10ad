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
WITH_GENERATORS = {
    "three_phase": column("ik3_gen_a", "real", "Three-phase fault with generators (A)"),
    "phase_phase": column("ik2_gen_a", "real", "Phase-phase fault with generators (A)"),
    "phase_phase_earth": column("ik2g_gen_a", "real", "Phase-phase-earth fault with generators (A)"),
    "phase_earth": column("ik1_gen_a", "real", "Phase-earth fault with generators (A)"),
}
_HIGHEST = column("ik_max_gen_a", "real", "Highest fault with generators (A)")
ELEMENT_TABLES = {"lines": "lines", "transformers": "transformers", "devices": "switches"}
COLUMNS = {
    "feeders": (
        column("ik3_head_a", "real", "Three-phase fault at the head (A)"),
        column("ik1_head_a", "real", "Phase-earth fault at the head (A)"),
        column("ik1_min_mv_a", "real", "Lowest MV phase-earth fault (A)"),
        SOURCE_LEVEL,
        column("machine_kw", "real", "Machines that feed faults (kW)", 0),
        column("inverter_kw", "real", "Inverters that feed faults (kW)", 0),
        column("fault_rise_pct", "real", "Largest rise of an MV fault by generators (%)"),
    ),
    "buses": (*AT_BUSES, SOURCE_LEVEL, *WITH_GENERATORS.values(), _HIGHEST),
    **dict.fromkeys(ELEMENT_TABLES, (*_LEVELS, SOURCE_LEVEL, _HIGHEST)),
}
