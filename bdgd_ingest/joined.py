"""The feeders of a source as the edits and the switching leave them, each built when it is first needed."""

from __future__ import annotations

import tempfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from bdgd_ingest.build import build_feeder
from bdgd_ingest.schema import FeederTables
from bdgd_ingest.settings import ModelSettings, SwitchSettings
from bdgd_ingest.sources import Source
from bdgd_ingest.substations import find_substations
from bdgd_ingest.ties.index import TieIndex
from bdgd_ingest.ties.search import find_ties
from network.arrays import ComplexArray
from network.common.errors import FeederError
from network.edit import Edit
from network.feeder import Feeder
from network.joined.fed import behind, with_substation
from network.joined.group import JoinedFeeders
from network.mapped import MappedFeeder
from network.substations import Substations, Supply, net_kva
from network.ties import End, Neighbours

Build = Callable[[FeederTables, ModelSettings], MappedFeeder]
Drawn = Callable[[Feeder], ComplexArray]
Finish = Callable[[MappedFeeder], MappedFeeder]  # of what the edits and the switching leave


def is_switching(settings: ModelSettings) -> bool:
    return bool(settings.switches.open or settings.switches.close)


def may_move_load(edits: Iterable[Edit]) -> bool:
    """Whether the source must be searched for ties."""
    return any(edit.action == "close" for edit in edits)


def needed_feeders(
    names: Iterable[str], substations: Substations, ties: TieIndex | None, *, neighbours: bool = False
) -> list[str]:
    """The feeders to read so as to study these."""
    found = ties.needed_for(names, neighbours=neighbours) if ties else list(names)
    while len(more := substations.needed_for(found)) > len(found):
        found = ties.needed_for(more, neighbours=False) if ties else more
    return found


class JoinedNetwork:
    """It keeps every feeder that it builds, so a batch makes one for each feeder that it studies."""

    def __init__(
        self,
        tables: Callable[[str], FeederTables],
        index: TieIndex | None,
        settings: ModelSettings,
        build: Build = build_feeder,
        edits: Iterable[Edit] = (),
        finish: Finish = lambda feeder: feeder,
        drawn_kva: Drawn = net_kva,
    ) -> None:
        """Without an `index`, each feeder stands alone. An edit that names no feeder is made on each."""
        self.tables, self._settings, self._build, self._edits = tables, settings, build, tuple(edits)
        self.index = index and index.with_edits(self._edits)
        self._finish = finish
        self._drawn_kva, self._substations = drawn_kva, Substations()
        self._unfed: dict[str, MappedFeeder] = {}
        self._feeding: set[str] = set()
        self._later: tuple[Edit, ...] = ()
        self._bases: dict[str, MappedFeeder] = {}
        self._groups: dict[str, JoinedFeeders] = {}

    def with_edits(self, edits: Iterable[Edit]) -> JoinedNetwork:
        """With these further edits, made after the what-if. The two share the feeders that are built."""
        edited = JoinedNetwork(
            self.tables, self.index, self._settings, self._build, self._edits, self._finish, self._drawn_kva
        )
        edited._substations, edited._unfed = self._substations, dict(self._unfed)
        edited._later, edited._bases = (*self._later, *edits), self._bases
        edited.index = self.index and self.index.with_edits(edited._later)
        return edited

    def feeder(self, name: str) -> MappedFeeder:
        return self._group(name).feeders[name]

    def supply(self, name: str) -> Supply:
        """The substations of this feeder's source."""
        self._alone(name)
        return Supply(self._substations, self.feeder, self._drawn_kva)

    def neighbours(self, name: str) -> Neighbours:
        if self.index is None:
            return replace(Neighbours.alone(self.feeder(name)), supply=self.supply(name))
        group = self._group(name)

        def now(end: End) -> End:
            """The group's own ends have moved with it. A neighbour is built only if it is switched."""
            index, other = self.index, end.feeder
            stays = other in group.feeders or not (
                index and (index.is_switched(other) or index.joined_to(other)[1:])
            )
            return end if stays else self._group(other).now(end)

        moved = [replace(tie, near=now(tie.near), far=now(tie.far)) for tie in group.ties]
        own = tuple(tie.seen_from(name) for tie in moved if name in tie.feeders)
        findings = tuple(self.index.findings.get(name, ()))
        return Neighbours(
            own,
            self.feeder,
            lambda edits: self.with_edits(edits).neighbours(name),
            findings,
            supply=self.supply(name),
        )

    def _group(self, name: str) -> JoinedFeeders:
        """The edits come first, so that a what-if is made on the edited case."""
        if name not in self._groups:
            index = self.index
            names = index.joined_to(name) if index else (name,)
            self._bases |= {each: self._base(each) for each in names if each not in self._bases}
            group = JoinedFeeders(
                {each: self._bases[each] for each in names},
                index.ties_of(names) if index else (),
                closes_loops=self._settings.network.loops == "closed",
            )
            group.edit(edit for edit in self._edits if edit.feeder in (*names, None))
            if index and index.is_switched(name):
                group.switch(
                    *(
                        [each for each in named if each in index.homes]
                        for named in (index.opened, index.closed)
                    )
                )
            group.edit(edit for edit in self._later if edit.feeder in (*names, None))
            group.feeders = {each: self._finish(feeder) for each, feeder in group.feeders.items()}
            self._groups |= dict.fromkeys(names, group)
        return self._groups[name]

    def _base(self, name: str) -> MappedFeeder:
        """With the load of the substations that it feeds, which switching may then move with their bus."""
        feeder = self._alone(name)
        self._feeding.add(name)
        try:
            for station in self._substations.fed_by(name):
                load = Supply(self._substations, self._beyond, self._drawn_kva).load(station)
                feeder = with_substation(feeder, load, [self._beyond(each) for each in load.drawn_kva])
        finally:
            self._feeding.discard(name)
        return feeder

    def _beyond(self, name: str) -> MappedFeeder:
        """A fed feeder that a closed tie joins to its own supplier is taken as it was before."""
        is_circular = self.index and self._feeding.intersection(self.index.joined_to(name))
        return self._base(name) if is_circular else self.feeder(name)

    def _alone(self, name: str) -> MappedFeeder:
        """On its substation transformer, with nothing of the substations that it feeds."""
        if name not in self._unfed:
            tables = self.tables(name)
            self._substations = index = tables.substations or self._substations
            feeder = self._built(tables)
            found = (
                replace(each, bus=each.bus or feeder.source.bus) for each in index.findings.get(name, ())
            )
            unit = " + ".join(own.units) if (own := index.of(name)) else feeder.substation_transformer
            feeder = replace(
                feeder, substation_transformer=unit or None, findings=(*feeder.findings, *found)
            ).reuse(feeder)
            for station in (each for each in index.above(name) if each.fed_by and name in each.feeders):
                try:
                    supplier = self._alone(str(station.fed_by))
                except FeederError:
                    supplier = None
                feeder = behind(feeder, station, supplier)
            self._unfed[name] = feeder
        return self._unfed[name]

    def _built(self, tables: FeederTables) -> MappedFeeder:
        """Before any MV switching. LV switches are set in the building, as a lumped model has none."""
        settings = self._settings
        if self.index is None or not is_switching(settings):
            return self._build(tables, settings)
        base = self._build(tables, replace(settings, switches=SwitchSettings()))
        own = {*tables["UNSEBT"]["COD_ID"], *tables["UNCRMT"]["COD_ID"]} - set(self.index.homes)
        opened, closed = (
            tuple(filter(own.__contains__, names)) for names in (self.index.opened, self.index.closed)
        )
        if not opened and not closed:
            return base
        feeder = self._build(tables, replace(settings, switches=SwitchSettings(opened, closed)))
        return replace(feeder, base_net_kw=base.net_kw)


@contextmanager
def joined_network(
    source: Source,
    feeder_ids: Sequence[str],
    settings: ModelSettings,
    *,
    neighbours: bool = False,
    build: Build = build_feeder,
    edits: Sequence[Edit] = (),
    finish: Finish = lambda feeder: feeder,
    drawn_kva: Drawn = net_kva,
) -> Iterator[JoinedNetwork]:
    """These feeders, those that switching or substations join to them and, if asked for, their neighbours."""
    with tempfile.TemporaryDirectory(prefix="bdgdflow-", ignore_cleanup_errors=True) as folder:
        index = None
        if neighbours or is_switching(settings) or may_move_load(edits):
            index = find_ties(source, settings.switches, Path(folder, "ties")).with_edits(edits)
        substations = find_substations(source)
        feeder_ids = needed_feeders(feeder_ids, substations, index, neighbours=neighbours)
        split = source.split(feeder_ids, Path(folder, "split"), substations=substations)
        yield JoinedNetwork(split.tables, index, settings, build, edits, finish, drawn_kva)
