"""The search for the banks of least yearly cost (the objective of Görgen 2012).

    cost = price × lost energy + Σ over banks of the yearly payment that repays each

Layouts are searched first on the loss sensitivities, then with the real load flow on a sample of hours.
The best few are confirmed bank by bank over all 864 hours, and every figure reported comes from that.
"""

from __future__ import annotations

import heapq
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace

import numpy as np

from analysis.capacitors.control import Control, yearly_cost
from analysis.capacitors.screen import Candidates, Layout, Screen
from analysis.capacitors.settings import CapacitorSettings
from analysis.capacitors.trials import Baseline, Hours, Outcome, Proposal, Trials, allowance_pu
from analysis.flow import FlowSettings, Solver, peak_hour
from analysis.works.check import Check
from analysis.works.prices import Prices
from network.arrays import FloatArray, IntArray
from network.calendar import YEAR_HOURS, hour_weights_h
from network.edits import apply
from network.feeder import Feeder

_SAMPLE_HOURS = 34
_SCREENED_LAYOUTS = 120
# Runs of the sample: as many as this work in terminals allows. A count, not a time, so that plans repeat.
_TRIAL_WORK, _LEAST_TRIALS, _MOST_TRIALS = 400_000, 20, 200
_MOST_CONFIRMED, _WORTH_A_RUN = 3, 0.01
_SCREEN_ERROR = 0.3  # share of the money at stake by which the screen may misjudge a layout


@dataclass(frozen=True)
class YearFigures:
    loss_mwh: float
    cost: float  # a year: lost energy and new banks
    v_min_pu: float
    v_max_pu: float
    head_kvar: FloatArray = field(compare=False)  # in each of the 864 hours


@dataclass(frozen=True, eq=False)
class Placement:
    banks: tuple[Proposal, ...]  # in the order of installing; empty when no bank pays
    before: YearFigures
    after: YearFigures
    v_before_pu: FloatArray  # each node's lowest phase at the load flow's hour
    v_after_pu: FloatArray
    free_site_count: int  # three-phase MV buses far enough from the existing banks
    barred_by: set[str]  # "voltage", "leading": but for it, some bank would have paid
    prices: Prices  # as they hold for capacitors
    allowance_pu: float  # the most by which a voltage beyond a regulator was let over its limit
    has_collapse: bool  # some LV circuit's load is left out in some hour


def place_capacitors(
    feeder: Feeder,
    settings: CapacitorSettings | None = None,
    check: Check | None = None,
    prices: Prices | None = None,
) -> Placement:
    """Raises FeederError if the whole feeder collapses in any hour."""
    settings, check = settings or CapacitorSettings(), check or Check()
    prices = settings.own_prices(prices or Prices())
    sites, weight_h = Candidates(feeder), hour_weights_h(feeder.demand.year)
    allowed_pu = allowance_pu(feeder, settings, check.bands)
    baseline = Baseline(feeder, check, allowed_pu, sites.node)

    sample, sample_weight_h = _sample(baseline, weight_h)
    control = Control(settings, prices, sample_weight_h)
    screen = Screen(feeder, sites, control, baseline.flow_kvar[:, sample])
    trials = Trials(baseline, control, sample)
    _try_layouts(
        screen, trials, yearly_cost(prices, min(settings.sizes_kvar), False), baseline.terminal_count
    )

    whole_year = Trials(baseline, replace(control, weight_h=weight_h), np.arange(YEAR_HOURS))
    confirmed = _best_confirmed(trials.outcomes, whole_year)
    banks_cost = sum(yearly_cost(prices, bank.kvar, bank.switched) for bank in confirmed.banks)
    v_pu = _lowest_phase_pu(feeder, check.flow)
    edits = [bank.edit(feeder) for bank in confirmed.banks]
    return Placement(
        banks=confirmed.banks,
        before=_figures(baseline.hours, weight_h, prices, 0.0),
        after=_figures(confirmed.hours, weight_h, prices, banks_cost),
        v_before_pu=v_pu,
        v_after_pu=_lowest_phase_pu(apply(feeder, edits), check.flow) if edits else v_pu,
        free_site_count=int(screen.free_sites().sum()),
        barred_by=trials.barred_by
        | whole_year.barred_by
        | ({"leading"} if screen.is_barred_by_leading() else set()),
        prices=prices,
        allowance_pu=float(allowed_pu.max()),
        has_collapse=baseline.has_collapse,
    )


def _sample(baseline: Baseline, weight_h: FloatArray) -> tuple[IntArray, FloatArray]:
    """The middle hour of each of some equal steps of reactive demand, and the hours nearest overvoltage."""
    by_demand = np.argsort(baseline.flow_kvar[0].round(3), kind="stable")
    sample_h = np.zeros(YEAR_HOURS)
    for step in np.array_split(by_demand, _SAMPLE_HOURS):
        sample_h[step[len(step) // 2]] = weight_h[step].sum()
    highest = np.lexsort((baseline.hours.v_min_pu.round(6), baseline.hours.v_max_pu.round(6)))[-1]
    sample = np.union1d(np.flatnonzero(sample_h), [by_demand[0], highest])
    return sample, sample_h[sample]


def _try_layouts(screen: Screen, trials: Trials, cheapest: float, terminal_count: int) -> None:
    screened = _search(
        screen, [()], lambda layout: (layout, screen.gain(layout)), cheapest, _more_than_screened
    )
    most_runs = np.clip(_TRIAL_WORK // terminal_count, _LEAST_TRIALS, _MOST_TRIALS)

    def tried(layout: Layout) -> tuple[Layout, float]:
        outcome = trials.outcome(layout)
        return outcome.layout, outcome.gain

    _search(screen, [screened, ()], tried, cheapest, lambda _: trials.run_count >= most_runs)


def _best_confirmed(tried: list[Outcome], whole_year: Trials) -> Outcome:
    """A sample misses hours of overvoltage and the limits of a time clock, so its best may not be the year's.

    Each bank of a layout must promise a little more to be worth a year's run.
    """
    # Of the orders of the same banks, that which begins with the best.
    by_layout = {each.layout: each for each in sorted(tried, key=lambda each: -round(each.banks[0].gain, 3))}
    promises = {layout: each.gain * (1 - _WORTH_A_RUN * len(layout)) for layout, each in by_layout.items()}
    best = whole_year.outcome(())
    for _ in range(_MOST_CONFIRMED):
        layout = max(promises, key=lambda each: round(promises[each]), default=())
        if not layout or promises.pop(layout) <= best.gain:
            break
        sampled, outcome = by_layout[layout], whole_year.outcome(layout)
        best = max(best, outcome, key=lambda each: round(each.gain, 3))
        if outcome.switched_count > sampled.switched_count:  # those sizes need a switch wherever they stand
            for other in promises:
                if sorted(bank.kvar for bank in other) == sorted(bank.kvar for bank in layout):
                    promises[other] -= sampled.gain - outcome.gain
    return best


def _more_than_screened(judged_count: int) -> bool:
    return judged_count >= _SCREENED_LAYOUTS


def _search(
    screen: Screen,
    seeds: Iterable[Layout],
    judge: Callable[[Layout], tuple[Layout, float]],
    cheapest_bank: float,
    is_spent: Callable[[int], bool],
) -> Layout:
    """Best first. A layout's promise is its judged neighbour's gain plus the change that the screen expects.

    `judge` gives the banks of a layout that it keeps, and their gain.
    """
    waiting = [(-np.inf, seed) for seed in sorted(set(seeds))]
    judged: set[Layout] = set()
    best: Layout = ()
    best_gain = 0.0
    while waiting and not is_spent(len(judged)):
        shortfall, layout = heapq.heappop(waiting)
        if -shortfall < best_gain - _SCREEN_ERROR * (best_gain + cheapest_bank):
            break
        if layout in judged:
            continue
        judged.add(layout)
        kept, gain = judge(layout)
        if gain > best_gain + 1e-6:
            best, best_gain = kept, gain
        for neighbour in screen.neighbours(kept):
            if neighbour not in judged:
                promise = gain + screen.gain(neighbour) - screen.gain(kept)
                heapq.heappush(waiting, (-round(promise, 3), neighbour))
    return best


def _figures(hours: Hours, weight_h: FloatArray, prices: Prices, banks_cost: float) -> YearFigures:
    loss_mwh = float(hours.loss_kw @ weight_h) / 1e3
    cost = prices.of_energy(loss_mwh) + banks_cost
    return YearFigures(
        loss_mwh, cost, float(hours.v_min_pu.min()), float(hours.v_max_pu.max()), hours.head_kvar
    )


def _lowest_phase_pu(feeder: Feeder, flow: FlowSettings) -> FloatArray:
    solver = Solver(feeder, flow)
    solution = solver.solve([peak_hour(feeder, flow).position])
    v_pu = np.fmin.reduce(solver.terminals.by_node(solver.terminals.service_pu(solution.v_pu[:, 0])), axis=1)
    return np.where(np.isin(feeder.circuit, solver.circuits[solution.collapsed[:, 0]]), np.nan, v_pu)
