"""Each element's current, power and loss, read from a solution."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from analysis.flow.solution import Solution
from analysis.flow.solver import Solver
from network import phases
from network.arrays import BoolArray, ComplexArray, FloatArray, IntArray
from network.feeder import nodes_of

SEGMENTS = ("mv", "regulator", "iron", "copper", "lv", "consumer")


@dataclass(frozen=True, eq=False)
class Readings:
    """Arrays are (rows of the Feeder's table, hours). An element out of service reads 0."""

    conductor_va: ComplexArray  # (conductors, hours): the terminals, then each phase of lines in parallel
    line_loss_kw: FloatArray
    line_kw: FloatArray  # delivered at the far end
    transformer_kva: ComplexArray  # delivered by the secondary
    transformer_primary_a: ComplexArray  # (transformers, 3, hours)
    transformer_loss_kw: FloatArray
    transformer_iron_kw: FloatArray
    regulator_loss_kw: FloatArray
    segment_loss_kw: dict[str, FloatArray]  # by SEGMENTS; `consumer` is equipment that consumers own


class Meters:
    def __init__(self, solver: Solver) -> None:
        self._feeder = feeder = solver.feeder
        self._terminals = terminals = solver.terminals
        self._circuits = solver.circuits

        node = nodes_of(feeder.lines)
        has = phases.present(feeder.lines["phases"]) & (node >= 0)[:, None]
        # Each line's conductors, by phase; -1 where it has none.
        self.line_conductors: IntArray = np.where(has, terminals.index[node], -1)
        line, phase = np.nonzero(has & feeder.lines["node"].duplicated(keep=False).to_numpy()[:, None])
        self._twin_terminals = self.line_conductors[line, phase]
        self._twin_siblings = terminals.index[node[line]]
        base_v = terminals.base_v
        scale = base_v[self._twin_terminals, None] / base_v[self._twin_siblings] * (self._twin_siblings >= 0)
        self._twin_share = feeder.branches.line_share[line, phase] * scale
        self.line_conductors[line, phase] = len(terminals) + np.arange(len(line))
        self.conductor_terminal: IntArray = np.append(np.arange(len(terminals)), self._twin_terminals)
        self.conductor_base_v = base_v[self.conductor_terminal]
        places = (np.nonzero(has)[0], self.line_conductors[has])
        shape = (len(node), len(self.conductor_base_v))
        self._line_sums = sparse.csr_array((np.full(has.sum(), 1e-3), places), shape)
        self.ampacity_a = np.where(feeder.ampacity_a > 0, feeder.ampacity_a, np.nan)
        own = feeder.lines["own"].to_numpy(dtype=bool) if "own" in feeder.lines else np.ones(len(node), bool)
        self.line_segments = np.array(
            [own & feeder.is_mv[node], own & ~feeder.is_mv[node], ~own], dtype=float
        )

        node, designs = nodes_of(feeder.transformers), feeder.transformers["design"]
        self.windings = np.hstack([terminals.index[feeder.tree.parent[node]], terminals.index[node]])
        self.winding_base_v = base_v[self.windings] * ((self.windings >= 0) & (node >= 0)[:, None])
        self.admittance_s = np.array([each.admittance_s for each in designs], dtype=complex).reshape(-1, 6, 6)
        self.iron_s = np.array([each.iron_s for each in designs], dtype=float).reshape(-1, 3, 3)
        self.rating_kva = np.array([each.kva for each in designs], dtype=float)
        self.own_transformers = feeder.transformers["own"].to_numpy(dtype=bool)
        units = feeder.branches.units
        self.regulator_rating_a = np.full((len(feeder.regulators), 3), np.nan)  # each unit has its own
        self.regulator_rating_a[units.row, units.phase] = np.where(units.rated_a > 0, units.rated_a, np.nan)

    def transformer_v(self, solution: Solution) -> ComplexArray:
        """(transformers, 6, hours): volts at primary A, B, C and secondary A, B, C."""
        return solution.v_pu[self.windings] * self.winding_base_v[:, :, None]

    def collapsed_nodes(self, solution: Solution) -> BoolArray:
        """(nodes, hours): where the solution means nothing."""
        by_circuit = np.zeros((self._feeder.node_count + 1, len(solution.solved)), dtype=bool)
        by_circuit[self._circuits] = solution.collapsed
        return by_circuit[self._feeder.circuit] | ~solution.solved

    def twin_currents(self, solution: Solution) -> ComplexArray:
        """The current in each phase of the lines that run in parallel."""
        return np.einsum("cp,cph->ch", self._twin_share, solution.currents.at(self._twin_siblings))

    def read(self, solution: Solution) -> Readings:
        v, current, drop = solution.v_pu, solution.current_va, solution.drop_pu
        if len(self._twin_terminals):
            current = np.concatenate([current, self.twin_currents(solution)])
            v, drop = (np.concatenate([each, each[self._twin_terminals]]) for each in (v, drop))
        line_loss_kw = self._line_sums @ real_power(drop, current)

        winding_v = self.transformer_v(solution)
        entering_a = self.admittance_s @ winding_v
        entering_kva = winding_v * entering_a.conj() * 1e-3
        transformer_loss_kw = entering_kva.real.sum(axis=1)
        secondary_v = winding_v[:, 3:]
        iron_kw = (secondary_v.conj() * (self.iron_s @ secondary_v)).real.sum(axis=1) / 1e3
        regulator_loss_kw = self.regulator_loss_kw(solution)

        own = self.own_transformers
        mv_kw, lv_kw, others_kw = self.line_segments @ line_loss_kw
        own_iron_kw = iron_kw[own].sum(axis=0)
        segments = (
            mv_kw,
            regulator_loss_kw.sum(axis=0),
            own_iron_kw,
            transformer_loss_kw[own].sum(axis=0) - own_iron_kw,
            lv_kw,
            others_kw + transformer_loss_kw[~own].sum(axis=0),
        )
        return Readings(
            conductor_va=current,
            line_loss_kw=line_loss_kw,
            line_kw=self._line_sums @ real_power(v, current),
            transformer_kva=-entering_kva[:, 3:].sum(axis=1),
            transformer_primary_a=entering_a[:, :3],
            transformer_loss_kw=transformer_loss_kw,
            transformer_iron_kw=iron_kw,
            regulator_loss_kw=regulator_loss_kw,
            segment_loss_kw=dict(zip(SEGMENTS, segments, strict=True)),
        )

    def regulator_loss_kw(self, solution: Solution) -> FloatArray:
        units, terminals = self._feeder.branches.units, self._terminals
        series = terminals.index[units.node, units.phase]
        inputs = terminals.index[self._feeder.tree.parent[units.node]]
        excitation_v = np.einsum("up,uph->uh", units.across * terminals.base_v[inputs], solution.v_pu[inputs])
        current_a = solution.currents.at(series) / terminals.base_v[series, None]
        r_ohm = self._feeder.branches.z_ohm[units.node, units.phase, units.phase].real
        unit_w = r_ohm[:, None] * np.abs(current_a) ** 2
        unit_w += units.iron_s[:, None] * np.abs(excitation_v) ** 2
        loss_kw = np.zeros((len(self._feeder.regulators), len(solution.solved)))
        np.add.at(loss_kw, units.row, unit_w / 1e3)
        return loss_kw

    @cached_property
    def regulator_terminals(self) -> IntArray:
        """(regulators, 3): the terminals that each bank's units are in series with; -1 where it has none."""
        units = self._feeder.branches.units
        series = np.full((len(self._feeder.regulators), 3), -1)
        series[units.row, units.phase] = self._terminals.index[units.node, units.phase]
        return series

    @cached_property
    def switch_terminals(self) -> IntArray:
        """(switches, 3). Switches side by side are each given the whole current of their phases."""
        node = nodes_of(self._feeder.switches)
        has = phases.present(self._feeder.switches["phases"]) & (node >= 0)[:, None]
        return np.where(has, self._terminals.index[node], -1)


def real_power(v: ComplexArray, current: ComplexArray) -> FloatArray:
    """Re(v × conj(i)), without the imaginary half of the work."""
    products = v.view(np.float64) * current.view(np.float64)
    return products[:, ::2] + products[:, 1::2]


def highest(values: FloatArray, places: IntArray) -> FloatArray:
    """For each row of `places`, the highest of the values that it names; NaN when it names none (-1)."""
    return np.fmax.reduce(np.append(values, np.nan)[places], axis=1)


def highest_pct(values: FloatArray, places: IntArray, ratings: FloatArray) -> FloatArray:
    """As `highest`, in percent of `ratings`, which has one for each row of `places` or for each place."""
    return 100 * np.fmax.reduce(np.append(values, np.nan)[places] / ratings, axis=1)
