"""The study of one feeder: its distributions, and each device's two chances over the faults in its zone.

    over the rating = P(I > interrupting rating)        no trip = P(I ≤ pick-up, or the link's least current)

A zone here is the MV line on which the device is the first that can interrupt a fault.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from analysis.faults import FaultLevels, breaking_factor
from analysis.probability.cases import PHASE_EARTH
from analysis.probability.distributions import Distributions, Faults
from analysis.probability.polynomials import Array
from analysis.probability.radial import RadialCases, radial_cases
from analysis.probability.settings import ProbabilitySettings
from analysis.protection.devices import Device
from analysis.protection.study import Protection
from network.feeder import Feeder, nodes_of


@dataclass(frozen=True)
class Chances:
    """Probabilities; NaN where there is no line, or the limit is unknown."""

    by_device: Array
    by_line: Array  # by row of Feeder.lines
    overall: float  # over the lines whose limit is known
    unknown_km: float


@dataclass(frozen=True)
class FeederProbability:
    """Arrays go by device number."""

    distributions: Distributions
    over_rating: Chances
    no_trip: Chances
    interrupting_ka: Array
    trip_a: Array  # (devices, 2): for faults between phases, and to earth
    trip_basis: list[str | None]


def study_probability(
    feeder: Feeder, levels: FaultLevels, protection: Protection, settings: ProbabilitySettings
) -> FeederProbability:
    """The feeder must have MV lines, and `levels` be those of the unloaded feeder."""
    radial, devices = radial_cases(feeder, levels, settings), protection.tree.devices
    faults = Faults(radial.cases, settings)
    zone = protection.tree.clearer[protection.tree.zone[nodes_of(feeder.lines)[radial.cases.line]]]
    names = [device.name for device in devices]
    distributions = Distributions.join(
        [faults.overall("feeder"), faults.distributions("device", names, zone)]
    )

    interrupting_ka = np.array([settings.rating_ka(device.name, device.kind) for device in devices])
    thresholds = [_thresholds(device, protection) for device in devices]
    trip_a = np.array([(phase_a, earth_a) for phase_a, earth_a, _ in thresholds])
    seen = np.where(zone >= 0, _device_amperes_per_ampere(feeder, levels, devices, zone, radial), np.nan)
    to_earth = (radial.cases.fault_type == PHASE_EARTH).astype(np.intp)

    def chances(limit_a: Array, above: bool) -> Chances:
        cases, limit_a = radial.cases, limit_a / seen
        known = ~np.isnan(limit_a)
        by_device = faults.chance_below(limit_a, zone, len(devices))
        by_line = np.full(len(feeder.lines), np.nan)
        if faults.is_indirect:  # it knows a zone's lines only as a distribution
            by_line[cases.line[known]] = by_device[zone[known]]
        else:
            by_line = faults.chance_below(limit_a, cases.line, len(feeder.lines))
        if above:
            by_device, by_line = 1 - by_device, 1 - by_line
        km = np.zeros(len(feeder.lines))
        km[cases.line[zone >= 0]] = cases.length_km[zone >= 0]
        judged = ~np.isnan(by_line)
        overall = np.average(by_line[judged], weights=km[judged]) if judged.any() else np.nan
        unknown_km = km[np.unique(cases.line[~known & (cases.chance > 0)])].sum()
        return Chances(by_device, by_line, float(overall), float(unknown_km))

    return FeederProbability(
        distributions,
        over_rating=chances(1000 * interrupting_ka[zone] / breaking_factor(feeder, levels)[0], above=True),
        no_trip=chances(trip_a[zone, to_earth], above=False),
        interrupting_ka=interrupting_ka,
        trip_a=trip_a,
        trip_basis=[basis for *_, basis in thresholds],
    )


def _thresholds(device: Device, protection: Protection) -> tuple[float, float, str | None]:
    """The currents above which it surely trips: as installed where that is known, else as recommended."""
    for basis, scheme in (
        ("installed", protection.present),
        ("recommended", protection.advice.scheme),
    ):
        if link := scheme.links.get(device.number):
            curve = protection.limits.catalogue.links.get(link)
            return (curve.clearing_a[0], curve.clearing_a[0], basis) if curve else (np.nan, np.nan, None)
        if relay := scheme.relays.get(device.number):
            phase_a, earth_a = (
                min(unit.pickup_a, unit.instantaneous_a or np.inf) if unit else np.nan
                for unit in (relay.phase, relay.earth)
            )
            # An earth fault flows in a phase too.
            return phase_a, np.fmin(phase_a, earth_a) if relay.earth or relay.earth_is_off else np.nan, basis
    return np.nan, np.nan, None


def _device_amperes_per_ampere(
    feeder: Feeder, levels: FaultLevels, devices: list[Device], zone: Array, radial: RadialCases
) -> Array:
    """1, but for the link of an MV/MV transformer, which carries the fault's current on the primary."""
    seen = np.ones(len(zone))
    node = np.array([device.node if device.kind == "transformer" else -1 for device in devices] + [-1])[zone]
    behind = node >= 0
    ratio = levels.ratio[np.searchsorted(feeder.branches.couplers, node[behind])]
    seen[behind] = np.abs(np.einsum("nij,ni->nj", ratio, radial.drawn[behind])).max(axis=1)
    return seen
