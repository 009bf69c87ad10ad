"""Relay settings around the links: pick-ups from the load, and dials in two passes.

Outward from the source each dial is first the slowest that the time limits, the conductors and the relay
upstream allow, which leaves the links most room. Once they are chosen it comes down, inward, as far as it
can and still wait for every device that it waited for.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from analysis.protection import reasons
from analysis.protection.audit import Installed
from analysis.protection.devices import Device
from analysis.protection.fuse_rules import INRUSH_S, Window
from analysis.protection.pairs import unit_corners_a
from analysis.protection.recommend_relays import dial_range
from analysis.protection.relay_curves import (
    INSTANTANEOUS_S,
    STANDARD_CURVES,
    Relay,
    RelayCurve,
    Unit,
    first_to_trip_s,
)
from analysis.protection.relay_rules import graded_pickups, instantaneous_a
from analysis.protection.safety import Safety
from analysis.protection.selectivity import Selectivity, Setup
from network.arrays import FloatArray
from network.common.text import Text

_SENSITIVE_STEP_S = 1.0


class RelaySetter:
    """`held` relays keep their settings. `links` holds those that the pick-ups must leave room for."""

    def __init__(
        self,
        measure: Selectivity,
        safety: Safety,
        given: Mapping[int, Installed],
        held: Mapping[int, Relay],
        links: Setup,
    ) -> None:
        self.measure, self.safety, self.held, self.limits = measure, safety, held, measure.limits
        self.rules = rules = measure.limits.rules
        self.relays = {device.number: device for device in measure.devices if device.has_relay}
        self.ranges = {number: dial_range(given.get(number, Installed()), rules) for number in self.relays}
        self.unset: dict[int, list[Text]] = defaultdict(list)
        self.bases: dict[int, list[Text]] = {}  # what a pick-up rests on, where that is not the load
        self.phase_a = self._phase_pickups_a(links)
        self.earth_a = self._earth_pickups_a()
        self.sensitive = self._sensitive_units()

    def _phase_pickups_a(self, links: Setup) -> dict[int, float]:
        rules, curves = self.rules, self.limits.catalogue.links
        room = max(rules.load_factor * rules.transfer_factor, rules.cold_load_factor)
        links_a = dict.fromkeys(self.relays, rules.min_pickup_a)
        for device in self.measure.devices:
            if device.backup in links_a and (curve := curves.get(str(links.get(device.number)))):
                links_a[device.backup] = max(links_a[device.backup], curve.clearing_a[0])
        wished_a = {
            number: max(
                room * relay.load_a, room * relay.unbalance_a / rules.earth_share_of_phase, links_a[number]
            )
            for number, relay in self.relays.items()
        }
        windows = {}
        for number, relay in reversed(self.relays.items()):
            wide, own = self.limits.phase_windows(replace(relay, ampacity_a=math.nan))
            ampacity_a = relay.ampacity_a if relay.ampacity_a >= own.low_a else math.inf
            windows[number] = Window(own.low_a, min(own.high_a, ampacity_a))
            wished_a[number] = min(
                self._rounded_up(wished_a[number]), max(wide.high_a, wide.low_a), ampacity_a
            )
            if relay.relay is not None:
                wished_a[relay.relay] = max(wished_a[relay.relay], wished_a[number] / rules.pickup_grading)
        pickups_a = self._graded(reasons.PHASE, windows, wished_a)
        for number, pickup_a in pickups_a.items():
            relay = self.relays[number]
            if pickup_a < room * relay.load_a:
                self.bases[number] = [reasons.PICKUP_HELD_DOWN.format(multiple=pickup_a / relay.load_a)]
            elif pickup_a > max(self._rounded_up(room * relay.load_a), rules.min_pickup_a):
                self.bases[number] = [reasons.PICKUP_RAISED]
        return pickups_a

    def _earth_pickups_a(self) -> dict[int, float]:
        rules, windows, wished_a = self.rules, {}, {}
        for number, relay in self.relays.items():
            phase_a = self.phase_a.get(number, self.limits.phase(relay).low_a)
            wide, windows[number] = self.limits.earth_windows(relay, phase_a)
            usual_a = max(rules.earth_max_a, rules.load_factor * relay.unbalance_a)
            wished_a[number] = min(max(wide.high_a, wide.low_a), math.inf if relay.is_head else usual_a)
        return self._graded(reasons.EARTH, windows, wished_a, is_earth=True)

    def _graded(
        self, side: Text, windows: dict[int, Window], wished_a: dict[int, float], is_earth: bool = False
    ) -> dict[int, float]:
        for number, relay in self.held.items():
            if unit := relay.earth if is_earth else relay.phase:
                wished_a[number] = self._rounded_up(unit.pickup_a)
                windows[number] = Window(wished_a[number], wished_a[number])
        backups = {number: relay.relay for number, relay in self.relays.items() if relay.relay is not None}
        pickups_a = graded_pickups(windows, wished_a, backups, self.rules)
        for number, window in windows.items():
            if number not in pickups_a and number not in self.held:
                name = self.relays[number].name
                self.unset[number].append(
                    reasons.NO_PICKUP.format(unit=side, name=name, low=window.low_a, high=window.high_a)
                )
        return pickups_a

    def _rounded_up(self, current_a: float) -> float:
        return round(math.ceil(current_a / self.rules.pickup_step_a - 1e-9) * self.rules.pickup_step_a, 9)

    def _sensitive_units(self) -> dict[int, Unit]:
        """Above the load's residual current, and a step faster at each relay, but never the first to trip."""
        rules, units = self.rules, {}
        time_s: dict[int | None, float] = {None: rules.sensitive_earth_s + _SENSITIVE_STEP_S}
        for number, relay in self.relays.items():
            time_s[number] = time_s[relay.relay] - _SENSITIVE_STEP_S
            if number in self.held and (unit := self.held[number].sensitive):
                time_s[number] = unit.dial
            residual_a = rules.load_factor * rules.transfer_factor * relay.unbalance_a
            pickup_a = self._rounded_up(max(rules.sensitive_earth_a, residual_a))
            is_useful = rules.sensitive_earth_a > 0 and pickup_a < self.earth_a.get(number, 0)
            if is_useful and time_s[number] > rules.max_clearing_s:
                units[number] = Unit(pickup_a, STANDARD_CURVES["definite_time"], time_s[number])
        return units

    def slowest(self, curves: tuple[RelayCurve, RelayCurve], clearing_s: float) -> dict[int, Relay]:
        """`curves` are those of the phase units and of the earth units."""
        relays: dict[int, Relay] = {}
        for number, device in self.relays.items():
            relay = Relay(sensitive=self.sensitive.get(number))
            backup = relays[device.relay].at_lock_out() if device.relay is not None else Relay()
            for side, pickups_a, curve in zip(
                ("phase", "earth"), (self.phase_a, self.earth_a), curves, strict=True
            ):
                if number in pickups_a and number not in self.held:
                    is_earth = side == "earth"
                    unit = Unit(pickups_a[number], curve, 1.0, self._instantaneous_a(device, is_earth))
                    most = self._most_dial(device, unit, is_earth, relay, backup, clearing_s)
                    relay = _with_unit(relay, is_earth, replace(unit, dial=self.ranges[number].under(most)))
            relays[number] = self.held.get(number, relay)
        return relays

    def _instantaneous_a(self, device: Device, is_earth: bool) -> float | None:
        """At the head alone, and short of every other device."""
        if not device.is_head or not device.is_bounded:
            return None
        highest_a = [
            ((each.relay_faults.earth if is_earth else None) or each.faults.all).high_a
            for each in self.measure.devices
            if each is device or each.above == device.number
        ]
        next_a = max([self.safety.inrush_a[device.number], *highest_a[1:]])
        setting_a = instantaneous_a(highest_a[0], next_a, self.rules)
        is_reached = setting_a and setting_a * self.rules.safety_factor <= highest_a[0]
        return self._rounded_up(setting_a) if setting_a and is_reached else None

    def _most_dial(
        self, device: Device, unit: Unit, is_earth: bool, others: Relay, backup: Relay, clearing_s: float
    ) -> float:
        """`unit` is at dial 1. `others` holds the relay's units that are set already."""
        lowest = self.ranges[device.number].lowest

        def most(current_a: FloatArray, allowed_s: FloatArray | float, is_firm: bool = True) -> float:
            # No dial is asked for where another unit is in time, nor where none would do, unless it is firm.
            with np.errstate(invalid="ignore"):
                dials = allowed_s / replace(unit, instantaneous_a=None).time_s(current_a)
            binds = (current_a > unit.pickup_a) & (current_a < (unit.instantaneous_a or math.inf))
            binds &= first_to_trip_s(others.units(is_earth), current_a) > allowed_s
            return float(dials[binds & (is_firm | (dials >= lowest))].min(initial=math.inf))

        caps = [math.inf]
        for faults, allowed_s in (
            (device.faults, clearing_s),
            (device.relay_faults, self.rules.max_backup_s),
        ):
            if span := faults.earth if is_earth else faults.phase:
                caps.append(most(np.array([span.low_a]), allowed_s))
        if lines := self.safety.conductors.get(device.number):
            current_a = lines.earth_fault_a if is_earth else lines.fault_a
            caps.append(most(current_a, lines.withstand_a2s / current_a**2, is_firm=False))
        span = device.relay_faults.earth if is_earth else device.relay_faults.phase
        if span and (units := backup.units(is_earth)):
            ratio = self.measure.current_ratio(device.number, device.relay or 0)
            corners_a = [each for one in units for each in unit_corners_a(one)]
            current_a = span.sweep([*corners_a, *unit_corners_a(unit)])
            caps.append(most(current_a, first_to_trip_s(units, current_a * ratio) - self.rules.margin_s))
        return min(caps)

    def quickened(self, relays: Mapping[int, Relay], link_sets: Sequence[Setup]) -> dict[int, Relay]:
        """No fault is the less selective for it, with any of these sets of links."""
        measure, rules, relays = self.measure, self.rules, dict(relays)
        for number, device in reversed(self.relays.items()):
            if number in self.held:
                continue
            at, seen_a, beyond = (
                measure.beyond(number),
                measure.seen_a(number),
                measure.subtree(number)[:0:-1],
            )
            spared_s = measure.times_s(number, relays[number])[0]
            waits_s = np.zeros(len(seen_a))
            for links in link_sets:
                first_s = measure.through({**links, **relays}, beyond, at, settle=False).first_s
                is_awaited = np.isfinite(first_s) & (spared_s >= first_s)
                waits_s = np.maximum(
                    waits_s, np.where(is_awaited, first_s + max(rules.margin_s, rules.least_wait_s), 0)
                )
            loads_a = [self.safety.inrush_a[number], rules.cold_load_factor * device.load_a]
            for is_earth, unit in ((False, relays[number].phase), (True, relays[number].earth)):
                if unit:
                    sees = measure.cases.to_earth[at] | (not is_earth)
                    current_a = np.append(seen_a[sees], [] if is_earth else loads_a)
                    needed_s = np.append(waits_s[sees], [] if is_earth else [INRUSH_S, rules.cold_load_s])
                    at_one_s = Unit(unit.pickup_a, unit.curve, 1.0).time_s(current_a)
                    dial = min(
                        unit.dial, self.ranges[number].over(float((needed_s / at_one_s).max(initial=0)))
                    )
                    relays[number] = _with_unit(relays[number], is_earth, replace(unit, dial=dial))
        return relays


def _with_unit(relay: Relay, is_earth: bool, unit: Unit) -> Relay:
    return replace(relay, earth=unit) if is_earth else replace(relay, phase=unit)


def weigh_fast_trip(measure: Selectivity, setup: Setup, number: int, relay: Relay) -> tuple[bool, Text]:
    """A fast trip saves a link from a temporary fault, and blinks all the other consumers to do so."""
    rules, cases, at = measure.limits.rules, measure.cases, measure.beyond(number)
    seen_a, to_earth = measure.seen_a(number), cases.to_earth[at]
    phase_s, earth_s = (
        first_to_trip_s([fast] if unit and (fast := relay.fast_unit(unit)) else [], seen_a)
        for unit in (relay.phase, relay.earth)
    )
    fast_s = np.where(to_earth, np.minimum(phase_s, earth_s), phase_s)
    first_s = measure.through(setup, measure.subtree(number)[:0:-1], at, settle=False).first_s
    is_tripped = (fast_s < first_s) & (cases.clearer[at] != number)
    heating_s = rules.fast_heating_factor * rules.fast_trips * np.maximum(fast_s, INSTANTANEOUS_S)
    is_saved = np.zeros(len(seen_a), dtype=bool)
    for device in (measure.devices[each] for each in measure.subtree(number)):
        if device.is_line_fuse and device.relay == number:
            own, start = measure.own_count(device.number), measure.beyond(device.number).start - at.start
            melts_s = (
                measure.times_s(device.number, setup.get(device.number))[0][:own] / rules.link_time_ratio
            )
            is_saved[start : start + own] = melts_s > heating_s[start : start + own]
    temporary, behind = cases.temporary_per_year[at], measure.unavoidable[at]
    is_saved &= is_tripped
    saved = float(temporary @ (is_saved * behind))
    blinks = float((temporary + cases.per_year[at]) @ (is_tripped * (measure.consumers[number] - behind)))
    mostly_saves = 2 * (temporary @ is_saved) > temporary @ is_tripped
    pays = bool(mostly_saves and saved > rules.blink_weight * blinks)
    if not saved:
        return False, reasons.FAST_SAVES_NOTHING
    share = 100 * (temporary @ is_saved) / (temporary @ is_tripped)
    text = reasons.FAST_PAYS if pays else reasons.FAST_DOES_NOT_PAY
    return pays, text.format(saved=saved, blinks=blinks, share=share)
