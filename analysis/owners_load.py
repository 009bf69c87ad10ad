"""The load of consumers' own transformers, which the load flow solves idle."""

from __future__ import annotations

import numpy as np
import pandas as pd

from analysis.limits import is_overloaded
from analysis.year.tally import REVERSE_KW
from network.arrays import ComplexArray
from network.calendar import YEAR_HOURS, Hour, hour_weights_h
from network.feeder import Feeder, nodes_of


def with_owners_load(feeder: Feeder, transformers: pd.DataFrame, hour: Hour | None = None) -> pd.DataFrame:
    """The table of transformers of one hour's load flow, or else of the year, with their owners' load."""
    names = ["peak_kva", "peak_at", "loading_pct", "overloaded_h", "reverse_h"]
    if hour is not None:
        names = ["s_kva", "p_kw", "loading_pct", "winding_loading_pct"]
    values, weight_h = transformers[names].to_numpy(copy=True), hour_weights_h(feeder.demand.year)
    for unit, kva in owners_kva(feeder).items():
        loading_pct = 100 * np.abs(kva) / feeder.transformers["design"].iat[unit].kva
        if hour is not None:
            values[unit] = abs(kva[hour.position]), kva[hour.position].real, loading_pct[hour.position], np.nan
        else:
            hours_h = is_overloaded(loading_pct) @ weight_h, (kva.real < REVERSE_KW) @ weight_h
            found = np.abs(kva).max(), loading_pct.round(9).argmax(), loading_pct.max(), *hours_h
            values[unit] = np.nan if np.isnan(kva).any() else found
    return transformers.assign(**dict(zip(names, values.T, strict=True)))


def owners_kva(feeder: Feeder) -> dict[int, ComplexArray]:
    """By row of `transformers`, what a consumer's own unit carries in each of the 864 hours; NaN if unknown.

    Its owner is metered on the primary, where the model has the load, so the unit itself is solved idle.
    """
    units, demand = feeder.transformers, feeder.demand
    if "owner_share" not in units:
        return {}
    node = np.where(demand.table["layer"].isin(["UCMT", "UGMT"]), nodes_of(demand.table), -1)
    sign = np.where(demand.is_generator, -1, 1)[:, None]
    shares, primaries = units["owner_share"].to_numpy(dtype=float), units["row_1"].to_numpy()
    carried = {}
    for unit in np.flatnonzero((shares != 0) & (nodes_of(units) >= 0)).tolist():
        rows = np.flatnonzero(node == primaries[unit])
        monthly_kva = np.repeat(
            sign[rows] * (demand.kw[rows] + 1j * demand.kvar[rows]), YEAR_HOURS // 12, axis=1
        )
        carried[unit] = shares[unit] * (monthly_kva * demand.hourly[demand.curve[rows]]).sum(axis=0)
    return carried
