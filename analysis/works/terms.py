"""What all advice shares: one set of prices, one horizon, one growth and one check."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from analysis.works.check import Check
from analysis.works.prices import Prices
from analysis.works.settings import WorksSettings
from network.arrays import FloatArray
from network.feeder import Feeder, nodes_of
from network.growth import GrowthSettings, grown


@dataclass(frozen=True)
class Terms:
    prices: Prices = field(default_factory=Prices)
    horizon_years: int = WorksSettings().horizon_years
    rates: GrowthSettings = field(default_factory=GrowthSettings)
    check: Check = field(default_factory=Check)

    def at_horizon(self, feeder: Feeder) -> Feeder:
        return grown(feeder, self.rates, self.horizon_years)

    def growth(self, feeder: Feeder) -> FloatArray:
        """By node, the factor by which the load beyond it grows up to the horizon."""
        usual = np.full(feeder.node_count, (1 + self.rates.load_pct_year / 100) ** self.horizon_years)
        if not self.rates.load_pct_year_by_class:
            return usual
        demand, node = feeder.demand, nodes_of(feeder.demand.table)
        kwh = np.abs(demand.yearly_kwh) * (node >= 0) * ~demand.is_generator
        today_kwh, then_kwh = (
            feeder.tree.subtree_sum(np.bincount(node.clip(0), each, feeder.node_count))
            for each in (kwh, kwh * self.rates.factors(demand, self.horizon_years))
        )
        return np.divide(then_kwh, today_kwh, out=usual, where=today_kwh > 1e-3)
