"""One connection, judged by real load flows of the year without it and with it.

Regulators tap, by the fraction of a step that gives them back the voltage which they held without it. Whole
steps would blame the connection for the rounding, which is larger than the allowance.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from analysis.flow import FlowSettings, Solver
from analysis.hosting.bounds import LIMITS, Bounds, elements_at
from analysis.hosting.scenario import Profile
from analysis.hosting.settings import HostingSettings
from analysis.hosting.states import BLOCK_HOURS, States, solver_of, year_of
from analysis.substations import Upstream
from analysis.voltage_bands import VoltageSettings
from network import phases
from network.arrays import BoolArray, ComplexArray, FloatArray, IntArray
from network.calendar import YEAR_HOURS, hour_weights_h
from network.edits.demand import Customer, with_customers
from network.feeder import Feeder
from network.regulators import MAX_TAP

_ROUNDS = 8
_SETTLED = 3e-3
_WORST_HOURS = 12
_HOURS_AT_ONCE = 96
_NEGLIGIBLE = 0.1  # of an allowance; a change this small counts against no request


class BaseYear:
    """A feeder's `background` through the hours of one profile."""

    def __init__(
        self,
        feeder: Feeder,
        profile: Profile,
        settings: HostingSettings | None = None,
        flow: FlowSettings | None = None,
        bands: VoltageSettings | None = None,
        upstream: Sequence[Upstream] = (),
        before_queue: Feeder | None = None,
    ) -> None:
        """`upstream` has the substation transformers that supply it.
        `before_queue` is the feeder without the earlier requests that share the allowances with this one."""
        self.before_queue = before_queue
        self.feeder, self.profile, self.flow = feeder, profile, flow or FlowSettings()
        self.states = states = year_of(feeder, profile.shape, self.flow)
        self.bounds = Bounds(
            feeder, states.terminals, settings or HostingSettings(), bands or VoltageSettings()
        )
        self.upstream, self.unreversed = upstream, self.bounds.must_not_reverse_of(upstream)
        self.rated = [each for each in upstream if each.load.substation.rating_mva]
        self.shape = profile.shape[states.positions]
        self.weight_h = hour_weights_h(feeder.demand.year)[states.positions]
        self.has_regulators = bool(np.isnan(feeder.branches.units.fixed_tap).any())

    def regulated(self, solver: Solver, hours: IntArray) -> States:
        """These of its hours under another demand, once the regulators have answered the change."""
        taps = self.states.taps[:, hours]
        if self.has_regulators:
            wanted = self._unrounded(solver, hours)
            moved = np.where(np.abs(wanted) < MAX_TAP, wanted - self._own_unrounded[:, hours], wanted - taps)
            if not np.isfinite(moved).all():  # in a collapse they step as the load flow finds best
                is_lost = ~np.isfinite(moved).all(axis=0)
                found = States(solver, self.states.positions[hours[is_lost]])
                moved[:, is_lost] = np.where(found.solved, found.taps - taps[:, is_lost], 0)
            taps = np.clip(taps + moved, -MAX_TAP, MAX_TAP)
        return States(solver, self.states.positions[hours], taps)

    @cached_property
    def _own_unrounded(self) -> FloatArray:
        return self._unrounded(solver_of(self.feeder, self.flow), np.arange(len(self.shape)))

    def _unrounded(self, solver: Solver, hours: IntArray) -> FloatArray:
        blocks = np.split(hours, range(BLOCK_HOURS, len(hours), BLOCK_HOURS))
        states = self.states
        return np.hstack([solver.unrounded_taps(states.positions[at], states.taps[:, at]) for at in blocks])

    def is_sound(self, node: int) -> bool:
        """False in an LV circuit that collapses by itself."""
        return bool(np.isfinite(self.states.v_pu[self.states.terminals.index[node].max()]).all())


class Element(NamedTuple):
    kind: str  # bus, line, transformer, regulator, feeder or substation
    name: str
    is_anothers: bool = False  # another consumer's bus, whose code the applicant may not see


@dataclass(frozen=True)
class Breach:
    """A limit that is passed, at its worst. Values are kW, per unit, or shares of the rating."""

    limit: str
    node: int
    element: Element
    position: int
    before: float
    after: float  # NaN where the voltage collapses
    hours_h: float  # of the real year, in which the limit is passed anywhere
    largest_kw: float  # the connection that would keep this limit
    was_overloaded: bool  # even without the connection


@dataclass(frozen=True)
class Outcome:
    """What is kept of a trial, which holds a whole year."""

    breaches: list[Breach]  # the limit that binds first comes first
    tolerated: list[Breach]  # of a connection that fits only because of an allowance
    largest_kw: float  # that fits, up to what was asked for


class Trial:
    """The watched quantities are the rows of `before`, `after`, `low` and `high`, and hours their columns."""

    def __init__(self, base: BaseYear, connection: Customer) -> None:
        self.base, self.connection = base, connection
        states, bounds, at = base.states, base.bounds, connection.node
        terminals, is_plant = states.terminals, connection.is_plant
        self.path = path = base.feeder.tree.path_to(at)
        own = terminals.index[at][terminals.index[at] >= 0]
        sound = np.flatnonzero(bounds.is_served & np.isfinite(states.v_pu.sum(axis=1)))
        carrying = np.isin(terminals.node, path) & np.isfinite(bounds.rating_va)
        # Up to the first transformer or regulator, only the connection's own phases carry it.
        carrying &= (terminals.node < terminals.node[terminals.root[own[0]]]) | phases.present(
            connection.phases
        )[terminals.phase]
        reversing = path[bounds.must_not_reverse[path] & is_plant][::-1]
        self.reversing_kinds = list(bounds.reverse_at[reversing])
        if is_plant and base.unreversed:
            reversing, self.reversing_kinds = np.append(reversing, 0), [*self.reversing_kinds, "substation"]
        # Terminals, but nodes for `reverse` and `unbalance`.
        self.watched: dict[str, IntArray] = {
            "reverse": reversing,
            "voltage": np.union1d(sound, own),
            "step": own[: 3 * is_plant],
            "unbalance": bounds.three_phase[[at]][: int(is_plant and connection.phases != phases.ABC)],
            "thermal": np.flatnonzero(carrying),
        }
        self.limit = np.repeat(LIMITS, [len(self.watched[name]) for name in LIMITS])
        self.node: IntArray = np.concatenate(
            [
                rows if name in ("reverse", "unbalance") else terminals.node[rows]
                for name, rows in self.watched.items()
            ]
        )
        # The last rows are the loadings of the substation transformers.
        self.substations = dict(enumerate(base.rated, len(self.limit)))
        self.is_on_feeder = np.arange(len(self.limit) + len(base.rated)) < len(self.limit)
        self.limit = np.append(self.limit, np.full(len(base.rated), "thermal"))
        self.node = np.append(self.node, np.zeros(len(base.rated), dtype=np.int64))
        self._every_hour = np.arange(len(base.shape))
        self.before = self._read(states)
        self.limit_low, self.limit_high, self._allowance = self._limits()
        self.low, self.high = self._bounds()
        self.after, self.path_after_a, self.path_after_kw = self._solve(
            self._every_hour, connection.kw * base.shape
        )
        self.passed: BoolArray = ~((self.after >= self.low) & (self.after <= self.high))
        self.collapses = bool(np.isnan(self.after).any())
        # Nothing but the voltage can be told of an hour that has no solution.
        self.passed &= ~np.isnan(self.after) | (self.limit == "voltage")[:, None]

    @property
    def passes(self) -> bool:
        return not self.passed.any()

    @cached_property
    def outcome(self) -> Outcome:
        if self.passes:
            return Outcome([], list(self._tolerated()), self.connection.kw)
        largest_kw = min(self.breaches[0].largest_kw, self.connection.kw)
        return Outcome(self.breaches, [], float(rounded_down(largest_kw)))

    def element(self, row: int) -> Element:
        """Where one of the watched quantities is read."""
        if self.reversing_kinds[row : row + 1] == ["substation"]:
            return Element("substation", self.base.upstream[0].name)
        if row in self.substations:
            return Element("substation", self.substations[row].name)
        found = element_at(self.base.feeder, self.limit[row], node := int(self.node[row]))
        return found._replace(is_anothers=found.kind == "bus" and node != self.connection.node)

    @cached_property
    def breaches(self) -> list[Breach]:
        found = {name: self._breach(name) for name in LIMITS if self.passed[self.limit == name].any()}
        if self.collapses:  # which hides the other limits; a power that can be solved shows those that matter
            solvable_kw = min(1.05 * found["voltage"].largest_kw, self.connection.kw / 2)
            for each in Trial(self.base, replace(self.connection, kw=solvable_kw)).breaches:
                shown = found.get(each.limit) or replace(each, after=np.nan, hours_h=np.nan)
                found[each.limit] = replace(shown, largest_kw=each.largest_kw)
        return sorted(found.values(), key=lambda breach: breach.largest_kw)

    def reversed_regulators(self) -> Iterator[tuple[str, float]]:
        """Those on the way that a plant may reverse and does, each with its highest reverse flow in kW."""
        feeder = self.base.feeder
        if self.connection.is_plant and "regulator" not in self.base.bounds.settings.reverse_at:
            for at in np.flatnonzero(np.isin(self.path, feeder.branches.units.node)):
                if (least_kw := np.fmin.reduce(self.path_after_kw[at])) < 0:
                    yield element_at(feeder, "reverse", self.path[at]).name, -float(least_kw)

    def is_within_allowance(self, breach: Breach) -> bool:
        """Whether it would be tolerated, were it not for the earlier requests."""
        return bool(abs(breach.after - breach.before) < self._allowance[self.limit == breach.limit].min())

    def _tolerated(self) -> Iterator[Breach]:
        """Of a connection that passes: by limit, what it worsens most of all that ends past that limit."""
        over, under = self.after > self.limit_high, self.after < self.limit_low
        worsened = (self.after - self.before) * (over.astype(np.float32) - under)
        worsened[worsened <= _NEGLIGIBLE * self._allowance] = 0
        for name in LIMITS:
            rows = np.flatnonzero((self.limit == name) & worsened.any(axis=1))
            if name != "step" and len(rows):
                at, hour = np.unravel_index(worsened[rows].argmax(), worsened[rows].shape)
                yield self._breach_at(int(rows[at]), int(hour), worsened[rows] > 0, self.connection.kw)

    def _breach(self, limit: str) -> Breach:
        rows = np.flatnonzero((self.limit == limit) & self.passed.any(axis=1))
        rows = rows[:1] if limit == "reverse" else rows  # the nearest branch that reverses
        after, passed = self.after[rows], self.passed[rows]
        excess = np.maximum(self.low[rows] - after, after - self.high[rows])
        # A collapse is blamed on the connection's own bus.
        excess = np.where(np.isnan(after), 1e9 * (self.node[rows, None] == self.connection.node), excess)
        at, hour = np.unravel_index(np.where(passed, excess, -np.inf).argmax(), excess.shape)
        return self._breach_at(int(rows[at]), int(hour), passed, self.largest_kw(limit))

    def _breach_at(self, row: int, hour: int, is_past: BoolArray, largest_kw: float) -> Breach:
        limit, before = str(self.limit[row]), float(self.before[row, hour])
        return Breach(
            limit=limit,
            node=int(self.node[row]),
            element=self.element(row),
            position=int(self.base.states.positions[hour]),
            before=before,
            after=float(self.after[row, hour]),
            hours_h=float(self.base.weight_h @ is_past.any(axis=0)),
            largest_kw=largest_kw,
            was_overloaded=limit == "thermal" and 100 * before > self.base.bounds.settings.loading_pct,
        )

    def largest_kw(self, limit: str) -> float:
        """By one limit that is passed, or by `reverse`, which is straight enough to follow upward too."""
        rows = self.limit == limit
        if not rows.any():
            return np.inf
        rough_kw = self._share(rows, self._every_hour, self.before[rows], self.after[rows])
        hours = np.argsort(rough_kw, kind="stable")[:_WORST_HOURS]
        if self.collapses:  # those hours look alike; the others lead to the nearest bound
            hours = np.union1d(hours, np.argsort(self._slack(rows), kind="stable")[:_WORST_HOURS])
        return float((self._crossing_kw(rows, hours) / self.base.shape[hours]).min())

    @cached_property
    def cap_kw(self) -> FloatArray:
        """(864,): the most that the connection may use at each hour; infinite where it needs no cap."""
        cap_kw, hours = np.full(YEAR_HOURS, np.inf), np.flatnonzero(self.passed.any(axis=0))
        rows = np.logical_or.reduce(self.passed | np.isnan(self.after), axis=1)
        cap_kw[self.base.states.positions[hours]] = self._crossing_kw(rows, hours)
        return cap_kw

    @cached_property
    def schedule_kw(self) -> FloatArray:
        """(864,): one cap for each hour of each type of day, which holds in every month."""
        return np.tile(rounded_down(self.cap_kw.reshape(12, -1).min(axis=0)), 12)

    def _slack(self, rows: BoolArray) -> FloatArray:
        near = rows & np.isin(self.node, self.path)
        room = (self.before - self.low if self.base.profile.kind == "load" else self.high - self.before)[near]
        return np.minimum(room, (self.high - self.before)[near]).min(axis=0) / self.base.shape

    def _share(self, rows: BoolArray, hours: IntArray, start: FloatArray, end: FloatArray) -> FloatArray:
        """How far from `start` to `end` the first of these rows meets its bound, if all move in a line."""
        bound = np.where(end > start, self.high[rows][:, hours], self.low[rows][:, hours])
        with np.errstate(divide="ignore", invalid="ignore"):
            share = np.where(end == start, np.inf, (bound - start) / (end - start))
        return np.nan_to_num(share, nan=0.4, posinf=np.inf).min(axis=0, initial=np.inf).clip(0)

    def _crossing_kw(self, rows: BoolArray, hours: IntArray) -> FloatArray:
        """The power in use that meets the first bound at each hour, by false position on real load flows."""
        shape = self.base.shape[hours]
        most_kw = max(self.connection.kw, self.base.bounds.most_kw[self.connection.node]) * shape
        start_kw, end_kw = np.zeros(len(hours)), self.connection.kw * shape
        start, end, low, high = (
            each[rows][:, hours] for each in (self.before, self.after, self.low, self.high)
        )
        found_kw = np.full(len(hours), -1.0)
        for _ in range(_ROUNDS):
            last_kw = found_kw
            share = np.minimum(self._share(rows, hours, start, end), 1e6)
            found_kw = np.minimum(start_kw + share * (end_kw - start_kw), most_kw)
            at = np.flatnonzero((np.abs(found_kw - last_kw) > _SETTLED * found_kw) & (found_kw > 0))
            if not len(at):
                break
            tried = self._solve(hours[at], found_kw[at])[0][rows]
            end_holds, holds = (
                ((each >= low[:, at]) & (each <= high[:, at])).all(axis=0) for each in (end[:, at], tried)
            )
            start_kw[at[end_holds]], start[:, at[end_holds]] = end_kw[at[end_holds]], end[:, at[end_holds]]
            is_start = holds & ~end_holds
            start_kw[at[is_start]], start[:, at[is_start]] = found_kw[at[is_start]], tried[:, is_start]
            end_kw[at[~is_start]], end[:, at[~is_start]] = found_kw[at[~is_start]], tried[:, ~is_start]
        # Where a collapse comes before any bound, only the last power that was solved is known to hold.
        return np.where(np.isnan(end).any(axis=0), start_kw, found_kw)

    def _solve(self, hours: IntArray, kw: FloatArray) -> list[np.ndarray]:
        """With this power in use: the watched quantities, and the amperes and kW of `along_path`."""
        base, shape = self.base, np.zeros(YEAR_HOURS)
        shape[base.states.positions[hours]] = kw
        hourly = replace(self.connection, shape=shape, kw=1.0)
        return self._year(with_customers(base.feeder, [hourly]), hours)

    def _year(self, feeder: Feeder, hours: IntArray) -> list[np.ndarray]:
        base, solver, found = self.base, solver_of(feeder, self.base.flow), []
        for some in np.split(hours, range(_HOURS_AT_ONCE, len(hours), _HOURS_AT_ONCE)):
            states = base.regulated(solver, some)
            read = self._read(states)
            if base.has_regulators and self.connection.is_plant:  # a trip is faster than any regulator
                held = States(solver, states.positions, base.states.taps[:, some])
                read[self.limit == "step"] = held.service_pu(self.watched["step"])
            found.append((read, *self.along_path(states)))
        return [np.concatenate(each, axis=-1) for each in zip(*found, strict=True)]

    def at_hour(self, position: int) -> States:
        """One hour with the connection."""
        solver = solver_of(with_customers(self.base.feeder, [self.connection]), self.base.flow)
        return self.base.regulated(solver, np.flatnonzero(self.base.states.positions == position))

    def along_path(self, states: States) -> tuple[ComplexArray, FloatArray]:
        """What the branches from the source to the connection deliver: (nodes, 3, hours) amperes, and kW."""
        index = states.terminals.index[self.path]
        amperes = (
            states.current_va(index) * np.where(index < 0, 0, 1 / states.terminals.base_v[index])[:, :, None]
        )
        return amperes, states.delivered_kw(self.path)

    def _read(self, states: States) -> FloatArray:
        watched, thermal = self.watched, self.watched["thermal"]
        delivered_kw = states.delivered_kw(watched["reverse"])
        if self.base.unreversed and self.reversing_kinds:
            delivered_kw[-1] += self.base.unreversed.others_kva.real[states.positions]
        return np.concatenate(
            [
                delivered_kw,
                states.service_pu(watched["voltage"]),
                states.service_pu(watched["step"]),
                np.abs(states.unbalance(watched["unbalance"])),
                np.abs(states.current_va(thermal)) / self.base.bounds.rating_va[thermal, None],
                *(
                    np.abs(states.head_kva() + each.others_kva[states.positions])[None] / each.load.rating_kva
                    for each in self.base.rated
                ),
            ],
            dtype=np.float32,
        )

    def _limits(self) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Each row's floor, ceiling, and allowance past them. A step has only an allowance."""
        bounds, settings = self.base.bounds, self.base.bounds.settings
        low, high, allowance = np.full((3, len(self.limit)), [[-np.inf], [np.inf], [bounds.allowance_pu]])
        reverse, voltage, step, unbalance, thermal = (self.limit == name for name in LIMITS)
        low[reverse], allowance[reverse] = 0, settings.reverse_allowance_kw
        low[voltage], high[voltage] = (
            each[self.watched["voltage"]] for each in (bounds.low_pu, bounds.high_pu)
        )
        low[step], high[step], allowance[step] = np.inf, -np.inf, settings.step_pct / 100
        high[unbalance] = bounds.unbalance_pu[self.node[unbalance]]
        high[thermal], allowance[thermal] = settings.loading_pct / 100, settings.loading_allowance_pct / 100
        low, high, allowance = np.array([low, high, allowance], dtype=np.float32)[:, :, None]
        return low, high, allowance

    def _bounds(self) -> tuple[FloatArray, FloatArray]:
        """Requests in a queue share each allowance, or many small ones would add up to any excess."""
        base, down, up = self.base, self._allowance, self._allowance
        if base.before_queue is not None:
            earlier = self._year(base.before_queue, self._every_hour)[0]
            risen = np.nan_to_num(self.before - earlier)
            risen[self.limit == "step"] = 0
            down, up = (np.clip(up + way * risen, _NEGLIGIBLE * up, up) for way in (1, -1))
        return np.minimum(self.limit_low, self.before - down), np.maximum(self.limit_high, self.before + up)


def element_at(feeder: Feeder, limit: str, node: int) -> Element:
    return Element(*(each[0] for each in elements_at(feeder, np.array([limit]), np.array([node]))))


def rounded_down(kw: float | FloatArray) -> FloatArray:
    """To what is printed, so that the printed figure still fits."""
    return np.floor(np.asarray(kw) * 10 + 1e-6) / 10
