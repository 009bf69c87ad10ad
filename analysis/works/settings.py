"""The `works` and `prices` settings."""

from __future__ import annotations

from dataclasses import dataclass

from network.common.options import SettingsGroup, setting


@dataclass(frozen=True)
class WorksSettings(SettingsGroup):
    group = "works"

    horizon_years: int = setting(
        5,
        "Years of growth that the plan covers, and that a new transformer, link or setting must allow for.",
        minimum=0,
        maximum=40,
    )
    forbid: tuple[str, ...] = setting(
        (),
        "Works that the plan may not have: ids from the column work, in which * stands for anything, or "
        "kinds such as regulator.",
    )
    taps_pu: tuple[float, ...] = setting(
        (1.0, 1.045),
        "Taps that the plan may give a transformer, in pu on the secondary. On 13.8 kV, "
        "the 13.2 kV tap is 1.045.",
        minimum=0.85,
        maximum=1.15,
    )
    max_cost_per_point: float = setting(
        150_000.0,
        "The most that the plan spends to put right one consumer point (R$). A dearer one is "
        "listed as unsolved.",
        minimum=1000,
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
    use_of_system_mwh: float = setting(
        350.0, "Use-of-system charge, on which compensation for poor voltage is reckoned (R$/MWh).", minimum=0
    )
    k_per_kw: float | None = setting(
        None, "The factor K of the applicant's tariff group (R$/kW; REN 1000/2021, art. 109).", minimum=0
    )
    discount_pct_year: float = setting(8.0, "Yearly discount rate (%).", minimum=0, maximum=100)
    life_years: int = setting(15, "Years over which a work's benefit is counted.", minimum=1, maximum=100)
