"""The three-phase load flow of whatever one head feeds in an `MvNetwork`, by current summation.

With r the ratio of a bus's positive-sequence voltage to that of the base case, the bus draws

    S = S_0 + S_z (|r|² − 1) + S_i (|r| − 1)        I = conj(S / (r V_0))

so the base case is met exactly. It takes milliseconds, where building and solving a switched feeder takes
tenths of a second.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from analysis.switching.mv_network import Coupler, MvNetwork
from network.arrays import BoolArray, ComplexArray, FloatArray
from network.regulators import MAX_TAP, STEP_PU
from network.topology import Edges, Kind, radial_tree

_TRACKING_PU, _TOLERANCE_PU = 3e-4, 2e-5
_MOST_SWEEPS = 40
_COLLAPSE_PU = 0.5
_ROUNDED_STEPS = 0.55  # how far from its target one regulator's nearest tap can be
_TAP_GAIN = 0.8  # each unit of a delta bank also moves its neighbour's voltage


@dataclass(frozen=True, eq=False)
class MvFlow:
    """Arrays are by node of the `Radial`."""

    v_min_pu: FloatArray
    v_max_pu: FloatArray
    voltage_v: ComplexArray  # (nodes, 3)
    current_a: ComplexArray  # (nodes, 3), in the node's branch
    loading_pct: FloatArray  # of that branch; 0 where it has no rating
    loss_kw: float
    taps: list[FloatArray]  # by coupler
    unrounded_pu: FloatArray  # (2, nodes): the lowest and highest voltage, were the taps continuous


class Radial:
    """The tree that one head feeds through the closed edges. `bus` and `edge` are by node.

    Arrays of (nodes, 3) are in Fortran's order, as numpy is slow along a short inner axis.
    """

    def __init__(self, network: MvNetwork, feeder_no: int, closed: BoolArray) -> None:
        self._network, self.feeder_no = network, feeder_no
        edges = np.flatnonzero(closed)
        one, other, kind = network.one[edges], network.other[edges], network.kind[edges]
        is_cut = (network.normal & ~network.was_in_tree)[edges]  # loops open where the feeder opens them
        self.bus, self.tree = radial_tree(
            network.heads[feeder_no],
            len(network),
            Edges(one, other, kind, network.length_km[edges], is_cut),
        )
        above = self.bus[np.maximum(self.tree.parent, 0)]
        self.node_of = np.full(len(network), -1)
        self.node_of[self.bus] = np.arange(len(self.bus))

        # Of the edges between two buses: the lowest kind, as in the full model, and then the lowest rating.
        near, far = np.sort([self.node_of[one], self.node_of[other]], axis=0)
        ranked = np.lexsort((network.limit_a[edges], kind))[::-1]
        ranked = ranked[(near[ranked] >= 0) & (self.tree.parent[far[ranked]] == near[ranked])]
        self.edge = np.full(len(self.bus), -1)
        self.edge[far[ranked]] = edges[ranked]
        is_fed = self.edge >= 0
        self.kind = np.where(is_fed, network.kind[self.edge], -1) if len(edges) else self.edge
        edge, needed = self.edge[is_fed], network.phases[self.bus[is_fed]]
        self.is_backwards, self.lacks_phase = np.zeros((2, len(self.bus)), dtype=bool)
        self.is_backwards[is_fed] = network.was_in_tree[edge] & (network.other[edge] != self.bus[is_fed])
        arriving = network.edge_phases[edge] & network.phases[above[is_fed]]
        self.lacks_phase[is_fed] = (needed & ~arriving != 0) & (network.kind[edge] != Kind.TRANSFORMER)
        self.z_ohm = np.asfortranarray(np.concatenate([np.zeros((1, 3, 3)), network.z_ohm[edge]]))
        self._nominal_v = np.asfortranarray(network.nominal_v[self.bus])
        self._couplers = [
            (node, network.couplers[network.other[self.edge[node]]])
            for node in np.flatnonzero(is_fed & (self.kind < Kind.LINE)).tolist()
        ]
        count = len(self.bus)
        self.limit_a = np.append(network.limit_a, np.nan)[self.edge]
        output_pu = np.zeros(count)
        for node, coupler in self._couplers:
            output_pu[node] = coupler.regulated_to_pu
        self.zone = self.tree.nearest_marked(output_pu > 0).clip(0)  # the automatic regulator above, or 0
        self.regulated_to_pu = output_pu[self.zone]
        self.rounding_pu = _ROUNDED_STEPS * STEP_PU * self.tree.path_sum(1.0 * (output_pu > 0))
        self._endings = sparse.csc_array(
            (np.ones(count), self.tree.subtree_end, np.arange(count + 1)), shape=(count + 1, count)
        )[:-1]

    def path_sum(self, values: np.ndarray) -> np.ndarray:
        """As the tree's, but quicker when it is called many times."""
        return (values - self._endings @ values).cumsum(axis=0)

    def flow(self, hour: int, hopeless_pct: FloatArray | float = np.inf) -> MvFlow | None:
        """None in voltage collapse.

        If the first sweep already loads a branch beyond `hopeless_pct`, its rough answer is returned.
        """
        network = self._network
        base_v, base_va, impedance_va, current_va = self._drawn(hour)
        nominal_v = self._nominal_v
        size_v, has_phase = np.abs(nominal_v).max(axis=1), nominal_v != 0
        sequence = nominal_v.conj() / (base_v * nominal_v.conj()).sum(axis=1, keepdims=True)
        per_volt = has_phase / np.where(has_phase, base_v, 1)
        terms = [
            (va * per_volt).conj() for va in (base_va - impedance_va - current_va, current_va, impedance_va)
        ]
        source_v = nominal_v[0] * network.feeders[self.feeder_no].source.voltage_pu
        taps = [np.nan_to_num(coupler.fixed_tap) for _, coupler in self._couplers]
        tracking = any(np.isnan(coupler.fixed_tap).any() for _, coupler in self._couplers)

        ratio, unrounded_v = np.ones(len(self.bus), dtype=complex), None
        for sweep in range(_MOST_SWEEPS):
            size = np.abs(ratio)[:, None]
            drawn_a = (terms[0] + size * (terms[1] + size * terms[2])) * (1 / ratio.conj()[:, None])
            current_a = self._backward(drawn_a, taps)
            drop_v = (self.z_ohm * current_a[:, None]).sum(axis=2)
            voltage_v = self._forward(source_v, drop_v, taps, tracking)
            before, ratio = ratio, (voltage_v * sequence).sum(axis=1)
            change_pu = np.abs(ratio - before).max()
            is_hopeless = sweep == 0 and (self._loading_pct(current_a) > hopeless_pct).any()
            if not (is_hopeless or np.abs(ratio).min() > _COLLAPSE_PU):
                return None
            if tracking and change_pu < _TRACKING_PU and not is_hopeless:
                taps, tracking, unrounded_v = [each.round() for each in taps], False, voltage_v
            elif is_hopeless or change_pu < _TOLERANCE_PU:
                low_pu, high_pu = unrounded_pu = self._extremes_v(voltage_v, has_phase) / size_v
                if unrounded_v is not None:
                    unrounded_pu = self._extremes_v(unrounded_v, has_phase) / size_v
                loading_pct, loss_kw = self._loading_pct(current_a), np.vdot(current_a.T, drop_v.T).real / 1e3
                return MvFlow(
                    low_pu, high_pu, voltage_v, current_a, loading_pct, float(loss_kw), taps, unrounded_pu
                )
        return None

    def response(
        self, drawn_a: ComplexArray, flow: MvFlow | None, with_source: bool
    ) -> tuple[ComplexArray, ComplexArray]:
        """Currents and falls of voltage for cases of currents, (nodes, 3, cases), at its taps or neutral."""
        taps = flow.taps if flow else [np.zeros(len(coupler.phase)) for _, coupler in self._couplers]
        source_ohm = self._network.feeders[self.feeder_no].source.z_ohm * with_source
        currents = [self._backward(each.copy(), taps) for each in np.moveaxis(drawn_a, 2, 0)]
        falls = [
            -self._forward(-source_ohm @ each[0], np.einsum("nij,nj->ni", self.z_ohm, each), taps, False)
            for each in currents
        ]
        return np.stack(currents, axis=2), np.stack(falls, axis=2)

    @cached_property
    def thevenin_ohm(self) -> ComplexArray:
        """(nodes, 3, 3), with regulators at neutral."""
        z_ohm = self._network.feeders[self.feeder_no].source.z_ohm + self.tree.path_sum(self.z_ohm)
        for node, coupler in self._couplers:
            above = z_ohm[self.tree.parent[node]]
            z_ohm[node : self.tree.subtree_end[node]] += coupler.ratio @ above @ coupler.ratio.T - above
        return z_ohm

    def _loading_pct(self, current_a: ComplexArray) -> FloatArray:
        return np.fmax(100 * np.abs(current_a).max(axis=1) / self.limit_a, 0)

    def _drawn(self, hour: int) -> list[ComplexArray]:
        network = self._network
        found = np.empty((4, 3, len(network)), dtype=complex)
        for feeder_no in np.flatnonzero(np.bincount(network.home[self.bus])).tolist():
            drawn, first = network.drawn(feeder_no, hour), network.heads[feeder_no]
            parts = drawn.voltage_v, drawn.va, drawn.impedance_va, drawn.current_va
            for into, values in zip(found, parts, strict=True):
                into[:, first : first + len(values)] = values.T
        return [each.T for each in found.take(self.bus, axis=2)]

    def _backward(self, drawn_a: ComplexArray, taps: list[FloatArray]) -> ComplexArray:
        for (node, coupler), own in zip(self._couplers[::-1], taps[::-1], strict=True):
            through_a = drawn_a[node : self.tree.subtree_end[node]].sum(axis=0)
            drawn_a[self.tree.parent[node]] += through_a @ _ratio(coupler, own) - through_a
        return np.array([self.tree.subtree_sum(phase) for phase in drawn_a.T]).T

    def _forward(
        self, source_v: ComplexArray, drop_v: ComplexArray, taps: list[FloatArray], tracking: bool
    ) -> ComplexArray:
        voltage_v = source_v - np.array([self.path_sum(phase) for phase in drop_v.T]).T
        for (node, coupler), own in zip(self._couplers, taps, strict=True):
            input_v = voltage_v[self.tree.parent[node]].copy()
            if tracking and len(own):
                per_tap_v = STEP_PU * np.abs(coupler.across @ input_v) / _TAP_GAIN
                for _ in range(3):
                    output_v = _ratio(coupler, own) @ input_v - drop_v[node]
                    wanted = own + (coupler.target_v - np.abs(coupler.across @ output_v)) / per_tap_v
                    own[:] = np.where(
                        np.isnan(coupler.fixed_tap), np.minimum(np.maximum(wanted, -MAX_TAP), MAX_TAP), own
                    )
            voltage_v[node : self.tree.subtree_end[node]] += _ratio(coupler, own) @ input_v - input_v
        return voltage_v

    def _extremes_v(self, voltage_v: ComplexArray, has_phase: BoolArray) -> FloatArray:
        """To neutral, but between phases beyond an open-delta regulator, as in the full load flow."""
        voltage_v = np.where(has_phase, voltage_v, np.nan)
        size_v, shifted = np.abs(voltage_v), np.zeros(len(voltage_v), dtype=bool)
        for node, coupler in self._couplers:
            if coupler.shifts_neutral or not len(coupler.phase):
                shifted[node : self.tree.subtree_end[node]] = coupler.shifts_neutral
        shifted &= has_phase.sum(axis=1) > 1
        size_v[shifted] = np.abs(voltage_v[shifted] - np.roll(voltage_v[shifted], 1, axis=1)) / np.sqrt(3)
        a, b, c = size_v.T
        return np.array([np.fmin(np.fmin(a, b), c), np.fmax(np.fmax(a, b), c)])


def _ratio(coupler: Coupler, taps: FloatArray) -> ComplexArray:
    ratio = coupler.ratio.copy()
    ratio[coupler.phase] += STEP_PU * taps[:, None] * coupler.across
    return ratio
