"""Daily curves: the distributor's own (CRVCRG), and those that stand in where it has none."""

from __future__ import annotations

import numpy as np

from bdgd_ingest.model.audit import Audit
from bdgd_ingest.model.rows import LayerRows, among, blank, groups, read_rows
from bdgd_ingest.schema import CURVE_POINTS, FeederTables
from network import solar
from network.arrays import FloatArray, IntArray
from network.calendar import DAY_TYPES, YEAR_SHAPE
from network.common.findings import Rule
from network.common.text import Text


def _week(hourly: str, saturday: float = 1.0, sunday: float = 1.0) -> FloatArray:
    return np.outer([1.0, saturday, sunday], np.array(hourly.split(), dtype=float) / 100)


# Souza 2021, figure 20, in percent of the transformer's demand.
_OTHER_TRANSFORMERS = "32 30 27 25 25 28 39 41 36 37 39 44 41 40 40 44 51 61 99 100 90 75 64 46"
_BY_RATING = {
    "45 kVA": _week("26 24 21 21 21 29 50 50 43 67 50 52 50 48 48 71 57 71 100 93 83 95 71 43"),
    "75 kVA": _week("29 26 24 18 21 24 38 41 32 38 38 41 38 40 41 44 47 72 88 79 100 72 57 38"),
    "other ratings": _week(_OTHER_TRANSFORMERS),
    "1000 kVA or more": _week("80 " * 8 + "25 " * 8 + "5 " * 8),
}
# Residential is Souza's general curve; the others are model-labelled.
_BY_CLASS = {
    "residential": _week(_OTHER_TRANSFORMERS),
    "commercial": _week(
        "38 36 35 35 35 37 42 55 80 94 98 98 90 94 100 100 96 88 74 64 56 50 45 41", 0.8, 0.6
    ),
    "industrial": _week(
        "48 47 46 46 47 52 64 86 98 100 100 90 82 96 100 98 94 80 62 58 57 56 54 50", 0.7, 0.5
    ),
    "rural": _week("42 40 39 39 44 62 80 76 62 57 56 58 56 54 55 60 72 90 100 94 80 66 55 47"),
    "lighting": _week("100 " * 5 + "75 " + "0 " * 12 + "75 " + "100 " * 5),
    "flat": _week("100 " * 24),
}
_BUILT_IN = {**_BY_RATING, **_BY_CLASS}

# By how CLAS_SUB or TIP_CC begins.
_CLASSES = {
    "RE": "residential",
    "CO": "commercial",
    "PP": "commercial",
    "IN": "industrial",
    "RU": "rural",
    "IP": "lighting",
    "SP": "flat",
    "SE": "flat",
}
_CLASS_OF_LAYER = {"UCBT": "residential", "UCMT": "industrial", "PIP": "lighting"}

CURVE_MISSING = Rule(
    "curve_missing",
    "warning",
    Text(
        'Load curve "{curve}" ({count:,} load) is not in CRVCRG or is all zeros; a default curve was used.',
        'Load curve "{curve}" ({count:,} loads) is not in CRVCRG or is all zeros; a default curve was used.',
    ),
)
CURVE_INCOMPLETE = Rule(
    "curve_incomplete",
    "warning",
    Text('Load curve "{curve}" lacks one of the day types (DU, SA, DO); another day was used in its place.'),
)
CURVE_REPEATED = Rule(
    "curve_repeated",
    "warning",
    Text('Load curve "{curve}" is in CRVCRG more than once, with different points; their mean was used.'),
)


class Curves:
    """Hands out positions in `Demand.curves`, which holds only the curves in use."""

    def __init__(self, tables: FeederTables, site: solar.Site, audit: Audit) -> None:
        self._site, self._audit = site, audit
        self._used: dict[object, FloatArray] = {}
        self.built_in_loads = 0
        rows = read_rows(tables, "CRVCRG")
        hourly = rows.matrix(CURVE_POINTS).reshape(-1, 24, 4).mean(axis=2)
        named = ~blank(rows["COD_ID"]) & among(rows["TIP_DIA"], DAY_TYPES)
        self._filed = rows.having(hourly=hourly).take(named & (hourly >= 0).all(axis=1))
        self._rows_of = groups(self._filed["COD_ID"])

    def as_array(self) -> FloatArray:
        return np.array(list(self._used.values()), dtype=float).reshape(-1, *YEAR_SHAPE)

    def built_in(self, name: str) -> int:
        return self._position(name, _BUILT_IN[name])

    def solar(self) -> int:
        return self.own(solar.average_day(self._site))

    def own(self, hours: FloatArray) -> int:
        """A curve that is given for each of the 864 hours."""
        return self._position(hours.tobytes(), hours.reshape(YEAR_SHAPE))

    def of_rating(self, kva: float) -> int:
        name = "1000 kVA or more" if kva >= 1000 else f"{round(kva, 3):g} kVA"
        return self.built_in(name if name in _BY_RATING else "other ratings")

    def of_consumers(self, rows: LayerRows) -> IntArray:
        curve = np.zeros(len(rows), dtype=np.int64)
        for name, members in groups(rows["TIP_CC"]).items():
            days, is_repeated = self._days(name, "MT" if rows.layer == "UCMT" else "BT")
            week = np.array([days.get(day, next(iter(days.values()), np.zeros(24))) for day in DAY_TYPES])
            if week.any():
                if len(days) < len(DAY_TYPES):
                    self._audit.at(CURVE_INCOMPLETE, rows, members[0], curve=name)
                if is_repeated:
                    self._audit.at(CURVE_REPEATED, rows, members[0], curve=name)
                curve[members] = self._position(week.tobytes(), week / week.max())
                continue
            self.built_in_loads += len(members)
            if self._rows_of:  # with no CRVCRG at all, the assumption says it once
                self._audit.at(CURVE_MISSING, rows, members[0], curve=name or "", count=len(members))
            for subclass, alike in groups(rows["CLAS_SUB"][members], members).items():
                hints = (_CLASSES.get((hint or "")[:2].upper()) for hint in (subclass, name))
                curve[alike] = self.built_in(next(filter(None, hints), _CLASS_OF_LAYER[rows.layer]))
        return curve

    def _days(self, name: str | None, group: str) -> tuple[dict[str, FloatArray], bool]:
        """A curve by day type, and whether it is the mean of unlike rows. Voltage groups may share ids."""
        filed, named = self._filed, self._rows_of.get(name, [])
        named = [row for row in named if filed["GRU_TEN"][row] == group] or named
        days = {day: filed["hourly"][own] for day, own in groups(filed["TIP_DIA"][named], named).items()}
        is_repeated = any(len(each) > 1 and (each != each[0]).any() for each in days.values())
        return {
            day: each.mean(axis=0) if len(each) > 1 else each[0] for day, each in days.items()
        }, is_repeated

    def _position(self, key: object, curve: FloatArray) -> int:
        self._used.setdefault(key, np.broadcast_to(curve, YEAR_SHAPE))
        return list(self._used).index(key)
