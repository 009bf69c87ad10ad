"""The twelve months that a BDGD covers. ENE_01 is the first of them, which need not be January."""

from __future__ import annotations

import re
from contextlib import suppress
from dataclasses import replace
from datetime import date, datetime, timedelta

from bdgd_ingest.model.audit import Audit
from bdgd_ingest.model.rows import read_rows
from bdgd_ingest.schema import LAYERS, MONTHS, FeederTables
from network.common.findings import Rule
from network.common.text import Text

_DAY_FIRST = ("%d/%m/%Y", "%Y/%m/%d", "%d%m%Y", "%Y%m%d", "%d/%m/%y")
_YEAR_DAYS = range(330, 381)  # the last date may be the first day of the last month

SHIFTED = Rule(
    "period_shifted",
    "info",
    Text(
        "The BDGD's period begins in month {month}, so ENE_01 and its like were read as that month. If they "
        "are January's, say so (load.first_month)."
    ),
)
NOT_A_YEAR = Rule(
    "period_not_a_year",
    "warning",
    Text(
        "BASE gives a period from {first} to {last}, which is not a year; ENE_01 was read as January. If it "
        "is another month, say which (load.first_month)."
    ),
)


def in_calendar_order(tables: FeederTables, first_month: int | None, audit: Audit) -> FeederTables:
    """The tables with January in every monthly column that ends in 01."""
    first_month = first_month or _filed_first_month(tables, audit)
    if first_month == 1:
        return tables
    months = dict(zip(MONTHS, MONTHS[first_month - 1 :] + MONTHS[: first_month - 1], strict=True))
    layers = dict(tables.layers)
    for name in layers.keys() & LAYERS.keys():
        known = LAYERS[name].columns
        stems = [
            column[:-2] for column in known if column.endswith("_12") and f"{column[:-2]}13" not in known
        ]
        renamed = {stem + filed: stem + month for stem in stems for filed, month in months.items()}
        layers[name] = layers[name].rename(columns=renamed)
    return replace(tables, layers=layers)


def _filed_first_month(tables: FeederTables, audit: Audit) -> int:
    base = read_rows(tables, "BASE")
    if not len(base):
        return 1
    filed = base["DAT_INC"][0], base["DAT_FNL"][0]
    for forms in (_DAY_FIRST, ("%m/%d/%Y",)):
        first, last = (_date(each or "", forms) for each in filed)
        if first and (not filed[1] or (last and (last - first).days in _YEAR_DAYS)):
            month = (first + timedelta(5)).month  # a period may be said to begin on the eve
            if month != 1 and filed[1]:
                audit.add(SHIFTED.found("BASE", month=month))
                return month
            return 1
    first, last = (_date(each or "", _DAY_FIRST) for each in filed)
    if first and last and first != last:
        audit.add(NOT_A_YEAR.found("BASE", first=filed[0], last=filed[1]))
    return 1


def _date(text: str, forms: tuple[str, ...]) -> date | None:
    day = re.sub("[-.]", "/", re.split("[ T]", text)[0])
    for form in forms:
        with suppress(ValueError):
            if (found := datetime.strptime(day.zfill(8), form)).year in range(2000, 2100):
                return found.date()
    return None
