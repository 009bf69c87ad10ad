"""The feeders around the requests, with the connections that came earlier."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import replace

import numpy as np

from analysis.flow import FlowSettings
from analysis.hosting.request import Before, Trial
from analysis.hosting.scenario import Connection, Kind, Use, background
from analysis.hosting.settings import HostingSettings
from analysis.plants import PlantSettings
from analysis.voltage_bands import VoltageSettings
from bdgd_ingest.mapped import MappedFeeder
from bdgd_ingest.settings import LoadSettings
from bdgdflow.settings import Settings
from bdgdflow.studies.connection.finding import nowhere
from bdgdflow.studies.hosting.placing import Site, site_on
from bdgdflow.studies.hosting.requests import Request, read_requests
from network.common.findings import short_id
from network.common.text import Text
from network.ties import Neighbours


class Grid:
    def __init__(
        self,
        feeder: Callable[[str], MappedFeeder],
        siblings: Mapping[str, Sequence[str]],
        neighbours: Callable[[str], AbstractContextManager[Neighbours]],
        settings: Settings,
    ) -> None:
        """`siblings` has every feeder that can be built, with the others of its substation."""
        self.feeder, self._siblings, self.neighbours, self.settings = feeder, siblings, neighbours, settings
        self.rules, self.plants = settings.group(HostingSettings), settings.group(PlantSettings)
        self._signed = read_requests(self.rules.signed) if self.rules.signed else []
        self.misnamed: list[str] = []  # signed connections whose place the source does not have
        self._granted: list[Request] = []
        self._before: dict[tuple[str, str], Before] = {}

    def site(self, request: Request, names: Sequence[str]) -> Site:
        """On one of these feeders. Raises InputError if it is on none, or could be on several."""
        anywhere = replace(request, feeder=None)
        sites = [site for name in names if (site := site_on(self.feeder(name), anywhere, self.rules.reach_m))]
        sites.sort(key=lambda site: site.distance_m)
        if not sites or sites[0].distance_m > self.rules.reach_m:
            raise nowhere(request, sites[0].distance_m if sites else np.inf, self.rules.reach_m)
        if request.at is None and sites[1:]:
            cause = Text('"{name}" is on more than one feeder: {feeders}.').format(
                name=short_id(request.pac or request.consumer),
                feeders=", ".join(each.feeder.name for each in sites),
            )
            raise request.refusal(cause, Text("Give the feeder too."))
        sites[0].connection(request, self.use(request.kind, sites[0].feeder))
        return sites[0]

    def use(self, kind: Kind, feeder: MappedFeeder) -> Use:
        if kind == "plant":
            return Use.plant(feeder, self.rules)
        return Use.load(self.settings.group(LoadSettings).power_factor)

    def grant(self, request: Request, site: Site, kw: float) -> None:
        """Later requests find this one built."""
        self._before.clear()
        self._signed = [each for each in self._signed if not each.is_same(request)]
        if kw > 0:
            self._granted.append(
                replace(request, kw=kw, at=None, consumer=None, pac=site.pac, feeder=site.feeder.name)
            )

    def signed(self, feeder: MappedFeeder, request: Request) -> list[Connection]:
        """Those of the table that were filed no later than the request."""
        in_line = [
            each
            for each in self._signed
            if not each.is_same(request) and not (each.filed and request.filed and each.filed > request.filed)
        ]
        return self._placed(feeder, in_line, request.kind)

    def granted(self, feeder: MappedFeeder, request: Request) -> list[Connection]:
        return self._placed(feeder, self._granted, request.kind)

    def background(self, feeder: MappedFeeder, request: Request) -> MappedFeeder:
        earlier = [*self.signed(feeder, request), *self.granted(feeder, request)]
        return background(feeder, request.kind, self.plants, earlier)

    def on_same_transformer(self, feeder: MappedFeeder) -> list[MappedFeeder]:
        others = map(self.feeder, self._siblings.get(feeder.name, ()))
        return [each for each in others if each.substation_transformer == feeder.substation_transformer]

    def before(
        self, feeder: MappedFeeder, request: Request, switched: Mapping[str, MappedFeeder] | None = None
    ) -> Before:
        """`switched` has the backgrounds that a load transfer changes."""

        def year_of(each: MappedFeeder) -> MappedFeeder:
            return (switched or {}).get(each.name) or self.background(each, request)

        key = (feeder.name, request.id)
        if switched or key not in self._before:
            self._before.clear()  # one at a time, as each holds a year
            others = self.on_same_transformer(feeder) if request.kind == "plant" else []
            others_kw = np.sum([year_of(each).net_kw for each in others], axis=0) if others else None
            groups = (self.settings.group(FlowSettings), self.settings.group(VoltageSettings))
            use, before_queue = self.use(request.kind, feeder), None
            if not switched and self.granted(feeder, request):
                before_queue = background(feeder, request.kind, self.plants, self.signed(feeder, request))
            found = Before(year_of(feeder), use, self.rules, *groups, others_kw, before_queue)
            if switched:
                return found
            self._before[key] = found
        return self._before[key]

    def trial(
        self, request: Request, site: Site, switched: Mapping[str, MappedFeeder] | None = None
    ) -> Trial | None:
        """None in an LV circuit that collapses by itself."""
        before = self.before(site.feeder, request, switched)
        return Trial(before, site.connection(request, before.use)) if before.is_sound(site.node) else None

    def _placed(self, feeder: MappedFeeder, requests: Sequence[Request], kind: Kind) -> list[Connection]:
        use, placed = self.use(kind, feeder), []
        for each in requests:
            site = site_on(feeder, each, self.rules.reach_m) if each.kind == kind else None
            if site and not site.distance_m > self.rules.reach_m:
                placed.append(site.connection(each, use))
        return placed
