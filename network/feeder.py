"""A radial feeder, oriented from its source and numbered."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property
from typing import Any, Self, TypeVar

import networkx as nx
import numpy as np
import pandas as pd

from network import phases
from network.arrays import BoolArray, ComplexArray, FloatArray, IntArray
from network.branches import Branches, branches_of, patched
from network.catalogue import Catalogue
from network.common.errors import InputError, near_name
from network.common.findings import Assumption, Finding
from network.common.text import Text
from network.demand import Demand
from network.edit import Edit
from network.line_types import LineType
from network.parts import Source
from network.tree import Tree

EDGE_TABLES = ("transformers", "regulators", "lines", "switches")
SAME_VOLTAGE = 0.01  # two nominal voltages that differ by more may not be joined
_STOCK = Catalogue()


@dataclass(frozen=True, eq=False, repr=False)
class Feeder:
    """Built by `assemble` or `FeederBuilder`, and never changed.

    The element tables keep the rows, order and columns of `Parts`, and gain `node`: the number of the far
    bus (of the bus itself for a capacitor or load), or -1 when the element is open, cut out of a loop or
    not reached. Elements in parallel share a node. Where `node` is not -1, `phases` holds the phases
    really connected, and `filed_phases` those declared. Edges also gain `row_1` and `row_2`, the rows of
    their ends in `buses`.

    `buses` has the nodes first, row n being node n, and then the buses that are not reached: `name`,
    `energized`, `parent`, `level` (MV or LV), `phases`, `distance_km`, and `circuit`, the node of the
    transformer secondary that feeds an LV bus (else -1).
    """

    name: str
    source: Source
    tree: Tree
    buses: pd.DataFrame
    nominal_v: ComplexArray  # (nodes, 3) phasors to neutral; 0 where the phase is absent
    line_types: tuple[LineType, ...]
    lines: pd.DataFrame
    switches: pd.DataFrame
    transformers: pd.DataFrame
    regulators: pd.DataFrame
    capacitors: pd.DataFrame
    demand: Demand
    findings: tuple[Finding, ...] = ()
    assumptions: tuple[Assumption, ...] = ()
    base_net_kw: FloatArray | None = None  # after switching: `net_kw` as it was before, which picks the hour
    _: KW_ONLY
    catalogue: Catalogue = _STOCK
    edits: tuple[Edit, ...] = ()  # those that have been made, in order
    # (seams, 2): nodes that are one bus, in a feeder whose loops are closed. See `loops`.
    seams: IntArray = field(default_factory=lambda: np.zeros((0, 2), dtype=np.int64))
    years_ahead: int = 0  # of the filed year, by growth
    # Its builder's own checks, which an edit can outdate: (feeder, findings, whether it was joined anew).
    recheck: Callable[[Feeder, Sequence[Finding], bool], tuple[Finding, ...]] | None = None

    def __repr__(self) -> str:
        return f"<Feeder {self.name}: {self.source.nominal_kv:g} kV, {self.node_count:,} energized buses>"

    def reuse(self, before: Feeder, changed_nodes: Sequence[int] = ()) -> Self:
        """Take over what a feeder with the same tree has worked out, but for the branches of these nodes."""
        known = vars(before)
        same = ("has_phase", "is_mv", "circuit", "bus_index", *(["net_kw"] * (self.demand is before.demand)))
        vars(self).update({name: known[name] for name in same if name in known})
        if "branches" in known:
            tables = (self.lines, self.transformers, self.regulators, self.capacitors)
            network = (self.tree.parent, self.nominal_v, self.line_types, *tables)
            vars(self)["branches"] = patched(before.branches, changed_nodes, *network)
        return self

    def with_demand(self, demand: Demand, **others: Any) -> Self:
        """The same network under another demand."""
        _ = self.branches  # slow to work out, so the two share them
        return replace(self, demand=demand, **others).reuse(self)

    def unlike_filed(self) -> Self:
        """Without what is known of the filed network alone."""
        return self

    @cached_property
    def bus_index(self) -> pd.Index:
        """Finds rows of `buses` by PAC."""
        return pd.Index(self.buses["name"].to_numpy(dtype=object), dtype=object)

    @property
    def node_count(self) -> int:
        return len(self.tree)

    @cached_property
    def has_phase(self) -> BoolArray:
        """(nodes, 3)"""
        return self.nominal_v != 0

    @property
    def is_bus(self) -> BoolArray:
        """By node: all but the copies that close loops."""
        return ~np.isin(np.arange(self.node_count), self.seams[:, 0])

    @cached_property
    def is_mv(self) -> BoolArray:
        return self.buses["level"].to_numpy(dtype=object)[: self.node_count] == "MV"

    @cached_property
    def circuit(self) -> IntArray:
        return self.buses["circuit"].to_numpy(dtype=np.int64)[: self.node_count]

    @cached_property
    def ampacity_a(self) -> FloatArray:
        """By row of `lines`."""
        by_type = np.array([each.ampacity_a for each in self.line_types], dtype=float)
        return by_type[self.lines["line_type"].to_numpy(dtype=np.int64)]

    @cached_property
    def branches(self) -> Branches:
        tables = (self.lines, self.transformers, self.regulators, self.capacitors)
        return branches_of(self.tree.parent, self.nominal_v, self.line_types, *tables)

    @cached_property
    def load_reached_share(self) -> float:
        """The share of the consumers' yearly energy that the source reaches; 1 when there is none."""
        energy_kwh = np.abs(self.demand.energy_kwh()).sum(axis=1) * ~self.demand.is_generator
        reached = nodes_of(self.demand.table) >= 0
        return float(energy_kwh[reached].sum() / energy_kwh.sum()) if energy_kwh.any() else 1.0

    @cached_property
    def net_kw(self) -> FloatArray:
        """The load less the generation that the source reaches, at each of the 864 hours."""
        demand, reached = self.demand, nodes_of(self.demand.table) >= 0
        load_kw = demand.total_kw(reached & ~demand.is_generator)
        return load_kw - demand.total_kw(reached & demand.is_generator)

    @cached_property
    def graph(self) -> nx.DiGraph:
        """Nodes by number, with `name`, `level`, `phases` and `distance_km`. Edges lead away from the source,
        with `table`, `cod_id` and `length_km`, which is 0 for all but lines. Of lines in parallel an edge
        has the first one's id and the longest one's length."""
        graph = nx.DiGraph(name=self.name)
        live = self.buses.iloc[: self.node_count]
        described = live[["name", "level", "distance_km"]].assign(phases=phases.NAMES[live["phases"]])
        graph.add_nodes_from(described.to_dict("index").items())
        for name in EDGE_TABLES:
            table = getattr(self, name).query("node >= 0")
            table = table.assign(table=name, length_km=table["length_km"] if name == "lines" else 0.0)
            edges = table.groupby("node").agg({"table": "first", "cod_id": "first", "length_km": "max"})
            graph.add_edges_from(
                (int(self.tree.parent[node]), node, edge) for node, edge in edges.to_dict("index").items()
            )
        return graph

    @cached_property
    def pac_graph(self) -> nx.DiGraph:
        """`graph` keyed by PAC, the bus's name. Nodes also have their `number`."""
        graph = nx.relabel_nodes(self.graph, dict(self.graph.nodes(data="name")))
        nx.set_node_attributes(graph, self._numbers, "number")
        return graph

    def load_count(self, *kinds: str) -> IntArray:
        """How many loads of these kinds each node has. One that is filed in several rows counts once."""
        table = self.demand.table
        node = nodes_of(table)
        counts = np.logical_or.reduce([self.demand.is_kind(kind) for kind in kinds]) & (node >= 0)
        if "continued" in table:  # such rows follow the first one of their customer
            continued = table["continued"].to_numpy(dtype=bool)
            rows = np.flatnonzero(counts)
            places = np.cumsum(~continued)[rows] * self.node_count + node[rows]
            return np.bincount(np.unique(places) % self.node_count, minlength=self.node_count)
        return np.bincount(node[counts], minlength=self.node_count)

    def bus_rows(self, attached: pd.DataFrame) -> IntArray:
        """For each load or capacitor, the row of its bus in `buses`; -1 where it is on none."""
        rows = nodes_of(attached).copy()
        if (lost := rows < 0).any():
            dead = pd.Index(self.buses["name"].iloc[self.node_count :]).get_indexer(attached["bus"][lost])
            rows[lost] = np.where(dead < 0, -1, dead + self.node_count)
        return rows

    def node(self, bus: str) -> int:
        """The number of an energized bus."""
        if bus in self._numbers:
            return self._numbers[bus]
        cause = Text('Feeder {feeder} has no energized bus "{bus}".')
        remedy = Text("{near}Use the PAC of an energized bus.")
        raise InputError(
            cause.format(feeder=self.name, bus=bus), remedy.format(near=near_name(str(bus), self._numbers))
        )

    @cached_property
    def _numbers(self) -> dict[str, int]:
        return {name: node for node, name in enumerate(self.buses["name"].iloc[: self.node_count])}


AnyFeeder = TypeVar("AnyFeeder", bound=Feeder)


def nodes_of(table: pd.DataFrame) -> IntArray:
    return table["node"].to_numpy(dtype=np.int64)


def is_own(table: pd.DataFrame) -> BoolArray:
    """Which rows are the distributor's, as all are unless they say otherwise."""
    if "own" not in table:
        return np.ones(len(table), dtype=bool)
    return table["own"].to_numpy(dtype=bool, na_value=True)
