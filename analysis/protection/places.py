"""Where new fuses would help most, and where a recloser could be set.

A lasting fault on a lateral without a fuse locks out the recloser, and cuts off all of its consumers. With
a fuse only the lateral's are lost. If faults fall evenly along the lines, a fuse spares

    km of the lateral in the recloser's zone × (the recloser's consumers − the lateral's)
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from analysis.protection.fuse_rules import LinkBeyond, link_window, links_that_fit
from analysis.protection.pairs import link_behind_relay
from analysis.protection.recommend_links import covers_every_fault
from analysis.protection.relay_curves import first_to_trip_s
from analysis.protection.relay_rules import earth_window, phase_window
from analysis.protection.safety import Safety
from analysis.protection.scheme import Scheme
from analysis.protection.selectivity import Selectivity
from analysis.protection.settings import ProtectionSettings
from analysis.protection.tree import DeviceTree
from analysis.protection.zones import Conditions
from network.arrays import BoolArray, FloatArray


@dataclass(frozen=True)
class FusePlace:
    node: int  # the far end of the lateral's first branch
    backup: str
    link: str
    coordinates_beyond: bool  # with the links beyond it at every fault, and not only at the lowest
    coordinates_with_backup: bool  # as that is recommended to be set
    length_km: float
    load_a: float
    consumers: float
    spared_consumer_km: float  # NaN where consumers are not known; transformers then stand in for the ranking


def fuse_places(
    tree: DeviceTree, conditions: Conditions, scheme: Scheme, measure: Selectivity, safety: Safety
) -> list[FusePlace]:
    """The best first. No two are in series, so each one's gain holds whichever others are fitted."""
    nodes, rules = conditions.feeder.tree, safety.rules
    counted = conditions.served
    # One more entry at the end answers for nodes in no zone.
    owner_node = np.array([device.node for device in tree.devices] + [0])[tree.zone]
    unfused = np.array([not device.has_link for device in tree.devices] + [False])[tree.zone]
    length_km = nodes.subtree_sum(conditions.mv_km * unfused)
    spared = length_km * (counted[owner_node] - counted)

    holds_recloser = np.zeros(len(nodes))
    holds_recloser[[device.node for device in tree.devices if not device.has_link]] = 1
    is_candidate = (
        unfused
        & _starts_lateral(conditions, counted)
        & (nodes.subtree_sum(holds_recloser) == 0)
        & (length_km >= rules.min_lateral_km)
        & (spared > 0)
    )
    places: list[FusePlace] = []
    for node in sorted(np.flatnonzero(is_candidate).tolist(), key=lambda node: -round(spared[node], 6)):
        if len(places) >= rules.max_fuse_places:
            break
        end = nodes.subtree_end[node]
        if any(place.node < end and node < nodes.subtree_end[place.node] for place in places):
            continue
        if sized := _size(node, tree, conditions, scheme, measure, safety):
            consumers = float(conditions.consumers[node])
            gain = float("nan") if np.isnan(consumers) else float(spared[node])
            load_a = float(conditions.load_a[node])
            places.append(FusePlace(node, *sized, float(length_km[node]), load_a, consumers, gain))
    return places


def _starts_lateral(conditions: Conditions, consumers: FloatArray) -> BoolArray:
    """At each fork the branch with most consumers goes on as the trunk; the others are laterals."""
    feeder = conditions.feeder
    branches = 1 + np.flatnonzero(feeder.is_mv[1:])
    branches = branches[np.lexsort((-consumers[branches], feeder.tree.parent[branches]))]
    parents = feeder.tree.parent[branches]
    starts = np.zeros(feeder.node_count, dtype=bool)
    starts[branches[1:][parents[1:] == parents[:-1]]] = True
    return starts


def _size(
    node: int, tree: DeviceTree, conditions: Conditions, scheme: Scheme, measure: Selectivity, safety: Safety
) -> tuple[str, str, bool, bool] | None:
    """The backup, the link, and whether it coordinates beyond and with the backup; None if no link fits."""
    limits = safety.limits
    owner, end = tree.zone[node], conditions.feeder.tree.subtree_end[node]
    behind = [device for device in tree.devices if node < device.node < end]
    if any(device.number in scheme.missing for device in behind):
        return None  # a recloser is proposed there
    if any(device.fuses_in_series >= limits.rules.max_fuses_in_series for device in behind):
        return None
    faults = conditions.faults_at(node + np.flatnonzero(tree.zone[node:end] == owner), residual=True)
    backup = tree.devices[owner].relay if tree.devices[owner].kind == "sectionaliser" else owner
    if faults.earth is None or backup is None or not conditions.is_bounded(node):
        return None
    beyond = [
        LinkBeyond(
            scheme.links[device.number], device.faults.all.times(conditions.current_ratio(device.node, node))
        )
        for device in behind
        if device.above == owner
    ]
    relay, rules, load_a = scheme.relays[backup], limits.rules, float(conditions.load_a[node])
    fitting = links_that_fit(link_window(load_a, faults.earth.low_a, rules), beyond, rules, limits.catalogue)
    if rules.method == "optimised":
        # The advice takes out a link that leaves weak faults to its backup, so it proposes none.
        weakest_a = measure.weakest_a(int(owner))
        fitting = [
            link
            for link in fitting
            if (curve := limits.catalogue.links.get(link))
            and curve.clears_in_s(weakest_a) + rules.least_wait_s
            < first_to_trip_s(relay.at_lock_out().units(earth_fault=True), np.array(weakest_a))
            and safety.suits_lateral(link, load_a, faults.all, behind)
        ]
    if not fitting:
        return None
    faults = replace(faults, ratio=conditions.current_ratio(node, tree.devices[backup].node))
    verdicts = (
        (link, link_behind_relay(link, relay, faults, rules, limits.catalogue).verdict)
        for link in fitting[::-1]
    )
    waited_for = next((link for link, verdict in verdicts if verdict == "coordinated"), None)
    link = waited_for or fitting[0]
    return tree.devices[backup].name, link, covers_every_fault(link, beyond, limits), bool(waited_for)


def can_set_recloser(node: int, tree: DeviceTree, conditions: Conditions, rules: ProtectionSettings) -> bool:
    """It needs a phase and an earth pick-up that carry its load and see the faults of its zone, and no fuse
    between it and the relay upstream, which its sequence would melt. It replaces a device at that node."""
    owner = int(tree.zone[node])
    if owner < 0 or not conditions.feeder.is_mv[node]:
        return False
    here = tree.devices[owner]
    backup = here.backup if here.node == node or not here.interrupts else owner
    if backup is not None and tree.devices[backup].is_line_fuse:
        return False
    end = conditions.feeder.tree.subtree_end[node]
    faults = conditions.faults_at(node + np.flatnonzero(tree.zone[node:end] == owner))
    if not faults.kinds():
        return False
    load_a, unbalance_a = float(conditions.load_a[node]), float(conditions.unbalance_a[node])
    phase = phase_window(load_a, (faults.phase or faults.all).low_a, conditions.exit_ampacity_a(node), rules)
    earth = earth_window(unbalance_a, (faults.earth or faults.all).low_a, phase.high_a, rules)
    return phase.low_a <= phase.high_a and earth.low_a <= earth.high_a
