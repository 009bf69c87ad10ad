"""Reads each layer once, in a stream, and files its rows on disk by feeder.

The folder holds, for each layer, its rows (see files.packing) and an index of where each feeder's lie.
`split.json` is written last: a folder that has it is complete.
"""

from __future__ import annotations

import json
import os
from collections.abc import Callable, Collection, Sequence
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from threading import Event
from typing import Any, Protocol

import numpy as np

from bdgd_ingest import refusals
from bdgd_ingest.files.cells import Batch, number_column, row_count, taken, text_column
from bdgd_ingest.files.crs import reprojected
from bdgd_ingest.files.layers import SourceLayer
from bdgd_ingest.files.packing import Blocks, RowFormat
from bdgd_ingest.files.renaming import replace_patiently
from bdgd_ingest.files.routing import NO_FEEDER, FeederNames, Router, is_catalogue, stage_of
from bdgd_ingest.files.stored import without_gdal_warnings
from bdgd_ingest.schema import ENERGY, LAYERS, Columns, FeederTables, LazyFrames
from network.common.findings import Finding, Rule, short_id
from network.common.text import Text
from network.substations import Substations

_MANIFEST = "split.json"
_CATALOGUE = 0  # the place under which a catalogue's rows are filed, for every feeder
_EXAMPLES = 5

ROWS_WITHOUT_FEEDER = Rule(
    "rows_without_feeder",
    "error",
    Text(
        "{count:,} row of {layer} belongs to no feeder of the file and was left out: {ids}.",
        "{count:,} rows of {layer} belong to no feeder of the file and were left out: {ids}.",
    ),
)
ENERGY_WITHOUT_FEEDER = Rule(
    "energy_without_feeder",
    "error",
    Text(
        "{count:,} row of {layer}, with {kwh:,.0f} kWh a year, belongs to no feeder of the file and was left "
        "out: {ids}.",
        "{count:,} rows of {layer}, with {kwh:,.0f} kWh a year, belong to no feeder of the file and were "
        "left out: {ids}.",
    ),
)
EQUIPMENT_WITHOUT_UNIT = Rule(
    "equipment_without_unit",
    "info",
    Text(
        "{count:,} row of {layer} matches no {unit} of any feeder and was not used; it may be a spare, or of "
        "another voltage level: {ids}.",
        "{count:,} rows of {layer} match no {unit} of any feeder and were not used; they may be spares, or "
        "of another voltage level: {ids}.",
    ),
)
TEXT_FOR_NUMBER = Rule(
    "text_for_number",
    "warning",
    Text(
        'Column {column} of {layer} has text in place of a number, such as "{example}"; it was read as blank.'
    ),
)


class OpenLayers(Protocol):
    """What splitting needs of an open BDGD."""

    crs: str | None
    layer_crs: dict[str, str | None]
    crs_findings: list[Finding]

    @property
    def layers(self) -> dict[str, SourceLayer]: ...

    @property
    def names(self) -> FeederNames: ...


class Split:
    """A complete folder, from which any process can take any feeder."""

    def __init__(self, folder: Path) -> None:
        self.manifest = manifest = json.loads((folder / _MANIFEST).read_text("utf-8"))
        self.folder = folder
        self.crs: str | None = manifest["crs"]
        self.rows: dict[str, int] = manifest["rows"]  # by feeder, in the order asked for
        self.findings = [
            *map(Finding.from_json, manifest["findings" if manifest.get("every_column", True) else "usual"])
        ]
        self.substations = (
            Substations.from_json(manifest["substations"]) if manifest.get("substations") else None
        )
        self._places = {feeder_id: place for place, feeder_id in enumerate(self.rows)}
        self._layers = manifest["layers"]
        self._catalogues: dict[str, Columns] = {}
        self._indexes: dict[str, np.ndarray] = {}

    @staticmethod
    def is_complete(folder: Path) -> bool:
        return (folder / _MANIFEST).is_file()

    def tables(self, feeder_id: str) -> FeederTables:
        layers = {}
        for name in self._layers:
            if not is_catalogue(LAYERS[name]):
                layers[name] = self._columns(name, self._places[feeder_id])
                continue
            if name not in self._catalogues:
                self._catalogues[name] = self._columns(name, _CATALOGUE)
            layers[name] = self._catalogues[name]
        if "CTMT" in layers:
            layers["CTMT"]["COD_ID"][:] = feeder_id
        return FeederTables(feeder_id, self.crs, LazyFrames(layers), self.substations)

    def blocks(self, name: str, place: int) -> Blocks:
        if name not in self._indexes:
            self._indexes[name] = np.fromfile(self.folder / f"{name}.index", np.int64).reshape(-1, 5)
        index = self._indexes[name]
        blocks: tuple[list[bytes], ...] = ([], [], [])
        with (self.folder / f"{name}.rows").open("rb") as file:
            for _, offset, *sizes in index[index[:, 0] == place].tolist():
                file.seek(offset)
                for block, size in zip(blocks, sizes, strict=True):
                    block.append(file.read(size))
        numbers, text, shapes = (b"".join(block) for block in blocks)
        return numbers, text, shapes

    def _columns(self, name: str, place: int) -> Columns:
        stored = self._layers[name]
        read = RowFormat(LAYERS[name], stored["columns"], stored["geometry"]).unpack(self.blocks(name, place))
        for column in () if self.manifest.get("every_column", True) else LAYERS[name].on_request:
            read.pop(column, None)  # rows from the cache have them all
        if stored["geometry"] and stored["crs"] != self.crs:
            read["geometry"] = reprojected(read["geometry"], stored["crs"], self.crs)
        return read


def split_source(
    source: OpenLayers,
    feeder_ids: Sequence[str],
    folder: Path,
    *,
    layers: Collection[str] = LAYERS,
    threads: int = 1,
    every_column: bool = True,
    substations: Substations | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Split:
    """File the rows of these feeders in `folder`. `progress` gets the rows read, and how many there are.

    Without `every_column`, those that the schema keeps for a request are not read.
    """
    feeder_ids = list(dict.fromkeys(feeder_ids))
    places = np.full(len(source.names.ids) + 1, NO_FEEDER)  # by feeder number; the last serves NO_FEEDER
    places[[source.names.number(feeder_id) for feeder_id in feeder_ids]] = range(len(feeder_ids))
    chosen = {
        name: found if every_column else _usual_columns(found)
        for name, found in source.layers.items()
        if name in layers
    }
    router = Router(source.names, chosen)
    filers = [_Filer(found, router, places, np.zeros(len(feeder_ids), int)) for found in chosen.values()]
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with without_gdal_warnings():
            _file_all(filers, folder, threads, progress or (lambda done, total: None))
        rows = np.sum([filer.rows_by_place for filer in filers], axis=0).tolist()

        def findings(every_column: bool) -> list[dict[str, Any]]:
            found = (each for filer in filers for each in filer.findings(every_column))
            return [*map(asdict, (*source.crs_findings, *found))]

        manifest = {
            "crs": source.crs,
            "rows": dict(zip(feeder_ids, rows, strict=True)),
            "findings": findings(True),
            "usual": findings(False),
            "layers": {
                name: {
                    "columns": filer.format.columns,
                    "geometry": filer.format.has_geometry,
                    "crs": source.layer_crs.get(name),
                }
                for name, filer in zip(chosen, filers, strict=True)
            },
        }
        return completed(folder, manifest, every_column, substations)
    except OSError as error:
        raise refusals.unwritable(folder, error) from error


def completed(
    folder: Path, manifest: dict[str, Any], every_column: bool, substations: Substations | None
) -> Split:
    asked = {"every_column": every_column, "substations": substations and asdict(substations)}
    write_whole(folder / _MANIFEST, json.dumps(manifest | asked).encode())
    return Split(folder)


def _usual_columns(found: SourceLayer) -> SourceLayer:
    usual = {name: stored for name, stored in found.fields.items() if name not in found.layer.on_request}
    return replace(found, fields=usual)


def write_whole(path: Path, content: bytes) -> None:
    """The file is there whole or not at all, whenever the process or the power stops."""
    unfinished = path.with_name(f"{path.name}.tmp")
    with unfinished.open("wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())
    replace_patiently(unfinished, path)


def _file_all(filers: list[_Filer], folder: Path, threads: int, progress: Callable[[int, int], None]) -> None:
    total = sum(max(filer.found.stored.rows, 0) for filer in filers)
    largest_first = sorted(filers, key=lambda filer: -filer.found.stored.rows)
    stop = Event()
    with ThreadPoolExecutor(threads) as pool:
        try:
            for number in sorted({stage_of(filer.layer) for filer in filers}):
                stage = [filer for filer in largest_first if stage_of(filer.layer) == number]
                pending = {pool.submit(filer.file, folder, stop) for filer in stage}
                while pending:
                    progress(min(sum(filer.rows_read for filer in filers), total), total)
                    done, pending = wait(pending, timeout=0.25, return_when=FIRST_EXCEPTION)
                    for future in done:
                        future.result()
        finally:
            stop.set()
    progress(total, total)


@dataclass
class _Filer:
    """Files one layer, and keeps count of what it had to leave out."""

    found: SourceLayer
    router: Router
    places: np.ndarray
    rows_by_place: np.ndarray
    rows_read: int = 0
    strays: int = 0
    stray_kwh: float = 0.0
    stray_ids: list[str] = field(default_factory=list)
    unreadable: dict[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.layer = layer = self.found.layer
        filled = layer.parent.key if layer.parent and layer.parent.by_pac else None
        columns = [name for name in layer.columns if name in self.found.fields or name == filled]
        self.format = RowFormat(layer, columns, self.found.has_geometry)

    def file(self, folder: Path, stop: Event) -> None:
        index: list[np.ndarray] = [np.empty((0, 5), np.int64)]
        with (folder / f"{self.layer.name}.rows").open("wb") as file:
            for batch in () if stop.is_set() else self.found.batches(unreadable=self.unreadable):
                if stop.is_set():
                    return
                self.rows_read += row_count(batch)
                rows, places = self._wanted_rows(batch)
                if not len(rows):
                    continue
                filed, starts = np.unique(places, return_index=True)
                pieces = self.format.pack(taken(batch, rows), [*starts.tolist(), len(rows)])
                entries = []
                for place, blocks in zip(filed.tolist(), pieces, strict=True):
                    entries.append((place, file.tell(), *map(len, blocks)))
                    file.writelines(blocks)
                index.append(np.array(entries, np.int64))
            file.flush()
            os.fsync(file.fileno())
        write_whole(folder / f"{self.layer.name}.index", np.vstack(index).tobytes())

    def findings(self, every_column: bool) -> list[Finding]:
        name = self.layer.name
        found = [
            TEXT_FOR_NUMBER.found(name, column=column, example=example)
            for column, example in self.unreadable.items()
            if every_column or column not in self.layer.on_request
        ]
        if self.strays:
            unit = self.layer.parent and self.layer.parent.layer
            is_equipment = self.layer.feeder_column is None
            rule = ENERGY_WITHOUT_FEEDER if self.stray_kwh else ROWS_WITHOUT_FEEDER
            rule = EQUIPMENT_WITHOUT_UNIT if is_equipment else rule
            ids = ", ".join(short_id(name) or "?" for name in dict.fromkeys(self.stray_ids)) + (
                ", …" if self.strays > len(self.stray_ids) else ""
            )
            found.append(
                rule.found(name, self.stray_ids[0], count=self.strays, kwh=self.stray_kwh, ids=ids, unit=unit)
            )
        return found

    def _wanted_rows(self, batch: Batch) -> tuple[np.ndarray, np.ndarray]:
        """The rows to file, sorted by their feeder's place, and those places."""
        if is_catalogue(self.layer):
            return np.arange(row_count(batch)), np.full(row_count(batch), _CATALOGUE)
        rows, feeders = self.router.route(self.layer, batch)
        if (feeders == NO_FEEDER).any():
            self._count_strays(taken(batch, rows[feeders == NO_FEEDER]))
        places = self.places[feeders]
        wanted = np.flatnonzero(places != NO_FEEDER)
        wanted = wanted[np.argsort(places[wanted], kind="stable")]
        self.rows_by_place += np.bincount(places[wanted], minlength=len(self.rows_by_place))
        return rows[wanted], places[wanted]

    def _count_strays(self, batch: Batch) -> None:
        self.strays += row_count(batch)
        self.stray_kwh += float(sum(np.nansum(number_column(batch, month)) for month in ENERGY))
        first = taken(batch, np.arange(min(row_count(batch), _EXAMPLES - len(self.stray_ids))))
        naming = ("COD_ID", "PAC", self.layer.parent.key if self.layer.parent else "", "PAC_1")
        for names in zip(*(text_column(first, column, "text") for column in naming), strict=True):
            self.stray_ids.append(next(filter(None, names), "?"))
