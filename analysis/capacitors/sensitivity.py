"""What a plan would save if the loads' power factor, which the BDGD does not give, were another."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from math import acos, tan

import numpy as np

from analysis.flow import AddedBank, FlowSettings, Solver
from network.calendar import YEAR_HOURS, YEAR_SHAPE, hour_weights_h
from network.feeder import Feeder

# Of each day type, every so many hours are solved, and each month takes other hours.
_HOUR_STEPS = (4, 12, 12)


def saved_mwh_at(
    feeder: Feeder, flow: FlowSettings, banks: Sequence[AddedBank], power_factor: float
) -> float:
    """An estimate of the year's saved losses, from a part of its hours. NaN if the feeder collapses."""
    demand = feeder.demand
    kvar = np.where(demand.is_generator[:, None], demand.kvar, demand.kw * tan(acos(power_factor)))
    with_banks = Solver(feeder.with_demand(replace(demand, kvar=kvar)), flow, banks)
    without, weight_h = with_banks.with_banks(()), hour_weights_h(demand.year)
    by_month, month = np.arange(YEAR_HOURS).reshape(YEAR_SHAPE), np.arange(12)
    saved_kwh, start = 0.0, None
    for day_type, step in enumerate(_HOUR_STEPS):
        for first in range(0, 24, step):
            at = by_month[month, day_type, first + 5 * month % step]
            before = without.solve(at, start=start)
            start = before.port_v_pu
            after = with_banks.solve(at, start=start)
            if not (before.solved & after.solved).all():
                return np.nan
            # Load that a collapse drops would pass for a saving.
            is_alike = (before.collapsed == after.collapsed).all(axis=0)
            saved_kwh += step * ((before.loss_kw - after.loss_kw) * is_alike) @ weight_h[at]
    return saved_kwh / 1e3
