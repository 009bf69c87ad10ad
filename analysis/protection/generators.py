"""What generators do to each device: send current back through it, or take a share of a fault beyond it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from analysis.infeed import Infeed
from analysis.protection.study import Protection
from network.arrays import FloatArray

# About as long as a relay upstream takes to clear a bolted fault, while the generators feed it.
_BACKFEED_S = 0.5


@dataclass(frozen=True, eq=False)
class GeneratorEffects:
    """By device; NaN for a transformer's link, and where no generator has any effect."""

    backfeed_a: FloatArray  # for a bolted fault on its source side
    lowest_fault_a: FloatArray  # between phases in a relay's zone, to earth in a fuse's
    trips_backwards: list[int]
    blinded: list[int]


def generator_effects(protection: Protection, infeed: Infeed, resistance_ohm: float) -> GeneratorEffects:
    """With the installed links and settings or, where those are unknown, the recommended ones."""
    tree, levels = protection.tree, protection.conditions.levels
    backfeed_a, lowest_a, alone_a, operates_a, reverses_a = np.full((5, len(tree.devices)), np.nan)
    judged = [each for each in tree.devices if each.has_relay or each.is_line_fuse]
    if infeed.machine_kw or infeed.inverter_kw:
        sent_a = infeed.backfeed_a([each.node for each in judged])
        backfeed_a[[each.number for each in judged]] = np.where(sent_a > 0.05, sent_a, np.nan)
    links = protection.advice.scheme.links | protection.present.links
    relays = protection.advice.scheme.relays | protection.present.relays
    for device in judged:
        number = device.number
        if curve := protection.limits.catalogue.links.get(links.get(number, "")):
            operates_a[number], reverses_a[number] = curve.clearing_a[0], curve.melting_current_a(_BACKFEED_S)
        elif number in relays and (unit := relays[number].phase):
            operates_a[number] = reverses_a[number] = unit.pickup_a

    clearer = tree.clearer[tree.zone]
    for kind, ohm, level_a, devices in (
        ("phase_phase", 0.0, levels.ik2_min_a, [each for each in judged if each.has_relay]),
        ("phase_earth", resistance_ohm, levels.ik1_min_a, [each for each in judged if each.has_link]),
    ):
        at = np.flatnonzero(np.isin(clearer, [each.number for each in devices]) & np.isfinite(level_a))
        if infeed.machine_kw and len(at):
            nodes = np.array([each.node for each in tree.devices])[clearer[at]]
            np.fmin.at(lowest_a, clearer[at], infeed.seen_a(nodes, at, kind, ohm))
            np.fmin.at(alone_a, clearer[at], level_a[at])
    return GeneratorEffects(
        backfeed_a,
        lowest_a,
        np.flatnonzero(backfeed_a > reverses_a).tolist(),
        np.flatnonzero((lowest_a < operates_a) & (operates_a <= alone_a)).tolist(),
    )
