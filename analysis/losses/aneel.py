"""After ANEEL's method: the rules of its loss calculation, each a change to the physical feeder."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from itertools import cycle
from math import acos, tan
from typing import Any

import numpy as np

from analysis.losses.changes import redesigned, rewound, scaled, shortened
from analysis.losses.settings import LossSettings
from analysis.losses.statement import Books, Solve, Statement, balanced, in_layer
from network import phases
from network.catalogue import Catalogue, is_three_phase_unit
from network.demand import LOAD_MODELS
from network.edits import Edit, apply
from network.feeder import Feeder, is_own, nodes_of
from network.line_types import LineType
from network.parts import LV_LIMIT_KV
from network.regulators import WYE, RegulatorDesign
from network.transformers import TransformerDesign, Unit

_POWER_FACTOR = 0.92
_LARGEST_IN_TABLE_KVA = {True: 300.0, False: 100.0}  # three-phase, or not
_IDEAL_KM = 1e-6
# OpenDSS's defaults, which stand wherever ANEEL's model writes no figure.
_Z0_OHM_KM, _B1_US_KM, _B0_US_KM = 0.1784 + 0.4047j, 1.282, 0.603
_X_PCT: dict[str, Any] = {"x_pct": 7.0, "xht_pct": 35.0, "xlt_pct": 30.0}
_BRIDGE_MET = 2e-3  # what is left of the gap is allowed for by the marginal loss


def standard_loads(feeder: Feeder, _: LossSettings) -> Feeder:
    demand = feeder.demand
    kvar = np.where(demand.is_generator[:, None], demand.kvar, demand.kw * tan(acos(_POWER_FACTOR)))
    models = (LOAD_MODELS["aneel"],) * len(demand.models)  # a generator's is not used
    if demand.models[:1] == models[:1] and np.allclose(kvar, demand.kvar):
        return feeder
    return feeder.with_demand(replace(demand, kvar=kvar, models=models))


def source_cap_pu(feeder: Feeder, settings: LossSettings) -> Feeder:
    is_over = feeder.source.voltage_pu > settings.source_cap_pu
    return apply(feeder, [Edit("source_voltage", value=settings.source_cap_pu)] * is_over)


def declared_taps(feeder: Feeder, _: LossSettings) -> Feeder:
    taps = feeder.transformers.get("declared_tap_pu")
    for tap_pu in () if taps is None else taps.dropna().unique().tolist():
        feeder = redesigned(feeder, (taps == tap_pu).to_numpy(), lambda old: replace(old, tap_pu=tap_pu))  # noqa: B023
    return feeder


def standard_transformer_losses(feeder: Feeder, _: LossSettings) -> Feeder:
    def from_table(design: TransformerDesign) -> TransformerDesign:
        is_three_phase = is_three_phase_unit(design)
        kva = design.kva if is_three_phase else max(unit.kva for unit in design.units)
        if (
            round(kva, 3) > _LARGEST_IN_TABLE_KVA[is_three_phase]
            or design.units[0].windings[1].kv > LV_LIMIT_KV
        ):
            return design
        listed = zip(design.units, cycle(Catalogue().transformer(design, design.kva).units))
        return replace(design, units=tuple(replace(a, r_pct=b.r_pct, iron_pct=b.iron_pct) for a, b in listed))

    return redesigned(feeder, is_own(feeder.transformers), from_table)


def default_reactance(feeder: Feeder, _: LossSettings) -> Feeder:
    return rewound(feeder, np.ones(len(feeder.transformers), bool), lambda unit: replace(unit, **_X_PCT))


def without_idle_transformers(feeder: Feeder, _: LossSettings) -> Feeder:
    node = nodes_of(feeder.demand.table)
    loaded = node[(node >= 0) & feeder.demand.kw.any(axis=1)]
    is_idle = feeder.tree.subtree_sum(np.bincount(loaded, minlength=feeder.node_count)) == 0
    return rewound(feeder, is_idle[nodes_of(feeder.transformers)], lambda unit: replace(unit, iron_pct=0.0))


def ideal_others(feeder: Feeder, _: LossSettings) -> Feeder:
    private = ~is_own(feeder.transformers)
    circuit = feeder.circuit[nodes_of(feeder.lines)]
    is_beyond = (circuit >= 0) & np.isin(circuit, nodes_of(feeder.transformers)[private])
    feeder = shortened(feeder, ~is_own(feeder.lines) | is_beyond, _IDEAL_KM)
    return rewound(feeder, private, lambda unit: replace(unit, r_pct=0.0, iron_pct=0.0))


def regulators_as_transformers(feeder: Feeder, _: LossSettings) -> Feeder:
    """Most files give the series winding's kVA. Taken for the whole throughput, it has far more loss."""
    banks = feeder.regulators
    if "one_to_one_ohm" not in banks or banks.empty:
        return feeder
    designs = [_one_to_one(*each) for each in zip(banks["design"], banks["one_to_one_ohm"], strict=True)]
    return replace(feeder, regulators=banks.assign(design=designs))


def _one_to_one(design: RegulatorDesign, ohm: complex | None) -> RegulatorDesign:
    """Three such transformers in delta move each voltage by 10 %, as a wye does, and not by 15 %."""
    if ohm is None or not (ohm.real > 0 and ohm.imag > 0):
        return design
    is_closed = design.connection == "closed_delta"
    units = WYE if is_closed and len(design.units) == len(WYE) else design.units
    return replace(design, units=units, z_ohm=ohm / (3 if is_closed else 1), unlike=())


def default_zero_sequence(feeder: Feeder, _: LossSettings) -> Feeder:
    """OpenDSS gives a line of one phase R1 + jX1 alone. Capacitance is left off LV, where it does nothing."""
    lines = feeder.lines
    kinds = (
        lines["line_type"],
        lines["level"] == "MV",
        phases.COUNT[lines["phases"].to_numpy(np.int64)] == 1,
    )
    used, line_type = np.unique(np.array(kinds, dtype=np.int64), axis=1, return_inverse=True)
    line_types = []
    for position, is_mv, is_single in used.T.tolist():
        old = feeder.line_types[position]
        z1_ohm_km = old.z_ohm_km[0, 0] - old.z_ohm_km[0, 1]
        z0_ohm_km, b0_us_km = (z1_ohm_km, _B1_US_KM) if is_single else (_Z0_OHM_KM, _B0_US_KM)
        charging = {"b1_us_km": _B1_US_KM * is_mv, "b0_us_km": b0_us_km * is_mv}
        line_types.append(LineType.from_sequence(old.name, z1_ohm_km, z0_ohm_km, **charging))
    return replace(feeder, line_types=tuple(line_types), lines=lines.assign(line_type=line_type.ravel()))


def earth_return_ohm(feeder: Feeder, settings: LossSettings) -> Feeder:
    def earthed(unit: Unit) -> Unit:
        added_pct = settings.earth_return_ohm * unit.kva / unit.windings[0].kv ** 2 / 10
        return replace(unit, r_pct=unit.r_pct + added_pct)

    flags = feeder.transformers.get("earth_return")
    return feeder if flags is None else rewound(feeder, flags.eq(True).to_numpy(), earthed)


def drop_cap_m(feeder: Feeder, settings: LossSettings) -> Feeder:
    return shortened(feeder, in_layer(feeder, "RAMLIG", "lines"), settings.drop_cap_m / 1e3)


def cap_lv_loads(feeder: Feeder, _: LossSettings) -> Feeder:
    demand, units = feeder.demand, feeder.transformers[nodes_of(feeder.transformers) >= 0]
    kva = np.bincount(nodes_of(units), [design.kva for design in units["design"]], feeder.node_count)
    circuit = feeder.circuit[nodes_of(demand.table)]
    most_kw = np.where((circuit >= 0) & demand.is_kind("consumer"), _POWER_FACTOR * kva[circuit], np.inf)
    peak_kw = demand.kw * demand.curves.max(axis=(2, 3))[demand.curve]
    kept = np.minimum(1, most_kw[:, None] / np.maximum(peak_kw, 1e-9))
    return scaled(feeder, kept)


def impedance_below(feeder: Feeder, settings: LossSettings) -> Feeder:
    floors_pu = (settings.impedance_below_mv_pu, settings.impedance_below_lv_pu)
    return feeder.with_demand(replace(feeder.demand, impedance_below_pu=floors_pu))


def without_capacitors(feeder: Feeder, _: LossSettings) -> Feeder:
    return (
        replace(feeder, capacitors=feeder.capacitors.assign(on=False)) if len(feeder.capacitors) else feeder
    )


def without_generation(feeder: Feeder, _: LossSettings) -> Feeder:
    return scaled(feeder, ~feeder.demand.is_generator[:, None])


# Each has its setting's name, and gives back the same feeder if it changes nothing.
RULES = (
    standard_loads,
    source_cap_pu,
    declared_taps,
    standard_transformer_losses,
    default_reactance,
    without_idle_transformers,
    earth_return_ohm,
    ideal_others,
    regulators_as_transformers,
    default_zero_sequence,
    drop_cap_m,
    cap_lv_loads,
    impedance_below,
    without_capacitors,
    without_generation,
)


def steps(feeder: Feeder, settings: LossSettings) -> Iterator[tuple[str, Feeder]]:
    """Each rule that is on, and the feeder with it and those before it."""
    for rule in RULES:
        if getattr(settings, rule.__name__, True):
            feeder = rule(feeder, settings)
            yield rule.__name__, feeder


def regulatory(
    feeder: Feeder, books: Books, settings: LossSettings, solver_of: Solve, physical: Statement | None = None
) -> tuple[Statement, dict[str, float]]:
    """The statement and, if the physical one is given, the year's technical losses after each rule.

    The head is matched again after each, so that no rule is credited with a change in the energy carried.
    """
    last, bridge = physical, {}
    if physical:
        bridge["physical"] = total = float(physical.mwh["technical"].sum())
    for name, ruled in steps(feeder, settings):
        if last and ruled is not feeder:
            last = balanced(ruled, books, solver_of, start=last, met=_BRIDGE_MET)
            marginal = last.marginal_loss * (last.miss <= _BRIDGE_MET)
            total = float(last.mwh["technical"].sum() + last.short @ (marginal / (1 + marginal)))
        feeder = ruled
        bridge |= {name: total} if physical else {}
    statement = balanced(
        feeder,
        books,
        solver_of,
        by_level=settings.spread_by_level,
        connections_pct=settings.connections_pct,
        start=last,
    )
    if physical:
        total, allowance = (float(statement.mwh[name].sum()) for name in ("technical", "connections"))
        bridge |= {"spread_by_level": total - allowance, "connections_pct": total}
    return statement, bridge
