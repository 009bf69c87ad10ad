"""Lay a feeder out for the compiled sweep, and run it on a block of hours."""

from __future__ import annotations

from functools import reduce

import numpy as np
from numpy.typing import ArrayLike, DTypeLike
from scipy import sparse

from analysis.flow.compiled import HOURS, sweep
from analysis.flow.compiled.skeleton import Skeleton
from analysis.flow.loads import Loads
from analysis.flow.solution import Currents
from analysis.flow.stages import TAP_ROUNDS, TAP_SETTLED, Banks, Control
from analysis.flow.terminals import Terminals
from network.arrays import ComplexArray, FloatArray, IntArray
from network.calendar import YEAR_SHAPE
from network.feeder import Feeder
from network.regulators import MAX_TAP, STEP_PU

_CONTROLS = {Control.HOLD: sweep.HOLD, Control.TRACK: sweep.TRACK, Control.ROUND: sweep.ROUND}
_CACHE_LINE = 64


def table(rows: int, dtype: DTypeLike = complex) -> np.ndarray:
    """An empty (rows, HOURS) array that begins on a cache line, so that no vector lies across two."""
    size = rows * HOURS * np.dtype(dtype).itemsize
    memory = np.empty(size + _CACHE_LINE, dtype=np.uint8)
    skip = -memory.ctypes.data % _CACHE_LINE
    return memory[skip : skip + size].view(dtype).reshape(rows, HOURS)


def places(indices: ArrayLike) -> np.ndarray:
    return np.array(indices, dtype=np.uint32)


def as_sparse(matrix: sparse.csr_array | np.ndarray, columns: IntArray | None = None) -> sweep.Sparse:
    """`columns` renumbers them."""
    matrix = sparse.csr_array(matrix)
    column = matrix.indices if columns is None else columns[matrix.indices]
    return sweep.Sparse(places(matrix.indptr), places(column), matrix.data.astype(complex))


class CompiledSweeps:
    """Prepared once for a feeder."""

    def __init__(
        self, feeder: Feeder, terminals: Terminals, z: sparse.csr_array, ratio: sparse.csr_array, loads: Loads
    ) -> None:
        self.terminals, self.z = terminals, z
        self.skeleton = skeleton = Skeleton(terminals, loads.port, z)
        self.terminal_z = as_sparse(skeleton.terminal_z)
        roots = np.flatnonzero(terminals.is_root)
        self.branches = sweep.Branches(
            far=places(skeleton.far),
            near=places(skeleton.near),
            z=as_sparse(skeleton.z),
            stage_start=places(skeleton.stage_start),
            root_start=places(np.searchsorted(roots, terminals.stage_bounds)),
            ratio=as_sparse(ratio[roots], skeleton.row),
            source_pu=terminals.nominal_pu[roots] * feeder.source.voltage_pu * (terminals.node[roots] == 0),
        )
        self.legs = sweep.Legs(
            len(loads.port), as_sparse(loads.across), places(loads.shunted), as_sparse(loads.shunt)
        )

        units = feeder.branches.units
        series = terminals.index[units.node, units.phase]
        self.unit_order = order = np.argsort(series)
        self.banks = banks = Banks(feeder, terminals, series[order], loads.port, order)
        self.units = sweep.Units(
            stage_start=places(np.searchsorted(series[order], terminals.stage_bounds)),
            series=places(skeleton.row[series[order]]),
            across=as_sparse(banks.across, banks.inputs),
            watched=as_sparse(banks.watched),
            z=banks.z.ravel(),
            target=banks.target.ravel(),
            gain=banks.gain.ravel(),
            step_pu=STEP_PU,
            max_tap=float(MAX_TAP),
            rounds=TAP_ROUNDS,
            settled=TAP_SETTLED,
        )
        self._admittances: list[tuple[ComplexArray, ...]] = []

    def state(self, loads: Loads, positions: IntArray, group: int) -> sweep.State:
        """Twelve hours' loads, and room for their solution."""
        if group == len(self._admittances):  # kept, as fresh memory costs more than the sums that fill it
            self._admittances.append(tuple(table(len(loads.leg_circuit)) for _ in range(3)))
        y_z, y_i, y_p = self._admittances[group]
        if loads.monthly.admittances[1] is None:
            y_i = y_i[:0]
        month = np.unravel_index(positions, YEAR_SHAPE)[0]
        shapes = np.ascontiguousarray(loads.curves[:, positions], dtype=float)
        in_order = (month == np.arange(HOURS)).all()
        for monthly, y in zip(loads.monthly.admittances, (y_z, y_i, y_p), strict=True):
            if monthly is None:
                y[:] = 0
            else:
                by_hour = monthly if in_order else monthly.take(month, axis=1)
                sweep.add_up_loads(loads.cell_starts, loads.cell_curve, by_hour, shapes, y)
        for legs, var, on in loads.banks:
            y_z[legs] += 1j * var * on[positions]
        rows, units = self.skeleton.row_count, len(self.unit_order)
        return sweep.State(
            v=table(rows),
            i=table(rows),
            y_z=y_z,
            y_i=y_i,
            y_p=y_p,
            taps=table(units, float),
            excitation=table(units),
            added=table(units),
            lowest_squared=table(1, float),
            net_load_w=table(1, float),
            change_pu=table(1),
        )


class CompiledBlock:
    """A block of hours on its way to the solution, in groups of twelve; its last hour fills them up."""

    def __init__(
        self, sweeps: CompiledSweeps, loads: Loads, positions: IntArray, v: ComplexArray, taps: FloatArray
    ) -> None:
        self._sweeps, self._loads, self._positions, self.sweeps = sweeps, loads, positions, 0
        self._states = []
        for group, first in enumerate(range(0, len(positions), HOURS)):
            hours = np.minimum(first + np.arange(HOURS), len(positions) - 1)
            state = sweeps.state(loads, positions[hours], group)
            state.v[: len(v)] = v[:, first : first + HOURS] if hours[-1] > hours[-2] else v[:, hours]
            state.taps[:] = taps[sweeps.unit_order][:, hours]
            self._states.append(state)

    def sweep(self, control: Control) -> tuple[float, float]:
        self.sweeps += 1
        prepared = self._sweeps
        for state in self._states:
            sweep.sweep(prepared.branches, prepared.legs, prepared.units, state, _CONTROLS[control])
        change_pu = reduce(np.maximum, (state.change_pu.view(float) for state in self._states)).max()
        lowest_squared = min(state.lowest_squared.min() for state in self._states)
        return change_pu * 2**0.5, lowest_squared**0.5

    def step_into_bands(self) -> bool:
        banks, series, moved = self._sweeps.banks, self._sweeps.units.series, False
        for state in self._states:
            stepped = banks.stepped_into_band(state.v[banks.inputs], state.i[series], state.taps)
            moved |= bool((stepped != state.taps).any())
            state.taps[:] = stepped
        return moved

    def _joined(self, groups: list[np.ndarray]) -> np.ndarray:
        if len(self._positions) == HOURS:
            return groups[0]
        last = len(self._positions) - HOURS * (len(groups) - 1)
        return np.concatenate([*groups[:-1], groups[-1][:, :last]], axis=1)

    @property
    def v(self) -> ComplexArray:
        return self._joined([state.v[: self._sweeps.legs.ports] for state in self._states])

    @property
    def taps(self) -> FloatArray:
        return self._joined([state.taps for state in self._states])[np.argsort(self._sweeps.unit_order)]

    def load_and_generation_kw(self) -> tuple[FloatArray, FloatArray]:
        generation_kw = self._loads.monthly.generation_kw[self._positions]
        net_kw = self._joined([state.net_load_w for state in self._states])[0] / 1e3
        return net_kw + generation_kw, generation_kw

    def at_terminals(self) -> tuple[ComplexArray, Currents]:
        prepared, skeleton = self._sweeps, self._sweeps.skeleton
        voltages = [table(len(prepared.terminals)) for _ in self._states]
        for state, v in zip(self._states, voltages, strict=True):
            sweep.fill_in(skeleton.row, prepared.terminals.near, prepared.terminal_z, state, v)
        currents = Currents(self._joined([state.i for state in self._states]), skeleton.carrier, prepared.z)
        return self._joined(voltages), currents
