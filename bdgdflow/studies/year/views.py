"""Maps of the year: voltage compliance, peak loading and energy lost."""

from __future__ import annotations

from dataclasses import replace

from bdgdflow.output.styles import (
    GOOD,
    HEAT,
    LayerStyle,
    Swatch,
    View,
    graduated,
)
from bdgdflow.studies.flow.views import LOADING, violation_swatches
from network.common.text import Text

_LINE_SIZES, _POINT_SIZES = (0.8, 1.1, 1.4, 1.7, 2.1, 2.5), (0.7, 0.8, 1.0, 1.2, 1.45, 1.7)
_LOADING_BREAKS = (30, 60, 80, 100, 120)
_DUTY_TIP = ("year_loading_pct", "year_peak_at", "overloaded_h", "year_loss_kwh", "reverse_h")
_OVER = {"over_drp": Text("over DRP"), "over_drc": Text("over DRC")}
_VOLTAGE_TIP = (
    "drp_pct",
    "drc_pct",
    "compliance_side",
    "compliance_marginal",
    "year_v_min_pu",
    "year_v_min_at",
    "year_v_max_pu",
    "year_v_max_at",
)


def _compliance_style(layer: str, heading: Text, where: str | None = None) -> LayerStyle:
    swatches = (
        Swatch(
            Text("Within the limits"),
            GOOD,
            ("within_limits",),
            where=where,
            size=0.8,
            close_up=where is not None,
        ),
        *violation_swatches("compliance", _OVER, 1.1, where or "TRUE"),
    )
    return LayerStyle(layer, heading, "compliance", swatches, other=None, tip=_VOLTAGE_TIP)


_LOADING = View(
    "year_loading",
    Text("Loading: the year's worst"),
    tuple(
        LayerStyle(
            layer,
            Text("Highest loading of the year"),
            "year_loading_pct",
            graduated(_LOADING_BREAKS, HEAT, unit="%", sizes=sizes),
            tip=("rating_kva", "rating_a", *_DUTY_TIP),
        )
        for layer, sizes in (("lines", _LINE_SIZES), ("transformers", _POINT_SIZES))
    ),
)
VIEWS = (
    View(
        "year_compliance",
        Text("Year: voltage compliance (estimated)"),
        (
            _compliance_style("buses", Text("Consumer point (estimate)"), '"consumer_count" > 0'),
            _compliance_style("transformers", Text("Its worst consumer (estimate)")),
        ),
    ),
    _LOADING,
    # Whoever asks for the loading wants the worst that is known.
    replace(_LOADING, name=LOADING.name),
    replace(LOADING, name="hour_loading"),
    View(
        "year_losses",
        Text("Year: energy lost"),
        (
            LayerStyle(
                "lines",
                Text("Loss per kilometre in the year"),
                "loss_mwh_km",
                graduated((0.5, 3, 10, 30, 100), HEAT, unit="MWh/km", sizes=_LINE_SIZES),
                tip=("loss_mwh_km", *_DUTY_TIP),
            ),
            LayerStyle(
                "transformers",
                Text("Loss in the year"),
                "year_loss_kwh",
                graduated((1000, 2500, 5000, 10000, 20000), HEAT, unit="kWh", sizes=_POINT_SIZES),
                tip=("rating_kva", *_DUTY_TIP),
            ),
        ),
    ),
)
