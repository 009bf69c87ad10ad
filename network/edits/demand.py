"""Edits that add to a bus: a load, a solar plant or a capacitor bank."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import acos, tan

import numpy as np

from network.arrays import FloatArray
from network.calendar import YEAR_HOURS, YEAR_SHAPE, hour_weights_h
from network.common.text import Text
from network.demand import LOAD_MODELS, UNKNOWN, Demand, LoadModel, curve_hours
from network.edit import Edit
from network.edits.draft import Draft, Stale
from network.edits.finding import node_of
from network.edits.phasing import lacks_phases
from network.edits.structure import point_at
from network.feeder import AnyFeeder, Feeder
from network.rejoin import with_rows
from network.schedule import hours_on
from network.solar import average_day, monthly_shares

_USUAL_POWER_FACTOR = 0.92


@dataclass(frozen=True, eq=False)
class Customer:
    """A new load or solar plant, between its phases and the neutral, with equal power on each."""

    name: str
    node: int
    phases: int
    kw: float  # at its peak, or installed
    shape: FloatArray  # (864,): kW for each of those
    kvar_per_kw: float = 0.0
    is_plant: bool = False
    model: LoadModel = LOAD_MODELS["constant_power"]


def with_customers(feeder: AnyFeeder, customers: Sequence[Customer]) -> AnyFeeder:
    return feeder.with_demand(_joined(feeder, feeder.demand, customers)) if customers else feeder


def _joined(feeder: Feeder, demand: Demand, customers: Sequence[Customer]) -> Demand:
    shapes = {each.shape.tobytes(): each.shape for each in customers}
    models = (
        *demand.models,
        *dict.fromkeys(each.model for each in customers if each.model not in demand.models),
    )
    rows = [
        UNKNOWN
        | {
            "cod_id": each.name,
            "bus": feeder.buses["name"].iat[each.node],
            "node": each.node,
            "phases": each.phases,
            "kind": "generator" if each.is_plant else "consumer",
            "layer": ("UG" if each.is_plant else "UC") + ("MT" if feeder.is_mv[each.node] else "BT"),
            "curve": len(demand.curves) + list(shapes).index(each.shape.tobytes()),
            "model": models.index(each.model),
            "solar": each.is_plant,
            "billed_kwh": each.kw * each.shape @ hour_weights_h(demand.year),
            "installed_kw": each.kw if each.is_plant else np.nan,
        }
        for each in customers
    ]
    # Each curve peaks at 1 in every month, as the filed ones do.
    by_month = {key: shape.reshape(12, -1).max(axis=1) for key, shape in shapes.items()}
    curves = [
        shape.reshape(YEAR_SHAPE) / np.where(by_month[key] > 0, by_month[key], 1.0)[:, None, None]
        for key, shape in shapes.items()
    ]
    kw = np.array([each.kw * by_month[each.shape.tobytes()] for each in customers])
    return replace(
        demand,
        table=with_rows(demand.table, rows),
        kw=np.vstack([demand.kw, kw]),
        kvar=np.vstack([demand.kvar, kw * [[each.kvar_per_kw] for each in customers]]),
        curves=np.concatenate([demand.curves, curves]),
        models=models,
    )


def new_customer(draft: Draft, edit: Edit) -> None:
    """A load may draw its peak at any hour, and is otherwise like the others. A plant's year is average."""
    feeder, demand = draft.feeder, replace(draft.demand, table=draft.tables["loads"])
    node, mask = _connection(feeder, edit)
    draft.require_free(edit, "loads", edit.new_id)
    customer = Customer(edit.new_id, node, mask, edit.number, np.ones(YEAR_HOURS))
    if edit.action == "new_plant":
        day = average_day(demand.site).reshape(YEAR_SHAPE)
        kwh_per_kw = feeder.catalogue.yield_kwh_per_kw * monthly_shares(demand.site, demand.year)
        shape = day * (kwh_per_kw / curve_hours(day[None], demand.year)[0])[:, None, None]
        customer = replace(customer, shape=shape.ravel(), is_plant=True)
    elif (load_kw := draft.start.demand.kw[is_load := ~draft.start.demand.is_generator].sum()) > 0:
        kvar_per_kw = float(draft.start.demand.kvar[is_load].sum() / load_kw)
        customer = replace(customer, kvar_per_kw=kvar_per_kw, model=demand.models[0])
    else:
        customer = replace(customer, kvar_per_kw=tan(acos(_USUAL_POWER_FACTOR)))
    draft.demand = _joined(feeder, demand, [customer])
    draft.tables["loads"] = draft.demand.table
    draft.mark(Stale.DEMAND)


def new_capacitor(draft: Draft, edit: Edit) -> None:
    feeder = draft.feeder
    node, mask = _connection(feeder, edit)
    try:
        hours_on(edit.schedule or "")
    except ValueError:
        remedy = Text("Give the hours in which the bank is on, as in 7-22, or DU 7-22; SA 8-12.")
        raise edit.refusal(Text('"{value}" is not a schedule.'), remedy, value=edit.schedule) from None
    if "schedule" not in draft.tables["capacitors"]:
        draft.set("capacitors", [], Stale.NOTHING, schedule=None)
    draft.add(
        edit,
        "capacitors",
        Stale.IMPEDANCE,
        cod_id=edit.new_id,
        bus=edit.pac,
        node=node,
        phases=mask,
        kvar=edit.number,
        on=True,
        schedule=edit.schedule or None,
        layer="UNCRMT" if feeder.is_mv[node] else "UNCRBT",
        geometry=point_at(draft, str(edit.pac)),
    )


def _connection(feeder: Feeder, edit: Edit) -> tuple[int, int]:
    node = node_of(feeder, edit, edit.pac)
    available = int(feeder.buses["phases"].iat[node])
    mask = edit.mask(edit.phases) if edit.phases else available
    if mask & ~available:
        raise lacks_phases(edit, edit.new_id, mask, str(edit.pac), available)
    return node, mask
