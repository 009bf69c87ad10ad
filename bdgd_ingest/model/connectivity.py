"""How much the source does not reach, telling errors in the data from what the user switched off."""

from collections.abc import Iterator, Sequence

import networkx as nx
import numpy as np
import pandas as pd

from network.arrays import BoolArray
from network.common.findings import Finding, Rule
from network.common.text import Text
from network.feeder import EDGE_TABLES, Feeder
from network.joined.rules import SWITCHED_OFF

_LOWEST_CONNECTED_SHARE = 0.9

LITTLE_REACHED = Rule(
    "little_reached",
    "error",
    Text(
        "The source at {bus} reaches only {length:.0%} of the MV network and {load:.0%} of the load; "
        "the results are for that part alone."
    ),
)
GENERATION_UNREACHED = Rule(
    "generation_unreached",
    "error",
    Text(
        "{count:,} generator is not connected to the source ({mwh:,.1f} MWh a year; {cod_id}); it was left "
        "out.",
        "{count:,} generators are not connected to the source ({mwh:,.1f} MWh a year; the largest is "
        "{cod_id}); they were left out.",
    ),
)


def check_connectivity(feeder: Feeder, opened: Sequence[str]) -> Iterator[Finding]:
    """`opened` names the switches that the settings open."""
    table, is_generator = feeder.demand.table, feeder.demand.is_generator
    yearly_kwh = feeder.demand.yearly_kwh
    load_kwh, generation_kwh = yearly_kwh * ~is_generator, yearly_kwh * is_generator
    load_row = feeder.bus_rows(table)
    switches = feeder.switches[feeder.switches["cod_id"].isin(opened)].sort_values("cod_id")
    # The spare last place serves loads on no bus.
    switched_off = np.append(_switched_off(feeder, switches), False)
    joined = switched_off | (np.arange(len(switched_off)) < feeder.node_count)

    if switched_off.any():
        yield SWITCHED_OFF.found(
            *switches[["layer", "cod_id", "bus_1"]].iloc[0],
            names=", ".join(switches["cod_id"]),
            load=_share(load_kwh, switched_off[load_row], 0.0),
            mwh=generation_kwh[switched_off[load_row]].sum() / 1e3,
        )
    mv_km = feeder.lines["length_km"].to_numpy(dtype=float) * (
        feeder.lines["level"].to_numpy(dtype=object) == "MV"
    )
    length = _share(mv_km, joined[feeder.lines[["row_1", "row_2"]].to_numpy()].all(axis=1), 1.0)
    load = _share(load_kwh, joined[load_row], 1.0)
    if min(length, load) < _LOWEST_CONNECTED_SHARE:
        yield LITTLE_REACHED.found("CTMT", feeder.name, feeder.source.bus, length=length, load=load)
    lost_kwh = generation_kwh * ~joined[load_row]
    if lost_kwh.any():
        where = table[["layer", "cod_id", "bus"]].iloc[lost_kwh.argmax()]
        yield GENERATION_UNREACHED.found(*where, count=np.count_nonzero(lost_kwh), mwh=lost_kwh.sum() / 1e3)


def _share(values: np.ndarray, chosen: BoolArray, of_nothing: float) -> float:
    return float(values[chosen].sum() / values.sum()) if values.any() else of_nothing


def _switched_off(feeder: Feeder, opened: pd.DataFrame) -> BoolArray:
    """The dead buses that those switches, if closed, would join to the live ones."""
    found = np.zeros(len(feeder.buses), dtype=bool)
    if opened.empty:
        return found
    live = feeder.node_count - 1  # all live buses as one
    graph = nx.Graph(np.maximum(opened[["row_1", "row_2"]].to_numpy(), live).tolist())
    graph.add_node(live)
    for name in EDGE_TABLES:
        edges = getattr(feeder, name)
        ends = edges.loc[edges["closed"] if "closed" in edges else slice(None), ["row_1", "row_2"]].to_numpy()
        graph.add_edges_from(ends[(ends > live).all(axis=1)].tolist())
    found[list(nx.node_connected_component(graph, live) - {live})] = True
    return found
