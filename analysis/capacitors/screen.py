"""Rank places for banks by loss sensitivity, with no further load flow.

A bank of q kvar takes q off the reactive flow Q of every branch on its path, and so saves

    saved = Σ over the path of r (2 q Q − q²) / V²

with r the positive-sequence resistance. This leaves out what the higher voltage does to loads, cores and
taps, and so it only says which banks are worth a real load flow.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from analysis.capacitors.control import Control
from network import phases
from network.arrays import BoolArray, FloatArray, IntArray
from network.feeder import Feeder, nodes_of
from network.tree import Tree

_PLACES_PER_SIZE = 4
_DISTINCT_KM = 0.3  # nearer places than this are much the same proposal
_ROUNDING_KM = 1e-6


class Bank(NamedTuple):
    node: int
    kvar: float


Layout = tuple[Bank, ...]  # in the order of installing


class Candidates:
    """The three-phase MV nodes, as a tree of their own."""

    def __init__(self, feeder: Feeder) -> None:
        unfit = ~(feeder.is_mv & feeder.has_phase.all(axis=1))
        for table in (feeder.lines, feeder.transformers):
            if "own" in table:  # a consumer's private line is no place for the distributor's bank
                node = nodes_of(table)
                unfit[node[(node >= 0) & ~table["own"].to_numpy(dtype=bool)]] = True
        unfit[0] = False
        is_site = feeder.tree.nearest_marked(unfit) < 0
        self.node: IntArray = np.flatnonzero(is_site)
        parent = np.searchsorted(self.node, feeder.tree.parent[self.node])
        self.tree = Tree.from_parents(np.concatenate([[-1], parent[1:]]))
        self._node_km = feeder.buses["distance_km"].to_numpy(dtype=float)
        self._km = self._node_km[self.node]
        self._ends = feeder.tree.subtree_end[self.node]
        self._span_km = self._km - self._km[np.maximum(self.tree.parent, 0)]
        self._distances_km: dict[int, FloatArray] = {}

    def feeding(self, node: int) -> BoolArray:
        """The sites on the path to a node."""
        return (self.node <= node) & (self._ends > node)

    def distance_km(self, node: int) -> FloatArray:
        """Along the line, from any node to each site."""
        if node not in self._distances_km:
            shared_km = self.tree.path_sum(self._span_km * self.feeding(node))
            self._distances_km[node] = self._km + self._node_km[node] - 2 * shared_km
        return self._distances_km[node]


class Screen:
    def __init__(self, feeder: Feeder, sites: Candidates, control: Control, flow_kvar: FloatArray) -> None:
        """`flow_kvar` is (sites, hours): what each site's branch delivers without new banks."""
        self._sites, self._control, self._flow_kvar = sites, control, flow_kvar
        self._settings = control.settings
        z1_ohm = phases.BALANCED.conj() @ feeder.branches.z_ohm[sites.node] @ phases.BALANCED / 3
        self._r = 1e3 * z1_ohm.real / (np.abs(feeder.nominal_v[sites.node]) ** 2).sum(axis=1)  # kW per kvar²
        self._path_r = sites.tree.path_sum(self._r)
        existing = nodes_of(feeder.capacitors)
        self._existing = [node for node in existing.tolist() if node >= 0 and feeder.is_mv[node]]
        self._additions: dict[Layout, list[Bank]] = {}
        self._gains: dict[Layout, float] = {}

    def free_sites(self, layout: Layout = ()) -> BoolArray:
        free = self._sites.node > 0
        for node in (*self._existing, *(bank.node for bank in layout)):
            free &= self._sites.distance_km(node) >= self._settings.spacing_km - _ROUNDING_KM
            free &= self._sites.node != node
        return free

    def is_barred_by_leading(self) -> bool:
        """Whether a first bank seems to pay only if it may leave the head leading."""
        any_hour, free = np.ones(len(self._control.weight_h), dtype=bool), self.free_sites()
        unhindered = (
            self._control.unhindered(kvar, self._saved_kw(kvar, self._flow_kvar)[free], any_hour)[0]
            for kvar in self._settings.sizes_kvar
        )
        pays = any(self.gain((bank,)) > 0 for bank in self._best_additions(()))
        return not pays and any((gain > 0).any() for gain in unhindered)

    def _saved_kw(self, kvar: float, flow_kvar: FloatArray) -> FloatArray:
        """By site and hour, with one bank there."""
        kw_per_kvar = 2 * self._sites.tree.path_sum(self._r[:, None] * flow_kvar)
        return kvar * (kw_per_kvar - kvar * self._path_r[:, None])

    def gain(self, layout: Layout) -> float:
        """The estimated fall in yearly cost."""
        if layout not in self._gains:
            self._gains[layout] = self._install(layout)[0]
        return self._gains[layout]

    def neighbours(self, layout: Layout) -> Iterator[Layout]:
        """The layout with a bank added, or with one taken out and perhaps another put in."""
        if len(layout) < self._settings.max_banks:
            yield from ((*layout, bank) for bank in self._best_additions(layout))
        for at in range(len(layout)):
            rest = layout[:at] + layout[at + 1 :]
            yield rest
            yield from ((*rest, bank) for bank in self._best_additions(rest))

    def _install(self, layout: Layout) -> tuple[float, FloatArray]:
        """The gain, and the reactive flows that are left."""
        total, flow_kvar = 0.0, self._flow_kvar.copy()
        for node, kvar in layout:
            path = self._sites.feeding(node)
            saved_kw = kvar * self._r[path] @ (2 * flow_kvar[path] - kvar)
            gain, on = self._best_control(kvar, saved_kw, flow_kvar[0])
            total += float(gain)
            flow_kvar[path] -= kvar * on
        return total, flow_kvar

    def _best_control(
        self, kvar: float, saved_kw: FloatArray, head_kvar: FloatArray
    ) -> tuple[FloatArray, BoolArray]:
        any_hour = np.ones(len(head_kvar), dtype=bool)
        return self._control.best(kvar, saved_kw, any_hour, (head_kvar, head_kvar - kvar))

    def _best_additions(self, layout: Layout) -> list[Bank]:
        if layout in self._additions:
            return self._additions[layout]
        sites, free = self._sites, self.free_sites(layout)
        layout_gain, flow_kvar = self._install(layout)
        banks = self._additions[layout] = []
        for kvar in sorted(set(self._settings.sizes_kvar)):
            gain, _ = self._best_control(kvar, self._saved_kw(kvar, flow_kvar), flow_kvar[0])
            # Rounded, so that of the two ends of a switch the first is chosen on every machine.
            gain = np.where(free, gain.round(3), -np.inf)
            for rank in range(_PLACES_PER_SIZE):
                if not np.isfinite(gain.max()):
                    break
                node = int(sites.node[gain.argmax()])
                banks.append(Bank(node, kvar))
                self._gains.setdefault((*layout, banks[-1]), layout_gain + float(gain.max()))
                gain[sites.distance_km(node) < _DISTINCT_KM * 2**rank] = -np.inf
        return banks
