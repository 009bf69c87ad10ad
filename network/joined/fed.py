"""A substation that an MV feeder supplies: a load of that feeder, and a weaker source for its own feeders."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from network import phases
from network.arrays import ComplexArray
from network.calendar import YEAR_HOURS
from network.common.findings import Assumption, Finding, Rule
from network.common.text import Text
from network.edits.demand import Customer, with_customers
from network.feeder import AnyFeeder, Feeder, nodes_of
from network.substations import HIGH_VOLTAGE_MVA, LAYER, Substation, SubstationLoad

FEEDS_SUBSTATION = Rule(
    "feeds_substation",
    "info",
    Text("Substation transformer {cod_id} draws up to {kw:,.0f} kW at {bus}, for feeders {feeders}."),
)
FILED_AS_CONSUMER = Rule(
    "substation_filed_as_consumer",
    "warning",
    Text(
        "The consumers at {bus} have about the energy of substation transformer {cod_id}, whose primary is "
        "there. They were taken to stand for it, so that its load is not counted twice."
    ),
)
LOAD_MISSING = Rule(
    "substation_load_missing",
    "error",
    Text("Substation transformer {cod_id} is fed at {bus}, but the load of {feeders} is left out: {why}."),
)
_DEAD = Text("the source does not reach that bus")
_UNSOLVED = Text("it cannot be built or solved")
_HEAD_HELD = Text(
    "Feeder {fed_by} supplies this feeder's substation, whose transformer is taken to hold the head's "
    "voltage, without losses."
)
_WEAKER = Text(
    "Source fault level estimated at {mva:,.0f} MVA: the impedance of feeder {fed_by} up to {fed_at}, and "
    "10 % in the substation transformer."
)
_SAME_ENERGY = (0.75, 1.33)


def with_substation(feeder: AnyFeeder, load: SubstationLoad, beyond: Sequence[Feeder]) -> AnyFeeder:
    """The plants `beyond` stay apart from the load, so that clear days and growth can act on them."""
    station, demand = load.substation, feeder.demand
    named = (LAYER, station.name, station.fed_at)
    node = int(feeder.bus_index.get_indexer([station.fed_at])[0])
    if not 0 <= node < feeder.node_count:
        return _told(feeder, LOAD_MISSING.found(*named, feeders=", ".join(station.feeders), why=_DEAD))
    if load.missing:
        feeder = _told(feeder, LOAD_MISSING.found(*named, feeders=", ".join(load.missing), why=_UNSOLVED))
    mask, (plants, sizes) = int(feeder.buses["phases"].iat[node]), _plants(beyond)
    plants[2] += np.maximum(-load.kva.real - plants.sum(axis=0), 0)  # an export that none of them explains
    gross_kva = load.kva + plants.sum(axis=0)
    if (peak := gross_kva[gross_kva.real.argmax()]).real <= 0:
        peak = 1e-6 + 0j
    filed_kw = demand.total_kw((nodes_of(demand.table) == node) & ~demand.is_generator)
    if _SAME_ENERGY[0] * gross_kva.real.sum() < filed_kw.sum() < _SAME_ENERGY[1] * gross_kva.real.sum():
        return _told(feeder, FILED_AS_CONSUMER.found(*named))
    kinds = np.flatnonzero(plants.any(axis=1))
    rows = [Customer(station.name, node, mask, 1.0, gross_kva.real.clip(0), peak.imag / peak.real)]
    rows += [Customer(station.name, node, mask, 1.0, plants[kind], is_plant=True) for kind in kinds]
    first, demand = len(demand.table), with_customers(feeder, rows).demand
    table = demand.table.copy()
    table.loc[first:, "layer"] = LAYER
    for row, kind in enumerate(kinds, first + 1):
        marks = [kind < 2, kind == 2, first if kind == 0 else -1, sizes[kind]]
        table.loc[row, ["solar", "machine", "owner", "installed_kw"]] = marks
    feeder = feeder.with_demand(replace(demand, table=table))
    said = FEEDS_SUBSTATION.found(*named, kw=load.kva.real.max(), feeders=", ".join(load.drawn_kva))
    return _told(feeder, said)


def held_fixed(feeder: AnyFeeder) -> AnyFeeder:
    """Its substations as negative generation, which an allocation of its own load leaves alone."""
    demand = feeder.demand
    rows = (demand.table["layer"] == LAYER).to_numpy() & ~demand.is_generator
    table, sign = demand.table.copy(), np.where(rows, -1, 1)[:, None]
    table.loc[rows, "kind"] = "generator"
    return feeder.with_demand(replace(demand, table=table, kw=sign * demand.kw, kvar=sign * demand.kvar))


def _plants(feeders: Sequence[Feeder]) -> tuple[np.ndarray, np.ndarray]:
    """The kW by hour, and installed, of solar plants with an owner, of those without, and of the others."""
    kw, installed_kw = np.zeros((3, YEAR_HOURS)), np.zeros(3)
    for demand in (each.demand for each in feeders):
        table = demand.table
        kind = np.where(table["solar"].to_numpy(dtype=bool), table["owner"].to_numpy(dtype=int) < 0, 2)
        for each in range(3):
            rows = demand.is_generator & (nodes_of(table) >= 0) & (kind == each)
            kw[each] += demand.total_kw(rows)
            installed_kw[each] += table["installed_kw"].to_numpy(dtype=float)[rows].sum()
    return kw, installed_kw


def behind(feeder: AnyFeeder, station: Substation, supplier: Feeder | None) -> AnyFeeder:
    """An estimated fault level takes the supplier's impedance in place of that of a high-voltage network."""
    source, assumed = feeder.source, [Assumption("fed_substation", _HEAD_HELD.format(**vars(station)))]
    node = int(supplier.bus_index.get_indexer([station.fed_at])[0]) if supplier else -1
    if supplier and source.level_origin == "estimated" and 0 <= node < supplier.node_count:
        path = supplier.tree.path_to(node)[1:]
        z1_ohm = phases.BALANCED.conj() @ supplier.branches.z_ohm[path] @ phases.BALANCED / 3
        per_mva = (z1_ohm / _line_kv(supplier.nominal_v[path]) ** 2).sum()
        per_mva += supplier.source.z1_ohm / supplier.source.nominal_kv**2
        per_mva -= source.z1_ohm / abs(source.z1_ohm) / HIGH_VOLTAGE_MVA
        source = replace(source, z1_ohm=complex(source.z1_ohm + per_mva * source.nominal_kv**2))
        said = _WEAKER.format(mva=source.nominal_kv**2 / abs(source.z1_ohm), **vars(station))
        assumed.append(Assumption("source_fault_level", said, "source.fault_3ph_mva"))
    kept = [each for each in feeder.assumptions if each.code not in {new.code for new in assumed}]
    return replace(feeder, source=source, assumptions=(*kept, *assumed)).reuse(feeder)


def _line_kv(nominal_v: ComplexArray) -> np.ndarray:
    return np.abs(nominal_v).max(axis=1) * np.sqrt(3) / 1e3


def _told(feeder: AnyFeeder, finding: Finding) -> AnyFeeder:
    return replace(feeder, findings=(*feeder.findings, finding)).reuse(feeder)
