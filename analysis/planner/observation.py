"""What a whole year of the full model says, laid out on the nodes of the network that is planned.

A terminal's margin is how far its voltage may fall, or rise, in every hour before DRP or DRC is passed.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from analysis.flow import Solution, Solver
from analysis.limits import is_overloaded, uncertainty_pu, year_violations
from analysis.owners_load import with_owners_load
from analysis.voltage_bands import VoltageSettings, limits_pu
from analysis.works.check import NO_WORSE_PCT, NO_WORSE_PU, Check
from analysis.year import YearResult, YearSettings, run_year
from analysis.year.accounting import by_declared_heading
from network.arrays import BoolArray, FloatArray, IntArray
from network.calendar import YEAR_HOURS, hour_weights_h
from network.feeder import Feeder, is_own, nodes_of

RATED = ("lines", "transformers", "regulators")
LOW, HIGH = range(2)

_HOUR_BITS = 10  # a voltage and its hour are sorted as one integer
_STEPS_A_PU = 2.0**21
_JUST_OUT_PU = 5e-4
_PRECARIOUS_FACTOR, _CRITICAL_FACTOR_LV, _CRITICAL_FACTOR_MV = 3, 7, 5  # PRODIST Module 8, item 29


@dataclass(frozen=True, eq=False)
class Observation:
    """Arrays are by node. Hours from 864 on are those of the horizon, where two years are taken together."""

    margin_pu: FloatArray  # (nodes, 3, 2): infinite where no consumer is, NaN where the circuit collapses
    hour: IntArray  # (nodes, 3, 2): in which that margin is reached
    extreme_pu: FloatArray  # (nodes, 2)
    is_poor: BoolArray  # a consumer point over DRP or DRC
    loading: FloatArray  # of the distributor's element into the node; 1 is its rating
    peak_hour: IntArray
    overloads: IntArray  # elements
    others_loading: FloatArray  # of equipment that is not the distributor's
    compensation: FloatArray  # as a share of the use-of-system charge
    count: int  # all violations, those of new elements too
    loss_mwh: float

    @property
    def violations(self) -> IntArray:
        return self.is_poor + self.overloads

    def with_horizon(self, then: Observation) -> Observation:
        """The worse of the two."""
        is_later = ~(self.margin_pu < then.margin_pu) & ~np.isnan(self.margin_pu)
        peaks_later = ~(self.loading > then.loading)
        return replace(
            then,
            margin_pu=np.where(is_later, then.margin_pu, self.margin_pu),
            hour=np.where(is_later, then.hour + YEAR_HOURS, self.hour),
            extreme_pu=np.where(
                (self.extreme_pu < then.extreme_pu) ^ [0, 1], self.extreme_pu, then.extreme_pu
            ),
            is_poor=self.is_poor | then.is_poor,
            loading=np.where(peaks_later, then.loading, self.loading),
            peak_hour=np.where(peaks_later, then.peak_hour + YEAR_HOURS, self.peak_hour),
            overloads=np.maximum(self.overloads, then.overloads),
            compensation=(self.compensation + then.compensation) / 2,
        )

    def with_today(self, today: Observation, then: Observation) -> Observation:
        """This horizon and its today, which is taken to differ from it as `today` does from `then`."""
        if then is self:
            return today.with_horizon(self)
        with np.errstate(invalid="ignore"):
            gap_pu = today.margin_pu.min(axis=1) - then.margin_pu.min(axis=1)
        margin_pu = self.margin_pu + np.where(np.isfinite(gap_pu), gap_pu, 0.0)[:, None].clip(max=0) * [0, 1]
        is_poor = self.is_poor | (margin_pu < 0).any(axis=(1, 2))
        return replace(self, margin_pu=margin_pu, is_poor=is_poor).with_horizon(self)

    def beyond(self, before: Observation) -> Observation:
        """With what was already past a limit excused, as long as it gets no worse."""
        is_excused = before.is_poor[:, None, None] & (before.margin_pu < 0)
        margin_pu = self.margin_pu + np.where(is_excused, NO_WORSE_PU - before.margin_pu, 0)
        loading = self.loading / np.where(before.loading > 1, before.loading + NO_WORSE_PCT / 100, 1)
        is_poor = self.is_poor & (~before.is_poor | (margin_pu < 0).any(axis=(1, 2)))
        overloads = self.overloads * (loading > 1)
        count = self.count - self.violations.sum() + is_poor.sum() + overloads.sum()
        return replace(
            self, margin_pu=margin_pu, loading=loading, is_poor=is_poor, overloads=overloads, count=int(count)
        )


def observe(network: Feeder, ground: Feeder, check: Check) -> Observation:
    """`network` is `ground` with other edits or growth. Raises FeederError if it collapses as a whole."""
    solver, bands = Solver(network, check.flow), check.bands
    terminals, is_point = solver.terminals, network.load_count("consumer", "rating") > 0
    watched = np.flatnonzero(is_point[terminals.node])
    keys = np.empty((YEAR_HOURS, len(watched)), dtype=np.uint32)

    def watch(solution: Solution) -> None:
        phasors = solution.v_pu
        v_pu = terminals.service_pu(phasors)[watched] if len(terminals.shifted) else np.abs(phasors[watched])
        steps = (np.fmin(v_pu, 1.99) * _STEPS_A_PU).astype(np.uint32) << _HOUR_BITS
        keys[solution.positions] = (steps | solution.positions.astype(np.uint32)).T

    year = run_year(network, YearSettings(check.tolerance_pu), bands=bands, solver=solver, watch=watch)
    at = terminals.node[watched], terminals.phase[watched]
    margin_pu = np.full((network.node_count + 1, 3, 2), np.inf)  # the last place serves what it lacks
    hour = np.zeros(margin_pu.shape, dtype=np.int64)
    all_limits = limits_pu(network, bands)
    limits = all_limits[at]
    own_pu, hour[at] = _margins(keys, limits, hour_weights_h(network.demand.year), bands)

    # The year's own verdict decides the sign: time on both sides of the band adds up.
    drp_pct, drc_pct = (year.by_phase[name] for name in ("drp_pct", "drc_pct"))
    is_out = (drp_pct > bands.drp_limit_pct) | (drc_pct > bands.drc_limit_pct)
    extremes = np.column_stack([year.by_phase[name][at] for name in ("v_min_pu", "v_max_pu")])
    leaves = ((extremes - limits[:, 1:3]) * [1, -1] < 0) & (own_pu >= 0).all(axis=1, keepdims=True)
    own_pu = np.where(is_out[at][:, None], np.where(leaves, -_JUST_OUT_PU, own_pu), own_pu.clip(0))
    margin_pu[at] = np.where(np.isnan(extremes), np.nan, own_pu)

    is_poor = is_out.any(axis=1) & is_point
    excess = (year.nodes[["drp_pct", "drc_pct"]] - [bands.drp_limit_pct, bands.drc_limit_pct]).clip(0) / 100
    factor = np.where(network.is_mv, _CRITICAL_FACTOR_MV, _CRITICAL_FACTOR_LV)
    share = np.nan_to_num(_PRECARIOUS_FACTOR * excess["drp_pct"] + factor * excess["drc_pct"])
    # A point that is out only by where a regulator rests in its dead band is no sure debt.
    doubt_pu = uncertainty_pu(network, *(year.regulators[name].to_numpy() for name in ("tap_min", "tap_max")))
    share = share * year_violations(year.by_phase, all_limits, doubt_pu, bands).is_firm
    node = network.bus_index.get_indexer(ground.bus_index[: ground.node_count])
    node[node >= network.node_count] = -1
    loading, peak_hour, overloads, others, overload_count = _loadings(network, ground, year)
    return Observation(
        margin_pu[node],
        hour[node],
        np.vstack([year.nodes[["v_min_pu", "v_max_pu"]], [np.nan] * 2])[node],
        np.append(is_poor, False)[node],
        loading,
        peak_hour,
        overloads,
        others,
        np.append(share, 0.0)[node],
        count=int(is_poor.sum()) + overload_count,
        loss_mwh=float(by_declared_heading(year.months)["loss_mwh"].sum()),
    )


def _margins(
    keys: np.ndarray, limits: FloatArray, weight_h: FloatArray, bands: VoltageSettings
) -> tuple[FloatArray, IntArray]:
    """(terminals, 2) each."""
    ranked = np.ascontiguousarray(keys.T)
    ranked.sort(axis=1)
    weight_pct, rows = 100 * weight_h / weight_h.sum(), np.arange(len(ranked))
    deepest = int((bands.drp_limit_pct + bands.drc_limit_pct) / weight_pct[weight_pct > 0].min()) + 2
    margin_pu, hour = np.empty((len(rows), 2)), np.empty((len(rows), 2), dtype=np.int64)
    for side, sign, adequate, critical in ((LOW, 1, 1, 0), (HIGH, -1, 2, 3)):
        tail = ranked[:, ::sign][:, :deepest]
        hours, v_pu = tail & (2**_HOUR_BITS - 1), (tail >> _HOUR_BITS) / _STEPS_A_PU
        share_pct = weight_pct[hours].cumsum(axis=1)
        # Critical hours do not count as precarious.
        critical_pct = (share_pct * (sign * (v_pu - limits[:, [critical]]) < 0)).max(axis=1, initial=0)
        allowed_pct = bands.drp_limit_pct + critical_pct.clip(0, bands.drc_limit_pct)
        places = np.column_stack(
            [(share_pct <= each).sum(axis=1) for each in (allowed_pct[:, None], bands.drc_limit_pct)]
        ).clip(0, tail.shape[1] - 1)
        both_pu = sign * (v_pu[rows[:, None], places] - limits[:, [adequate, critical]])
        binding = both_pu.argmin(axis=1)
        margin_pu[:, side], hour[:, side] = both_pu[rows, binding], hours[rows, places[rows, binding]]
    return margin_pu, hour


def _loadings(
    network: Feeder, ground: Feeder, year: YearResult
) -> tuple[FloatArray, IntArray, IntArray, FloatArray, int]:
    size, count = ground.node_count + 1, 0
    loading, others = np.full((2, size), np.nan)
    peak_hour, overloads = np.zeros((2, size), dtype=np.int64)
    for name in RATED:
        table, figures = getattr(network, name), getattr(year, name)
        figures = with_owners_load(network, figures) if name == "transformers" else figures
        pct, own = figures["loading_pct"].to_numpy(), is_own(table)
        node = np.append(nodes_of(getattr(ground, name)), -1)[_rows_in(getattr(ground, name), table)]
        np.fmax.at(loading, node[own], pct[own] / 100)
        np.fmax.at(others, node[~own], pct[~own] / 100)
        np.add.at(overloads, node, is_over := is_overloaded(pct) & own)
        peak_hour[node] = figures["peak_at"].fillna(0).clip(0).to_numpy(dtype=np.int64)
        count += int(is_over.sum())
    return loading[:-1], peak_hour[:-1], overloads[:-1], others[:-1], count


def _rows_in(ground: pd.DataFrame, table: pd.DataFrame) -> IntArray:
    """-1 for a new element. Edits keep the order of rows, unless they remove one."""
    ids = [each["cod_id"].to_numpy(dtype=object) for each in (ground, table)]
    if np.array_equal(ids[0], ids[1][: len(ground)]):
        return np.where((rows := np.arange(len(table))) < len(ground), rows, -1)
    old, new = (pd.MultiIndex.from_arrays([each, pd.Series(each).groupby(each).cumcount()]) for each in ids)
    return old.get_indexer(new)
