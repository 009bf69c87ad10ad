"""The voltages and currents of many hours, kept so that any of them can be looked up."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import numpy as np

from analysis.flow import FlowSettings, Solver
from analysis.flow.snapshot import collapse_error
from network import phases
from network.arrays import ComplexArray, FloatArray, IntArray
from network.calendar import Hour
from network.feeder import Feeder

_TOLERANCE_PU = 1e-5  # far below any allowance
BLOCK_HOURS = 12


class States:
    """Arrays are (terminals, hours) in the units of `Terminals`, and NaN where the voltage collapses."""

    def __init__(self, solver: Solver, positions: IntArray, taps: FloatArray | None = None) -> None:
        """`taps`, (units, hours), holds the regulators."""
        self.feeder = feeder = solver.feeder
        self.positions = positions
        self.terminals = terminals = solver.terminals
        self.v_pu: np.ndarray = np.empty((len(terminals), len(positions)), dtype=np.complex64)
        self.taps = np.empty((len(feeder.branches.units), len(positions)))
        self.solved = np.empty(len(positions), dtype=bool)
        circuit = feeder.circuit[terminals.node]
        circuit_no = np.where(circuit < 0, -1, np.searchsorted(solver.circuits, circuit))
        start = None
        for first in range(0, len(positions), BLOCK_HOURS):
            block = slice(first, first + BLOCK_HOURS)
            solution = solver.solve(
                positions[block], taps=None if taps is None else taps[:, block], start=start
            )
            if start is None:  # terminals in series carry one current, which is kept once
                alike = solution.currents.row * (len(solver.circuits) + 1) + circuit_no
                _, kept, self._row = np.unique(alike, return_index=True, return_inverse=True)
                self._current_va: np.ndarray = np.empty((len(kept), len(positions)), dtype=np.complex64)
            self.v_pu[:, block], self._current_va[:, block] = solution.v_pu, solution.currents.at(kept)
            self.taps[:, block], self.solved[block], start = (
                solution.taps,
                solution.solved,
                solution.port_v_pu,
            )
            if solution.collapsed.any() or not solution.solved.all():
                dead = np.vstack([solution.collapsed, ~solution.solved])[circuit_no] | ~solution.solved
                self.v_pu[:, block][dead] = self._current_va[:, block][dead[kept]] = np.nan

    def keep_currents(self, node: IntArray) -> None:
        """Of these nodes alone, to save memory. All others become NaN."""
        kept = np.unique(self._row[self.terminals.index[node]])
        self._row = np.where(np.isin(self._row, kept), np.searchsorted(kept, self._row), -1)
        self._current_va = self._current_va[np.append(kept, 0)]
        self._current_va[-1] = np.nan

    def current_va(self, rows: IntArray) -> ComplexArray:
        """What the branches of these terminals deliver."""
        return self._current_va[self._row[rows]]

    def volts(self, node: IntArray, hour: IntArray | int) -> ComplexArray:
        """(pairs, 3) for pairs of a node and an index among the hours; 0 where the phase is absent."""
        index = self.terminals.index[node]
        return self.v_pu[index, np.asarray(hour)[..., None]] * self._base_v[index]

    def amperes(self, node: IntArray, hour: IntArray | int) -> ComplexArray:
        index = self.terminals.index[node]
        return (
            self._current_va[self._row[index], np.asarray(hour)[..., None]]
            / self.terminals.base_v[index]
            * (index >= 0)
        )

    def service_pu(self, rows: IntArray) -> FloatArray:
        """(rows, hours): the voltage by which these terminals are judged."""
        v_pu, partner = self.v_pu[rows], self.partner[rows]
        between = np.flatnonzero(partner >= 0)
        v_pu[between] = (v_pu[between] - self.v_pu[partner[between]]) / np.sqrt(3)
        return np.abs(v_pu)

    def delivered_kw(self, node: IntArray) -> FloatArray:
        """(nodes, hours): the active power that their branches deliver."""
        total_kw = np.zeros((len(node), len(self.positions)))
        for index in self.terminals.index[node].T:
            rows = index[index >= 0]
            total_kw[index >= 0] += (self.v_pu[rows] * self.current_va(rows).conj()).real
        return total_kw / 1e3

    def head_kva(self) -> ComplexArray:
        index = self.terminals.index[0]
        return (self.v_pu[index] * self.current_va(index).conj()).sum(axis=0, dtype=complex) / 1e3

    def unbalance(self, node: IntArray) -> ComplexArray:
        """(nodes, hours): negative over positive sequence, at three-phase nodes."""
        index = self.terminals.index[node]
        weights = self.terminals.base_v[index][:, None] * np.array([phases.BALANCED, phases.BALANCED.conj()])
        sequences = weights.astype(np.complex64) @ self.v_pu[index]
        with np.errstate(invalid="ignore"):
            return sequences[:, 0] / sequences[:, 1]

    @cached_property
    def partner(self) -> IntArray:
        """The terminal against which each one's voltage is judged; -1 for the neutral."""
        partner = np.full(len(self.terminals), -1)
        partner[self.terminals.shifted] = self.terminals.partner
        return partner

    @cached_property
    def _base_v(self) -> FloatArray:
        return np.append(self.terminals.base_v, 0.0)


def solver_of(feeder: Feeder, flow: FlowSettings) -> Solver:
    return Solver(feeder, replace(flow, tolerance_pu=_TOLERANCE_PU))


def year_of(feeder: Feeder, shape: FloatArray, flow: FlowSettings) -> States:
    """The hours in which a shape is in use. Raises FeederError if the whole feeder ever collapses."""
    states = States(solver_of(feeder, flow), _hours_in_use(shape))
    if not states.solved.all():
        raise collapse_error(feeder, Hour.at(states.positions[~states.solved].min()))
    return states


def _hours_in_use(shape: FloatArray) -> IntArray:
    """The positions among the 864 at which a shape is not zero, like hours together for warm starts."""
    by_month = np.arange(len(shape)).reshape(12, 3, 24).transpose(1, 2, 0).ravel()
    return by_month[shape[by_month] > 0]
