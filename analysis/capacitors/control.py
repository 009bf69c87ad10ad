"""Whether a bank is worth having, fixed or switched, given what it saves in each hour.

    gain = price × Σ_h weight_h × on_h × saved_h − the bank's yearly cost

A fixed bank is on in every hour. A switched one is on where it saves energy and is allowed.
"""

from __future__ import annotations

import numpy as np

from analysis.capacitors.settings import CapacitorSettings
from network.arrays import BoolArray, FloatArray


def best_control(
    settings: CapacitorSettings, kvar: float, saved_kw: FloatArray, allowed: BoolArray, weight_h: FloatArray
) -> tuple[FloatArray, BoolArray]:
    """The yearly gain of the better control, and its hours on. Hours are the last axis."""
    price_per_kw = settings.energy_price_mwh / 1e3 * weight_h
    useful = allowed & (saved_kw > 0)
    fixed = np.where(
        allowed.all(axis=-1), saved_kw @ price_per_kw - settings.yearly_cost(kvar, False), -np.inf
    )
    if not settings.allow_switched:
        return fixed, np.ones_like(useful)
    switched = (saved_kw * useful) @ price_per_kw - settings.yearly_cost(kvar, True)
    return np.maximum(fixed, switched), useful | (fixed >= switched)[..., None]
