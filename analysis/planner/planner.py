"""The plan of one feeder: first what to build, then when.

Design: the MV network is searched with each circuit's own remedies as an estimate, and then each circuit that
is left with a violation. After every search, today and the horizon are solved whole, and correct the screens.
Dating: year by year, the cheapest part of the design that the year needs is built. The rest is dropped,
and a circuit that the design does not cure in some year is searched again.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from analysis.planner.area import Area, Fallbacks
from analysis.planner.ground import Ground, Rules
from analysis.planner.lv import lv_options, taps_of
from analysis.planner.mv import mv_options
from analysis.planner.observation import Observation, observe
from analysis.planner.screen import Screen
from analysis.planner.search import DEPTH
from analysis.planner.skeleton import Skeleton
from analysis.planner.swaps import Swaps
from analysis.works.terms import Terms
from network.arrays import FloatArray, IntArray
from network.edits import Edit, apply
from network.feeder import Feeder

ROUGH_PU = 1e-4  # the tolerance of the years that only steer the search

_MOST_ROUNDS, _MOST_TRIES_A_YEAR, _MOST_REDESIGNS = 7, 8, 2
_COARSE = 3.0  # head voltages are compared on so many times fewer stretches
_HEADS_PU = (1.0, 1.01, 1.02, 1.03, 1.04, 1.05)
# A circuit's works win back about these shares of its drop, for these shares of its longest way's price.
_WON_BACK, _SHARE_OF_THE_WAY = np.array([0, 0.2, 0.5, 0.85]), np.array([0, 0.1, 0.5, 1.5])
_LEAST_WORK = 1500.0  # R$
_HARM = 20  # a point that would be well without the plan weighs as much as so many others


@dataclass
class Dated:
    """An area's works: by slot, the year of each, and that year as it was seen without it."""

    year: IntArray
    causes: dict[int, tuple[Observation, IntArray]] = field(
        default_factory=dict
    )  # and the state that cured it
    redesigns: int = 0


class Planner:
    """Years count from that of `feeder`. The violations of the network `excused` are not to be cured."""

    def __init__(
        self,
        feeder: Feeder,
        terms: Terms,
        rules: Rules,
        later: Sequence[Edit] = (),
        excused: Feeder | None = None,
    ) -> None:
        self.given, self.terms, self.later, self.horizon = feeder, terms, tuple(later), terms.horizon_years
        whole = apply(
            feeder, [each for each in later if (each.year or 0) <= feeder.years_ahead + self.horizon]
        )
        new = [each.new_id for each in whole.edits if each.action in ("new_load", "new_plant")]
        stays = whole.demand.table["cod_id"].isin(new).to_numpy().copy()
        if excused is not None:
            stays[len(excused.demand.table) :] = True
        self.ground = Ground(whole, terms, rules, feeder, stays)
        self._excused: dict[int, Observation] = {}
        if excused is not None:
            self._excused = {year: self.seen(excused, year) for year in {0, self.horizon}}
        self.areas: dict[int, Area] = {}  # by the secondary of each circuit that was searched, and 0 for MV
        self.swaps = Swaps(self.ground)
        self.head: list[Edit] = []
        self.dated: dict[int, Dated] = {}
        self.years: list[Observation] = []  # of the plan
        self.network = feeder  # at the horizon, under today's demand

    @cached_property
    def unplanned(self) -> tuple[Observation, Observation]:
        """Today and at the horizon."""
        return self.seen(self.given, 0), self.seen(self.ground.feeder, self.horizon)

    @cached_property
    def worst(self) -> Observation:
        return self.unplanned[0].with_horizon(self.unplanned[1])

    def seen(self, network: Feeder, year: int, is_rough: bool = False) -> Observation:
        check = replace(self.terms.check, tolerance_pu=ROUGH_PU) if is_rough else self.terms.check
        seen = observe(self.ground.grown(network, year) if year else network, self.ground.feeder, check)
        return seen.beyond(self._excused[year]) if self._excused else seen

    def head_costs(self) -> dict[float, float]:
        """For today's head voltage and others, an estimate of all that the feeder would then cost."""
        present, edits = self.given.source.voltage_pu, self.ground.feeder.edits
        is_free = not self.ground.is_forbidden("head_voltage", self.given.name)
        is_free &= all(each.action != "source_voltage" for each in edits)
        others = [each for each in _HEADS_PU if is_free and 0.004 < abs(each - present) < 0.045]
        self._look_at_mv(_COARSE)
        mv, costs = self.mv, {}
        mv.loss_price = 0.0  # a bus is not set by one feeder's losses
        for head_pu in (present, *others):
            mv.screen.base["source"][0], mv.state = head_pu, np.zeros_like(mv.state)
            mv.improve(quick=True)
            costs[head_pu] = float(mv.score(mv.state[None])[0, :DEPTH].sum())
        return costs

    def _look_at_mv(self, coarseness: float = 1.0) -> None:
        screen = Screen(Skeleton(self.ground, 0, self.worst, coarseness=coarseness))
        self.mv = self.areas[0] = Area(screen, mv_options(screen))
        self._estimate(self.worst)

    def design(self, head_pu: float | None = None) -> None:
        self._look_at_mv()
        if head_pu is not None:
            self.head, self.mv.screen.base["source"][0] = [Edit("source_voltage", value=head_pu)], head_pu
        seen, with_mv, (today, then) = self.worst, apply(self.ground.feeder, self.head), self.unplanned
        has_leant = is_mv_changed = is_stuck = False
        for round_ in range(_MOST_ROUNDS):
            if not round_:
                is_mv_changed = self.mv.improve(quick=True) or bool(self.head)
            elif is_mv_changed := is_mv_changed and round_ == 1:
                self._estimate(seen)
                is_mv_changed = self.mv.improve()
            if not is_mv_changed and (is_stuck or not self._design_circuits(seen)):
                if has_leant or not seen.violations.any():
                    break
                self.lean_on_circuits(seen)  # they can do no more
                if not (has_leant := self.mv.improve(quick=True)):
                    break
                is_mv_changed = True
            if is_mv_changed:
                with_mv = apply(self.ground.feeder, [*self.head, *self._edits(self.mv)])
            network = apply(with_mv, [each for area in self._circuits() for each in self._edits(area)])
            latest, last = self.seen(network, self.horizon, is_rough=True), seen
            # Today's lighter load matters for high voltage alone, so it is solved anew only after MV works.
            if not self.horizon or self.terms.rates.load_pct_year < 0 or (is_mv_changed and round_ < 2):
                today, then = self.seen(network, 0, is_rough=True) if self.horizon else latest, latest
            seen = latest.with_today(today, then)
            is_stuck = not is_mv_changed and np.array_equal(seen.violations, last.violations)
        self.designed = seen
        for area in self._circuits():  # nothing is spent on a circuit that would collapse all the same
            area.state = area.state * ~np.isnan(seen.margin_pu[area.skeleton.nodes]).any()

    def _circuits(self) -> list[Area]:
        return [area for top, area in self.areas.items() if top]

    def _edits(self, area: Area, state: IntArray | None = None) -> Iterator[Edit]:
        for option in area.taken(state).values():
            yield from self.swaps.instead_of(option).edits()

    def _troubled(self, seen: Observation) -> list[int]:
        return [top for top in np.unique(self.ground.area[seen.violations > 0]).tolist() if top]

    def _design_circuits(self, seen: Observation) -> bool:
        is_changed, troubled = False, self._troubled(seen)
        self.swaps.look(seen, [*troubled, *self.areas])
        for top in sorted(troubled, key=lambda top: -np.nan_to_num(seen.loading[top])):
            if self.swaps.withdraw(top):  # it gave its transformer, and cannot spare it
                is_changed = True
                continue
            area = self.areas.get(top) or self._look_at_circuit(top, seen)
            area.calibrate(seen)
            larger = [each for each in area.options if each.kind == "transformer"]
            for option in larger:
                area.set_cost(option, self.swaps.offer(option).cost)
            is_changed |= area.improve()
            self.swaps.keep(larger, area.taken().values())
        return is_changed

    def _look_at_circuit(self, top: int, seen: Observation) -> Area:
        screen, has_given = Screen(Skeleton(self.ground, top, seen)), self.swaps.gives(top)
        options = [each for each in lv_options(screen) if not (has_given and each.kind == "transformer")]
        area = self.areas[top] = Area(screen, options)
        area.weight *= np.where(
            self.unplanned[1].is_poor[screen.skeleton.nodes[screen.skeleton.terminal]], 1, _HARM
        )
        return area

    def _circuit_terminals(self) -> tuple[IntArray, IntArray]:
        """The MV network's terminals that stand for circuits, and the secondaries of those."""
        skeleton = self.mv.skeleton
        terminals = np.flatnonzero(skeleton.is_circuit[skeleton.terminal])
        return terminals, skeleton.nodes[skeleton.terminal[terminals]]

    def _weigh_circuits(self, seen: Observation) -> None:
        self.mv.calibrate(seen)
        terminals, tops = self._circuit_terminals()
        self.mv.weight[terminals] = np.bincount(self.ground.area, seen.is_poor)[tops].clip(1)

    def _estimate(self, seen: Observation) -> None:
        """Tell the MV network what each circuit's taps and works could do, and at about what price."""
        self._weigh_circuits(seen)
        ground, prices, (terminals, tops) = self.ground, self.terms.prices, self._circuit_terminals()
        tree, count = ground.feeder.tree, len(ground.area)
        distance_km = tree.path_sum(ground.length_km * (ground.area > 0))
        way_km, drop_pu = np.zeros(count), np.zeros((count, 2))
        np.maximum.at(way_km, ground.area, distance_km * ground.is_point)
        # How much nearer to its limits the circuit's worst point is than the primary.
        primary_pu = seen.extreme_pu[tree.parent[ground.area].clip(0)]
        np.fmax.at(drop_pu, ground.area, (primary_pu - seen.extreme_pu) * [1, -1] * ground.is_point[:, None])
        is_ours = np.bincount(ground.area, ground.is_own_line)[tops] > 0
        way_cost = way_km[tops, None] * prices.of("lv_line", 180) * _SHARE_OF_THE_WAY + _LEAST_WORK * (
            _WON_BACK > 0
        )
        taps = np.zeros((len(tops), len(ground.rules.works.taps_pu) + 1))
        for at, top in enumerate(tops.tolist()):
            present, others = taps_of(ground, top)
            taps[at, 1 : len(others) + 1] = np.subtract(others, present)
        taps = taps[:, taps.any(axis=0) | (np.arange(taps.shape[1]) == 0)]
        won_pu = drop_pu[tops, None] * _WON_BACK[:, None] * is_ours[:, None, None]
        shift_pu = taps[:, :, None, None] * np.array([0.93, -1.02]) + won_pu[:, None]
        cost = (taps != 0)[:, :, None] * prices.of("tap") + way_cost[:, None]
        size = taps.shape[1] * len(_WON_BACK)
        self._fall_back(terminals, shift_pu.reshape(-1, size, 2), cost.reshape(-1, size))

    def _fall_back(self, terminals: IntArray, shift_pu: FloatArray, cost: FloatArray) -> None:
        count = len(self.mv.weight)
        self.mv.fallbacks = Fallbacks(
            np.zeros((count, *shift_pu.shape[1:])), np.zeros((count, cost.shape[1]))
        )
        self.mv.fallbacks.shift_pu[terminals], self.mv.fallbacks.cost[terminals] = shift_pu, cost

    def lean_on_circuits(self, seen: Observation) -> None:
        """Tell the MV network what the designed works of each circuit will do, and nothing more."""
        self._weigh_circuits(seen)
        terminals, tops = self._circuit_terminals()
        shift_pu = np.zeros((len(tops), 2, 2))
        for at, top in enumerate(tops.tolist()):
            if (
                (area := self.areas.get(top))
                and area.design is not None
                and (area.design != area.state).any()
            ):
                area.calibrate(seen)
                reading = area.screen.read(area.chosen(np.array([area.state, area.design])))
                now_pu, then_pu = area.screen.margins(reading).min(axis=0, initial=1.0)
                shift_pu[at, 1] = then_pu - now_pu
        # What the design leaves unsolved is no reason to build sooner.
        if self.mv.design is not None:
            is_left = np.bincount(self.ground.area, self.designed.is_poor)[tops] > 0
            self.mv.weight[terminals[is_left]] = 0
        self._fall_back(terminals, shift_pu, np.zeros((len(tops), 2)))

    def date(self, at_once: bool = False) -> None:
        """`at_once` builds today what the horizon needs, and nothing that only pays."""
        for top in self.areas:
            self._start_dating(top)
        self.mv.loss_price *= not at_once
        first = self.given.years_ahead
        for year in [self.horizon] if at_once else range(self.horizon + 1):
            due = [each for each in self.later if each.year == first + year] + self.head * (not self.years)
            before = self.network = apply(self.network, due)
            seen = self.unplanned[year > 0] if before is self.given and year in (0, self.horizon) else None
            seen = seen or self.seen(before, year)
            for area in self.areas.values():
                area.screen.scale = (1 + self.terms.rates.load_pct_year / 100) ** (year - self.horizon)
            for attempt in range(_MOST_TRIES_A_YEAR):
                if not self._build_for(0 if at_once else year, seen, is_first=not (attempt or self.years)):
                    break
                states = (
                    (each, each.state * (self.dated[top].year == year * (not at_once)))
                    for top, each in self.areas.items()
                )
                self.network = apply(before, [edit for each in states for edit in self._edits(*each)])
                seen = self.seen(self.network, year)
            self.years.append(seen)

    def _start_dating(self, top: int) -> None:
        area = self.areas[top]
        area.start_dating()
        area.loss_price *= not top
        self.dated[top] = Dated(np.full(len(area.state), -1))

    def _build_for(self, year: int, seen: Observation, is_first: bool) -> bool:
        """The MV network goes first. The circuits wait for the next look if it has changed."""
        mv = self.mv
        if mv.design is not None and (mv.design != mv.state).any() and (is_first or seen.violations.any()):
            self.lean_on_circuits(seen)
            if self._build(0, year, seen):
                return True
        waiting = self._troubled(seen)
        for top in waiting:
            if top not in self.areas:
                self._look_at_circuit(top, seen.with_horizon(seen)).screen.scale = mv.screen.scale
                self._start_dating(top)
            self.areas[top].calibrate(seen)
        return sum(self._build(top, year, seen) for top in waiting) > 0

    def _build(self, top: int, year: int, seen: Observation) -> bool:
        area, dated = self.areas[top], self.dated[top]
        if not area.improve(quick=True) and not self._redesign(top):
            return False
        for slot in np.flatnonzero(area.state != area.built).tolist():
            dated.year[slot], dated.causes[slot] = year, (seen, self.matters(area, [slot]))
        area.built = area.state
        return True

    def _redesign(self, top: int) -> bool:
        """The design saw two years and every work. A year between, with fewer works, may need another."""
        area, dated = self.areas[top], self.dated[top]
        if (
            not top
            or dated.redesigns >= _MOST_REDESIGNS
            or self.designed.violations[area.skeleton.nodes].any()
        ):
            return False
        dated.redesigns += 1
        for option in (each for each in area.options if each.kind == "transformer"):
            area.set_cost(option, self.swaps.instead_of(option).cost)
        return area.redesign()

    def matters(self, area: Area, slots: Iterable[int], head_pu: float | None = None) -> IntArray:
        """The points, and as ~node the elements, that would fail without these works or at that voltage."""
        without = area.state
        for slot in slots:
            without = area.moved(without, np.array([[slot, 0]]))[0]
        skeleton, source = area.skeleton, area.screen.base["source"]
        fail, overload, _ = area.failing(area.state[None])
        kept_pu, source[0] = source[0], head_pu or source[0]
        would_fail, would_overload, _ = area.failing(without[None])
        source[0], at = kept_pu, skeleton.terminal[(would_fail & ~fail)[0]]
        points = np.flatnonzero(
            np.isin(self.ground.area, skeleton.nodes[at[skeleton.is_circuit[at]]]) & self.ground.is_point
        )
        members = skeleton.on_stretch & (would_overload & ~overload)[0, skeleton.home]
        return np.concatenate(
            [points, skeleton.nodes[at[~skeleton.is_circuit[at]]], ~skeleton.nodes[members]]
        )
