"""Which consumer's voltage, at which hour, stops a connection at each bus.

A connection reaches a consumer through the node where their paths from the source part. So for each node it
is enough to know the consumers beyond it that have the least room, and a bus tries only those of its path.
"""

from __future__ import annotations

import numpy as np

from analysis.hosting.bounds import Bounds
from analysis.hosting.linear import split
from analysis.hosting.probes import Models
from analysis.hosting.states import States
from network.arrays import ComplexArray, FloatArray, IntArray

_ROWS_AT_ONCE = 256
_KEPT = 3  # suspects of each bus that go on to the exact calculation


def voltage_room(states: States, bounds: Bounds, shape: FloatArray) -> tuple[FloatArray, IntArray]:
    """(3, terminals): the least room for each kW in use, and its hour. The rows are the room to rise, the
    room to fall, and the voltage itself, which tells when a connection's current is highest."""
    count, per_kw = len(states.terminals), (1 / shape).astype(np.float32)
    room, hour = np.empty((3, count)), np.empty((3, count), dtype=np.int64)
    low, high = (each.astype(np.float32)[:, None] for each in (bounds.low_pu, bounds.high_pu))
    for first in range(0, count, _ROWS_AT_ONCE):
        rows = np.arange(first, min(first + _ROWS_AT_ONCE, count))
        v_pu = states.service_pu(rows)
        weight = v_pu * per_kw
        slacks = (
            np.maximum(slack, bounds.allowance_pu) * weight for slack in (high[rows] - v_pu, v_pu - low[rows])
        )
        for side, values in enumerate((*slacks, weight)):
            hour[side, rows] = values.argmin(axis=1)
            room[side, rows] = values[rows - first, hour[side, rows]]
    return np.nan_to_num(room, nan=np.inf, posinf=np.inf), hour


def service_rows(states: States, terminal: IntArray) -> ComplexArray:
    """(terminals, 3): what turns their nodes' volts into the per-unit voltages that are judged."""
    terminals, partner = states.terminals, states.partner[terminal]
    rows = np.eye(3)[terminals.phase[terminal]]
    between = (rows - np.eye(3)[terminals.phase[partner]]) / np.sqrt(3)
    return (np.where(partner[:, None] < 0, rows, between) / terminals.base_v[terminal, None]).astype(complex)


def suspects(
    models: Models, bounds: Bounds, room: FloatArray
) -> tuple[IntArray, IntArray, IntArray, IntArray]:
    """Rows of a bus, a terminal, a side (0 rises, 1 falls) and the node where their paths part."""
    states, model = models.states, models.model(0)
    feeder, terminals = states.feeder, states.terminals
    tree, nodes = feeder.tree, np.arange(feeder.node_count)
    volts = states.volts(nodes, models.hours[0])
    volts = np.where(np.isfinite(volts), volts, feeder.nominal_v)
    rows = service_rows(states, np.arange(len(terminals)))
    phasor = (rows * volts[terminals.node]).sum(axis=1, keepdims=True)
    rising = split(rows * phasor / np.abs(phasor))
    gain = np.abs(model.gain(terminals.node, rising, split(volts[0])))

    # Each node's own terminals, as the new consumer is there, and then the tightest of those beyond it.
    tightest, sides = _tightest_beyond(states, np.where(bounds.is_served, room[:2] / gain, np.inf))
    watched = np.hstack([terminals.index, terminals.index, tightest])
    side = np.concatenate([np.repeat([0, 1], 3), sides])
    at, slot = np.nonzero(watched >= 0)
    terminal, used = watched[at, slot], np.zeros((*watched.shape, 6), dtype=np.float32)
    reading = model.reading_from(at, terminals.node[terminal], rising[terminal, None])[:, 0]
    used[at, slot] = reading * ((1 - 2 * side[slot]) / room[side[slot], terminal])[:, None]

    # A node's branch is a fork if some consumer that is tightest above it is not beyond it.
    parent = np.maximum(tree.parent, 0)
    where = terminals.node[tightest[parent]]
    elsewhere = (tightest[parent] >= 0) & ((where < nodes[:, None]) | (where >= tree.subtree_end[:, None]))
    fork = tree.nearest_marked(np.logical_or.reduce(elsewhere, axis=1))
    at_fork = used[parent, 6:] * elsewhere[:, :, None]
    to_fork = model.injection_at(parent[np.maximum(fork, 0)], nodes)

    injected = models.injected_a(
        volts / np.abs(volts) * np.abs(feeder.nominal_v), feeder.has_phase @ (1, 2, 4)
    )
    scores = np.einsum("nsj,nj->ns", used, injected)
    kept_slot = np.argsort(-scores, axis=1)[:, :_KEPT]
    kept, kept_at = np.take_along_axis(scores, kept_slot, axis=1), np.repeat(nodes[:, None], _KEPT, axis=1)
    injected, least = np.einsum("nij,nj->in", to_fork, injected, order="C"), kept.min(axis=1)
    for top in np.unique(fork[fork >= 0])[::-1].tolist():  # each bus meets its nearest fork first
        beyond, here = slice(top, tree.subtree_end[top]), parent[top]
        scores = at_fork[top] @ injected[:, beyond]
        injected[:, beyond] = to_fork[here] @ injected[:, beyond]
        for _ in range(2):
            if not len(better := np.flatnonzero(scores.max(axis=0) > least[beyond])):
                break
            bus, best = top + better, scores[:, better].argmax(axis=0)
            replaced = bus, kept[bus].argmin(axis=1)
            kept[replaced], kept_slot[replaced], kept_at[replaced] = scores[best, better], 6 + best, here
            least[bus], scores[best, better] = kept[bus].min(axis=1), 0
    bus, rank = np.nonzero(watched[kept_at, kept_slot] >= 0)
    at, slot = kept_at[bus, rank], kept_slot[bus, rank]
    return bus, watched[at, slot], side[slot], at


def _tightest_beyond(states: States, room: FloatArray) -> tuple[IntArray, IntArray]:
    """(nodes, slots): the terminal with the least room at or beyond each node, or -1; and each slot's side.

    Terminals compete only with those that follow the same phases of the node.
    """
    feeder, terminals = states.feeder, states.terminals
    own = 1 << terminals.phase
    own = own | np.where(states.partner < 0, 0, own[states.partner])
    on_mv, circuit = own.copy(), feeder.circuit[terminals.node]
    lv = np.flatnonzero(circuit >= 0)
    ratio = np.abs(
        feeder.branches.ratio[np.searchsorted(feeder.branches.couplers, circuit[lv]), terminals.phase[lv]]
    )
    on_mv[lv] = (ratio > 0.2 * ratio.max(axis=1, keepdims=True, initial=0)) @ (1, 2, 4)

    count, slices = (
        len(terminals),
        np.column_stack([np.arange(feeder.node_count), feeder.tree.subtree_end]).ravel(),
    )
    columns, sides = [], []
    for side, values in enumerate(room):
        order = np.argsort(values, kind="stable")
        rank = np.where(np.isfinite(values), np.argsort(order), count)
        for mask in np.union1d(own, on_mv):
            least = []
            for follows in (own, on_mv):
                by_node = np.full(feeder.node_count + 1, count)
                np.minimum.at(by_node, terminals.node[follows == mask], rank[follows == mask])
                least.append(np.minimum.reduceat(by_node, slices)[::2])
            columns.append(np.append(order, -1)[np.where(feeder.circuit >= 0, *least)])
            sides.append(side)
    return np.column_stack(columns), np.array(sides)
