"""Load allocation: scale the loads until the solved head reads what the meter read.

    P'(load, month) = k(month) × P        Q'(load, month) = k(month) × (Q + t(month) × P)

Generation is left as it is. k and t come from repeated load flows, so losses, capacitors and the loads' own
dependence on voltage are all counted.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from analysis.flow import FlowSettings, Solver, peak_hour
from analysis.year import YearSettings, run_year
from network.arrays import BoolArray, ComplexArray, FloatArray, IntArray
from network.calendar import YEAR_HOURS
from network.feeder import AnyFeeder, Feeder, nodes_of
from network.regulators import STEP_PU

MET = 1e-3  # a relative miss within which a figure counts as met
FACTOR_RANGE = (0.1, 10.0)
_TAN_RANGE = (-0.5, 1.75)  # of the loads as a whole: power factors from 0.89 leading to 0.5 lagging
_FACTORS = [f"allocation_{month:02d}" for month in range(1, 13)]  # columns of the demand table
_SETTLED = 5e-5
_MOST_ROUNDS, _LEAST_STRIDE = 20, 0.05
# The head jumps when a regulator taps, and a reading can fall in that gap. The tap on either side is within
# the dead band, so the target is moved by a part of one step, which moves the gap away.
_TARGET_SHIFTS = (0, -0.1, 0.1, -0.2, 0.2, -0.3, 0.3, -0.4, 0.4, -0.5, 0.5, -0.15, 0.15, -0.35, 0.35)


@dataclass(frozen=True)
class HeadReading:
    """The peak of one month, or of the year. Either figure may be NaN."""

    month: int | None
    kw: float
    tan_phi: float  # kvar over kW; negative when leading


@dataclass(frozen=True, eq=False)
class Allocation:
    factor: FloatArray  # k, by month
    added_tan: FloatArray  # t, by month
    target_shift_pu: float = 0.0

    def applied(self, feeder: AnyFeeder) -> AnyFeeder:
        """Its demand table keeps each row's energy as it was, in `billed_kwh`, and the factors."""
        demand, regulators = feeder.demand, feeder.regulators
        is_load = ~demand.is_generator[:, None]
        demand = replace(
            demand,
            table=demand.table.assign(
                billed_kwh=billed_kwh(feeder),
                **dict(zip(_FACTORS, (_factors(feeder) * self.factor).T, strict=True)),
            ),
            kw=np.where(is_load, self.factor * demand.kw, demand.kw),
            kvar=np.where(is_load, self.factor * (demand.kvar + self.added_tan * demand.kw), demand.kvar),
        )
        if not (shift := self.target_shift_pu):
            return feeder.with_demand(demand)
        shifted = {
            name: [replace(each, target_pu=each.target_pu + shift) for each in regulators[name]]
            for name in ("design", "filed_design")
        }
        return replace(feeder, demand=demand, regulators=regulators.assign(**shifted))


@dataclass(frozen=True, eq=False)
class DemandMatch:
    """Arrays are by reading."""

    allocation: Allocation
    positions: IntArray  # of the hours at which the readings are met
    head_kva: ComplexArray  # NaN where the feeder collapses
    load_tan: FloatArray  # of the loads as a whole
    miss: FloatArray  # relative: the larger of the miss in kW and the miss in power factor


@dataclass(frozen=True, eq=False)
class EnergyMatch:
    """Arrays are by month."""

    allocation: Allocation
    head_mwh: FloatArray
    load_mwh: FloatArray
    miss: FloatArray  # relative; 0 in a month with no figure


def billed_kwh(feeder: Feeder) -> FloatArray:
    """Each row's energy in the year, before any allocation."""
    table = feeder.demand.table
    return table["billed_kwh"].to_numpy() if "billed_kwh" in table else feeder.demand.yearly_kwh


def as_billed(feeder: AnyFeeder) -> AnyFeeder:
    """With each load's energy as it was before any allocation. A measured power factor stays."""
    demand, factor = feeder.demand, np.where(feeder.demand.is_generator[:, None], 1.0, _factors(feeder))
    return feeder.with_demand(replace(demand, kw=demand.kw / factor, kvar=demand.kvar / factor))


def _factors(feeder: Feeder) -> FloatArray:
    return feeder.demand.table.reindex(columns=_FACTORS).to_numpy(dtype=float, na_value=1.0)


def match_demand(
    feeder: Feeder, readings: Sequence[HeadReading], flow: FlowSettings | None = None
) -> DemandMatch:
    """The nearest that the feeder can come to one reading for the year, or to one for each of some months.

    Each is met at the hour of highest net demand, which is the hour that a load flow solves by default.
    """
    # A new solver for every round: compiling its loops would cost more than it saves.
    flow = replace(flow or FlowSettings(), tolerance_pu=1e-7, kernel="numpy")
    search = _DemandSearch(feeder, readings, flow)
    best = search.settle(0.0)
    taps_move = np.isnan(feeder.branches.units.fixed_tap).any()
    for steps in _TARGET_SHIFTS[1:]:
        if not (taps_move and 0.95 * MET < best.miss.max() < 30 * MET):
            break
        best = min(best, search.settle(steps * STEP_PU), key=lambda match: match.miss.max())
    return best


class _Round(NamedTuple):
    factor: FloatArray
    added_tan: FloatArray
    positions: IntArray
    head_kva: ComplexArray
    load_tan: FloatArray
    miss: FloatArray


class _DemandSearch:
    def __init__(self, feeder: Feeder, readings: Sequence[HeadReading], flow: FlowSettings) -> None:
        self._feeder, self._flow = feeder, flow
        self._months = [reading.month for reading in readings]
        self._kw, self._tan = np.array([(reading.kw, reading.tan_phi) for reading in readings]).T
        demand, reached = feeder.demand, nodes_of(feeder.demand.table) >= 0
        loads = reached & ~demand.is_generator
        self._load_kw = demand.total_kw(loads)
        self._own_tan = _ratio(replace(demand, kw=demand.kvar).total_kw(loads), self._load_kw, 0.0)
        # With no losses, the head peaks at the reading under the least factor that takes any hour there.
        needed = _ratio(
            self._kw[:, None] + demand.total_kw(reached & demand.is_generator), self._load_kw, np.inf
        )
        month = np.arange(YEAR_HOURS) * 12 // YEAR_HOURS + 1
        first = np.array(
            [row[month == (at or month)].min() for row, at in zip(needed, self._months, strict=True)]
        )
        self._factor = np.where(np.isnan(self._kw), 1.0, 0.93 * first).clip(*FACTOR_RANGE)
        self._added_tan = np.zeros(len(readings))

    def settle(self, target_shift_pu: float) -> DemandMatch:
        """The readings do not affect each other, so each keeps the best that it has reached."""
        self._stride = np.ones(len(self._kw))
        self._last_growth = np.ones(len(self._kw))
        best = self._step(target_shift_pu)
        for _ in range(_MOST_ROUNDS):
            if ((best.miss <= _SETTLED) | (self._stride < _LEAST_STRIDE)).all():
                break
            tried = self._step(target_shift_pu)
            best = _Round(
                *(np.where(tried.miss < best.miss, *pair) for pair in zip(tried, best, strict=True))
            )
        allocation = self._allocation(best.factor, best.added_tan, target_shift_pu)
        return DemandMatch(allocation, best.positions, best.head_kva, best.load_tan, best.miss)

    def _allocation(self, factor: FloatArray, added_tan: FloatArray, target_shift_pu: float) -> Allocation:
        return Allocation(
            self._by_month(factor, ~np.isnan(self._kw), 1.0),
            self._by_month(added_tan, ~np.isnan(self._tan), 0.0),
            target_shift_pu,
        )

    def _step(self, target_shift_pu: float) -> _Round:
        """Solve with the present figures, and correct them for the next round."""
        factor, added_tan = self._factor, self._added_tan
        trial = self._allocation(factor, added_tan, target_shift_pu).applied(self._feeder)
        at = np.array([peak_hour(trial, FlowSettings(month=month)).position for month in self._months])
        solution = Solver(trial, self._flow).solve(at)
        head = np.where(solution.solved, solution.head_kva, complex(np.nan, np.nan))
        load_tan = self._own_tan[at] + added_tan

        kw = np.where(np.isnan(self._kw), head.real, self._kw)
        with np.errstate(all="ignore"):
            # Losses grow as the square of the load.
            growth = 1 + (kw - head.real) / (solution.load_kw + 2 * np.maximum(solution.loss_kw, 0))
            # Steps that go to and fro across a tap's jump are shortened, and so close in on its edge.
            self._stride[(growth - 1) / (self._last_growth - 1) < -0.3] /= 2
            self._last_growth, growth = growth, 1 + self._stride * (growth - 1)
            wanted_kvar = self._tan * (head.real + self._stride * (kw - head.real))
            wanted_tan = (load_tan + (wanted_kvar - head.imag) / solution.load_kw) / growth
            # d(cos φ) / cos φ = tan φ dφ; near unity the angle itself must be close, or its sign is lost.
            off_angle = np.abs(np.arctan(self._tan) - np.angle(head)) * np.maximum(np.abs(self._tan), 0.25)
            miss = np.fmax(np.abs(head.real / kw - 1), off_angle)
        self._factor = (factor * np.where(np.isfinite(growth), growth, 0.8).clip(0.5, 2)).clip(*FACTOR_RANGE)
        self._factor[np.isnan(self._kw)] = 1.0
        wanted_tan = wanted_tan.clip(*_TAN_RANGE) - self._own_tan[at]
        self._added_tan = np.where(np.isfinite(wanted_tan), wanted_tan, added_tan)
        return _Round(factor, added_tan, at, head, load_tan, np.where(np.isnan(miss), np.inf, miss))

    def _by_month(self, values: FloatArray, known: BoolArray, neutral: float) -> FloatArray:
        """A month with no reading takes the mean of the others."""
        by_month = np.full(12, values[known].mean() if known.any() else neutral)
        for month, value, is_known in zip(self._months, values, known, strict=True):
            if month and is_known:
                by_month[month - 1] = value
        return by_month


def match_energy(
    feeder: Feeder, head_mwh: FloatArray, year: YearSettings | None = None, flow: FlowSettings | None = None
) -> EnergyMatch:
    """The nearest that the year comes to each month's energy at the head. A NaN month is left as it is.

    Raises FeederError if the feeder collapses on the way.
    """
    factor, matches = np.ones(12), []
    for _ in range(8):
        allocation = Allocation(factor, np.zeros(12))
        months = run_year(allocation.applied(feeder), year, flow).months
        solved, load, loss = (months[name].to_numpy() for name in ("head_mwh", "load_mwh", "loss_mwh"))
        short_mwh = np.nan_to_num(head_mwh - solved)
        matches.append(EnergyMatch(allocation, solved, load, np.nan_to_num(np.abs(short_mwh / head_mwh))))
        varying_loss = 2 * (loss - months["loss_iron_mwh"].to_numpy())
        before, factor = (
            factor,
            (factor * (1 + _ratio(short_mwh, load + varying_loss, 0.0))).clip(*FACTOR_RANGE),
        )
        if matches[-1].miss.max() <= MET / 3 or np.allclose(factor, before, rtol=1e-4):
            break
    return min(matches, key=lambda match: match.miss.max())


def _ratio(above: FloatArray, below: FloatArray, otherwise: float) -> FloatArray:
    return np.where(below > 0, above / np.where(below > 0, below, 1.0), otherwise)
