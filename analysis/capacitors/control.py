"""Whether a bank is worth having, fixed or switched, given what it saves in each hour.

    gain = price × Σ_h weight_h × on_h × saved_h − the bank's yearly cost

A fixed bank is on in every hour. A switched one follows a time clock; while layouts are only being ranked,
it is taken to be on wherever it saves energy and is allowed.
"""

from __future__ import annotations

import numpy as np

from analysis.capacitors.clock import best_schedule
from analysis.capacitors.settings import CapacitorSettings
from network.arrays import BoolArray, FloatArray
from network.calendar import YEAR_HOURS


def best_control(
    settings: CapacitorSettings, kvar: float, saved_kw: FloatArray, allowed: BoolArray, weight_h: FloatArray
) -> tuple[FloatArray, BoolArray]:
    """The yearly gain of the better control, and its hours on. The last axis is some or all 864 hours."""
    price_per_kw = settings.energy_price_mwh / 1e3 * weight_h
    useful = allowed & (saved_kw > 0)
    fixed = np.where(
        allowed.all(axis=-1), saved_kw @ price_per_kw - settings.yearly_cost(kvar, False), -np.inf
    )
    if not settings.allow_switched:
        return fixed, np.ones_like(useful)
    switched = (saved_kw * useful) @ price_per_kw - settings.yearly_cost(kvar, True)
    if len(weight_h) == YEAR_HOURS and switched > np.maximum(fixed, 0):  # a clock can only save less
        useful = best_schedule(saved_kw * weight_h, allowed, settings.seasons)
        switched = (saved_kw * useful) @ price_per_kw - settings.yearly_cost(kvar, True)
    return np.maximum(fixed, switched), useful | (fixed >= switched)[..., None]
