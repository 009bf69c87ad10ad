"""The regulatory year: 12 months × 3 day types × 24 hours, weighted by the calendar."""

from __future__ import annotations

from datetime import date, timedelta
from functools import cache
from typing import NamedTuple

import numpy as np
from dateutil.easter import easter

from network.arrays import FloatArray

DAY_TYPES = ("DU", "SA", "DO")  # working day, Saturday, Sunday or holiday
YEAR_SHAPE = (12, 3, 24)
YEAR_HOURS = 864

_FIXED_HOLIDAYS = ((1, 1), (4, 21), (5, 1), (9, 7), (10, 12), (11, 2), (11, 15), (12, 25))
_DAYS_FROM_EASTER = (-47, -2, 60)  # Carnival Tuesday, Good Friday, Corpus Christi
_BLACK_CONSCIOUSNESS_DAY_SINCE = 2024  # Law 14.759 of 2023


class Hour(NamedTuple):
    month: int  # 1 to 12
    day_type: str
    hour: int  # 0 to 23

    @property
    def position(self) -> int:
        """Its place among the year's 864 hours."""
        return ((self.month - 1) * 3 + DAY_TYPES.index(self.day_type)) * 24 + self.hour

    @classmethod
    def at(cls, position: int) -> Hour:
        month, day_type, hour = np.unravel_index(position, YEAR_SHAPE)
        return cls(int(month) + 1, DAY_TYPES[day_type], int(hour))


def national_holidays(year: int) -> set[date]:
    holidays = {date(year, month, day) for month, day in _FIXED_HOLIDAYS}
    holidays |= {easter(year) + timedelta(days) for days in _DAYS_FROM_EASTER}
    if year >= _BLACK_CONSCIOUSNESS_DAY_SINCE:
        holidays.add(date(year, 11, 20))
    return holidays


@cache
def day_counts(year: int) -> FloatArray:
    """Days of each type in each month, (12, 3)."""
    counts = np.zeros((12, 3))
    holidays = national_holidays(year)
    for ordinal in range(date(year, 1, 1).toordinal(), date(year + 1, 1, 1).toordinal()):
        day = date.fromordinal(ordinal)
        counts[day.month - 1, 2 if day in holidays else max(day.weekday() - 4, 0)] += 1
    counts.flags.writeable = False
    return counts


def hour_weights_h(year: int) -> FloatArray:
    """How many hours of the real year each of the 864 stands for."""
    return np.repeat(day_counts(year).ravel(), 24)
