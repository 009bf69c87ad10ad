"""Backward-forward sweep by current summation.

A branch carries all that its subtree draws, and a voltage is the root's less the drops on the way. With c
the running sum of the port currents and B the matrix that takes slices of it,

    i_branch = B c        v = running sum of Bᵀ (Z i_branch − e)

Bᵀ Z B is formed once. It runs from ports to ports, so unloaded nodes cost nothing while iterating.
"""

from __future__ import annotations

from collections.abc import Sequence
from copy import copy

import numpy as np
from scipy import sparse

from analysis.flow.stages import Control, Stage
from analysis.flow.terminals import Terminals, running_sum, slice_sums, times
from network.arrays import BoolArray, ComplexArray, FloatArray


class CurrentSummation:
    def __init__(self, terminals: Terminals, stages: Sequence[Stage], z: sparse.csr_array) -> None:
        self._stages = stages
        self._z = z
        self._steps = [self._steps_of(stage, z) for stage in stages]
        count = len(terminals)
        self._all_steps = sparse.csr_array(slice_sums(np.arange(count), terminals.end, count).T)[:-1]
        self._all_sums = sparse.csr_array(sparse.block_diag([self._padded(stage) for stage in stages]))
        self._roots = np.flatnonzero(terminals.is_root)
        self._bounds = np.cumsum([0, *(steps.shape[1] for steps in self._steps)])
        self.start(0)

    def on(self, stages: Sequence[Stage], z: sparse.csr_array) -> CurrentSummation:
        """For the same terminals and ports. Bᵀ Z B is linear in Z, so only the change is formed."""
        changed = copy(self)
        changed._stages, changed._z = stages, z
        changed._steps, added = list(self._steps), z - self._z
        for at, stage in enumerate(stages):
            first = stage.terminals.start
            if len(rows := np.flatnonzero(np.diff(added.indptr)[stage.terminals])):
                sums = stage.branch_sums[rows]
                drops = sparse.csr_array(sums.T @ (added[first + rows][:, first + rows] @ sums))
                drops.resize(self._steps[at].shape)
                changed._steps[at] = self._steps[at] + drops
        return changed

    @staticmethod
    def _steps_of(stage: Stage, z: sparse.csr_array) -> sparse.csr_array:
        drops = stage.branch_sums.T @ z[stage.terminals, stage.terminals] @ stage.branch_sums
        return sparse.csr_array(sparse.hstack([drops, -stage.root_sums.T]))[:-1]

    @staticmethod
    def _padded(stage: Stage) -> sparse.csr_array:
        sums = stage.branch_sums
        shape = (sums.shape[0], sums.shape[1] + len(stage.roots))
        return sparse.csr_array((sums.data, sums.indices, sums.indptr), shape)

    def start(self, hours: int) -> None:
        # For each stage, the running sum of its port currents and then its roots' voltages.
        self._state = np.zeros((self._bounds[-1], hours), dtype=complex)
        self._stage_states = np.split(self._state, self._bounds[1:-1])
        self.root_currents: list[ComplexArray] = [np.zeros((0, hours), dtype=complex)] * len(self._stages)

    def forget(self, hours: BoolArray) -> None:
        """Nothing is carried from one sweep to the next."""

    def sweep(self, v: ComplexArray, drawn: ComplexArray, taps: FloatArray, control: Control) -> ComplexArray:
        for at in reversed(range(len(self._stages))):
            stage, state = self._stages[at], self._stage_states[at]
            running = state[: -len(stage.roots)]
            running_sum(drawn[stage.ports], out=running[1:])
            self.root_currents[at] = times(stage.root_sums, running)
            if at:
                drawn[stage.feeding_ports] += stage.reflect(self.root_currents[at], taps)

        new_v = np.empty_like(v)
        for at, (stage, state) in enumerate(zip(self._stages, self._stage_states, strict=True)):
            state[-len(stage.roots) :] = stage.emf(new_v, self.root_currents[at], taps, control)
            running_sum(self._steps[at] @ state, out=new_v[stage.ports])
        return new_v

    def emf(self) -> ComplexArray:
        """The last sweep's voltage behind every root."""
        pairs = zip(self._stages, self._stage_states, strict=True)
        return np.concatenate([state[-len(stage.roots) :] for stage, state in pairs])

    def at_terminals(self, v: ComplexArray) -> tuple[ComplexArray, ComplexArray, ComplexArray]:
        """The last sweep's voltage, branch current and branch drop at every terminal."""
        current = times(self._all_sums, self._state)
        drop = self._z @ current
        root_drop = drop[self._roots]
        drop[self._roots] -= self.emf()
        steps = times(self._all_steps, drop)
        drop[self._roots] = root_drop
        return running_sum(steps, out=np.empty_like(steps)), current, drop
