"""The plants that a feeder already has: how large they are, and what they make on a clear day.

The BDGD's energy is what a plant exported. A solar plant made more than that, and its owner used the rest:

    self-consumption = installed kW × yield − export
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from network.arrays import BoolArray, FloatArray
from network.common.options import SettingsGroup, setting
from network.demand import Demand
from network.solar import monthly_shares


@dataclass(frozen=True)
class PlantSettings(SettingsGroup):
    group = "plants"

    yield_kwh_per_kw: float = setting(
        1400.0, "What a solar plant generates in a year, for each kW installed.", minimum=500, maximum=2500
    )
    export_share: float = setting(
        0.65,
        "The share of its generation that a solar plant on a consumer's premises exports. It gives the size "
        "of a plant whose POT_INST is not credible.",
        minimum=0.05,
        maximum=1,
    )


def marked(demand: Demand, kind: str) -> BoolArray:
    """The rows that are plants of this kind: `solar` or `machine`."""
    if kind not in demand.table:
        return np.zeros(len(demand.table), dtype=bool)
    return demand.table[kind].to_numpy(dtype=bool) & demand.is_generator


def monthly_yield_kwh_per_kw(demand: Demand, settings: PlantSettings) -> FloatArray:
    return settings.yield_kwh_per_kw * monthly_shares(demand.site, demand.year)


def installed_kw(demand: Demand, settings: PlantSettings) -> FloatArray:
    """By row, 0 for a load: the filed power where it is credible, else what the energy implies."""
    plants, found_kw = demand.is_generator, np.zeros(len(demand.table))
    export_kwh = demand.energy_kwh()[plants]
    # Months with no energy are those before the plant was built.
    sun_kwh_per_kw = (export_kwh > 0) @ monthly_yield_kwh_per_kw(demand, settings)
    by_sun_kw = export_kwh.sum(axis=1) / settings.export_share / np.maximum(sun_kwh_per_kw, 1.0)
    highest_kw = demand.kw[plants].max(axis=1) * demand.hourly.max(axis=1, initial=0)[demand.curve[plants]]
    found_kw[plants] = np.where(marked(demand, "solar")[plants], by_sun_kw, highest_kw)
    filed_kw = np.asarray(demand.table.get("installed_kw", np.nan), dtype=float)
    return np.where(plants & (filed_kw > 0), filed_kw, found_kw)
