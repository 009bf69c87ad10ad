"""How often the network fails, and how long it takes to restore."""

from __future__ import annotations

from dataclasses import dataclass

from network.common.options import SettingsGroup, setting

TYPICAL_LINE_FAULTS_PER_KM_YEAR = 0.2


@dataclass(frozen=True)
class ContinuitySettings(SettingsGroup):
    group = "continuity"

    line_faults_per_km_year: float | None = setting(
        None, "Permanent faults a year on each km of MV line.", minimum=0, maximum=100
    )
    temporary_faults_per_km_year: float | None = setting(
        None, "Temporary faults a year on each km of MV line.", minimum=0, maximum=100
    )
    transformer_faults_per_year: float | None = setting(
        None, "Faults a year in each transformer.", minimum=0, maximum=10
    )
    repair_h: float | None = setting(None, "Hours to repair a fault.", minimum=0, maximum=1000)
    switching_h: float | None = setting(
        None, "Hours to isolate a fault and restore the rest by hand.", minimum=0, maximum=100
    )
