"""When a loading or a voltage is past its limit, and by how much. Every list, count and map asks here."""

from __future__ import annotations

from typing import Any

import numpy as np

from analysis.voltage_bands import VoltageSettings, limits_at
from network.arrays import BoolArray, FloatArray

GRAVE_LOADING_PCT = 120


def is_overloaded(loading_pct: Any) -> Any:
    return loading_pct > 100


def beyond_band_pu(
    v_min_pu: FloatArray,
    v_max_pu: FloatArray,
    base_v: FloatArray,
    is_mv: BoolArray,
    is_critical: BoolArray,
    bands: VoltageSettings,
) -> tuple[FloatArray, FloatArray]:
    """How far below and above the adequate band each bus goes; 0 on a side that does not give its class."""
    critical_below, low, high, critical_above = limits_at(base_v, is_mv, bands).T
    is_low = v_min_pu < np.where(is_critical, critical_below, low)
    is_high = v_max_pu > np.where(is_critical, critical_above, high)
    return np.where(is_low, low - v_min_pu, 0), np.where(is_high, v_max_pu - high, 0)
