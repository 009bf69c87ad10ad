"""The ways out for a request that does not fit: those of REN 1000/2021, art. 73, that can be computed."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from analysis.connection.grid import Grid
from analysis.connection.request import ConnectionPoint, Request
from analysis.connection.trial import Outcome, Trial, rounded_down
from analysis.hosting.bounds import transformer_kva
from analysis.switching import Backfeed, Transfer
from analysis.works.check import Check
from network.arrays import FloatArray
from network.calendar import hour_weights_h
from network.common.errors import FeederError, InputError
from network.common.text import Text
from network.edits import EditError
from network.feeder import Feeder, nodes_of
from network.joined.group import JoinedFeeders
from network.mapped import MappedFeeder
from network.ties import Neighbours

MOST_TRIED = 3
_AFTER_LOSSES = 0.8  # the least share of a connection's power that its transformer sees
_ALL_BUT_LOST = 0.999


@dataclass(frozen=True)
class Attempt:
    """The request at another point, or on a changed network."""

    point: ConnectionPoint
    outcome: Outcome | None = None  # None if it is refused, or in a circuit that collapses by itself
    refusal: Text | None = None

    @property
    def fits(self) -> bool:
        return self.outcome is not None and not self.outcome.breaches


@dataclass(frozen=True)
class LoadMove:
    """The load that would stop a reversal, and the last transfer that was tried to bring it."""

    needed_kw: float
    is_lv: bool = False  # a transformer reverses, which no tie can mend
    giver: MappedFeeder | None = None
    transfer: Transfer | None = None
    attempt: Attempt | None = None

    @property
    def works(self) -> bool:
        return self.attempt is not None and self.attempt.fits


@dataclass(frozen=True)
class Cap:
    lowest_kw: float
    lost_share: float  # of the energy of a year of clear days
    lost_kwh: float

    @property
    def is_of_use(self) -> bool:
        return self.lost_share < _ALL_BUT_LOST


def _attempt(
    grid: Grid, request: Request, point: ConnectionPoint, switched: Mapping[str, MappedFeeder] | None = None
) -> Attempt:
    try:
        trial = grid.trial(replace(request, level=None), point, switched)
    except (InputError, FeederError) as error:
        return Attempt(point, refusal=error.cause)
    return Attempt(point, trial.outcome if trial else None)


def at_higher_voltage(grid: Grid, request: Request, point: ConnectionPoint) -> Attempt | None:
    """At the primary of an LV point's transformer. None on MV."""
    if point.level == "MV":
        return None
    primary = int(point.feeder.tree.parent[point.feeder.circuit[point.node]])
    return _attempt(grid, replace(request, phases=None), ConnectionPoint(point.feeder, primary))


def on_other_circuits(grid: Grid, request: Request, points: Sequence[ConnectionPoint]) -> list[Attempt]:
    """The nearest points in turn, until one fits."""
    tried: list[Attempt] = []
    for point in sorted(points, key=lambda each: each.distance_m)[:MOST_TRIED]:
        is_spared = tried and _is_hopeless(grid, request, point)
        tried.append(Attempt(point) if is_spared else _attempt(grid, request, point))
        if tried[-1].fits:
            break
    return tried


def _is_hopeless(grid: Grid, request: Request, point: ConnectionPoint) -> bool:
    """Whether an LV point's transformer plainly cannot take the request. It spares a year of load flows."""
    if point.level == "MV":
        return False
    base, node = grid.base_year(point.feeder, request), point.feeder.circuit[[point.node]]
    added_kw = _AFTER_LOSSES * request.kw * base.shape * base.profile.drawn_kva.real
    before_kw = base.states.delivered_kw(node)[0]
    after_kw, most_kw = (
        before_kw + added_kw,
        transformer_kva(point.feeder)[node[0]] * grid.rules.hosting.loading_pct / 100,
    )
    if request.kind == "load":
        return bool(
            after_kw.max() > most_kw
            and added_kw.max() > most_kw * grid.rules.hosting.loading_allowance_pct / 50
        )
    floor_kw = np.minimum(0, before_kw - grid.rules.hosting.reverse_allowance_kw)
    return bool(base.bounds.must_not_reverse[node[0]] and (after_kw < floor_kw).any())


def load_move(grid: Grid, request: Request, point: ConnectionPoint, trial: Trial) -> LoadMove | None:
    """Load from a neighbour, through a tie, against a reversal on MV. None if nothing reverses."""
    is_reverse = trial.limit == "reverse"
    reversing = trial.passed[is_reverse].any(axis=1)
    if not reversing.any():
        return None
    needed_kw = np.maximum(-trial.after[is_reverse][reversing], 0).max(axis=0)
    found = LoadMove(float(np.nanmax(needed_kw)), trial.reversing_kinds[reversing.argmax()] == "transformer")
    if found.is_lv:
        return found
    own, positions, tried = point.feeder, trial.base.states.positions, 0
    farthest = trial.node[is_reverse][reversing].max()
    with grid.neighbours(own.name) as around:
        for giver, transfer in _transfers(grid, around):
            taken = np.flatnonzero(own.buses["name"].iloc[: own.node_count] == transfer.tie.far.bus)
            clear = grid.background(giver, request)
            moved_kw = _beyond_kw(clear, transfer.top)[positions]
            is_enough = (moved_kw >= needed_kw)[needed_kw > 0].all()
            spares_giver = (
                clear.net_kw[positions] - moved_kw >= np.minimum(clear.net_kw[positions], 0)
            ).all()
            if not (is_enough and spares_giver and len(taken) and farthest in own.tree.path_to(taken[0])):
                continue
            both = JoinedFeeders({own.name: trial.base.feeder, giver.name: clear}, [transfer.tie])
            try:
                both.edit(transfer.edits)
            except EditError:  # the full model refuses the closing
                continue
            after = both.feeders
            moved = ConnectionPoint(after[own.name], after[own.name].node(point.pac))
            attempt, tried = _attempt(grid, request, moved, after), tried + 1
            found = replace(found, giver=giver, transfer=transfer, attempt=attempt)
            if attempt.fits or tried == MOST_TRIED:
                break
    return found


def _transfers(grid: Grid, around: Neighbours) -> Iterator[tuple[MappedFeeder, Transfer]]:
    """What each neighbour could give this feeder, within the limits at the peak."""
    for name in sorted({tie.far.feeder for tie in around.ties if len(tie.feeders) > 1}):
        ties = tuple(tie.seen_from(name) for tie in around.ties if tie.far.feeder == name)
        try:
            giver = MappedFeeder.of(around.feeder(name))
            limits = (Check(grid.rules.flow, grid.rules.bands, grid.rules.plants), grid.rules.switching)
            found = Backfeed(giver, replace(around, ties=ties), *limits).transfers()
            yield from ((giver, each) for each in found if each.keeps_limits)
        except FeederError:  # a neighbour that cannot be solved has nothing to give
            continue


def _beyond_kw(feeder: Feeder, top: int) -> FloatArray:
    demand, node = feeder.demand, nodes_of(feeder.demand.table)
    beyond = (node >= top) & (node < feeder.tree.subtree_end[top])
    return demand.total_kw(beyond & ~demand.is_generator) - demand.total_kw(beyond & demand.is_generator)


def caps(grid: Grid, trial: Trial) -> Iterator[Cap]:
    """On a plant's injection: one for all hours, and then one by hour."""
    rules, kw = grid.rules, trial.connection.kw
    made_kw, weight_h = kw * trial.connection.shape, hour_weights_h(trial.base.feeder.demand.year)
    year_kwh = made_kw @ weight_h
    yield_kwh = year_kwh if rules.hosting.shape == "flat" else kw * rules.plants.yield_kwh_per_kw
    for cap_kw in (rounded_down(trial.cap_kw.min()), trial.schedule_kw):
        lost = float(np.maximum(made_kw - cap_kw, 0) @ weight_h / year_kwh)
        yield Cap(float(cap_kw.min()), lost, float(lost * yield_kwh))
