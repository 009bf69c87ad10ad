"""Lay the tally out for the compiled loops, which then add to its arrays."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from analysis.flow import Meters, Solution, Solver
from analysis.flow.compiled import HOURS
from analysis.flow.compiled.block import as_sparse, places
from analysis.flow.meters import SEGMENTS
from analysis.year import kernels
from analysis.year.tally import REVERSE_KW, Account, Extreme, Tally
from network.arrays import ComplexArray, FloatArray, IntArray


class CompiledTally(Tally):
    """For blocks of twelve hours."""

    def __init__(self, solver: Solver, meters: Meters, limits_pu: FloatArray) -> None:
        super().__init__(solver, meters, limits_pu)
        terminals, circuit = solver.terminals, solver.feeder.circuit[solver.terminals.node]
        partner = np.full(len(terminals), -1)
        partner[terminals.shifted] = terminals.partner
        self._voltages = kernels.Voltages(
            partner=partner,
            place=places(
                np.where(circuit < 0, len(solver.circuits), np.searchsorted(solver.circuits, circuit))
            ),
            is_mv=places(self._is_mv),
            limits_squared=np.ascontiguousarray(self._limits_pu.T**2),
            lowest=_extremes(self.v_min),
            highest=_extremes(self.v_max),
            outside_adequate_h=self.outside_adequate_h,
            critical_h=self.critical_h,
        )
        self._lines = self._conductors(*self._rated[0], meters.line_segments.argmax(axis=0))
        unrated = np.full(meters.switch_terminals.shape, np.nan)
        self._others = [
            self._conductors(*self._rated[1]),
            self._conductors(self.switches, meters.switch_terminals, unrated),
        ]
        self._transformers = self._windings()

    def _conductors(
        self, account: Account, conductors: IntArray, limit_va: FloatArray, segment: IntArray | None = None
    ) -> kernels.Conductors:
        element = np.argsort(conductors.max(axis=1))  # in the order of memory
        has = conductors[element] >= 0
        conductor = conductors[element][has]
        far = self._meters.conductor_terminal[conductor]
        return kernels.Conductors(
            element=places(element),
            segment=places(np.zeros(len(element)) if segment is None else segment[element]),
            start=places(np.append(0, has.sum(axis=1).cumsum())),
            conductor=places(conductor),
            far=places(far),
            near=places(self._terminals.near[far]),
            per_limit_squared=np.nan_to_num(limit_va[element][has] ** -2.0),
            accounts=_accounts(account),
        )

    def _windings(self) -> kernels.Transformers:
        meters = self._meters
        base_v, has = meters.winding_base_v, meters.winding_base_v > 0
        start = np.append(0, has.sum(axis=1).cumsum())

        def by_winding(siemens: ComplexArray | FloatArray) -> kernels.Sparse:
            values = (siemens * base_v[:, :, None] * base_v[:, None, :])[has]
            winding, other = np.nonzero(values)
            terminal = meters.windings[np.nonzero(has)[0][winding], other]
            shape = (len(values), len(self._terminals))
            return as_sparse(sparse.csr_array((values[winding, other], (winding, terminal)), shape))

        return kernels.Transformers(
            start=places(start),
            secondary_start=places(start[:-1] + has[:, :3].sum(axis=1)),
            terminal=places(meters.windings[has]),
            base_v=base_v[has],
            admittance=by_winding(meters.admittance_s),
            iron=by_winding(np.pad(meters.iron_s, ((0, 0), (3, 0), (3, 0)))),
            rating_kva=meters.rating_kva,
            is_own=places(meters.own_transformers),
            kva=_extremes(self.transformer_kva),
            primary_a=self.transformer_primary_a,
            accounts=_accounts(self.transformers),
        )

    def add(self, solution: Solution, weight_h: FloatArray) -> dict[str, FloatArray]:
        meters, currents = self._meters, solution.currents
        i, row = currents.rows_va, currents.row
        if len(meters.conductor_terminal) > len(row):
            twins = meters.twin_currents(solution)
            i, row = np.concatenate([i, twins]), np.append(row, len(i) + np.arange(len(twins)))
        blank = np.zeros((len(solution.collapsed) + 1, HOURS))
        if solution.collapsed.any():
            blank[:-1][solution.collapsed] = np.nan
            self.collapsed_h += meters.collapsed_nodes(solution) @ weight_h
        hours = kernels.Hours(
            np.array(solution.positions), np.array([weight_h]), solution.v_pu, i, row, blank
        )

        squared, line_kw, transformer_kw, unused = np.zeros((4, 3, HOURS))
        kernels.count_terminals(hours, self._voltages, _extremes(self.current_va), squared)
        kernels.count_conductors(hours, self._lines, line_kw)
        for conductors in self._others:
            kernels.count_conductors(hours, conductors, unused)
        kernels.count_transformers(hours, self._transformers, transformer_kw)
        regulator_kw = meters.regulator_loss_kw(solution)
        self.regulators.loss_kwh += regulator_kw @ weight_h

        (mv_kw, lv_kw, others_lines_kw), (others_kw, own_kw, iron_kw) = line_kw, transformer_kw
        segments = (
            mv_kw,
            regulator_kw.sum(axis=0),
            iron_kw,
            own_kw - iron_kw,
            lv_kw,
            others_lines_kw + others_kw,
        )
        v_pu = np.sqrt(np.where(np.isfinite(squared), squared, np.nan))
        return {
            **{f"loss_{name}_kw": kw for name, kw in zip(SEGMENTS, segments, strict=True)},
            **dict(zip(("v_min_pu", "v_max_pu", "v_min_mv_pu"), v_pu, strict=True)),
        }


def _extremes(extreme: Extreme) -> kernels.Extremes:
    return kernels.Extremes(extreme.value, extreme.position, -1.0 if extreme.lowest else 1.0, extreme.noise)


def _accounts(account: Account) -> kernels.Accounts:
    return kernels.Accounts(account.loss_kwh, account.overloaded_h, account.reverse_h, REVERSE_KW)
