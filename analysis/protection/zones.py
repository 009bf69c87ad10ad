"""What the load flow and the fault study say about a set of nodes, such as a device's zone."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from analysis.faults import FaultLevels
from analysis.flow import FlowResult
from analysis.protection.pairs import SharedFaults, Span
from analysis.protection.peaks import Peaks
from network.arrays import FloatArray, IntArray
from network.feeder import Feeder, nodes_of


@dataclass(frozen=True, eq=False)
class Conditions:
    """Arrays are by node. A transformer's currents, at its secondary's node, are those in its link."""

    feeder: Feeder
    flow: FlowResult
    levels: FaultLevels
    peaks: Peaks

    @property
    def load_a(self) -> FloatArray:
        return self.peaks.current_a

    @property
    def unbalance_a(self) -> FloatArray:
        return self.peaks.residual_a

    @cached_property
    def mv_km(self) -> FloatArray:
        """The length of the MV line that ends at each node."""
        return self._by_line_node(self.feeder.lines["length_km"].to_numpy(dtype=float)) * self.feeder.is_mv

    @cached_property
    def consumers(self) -> FloatArray:
        """Behind each node; NaN on a feeder whose load is not given by consumer."""
        behind = self.loads_behind("consumer")
        return behind if behind[0] else np.full(len(behind), np.nan)

    @cached_property
    def served(self) -> FloatArray:
        """The consumers behind each node or, where they are not known, the transformers' loads."""
        return self.consumers if self.consumers[0] > 0 else self.loads_behind("rating")

    def loads_behind(self, kind: str) -> FloatArray:
        return self.feeder.tree.subtree_sum(self.feeder.load_count(kind) * 1.0)

    @cached_property
    def log_boost(self) -> FloatArray:
        branches = self.feeder.branches
        units = branches.units
        ratio = self.levels.ratio[np.searchsorted(branches.couplers, units.node), units.phase, units.phase]
        boost = np.zeros(self.feeder.node_count)
        np.maximum.at(boost, units.node, np.log(np.abs(ratio)))
        return self.feeder.tree.path_sum(boost)

    def current_ratio(self, far: int, near: int) -> float:
        """The most amperes at `near` for each one at `far`: a regulator that boosts draws more."""
        return round(float(np.exp(self.log_boost[far] - self.log_boost[near])), 12)

    def exit_ampacity_a(self, node: int) -> float:
        """The ampacity of the conductor by which most of a device's load leaves it."""
        feeder, (is_line, ampacity_a) = self.feeder, self._conductors
        end = feeder.tree.subtree_end[node]
        lines = node + np.flatnonzero(is_line[node:end] & feeder.is_mv[node:end])
        if not len(lines):
            return float("nan")
        first = lines[
            lines >= np.concatenate([[0], np.maximum.accumulate(feeder.tree.subtree_end[lines])[:-1]])
        ]
        found_a = float(
            ampacity_a[first[np.nan_to_num(np.abs(self.flow.current_a[first])).max(axis=1).argmax()]]
        )
        return found_a if found_a > 0 else float("nan")

    @cached_property
    def _conductors(self) -> tuple[np.ndarray, FloatArray]:
        ampacity_a = self.feeder.ampacity_a
        is_line = self._by_line_node(np.ones(len(ampacity_a))) > 0
        return is_line, self._by_line_node(ampacity_a)

    def _by_line_node(self, values: FloatArray) -> FloatArray:
        node = nodes_of(self.feeder.lines)
        return np.bincount(node[node >= 0], values[node >= 0], minlength=self.feeder.node_count).astype(float)

    @cached_property
    def _currents_a(self) -> FloatArray:
        """(nodes, 6): least and most between phases, the same to earth, residual, most on two phases."""
        levels = self.levels
        highest_a = np.fmax(np.fmax(levels.ik3_a, levels.ik2_a), levels.ik2g_a)
        columns = (levels.ik2_min_a, highest_a, levels.ik1_min_a, levels.ik1_a, levels.ik2g_earth_a)
        currents_a = np.column_stack([*columns, np.fmax(levels.ik2_a, levels.ik2g_a)])
        return np.where(np.isfinite(currents_a) & (currents_a > 0), currents_a, np.nan)

    def is_bounded(self, node: int) -> bool:
        """False next to an ideal source, where a bolted fault has no limit."""
        return bool(np.isfinite(self._currents_a[node, 3]))

    def faults_at(self, nodes: IntArray, *, residual: bool = False, phase_count: int = 3) -> SharedFaults:
        """The range of the faults at these nodes; with `residual`, as an earth unit measures them too."""
        if len(nodes) == 1:
            low_a = high_a = self._currents_a[nodes[0]].tolist()
        else:
            currents_a = self._currents_a[nodes]
            low_a, high_a = np.fmin.reduce(currents_a).tolist(), np.fmax.reduce(currents_a).tolist()
        if phase_count == 1:
            return SharedFaults(None, _span(low_a[2], high_a[3]))
        earth_high_a = high_a[4] if residual and high_a[4] > high_a[3] else high_a[3]
        return SharedFaults(
            _span(low_a[0], high_a[1 if phase_count == 3 else 5]), _span(low_a[2], earth_high_a)
        )


def _span(low_a: float, high_a: float) -> Span | None:
    """Next to an ideal source only the fault through a resistance is known."""
    return Span(low_a, high_a if high_a > low_a else low_a) if low_a > 0 else None
