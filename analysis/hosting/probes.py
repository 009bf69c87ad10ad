"""Many connections at once, each grown until one watched quantity meets its bound at one hour.

The network is linear about a real load flow of that hour, but the connection is not: its current is
conj(S / V) at the voltage that it causes. For a given current per kW every bound is a quadratic in the power.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, fields

import numpy as np
import scipy  # which loads `spatial`, a slow import, only when it is used

from analysis.hosting.linear import LinearFeeder, split, times
from analysis.hosting.scenario import Profile
from analysis.hosting.states import States
from network import phases
from network.arrays import BoolArray, ComplexArray, FloatArray, IntArray
from network.regulators import STEP_PU

_ROUNDS = 5
_MOST_MODELS = 4
_ALIKE_PU = 0.008  # hours whose mean voltages and taps differ by less share one linear model

Crossing = Callable[[ComplexArray], FloatArray]  # the watched quantities' change for each kW -> kW


@dataclass(frozen=True, eq=False)
class Probes:
    bus: IntArray
    phases: IntArray
    hour: IntArray  # an index among the hours of `States`
    most_kw: FloatArray  # where the search ends

    def take(self, rows: IntArray | BoolArray) -> Probes:
        return Probes(*(getattr(self, each.name)[rows] for each in fields(self)))


class Models:
    """A few linear models that between them stand for the hours that bind."""

    def __init__(self, states: States, profile: Profile, binding_hours: IntArray) -> None:
        self.states, self.profile = states, profile
        self.shape = profile.shape[states.positions]
        is_mv = states.feeder.is_mv[states.terminals.node]
        means = [
            np.nanmean(np.abs(states.v_pu[np.flatnonzero(rows)[::20]]), axis=0)
            for rows in (is_mv, is_mv | True)
        ]
        features = np.vstack([*means, states.taps * STEP_PU, states.taps.sum(axis=0) / 3 * STEP_PU])
        apart_pu = scipy.spatial.distance.cdist(features.T, features.T, "chebyshev")
        weight = np.bincount(binding_hours, minlength=len(self.shape))
        self.hours = [int((apart_pu @ weight).argmin())]
        while len(self.hours) < _MOST_MODELS:
            nearest_pu = np.maximum(apart_pu[self.hours].min(axis=0) - _ALIKE_PU, 0)
            gain = np.maximum(nearest_pu - np.maximum(apart_pu - _ALIKE_PU, 0), 0) @ weight
            if not gain.any():
                break
            self.hours.append(int(gain.argmax()))
        self._model_of = apart_pu[self.hours].argmin(axis=0)
        self._built: dict[int, LinearFeeder] = {}

    def model(self, model_no: int) -> LinearFeeder:
        if model_no not in self._built:
            self._built[model_no] = LinearFeeder(self.states, self.hours[model_no])
        return self._built[model_no]

    def by_model(self, probes: Probes) -> Iterator[tuple[LinearFeeder, IntArray]]:
        for model_no in np.unique(self._model_of[probes.hour]):
            yield self.model(model_no), np.flatnonzero(self._model_of[probes.hour] == model_no)

    def injected_a(self, volts: ComplexArray, masks: IntArray) -> FloatArray:
        """For each kW in use, as (probes, 6)."""
        has = phases.present(masks)
        va = -self.profile.drawn_kva * 1e3 * has / phases.COUNT[masks][:, None]
        return split((va / np.where(has, volts, 1)).conj())

    def largest_kw(
        self, probes: Probes, reading: Callable[[LinearFeeder, IntArray], FloatArray], crossing: Crossing
    ) -> FloatArray:
        """`reading` gives, for some of the probes, the rows that turn the injection into what is watched."""
        if not len(probes.bus):
            return np.zeros(0)
        groups = list(self.by_model(probes))
        back = np.argsort(np.concatenate([rows for _, rows in groups]))
        driving = np.concatenate([model.driving_ohm[probes.bus[rows]] for model, rows in groups])[back]
        watched = np.concatenate([reading(model, rows) for model, rows in groups])[back]
        before_v = volts = self.states.volts(probes.bus, probes.hour)
        in_use = self.shape[probes.hour, None].astype(np.float32)
        for _ in range(_ROUNDS):
            per_kw_a = self.injected_a(volts, probes.phases) * in_use
            kw = np.minimum(crossing(times(watched, per_kw_a)), probes.most_kw)
            volts = np.add(before_v, times(driving, per_kw_a) * kw[:, None])
        return kw


def first_root(a: FloatArray, b: FloatArray, c: FloatArray) -> FloatArray:
    """The least x ≥ 0 at which a x² + b x + c, which starts at c ≤ 0, rises past zero; infinite if never."""
    below = b + np.sqrt(b * b - 4 * a * c)
    return np.where(below > 0, -2 * c / below, np.inf)


def leaving(
    before: ComplexArray, change: ComplexArray, low: FloatArray | None, high: FloatArray
) -> FloatArray:
    """The x at which |before + x change| leaves the band."""
    a, b, c = np.abs(change) ** 2, 2 * (before * change.conj()).real, np.abs(before) ** 2
    over = first_root(a, b, c - high**2)
    return over if low is None else np.minimum(over, first_root(-a, -b, low**2 - c))
