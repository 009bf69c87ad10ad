"""The user's table of demand and power factor at each feeder head."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from math import acos, copysign, hypot, isnan, nan, tan
from pathlib import Path
from typing import Any

from analysis.allocation import HeadReading
from bdgd_ingest.readings import read_once
from bdgd_ingest.refusals import at_line
from bdgd_ingest.user_tables import ColumnKind, fold, read_table, typed_as
from network.common.errors import InputError
from network.common.text import Text

_HIGHEST_KW = 100_000  # above 34.5 kV at 1,500 A
_LOWEST_POWER_FACTOR = 0.3
_SPELLINGS = {
    "feeder": ("alimentador", "circuito", "ctmt", "cod_id"),
    "month": (
        "mês",
        "mês/ano",
        "ano/mês",
        "month/year",
        "mês de referência",
        "mês ref",
        "competência",
        "período",
    ),
    "head_kw": ("kw", "p_kw", "peak_kw", "demand_kw", "demanda_kw", "demanda_maxima_kw", "potencia_kw"),
    "power_factor": ("pf", "fp", "fator_de_potencia", "fator_potencia", "cos_phi"),
    "head_kvar": ("kvar", "q_kvar", "demanda_kvar", "reativo_kvar"),
}
_TELLING = dict.fromkeys(("mes", "meses", "month"), "month") | dict.fromkeys(
    ("fp", "pf", "cos"), "power_factor"
)
_TELLING |= {"kvar": "head_kvar", "mvar": "head_kvar"}
_MONTH_NAMES = (
    "janeiro fevereiro marco abril maio junho julho agosto setembro outubro novembro dezembro",
    "january february march april may june july august september october november december",
)
_MONTHS = {
    spelling: month
    for names in _MONTH_NAMES
    for month, name in enumerate(names.split(), 1)
    for spelling in (name, name[:3])
}
# 7, 07/2024, 2024-07 (or a spreadsheet's date), jul, jul/24. In 01/07/2024 either number may be the month.
_MONTH_FORMS = (
    r"(\d\d?)(?:[.,]0+)?",
    r"(\d\d?)[-/.](?:\d{4}|[2-9]\d)",
    r"20\d\d(\d\d)",
    r"\d{4}[-/](\d\d?)(?:-\d\d(?:[ t].*)?)?",
    r"([^\W\d]+)\.?(?:(?:[-/ ]| de )\d{2,4})?",
)


@dataclass(frozen=True)
class Measurement(HeadReading):
    line: int = field(compare=False)


def measurements_of(path: str, feeder: str) -> list[Measurement]:
    """One feeder's lines, by month. Raises InputError if any line of the table is bad."""
    table = measured_feeders(path)
    return next(filter(None, map(table.get, typed_as(feeder))), [])


@read_once
def measured_feeders(file: str) -> dict[str, list[Measurement]]:
    """By feeder id, in capitals."""
    path = Path(file)
    kinds: dict[str, ColumnKind] = {
        name: "text" if name in ("feeder", "month") else "number" for name in _SPELLINGS
    }
    feeders: dict[str, dict[int | None, Measurement]] = {}
    figures = [name for name, kind in kinds.items() if kind == "number"]
    table = read_table(path, kinds, ("feeder", "head_kw"), _SPELLINGS, telling=_TELLING, idle_without=figures)
    for line, row in table.to_dict("index").items():
        if all(isnan(row[name]) for name in figures):  # such as "null"
            continue
        place = at_line(path, line)
        if not isinstance(row["feeder"], str):
            cause = Text("{place}: no feeder is named.").format(place=place)
            raise InputError(cause, Text("Write the feeder's COD_ID on every line."))
        new = Measurement(month_of(row["month"], place), _kw(row, place), _tan_phi(row, place), line)
        known = feeders.setdefault(row["feeder"].upper(), {})
        for old in known.values():
            if None in (old.month, new.month) or old.month == new.month:
                _require_same(old, new, row["feeder"], place)
        known[new.month] = new
    if not feeders:
        cause = Text("{path} holds no measurement.").format(path=path)
        raise InputError(cause, Text("Write a line for each feeder, under the column names."))
    return {name: sorted(known.values(), key=lambda each: each.month or 0) for name, known in feeders.items()}


def _require_same(old: Measurement, new: Measurement, feeder: str, place: Text) -> None:
    if repr((old.month, old.kw, old.tan_phi)) != repr((new.month, new.kw, new.tan_phi)):  # NaN equals NaN
        cause = Text("{place}: feeder {feeder} already has a measurement for that time, on line {line}.")
        remedy = Text("Give each feeder either one line with no month, or one line for each month.")
        raise InputError(cause.format(place=place, feeder=feeder, line=str(old.line)), remedy)


def month_of(cell: object, place: Text, remedy: Text | None = None) -> int | None:
    if not isinstance(cell, str):
        return None
    for form in _MONTH_FORMS:
        if found := re.fullmatch(form, cell.lower()):
            month = int(found[1]) if found[1].isdecimal() else _MONTHS.get(fold(found[1]), 0)
            if 1 <= month <= 12:
                return month
    cause = Text('{place}: "{value}" is not a month.').format(place=place, value=cell)
    raise InputError(
        cause, remedy or Text("Write 1 to 12 or the month's name, or leave it blank for the year's peak.")
    )


def _kw(row: Mapping[Any, Any], place: Text) -> float:
    if not (isnan(row["head_kw"]) or 0 < row["head_kw"] <= _HIGHEST_KW):
        cause = Text("{place}: a feeder cannot have a peak demand of {kw:,.0f} kW.")
        remedy = Text("Give the peak in kW, above zero, or leave it blank where it was not measured.")
        raise InputError(cause.format(place=place, kw=row["head_kw"]), remedy)
    return float(row["head_kw"])


def _tan_phi(row: Mapping[Any, Any], place: Text) -> float:
    kw, kvar, given = row["head_kw"], row["head_kvar"], row["power_factor"]
    if isnan(given) and isnan(kvar):
        return nan
    from_kvar = kw / hypot(kw, kvar)
    for value in (given, from_kvar):
        if not (isnan(value) or _LOWEST_POWER_FACTOR <= abs(value) <= 1):
            cause = Text("{place}: a feeder cannot have a power factor of {value:.3g} at its peak.")
            remedy = Text("Give a number from 0.3 to 1, such as 0.92, with a minus sign if it is leading.")
            raise InputError(cause.format(place=place, value=value), remedy)
    if isnan(kvar):
        return copysign(tan(acos(abs(given))), given)
    if isnan(kw) or abs(from_kvar - abs(given)) > 0.01:
        cause = Text("{place}: the kW, the kvar and the power factor do not agree.").format(place=place)
        raise InputError(cause, Text("Give the kW, with either the kvar or the power factor."))
    return copysign(kvar / kw, -1 if given < 0 else kvar)
