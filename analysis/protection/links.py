"""Fuse links and their time-current curves.

A standard link is known at three times only. K and T curves go through those points with the shape of a
wire that melts at a steady current I∞ when slow, and at a constant I² t when fast:

    Iⁿ = I∞ⁿ + (K / t)^(n/2),   total clearing = slowest melting + arcing

An H link has two elements, which that shape does not fit: its curves are parabolas on log axes.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache, cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from analysis.protection.link_tables import MELTING_BANDS, PAIR_LIMITS_A
from analysis.protection.relay_curves import STANDARD_CURVES, Floats, RelayCurve

# An expulsion fuse clears at a current zero: 0.8 cycle at 60 Hz.
ARCING_S = 0.8 / 60


@cache
def rating_a(link: str) -> float:
    return float(link.rstrip("ABCDEFGHIJKLMNOPQRSTUVWXYZ"))


@dataclass(frozen=True, eq=False)
class LinkCurve:
    """Least melting and total clearing times, by rising current. Below its first point a link holds."""

    melting_a: Floats
    melting_s: Floats
    clearing_a: Floats
    clearing_s: Floats
    approximate: bool = False

    @cached_property
    def _logs(self) -> list[Floats]:
        return [np.log(each) for each in (self.melting_a, self.melting_s, self.clearing_a, self.clearing_s)]

    @cached_property
    def _adiabatic(self) -> list[Floats]:
        """The melting curve, carried on beyond its last point at a constant I² t."""
        log_a, log_s = self._logs[:2]
        return [np.append(log_a, log_a[-1] + 50), np.append(log_s, log_s[-1] - 100)]

    def melts_in_s(self, current_a: ArrayLike) -> Floats:
        current = np.asarray(current_a, dtype=float)
        return _between_points(current, *self._adiabatic)

    def clears_in_s(self, current_a: ArrayLike) -> Floats:
        return _between_points(np.asarray(current_a, dtype=float), *self._logs[2:])

    def melting_current_a(self, time_s: float) -> float:
        return _current_at(time_s, *self._logs[:2])

    def clearing_current_a(self, time_s: float) -> float:
        return _current_at(time_s, *self._logs[2:])


def _current_at(time_s: float, log_a: Floats, log_s: Floats) -> float:
    return float(np.exp(np.interp(np.log(time_s), log_s[::-1], log_a[::-1])))


def _between_points(current_a: Floats, log_a: Floats, log_s: Floats) -> Floats:
    log_current = np.log(np.maximum(current_a, 1e-9))
    return np.exp(np.interp(log_current, log_a, log_s, left=np.inf))


def _through_three_points(link: str, long_s: float, currents_a: tuple[float, ...]) -> tuple[Floats, Floats]:
    times_s = np.concatenate([np.geomspace(long_s, 10, 8, endpoint=False), np.geomspace(10, 0.1, 17)])
    if link.endswith("H"):
        parabola = np.polyfit(np.log([long_s, 10, 0.1]), np.log(currents_a), 2)
        return np.exp(np.polyval(parabola, np.log(times_s))), times_s
    slow_a, middle_a, fast_a = currents_a

    def current_a(n: float, time_s: Any) -> Any:
        heat = (time_s ** (-n / 2) - long_s ** (-n / 2)) / (0.1 ** (-n / 2) - long_s ** (-n / 2))
        return (slow_a**n + (fast_a**n - slow_a**n) * np.maximum(heat, 0)) ** (1 / n)

    low, high = 0.2, 8.0
    while high - low > 1e-10:  # the higher n, the sharper the knee and the lower the current at 10 s
        n = (low + high) / 2
        low, high = (n, high) if current_a(n, 10.0) > middle_a else (low, n)
    return current_a(low, times_s), times_s


def _slowest_a(link: str, least: tuple[float, ...], greatest: tuple[float, ...]) -> tuple[float, ...]:
    """The currents at which the slowest link of a batch melts.

    The standard's band is 20 % wide, but 50 % at 10 s, to admit every maker's design. One maker's K and T
    links keep to about 20 % there too, up to 100 A. The largest K links need 40 %, and the T all of it.
    """
    spread = 1.2 if rating_a(link) <= 100 else 1.4 if link.endswith("K") else None
    if link.endswith("H") or spread is None:
        return greatest
    return greatest[0], spread * least[1], greatest[2]


@cache
def standard_curves() -> Mapping[str, LinkCurve]:
    curves = {}
    for link, (long_s, *bands) in MELTING_BANDS.items():
        least, greatest = zip(*bands, strict=True)
        slowest_a, slowest_s = _through_three_points(link, long_s, _slowest_a(link, least, greatest))
        adiabatic_s = np.geomspace(0.1, 1e-4, 19)[1:]
        clearing_a = np.concatenate([slowest_a, slowest_a[-1] * np.sqrt(0.1 / adiabatic_s)])
        clearing_s = np.concatenate([slowest_s, adiabatic_s]) + ARCING_S
        curves[link] = LinkCurve(*_through_three_points(link, long_s, least), clearing_a, clearing_s, True)
    return curves


@dataclass(frozen=True)
class Catalogue:
    """The curves and pair limits in force: the standard ones, with the user's laid over them."""

    links: Mapping[str, LinkCurve] = field(default_factory=standard_curves)
    relay_curves: Mapping[str, RelayCurve] = field(default_factory=lambda: STANDARD_CURVES)
    pair_limits_a: Mapping[tuple[str, str], float] = field(default_factory=lambda: PAIR_LIMITS_A)
