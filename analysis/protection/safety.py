"""The hard limits: what a link or a relay must carry, and how soon it must clear.

inrush        12 × the largest transformer + 6 × the others, for 0.1 s, less what the network holds back
conductor     I² t ≤ (k S)², with the section S of aluminium that has the conductor's resistance
transformer   (I / rated)² t ≤ 1250, from 5 to 25 times rated current
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from analysis.protection import reasons
from analysis.protection.devices import Device
from analysis.protection.fuse_rules import INRUSH_S
from analysis.protection.limits import Limits
from analysis.protection.links import rating_a
from analysis.protection.pairs import Span
from analysis.protection.relay_curves import Relay, first_to_trip_s
from analysis.protection.tree import DeviceTree
from analysis.protection.zones import Conditions
from network import phases
from network.arrays import BoolArray, FloatArray
from network.common.text import Text
from network.feeder import nodes_of

Limit = Literal["peak", "cold_load", "inrush", "clearing", "holder", "conductor", "transformer"]
CARRYING: tuple[Limit, ...] = ("peak", "cold_load", "inrush")
DAMAGE_MULTIPLES = np.geomspace(5, 25, 9)

_MID_BAND = 1.1
_ALUMINIUM_OHM_MM2_KM = 32.0  # at 50 °C
_LEAST_SECTION_MM2 = 4.0  # a steel wire withstands more than its resistance suggests


@dataclass(frozen=True, eq=False)
class Conductors:
    """The lines that one device is the first to clear."""

    km: FloatArray
    ampacity_a: FloatArray
    withstand_a2s: FloatArray
    fault_a: FloatArray  # the highest, at the line's near end
    earth_fault_a: FloatArray

    def damaged(self, clears_s: FloatArray) -> BoolArray:
        return clears_s * self.fault_a**2 > self.withstand_a2s * (1 + 1e-9)


class Safety:
    def __init__(self, tree: DeviceTree, conditions: Conditions, limits: Limits) -> None:
        self.limits, self.rules = limits, limits.rules
        self.inrush_a, self.largest_transformer_a = _inrush_a(tree, limits)
        self.conductors = _conductors(tree, conditions, self.rules.conductor_withstand)
        self._sizes_a = sorted(map(rating_a, limits.catalogue.links))
        self._thresholds: dict[str, tuple[float, float, float]] = {}
        self._judged: dict[tuple[int, str, bool], list[Limit]] = {}
        self._breaches: dict[tuple[int, Relay], list[Text]] = {}

    def exceeded(self, device: Device, link: str, is_installed: bool = False) -> list[Limit]:
        """Of a link without a curve, only its rating can be judged.

        Inrush and cold load are assumed figures, so an installed link is judged by the middle of its band.
        """
        if (key := (device.number, link, is_installed)) not in self._judged:
            self._judged[key] = self._exceeded(device, link, is_installed)
        return self._judged[key]

    def holds_today(self, device: Device, link: str) -> bool:
        """Whether an installed link keeps every limit until the load grows."""
        return not self._exceeded(replace(device, load_a=device.today_a), link, is_installed=True)

    def suits_lateral(self, link: str, load_a: float, faults: Span, beyond: Sequence[Device]) -> bool:
        """Whether a new fuse would carry its load and the transformers beyond, and clear in time."""
        cold_a, holds_a, clears_a = self._thresholds_a(link)
        rated_a = np.zeros((len(beyond) + 1, 3))
        for row, device in enumerate(beyond):
            if device.nameplate:
                rated_a[row] = device.nameplate.rated_a * phases.present(device.phases)
        inrush_a = _held_back_a(rated_a.sum(axis=0), rated_a.max(axis=0), faults.high_a, self.limits)
        carries = cold_a >= self.rules.cold_load_factor * load_a and rating_a(link) >= rated_a.max()
        return bool(carries and holds_a >= inrush_a and clears_a <= faults.low_a)

    def _exceeded(self, device: Device, link: str, is_installed: bool) -> list[Limit]:
        size_a, curve = rating_a(link), self.limits.catalogue.links.get(link)
        broken: dict[Limit, bool] = {"peak": size_a < device.load_a, "holder": size_a > device.holder_a}
        if curve:
            cold_a, inrush_a, clears_a = self._thresholds_a(link)
            if is_installed:
                cold_a, inrush_a = _MID_BAND * cold_a, _MID_BAND * inrush_a
            broken["cold_load"] = cold_a < self.rules.cold_load_factor * device.load_a and not broken["peak"]
            broken["inrush"] = inrush_a < self.inrush_a[device.number]
            # A transformer's link guards it by the damage curve, and leaves weak faults to the earth relay.
            broken["clearing"] = clears_a > device.faults.all.low_a and not device.nameplate
            if (lines := self.conductors.get(device.number)) and not any(broken.values()):
                broken["conductor"] = bool(lines.damaged(curve.clears_in_s(lines.fault_a)).any())
            if device.nameplate and size_a > self._usual_a(device, device.nameplate.rated_a):
                heat = curve.clears_in_s(DAMAGE_MULTIPLES * device.nameplate.rated_a) * DAMAGE_MULTIPLES**2
                broken["transformer"] = bool((heat > self.rules.transformer_withstand).any())
        return [limit for limit, is_broken in broken.items() if is_broken]

    def _usual_a(self, device: Device, rated_a: float) -> float:
        """The smallest transformers have no link that meets the damage curve. So the usual link always
        passes, and so does the first that carries the rated current."""
        usual = self.limits.transformer(device).link
        first_a = next((size_a for size_a in self._sizes_a if size_a >= rated_a), np.inf)
        return max(first_a, rating_a(usual)) if usual else np.inf

    def _thresholds_a(self, link: str) -> tuple[float, float, float]:
        if link not in self._thresholds:
            curve, rules = self.limits.catalogue.links[link], self.rules
            self._thresholds[link] = (
                curve.melting_current_a(rules.cold_load_s),
                curve.melting_current_a(INRUSH_S),
                curve.clearing_current_a(rules.max_clearing_s),
            )
        return self._thresholds[link]

    def link_breaches(self, device: Device, link: str, is_installed: bool = False) -> list[Text]:
        said, curve, lowest_a = [], self.limits.catalogue.links.get(link), device.faults.all.low_a
        for limit in self.exceeded(device, link, is_installed):
            values: dict[str, object] = {"link": link, "load": device.load_a, "rated": device.holder_a}
            text = reasons.LINK_LIMITS[limit]
            if curve and limit == "clearing":
                values |= {"time": float(curve.clears_in_s(lowest_a)), "fault": lowest_a}
                text = text if np.isfinite(curve.clears_in_s(lowest_a)) else reasons.LINK_NEVER_CLEARS
            elif curve:
                values |= {"inrush": self.inrush_a[device.number], "holds": self._thresholds_a(link)[1]}
            cold_a = self.rules.cold_load_factor * device.load_a
            said.append(
                text.format(
                    **values,
                    cold=cold_a,
                    kva=round(device.nameplate.kva, 1) if device.nameplate else 0,
                    most=self.rules.max_clearing_s,
                )
            )
        return said

    def relay_breaches(self, device: Device, relay: Relay) -> list[Text]:
        if (key := (device.number, relay)) not in self._breaches:
            self._breaches[key] = self._relay_breaches(device, relay)
        return list(self._breaches[key])

    def _relay_breaches(self, device: Device, relay: Relay) -> list[Text]:
        rules, relay, said = self.rules, relay.at_lock_out(), []
        if relay.phase is None:
            return []
        for name, unit, load_a in (
            (reasons.PHASE, relay.phase, device.load_a),
            (reasons.EARTH, relay.earth, device.unbalance_a),
        ):
            if unit and unit.pickup_a < load_a:
                said.append(reasons.PICKUP_UNDER_PEAK.format(unit=name, pickup=unit.pickup_a, load=load_a))
        for current_a, time_s, text in (
            (rules.cold_load_factor * device.load_a, rules.cold_load_s, reasons.TRIPS_ON_COLD_LOAD),
            (self.inrush_a[device.number], INRUSH_S, reasons.TRIPS_ON_INRUSH),
        ):
            if relay.phase.time_s(current_a) < time_s * (1 - 1e-9):
                said.append(text.format(current=current_a))
        for is_backup, most_s in ((False, rules.max_clearing_s), (True, rules.max_backup_s)):
            time_s, fault_a = slowest_trip(device, relay, is_backup)
            if time_s > most_s * (1 + 1e-9):
                text = reasons.SLOW_BACKUP if is_backup else reasons.SLOW_TRIP
                text = text if np.isfinite(time_s) else reasons.BLIND_BACKUP if is_backup else reasons.NO_TRIP
                said.append(text.format(time=time_s, fault=fault_a, most=most_s))
                break
        if km := self.damaged_km(device, relay):
            said.append(reasons.CONDUCTOR_DAMAGED.format(km=km))
        return said

    def damaged_km(self, device: Device, relay: Relay) -> float:
        if not (lines := self.conductors.get(device.number)):
            return 0.0
        between_s = first_to_trip_s(relay.units(earth_fault=False), lines.fault_a)
        to_earth_s = first_to_trip_s(relay.units(earth_fault=True), lines.earth_fault_a)
        is_damaged = lines.damaged(np.where(lines.fault_a > lines.earth_fault_a, between_s, to_earth_s))
        is_damaged |= to_earth_s * lines.earth_fault_a**2 > lines.withstand_a2s * (1 + 1e-9)
        return float(lines.km[is_damaged].sum())

    def over_ampacity(self, device: Device, pickup_a: float) -> tuple[float, float]:
        """The km of a zone whose ampacity is under the pick-up, and the least ampacity."""
        lines = self.conductors.get(device.number)
        if not lines or not (is_under := lines.ampacity_a < pickup_a).any():
            return 0.0, np.nan
        return float(lines.km[is_under].sum()), float(lines.ampacity_a[is_under].min())


def slowest_trip(device: Device, relay: Relay, is_backup: bool = False) -> tuple[float, float]:
    """The longest time at a lowest fault of its zone, or of the fused laterals too, and that fault."""
    return max(
        (float(first_to_trip_s(relay.units(to_earth), np.array(span.low_a))), span.low_a)
        for to_earth, span in (device.relay_faults if is_backup else device.faults).kinds()
    )


def _inrush_a(tree: DeviceTree, limits: Limits) -> tuple[list[float], list[float]]:
    """By device: the inrush, and the rated current of the largest transformer beyond."""
    total_a, largest_a = np.zeros((2, len(tree.devices), 3))
    for device in reversed(tree.devices):
        number = device.number
        if device.nameplate:
            total_a[number] = largest_a[number] = device.nameplate.rated_a * phases.present(device.phases)
        if device.above is not None:
            total_a[device.above] += total_a[number]
            largest_a[device.above] = np.maximum(largest_a[device.above], largest_a[number])
    fault_a = np.array([each.faults.all.high_a if each.is_bounded else np.inf for each in tree.devices])
    return _held_back_a(total_a, largest_a, fault_a, limits).tolist(), largest_a.max(axis=1).tolist()


def _held_back_a(
    total_a: FloatArray, largest_a: FloatArray, fault_a: FloatArray | float, limits: Limits
) -> FloatArray:
    """The inrush of transformers with these rated currents by phase, where the fault level is `fault_a`."""
    rules = limits.rules
    free_a = (rules.transformer_inrush * largest_a + rules.group_inrush * (total_a - largest_a)).max(axis=-1)
    return free_a / (1 + free_a / fault_a)


def _conductors(tree: DeviceTree, conditions: Conditions, withstand: float) -> dict[int, Conductors]:
    feeder, levels = conditions.feeder, conditions.levels
    node, km = nodes_of(feeder.lines), feeder.lines["length_km"].to_numpy(dtype=float)
    rows = np.flatnonzero((node >= 0) & feeder.is_mv[node] & (km > 0))
    ohm_km = np.array([(each.z_ohm_km[0, 0] - each.z_ohm_km[0, 1]).real for each in feeder.line_types])
    section_mm2 = np.maximum(_ALUMINIUM_OHM_MM2_KM / np.maximum(ohm_km, 1e-3), _LEAST_SECTION_MM2)
    near, far = feeder.tree.parent[node[rows]], node[rows]
    earth_a = np.where(np.isfinite(levels.ik1_a[near]), levels.ik1_a[near], levels.ik1_a[far])
    highest_a = levels.ik_max_a
    fault_a = np.where(
        feeder.has_phase[far].sum(axis=1) > 1, np.fmax(highest_a[near], highest_a[far]), earth_a
    )
    columns = (
        km[rows],
        np.where(feeder.ampacity_a[rows] > 0, feeder.ampacity_a[rows], np.nan),
        (withstand * section_mm2[feeder.lines["line_type"].to_numpy(dtype=np.int64)[rows]]) ** 2,
        fault_a,
        earth_a,
    )
    clearer = np.where(np.isfinite(fault_a + earth_a), tree.clearer[tree.zone[far]], -1)
    return {
        number: Conductors(*(column[clearer == number] for column in columns))
        for number in np.unique(clearer[clearer >= 0]).tolist()
        if tree.devices[number].kind != "transformer"
    }
