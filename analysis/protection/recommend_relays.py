"""Settings for reclosers, the feeder breaker and sectionalisers, once the links are chosen."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from analysis.protection import reasons
from analysis.protection.audit import Installed
from analysis.protection.devices import Device, Pair
from analysis.protection.dials import DialRange, Floor, Grading, least_dials
from analysis.protection.fuse_rules import Window
from analysis.protection.limits import Limits
from analysis.protection.pairs import SharedFaults, Span, unit_corners_a
from analysis.protection.relay_curves import Relay, RelayCurve, Unit
from analysis.protection.relay_rules import graded_pickups, instantaneous_a
from analysis.protection.scheme import Scheme, Sectionaliser
from analysis.protection.settings import ProtectionSettings
from network.common.text import Text


def recommend_relays(
    devices: Sequence[Device],
    in_series: Sequence[Pair],
    given: Mapping[int, Installed],
    scheme: Scheme,
    limits: Limits,
) -> dict[int, Relay]:
    """Fills in `scheme`. Returns each relay at the slowest that it could be set, for sizing links under."""
    rules = limits.rules
    relays = {device.number: device for device in devices if device.has_relay}
    timed = [pair for pair in in_series if pair.protected.has_relay and pair.protecting.interrupts]
    ranges = {number: dial_range(given.get(number, Installed()), rules) for number in relays}

    phase_side = _Side(False, relays, timed, ranges, scheme, limits)
    phase, slowest_phase = phase_side.units(
        {number: limits.phase_windows(relay) for number, relay in relays.items()}
    )
    phase_a = {
        number: phase[number].pickup_a if number in phase else limits.phase(relay).low_a
        for number, relay in relays.items()
    }
    earth, slowest_earth = replace(phase_side, is_earth=True).units(
        {number: limits.earth_windows(relay, phase_a[number]) for number, relay in relays.items()}
    )

    for number, device in relays.items():
        units = Relay(phase.get(number), earth.get(number))
        scheme.relays[number] = with_sequence(units, number, devices, limits, rules.fast_trips)
        if math.isnan(device.ampacity_a):
            scheme.explanations[number].append(reasons.AMPACITY_UNKNOWN)
        if number in earth and not device.is_head and earth[number].pickup_a > rules.earth_max_a:
            scheme.explanations[number].append(reasons.EARTH_ALTERNATIVE.format(limit=rules.earth_max_a))
    set_sectionalisers(devices, scheme, rules)
    return {number: Relay(slowest_phase.get(number), slowest_earth.get(number)) for number in relays}


def dial_range(said: Installed, rules: ProtectionSettings) -> DialRange:
    lowest, highest = said.dial_min or rules.dial_min, said.dial_max or rules.dial_max
    if said.dial_min is None:  # then the device's steps count from zero
        step = said.dial_step or lowest
        lowest = min(math.ceil(lowest / step - 1e-9) * step, highest)
    return DialRange(lowest, max(lowest, highest), said.dial_step or rules.dial_step)


@dataclass(frozen=True)
class _Trial:
    """One side's units on one curve."""

    units: dict[int, Unit]
    slowest: dict[int, Unit]
    blocked: list[tuple[Pair, float]]  # the pairs left short, with the dial that each would need

    def shortfall(self) -> tuple[int, int]:
        return sum(pair.protecting.has_relay for pair, _ in self.blocked), len(self.blocked)


@dataclass(frozen=True)
class _Side:
    """All the phase units, or all the earth units.

    Each side is graded alone. That is enough: a relay trips on the first of its units, and each of the
    backup's waits for its counterpart.
    """

    is_earth: bool
    relays: Mapping[int, Device]
    pairs: Sequence[Pair]
    ranges: Mapping[int, DialRange]
    scheme: Scheme
    limits: Limits

    @property
    def name(self) -> Text:
        return reasons.EARTH if self.is_earth else reasons.PHASE

    def span(self, faults: SharedFaults) -> Span:
        return (faults.earth if self.is_earth else None) or faults.all

    def units(self, windows: Mapping[int, list[Window]]) -> tuple[dict[int, Unit], dict[int, Unit]]:
        """The recommended units, and the same at their slowest."""
        pickups_a = self._pickups(windows)
        if not pickups_a:
            return {}, {}
        trials = []
        for name in self.limits.rules.slow_curves:
            trials.append(self._with_dials(pickups_a, self.limits.catalogue.relay_curves[name]))
            if not trials[-1].blocked:
                break
        best = min(trials, key=_Trial.shortfall)
        for pair, dial in best.blocked:
            reason = reasons.DIAL_BLOCKED if math.isfinite(dial) else reasons.PICKUP_BLOCKED
            self.scheme.blocks[pair.protecting.number, pair.protected.number].append(
                reason.format(unit=self.name, name=pair.protected.name, dial=dial)
            )
        return best.units, best.slowest

    def _pickups(self, windows: Mapping[int, list[Window]]) -> dict[int, float]:
        """`windows` holds, for each relay, the one out to the next relays and the one for its own zone."""
        rules, relays = self.limits.rules, self.relays
        wished_a = {
            number: min(
                wide.high_a if wide.low_a <= wide.high_a else wide.low_a,
                rules.earth_max_a if self.is_earth and not relays[number].is_head else math.inf,
            )
            for number, (wide, _) in windows.items()
        }
        backups = {number: relay.relay for number, relay in relays.items() if relay.relay is not None}
        pickups_a = graded_pickups(
            {number: own for number, (_, own) in windows.items()}, wished_a, backups, rules
        )
        for number, (wide, own) in windows.items():
            if number not in pickups_a:
                self.scheme.breaches[number].append(
                    reasons.NO_PICKUP.format(
                        unit=self.name, name=relays[number].name, low=own.low_a, high=own.high_a
                    )
                )
            elif not wide.holds(pickups_a[number]):
                self.scheme.explanations[number].append(reasons.OWN_ZONE_ONLY.format(unit=self.name))
        return pickups_a

    def _instantaneous_a(self, relay: Device) -> float | None:
        if not relay.is_head or not relay.is_bounded:
            return None
        next_a = [
            self.span(pair.faults).high_a * pair.faults.ratio
            if isinstance(pair.faults, SharedFaults)
            else math.inf
            for pair in self.pairs
            if pair.protected is relay and pair.protecting.kind != "transformer"
        ]
        rules = self.limits.rules
        setting_a = instantaneous_a(self.span(relay.faults).high_a, max(next_a, default=0.0), rules)
        return None if setting_a is None else math.ceil(setting_a / rules.pickup_step_a) * rules.pickup_step_a

    def _with_dials(self, pickups_a: Mapping[int, float], curve: RelayCurve) -> _Trial:
        at_one = {
            number: Unit(pickup_a, curve, 1.0, self._instantaneous_a(self.relays[number]))
            for number, pickup_a in pickups_a.items()
        }
        column = {number: position for position, number in enumerate(at_one)}
        margin_s = self.limits.rules.margin_s
        gradings: list[tuple[Pair, Grading]] = []
        floors: list[tuple[Pair, Floor]] = []
        blocked: list[tuple[Pair, float]] = []
        for pair in self.pairs:
            far, near = pair.protecting.number, pair.protected.number
            if near not in at_one or (times := self._shared_times(pair, at_one)) is None:
                continue
            clears_s, waits_s = times
            if not np.isfinite(clears_s).all():
                blocked.append((pair, math.inf))
            elif far in at_one:
                gradings.append((pair, Grading(column[far], column[near], clears_s, waits_s)))
            else:
                floors.append((pair, Floor(column[near], float(((clears_s + margin_s) / waits_s).max()))))

        solved = least_dials(
            [self.ranges[number] for number in at_one],
            [self._time_at_highest_fault_s(number, unit) for number, unit in at_one.items()],
            [grading for _, grading in gradings],
            [floor for _, floor in floors],
            margin_s,
        )
        blocked += [(gradings[position][0], dial) for position, dial in solved.blocked_gradings.items()]
        blocked += [(floors[position][0], dial) for position, dial in solved.blocked_floors.items()]
        units, slowest = (
            {number: replace(unit, dial=dials[column[number]]) for number, unit in at_one.items()}
            for dials in (solved.dials, solved.slowest)
        )
        return _Trial(units, slowest, blocked)

    def _time_at_highest_fault_s(self, number: int, unit: Unit) -> float:
        current_a = self.span(self.relays[number].faults).high_a
        return float(replace(unit, instantaneous_a=None).time_s(max(current_a, 1.1 * unit.pickup_a)))

    def _shared_times(self, pair: Pair, at_one: Mapping[int, Unit]) -> tuple[np.ndarray, np.ndarray] | None:
        """The times of both devices wherever the backup is on its timed curve; None if that is nowhere."""
        far, backup, faults = pair.protecting.number, at_one[pair.protected.number], pair.faults
        link = self.limits.catalogue.links.get(self.scheme.links.get(far, ""))
        if not isinstance(faults, SharedFaults) or (link is None and far not in at_one):
            return None
        corners_a = [current_a / faults.ratio for current_a in unit_corners_a(backup)]
        corners_a += list(link.clearing_a) if link else unit_corners_a(at_one[far])
        current_a = self.span(faults).sweep(corners_a)
        seen_a = current_a * faults.ratio
        timed = (seen_a > backup.pickup_a) & (seen_a < (backup.instantaneous_a or math.inf))
        if not timed.any():
            return None
        clears_s = link.clears_in_s(current_a[timed]) if link else at_one[far].time_s(current_a[timed])
        return clears_s, backup.time_s(seen_a[timed])


def _sectionaliser_depths(devices: Sequence[Device]) -> dict[int, int]:
    """1 for a sectionaliser right behind its recloser, 2 for one behind that, and so on."""
    depths: dict[int, int] = {}
    for device in devices:
        if device.kind == "sectionaliser" and device.above is not None:
            depths[device.number] = depths.get(device.above, 0) + 1
    return depths


def with_sequence(
    relay: Relay, number: int, devices: Sequence[Device], limits: Limits, fast_trips: int
) -> Relay:
    """Its trips to lock-out are the profile's, or as many more as a line recloser's sectionalisers need."""
    rules = limits.rules
    trips = rules.reclosures + 1
    for other, depth in _sectionaliser_depths(devices).items():
        if devices[other].relay == number and not devices[number].is_head:
            counts = fast_trips + 2 if devices[other].has_links_beyond else 1
            trips = min(max(trips, counts + depth), len(rules.reclose_intervals_s) + 1)
    return replace(
        relay,
        fast_curve=limits.catalogue.relay_curves[rules.fast_curve],
        fast_dial=rules.fast_dial,
        fast_trips=fast_trips,
        trips=trips,
        reclose_intervals_s=tuple(rules.reclose_intervals_s[: trips - 1]),
        reset_s=rules.reset_s,
    )


def set_sectionalisers(devices: Sequence[Device], scheme: Scheme, rules: ProtectionSettings) -> None:
    for number, depth in _sectionaliser_depths(devices).items():
        device = devices[number]
        relay = scheme.relays[device.relay] if device.relay is not None else Relay()
        counts = (relay.trips or 0) - depth
        if counts < 1:
            scheme.missing[number] = reasons.NO_COUNTS_LEFT.format(name=device.name)
            scheme.breaches[number].append(scheme.missing[number])
            continue
        phase_a, earth_a = (
            round(rules.sectionaliser_pickup_share * unit.pickup_a, 9) if unit else None
            for unit in (relay.phase, relay.earth)
        )
        scheme.sectionalisers[number] = Sectionaliser(counts, phase_a, earth_a)
