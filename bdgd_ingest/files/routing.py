"""Says which feeder each row belongs to."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from threading import Lock

import numpy as np
import pandas as pd

from bdgd_ingest.files.cells import Batch, clean, distinct, row_count, text_column
from bdgd_ingest.files.layers import SourceLayer
from bdgd_ingest.schema import LAYERS, Layer, Parent

NO_FEEDER = -1
# Each layer of units that other rows name, and the layer among whose ids its own are looked up.
PARENT_LAYERS = {
    name: layer.parent.layer
    for layer in LAYERS.values()
    if layer.parent
    for name in filter(None, (layer.parent.layer, layer.parent.on_lv))
}

_BLANK = 0
_Unit = tuple[str | None, int]  # its COD_ID and its feeder's number


def is_catalogue(layer: Layer) -> bool:
    """Whether every feeder gets the layer whole."""
    return layer.feeder_column is None and layer.parent is None and layer.named_by is None


def stage_of(layer: Layer) -> int:
    """A layer can be routed only once those of every lower stage have been."""
    return 0 if layer.name in PARENT_LAYERS else 2 if layer.named_by else 1


class FeederNames:
    """Numbers the feeders, and knows one whose id lost its case or, stored as a number, its leading zeros."""

    def __init__(self, ids: Iterable[str] = ()) -> None:
        self.ids: list[str] = []
        self._exact: dict[str, int] = {}
        self._loose: dict[str, int] = {}
        for feeder_id in ids:
            self.add(feeder_id)

    def add(self, feeder_id: str) -> int:
        if feeder_id not in self._exact:
            self._exact[feeder_id] = len(self.ids)
            loose = _loosely(feeder_id)
            self._loose[loose] = NO_FEEDER if loose in self._loose else len(self.ids)
            self.ids.append(feeder_id)
        return self._exact[feeder_id]

    def number(self, name: str | None) -> int:
        if name is None:
            return NO_FEEDER
        return self._exact[name] if name in self._exact else self._loose.get(_loosely(name), NO_FEEDER)


def _loosely(name: str) -> str:
    return name.casefold().lstrip("0")


@dataclass
class _Units:
    """The transformers, switches or regulators of the whole file."""

    feeder_by_id: dict[str | None, int] = field(default_factory=dict)
    feeders_by_repeated_id: dict[str | None, set[int]] = field(default_factory=dict)
    by_pac: dict[str, list[_Unit]] = field(default_factory=lambda: defaultdict(list))


class _Named:
    """The feeders that name each pole. Poles come by the million, so their ids are kept as digests."""

    def __init__(self) -> None:
        self._batches = [pd.DataFrame({"digest": np.zeros(0, np.int64), "feeder": np.zeros(0, np.int32)})]

    def remember(self, digests: np.ndarray, feeders: np.ndarray) -> None:
        pairs = pd.DataFrame({"digest": digests, "feeder": feeders.astype(np.int32)})
        self._batches.append(pairs[(digests != _BLANK) & (feeders != NO_FEEDER)].drop_duplicates())

    @cached_property
    def _pairs(self) -> tuple[np.ndarray, np.ndarray]:
        pairs = pd.concat(self._batches).drop_duplicates().sort_values("digest")
        self._batches.clear()
        return pairs["digest"].to_numpy(), pairs["feeder"].to_numpy()

    def feeders_of(self, batch: Batch) -> tuple[np.ndarray, np.ndarray]:
        """Each row once for every feeder that names it."""
        known, feeders = self._pairs
        digests = _digests(batch, "COD_ID")
        start = known.searchsorted(digests)
        count = known.searchsorted(digests, "right") - start
        rows = np.arange(len(digests)).repeat(count)
        return rows, feeders[np.arange(len(rows)) + (start - count.cumsum() + count)[rows]]


def _digests(batch: Batch, column: str) -> np.ndarray:
    if column not in batch:
        return np.full(row_count(batch), _BLANK)
    codes, values = distinct(batch[column])
    # Python's own hash will do, as the digests never leave this process.
    return np.array([hash(key) if key else _BLANK for key in clean(values, "key")], np.int64)[codes]


class Router:
    """Route a parent layer whole before the layers that name it."""

    def __init__(self, names: FeederNames, layers: Mapping[str, SourceLayer]) -> None:
        self._names = names
        self._matched_by_pac = {
            found.layer.parent.layer
            for found in layers.values()
            if found.layer.parent and found.layer.parent.by_pac and {"PAC_1", "PAC_2"} & set(found.fields)
        }
        self._units = {name: _Units() for name in PARENT_LAYERS.values()}
        self._remembering = Lock()
        self._named = {found.layer.named_by: _Named() for found in layers.values() if found.layer.named_by}

    def route(self, layer: Layer, batch: Batch) -> tuple[np.ndarray, np.ndarray]:
        """Rows, and the feeder of each. Equipment of an id that several feeders use goes to them all.

        Equipment that finds its unit by PACs gets the unit's id written into the batch.
        """
        if layer.named_by:
            return self._named[layer.named_by].feeders_of(batch)
        rows, feeders = self._route(layer, batch)
        for column, named in self._named.items():
            if column in batch:
                named.remember(_digests(batch, column)[rows], feeders)
        return rows, feeders

    def _route(self, layer: Layer, batch: Batch) -> tuple[np.ndarray, np.ndarray]:
        rows = np.arange(row_count(batch))
        feeders = _looked_up(batch, layer.feeder_column, self._names.number)
        if layer.name in PARENT_LAYERS:
            with self._remembering:
                self._remember(PARENT_LAYERS[layer.name], batch, feeders)
        if layer.parent is None:
            return rows, feeders
        units = self._units[layer.parent.layer]
        of_parent = _looked_up(batch, layer.parent.key, lambda key: units.feeder_by_id.get(key, NO_FEEDER))
        feeders = np.where(of_parent == NO_FEEDER, feeders, of_parent)
        if layer.parent.by_pac and (feeders == NO_FEEDER).any():
            return self._route_equipment(layer.parent, batch, feeders)
        return rows, feeders

    def _remember(self, name: str, batch: Batch, feeders: np.ndarray) -> None:
        units = self._units[name]
        ids = text_column(batch, "COD_ID", "text")
        for unit_id, feeder in zip(ids, feeders.tolist(), strict=True):
            if unit_id is None or feeder == NO_FEEDER:
                continue
            if (earlier := units.feeder_by_id.setdefault(unit_id, feeder)) != feeder:
                units.feeders_by_repeated_id.setdefault(unit_id, {earlier}).add(feeder)
                units.feeder_by_id[unit_id] = NO_FEEDER
        if name in self._matched_by_pac:
            ends = text_column(batch, "PAC_1"), text_column(batch, "PAC_2")
            for unit_id, feeder, *pacs in zip(ids, feeders.tolist(), *ends, strict=True):
                for pac in set(pacs) - {None}:
                    units.by_pac[pac].append((unit_id, feeder))

    def _route_equipment(
        self, parent: Parent, batch: Batch, feeders: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        units = self._units[parent.layer]
        keys, one_end, other_end = (text_column(batch, name) for name in (parent.key, "PAC_1", "PAC_2"))
        copies = []
        for row in np.flatnonzero(feeders == NO_FEEDER):
            # The unit at both ends; at one end alone only where the row names no other.
            at_ends = [set(units.by_pac.get(pac, ())) for pac in (one_end[row], other_end[row]) if pac]
            matches = set.intersection(*at_ends) if at_ends else set()
            if len(matches) == 1 and keys[row] not in units.feeders_by_repeated_id:
                keys[row] = next(iter(matches))[0]
            owners = {feeder for _, feeder in matches} or units.feeders_by_repeated_id.get(keys[row], set())
            feeders[row], *more = sorted(owners - {NO_FEEDER}) or [NO_FEEDER]
            copies += [(row, feeder) for feeder in more]
        batch[parent.key] = keys
        routed = np.vstack([np.c_[np.arange(len(feeders)), feeders], np.array(copies, int).reshape(-1, 2)])
        routed = routed[np.argsort(routed[:, 0], kind="stable")]
        return routed[:, 0], routed[:, 1]


def _looked_up(batch: Batch, column: str | None, feeder_of: Callable[[str | None], int]) -> np.ndarray:
    if column not in batch:
        return np.full(row_count(batch), NO_FEEDER)
    codes, values = distinct(batch[column])
    return np.array([feeder_of(value) for value in clean(values, "key")])[codes]
