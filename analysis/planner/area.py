"""One area's options as a problem for the search: the present cost of works and losses, and the limits.

A conductor brings along every thinner span between it and the source: no thick span lies beyond a thin one.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from analysis.planner.observation import Observation
from analysis.planner.screen import Option, Screen
from analysis.planner.search import BROKEN, DEPTH, PRICE, RUNNING, Rival, Search
from network.arrays import BoolArray, FloatArray, IntArray

_OVERLOAD = 20  # an overloaded element weighs as much as so many consumer points
_ONCE_DESIGNED = 20  # times as much for a point: the design may have counted on losses to pay a part
_DEEP_PU, _DEEP_LOADING = 0.02, 0.2  # so far past its limit, a violation guides the search as much again
_NEAR_PU, _NEAR_LOADING = 0.004, 0.97
_CELLS_AT_ONCE = 150_000  # stays in the processor's cache
_EFFORT_CELLS = {"MV": 1.0e7, "LV": 1.0e6}


class Fallbacks(NamedTuple):
    """What each terminal's own circuit can do for it, as the MV network sees it."""

    shift_pu: FloatArray  # (terminals, fallbacks, 2), added to its margins
    cost: FloatArray  # (terminals, fallbacks)


class Area:
    def __init__(self, screen: Screen, options: Sequence[Option]) -> None:
        self.screen, self.skeleton, self.options = screen, screen.skeleton, list(options)
        screen.offer(options)
        ground, slots = self.skeleton.ground, dict[object, list[int]]()
        for at, option in enumerate(options):
            slots.setdefault(option.slot, []).append(at)
        width = max([0, *map(len, slots.values()), *(each.rank for each in options)])
        self.table = np.full((len(slots), width + 1), -1)  # by slot and choice, the option
        for slot, members in enumerate(slots.values()):
            self.table[slot, [options[at].rank or place for place, at in enumerate(members, 1)]] = members
        first = [options[members[0]] for members in slots.values()]
        self._is_line = np.array([each.rank > 0 for each in first], dtype=bool)
        self._kinds = np.array([each.kind for each in first], dtype=object)
        stretch = np.array([each.stretch for each in first], dtype=np.int64)
        # [a, b]: both are conductors, and a lies between b and the source.
        self._feeds = screen.is_beyond[np.ix_(stretch, stretch)] & self._is_line & self._is_line[:, None]
        np.fill_diagonal(self._feeds, False)
        self._stretch = np.array([each.stretch for each in options], dtype=np.int64)
        self._is_entry = np.array([*(each.is_entry for each in options), False])
        self._costs = np.array([(each.cost, each.running) for each in options]).reshape(-1, 2)
        prices = ground.terms.prices
        self.loss_price = prices.present_value(prices.of_energy(1e-3))  # of a kWh in every year
        self.most = ground.rules.works.max_cost_per_point
        _, point, wires = np.unique(self.skeleton.terminal, return_inverse=True, return_counts=True)
        self.weight: FloatArray = 1 / np.sqrt(wires[point])  # by terminal
        self.fallbacks: Fallbacks | None = None
        self.is_offered = np.ones(len(options) + 1, dtype=bool)
        self.state = np.zeros(len(slots), dtype=np.int64)
        self.design: IntArray | None = None  # while works are dated, the state that they lead to
        self.built = self.state.copy()  # what can no longer be taken out
        self.rivals: dict[int, Rival] = {}

    def chosen(self, states: IntArray) -> BoolArray:
        """(options, states)"""
        chosen = np.zeros((len(self.options) + 1, len(states)), dtype=bool)
        state, slot = np.nonzero(states)
        chosen[self.table[slot, states[state, slot]], state] = True
        return chosen[:-1]

    def taken(self, state: IntArray | None = None) -> dict[int, Option]:
        """By slot."""
        state = self.state if state is None else state
        return {slot: self.options[self.table[slot, state[slot]]] for slot in np.flatnonzero(state).tolist()}

    def calibrate(self, seen: Observation) -> None:
        self.screen.calibrate(self.chosen(self.state[None])[:, 0], seen)

    def improve(self, *, quick: bool = False, shakes: int = 0) -> bool:
        """Search from the present state. Tells whether that has changed."""
        if self.design is None:
            self._narrow()
        cells = self.screen.base["load"].size
        search = Search(self, 0 if quick else int(_EFFORT_CELLS[self.skeleton.level] / cells), shakes)
        before, self.state = self.state, search.best_from(self.state)
        self.rivals |= search.rivals
        return not np.array_equal(before, self.state)

    def _narrow(self) -> None:
        """Offer what is near trouble, or may pay by its losses."""
        if not self.is_offered[-1]:
            is_offered = self.is_offered[:-1]
        else:
            is_offered = np.zeros(len(self.options), dtype=bool)
            alone = np.eye(len(self.options) + 1, dtype=bool)[:-1]
            loss_kwh = np.concatenate([self.screen.read(each).loss_kwh for each in self._batches(alone)])
            is_offered = (loss_kwh[-1] - loss_kwh[:-1]) * self.loss_price > 0.7 * self._costs.sum(axis=1)
        reading = self.screen.read(self.chosen(self.state[None]))
        is_near = reading.loading[:, 0] > _NEAR_LOADING
        terminals = self.skeleton.terminal[(self.screen.margins(reading) < _NEAR_PU).any(axis=(1, 2))]
        is_near[self.skeleton.home[terminals]] = True
        is_above = np.asarray(self.screen.is_beyond[:, is_near].any(axis=1))
        self.is_offered = np.append(is_offered | is_above[self._stretch], False)

    def _batches(self, chosen: BoolArray) -> Iterator[BoolArray]:
        size = max(_CELLS_AT_ONCE // self.screen.base["load"].size, 8)
        return (chosen[:, at : at + size] for at in range(0, chosen.shape[1], size))

    def moves(self, state: IntArray) -> IntArray:
        is_open = self.is_offered[self.table] & (self.table >= 0)
        is_open &= self._is_entry[self.table] | (state > 0)[:, None]
        if self.design is not None:
            is_open = np.arange(self.table.shape[1]) == self.design[:, None]
        is_open[:, 0] = True
        is_open[np.arange(len(state)), state] = is_open[self.built > 0] = False
        return np.argwhere(is_open)

    def moved(self, state: IntArray, moves: IntArray) -> IntArray:
        if self.design is None:
            return self.restrung(state, moves)
        slot, is_built = moves[:, 0], moves[:, 1:] > 0
        states = np.where(self._together[slot] & is_built, self.design, state)
        return states * ~(self._together.T[slot] & ~is_built)

    def restrung(self, state: IntArray, moves: IntArray) -> IntArray:
        """The moves, with the conductors before and beyond each made to fit it."""
        slot, choice = moves[:, 0], moves[:, 1:]
        states, is_thin = np.tile(state, (len(moves), 1)), self.table >= 0
        fits = is_thin.T[choice[:, 0]]
        states = np.where(self._feeds.T[slot] & fits & (states < choice), choice, states)
        is_too_thick = self._feeds[slot] & (states > choice) & is_thin[slot[:, None], states]
        states = np.where(is_too_thick, choice * fits, states)
        states[np.arange(len(moves)), slot] = choice[:, 0]
        return states

    def start_dating(self) -> None:
        """From here on, a search only chooses among the works of the present state, each of them whole."""
        self.design, self.state = self.state, np.zeros_like(self.state)
        self.most *= _ONCE_DESIGNED
        self._join(self.design)

    def redesign(self) -> bool:
        """While dating: search all options, for what the design did not foresee. What is built stays."""
        design, start, self.design = self.design, self.state, None
        self.most /= _ONCE_DESIGNED
        if not (is_changed := self.improve() and np.array_equal(self.state * (start > 0), start)):
            self.state = start
        self.most *= _ONCE_DESIGNED
        self.design = self.state if is_changed or design is None else design
        self._join(self.design)
        return is_changed

    def _join(self, design: IntArray) -> None:
        """Find the slots that are built together."""
        together, jobs = self.needs(design), self.groups(design)
        if (
            self.skeleton.area
        ):  # a crew strings a circuit's mains, splits it and visits its transformer once each
            is_drop = self.skeleton.ground.is_drop
            lines = ((slot, each) for slot, each in self.taken(design).items() if each.rank)
            jobs.append(
                np.array([slot for slot, each in lines if not is_drop[each.facts["spans"]].all()], int)
            )
            for kinds in (["tap", "transformer"], ["circuit_split"]):
                jobs.append(np.flatnonzero(np.isin(self._kinds, kinds) & (design > 0)))
        for slots in jobs:
            together[np.ix_(slots, slots)] = True
        for slot in np.flatnonzero(design).tolist():
            together[together[:, slot]] |= together[slot]
        self._together = together

    def set_cost(self, option: Option, cost: float) -> None:
        self._costs[self.options.index(option), 0] = cost

    def needs(self, state: IntArray) -> BoolArray:
        """[a, b]: the conductor of slot a may not be strung before that of slot b."""
        needs = self._feeds.T & (self.table >= 0).T[state] & (state > 0)
        for slot in np.flatnonzero(needs.any(axis=1)).tolist():  # those upstream come first
            needs[slot] |= needs[needs[slot]].any(axis=0)
        return needs

    def groups(self, state: IntArray, years: IntArray | None = None) -> list[IntArray]:
        """The slots of each work: a conductor's stretches that touch, or a circuit's moves, or else one."""
        parent, found, by_stretch = (
            self.skeleton.tree.parent,
            dict[object, list[int]](),
            dict[tuple, object](),
        )
        thin = {(each.stretch, each.rank) for each in self.options}
        for slot, option in self.taken(state).items():
            key: object = (option.kind, years is not None and years[slot])
            if option.rank:
                alike, above = (key, option.rank), parent[option.stretch]
                while above >= 0 and (alike, above) not in by_stretch and (above, option.rank) not in thin:
                    above = parent[above]  # spans that are thick enough already do not end a work
                key = by_stretch[alike, option.stretch] = by_stretch.get((alike, above), slot)
            elif option.kind != "phase_moves" or not self.skeleton.area:
                key = slot
            found.setdefault(key, []).append(slot)
        return [np.array(each) for each in found.values()]

    def bans(self, state: IntArray) -> Iterator[tuple[int, BoolArray, bool]]:
        cost = np.append(self._costs[:, 0], 0)[self.table[np.arange(len(state)), state]]
        for slots in sorted(self.groups(state), key=lambda each: -cost[each].sum()):
            own = np.isin(np.arange(len(state)), slots)
            alike = own | ((self._kinds == self._kinds[slots[0]]) & (state == 0))
            if (alike != own).any() and cost[slots].sum() > self.skeleton.ground.terms.prices.of("setting"):
                yield int(slots[0]), own, False  # the same remedy in another place
            yield int(slots[0]), alike, True

    def score(self, states: IntArray) -> FloatArray:
        chosen = self.chosen(states)
        scores = np.concatenate([self._judged(each)[0] for each in self._batches(chosen)])
        scores[:, [PRICE, RUNNING]] += chosen.T @ self._costs
        return scores

    def failing(self, states: IntArray) -> tuple[BoolArray, BoolArray, FloatArray]:
        """By state, the terminals and the stretches that pass a limit, and the losses in kWh."""
        return self._judged(self.chosen(states))[1:]

    def _judged(self, chosen: BoolArray) -> tuple[FloatArray, BoolArray, BoolArray, FloatArray]:
        screen, count = self.screen, chosen.shape[1]
        reading, scores = screen.read(chosen), np.zeros((count, 4))
        # Most terminals are well in every plan, on whichever phase.
        least_pu = reading.v_pu.reshape(-1, 4, 2, count).min(axis=(1, 3))
        near = np.flatnonzero(
            (least_pu[self.skeleton.home[self.skeleton.terminal]] + screen.offset_pu < 0).any(axis=1)
        )
        margin_pu = screen.margins(reading, near)
        at, state = np.nonzero(np.minimum(margin_pu[..., 0], margin_pu[..., 1]) < 0)
        terminal, margin_pu = near[at], margin_pu[at, state]
        worth = self.most * self.weight[terminal]
        if self.fallbacks is not None:
            cost, shifted = (
                self.fallbacks.cost[terminal],
                margin_pu[:, None] + self.fallbacks.shift_pu[terminal],
            )
            short_pu = np.maximum(-shifted[..., 0], 0) + np.maximum(-shifted[..., 1], 0)
            best = (
                np.arange(len(at)),
                (cost + worth[:, None] * ((short_pu > 0) + short_pu / _DEEP_PU)).argmin(axis=1),
            )
            scores[:, RUNNING], margin_pu = np.bincount(state, cost[best], count), shifted[best]
        short_pu, over = np.maximum(-margin_pu, 0).sum(axis=1), np.maximum(reading.loading - 1, 0)
        scores[:, PRICE] = np.where(reading.is_possible, 0, np.inf)
        scores[:, RUNNING] += reading.loss_kwh * self.loss_price
        scores[:, BROKEN] = np.bincount(state, worth * (short_pu > 0), count)
        scores[:, DEPTH] = np.bincount(state, worth * short_pu / _DEEP_PU, count)
        scores[:, BROKEN] += self.most * _OVERLOAD * (over > 0).sum(axis=0)
        scores[:, DEPTH] += self.most * _OVERLOAD * over.sum(axis=0) / _DEEP_LOADING
        scores[:, BROKEN] += self.most * (reading.winding > 1)
        scores[:, DEPTH] += self.most * np.maximum(reading.winding - 1, 0) / _DEEP_LOADING
        fails = np.zeros((count, len(self.weight)), dtype=bool)
        fails[state, terminal] = short_pu > 0
        return scores, fails, over.T > 0, reading.loss_kwh
