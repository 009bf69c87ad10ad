"""A result's tables as a spreadsheet: a sheet for each layer, with rounded values under readable headings."""

from __future__ import annotations

import os
import re
import textwrap
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import pandas as pd
import shapely

from bdgdflow.base.layers import stored_layers
from bdgdflow.charts.stored import language_of
from bdgdflow.output.columns import Column
from bdgdflow.output.labels import DAY_TYPES, stored_hour_name
from bdgdflow.output.schema import RUN, VIEWS
from bdgdflow.output.target import check_target, explaining_storage_faults, replacing
from bdgdflow.report.composer import Composer
from bdgdflow.result.stored import StoredResult
from network.common.errors import InputError
from network.common.text import Text

# Well below Excel's 1,048,576: a sheet of this many rows and 40 columns already opens slowly.
MOST_ROWS = 200_000
_MOST_NAME_CHARACTERS = 31
_OF_NO_USE = ["geometry", "number", "parent", "subtree_end", "node", "view"]  # in a spreadsheet
_FOR_LOOKING_UP = "code"  # a finding's or an assumption's stable name, which comes last
_SIRGAS_2000 = 4674
_STORED_HOUR = re.compile(r"\d\d (DU|SA|DO) \d\d?h")


def write_xlsx(
    result: StoredResult,
    path: str | os.PathLike[str],
    language: str | None = None,
    *,
    feeders: Sequence[str] = (),
    layers: str | Sequence[str] = (),
) -> Path:
    """Write the tables of all feeders, or of those in `feeders`, replacing any file at `path`.

    A layer of over 200,000 rows is left out whole, and the first sheet says so. With `layers`, the workbook
    has those sheets alone.
    """
    try:
        from bdgdflow.report.spreadsheet import write_workbook
    except ImportError as error:
        cause = Text("Writing a workbook needs the library openpyxl, which this Python lacks.")
        raise InputError(cause, Text("Install it with: pip install openpyxl")) from error
    target = Path(path)
    check_target(target, overwrite=True, suffix=".xlsx")
    page = Composer(result, language_of(result, language))
    chosen = result.known_feeders(feeders)
    layers = [layers] if isinstance(layers, str) else layers
    sheets = [(_sheet_name(page, layer, []), _table(page, layer, chosen)) for layer in layers]
    with replacing(target) as draft, explaining_storage_faults(target):
        write_workbook(draft, sheets or _sheets(page, chosen))
    return target


def _sheets(page: Composer, feeders: list[str]) -> Iterator[tuple[str, pd.DataFrame]]:
    internal = [
        VIEWS.name,
        "substation_hours",
        *(layer for study in page.result.declared_studies for layer in study.internal_layers),
    ]
    layers = [layer for layer in page.result.layers if layer not in internal]
    first = (
        ["problems", "works", "works_by_year", "works_budget"]
        if page.result.studies
        else ["work_list", "findings"]
    )
    if len(studies := page.result.declared_studies) == 1:  # the workbook is then that study's own
        first += studies[0].layer_titles
    layers = [layer for layer in dict.fromkeys([*first, *layers]) if layer in layers]
    counts = {layer: _row_count(page.result, layer, feeders) for layer in layers}
    names: dict[str, str] = {}
    for layer in layers:
        if counts[layer] <= MOST_ROWS:
            names[layer] = _sheet_name(page, layer, list(names.values()))
    left_out = page.say("LEFT OUT: too many rows. Choose feeders with -f, or use the GeoPackage.")
    contents = {
        page.say("Sheet"): [names.get(layer) or f"{left_out} ({_title(page, layer)})" for layer in layers],
        page.say("Rows"): list(counts.values()),
        page.say("Layer"): layers,
    }
    yield page.say("Contents"), pd.DataFrame(contents)
    for layer, name in names.items():
        yield name, _table(page, layer, feeders)


def _row_count(result: StoredResult, layer: str, feeders: list[str]) -> int:
    counts = result.row_counts(layer)
    return (
        sum(count for name, count in counts.items() if name in feeders or pd.isna(name))
        if feeders and layer != RUN.name
        else sum(counts.values())
    )


def _title(page: Composer, layer: str) -> str:
    known = stored_layers(page.result.declared_studies).get(layer)
    return page.say(known.title) if known else layer


def _sheet_name(page: Composer, layer: str, taken: list[str]) -> str:
    title = re.sub(r"[][:*?/\\']", " ", _title(page, layer))
    title = textwrap.shorten(title, _MOST_NAME_CHARACTERS, placeholder="…")
    return layer[:_MOST_NAME_CHARACTERS] if title in taken else title


def _table(page: Composer, layer: str, feeders: list[str]) -> pd.DataFrame:
    if layer == RUN.name:
        table = page.result.layer(layer, columns=["key", "value", "origin"])
    else:
        parts = [page.result.layer(layer, name) for name in feeders or [None]]  # type: ignore[list-item]
        parts += [page.result.layer(layer, "")] if feeders and layer != "feeders" else []
        table = pd.concat([part for part in parts if len(part)] or parts, ignore_index=True)
    table = table.sort_values("rank", kind="stable") if "rank" in table else table
    if layer == "problems":  # its topic and message say the kind in words
        table = table.drop(columns="kind").assign(layer=[_title(page, name) for name in table["layer"]])
    declared = stored_layers(page.result.declared_studies).get(layer)
    columns = {
        name: page.column(layer, name)
        for name in table.columns.drop(_FOR_LOOKING_UP, errors="ignore")
        if declared and name in declared.columns
    }
    aliases = {name: page.say(column.alias) for name, column in columns.items()}
    sheet = {}
    for name, values in table.drop(columns=[*_OF_NO_USE, _FOR_LOOKING_UP], errors="ignore").items():
        if column := columns.get(name):
            if column.type == "real":  # a small chance or loss is not none, and keeps a further digit or two
                rounded = values.round(column.decimals)
                values = rounded.where(rounded != 0, values.round(column.decimals + 2))
            elif column.type == "text" or column.labels:
                values = _in_words(page, column, values)
        # Two columns can share an alias, and a sheet's headings must tell them apart.
        alias = aliases.get(name, name)
        sheet[f"{alias} [{name}]" if list(aliases.values()).count(alias) > 1 else alias] = values
    sheet |= _coordinates(page, table) if "geometry" in table else {}
    if _FOR_LOOKING_UP in table:
        sheet[page.say("Code, for reference")] = table[_FOR_LOOKING_UP]
    return pd.DataFrame(sheet)


def _in_words(page: Composer, column: Column, codes: pd.Series) -> pd.Series:
    said = {code: page.say(_words_for(column, code)) for code in codes.dropna().unique()}
    return codes.astype(object).map(said)


def _words_for(column: Column, code: Any) -> Text:
    """The code itself where it is a name, or is in words already."""
    if column.name.rpartition("_")[2] == "at" and _STORED_HOUR.fullmatch(str(code)):
        return stored_hour_name(code)
    labels = DAY_TYPES if column.name == "day_type" else column.labels
    return labels.get(code) or Text.verbatim(str(code))


def _coordinates(page: Composer, table: Any) -> dict[str, Any]:
    """Of each row's middle, in degrees where the result's coordinate system is known."""
    on_earth = table.crs is not None and (table.crs.is_geographic or table.crs.is_projected)
    points = shapely.centroid((table.to_crs(_SIRGAS_2000) if on_earth else table).geometry.to_numpy())
    x, y = shapely.bounds(points)[:, :2].round(6).T
    return {page.say("Latitude"): y, page.say("Longitude"): x} if on_earth else {"X": x, "Y": y}
