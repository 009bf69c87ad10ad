"""What shows only once the feeder has been traced from its source."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from bdgd_ingest import codes
from bdgd_ingest.model.connectivity import GENERATION_UNREACHED, LITTLE_REACHED, check_connectivity
from bdgd_ingest.model.rows import LayerRows, blank, groups, looked_up
from bdgd_ingest.settings import ModelSettings
from network import phases
from network.arrays import FloatArray, sharing_count
from network.common.findings import Finding, Rule
from network.common.text import Text
from network.dead_ends import IDLE, idle_closings, idle_regulators
from network.feeder import Feeder, nodes_of
from network.habits import with_habits_told_once

_SAME_VOLTAGE = 0.12  # 110, 115, 120 and 127 V are one level to a consumer
_ENERGY_RATIOS = (0.6, 1.25)

NO_LOAD = Rule(
    "no_load", "warning", Text("The feeder has no load; the voltages are those of the empty network.")
)
ENERGY_UNLIKE_DECLARED = Rule(
    "energy_unlike_declared",
    "warning",
    Text(
        "Load less generation is {net:,.0f} MWh a year, but CTMT declares {declared:,.0f} MWh at the feeder "
        "head; consumers may be missing or on the wrong feeder, or CTMT's energy may not be in kWh."
    ),
)
OTHER_TRANSFORMER = Rule(
    "transformer_unlike_traced",
    "warning",
    Text(
        "{count:,} load declares transformer {filed}, but the network joins it to {traced} ({cod_id}); the "
        "network was followed.",
        "{count:,} loads declare transformer {filed}, but the network joins them to {traced} (for example, "
        "{cod_id}); the network was followed.",
    ),
)
OTHER_FEEDER = Rule(
    "feeder_unlike_traced",
    "info",
    Text(
        "{count:,} load declares feeder {filed}, but its transformer is on this one ({cod_id}); the "
        "transformer was followed.",
        "{count:,} loads declare feeder {filed}, but their transformer is on this one (for example, "
        "{cod_id}); the transformer was followed.",
    ),
)
SUPPLY_VOLTAGE = Rule(
    "supply_voltage_unlike_network",
    "warning",
    Text(
        "{count:,} load declares {filed:,.0f} V in TEN_FORN, but the network has {volts:,.0f} V to neutral "
        "({cod_id}); the network's voltage was used.",
        "{count:,} loads declare {filed:,.0f} V in TEN_FORN, but the network has {volts:,.0f} V to neutral "
        "(for example, {cod_id}); the network's voltage was used.",
    ),
)
GENERATION_OVER_RATING = Rule(
    "generation_over_transformer",
    "warning",
    Text(
        "Generation on transformer {cod_id} peaks at {kw:,.0f} kW, more than its {kva:g} kVA; it was not "
        "limited."
    ),
)
CONDUCTOR_UNDERSIZED = Rule(
    "conductor_undersized",
    "warning",
    Text(
        'Conductor "{conductor}" ({rating:g} A) cannot carry even the mean load on {count:,} MV segment '
        "({amperes:,.0f} A on {cod_id}); its code may be wrong. It was kept.",
        'Conductor "{conductor}" ({rating:g} A) cannot carry even the mean load on {count:,} MV segments '
        "({amperes:,.0f} A on {cod_id}); its code may be wrong. It was kept.",
    ),
)
BANK_AT_HEAD = Rule(
    "capacitor_at_head",
    "info",
    Text(
        "Capacitor bank {cod_id} is within 50 m of the source, so it is probably the substation's; it counts "
        "in the reactive power at the feeder head."
    ),
)


def check_traced(
    feeder: Feeder, filed: LayerRows, declared: Mapping[str, float], settings: ModelSettings
) -> Iterator[Finding]:
    """`filed` has a row for each load, with the file's UNI_TR_MT, CTMT and TEN_FORN."""
    yearly_kwh = feeder.demand.yearly_kwh
    net_kwh = np.where(feeder.demand.is_generator, -yearly_kwh, yearly_kwh)
    yield from check_connectivity(feeder, settings.switches.open)
    yield from _totals(feeder, net_kwh, declared, settings)
    yield from _loads_against_network(feeder, filed)
    yield from idle_regulators(feeder)
    yield from _generation(feeder)
    yield from _conductors(feeder, net_kwh)
    distance_km = feeder.buses["distance_km"].to_numpy()
    for bank in feeder.capacitors.itertuples():
        if bank.node >= 0 and bank.on and feeder.is_mv[bank.node] and distance_km[bank.node] < 0.05:
            yield BANK_AT_HEAD.found(bank.layer, bank.cod_id, bank.bus)
    if settings.switches.close:
        yield from idle_closings(feeder, settings.switches.close)


def _totals(
    feeder: Feeder, net_kwh: FloatArray, declared: Mapping[str, float], settings: ModelSettings
) -> Iterator[Finding]:
    where = ("CTMT", feeder.name, feeder.source.bus)
    if not (net_kwh > 0).any():
        yield NO_LOAD.found(*where)
    as_billed = settings.load.scale == settings.generation.scale == 1 and settings.load.source == "energy"
    head_mwh, net_mwh = declared.get("head_mwh", 0.0), net_kwh.sum() / 1e3
    # Generation may or may not have been netted off at the head.
    too_little, too_much = (
        net_kwh.clip(0).sum() / 1e3 < _ENERGY_RATIOS[0] * head_mwh,
        net_mwh > _ENERGY_RATIOS[1] * head_mwh,
    )
    if as_billed and head_mwh > 0 and (too_little or too_much):
        yield ENERGY_UNLIKE_DECLARED.found(*where, net=net_mwh, declared=head_mwh)


def _loads_against_network(feeder: Feeder, filed: LayerRows) -> Iterator[Finding]:
    loads = feeder.demand.table
    node, layer, cod_id = nodes_of(loads), loads["layer"].to_numpy(), loads["cod_id"].to_numpy()
    circuit = np.where(node >= 0, feeder.circuit[node], -1)
    units = feeder.transformers[feeder.transformers["node"] >= 0]
    by_circuit = np.full(feeder.node_count + 1, None)  # the last place serves MV
    by_circuit[nodes_of(units)] = units["cod_id"].to_numpy(dtype=object)
    traced = by_circuit[circuit]

    def grouped(flawed: np.ndarray, *keys: np.ndarray) -> Iterator[tuple[int, tuple, int]]:
        rows = np.flatnonzero(flawed)
        for members in groups(zip(*(key[rows] for key in keys), strict=True), rows).values():
            first = members[0]
            yield first, (layer[first], cod_id[first], filed["PAC"][first]), len(members)

    named = filed["UNI_TR_MT"]
    unlike = (circuit >= 0) & (named != traced)
    named_node = looked_up(named[unlike], dict(zip(units["cod_id"], units["node"], strict=True)), -1.0)
    unlike[unlike] = ~blank(named[unlike]) & (named_node != circuit[unlike])
    for row, where, count in grouped(unlike, named, circuit):
        yield OTHER_TRANSFORMER.found(*where, count=count, filed=named[row], traced=traced[row])
    for row, where, count in grouped(~blank(filed["CTMT"]) & (filed["CTMT"] != feeder.name), filed["CTMT"]):
        yield OTHER_FEEDER.found(*where, count=count, filed=filed["CTMT"][row])

    # TEN_FORN may be to neutral or between lines, and of a phase that this consumer does not take.
    supply_v = looked_up(filed["TEN_FORN"], codes.VOLTS, np.nan)
    to_neutral = feeder.nominal_v[np.where(circuit >= 0, circuit, node)]
    offered_v = np.abs(
        np.hstack([to_neutral, to_neutral - np.roll(to_neutral, 1, axis=1), to_neutral * 3**0.5])
    )
    offered_v[:, 6:] *= (circuit < 0)[:, None]
    unlike = (node >= 0) & (np.abs(offered_v / supply_v[:, None] - 1) > _SAME_VOLTAGE).all(axis=1)
    for row, where, count in grouped(unlike, circuit, supply_v):
        volts = np.abs(to_neutral[row])
        yield SUPPLY_VOLTAGE.found(*where, count=count, filed=supply_v[row], volts=volts[volts > 0].min())


def _generation(feeder: Feeder) -> Iterator[Finding]:
    demand, node = feeder.demand, nodes_of(feeder.demand.table)
    rows = demand.is_generator & (node >= 0)
    if not rows.any():
        return
    units, order = feeder.transformers, np.argsort(node[rows])
    # A subtree's plants are one slice of these, and every generator's curve peaks at 1.
    running_kw = np.vstack([np.zeros(12), demand.kw[rows][order]]).cumsum(axis=0)
    at = nodes_of(units)
    first, end = np.searchsorted(node[rows][order], [at, feeder.tree.subtree_end[at]])
    below_kw = (running_kw[end] - running_kw[first]).max(axis=1) * (at >= 0)
    for row, (kw, design) in enumerate(zip(below_kw.tolist(), units["design"].tolist(), strict=True)):
        if kw > design.kva:
            where = (units[name].iat[row] for name in ("layer", "cod_id", "bus_1"))
            yield GENERATION_OVER_RATING.found(*where, kw=kw, kva=round(design.kva, 3))


def _conductors(feeder: Feeder, net_kwh: FloatArray) -> Iterator[Finding]:
    at, lines = nodes_of(feeder.demand.table), feeder.lines
    mean_w = feeder.tree.subtree_sum(np.bincount(at[at >= 0], net_kwh[at >= 0], feeder.node_count)) / 8.76
    node = nodes_of(lines)
    phase_v = (
        np.abs(feeder.nominal_v).max(axis=1) * phases.COUNT[feeder.buses["phases"].to_numpy()[: len(mean_w)]]
    )
    amperes = (np.abs(mean_w) / phase_v)[node] / sharing_count(node)
    rating_a = feeder.ampacity_a
    rows = np.flatnonzero((node >= 0) & feeder.is_mv[node] & (amperes > rating_a))
    for name, members in groups(lines["conductor"].to_numpy()[rows], rows).items():
        worst = members[int(amperes[members].argmax())]
        figures = {
            "conductor": name,
            "rating": rating_a[worst],
            "count": len(members),
            "amperes": amperes[worst],
        }
        where = (lines["layer"].iat[worst], lines["cod_id"].iat[worst], feeder.buses["name"].iat[node[worst]])
        yield CONDUCTOR_UNDERSIZED.found(*where, **figures)


def rechecked(feeder: Feeder, findings: Sequence[Finding], is_rejoined: bool) -> tuple[Finding, ...]:
    """After edits: these findings, with those that an edit can settle or cause found again."""
    demand, stale = feeder.demand, [GENERATION_OVER_RATING, CONDUCTOR_UNDERSIZED]
    found = [*_generation(feeder), *_conductors(feeder, demand.yearly_kwh * (1 - 2 * demand.is_generator))]
    if is_rejoined:
        stale += [LITTLE_REACHED, GENERATION_UNREACHED, IDLE]
        found += [*check_connectivity(feeder, ()), *idle_regulators(feeder)]
    codes = {rule.code for rule in stale}
    return *(each for each in findings if each.code not in codes), *with_habits_told_once(found, {})
