"""A feeder's new reclosers, fuses and remote control, each weighed on the network that the others leave.

Protection is set on every trial network. It gives each new fuse its link, says which reclosers get a fast
trip, and refuses a device that it cannot make selective. The search ends when nothing more is worth its
price, so a network that has these devices asks for no others.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from itertools import islice
from typing import Literal

import numpy as np

from analysis.continuity.feeder import Reduced, with_fast_trips
from analysis.continuity.outages import Kind, Layout, Rates
from analysis.continuity.placement import Change, in_order_of_saving, place_reclosers, remote_control_options
from analysis.continuity.settings import ContinuitySettings
from analysis.protection.advice import Advice, is_complete
from analysis.protection.study import Protection
from analysis.protection.works import device_id
from analysis.works.prices import Prices
from network.arrays import FloatArray
from network.edits import Edit

Verdict = Literal["recommended", "fuse_will_do", "too_costly"]
Protect = Callable[[Sequence[Edit]], Protection]  # protection, as it would be set after these edits
Saving = tuple[Change, FloatArray]  # with the consumers' exposure that it removes

# By kind of change: its kind of work, which is also its item in the price list, and its edit's action.
WORK_KINDS = {
    "recloser": "recloser",
    "fuse": "fuse",
    "remote_switch": "remote_control",
    "remote_tie": "remote_control",
}
_ACTIONS = {"recloser": "new_recloser", "fuse": "new_fuse", "remote_control": "remote"}
_NEARLY_AS_MUCH = 0.9
_LEAST_SELECTIVE_PCT = 99.0  # of the faults in a new device's zone, which it must clear alone
_MOST_REFUSALS = 12


@dataclass(frozen=True, eq=False)
class Proposal:
    change: Change
    verdict: Verdict
    edit: Edit
    cost: float
    saved: FloatArray  # the consumers' exposure that it removes, given the recommended ones before it
    fuse_node: int | None = None  # of the layout: the fuse that will do


def proposals(
    network: Reduced, protect: Protect, rates: Rates, settings: ContinuitySettings, prices: Prices
) -> list[Proposal]:
    """The recommended ones in the order of their savings, then the best of those that were declined."""
    search = _Search(network, protect, rates, settings, prices)
    while search.add_reclosers() or search.add(search.best_fuses()) or search.add(search.best_remote()):
        pass
    return list(search.listed())


class _Search:
    def __init__(
        self, network: Reduced, protect: Protect, rates: Rates, settings: ContinuitySettings, prices: Prices
    ) -> None:
        self.network, self.protect, self.rates = network, protect, rates
        self.settings, self.prices = settings, prices
        self.made: list[Change] = []
        self.links: dict[int, str] = {}  # by node
        self.refused: set[Change] = set()
        self.refusals = 0
        self.declined: dict[str, list[Proposal]] = {}  # by kind of work
        self.before = self.protection = protect([])
        self.bare = self.layout = self._with_fast_trips()  # without the changes, and with them

    def edit(self, change: Change) -> Edit:
        network = self.network
        name = network.tie_names[change.tie] if change.kind == "remote_tie" else network.names[change.node][0]
        link = self.links[change.node] if change.kind == "fuse" else None
        is_span = change.kind != "remote_tie" and network.names[change.node][1] == "line"
        layer = network.layer_of("lines" if is_span else "switches", name)
        return Edit(_ACTIONS[WORK_KINDS[change.kind]], cod_id=name, value=link, layer=layer)

    def add_reclosers(self) -> bool:
        layout, network = self.layout, self.network
        backup = layout.zone[layout.tree.parent]
        allowed = network.is_own & network.can_fit & (layout.kind[backup] != Kind.FUSE)
        allowed[[each.node for each in self.made]] = False
        refused = [each.node for each in self.refused if each.kind == "recloser"]
        allowed &= ~np.isin(layout.section, layout.section[refused])

        def can_set(node: int) -> bool:
            return self.before.can_set_recloser(int(network.node[node]))

        # The best place for one is not among the best places for two, so a set is never just cut short.
        for count in range(self._room("recloser", self.settings.max_reclosers), 0, -1):
            nodes = place_reclosers(layout, self.rates, allowed, count, can_set)
            if len(best := self._best([Change("recloser", node) for node in nodes], count)) == len(nodes):
                return self.add(best)
        return False

    def best_fuses(self) -> list[Saving]:
        network, names = self.network, self.protection.conditions.feeder.buses["name"]
        taken = {each.node for each in self.made}
        options = []
        for lateral in self.protection.fuse_places:
            node = int(network.position[network.feeder.node(names.iat[lateral.node])])
            # A link that is chosen for the lateral's own load would blow under a transfer through it.
            if (
                network.is_own[node]
                and network.can_fit[node]
                and node not in taken | network.toward_neighbour
            ):
                self.links[node] = lateral.link
                options.append(Change("fuse", node))
        return self._best(options, self._room("fuse", self.settings.max_fuses))

    def best_remote(self) -> list[Saving]:
        network, taken = self.network, {each.node for each in self.made if each.kind != "remote_tie"}
        options = [
            each
            for each in remote_control_options(self.layout)
            if (
                network.is_free("switches", network.tie_names[each.tie])
                if each.kind == "remote_tie"
                else network.is_own[each.node]
                and each.node not in taken
                and network.is_free("switches", network.names[each.node][0])
            )
        ]
        return self._best(options, self._room("remote_control", self.settings.max_remote_switches))

    def add(self, best: Sequence[Saving]) -> bool:
        """Make those that are worth their price. False if there is none."""
        judged = [self._judged(*each) for each in best]
        if declined := [each for each in judged if each.verdict != "recommended"]:
            self.declined.setdefault(WORK_KINDS[declined[0].change.kind], declined)
        worth = [each.change for each in judged if each.verdict == "recommended"]
        self.made += worth
        if any(each.kind in ("recloser", "fuse") for each in worth):
            self._set_protection()
        self.layout = reduce(lambda layout, change: change.made(layout), self.made, self.bare)
        return bool(worth)

    def listed(self) -> Iterator[Proposal]:
        layout = self.bare
        for change in self.made:
            before, layout = layout, change.made(layout)
            saved = before.consumer_exposure() - layout.consumer_exposure()
            yield Proposal(change, "recommended", self.edit(change), self._price(change), saved)
        fuses = {each.node for each in self.made if each.kind == "fuse"}
        taken = {each.node for each in self.made}
        for each in (each for declined in self.declined.values() for each in declined):
            if each.fuse_node in fuses if each.verdict == "fuse_will_do" else each.change.node not in taken:
                yield each

    def _room(self, kind: str, most: int) -> int:
        """The case's own edits count too."""
        if kind != "remote_control" and self.refusals >= _MOST_REFUSALS:
            return 0
        given = Counter(each.action for each in self.network.feeder.edits)[_ACTIONS[kind]]
        return max(most - given - sum(WORK_KINDS[each.kind] == kind for each in self.made), 0)

    def _best(self, options: Sequence[Change], most: int) -> list[Saving]:
        least_h = self.settings.least_saving_pct / 100 * self._hours(self.layout.consumer_exposure())
        allowed = [each for each in options if each not in self.refused]
        return list(islice(in_order_of_saving(self.layout, allowed, self.rates, least_h), most))

    def _hours(self, exposure: FloatArray) -> float:
        return float(exposure @ self.rates.hours)

    def _price(self, change: Change) -> float:
        return self.prices.of(WORK_KINDS[change.kind])

    def _pays(self, change: Change, saved: FloatArray) -> bool:
        return self._price(change) <= self.settings.max_investment_per_h * self._hours(saved)

    def _judged(self, change: Change, saved: FloatArray) -> Proposal:
        verdict: Verdict = "recommended" if self._pays(change, saved) else "too_costly"
        proposal = Proposal(change, verdict, self.edit(change), self._price(change), saved)
        for fuse, by_fuse in self.best_fuses() if change.kind == "recloser" else ():
            is_above = fuse.node <= change.node < self.layout.tree.subtree_end[fuse.node]
            does_as_much = self._hours(by_fuse) >= _NEARLY_AS_MUCH * self._hours(saved)
            if is_above and does_as_much and self._pays(fuse, by_fuse):
                return replace(proposal, verdict="fuse_will_do", fuse_node=fuse.node)
        return proposal

    def _devices(self) -> dict[str, Change]:
        """The new reclosers and fuses, by the names that they will have."""
        made = [each for each in self.made if each.kind in ("recloser", "fuse")]
        return {str(device_id(self.edit(each), self.network.feeder)): each for each in made}

    def _set_protection(self) -> None:
        """Until it accepts every new device, and keeps every new link."""
        relinked: set[Change] = set()
        while True:
            devices = self._devices()
            self.protection = self.protect([self.edit(each) for each in devices.values()])
            advice = self.protection.advice
            numbers = {each.name: each.number for each in self.protection.tree.devices}
            refused, links = set(), {}
            for name, change in devices.items():
                link = advice.scheme.links.get(number := numbers.get(name, -1))
                is_other = change.kind == "fuse" and link != self.links[change.node]
                if link and is_other and change not in relinked:
                    links[change.node] = link
                    relinked.add(change)
                elif is_other or not _is_accepted(number, advice):
                    refused.add(change)
            refused |= self._blamed_for_grading(devices)
            if not refused and not links:
                break
            self.links |= links
            self.refused |= refused
            self.refusals += bool(refused)
            self.made = [each for each in self.made if each not in refused]
        self.bare = self._with_fast_trips()

    def _blamed_for_grading(self, devices: Mapping[str, Change]) -> set[Change]:
        """The last new recloser in series with a relay that has lost its margin from the one above."""
        already = {pair.protecting.name for pair in self.before.ungraded_relays()}
        tree, measure = self.protection.tree, self.protection.measure
        for far in (pair.protecting for pair in self.protection.ungraded_relays()):
            in_series = {tree.devices[each].name for each in (far.number, *measure.backups[far.number])}
            if far.name not in already and (new := [each for each in devices if each in in_series]):
                return {devices[new[-1]]}
        return set()

    def _with_fast_trips(self) -> Layout:
        network, devices = self.network, self.protection.tree.devices
        nodes = {each.name: int(network.position[each.node]) for each in network.devices}
        nodes |= {name: change.node for name, change in self._devices().items()}
        relays = {nodes[devices[n].name]: each for n, each in self.protection.advice.scheme.relays.items()}
        return with_fast_trips(network, relays, self.settings.fuse_saving).layout


def _is_accepted(number: int, advice: Advice) -> bool:
    """It has a link that keeps every limit, or whole settings, and clears its zone's faults alone."""
    scheme = advice.scheme
    if number in scheme.relays:
        is_set = is_complete(scheme.relays[number])
    else:
        is_set = number in scheme.links and not scheme.breaches.get(number)
    return is_set and not advice.recommended.device_selective_pct[number] < _LEAST_SELECTIVE_PCT
