"""Inverse-time overcurrent curves (IEC 60255-151, IEEE C37.112; Souza 2021, equation 10).

    t = dial × (A / (M^p − 1) + B),   M = current / pick-up

A unit never operates at or below its pick-up: its time there is infinite.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]

# What an instantaneous unit and its interrupter take together: three cycles at 60 Hz.
INSTANTANEOUS_S = 0.05


@dataclass(frozen=True)
class FormulaCurve:
    name: str
    a: float
    b: float
    p: float

    def time_at_unit_dial_s(self, multiple: Floats) -> Floats:
        operates = multiple > 1
        if not self.a:
            return np.where(operates, float(self.b), np.inf)
        excess = np.expm1(self.p * np.log(np.where(operates, multiple, 2.0)))
        return np.where(operates, self.a / excess + self.b, np.inf)


@dataclass(frozen=True)
class PointCurve:
    """A maker's curve: straight between its points on log axes, and level beyond the first and the last."""

    name: str
    multiples: tuple[float, ...]
    times_s: tuple[float, ...]

    def time_at_unit_dial_s(self, multiple: Floats) -> Floats:
        log_time = np.interp(np.log(np.maximum(multiple, 1)), np.log(self.multiples), np.log(self.times_s))
        return np.where(multiple > 1, np.exp(log_time), np.inf)


RelayCurve = FormulaCurve | PointCurve

STANDARD_CURVES: Mapping[str, RelayCurve] = {
    curve.name: curve
    for curve in (
        FormulaCurve("iec_standard_inverse", 0.14, 0, 0.02),
        FormulaCurve("iec_very_inverse", 13.5, 0, 1),
        FormulaCurve("iec_extremely_inverse", 80, 0, 2),
        FormulaCurve("iec_long_time_inverse", 120, 0, 1),
        FormulaCurve("iec_short_time_inverse", 0.05, 0, 0.04),
        FormulaCurve("ieee_moderately_inverse", 0.0515, 0.114, 0.02),
        FormulaCurve("ieee_very_inverse", 19.61, 0.491, 2),
        FormulaCurve("ieee_extremely_inverse", 28.2, 0.1217, 2),
        FormulaCurve("definite_time", 0, 1, 1),  # the dial is the time, in seconds
    )
}


@dataclass(frozen=True)
class Unit:
    """One overcurrent unit, phase or earth: a timed curve (51) and perhaps an instantaneous step (50)."""

    pickup_a: float
    curve: RelayCurve
    dial: float
    instantaneous_a: float | None = None

    def time_s(self, current_a: ArrayLike) -> Floats:
        current = np.asarray(current_a, dtype=float)
        timed = self.dial * self.curve.time_at_unit_dial_s(current / self.pickup_a)
        if self.instantaneous_a is None:
            return timed
        return np.where(current >= self.instantaneous_a, np.minimum(timed, INSTANTANEOUS_S), timed)


@dataclass(frozen=True)
class Relay:
    """The settings of a recloser or breaker. `phase` and `earth` are its slow units; None is unknown."""

    phase: Unit | None = None
    earth: Unit | None = None
    earth_is_off: bool = False  # known to have no earth unit
    fast_curve: RelayCurve | None = None
    fast_dial: float | None = None
    fast_trips: int | None = None
    trips: int | None = None  # to lock-out, fast ones included
    reclose_intervals_s: tuple[float, ...] = ()
    reset_s: float | None = None
    sensitive: Unit | None = None  # sensitive earth fault: a definite time, with no fast trip

    def units(self, earth_fault: bool) -> list[Unit]:
        """The slow units that see a fault. An earth fault flows in a phase too."""
        units = (self.phase, self.earth, self.sensitive) if earth_fault else (self.phase,)
        return [unit for unit in units if unit is not None]

    def fast_unit(self, slow: Unit) -> Unit | None:
        if (
            self.fast_curve is None
            or self.fast_dial is None
            or self.fast_trips == 0
            or slow is self.sensitive
        ):
            return None
        return Unit(slow.pickup_a, self.fast_curve, self.fast_dial, slow.instantaneous_a)

    @property
    def is_fast_only(self) -> bool:
        return bool(self.fast_trips) and self.fast_trips == self.trips

    def at_lock_out(self) -> Relay:
        """With the units of its last trip: a sequence of fast trips alone never gets to the slow curves."""
        if not self.is_fast_only:
            return self
        phase, earth = (unit and self.fast_unit(unit) for unit in (self.phase, self.earth))
        return replace(self, phase=phase, earth=earth, fast_trips=0)


def first_to_trip_s(units: list[Unit], current_a: Floats) -> Floats:
    if not units:
        return np.full(current_a.shape, np.inf)
    return reduce(np.minimum, (unit.time_s(current_a) for unit in units))
