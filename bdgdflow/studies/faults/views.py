"""The map of fault levels."""

from __future__ import annotations

from dataclasses import replace

from bdgdflow.output.styles import (
    BACKDROP,
    MAGNITUDE,
    LayerStyle,
    Swatch,
    View,
    graduated,
)
from bdgdflow.studies.faults.columns import AT_BUSES
from bdgdflow.studies.faults.source_level import ESTIMATED_SOURCE
from network.common.text import Text

_CLASSES = graduated((300, 600, 1200, 2000, 3500, 6000), MAGNITUDE, unit="A", sizes=(1.2,) * 7)
_TIP = ("level", "phases", *(each.name for each in AT_BUSES if each.name != "ik_max_a"), "ik_max_gen_a")
_HEADING = Text("Highest fault current")
# From afar, LV circuits, each with its own high level, would hide how the level falls along the MV.
_MV_FROM_AFAR = (
    Swatch(Text("LV (coloured close up)"), BACKDROP, where="\"level\" = 'LV'"),
    *(replace(swatch, where="\"level\" = 'MV' OR @map_scale <= 4000") for swatch in _CLASSES),
)
FAULT_LEVEL = View(
    "fault_level",
    Text("Fault level"),
    (
        LayerStyle("lines", _HEADING, "ik_max_a", _MV_FROM_AFAR, tip=_TIP),
        LayerStyle("buses", _HEADING, "ik_max_a", _CLASSES, tip=_TIP, close_up=True),
    ),
    caveat=ESTIMATED_SOURCE,
)
