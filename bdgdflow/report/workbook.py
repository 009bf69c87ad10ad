"""A result's tables as a spreadsheet: a sheet for each layer, with stored values under readable headings."""

from __future__ import annotations

import os
import re
import textwrap
from collections.abc import Iterator, Sequence
from pathlib import Path

import pandas as pd

from bdgdflow.charts.stored import language_of
from bdgdflow.output.schema import RUN, VIEWS, result_layers
from bdgdflow.output.target import check_target, explaining_storage_faults, replacing
from bdgdflow.report.composer import Composer
from bdgdflow.report.counts import chosen_feeders, rows_by_feeder
from bdgdflow.report.spreadsheet import write_workbook
from bdgdflow.report.words import WORDS
from bdgdflow.result import Result

# Well below Excel's 1,048,576: a sheet of this many rows and 40 columns already opens slowly.
MOST_ROWS = 200_000
_MOST_NAME_CHARACTERS = 31
_NOT_TABLES = (VIEWS.name, "protection_curves")


def write_xlsx(
    result: Result, path: str | os.PathLike[str], language: str | None = None, *, feeders: Sequence[str] = ()
) -> Path:
    """Write the tables of all feeders, or of those in `feeders`, replacing any file at `path`.

    A layer of over 200,000 rows is left out whole, and the first sheet says so.
    """
    target = Path(path)
    check_target(target, overwrite=True, suffix=".xlsx")
    page = Composer(result, language_of(result, language))
    chosen = chosen_feeders(result, feeders)
    with replacing(target) as draft, explaining_storage_faults(target):
        write_workbook(draft, _sheets(page, chosen))
    return target


def _sheets(page: Composer, feeders: list[str]) -> Iterator[tuple[str, pd.DataFrame]]:
    layers = [layer for layer in page.result.layers if layer not in _NOT_TABLES]
    counts = {layer: _row_count(page.result, layer, feeders) for layer in layers}
    names: dict[str, str] = {}
    for layer in layers:
        if counts[layer] <= MOST_ROWS:
            names[layer] = _sheet_name(page, layer, list(names.values()))
    left_out = page.say("LEFT OUT: too many rows. Choose feeders with -f, or use the GeoPackage.")
    contents = {
        page.say("Layer"): layers,
        page.say("Rows"): list(counts.values()),
        page.say("Sheet"): [names.get(layer, left_out) for layer in layers],
    }
    yield page.say("Contents"), pd.DataFrame(contents)
    for layer, name in names.items():
        yield name, _table(page, layer, feeders)


def _row_count(result: Result, layer: str, feeders: list[str]) -> int:
    counts = rows_by_feeder(result, layer)
    return (
        sum(counts.get(name, 0) for name in feeders)
        if feeders and layer != RUN.name
        else sum(counts.values())
    )


def _sheet_name(page: Composer, layer: str, taken: list[str]) -> str:
    known = RUN if layer == RUN.name else result_layers(page.result.studies).get(layer)
    title = re.sub(r"[][:*?/\\']", " ", known.title.say(page.language) if known else layer)
    title = textwrap.shorten(title, _MOST_NAME_CHARACTERS, placeholder="…")
    return layer[:_MOST_NAME_CHARACTERS] if title in taken else title


def _table(page: Composer, layer: str, feeders: list[str]) -> pd.DataFrame:
    columns = list(page.result.aliases(layer))
    if layer == RUN.name:
        table = page.result.layer(layer, columns=["key", "value", "origin"])
    elif feeders:
        parts = [page.result.layer(layer, name, columns) for name in feeders]
        table = pd.concat([part for part in parts if len(part)] or parts, ignore_index=True)
    else:
        table = page.result.layer(layer, columns=columns)
    for column in WORDS.keys() & set(table):
        words = {code: word.say(page.language) for code, word in WORDS[column].items()}
        table[column] = [words.get(code, code) for code in table[column]]
    # Two columns can share an alias, and a sheet's headings must tell them apart.
    aliases = [page.alias(layer, column) for column in table]
    headings = [
        alias if aliases.count(alias) == 1 else f"{alias} [{column}]"
        for alias, column in zip(aliases, table, strict=True)
    ]
    return table.set_axis(headings, axis="columns")
