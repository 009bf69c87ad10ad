"""The 864 load flows of the regulatory year (Souza 2021, chapter 4).

energy = Σ over month, day type and hour of power × the days of that type in that month
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from analysis.flow import FlowSettings, Meters, Solution, Solver, compiled
from analysis.flow.meters import SEGMENTS, highest_pct
from analysis.flow.snapshot import collapse_error, element_table, transformer_finding
from analysis.voltage_bands import VoltageSettings, limits_pu
from analysis.year.accounting import at_the_meters, behind_meters
from analysis.year.tally import Account, Extreme, Tally
from network.arrays import BoolArray, FloatArray, IntArray
from network.calendar import DAY_TYPES, YEAR_HOURS, YEAR_SHAPE, Hour, hour_weights_h
from network.common.findings import Finding, Rule
from network.common.options import SettingsGroup, setting
from network.common.text import Text
from network.feeder import Feeder, nodes_of
from network.regulators import MAX_TAP

LV_COLLAPSE_IN_YEAR = Rule(
    "lv_collapse_in_year",
    "error",
    Text(
        "The LV circuit of transformer {cod_id} collapses in {hours:,.0f} h of the year. It has no yearly "
        "results, and its load ({mwh:,.1f} MWh) and generation ({generation_mwh:,.1f} MWh) in those hours "
        "are left out of the totals."
    ),
)

POWERS = ("head", "load", "generation", "collapsed_load", "loss", *(f"loss_{each}" for each in SEGMENTS))


@dataclass(frozen=True)
class YearSettings(SettingsGroup):
    group = "year"

    tolerance_pu: float = setting(
        1e-6,
        "Convergence tolerance for the year's 864 hours: the largest change of a voltage in the last "
        "iteration.",
        minimum=1e-11,
        maximum=1e-3,
    )


@dataclass(frozen=True, eq=False)
class YearResult:
    """Element tables are by row of the Feeder's; `_at` columns are places among the 864 hours.

    Whatever collapses in any hour is NaN, but for its time in the bands, where collapse counts as critical.
    """

    hours: pd.DataFrame  # month, day_type, hour, days, POWERS in kW, head_kvar, v_min/v_max/v_min_mv_pu
    months: pd.DataFrame  # month, POWERS in MWh with each loss counted once, behind_meter_mwh
    taps: FloatArray  # (regulator units, 864)
    nodes: pd.DataFrame  # v_min_pu, v_min_at, v_max_pu, v_max_at, drp_pct, drc_pct, collapsed_h, consumers
    by_phase: dict[str, FloatArray]  # (nodes, 3): the voltage columns of `nodes`, for each phase
    peak_current_a: FloatArray  # by node, in its branch
    lines: pd.DataFrame  # peak_a, peak_at, loading_pct, overloaded_h, loss_kwh, reverse_h
    transformers: pd.DataFrame  # the same with peak_kva, primary_a, and its worst consumer's drp_pct, drc_pct
    regulators: pd.DataFrame  # as lines, with tap_min, tap_max and at_limit_h
    switches: pd.DataFrame  # peak_a, peak_at, reverse_h
    sweeps: int
    kernel: str  # numba or numpy
    kernel_obstacle: Text | None  # why numba did not run, where it would have been faster
    findings: tuple[Finding, ...]


def solve_year(solver: Solver, taps: ArrayLike | None = None) -> Iterator[Solution]:
    """The year in blocks of one hour of the day in all 12 months, each started from the hour before."""
    by_month = np.arange(YEAR_HOURS).reshape(YEAR_SHAPE)
    last_v = last_taps = None
    for day_type in range(len(DAY_TYPES)):
        for hour in range(24):
            solution = solver.solve(
                by_month[:, day_type, hour], taps=taps, start=last_v, start_taps=last_taps
            )
            last_v, last_taps = solution.port_v_pu, solution.taps
            yield solution
            del solution  # the next block then works in the same memory, which the processor has cached


def run_year(
    feeder: Feeder,
    settings: YearSettings | None = None,
    flow: FlowSettings | None = None,
    bands: VoltageSettings | None = None,
    taps: ArrayLike | None = None,
    *,
    solver: Solver | None = None,
    watch: Callable[[Solution], None] = lambda _: None,  # sees each block of hours
) -> YearResult:
    """`taps` holds each regulator unit all year. Raises FeederError if the whole feeder ever collapses."""
    tolerance_pu = (settings or YearSettings()).tolerance_pu
    solver = (solver or Solver(feeder, flow)).at_tolerance(tolerance_pu)
    meters = Meters(solver)
    tally_class, obstacle = _tally_class(solver)
    tally = tally_class(solver, meters, limits_pu(feeder, bands or VoltageSettings()))
    weight_h = hour_weights_h(feeder.demand.year)
    series: dict[str, FloatArray] = {}
    year_taps = np.zeros((len(feeder.branches.units), YEAR_HOURS))
    collapsed = np.zeros((len(solver.circuits), YEAR_HOURS), dtype=bool)
    sweeps, behind, behind_mwh = 0, behind_meters(feeder), np.zeros(12)
    for solution in solve_year(solver, taps):
        at = solution.positions
        if not solution.solved.all():
            raise collapse_error(feeder, Hour.at(at[~solution.solved][0]))
        watch(solution)
        block = {
            "head_kw": solution.head_kva.real,
            "head_kvar": solution.head_kva.imag,
            "load_kw": solution.load_kw,
            "generation_kw": solution.generation_kw,
            **tally.add(solution, weight_h[at]),
        }
        for name, values in block.items():
            series.setdefault(name, np.zeros(YEAR_HOURS))[at] = values
        year_taps[:, at], collapsed[:, at] = solution.taps, solution.collapsed
        behind_mwh += _loss_kw(meters, solution, behind) * weight_h[at] / 1e3
        sweeps += solution.sweeps
        del solution  # as in solve_year

    series["loss_kw"] = np.sum([series[f"loss_{name}_kw"] for name in SEGMENTS], axis=0)
    series["collapsed_load_kw"], findings = _collapsed_load(feeder, solver.circuits, collapsed, weight_h)
    month, day_type, hour = np.unravel_index(np.arange(YEAR_HOURS), YEAR_SHAPE)
    when = {"month": month + 1, "day_type": np.array(DAY_TYPES)[day_type], "hour": hour, "days": weight_h}
    months = {f"{name}_mwh": np.bincount(month, series[f"{name}_kw"] * weight_h) / 1e3 for name in POWERS}
    by_phase = _by_phase(solver, tally, weight_h.sum())
    nodes = _node_table(feeder, solver, tally, by_phase)
    amperes = tally.current_va.divided_by(meters.conductor_base_v)
    peak_a, _ = amperes.among(solver.terminals.index)
    return YearResult(
        hours=pd.DataFrame(when | series),
        months=at_the_meters(pd.DataFrame({"month": np.arange(1, 13), **months}), behind_mwh, feeder),
        taps=year_taps,
        nodes=nodes,
        by_phase=by_phase,
        kernel="numpy" if tally_class is Tally else "numba",
        kernel_obstacle=obstacle,
        peak_current_a=np.where(tally.collapsed_h > 0, np.nan, peak_a),
        sweeps=sweeps,
        findings=findings,
        **_element_tables(feeder, meters, tally, amperes, nodes, year_taps, weight_h),
    )


def _loss_kw(meters: Meters, solution: Solution, transformers: BoolArray) -> FloatArray:
    v = solution.v_pu[meters.windings[transformers]] * meters.winding_base_v[transformers, :, None]
    return (v.conj() * (meters.admittance_s[transformers] @ v)).real.sum(axis=(0, 1)) / 1e3


def _tally_class(solver: Solver) -> tuple[type[Tally], Text | None]:
    """And why it is not the compiled one, if that was wanted."""
    kernel, obstacle = solver.kernel()
    if kernel == "numpy" or (obstacle := compiled.load("analysis.year.compiled_tally")) is not None:
        return Tally, obstacle
    from analysis.year.compiled_tally import CompiledTally

    return CompiledTally, None


def _collapsed_load(
    feeder: Feeder, circuits: IntArray, collapsed: BoolArray, weight_h: FloatArray
) -> tuple[FloatArray, tuple[Finding, ...]]:
    node = nodes_of(feeder.demand.table)
    circuit, is_generator = np.where(node >= 0, feeder.circuit[node], -1), feeder.demand.is_generator
    total_kw, findings = np.zeros(YEAR_HOURS), []
    for place in np.flatnonzero(collapsed.any(axis=1)):
        lost_kw, lost_generation_kw = (
            feeder.demand.total_kw(rows & (circuit == circuits[place])) * collapsed[place]
            for rows in (~is_generator, is_generator)
        )
        total_kw += lost_kw
        extent = {
            "hours": collapsed[place] @ weight_h,
            "mwh": lost_kw @ weight_h / 1e3,
            "generation_mwh": lost_generation_kw @ weight_h / 1e3,
        }
        findings.append(transformer_finding(LV_COLLAPSE_IN_YEAR, feeder, circuits[place], **extent))
    return total_kw, tuple(findings)


def _by_phase(solver: Solver, tally: Tally, year_h: float) -> dict[str, FloatArray]:
    terminals = solver.terminals
    sound = np.where(tally.collapsed_h[terminals.node] > 0, np.nan, 1.0)
    by_terminal = {
        "v_min_pu": tally.v_min.value * sound,
        "v_min_at": tally.v_min.position * sound,
        "v_max_pu": tally.v_max.value * sound,
        "v_max_at": tally.v_max.position * sound,
        "drp_pct": 100 * (tally.outside_adequate_h - tally.critical_h) / year_h,
        "drc_pct": 100 * tally.critical_h / year_h,
    }
    return {name: terminals.by_node(values) for name, values in by_terminal.items()}


def _node_table(
    feeder: Feeder, solver: Solver, tally: Tally, by_phase: dict[str, FloatArray]
) -> pd.DataFrame:
    index = solver.terminals.index
    extremes = dict(zip(("v_min_pu", "v_min_at"), tally.v_min.among(index), strict=True))
    extremes |= dict(zip(("v_max_pu", "v_max_at"), tally.v_max.among(index), strict=True))
    return pd.DataFrame(
        {
            **{name: np.where(tally.collapsed_h > 0, np.nan, values) for name, values in extremes.items()},
            # PRODIST counts each phase apart and takes the worst.
            **{name: np.fmax.reduce(by_phase[name], axis=1) for name in ("drp_pct", "drc_pct")},
            "collapsed_h": tally.collapsed_h,
            "consumers": feeder.load_count("consumer", "rating"),
        }
    )


def _element_tables(
    feeder: Feeder,
    meters: Meters,
    tally: Tally,
    amperes: Extreme,
    nodes: pd.DataFrame,
    taps: FloatArray,
    weight_h: FloatArray,
) -> dict[str, pd.DataFrame]:
    unsolved = tally.collapsed_h > 0

    def totals(account: Account, loading_pct: FloatArray) -> dict[str, FloatArray]:
        return {
            "loading_pct": loading_pct,
            "overloaded_h": np.where(np.isnan(loading_pct), np.nan, account.overloaded_h),
            "loss_kwh": account.loss_kwh,
            "reverse_h": account.reverse_h,
        }

    def by_current(account: Account, conductors: IntArray, rating_a: FloatArray) -> dict[str, np.ndarray]:
        peak_a, peak_at = amperes.among(conductors)
        return {
            "peak_a": peak_a,
            "peak_at": peak_at,
            **totals(account, highest_pct(amperes.value, conductors, rating_a)),
        }

    kva = tally.transformer_kva
    transformers = element_table(
        feeder.transformers,
        unsolved,
        peak_kva=kva.value,
        primary_a=tally.transformer_primary_a,
        peak_at=kva.position.astype(float),
        **totals(tally.transformers, 100 * kva.value / meters.rating_kva),
    )
    served = nodes[(nodes["consumers"] > 0) & (feeder.circuit >= 0)]
    worst = served[["drp_pct", "drc_pct"]].groupby(feeder.circuit[served.index]).max()
    transformers[["drp_pct", "drc_pct"]] = worst.reindex(nodes_of(feeder.transformers)).to_numpy()

    bank_taps = np.full((len(feeder.regulators), 3, YEAR_HOURS), np.nan)
    bank_taps[feeder.branches.units.row, feeder.branches.units.phase] = taps
    switch_a, switch_at = amperes.among(meters.switch_terminals)
    return {
        "lines": element_table(
            feeder.lines,
            unsolved,
            **by_current(tally.lines, meters.line_conductors, meters.ampacity_a[:, None]),
        ),
        "transformers": transformers,
        "regulators": element_table(
            feeder.regulators,
            unsolved,
            **by_current(tally.regulators, meters.regulator_terminals, meters.regulator_rating_a),
            tap_min=np.fmin.reduce(bank_taps, axis=(1, 2)),
            tap_max=np.fmax.reduce(bank_taps, axis=(1, 2)),
            at_limit_h=(np.abs(bank_taps) == MAX_TAP).any(axis=1) @ weight_h,
        ),
        "switches": element_table(
            feeder.switches,
            unsolved,
            peak_a=switch_a,
            peak_at=switch_at.astype(float),
            reverse_h=tally.switches.reverse_h,
        ),
    }
