"""Lay a feeder out for the compiled sweep, and run it on a block of hours."""

from __future__ import annotations

import weakref
from collections import defaultdict
from collections.abc import Iterator
from functools import reduce

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from analysis.flow.compiled import HOURS, sweep
from analysis.flow.compiled.skeleton import Skeleton
from analysis.flow.convergence import Damped
from analysis.flow.loads import Loads
from analysis.flow.solution import Currents
from analysis.flow.stages import TAP_ROUNDS, TAP_SETTLED, Banks, Control
from analysis.flow.terminals import Terminals
from network.arrays import BoolArray, ComplexArray, FloatArray, IntArray
from network.calendar import YEAR_SHAPE
from network.feeder import Feeder
from network.regulators import MAX_TAP, STEP_PU

_CONTROLS = {Control.HOLD: sweep.HOLD, Control.TRACK: sweep.TRACK, Control.ROUND: sweep.ROUND}
_CACHE_LINE = 64
_SLAB_TABLES = 8  # taken from the system at once: numpy asks for huge pages only for large arrays


class _Memory:
    """Lends large arrays, and takes each one's memory back when its last view is gone.

    Fresh memory costs more in page faults than a sweep does in arithmetic.
    """

    def __init__(self) -> None:
        self._free: dict[int, list[memoryview]] = defaultdict(list)
        self._slab = np.empty(0, dtype=np.uint8)

    def table(self, rows: int) -> ComplexArray:
        """(rows, HOURS), empty. It begins on a cache line, so that no vector lies across two."""
        free, size = self._free[rows], rows * HOURS * np.dtype(complex).itemsize
        if not free:
            if len(self._slab) < size:
                fresh = np.empty(_SLAB_TABLES * size + _CACHE_LINE, dtype=np.uint8)
                self._slab = fresh[-fresh.ctypes.data % _CACHE_LINE :]
            free.append(self._slab[:size].data)
            self._slab = self._slab[size:]
        memory = free.pop()
        lent = np.frombuffer(memory, dtype=complex)
        weakref.finalize(lent, free.append, memory)
        return lent.reshape(rows, HOURS)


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
        self.terminals, self.nominal_pu = terminals, terminals.nominal_pu[loads.port]
        self.skeleton = skeleton = Skeleton(terminals, loads.port, z)
        self.terminal_z = as_sparse(skeleton.terminal_z)
        roots = np.flatnonzero(terminals.is_root)
        self.root_rows, self.root_z = skeleton.row[roots], skeleton.terminal_z[roots]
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
            len(loads.port),
            as_sparse(loads.across),
            places(loads.shunted),
            as_sparse(loads.shunt),
            loads.floor_squared,
        )

        units = feeder.branches.units
        series = terminals.index[units.node, units.phase]
        self.unit_order = order = np.argsort(series)
        self.unit_row = np.argsort(order)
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
        self.table = _Memory().table

    def state(self, loads: Loads, positions: IntArray) -> sweep.State:
        """Twelve hours' loads, and room for their solution."""
        legs, has_current = len(loads.leg_circuit), loads.monthly.admittances[1] is not None
        y_z, y_i, y_p = self.table(legs), self.table(legs * has_current), self.table(legs)
        month = np.unravel_index(positions, YEAR_SHAPE)[0]
        shapes = np.ascontiguousarray(loads.curves[:, positions], dtype=float)
        in_order = (month == np.arange(HOURS)).all()
        for monthly, y in zip(loads.monthly.admittances, (y_z, y_i, y_p), strict=True):
            if monthly is None:
                y[:] = 0
            else:
                by_hour = monthly if in_order else monthly.take(month, axis=1)
                sweep.add_up_loads(loads.cell_starts, loads.cell_curve, by_hour, shapes, y)
        for own, var, on in loads.banks:
            y_z[own] += 1j * var * on[positions]
        rows, units = self.skeleton.row_count, len(self.unit_order)
        return sweep.State(
            v=self.table(rows),
            i=self.table(rows),
            y_z=y_z,
            y_i=y_i,
            y_p=y_p,
            taps=np.empty((units, HOURS)),
            excitation=np.empty((units, HOURS), dtype=complex),
            added=np.empty((units, HOURS), dtype=complex),
            lowest_squared=np.empty((1, HOURS)),
            net_load_w=np.empty((1, HOURS)),
            change_pu=np.empty((1, HOURS), dtype=complex),
        )


class CompiledBlock:
    """A `convergence.Block`, in groups of twelve hours. Its last hour fills the last group up."""

    def __init__(
        self, sweeps: CompiledSweeps, loads: Loads, positions: IntArray, v: ComplexArray, taps: FloatArray
    ) -> None:
        self._sweeps, self._count, self.sweeps = sweeps, len(positions), 0
        self._states = [sweeps.state(loads, each) for each in self._split(positions)]
        for state, own in zip(self._states, self._split(taps[sweeps.unit_order]), strict=True):
            state.taps[:] = own
        self.go_on_from(v)

    def _split(self, values: np.ndarray) -> Iterator[np.ndarray]:
        for first in range(0, self._count, HOURS):
            if first + HOURS <= self._count:
                yield values[..., first : first + HOURS]
            else:
                yield values[..., np.minimum(first + np.arange(HOURS), self._count - 1)]

    def sweep(self, control: Control) -> tuple[float, float]:
        self.sweeps += 1
        prepared = self._sweeps
        for state in self._states:
            sweep.sweep(prepared.branches, prepared.legs, prepared.units, state, _CONTROLS[control])
        change_pu = reduce(np.maximum, (state.change_pu.view(float) for state in self._states)).max()
        lowest_squared = min(state.lowest_squared.min() for state in self._states)
        return change_pu * 2**0.5, lowest_squared**0.5

    def damped(self, before: ComplexArray, large_pu: float) -> Damped:
        groups = [np.ascontiguousarray(each) for each in self._split(before)]
        prepared, found_pu = self._sweeps, np.empty((len(groups), 3, HOURS))
        for state, v, found in zip(self._states, groups, found_pu, strict=True):
            sweep.damp(prepared.legs, state, prepared.nominal_pu, large_pu, v, found)
        step_pu, lowest_pu, farthest_pu = self._joined(list(found_pu))
        return Damped(self._joined(groups), step_pu, lowest_pu.min(), farthest_pu.max())

    def step_into_bands(self) -> bool:
        banks, series, moved = self._sweeps.banks, self._sweeps.units.series, False
        for state in self._states:
            stepped = banks.stepped_into_band(state.v[banks.inputs], state.i[series], state.taps)
            moved |= bool((stepped != state.taps).any())
            state.taps[:] = stepped
        return moved

    def _joined(self, groups: list[np.ndarray]) -> np.ndarray:
        if self._count == HOURS:
            return groups[0]
        last = self._count - HOURS * (len(groups) - 1)
        return np.concatenate([*groups[:-1], groups[-1][:, :last]], axis=1)

    @property
    def v(self) -> ComplexArray:
        return self._joined([state.v[: self._sweeps.legs.ports] for state in self._states])

    @property
    def taps(self) -> FloatArray:
        return self._joined([state.taps for state in self._states])[self._sweeps.unit_row]

    def emf(self) -> ComplexArray:
        rows, z = self._sweeps.root_rows, self._sweeps.root_z
        return self._joined([state.v[rows] + z @ state.i for state in self._states])

    def go_on_from(self, v: ComplexArray, afresh: BoolArray | None = None) -> None:
        for state, own in zip(self._states, self._split(v), strict=True):
            state.v[: len(own)] = own

    def switch_off(self, legs: BoolArray) -> None:
        for state, off in zip(self._states, self._split(legs), strict=True):
            for y in (state.y_z, state.y_i, state.y_p):
                y[off[: len(y)]] = 0

    def net_load_kw(self) -> FloatArray:
        return self._joined([state.net_load_w for state in self._states])[0] / 1e3

    def at_terminals(self) -> tuple[ComplexArray, Currents]:
        prepared, skeleton = self._sweeps, self._sweeps.skeleton
        voltages = [prepared.table(len(prepared.terminals)) for _ in self._states]
        for state, v in zip(self._states, voltages, strict=True):
            sweep.fill_in(skeleton.row, prepared.terminals.near, prepared.terminal_z, state, v)
        i = self._joined([state.i for state in self._states])
        currents = Currents(i, skeleton.carrier, lambda: skeleton.terminal_z @ i)
        return self._joined(voltages), currents
