"""The best schedule that a capacitor controller's time clock can hold.

It has one or two seasons of whole months. Each has one programme for each day type, of at most two periods.
"""

from __future__ import annotations

from functools import cache
from itertools import combinations

import numpy as np

from network.arrays import BoolArray, FloatArray
from network.calendar import YEAR_SHAPE

_SHORTEST_PERIOD_H = 2
# Shares of all that the bank could save, which one more period, or a second season, must add to be set.
_WORTH_A_PERIOD, _WORTH_A_SEASON = 0.002, 0.02


@cache
def _programmes() -> tuple[FloatArray, FloatArray]:
    """Every day that can be set, as 24 ones and zeros, and how often it switches the bank on."""
    days = [np.zeros(24)]
    for edges in (*combinations(range(25), 2), *combinations(range(25), 4)):
        periods = list(zip(edges[::2], edges[1::2], strict=True))
        if all(end - start >= _SHORTEST_PERIOD_H for start, end in periods):
            days.append(np.zeros(24))
            for start, end in periods:
                days[-1][start:end] = 1
    table = np.array(days)
    return table, (table > np.roll(table, 1, axis=1)).sum(axis=1).astype(float)


def best_schedule(saved_kwh: FloatArray, allowed: BoolArray, seasons: int = 2) -> BoolArray:
    """Of the 864 hours, those on. It is never on in an hour that is not allowed."""
    days, operations = _programmes()
    stake_kwh = saved_kwh.clip(0).sum()
    worth_kwh = np.where(allowed, saved_kwh, -2 * stake_kwh - 1).reshape(YEAR_SHAPE)
    month = np.arange(12)
    splits = [(0, 12), *(combinations(range(12), 2) if seasons > 1 else ())]
    best_kwh, best = -np.inf, np.zeros(YEAR_SHAPE)
    wear_kwh = _WORTH_A_PERIOD * stake_kwh * operations
    for first, end in splits:
        inside = (month >= first) & (month < end)
        by_season = np.vstack([worth_kwh[~inside].sum(axis=0), worth_kwh[inside].sum(axis=0)])
        kwh = by_season @ days.T - wear_kwh
        # Rounded, so that equal programmes are told apart by their order on every machine.
        total_kwh = kwh.max(axis=1).round(6).sum() - _WORTH_A_SEASON * stake_kwh * (not inside.all())
        if total_kwh > best_kwh:
            programmes = days[kwh.round(6).argmax(axis=1)].reshape(2, -1, 24)
            best_kwh, best = total_kwh, programmes[inside.astype(int)]
    return best.ravel() > 0
