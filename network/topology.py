"""From edges in any order to the radial tree that the source reaches.

Reach and order come from scipy's compiled graph walks, as they run for every feeder of a batch, and for
every trial of the switching study.
"""

from __future__ import annotations

from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from network.arrays import BoolArray, FloatArray, IntArray
from network.tree import Tree

# All edges, column by column. Rows are picked from it so often that a DataFrame would take most of the time.
EdgeTable = dict[str, np.ndarray]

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
    opens_loop: BoolArray  # where a loop is to be opened, if it is in one

    def rows(self, chosen: np.ndarray) -> Edges:
        return Edges(*(column[chosen] for column in vars(self).values()))


def by_id(edges: EdgeTable, chosen: BoolArray) -> list[int]:
    """The rows of these edges in order of id, those without one last."""
    ids = edges["cod_id"]
    return sorted(np.flatnonzero(chosen).tolist(), key=lambda row: (ids[row] is None, str(ids[row])))


def radial_tree(source: int, bus_count: int, edges: Edges) -> tuple[IntArray, Tree]:
    """The buses reached, in depth-first order, and their tree.

    The answer depends on the buses' numbers alone, not on the edges' order or direction.
    """
    conductors = _conductors(edges)
    island = islands(conductors.bus_1, conductors.bus_2, bus_count)
    feeding = _feeding_transformers(island, source, edges)
    infeeds = [source, *feeding]
    is_live = np.isin(island, island[infeeds])
    conductors = conductors.rows(is_live[conductors.bus_1])
    if len(conductors.kind) > is_live.sum() - len(infeeds):
        conductors = _without_loops(conductors, infeeds)

    one = np.concatenate([conductors.bus_1, np.fromiter(feeding.keys(), np.int64)])
    other = np.concatenate([conductors.bus_2, np.fromiter(feeding.values(), np.int64)])
    order, above = csgraph.depth_first_order(_both_ways(one, other, bus_count), source)
    number = np.zeros(bus_count, dtype=np.int64)
    number[order] = np.arange(len(order))
    return order.astype(np.int64), Tree.from_parents(np.concatenate([[-1], number[above[order[1:]]]]))


def islands(one: IntArray, other: IntArray, bus_count: int) -> IntArray:
    """A number for each bus, which those joined to it by these edges share."""
    ends = one.astype(np.int32), other.astype(np.int32)
    graph = sparse.csr_array((np.ones(len(one)), ends), shape=(bus_count, bus_count))
    return csgraph.connected_components(graph, directed=False)[1]


def _both_ways(one: IntArray, other: IntArray, bus_count: int) -> sparse.csr_array:
    ends = np.array([np.concatenate([one, other]), np.concatenate([other, one])], dtype=np.int32)
    graph = sparse.csr_array((np.ones(ends.shape[1]), tuple(ends)), shape=(bus_count, bus_count))
    graph.sort_indices()
    return graph


def _conductors(edges: Edges) -> Edges:
    """One edge for each pair of buses that are joined without a transformer: that of the lowest kind."""
    low, high = np.minimum(edges.bus_1, edges.bus_2), np.maximum(edges.bus_1, edges.bus_2)
    rows = np.lexsort((edges.length_km, edges.kind, high, low))
    rows = rows[(edges.kind[rows] != Kind.TRANSFORMER) & (low[rows] != high[rows])]
    is_first = (np.diff(low[rows], prepend=-1) != 0) | (np.diff(high[rows], prepend=-1) != 0)
    return Edges(low, high, edges.kind, edges.length_km, edges.opens_loop).rows(rows[is_first])


def _feeding_transformers(island: IntArray, source: int, edges: Edges) -> dict[int, int]:
    """Secondary bus to primary bus, for the transformers that lead away from the source."""
    units = edges.rows(edges.kind == Kind.TRANSFORMER)
    primary, secondary = island[units.bus_1], island[units.bus_2]
    graph = sparse.csr_array((np.ones(len(primary)), (primary, secondary)), shape=(island.max() + 1,) * 2)
    depth = csgraph.dijkstra(graph, indices=island[source], unweighted=True)
    units = units.rows(depth[secondary] > depth[primary])
    # Of several primaries that feed one bus, the lowest-numbered is written last, and stays.
    return dict(sorted(zip(units.bus_2.tolist(), units.bus_1.tolist(), strict=True), reverse=True))


def _without_loops(conductors: Edges, infeeds: list[int]) -> Edges:
    """Leave one path from an infeed to each bus, cutting as far from the infeeds as may be.

    With all infeeds taken as one, two transformers on one LV circuit form a loop within that circuit.
    """
    one, other = conductors.bus_1.astype(np.int32), conductors.bus_2.astype(np.int32)
    root = max(one.max(), other.max(), *infeeds) + 1  # a further bus, which joins the infeeds
    shape = (root + 1, root + 1)
    lengths = sparse.csr_array((conductors.length_km + _HOP_KM, (one, other)), shape=shape)
    distance_km = csgraph.dijkstra(lengths, directed=False, indices=infeeds, min_only=True)
    ranked = np.lexsort(
        ((distance_km[one] + distance_km[other]).round(9), conductors.kind, conductors.opens_loop)
    )
    weights = np.concatenate([np.full(len(infeeds), 0.5), np.arange(1, len(ranked) + 1)])
    ends = np.hstack([[infeeds, [root] * len(infeeds)], [one[ranked], other[ranked]]]).astype(np.int32)
    kept = csgraph.minimum_spanning_tree(sparse.csr_array((weights, tuple(ends)), shape=shape)).data
    return conductors.rows(ranked[np.sort(kept[kept >= 1]).astype(np.int64) - 1])
