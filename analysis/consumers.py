"""A feeder's consumer units, in the row order of the result's layer `consumers`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from analysis.allocation import billed_kwh
from network import phases
from network.arrays import BoolArray, ComplexArray, FloatArray, IntArray
from network.calendar import YEAR_HOURS
from network.feeder import Feeder, nodes_of


@dataclass(frozen=True, eq=False)
class Consumers:
    """A unit that is filed in several rows is one consumer. Lamps and generators are not consumers."""

    row: IntArray  # the row of Demand.table that stands for each: of those reached, the one of most energy
    of_row: IntArray  # by row of Demand.table: its consumer, or -1
    node: IntArray  # -1 where the source does not reach
    on_phase: BoolArray  # (consumers, 3)
    energy_kwh: FloatArray  # in the year, over all its rows, before any allocation

    def __len__(self) -> int:
        return len(self.row)

    def at_nodes(self, values: Any) -> np.ndarray:
        """Values by node, as values by consumer. One that is not reached has NaN, or None."""
        values = np.asarray(values)
        is_number = values.dtype.kind in "biuf"
        return np.where(self.node >= 0, values[self.node], np.nan if is_number else np.array(None))

    def on_own_phases(self, values: FloatArray) -> FloatArray:
        """Values as (nodes, 3), as (consumers, 3). NaN on a phase that the consumer does not take."""
        return np.where(self.on_phase & (self.node >= 0)[:, None], values[self.node], np.nan)


def consumers_of(feeder: Feeder) -> Consumers:
    table = feeder.demand.table
    rows = np.flatnonzero(feeder.demand.is_kind("consumer"))
    is_first = np.ones(len(rows), dtype=bool)
    if "continued" in table:
        is_first[1:] = ~table["continued"].to_numpy(dtype=bool)[rows[1:]]
    consumer = np.cumsum(is_first) - 1
    node, energy_kwh = nodes_of(table), billed_kwh(feeder)[rows]
    order, is_split = np.arange(len(rows)), np.bincount(consumer)[consumer] > 1
    keys = (-energy_kwh[is_split], node[rows[is_split]] < 0, consumer[is_split])
    order[is_split] = order[is_split][np.lexsort(keys)]
    row = rows[order[is_first]]
    of_row = np.full(len(table), -1)
    of_row[rows] = consumer
    on_phase = phases.present(table["phases"].to_numpy(dtype=np.int64)[row])
    return Consumers(row, of_row, node[row], on_phase, np.bincount(consumer, energy_kwh).astype(float))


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
