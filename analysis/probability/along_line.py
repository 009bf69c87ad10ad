"""How the current of each fault case varies as the fault moves evenly along its line.

Direct methods (Bovolato 2001, III.4 and III.5) visit points a step apart. The analytic method (IV.2) takes

    P(|I| ≤ I₀) = the length of { λ in [0, 1] : I₀² |D(λ)|² − |N(λ)|² ≥ 0 },     I = N / D,

a quartic in λ (a quadratic on a radial line). Each line is first cut where |I| turns, so that a piece
holds at most one root, and only the pieces that span I₀ need it found.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from analysis.probability import polynomials as poly
from analysis.probability.cases import Cases
from analysis.probability.polynomials import Array
from analysis.probability.zbus import runs
from network.common.errors import InputError
from network.common.text import Text
from network.line_types import FREQUENCY_HZ

_MOST_POINTS = 20_000_000
# Pieces are halved until the current varies so little that three Gauss points give the moments.
_WIDEST_RATIO = 1.2
_MOST_HALVINGS = 16
_GAUSS_AT, _GAUSS_WEIGHT = 0.5 + np.sqrt(0.15) * np.array([-1, 0, 1]), np.array([5, 8, 5]) / 18


@dataclass(frozen=True)
class FaultProfile:
    """Pieces of line on which a value only rises or only falls. A point has `low` equal to `high`."""

    case: Array
    fraction: Array  # of the case's line
    low: Array
    high: Array
    mean: Array
    variance: Array
    # λ at either extreme, and |N|² and |D|² by case. Points need none of them.
    curve: tuple[Array, Array, Array, Array] | None = None

    def part_below(self, piece: Array, value: Array) -> Array:
        """The part of each piece that is at most a value between its `low` and `high`."""
        if self.curve is None:
            return np.zeros(len(piece))
        low_at, high_at, top, bottom = self.curve
        case, low_at = self.case[piece], low_at[piece]
        excess = poly.add(top[case], -(value * value)[:, None] * bottom[case])
        return np.abs(poly.root_between(excess, low_at, high_at[piece]) - low_at) / self.fraction[piece]

    def chance_below(self, limit: Array) -> Array:
        """By case, P(value ≤ its limit); NaN where the limit is."""
        value = limit[self.case]
        below = (self.high <= value).astype(float)
        spanning = np.flatnonzero((self.low < value) & (value < self.high))
        below[spanning] = self.part_below(spanning, value[spanning])
        # Dividing by the summed fractions makes "all of the line" exactly 1.
        chance = np.bincount(self.case, below * self.fraction) / np.bincount(self.case, self.fraction)
        return np.where(np.isnan(limit), np.nan, chance)


def point_counts(length_km: Array, step_km: float) -> Array:
    return np.maximum(np.ceil(length_km / step_km - 1e-9), 1).astype(np.int64)


def currents_at_points(cases: Cases, step_km: float) -> FaultProfile:
    case, position, fraction = _points(cases, step_km)
    top = poly.evaluate(cases.numerator_v()[case], position)
    return _of_points(case, fraction, np.abs(top / poly.evaluate(cases.loop_ohm[case], position)))


def time_constants_ms(cases: Cases, step_km: float) -> FaultProfile:
    """τ = X / (ω R) of the fault loop (III.10). It is infinite where there is no resistance."""
    case, position, fraction = _points(cases, step_km)
    resistance = poly.evaluate(cases.loop_ohm.real[case], position)
    reactance = poly.evaluate(cases.loop_ohm.imag[case], position)
    ratio = np.divide(reactance, resistance, np.full(len(case), np.inf), where=resistance > 1e-9 * reactance)
    return _of_points(case, fraction, ratio * (1000 / (2 * np.pi * FREQUENCY_HZ)))


def exact_currents(cases: Cases) -> FaultProfile:
    top, bottom = poly.squared_modulus(cases.numerator_v()), poly.squared_modulus(cases.loop_ohm)

    def current(case: Array, position: Array) -> Array:
        squared = poly.evaluate(top[case], position) / poly.evaluate(bottom[case], position)
        return np.sqrt(np.maximum(squared, 0))

    case, start, stop = _monotone_pieces(top, bottom)
    finished = []
    for halvings in range(_MOST_HALVINGS + 1):
        first, last = current(case, start), current(case, stop)
        wide = np.maximum(first, last) > _WIDEST_RATIO * np.minimum(first, last)
        wide &= halvings < _MOST_HALVINGS
        finished.append([column[~wide] for column in (case, start, stop, first, last)])
        if not wide.any():
            break
        middle = (start[wide] + stop[wide]) / 2
        case, start, stop = np.tile(case[wide], 2), np.r_[start[wide], middle], np.r_[middle, stop[wide]]
    case, start, stop, first, last = map(np.concatenate, zip(*finished, strict=True))

    samples = current(case, start + _GAUSS_AT[:, None] * (stop - start))
    mean = (_GAUSS_WEIGHT[:, None] * samples).sum(axis=0)
    rising = last > first
    return FaultProfile(
        case=case,
        fraction=stop - start,
        low=np.minimum(first, last),
        high=np.maximum(first, last),
        mean=mean,
        variance=(_GAUSS_WEIGHT[:, None] * (samples - mean) ** 2).sum(axis=0),
        curve=(np.where(rising, start, stop), np.where(rising, stop, start), top, bottom),
    )


def _monotone_pieces(top: Array, bottom: Array) -> tuple[Array, Array, Array]:
    slope = poly.add(
        poly.multiply(poly.derivative(top), bottom), -poly.multiply(top, poly.derivative(bottom))
    )
    turning, turn_at = poly.roots_inside(slope)
    case, start = np.r_[np.arange(len(top)), turning], np.r_[np.zeros(len(top)), turn_at]
    if len(turning):
        order = np.lexsort((start, case))
        case, start = case[order], start[order]
    stop = np.where(np.r_[case[1:], -1] == case, np.r_[start[1:], 1.0], 1.0)
    kept = stop > start
    return case[kept], start[kept], stop[kept]


def _points(cases: Cases, step_km: float) -> tuple[Array, Array, Array]:
    """The middles of equal stretches of at most a step, so that no bus is counted twice."""
    counts = point_counts(cases.length_km, step_km)
    if counts.sum() > _MOST_POINTS:
        raise InputError(
            Text("A step of {step:g} km gives too many faults to hold in memory: {count:,}.").format(
                step=step_km, count=int(counts.sum())
            ),
            Text(
                "Raise the distance between fault points (probability.step_km); 1 km is enough for "
                "transmission lines."
            ),
        )
    case, offset = runs(counts)
    fraction = (1 / counts)[case]
    return case, (offset + 0.5) * fraction, fraction


def _of_points(case: Array, fraction: Array, value: Array) -> FaultProfile:
    return FaultProfile(case, fraction, low=value, high=value, mean=value, variance=np.zeros(len(value)))
