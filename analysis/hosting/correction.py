"""Real load flows that correct the voltage limit where the MV network sets it.

Megawatts turn the voltages by several degrees, and regulators make each hour's network a little different,
so a linear model errs by some per cent. The buses that one consumer stops at one hour share that error. One
connection at one of those buses, solved at the dozen hours that most often bind, corrects them all.
"""

from __future__ import annotations

import numpy as np

from analysis.flow import FlowSettings
from analysis.hosting.bounds import Bounds
from analysis.hosting.linear import times
from analysis.hosting.probes import Models, Probes
from analysis.hosting.states import solver_of
from network import phases
from network.arrays import FloatArray, IntArray
from network.edits.demand import with_customers

_LARGE_PU = 0.03  # a connection that moves its own phasor by more has an error that grows with its power
_MOST_TRIALS = 24  # on three phases, and as many on fewer, whose groups are small but err most
_HOURS = 12
_MOST_CORRECTION = 0.25
_SHARED = 0.92  # another consumer that binds much sooner than the named one tells of the tried bus alone


def corrected_kw(
    models: Models,
    bounds: Bounds,
    flow: FlowSettings,
    probes: Probes,
    kw: FloatArray,
    terminal: IntArray,
    tight_hours: IntArray,
) -> FloatArray:
    """Each probe is stopped by a `terminal`. `tight_hours` has the hour of each tight consumer."""
    states, feeder = models.states, models.states.feeder
    volts = states.volts(probes.bus, probes.hour)
    moved_v = times(models.model(0).driving_ohm[probes.bus], models.injected_a(volts, probes.phases))
    is_large = np.abs(moved_v).max(axis=1) * kw * models.shape[probes.hour] > _LARGE_PU * np.abs(volts).max(
        axis=1
    )
    is_mv = feeder.is_mv[probes.bus]
    alike = (terminal * len(models.shape) + probes.hour) * 8 + probes.phases
    keys, counts = np.unique(alike[is_mv & (is_large | bool(len(states.taps)))], return_counts=True)
    keys = keys[np.argsort(-counts, kind="stable")]
    is_three = keys % 8 == phases.ABC
    groups = [
        np.flatnonzero(alike == key) for sort in (is_three, ~is_three) for key in keys[sort][:_MOST_TRIALS]
    ]
    if not groups:
        return kw
    samples = [
        on_mv[np.argsort(kw[on_mv])[len(on_mv) // 2]] for on_mv in (each[is_mv[each]] for each in groups)
    ]
    tried = [models.profile.at(probes.bus[at], probes.phases[at], kw[at]) for at in samples]
    solver, existing = solver_of(with_customers(feeder, tried), flow), len(feeder.demand.table)
    hours = np.argsort(-np.bincount(tight_hours, minlength=len(models.shape)), kind="stable")[:_HOURS]
    kw, low_pu, high_pu = kw.copy(), bounds.low_pu[:, None], bounds.high_pu[:, None]
    for turn, (at, group) in enumerate(zip(samples, groups, strict=True)):
        hours[-1] = probes.hour[at]
        only = np.append(np.ones(existing), np.arange(len(tried)) == turn)[:, None]
        solution = solver.scaled(only).solve(states.positions[hours], taps=states.taps[:, hours])
        if solution.solved.all() and not solution.collapsed[:, -1].any():
            before_pu = states.terminals.service_pu(states.v_pu[:, hours])
            change_pu = states.terminals.service_pu(solution.v_pu) - before_pu
            room_pu = np.where(change_pu > 0, high_pu - before_pu, before_pu - low_pu).clip(
                bounds.allowance_pu
            )
            share = room_pu / np.abs(change_pu)
            own = share[terminal[at], -1]
            error = max(np.nanmin(share[bounds.is_served], initial=own), _SHARED * own) - 1
            growth = kw[group] / kw[at] if is_large[at] and error > 0 else 1
            kw[group] *= 1 + np.clip(error * np.minimum(growth, 1.2), -_MOST_CORRECTION, _MOST_CORRECTION)
    return kw
