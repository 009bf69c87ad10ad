"""Running extremes and sums over the year, so that no more than one block of hours is ever held."""

from __future__ import annotations

from copy import copy

import numpy as np

from analysis.flow import Meters, Solution, Solver
from analysis.flow.meters import real_power
from network.arrays import BoolArray, FloatArray, IntArray

REVERSE_KW = -1e-3  # rounding alone must not count as reverse flow


class Extreme:
    """The highest (or lowest) value that each row has had, and at which of the 864 hours.

    Of values within `noise` of each other the first is kept, so that rounding does not choose the hour.
    """

    def __init__(self, rows: int, noise: float, *, lowest: bool = False) -> None:
        self.lowest, self.noise = lowest, noise
        self.value = np.full(rows, np.inf if lowest else -np.inf)
        self.position = np.zeros(rows, dtype=np.int64)

    def see(self, values: FloatArray, positions: IntArray) -> FloatArray:
        """`values` is (hours, rows). Returns this block's own extremes."""
        best = values.min(axis=0) if self.lowest else values.max(axis=0)
        rows = np.flatnonzero((self.value - best if self.lowest else best - self.value) > self.noise)
        self.value[rows] = best[rows]
        self.position[rows] = positions[(np.abs(values[:, rows] - best[rows]) <= self.noise).argmax(axis=0)]
        return best

    def divided_by(self, bases: FloatArray) -> Extreme:
        """The same extremes in another unit."""
        converted = copy(self)
        converted.value = self.value / bases
        return converted

    def among(self, places: IntArray) -> tuple[FloatArray, IntArray]:
        """For each row of `places`, the extreme of the rows that it names (-1 names none), and its hour."""
        values = np.append(self.value, np.inf if self.lowest else -np.inf)[places]
        values = -values if self.lowest else values
        column = (values >= values.max(axis=1, keepdims=True) - 1e-10).argmax(axis=1)  # balanced phases tie
        chosen = places[np.arange(len(places)), column]
        return np.append(self.value, np.nan)[chosen], np.append(self.position, -1)[chosen]


class Account:
    """What the elements of one table add up to."""

    def __init__(self, rows: int) -> None:
        self.loss_kwh, self.overloaded_h, self.reverse_h = np.zeros((3, rows))

    def add(self, weight_h: FloatArray, delivered_kw: FloatArray, loss_kw: FloatArray | None = None) -> None:
        self.reverse_h += (delivered_kw < REVERSE_KW) @ weight_h
        if loss_kw is not None:
            self.loss_kwh += loss_kw @ weight_h


class Tally:
    def __init__(self, solver: Solver, meters: Meters, limits_pu: FloatArray) -> None:
        feeder, terminals = solver.feeder, solver.terminals
        self._meters, self._terminals = meters, terminals
        self._is_mv = feeder.is_mv[terminals.node]
        self._limits_pu = np.ascontiguousarray(limits_pu[terminals.node, terminals.phase].T)
        self.v_min, self.v_max = Extreme(len(terminals), 1e-11, lowest=True), Extreme(len(terminals), 1e-11)
        self.current_va = Extreme(len(meters.conductor_base_v), 1e-5)
        self.transformer_kva = Extreme(len(feeder.transformers), 1e-7)
        self.transformer_primary_a = np.zeros(len(feeder.transformers))
        self.outside_adequate_h, self.critical_h = np.zeros((2, len(terminals)))
        self.collapsed_h = np.zeros(feeder.node_count)

        self.lines, self.transformers = Account(len(feeder.lines)), Account(len(feeder.transformers))
        self.regulators, self.switches = Account(len(feeder.regulators)), Account(len(feeder.switches))
        self._rated = [
            (self.lines, *self._limits_va(meters.line_conductors, meters.ampacity_a[:, None])),
            (self.regulators, *self._limits_va(meters.regulator_terminals, meters.regulator_rating_a)),
        ]

    def _limits_va(self, conductors: IntArray, rating_a: FloatArray) -> tuple[IntArray, FloatArray]:
        limit_va = rating_a * self._meters.conductor_base_v[conductors]
        return conductors, np.where(conductors >= 0, limit_va, np.nan)

    def add(self, solution: Solution, weight_h: FloatArray) -> dict[str, FloatArray]:
        """Count one block in. Returns its hours' losses by segment, and their lowest and highest voltages."""
        positions, readings = solution.positions, self._meters.read(solution)
        # Hours first: numpy reduces over a short axis quickly only when it is the outer one.
        v_pu = np.ascontiguousarray(self._terminals.service_pu(solution.v_pu).T)
        if solution.collapsed.any():
            collapsed = self._meters.collapsed_nodes(solution)
            self.collapsed_h += collapsed @ weight_h
            v_pu[collapsed[self._terminals.node].T] = np.nan
        self._add_voltages(v_pu, positions, weight_h)

        current_va = np.ascontiguousarray(np.abs(readings.conductor_va).T)
        peak_va = self.current_va.see(current_va, positions)
        for account, conductors, limit_va in self._rated:
            rows = np.unique(np.nonzero(peak_va[conductors] > limit_va)[0])
            account.overloaded_h[rows] += weight_h @ (current_va[:, conductors[rows]] > limit_va[rows]).any(
                axis=2
            )
        kva = np.abs(readings.transformer_kva).T
        self.transformer_kva.see(kva, positions)
        primary_a = np.abs(readings.transformer_primary_a).max(axis=(1, 2))
        self.transformer_primary_a = np.maximum(self.transformer_primary_a, primary_a)
        self.transformers.overloaded_h += weight_h @ (kva > self._meters.rating_kva)

        self.lines.add(weight_h, readings.line_kw, readings.line_loss_kw)
        self.transformers.add(weight_h, readings.transformer_kva.real, readings.transformer_loss_kw)
        self.regulators.add(
            weight_h, _delivered_kw(solution, self._meters.regulator_terminals), readings.regulator_loss_kw
        )
        self.switches.add(weight_h, _delivered_kw(solution, self._meters.switch_terminals))
        return {
            **{f"loss_{name}_kw": kw for name, kw in readings.segment_loss_kw.items()},
            "v_min_pu": np.fmin.reduce(v_pu, axis=1),
            "v_max_pu": np.fmax.reduce(v_pu, axis=1),
            "v_min_mv_pu": np.fmin.reduce(v_pu[:, self._is_mv], axis=1, initial=np.nan),
        }

    def _add_voltages(self, v_pu: FloatArray, positions: IntArray, weight_h: FloatArray) -> None:
        """A collapsed hour, which is NaN, counts as critical."""
        lowest_pu, highest_pu = self.v_min.see(v_pu, positions), self.v_max.see(v_pu, positions)
        critical_below, adequate_min, adequate_max, critical_above = self._limits_pu
        for total_h, low, high in (
            (self.outside_adequate_h, adequate_min, adequate_max),
            (self.critical_h, critical_below, critical_above),
        ):
            rows = np.flatnonzero(~((lowest_pu >= low) & (highest_pu <= high)))
            suspect_pu = v_pu[:, rows]
            inside: BoolArray = (suspect_pu >= low[rows]) & (suspect_pu <= high[rows])
            total_h[rows] += weight_h @ ~inside


def _delivered_kw(solution: Solution, terminals: IntArray) -> FloatArray:
    each = terminals.ravel()
    kw = real_power(solution.v_pu[each], solution.current_va[each]) * (each >= 0)[:, None] / 1e3
    return kw.reshape(len(terminals), 3, len(solution.positions)).sum(axis=1)
