"""The hours in which a switched bank is on, as text: `7-22`, or `DU 7-12 13-22; SA 8-12; 6,7,8 DO 10-16`.

Each part may begin with months and day types, and else holds for all. A period ends before its last hour.
"""

import re
from collections import defaultdict

import numpy as np

from network.arrays import BoolArray
from network.calendar import DAY_TYPES, YEAR_SHAPE

_PART = re.compile(r"(?:([\d,]+)\s+)?(?:([A-Z,]+)\s+)?((?:\d+-\d+\s*)+)")


def hours_on(text: str) -> BoolArray:
    """By hour of the year. Raises ValueError for a text that is no schedule."""
    on = np.zeros(YEAR_SHAPE, dtype=bool)
    for part in filter(None, map(str.strip, text.upper().split(";"))):
        if not (found := _PART.fullmatch(part)):
            raise ValueError(part)
        months = [range(1, 13).index(int(each)) for each in found[1].split(",")] if found[1] else range(12)
        days = [DAY_TYPES.index(each) for each in found[2].split(",")] if found[2] else range(3)
        for period in found[3].split():
            start, end = (range(25).index(int(each)) for each in period.split("-"))
            on[np.ix_(np.array(months), np.array(days), np.arange(start, end + 24 * (end < start)) % 24)] = (
                True
            )
    return on.ravel()


def as_text(on: BoolArray) -> str:
    months_of = defaultdict(list)
    for month, days in enumerate(np.reshape(on, YEAR_SHAPE), start=1):
        days_of = defaultdict(list)
        for name, day in zip(DAY_TYPES, days, strict=True):
            changes = np.flatnonzero(np.diff(day, prepend=False, append=False)).reshape(-1, 2)
            days_of[" ".join(f"{start}-{end}" for start, end in changes)].append(name)
        for periods, names in days_of.items():
            if periods:
                months_of[",".join(names) * (len(names) < 3), periods].append(str(month))
    parts = ((",".join(months) * (len(months) < 12), *rest) for rest, months in months_of.items())
    return "; ".join(" ".join(filter(None, part)) for part in parts) or "0-0"
