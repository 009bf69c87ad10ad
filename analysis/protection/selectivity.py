"""Which devices operate for each fault, and how many consumers that cuts off needlessly.

Going upstream from a fault, a device operates unless one nearer has cleared in time:

    a link, if    0.75 × least melting time < the first clearing time
    a relay, if   tripping time − 0.1 s     < the first clearing time

    excess = Σ faults a year × (consumers behind the highest device that operates − behind the nearest)

A fault that nothing clears counts as an interruption of the whole feeder.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from copy import copy
from dataclasses import dataclass

import numpy as np

from analysis.protection.exposure import ZoneFaults
from analysis.protection.limits import Limits
from analysis.protection.relay_curves import Relay, first_to_trip_s
from analysis.protection.tree import DeviceTree
from analysis.protection.zones import Conditions
from network.arrays import BoolArray, FloatArray, IntArray

Setting = str | Relay | None  # a link, a relay's settings, or not known
Setup = Mapping[int, Setting]  # by device number


@dataclass(frozen=True, eq=False)
class Clearing:
    """By case."""

    first_s: FloatArray  # the first clearing time; −∞ where the nearest device has no curve
    opener: IntArray  # the highest device that operates; -1 if nothing clears
    lost: FloatArray  # consumers
    excess: FloatArray  # consumer interruptions a year


@dataclass(frozen=True, eq=False)
class Harm:
    """Arrays are by device, of the faults that it is the first to clear. NaN where none is judged."""

    selective_pct: float
    excess: float
    device_selective_pct: FloatArray
    device_excess: FloatArray
    culprit: dict[int, int]  # the backup whose opening costs most; -1 for faults that nothing clears


class Selectivity:
    def __init__(self, tree: DeviceTree, conditions: Conditions, cases: ZoneFaults, limits: Limits) -> None:
        self.devices, self.cases, self.limits = tree.devices, cases, limits
        self.consumers = conditions.served[[device.node for device in tree.devices]]
        self.everyone = float(conditions.served[0])
        self.unavoidable = self.consumers[cases.zone]
        self._conditions = conditions
        self._nodes = np.array([device.node for device in tree.devices])
        self._ends = np.searchsorted(self._nodes, conditions.feeder.tree.subtree_end[self._nodes])
        self._starts = np.searchsorted(cases.clearer, np.arange(len(tree.devices) + 1)).tolist()
        self._beyond = [
            slice(self._starts[n], self._starts[end]) for n, end in enumerate(self._ends.tolist())
        ]
        # Those whose opening may leave fewer consumers off than it has behind it.
        self._sectionalised = {
            above
            for each in tree.devices
            if not each.interrupts
            for above in (each.relay, each.backup)
            if above is not None
        }
        self._is_leaf = [
            each.kind == "transformer" and len(self.subtree(each.number)) == 1 for each in tree.devices
        ]
        self._leaves = np.flatnonzero(self._is_leaf).tolist()
        self._by_leaves: dict[tuple[Setting, ...], Clearing] = {}
        # Protection on one side of an MV/MV transformer is judged apart from that on the other.
        self.backups: list[list[int]] = []
        for device in tree.devices:
            is_top = device.backup is None or tree.devices[device.backup].kind == "transformer"
            self.backups.append([] if is_top else [device.backup or 0, *self.backups[device.backup or 0]])
        self._top = np.array([(chain or [number])[-1] for number, chain in enumerate(self.backups)])
        self.wait_s = limits.rules.least_wait_s
        self._seen: dict[int, FloatArray] = {}
        self._lost: dict[int, FloatArray] = {}
        self._times: dict[tuple[int, Setting, float], tuple[FloatArray, FloatArray]] = {}
        self._tallies: dict[tuple[object, ...], tuple[float, float]] = {}

    def of(self, tree: DeviceTree) -> Selectivity:
        """For the same devices under another load, which changes no time that is worked out already."""
        loaded = copy(self)
        loaded.devices = tree.devices
        return loaded

    def with_margin(self) -> Selectivity:
        """The same, but a relay counts as tripping wherever it lacks the whole design margin."""
        strict = copy(self)
        strict.wait_s = max(self.wait_s, self.limits.rules.margin_s)
        return strict

    def beyond(self, number: int) -> slice:
        return self._beyond[number]

    def own_count(self, number: int) -> int:
        """How many of the cases beyond a device, the first ones, are in its own zone."""
        return self._starts[number + 1] - self._starts[number]

    def weakest_a(self, number: int) -> float:
        """The lowest current of the faults that are counted in a device's zone."""
        cases = self.cases
        return float(cases.current_a[cases.zone == number].min(initial=np.inf))

    def subtree(self, number: int) -> range:
        return range(number, self._ends[number])

    def seen_a(self, number: int) -> FloatArray:
        """The current in a device for each case beyond it."""
        if number not in self._seen:
            at, cases, boost = self.beyond(number), self.cases, self._conditions.log_boost
            ratio = np.exp(boost[cases.node[at]] - boost[self._nodes[number]])
            is_seen = self._top[cases.clearer[at]] == self._top[number]
            self._seen[number] = cases.current_a[at] * ratio * is_seen
        return self._seen[number]

    def current_ratio(self, far: int, near: int) -> float:
        return self._conditions.current_ratio(self._nodes[far], self._nodes[near])

    def lost(self, number: int) -> FloatArray:
        """The consumers that a device's opening leaves off, for each case beyond it."""
        if number not in self._lost:
            zone = self.cases.zone[self.beyond(number)]
            lost = self._lost[number] = np.full(len(zone), self.consumers[number])
            for other in self.subtree(number) if self.devices[number].has_relay else ():
                if not self.devices[other].interrupts and self.devices[other].relay == number:
                    lost[(zone >= other) & (zone < self._ends[other])] = self.consumers[other]
            own = self.own_count(number)
            lost[:own] = self.consumers[zone[:own]]
        return self._lost[number]

    def times_s(self, number: int, setting: Setting) -> tuple[FloatArray, FloatArray]:
        """For each case beyond a device: by when another must clear to spare it, and when it clears."""
        key = (number, setting, self.wait_s if isinstance(setting, Relay) else 0.0)
        if key not in self._times:
            self._times[key] = self._worked_out(number, setting)
        return self._times[key]

    def _worked_out(self, number: int, setting: Setting) -> tuple[FloatArray, FloatArray]:
        seen_a, rules = self.seen_a(number), self.limits.rules
        if isinstance(setting, Relay) and setting.phase:
            relay, to_earth = setting.at_lock_out(), self.cases.to_earth[self.beyond(number)]
            trips_s = first_to_trip_s(relay.units(earth_fault=False), seen_a)
            trips_s[to_earth] = first_to_trip_s(relay.units(earth_fault=True), seen_a[to_earth])
            return trips_s - self.wait_s, trips_s
        if isinstance(setting, str) and (curve := self.limits.catalogue.links.get(setting)):
            return rules.link_time_ratio * curve.melts_in_s(seen_a), curve.clears_in_s(seen_a)
        unknown_s = np.where(np.arange(len(seen_a)) < self.own_count(number), -np.inf, np.inf)
        return unknown_s, unknown_s

    def clearing(self, setup: Setup, within: int | None = None) -> Clearing:
        """Of all the cases, or of those beyond one device."""
        at = slice(0, self._starts[-1]) if within is None else self.beyond(within)
        # Most devices are transformers, which have no relay, and the same links in nearly every trial.
        if (links := tuple(map(setup.get, self._leaves))) not in self._by_leaves:
            if within is not None:
                return self.through(setup, self._deciding(within), at)
            self._by_leaves[links] = self.through(
                setup, self._leaves, slice(0, self._starts[-1]), settle=False
            )
        others = [number for number in self._deciding(within) if not self._is_leaf[number]]
        return self.through(setup, others, at, start=self._by_leaves[links])

    def _deciding(self, within: int | None) -> Sequence[int]:
        if within is None:
            return range(len(self.devices))[::-1]
        return [*self.subtree(within)[::-1], *self.backups[within]]

    def through(
        self,
        setup: Setup,
        numbers: Iterable[int],
        at: slice,
        settle: bool = True,
        start: Clearing | None = None,
    ) -> Clearing:
        """With these devices alone, taken from the far ends inward, after any that `start` has."""
        count = at.stop - at.start
        first_s = start.first_s[at].copy() if start else np.full(count, np.inf)
        opener = start.opener[at].copy() if start else np.full(count, -1)
        numbers = [number for number in numbers if self.devices[number].interrupts]
        for number in numbers:
            here, its = self._overlap(at, number)
            spared_s, clears_s = self.times_s(number, setup.get(number))
            first_here_s = first_s[here]
            np.putmask(opener[here], spared_s[its] < first_here_s, number)
            np.minimum(first_here_s, clears_s[its], out=first_here_s)
        if settle:
            opener[first_s == np.inf] = -1
        lost = np.append(self.consumers, self.everyone if settle else 0.0)[opener]
        for number in self._sectionalised.intersection(numbers):
            here, its = self._overlap(at, number)
            np.copyto(lost[here], self.lost(number)[its], where=opener[here] == number)
        return Clearing(first_s, opener, lost, self.cases.per_year[at] * (lost - self.unavoidable[at]))

    def _overlap(self, at: slice, number: int) -> tuple[slice, slice]:
        """The cases of `at` that are beyond a device: among the former, and among the latter."""
        beyond = self._beyond[number]
        start, stop = max(at.start, beyond.start), min(at.stop, beyond.stop)
        return slice(start - at.start, stop - at.start), slice(start - beyond.start, stop - beyond.start)

    def excess(self, setup: Setup, within: int | None = None) -> float:
        return self.tally(setup, within)[0]

    def tally(self, setup: Setup, within: int | None = None) -> tuple[float, float]:
        """The excess, and the faults a year that are not cleared by the nearest device alone."""
        key = (within, self.wait_s, *map(setup.get, self._deciding(within)))
        if key not in self._tallies:
            found, at = self.clearing(setup, within), slice(None) if within is None else self.beyond(within)
            not_alone = self.cases.per_year[at] @ (found.opener != self.cases.clearer[at])
            self._tallies[key] = float(found.excess.sum()), float(not_alone)
        return self._tallies[key]

    def harm(self, setup: Setup) -> Harm:
        found, cases, count = self.clearing(setup), self.cases, len(self.devices)
        is_selective: BoolArray = found.opener == cases.clearer
        judged = cases.per_year * (found.first_s > -np.inf)
        faults, selective, excess = (
            np.bincount(cases.clearer, weights, count)
            for weights in (judged, judged * is_selective, found.excess)
        )
        known = np.where(faults > 0, 1.0, np.nan)
        # By the excess or, where no consumer is the worse for it, by the faults.
        wrong = np.flatnonzero(~is_selective & (judged > 0))
        keys, key = np.unique(
            cases.clearer[wrong] * (count + 1) + found.opener[wrong] + 1, return_inverse=True
        )
        rising = keys[np.argsort(np.bincount(key, (found.excess + 1e-6 * judged)[wrong]), kind="stable")]
        return Harm(
            100 * selective.sum() / faults.sum() if faults.any() else np.nan,
            float(excess.sum()) if faults.any() else np.nan,
            100 * selective / (faults * known),
            np.where(faults > 0, excess, np.nan),
            {each // (count + 1): each % (count + 1) - 1 for each in rising.tolist()},
        )
