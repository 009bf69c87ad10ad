"""Backward-forward sweep by current summation, for twelve hours at once.

    loads       i = (y_z + y_i / |u| + y_p / |u|²) u
    backward    i_near += i_far                   through a coupler, i_near += Aᵀ i_far
    forward     v_far = v_near − Z i              through a coupler, v_far = A v_near − Z i

It takes the same steps as the numpy sweep, and so gives the same numbers. `skeleton` says what the rows are.
"""

from __future__ import annotations

from typing import Any, NamedTuple

from analysis.flow.compiled import HOURS
from analysis.flow.compiled.jit import Complexes, ComplexTable, Floats, FloatTable, Ints, Places, kernel, step
from analysis.flow.compiled.lanes import dot, every_hour, higher, lower, only, real, rows, sqrt, wider

HOLD, TRACK, ROUND = range(3)


class Sparse(NamedTuple):
    """Row r has `value[k]` in `column[k]`, for k in start[r]:start[r + 1]."""

    start: Places
    column: Places
    value: Complexes


class Branches(NamedTuple):
    """By branch, from the source outwards. A stage begins with its roots."""

    far: Places
    near: Places  # not for roots
    z: Sparse
    stage_start: Places
    root_start: Places  # by stage, among the roots
    ratio: Sparse  # by root
    source_pu: Complexes  # by root


class Legs(NamedTuple):
    """Leg p joins port p to neutral. Those between two ports follow."""

    ports: int
    across: Sparse  # by leg between two ports
    shunted: Places
    shunt: Sparse  # by shunted port
    floor_squared: Floats  # by leg, the |u|² under which it is an impedance; empty for none


class Units(NamedTuple):
    """Regulator units by stage, as `stages.Banks` describes them."""

    stage_start: Places
    series: Places
    across: Sparse
    watched: Sparse
    z: Complexes
    target: Floats
    gain: Floats
    step_pu: float
    max_tap: float
    rounds: int
    settled: float


class State(NamedTuple):
    """Arrays are (rows, HOURS)."""

    v: ComplexTable
    i: ComplexTable
    y_z: ComplexTable
    y_i: ComplexTable  # has no rows if no load is of constant current
    y_p: ComplexTable
    taps: FloatTable
    excitation: ComplexTable  # by unit
    added: ComplexTable  # by unit
    change_pu: ComplexTable  # one row: the largest change of a real part, and of an imaginary part
    lowest_squared: FloatTable  # one row: the lowest voltage across a leg
    net_load_w: FloatTable  # one row


@step
def times(matrix: Sparse, row: int, x: Any) -> Any:
    result = every_hour(0j)
    for k in range(matrix.start[row], matrix.start[row + 1]):
        result += matrix.value[k] * x[matrix.column[k]]
    return result


@step
def add_transposed(matrix: Sparse, row: int, x: Any, result: Any) -> None:
    for k in range(matrix.start[row], matrix.start[row + 1]):
        result[matrix.column[k]] += matrix.value[k] * x


@step
def draw(legs: Legs, state: State) -> None:
    v, i, y_z, y_i, y_p = rows(state.v), rows(state.i), rows(state.y_z), rows(state.y_i), rows(state.y_p)
    lowest, load_va = every_hour(1e9), every_hour(0j)
    for leg in range(len(state.y_z)):
        u = v[leg] if leg < legs.ports else times(legs.across, leg - legs.ports, v)
        squared = dot(u, u)
        held = higher(squared, every_hour(legs.floor_squared[leg])) if len(legs.floor_squared) else squared
        y = y_z[leg] + (1.0 / held) * y_p[leg]
        if len(state.y_i):
            y += (1.0 / sqrt(held)) * y_i[leg]
        if leg < legs.ports:
            i[leg] = y * u
        else:
            add_transposed(legs.across, leg - legs.ports, y * u, i)
        lowest, load_va = lower(lowest, squared), load_va + squared * y
    for junction in range(legs.ports, len(state.i)):
        i[junction] = every_hour(0j)
    for k in range(len(legs.shunted)):
        i[legs.shunted[k]] += times(legs.shunt, k, v)
    rows(state.lowest_squared)[0], rows(state.net_load_w)[0] = lowest, real(load_va)


@step
def backward(branches: Branches, units: Units, state: State, stage: int) -> None:
    i, taps, far = rows(state.i), rows(state.taps), branches.far
    first, first_root = branches.stage_start[stage], branches.root_start[stage]
    roots = branches.root_start[stage + 1] - first_root
    for branch in range(branches.stage_start[stage + 1] - 1, first + roots - 1, -1):
        i[branches.near[branch]] += i[far[branch]]
    for root in range(roots):
        add_transposed(branches.ratio, first_root + root, i[far[first + root]], i)
    for unit in range(units.stage_start[stage], units.stage_start[stage + 1]):
        add_transposed(units.across, unit, units.step_pu * taps[unit] * i[units.series[unit]], i)


@step
def magnitude(x: complex) -> float:
    return (x.real * x.real + x.imag * x.imag) ** 0.5


@step
def move_taps(units: Units, state: State, first: int, last: int, hour: int, control: int) -> None:
    """Bring each unit's output to its target, as if its tap were continuous."""
    taps, excitation, added, watched = state.taps, state.excitation, state.added, units.watched
    for _ in range(units.rounds):
        for unit in range(first, last):
            drop = units.z[unit] * state.i[units.series[unit], hour]
            added[unit, hour] = units.step_pu * taps[unit, hour] * excitation[unit, hour] - drop
        moved = 0.0
        for unit in range(first, last):
            output = excitation[unit, hour]
            for k in range(watched.start[unit], watched.start[unit + 1]):
                output += watched.value[k] * added[watched.column[k], hour]
            per_tap = units.step_pu * max(magnitude(excitation[unit, hour]), 0.5)
            tap = taps[unit, hour] + units.gain[unit] * (units.target[unit] - magnitude(output)) / per_tap
            tap = min(max(tap, -units.max_tap), units.max_tap) if tap == tap else 0.0
            moved, taps[unit, hour] = max(moved, abs(tap - taps[unit, hour])), tap
        if moved < units.settled:
            break
    if control == ROUND:
        for unit in range(first, last):
            taps[unit, hour] = round(taps[unit, hour])


@step
def forward(branches: Branches, units: Units, state: State, ports: int, stage: int, control: int) -> None:
    v, i, taps, excitation = rows(state.v), rows(state.i), rows(state.taps), rows(state.excitation)
    first_unit, last_unit = units.stage_start[stage], units.stage_start[stage + 1]
    for unit in range(first_unit, last_unit):
        excitation[unit] = times(units.across, unit, v)
    if control != HOLD:
        for hour in range(HOURS):
            move_taps(units, state, first_unit, last_unit, hour, control)

    change = rows(state.change_pu)[0]
    first, first_root = branches.stage_start[stage], branches.root_start[stage]
    for branch in range(first, branches.stage_start[stage + 1]):
        far, root = branches.far[branch], first_root + branch - first
        if root < branches.root_start[stage + 1]:
            behind = every_hour(branches.source_pu[root]) + times(branches.ratio, root, v)
            for unit in range(first_unit, last_unit):
                if units.series[unit] == far:
                    behind += units.step_pu * taps[unit] * excitation[unit]
        else:
            behind = v[branches.near[branch]]
        new = behind - times(branches.z, branch, i)
        if far < ports:
            change = wider(change, new - v[far])
        v[far] = new
    rows(state.change_pu)[0] = change


@kernel
def sweep(branches: Branches, legs: Legs, units: Units, state: State, control: int) -> None:
    stages = len(branches.stage_start) - 1
    draw(legs, state)
    for stage in range(stages - 1, -1, -1):
        backward(branches, units, state, stage)
    rows(state.change_pu)[0] = every_hour(0j)
    for stage in range(stages):
        forward(branches, units, state, legs.ports, stage, control)


@kernel
def damp(
    legs: Legs,
    state: State,
    nominal_pu: Complexes,
    large_pu: float,
    before: ComplexTable,
    found_pu: FloatTable,
) -> None:
    """`before` becomes the `v` of `convergence.Damped`, and `found_pu` gets the other parts, by hour."""
    swept, v, found = rows(state.v), rows(before), rows(found_pu)
    largest, lowest, farthest = every_hour(0.0), every_hour(1e9), every_hour(0.0)
    for port in range(legs.ports):
        largest = higher(largest, dot(swept[port] - v[port], swept[port] - v[port]))
    kept = only(sqrt(largest) > large_pu, every_hour(0.5))
    for leg in range(len(state.y_z)):
        if leg < legs.ports:
            v[leg] = u = (1.0 - kept) * swept[leg] + kept * v[leg]
            off = u - every_hour(nominal_pu[leg])
            farthest = higher(farthest, dot(off, off))
        else:
            u = times(legs.across, leg - legs.ports, v)
        lowest = lower(lowest, dot(u, u))
    found[0], found[1], found[2] = sqrt(largest), sqrt(lowest), sqrt(farthest)


@kernel
def add_up_loads(
    cell_start: Ints, cell_curve: Ints, monthly: ComplexTable, shapes: FloatTable, legs: ComplexTable
) -> None:
    """Each leg's admittance: the sum over its curves of the month's figure times the hour's shape."""
    by_cell, shape, y = rows(monthly), rows(shapes), rows(legs)
    for leg in range(len(legs)):
        admittance = every_hour(0j)
        for cell in range(cell_start[leg], cell_start[leg + 1]):
            admittance += shape[cell_curve[cell]] * by_cell[cell]
        y[leg] = admittance


@kernel
def fill_in(row: Ints, near: Ints, z: Sparse, state: State, terminals: ComplexTable) -> None:
    """The voltage at every terminal: its row's, or else that before it less the drop."""
    v, i, everywhere = rows(state.v), rows(state.i), rows(terminals)
    for terminal in range(len(terminals)):
        if row[terminal] >= 0:
            everywhere[terminal] = v[row[terminal]]
        else:
            everywhere[terminal] = everywhere[near[terminal]] - times(z, terminal, i)
