"""Closed loops, by compensation: each seam carries the current j that holds its two nodes at one voltage.

With C the seams' incidence on the ports, and F the fall of every voltage for a unit of each seam's current,
each sweep ends with

    Δj = (C F)⁻¹ C v        v ← v − F Δj

F is that of regulators at neutral. Their taps only make the step inexact, and the next sweep corrects it.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from analysis.flow.current_summation import CurrentSummation
from analysis.flow.stages import Control
from analysis.flow.terminals import Terminals
from network.arrays import ComplexArray, IntArray
from network.feeder import Feeder

LEAST_LOOP_OHM = 1e-7  # of a loop of switches alone


def seam_terminals(feeder: Feeder, terminals: Terminals) -> IntArray:
    """(wires, 2): for each phase that both nodes of a seam have."""
    pairs = terminals.index[feeder.seams].transpose(0, 2, 1).reshape(-1, 2)
    return pairs[(pairs >= 0).all(axis=1)]


class Seams:
    def __init__(
        self, feeder: Feeder, terminals: Terminals, port: IntArray, method: CurrentSummation
    ) -> None:
        pairs = seam_terminals(feeder, terminals)
        count, base_v = len(pairs), terminals.base_v[pairs]
        places = (np.arange(count).repeat(2), np.searchsorted(port, pairs).ravel())
        across = (base_v / base_v[:, :1] * (1, -1)).ravel()
        self._across = sparse.csr_array((across, places), shape=(count, len(port)))
        drawn = np.column_stack([self._across.T.toarray(), np.zeros(len(port))]).astype(complex, order="C")
        method.start(count + 1)
        v = method.sweep(drawn, drawn.copy(), np.zeros((len(feeder.branches.units), count + 1)), Control.HOLD)
        self._fall = v[:, -1:] - v[:, :-1]
        floor = np.diag(LEAST_LOOP_OHM / base_v[:, 0] ** 2)
        self._per_gap = np.linalg.inv(self._across @ self._fall + floor)

    def __len__(self) -> int:
        return self._across.shape[0]

    def drawn(self, current: ComplexArray) -> ComplexArray:
        return self._across.T @ current

    def correct(self, v: ComplexArray, current: ComplexArray) -> float:
        """Both change in place. Returns the largest gap that there was."""
        gap = self._across @ v
        step = self._per_gap @ gap
        current += step
        v -= self._fall @ step
        return float(np.abs(gap).max())
