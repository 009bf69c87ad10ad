"""The year's highest current in every device, in either direction, without solving the year.

At nominal voltage the current in a branch is the sum of what its subtree draws, which is cheap for all 864
hours. Load flows at a few of them then give the effect of voltage and losses:

    peak = highest estimate × (solved / estimated, at the nearest hour solved) × (1 + allowance)

The allowance grows with the distance from that hour's estimate to the highest, so as to err upward.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from analysis.consumers import owners_kva
from analysis.flow import Solver
from analysis.year import YearResult
from network import phases
from network.arrays import BoolArray, ComplexArray, FloatArray, IntArray
from network.branches import bank_hours_on, bank_susceptance_s, is_switched
from network.demand import summed_by_hour
from network.feeder import Feeder, nodes_of

_HOURS_SOLVED = 12
_TOLERANCE_PU = 1e-3
_ALLOWANCE, _ALLOWANCE_PER_GAP = 0.02, 0.25
_LOWEST_PU, _HIGHEST_PU = 0.95, 1.1
_DELTA_SIDES = ("AB", "BC", "CA")


@dataclass(frozen=True, eq=False)
class Peaks:
    """By node: in its branch or, for a transformer, on the primary side. NaN on LV."""

    current_a: FloatArray
    residual_a: FloatArray
    estimated_a: FloatArray  # (2, nodes): the same two as the demand and a few load flows give them
    nominal_a: FloatArray  # (2, nodes): and as the demand alone does, at nominal voltage


def year_peaks(feeder: Feeder, solver: Solver | None = None, lateral_km: float = 0.15) -> Peaks:
    """Worked out at switches, transformers and forks; a node between them takes the figure upstream."""
    is_marked, is_transformer = _marks(feeder, lateral_km)
    marks = np.flatnonzero(is_marked)
    mark_of = (np.cumsum(is_marked) - 1)[feeder.tree.nearest_marked(is_marked)]
    drawn_a = _estimate_a(feeder, marks, mark_of, is_transformer)
    head_w = (feeder.nominal_v[0].conj() @ drawn_a[0]).real
    estimate_a, residual_a = _magnitudes_a(drawn_a)
    highest_a = estimate_a.max(axis=1).astype(float)
    share = estimate_a / np.maximum(highest_a, 1e-9)[:, None]

    hours = _telling_hours(share, head_w)
    solved_a = _solved_a(solver or Solver(feeder), hours, marks, is_transformer[marks])
    phase_a = np.abs(solved_a).max(axis=1)
    rows, nearest = np.arange(len(marks)), np.where(np.isnan(phase_a), -1, share[:, hours]).argmax(axis=1)
    nearness = share[rows, hours[nearest]]
    # The correction at an hour of little current, or of flow the other way, says little of the peak.
    scaled_a = np.fmax(
        phase_a[rows, nearest] / np.maximum(nearness, 0.5), np.where(nearness < 0.9, highest_a, 0)
    )
    current_a = np.fmax(np.fmax.reduce(phase_a, axis=1), np.where(scaled_a > 0, scaled_a, highest_a))
    current_a *= 1 + _ALLOWANCE + _ALLOWANCE_PER_GAP * (1 - nearness) * (highest_a > 0)
    current_a += _no_load_a(feeder)[marks]
    growth = np.divide(current_a, highest_a, out=np.ones(len(marks)), where=highest_a > 1e-3)
    residual = np.fmax(residual_a * growth, np.fmax.reduce(np.abs(solved_a.sum(axis=1)), axis=1))
    known = np.where(feeder.is_mv | is_transformer, 1.0, np.nan)
    estimated_a = np.array([current_a, residual])[:, mark_of] * known
    return Peaks(estimated_a[0], estimated_a[1], estimated_a, np.array([highest_a, residual_a])[:, mark_of])


def at_horizon(peaks: Peaks, feeder: Feeder, grown: Feeder, lateral_km: float = 0.15) -> Peaks:
    """Each peak rises as it does at nominal voltage, and never falls: today's must be carried too.

    It starts from the estimate even where the year was solved, so that every choice of studies sets alike.
    """
    if grown is feeder:
        return peaks
    is_marked, is_transformer = _marks(feeder, lateral_km)
    mark_of = (np.cumsum(is_marked) - 1)[feeder.tree.nearest_marked(is_marked)]
    phase_a, residual_a = _magnitudes_a(
        _estimate_a(grown, np.flatnonzero(is_marked), mark_of, is_transformer)
    )
    nominal_a = np.array([phase_a.max(axis=1), residual_a], dtype=float)[:, mark_of]
    rise = np.divide(nominal_a, peaks.nominal_a, out=np.ones_like(nominal_a), where=peaks.nominal_a > 1e-3)
    current_a, residual_a = peaks.estimated_a * np.maximum(rise, 1)
    then = with_owners(replace(peaks, current_a=current_a, residual_a=residual_a), grown)
    return replace(then, current_a=np.maximum(then.current_a, peaks.current_a))


def _magnitudes_a(drawn_a: ComplexArray) -> tuple[FloatArray, FloatArray]:
    """The highest phase's current by mark and hour, and the year's highest residual."""
    return np.abs(drawn_a).max(axis=1), np.abs(drawn_a.sum(axis=1)).max(axis=1)


def as_solved(peaks: Peaks, feeder: Feeder, year: YearResult) -> Peaks:
    """The estimate remains where the year has no figure, as for a circuit that collapses."""
    solved_a = np.append(np.where(feeder.is_mv, year.peak_current_a, np.nan), np.nan)
    node = nodes_of(feeder.transformers)
    solved_a[node] = 0.0
    np.add.at(solved_a, node, year.transformers["primary_a"].to_numpy(dtype=float))
    return replace(peaks, current_a=np.where(np.isnan(solved_a[:-1]), peaks.current_a, solved_a[:-1]))


def with_owners(peaks: Peaks, feeder: Feeder) -> Peaks:
    """A consumer's own transformer is solved idle, but its link carries what is metered on its primary."""
    current_a, units = peaks.current_a.copy(), feeder.transformers
    for row, kva in owners_kva(feeder).items():
        node, has = nodes_of(units)[row], phases.present(units["design"].iat[row].primary_phases)
        phase_v = np.abs(feeder.nominal_v[feeder.tree.parent[node]]).max()
        across_v = phase_v * (1, np.sqrt(3), 3)[has.sum() - 1]
        current_a[node] += np.nan_to_num(1e3 * np.abs(kva).max() / across_v / _LOWEST_PU)
    return replace(peaks, current_a=current_a)


def _no_load_a(feeder: Feeder) -> FloatArray:
    """By node, what a transformer's core draws through its link. The model has it on the primary's bus."""
    node, drawn_a = nodes_of(feeder.transformers), np.zeros(feeder.node_count)
    for at, design in zip(node.tolist(), feeder.transformers["design"], strict=True):
        if at >= 0:
            drawn_a[at] += np.abs(design.two_port.shunt_s @ feeder.nominal_v[feeder.tree.parent[at]]).max()
    return _HIGHEST_PU * drawn_a


def _marks(feeder: Feeder, lateral_km: float) -> tuple[BoolArray, BoolArray]:
    tree, count = feeder.tree, feeder.node_count
    # The spare last place takes elements that are out of service.
    is_marked, is_transformer = np.zeros((2, count + 1), dtype=bool)
    is_transformer[nodes_of(feeder.transformers)] = True
    is_marked[[0, *nodes_of(feeder.switches), *nodes_of(feeder.regulators)]] = True
    is_transformer = is_transformer[:-1] & feeder.is_mv[tree.parent]
    length_km = np.zeros(count + 1)
    length_km[nodes_of(feeder.lines)] = feeder.lines["length_km"].to_numpy(dtype=float)
    is_long = feeder.is_mv & (tree.subtree_sum(length_km[:-1] * feeder.is_mv) >= lateral_km)
    long_branches = np.bincount(tree.parent[1:][is_long[1:]], minlength=count)
    at_fork = is_long & (long_branches[tree.parent] > 1)
    is_marked = ((is_marked[:-1] | at_fork) & feeder.is_mv) | is_transformer
    is_marked[0] = True
    return is_marked, is_transformer


def _estimate_a(
    feeder: Feeder, marks: IntArray, mark_of: IntArray, is_transformer: BoolArray
) -> ComplexArray:
    """(marks, 3, 864), at nominal voltage and in single precision."""
    demand, branches = feeder.demand, feeder.branches
    row, phase, per_kva = _amperes_per_kva(feeder)
    conjugate_kva = (demand.kw - 1j * demand.kvar) * np.where(demand.is_generator, -1, 1)[:, None]
    drawn_a = summed_by_hour(
        per_kva[:, None] * conjugate_kva[row],
        demand.curve[row],
        demand.curves.astype(np.float32),
        mark_of[nodes_of(demand.table)[row]] * 3 + phase,
        3 * len(marks),
    ).reshape(len(marks), 3, -1)
    banks = feeder.capacitors[is_switched(feeder.capacitors) & (nodes_of(feeder.capacitors) >= 0)]
    bank_v = feeder.nominal_v[nodes_of(banks)]
    bank_s = bank_susceptance_s(bank_v, phases.present(banks["phases"]), banks["kvar"].to_numpy(dtype=float))
    for mark, bank_a, on in zip(
        mark_of[nodes_of(banks)], 1j * bank_s * bank_v, bank_hours_on(banks), strict=True
    ):
        drawn_a[mark] += bank_a[:, None] * on
    steady_a = np.zeros((len(marks), 3), dtype=complex)
    shunt_a = np.einsum("nij,nj->ni", branches.shunt_s, feeder.nominal_v)
    np.add.at(steady_a, mark_of, shunt_a + 1j * branches.capacitor_s * feeder.nominal_v)
    drawn_a += steady_a.astype(np.complex64)[:, :, None]
    above, ratio = mark_of[feeder.tree.parent[marks]], branches.ratio.astype(np.complex64)
    coupler = np.searchsorted(branches.couplers, marks)
    for mark in range(len(marks) - 1, 0, -1):
        if is_transformer[marks[mark]]:
            drawn_a[mark] = ratio[coupler[mark]].T @ drawn_a[mark]
        drawn_a[above[mark]] += drawn_a[mark]
    return drawn_a


def _amperes_per_kva(feeder: Feeder) -> tuple[IntArray, IntArray, ComplexArray]:
    """For each phase of each load reached: its row, the phase, and its current for 1 kVA."""
    table = feeder.demand.table
    node, has = nodes_of(table), phases.present(table["phases"].to_numpy(dtype=np.int64))
    sides = np.array([phases.across(side) for side in _DELTA_SIDES], dtype=float)
    legs = np.concatenate([np.eye(3), sides])
    is_delta = table["delta"].to_numpy(dtype=bool)[:, None]
    leg_v = feeder.nominal_v[node] @ legs.T
    has_leg = np.hstack([has & ~is_delta, has & np.roll(has, -1, axis=1) & is_delta])
    has_leg &= (node >= 0)[:, None] & (leg_v != 0)
    leg_a = np.zeros_like(leg_v)
    leg_a[has_leg] = 1e3 / leg_v[has_leg].conj() / (has_leg @ np.ones(6))[np.nonzero(has_leg)[0]]
    per_kva = leg_a @ legs
    row, phase = np.nonzero(per_kva)
    return row, phase, per_kva[row, phase]


def _telling_hours(share: FloatArray, head_w: FloatArray) -> IntArray:
    """The hours of the head's highest current and of its least power, when voltages are at their extremes.
    Then, one by one, the hour that brings most branches near to their own peak."""
    worth = np.square(np.square(np.square(share, dtype=np.float32)))
    hours = [int(share[0].argmax()), int(head_w.argmin())]
    gains = np.maximum(worth - worth[:, hours].max(axis=1, keepdims=True), 0)
    while len(hours) < _HOURS_SOLVED and (gain := gains.sum(axis=0)).any():
        hours.append(int(gain.argmax()))
        served = np.flatnonzero(gains[:, hours[-1]])
        gains[served] = np.maximum(gains[served] - gains[served, hours[-1], None], 0)
    return np.array(hours)


def _solved_a(solver: Solver, hours: IntArray, marks: IntArray, is_transformer: BoolArray) -> ComplexArray:
    """(marks, 3, hours); NaN for an hour with no solution, and for a transformer whose circuit collapses."""
    # So few hours would not repay the time that numba takes to load, unless it serves single hours too.
    feeder, solver = solver.feeder, solver.at_tolerance(_TOLERANCE_PU, kernel=solver.kernel(1)[0])
    solution, terminals = solver.solve(hours), solver.terminals
    index = terminals.index[marks]
    current_a = solution.current_va[index] / terminals.base_v[index, None] * (index >= 0)[:, :, None]
    ratio = feeder.branches.ratio[np.searchsorted(feeder.branches.couplers, marks[is_transformer])]
    current_a[is_transformer] = ratio.transpose(0, 2, 1) @ current_a[is_transformer]
    is_lost = np.zeros((feeder.node_count, len(hours)), dtype=bool)
    is_lost[solver.circuits] = solution.collapsed
    return np.where((is_lost[marks] | ~solution.solved)[:, None, :], np.nan, current_a)
