"""The faults to which a feeder is exposed: how many a year, of what current, in whose zone.

Faults fall evenly on the MV lines, and at each transformer's primary terminals. Their types and resistances
are those of the `probability` settings. Faults of one zone within 0.5 % of each other are one case.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from analysis.fault_rates import TYPICAL
from analysis.faults import PHASE_CHOICES, fault_currents
from analysis.probability.settings import FAULT_TYPES, ProbabilitySettings
from analysis.protection.tree import DeviceTree
from analysis.protection.zones import Conditions
from network import phases
from network.arrays import BoolArray, ComplexArray, FloatArray, IntArray
from network.feeder import nodes_of

_PIECE_KM = 0.05
_MOST_PIECES = 400  # of one line, whose length may be an error in the data
_ALIKE = 0.005


@dataclass(frozen=True)
class FaultRates:
    line_faults_per_km_year: float = TYPICAL["line_faults_per_km_year"]
    temporary_faults_per_km_year: float = TYPICAL["temporary_faults_per_km_year"]
    transformer_faults_per_year: float = TYPICAL["transformer_faults_per_year"]
    mix: ProbabilitySettings = field(default_factory=ProbabilitySettings)


@dataclass(frozen=True, eq=False)
class ZoneFaults:
    """Sorted by `clearer`, so that all that lies beyond a device is one slice."""

    zone: IntArray  # the nearest device, which may be a sectionaliser
    clearer: IntArray  # the nearest device that can interrupt
    node: IntArray
    to_earth: BoolArray
    current_a: FloatArray
    per_year: FloatArray  # permanent faults; 0 for the two ends of each zone's range
    temporary_per_year: FloatArray


def fault_cases(tree: DeviceTree, conditions: Conditions, rates: FaultRates) -> ZoneFaults:
    node, zone, km, z_ohm, prefault_v = _places(tree, conditions)
    clearer = tree.clearer
    is_judged = clearer[zone] >= 0
    permanent = np.where(km > 0, km * rates.line_faults_per_km_year, rates.transformer_faults_per_year)
    columns: list[tuple[np.ndarray, ...]] = []
    for to_earth, current_a, share in _faults(z_ohm, prefault_v, rates.mix):
        at = np.flatnonzero(is_judged & (share > 0) & (current_a > 0))
        weights = (share[at] * permanent[at], share[at] * km[at] * rates.temporary_faults_per_km_year)
        columns.append((zone[at], node[at], np.full(len(at), to_earth), current_a[at], *weights))
    ends = [
        (device.number, device.node, to_earth, end_a, 0.0, 0.0)
        for device in tree.devices
        if clearer[device.number] >= 0
        for to_earth, span in device.faults.kinds()
        for end_a in (span.low_a, span.high_a)
    ]
    merged = _merged(*(np.concatenate(parts) for parts in zip(*columns, strict=True)))
    whole = [np.concatenate([part, end]) for part, end in zip(merged, zip(*ends, strict=True), strict=True)]
    order = np.argsort(clearer[whole[0]], kind="stable")
    zone, *others = (column[order] for column in whole)
    return ZoneFaults(zone, clearer[zone], *others)


def _places(
    tree: DeviceTree, conditions: Conditions
) -> tuple[IntArray, IntArray, FloatArray, ComplexArray, ComplexArray]:
    """The middle of each piece of line, then each transformer: node, zone, km, impedance and voltage."""
    feeder, levels = conditions.feeder, conditions.levels
    node, length_km = nodes_of(feeder.lines), feeder.lines["length_km"].to_numpy(dtype=float)
    # The link of an MV/MV transformer is not judged on the faults of its secondary's lines.
    is_exposed = np.array([device.kind != "transformer" for device in tree.devices] + [False])[tree.zone]
    rows = np.flatnonzero((node >= 0) & (feeder.is_mv & is_exposed)[node] & (length_km > 0))
    pieces = np.minimum(np.ceil(length_km[rows] / _PIECE_KM), _MOST_PIECES).astype(np.int64)
    row, count = np.repeat(rows, pieces), np.repeat(pieces, pieces)
    along = (np.arange(len(row)) - np.repeat(np.cumsum(pieces) - pieces, pieces) + 0.5) / count
    z_ohm = levels.thevenin_ohm[feeder.tree.parent[node[row]]]
    z_ohm = z_ohm + along[:, None, None] * feeder.branches.z_ohm[node[row]]

    units = [device for device in tree.devices if device.kind == "transformer"]
    primary = feeder.tree.parent[[device.node for device in units]]
    masks = np.array([*feeder.lines["phases"].to_numpy()[row], *(unit.phases for unit in units)], np.int64)
    at = np.concatenate([node[row], primary])
    return (
        at,
        np.concatenate([tree.zone[node[row]], [device.number for device in units]]).astype(np.int64),
        np.concatenate([length_km[row] / count, np.zeros(len(units))]),
        np.concatenate([z_ohm, levels.thevenin_ohm[primary]]),
        levels.prefault_v[at] * phases.present(masks),
    )


def _faults(
    z_ohm: ComplexArray, prefault_v: ComplexArray, mix: ProbabilitySettings
) -> Iterator[tuple[bool, FloatArray, FloatArray]]:
    """Each type, resistance and choice of phases: its current and its share of the faults at each place."""
    count = (prefault_v != 0).sum(axis=1)
    choices = {"three_phase": count // 3, "phase_phase": count * (count - 1) // 2, "phase_earth": count}
    weights = dict(zip(FAULT_TYPES, mix.type_shares, strict=True))
    possible = sum(weights[kind] * (choices[kind] > 0) for kind in FAULT_TYPES)
    for kind in FAULT_TYPES:
        share = weights[kind] / np.maximum(possible * choices[kind], 1e-30)
        for ohm, chance in mix.resistance_chances if kind == "phase_earth" else [(0.0, 1.0)]:
            for on in PHASE_CHOICES[kind]:
                current_a = np.abs(fault_currents(z_ohm, prefault_v, kind, on, ohm)).max(axis=1)
                yield kind == "phase_earth", current_a, chance * share


def _merged(*columns: np.ndarray) -> tuple[np.ndarray, ...]:
    zone, node, to_earth, current_a, permanent, temporary = columns
    step = np.round(np.log(np.clip(current_a, 1, 1e7)) / _ALIKE).astype(np.int64)
    _, first, case = np.unique((zone * 2 + to_earth) * 4096 + step, return_index=True, return_inverse=True)
    weight = permanent + 1e-30
    mean_a = np.bincount(case, weight * current_a) / np.bincount(case, weight)
    rates = np.bincount(case, permanent), np.bincount(case, temporary)
    return zone[first], node[first], to_earth[first], mean_a, *rates
