"""Findings for what the source does not reach, one for each dead part."""

from collections.abc import Iterator

import networkx as nx
import numpy as np
import pandas as pd

from network import rules
from network.arrays import FloatArray, IntArray
from network.common.findings import Finding


def dead_parts(
    names: np.ndarray, node_count: int, edges: pd.DataFrame, load_row: IntArray, load_mwh: FloatArray
) -> Iterator[Finding]:
    """Buses are rows of `names`, dead from `node_count` on. `load_mwh` is NaN for a generator."""
    touching = edges[(edges["row_1"] >= node_count) | (edges["row_2"] >= node_count)]
    touching = touching.sort_values("cod_id", kind="stable")
    pairs = np.maximum(touching[["row_1", "row_2"]].to_numpy(), node_count - 1)  # all live buses as one
    live, closed = node_count - 1, touching["closed"].to_numpy()
    if_all_closed = nx.Graph(pairs[(pairs.min(axis=1) > live) | ~closed].tolist())
    if_all_closed.add_node(live)
    switchable = nx.node_connected_component(if_all_closed, live)

    dead = nx.Graph(pairs[closed & (pairs.min(axis=1) > live)].tolist())
    dead.add_nodes_from(range(node_count, len(names)))
    part = np.full(len(names) + 1, -1)  # the last place serves loads on no bus
    parts = sorted(sorted(buses) for buses in nx.connected_components(dead))
    for index, buses in enumerate(parts):
        part[buses] = index
    loads = pd.Series(load_mwh).groupby(part[load_row]).agg(["size", "count", "sum"])
    loads = loads.reindex(range(len(parts)), fill_value=0).to_numpy()
    # An open switch names the part best; failing that, its first edge.
    by_end = pd.concat([touching.assign(part=part[end]) for end in pairs.T]).sort_values(["closed", "cod_id"])
    naming = by_end.drop_duplicates("part").set_index("part")[["layer", "cod_id"]].to_dict("index")
    # A bus that only open switches touch is the far side of a tie, and no part of this feeder.
    is_bare = np.append(loads[:, 0] == 0, False)
    is_bare[by_end["part"][by_end["closed"]]] = False
    for switch in touching[is_bare[part[pairs]].all(axis=1)].itertuples():
        yield rules.SWITCH_ON_NOTHING.found(
            switch.layer, switch.cod_id, names[min(switch.row_1, switch.row_2)]
        )

    for index, buses in enumerate(parts):
        if is_bare[index]:
            continue
        rows, consumers, energy_mwh = loads[index]
        rule = rules.BEHIND_OPEN_SWITCH if buses[0] in switchable else rules.ISLAND
        yield rule.found(
            **naming[index],
            bus=names[buses[0]],
            buses=rules.BUSES.format(count=len(buses)),
            loads=rules.LOADS.format(count=int(consumers)),
            load_mwh=energy_mwh,
            generators=rules.GENERATORS.format(count=int(rows - consumers)),
        )
