"""The current that loads, generators and shunts draw at given voltages.

With u the per-unit voltage across a load and S_z, S_i, S_p its constant-impedance, -current and -power parts,

    i = u × conj(S_z + S_i / |u| + S_p / |u|²)

All loads between the same two terminals are added up first.
"""

from __future__ import annotations

from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from analysis.flow.terminals import Terminals, times
from network import phases
from network.arrays import BoolArray, ComplexArray, FloatArray, IntArray
from network.branches import bank_hours_on, bank_susceptance_s, is_switched
from network.calendar import YEAR_HOURS, YEAR_SHAPE
from network.demand import Demand
from network.feeder import Feeder, nodes_of

COLLAPSE_PU = 0.5  # no load has a stable operating point worth showing below this

_DELTA_SIDES = np.array([3, 6, 5])  # AB, BC and CA
_G_Z, _G_I, _G_P, _B_Z, _B_I, _B_P, _GENERATION = range(7)


@dataclass(frozen=True, eq=False)
class AddedBank:
    """A wye capacitor bank on all phases of a node. `on` is one flag, or one for each of the 864 hours."""

    node: int
    kvar: float
    on: BoolArray | bool = True


class Loads:
    """The legs to neutral come first, one for each port, and then the legs between two ports.

    A cell is all that one leg has of one daily curve.
    """

    def __init__(self, feeder: Feeder, terminals: Terminals, needed: BoolArray) -> None:
        """`needed` marks the terminals that must be ports whether loaded or not."""
        self._feeder, self._terminals = feeder, terminals
        demand = feeder.demand
        row, one, other, share = _legs(feeder, terminals)
        shunt = _shunt(feeder, terminals)
        shunted = np.unique(shunt.indices)
        switched = feeder.capacitors[is_switched(feeder.capacitors) & (nodes_of(feeder.capacitors) >= 0)]
        is_port = needed | np.isin(terminals.node, nodes_of(switched))
        is_port[np.concatenate([one, other[other >= 0], shunted])] = True
        self.port: IntArray = np.flatnonzero(is_port)
        port_of = np.cumsum(is_port) - 1
        self.shunted, self.shunt = port_of[shunted], shunt[shunted][:, self.port]

        leg, is_delta = port_of[one], other >= 0
        pairs, pair = np.unique(one[is_delta] * len(terminals) + other[is_delta], return_inverse=True)
        leg[is_delta] = len(self.port) + pair
        ends = np.array(np.divmod(pairs, len(terminals)))
        rated_v = np.abs(np.subtract(*(terminals.nominal_pu * terminals.base_v)[ends]))
        across = (terminals.base_v[ends] / rated_v * [[1], [-1]]).ravel()
        places = (np.tile(np.arange(len(pairs)), 2), port_of[ends].ravel())
        self.across = sparse.csr_array((across, places), shape=(len(pairs), len(self.port)))
        self._in_delta = np.unique(places[1])
        self._delta_to_ports = sparse.csr_array(self.across[:, self._in_delta].T)
        self.leg_circuit: IntArray = feeder.circuit[terminals.node[np.concatenate([self.port, ends[0]])]]
        self.floor_squared: FloatArray = np.zeros(0)  # by leg, if any turns into an impedance
        if any(demand.impedance_below_pu):
            self.floor_squared = np.where(self.leg_circuit < 0, *demand.impedance_below_pu) ** 2

        self.curves = demand.hourly
        cells, cell = np.unique(leg * max(len(demand.curves), 1) + demand.curve[row], return_inverse=True)
        self._cell_leg, self.cell_curve = np.divmod(cells, max(len(demand.curves), 1))
        self.cell_starts = np.searchsorted(self._cell_leg, np.arange(len(self.leg_circuit) + 1))
        self._gather = sparse.csr_array((share * 1e3, (cell, row)), (len(cells), len(demand.table)))
        self.monthly = _Monthly(self._gather, feeder.demand, 1.0)
        own = zip(
            switched["node"], switched["phases"], switched["kvar"], bank_hours_on(switched), strict=True
        )
        self.banks = self._own_banks = [self._bank(*each) for each in own]

    def _bank(
        self, node: int, mask: int, kvar: float, on: BoolArray
    ) -> tuple[IntArray, FloatArray, BoolArray]:
        """Its legs, their var, and its hours on."""
        nominal_v = self._feeder.nominal_v[[node]]
        has = phases.present([mask]) & (nominal_v != 0)
        var = (bank_susceptance_s(nominal_v, has, np.array([kvar])) * np.abs(nominal_v) ** 2)[has]
        return np.searchsorted(self.port, self._terminals.index[node][has[0]]), var[:, None], on

    def on(self, edited: Feeder) -> Loads | None:
        """These loads on the same tree with other branches. None if the edits have changed more than that."""
        old, changed = self._feeder, copy(self)
        if edited.demand is not old.demand or edited.capacitors is not old.capacitors:
            return None
        changed._feeder, changed.banks = edited, self._own_banks
        if edited.branches.shunt_s is not old.branches.shunt_s:
            shunt = _shunt(edited, self._terminals)
            if not np.isin(shunted := np.unique(shunt.indices), self.port).all():
                return None
            changed.shunted, changed.shunt = np.searchsorted(self.port, shunted), shunt[shunted][:, self.port]
        return changed

    def with_banks(self, banks: Sequence[AddedBank]) -> Loads:
        """Their nodes must be ports."""
        changed = copy(self)
        added = (self._bank(b.node, phases.ABC, b.kvar, np.broadcast_to(b.on, YEAR_HOURS)) for b in banks)
        changed.banks = [*self._own_banks, *added]
        return changed

    def scaled(self, factor: ArrayLike) -> Loads:
        changed = copy(self)
        changed.monthly = _Monthly(self._gather, self._feeder.demand, factor)
        return changed

    def generation_kw(self, positions: IntArray, legs_off: BoolArray | None = None) -> FloatArray:
        cells, month = self.monthly.generating, np.unravel_index(positions, YEAR_SHAPE)[0]
        kw = self.monthly.generation_kw[:, month] * self.curves[:, positions][self.cell_curve[cells]]
        return (kw if legs_off is None else kw * ~legs_off[self._cell_leg[cells]]).sum(axis=0)

    def at(self, positions: IntArray) -> HourLoads:
        month, shapes = np.unravel_index(positions, YEAR_SHAPE)[0], self.curves[:, positions]
        shape = (len(self.leg_circuit), len(self.cell_curve))
        by_leg = sparse.csr_array((np.ones(shape[1]), np.arange(shape[1]), self.cell_starts), shape)
        by_cell = shapes.take(self.cell_curve, axis=0)
        in_order = np.array_equal(month, np.arange(12))
        parts = {
            part: by_leg @ ((monthly if in_order else monthly.take(month, axis=1)) * by_cell)
            for part, monthly in self.monthly.parts.items()
        }
        for legs, var, on in self.banks:
            parts.setdefault(_B_Z, np.zeros((shape[0], len(positions))))[legs] += var * on[positions]
        return HourLoads(self, parts, len(positions))

    def leg_voltages(self, v: ComplexArray, out: ComplexArray | None = None) -> ComplexArray:
        return np.concatenate([v, times(self.across, v)], out=out) if self.across.shape[0] else v

    def port_currents(self, leg_current: ComplexArray, v: ComplexArray) -> ComplexArray:
        current = leg_current[: len(v)]
        if self.across.shape[0]:
            current[self._in_delta] += times(self._delta_to_ports, leg_current[len(v) :])
        current[self.shunted] += self.shunt @ v
        return current


class _Monthly:
    """Each cell's admittance in each month, (cells, 12), where its curve is 1."""

    def __init__(self, gather: sparse.csr_array, demand: Demand, factor: ArrayLike) -> None:
        self.parts: dict[int, FloatArray] = {}
        for part, (weight, power) in enumerate(_parts(demand)):
            if weight.any() and power.any():
                self.parts[part] = gather @ (weight[:, None] * np.asarray(factor) * power)
        generation = self.parts.pop(_GENERATION, np.zeros((0, 12)))
        self.generating = np.flatnonzero(generation.any(axis=1))  # cells
        self.generation_kw = generation[self.generating] / 1e3

    @cached_property
    def admittances(self) -> list[ComplexArray | None]:
        """Of constant impedance, current and power; None where there is none."""
        pairs = [(self.parts.get(_G_Z + share), self.parts.get(_B_Z + share)) for share in range(3)]
        return [None if g is None and b is None else _complex(g, b) for g, b in pairs]


def _complex(real: FloatArray | None, imaginary: FloatArray | None) -> ComplexArray:
    parts = np.broadcast_arrays(*(0.0 if part is None else part for part in (real, imaginary)))
    return np.stack(parts, axis=-1).view(complex)[..., 0]


class HourLoads:
    """The loads of a block of hours, as (legs, hours) arrays."""

    def __init__(self, loads: Loads, parts: dict[int, FloatArray], hours: int) -> None:
        self._loads, self._parts = loads, parts
        # Made once: fresh arrays of this size cost more in page faults than the arithmetic on them.
        shape = (len(loads.leg_circuit), hours)
        self._admittance, self._u = np.empty(shape, dtype=complex), np.empty(shape, dtype=complex)
        self._u_squared, self._varying = np.empty(shape), np.empty(shape)
        self._set_impedances()
        self.lowest_pu = 1.0

    def _set_impedances(self) -> None:
        self._admittance.real = self._parts.get(_G_Z, 0.0)
        self._admittance.imag = self._parts.get(_B_Z, 0.0)

    def currents(self, v: ComplexArray) -> ComplexArray:
        """What each port draws. The next call overwrites it."""
        u = self._loads.leg_voltages(v, out=self._u)
        u_squared = np.square(np.abs(u, out=self._u_squared), out=self._u_squared)
        self.lowest_pu = float(np.sqrt(u_squared.min()))
        if len(self._loads.floor_squared):
            u_squared = np.maximum(u_squared, self._loads.floor_squared[:, None])
        for first, target in ((_G_Z, self._admittance.real), (_B_Z, self._admittance.imag)):
            impedance, current, power = (self._parts.get(first + offset) for offset in range(3))
            if current is None and power is None:
                continue
            varying = np.divide(0.0 if power is None else power, u_squared, out=self._varying)
            if current is not None:
                varying += current / np.sqrt(u_squared)
            np.add(varying, 0.0 if impedance is None else impedance, out=target)
        return self._loads.port_currents(np.multiply(self._admittance, u, out=self._u), v)

    def switch_off(self, legs_and_hours: BoolArray) -> None:
        for values in self._parts.values():
            values[legs_and_hours] = 0.0
        self._set_impedances()

    def net_load_kw(self) -> FloatArray:
        """Load less generation, at the voltages last given to `currents`."""
        return np.einsum("lh,lh->h", self._admittance.real, self._u_squared) / 1e3


def _shunt(feeder: Feeder, terminals: Terminals) -> sparse.csr_array:
    branches = feeder.branches
    nodes = np.union1d(np.flatnonzero(branches.shunt_s != 0) // 9, np.flatnonzero(branches.capacitor_s) // 3)
    shunt_s = branches.shunt_s[nodes] + 1j * branches.capacitor_s[nodes, :, None] * np.eye(3)
    return terminals.matrix(shunt_s, nodes, nodes, 1, 1)


def _legs(feeder: Feeder, terminals: Terminals) -> tuple[IntArray, IntArray, IntArray, FloatArray]:
    """For each leg of each load reached: its row, its terminals (-1 for neutral) and its share of the row."""
    table = feeder.demand.table
    node, mask = nodes_of(table), table["phases"].to_numpy(dtype=np.int64)
    is_delta = table["delta"].to_numpy(dtype=bool)
    sides = mask[:, None] & _DELTA_SIDES == _DELTA_SIDES
    has_leg = np.where(is_delta[:, None], sides, phases.present(mask)) & (node >= 0)[:, None]
    row, phase = np.nonzero(has_leg)
    other = np.where(is_delta[row], terminals.index[node[row], (phase + 1) % 3], -1)
    return row, terminals.index[node[row], phase], other, 1 / has_leg.sum(axis=1)[row]


def _parts(demand: Demand) -> list[tuple[FloatArray, FloatArray]]:
    """For each part of the admittance, each row's weight in it and the monthly power that it weighs."""
    shares = np.array([(*model.p_shares, *model.q_shares) for model in demand.models]).reshape(-1, 6)
    shares = shares[demand.table["model"].to_numpy(dtype=np.int64)]
    shares[demand.is_generator] = (0, 0, -1, 0, 0, -1)
    return [
        *((shares[:, part], demand.kw) for part in (_G_Z, _G_I, _G_P)),
        *((-shares[:, part], demand.kvar) for part in (_B_Z, _B_I, _B_P)),
        (demand.is_generator.astype(float), demand.kw),
    ]
