"""How often the network fails, and how long it takes to restore."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from network.common.options import SettingsGroup, setting

if TYPE_CHECKING:
    from analysis.works.terms import Terms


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
    transformer_repair_h: float | None = setting(
        None,
        "Hours to repair or replace a transformer, if not the same as for a line.",
        minimum=0,
        maximum=1000,
    )
    remote_switching_min: float = setting(
        5.0,
        "Minutes to restore by remote control. Under 3, the interruption does not count.",
        minimum=0,
        maximum=600,
    )
    fuse_saving: bool | None = setting(
        None,
        "Whether every recloser clears temporary faults before the fuses in its zone blow. If not given, "
        "those with a fast trip do.",
    )

    max_reclosers: int = setting(2, "Largest number of new reclosers on a feeder.", minimum=0, maximum=10)
    max_fuses: int = setting(5, "Largest number of new fuses on a feeder.", minimum=0, maximum=50)
    max_remote_switches: int = setting(
        2, "Largest number of switches to get remote control on a feeder.", minimum=0, maximum=10
    )
    least_saving_pct: float = setting(
        1.0, "Least share of its feeder's DEC that a proposed device must save (%).", minimum=0, maximum=100
    )
    recloser_price: float | None = setting(None, "Price of an installed recloser (R$).", minimum=0)
    fuse_price: float | None = setting(None, "Price of an installed set of fuses (R$).", minimum=0)
    remote_switch_price: float | None = setting(None, "Price of remote control for a switch (R$).", minimum=0)
    max_investment_per_h: float = setting(
        1000.0, "Most that is worth investing to save one consumer-hour every year (R$).", minimum=0
    )

    def on_terms(self, terms: Terms) -> Terms:
        """The three prices above are other names for those of the one price list."""
        prices = terms.prices.with_given(
            recloser=self.recloser_price, fuse=self.fuse_price, remote_control=self.remote_switch_price
        )
        return replace(terms, prices=prices)
