"""The one set of prices, in R$ and installed, and the one present value.

    present value = yearly amount × (1 − (1 + r)⁻ⁿ) / r

Every default is an assumption. MV lines, regulators, reclosers and capacitors are rounded from an unofficial
budgeting table of December 2024. Transformers are 2.5 times a price of the unit alone. The rest are guesses.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from analysis.works.settings import PriceSettings

BySize = Mapping[float | None, float]  # None stands for any size

# Conductors are sized by ampacity (A) and priced by the km; transformers by kVA; regulators by a unit's kVA.
ASSUMED: Mapping[str, BySize] = {
    "mv_line": {140: 70_000, 180: 72_000, 230: 80_000, 340: 125_000, 530: 150_000},
    "mv_line_single_phase": {140: 48_000, 180: 50_000},
    "mv_reconductoring": {140: 90_000, 230: 105_000, 340: 150_000, 530: 170_000},
    "mv_added_phases": {140: 85_000, 180: 88_000, 230: 97_000, 340: 145_000, 530: 165_000},
    "lv_line": {100: 60_000, 300: 100_000},
    "line_removal": {None: 20_000},
    "transformer": {
        15: 10_000,
        30: 12_000,
        45: 15_500,
        75: 21_000,
        112.5: 29_500,
        150: 36_000,
        225: 49_000,
        300: 61_000,
    },
    "transformer_single_phase": {5: 6000, 15: 8000, 37.5: 12_000, 100: 24_000},
    "transformer_move": {None: 4000},
    "transformer_post": {None: 8000},
    "regulator": {76.2: 190_000, 167: 315_000, 250: 340_000},
    "regulator_move": {None: 45_000},
    "capacitor_bank": {None: 31_000},
    "capacitor_kvar": {None: 7},
    "capacitor_switching": {None: 10_000},
    "recloser": {None: 80_000},
    "fuse": {None: 3000},
    "switch": {None: 5000},
    "remote_control": {None: 45_000},
    "link": {None: 300},
    "phase_move": {None: 300},
    "service_upgrade": {None: 3000},
    "tap": {None: 500},
    "setting": {None: 1000},
    "switch_operation": {None: 200},
    "removal": {None: 2000},
}


@dataclass(frozen=True)
class Prices:
    settings: PriceSettings = field(default_factory=PriceSettings)
    given: Mapping[str, BySize] = field(default_factory=dict)  # the user's, by item

    def of(self, item: str, size: float = 0.0) -> float:
        """Between two sizes the price is interpolated. Beyond the user's sizes it follows the assumed."""
        given = self.given.get(item)
        if not given:
            return _assumed(item, size)
        if None in given:
            return float(given[None])
        sizes = sorted(each for each in given if each is not None)
        nearest = float(np.clip(size, sizes[0], sizes[-1]))
        price = float(np.interp(nearest, sizes, [given[each] for each in sizes]))
        return price * _assumed(item, size) / _assumed(item, nearest)

    def with_given(self, **by_item: float | None) -> Prices:
        """With these prices for any size. None changes nothing."""
        flat: dict[str, BySize] = {item: {None: each} for item, each in by_item.items() if each is not None}
        return replace(self, given={**self.given, **flat})

    def of_capacitor(self, kvar: float, switched: bool) -> float:
        fixed = self.of("capacitor_bank", kvar) + kvar * self.of("capacitor_kvar", kvar)
        return fixed + switched * self.of("capacitor_switching", kvar)

    def of_energy(self, mwh: float) -> float:
        return mwh * self.settings.energy_mwh

    def present_value(self, yearly: float) -> float:
        """Of an amount that comes at the end of each year of a work's life."""
        rate, years = self.settings.discount_pct_year / 100, self.settings.life_years
        return yearly * ((1 - (1 + rate) ** -years) / rate if rate > 1e-9 else years)


def _assumed(item: str, size: float) -> float:
    by_size = ASSUMED[item]
    if None in by_size:
        return float(by_size[None])
    sizes, prices = np.array(list(by_size.items()), dtype=float).T
    slope = (prices[-1] - prices[-2]) / (sizes[-1] - sizes[-2])
    return float(np.interp(size, sizes, prices) + slope * max(size - sizes[-1], 0))
