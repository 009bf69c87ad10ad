"""An area cut down to a few stretches, at a few hours.

Side branches with little drop are left out, and their load goes to the stretch that they hang on. A stretch
carries all its load to its end, so each span's impedance counts by its share of the stretch's current.
"""

from __future__ import annotations

from collections import Counter

import numpy as np

from analysis.planner.ground import Ground
from analysis.planner.observation import HIGH, LOW, Observation
from network import phases
from network.arrays import BoolArray, ComplexArray, FloatArray, IntArray
from network.calendar import YEAR_HOURS
from network.dead_ends import hangs
from network.feeder import nodes_of
from network.tree import Tree

WARM = 0.85  # an element this loaded is watched
MEAN = 3  # the fourth channel: a winding between phases feels their mean

_MOST_STRETCHES = {"MV": 100, "LV": 36}
_FINEST_PU = 0.001
_KEPT_WHOLE = 40  # nodes
_LOSS_HOURS = {"MV": 3, "LV": 2}


class Skeleton:
    """`nodes` are the area's, and the arrays of their size go by position in it. The MV network has each
    circuit's secondary as a leaf, which stands for the circuit."""

    def __init__(
        self,
        ground: Ground,
        area: int,
        seen: Observation,
        loss_hours: tuple[IntArray, FloatArray] | None = None,
        coarseness: float = 1.0,
    ) -> None:
        self.ground, self.area, self.level = ground, area, "LV" if area else "MV"
        whole = ground.feeder.tree
        self.nodes = nodes = np.arange(area, whole.subtree_end[area])
        if not area:
            self.nodes = nodes = np.union1d(np.flatnonzero(ground.area == 0), ground.secondaries)
        self.is_circuit = ground.area[nodes] != area
        self.full = tree = Tree.from_parents(np.append(-1, np.searchsorted(nodes, whole.parent[nodes[1:]])))
        self.phases = ground.phases[nodes]
        for circuit in np.flatnonzero(self.is_circuit).tolist():
            row = ground.transformer[nodes[circuit]]
            design = ground.feeder.transformers["design"].iat[row]
            self.phases[circuit] = design.primary_phases if row >= 0 else self.phases[tree.parent[circuit]]
        self._choose_hours(seen, loss_hours)
        node, va = ground.drawn_va(area, self.hours)
        self.load_va: ComplexArray = np.zeros((len(nodes), 3, len(self.hours)), dtype=complex)
        np.add.at(self.load_va, np.searchsorted(nodes, node), va)
        self.flow_va = tree.subtree_sum(self.load_va)
        self.peak_va: FloatArray = np.abs(self.flow_va).max(axis=(1, 2))
        self.z_pu = ground.per_unit(ground.z_ohm[nodes], nodes) * ~self.is_circuit[:, None, None]
        self.loading = np.nan_to_num(seen.loading[nodes]) * ~self.is_circuit
        self.base_v = np.abs(ground.phasor_v[nodes]).min(axis=1)
        if np.isnan(seen.margin_pu[nodes]).any() and area:  # it collapses, so nothing was read
            self.loading = np.nan_to_num(self.peak_va / self.base_v / ground.ampacity_a[nodes])

        self.on_stretch, is_end = self._cut(_MOST_STRETCHES[self.level] / coarseness)
        self.ends = np.flatnonzero(is_end)
        self.home = np.searchsorted(self.ends, tree.nearest_marked(self.on_stretch))  # the stretch of each
        chain = np.flatnonzero(self.on_stretch)
        self.members = np.split(chain, np.searchsorted(chain, self.ends[:-1], side="right"))
        self.tops = np.array([each[0] for each in self.members])
        self.tree = Tree.from_parents(np.append(-1, self.home[tree.parent[self.tops[1:]]]))
        self.share = (self.peak_va / np.maximum(self.peak_va[self.tops], 1e-9)[self.home]).clip(0, 1)
        self.share *= self.on_stretch

        # Terminals: a position and a channel. A circuit has one, for the worst of its consumers.
        at, channel = np.nonzero(
            ground.feeder.has_phase[nodes] & (ground.is_point[nodes] & ~self.is_circuit)[:, None]
        )
        circuits = np.flatnonzero(self.is_circuit)
        feeding = phases.present(self.phases[circuits])
        self.terminal = np.append(at, circuits)
        self.channel = np.append(channel, np.where(feeding.sum(axis=1) > 1, MEAN, feeding.argmax(axis=1)))

    def gathered(self, values: np.ndarray, at: IntArray | slice = slice(None)) -> np.ndarray:
        """The sums by stretch of values that belong to these positions."""
        total = np.zeros((len(self.ends), *values.shape[1:]), dtype=values.dtype)
        np.add.at(total, self.home[at], values)
        return total

    def _choose_hours(self, seen: Observation, loss_hours: tuple[IntArray, FloatArray] | None) -> None:
        ground, area = self.ground, self.area
        inside = slice(area, ground.feeder.tree.subtree_end[area])
        demand, rows = ground.feeder.demand, ground.load_area == area if area else ground.load_area >= 0
        net_kw = demand.total_kw(rows & ~demand.is_generator) - demand.total_kw(rows & demand.is_generator)
        sides = []
        for side, usual in ((LOW, net_kw.argmax() + YEAR_HOURS), (HIGH, net_kw.argmin())):
            margin_pu, hours = seen.margin_pu[inside, :, side].ravel(), seen.hour[inside, :, side].ravel()
            worst = np.argsort(margin_pu, kind="stable")[: np.isfinite(margin_pu).sum()]
            worst = worst[: max((margin_pu < 0).sum(), len(worst) // 10, 1)]
            common = [hour for hour, _ in Counter(hours[worst].tolist()).most_common(2 - side)]
            chosen = list(dict.fromkeys([*hours[worst[:1]], *common]))[:2]
            # Unbalance makes one phase highest at the peak, but the others are still highest at light load.
            is_usual = [(net_kw[each % YEAR_HOURS] > np.median(net_kw)) != side for each in chosen]
            sides.append(chosen if any(is_usual) else [*chosen, usual])
        own = self.nodes[~self.is_circuit]
        hottest = own[np.argsort(-np.nan_to_num(seen.loading[own]), kind="stable")]
        peaks = seen.peak_hour[hottest[seen.loading[hottest] > WARM]].tolist()
        peaks = list(dict.fromkeys([*peaks, net_kw.argmax() + YEAR_HOURS]))[:2]
        typical, weight_h = loss_hours or _typical_hours(net_kw, ground.weight_h, _LOSS_HOURS[self.level])
        self.hours = np.array([*sides[LOW], *sides[HIGH], *peaks, *typical], dtype=np.int64)
        self.low, self.high = (
            slice(len(sides[LOW])),
            slice(len(sides[LOW]), len(sides[LOW]) + len(sides[HIGH])),
        )
        self.weight_h = np.append(np.zeros(len(self.hours) - len(typical)), weight_h)

    def _cut(self, most: float) -> tuple[BoolArray, BoolArray]:
        """The nodes that stay, and those at which a stretch ends."""
        tree, ground, count = self.full, self.ground, len(self.nodes)
        feeder, parent = ground.feeder, tree.parent.clip(0)
        self.idle = {}  # by the position of its pole, a regulator that hangs beside the line
        stands_alone = np.isin(self.nodes, feeder.branches.couplers) & ~self.is_circuit
        for row, end in enumerate(nodes_of(feeder.regulators).tolist() if not self.area else ()):
            if end >= 0 and not ground.area[end] and not self.peak_va[at := np.searchsorted(self.nodes, end)]:
                stands_alone[at] = False
                if not ground.cell("regulators", row, "bypassed") and hangs(feeder, end):
                    self.idle[int(parent[at])], stands_alone[parent[at]] = row, True
        if count <= _KEPT_WHOLE:
            return ~self.is_circuit, ~self.is_circuit
        drop_pu = np.abs(np.einsum("npq,nqh->nph", self.z_pu, self.flow_va).real).max(axis=(1, 2))
        fall_pu = tree.path_sum(drop_pu)
        spans = np.column_stack([np.arange(count), tree.subtree_end]).ravel()
        further_pu = np.maximum.reduceat(np.append(fall_pu, 0), spans)[::2] - fall_pu + drop_pu
        is_watched = tree.subtree_sum(((self.loading > WARM) | stands_alone).astype(np.int64)) > 0
        is_hot = self.loading > 1
        is_hot = is_hot[tree.nearest_marked((ground.line[self.nodes] >= 0) | (tree.parent < 0))]
        wires = phases.COUNT[self.phases]
        begins = stands_alone | (is_hot != is_hot[parent]) | (wires != wires[parent])
        for step_pu in _FINEST_PU * 1.3 ** np.arange(24):
            stays = ((further_pu > step_pu) | is_watched) & ~self.is_circuit
            stays[0] = True
            is_end = stays & (stands_alone | (np.bincount(parent[1:][stays[1:]], minlength=count) != 1))
            is_end[parent[stays & (begins | (fall_pu // step_pu != fall_pu[parent] // step_pu))]] = True
            is_end[0] = True
            if is_end.sum() <= most + (begins & is_hot).sum() * 2:
                break
        return stays, is_end


def _typical_hours(net_kw: FloatArray, weight_h: FloatArray, count: int) -> tuple[IntArray, FloatArray]:
    """Hours that stand for equal parts of the year's sum of squares, and how many hours each stands for."""
    order = np.argsort(net_kw, kind="stable")
    squares = net_kw[order] ** 2 * weight_h[order]
    middles = np.searchsorted(squares.cumsum(), squares.sum() * (np.arange(count) + 0.5) / count)
    hours = order[middles.clip(0, len(order) - 1)]
    return hours, squares.sum() / count / np.maximum(net_kw[hours] ** 2, 1e-9)
