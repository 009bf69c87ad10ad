"""One layer as a file holds it, read in batches: through pyogrio, through fiona, or as a table."""

from __future__ import annotations

import codecs
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from importlib import import_module
from itertools import islice
from pathlib import Path
from types import ModuleType
from typing import Any, Literal

import numpy as np
import shapely

from bdgd_ingest import refusals
from bdgd_ingest.files.cells import Batch, objects
from bdgd_ingest.files.layout import spellings
from bdgd_ingest.files.locate import Dataset, sidecar
from bdgd_ingest.schema import Layer
from bdgd_ingest.user_tables import TableFile, fold, is_shortened, open_table

FieldType = Literal["text", "integer", "real"]

BATCH_ROWS = 16_384
_ROWS_PER_OPENING = 8 * BATCH_ROWS  # without Arrow, pyogrio opens the file anew for each read
_GEOMETRY_TITLES = ("wkt", "geometry", "geom", "wktgeom", "thegeom", "shape", "geometria")
_LAST_STRAIGHT_WKB_TYPE = 7
_ID_COLUMNS = ("codid", "ctmt", "pac", "unitr", "unse", "unre", "tipcnd")  # how their folded names begin
_LAST_SPREADSHEET_ROW = 2**20


@dataclass(frozen=True)
class StoredLayer:
    dataset: Dataset
    name: str
    fields: tuple[str, ...]
    types: tuple[FieldType, ...]
    rows: int  # an estimate in a table, and -1 where the format does not say
    has_geometry: bool
    crs: str | None = None
    encoding: str | None = None
    table: TableFile | None = None
    wkt_field: str | None = None  # a table's geometry

    def batches(self, fields: Sequence[str], *, geometry: bool) -> Iterator[Batch]:
        if self.table:
            yield from _table_batches(self.table, fields, self.wkt_field if geometry else None)
            return
        read = _reader(self.dataset)
        rows = 0
        with _explained(self.dataset):
            for batch in read(self, fields, geometry):
                rows += len(batch[fields[0]])
                yield batch
        # GDAL ends a damaged geodatabase table early, or skips its rows, with no error.
        if self.dataset.format == "gdb" and rows < self.rows:
            raise refusals.DAMAGED(path=self.dataset.shown, reason=f"{self.name}: {rows}/{self.rows}")


def optional(name: str) -> ModuleType | None:
    try:
        return import_module(name)
    except ImportError:
        return None


@contextmanager
def without_gdal_warnings() -> Iterator[None]:
    """What GDAL says of a file's form (measured geometry, an odd suffix) is of no use to our users."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module=f"pyogrio|fiona|contextlib|{__name__}")
        yield


def layer_names(dataset: Dataset) -> list[str]:
    if dataset.format in ("table", "shapefile"):
        return [dataset.shown.stem]
    with _explained(dataset):
        if pyogrio := optional("pyogrio"):
            return [str(name) for name, _ in pyogrio.list_layers(dataset.address)]
        return list(import_module("fiona").listlayers(dataset.address))


def describe(dataset: Dataset, name: str, layer: Layer) -> StoredLayer:
    if dataset.format == "table":
        return _describe_table(dataset, name, layer)
    return describe_drawn(dataset, name)


def describe_drawn(dataset: Dataset, name: str) -> StoredLayer:
    """A layer in one of the formats that GDAL reads."""
    with _explained(dataset):
        encoding = _dbf_encoding(Path(dataset.address)) if dataset.format == "shapefile" else None
        where = _opening(dataset, name, encoding)
        if pyogrio := optional("pyogrio"):
            info = pyogrio.read_info(dataset.address, **where)
            fields, rows, drawn, crs = (
                dict(zip(info["fields"], info["dtypes"], strict=True)),
                info["features"],
                info["geometry_type"],
                info["crs"],
            )
        else:
            with import_module("fiona").open(dataset.address, **where) as features:
                fields, rows = features.schema["properties"], len(features)
                drawn, crs = features.schema["geometry"] not in (None, "None"), features.crs_wkt
    types = tuple(_field_type(str(stored)) for stored in fields.values())
    return StoredLayer(dataset, name, tuple(fields), types, rows, bool(drawn), crs or None, encoding)


def _field_type(stored: str) -> FieldType:
    return (
        "integer" if stored.startswith(("int", "bool")) else "real" if stored.startswith("float") else "text"
    )


def _opening(dataset: Dataset, name: str, encoding: str | None) -> dict[str, Any]:
    return {"encoding": encoding} if dataset.format == "shapefile" else {"layer": name}


@contextmanager
def _explained(dataset: Dataset) -> Iterator[None]:
    if not (optional("pyogrio") or optional("fiona")):
        raise refusals.NO_LIBRARY(path=dataset.shown)
    try:
        yield
    except MemoryError:
        raise
    except Exception as error:  # GDAL's failures reach us as a dozen unrelated classes
        reason = str(error).replace(dataset.address, dataset.shown.name).split(";")[0].strip(" .")
        raise refusals.DAMAGED(path=dataset.shown, reason=reason) from error


def _dbf_encoding(path: Path) -> str | None:
    """By the text itself, since a .cpg is often absent and sometimes wrong. None leaves it to the .cpg."""
    with (sidecar(path, ".dbf") or path).open("rb") as file:
        file.seek(int.from_bytes(file.read(10)[8:], "little"))
        sample = file.read(4 * 2**20)
    page = sidecar(path, ".cpg")
    try:
        if not codecs.getincrementaldecoder("utf-8")().decode(sample).isascii():
            return "UTF-8"
    except UnicodeDecodeError:
        if page and b"UTF" in page.read_bytes().upper():
            return "cp1252"
    return None if page else "cp1252"


def _reader(dataset: Dataset) -> Callable[[StoredLayer, Sequence[str], bool], Iterator[Batch]]:
    if not (pyogrio := optional("pyogrio")):
        return _fiona_batches
    # Before 3.11.4, two threads of GDAL's Arrow reader for GeoPackages race, and crash it now and then.
    oldest_gdal = (3, 11, 4) if dataset.format == "gpkg" else (3, 8, 3)
    return (
        _arrow_batches if pyogrio.__gdal_version__ >= oldest_gdal and optional("pyarrow") else _numpy_batches
    )


def _arrow_batches(stored: StoredLayer, fields: Sequence[str], geometry: bool) -> Iterator[Batch]:
    raw = import_module("pyogrio.raw")
    address, where = stored.dataset.address, _opening(stored.dataset, stored.name, stored.encoding)
    options = {"read_geometry": geometry, "return_fids": geometry, "batch_size": BATCH_ROWS}
    with raw.open_arrow(address, columns=fields, use_pyarrow=True, **options, **where) as (meta, reader):
        for records in reader:
            batch = {field: _codes(records.column(field)) for field in fields}
            if geometry:
                shapes = records.column(meta["geometry_name"] or "wkb_geometry")
                batch["geometry"] = wkb = shapes.to_numpy(zero_copy_only=False).copy()
                # Arrow passes arcs on as they are, and shapely has none. The plain reader straightens them.
                if any(map(_is_curved, {shape[:5] for shape in wkb.tolist() if shape})):
                    curved = [row for row, shape in enumerate(wkb) if shape and _is_curved(shape)]
                    fids = records.column(0).to_numpy()[curved]
                    wkb[curved] = raw.read(address, columns=[], fids=fids, **where)[2]
            yield batch


def _codes(column: Any) -> Any:
    """GDAL hands over an integer field that has a domain as the domain's labels, indexed by the codes."""
    return getattr(column, "indices", column)


def _is_curved(wkb: bytes) -> bool:
    code = int.from_bytes(wkb[1:5], "little" if wkb[0] else "big")
    return (code & 0xFFFF) % 1000 > _LAST_STRAIGHT_WKB_TYPE


def _numpy_batches(stored: StoredLayer, fields: Sequence[str], geometry: bool) -> Iterator[Batch]:
    where = _opening(stored.dataset, stored.name, stored.encoding)
    skipped = 0
    while stored.rows < 0 or skipped < stored.rows:
        meta, _, wkb, columns = import_module("pyogrio.raw").read(
            stored.dataset.address,
            columns=fields,
            read_geometry=geometry,
            skip_features=skipped,
            max_features=_ROWS_PER_OPENING,
            **where,
        )
        yield dict(zip(meta["fields"], columns, strict=True)) | ({"geometry": wkb} if geometry else {})
        if len(columns[0]) < _ROWS_PER_OPENING:
            return
        skipped += _ROWS_PER_OPENING


def _fiona_batches(stored: StoredLayer, fields: Sequence[str], geometry: bool) -> Iterator[Batch]:
    where = _opening(stored.dataset, stored.name, stored.encoding)
    unwanted = [field for field in stored.fields if field not in fields]
    with import_module("fiona").open(stored.dataset.address, ignore_fields=unwanted, **where) as layer:
        types = layer.schema["properties"]
        features = (feature for feature in layer)  # iterating a layer again would rewind it
        while some := list(islice(features, BATCH_ROWS)):
            batch = {field: objects([feature.properties[field] for feature in some]) for field in fields}
            for field in fields:
                if types[field].startswith("float"):
                    batch[field] = batch[field].astype(np.float32 if types[field] == "float32" else float)
            if geometry:
                batch["geometry"] = objects([_wkb(feature.geometry) for feature in some])
            yield batch


def _wkb(geometry: object) -> bytes | None:
    try:
        return shapely.geometry.shape(geometry).wkb if geometry else None
    except (ValueError, shapely.errors.ShapelyError):
        return None


def _describe_table(dataset: Dataset, name: str, layer: Layer) -> StoredLayer:
    path = Path(dataset.address)
    table = open_table(path, {spelling for column in layer.columns for spelling in spellings(layer, column)})
    size = path.stat().st_size
    if table is None:
        return StoredLayer(dataset, name, (), (), -1 if size > len(codecs.BOM_UTF32) else 0, False)
    rows = len(table.sheet)
    if table.delimiter:
        with path.open("rb") as file:
            sample = file.read(2**16)
        rows = size * (sample.count(b"\n") + 1) // len(sample)
    wkt_field = next((title for title in table.header if fold(title) in _GEOMETRY_TITLES), None)
    projection = sidecar(path, ".prj")
    crs = projection.read_text("latin-1").strip() if projection else None
    types: tuple[FieldType, ...] = tuple("text" for _ in table.header)
    rows = rows if any(table.rows()) else 0
    return StoredLayer(dataset, name, table.header, types, rows, bool(wkt_field), crs, None, table, wkt_field)


def _table_batches(table: TableFile, fields: Sequence[str], wkt_field: str | None) -> Iterator[Batch]:
    places = {field: table.header.index(field) for field in fields}
    if wkt_field:
        places["geometry"] = table.header.index(wkt_field)
    rows = ([line, *(cells[place] for place in places.values())] for line, cells in table.rows(complete=True))
    last_line = 0
    while some := list(islice(rows, BATCH_ROWS)):
        lines, *columns = zip(*some, strict=True)
        batch = {field: objects(column) for field, column in zip(places, columns, strict=True)}
        for field in fields:
            if fold(field).startswith(_ID_COLUMNS):
                _refuse_shortened(table, field, lines, batch[field])
        if wkt_field:
            wkt = objects([str(cell).rpartition(";")[2].strip() or None for cell in batch["geometry"]])
            with np.errstate(all="ignore"):
                batch["geometry"] = shapely.to_wkb(shapely.from_wkt(wkt, on_invalid="ignore"))
        last_line = lines[-1]
        yield batch
    if last_line == _LAST_SPREADSHEET_ROW:
        raise refusals.CUT_BY_SPREADSHEET(place=refusals.at_line(table.path, last_line))


def _refuse_shortened(table: TableFile, field: str, lines: Sequence[int], cells: np.ndarray) -> None:
    """Keys that a spreadsheet has rounded would join nodes that have nothing to do with each other."""
    for line, cell in zip(lines, cells, strict=True):
        if isinstance(cell, str) and is_shortened(cell):
            raise refusals.SHORTENED_ID(place=refusals.at_line(table.path, line), column=field, value=cell)
