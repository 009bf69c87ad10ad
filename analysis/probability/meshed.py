"""The study of a meshed network, over its operating states (Bovolato 2001, III and IV)."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from analysis.probability import cases as fault
from analysis.probability.cases import PHASE_EARTH, Cases
from analysis.probability.distributions import Distributions, Faults
from analysis.probability.polynomials import Array
from analysis.probability.sequence import SequenceNetwork
from analysis.probability.settings import ProbabilitySettings
from network.common.errors import InputError
from network.common.text import Text

_CLOSED_LINE_METHODS = ("analytic", "bus_insertion")


@dataclass(frozen=True)
class State:
    """An operating state: its weight, such as hours a year, and masks of what is in service."""

    weight: float
    lines: Array
    sources: Array


@dataclass(frozen=True)
class Breakers:
    """By line, for the breakers at both its ends. NaN is "not given"."""

    interrupting_a: Array
    pickup_phase_a: Array
    pickup_earth_a: Array


class MeshedStudy:
    """A line end is numbered 2 · line + end, the end being 0 for from and 1 for to."""

    def __init__(
        self, network: SequenceNetwork, settings: ProbabilitySettings, states: Sequence[State] = ()
    ) -> None:
        everything = State(1.0, np.ones(len(network.ends), bool), np.ones(len(network.source_bus), bool))
        self.settings = settings
        self._line_count = len(network.ends)
        self._closed = settings.method in _CLOSED_LINE_METHODS
        standing = [
            (state.weight, *network.in_service(state.lines, state.sources))
            for state in states or [everything]
        ]
        self._states = [(weight, live, rows) for weight, live, rows in standing if weight > 0 and len(rows)]

    def faults(self) -> Faults:
        """The current in the fault; with the line opened, that is also the current of its breaker."""
        if self._closed:
            return Faults(
                self._over_states(lambda network, _: fault.inserted(network, self.settings)), self.settings
            )
        return self._at_line_ends()[0]

    def line_ends(
        self, names: Sequence[str], breakers: Breakers
    ) -> tuple[Distributions | None, pd.DataFrame]:
        """What each breaker carries for faults on its own line, and its two chances by line end."""
        faults, line_end = self._at_line_ends()
        line, count = faults.cases.line, 2 * self._line_count
        over_rating = 1 - faults.chance_below(breakers.interrupting_a[line], line_end, count)
        # An earth element sees the residual current. Without one, earth faults are left to the phase element.
        by_earth = (faults.cases.fault_type == PHASE_EARTH) & ~np.isnan(breakers.pickup_earth_a[line])
        sensed = faults
        if self._closed and by_earth.any():
            residual = self._at_line_ends(residual=True)[0].cases
            both = Cases.join([faults.cases, residual])
            sensed = Faults(both.take(np.arange(len(line)) + len(line) * by_earth), self.settings)
        pickup_a = np.where(by_earth, breakers.pickup_earth_a[line], breakers.pickup_phase_a[line])
        chances = pd.DataFrame(
            {
                "chance_over_rating_pct": 100 * over_rating,
                "chance_no_trip_pct": 100 * sensed.chance_below(pickup_a, line_end, count),
            }
        )
        return faults.distributions("line_end", names, line_end), chances.iloc[np.unique(line_end)]

    def watch(self, line: int, name: str, end_names: Sequence[str]) -> list[Distributions | None]:
        """The current in one line for faults on the others, and at each of its ends for faults anywhere."""
        if not self._closed:
            raise InputError(
                Text(
                    "The method {method} does not give the current in a line for faults on the others."
                ).format(method=self.settings.method),
                Text("Use the analytic method (analytic) or bus insertion (bus_insertion)."),
            )
        if not any(line in rows for _, _, rows in self._states):
            raise InputError(
                Text('The line "{name}" is never energized.').format(name=name),
                Text("Watch another line, or review the states."),
            )
        elsewhere = self.elsewhere(line)
        views = [("other_lines", name, elsewhere)]
        views += [
            ("any_line", end_names[end], Cases.join([elsewhere, self.beside(line, end)])) for end in (0, 1)
        ]
        return [
            Faults(cases, self.settings).distributions(scope, [label], np.zeros(len(cases), np.intp), True)
            for scope, label, cases in views
            if len(cases)
        ]

    def elsewhere(self, line: int) -> Cases:
        def in_state(network: SequenceNetwork, rows: Array) -> Cases:
            if line in rows:
                return fault.elsewhere(network, self.settings, int(np.searchsorted(rows, line)))
            cases = fault.inserted(network, self.settings)
            return replace(cases, share=0 * cases.share)  # out of service, it carries nothing

        return self._over_states(in_state)

    def beside(self, line: int, end: int) -> Cases:
        cases = self._over_states(lambda network, _: fault.beside(network, self.settings, end))
        return cases.take(cases.line == line)

    def _at_line_ends(self, residual: bool = False) -> tuple[Faults, Array]:
        def fed_by(end: int, network: SequenceNetwork, _: Array) -> Cases:
            if not self._closed:
                return fault.opened(network, self.settings, end)
            cases = fault.beside(network, self.settings, end, residual)
            return cases.take(network.feeds[cases.line, end])

        ends = [self._over_states(partial(fed_by, end)) for end in (0, 1)]
        line_end = np.concatenate([2 * cases.line + end for end, cases in enumerate(ends)])
        return Faults(Cases.join(ends), self.settings), line_end

    def _over_states(self, in_state: Callable[[SequenceNetwork, Array], Cases]) -> Cases:
        parts = []
        for weight, network, rows in self._states:
            cases = in_state(network, rows)
            parts.append(replace(cases, line=rows[cases.line], weight=weight * cases.weight))
        return Cases.join(parts)
