"""The tree of protective devices: which node belongs to whose zone, and who backs up whom."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from math import sqrt
from typing import Literal

import numpy as np

from analysis.protection import reasons
from analysis.protection.devices import FUSE_KINDS, PROTECTIVE_KINDS, RELAY_KINDS, Device, Nameplate, Pair
from analysis.protection.peaks import Peaks
from analysis.protection.zones import Conditions
from network import phases
from network.arrays import FloatArray, IntArray
from network.common.errors import FeederError
from network.common.text import Text
from network.feeder import Feeder, nodes_of
from network.links import link_name
from network.transformers import TransformerDesign

# More line than this before the first recloser is a feeder, not the substation's own wiring.
_SUBSTATION_KM = 0.1
_UNITS = {"delta_wye": 3, "wye_wye": 3, "single_phase": 1, "centre_tapped": 1}


@dataclass(frozen=True, eq=False)
class DeviceTree:
    devices: list[Device]
    pairs: list[Pair]
    zone: IntArray  # by node, the number of the nearest device at or above it; -1 before the feeder breaker
    left_out: dict[int, Text]  # rows of Feeder.switches that are protective but protect nothing here

    @cached_property
    def clearer(self) -> IntArray:
        """By device, the one that clears its zone's faults: a sectionaliser's backup. It ends with -1."""
        numbers = [device.number if device.interrupts else device.backup for device in self.devices]
        return np.array([-1 if number is None else number for number in [*numbers, None]])

    def carrying(self, peaks: Peaks) -> DeviceTree:
        """The same devices under the load of the horizon."""
        load_a, residual_a = peaks.current_a.tolist(), peaks.residual_a.tolist()
        devices = [
            replace(
                each, load_a=load_a[each.node], unbalance_a=residual_a[each.node], load_today_a=each.load_a
            )
            for each in self.devices
        ]
        pairs = [
            Pair(devices[each.protecting.number], devices[each.protected.number], each.faults)
            for each in self.pairs
        ]
        return replace(self, devices=devices, pairs=pairs)


@dataclass(frozen=True)
class _Fitted:
    node: int
    kind: str
    cod_id: str
    table: Literal["switches", "transformers"] | None
    rows: tuple[int, ...] = ()
    link: str | None = None
    holder_a: float = float("nan")


def device_tree(conditions: Conditions, kinds: Mapping[int, str] | None = None) -> DeviceTree:
    """`kinds` corrects the kind of some rows of Feeder.switches."""
    feeder = conditions.feeder
    sites, left_out = _fitted_switches(feeder, kinds or {})
    sites += _fitted_transformers(feeder)
    if _lacks_breaker(sites, conditions):
        sites.append(_Fitted(0, "breaker", feeder.name, None))
    sites.sort(key=lambda site: site.node)

    zone = _nearest(feeder, sites, (*PROTECTIVE_KINDS, "transformer"))
    cleared = _nearest(feeder, sites, (*RELAY_KINDS, *FUSE_KINDS, "transformer"))
    relay_zone = _nearest(feeder, sites, (*RELAY_KINDS, "transformer"))
    zone_km = np.bincount(zone + 1, conditions.mv_km, minlength=len(sites) + 1)[1:]
    fuses = feeder.tree.path_sum(_count_at(feeder, sites, FUSE_KINDS))
    links = feeder.tree.subtree_sum(_count_at(feeder, sites, (*FUSE_KINDS, "transformer")))

    def members(owner: IntArray, number: int) -> IntArray:
        node = sites[number].node
        return node + np.flatnonzero(owner[node : feeder.tree.subtree_end[node]] == number)

    devices = []
    is_own = {
        name: table["own"].to_numpy(dtype=bool) if "own" in table else np.ones(len(table), dtype=bool)
        for name, table in (("switches", feeder.switches), ("transformers", feeder.transformers))
    }
    designs = feeder.transformers["design"].tolist()
    line_v = (
        sqrt(3) * np.abs(feeder.nominal_v[feeder.tree.parent[[site.node for site in sites]]]).max(axis=1)
    ).tolist()
    for number, (site, name) in enumerate(zip(sites, _unique_names(sites), strict=True)):
        node, parent = site.node, int(feeder.tree.parent[site.node])
        above, backup, relay = (
            int(owner[parent]) if node and owner[parent] >= 0 else None
            for owner in (zone, cleared, relay_zone)
        )
        nameplate, mask = None, 7
        if site.kind == "transformer":
            design = designs[site.rows[0]]
            own = wide = np.array([parent])
            mask = design.primary_phases
            nameplate = _nameplate(design, line_v[number])
        else:
            own = members(zone if site.kind == "sectionaliser" else cleared, number)
            wide = members(relay_zone, number) if site.kind in RELAY_KINDS else own
        device = Device(
            number=number,
            name=name,
            kind=site.kind,
            table=site.table,
            rows=site.rows,
            node=node,
            above=above,
            backup=backup,
            relay=relay if relay is not None and sites[relay].kind != "transformer" else None,
            load_a=float(conditions.load_a[node]),
            unbalance_a=float(conditions.unbalance_a[node]),
            consumers=float(conditions.consumers[node]),
            zone_km=float(zone_km[number]),
            faults=conditions.faults_at(own, phase_count=mask.bit_count()),
            relay_faults=conditions.faults_at(wide, residual=True, phase_count=mask.bit_count()),
            is_bounded=conditions.is_bounded(int(own[0])),
            fuses_in_series=int(fuses[node]) if site.kind in FUSE_KINDS else 0,
            has_links_beyond=bool(links[node]),
            link=site.link,
            holder_a=site.holder_a,
            ampacity_a=conditions.exit_ampacity_a(node) if site.kind in RELAY_KINDS else float("nan"),
            nameplate=nameplate,
            phases=mask,
            is_own=site.table is None or bool(is_own[site.table][site.rows[0]]),
        )
        if not device.faults.kinds():
            raise FeederError(_NO_FAULT_LEVEL.format(name=name), _GIVE_THE_SOURCE)
        devices.append(device)
    return DeviceTree(devices, _pairs(devices, conditions), zone, left_out)


def _fitted_switches(feeder: Feeder, kinds: Mapping[int, str]) -> tuple[list[_Fitted], dict[int, Text]]:
    table = feeder.switches
    nodes, masks, levels = table["node"].tolist(), table["phases"].tolist(), table["level"].tolist()
    kind_of = [kinds.get(row, kind) for row, kind in enumerate(table["kind"])]
    cod_ids, links, rated_a = (table[column].tolist() for column in ("cod_id", "fuse_link", "rated_a"))

    solid: dict[int, int] = defaultdict(int)  # by node, the phases that something other than a device carries
    in_parallel = np.isin(nodes_of(feeder.lines), nodes)
    for node, mask in zip(
        *(feeder.lines[name].to_numpy()[in_parallel] for name in ("node", "phases")), strict=True
    ):
        solid[node] |= mask
    for node, mask, kind in zip(nodes, masks, kind_of, strict=True):
        solid[node] |= 0 if kind in PROTECTIVE_KINDS else mask

    left_out, rows_at = {}, defaultdict(list)
    for row, node in enumerate(nodes):
        if kind_of[row] not in PROTECTIVE_KINDS:
            continue
        if not (feeder.is_mv[node] if node >= 0 else levels[row] == "MV"):
            left_out[row] = reasons.IS_LOW_VOLTAGE
        elif node < 0:
            left_out[row] = reasons.IS_OPEN
        elif solid[node] & masks[row]:
            left_out[row] = reasons.IS_BYPASSED
        else:
            rows_at[node].append(row)

    sites = []
    for node, rows in rows_at.items():
        first = min(rows, key=lambda row: PROTECTIVE_KINDS.index(kind_of[row]))
        alike = tuple(row for row in rows if kind_of[row] == kind_of[first])
        left_out |= {row: reasons.IN_PARALLEL.format(name=cod_ids[first]) for row in rows if row not in alike}
        sizes = {_link(links[row]) for row in alike}
        link = sizes.pop() if len(sizes) == 1 and kind_of[first] in FUSE_KINDS else None
        holder_a = float(rated_a[first] or "nan")
        sites.append(_Fitted(node, kind_of[first], str(cod_ids[first]), "switches", alike, link, holder_a))
    return sites, left_out


def _fitted_transformers(feeder: Feeder) -> list[_Fitted]:
    table, nodes = feeder.transformers, nodes_of(feeder.transformers)
    on_mv = (nodes >= 0) & feeder.is_mv[feeder.tree.parent[nodes]]
    cod_ids, links = table["cod_id"].tolist(), table["fuse_link"].tolist()
    return [
        _Fitted(int(nodes[row]), "transformer", str(cod_ids[row]), "transformers", (row,), _link(links[row]))
        for row in np.flatnonzero(on_mv).tolist()
    ]


def _link(filed: object) -> str | None:
    return link_name(filed) if isinstance(filed, str) else None


def _lacks_breaker(sites: list[_Fitted], conditions: Conditions) -> bool:
    exposed = _nearest(conditions.feeder, sites, RELAY_KINDS) < 0
    return (
        not sites
        or any(exposed[site.node] for site in sites)
        or conditions.mv_km[exposed].sum() > _SUBSTATION_KM
    )


def _nearest(feeder: Feeder, sites: list[_Fitted], kinds: tuple[str, ...]) -> IntArray:
    """By node, the position of the nearest site of these kinds at or above it; -1 where there is none."""
    position = np.full(feeder.node_count + 1, -1)
    for number, site in reversed(list(enumerate(sites))):
        if site.kind in kinds:
            position[site.node] = number
    return position[feeder.tree.nearest_marked(position[:-1] >= 0)]


def _count_at(feeder: Feeder, sites: list[_Fitted], kinds: tuple[str, ...]) -> FloatArray:
    nodes = np.array([site.node for site in sites if site.kind in kinds], dtype=np.int64)
    return np.bincount(nodes, minlength=feeder.node_count).astype(float)


def _unique_names(sites: list[_Fitted]) -> list[str]:
    """COD_IDs are unique only within a layer. A transformer that shares a switch's is marked."""
    of_switches = {site.cod_id for site in sites if site.table != "transformers"}
    seen: Counter[str] = Counter()
    names = []
    for site in sites:
        is_shared = site.table == "transformers" and site.cod_id in of_switches
        name = f"{site.cod_id} (TR)" if is_shared else site.cod_id
        seen[name] += 1
        names.append(name if seen[name] == 1 else f"{name} ({seen[name]})")
    return names


@lru_cache(maxsize=1024)
def _nameplate(design: TransformerDesign, network_v: float) -> Nameplate:
    line_a = np.zeros(3, dtype=complex)
    for unit in design.units:
        across = phases.across(unit.windings[0].ends)
        line_a += across * unit.kva / unit.windings[0].kv * np.exp(1j * np.angle(across @ phases.BALANCED))
    rated_a = float(np.abs(line_a).max())
    return Nameplate(design.kva, round(network_v / 1e3, 6), rated_a, _UNITS.get(design.connection, 0))


def _pairs(devices: list[Device], conditions: Conditions) -> list[Pair]:
    """Each device with its backup; a relay also with the next relay, and a sectionaliser with that alone."""
    pairs = []
    for far in devices:
        if far.kind == "sectionaliser":
            backups = [far.backup if far.relay is None else far.relay]
        else:
            backups = [far.backup, far.relay] if far.has_relay else [far.backup]
        for near in (devices[number] for number in dict.fromkeys(backups) if number is not None):
            at = int(conditions.feeder.tree.parent[far.node])
            if near.kind == "transformer":
                pairs.append(Pair(far, near, reasons.ACROSS_TRANSFORMER))
            elif not far.is_bounded:
                pairs.append(Pair(far, near, reasons.UNBOUNDED_FAULT.format(name=far.name)))
            else:
                faults = far.relay_faults if near.has_relay or far.has_relay else far.faults
                pairs.append(Pair(far, near, replace(faults, ratio=conditions.current_ratio(at, near.node))))
    return pairs


_NO_FAULT_LEVEL = Text("There is no finite fault current in the zone of {name}.")
_GIVE_THE_SOURCE = Text("Give the source's fault level (source.fault_3ph_mva).")
