"""What is past its limit today, and the year in which growth takes the rest past theirs.

A whole grown year would double the study, so a few telling hours are solved, today and every five years:

    loading(t) = the year's peak × the growth of the peak among those hours
    voltage(t) = today's in each hour + its change, fitted in those hours to the feeder's load and generation

Years in between are interpolated.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from analysis.flow import Meters, Solution, Solver
from analysis.flow.compiled import HOURS
from analysis.limits import is_overloaded
from analysis.owners_load import with_owners_load
from analysis.voltage_bands import VoltageSettings, limits_pu
from analysis.year import YearResult
from network.arrays import BoolArray, FloatArray, IntArray
from network.calendar import YEAR_HOURS, hour_weights_h
from network.feeder import Feeder, nodes_of
from network.growth import GrowthSettings

ELEMENTS = ("lines", "transformers", "regulators")
_SAMPLED = 2 * HOURS
_COLLAPSED_PU = 0.5
_STRIDE_YEARS = 5
_TOLERANCE_PU = 1e-4


def violations(feeder: Feeder, year: YearResult, bands: VoltageSettings) -> dict[str, BoolArray]:
    """By row of `nodes`, the consumer points over DRP or DRC; of ELEMENTS, the distributor's overloads."""
    overloads = {name: is_overloaded(pct) for name, pct in _own_loading_pct(feeder, year).items()}
    return {"nodes": _is_poor(year.nodes, bands), **overloads}


def violation_count(feeder: Feeder, year: YearResult, bands: VoltageSettings) -> int:
    return sum(int(each.sum()) for each in violations(feeder, year, bands).values())


def _is_poor(nodes: pd.DataFrame, bands: VoltageSettings) -> BoolArray:
    is_over = (nodes["drp_pct"] > bands.drp_limit_pct) | (nodes["drc_pct"] > bands.drc_limit_pct)
    return (is_over & (nodes["consumers"] > 0)).to_numpy()


def _own_loading_pct(feeder: Feeder, year: YearResult) -> dict[str, FloatArray]:
    tables = year.lines, with_owners_load(feeder, year.transformers), year.regulators
    return {
        name: np.where(getattr(feeder, name).get("own", True), table["loading_pct"], np.nan)
        for name, table in zip(ELEMENTS, tables, strict=True)
    }


@dataclass(frozen=True, eq=False)
class _Sample:
    """(rows, hours), and NaN where there is a collapse."""

    v_pu: FloatArray
    carried: dict[str, FloatArray]  # by ELEMENTS, each in a unit of its own
    solutions: list[Solution]


class RunOut:
    """Give `watch` to `run_year`, and its result to `years`."""

    def __init__(self, solver: Solver, bands: VoltageSettings) -> None:
        self._solver, self._bands, self._feeder = solver.at_tolerance(_TOLERANCE_PU), bands, solver.feeder
        terminals = solver.terminals
        self._served = np.flatnonzero(self._feeder.load_count("consumer", "rating")[terminals.node])
        self._node = terminals.node[self._served]
        self._v_pu = np.empty((YEAR_HOURS, len(self._served)), dtype=np.float32)

    def watch(self, solution: Solution) -> None:
        self._v_pu[solution.positions] = self._solver.terminals.service_pu(solution.v_pu, self._served).T

    def years(self, year: YearResult, rates: GrowthSettings, horizon: int) -> dict[str, FloatArray]:
        """As `violations`: the first whole year past the limit, from the filed one; NaN if none is."""
        feeder, loading_pct = self._feeder, _own_loading_pct(self._feeder, year)
        today = {name: is_overloaded(pct) for name, pct in loading_pct.items()}
        today["nodes"] = _is_poor(year.nodes, self._bands)
        found = {name: np.where(is_past, 0.0, np.nan) for name, is_past in today.items()}
        if horizon:
            knots = np.append(np.arange(0, horizon, _STRIDE_YEARS), horizon)
            meters, hours = Meters(self._solver), _telling_hours(year)
            samples = [self._sample(meters, hours, self._solver, None)]
            for ahead in knots[1:]:
                grown = self._solver.scaled(rates.factors(feeder.demand, ahead)[:, None])
                samples.append(self._sample(meters, hours, grown, samples[-1]))
            usual = np.log1p(rates.load_pct_year / 100) * knots
            with np.errstate(divide="ignore", invalid="ignore"):
                for name, pct in loading_pct.items():
                    rise = np.array([_rise(samples[0].carried[name], each.carried[name]) for each in samples])
                    rise = np.where(np.isfinite(rise), rise, usual[:, None])
                    if name == "transformers" and "owner_share" in feeder.transformers:  # not in the flow
                        rise[:, feeder.transformers["owner_share"] > 0] = usual[:, None]
                    found[name] = np.fmin(found[name], _first_year(knots, np.log(pct / 100) + rise))
                np.fmin.at(found["nodes"], self._node, self._voltage_years(year, hours, knots, samples))
        return {name: feeder.years_ahead + each for name, each in found.items()}

    def _sample(self, meters: Meters, hours: IntArray, solver: Solver, last: _Sample | None) -> _Sample:
        blocks, solutions = [], []
        for position, at in enumerate(hours.reshape(-1, HOURS)):
            if last:
                like = last.solutions[position]
                solution = solver.solve(at, start=like.port_v_pu, start_taps=like.taps)
            else:
                solution = solver.solve(at)
            current_va = np.abs(solution.currents.rows_va).take(solution.currents.row, axis=0)
            current_va = np.vstack([current_va, np.abs(meters.twin_currents(solution)), np.zeros(HOURS)])
            winding_v = meters.transformer_v(solution)
            block = [
                solver.terminals.service_pu(solution.v_pu, self._served),
                current_va[meters.line_conductors.T].max(axis=0),  # -1 is no conductor, and reads 0
                np.abs((winding_v[:, 3:] * (meters.admittance_s[:, 3:] @ winding_v).conj()).sum(axis=1)),
                current_va[meters.regulator_terminals.T].max(axis=0),
            ]
            if solution.collapsed.any() or not solution.solved.all():
                nodes = self._node, *(nodes_of(getattr(self._feeder, name)) for name in ELEMENTS)
                is_lost = meters.collapsed_nodes(solution)
                block = [np.where(is_lost[at], np.nan, each) for each, at in zip(block, nodes, strict=True)]
            blocks.append(block)
            solutions.append(solution)
        v_pu, *whole = map(np.hstack, zip(*blocks, strict=True))
        return _Sample(v_pu, dict(zip(ELEMENTS, whole, strict=True)), solutions)

    def _voltage_years(
        self, year: YearResult, hours: IntArray, knots: IntArray, samples: list[_Sample]
    ) -> FloatArray:
        """By served terminal. Only those that are sound today and may leave their band are followed."""
        phase, today, bands = self._solver.terminals.phase[self._served], samples[0].v_pu, self._bands
        limits = limits_pu(self._feeder, bands)[self._node, phase].astype(np.float32)
        # A circuit that growth brings to collapse is far past its limit.
        change = np.array([np.nan_to_num(each.v_pu, nan=_COLLAPSED_PU) - today for each in samples])
        lowest, highest = (year.by_phase[name][self._node, phase] for name in ("v_min_pu", "v_max_pu"))
        may_leave = lowest + change.min(axis=(0, 2)) < limits[:, 1]
        may_leave |= highest + change.max(axis=(0, 2)) > limits[:, 2]
        rows = np.flatnonzero(may_leave & ~_is_poor(year.nodes, bands)[self._node])

        v_pu, limits = self._v_pu.take(rows, axis=1), limits[rows]
        drivers = np.column_stack([np.ones(YEAR_HOURS), year.hours[["load_kw", "generation_kw"]]])
        spread = drivers @ np.linalg.pinv(drivers[hours])  # from the sampled hours to all
        moved = spread.astype(np.float32) @ change[:, rows].swapaxes(1, 2).astype(np.float32)
        weight_h = hour_weights_h(self._feeder.demand.year)
        share_pct, years = (100 * weight_h / weight_h.sum()).astype(np.float32), np.full(len(phase), np.nan)
        for ahead, weights in list(enumerate(_interpolation(knots).astype(np.float32), start=1))[::-1]:
            then = v_pu + np.tensordot(weights, moved, 1)
            outside_pct, drc_pct = (
                share_pct @ ((then < limits[:, low]) | (then > limits[:, high]))
                for low, high in ((1, 2), (0, 3))
            )
            years[rows[(outside_pct - drc_pct > bands.drp_limit_pct) | (drc_pct > bands.drc_limit_pct)]] = (
                ahead
            )
        return years


def _telling_hours(year: YearResult) -> IntArray:
    """Those in which most of the strained elements and consumers are at their worst."""
    served = year.nodes[year.nodes["consumers"] > 0]

    def commonest(table: pd.DataFrame, strain: pd.Series, column: str, share: float) -> IntArray:
        at = table[column].to_numpy()[strain.round(6) >= strain.round(6).quantile(1 - share)]
        hours, counts = np.unique(at[at >= 0].astype(np.int64), return_counts=True)
        return hours[np.argsort(-counts, kind="stable")]

    by_load = np.argsort(-year.hours["head_kw"].to_numpy().round(3), kind="stable")
    wishes = [
        *(commonest(each, each["loading_pct"], "peak_at", 0.2) for each in (year.lines, year.transformers)),
        commonest(year.regulators, year.regulators["loading_pct"], "peak_at", 1),
        commonest(served, -served["v_min_pu"], "v_min_at", 0.5),
        commonest(served, served["v_max_pu"], "v_max_at", 0.5),
        by_load[-2:],
        by_load[::8],
    ]
    turn = np.concatenate([np.arange(len(each)) for each in wishes])
    return pd.unique(np.concatenate(wishes)[np.argsort(turn, kind="stable")])[:_SAMPLED]


def _rise(today: FloatArray, then: FloatArray) -> FloatArray:
    """The logarithm of each row's growth at its peak, in the hours that both have solved."""
    return np.log(np.fmax.reduce(then, axis=1) / np.fmax.reduce(today + 0 * then, axis=1))


def _interpolation(knots: IntArray) -> FloatArray:
    """(years after today, knots): the weight of each knot."""
    return np.array([np.interp(np.arange(1, knots[-1] + 1), knots, each) for each in np.eye(len(knots))]).T


def _first_year(knots: IntArray, excess: FloatArray) -> FloatArray:
    """`excess` is (knots, rows). The first year after today in which it is positive."""
    is_past = _interpolation(knots) @ excess > 0
    return np.where(is_past.any(axis=0), is_past.argmax(axis=0) + 1.0, np.nan)
