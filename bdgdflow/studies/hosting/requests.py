"""A request for a connection, as a user types it or lists it in a table."""

from __future__ import annotations

import re
from contextlib import suppress
from datetime import datetime, timedelta
from math import isfinite, isnan
from pathlib import Path
from typing import Any

from analysis.connection.request import Request, refusal
from bdgd_ingest.readings import read_once
from bdgd_ingest.refusals import at_line
from bdgd_ingest.user_tables import ColumnKind, fold, read_table
from network.common.errors import InputError
from network.common.text import Text

_COLUMNS: dict[str, ColumnKind] = {
    # Degrees are read as text, as -28.070 could otherwise be taken for thousands.
    **dict.fromkeys(
        ("id", "filed", "feeder", "pac", "consumer", "latitude", "longitude", "phases", "level"), "text"
    ),
    "solar_kw": "number",
    "load_kw": "number",
}
_FILINGS = ("pedido", "solicitação", "protocolo", "entrada", "abertura", "assinatura")
_ALIASES = {
    "id": ("protocolo", "pedido", "solicitação"),
    "filed": (
        *("data", "date", "filing date", "data/hora", "data e hora", "solicitado em"),
        *(f"data {of} {what}" for of in ("", "de", "da", "do") for what in _FILINGS),
    ),
    "feeder": ("alimentador", "circuito", "ctmt"),
    "consumer": ("uc", "unidade consumidora"),
    "latitude": ("lat",),
    "longitude": ("lon", "long"),
    "phases": ("fases", "fase", "fas_con"),
    "level": ("nível", "nível de tensão"),
    "solar_kw": ("geração kw", "usina kw"),
    "load_kw": ("carga kw", "demanda kw"),
}
# Passed over, such a column would change the queue, or the place or kind of a request.
_TELLING = dict.fromkeys(("data", "date", "dt"), "filed") | {"alimentador": "feeder", "fases": "phases"}
_LEVELS = {"mv": "MV", "mt": "MV", "lv": "LV", "bt": "LV"}
_DATES = tuple(
    day + time for day in ("%d/%m/%y", "%d/%m/%Y", "%Y/%m/%d") for time in ("", " %H:%M", " %H:%M:%S")
)
_SPREADSHEET_DAY_0 = datetime(1899, 12, 30)
_DEGREES = re.compile(r"[+-]?\d{1,3}(\.\d+)?")


def request_of(given: dict[str, Any], origin: Text | None = None) -> Request:
    """`given` has the table's columns, with `at` for the coordinates, and None for what is not given."""
    try:
        located_by = [name for name in ("at", "pac", "consumer") if given.get(name) is not None]
        if len(located_by) != 1:
            cause = (
                Text("The request has more than one place.")
                if located_by
                else Text("The request has no place.")
            )
            raise InputError(cause, Text("Give one of these: coordinates, a PAC or a consumer unit."))
        powers = [name for name in ("solar_kw", "load_kw") if given.get(name) is not None]
        if len(powers) != 1:
            cause = (
                Text("The request is for both a plant and a load.")
                if powers
                else Text("The request has no power.")
            )
            raise InputError(cause, Text("Give the kW of either a solar plant or a load."))
        if not (isfinite(kw := float(given[powers[0]])) and kw > 0):
            cause = Text("The power of the request cannot be {kw:g} kW.").format(kw=kw)
            raise InputError(cause, Text("Give a number above zero."))
        names = {name: given.get(name) and str(given[name]).strip() for name in ("pac", "consumer", "feeder")}
        return Request(
            id=given.get("id") or "1",
            is_named=bool(given.get("is_named", given.get("id"))),
            kind="plant" if powers == ["solar_kw"] else "load",
            kw=kw,
            at=_coordinates(given["at"]) if located_by == ["at"] else None,
            phases=_phases(given.get("phases")),
            level=_level(given.get("level")),
            filed=_date(given.get("filed")),
            origin=origin,
            **names,
        )
    except InputError as error:
        raise refusal(origin, error.cause, error.remedy) from None


@read_once
def read_requests(path: str | Path, most_rows: int | None = None) -> list[Request]:
    """In order of filing; rows of one date, or a table with no dates, keep the table's order."""
    path = Path(path)
    requests: list[Request] = []
    for line, cells in (
        read_table(path, _COLUMNS, aliases=_ALIASES, telling=_TELLING, most_rows=most_rows)
        .to_dict("index")
        .items()
    ):
        row = {
            str(name): None if isinstance(cell, float) and isnan(cell) else cell
            for name, cell in cells.items()
        }
        row["is_named"] = row["id"]
        row["id"] = " ".join(row["id"].split()) if row["id"] else str(len(requests) + 1)
        row["at"] = (row["latitude"], row["longitude"]) if row["latitude"] or row["longitude"] else None
        # A spreadsheet's empty power is often a zero.
        if row["solar_kw"] or row["load_kw"]:
            row |= {name: row[name] or None for name in ("solar_kw", "load_kw")}
        requests.append(request_of(row, at_line(path, int(str(line)))))
    seen: set[str] = set()
    is_dated = any(each.filed for each in requests)
    for each in requests:
        if each.id in seen:
            cause = Text('The id "{id}" is repeated.').format(id=each.id)
            raise each.refusal(cause, Text("Give each request its own id."))
        if is_dated and each.filed is None:
            raise each.refusal(Text("The request has no date of filing."), Text("Date every row, or none."))
        seen.add(each.id)
    return sorted(requests, key=lambda each: each.filed or datetime.min)


def _coordinates(given: Any) -> tuple[float, float]:
    parts = given
    if isinstance(given, str):
        parts = re.split(r"\s*;\s*|,\s+|\s+", given.strip(" ()"))
        parts = parts if len(parts) > 1 else parts[0].split(",")
        parts = [",".join(parts[:2]), ",".join(parts[2:])] if len(parts) == 4 else parts
    written = [
        str(part).strip().rstrip("°").replace(",", ".").replace("\N{MINUS SIGN}", "-") for part in parts
    ]
    if len(written) != 2 or not all(map(_DEGREES.fullmatch, written)):
        shown = given if isinstance(given, str) else "; ".join(str(part or "") for part in given)
        cause = Text('"{given}" is not a latitude and a longitude.').format(given=shown)
        raise InputError(cause, Text("Give decimal degrees, as in -28.0712,-51.9921."))
    latitude, longitude = map(float, written)
    if not _in_brazil(latitude, longitude):
        cause = Text("Latitude {latitude} and longitude {longitude} are not in Brazil.")
        remedy = Text("Give decimal degrees, as in -28.0712,-51.9921.")
        if _in_brazil(longitude, latitude):
            remedy = Text("They seem to be swapped: give the latitude first.")
        elif _in_brazil(-abs(latitude), -abs(longitude)):
            remedy = Text("South and west are negative: add the minus sign.")
        raise InputError(cause.format(latitude=written[0], longitude=written[1]), remedy)
    return latitude, longitude


def _in_brazil(latitude: float, longitude: float) -> bool:
    return -34 <= latitude <= 6 and -74.5 <= longitude <= -32


def _phases(given: str | None) -> str | None:
    letters = fold(given or "").upper()
    if given and not re.fullmatch("[ABC]{1,3}N?", letters):
        cause = Text('The phases of the request cannot be "{given}".').format(given=given)
        raise InputError(cause, Text("Give letters, as in A, BC or ABC."))
    return letters.rstrip("N") or None


def _level(given: str | None) -> str | None:
    if given and fold(given) not in _LEVELS:
        cause = Text('The voltage level of the request cannot be "{given}".').format(given=given)
        raise InputError(cause, Text("Give MV or LV."))
    return _LEVELS[fold(given)] if given else None


def _date(given: str | None) -> datetime | None:
    if not given:
        return None
    if re.fullmatch(r"[4-6]\d{4}([.,]\d+)?", given):
        return _SPREADSHEET_DAY_0 + timedelta(float(given.replace(",", ".")))
    with suppress(ValueError):
        return datetime.fromisoformat(given.upper()).replace(tzinfo=None)
    for pattern in _DATES:
        with suppress(ValueError):
            return datetime.strptime(re.sub("[.-]", "/", given), pattern)
    cause = Text('"{given}" is not a date.').format(given=given)
    raise InputError(cause, Text("Write the day first, as in 31/01/2025, or write 2025-01-31."))
