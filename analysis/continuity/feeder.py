"""A feeder as the method sees it: the MV network, with each LV circuit gathered at its transformer."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from analysis.consumers import Consumers, consumers_of
from analysis.continuity.outages import Kind, Layout
from analysis.protection.devices import Device
from analysis.protection.relay_curves import Relay
from analysis.protection.study import Protection
from analysis.protection.works import NEW_DEVICES
from network.arrays import BoolArray, FloatArray, IntArray
from network.feeder import EDGE_TABLES, Feeder, nodes_of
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

    @property
    def is_recorded(self) -> BoolArray:
        """Half a record is none."""
        return self.counts & np.isfinite(self.recorded_dic_h + self.recorded_fic)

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
    feeder: Feeder
    layout: Layout
    node: IntArray  # by node of the layout, the feeder's node
    position: IntArray  # by node of the feeder, the layout's node at or above it
    is_own: BoolArray  # by node of the layout: its branch is the distributor's, and not a consumer's
    devices: Sequence[Device]
    tie_names: tuple[str, ...] = ()
    toward_neighbour: frozenset[int] = frozenset()  # the layout's nodes on the way to another feeder's tie

    @cached_property
    def names(self) -> dict[int, tuple[str, str]]:
        """By node of the layout, the id and the kind of its branch."""
        feeder, names = self.feeder, {0: (self.feeder.name, "breaker")}
        for table, kind in (
            (feeder.lines, "line"),
            (feeder.regulators, "regulator"),
            (feeder.switches, "switch"),
        ):
            kept = table[np.isin(nodes_of(table), self.node)]
            at = self.position[nodes_of(kept)].tolist()
            names |= {node: (name, kind) for node, name in zip(at, kept["cod_id"].tolist(), strict=True)}
        for each in self.devices:
            name = getattr(feeder, each.table)["cod_id"].iat[each.rows[0]] if each.table else feeder.name
            names[int(self.position[each.node])] = (name, each.kind)
        return names

    @cached_property
    def can_fit(self) -> BoolArray:
        """By node of the layout: its branch is one MV span or switch, which a new device may take."""
        feeder, count = self.feeder, self.feeder.node_count + 1
        elements, free = np.zeros((2, count))
        for name in EDGE_TABLES:
            node = nodes_of(table := getattr(feeder, name)) + 1
            elements += np.bincount(node, minlength=count)
            if name in self._free:
                free += np.bincount(node, table["cod_id"].isin(self._free[name]), count)
        return ((elements == 1) & (free == 1))[self.node + 1] & feeder.is_mv[self.node]

    def is_free(self, table: str, cod_id: str) -> bool:
        """Whether this feeder has just one such element, and no edit has changed or made it."""
        return cod_id in self._free[table]

    def layer_of(self, table: str, cod_id: str) -> str:
        rows = getattr(self.feeder, table)
        return rows["layer"][rows["cod_id"] == cod_id].iloc[0] if "layer" in rows else table

    @cached_property
    def _free(self) -> dict[str, set[str]]:
        edits = self.feeder.edits
        edited = {each.cod_id for each in edits if each.action not in ("conductor", "phases", "transformer")}
        edited |= {each.new_id for each in edits if each.action in NEW_DEVICES}
        return {
            name: set(getattr(self.feeder, name)["cod_id"].drop_duplicates(keep=False)) - edited
            for name in ("lines", "switches")
        }


def reduced(feeder: Feeder, devices: Sequence[Device], customers: Customers) -> Reduced:
    """Where no consumers were read, each transformer counts as one."""
    consumers = np.bincount(customers.units.node[customers.counts], minlength=feeder.node_count)
    consumers = consumers + feeder.load_count("rating") * 1.0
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
    )
    return Reduced(
        feeder, layout, node, position, ~lacking(lines, "own") & ~lacking(switches, "own"), devices
    )


def with_fast_trips(network: Reduced, relays: Mapping[int, Relay], fuse_saving: bool | None) -> Reduced:
    """Fuses are saved beyond the `relays`, by node of the layout, that have a fast trip, unless the setting
    speaks for every recloser."""
    layout = network.layout
    if fuse_saving is not None:
        return replace(network, layout=replace(layout, fuse_saving=fuse_saving))
    is_fast = np.zeros(len(network.node), dtype=bool)
    is_fast[[node for node, relay in relays.items() if relay.fast_trips]] = True
    kind = np.where(is_fast & (layout.kind == Kind.BREAKER), Kind.RECLOSER, layout.kind)
    return replace(network, layout=replace(layout, kind=kind, fuse_saving=is_fast))


def as_installed(network: Reduced, protection: Protection, fuse_saving: bool | None) -> Reduced:
    """With the fast trips that are known, and elsewhere those that protection advises."""
    known = {n: each for n, each in protection.present.relays.items() if each.fast_trips is not None}
    relays = protection.advice.scheme.relays | known
    by_node = {int(network.position[network.devices[number].node]): each for number, each in relays.items()}
    return with_fast_trips(network, by_node, fuse_saving)
