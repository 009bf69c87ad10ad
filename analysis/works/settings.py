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
