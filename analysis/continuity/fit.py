"""Rates fitted to recorded interruptions, and how well the prediction then follows the record.

A year's record cannot tell one kind of fault from another, so there are only two unknowns. The rates that
are not given keep their typical proportions, and one factor makes the predicted FIC add up to the recorded
one. Another factor does the same for the times and DIC.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd

from analysis.continuity.feeder import Customers, Reduced
from analysis.continuity.outages import Rates
from analysis.continuity.settings import ContinuitySettings
from analysis.fault_rates import TYPICAL
from network.arrays import FloatArray

FREQUENCIES = ("line_faults_per_km_year", "temporary_faults_per_km_year", "transformer_faults_per_year")
TIMES = ("repair_h", "switching_h")
_FACTORS = (1e-3, 1e3)  # a record that asks for more or less than this is not explained by the network
_FEWEST_POINTS = 5

# "unfitted": typical values, as no factor brings the prediction to the record.
Origin = Literal["given", "fitted", "typical", "unfitted"]


def recorded_totals(network: Reduced, customers: Customers) -> list[float]:
    """Over the consumers that have a record: their interruptions, their hours, and then their exposures."""
    known, layout = customers.is_recorded, network.layout
    exposure = layout.exposure()[layout.section[network.position[customers.units.node[known]]]]
    figures = np.column_stack([customers.recorded_fic[known], customers.recorded_dic_h[known], exposure])
    return figures.sum(axis=0).tolist()


@dataclass(frozen=True)
class Fit:
    rates: Rates
    frequencies: Origin
    times: Origin


def unfitted_rates(settings: ContinuitySettings) -> Rates:
    """Those given, and typical ones for the rest."""
    given = {name: value for name in TYPICAL if (value := getattr(settings, name)) is not None}
    return Rates(
        **TYPICAL | given,
        remote_switching_h=settings.remote_switching_min / 60,
        transformer_repair_h=settings.transformer_repair_h,
    )


def fit_rates(settings: ContinuitySettings, totals: Sequence[float] | None) -> Fit:
    """`totals` is the sum of the feeders' `recorded_totals`, if any has a record."""
    fic, dic_h, *exposure = totals or (0.0, 0.0)
    rates, frequencies = _scaled(
        unfitted_rates(settings), settings, FREQUENCIES, "interruptions", fic, exposure
    )
    rates, times = _scaled(rates, settings, TIMES, "hours", dic_h, exposure)
    return Fit(rates, frequencies, times)


def _scaled(
    rates: Rates,
    settings: ContinuitySettings,
    names: tuple[str, ...],
    figure: str,
    total: float,
    exposure: Sequence[float],
) -> tuple[Rates, Origin]:
    free = [name for name in names if getattr(settings, name) is None]
    if not free or not total > 0:  # a file that leaves the record blank often fills it with zeros
        return rates, "typical" if free else "given"

    def times(factor: float) -> Rates:
        return replace(rates, **{name: TYPICAL[name] * factor for name in free})

    def is_short(factor: float) -> bool:
        return bool(getattr(times(factor), figure) @ exposure < total)

    low, high = _FACTORS
    if not is_short(low) or is_short(high):
        return rates, "unfitted"
    for _ in range(60):
        middle = (low * high) ** 0.5
        low, high = (middle, high) if is_short(middle) else (low, middle)
    return times(high), "fitted"


def rank_correlation(predicted: FloatArray, recorded: FloatArray) -> float:
    """Spearman's. NaN for too few points, or where either side is the same everywhere."""
    ranks = pd.DataFrame({"predicted": predicted, "recorded": recorded}).dropna().round(9).rank()
    if len(ranks) < _FEWEST_POINTS or (ranks.nunique() < 2).any():
        return float("nan")
    return float(np.corrcoef(ranks.to_numpy().T)[0, 1])
