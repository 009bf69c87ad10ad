"""The feeders around the requests, with the connections that came earlier."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace

from analysis.connection.request import ConnectionPoint, Request
from analysis.connection.trial import BaseYear, Trial
from analysis.faults import FaultSettings
from analysis.flow import FlowSettings
from analysis.hosting.scenario import Kind, Profile, background
from analysis.hosting.settings import HostingSettings
from analysis.infeed import InfeedSettings
from analysis.plants import PlantSettings
from analysis.substations import upstream_of
from analysis.switching import SwitchingSettings
from analysis.voltage_bands import VoltageSettings
from network.edits.demand import Customer
from network.mapped import MappedFeeder
from network.substations import Supply
from network.ties import Neighbours


@dataclass(frozen=True)
class Rules:
    hosting: HostingSettings
    plants: PlantSettings
    flow: FlowSettings
    bands: VoltageSettings
    faults: FaultSettings
    infeed: InfeedSettings
    switching: SwitchingSettings
    power_factor: float  # of a new load


class Grid:
    def __init__(
        self,
        feeder: Callable[[str], MappedFeeder],
        siblings: Mapping[str, Sequence[str]],
        neighbours: Callable[[str], AbstractContextManager[Neighbours]],
        locate: Callable[[MappedFeeder, Request], ConnectionPoint | None],
        signed_near: Callable[[MappedFeeder], Sequence[Request]],
        rules: Rules,
        supply: Callable[[str], Supply] = lambda _: Supply(),
    ) -> None:
        """`siblings` has every feeder that can be built, with the others of its substation."""
        self.feeder, self.siblings, self.neighbours, self.rules = feeder, siblings, neighbours, rules
        self._locate, self._signed_near, self._supply = locate, signed_near, supply
        self._answered: list[Request] = []
        self._granted: list[Request] = []
        self._base_years: dict[tuple[str, str], BaseYear] = {}

    def profile(self, kind: Kind, feeder: MappedFeeder) -> Profile:
        if kind == "plant":
            return Profile.plant(feeder, self.rules.hosting)
        return Profile.load(self.rules.power_factor)

    def grant(self, request: Request, point: ConnectionPoint, kw: float) -> None:
        """Later requests find this one built."""
        self._base_years.clear()
        self._answered.append(request)
        if kw > 0:
            self._granted.append(
                replace(request, kw=kw, at=None, consumer=None, pac=point.pac, feeder=point.feeder.name)
            )

    def signed(self, feeder: MappedFeeder, request: Request) -> list[Customer]:
        """Those of the table that were filed no later than the request."""
        in_line = [
            each
            for each in self._signed_near(feeder)
            if not any(map(each.is_same, (request, *self._answered)))
            and not (each.filed and request.filed and each.filed > request.filed)
        ]
        return self._connections(feeder, in_line, request.kind)

    def granted(self, feeder: MappedFeeder, request: Request) -> list[Customer]:
        return self._connections(feeder, self._granted, request.kind)

    def background(self, feeder: MappedFeeder, request: Request) -> MappedFeeder:
        earlier = [*self.signed(feeder, request), *self.granted(feeder, request)]
        return background(feeder, request.kind, self.rules.plants, earlier)

    def base_year(
        self, feeder: MappedFeeder, request: Request, switched: Mapping[str, MappedFeeder] | None = None
    ) -> BaseYear:
        """`switched` has the backgrounds that a load transfer changes."""

        def year_of(each: MappedFeeder) -> MappedFeeder:
            return (switched or {}).get(each.name) or self.background(each, request)

        key = (feeder.name, request.id)
        if switched or key not in self._base_years:
            self._base_years.clear()  # one at a time, as each holds a year
            upstream = upstream_of(
                self._supply(feeder.name),
                feeder.name,
                lambda each: year_of(MappedFeeder.of(each)),
                lambda each: background(each, request.kind, self.rules.plants, []),
            )
            groups = (self.rules.hosting, self.rules.flow, self.rules.bands)
            profile, before_queue = self.profile(request.kind, feeder), None
            if not switched and self.granted(feeder, request):
                before_queue = background(
                    feeder, request.kind, self.rules.plants, self.signed(feeder, request)
                )
            found = BaseYear(year_of(feeder), profile, *groups, upstream, before_queue)
            if switched:
                return found
            self._base_years[key] = found
        return self._base_years[key]

    def trial(
        self, request: Request, point: ConnectionPoint, switched: Mapping[str, MappedFeeder] | None = None
    ) -> Trial | None:
        """None in an LV circuit that collapses by itself."""
        base = self.base_year(point.feeder, request, switched)
        return Trial(base, point.connection(request, base.profile)) if base.is_sound(point.node) else None

    def _connections(self, feeder: MappedFeeder, requests: Sequence[Request], kind: Kind) -> list[Customer]:
        points = ((each, self._locate(feeder, each)) for each in requests if each.kind == kind)
        profile = self.profile(kind, feeder)
        return [point.connection(each, profile) for each, point in points if point]
