"""Loads and generators through the year.

    P(load, month, day type, hour) = kw[load, month] × curves[curve of the load, month, day type, hour]

From monthly energy E, as ANEEL does it, kw = E / Σ_d N(month, d) Σ_h curve(month, d, h), N counting the days.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from network.arrays import BoolArray, ComplexArray, FloatArray, IntArray
from network.calendar import YEAR_HOURS, Hour, day_counts
from network.common.text import Text
from network.solar import BRASILIA, Site

# What else `Demand.table` says of a row, each with its value where nothing is known.
UNKNOWN: dict[str, Any] = {
    "x": np.nan,  # its own place, which may differ from its bus's
    "y": np.nan,
    "installed_kw": np.nan,  # of a plant
    "solar": False,
    "machine": False,  # a hydro, thermal or wind plant
    "owner": -1,  # the row of a plant's consumer
    "load_class": None,  # one of CLASSES
}
CLASSES = {
    "residential": Text("residential"),
    "commercial": Text("commercial"),
    "industrial": Text("industrial"),
    "rural": Text("rural"),
    "public": Text("public", context="class"),
    "lighting": Text("lighting", context="class"),
}

Shares = tuple[float, float, float]


@dataclass(frozen=True)
class LoadModel:
    """Shares of constant impedance, current and power, in that order, of P and of Q."""

    p_shares: Shares
    q_shares: Shares


LOAD_MODELS = {
    "aneel": LoadModel((0.5, 0.0, 0.5), (1.0, 0.0, 0.0)),
    "constant_power": LoadModel((0.0, 0.0, 1.0), (0.0, 0.0, 1.0)),
    "constant_current": LoadModel((0.0, 1.0, 0.0), (0.0, 1.0, 0.0)),
    "constant_impedance": LoadModel((1.0, 0.0, 0.0), (1.0, 0.0, 0.0)),
}


@dataclass(frozen=True, eq=False)
class Demand:
    """One row of `table`, `kw` and `kvar` for each load or generator.

    `table` has `cod_id`, `bus`, `phases` (a mask), `delta` (between phases, not to neutral), `kind`
    (`consumer`, `lighting`, `rating` or `generator`), and the positions `curve` and `model`. Power is the
    total, shared equally by the phases, at nominal voltage. A generator's is positive, and constant power.
    An optional `continued` marks a further row of the same customer. The columns of `UNKNOWN` tell more.
    """

    table: pd.DataFrame
    kw: FloatArray  # (loads, 12)
    kvar: FloatArray  # (loads, 12)
    curves: FloatArray  # (curves, 12, 3, 24)
    models: tuple[LoadModel, ...]
    year: int
    site: Site = BRASILIA  # where the sun is reckoned
    impedance_below_pu: tuple[float, float] = (
        0.0,
        0.0,
    )  # under this voltage, on MV and LV, all is an impedance

    @property
    def hourly(self) -> FloatArray:
        """Each curve at the year's hours, (curves, 864)."""
        return self.curves.reshape(-1, YEAR_HOURS)

    @cached_property
    def _kinds(self) -> tuple[IntArray, np.ndarray]:
        return pd.factorize(self.table["kind"].to_numpy(dtype=object))

    def is_kind(self, kind: str) -> BoolArray:
        codes, kinds = self._kinds
        return (kinds == kind)[codes]

    @cached_property
    def is_generator(self) -> BoolArray:
        return self.is_kind("generator")

    @cached_property
    def curve(self) -> IntArray:
        return self.table["curve"].to_numpy(dtype=np.int64)

    def power_kva(self, hour: Hour) -> ComplexArray:
        """Each row's power at one hour."""
        month = hour.month - 1
        return (self.kw[:, month] + 1j * self.kvar[:, month]) * self.hourly[self.curve, hour.position]

    def energy_kwh(self) -> FloatArray:
        """Each row's energy in each month, (loads, 12)."""
        return self.kw * curve_hours(self.curves, self.year)[self.curve]

    @cached_property
    def yearly_kwh(self) -> FloatArray:
        return self.energy_kwh().sum(axis=1)

    def total_kw(self, rows: BoolArray) -> FloatArray:
        """The sum of some rows at each of the 864 hours."""
        curve, kw = self.curve[rows], self.kw[rows]
        by_curve = np.column_stack([np.bincount(curve, month, len(self.curves)) for month in kw.T])
        return np.einsum("cm,cmdh->mdh", by_curve, self.curves).ravel()


def summed_by_hour(
    monthly: ComplexArray, curve: IntArray, curves: FloatArray, group: IntArray, count: int
) -> ComplexArray:
    """(count, 864), in the precision of `curves`: each row's month times its curve, summed by `group`.

    A feeder may have hundreds of curves and a group only a few of them, so the sums are sparse.
    """
    shapes = curves.reshape(len(curves), 12, YEAR_HOURS // 12)
    cells, cell = np.unique(group * len(curves) + curve, return_inverse=True)
    cell_group, cell_curve = np.divmod(cells, max(len(curves), 1))
    starts = np.searchsorted(cell_group, np.arange(count + 1))
    total = np.empty((count, *shapes.shape[1:]), dtype=np.result_type(curves, np.complex64))
    for part, values in ((total.real, monthly.real), (total.imag, monthly.imag)):
        for month in range(12):
            by_cell = np.bincount(cell, values[:, month], len(cells)).astype(curves.dtype)
            weights = sparse.csr_array((by_cell, cell_curve, starts), (count, len(curves)))
            part[:, month] = weights @ shapes[:, month]
    return total.reshape(count, YEAR_HOURS)


def kw_from_energy(energy_kwh: FloatArray, curves: FloatArray, curve: IntArray, year: int) -> FloatArray:
    """`Demand.kw` that spends these monthly energies. No curve in use may be all zeros."""
    return energy_kwh / curve_hours(curves, year)[curve]


def curve_hours(curves: FloatArray, year: int) -> FloatArray:
    """The kWh of each curve in each month for one kW, (curves, 12)."""
    return (curves.sum(axis=3) * day_counts(year)).sum(axis=2)
