"""Fault cases weighed into distributions, by the chosen method (Bovolato 2001, IV.06):

F(I₀) = Σ_state Σ_type Σ_line Σ_resistance  P(|I| ≤ I₀ | case) · P(case)
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
import pandas as pd

from analysis.probability.along_line import (
    FaultProfile,
    currents_at_points,
    exact_currents,
    point_counts,
    time_constants_ms,
)
from analysis.probability.cases import PHASE_EARTH, THREE_PHASE, Cases
from analysis.probability.indirect import indirect_cases
from analysis.probability.polynomials import Array
from analysis.probability.settings import FAULT_TYPES, ProbabilitySettings
from analysis.probability.statistics import Mixtures, summarise

_TYPE_NAMES = np.array([*FAULT_TYPES, "all"], object)
_ALL = len(FAULT_TYPES)
# The gamma fit of a whole network is judged at more values than its histogram has edges.
_CHECKS_PER_BIN = 4


@dataclass(frozen=True)
class Distributions:
    """A row for each distribution, and a row for each bin of each."""

    statistics: pd.DataFrame
    histograms: pd.DataFrame

    @staticmethod
    def join(parts: Sequence[Distributions | None]) -> Distributions:
        present = [part for part in parts if part is not None]
        return Distributions(
            pd.concat([part.statistics for part in present], ignore_index=True),
            pd.concat([part.histograms for part in present], ignore_index=True),
        )


@dataclass(frozen=True)
class _Evaluated:
    profile: FaultProfile
    cases: Cases  # those of the profile
    origin: Array  # for each, the row of the bolted case that stands for it


class Faults:
    """Bolted cases, and what is asked of them. A `group` array numbers each case's group, or is -1."""

    def __init__(self, cases: Cases, settings: ProbabilitySettings) -> None:
        self.cases = cases
        self.settings = settings
        self.is_indirect = settings.method.startswith("indirect")

    def overall(self, scope: str) -> Distributions:
        """The current over all lines, by breaker class too, and the DC time constant."""
        together = np.zeros(len(self.cases), np.intp)
        whole = self.distributions(scope, [None], together, in_detail=True)
        return Distributions.join([whole, self._by_breaker_class(), self._time_constants(scope)])

    def distributions(
        self, scope: str, names: Sequence[str | None], group: Array, in_detail: bool = False
    ) -> Distributions | None:
        """For each group, the current of each fault type and of all types together."""
        return self._describe(self._evaluated(group), scope, names, group, in_detail, mixed=True)

    def chance_below(self, limit_a: Array, group: Array, count: int) -> Array:
        """By group, P(current ≤ limit). Limits go by case; a group with one unknown gets NaN."""
        evaluated = self._evaluated(group)
        below = evaluated.profile.chance_below(limit_a[evaluated.origin])
        member, chance = group[evaluated.origin], evaluated.cases.chance
        counted = (member >= 0) & (chance > 0)
        total = np.bincount(member[counted], chance[counted], count)
        weak = np.bincount(member[counted], (chance * below)[counted], count)
        return np.divide(weak, total, np.full(count, np.nan), where=total > 0)

    def _evaluated(self, group: Array) -> _Evaluated:
        if not self.is_indirect:
            return self._on_every_line
        paired, first = indirect_cases(self.cases, group + 1, self.settings.method == "indirect_a")
        cases, origin = paired.with_resistances(self.settings)
        return _Evaluated(exact_currents(cases), cases, first[origin])

    @cached_property
    def _on_every_line(self) -> _Evaluated:
        cases, origin = self.cases.with_resistances(self.settings)
        exact = self.settings.method == "analytic"
        profile = exact_currents(cases) if exact else currents_at_points(cases, self.settings.step_km)
        return _Evaluated(profile, cases, origin)

    def _by_breaker_class(self) -> Distributions | None:
        """A line's class is that of its bus: by the earth fault for earth faults, else the three-phase."""
        limits = sorted(set(self.settings.breaker_classes_ka))
        if not limits:
            return None
        inner = [f"{low:g}-{high:g} kA" for low, high in pairwise(limits)]
        names = [f"<= {limits[0]:g} kA", *inner, f"> {limits[-1]:g} kA"]
        between_phases = ~np.isin(self.cases.fault_type, (THREE_PHASE, PHASE_EARTH))
        group = np.searchsorted(limits, self.cases.bus_a * np.where(between_phases, 2 / np.sqrt(3), 1) / 1000)
        return self._describe(self._evaluated(group), "class", names, group, in_detail=True, mixed=False)

    def _time_constants(self, scope: str) -> Distributions | None:
        profile = time_constants_ms(self.cases, self.settings.step_km)
        endless = self.cases.fault_type[profile.case[np.isinf(profile.high)]]
        group = np.where(np.isin(self.cases.fault_type, endless), -1, 0)
        evaluated = _Evaluated(profile, self.cases, np.arange(len(self.cases)))
        return self._describe(evaluated, scope, [None], group, True, mixed=False, quantity="time_constant_ms")

    def _describe(
        self,
        evaluated: _Evaluated,
        scope: str,
        names: Sequence[str | None],
        group: Array,
        in_detail: bool,
        mixed: bool,
        quantity: str = "current_a",
    ) -> Distributions | None:
        profile, cases = evaluated.profile, evaluated.cases
        member = group[evaluated.origin] * len(_TYPE_NAMES)
        slots = [(member + cases.fault_type, cases.weight)] + [(member + _ALL, cases.chance)] * mixed
        pieces = [np.flatnonzero(((member >= 0) & (weight > 0))[profile.case]) for _, weight in slots]
        of_piece = [
            (slot[profile.case[p]], weight[profile.case[p]])
            for (slot, weight), p in zip(slots, pieces, strict=True)
        ]
        slot, weight = map(np.concatenate, zip(*of_piece, strict=True))
        if not len(slot):
            return None
        used = np.bincount(slot, minlength=len(names) * len(_TYPE_NAMES)) > 0
        mixtures = Mixtures.of(profile, np.concatenate(pieces), (np.cumsum(used) - 1)[slot], weight)
        length_km, points = (extent[used] for extent in self._extent(group, len(names)))
        bins = self.settings.bins if in_detail else max(self.settings.bins // 5, 1)
        statistics, histogram = summarise(mixtures, points, bins, _CHECKS_PER_BIN if in_detail else 1)

        name, fault_type = np.divmod(np.flatnonzero(used), len(_TYPE_NAMES))
        keys = pd.DataFrame(
            {
                "scope": scope,
                "cod_id": pd.Series(np.array(names, object)[name], dtype=object),
                "fault_type": _TYPE_NAMES[fault_type],
                "quantity": quantity,
            }
        )
        by_bin = keys.take(np.repeat(np.arange(len(keys)), bins)).reset_index(drop=True)
        return Distributions(
            _beside(keys, {"method": self.settings.method, "length_km": length_km, **statistics}),
            _beside(by_bin, {column: values.ravel() for column, values in histogram.items()}),
        )

    def _extent(self, group: Array, count: int) -> tuple[Array, Array]:
        """Length and fault points of each group and type. A line counts once, in however many cases."""
        cases, rows = self.cases, np.flatnonzero(group >= 0)
        member = group[rows] * len(_TYPE_NAMES)
        slot, rows = np.r_[member + cases.fault_type[rows], member + _ALL], np.tile(rows, 2)
        _, first = np.unique(
            slot.astype(np.int64) * (cases.line.max() + 1) + cases.line[rows], return_index=True
        )
        slot, length_km, size = slot[first], cases.length_km[rows[first]], count * len(_TYPE_NAMES)
        points = np.bincount(slot, point_counts(length_km, self.settings.step_km), size)
        return np.bincount(slot, length_km, size), points.astype(np.int64)


def _beside(keys: pd.DataFrame, columns: dict[str, object]) -> pd.DataFrame:
    return pd.concat([keys, pd.DataFrame(columns)], axis=1)
