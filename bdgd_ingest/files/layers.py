"""Picks the BDGD's layers out of the data sets found, and reads them under the schema's column names."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from bdgd_ingest import refusals
from bdgd_ingest.files.cells import Batch, distinct, is_numeric, objects, row_count
from bdgd_ingest.files.layout import layer_named, match_columns
from bdgd_ingest.files.locate import Dataset
from bdgd_ingest.files.stored import StoredLayer, describe, layer_names
from bdgd_ingest.numerals import Numerals
from bdgd_ingest.schema import LAYERS, Layer
from bdgd_ingest.user_tables import as_text
from network.common.errors import near_name

_WHOLE_REAL = re.compile(r"^(\d+)[.,]0$")


@dataclass(frozen=True)
class SourceLayer:
    layer: Layer
    stored: StoredLayer
    fields: Mapping[str, str]  # the stored field of each column that the file has

    @property
    def has_geometry(self) -> bool:
        return self.layer.geometry is not None and self.stored.has_geometry

    def batches(
        self, columns: Collection[str] | None = None, unreadable: dict[str, str] | None = None
    ) -> Iterator[Batch]:
        """The named columns, or else all and the geometry. Numbers are floats or else stored as numbers.

        Text where a number belongs reads as NaN, and an example of it goes into `unreadable`.
        """
        wanted = {name: field for name, field in self.fields.items() if columns is None or name in columns}
        geometry = self.has_geometry and (columns is None or "geometry" in columns)
        if not wanted or self.stored.rows == 0:
            return
        numerals = self._numerals()
        for stored in self.stored.batches(list(wanted.values()), geometry=geometry):
            batch = {name: stored[field] for name, field in wanted.items()}
            if row_count(batch):
                self._parse_numbers(batch, numerals, {} if unreadable is None else unreadable)
                yield batch | ({"geometry": stored["geometry"]} if geometry else {})

    def whole_batches(self, fields: Sequence[str]) -> Iterator[tuple[Batch, Batch]]:
        """Each batch twice: these fields and any geometry as the file names them, and as the schema does."""
        numerals = self._numerals()
        for stored in (
            self.stored.batches(fields, geometry=self.stored.has_geometry)
            if self.stored.rows and fields
            else ()
        ):
            known = {name: stored[field] for name, field in self.fields.items()}
            self._parse_numbers(known, numerals, {})
            yield stored | {field: known[name] for name, field in self.fields.items()}, known

    def _numerals(self) -> Numerals:
        return Numerals(self.stored.table.delimiter if self.stored.table else ",")

    def _parse_numbers(self, batch: Batch, numerals: Numerals, unreadable: dict[str, str]) -> None:
        written = {
            name: distinct(column)
            for name, column in batch.items()
            if self.layer.columns[name] == "number" and not is_numeric(column)
        }
        for _, cells in written.values():
            numerals.learn(cells)
        for name, (codes, cells) in written.items():
            if doubtful := next(filter(numerals.is_ambiguous, cells), None):
                place = f'"{self.stored.dataset.shown}"'
                raise refusals.AMBIGUOUS_NUMBER(place=place, column=self.fields[name], value=doubtful)
            values = [numerals.read(cell) for cell in cells]
            if None in values:
                unreadable.setdefault(name, str(cells[values.index(None)]))
            batch[name] = np.array(values, dtype=float)[codes]
        if self.stored.table:  # a code that was once a real number is written "49.0"
            for name in [name for name in batch if self.layer.columns[name] != "number"]:
                codes, cells = distinct(batch[name])
                batch[name] = objects([_WHOLE_REAL.sub(r"\1", as_text(cell)) for cell in cells])[codes]


def find_layers(path: Path, datasets: Sequence[Dataset]) -> dict[str, SourceLayer]:
    """The schema's layers that the data sets hold, in the schema's order."""
    candidates: dict[str, list[tuple[int, SourceLayer]]] = defaultdict(list)
    unknown = []
    for dataset in datasets:
        for name in layer_names(dataset):
            if (named := layer_named(name)) is None:
                unknown.append(name)
                continue
            layer, looseness = named
            stored = describe(dataset, name, layer)
            fields = match_columns(layer, stored.fields)
            if fields or not looseness or stored.rows == 0:
                candidates[layer.name].append((looseness, SourceLayer(layer, stored, fields)))
    required = [name for name, layer in LAYERS.items() if layer.required]
    if not any(name in candidates for name in required):
        raise refusals.NOT_A_BDGD(path=path)
    for name in required:
        if name not in candidates:
            raise refusals.NO_LAYER(path=path, layer=name, hint=near_name(name, unknown))
    found = {name: _best(path, candidates[name]) for name in LAYERS if name in candidates}
    for source_layer in found.values():
        _check_columns(path, source_layer)
    return found


def _best(path: Path, candidates: list[tuple[int, SourceLayer]]) -> SourceLayer:
    def rank(candidate: tuple[int, SourceLayer]) -> tuple[bool, bool, bool, bool]:
        looseness, found = candidate
        is_published_table = found.stored.name.lower().endswith("_tab")
        return found.stored.rows == 0, looseness > 0, not is_published_table, not found.has_geometry

    first, *others = sorted(candidates, key=rank)
    for other in others:
        one, two = first[1].stored, other[1].stored
        elsewhere = one.dataset.format in ("gdb", "gpkg") and two.dataset.format in ("gdb", "gpkg")
        # "UCBT_2.csv" beside "UCBT.csv" may be the rest of it.
        continued = (
            {one.dataset.format, two.dataset.format} <= {"table", "shapefile"}
            and other[0] > first[0]
            and other[1].fields.keys() >= first[1].fields.keys()
        )
        is_rival = rank(other) == rank(first) or (elsewhere and one.dataset != two.dataset) or continued
        if two.rows != 0 and is_rival:
            names = [f'"{stored.dataset.shown}" ({stored.name})' for stored in (one, two)]
            raise refusals.TWO_LAYERS(path=path, layer=first[1].layer.name, first=names[0], second=names[1])
    return first[1]


def _check_columns(path: Path, found: SourceLayer) -> None:
    layer, fields = found.layer, found.fields
    needed = list(layer.required_columns)
    if layer.feeder_column and not (layer.parent and layer.parent.key in fields):
        needed.append(layer.feeder_column)
    for column in needed if found.stored.rows else ():
        if column not in fields:
            spare = [field for field in found.stored.fields if field not in fields.values()]
            hint = near_name(column, spare)
            raise refusals.NO_COLUMN(path=path, layer=found.stored.name, column=column, hint=hint)
