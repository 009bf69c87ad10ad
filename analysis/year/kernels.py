"""The tally's loops over terminals and elements, for twelve hours at once. They count what `Tally` does."""

from __future__ import annotations

from typing import Any, NamedTuple

from analysis.flow.compiled.jit import ComplexTable, Floats, FloatTable, Ints, Places, kernel, step
from analysis.flow.compiled.lanes import (
    conj,
    dot,
    ever,
    every_hour,
    first,
    higher,
    largest,
    lower,
    only,
    real,
    rows,
    sqrt,
    total,
)
from analysis.flow.compiled.sweep import Sparse, times

_INFINITY = float("inf")


class Hours(NamedTuple):
    """A solved block."""

    positions: Ints
    weight_h: FloatTable  # one row
    v: ComplexTable  # by terminal
    i: ComplexTable
    row: Ints  # by conductor, in `i`
    blank: FloatTable  # by LV circuit and then for MV: NaN in an hour of collapse, else 0


class Extremes(NamedTuple):
    value: Floats
    position: Ints
    sign: float  # -1 keeps the lowest
    noise: float


class Accounts(NamedTuple):
    loss_kwh: Floats
    overloaded_h: Floats
    reverse_h: Floats
    reverse_kw: float


class Voltages(NamedTuple):
    """By terminal."""

    partner: Ints  # the phase that it is judged against; -1 is neutral
    place: Places  # in `Hours.blank`
    is_mv: Places
    limits_squared: FloatTable
    lowest: Extremes
    highest: Extremes
    outside_adequate_h: Floats
    critical_h: Floats


class Conductors(NamedTuple):
    """Element `element[e]` has the conductors start[e]:start[e + 1]."""

    element: Places
    segment: Places
    start: Places
    conductor: Places
    far: Places
    near: Places
    per_limit_squared: Floats  # 0 without a rating
    accounts: Accounts


class Transformers(NamedTuple):
    """Transformer t has the windings start[t]:start[t + 1], those of its primary first."""

    start: Places
    secondary_start: Places
    terminal: Places
    base_v: Floats
    admittance: Sparse  # by winding, from the terminals' voltages
    iron: Sparse
    rating_kva: Floats
    is_own: Places
    kva: Extremes
    primary_a: Floats
    accounts: Accounts


@step
def see(extremes: Extremes, row: int, squared: Any, positions: Ints) -> None:
    to_beat = extremes.sign * extremes.value[row] + extremes.noise
    if ever(extremes.sign * squared > to_beat * abs(to_beat)):
        values = extremes.sign * sqrt(squared)
        best = largest(higher(every_hour(-_INFINITY), values))
        extremes.value[row] = extremes.sign * best
        extremes.position[row] = positions[first(values >= best - extremes.noise)]


@step
def count(hours_h: Floats, row: int, happens: Any, weight_h: Any) -> None:
    if ever(happens):
        hours_h[row] += total(only(happens, weight_h))


@step
def enter(accounts: Accounts, row: int, delivered_kw: Any, loss_kw: Any, over: Any, weight_h: Any) -> None:
    accounts.loss_kwh[row] += total(loss_kw * weight_h)
    count(accounts.overloaded_h, row, over, weight_h)
    count(accounts.reverse_h, row, delivered_kw < accounts.reverse_kw, weight_h)


@kernel
def count_terminals(hours: Hours, tally: Voltages, currents: Extremes, squared_by_hour: FloatTable) -> None:
    """`squared_by_hour` gets the lowest voltage, the highest, and the lowest of MV."""
    v, i, blank, weight_h = rows(hours.v), rows(hours.i), rows(hours.blank), rows(hours.weight_h)[0]
    lowest, highest, lowest_mv = every_hour(_INFINITY), every_hour(0.0), every_hour(_INFINITY)
    for at in range(len(hours.v)):
        u = v[at] if tally.partner[at] < 0 else 3**-0.5 * (v[at] - v[tally.partner[at]])
        squared = dot(u, u) + blank[tally.place[at]]
        see(tally.lowest, at, squared, hours.positions)
        see(tally.highest, at, squared, hours.positions)
        limits = tally.limits_squared
        adequate = (squared >= limits[at, 1]) & (squared <= limits[at, 2])
        if ever(~adequate):
            tolerable = (squared >= limits[at, 0]) & (squared <= limits[at, 3])
            count(tally.outside_adequate_h, at, ~adequate, weight_h)
            count(tally.critical_h, at, ~tolerable, weight_h)
        lowest, highest = lower(lowest, squared), higher(highest, squared)
        if tally.is_mv[at]:
            lowest_mv = lower(lowest_mv, squared)
    by_hour = rows(squared_by_hour)
    by_hour[0], by_hour[1], by_hour[2] = lowest, highest, lowest_mv
    for conductor in range(len(hours.row)):
        current = i[hours.row[conductor]]
        see(currents, conductor, dot(current, current), hours.positions)


@kernel
def count_conductors(hours: Hours, tally: Conductors, segment_loss_kw: FloatTable) -> None:
    v, i, weight_h, by_segment = rows(hours.v), rows(hours.i), rows(hours.weight_h)[0], rows(segment_loss_kw)
    for at in range(len(tally.element)):
        delivered_w = loss_w = loading = every_hour(0.0)
        for k in range(tally.start[at], tally.start[at + 1]):
            current, far_v = i[hours.row[tally.conductor[k]]], v[tally.far[k]]
            delivered_w += dot(far_v, current)
            loss_w += dot(v[tally.near[k]] - far_v, current)
            loading = higher(loading, dot(current, current) * tally.per_limit_squared[k])
        enter(tally.accounts, tally.element[at], delivered_w * 1e-3, loss_w * 1e-3, loading > 1.0, weight_h)
        by_segment[tally.segment[at]] += loss_w * 1e-3


@kernel
def count_transformers(hours: Hours, tally: Transformers, loss_kw: FloatTable) -> None:
    """`loss_kw` gets the loss of others' transformers, that of the distributor's, and its part in iron."""
    v, weight_h, by_hour = rows(hours.v), rows(hours.weight_h)[0], rows(loss_kw)
    for at in range(len(tally.rating_kva)):
        taken_kw = iron_kw = primary_squared = every_hour(0.0)
        delivered_kva = every_hour(0j)
        for k in range(tally.start[at], tally.start[at + 1]):
            winding_v, entering = v[tally.terminal[k]], times(tally.admittance, k, v)
            if k < tally.secondary_start[at]:
                taken_kw += dot(winding_v, entering) * 1e-3
                primary_squared = higher(primary_squared, dot(entering, entering) * tally.base_v[k] ** -2)
            else:
                delivered_kva -= 1e-3 * (winding_v * conj(entering))
                iron_kw += dot(winding_v, times(tally.iron, k, v)) * 1e-3
        squared, lost_kw = dot(delivered_kva, delivered_kva), taken_kw - real(delivered_kva)
        see(tally.kva, at, squared, hours.positions)
        tally.primary_a[at] = max(tally.primary_a[at], largest(sqrt(primary_squared)))
        enter(tally.accounts, at, real(delivered_kva), lost_kw, squared > tally.rating_kva[at] ** 2, weight_h)
        by_hour[tally.is_own[at]] += lost_kw
        if tally.is_own[at]:
            by_hour[2] += iron_kw
