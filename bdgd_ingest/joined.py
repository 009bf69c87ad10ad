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
from bdgd_ingest.split import split_source
from bdgd_ingest.ties.index import TieIndex
from bdgd_ingest.ties.search import find_ties
from network.edit import Edit
from network.joined.group import JoinedFeeders
from network.mapped import MappedFeeder
from network.ties import End, Neighbours

Build = Callable[[FeederTables, ModelSettings], MappedFeeder]
Finish = Callable[[MappedFeeder], MappedFeeder]  # of what the edits and the switching leave


def is_switching(settings: ModelSettings) -> bool:
    return bool(settings.switches.open or settings.switches.close)


def may_move_load(edits: Iterable[Edit]) -> bool:
    """Whether the source must be searched for ties."""
    return any(edit.action == "close" for edit in edits)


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
    ) -> None:
        """Without an `index`, each feeder stands alone. An edit that names no feeder is made on each."""
        self.tables, self._settings, self._build, self._edits = tables, settings, build, tuple(edits)
        self.index = index and index.with_edits(self._edits)
        self._finish = finish
        self._later: tuple[Edit, ...] = ()
        self._bases: dict[str, MappedFeeder] = {}
        self._groups: dict[str, JoinedFeeders] = {}

    def with_edits(self, edits: Iterable[Edit]) -> JoinedNetwork:
        """With these further edits, made after the what-if. The two share the feeders that are built."""
        edited = JoinedNetwork(
            self.tables, self.index, self._settings, self._build, self._edits, self._finish
        )
        edited._later, edited._bases = (*self._later, *edits), self._bases
        edited.index = self.index and self.index.with_edits(edited._later)
        return edited

    def feeder(self, name: str) -> MappedFeeder:
        return self._group(name).feeders[name]

    def neighbours(self, name: str) -> Neighbours:
        if self.index is None:
            return Neighbours.alone(self.feeder(name))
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
        return Neighbours(own, self.feeder, lambda edits: self.with_edits(edits).neighbours(name), findings)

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
        """Before any MV switching. LV switches are set in the building, as a lumped model has none."""
        tables, settings = self.tables(name), self._settings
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
) -> Iterator[JoinedNetwork]:
    """These feeders, those that the switching joins to them and, if asked for, the neighbours of all."""
    with tempfile.TemporaryDirectory(prefix="bdgdflow-", ignore_cleanup_errors=True) as folder:
        index = None
        if neighbours or is_switching(settings) or may_move_load(edits):
            index = find_ties(source, settings.switches, Path(folder, "ties")).with_edits(edits)
            feeder_ids = index.needed_for(feeder_ids, neighbours=neighbours)
        split = split_source(source, feeder_ids, Path(folder, "split"))
        yield JoinedNetwork(split.tables, index, settings, build, edits, finish)
