"""Where new reclosers and remote control save the most consumer-hours.

What a fault costs depends on no new recloser but the nearest one above it. So the best set comes from
dynamic programming on the tree, with that nearest recloser and the number left to place as the state.

Ties spoil this a little: a recloser is also a switch that lets a tie take load, and what two of them gain
that way overlaps. So with ties every set is tried if there are few; else each recloser is placed again, given
the others.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from itertools import combinations
from math import comb
from typing import Literal

import numpy as np

from analysis.continuity.outages import Kind, Layout, Rates
from network.arrays import BoolArray, FloatArray, IntArray
from network.tree import Tree

_MOST_SETS_TRIED = 250
_DIGITS = 9  # of consumer-hours: equal savings must not be told apart by the order of sums


@dataclass(frozen=True)
class Change:
    kind: Literal["recloser", "fuse", "remote_switch", "remote_tie"]
    node: int
    tie: int = -1  # a position in Layout.ties

    def made(self, layout: Layout) -> Layout:
        if self.kind == "remote_tie":
            ties = (replace(tie, remote=tie.remote or at == self.tie) for at, tie in enumerate(layout.ties))
            return replace(layout, ties=tuple(ties))
        kind = {"recloser": Kind.RECLOSER, "fuse": Kind.FUSE}.get(self.kind, Kind.SWITCH)
        remote = self.kind != "fuse" or bool(layout.remote[self.node])
        return layout.having(self.node, max(kind, Kind(layout.kind[self.node])), remote=remote)


def in_order_of_saving(
    layout: Layout, changes: Sequence[Change], rates: Rates, least_h: float = 0.0
) -> Iterator[tuple[Change, FloatArray]]:
    """Each time the change that saves most, given those before it, with the exposure that it removes."""
    left, before = list(changes), layout.consumer_exposure()
    while left:
        saved = before - np.array([change.made(layout).consumer_exposure() for change in left])
        saved_h = (saved @ rates.hours).round(_DIGITS)
        best = int(saved_h.argmax())
        if saved_h[best] <= least_h:
            return
        change = left.pop(best)
        yield change, saved[best]
        layout, before = change.made(layout), before - saved[best]


def remote_control_options(layout: Layout) -> list[Change]:
    """Every switch, and every tie to another feeder, that a crew must now operate. A fuse is no switch."""
    is_manual = (layout.kind >= Kind.SWITCH) & (layout.kind != Kind.FUSE) & ~layout.closes_remotely
    return [Change("remote_switch", node) for node in np.flatnonzero(is_manual).tolist()] + [
        Change("remote_tie", tie.node, at)
        for at, tie in enumerate(layout.ties)
        if tie.far_node < 0 and not tie.remote
    ]


def place_reclosers(
    layout: Layout, rates: Rates, allowed: BoolArray, count: int, can_set: Callable[[int], bool]
) -> list[int]:
    """The best set of reclosers that can all be set. A whole zone is asked about only after a refusal."""
    allowed = allowed.copy()
    while True:
        sites = best_reclosers(layout, rates, allowed, count)
        if not (refused := [node for node in sites if not can_set(node)]):
            return sites
        doubtful = np.flatnonzero(allowed & np.isin(layout.zone, layout.zone[refused]))
        allowed[doubtful] = [can_set(node) for node in doubtful.tolist()]


def best_reclosers(layout: Layout, rates: Rates, allowed: BoolArray, count: int) -> list[int]:
    """At most `count` allowed nodes, where remote-controlled reclosers leave the fewest consumer-hours."""
    found = _best_on_tree(layout, rates, allowed, count)
    if not layout.ties or not count:
        return found

    def having(nodes: Iterable[int]) -> Layout:
        return reduce(lambda grown, node: Change("recloser", node).made(grown), nodes, layout)

    def hours(nodes: Iterable[int]) -> float:
        return round(float(having(nodes).consumer_exposure() @ rates.hours), _DIGITS)

    free = np.flatnonzero(allowed & (layout.kind < Kind.BREAKER)).tolist()
    if comb(len(free), size := min(count, len(free))) <= _MOST_SETS_TRIED:
        return min([found, *map(list, combinations(free, size))], key=hours)
    for node in found if count > 1 else ():
        others = [each for each in found if each != node]
        found = min(found, sorted(others + _best_on_tree(having(others), rates, allowed, 1)), key=hours)
    return found


def _best_on_tree(layout: Layout, rates: Rates, allowed: BoolArray, count: int) -> list[int]:
    sites = _sites(layout, allowed)
    if not count or len(sites) == 1:
        return []
    nearest = np.searchsorted(sites, layout.tree.nearest_marked(np.isin(np.arange(len(allowed)), sites)))
    parent = np.concatenate([[-1], nearest[layout.tree.parent[sites[1:]]]])
    depth = Tree.from_parents(parent).path_sum(np.ones(len(sites), dtype=np.int64)) - 1
    own_h, credit_h = _hours_by_recloser_above(layout, rates, sites, nearest, depth)

    # least[site][d, k]: the hours of faults from the site down, with k reclosers beyond it, when the nearest
    # new one is the d-th site on the way to it (0 for none).
    least = [np.repeat(hours[:, None], count + 1, axis=1) for hours in own_h]
    steps: list[list[tuple[int, np.ndarray, np.ndarray]]] = [[] for _ in sites]
    given = np.arange(count + 1)
    kept = given[:, None] - given
    for site in range(len(sites) - 1, 0, -1):
        without, chosen = least[site][:-1], np.full((depth[site], count + 1), np.inf)
        chosen[:, 1:] = least[site][-1, :-1] - credit_h[site][:-1, None]
        is_chosen = chosen < without - 10.0**-_DIGITS
        shared = least[parent[site]][:, kept] + np.where(is_chosen, chosen, without)[:, None, :]
        shared[:, kept < 0] = np.inf
        least[parent[site]] = shared.min(axis=2)
        steps[parent[site]].append((site, is_chosen, shared.argmin(axis=2)))

    found, pending = [], [(0, 0, count)]
    while pending:
        site, above, left = pending.pop()
        for child, is_chosen, share in reversed(steps[site]):
            if its := int(share[above, left]):
                left -= its
                found += [int(sites[child])] if is_chosen[above, its] else []
                pending.append(
                    (child, depth[child], its - 1) if is_chosen[above, its] else (child, above, its)
                )
    return sorted(found)


def _sites(layout: Layout, allowed: BoolArray) -> IntArray:
    """The source, and the nodes worth trying: one step up is better wherever it leaves out no consumer."""
    parent, beyond = layout.tree.parent, layout.consumers_beyond
    allowed = allowed & (layout.kind < Kind.BREAKER) & (parent >= 0)
    is_outdone = allowed[parent] & (beyond[parent] == beyond) & (layout.kind == Kind.NONE)
    # On the way to a tie, the far end of such a stretch may be best: more faults then lie above the recloser.
    goes_on = np.zeros(len(parent), dtype=bool)
    goes_on[parent[is_outdone & allowed & (layout.tie_limit < len(parent))]] = True
    is_outdone &= goes_on | (layout.tie_limit >= np.arange(len(parent)))
    return np.flatnonzero((allowed & ~is_outdone) | (parent < 0))


def _hours_by_recloser_above(
    layout: Layout, rates: Rates, sites: IntArray, nearest: IntArray, depth: IntArray
) -> tuple[list[FloatArray], list[FloatArray]]:
    """For each site, by the depth of the nearest new recloser: the consumer-hours of the faults from it to
    the next sites; and those that a recloser at it saves as a switch, by letting a tie take its load."""
    tree, beyond, kind = layout.tree, layout.consumers_beyond, layout.kind
    repair, switching, remote, temporary, _ = rates.hours
    moved, moved_remotely = (
        np.bincount(top, beyond[switch], minlength=len(tree))
        for top, switch in (layout.transfers, layout.remote_transfers)
    )

    def under_sites(nodes: IntArray) -> tuple[IntArray, IntArray]:
        below, above = np.nonzero((sites <= nodes[:, None]) & (nodes[:, None] < tree.subtree_end[sites]))
        return below, above

    # Faults are alike from each site or switch down to the next.
    km = np.bincount(np.maximum(sites[nearest], layout.section), layout.length_km)
    tops = np.flatnonzero(km)
    fault, above = under_sites(tops)
    fault, new = tops[fault], sites[above]
    zone, section, remote_section = (
        np.maximum(each[fault], new) for each in (layout.zone, layout.section, layout.remote_section)
    )
    slow = beyond[np.where(layout.closes_remotely[zone] | (zone == new), remote_section, zone)]
    relay = layout.relay[fault]
    has_fast_trip = np.broadcast_to(layout.fuse_saving, len(tree))[np.maximum(new, relay)]
    is_saved = has_fast_trip & ((new > relay) | (kind[relay] == Kind.RECLOSER))
    hours = km[fault] * (
        (remote + temporary * ((kind[zone] == Kind.FUSE) & (zone != new) & ~is_saved)) * beyond[zone]
        + (switching - remote) * (slow - moved_remotely[remote_section])
        + (repair - switching) * (beyond[section] - moved[section])
    )
    ends = np.cumsum(depth + 1)
    own_h = np.bincount((ends - depth - 1)[nearest[fault]] + depth[above], hours, minlength=ends[-1])

    site, above = under_sites(sites)
    node, credit_h = sites[site], np.zeros(len(site))
    for start, limit, moved_already, sooner_h in (
        (layout.section, layout.tie_limit, moved, repair - switching),
        (layout.remote_section, layout.remote_tie_limit, moved_remotely, switching - remote),
    ):
        section_km = np.bincount(start, layout.length_km, minlength=len(tree))
        rest_km = tree.subtree_sum(layout.length_km - section_km) + section_km  # to the end of its section
        opens_now = (kind >= Kind.SWITCH) if start is layout.section else layout.remote
        top = np.maximum(start[tree.parent[node]], sites[above])
        faults_km = rest_km[top] - rest_km[node] * (start[node] != node)
        is_moved = ~opens_now[node] & (limit[node] < top)
        credit_h += sooner_h * is_moved * faults_km * (beyond - moved_already)[node]
    return np.split(own_h.astype(float), ends[:-1]), np.split(credit_h, ends[:-1])
