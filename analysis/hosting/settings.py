"""The `hosting` settings: the limits that a new connection must keep."""

from __future__ import annotations

from dataclasses import dataclass

from network.common.options import SettingsGroup, setting

REVERSE_AT = ("transformer", "regulator", "feeder", "substation")
MV_DEMAND_KW = 2500.0  # REN 1000/2021, art. 23
MINIGENERATION_KW = 3000.0  # of a solar plant; Law 14.300


@dataclass(frozen=True)
class HostingSettings(SettingsGroup):
    group = "hosting"

    shape: str = setting(
        "solar",
        'How a new plant generates: "solar" follows a clear day, and "flat" gives full power at every hour.',
        choices=("solar", "flat"),
    )
    panel_ratio: float = setting(
        1.0,
        "A new plant's kW of panels for each kW asked for, at which its inverter clips.",
        minimum=1,
        maximum=3,
    )
    signed: str | None = setting(
        None,
        "A table (CSV or xlsx) of plants and loads that are signed for but not yet built. Its columns are "
        "id, filed, solar_kw or load_kw, and a place: pac, consumer, or latitude and longitude.",
        is_path=True,
    )
    reverse_at: tuple[str, ...] = setting(
        ("transformer", "feeder", "substation"),
        "The places where a new plant must not reverse the flow.",
        choices=REVERSE_AT,
    )
    step_pct: float = setting(
        3.0, "The largest change of voltage at its bus when a plant trips.", minimum=0.1, maximum=15
    )
    mv_unbalance_pct: float = setting(2.0, "The highest voltage unbalance on MV.", minimum=0.1, maximum=10)
    lv_unbalance_pct: float = setting(3.0, "The highest voltage unbalance on LV.", minimum=0.1, maximum=10)
    loading_pct: float = setting(
        100.0, "The highest loading of a conductor, a regulator or a winding.", minimum=10, maximum=300
    )
    voltage_allowance_pct: float = setting(
        0.5,
        "A voltage or an unbalance that is past its limit counts only if the connection worsens it by more "
        "than this, in per cent of the nominal voltage.",
        minimum=0.01,
        maximum=5,
    )
    loading_allowance_pct: float = setting(
        1.0,
        "An overload counts only if the connection worsens it by more than this, in per cent of the rating.",
        minimum=0.01,
        maximum=50,
    )
    reverse_allowance_kw: float = setting(
        0.0, "A reverse flow counts only if the plant adds more than this to it.", minimum=0, maximum=10_000
    )
    most_kw: float = setting(
        5000.0, "The largest connection that is looked for on MV.", minimum=10, maximum=50_000
    )
    reach_m: float = setting(
        200.0,
        "How far from a bus a connection that is placed by coordinates may lie.",
        minimum=1,
        maximum=10_000,
    )
