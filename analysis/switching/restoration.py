"""For a fault in each section between switches: how to isolate it, and how to restore what lies beyond.

The parts cut off are taken largest first. Each goes whole to the tie that carries it with the most margin.
If none does, each tie is tried with one or two more switches opened, and the rest is a new part.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import permutations
from typing import Literal

import numpy as np

from analysis.switching.backfeed import Backfeed, Obstacle, Verdict
from network.arrays import BoolArray, IntArray
from network.topology import Kind, islands

_MOST_SPLITS = 2
_WORTH_A_SPLIT = 1.1  # a further operation must restore a tenth more
_ANY_LOAD_KW = 1e9  # a branch that lacks a phase is the first to leave out


@dataclass(frozen=True)
class Restoration:
    nodes: IntArray  # of the section, the one nearest the source first
    switch: str | None  # that feeds the section; None where the source is in it
    length_km: float
    isolate: tuple[str, ...]  # to open first: they part the section from the source
    open: tuple[str, ...]  # then these, which free the parts to restore
    close: tuple[str, ...]  # then the ties, in this order
    section_consumers: int  # who wait for the repair in any case
    beyond_consumers: int
    restored_consumers: int
    beyond_kw: float
    restored_kw: float
    generation_kw: float  # in what is restored: the verdicts count on it, though it trips with the fault
    receivers: tuple[str, ...]
    verdicts: tuple[Verdict, ...]  # one for each receiver
    backwards: tuple[str, ...]
    obstacle: Obstacle | Literal["no_tie"] | None  # why the largest part that stays without supply does
    element: str | None

    @property
    def limits(self) -> Literal["met", "as_today", "marginal"]:
        if any(each.is_marginal for each in self.verdicts):
            return "marginal"
        return "met" if all(each.meets_limits for each in self.verdicts) else "as_today"


@dataclass(frozen=True)
class _Option:
    tie: int
    splits: tuple[int, ...]  # further switches to open
    feeder_no: int
    verdict: Verdict
    size: float


def restorations(backfeed: Backfeed) -> Iterator[Restoration]:
    """One for each section of the feeder that has a line, in the order of their nodes."""
    network, sections = backfeed.network, _Sections(backfeed)
    is_line = (network.kind == Kind.LINE) & (network.home[network.one] == 0)
    for faulted in sorted(set(sections.one[is_line].tolist()), key=lambda each: sections.buses[each][0]):
        yield _Outage(backfeed, sections, faulted).restored()


class _Sections:
    """The network with each section as one bus, in which an outage is quickly traced."""

    def __init__(self, backfeed: Backfeed) -> None:
        network = backfeed.network
        self.of_bus = of = network.islands(network.normal & ~network.is_operable)
        self.buses = np.split(np.argsort(of, kind="stable"), np.bincount(of).cumsum()[:-1])
        self.one, self.other, self.heads = of[network.one], of[network.other], of[network.heads]
        self.switches = np.flatnonzero(self.one != self.other)  # as edges of the network
        self.length_km = np.bincount(self.one, network.length_km, len(self.buses))
        # Consumers count first; load alone decides where there are none, as with load taken from ratings.
        self.bus_size = network.consumers + backfeed.kw / (1 + backfeed.kw.sum())
        self.size, self.consumers, self.kw, self.generation_kw = (
            np.bincount(of, each)
            for each in (self.bus_size, network.consumers, backfeed.kw, backfeed.generation_kw)
        )

    def islands(self, closed: BoolArray) -> IntArray:
        edges = self.switches[closed[self.switches]]
        return islands(self.one[edges], self.other[edges], len(self.buses))


class _Outage:
    """Its arrays are by section, or by edge of the network."""

    def __init__(self, backfeed: Backfeed, sections: _Sections, faulted: int) -> None:
        self._backfeed, self._network, self._sections = backfeed, backfeed.network, sections
        self._faulted, self._buses = np.arange(len(sections.buses)) == faulted, sections.buses[faulted]
        edges = sections.switches[backfeed.network.normal[sections.switches]]
        self._boundary = edges[(sections.one[edges] == faulted) | (sections.other[edges] == faulted)]
        self._closed = backfeed.network.normal.copy()
        self._closed[self._boundary] = False
        self._stopped_by = np.full(len(sections.buses), None)  # the verdict that came nearest to restoring it
        self._trace()

    def _trace(self) -> None:
        self._island = island = self._sections.islands(self._closed)
        supplier = np.full(island.max() + 1, -1)
        supplier[island[self._sections.heads]] = np.arange(len(self._sections.heads))
        self._supplier = np.where(self._faulted, -1, supplier[island])

    def restored(self) -> Restoration:
        network, sections, buses = self._network, self._sections, self._buses
        beyond = (self._supplier < 0) & ~self._faulted
        chosen: list[_Option] = []
        while found := next(filter(None, map(self._best, self._dead_parts())), None):
            chosen.append(found)
            self._closed = self._with(found.tie, found.splits)
            self._trace()

        restored = beyond & (self._supplier >= 0)
        one, other = sections.one[self._boundary], sections.other[self._boundary]
        outer = np.where(self._faulted[one], other, one)
        feeder_nos = sorted({option.feeder_no for option in chosen})
        verdicts = tuple(
            self._backfeed.verdict(self._closed, feeder_no, self._island[sections.of_bus])
            for feeder_no in feeder_nos
        )
        feeding = self._boundary[
            network.was_in_tree[self._boundary] & (network.other[self._boundary] == buses[0])
        ]
        left = self._dead_parts()
        worst = self._stopped_by[(self._island == left[0]).argmax()] if left else None

        def names(edges: object) -> tuple[str, ...]:
            return tuple(dict.fromkeys(network.cod_id[np.array(edges, dtype=np.int64)]))

        return Restoration(
            nodes=network.node[buses],
            switch=next(iter(names(feeding)), None),
            length_km=float(sections.length_km[self._faulted].sum()),
            isolate=names(self._boundary[~beyond[outer]]),
            open=names([*self._boundary[restored[outer]], *(edge for o in chosen for edge in o.splits)]),
            close=names([option.tie for option in chosen]),
            section_consumers=int(network.consumers[buses].sum()),
            beyond_consumers=int(sections.consumers[beyond].sum()),
            restored_consumers=int(sections.consumers[restored].sum()),
            beyond_kw=float(sections.kw[beyond].sum()),
            restored_kw=float(sections.kw[restored].sum()),
            generation_kw=float(sections.generation_kw[restored].sum()),
            receivers=tuple(network.feeders[feeder_no].name for feeder_no in feeder_nos),
            verdicts=verdicts,
            backwards=names([edge for verdict in verdicts for edge in verdict.backwards]),
            obstacle=worst.obstacle if worst else "no_tie" if left else None,
            element=worst.element if worst else None,
        )

    def _dead_parts(self) -> list[int]:
        """The islands that have load and no supply, the largest first."""
        size = np.bincount(self._island, self._sections.size * ((self._supplier < 0) & ~self._faulted))
        parts = np.flatnonzero(size > 0)
        return parts[np.argsort(-size[parts].round(9), kind="stable")].tolist()

    def _with(self, tie: int, splits: tuple[int, ...]) -> BoolArray:
        closed = self._closed.copy()
        closed[tie] = True
        closed[list(splits)] = False
        return closed

    def _best(self, part: int) -> _Option | None:
        """The best way to restore this island, or some of it."""
        sections, inside = self._sections, self._island == part
        whole = []
        for tie in self._network.ties.tolist():
            for near, far in permutations((sections.one[tie], sections.other[tie])):
                if inside[near] and (feeder_no := int(self._supplier[far])) >= 0:
                    island = np.where(inside, self._island[far], self._island)[sections.of_bus]
                    verdict = self._backfeed.verdict(self._with(tie, ()), feeder_no, island)
                    whole.append(_Option(tie, (), feeder_no, verdict, sections.size[inside].sum()))
        options = [option for option in whole if option.verdict.obstacle is None]
        if not options and whole:
            nearest = min((option.verdict for option in whole), key=lambda each: each.excess)
            # The first verdict stays: a remainder may have only the weaker ties left to blame.
            self._stopped_by[inside & ~self._stopped_by.astype(bool)] = nearest
            for option in sorted(whole, key=lambda each: each.verdict.excess):
                to_beat = max((each.size for each in options), default=0.0)
                options += filter(None, [self._largest_share(option, inside, to_beat)])
        return min(options, key=self._rank, default=None)

    def _rank(self, option: _Option) -> tuple[float, bool, float]:
        turns_regulator = Kind.REGULATOR in self._network.kind[list(option.verdict.backwards)]
        return -round(option.size, 9), turns_regulator, round(option.verdict.excess, 6)

    def _largest_share(self, whole: _Option, inside: BoolArray, to_beat: float) -> _Option | None:
        """Open a switch on the way from the tie to the bulk of the part: the farther, the more the tie feeds.

        The first that is too far may still do better with a second one opened, on another branch.
        """
        network, sections = self._network, self._sections
        ends = [network.one[whole.tie], network.other[whole.tie]]
        island = np.where(inside, self._island[sections.heads[whole.feeder_no]], self._island)[
            sections.of_bus
        ]
        radial = self._backfeed.radial(
            *self._backfeed.key(self._with(whole.tie, ()), whole.feeder_no, island)
        )
        top = int(radial.node_of[ends].max())
        end, is_kept = radial.tree.subtree_end, inside[sections.of_bus[radial.bus]]
        is_split = (network.is_operable & network.normal)[radial.edge]
        found = None
        opened: tuple[int, ...] = ()
        for _ in range(_MOST_SPLITS):
            size, kw = (
                radial.tree.subtree_sum(each[radial.bus] * is_kept)
                for each in (sections.bus_size, self._backfeed.kw)
            )
            kw += _ANY_LOAD_KW * (radial.tree.subtree_sum(1 * (radial.lacks_phase & is_kept)) > 0)
            chain, node = [], top
            while len(below := node + 1 + np.flatnonzero((is_split & is_kept)[node + 1 : end[node]])):
                chain.append(node := int(below[kw[below].round(6).argmax()]))
            chain = [node for node in chain if size[top] - size[node] > to_beat + 1e-9]
            low, high = 0, len(chain)
            while low < high:
                middle = (low + high) // 2 if low else 0
                splits = (*opened, int(radial.edge[chain[middle]]))
                verdict = self._backfeed.verdict(self._with(whole.tie, splits), whole.feeder_no)
                if verdict.obstacle is None:
                    to_beat, low = size[top] - size[chain[middle]], middle + 1
                    found = _Option(whole.tie, splits, whole.feeder_no, verdict, to_beat)
                else:
                    high = middle
            if low == len(chain):
                break
            opened = (*opened, int(radial.edge[chain[low]]))
            is_kept[chain[low] : end[chain[low]]] = False
            to_beat *= _WORTH_A_SPLIT if found else 1
        return found
