"""What each element loses in each month of the year.

A loss is a quadratic form, Re(xᴴ M x), of a line's currents or a transformer's voltages. Lines in series
share their currents, so the products are summed over the hours first, and weighed by M once.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from analysis.flow import Meters, Solver
from analysis.flow.meters import real_power
from analysis.flow.snapshot import collapse_error
from analysis.year import solve_year
from network.arrays import ComplexArray, FloatArray, IntArray
from network.calendar import Hour, hour_weights_h
from network.feeder import nodes_of


@dataclass(frozen=True, eq=False)
class Ledger:
    """MWh by month. Elements are (rows of the Feeder's table, 12)."""

    head: FloatArray
    load: FloatArray
    generation: FloatArray
    lines: FloatArray
    iron: FloatArray
    copper: FloatArray
    regulators: FloatArray
    collapsed_count: int  # LV circuits that are left out in some hour


class _Forms:
    def __init__(self, matrices: FloatArray, rows: IntArray) -> None:
        """Each element's M, which is symmetric, and the rows of x that it weighs."""
        element, one, other = np.nonzero(np.triu(matrices))
        weights = matrices[element, one, other] * np.where(one == other, 1, 2)
        size = rows.max(initial=0) + 1
        pairs, pair = np.unique(rows[element, one] * size + rows[element, other], return_inverse=True)
        self._one, self._other = np.divmod(pairs, size)
        self._weights = sparse.csr_array((weights, (element, pair)), (len(matrices), len(pairs)))
        self._sums = np.zeros((len(pairs), 12))

    def add(self, x: ComplexArray, weight_h: FloatArray) -> None:
        self._sums += real_power(x.take(self._one, axis=0), x.take(self._other, axis=0)) * weight_h

    def mwh(self) -> FloatArray:
        return self._weights @ self._sums / 1e6


def ledger_of(solver: Solver) -> Ledger:
    """Raises FeederError if the whole feeder ever collapses."""
    feeder, meters = solver.feeder, Meters(solver)
    base_v = meters.winding_base_v[:, :, None] * meters.winding_base_v[:, None, :]
    windings = meters.windings.clip(0)
    whole = _Forms(meters.admittance_s.real * base_v, windings)
    iron = _Forms(meters.iron_s * base_v[:, 3:, 3:], windings[:, 3:])
    lines, regulators = None, np.zeros((len(feeder.regulators), 12))
    totals, collapsed = np.zeros((3, 12)), np.zeros(len(solver.circuits), dtype=bool)
    year_h = hour_weights_h(feeder.demand.year)
    for solution in solve_year(solver):
        if not solution.solved.all():
            raise collapse_error(feeder, Hour.at(solution.positions[~solution.solved][0]))
        weight_h = year_h[solution.positions]
        lines = lines or _line_forms(solver, solution.currents.row)
        lines.add(solution.currents.rows_va, weight_h)
        whole.add(solution.v_pu, weight_h)
        iron.add(solution.v_pu, weight_h)
        regulators += meters.regulator_loss_kw(solution) * weight_h / 1e3
        totals += (
            np.array([solution.head_kva.real, solution.load_kw, solution.generation_kw]) * weight_h / 1e3
        )
        collapsed |= solution.collapsed.any(axis=1)
        del solution  # as in solve_year
    if lines is None:
        raise ValueError("the year has no hours")
    head, load, generation = totals
    copper = whole.mwh() - iron.mwh()
    return Ledger(head, load, generation, lines.mwh(), iron.mwh(), copper, regulators, int(collapsed.sum()))


def _line_forms(solver: Solver, row: IntArray) -> _Forms:
    branches, terminals = solver.feeder.branches, solver.terminals.index[nodes_of(solver.feeder.lines)]
    share = branches.line_share / solver.terminals.base_v[terminals][:, None, :]
    return _Forms((share.conj().transpose(0, 2, 1) @ branches.line_z_ohm @ share).real, row[terminals])
