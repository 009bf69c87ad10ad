"""Which feeder each edit is on, found in one pass over the source's ids and lines."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import shapely

from bdgd_ingest.edits.faults import Faults, refusal
from bdgd_ingest.edits.places import REACH_M, level_of, metres_from, middle_of, tips_of
from bdgd_ingest.edits.words import MADE, layers_of
from bdgd_ingest.files.cells import Batch, text_column
from bdgd_ingest.files.crs import reprojected
from bdgd_ingest.files.routing import NO_FEEDER, Router
from bdgd_ingest.readings import some
from bdgd_ingest.schema import LAYERS
from bdgd_ingest.sources import Source
from network.common.errors import InputError, near_name
from network.common.findings import short_id
from network.common.text import Text
from network.distances import squares_around
from network.edits import Edit
from network.ids import loosely

SAME_PLACE_M = 0.5
_WITH_BUSES = ("UNTRMT", "SSDMT", "SSDBT", "RAMLIG", "UNREMT", "UNSEMT", "UNSEBT")
_MOST_NAMES_COMPARED, _MOST_FEEDERS_COMPARED = 50_000, 8
_PAC = "PAC"  # in place of a layer's name

Hit = tuple[str, str]  # a feeder, and the name as it is filed there


def is_placed_by_drawing(edit: Edit) -> bool:
    return bool(edit.drawing) and not edit.pac and (edit.action in MADE or not edit.cod_id)


def with_feeders(
    edits: Sequence[Edit], source: Source, studied: Collection[str], faults: Faults
) -> list[Edit]:
    """Each edit with its feeder's id. One whose feeder cannot be told is left out, and is a fault."""
    lookup, found = _Lookup(edits, source, set(studied)), {}
    waiting = dict(enumerate(edits))
    while waiting:  # an edit may stand on what another makes
        before, errors = len(waiting), {}
        for at, edit in list(waiting.items()):
            try:
                found[at] = replace(edit, feeder=lookup.feeder_of(at, edit))
            except InputError as error:
                errors[at] = error
            else:
                lookup.remember(waiting.pop(at), found[at].feeder or "")
        if len(waiting) == before:
            faults.found += [
                lookup.with_near_name(waiting[at], errors[at], turn) for turn, at in enumerate(errors)
            ]
            break
    return [found[at] for at in sorted(found)]


class _UnknownError(InputError):
    name: str
    layers: Sequence[str]


class _Lookup:
    def __init__(self, edits: Sequence[Edit], source: Source, studied: set[str]) -> None:
        self._source, self._studied = source, studied
        self._is_switched = any(edit.action in ("open", "close") for edit in edits)
        self._hits: dict[tuple[str, str], set[Hit]] = defaultdict(set)  # by layer and loose name
        self._names: dict[str, set[str]] = defaultdict(set)  # some of the studied feeders', by layer
        self._near: dict[tuple[int, int], dict[str, float]] = defaultdict(dict)  # by edit and probe
        self._drawn: list[tuple[Any, str]] = []  # the ends of new spans, with their feeders
        self._probes = {at: _probes(edit) for at, edit in enumerate(edits) if edit.drawing}
        self._scan(edits)

    def feeder_of(self, at: int, edit: Edit) -> str:
        given = self._given_feeder(edit)
        is_of_head = edit.action in ("source_voltage", "relay")
        if is_of_head and (named := given or (edit.cod_id and self._feeder_named(edit.cod_id))):
            return named
        if is_placed_by_drawing(edit):
            feeder = given or self._feeder_drawn_on(at, edit)
        elif edit.cod_id and edit.action not in MADE:
            feeder = self._feeder_having(edit, edit.cod_id, _layers(edit), given)
        elif edit.pac:
            feeder = self._feeder_of_buses(edit, edit.pac, given)
        else:
            feeder = given or self._one(edit, self._studied, Text("The edit names no feeder and no element."))
        if edit.action == "new_span":
            self._refuse_tie(at, edit, feeder)
        return feeder

    def remember(self, edit: Edit, feeder: str) -> None:
        if edit.action.startswith("new_"):
            for layer in LAYERS:
                self._hits[layer, loosely(edit.new_id)].add((feeder, edit.new_id))
        if edit.action in ("new_span", "new_transformer"):
            for pac in filter(None, (edit.pac, edit.pac_2)):
                if not self._having(pac, [_PAC]):
                    self._hits[_PAC, loosely(pac)].add((feeder, pac))
            self._drawn += [(tip, feeder) for tip in _probes(edit)] if edit.drawing else []

    def with_near_name(self, edit: Edit, error: InputError, turn: int) -> InputError:
        """Only now, and only for those that will be shown, as comparing names is slow."""
        if not isinstance(error, _UnknownError):
            return error
        known = {name for layer in error.layers for name in self._names[layer]} if turn < 10 else ()
        remedy = Text("{near}Check it in the BDGD.").format(near=near_name(error.name, sorted(known)))
        return refusal(edit, error.cause, remedy)

    def _feeder_named(self, name: str) -> str | None:
        names = self._source.names
        numbers = (names.number(spelling) for spelling in (name, loosely(name)))
        return next((names.ids[number] for number in numbers if number != NO_FEEDER), None)

    def _given_feeder(self, edit: Edit) -> str | None:
        if edit.feeder and not self._feeder_named(edit.feeder):
            cause = Text('The BDGD has no feeder "{name}".').format(name=edit.feeder)
            near = near_name(edit.feeder, self._source.names.ids)
            raise refusal(edit, cause, Text("{near}Check it in the BDGD.").format(near=near))
        return self._feeder_named(edit.feeder) if edit.feeder else None

    def _having(self, name: str, layers: Sequence[str]) -> set[str]:
        hits = {hit for layer in layers for hit in self._hits.get((layer, loosely(name)), ())}
        return {feeder for feeder, filed in hits if filed == name} or {feeder for feeder, _ in hits}

    def _feeder_having(self, edit: Edit, name: str, layers: Sequence[str], given: str | None) -> str:
        """Edits are made before switching, so one for a part that moves goes where that part is filed."""
        having = self._having(name, layers)
        if given and (given in having or len(having) != 1 or not self._is_switched):
            return given
        if not having:
            cause = Text('The BDGD has no bus with the PAC "{name}".')
            if layers != [_PAC]:
                cause = Text('The BDGD has no "{name}" in {layers}.')
            error = _UnknownError(cause.format(name=short_id(name), layers=", ".join(layers)), Text(""))
            error.name, error.layers = name, layers
            raise error
        return self._one(edit, having, Text('"{name}" is on several feeders.').format(name=short_id(name)))

    def _feeder_of_buses(self, edit: Edit, pac: str, given: str | None) -> str:
        first, second = (self._having(name or "", [_PAC]) for name in (pac, edit.pac_2))
        if not given and len(first & second) == 1:
            return min(first & second)
        is_turned = edit.action == "new_span" and edit.pac_2 and second and not first
        return self._feeder_having(edit, (is_turned and edit.pac_2) or pac, [_PAC], given)

    def _feeder_drawn_on(self, at: int, edit: Edit) -> str:
        touched = []
        for turn, probe in enumerate(self._probes[at]):
            near = dict(self._near[at, turn])
            tips, feeders = zip(*self._drawn, strict=True) if self._drawn else ((), ())
            for metres, feeder in zip(
                metres_from(probe, np.array(tips, object), self._source.crs), feeders, strict=True
            ):
                near[feeder] = min(metres, near.get(feeder, np.inf))
            least = min(near.values(), default=np.inf)
            touched += [{name for name in near if near[name] <= min(least + SAME_PLACE_M, REACH_M)}]
        if not (touched := [each for each in touched if each]):
            cause = Text("The drawing is more than {metres:g} m from any network that it could be for.")
            remedy = Text("Draw it on the network, at its voltage level; or give its cod_id or its pac.")
            raise refusal(edit, cause.format(metres=REACH_M), remedy)
        return self._one(
            edit, set.intersection(*touched) or touched[0], Text("The drawing is on several feeders.")
        )

    def _one(self, edit: Edit, feeders: set[str], cause: Text) -> str:
        if len(chosen := sorted(feeders & self._studied) or sorted(feeders)[:1]) > 1:
            raise refusal(
                edit, cause, Text('Say which in the column "feeder": {names}.').format(names=some(chosen))
            )
        return chosen[0]

    def _refuse_tie(self, at: int, edit: Edit, feeder: str) -> None:
        """An end on another feeder would pass for a new bus, and the span for one that leads nowhere."""
        ends = [self._having(pac, [_PAC]) for pac in (edit.pac, edit.pac_2) if pac]
        if len(ends) < 2 and edit.drawing:
            ends += [set(self._near[at, turn]) for turn in range(2)]
        for others in (each for each in ends if each and feeder not in each):
            cause = Text("The new span would join feeder {feeder} to {other}, which an edit cannot do.")
            remedy = Text(
                "End it at a bus of the same feeder, or at a new bus with a name and a place of its own."
            )
            raise refusal(edit, cause.format(feeder=feeder, other=min(others)), remedy)

    def _scan(self, edits: Sequence[Edit]) -> None:
        sought: dict[str, set[str]] = defaultdict(set)
        drawn: dict[str, list[int]] = defaultdict(list)
        for at, edit in enumerate(edits):
            for layer in _layers(edit) if edit.cod_id and edit.action not in MADE else ():
                sought[layer].add(loosely(edit.cod_id or ""))
            sought[_PAC] |= {loosely(pac) for pac in (edit.pac, edit.pac_2) if pac}
            if edit.drawing and (is_placed_by_drawing(edit) or not edit.pac_2):
                for layer in layers_of("new_span" if edit.action in MADE else edit.action, level_of(edit)):
                    drawn[layer].append(at)
        xy = shapely.get_coordinates([probe for each in self._probes.values() for probe in each])
        self._read = self._source.around(
            set().union(*sought.values()),
            squares_around(xy, 2 * REACH_M, self._source.crs),
            sorted(self._studied)[:_MOST_FEEDERS_COMPARED],
        )
        for layer in dict.fromkeys((*_WITH_BUSES, *sought, *drawn)):  # transformers first: LV rows go by them
            pacs = ("PAC_1", "PAC_2") if sought[_PAC] and layer in _WITH_BUSES else ()
            if not (pacs or sought[layer] or drawn[layer] or layer == "UNTRMT"):
                continue
            shapes = ("geometry",) if drawn[layer] else ()
            for batch, feeders in self._batches(layer, "COD_ID", *pacs, *shapes):
                self._note(layer, text_column(batch, "COD_ID", "text"), feeders, sought[layer])
                for column in pacs:
                    self._note(_PAC, text_column(batch, column), feeders, sought[_PAC], layer == "UNSEMT")
                if "geometry" in batch:
                    self._measure(layer, batch, feeders, drawn[layer])

    @cached_property
    def _router(self) -> Router:
        return Router(self._source.names, self._source.layers)

    def _batches(self, layer: str, *columns: str) -> Iterator[tuple[Batch, list[str | None]]]:
        ids = self._source.names.ids
        for batch in self._read(layer, "CTMT", "UNI_TR_MT", *columns):
            if "feeder" in batch:
                yield batch, batch["feeder"].tolist()
            else:
                numbers = self._router.route(LAYERS[layer], batch)[1].tolist()
                yield batch, [None if number == NO_FEEDER else ids[number] for number in numbers]

    def _note(
        self, layer: str, names: np.ndarray, feeders: list[str | None], sought: set[str], is_tie: bool = False
    ) -> None:
        """The far PAC of a tie is its neighbour's, whichever feeder the tie is filed under."""
        known, is_line = self._names[layer], set(self._hits) if is_tie else ()
        for name, feeder in zip(names, feeders, strict=True) if sought else ():
            if name and feeder:
                if (key := loosely(name)) in sought and (layer, key) not in is_line:
                    self._hits[layer, key].add((feeder, name))
                if feeder in self._studied and len(known) < _MOST_NAMES_COMPARED:
                    known.add(name)

    def _measure(self, layer: str, batch: Batch, feeders: list[str | None], drawn: list[int]) -> None:
        source = self._source
        shapes = shapely.from_wkb(np.asarray(batch["geometry"], dtype=object), on_invalid="ignore")
        shapes = reprojected(shapes, source.layer_crs.get(layer), source.crs)
        tree = shapely.STRtree(shapes)
        for at, turn, probe in ((own, *each) for own in drawn for each in enumerate(self._probes[own])):
            rows = tree.query(squares_around(shapely.get_coordinates(probe), 2 * REACH_M, source.crs)[0])
            near = self._near[at, turn]
            for row, metres in zip(rows, metres_from(probe, shapes[rows], source.crs), strict=True):
                if metres <= REACH_M and (feeder := feeders[row]):
                    near[feeder] = min(metres, near.get(feeder, np.inf))


def _layers(edit: Edit) -> list[str]:
    if edit.layer in LAYERS:
        return [edit.layer or ""]
    return layers_of(edit.action, edit.layer) or layers_of(edit.action)


def _probes(edit: Edit) -> list[Any]:
    shape = shapely.from_wkt(edit.drawing)
    return tips_of(shape) if edit.action in (*MADE, "conductor", "phases") else [middle_of(shape)]
