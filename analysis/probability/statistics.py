"""Histogram, moments and quartiles of many distributions at once, with the gamma fit (Bovolato 2001, III.6).

shape = μ² / σ²,  scale = σ² / μ         (the work's α is shape − 1)
the fit holds when  max |F − F_gamma| < 1.36 / √n  (95 %)  or  1.63 / √n  (99 %)
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from analysis.probability.along_line import FaultProfile
from analysis.probability.polynomials import Array
from analysis.probability.zbus import runs

_KS_FACTOR = {"95": 1.36, "99": 1.63}
# A quantile's bracket is cut into this many parts, this many times, before it is interpolated.
_ZOOM_PARTS, _ZOOMS = 8, 3


@dataclass(frozen=True)
class Mixtures:
    """Distributions, numbered from 0, each made of weighted pieces of a FaultProfile."""

    profile: FaultProfile
    piece: Array
    number: Array
    mass: Array
    low: Array
    high: Array

    @staticmethod
    def of(profile: FaultProfile, piece: Array, number: Array, weight: Array) -> Mixtures:
        mass = weight * profile.fraction[piece]
        mass /= np.bincount(number, mass)[number]
        return Mixtures(profile, piece, number, mass, profile.low[piece], profile.high[piece])

    def take(self, rows: Array) -> Mixtures:
        columns = (self.piece, self.number, self.mass, self.low, self.high)
        return Mixtures(self.profile, *(column[rows] for column in columns))

    def cumulative(self, start: Array, step: Array, edges: int) -> Array:
        """P(value ≤ start + k · step) for k below `edges`, a row for each distribution."""
        origin, width, row = start[self.number], step[self.number], self.number * (edges + 1)
        whole_from = np.clip(np.ceil((self.high - origin) / width), 0, edges).astype(np.intp)
        part_from = np.clip(np.floor((self.low - origin) / width) + 1, 0, edges).astype(np.intp)
        size = len(start) * (edges + 1)
        total = np.bincount(row + whole_from, self.mass, size).reshape(len(start), -1).cumsum(axis=1)
        cut = np.flatnonzero(whole_from > part_from)
        run, offset = runs(whole_from[cut] - part_from[cut])
        cut = cut[run]
        edge = part_from[cut] + offset
        part = self.profile.part_below(self.piece[cut], origin[cut] + edge * width[cut])
        partial = np.bincount(row[cut] + edge, self.mass[cut] * part, size).reshape(len(start), -1)
        return (total + partial)[:, :edges]


def summarise(
    mixtures: Mixtures, points: Array, bins: int, checks_per_bin: int = 1
) -> tuple[dict[str, Array], dict[str, Array]]:
    """Statistics by distribution, and histogram columns of shape (distributions, bins)."""
    from scipy.special import gammainc  # slow to import, and every run imports this module's settings

    count, number, profile = len(points), mixtures.number, mixtures.profile
    minimum, maximum = np.full(count, np.inf), np.full(count, -np.inf)
    np.minimum.at(minimum, number, mixtures.low)
    np.maximum.at(maximum, number, mixtures.high)
    piece_mean = profile.mean[mixtures.piece]
    mean = np.bincount(number, mixtures.mass * piece_mean)
    scatter = profile.variance[mixtures.piece] + (piece_mean - mean[number]) ** 2
    variance = np.bincount(number, mixtures.mass * scatter)

    varies = maximum - minimum > 1e-9 * maximum
    steps = bins * checks_per_bin
    step = np.maximum(maximum - minimum, 1e-9 * np.maximum(maximum, 1)) / steps
    edges = minimum[:, None] + step[:, None] * np.arange(steps + 1)
    cumulative = np.minimum(mixtures.cumulative(minimum, step, steps + 1), 1)
    cumulative[:, -1] = 1
    median, third_quartile = (
        np.clip(_quantile(mixtures, level, edges, cumulative), minimum, maximum) for level in (0.5, 0.75)
    )

    scale = np.divide(variance, mean, np.full(count, np.nan), where=varies)
    shape = mean / scale
    fitted = gammainc(shape[:, None], edges / scale[:, None])
    distance = np.abs(fitted - cumulative).max(axis=1)
    statistics = {
        "points": points,
        "minimum": minimum,
        "mean": mean,
        "deviation": np.sqrt(variance),
        "median": median,
        "third_quartile": third_quartile,
        "maximum": maximum,
        "gamma_shape": shape,
        "gamma_scale": scale,
        "ks_distance": distance,
    }
    for level, factor in _KS_FACTOR.items():
        statistics[f"ks_limit_{level}"] = limit = factor / np.sqrt(points)
        statistics[f"gamma_fits_{level}"] = np.where(varies, distance < limit, None)  # type: ignore[call-overload]

    edges, cumulative, fitted = (values[:, ::checks_per_bin] for values in (edges, cumulative, fitted))
    histogram = {
        "bin_low": edges[:, :-1],
        "bin_high": edges[:, 1:],
        "probability": np.maximum(np.diff(cumulative[:, 1:], prepend=0), 0),
        "exceedance": 1 - cumulative[:, 1:],
        "gamma_probability": np.diff(fitted),
    }
    return statistics, histogram


def _quantile(mixtures: Mixtures, level: float, edges: Array, cumulative: Array) -> Array:
    """The least value whose cumulative probability reaches the level."""
    rows = np.arange(len(edges))
    start, step = edges[:, 0], edges[:, 1] - edges[:, 0]
    for zooms_left in range(_ZOOMS, -1, -1):
        cell = (cumulative[:, 1:-1] < level - 1e-12).sum(axis=1)
        start, before, after = start + cell * step, cumulative[rows, cell], cumulative[rows, cell + 1]
        if zooms_left:
            origin = start[mixtures.number]
            inside = (mixtures.high >= origin) & (mixtures.low <= origin + step[mixtures.number])
            mixtures, step = mixtures.take(np.flatnonzero(inside)), step / _ZOOM_PARTS
            cumulative = mixtures.cumulative(start, step, _ZOOM_PARTS + 1)
            cumulative += (before - cumulative[:, 0])[:, None]
    part = np.divide(level - before, after - before, np.zeros(len(rows)), where=after > before)
    return start + step * np.clip(part, 0, 1)
