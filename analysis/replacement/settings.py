"""The stock of transformers, and the growth that a new one must allow for."""

from __future__ import annotations

from dataclasses import dataclass

from network.common.options import SettingsGroup, setting


@dataclass(frozen=True)
class ReplacementSettings(SettingsGroup):
    group = "replacement"

    growth_pct_year: float = setting(
        3.0, "Growth of each transformer's peak, in % a year.", minimum=0, maximum=50
    )
    horizon_years: int = setting(
        5, "Years for which a new transformer must carry its peak.", minimum=0, maximum=40
    )
    three_phase_kva: tuple[float, ...] = setting(
        (15.0, 30.0, 45.0, 75.0, 112.5, 150.0, 225.0, 300.0, 500.0, 750.0, 1000.0),
        "Sizes of three-phase transformers in stock.",
        minimum=1,
        maximum=1e5,
    )
    single_phase_kva: tuple[float, ...] = setting(
        (5.0, 10.0, 15.0, 25.0, 37.5, 50.0, 75.0, 100.0),
        "Sizes of single-phase transformers in stock.",
        minimum=1,
        maximum=1e5,
    )
    swaps: bool = setting(True, "Propose swaps with lightly loaded transformers of the same feeder.")
    max_phase_moves: int = setting(
        6, "Most consumer units to move to other phases on one circuit.", minimum=0, maximum=50
    )

    @property
    def growth(self) -> float:
        return (1 + self.growth_pct_year / 100) ** self.horizon_years
