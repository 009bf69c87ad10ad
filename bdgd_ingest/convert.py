"""Some feeders' rows of each layer, with all the columns that the file has, ready to be written elsewhere."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import shapely

from bdgd_ingest.files.cells import Batch, as_floats, distinct, is_numeric, objects, row_count, taken
from bdgd_ingest.files.crs import reprojected
from bdgd_ingest.files.layers import SourceLayer
from bdgd_ingest.files.packing import shapes_of
from bdgd_ingest.files.routing import Router, is_catalogue
from bdgd_ingest.files.stored import FieldType
from bdgd_ingest.sources import Source
from bdgd_ingest.user_tables import as_text


@dataclass(frozen=True)
class ExtractBatch:
    read: int  # of the layer, to find these
    columns: list[list[object]]  # in the order of `Extract.types`
    geometry: np.ndarray | None  # shapely objects, in the source's CRS


@dataclass(frozen=True)
class Extract:
    """One layer, under the name that ANEEL gives it and with the file's own column names."""

    name: str
    types: dict[str, FieldType]
    geometry: str | None  # "line", "point" or "polygon"
    rows: Iterator[ExtractBatch]


def extracts(source: Source, feeder_ids: Sequence[str] | None) -> Iterator[Extract]:
    """Take each layer's rows before asking for the next. With no ids, the rows of no feeder come too."""
    router = Router(source.names, source.layers)
    wanted = None if feeder_ids is None else [source.names.number(feeder_id) for feeder_id in feeder_ids]
    for name, found in source.layers.items():
        types = dict(zip(found.stored.fields, found.stored.types, strict=True))
        for column, field in found.fields.items():
            if found.layer.columns[column] == "number" and types[field] == "text":
                types[field] = "real"
        types.pop("", None)
        types.pop(found.stored.wkt_field or "", None)
        geometry = (found.layer.geometry or "point") if found.stored.has_geometry else None
        systems = source.layer_crs.get(name, found.stored.crs), source.crs
        yield Extract(_published_name(found), types, geometry, _rows(found, types, router, wanted, systems))


def _published_name(found: SourceLayer) -> str:
    aliases = [alias for alias in found.layer.aliases if alias.upper() in found.stored.name.upper()]
    return aliases[0] if aliases else found.layer.name


def _rows(
    found: SourceLayer,
    types: dict[str, FieldType],
    router: Router,
    wanted: list[int] | None,
    systems: tuple[str | None, str | None],
) -> Iterator[ExtractBatch]:
    for whole, known in found.whole_batches(list(types)):
        rows = np.arange(row_count(whole))
        if wanted is not None and not is_catalogue(found.layer):
            routed, feeders = router.route(found.layer, known)
            rows = np.unique(routed[np.isin(feeders, wanted)])
        kept = taken(whole, rows)
        shapes = reprojected(shapes_of(kept["geometry"]), *systems) if found.stored.has_geometry else None
        if shapes is not None and found.layer.geometry == "polygon":
            single = shapely.get_type_id(shapes) == shapely.GeometryType.POLYGON
            shapes[single] = objects([shapely.MultiPolygon([shape]) for shape in shapes[single]])
        yield ExtractBatch(
            row_count(whole), [_plain(kept, field, kind) for field, kind in types.items()], shapes
        )


def _plain(batch: Batch, field: str, kind: FieldType) -> list[object]:
    if kind == "real" and is_numeric(batch[field]):
        return as_floats(batch[field]).tolist()
    codes, values = distinct(batch[field])
    if kind == "text":
        values = [value if isinstance(value, str) else as_text(value) or None for value in values]
    return objects(values)[codes].tolist()
