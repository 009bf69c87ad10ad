"""A source's rows kept in the cache by feeder, so that a question reads only the feeders that it is about.

The entries are each feeder's rows, the catalogues, and an index from the checksum of each id and PAC to the
feeders that may have it. The manifest has the box that each feeder is drawn in, and is written last.
"""

from __future__ import annotations

import json
import os
import shutil
import tempfile
import zlib
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import ExitStack, suppress
from datetime import date
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from bdgd_ingest.files.cache import Cache
from bdgd_ingest.files.cells import Batch, clean, objects
from bdgd_ingest.files.crs import reprojected
from bdgd_ingest.files.packing import Blocks, RowFormat, shapes_of
from bdgd_ingest.files.routing import is_catalogue
from bdgd_ingest.schema import LAYERS
from bdgd_ingest.split import Split
from network.common.errors import InputError
from network.ids import loosely

Batches = Callable[..., Iterator[Batch]]  # of a layer and columns, as `Source.batches`

MOST_FEEDERS = 32  # a question about more is no quicker than a pass over the source
STRAYS = ""  # in place of a feeder's id, for the rows of none
_MANIFEST, _CATALOGUES = "manifest", "catalogues"
_BUCKET_BITS = 24  # the index is cut into entries by the 8 bits above these
_ROW_BYTES, _PACKED_SHARE = 250, 0.15  # of a usual source; they only say whether to try


class _LostError(Exception):
    """An entry was deleted or damaged."""


def keep(cache: Cache, row_count: int, split_all: Callable[[Path], Split]) -> None:
    """Fill the cache, unless it is filled or has no room. After a failure, the next try is a day later."""
    failure, size = f"failed-{cache.limit_bytes}-{date.today()}", row_count * _ROW_BYTES
    if cache.get(_MANIFEST) or cache.get(failure) or size * _PACKED_SHARE > cache.limit_bytes:
        return
    if not (cache.folder and cache.put([("writable", b"")])):
        return
    # A fault of the source is told by the reading that follows, if that meets it.
    with (
        suppress(InputError, OSError),
        tempfile.TemporaryDirectory(prefix="bdgdflow-", ignore_cleanup_errors=True) as scratch,
    ):
        has_room = all(shutil.disk_usage(each).free > 2 * size for each in (scratch, cache.folder))
        if not has_room or cache.put(_entries(split_all(Path(scratch)))):
            return
    cache.put([(failure, b"1")])


def restored(cache: Cache, feeder_ids: Sequence[str], folder: Path) -> dict[str, Any] | None:
    """File these feeders' rows in `folder` as a split does, and return its manifest; None if not kept."""
    with suppress(_LostError), ExitStack() as stack:
        manifest = json.loads(_entry(cache, _MANIFEST))
        places = {name: place for place, name in enumerate(manifest["rows"])}
        folder.mkdir(parents=True, exist_ok=True)
        files = {
            name: [stack.enter_context((folder / f"{name}.{part}").open("wb")) for part in ("rows", "index")]
            for name in manifest["layers"]
        }
        for place, entry in [(0, _CATALOGUES), *enumerate(str(places[name]) for name in feeder_ids)]:
            for name, blocks in _blocks(_entry(cache, entry), manifest).items():
                rows, index = files[name]
                index.write(np.array([place, rows.tell(), *map(len, blocks)], np.int64).tobytes())
                rows.writelines(blocks)
        for file in (file for pair in files.values() for file in pair):
            file.flush()
            os.fsync(file.fileno())
        return manifest | {"rows": {name: manifest["rows"][name] for name in feeder_ids}, "boxes": None}
    return None


def around(
    cache: Cache, names: Iterable[str], areas: Collection[Any], also: Collection[str]
) -> Batches | None:
    """The text and geometry of the feeders that may have these names or cross these areas, and of `also`.

    Each row has its `feeder`. None if they are not kept, or are too many.
    """
    try:
        manifest = json.loads(_entry(cache, _MANIFEST))
        ids, keys = list(manifest["rows"]), _keys(names)
        places = {place for place, name in enumerate(ids) if name in also}
        if len(areas):
            boxes = shapely.box(*np.array(manifest["boxes"]).T)
            places.update(shapely.STRtree(boxes).query(areas)[1].tolist())
        for bucket in np.unique(keys >> _BUCKET_BITS):
            known, owners = np.frombuffer(_entry(cache, f"names-{bucket}"), "<u4").reshape(2, -1)
            places.update(owners[np.isin(known, keys)].tolist())
            if len(places) > MOST_FEEDERS:
                break
        if len(places) > MOST_FEEDERS:
            return None
        rows = {ids[place]: _blocks(_entry(cache, str(place)), manifest) for place in sorted(places)}
    except _LostError:
        return None

    def batches(layer: str, *columns: str) -> Iterator[Batch]:
        own = {name: _cells(manifest, layer, each[layer]) for name, each in rows.items() if layer in each}
        if parts := list(own.values()):
            batch = {
                name: np.concatenate([each[name] for each in parts]) for name in parts[0].keys() & columns
            }
            feeders = objects(name or None for name in own)
            yield batch | {"feeder": feeders.repeat([len(next(iter(each.values()))) for each in parts])}

    return batches


def _entry(cache: Cache, name: str) -> bytes:
    if (content := cache.get(name)) is None:
        cache.forget(_MANIFEST)  # so that the next question fills it again
        raise _LostError
    return content


def _entries(split: Split) -> Iterator[tuple[str, bytes]]:
    manifest, keys, boxes = split.manifest, [], []

    def packed(place: int, *, catalogues: bool) -> bytes:
        blocks: list[bytes] = []
        for name in manifest["layers"]:
            blocks += split.blocks(name, place) if is_catalogue(LAYERS[name]) == catalogues else [b""] * 3
        return b"".join([np.array([*map(len, blocks)], "<i8").tobytes(), *blocks])

    yield _CATALOGUES, packed(0, catalogues=True)
    for place in range(len(split.rows)):
        yield str(place), (content := packed(place, catalogues=False))
        names, shapes = set[str](), [objects([])]
        for layer, blocks in _blocks(content, manifest).items():
            if LAYERS[layer].feeder_column:
                cells = _cells(manifest, layer, blocks)
                names.update(
                    *(cells[name].tolist() for name in ("COD_ID", "PAC_1", "PAC_2") if name in cells)
                )
                drawn = shapes_of(cells.get("geometry", ()))
                shapes.append(reprojected(drawn, manifest["layers"][layer]["crs"], split.crs))
        keys.append(_keys(filter(None, clean(list(names), "text"))))
        xy = shapely.get_coordinates(np.concatenate(shapes))
        xy = xy[np.isfinite(xy).all(axis=1)]
        boxes.append([*xy.min(axis=0), *xy.max(axis=0)] if len(xy) else [np.nan] * 4)
    starts = np.arange(2 ** (32 - _BUCKET_BITS) + 1, dtype=np.int64) << _BUCKET_BITS
    cuts = np.array([each.searchsorted(starts) for each in keys]).T
    for bucket, (first, last) in enumerate(pairwise(cuts)):
        known = np.concatenate([each[start:end] for each, start, end in zip(keys, first, last, strict=True)])
        yield f"names-{bucket}", np.array([known, np.arange(len(keys)).repeat(last - first)], "<u4").tobytes()
    yield _MANIFEST, json.dumps(manifest | {"boxes": boxes}).encode()


def _keys(names: Iterable[str]) -> np.ndarray:
    """Sorted. The zero makes one key of 0.50 and the .50 that is left without its leading zeros."""
    spelled = (loosely(f"0{name}").encode("utf-8", "replace") for name in names)
    return np.unique(np.fromiter(map(zlib.crc32, spelled), np.uint32))


def _blocks(content: bytes, manifest: dict[str, Any]) -> dict[str, Blocks]:
    """Of the layers that have rows. An entry starts with the sizes of each layer's three blocks."""
    sizes = np.frombuffer(content, "<i8", 3 * len(manifest["layers"]))
    ends = np.cumsum([sizes.nbytes, *sizes]).tolist()
    cut = (content[start:end] for start, end in pairwise(ends))
    layers = {name: (next(cut), next(cut), next(cut)) for name in manifest["layers"]}
    return {name: blocks for name, blocks in layers.items() if blocks[0]}


def _cells(manifest: dict[str, Any], layer: str, blocks: Blocks) -> Batch:
    stored = manifest["layers"][layer]
    return RowFormat(LAYERS[layer], stored["columns"], stored["geometry"]).cells(blocks)
