"""When a loading or a voltage is past its limit, and by how much. Every list, count and map asks here."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from analysis.voltage_bands import VoltageSettings, band_of, limits_at
from network.arrays import BoolArray, FloatArray, IntArray
from network.feeder import Feeder
from network.regulators import MAX_TAP, STEP_PU

GRAVE_LOADING_PCT = 120
TRUNK_WARNING_PCT = 80
LEADING_KVAR = -1e-3  # the feeder head leads below this: rounding alone must not count
TOO_LONG_LEADING_H = 876  # a tenth of the year
_SIDES = np.array([None, "low", "high", "both"], dtype=object)


def is_overloaded(loading_pct: Any) -> Any:
    return loading_pct > 100


def beyond_band_pu(
    v_min_pu: FloatArray,
    v_max_pu: FloatArray,
    base_v: FloatArray,
    is_mv: BoolArray,
    is_critical: BoolArray,
    bands: VoltageSettings,
) -> tuple[FloatArray, FloatArray]:
    """How far below and above the adequate band each bus goes; 0 on a side that does not give its class."""
    critical_below, low, high, critical_above = limits_at(base_v, is_mv, bands).T
    is_low = v_min_pu < np.where(is_critical, critical_below, low)
    is_high = v_max_pu > np.where(is_critical, critical_above, high)
    return np.where(is_low, low - v_min_pu, 0), np.where(is_high, v_max_pu - high, 0)


@dataclass(frozen=True, eq=False)
class Violations:
    """By row. A row may be out on both sides."""

    is_low: BoolArray
    is_high: BoolArray
    is_firm: BoolArray  # it stands wherever the regulator rests in its dead band

    @property
    def side(self) -> np.ndarray:
        """`low`, `high`, `both`, or None where there is no violation."""
        return _SIDES[self.is_low + 2 * self.is_high]

    @property
    def is_marginal(self) -> BoolArray:
        return (self.is_low | self.is_high) & ~self.is_firm

    def counts(self, among: BoolArray | bool = True) -> tuple[int, ...]:
        """Low, high and marginal."""
        return tuple(int((flags & among).sum()) for flags in (self.is_low, self.is_high, self.is_marginal))

    def gathered(self, group: IntArray, groups: IntArray) -> Violations:
        """For each of `groups`, the rows of that `group` taken together. -1 is no group."""
        flags = (self.is_low, self.is_high, self.is_firm)
        return Violations(*(np.isin(groups, group[each & (group >= 0)]) for each in flags))


def uncertainty_pu(feeder: Feeder, lowest_tap: FloatArray, highest_tap: FloatArray) -> FloatArray:
    """(nodes, 4): how much each limit may be passed only because the model chose one tap and not another.

    A real regulator rests anywhere in its dead band, and the model's is up to half a step from the target.
    The taps are those reached by each bank: one at its last tap can give no more on that side.
    """
    is_regulated = np.zeros(feeder.node_count, dtype=bool)
    margin_pu = np.zeros((feeder.node_count + 1, 4))  # the last place serves nodes before any regulator
    for row, (node, design) in enumerate(
        zip(feeder.regulators["node"], feeder.regulators["design"], strict=True)
    ):
        if node >= 0 and design.taps is None:
            is_regulated[node] = True
            can_rise, can_fall = highest_tap[row] < MAX_TAP, lowest_tap[row] > -MAX_TAP
            margin_pu[node] = (design.band_pu + STEP_PU) / 2 * np.repeat([-int(can_rise), int(can_fall)], 2)
    return margin_pu[feeder.tree.nearest_marked(is_regulated)]


def hour_violations(v_pu: FloatArray, limits: FloatArray, margin_pu: FloatArray) -> Violations:
    """`v_pu` is (rows, 3), `limits` (rows, 3, 4) and `margin_pu` (rows, 4)."""
    is_firm = band_of(v_pu, limits + margin_pu[:, None]).any(axis=1)
    low, high = (v_pu < limits[..., 1]).any(axis=1), (v_pu > limits[..., 2]).any(axis=1)
    return Violations(*np.array([low, high, is_firm]))


def year_violations(
    year: Mapping[str, FloatArray], limits: FloatArray, margin_pu: FloatArray, bands: VoltageSettings
) -> Violations:
    """Of DRP or DRC. `year` is as YearResult.by_phase; a phase with no extremes has collapsed.

    The time beyond a limit is known at PRODIST's limits, and is none at the year's extreme. It is taken as
    linear in between, which overstates a thinning tail, and so errs towards calling a violation firm.
    """
    drp_pct, drc_pct = year["drp_pct"], year["drc_pct"]
    over_drp, over_drc = drp_pct > bands.drp_limit_pct, drc_pct > bands.drc_limit_pct
    is_firm, sides = (over_drc & np.isnan(year["v_min_pu"])), []
    for sign, extreme, adequate, critical in ((-1, "v_min_pu", 1, 0), (1, "v_max_pu", 2, 3)):
        # As distances past the adequate limit.
        peak, edge = (sign * (pu - limits[..., adequate]) for pu in (year[extreme], limits[..., critical]))
        margin = sign * margin_pu[:, None, adequate]
        outside_pct, critical_pct = (
            _time_past(distance, peak, edge, drp_pct, drc_pct) for distance in (margin, edge + margin)
        )
        is_firm |= (outside_pct - critical_pct > bands.drp_limit_pct) | (critical_pct > bands.drc_limit_pct)
        sides.append((over_drp & (peak > 0)) | (over_drc & ~(peak <= edge)))
    sides[1] &= ~np.isnan(year["v_max_pu"])
    low, high = (side.any(axis=1) for side in sides)
    return Violations(*np.array([low, high, (low | high) & is_firm.any(axis=1)]))


def _time_past(
    distance: FloatArray, peak: FloatArray, edge: FloatArray, drp_pct: FloatArray, drc_pct: FloatArray
) -> FloatArray:
    """The share of the year beyond this distance; the critical band begins at `edge`."""
    with np.errstate(invalid="ignore", divide="ignore"):
        precarious = np.nan_to_num(1 - distance / np.minimum(edge, peak)).clip(0, 1)
        critical = np.where(peak > edge, (peak - distance) / (peak - edge), 0).clip(0, 1)
    return np.where(distance < peak, drp_pct * precarious + drc_pct * critical, 0)
