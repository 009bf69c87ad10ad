"""The ids in the user's tables, looked up in the BDGD before any feeder is solved."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence

import pandas as pd

from bdgd_ingest.edits.faults import refusal
from bdgd_ingest.files.cells import text_column
from bdgd_ingest.readings import Reading, noted, unused_parts
from bdgd_ingest.refusals import at_line
from bdgd_ingest.sources import Source
from bdgd_ingest.user_tables import typed_as
from network.common.findings import Finding, Rule, short_id
from network.common.text import Text
from network.edit import Edit

Holder = tuple[str, str | None]  # a layer, and the feeder that its row names

# For each column of a user's table, the layers and columns of the BDGD that hold its ids.
_NAMED_IN: dict[str, dict[str, tuple[str, ...]]] = {
    "pac": dict.fromkeys(
        ("SSDMT", "UNSEMT", "UNREMT", "UNTRMT", "SSDBT", "UNSEBT", "RAMLIG"), ("PAC_1", "PAC_2")
    ),
    "consumer": dict.fromkeys(("UCMT", "UCBT"), ("COD_ID",)),
    "cod_id": dict.fromkeys(("UNSEMT", "UNSEBT", "UNTRMT", "CTMT"), ("COD_ID",)),
}

NOT_STUDIED = Rule("table_rows_passed_over", "info", Text("{what}"))
ON_BOTH_LEVELS = Text('"{name}" is the code of one element on MV and of another on LV.')
WHICH_LEVEL = Text("Say which you mean, by giving the level too: MV or LV.")
_UNKNOWN = Text(
    "{place}: this line was not used, as it names what the BDGD lacks: {names}.",
    "{place}: {count:,} lines were not used, as they name what the BDGD lacks: {names}.",
)
_SEVERAL = Text(
    "{place}: this line fits more than one feeder, and was used for each: {names}.",
    "{place}: {count:,} lines fit more than one feeder, and were used for each: {names}.",
)
_ELSEWHERE = Text(
    "{place}: this line is for a feeder that was not chosen: {names}.",
    "{place}: {count:,} lines are for feeders that were not chosen: {names}.",
)


def holders(source: Source, column: str, typed: Iterable[str]) -> dict[str, set[Holder]]:
    """Where the BDGD has each of these ids, which may have lost their leading zeros."""
    names = sorted(set(typed))

    def looked_up() -> dict[str, list[Holder]]:
        found, batches = {name: set[Holder]() for name in names}, source.around(names)
        for layer, columns in _NAMED_IN[column].items():
            for batch in batches(layer, "CTMT", *columns):
                for name in columns:
                    ids = pd.Series(text_column(batch, name, "text"), dtype=object).fillna("")
                    for codes in (ids, ids.str.lstrip("0")):
                        if (rows := codes.isin(found).to_numpy()).any():
                            for code, feeder in zip(
                                codes[rows], text_column(batch, "CTMT")[rows], strict=True
                            ):
                                found[code].add((layer, feeder))
        return {name: list(each) for name, each in found.items()}

    # A table of signed connections is the same from one request to the next.
    held = source.cache.remembered((column, names), looked_up) if names[1:] else looked_up() if names else {}
    return {name: {(layer, feeder) for layer, feeder in each} for name, each in held.items()}


def table_notes(
    readings: Sequence[Reading], source: Source, studied: Collection[str], edits: Sequence[Edit] = ()
) -> list[Finding]:
    """All that will not be used of these tables. Raises InputError for a row that could mean two things."""
    made = {name for edit in edits for name in (edit.new_id, edit.pac_2) if name}
    return [
        *unused_parts(readings),
        *(note for each in readings for note in _rows(each, source, studied, made)),
    ]


def _rows(reading: Reading, source: Source, studied: Collection[str], made: set[str]) -> Iterator[Finding]:
    rows = reading.rows.filter(["feeder", "substation", *_NAMED_IN, "level"])
    if rows.columns.difference(["level"]).empty:
        return
    feeders: dict[tuple[str, str], set[str]] = defaultdict(set)
    for feeder, substation in source.substation_codes.items():
        for column, name in (("feeder", feeder), ("substation", substation or "")):
            for form in typed_as(name):
                feeders[column, form].add(feeder)
    held = {column: holders(source, column, rows[column].dropna()) for column in _NAMED_IN if column in rows}
    unknown, several, elsewhere, chosen = [], [], [], set(studied)
    for line, row in rows.to_dict("index").items():
        on = None  # the feeders that the row may be on; None for any
        if key := next((column for column in ("feeder", "substation") if row.get(column)), None):
            if not (on := feeders.get((key, row[key].upper()))):
                unknown.append(f"{line} ({row[key]})")
                continue
            several += [f"{line} ({row[key]})"] * (key == "feeder" and len(on) > 1)
        for column, name in (
            (column, row[column]) for column in held if row[column] and row[column] not in made
        ):
            at = {(layer, _known(source, feeder)) for layer, feeder in held[column][name]}
            # An LV row is its transformer's, whatever feeder it names.
            here = {each for each in at if not on or each[1] in (*on, None)} or {
                each for each in at if each[0] in ("UCBT", "SSDBT", "UNSEBT", "RAMLIG")
            }
            if not here:
                unknown.append(f"{line} ({short_id(name)})")
            elif column == "consumer" and not row["level"] and len({layer for layer, _ in here}) > 1:
                raise refusal(
                    at_line(reading.path, line), ON_BOTH_LEVELS.format(name=short_id(name)), WHICH_LEVEL
                )
            elif not on and all(feeder for _, feeder in here):
                on = {str(feeder) for _, feeder in here}
        elsewhere += [line] * bool(on and chosen.isdisjoint(on))
    yield from noted(_UNKNOWN, reading.path, unknown)
    yield from noted(_SEVERAL, reading.path, several)
    yield from noted(_ELSEWHERE, reading.path, elsewhere, NOT_STUDIED)


def _known(source: Source, feeder: str | None) -> str | None:
    number = source.names.number(feeder)
    return source.names.ids[number] if number >= 0 else None
