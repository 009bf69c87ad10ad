"""Least-loss open points by branch exchange (Civanlar et al. 1988; Baran and Wu 1989).

Closing a tie between buses a and b, and opening a switch that carries the current I towards a, changes the
loss by

    ΔP = Iᴴ R_loop I − 2 Re Iᴴ (E_a − E_b),        E_n = Σ R I along the path from the source to n

if currents stay as they are. That ranks the exchanges; an MV load flow then judges the best of them.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from analysis.switching.backfeed import Backfeed
from analysis.switching.mv_flow import MvFlow, Radial
from network.arrays import BoolArray, IntArray
from network.calendar import hour_weights_h
from network.common.errors import FeederError
from network.ties import PROTECTIVE_KINDS
from network.topology import Kind

_TYPICAL_HOURS = 3
_MOST_TRIALS = 12  # in each step
_DECIDING = ("close", "remote", "new_recloser", "new_fuse")
_LEAST_GAIN = 1e-4  # of the MV loss


class Exchange(NamedTuple):
    close: str
    open: str
    other_feeder: str  # at the tie's far end
    close_node: int  # of the tie's near end
    open_node: int  # that the opened switch feeds today
    saving_kw: float  # the mean over the typical hours, on MV, once the exchanges before it are made


def least_loss_exchanges(backfeed: Backfeed) -> list[Exchange]:
    """In the order in which to make them. Only this feeder's switches are opened.

    None of them breaks a limit, or feeds a regulator or a protective device backwards.
    """
    if not backfeed.ties or not backfeed.limits.max_exchanges:
        return []
    search = _Search(backfeed)
    return list(search.in_order(search.without_trifles(search.best())))


class _Search:
    def __init__(self, backfeed: Backfeed) -> None:
        self._backfeed, self._network = backfeed, backfeed.network
        network, feeder = backfeed.network, backfeed.feeder
        # The middle hour of each equal share of the year, by net demand.
        order = np.argsort(feeder.net_kw.round(6), kind="stable")
        passed_h = hour_weights_h(feeder.demand.year)[order].cumsum()
        middles = passed_h[-1] * (np.arange(_TYPICAL_HOURS) + 0.5) / _TYPICAL_HOURS
        self._hours = order[np.searchsorted(passed_h, middles)].tolist()
        self._may_open = network.is_operable & network.is_own & (network.device != "breaker")
        self._may_open &= network.home[network.one] == 0
        # What an edit has closed, built or equipped was decided for this network, and stays in service.
        decided = {each.cod_id for each in feeder.edits if each.action in _DECIDING}
        self._may_open &= np.array([each not in decided for each in network.cod_id], dtype=bool)
        edits = (edit for each in network.feeders for edit in each.edits)
        self._stays_open = {each.cod_id for each in edits if each.action == "open"}
        self._solved: dict[tuple[int, bytes], tuple[Radial, list[MvFlow]] | None] = {}
        island = network.islands(network.normal)
        self._solvable = [
            feeder_no
            for feeder_no in range(len(network.feeders))
            if self._state(network.normal, feeder_no, island)
        ]

    def best(self) -> BoolArray:
        closed = self._network.normal
        while True:
            to_beat_kw = self._loss_kw(closed) * (1 - _LEAST_GAIN)
            trials = (
                self._exchanged(closed, tie, switch)
                for _, tie, switch in sorted(self._estimates(closed))
                if self._network.cod_id[tie] not in self._stays_open
            )
            allowed = (each for each in trials if self._count(each) <= self._backfeed.limits.max_exchanges)
            for _, trial in zip(range(_MOST_TRIALS), allowed, strict=False):
                if self._is_sound(trial) and self._loss_kw(trial) < to_beat_kw:
                    closed = trial
                    break
            else:
                return closed

    def without_trifles(self, closed: BoolArray) -> BoolArray:
        """Undo, one at a time, the exchanges that save too little for their two operations."""
        whole_kw = np.mean([self._network.drawn(0, position).loss_kw for position in self._hours])
        while undone := list(self._steps(closed, self._network.normal)):
            loss_kw, *_, trial = min(undone, key=lambda each: each[:3])
            if loss_kw - self._loss_kw(closed) >= whole_kw * self._backfeed.limits.min_saving_pct / 100:
                break
            closed = trial
        return closed

    def in_order(self, goal: BoolArray) -> Iterator[Exchange]:
        """The greatest saving first, with the network radial and whole after each."""
        network, closed = self._network, self._network.normal
        while (closed != goal).any():
            steps = list(self._steps(closed, goal)) or list(self._steps(closed, goal, sound=False))
            loss_kw, tie, switch, after = min(steps, key=lambda each: each[:3])
            yield Exchange(
                network.cod_id[tie],
                network.cod_id[switch],
                network.feeders[network.home[network.other[tie]]].name,
                int(network.node[network.one[tie]]),
                int(network.node[network.other[switch]]),
                float(self._loss_kw(closed) - loss_kw),
            )
            closed = after

    def _steps(
        self, closed: BoolArray, goal: BoolArray, sound: bool = True
    ) -> Iterator[tuple[float, int, int, BoolArray]]:
        """The single exchanges towards a goal: the loss after each, its edges, and the new state."""
        for close in np.flatnonzero(goal & ~closed).tolist():
            for open_ in np.flatnonzero(closed & ~goal).tolist():
                trial = self._exchanged(closed, close, open_)
                if self._is_sound(trial) if sound else self._is_radial(trial):
                    yield round(self._loss_kw(trial), 6), close, open_, trial

    @staticmethod
    def _exchanged(closed: BoolArray, close: int, open_: int) -> BoolArray:
        closed = closed.copy()
        closed[[close, open_]] = True, False
        return closed

    def _count(self, closed: BoolArray) -> int:
        return int(closed[self._network.ties].sum())

    def _is_radial(self, closed: BoolArray) -> bool:
        """Every bus has one head, and no switch was opened on a loop that the data has closed."""
        network, feeders = self._network, len(self._network.heads)
        island = network.islands(closed)
        parts = network.islands(closed & network.normal).max() + 1
        return island.max() + 1 == len(set(island[network.heads])) == feeders == parts - self._count(closed)

    def _is_sound(self, closed: BoolArray) -> bool:
        if not self._is_radial(closed):
            return False
        network, island = self._network, self._network.islands(closed)
        changed = {island[0], *island[network.one[network.ties[closed[network.ties]]]]}
        feeder_nos = [feeder_no for feeder_no, head in enumerate(network.heads) if island[head] in changed]
        verdicts = (self._backfeed.verdict(closed, feeder_no, island) for feeder_no in feeder_nos)
        is_within = all(each.obstacle is None and not each.backwards for each in verdicts)
        return is_within and set(feeder_nos) <= set(self._solvable) and np.isfinite(self._loss_kw(closed))

    def _state(
        self, closed: BoolArray, feeder_no: int, island: IntArray
    ) -> tuple[Radial, list[MvFlow]] | None:
        key = self._backfeed.key(closed, feeder_no, island)
        if key not in self._solved:
            radial = self._backfeed.radial(*key)
            try:
                flows = list(filter(None, map(radial.flow, self._hours)))
            except FeederError:
                flows = []
            self._solved[key] = (radial, flows) if len(flows) == len(self._hours) else None
        return self._solved[key]

    def _loss_kw(self, closed: BoolArray) -> float:
        island = self._network.islands(closed)
        states = [self._state(closed, feeder_no, island) for feeder_no in self._solvable]
        total_kw = sum(sum(flow.loss_kw for flow in state[1]) if state else np.inf for state in states)
        return total_kw / len(self._hours)

    def _estimates(self, closed: BoolArray) -> Iterator[tuple[float, int, int]]:
        """The exchanges that should lower the loss, and turn nothing: the change in W, and the two edges."""
        network = self._network
        island = network.islands(closed)
        states = [state for feeder_no in self._solvable if (state := self._state(closed, feeder_no, island))]

        def path_to(bus: int) -> tuple[Radial, np.ndarray, np.ndarray] | None:
            for radial, flows in states:
                if radial.node_of[bus] >= 0:
                    path = radial.tree.path_to(radial.node_of[bus])[1:]
                    return radial, path, np.array([flow.current_a[path] for flow in flows])
            return None

        for tie in np.flatnonzero(~closed).tolist():
            sides = list(filter(None, map(path_to, (network.one[tie], network.other[tie]))))
            if len(sides) < 2:
                continue
            shared = len(np.intersect1d(sides[0][1], sides[1][1])) if sides[0][0] is sides[1][0] else 0
            sides = [(radial, path[shared:], current_a[:, shared:]) for radial, path, current_a in sides]
            loop_ohm = sum(radial.z_ohm[path].real.sum(axis=0) for radial, path, _ in sides)
            drop_v = [
                np.einsum("nij,hnj->hi", radial.z_ohm[path].real, amperes) for radial, path, amperes in sides
            ]
            for (radial, path, current_a), gap_v in zip(
                sides, (drop_v[0] - drop_v[1], drop_v[1] - drop_v[0]), strict=True
            ):
                change_w = (
                    (current_a.conj() * (current_a @ loop_ohm - 2 * gap_v[:, None]))
                    .real.sum(axis=2)
                    .mean(axis=0)
                )
                edge = radial.edge[path]
                is_one_way = (radial.kind[path] < Kind.LINE) | np.isin(network.device[edge], PROTECTIVE_KINDS)
                turns = np.cumsum(is_one_way[::-1])[::-1] > is_one_way
                for at in np.flatnonzero(self._may_open[edge] & ~turns & (change_w < 0)):
                    yield round(float(change_w[at]), 3), tie, int(edge[at])
