"""The moment while a tie is closed with supply on both sides: a loop, or two feeders in parallel.

By compensation, with ΔV across the open tie, T(n) the fall of voltage at bus n for each ampere around the
loop, and Z_loop = T(a) − T(b), at the taps that the regulators had:

    I = Z_loop⁻¹ ΔV        Z_th'(n) = Z_th(n) − T(n) Z_loop⁻¹ T(n)ᵀ

Loads keep their currents. Heads on different buses add their sources' impedances and an angle, either way.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from analysis.faults import BREAKING_PU, PHASE_CHOICES, fault_currents, most_loaded_a
from analysis.switching.backfeed import Backfeed
from analysis.switching.mv_flow import MvFlow, Radial
from analysis.works.check import NO_WORSE_PCT
from network import phases
from network.arrays import BoolArray, ComplexArray, FloatArray, IntArray
from network.common.errors import FeederError
from network.feeder import nodes_of
from network.topology import Kind

Pickups = Mapping[tuple[str, str], tuple[float, float]]  # by feeder and COD_ID: phase and earth, in A
Sides = list[tuple[Radial, int]]  # the tie's ends, as a tree and its node

_CONTACT_OHM = 1e-6


class Excess(NamedTuple):
    limit: str  # switch (or its link), phase_relay, earth_relay or breaking
    element: str
    current_a: float
    limit_a: float


class Parallel(NamedTuple):
    tie_a: float
    fault_a: float  # the highest at the tie, with the voltage factor of breaking capacity
    excesses: tuple[Excess, ...]  # the gravest of each kind


class Paralleling:
    def __init__(self, backfeed: Backfeed, pickups: Pickups, rating_ka: Callable[[str, str], float]) -> None:
        """A feeder's own name in `pickups` is its head. `rating_ka` takes a device's COD_ID and kind."""
        self._backfeed, self._pickups = backfeed, pickups
        self._network = network = backfeed.network
        switches = np.flatnonzero((network.kind == Kind.SWITCH) & network.normal)
        devices = [(network.one[at], at, network.cod_id[at], network.device[at]) for at in switches]
        for feeder_no, feeder in enumerate(network.feeders):
            node = nodes_of(feeder.transformers)
            buses = np.where(node >= 0, network.bus_of(feeder_no)[feeder.tree.parent[node]], -1)
            devices += [
                (*each, "transformer")
                for each in zip(buses, -np.ones_like(buses), feeder.transformers["cod_id"], strict=True)
            ]
        devices = [each for each in devices if each[0] >= 0]
        self._bus, self._edge = np.array([each[:2] for each in devices], dtype=np.int64).reshape(-1, 2).T
        self._names = np.array([each[2] for each in devices], dtype=object)
        self._breaks_a = 1e3 * np.array([rating_ka(*each[2:]) for each in devices])

    def of(self, tie: int, closed: BoolArray) -> Parallel | None:
        """With this edge closed too. None if its ends share no phase, or a side has no solution."""
        network, backfeed = self._network, self._backfeed
        island, ends = network.islands(closed), (network.one[tie], network.other[tie])
        feeder_nos = [int((island[network.heads] == island[end]).argmax()) for end in ends]
        radials = [backfeed.radial(*backfeed.key(closed, feeder_no, island)) for feeder_no in feeder_nos]
        sides = [(radial, int(radial.node_of[end])) for radial, end in zip(radials, ends, strict=True)]
        shared = phases.present(
            [network.edge_phases[tie] & network.phases[ends[0]] & network.phases[ends[1]]]
        )
        if not shared.any() or min(node for _, node in sides) < 0:
            return None
        one, other = (
            backfeed.neighbours.supply.substations.of(network.feeders[no].name) for no in feeder_nos
        )
        loop = _Loop(
            sides, np.flatnonzero(shared), radials[0] is not radials[1] and (not one or one != other)
        )
        with suppress(FeederError):
            states = [
                [backfeed.flow(each, hour) for each in loop.trees] for hour in backfeed.screen.across(sides)
            ]
            if all(map(all, states)):
                tie_a, found = self._currents(loop, tie, states)  # type: ignore[arg-type]
                fault_a, breaking = self._faults(loop)
                worst = {each.limit: each for each in sorted(found + breaking, key=_share)}
                return Parallel(tie_a, fault_a, tuple(sorted(worst.values(), key=_share, reverse=True)))
        return None

    def _currents(self, loop: _Loop, tie: int, states: list[list[MvFlow]]) -> tuple[float, list[Excess]]:
        network, angle_deg = self._network, self._backfeed.limits.head_angle_deg
        turns = np.exp(1j * np.radians([angle_deg, -angle_deg] if loop.is_apart else [0]))
        today_a = np.array(
            [np.vstack([*(flow.current_a for flow in flows), np.zeros(3)]) for flows in states]
        )
        current_a = np.array([each for flows in states for each in loop.currents_a(flows, turns)])
        edge = np.concatenate([*(each.edge for each in loop.trees), [tie]])
        bus = np.concatenate([*(each.bus for each in loop.trees), [network.one[tie]]])
        at = np.flatnonzero((edge < 0) | (network.kind[edge] == Kind.SWITCH))
        homes = [network.feeders[feeder_no].name for feeder_no in network.home[bus[at]]]
        names = np.where(edge[at] < 0, np.array(homes, dtype=object), network.cod_id[edge[at]])
        pickup_a = np.array(
            [self._pickups.get(key, (np.nan, np.nan)) for key in zip(homes, names, strict=True)]
        )
        was_a, phase_a = (np.abs(each[:, at]).max(axis=(0, 2)) for each in (today_a, current_a))
        was_earth_a, earth_a = (np.abs(each[:, at].sum(axis=2)).max(axis=0) for each in (today_a, current_a))
        return float(phase_a[-1]), [
            *_passed("switch", names, was_a, phase_a, np.append(network.limit_a, np.nan)[edge[at]]),
            *_passed("phase_relay", names, was_a, phase_a, pickup_a[:, 0]),
            *_passed("earth_relay", names, was_earth_a, earth_a, pickup_a[:, 1]),
        ]

    def _faults(self, loop: _Loop) -> tuple[float, list[Excess]]:
        """A device on the loop carries the current of one side alone, and so is left out."""
        current, fall_ohm, loop_ohm = loop.response([None] * len(loop.trees))
        bus, edge = (np.concatenate([getattr(each, name) for each in loop.trees]) for name in ("bus", "edge"))
        node_of = np.full(len(self._network), -1)
        node_of[bus] = np.arange(len(bus))
        on_loop = edge[(np.abs(current).max(axis=(1, 2)) > 1e-9) & (edge >= 0)]
        devices = np.flatnonzero((node_of[self._bus] >= 0) & ~np.isin(self._edge, on_loop))
        at = np.append(node_of[self._bus[devices]], loop.ends[0])
        z_ohm, fall_ohm = np.concatenate([each.thevenin_ohm for each in loop.trees])[at], fall_ohm[at]
        prefault_v = BREAKING_PU * self._network.nominal_v[bus[at]]
        today_a, fault_a = (
            _highest_fault_a(each, prefault_v)
            for each in (z_ohm, z_ohm - fall_ohm @ np.linalg.inv(loop_ohm) @ fall_ohm.swapaxes(1, 2))
        )
        names, limit_a = self._names[devices], self._breaks_a[devices]
        return float(fault_a[-1]), list(_passed("breaking", names, today_a[:-1], fault_a[:-1], limit_a))


class _Loop:
    """Arrays are by node of its one or two trees, laid end to end."""

    def __init__(self, sides: Sides, on: IntArray, is_apart: bool) -> None:
        self.trees, self._on, self.is_apart = list(dict.fromkeys(radial for radial, _ in sides)), on, is_apart
        self._bounds = np.cumsum([len(each.bus) for each in self.trees])
        self.ends = [sides[0][1], sides[1][1] + (self._bounds[0] if len(self.trees) > 1 else 0)]

    def response(self, flows: list[MvFlow] | list[None]) -> tuple[ComplexArray, ComplexArray, ComplexArray]:
        """For an ampere in each phase of the tie: currents and falls of voltage (nodes, 3, phases), and Z."""
        drawn_a = np.zeros((self._bounds[-1], 3, len(self._on)), dtype=complex)
        drawn_a[self.ends] = np.multiply.outer([1, -1], np.eye(3)[:, self._on])
        found = [
            radial.response(own_a, flow, self.is_apart)
            for radial, own_a, flow in zip(
                self.trees, np.split(drawn_a, self._bounds[:-1]), flows, strict=True
            )
        ]
        current, fall_ohm = (np.concatenate(each) for each in zip(*found, strict=True))
        loop_ohm = (fall_ohm[self.ends[0]] - fall_ohm[self.ends[1]])[self._on]
        return current, fall_ohm, loop_ohm + _CONTACT_OHM * np.eye(len(self._on))

    def currents_a(self, flows: list[MvFlow], turns: ComplexArray) -> Iterator[ComplexArray]:
        """For each turn of the second head; the last row is the tie's."""
        current, _, loop_ohm = self.response(flows)
        for turn in turns:
            turned = list(zip(flows, (1, turn), strict=False))
            one_v, other_v = np.concatenate([flow.voltage_v * by for flow, by in turned])[self.ends]
            tie_a = np.linalg.solve(loop_ohm, (one_v - other_v)[self._on])
            load_a = np.concatenate([flow.current_a * by for flow, by in turned])
            yield np.vstack([load_a + current @ tie_a, np.eye(3)[:, self._on] @ tie_a])


def _highest_fault_a(z_ohm: ComplexArray, prefault_v: ComplexArray) -> FloatArray:
    faults = (
        fault_currents(z_ohm, prefault_v, kind, on) for kind in PHASE_CHOICES for on in PHASE_CHOICES[kind]
    )
    return np.fmax.reduce(most_loaded_a(faults))


def _passed(
    limit: str, names: np.ndarray, today_a: FloatArray, current_a: FloatArray, limit_a: FloatArray
) -> Iterator[Excess]:
    for at in np.flatnonzero(current_a > np.maximum(limit_a, today_a + limit_a * NO_WORSE_PCT / 100)):
        yield Excess(limit, names[at], float(current_a[at]), float(limit_a[at]))


def _share(excess: Excess) -> float:
    return round(excess.current_a / excess.limit_a, 9)
