"""The stock of transformers, and the growth that a new one must allow for."""

from __future__ import annotations

from dataclasses import dataclass, replace

from analysis.works.terms import Terms
from network.common.options import SettingsGroup, setting


@dataclass(frozen=True)
class ReplacementSettings(SettingsGroup):
    group = "replacement"

    growth_pct_year: float | None = setting(
        None,
        "Growth of load that works allow for, in % a year. If given, it replaces the rates of the group "
        "growth.",
        minimum=0,
        maximum=50,
    )
    horizon_years: int | None = setting(
        None, "Older name of works.horizon_years. If given, it replaces that one.", minimum=0, maximum=40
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

    def on_terms(self, terms: Terms) -> Terms:
        """These hold for all advice: a link must allow for the same growth as its transformer."""
        if self.growth_pct_year is not None:
            rates = replace(terms.rates, load_pct_year=self.growth_pct_year, load_pct_year_by_class={})
            terms = replace(terms, rates=rates)
        return terms if self.horizon_years is None else replace(terms, horizon_years=self.horizon_years)
