"""How a solved feeder answers a small extra current, with its loads following their voltages.

A constant-power load's current depends on conj(V), so each 3 × 3 complex block becomes a real 6 × 6 one, on
vectors of the real parts and then the imaginary ones. With Y the admittance of all that a node feeds, and J
the current that is injected there or beyond, elimination from the leaves gives

    ΔV = D ΔV_parent + K Z J        J_parent = U J        K = (1 + Z Y)⁻¹    D = K A    U = Aᵀ (1 − Y K Z)

Each node keeps the products of D and of U for one step up and for one jump of 1, 3, 7, 15... steps
(skew-binary jumps), so any pair of nodes takes a few products.
"""

from __future__ import annotations

import numpy as np

from analysis.hosting.states import States
from network import phases
from network.arrays import ComplexArray, FloatArray, IntArray
from network.branches import banks_on_s
from network.calendar import Hour
from network.feeder import Feeder, nodes_of

_ONE = np.eye(6)
_SIDES = np.array([phases.across(ends) for ends in ("AB", "BC", "CA")])


class LinearFeeder:
    """About one hour of `States`, in volts and amperes. Regulators keep that hour's taps."""

    def __init__(self, states: States, hour: int) -> None:
        feeder = states.feeder
        branches, self._parent = feeder.branches, np.maximum(feeder.tree.parent, 0)
        self.depth: IntArray = feeder.tree.path_sum(np.ones(feeder.node_count, dtype=np.int64)) - 1
        ratio = np.eye(3, dtype=complex) * feeder.has_phase[:, :, None]
        ratio[branches.couplers] = branches.ratio_at(states.taps[:, hour])
        a, a_t, z = as_real(ratio), as_real(ratio.transpose(0, 2, 1)), as_real(branches.z_ohm)
        volts = states.volts(np.arange(feeder.node_count), hour)
        y = _load_admittance_s(feeder, volts, Hour.at(states.positions[hour]))

        order = np.argsort(self.depth, kind="stable")
        levels = np.split(order, np.flatnonzero(np.diff(self.depth[order])) + 1)[1:]
        k = np.zeros_like(y)
        for at in reversed(levels):
            k[at] = np.linalg.inv(_ONE + z[at] @ y[at])
            np.add.at(y, self._parent[at], a_t[at] @ y[at] @ k[at] @ a[at])
        driving = k @ z
        down, up = k @ a, a_t @ (_ONE - y @ driving)
        for at in levels:
            driving[at] += down[at] @ driving[self._parent[at]] @ up[at]
        # For each ampere of a node's J: its ΔV, and the change in what its branch delivers.
        self.driving_ohm: np.ndarray = driving.astype(np.float32)
        self.carried: np.ndarray = (y @ driving - _ONE).astype(np.float32)

        # (2, nodes, ...): the step to the parent, and then the jump.
        self._ups, self._downs = (
            np.array([each, each], np.float32) for each in (up, down.transpose(0, 2, 1))
        )
        self._ends = np.array([self._parent, self._parent])
        jump = self._ends[1]
        for at in levels[1:]:
            near, far = self._parent[at], jump[self._parent[at]]
            if self.depth[near[0]] + self.depth[jump[far[0]]] == 2 * self.depth[far[0]]:  # two equal jumps
                jump[at] = jump[far]
                for _, product in (self._ups, self._downs):
                    product[at] = product[far] @ product[near] @ product[at]

    def injection_at(self, above: IntArray, node: IntArray) -> FloatArray:
        """The matrices that turn a current injected at `node` into the J of the node `above` it."""
        return self._climb(self._ups, node, above, np.broadcast_to(_ONE, (len(node), 6, 6)))

    def reading_from(self, above: IntArray, node: IntArray, rows: FloatArray) -> FloatArray:
        """Rows (pairs, readings, 6) that read the ΔV of `node`, as rows that read the J of `above`."""
        read = self._climb(self._downs, node, above, rows.transpose(0, 2, 1))
        return read.transpose(0, 2, 1) @ self.driving_ohm[above]

    def gain(self, node: IntArray, rows: FloatArray, head_v: FloatArray) -> FloatArray:
        """What one row (pairs, 6) at each node reads of a change of the head's voltage."""
        return self._climb(self._downs, node, np.zeros_like(node), rows[:, :, None])[:, :, 0] @ head_v

    def _climb(self, products: np.ndarray, node: IntArray, above: IntArray, values: FloatArray) -> FloatArray:
        values, moving = values.astype(np.float32, order="C"), np.arange(len(node))
        goal = self.depth[above]
        while (goes_on := self.depth[node] > goal).any():
            moving, node, goal = moving[goes_on], node[goes_on], goal[goes_on]
            jumps = (self.depth[self._ends[1, node]] >= goal).astype(np.int64)
            values[moving] = products[jumps, node] @ values.take(moving, axis=0)
            node = self._ends[jumps, node]
        return values


def as_real(matrices: ComplexArray, on_conjugate: ComplexArray | float = 0.0) -> FloatArray:
    """The real form of x → matrices x + on_conjugate conj(x)."""
    plus, minus = matrices + on_conjugate, matrices - on_conjugate
    return np.block([[plus.real, -minus.imag], [plus.imag, minus.real]])


def split(values: ComplexArray) -> FloatArray:
    return np.concatenate([values.real, values.imag], axis=-1, dtype=np.float32)


def times(matrices: FloatArray, vectors: FloatArray) -> ComplexArray:
    """Real matrices times real vectors, read as complex numbers."""
    real, imaginary = np.split(np.einsum("nij,nj->ni", matrices, vectors), 2, axis=1)
    return real + 1j * imaginary


def _load_admittance_s(feeder: Feeder, volts: ComplexArray, hour: Hour) -> FloatArray:
    """The derivative of i = u conj(S_z + S_i / |u| + S_p / |u|²) for each node's loads, with its shunts."""
    demand, branches = feeder.demand, feeder.branches
    node, has = nodes_of(demand.table), phases.present(demand.table["phases"])
    is_delta = demand.table["delta"].to_numpy(dtype=bool)
    has_leg = np.where(is_delta[:, None], has & np.roll(has, -1, axis=1), has) & (node >= 0)[:, None]
    row, leg = np.nonzero(has_leg)
    across, node = np.where(is_delta[row, None], _SIDES[leg], np.eye(3)[leg]), node[row]
    rated_v = np.abs((across * feeder.nominal_v[node]).sum(axis=1))
    u = (across * volts[node]).sum(axis=1) / rated_v

    shares = np.array([(model.p_shares, model.q_shares) for model in demand.models]).reshape(-1, 2, 3)
    shares = shares[demand.table["model"].to_numpy(dtype=np.int64)]
    shares[demand.is_generator] = (0, 0, -1)
    va = demand.power_kva(hour)[row] * 1e3 / has_leg.sum(axis=1)[row] / rated_v**2 * np.isfinite(u)
    by_z, by_i, by_p = (va.real[:, None] * shares[row, 0] - 1j * va.imag[:, None] * shares[row, 1]).T
    u = np.where(np.isfinite(u), u, 1.0)
    banks_s = banks_on_s(feeder.capacitors, feeder.nominal_v, hour.position)
    direct = branches.shunt_s + 1j * banks_s[:, :, None] * np.eye(3)
    on_conjugate, both_ends = np.zeros_like(direct), across[:, :, None] * across[:, None, :]
    np.add.at(direct, node, (by_z + by_i / (2 * abs(u)))[:, None, None] * both_ends)
    turning = by_i * u**2 / (2 * abs(u) ** 3) + by_p / u.conj() ** 2
    np.add.at(on_conjugate, node, -turning[:, None, None] * both_ends)
    return as_real(direct, on_conjugate)
