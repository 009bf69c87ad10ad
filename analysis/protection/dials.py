"""Time dials by linear programming (Urdaneta 1988, as in Souza 2021, equations 11 to 13).

    minimise    Σ dial_i K_i(highest fault of i)
    subject to  dial_u K_u(I) − dial_d K_d(I) ≥ margin   for each pair, at every shared current I
                dial_i = lowest_i + n_i step_i ≤ highest_i,   n_i whole

K is a curve's time at dial 1. The steps are in the programme: rounding afterwards would break margins.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from analysis.protection.relay_curves import Floats

_ROUNDING = 1e-9
_HOPELESS = 10


@dataclass(frozen=True)
class DialRange:
    lowest: float
    highest: float
    step: float

    def steps_to(self, dial: float) -> int:
        """Steps from the lowest dial to the first one that is not below `dial`."""
        return max(0, math.ceil((dial - self.lowest) / self.step - _ROUNDING))

    def over(self, dial: float) -> float:
        """The lowest setting that is not below `dial`, if there is one."""
        return round(self.lowest + self.step * min(self.steps_to(min(dial, self.highest)), self.steps), 9)

    def under(self, dial: float) -> float:
        """The highest setting that is not above `dial`, if there is one."""
        steps = math.floor((min(max(dial, self.lowest), self.highest) - self.lowest) / self.step + _ROUNDING)
        return round(self.lowest + self.step * steps, 9)

    @property
    def steps(self) -> int:
        return math.floor((self.highest - self.lowest) / self.step + _ROUNDING)


@dataclass(frozen=True, eq=False)
class Grading:
    """Two relays in series, and their times at dial 1 over the currents that both see."""

    protecting: int
    protected: int
    protecting_s: Floats
    protected_s: Floats


@dataclass(frozen=True)
class Floor:
    """The least dial at which a relay waits for one fuse."""

    relay: int
    dial: float


@dataclass(frozen=True)
class Dials:
    """A dial for every relay. What had to be left out is given by position, with the dial that it needs."""

    dials: list[float]
    slowest: list[float]  # the highest dials that keep the margins between relays
    blocked_gradings: dict[int, float]
    blocked_floors: dict[int, float]


def least_dials(
    ranges: Sequence[DialRange],
    weights_s: Sequence[float],
    gradings: Sequence[Grading],
    floors: Sequence[Floor],
    margin_s: float,
) -> Dials:
    """The fastest dials. Where not everything can hold, margins between relays come before fuses."""
    programme = _Programme(ranges, weights_s, gradings, margin_s)
    blocked_gradings = programme.drop_what_blocks()
    room = programme.solve(np.zeros(len(ranges)), programme.top, slowest=True)
    least = np.zeros(len(ranges))
    blocked_floors = {}
    for position, floor in enumerate(floors):
        steps = ranges[floor.relay].steps_to(floor.dial) if math.isfinite(floor.dial) else math.inf
        if steps > room[floor.relay]:
            blocked_floors[position] = floor.dial
        else:
            least[floor.relay] = max(least[floor.relay], steps)
    fastest = programme.solve(least, programme.top)
    dials, slowest = (programme.dials(steps).round(9).tolist() for steps in (fastest, room))
    return Dials(dials, slowest, blocked_gradings, blocked_floors)


class _Programme:
    """The programme in whole steps."""

    def __init__(
        self,
        ranges: Sequence[DialRange],
        weights_s: Sequence[float],
        gradings: Sequence[Grading],
        margin_s: float,
    ) -> None:
        self.lowest = np.array([dial.lowest for dial in ranges])
        self.step = np.array([dial.step for dial in ranges])
        self.top = np.array([dial.steps for dial in ranges], dtype=float)
        self.cost = np.asarray(weights_s) * self.step
        self.gradings = dict(enumerate(gradings))
        self.margin_s = margin_s

    def dials(self, steps: Floats) -> Floats:
        return self.lowest + steps * self.step

    def solve(self, least: Floats, most: Floats, slowest: bool = False) -> Floats:
        if not self.gradings:
            return most if slowest else least
        from scipy.optimize import Bounds, LinearConstraint, milp  # slow to import, and seldom needed

        blocks = []
        for pair in self.gradings.values():
            # Divided by K_u, so that a row near pick-up is scaled like the others.
            rows = np.zeros((len(pair.protected_s), len(least) + 1))
            rows[:, pair.protected] = 1
            rows[:, pair.protecting] = -pair.protecting_s / pair.protected_s
            rows[:, -1] = self.margin_s / pair.protected_s
            # The highest current usually asks the most, and makes the other rows idle.
            binding = (rows[:, pair.protecting] < rows[-1, pair.protecting]) | (rows[:, -1] > rows[-1, -1])
            blocks += [rows[binding], rows[-1:]]
        rows = np.concatenate(blocks)
        # In thousandths of a dial, which keeps the solver's tolerance far below a microsecond.
        per_dial, needed = 1000 * rows[:, :-1], 1000 * rows[:, -1]
        solution = milp(
            -self.cost if slowest else self.cost,
            constraints=LinearConstraint(per_dial * self.step, lb=needed - per_dial @ self.lowest),
            integrality=np.ones(len(least)),
            bounds=Bounds(least, most),
            options={"mip_rel_gap": 0},
        )
        if not solution.success:  # drop_what_blocks leaves a programme that has a solution
            raise ArithmeticError(solution.message)
        return np.round(solution.x)

    def drop_what_blocks(self) -> dict[int, float]:
        """Leave out, from the far end of each chain, the pairs that ask for a dial beyond the last step."""
        none, highest = np.zeros(len(self.top)), self.dials(self.top)
        # A pair that is out by orders of magnitude would overflow the solver, and needs none to tell.
        blocked = {
            position: dial
            for position, dial in self._needs(self.lowest).items()
            if dial > _HOPELESS * highest[self.gradings[position].protected]
        }
        self.gradings = {
            position: pair for position, pair in self.gradings.items() if position not in blocked
        }
        while True:
            needs = self._needs(self.dials(self.solve(none, none + np.inf)))
            over = {
                position: pair
                for position, pair in self.gradings.items()
                if needs[position] > highest[pair.protected] + _ROUNDING
            }
            if not over:
                return blocked
            for position in self._farthest(over):
                blocked[position] = needs[position]
                del self.gradings[position]

    def _needs(self, dials: Floats) -> dict[int, float]:
        """The dial that each pair asks of its backup."""
        return {
            position: float(
                np.max((dials[pair.protecting] * pair.protecting_s + self.margin_s) / pair.protected_s)
            )
            for position, pair in self.gradings.items()
        }

    def _farthest(self, over: dict[int, Grading]) -> list[int]:
        """Those with no other beyond them: dropping one of these may free the pairs upstream."""
        backup = {pair.protecting: pair.protected for pair in self.gradings.values()}
        pushed_up = set()
        for pair in over.values():
            relay: int | None = pair.protected
            while relay is not None:
                pushed_up.add(relay)
                relay = backup.get(relay)
        return [position for position, pair in over.items() if pair.protecting not in pushed_up]
