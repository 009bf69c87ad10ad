"""From edges in any order to the radial tree that the source reaches."""

from dataclasses import dataclass
from enum import IntEnum

import networkx as nx
import numpy as np

from network.arrays import FloatArray, IntArray
from network.tree import Tree

_HOP_KM = 1e-6  # switches have no length, yet distance must grow along a path


class Kind(IntEnum):
    """Kinds of edge. A loop is opened at an edge of the highest kind in it."""

    TRANSFORMER = 0
    REGULATOR = 1
    LINE = 2
    SWITCH = 3


@dataclass(frozen=True)
class Edges:
    """Buses are numbers here. A transformer feeds only from `bus_1` to `bus_2`."""

    bus_1: IntArray
    bus_2: IntArray
    kind: IntArray
    length_km: FloatArray


def radial_tree(source: int, edges: Edges) -> tuple[IntArray, Tree]:
    """The buses reached, in depth-first order, and their tree.

    The answer depends on the buses' numbers alone, not on the edges' order or direction.
    """
    graph = _conductors(edges)
    graph.add_node(source)
    transformers = _feeding_transformers(graph, source, edges)
    _open_loops(graph, [source, *transformers])
    graph.add_edges_from(transformers.items())
    steps = np.array(list(nx.dfs_edges(graph, source)), dtype=np.int64).reshape(-1, 2)
    order = np.concatenate([[source], steps[:, 1]])
    number = np.zeros(order.max() + 1, dtype=np.int64)
    number[order] = np.arange(len(order))
    return order, Tree.from_parents(np.concatenate([[-1], number[steps[:, 0]]]))


def _conductors(edges: Edges) -> nx.Graph:
    """One edge for each pair of buses that are joined without a transformer: that of the lowest kind."""
    low, high = np.minimum(edges.bus_1, edges.bus_2), np.maximum(edges.bus_1, edges.bus_2)
    rows = np.lexsort((-edges.length_km, -edges.kind, high, low))
    rows = rows[(edges.kind[rows] != Kind.TRANSFORMER) & (low[rows] != high[rows])]
    columns = (low[rows], high[rows], edges.kind[rows], edges.length_km[rows] + _HOP_KM)
    graph = nx.Graph()
    graph.add_edges_from(
        (one, other, {"kind": kind, "km": km})
        for one, other, kind, km in zip(*(column.tolist() for column in columns), strict=True)
    )
    return graph


def _feeding_transformers(graph: nx.Graph, source: int, edges: Edges) -> dict[int, int]:
    """Secondary bus to primary bus, for the transformers that lead away from the source."""
    chosen = edges.kind == Kind.TRANSFORMER
    pairs = sorted(set(zip(edges.bus_1[chosen].tolist(), edges.bus_2[chosen].tolist(), strict=True)))
    graph.add_nodes_from(bus for pair in pairs for bus in pair)
    island = {bus: index for index, buses in enumerate(nx.connected_components(graph)) for bus in buses}
    islands = nx.DiGraph((island[primary], island[secondary]) for primary, secondary in pairs)
    islands.add_node(island[source])
    depth = nx.single_source_shortest_path_length(islands, island[source])
    feeding: dict[int, int] = {}
    for primary, secondary in pairs:
        if island[primary] in depth and depth[island[secondary]] > depth[island[primary]]:
            feeding.setdefault(secondary, primary)
    return feeding


def _open_loops(graph: nx.Graph, infeeds: list[int]) -> None:
    """Leave one path from an infeed to each bus, cutting as far from the infeeds as may be.

    With all infeeds joined to one root, two transformers on one LV circuit form a loop within that circuit.
    """
    root = -1
    graph.add_edges_from(((root, bus) for bus in infeeds), kind=Kind.TRANSFORMER, km=0.0)
    reached = nx.node_connected_component(graph, root)
    if sum(degree for _, degree in graph.degree(reached)) >= 2 * len(reached):
        distance_km = nx.single_source_dijkstra_path_length(graph, root, weight="km")
        ranked = sorted(
            (data["kind"], round(distance_km[one] + distance_km[other], 9), min(one, other), max(one, other))
            for one, other, data in graph.edges(reached, data=True)
        )
        joined = nx.utils.UnionFind()
        for _, _, one, other in ranked:
            if joined[one] == joined[other]:
                graph.remove_edge(one, other)
            joined.union(one, other)
    graph.remove_node(root)
