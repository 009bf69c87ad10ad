"""Every edit is tried on its feeder before any feeder is solved, those of later years too."""

from __future__ import annotations

import tempfile
from collections import defaultdict
from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from bdgd_ingest.build import build_feeder
from bdgd_ingest.edits.faults import PASSED_OVER, Faults, refusal
from bdgd_ingest.edits.fitting import fitted
from bdgd_ingest.edits.lookup import with_feeders
from bdgd_ingest.edits.places import edit_places
from bdgd_ingest.edits.table import GivenEdits
from bdgd_ingest.files.crs import reprojected
from bdgd_ingest.joined import JoinedNetwork, is_switching, may_move_load, needed_feeders
from bdgd_ingest.readings import some
from bdgd_ingest.schema import FeederTables
from bdgd_ingest.settings import ModelSettings
from bdgd_ingest.sources import Source
from bdgd_ingest.split import Split
from bdgd_ingest.substations import find_substations
from bdgd_ingest.ties.index import TieIndex
from bdgd_ingest.ties.search import find_ties
from network.common.errors import FeederError
from network.common.findings import Finding
from network.common.text import Text
from network.edits import ACTIONS, Edit, EditError, apply
from network.ids import loosely
from network.mapped import MappedFeeder

_MOST_TRIES, _KEPT_FEEDERS = 5, 8


@dataclass(frozen=True)
class CheckedEdits:
    """Each names its feeder, and its elements as they are filed. Drawings are in the system `crs`."""

    edits: tuple[Edit, ...] = ()
    places: tuple[Any, ...] = ()  # a point for each, or None
    crs: str | None = None
    notes: tuple[Finding, ...] = ()  # what was passed over


def checked_on_source(
    given: GivenEdits, source: Source, studied: Collection[str], settings: ModelSettings, *, neighbours: bool
) -> CheckedEdits:
    """For the `studied` feeders, those that switching or substations join, and perhaps `neighbours`."""
    if not given.edits:
        return CheckedEdits(notes=tuple(given.notes))
    faults = Faults()
    source.keep()
    edits = with_feeders(in_system(given, source.crs, faults), source, studied, faults)
    substations, chosen = find_substations(source), studied
    studied = substations.needed_for(chosen)
    is_joined = may_move_load(edits) or is_switching(settings) or neighbours
    edited = {edit.feeder or "" for edit in edits if is_joined or edit.feeder in studied}
    plain = replace(settings, switches=replace(settings.switches, open=(), close=()))
    with tempfile.TemporaryDirectory(prefix="bdgdflow-", ignore_cleanup_errors=True) as folder:
        ties = None
        if may_move_load(edits) or edited - set(studied):
            ties = find_ties(source, settings.switches, Path(folder, "ties"))
        read = ties.needed_for(edited, neighbours=may_move_load(edits)) if ties else sorted(edited)
        trial = _Trial(source.split(read, Path(folder, "split")), plain, faults)
        own = _by_feeder(edits)
        placed = [each for name in sorted(edited) for each in trial.placed(name, own[name])]
        needed = set(studied)
        if ties:
            ties = ties.with_edits(edit for edit, _ in placed)
            needed = set(
                needed_feeders(ties.with_receivers(chosen), substations, ties, neighbours=neighbours)
            )
        placed = [(edit, place) for edit, place in placed if edit.feeder in needed]
        trial.make([edit for edit, _ in placed], ties and replace(ties, opened=(), closed=()))
    faults.refuse()
    notes = (*given.notes, *_passed_over([edit for edit in edits if edit.feeder not in needed]))
    return CheckedEdits(tuple(edit for edit, _ in placed), tuple(at for _, at in placed), source.crs, notes)


def checked_on_feeder(given: GivenEdits, feeder: MappedFeeder) -> CheckedEdits:
    faults, own, others = Faults(), list[Edit](), list[Edit]()
    for edit in in_system(given, feeder.crs, faults):
        (own if loosely(edit.feeder or feeder.name) == loosely(feeder.name) else others).append(edit)
    own = fitted(own, feeder, faults) if own else []
    _note_refusals(partial(apply, feeder), own, faults)
    faults.refuse()
    places = edit_places(feeder, own)
    return CheckedEdits(tuple(own), tuple(places), feeder.crs, (*given.notes, *_passed_over(others)))


class _Trial:
    """A feeder that cannot be built is passed by: it fails in the run as well, and says why there."""

    def __init__(self, split: Split, settings: ModelSettings, faults: Faults) -> None:
        self._split, self._settings, self._faults = split, settings, faults
        self._built = lru_cache(_KEPT_FEEDERS)(lambda name: build_feeder(split.tables(name), settings))

    def placed(self, name: str, edits: list[Edit]) -> list[tuple[Edit, Any]]:
        """The feeder's edits as they fit it, each with its place."""
        try:
            feeder = self._built(name)
        except FeederError:
            return [(edit, None) for edit in edits]
        edits = fitted(edits, feeder, self._faults)
        return list(zip(edits, edit_places(feeder, edits), strict=True))

    def make(self, edits: Sequence[Edit], ties: TieIndex | None) -> None:
        def edited(name: str, edits: Sequence[Edit]) -> MappedFeeder:
            return JoinedNetwork(self._split.tables, ties, self._settings, self._build, edits).feeder(name)

        own = _by_feeder(edits)
        for group in sorted({ties.joined_to(name) if ties else (name,) for name in own}):
            with suppress(FeederError):
                _note_refusals(
                    partial(edited, group[0]), [e for name in group for e in own[name]], self._faults
                )

    def _build(self, tables: FeederTables, _: ModelSettings) -> MappedFeeder:
        return self._built(tables.feeder_id)


def _by_feeder(edits: Sequence[Edit]) -> dict[str, list[Edit]]:
    own = defaultdict(list)
    for edit in edits:
        own[edit.feeder or ""].append(edit)
    return own


def _note_refusals(make: Callable[[Sequence[Edit]], object], edits: Sequence[Edit], faults: Faults) -> None:
    """Making them stops at the first step that has a fault, so it is tried again without those refused."""
    for _ in range(_MOST_TRIES):
        try:
            make(edits)
        except EditError as error:
            faults.found.append(error)
            if len(others := [edit for edit in edits if edit not in error.edits]) == len(edits):
                return
            edits = others
        else:
            return


def in_system(given: GivenEdits, crs: str | None, faults: Faults) -> list[Edit]:
    """With their drawings in that coordinate system."""
    edits = []
    for edit, system in zip(given.edits, given.systems, strict=True):
        with faults.noted():
            if edit.action not in ACTIONS or not edit.drawing:  # a drawing has yet to give what is missing
                edit.check()
            edits.append(replace(edit, drawing=_shape(edit, system, crs).wkt) if edit.drawing else edit)
    return edits


def _shape(edit: Edit, system: str | None, crs: str | None) -> Any:
    """One point or one line."""
    with np.errstate(all="ignore"):
        shape = shapely.from_wkt(edit.drawing, on_invalid="ignore")
    if shape is not None and shape.geom_type == "MultiLineString" and len(shape.geoms) > 1:
        shape = shapely.line_merge(shape)
    if shape is not None and shape.geom_type == "LineString" and shape.length == 0:
        shape = shapely.get_point(shape, 0)  # so that one layer of lines can hold every edit
    parts = reprojected(shapely.force_2d(shapely.get_parts(shape)), system, crs)
    if len(parts) != 1 or parts[0].geom_type not in ("Point", "LineString") or not parts[0].is_valid:
        cause = Text("The drawing is neither one point nor one unbroken line on the map.")
        raise refusal(edit, cause, Text("Draw each edit by itself, and check the layer's coordinate system."))
    return parts[0]


def _passed_over(edits: Sequence[Edit]) -> list[Finding]:
    feeders = some(sorted({edit.feeder or "" for edit in edits}))
    return [PASSED_OVER.found(count=len(edits), feeders=feeders)] if edits else []
