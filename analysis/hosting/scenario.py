"""The years against which a connection is tested, and how it uses its power."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import acos, tan
from typing import Literal

import numpy as np

from analysis.hosting.settings import HostingSettings
from analysis.plants import PlantSettings, installed_kw, marked, monthly_yield_kwh_per_kw
from network.arrays import FloatArray
from network.calendar import YEAR_HOURS, YEAR_SHAPE
from network.demand import Demand, curve_hours
from network.edits.demand import Customer, with_customers
from network.feeder import AnyFeeder, Feeder, nodes_of
from network.solar import clear_day

Kind = Literal["plant", "load"]


_DARK = 0.01  # kW for each kW installed, below which an inverter is taken to be off


@dataclass(frozen=True, eq=False)
class Profile:
    """How each kW of a new connection is used through the year, at constant power."""

    kind: Kind
    shape: FloatArray  # (864,)
    kvar_per_kw: float = 0.0

    @classmethod
    def plant(cls, feeder: Feeder, settings: HostingSettings) -> Profile:
        sun = np.minimum(settings.panel_ratio * clear_day(feeder.demand.site), 1)
        return cls(
            "plant", np.ones(YEAR_HOURS) if settings.shape == "flat" else np.where(sun < _DARK, 0, sun)
        )

    @classmethod
    def load(cls, power_factor: float) -> Profile:
        """A load may draw its whole demand at any hour."""
        return cls("load", np.ones(YEAR_HOURS), tan(acos(power_factor)))

    @property
    def drawn_kva(self) -> complex:
        return -1 if self.kind == "plant" else complex(1, self.kvar_per_kw)

    def at(self, node: int, phases: int, kw: float, name: str = "new") -> Customer:
        return Customer(name, node, phases, kw, self.shape, self.kvar_per_kw, self.kind == "plant")


def background(
    feeder: AnyFeeder, kind: Kind, plants: PlantSettings, earlier: Sequence[Customer]
) -> AnyFeeder:
    """A plant meets clear days and the earlier plants; a load meets the filed year and the earlier loads."""
    if kind == "plant":
        feeder = feeder.with_demand(on_clear_days(feeder.demand, plants))
    return with_customers(feeder, [each for each in earlier if each.is_plant == (kind == "plant")])


def on_clear_days(demand: Demand, settings: PlantSettings) -> Demand:
    """Solar plants make all that they can, all year, and their owners use what they really used."""
    solar = np.flatnonzero(marked(demand, "solar"))
    sizes_kw = installed_kw(demand, settings)
    size_kw, export_kwh = sizes_kw[solar, None], demand.energy_kwh()[solar]
    # In the month when a plant starts, little export does not mean much self-consumption.
    running = export_kwh > 0
    running[:, 1:] &= running[:, :-1].copy()
    used_kwh = running * np.maximum(size_kw * monthly_yield_kwh_per_kw(demand, settings) - export_kwh, 0)

    kw, kvar, curve = demand.kw.copy(), demand.kvar.copy(), demand.curve.copy()
    owner = demand.table["owner"].to_numpy(dtype=np.int64)[solar]
    owner, used_kwh = owner[owner >= 0], used_kwh[owner >= 0]
    used_kw = used_kwh / curve_hours(demand.curves, demand.year)[curve[owner]]
    np.add.at(kw, owner, used_kw)
    kvar_per_kw = kvar[owner].sum(axis=1) / np.maximum(demand.kw[owner].sum(axis=1), 1e-9)
    np.add.at(kvar, owner, used_kw * kvar_per_kw[:, None])
    kw[solar], curve[solar] = size_kw, len(demand.curves)
    curves = np.concatenate([demand.curves, clear_day(demand.site).reshape(1, *YEAR_SHAPE)])
    table = demand.table.assign(curve=curve, installed_kw=np.where(demand.is_generator, sizes_kw, np.nan))
    return replace(demand, table=table, kw=kw, kvar=kvar, curves=curves)


def solar_kw(feeder: Feeder, settings: PlantSettings) -> FloatArray:
    """Installed at each node."""
    node = nodes_of(feeder.demand.table)
    rows = marked(feeder.demand, "solar") & (node >= 0)
    return np.bincount(node[rows], installed_kw(feeder.demand, settings)[rows], feeder.node_count).astype(
        float
    )
