"""The `capacitors` settings. Sizes and spacing are Cemig ND 3.1's, as Souza 2021 gives them."""

from dataclasses import dataclass, replace
from typing import Any

from analysis.works.prices import Prices
from analysis.works.terms import Terms
from network.common.options import SettingsGroup, setting
from network.regulators import STEP_PU


@dataclass(frozen=True)
class CapacitorSettings(SettingsGroup):
    group = "capacitors"

    sizes_kvar: tuple[float, ...] = setting(
        (150.0, 300.0, 600.0),
        "Sizes of the three-phase banks that may be proposed.",
        minimum=1,
        maximum=20_000,
    )
    spacing_km: float = setting(
        1.5, "Least distance along the line between two banks, existing ones included.", minimum=0
    )
    max_banks: int = setting(6, "Largest number of new banks on a feeder.", minimum=0, maximum=20)
    allow_switched: bool = setting(
        True, "Whether switched banks may be proposed; with false, only fixed ones are."
    )
    seasons: int = setting(
        2,
        "How many seasons a switched bank's time clock can hold, each with its own hours.",
        minimum=1,
        maximum=2,
    )
    power_factors: tuple[float, ...] = setting(
        (0.88, 0.96),
        "Other power factors of the loads at which the plan's saving is estimated, unless it was measured.",
        minimum=0.5,
        maximum=1,
    )
    regulator_allowance_pu: float = setting(
        STEP_PU,
        "Downstream of a regulator whose own band already passes the adequate limit, how far a voltage may "
        "pass its limit without counting as a new overvoltage. The default is one tap step; 0 allows "
        "nothing.",
        minimum=0,
        maximum=0.02,
    )
    energy_price_mwh: float | None = setting(
        None, "Price of lost energy, for capacitors alone (R$/MWh).", minimum=0
    )
    bank_price: float | None = setting(
        None, "The part of an installed bank's price that does not depend on its size (R$).", minimum=0
    )
    kvar_price: float | None = setting(None, "Price per kvar (R$).", minimum=0)
    switching_price: float | None = setting(
        None, "Extra cost of a switched bank over a fixed one (R$).", minimum=0
    )
    life_years: int | None = setting(None, "A bank's life in years.", minimum=1, maximum=100)
    discount_pct: float | None = setting(
        None, "Yearly discount rate, for capacitors alone (%).", minimum=0, maximum=100
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        self.require("sizes_kvar", bool(self.sizes_kvar), "sizes_kvar = [150, 300, 600]")

    def on_terms(self, terms: Terms) -> Terms:
        return replace(terms, prices=self._bank_prices(terms.prices))

    def _bank_prices(self, prices: Prices) -> Prices:
        """The run's prices, with those of a bank that are given here."""
        return prices.with_given(
            capacitor_bank=self.bank_price,
            capacitor_kvar=self.kvar_price,
            capacitor_switching=self.switching_price,
        )

    def own_prices(self, prices: Prices) -> Prices:
        """The same, and with the terms that are given for capacitors alone."""
        own: dict[str, Any] = {
            "energy_mwh": self.energy_price_mwh,
            "life_years": self.life_years,
            "discount_pct_year": self.discount_pct,
        }
        given = {name: value for name, value in own.items() if value is not None}
        return replace(self._bank_prices(prices), settings=replace(prices.settings, **given))
