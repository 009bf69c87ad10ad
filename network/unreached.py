"""Findings for what the source does not reach, one for each dead part."""

from collections.abc import Iterator

import networkx as nx
import numpy as np

from network import rules
from network.arrays import FloatArray, IntArray
from network.common.findings import Finding
from network.topology import EdgeTable, by_id


def dead_parts(
    names: np.ndarray, node_count: int, edges: EdgeTable, load_row: IntArray, load_mwh: FloatArray
) -> Iterator[Finding]:
    """Buses are rows of `names`, dead from `node_count` on. `load_mwh` is NaN for a generator."""
    touching = np.array(by_id(edges, np.maximum(edges["row_1"], edges["row_2"]) >= node_count), np.int64)
    ends = np.column_stack([edges["row_1"][touching], edges["row_2"][touching]])
    layer, cod_id, closed = (edges[name][touching] for name in ("layer", "cod_id", "closed"))
    live = node_count - 1
    pairs = np.maximum(ends, live)  # all live buses as one
    if_all_closed = nx.Graph(pairs[(pairs.min(axis=1) > live) | ~closed].tolist())
    if_all_closed.add_node(live)
    switchable = nx.node_connected_component(if_all_closed, live)

    dead = nx.Graph(pairs[closed & (pairs.min(axis=1) > live)].tolist())
    dead.add_nodes_from(range(node_count, len(names)))
    part = np.full(len(names) + 1, -1)  # the last place serves loads on no bus
    parts = sorted(sorted(buses) for buses in nx.connected_components(dead))
    for index, buses in enumerate(parts):
        part[buses] = index
    is_consumer = ~np.isnan(load_mwh)
    loads = np.column_stack(
        [
            np.bincount(part[load_row] + 1, each, len(parts) + 1)[1:]
            for each in (None, is_consumer, np.nan_to_num(load_mwh))
        ]
    )
    naming: dict[int, int] = {}
    for edge in np.argsort(closed, kind="stable").tolist():  # an open switch names a part best
        for index in part[pairs[edge]].tolist():
            naming.setdefault(index, edge)
    # A bus that only open switches touch is the far side of a tie, and no part of this feeder.
    is_bare = np.append(loads[:, 0] == 0, False)
    is_bare[part[pairs[closed]]] = False
    for edge in np.flatnonzero(is_bare[part[pairs]].all(axis=1)):
        yield rules.SWITCH_ON_NOTHING.found(layer[edge], cod_id[edge], names[ends[edge].min()])

    for index, buses in enumerate(parts):
        if is_bare[index]:
            continue
        rows, consumers, energy_mwh = loads[index]
        rule = rules.BEHIND_OPEN_SWITCH if buses[0] in switchable else rules.ISLAND
        yield rule.found(
            layer[naming[index]],
            cod_id[naming[index]],
            bus=names[buses[0]],
            buses=rules.BUSES.format(count=len(buses)),
            loads=rules.LOADS.format(count=int(consumers)),
            load_mwh=energy_mwh,
            generators=rules.GENERATORS.format(count=int(rows - consumers)),
        )
