"""Iterated local search. It knows nothing of networks: a state has one choice for each slot, and 0 is none.

It descends from the start twice, by the gain for each real and by the largest gain. Then it takes out each
work in turn and descends without it. That escapes most local optima, and shows what the work beat.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

import numpy as np

from network.arrays import BoolArray, FloatArray, IntArray

# The columns of a score, all in one unit. DEPTH, how far limits are passed, only guides the search.
PRICE, RUNNING, BROKEN, DEPTH = range(4)

_SHORTLIST = 48  # moves that are tried again before the whole neighbourhood is
_MOST_ROUNDS = 12  # of the whole neighbourhood, in one descent
_MOST_SWEEPS = 3  # of taking out each work
_LAST_LOOKS = 2  # times the effort, at which works are left without a rival
_NOISE = 1e-6


class Problem(Protocol):
    def moves(self, state: IntArray) -> IntArray:
        """(moves, 2): a slot and its new choice."""

    def moved(self, state: IntArray, moves: IntArray) -> IntArray:
        """(moves, slots): the state after each, with whatever the move brings along."""

    def score(self, states: IntArray) -> FloatArray:
        """(states, 4). An impossible state has an infinite price."""

    def bans(self, state: IntArray) -> Iterator[tuple[int, BoolArray, bool]]:
        """By work, dearest first: a slot of it, those barred to a rival, and if that is its whole kind."""


class Rival(NamedTuple):
    state: IntArray
    best: IntArray  # the state that beat it
    worse: FloatArray  # its score less that state's


@dataclass
class Search:
    problem: Problem
    effort: int = 4000  # states scored, after which a rival gets a single look
    shakes: int = 0  # random restarts near the best
    rivals: dict[int, Rival] = field(default_factory=dict)  # by the slot that was taken out
    _spent: int = 0

    def best_from(self, start: IntArray) -> IntArray:
        free = np.zeros(len(start), dtype=bool)
        found = [self._improved(start, free, thrifty=True)]
        if self._spent < self.effort:
            found.append(self._improved(start, free, thrifty=False))
        best, score = min(found, key=lambda each: _total(each[1]))
        random = np.random.default_rng(0)
        for _ in range(self.shakes):
            state = best
            for _ in range(3):
                if len(moves := self.problem.moves(state)):
                    state = self.problem.moved(state, moves[[random.integers(len(moves))]])[0]
            state, its_score = self._improved(state, free, thrifty=False)
            best, score = (state, its_score) if _is_better(its_score, score) else (best, score)
        for _ in range(_MOST_SWEEPS if self.effort else 0):
            before = best
            for slot, banned, is_kind in list(self.problem.bans(best)):
                if best[slot] and self._spent < self.effort * (_LAST_LOOKS if is_kind else 1):
                    best, score = self._challenged(best, score, slot, banned)
            if best is before or self._spent > self.effort:
                break
        return best

    def _challenged(
        self, best: IntArray, score: FloatArray, slot: int, banned: BoolArray
    ) -> tuple[IntArray, FloatArray]:
        state = best
        for each in np.flatnonzero(banned & (best > 0)).tolist():
            state = self.problem.moved(state, np.array([[each, 0]]))[0]
        state, its_score = self._improved(state, banned, thrifty=False)
        if not _is_better(its_score, score):
            self.rivals[slot] = Rival(state, best, its_score - score)
            if self._spent > self.effort or its_score[BROKEN] > score[BROKEN]:
                return best, score
        state, its_score = self._improved(state, np.zeros_like(banned), thrifty=False)
        if not _is_better(its_score, score):
            return best, score
        for each in np.flatnonzero(state != best).tolist():
            self.rivals[each] = Rival(best, state, score - its_score)
        return state, its_score

    def _improved(self, state: IntArray, banned: BoolArray, thrifty: bool) -> tuple[IntArray, FloatArray]:
        """Depth leads towards cures that need several works. What it bought in vain is then dropped."""
        rounds = 2 if self.effort < self._spent and banned.any() else _MOST_ROUNDS
        state, score = self._descended(state, banned, np.ones(4), thrifty, rounds)
        if thrifty or score[DEPTH] > 0:
            state, score = self._descended(state, banned, np.array([1, 1, 1, 0]), False, rounds)
        return state, score

    def _descended(
        self, state: IntArray, banned: BoolArray, weights: FloatArray, thrifty: bool, rounds: int
    ) -> tuple[IntArray, FloatArray]:
        score = self.problem.score(state[None])[0]
        for _ in range(rounds):
            start, moves = state, self.problem.moves(state)
            for _ in range(_SHORTLIST):
                states = self.problem.moved(state, moves)
                is_open = ~states[:, banned].any(axis=1) & (states != state).any(axis=1)
                if not is_open.any():
                    break
                moves, states = moves[is_open], states[is_open]
                scores = self.problem.score(states)
                self._spent += len(states)
                with np.errstate(invalid="ignore"):
                    gain = score @ weights - scores @ weights
                order = np.flatnonzero(gain > _NOISE * min(abs(scores[0, RUNNING]) + 1, 1e7))
                if not len(order):
                    break
                worth = gain[order]
                if thrifty:
                    worth = worth / np.maximum(scores[order, PRICE] - score[PRICE], 1.0)
                order = order[np.argsort(-worth, kind="stable")]
                state, score, moves = states[order[0]], scores[order[0]], moves[order[1 : _SHORTLIST + 1]]
            if state is start:
                break
        return state, score


def _total(score: FloatArray) -> float:
    return float(score[:DEPTH].sum())


def _is_better(one: FloatArray, other: FloatArray) -> bool:
    return _total(one) < _total(other) - _NOISE * min(abs(other[RUNNING]) + 1, 1e7)
