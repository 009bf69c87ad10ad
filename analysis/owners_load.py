"""The load of consumers' own transformers, which the load flow solves idle."""

from __future__ import annotations

import numpy as np
import pandas as pd

from analysis.consumers import owners_kva
from analysis.limits import is_overloaded
from analysis.year.tally import REVERSE_KW
from network.calendar import Hour, hour_weights_h
from network.feeder import Feeder


def with_owners_load(feeder: Feeder, transformers: pd.DataFrame, hour: Hour | None = None) -> pd.DataFrame:
    """The table of transformers of one hour's load flow, or else of the year, with their owners' load."""
    names = ["peak_kva", "peak_at", "loading_pct", "overloaded_h", "reverse_h"]
    if hour is not None:
        names = ["s_kva", "p_kw", "loading_pct", "winding_loading_pct"]
    values, weight_h = transformers[names].to_numpy(copy=True), hour_weights_h(feeder.demand.year)
    for unit, kva in owners_kva(feeder).items():
        loading_pct = 100 * np.abs(kva) / feeder.transformers["design"].iat[unit].kva
        if hour is not None:
            values[unit] = (
                abs(kva[hour.position]),
                kva[hour.position].real,
                loading_pct[hour.position],
                np.nan,
            )
        else:
            hours_h = is_overloaded(loading_pct) @ weight_h, (kva.real < REVERSE_KW) @ weight_h
            found = np.abs(kva).max(), loading_pct.round(9).argmax(), loading_pct.max(), *hours_h
            values[unit] = np.nan if np.isnan(kva).any() else found
    return transformers.assign(**dict(zip(names, values.T, strict=True)))
