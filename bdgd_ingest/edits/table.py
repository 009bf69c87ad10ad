"""Edits as people save them: a CSV or xlsx table, layers drawn in a GeoPackage, or a result's `edits`."""

from __future__ import annotations

import re
import sqlite3
import tempfile
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from math import isnan
from pathlib import Path

import shapely

from bdgd_ingest import refusals
from bdgd_ingest.edits import words
from bdgd_ingest.edits.faults import Faults, refusal
from bdgd_ingest.files.cells import as_floats, distinct, is_numeric
from bdgd_ingest.files.crs import declared_system
from bdgd_ingest.files.layout import layer_named
from bdgd_ingest.files.locate import Dataset, find_datasets, local_path
from bdgd_ingest.files.stored import StoredLayer, describe_drawn, layer_names, without_gdal_warnings
from bdgd_ingest.numerals import Numerals
from bdgd_ingest.readings import UNUSED_SHEETS, noted
from bdgd_ingest.user_tables import (
    MAX_ROWS,
    TableFile,
    as_text,
    check_size,
    first_bytes,
    fold,
    is_shortened,
    is_total,
    open_table,
    place_columns,
    used_rows,
)
from network.common.errors import InputError, near_name
from network.common.findings import Finding
from network.common.text import Text
from network.edits import ACTIONS, Edit

Cell = str | float

NUMBERED = Text("Edit {line}")
_COLUMNS = "action, cod_id, pac, pac_2, value, length_m"
_SHAPE = "geometry"
_NULLS = ("null", "<null>", "<nulo>")
_NO_LAYER = refusals.Refusal(
    Text('"{path}" has no layer of edits.'),
    Text('Give a result that has the layer "edits", or draw a layer that has the columns {columns}.'),
)
_NO_CRS = refusals.Refusal(
    Text('Layer {layer} of "{path}" declares no coordinate system.'),
    Text("Set the layer's system in the GIS, and save it again."),
)
_UNUSED_CELLS = Text(
    "{place}: the action of this row does not use it: {names}.",
    "{place}: the actions of these rows do not use it: {names}.",
)


@dataclass
class GivenEdits:
    """Edits as the user gave them: their feeders may be lacking, and their drawings in any system."""

    edits: list[Edit] = field(default_factory=list)
    systems: list[str | None] = field(default_factory=list)  # of each drawing; None is the BDGD's own
    notes: list[Finding] = field(default_factory=list)
    path: Path | None = None

    @classmethod
    def of(cls, edits: Iterable[Edit]) -> GivenEdits:
        listed = list(edits)
        return cls(listed, [None] * len(listed))


def read_edits(path: str | Path, *, advised: bool = True) -> GivenEdits:
    """Without `advised`, a result gives only the edits that it was given, and not those of its works."""
    path = local_path(path)
    given, faults = GivenEdits(path=path), Faults()
    whole = Text.verbatim(f'"{path}"')
    if path.is_file() and first_bytes(path).startswith(b"SQLite"):
        with tempfile.TemporaryDirectory(prefix="bdgdflow-", ignore_cleanup_errors=True) as folder:
            (dataset,) = find_datasets(path, lambda: Path(folder))
            with without_gdal_warnings():
                _read_layers(dataset, given, faults, advised)
    else:
        check_size(path)
        if (table := open_table(path, words.HEADINGS, MAX_ROWS)) is None:
            raise refusals.NO_HEADER(path=path, columns=_COLUMNS)
        given.notes += noted(UNUSED_SHEETS, path, table.other_sheets)
        _Rows(table, whole, Text("{place}, line {line}"), Numerals(table.delimiter)).add_to(given, faults)
    faults.refuse()
    return given


def edits_in_rows(rows: Mapping[int, Mapping[str, Cell]], crs: str | None, name: str) -> GivenEdits:
    """The features of a layer that may not be saved yet, by their numbers. `geometry` is WKT."""
    header = tuple(dict.fromkeys(("action", *(column for row in rows.values() for column in row))))
    cells = [(number, [row.get(column, "") for column in header]) for number, row in rows.items()]
    given, faults = GivenEdits(), Faults()
    table = TableFile(Path(name), header, -1, None, cells)
    if rows:
        _Rows(table, Text.verbatim(name), NUMBERED, Numerals(None), crs).add_to(given, faults)
    faults.refuse()
    return given


def _read_layers(dataset: Dataset, given: GivenEdits, faults: Faults, advised: bool) -> None:
    path, names = dataset.shown, [name for name in layer_names(dataset) if name != "layer_styles"]
    is_result = {"run", "feeders"} <= set(names)
    layers = [describe_drawn(dataset, name) for name in names if name == "edits" or not is_result]
    chosen = [each for each in layers if "action" in map(words.HEADINGS.get, map(fold, each.fields))]
    if not chosen:
        raise _NO_LAYER(path=path, columns=_COLUMNS)
    given.notes += noted(UNUSED_SHEETS, Path(path), [each.name for each in layers if each not in chosen])
    for layer in chosen:
        crs = declared_system(layer.crs)
        if layer.has_geometry and layer.rows and crs is None and not is_result:
            raise _NO_CRS(path=path, layer=layer.name)
        place = Text('"{path}", layer {layer}').format(path=path, layer=layer.name)
        numerals = Numerals("," if is_result else None)
        rows = _Rows(_as_table(layer, advised), place, Text("{place}, feature {line}"), numerals, crs)
        rows.add_to(given, faults)


def _as_table(layer: StoredLayer, advised: bool) -> TableFile:
    """Its rows are numbered by feature id, as the GIS shows them. Shapes become WKT."""
    if layer.rows > MAX_ROWS:
        raise refusals.TOO_MANY_ROWS(path=layer.dataset.shown, limit=MAX_ROWS)
    rows: list[list[Cell]] = []
    for batch in layer.batches(layer.fields, geometry=layer.has_geometry) if layer.rows else ():
        columns = []
        for name in layer.fields:
            codes, values = distinct(as_floats(batch[name]) if is_numeric(batch[name]) else batch[name])
            columns.append(["" if values[code] is None else values[code] for code in codes])
        shapes = shapely.from_wkb(batch.get(_SHAPE, [None] * len(columns[0])), on_invalid="ignore")
        drawn = ["" if shape is None or shape.is_empty else shapely.force_2d(shape).wkt for shape in shapes]
        rows += map(list, zip(*columns, drawn, strict=True))
    with closing(sqlite3.connect(layer.dataset.address)) as database:
        name = layer.name.replace('"', '""')
        fids = [fid for (fid,) in database.execute(f'SELECT rowid FROM "{name}" ORDER BY rowid')]  # nosec B608
    numbered = list(zip(fids, rows, strict=True))
    if not advised and "advised" in layer.fields:
        numbered = [(fid, row) for fid, row in numbered if not row[layer.fields.index("advised")]]
    return TableFile(layer.dataset.shown, (*layer.fields, _SHAPE), -1, None, numbered)


@dataclass(frozen=True)
class _Rows:
    table: TableFile
    place: Text
    row_place: Text
    numerals: Numerals
    crs: str | None = None
    # A length of 1.200 is seldom 1.2 m, so only other lengths can settle it.
    lengths: Numerals = field(default_factory=Numerals)

    def add_to(self, given: GivenEdits, faults: Faults) -> None:
        known = {**words.PASSED_OVER, **words.HEADINGS}
        places = place_columns(self.table, known, ("action",), keep_others=False)

        def named(cells: Sequence[Cell]) -> dict[str, Cell]:
            return {name: cells[at] for name, at in places.items() if _text(cells[at])}

        used, notes = used_rows(
            self.table,
            places,
            self.place,
            lambda cells: is_total(cells) or _holds_no_edit(named(cells)),
            MAX_ROWS,
        )
        rows = [(line, named(cells)) for line, cells in used]
        given.notes += notes
        for name, actions in words.USED_BY.items():
            lines = [line for line, row in rows if _action(row) not in actions and row.pop(name, "") != ""]
            given.notes += noted(
                _UNUSED_CELLS, Text("{place}, column {name}").format(place=self.place, name=name), lines
            )
        for _, row in rows:
            unit = words.UNITS.get(_action(row) or "")
            self.numerals.learn([row.get("length_m"), unit and _bare(row.get("value", ""), unit)])
            self.lengths.learn([_bare(row.get("length_m", ""), "m")])
        for line, row in rows:
            with faults.noted():
                origin = self.row_place.format(place=self.place, line=line)
                given.edits.append(self._edit(row, origin, marks_only="drawing" in places))
                given.systems.append(self.crs)

    def _edit(self, row: Mapping[str, Cell], origin: Text, marks_only: bool) -> Edit:
        """Where a layer has the column `drawing`, as a result's has, shapes only mark the edits."""
        if (action := _action(row)) is None:
            raise _unknown_action(_text(row.get("action", "")), origin)
        texts = {name: _text(cell) for name, cell in row.items()}
        for name in ("cod_id", "pac", "pac_2", "feeder"):
            if is_shortened(texts.get(name, "")):
                raise refusals.SHORTENED_ID(place=origin, column=name, value=texts[name])
        value: Cell | None = texts.get("value")
        if unit := words.UNITS.get(action):
            value = self._number(row.get("value", ""), "value", origin, unit)
        if action == "phases" and value is None:
            value = texts.pop("phases", None)
        year, step = (self._count(row.get(name, ""), name, origin) for name in ("year", "step"))
        is_marked = marks_only and (texts.keys() & {"cod_id", "pac"} or action == "source_voltage")
        return Edit(
            action,
            value=value,
            length_m=self._number(row.get("length_m", ""), "length_m", origin, unit="m"),
            rated_a=self._number(row.get("rated_a", ""), "rated_a", origin, unit="A"),
            layer=_layer(texts.get("layer")),
            year=year,
            step=step or 0,
            drawing=texts.get("drawing") or (None if is_marked else texts.get(_SHAPE)),
            origin=origin,
            **{
                name: texts.get(name)
                for name in ("cod_id", "pac", "pac_2", "feeder", "phases", "work", "schedule")
            },
        )

    def _number(self, cell: Cell, column: str, origin: Text, unit: str = "") -> float | None:
        cell, numerals = _bare(cell, unit), self.lengths if column == "length_m" else self.numerals
        if unit == "pu" and isinstance(cell, str):  # nothing is a thousand pu, so either mark is for decimals
            value = Numerals(",").read(cell.replace(",", "."))
        elif numerals.is_ambiguous(cell):
            raise refusals.AMBIGUOUS_NUMBER(place=origin, column=column, value=cell)
        else:
            value = numerals.read(cell)
        if value is None and unit:
            cause = Text('"{value}", in column "{column}", is not a number of {unit}.')
            remedy = Text("Convert it to {unit}, and write that number.").format(unit=unit)
            raise refusal(origin, cause.format(value=cell, column=column, unit=unit), remedy)
        if value is None:
            raise refusals.NOT_A_NUMBER(place=origin, column=column, value=cell)
        return None if isnan(value) else value

    def _count(self, cell: Cell, column: str, origin: Text) -> int | None:
        value = self._number(cell, column, origin)
        if value is not None and (value < 0 or value % 1):
            cause = Text('"{value}", in column "{column}", is not a whole number.')
            raise refusal(origin, cause.format(value=as_text(cell), column=column), Text("Give 0 or more."))
        return None if value is None else int(value)


def _text(cell: Cell) -> str:
    text = unicodedata.normalize("NFC", as_text(cell)).replace("\xa0", " ")
    return "" if text.casefold() in _NULLS else text


def _action(row: Mapping[str, Cell]) -> str | None:
    return words.ACTION_NAMES.get(fold(row.get("action", "")))


def _holds_no_edit(row: Mapping[str, Cell]) -> bool:
    """A remark, or a row that is turned off with "#". One that names something must be understood."""
    if _text(row.get("action", "")).startswith("#"):
        return True
    return _action(row) is None and (
        len(row) < 2 if "action" in row else not row.keys() & {"cod_id", "pac", "value", _SHAPE}
    )


def _bare(cell: Cell, unit: str) -> Cell:
    return re.sub(rf"(?i)(?<=\d)\s*{unit}$", "", _text(cell)) if isinstance(cell, str) else cell


def _layer(typed: str | None) -> str | None:
    """A layer of the BDGD, or a voltage level."""
    if typed and (level := words.LEVELS.get(fold(typed))):
        return level
    named = layer_named(typed) if typed else None
    return named[0].name if named else typed


def _unknown_action(typed: str, origin: Text) -> InputError:
    remedy = Text("{near}Choose from: {known}.")
    near = near_name(typed, [*ACTIONS, *", ".join(words.ACTION_WORDS.values()).split(", ")])
    cause = (
        Text('There is no action "{name}".').format(name=typed) if typed else Text("The action is missing.")
    )
    portuguese = ", ".join(words.ACTION_WORDS[name].partition(", ")[0] for name in ACTIONS)
    return refusal(
        origin, cause, remedy.format(near=near, known=Text.verbatim(portuguese, ", ".join(ACTIONS)))
    )
