"""The map of the proposed banks, and of the voltage rise that they give."""

from __future__ import annotations

from bdgdflow.output.styles import (
    BACKDROP,
    MAGNITUDE,
    NEUTRAL,
    NO_VALUE,
    LayerStyle,
    Swatch,
    View,
    graduated,
)
from bdgdflow.studies.capacitors.columns import RISE
from network.common.text import Text

VIEW = View(
    "capacitors",
    Text("Proposed capacitors"),
    (
        LayerStyle(
            "lines",
            Text("Voltage rise at the load flow's hour"),
            RISE.name,
            graduated((0.1, 0.5, 1, 2, 4), (BACKDROP, *MAGNITUDE[:5]), unit="%"),
            other=Swatch(NO_VALUE, NEUTRAL, size=0.7, dashed=True),
            tip=("level", RISE.name),
        ),
        LayerStyle(
            "capacitors",
            Text("Capacitors"),
            other=Swatch(Text("Existing bank"), "#1b7837"),
            tip=("rating_kvar",),
        ),
        LayerStyle(
            "capacitor_plan",
            Text("Proposed banks (kvar)"),
            "control",
            (
                Swatch(Text("Fixed"), "#c9151b", values=("fixed",), size=1.8, shape="square"),
                Swatch(Text("Switched"), "#d6247d", values=("switched",), size=2.2, shape="diamond"),
            ),
            other=None,
            tip=("rank", "rating_kvar", "control", "on_h", "saved_mwh", "net_saving", "payback_years"),
            label="rating_kvar",
        ),
    ),
)
