"""The feeders of a source as the study's switching leaves them, each built when it is first needed."""

from __future__ import annotations

import tempfile
from collections.abc import Callable, Iterator, Sequence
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
from network.joined.switching import Switching
from network.mapped import MappedFeeder
from network.ties import End, Neighbours

Build = Callable[[FeederTables, ModelSettings], MappedFeeder]


def is_switching(settings: ModelSettings) -> bool:
    return bool(settings.switches.open or settings.switches.close)


class JoinedNetwork:
    """It keeps every feeder that it builds, so a batch makes one for each feeder that it studies."""

    def __init__(
        self,
        tables: Callable[[str], FeederTables],
        index: TieIndex | None,
        settings: ModelSettings,
        build: Build = build_feeder,
    ) -> None:
        """Without an `index`, each feeder stands alone."""
        self.tables, self.index, self._settings, self._build = tables, index, settings, build
        self._feeders: dict[str, MappedFeeder] = {}
        self._switchings: dict[str, Switching] = {}

    def feeder(self, name: str) -> MappedFeeder:
        if name not in self._feeders:
            switching = self._switching(name)
            self._feeders[name] = switching.feeder(name) if switching else self._base(name)
        return self._feeders[name]

    def neighbours(self, name: str) -> Neighbours:
        if self.index is None:
            return Neighbours.alone(self.feeder(name))
        ties = self.index.ties_of(self.index.joined_to(name))
        if switching := self._switching(name):
            ties = [tie for tie in ties if tie.cod_id not in switching.closed] + switching.opened_ties()
        moved = [replace(tie, near=self._now(tie.near), far=self._now(tie.far)) for tie in ties]
        own = tuple(tie.seen_from(name) for tie in moved if name in tie.feeders)
        return Neighbours(own, self.feeder, tuple(self.index.findings.get(name, ())))

    def _now(self, end: End) -> End:
        switching = self._switching(end.feeder)
        return switching.now(end) if switching else end

    def _switching(self, name: str) -> Switching | None:
        if self.index is None or not self.index.is_switched(name):
            return None
        if name not in self._switchings:
            group, index = self.index.joined_to(name), self.index
            feeders = {each: self._base(each) for each in group}
            opened, closed = (
                [each for each in names if each in index.homes] for names in (index.opened, index.closed)
            )
            self._switchings |= dict.fromkeys(group, Switching(feeders, index.ties_of(group), opened, closed))
        return self._switchings[name]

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
) -> Iterator[JoinedNetwork]:
    """These feeders, those that the switching joins to them and, if asked for, the neighbours of all."""
    with tempfile.TemporaryDirectory(prefix="bdgdflow-", ignore_cleanup_errors=True) as folder:
        index = None
        if neighbours or is_switching(settings):
            index = find_ties(source, settings.switches, Path(folder, "ties"))
            feeder_ids = index.needed_for(feeder_ids, neighbours=neighbours)
        split = split_source(source, feeder_ids, Path(folder, "split"))
        yield JoinedNetwork(split.tables, index, settings, build)
