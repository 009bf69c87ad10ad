"""The MV networks of a feeder and its neighbours as one graph, whose switches can be set at will.

Each LV network is replaced by the current that it draws in the full load flow of the base case.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np

from analysis.flow import FlowSettings, Solver, peak_hour
from analysis.flow.snapshot import collapse_error
from analysis.works.check import Check, highest_output_pu
from analysis.works.hours import under_clear_sky
from analysis.year.run import solve_year
from network import phases
from network.arrays import BoolArray, ComplexArray, FloatArray, IntArray
from network.branches import banks_on_s
from network.calendar import YEAR_HOURS, Hour
from network.feeder import EDGE_TABLES, Feeder, nodes_of
from network.regulators import RegulatorDesign
from network.ties import End, Tie, switch_limit_a
from network.topology import Kind, islands

_ROUGH_PU = 1e-3
# It takes a year's load flows, and two studies ask for it, of each feeder and of its neighbours.
_DEEPEST_HOURS: WeakKeyDictionary[Feeder, dict[FlowSettings, int]] = WeakKeyDictionary()


@dataclass(frozen=True, eq=False)
class Coupler:
    """A regulator or an MV/MV transformer. The other arrays are by regulator unit."""

    ratio: ComplexArray  # at neutral
    phase: IntArray
    across: FloatArray
    fixed_tap: FloatArray
    target_v: FloatArray
    shifts_neutral: bool
    regulated_to_pu: float  # the most that it holds; 0 if it has no automatic taps


@dataclass(frozen=True, eq=False)
class Drawn:
    """What hangs on each bus at one hour, (buses, 3), and the parts of it that follow the voltage."""

    voltage_v: ComplexArray
    va: ComplexArray
    impedance_va: ComplexArray
    current_va: ComplexArray
    loss_kw: float  # of the whole feeder, LV included


class MvNetwork:
    """Buses are the energized MV nodes of all the feeders. A `feeder_no` is an index in `feeders`.

    Edges are the closed elements, with `one` nearer the source in the base case, and then the ties.
    An `hour` is one of the year's, or of clear days, as in `analysis.works.hours`.
    """

    def __init__(self, feeders: Sequence[Feeder], ties: Sequence[Tie], check: Check) -> None:
        self.feeders, self._check = feeders, check
        self.nodes = [mv_nodes(feeder) for feeder in feeders]
        sizes = [len(nodes) for nodes in self.nodes]
        self.heads: IntArray = np.cumsum([0, *sizes[:-1]])
        self.home: IntArray = np.repeat(np.arange(len(feeders)), sizes)
        self.node: IntArray = np.concatenate(self.nodes)
        self.nominal_v = np.concatenate([f.nominal_v[at] for f, at in zip(feeders, self.nodes, strict=True)])
        self.phases: IntArray = (self.nominal_v != 0) @ (1, 2, 4)
        self.peaks = [peak_hour(feeder, check.flow).position for feeder in feeders]
        # For each node of each feeder, the MV node that feeds it, counted from that feeder's head.
        self.feeding = [
            np.searchsorted(at, each.tree.nearest_marked(np.isin(np.arange(each.node_count), at)))
            for each, at in zip(feeders, self.nodes, strict=True)
        ]
        self.couplers: dict[int, Coupler] = {}  # by the bus that each feeds in the base case
        self._solvers: dict[Feeder, Solver] = {}
        self._drawn: dict[tuple[int, int], Drawn] = {}

        tables = [
            self._elements(feeder_no, name) for feeder_no in range(len(feeders)) for name in EDGE_TABLES
        ]
        tables.append(self._tie_edges(ties))
        edges = {name: np.concatenate([table[name] for table in tables]) for name in tables[0]}
        self.one, self.other, self.kind = (edges[name].astype(np.int64) for name in ("one", "other", "kind"))
        self.cod_id, self.device, self.z_ohm = edges["cod_id"], edges["device"], edges["z_ohm"]
        self.length_km, self.limit_a, self.edge_phases = edges["length_km"], edges["limit_a"], edges["phases"]
        self.is_own, self.was_in_tree = edges["is_own"].astype(bool), edges["in_tree"].astype(bool)
        self.is_operable: BoolArray = edges["operable"]  # a switch, and not a mere jumper
        self.ties: IntArray = np.arange(len(self.one) - len(ties), len(self.one))
        self.normal: BoolArray = np.arange(len(self.one)) < len(self.one) - len(ties)
        self.consumers = np.concatenate(
            [
                self.gathered(feeder_no, feeder.load_count("consumer"))
                for feeder_no, feeder in enumerate(feeders)
            ]
        ).astype(np.int64)

    def __len__(self) -> int:
        return len(self.node)

    @cached_property
    def skies(self) -> list[tuple[Feeder, Feeder]]:
        """Each feeder as filed, and on clear days."""
        return [(each, under_clear_sky(each, self._check.plants)) for each in self.feeders]

    def _at(self, feeder_no: int, hour: int) -> tuple[Feeder, int]:
        feeder = self.feeders[feeder_no] if hour < YEAR_HOURS else self.skies[feeder_no][1]
        return feeder, hour % YEAR_HOURS

    def bus_of(self, feeder_no: int) -> IntArray:
        """For each row of a feeder's `buses`, its bus here, or -1."""
        bus = np.full(len(self.feeders[feeder_no].buses), -1)
        bus[self.nodes[feeder_no]] = self.heads[feeder_no] + np.arange(len(self.nodes[feeder_no]))
        return bus

    def pac(self, bus: int) -> str:
        return self.feeders[self.home[bus]].buses["name"].iat[self.node[bus]]

    def islands(self, closed: BoolArray) -> IntArray:
        """A number for each bus, which those joined to it share."""
        return islands(self.one[closed], self.other[closed], len(self))

    def gathered(self, feeder_no: int, by_node: np.ndarray) -> np.ndarray:
        """Values by node of a feeder, summed on the MV bus that feeds each."""
        totals = np.zeros(len(self.nodes[feeder_no]), dtype=by_node.dtype)
        np.add.at(totals, self.feeding[feeder_no], by_node)
        return totals

    def demand_va(self, feeder_no: int, hour: int, weights: np.ndarray, reactive: np.ndarray) -> ComplexArray:
        """A feeder's demand at nominal voltage, by MV bus, with each row's P and Q weighted."""
        feeder, position = self._at(feeder_no, hour)
        node, kva = nodes_of(feeder.demand.table), feeder.demand.power_kva(Hour.at(position))
        p, q = (
            np.bincount(node + 1, part, feeder.node_count + 1)[1:]
            for part in (kva.real * weights, kva.imag * reactive)
        )
        return self.gathered(feeder_no, 1e3 * (p + 1j * q))

    def drawn(self, feeder_no: int, hour: int) -> Drawn:
        """Raises FeederError if the feeder has no solution at that hour."""
        if (feeder_no, hour) not in self._drawn:
            self._drawn[feeder_no, hour] = self._solved(feeder_no, hour)
        return self._drawn[feeder_no, hour]

    def deepest_hour(self, feeder_no: int) -> int:
        """That of a feeder's lowest MV voltage today. Unbalance may put it where no large part peaks."""
        known = _DEEPEST_HOURS.setdefault(self.feeders[feeder_no], {})
        if self._check.flow not in known:
            known[self._check.flow] = self._deepest_hour(feeder_no)
        return known[self._check.flow]

    def _deepest_hour(self, feeder_no: int) -> int:
        solver, lowest_pu = self._solver(self.feeders[feeder_no]), np.full(YEAR_HOURS, np.inf)
        on_mv = np.flatnonzero(np.isin(solver.terminals.node, self.nodes[feeder_no]))
        for solution in solve_year(solver.at_tolerance(_ROUGH_PU)):
            size_pu = solver.terminals.service_pu(solution.v_pu, on_mv).min(axis=0)
            lowest_pu[solution.positions] = np.where(solution.solved, size_pu, np.inf)
        return int(lowest_pu.round(6).argmin())

    def _solver(self, feeder: Feeder) -> Solver:
        if feeder not in self._solvers:
            self._solvers[feeder] = Solver(feeder, self._check.flow).at_tolerance(self._check.tolerance_pu)
        return self._solvers[feeder]

    def _solved(self, feeder_no: int, hour: int) -> Drawn:
        (feeder, position), nodes = self._at(feeder_no, hour), self.nodes[feeder_no]
        solution, terminals = self._solver(feeder).solve([position]), self._solver(feeder).terminals
        if not solution.solved[0]:
            raise collapse_error(feeder, Hour.at(position))
        voltage_v = terminals.by_node(solution.v_pu[:, 0] * terminals.base_v, 0)[nodes]
        current_a = terminals.by_node(solution.current_va[:, 0] / terminals.base_v, 0)
        taken_a, couplers = current_a.copy(), feeder.branches.couplers
        taken_a[couplers] = np.einsum(
            "cij,ci->cj", feeder.branches.ratio_at(solution.taps[:, 0]), current_a[couplers]
        )
        np.subtract.at(current_a, feeder.tree.parent[nodes[1:]], taken_a[nodes[1:]])
        va = voltage_v * current_a[nodes].conj()

        demand = feeder.demand
        shares = np.array([(each.p_shares, each.q_shares) for each in demand.models]).reshape(-1, 2, 3)
        shares = shares[demand.table["model"].to_numpy(dtype=np.int64)] * ~demand.is_generator[:, None, None]
        bank_va = (
            -1j * banks_on_s(feeder.capacitors, feeder.nominal_v, position)[nodes] * np.abs(voltage_v) ** 2
        )
        load_size = np.abs(va - bank_va) + 1e-9 * (voltage_v != 0)
        by_phase = load_size / load_size.sum(axis=1, keepdims=True)
        v_pu = np.abs(voltage_v).sum(axis=1) / np.abs(feeder.nominal_v[nodes]).sum(axis=1)
        impedance_va, current_va = (
            (self.demand_va(feeder_no, hour, *shares[:, :, part].T) * v_pu**power)[:, None] * by_phase
            for part, power in ((0, 2), (1, 1))
        )
        return Drawn(voltage_v, va, impedance_va + bank_va, current_va, float(solution.loss_kw[0]))

    def _elements(self, feeder_no: int, name: str) -> dict[str, np.ndarray]:
        feeder, kind, bus = self.feeders[feeder_no], Kind(EDGE_TABLES.index(name)), self.bus_of(feeder_no)
        table = getattr(feeder, name)
        one, other = np.sort(bus[table[["row_1", "row_2"]].to_numpy(dtype=np.int64)]).T
        conducts = (
            table["closed"].to_numpy(dtype=bool)
            if kind == Kind.SWITCH
            else np.full(len(table), kind == Kind.LINE)
        )
        rows = np.flatnonzero((one >= 0) & (one != other) & (conducts | (nodes_of(table) >= 0)))
        table, one, other = table.iloc[rows], one[rows], other[rows]
        node, declared = nodes_of(table), table["phases"].to_numpy(dtype=np.int64)
        z_ohm = np.where((node >= 0)[:, None, None], feeder.branches.z_ohm[node], 0)
        length_km, limit_a = np.zeros(len(rows)), np.full(len(rows), np.nan)
        if kind == Kind.LINE:
            length_km = table["length_km"].to_numpy(dtype=float)
            for row in np.flatnonzero(node < 0):  # cut out of a loop, and so not among the branches
                z_ohm[row] = (
                    np.asarray(feeder.line_types[table["line_type"].iat[row]].z_ohm_km) * length_km[row]
                )
            share = np.abs(feeder.branches.line_share[rows].diagonal(axis1=1, axis2=2)).max(axis=1, initial=0)
            limit_a = feeder.ampacity_a[rows] / np.where(share > 0, share, 1)
        elif kind == Kind.SWITCH:
            limit_a = np.array(list(map(switch_limit_a, table["rated_a"], table["fuse_link"])), dtype=float)
        else:
            for at, design in zip(node, table["design"], strict=True):
                self.couplers[bus[at]] = _coupler(feeder, at, design if kind == Kind.REGULATOR else None)
            if kind == Kind.REGULATOR:
                limit_a = np.array([design.rated_a for design in table["design"]], dtype=float)
        return {
            "one": one,
            "other": other,
            "kind": np.full(len(rows), kind),
            "cod_id": table["cod_id"].to_numpy(dtype=object),
            "device": table["kind"].to_numpy(dtype=object)
            if kind == Kind.SWITCH
            else np.full(len(rows), None),
            "is_own": table["own"].to_numpy(dtype=bool) if "own" in table else np.ones(len(rows), dtype=bool),
            "operable": np.full(len(rows), kind == Kind.SWITCH)
            & np.asarray(table.get("operable", True), bool),
            "in_tree": node >= 0,
            "z_ohm": z_ohm,
            "length_km": length_km,
            "limit_a": limit_a,
            "phases": np.where(node >= 0, self.phases[other], np.where(declared, declared, phases.ABC)),
        }

    def _tie_edges(self, ties: Sequence[Tie]) -> dict[str, np.ndarray]:
        feeder_nos = {feeder.name: feeder_no for feeder_no, feeder in enumerate(self.feeders)}

        def bus(end: End) -> int:
            return self.bus_of(feeder_nos[end.feeder])[self.feeders[feeder_nos[end.feeder]].node(end.bus)]

        return {
            "one": np.array([bus(tie.near) for tie in ties]),
            "other": np.array([bus(tie.far) for tie in ties]),
            "kind": np.full(len(ties), Kind.SWITCH),
            "cod_id": np.array([tie.cod_id for tie in ties], dtype=object),
            "device": np.array([tie.kind for tie in ties], dtype=object),
            "is_own": np.ones(len(ties), dtype=bool),
            "operable": np.ones(len(ties), dtype=bool),
            "in_tree": np.zeros(len(ties), dtype=bool),
            "z_ohm": np.zeros((len(ties), 3, 3), dtype=complex),
            "length_km": np.zeros(len(ties)),
            "limit_a": np.array([switch_limit_a(tie.rated_a, tie.fuse_link) for tie in ties]),
            "phases": np.array([tie.phases for tie in ties], dtype=np.int64),
        }


def mv_nodes(feeder: Feeder) -> IntArray:
    """The source, and the MV nodes that no LV network feeds."""
    return np.union1d([0], np.flatnonzero(feeder.is_mv & (feeder.circuit < 0)))


def _coupler(feeder: Feeder, node: int, regulator: RegulatorDesign | None) -> Coupler:
    branches = feeder.branches
    units, own = branches.units, branches.units.node == node
    ratio = branches.ratio[np.searchsorted(branches.couplers, node)]
    return Coupler(
        ratio,
        units.phase[own],
        units.across[own],
        units.fixed_tap[own],
        units.target_v[own],
        regulator is not None and regulator.connection == "open_delta",
        highest_output_pu(regulator) if regulator else 0.0,
    )
