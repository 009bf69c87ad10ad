"""A feeder as the method sees it: the MV network, with each LV circuit gathered at its transformer."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from analysis.consumers import Consumers, consumers_of
from analysis.continuity.outages import Kind, Layout
from analysis.protection.devices import Device
from network.arrays import BoolArray, FloatArray, IntArray
from network.feeder import Feeder, nodes_of
from network.tree import Tree

_KINDS = {
    "breaker": Kind.BREAKER,
    "recloser": Kind.RECLOSER,
    "sectionaliser": Kind.SECTIONALISER,
    "reclosing_fuse": Kind.SECTIONALISER,
    "fuse": Kind.FUSE,
    "transformer": Kind.FUSE,
}


@dataclass(frozen=True, eq=False)
class Customers:
    """The consumers, and what the BDGD records of each. Arrays are by consumer."""

    units: Consumers
    counts: BoolArray  # in DEC and FEC: it is active, and the source reaches it
    conjunto: np.ndarray
    recorded_dic_h: FloatArray
    recorded_fic: FloatArray

    @classmethod
    def of(cls, feeder: Feeder) -> Customers:
        units, table = consumers_of(feeder), feeder.demand.table
        rows = np.flatnonzero(units.of_row >= 0)

        def total(name: str, default: float) -> FloatArray:
            """Over a consumer's rows, as its year may be split between two."""
            values = table[name].to_numpy(dtype=float)[rows] if name in table else np.full(len(rows), default)
            return pd.Series(values).groupby(units.of_row[rows]).sum(min_count=1).to_numpy()

        conjunto = (
            table["conjunto"].to_numpy(dtype=object) if "conjunto" in table else np.full(len(table), None)
        )
        counts = (total("active", 1.0) > 0) & (units.node >= 0)
        return cls(
            units, counts, conjunto[units.row], total("recorded_dic_h", np.nan), total("recorded_fic", np.nan)
        )


@dataclass(frozen=True, eq=False)
class Reduced:
    layout: Layout
    node: IntArray  # by node of the layout, the feeder's node
    position: IntArray  # by node of the feeder, the layout's node at or above it
    is_own: BoolArray  # by node of the layout: its branch is the distributor's, and not a consumer's
    tie_names: tuple[str, ...] = ()
    toward_neighbour: frozenset[int] = frozenset()  # the layout's nodes on the way to another feeder's tie


def reduced(feeder: Feeder, devices: Sequence[Device], consumers: FloatArray, fuse_saving: bool) -> Reduced:
    """`consumers` is by node of the feeder."""
    is_kept = feeder.is_mv | feeder.is_mv[feeder.tree.parent]
    is_kept[0] = True
    node = np.flatnonzero(is_kept)
    position = np.searchsorted(node, feeder.tree.nearest_marked(is_kept))
    tree = Tree.from_parents(np.concatenate([[-1], position[feeder.tree.parent[node[1:]]]]))

    def by_node(table: pd.DataFrame, values: Any = 1.0) -> FloatArray:
        summed = np.bincount(nodes_of(table) + 1, np.broadcast_to(values, len(table)), feeder.node_count + 1)
        return summed[node + 1].astype(float)

    lines, switches, is_mv = feeder.lines, feeder.switches, feeder.is_mv[node]

    def lacking(table: pd.DataFrame, flag: str) -> BoolArray:
        return by_node(table, ~np.asarray(table.get(flag, True), dtype=bool)) > 0

    # A jumper cuts nothing off, and nor does a switch with a line beside it.
    is_solid = (by_node(lines) > 0) | lacking(switches, "operable")
    kind = ((by_node(switches) > 0) & ~is_solid & is_mv) * int(Kind.SWITCH)
    transformers = np.zeros(len(node))
    for device in devices:
        kind[position[device.node]] = _KINDS[device.kind]
        transformers[position[device.node]] += device.kind == "transformer"
    remote = by_node(switches, switches["remote"].to_numpy(dtype=float) if "remote" in switches else 0.0) > 0
    remote[[position[device.node] for device in devices if device.is_head]] = True  # whatever the BDGD says
    layout = Layout(
        tree,
        by_node(lines, lines["length_km"].to_numpy(dtype=float)) * is_mv,
        transformers,
        np.bincount(position, consumers, minlength=len(node)).astype(float),
        kind,
        remote & (kind != Kind.NONE) & (kind != Kind.FUSE),
        fuse_saving=fuse_saving,
    )
    return Reduced(layout, node, position, ~lacking(lines, "own") & ~lacking(switches, "own"))
