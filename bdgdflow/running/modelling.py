"""The one route from a source to a feeder that is ready to study: build, allocate, grow, edit, switch."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import partial

from analysis.flow import FlowSettings
from analysis.openings import with_loops_opened
from analysis.plants import PlantSettings
from analysis.substations import drawn_kva
from bdgd_ingest.joined import JoinedNetwork, joined_network
from bdgd_ingest.schema import FeederTables
from bdgd_ingest.settings import ModelSettings, SwitchSettings
from bdgd_ingest.sources import Source
from bdgd_ingest.ties.index import TieIndex
from bdgdflow.measurements.model import Allocated, allocated_model
from bdgdflow.settings import Settings
from network.arrays import ComplexArray
from network.edits import Edit, apply
from network.feeder import Feeder
from network.growth import GrowthSettings, grown
from network.joined.fed import held_fixed, with_substation
from network.mapped import MappedFeeder
from network.substations import Supply


@dataclass
class Modeller:
    """Load is allocated before it grows or moves, as the meters read it."""

    settings: Settings
    edits: Sequence[Edit] = ()  # of every feeder and year
    keep: int = 0  # feeders, the last used: a worker's next one is often a neighbour, or has the same ones
    allocated: dict[str, Allocated] = field(default_factory=dict)  # by feeder
    _kept: dict[tuple[str, SwitchSettings], MappedFeeder] = field(default_factory=dict)
    _read: Callable[[str], FeederTables] | None = None

    @property
    def due(self) -> list[Edit]:
        """The edits whose year has come."""
        return [edit for edit in self.edits if (edit.year or 0) <= self.settings.group(GrowthSettings).years]

    def in_case(self, edits: Sequence[Edit], years: int) -> Modeller:
        """With other edits, in another year."""
        groups = {**self.settings.groups, "growth": replace(self.settings.group(GrowthSettings), years=years)}
        return Modeller(replace(self.settings, groups=groups), edits)

    def as_filed(self) -> Modeller:
        """Without edits, growth or switching."""
        growth, switches = self.settings.group(GrowthSettings), self.settings.model.switches
        if not (self.edits or growth.years or switches.open or switches.close):
            return self
        filed = {"growth": replace(growth, years=0), "switches": replace(switches, open=(), close=())}
        return Modeller(replace(self.settings, groups={**self.settings.groups, **filed}))

    @contextmanager
    def opened(
        self, source: Source, feeder_ids: Sequence[str], *, neighbours: bool = False
    ) -> Iterator[JoinedNetwork]:
        """These feeders of a source, and those that they need."""
        model = self.settings.model
        with joined_network(
            source,
            feeder_ids,
            model,
            neighbours=neighbours,
            build=self._base,
            edits=self.due,
            finish=with_loops_opened,
            drawn_kva=self._drawn_kva,
        ) as network:
            self._read = network.tables
            yield network

    def network(self, tables: Callable[[str], FeederTables], ties: TieIndex | None) -> JoinedNetwork:
        """The same for a source that is already split."""
        self._read = tables
        return JoinedNetwork(
            tables, ties, self.settings.model, self._base, self.due, with_loops_opened, self._drawn_kva
        )

    def ready(self, feeder: Feeder) -> MappedFeeder:
        """The same for a feeder that is already built."""
        return with_loops_opened(apply(self._grown(MappedFeeder.of(feeder), self.settings), self.due))

    def _drawn_kva(self, feeder: Feeder) -> ComplexArray:
        return drawn_kva(feeder, self.settings.group(FlowSettings))

    def _base(self, tables: FeederTables, model: ModelSettings) -> MappedFeeder:
        key = (tables.feeder_id, model.switches)
        if (feeder := self._kept.pop(key, None)) is None:
            settings = replace(self.settings, groups={**self.settings.groups, "switches": model.switches})
            feeder = self._grown(tables, settings)
        self._kept[key] = feeder
        if len(self._kept) > self.keep:
            del self._kept[next(iter(self._kept))]
        return feeder

    def _metered(self, source: FeederTables | MappedFeeder, feeder: MappedFeeder) -> MappedFeeder:
        """A meter at its head also reads the substations that it feeds."""
        if not (isinstance(source, FeederTables) and source.substations and (read := self._read)):
            return feeder

        def beyond(name: str) -> MappedFeeder:
            metered = partial(self._metered, tables := read(name))
            return metered(allocated_model(tables, self.as_filed().settings, metered)[0])

        for station in source.substations.fed_by(feeder.name):
            load = Supply(source.substations, beyond, self._drawn_kva).load(station)
            feeder = held_fixed(with_substation(feeder, load, []))
        return feeder

    def _grown(self, source: FeederTables | MappedFeeder, settings: Settings) -> MappedFeeder:
        feeder, allocated = allocated_model(source, settings, partial(self._metered, source))
        self.allocated[feeder.name] = allocated
        catalogue = replace(feeder.catalogue, yield_kwh_per_kw=settings.group(PlantSettings).yield_kwh_per_kw)
        return grown(replace(feeder, catalogue=catalogue).reuse(feeder), settings.group(GrowthSettings))
