"""The year's verdict on voltage, by bus, transformer and consumer, and in counts."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from analysis.consumers import consumers_of
from analysis.declared_taps import over_limits_in_year, tap_ratio
from analysis.limits import Violations, uncertainty_pu, year_violations
from analysis.voltage_bands import VoltageSettings, limits_pu
from analysis.year import YearResult
from analysis.year.accounting import compliance
from bdgdflow.studies.flow import verdict_columns
from network.arrays import FloatArray
from network.calendar import YEAR_HOURS
from network.feeder import Feeder, nodes_of


class YearVoltage:
    def __init__(self, feeder: Feeder, year: YearResult, bands: VoltageSettings) -> None:
        self._feeder, self._year, self._bands = feeder, year, bands
        self._limits = limits_pu(feeder, bands)
        taps = (year.regulators[name].to_numpy() for name in ("tap_min", "tap_max"))
        self._margin_pu = uncertainty_pu(feeder, *taps)
        self._violations = year_violations(year.by_phase, self._limits, self._margin_pu, bands)
        self._is_point = year.nodes["consumers"].to_numpy() > 0
        self.of_nodes = self._columns(year.nodes, self._violations)

    def _columns(self, shares: Mapping[str, Any] | pd.DataFrame, violations: Violations) -> dict[str, Any]:
        table = pd.DataFrame({name: shares[name] for name in ("drp_pct", "drc_pct")})
        verdict = {"compliance": compliance(table, self._bands), **verdict_columns("compliance", violations)}
        return dict(table.items()) | verdict

    def counts(self) -> dict[str, int]:
        year, verdicts = self._year, self.of_nodes["compliance"][self._is_point]
        low, high, marginal = self._violations.counts(self._is_point)
        counts = {
            "consumer_point_count": len(verdicts),
            "over_drp_count": (verdicts == "over_drp").sum(),
            "over_drc_count": (verdicts == "over_drc").sum(),
            "undervoltage_point_count": low,
            "overvoltage_point_count": high,
            "marginal_point_count": marginal,
        }
        if (ratio := tap_ratio(self._feeder)) is not None:
            hours = year.hours["head_kw"].to_numpy(), year.hours["days"].to_numpy()
            is_over = over_limits_in_year(year.by_phase, self._limits, ratio, *hours, self._bands)
            counts["declared_tap_point_count"] = is_over[self._is_point].sum()
        return counts

    def of_transformers(self) -> dict[str, Any]:
        """Each shows all the consumer points of its LV circuit together."""
        feeder = self._feeder
        together = self._violations.gathered(
            np.where(self._is_point, feeder.circuit, -1), nodes_of(feeder.transformers)
        )
        return self._columns(self._year.transformers, together)

    def of_consumers(self) -> dict[str, Any]:
        """Each is judged on its own phases."""
        consumers = consumers_of(self._feeder)
        own = {name: consumers.on_own_phases(values) for name, values in self._year.by_phase.items()}
        limits, base_v = self._limits[consumers.node], np.abs(self._feeder.nominal_v)[consumers.node]
        excess_pu = np.hstack([limits[..., 1] - own["v_min_pu"], own["v_max_pu"] - limits[..., 2]])
        worst = np.nan_to_num(excess_pu, nan=-np.inf).round(9).argmax(axis=1)
        worst_at = np.hstack([own["v_min_at"], own["v_max_at"]])[np.arange(len(worst)), worst]
        violations = year_violations(own, limits, self._margin_pu[consumers.node], self._bands)
        return {
            "year_v_min_v": np.fmin.reduce(own["v_min_pu"] * base_v, axis=1),
            "year_v_max_v": _highest(own["v_max_pu"] * base_v),
            "worst_month": worst_at // (YEAR_HOURS // 12) + 1,
            **self._columns({name: _highest(own[name]) for name in ("drp_pct", "drc_pct")}, violations),
        }


def _highest(by_phase: FloatArray) -> FloatArray:
    return np.fmax.reduce(by_phase, axis=1)
