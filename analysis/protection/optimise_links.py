"""The links with the least excess interruptions plus prices, by dynamic programming on the device tree.

What a fault costs depends on the links between it and the source. So the state of a fuse is the links of all
its backups, each an axis of an array:

    best(fuse | backups) = min over its links of  price + excess in its zone + Σ best(next fuse | ...)

That is exact. Where so many fuses are in series that the arrays would be too large, it is done for a few
levels at a time, with the others held, until nothing improves.

A link is not changed for one as large as that of a fuse upstream, unless all that it may have are.
"""

from __future__ import annotations

from collections.abc import Mapping
from math import prod

import numpy as np

from analysis.protection.links import rating_a
from analysis.protection.selectivity import Selectivity, Setting, Setup
from network.arrays import FloatArray

Prices = Mapping[int, Mapping[str, float]]  # by device: the links that it may have, and what each costs

_MOST_STATES = 4096
_MOST_ROUNDS = 3
_FORBIDDEN = 1e9


class LinkOptimiser:
    """For the relays and the transformers' links of one setup."""

    def __init__(
        self, measure: Selectivity, setup: Setup, graded: Mapping[int, str | None] | None = None
    ) -> None:
        """A transformer's faults are costed with its backup's, as its own link leaves them.

        `graded` has the line fuses that are to get smaller along a path, each with its link on file.
        """
        self.graded = graded or {}
        self.measure, devices, cases = measure, measure.devices, measure.cases
        is_leaf = [each.kind == "transformer" and bool(measure.backups[each.number]) for each in devices]
        leaves = np.flatnonzero(is_leaf).tolist()
        self.start = measure.through(setup, leaves, slice(0, len(cases.zone)), settle=False)
        holder = np.arange(len(devices))
        holder[leaves] = [measure.backups[leaf][0] for leaf in leaves]
        self.held = {
            each.number: np.flatnonzero((holder[cases.clearer[at]] == each.number) & (cases.per_year[at] > 0))
            + at.start
            for each in devices
            if each.interrupts and not is_leaf[each.number] and (at := measure.beyond(each.number))
        }
        self._costs: dict[tuple, FloatArray] = {}

    def best(self, start: Setup, prices: Prices) -> dict[int, Setting]:
        """`start` sets every device, and gives each priced one a link that it may have."""
        measure, setup = self.measure, dict(start)
        free = [number for number, links in prices.items() if len(links) > 1]
        above = {number: [each for each in measure.backups[number] if each in free] for number in free}

        def fitting(shallowest: int) -> set[int]:
            return {
                number
                for number in free
                if len(chain := [number, *above[number]]) > shallowest
                and prod(len(prices[each]) for each in chain[: len(chain) - shallowest]) <= _MOST_STATES
            }

        bands = [fitting(0)]
        while set().union(*bands) != set(free) and len(bands) <= len(free):
            bands.append(fitting(len(bands)))
        for _ in range(_MOST_ROUNDS if bands[1:] else 1):
            before = dict(setup)
            for band in reversed(bands):
                setup |= self._solve(setup, {number: prices[number] for number in band})
            if setup == before:
                break
        return setup

    def _solve(self, setup: Setup, prices: Prices) -> dict[int, str]:
        backups, choices = self.measure.backups, {}
        from_beyond: dict[int, FloatArray] = {}
        for number in reversed(self.held):
            chain = [number, *backups[number]]
            if not any(each in prices for each in chain):
                continue
            options = tuple(tuple(prices[each]) if each in prices else setup.get(each) for each in chain)
            if (number, options) not in self._costs:
                self._costs[number, options] = self._zone_cost(chain, options)
            cost = self._costs[number, options] + from_beyond.pop(number, 0.0)
            if number in prices:
                cost = cost + np.array(list(prices[number].values())) + self._ungraded(chain, options)
                choices[number], cost = cost.argmin(axis=-1), cost.min(axis=-1)
            if chain[1:]:
                from_beyond[chain[1]] = from_beyond.get(chain[1], 0.0) + cost
        chosen: dict[int, int] = {}
        for number in sorted(choices):
            state = tuple(chosen[each] for each in reversed(backups[number]) if each in prices)
            chosen[number] = int(choices[number][state])
        return {number: list(prices[number])[option] for number, option in chosen.items()}

    def _ungraded(
        self, chain: list[int], options: tuple[tuple[str, ...] | Setting, ...]
    ) -> FloatArray | float:
        """A prohibitive cost, with the axes of `_zone_cost`."""
        if not (on_file := self.graded.get(chain[0])):
            return 0.0
        least_a, axes = np.array(np.inf), 1
        for number, option in zip(chain[1:], options[1:], strict=True):
            if number in self.graded and isinstance(option, tuple | str):
                sizes_a = [*map(rating_a, option if isinstance(option, tuple) else [option])]
                least_a = np.minimum(
                    least_a, np.reshape(sizes_a, (-1, *[1] * axes)) if len(sizes_a) > 1 else sizes_a[0]
                )
            axes += isinstance(option, tuple)
        is_twin = np.array([rating_a(link) if link != on_file else 0.0 for link in options[0]]) >= least_a  # type: ignore[union-attr]
        return np.where(is_twin & ~is_twin.all(axis=-1, keepdims=True), _FORBIDDEN, 0.0)

    def _zone_cost(self, chain: list[int], options: tuple[tuple[str, ...] | Setting, ...]) -> FloatArray:
        """The consumers interrupted a year, with an axis for each free fuse, the source's end first."""
        measure, held = self.measure, self.held[chain[0]]
        first_s, lost = self.start.first_s[held], self.start.lost[held]
        for number, option in zip(chain, options, strict=True):
            its = held - measure.beyond(number).start
            if isinstance(option, tuple):
                times_s = np.array([[part[its] for part in measure.times_s(number, link)] for link in option])
                shape = (len(option), *[1] * (first_s.ndim - 1), len(held))
                spared_s, clears_s = times_s[:, 0].reshape(shape), times_s[:, 1].reshape(shape)
            else:
                spared_s, clears_s = (part[its] for part in measure.times_s(number, option))
            lost = np.where(spared_s < first_s, measure.lost(number)[its], lost)
            first_s = np.minimum(first_s, clears_s)
        return np.where(first_s == np.inf, measure.everyone, lost) @ measure.cases.per_year[held]
