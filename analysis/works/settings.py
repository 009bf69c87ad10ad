"""The `works` and `prices` settings."""

from __future__ import annotations

from dataclasses import dataclass

from network.common.options import SettingsGroup, setting


@dataclass(frozen=True)
class WorksSettings(SettingsGroup):
    group = "works"

    horizon_years: int = setting(
        5, "Years of growth that a new transformer, link or setting must allow for.", minimum=0, maximum=40
    )
    budget: float | None = setting(
        None, "The most to spend on the works of all the run's feeders, over the horizon (R$).", minimum=0
    )
    violation_value: float = setting(
        2000.0,
        "What ending a violation is worth beside its priced benefit, when a budget is shared (R$).",
        minimum=0,
    )


@dataclass(frozen=True)
class PriceSettings(SettingsGroup):
    group = "prices"

    table: str | None = setting(
        None,
        "Table of your own prices. It is a CSV or xlsx file with the columns item, size and price (R$).",
        is_path=True,
    )
    energy_mwh: float = setting(300.0, "Price of lost energy (R$/MWh).", minimum=0)
    discount_pct_year: float = setting(8.0, "Yearly discount rate (%).", minimum=0, maximum=100)
    life_years: int = setting(15, "Years over which a work's benefit is counted.", minimum=1, maximum=100)
