"""Whether a bank is worth having, fixed or switched, given what it saves in each hour.

    gain = price × Σ_h weight_h × on_h × saved_h − the bank's yearly cost

A fixed bank is on in every hour. A switched one follows a time clock; while layouts are only being ranked,
it is taken to be on wherever it saves energy and is allowed.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from analysis.capacitors.clock import best_schedule
from analysis.capacitors.settings import CapacitorSettings
from analysis.limits import LEADING_KVAR, TOO_LONG_LEADING_H
from analysis.works.prices import Prices
from network.arrays import BoolArray, FloatArray
from network.calendar import YEAR_HOURS


@dataclass(frozen=True)
class Control:
    """In its arrays, the last axis is some or all of the 864 hours, which stand for `weight_h`."""

    settings: CapacitorSettings
    prices: Prices
    weight_h: FloatArray

    def best(
        self, kvar: float, saved_kw: FloatArray, allowed: BoolArray, head_kvar: tuple[FloatArray, FloatArray]
    ) -> tuple[FloatArray, BoolArray]:
        """The yearly gain of the better control, and its hours on.

        `head_kvar` is without the bank and with it. A bank that would leave the head leading for as long as
        we report in existing banks is kept off in all such hours.
        """
        gain, on = self.unhindered(kvar, saved_kw, allowed)
        led, leads = (each < LEADING_KVAR for each in head_kvar)
        too_long = (on & leads).any(axis=-1) & ((led | on & leads) @ self.weight_h >= TOO_LONG_LEADING_H)
        if not too_long.any():
            return gain, on
        lagging_gain, lagging_on = self.unhindered(kvar, saved_kw, allowed & ~leads)
        return np.where(too_long, lagging_gain, gain), np.where(too_long[..., None], lagging_on, on)

    def unhindered(
        self, kvar: float, saved_kw: FloatArray, allowed: BoolArray
    ) -> tuple[FloatArray, BoolArray]:
        """The same, whatever the power factor at the head."""
        price_per_kw = self.prices.of_energy(1e-3) * self.weight_h
        fixed_cost, switched_cost = (yearly_cost(self.prices, kvar, each) for each in (False, True))
        useful = allowed & (saved_kw > 0)
        fixed = np.where(allowed.all(axis=-1), saved_kw @ price_per_kw - fixed_cost, -np.inf)
        if not self.settings.allow_switched:
            return fixed, np.ones_like(useful)
        switched = (saved_kw * useful) @ price_per_kw - switched_cost
        if len(self.weight_h) == YEAR_HOURS and switched > np.maximum(fixed, 0):  # a clock can only save less
            useful = best_schedule(saved_kw * self.weight_h, allowed, self.settings.seasons)
            switched = (saved_kw * useful) @ price_per_kw - switched_cost
        return np.maximum(fixed, switched), useful | (fixed >= switched)[..., None]


def yearly_cost(prices: Prices, kvar: float, switched: bool) -> float:
    """The equal yearly payment that repays a bank over its life."""
    return prices.of_capacitor(kvar, switched) / prices.present_value(1.0)
