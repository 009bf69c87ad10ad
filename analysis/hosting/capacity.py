"""The largest new plant or load at every bus, by each limit apart.

Real load flows of the year give each watched quantity the hour at which it has the least room for each kW
in use. Each bus then tries the few quantities that can stop it, at their own hours (`probes`).
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from analysis.flow import FlowSettings
from analysis.hosting.bounds import Bounds
from analysis.hosting.correction import corrected_kw
from analysis.hosting.linear import LinearFeeder, as_real, times
from analysis.hosting.probes import Crossing, Models, Probes, first_root, leaving
from analysis.hosting.scenario import Profile
from analysis.hosting.settings import HostingSettings
from analysis.hosting.states import States, year_of
from analysis.hosting.voltage import service_rows, suspects, voltage_room
from analysis.substations import Upstream
from analysis.voltage_bands import VoltageSettings
from network import phases
from network.arrays import ComplexArray, FloatArray, IntArray
from network.calendar import YEAR_HOURS
from network.feeder import Feeder

SEARCH_PU = 0.15  # the search ends where the connection has moved its own voltage this far
# That for a current or a power goes on, to be right in its own column. A load soon nears collapse.
_FAR_PU = {"plant": 0.3, "load": 0.22}
_WORTH_TRYING = 1.3  # a rough figure this many times the best so far cannot bind
_NEARLY = 1.1
_ROWS_AT_ONCE = 256
_SEQUENCES = np.array([phases.BALANCED, phases.BALANCED.conj()])  # negative and positive


@dataclass(frozen=True, eq=False)
class Limit:
    """By node. Where the search ended first, `kw` is its end, and `node` and `position` are -1."""

    kw: FloatArray  # NaN in an LV circuit that collapses by itself
    node: IntArray  # whose voltage or branch binds; the substation transformers follow the feeder's nodes
    position: IntArray  # among the 864 hours

    def lowered(self, bus: IntArray, kw: FloatArray, node: IntArray, position: IntArray) -> None:
        order = np.argsort(-kw, kind="stable")  # so that the lowest of a bus is written last
        order = order[kw[order] < self.kw[bus[order]]]
        self.kw[bus[order]], self.node[bus[order]], self.position[bus[order]] = (
            kw[order],
            node[order],
            position[order],
        )


@dataclass(frozen=True, eq=False)
class Capacity:
    """`unbalance` is that of a single-phase plant at a three-phase bus, where it does not bind the whole."""

    limits: dict[str, Limit]
    binding: np.ndarray  # by node, the name of the limit; `none` where the search ended first
    whole: Limit
    head_kw: FloatArray  # (864,), NaN at the hours that the connection does not use
    transformer_kw: dict[int, FloatArray]  # the same for the node of each transformer that must not reverse


def capacity(
    feeder: Feeder,
    profile: Profile,
    settings: HostingSettings | None = None,
    flow: FlowSettings | None = None,
    bands: VoltageSettings | None = None,
    upstream: Sequence[Upstream] = (),
) -> Capacity:
    """`feeder` is the `background` of this profile. Raises FeederError if it ever collapses as a whole."""
    flow = flow or FlowSettings()
    states = year_of(feeder, profile.shape, flow)
    bounds = Bounds(feeder, states.terminals, settings or HostingSettings(), bands or VoltageSettings())
    with np.errstate(
        divide="ignore", invalid="ignore", over="ignore"
    ):  # absent phases and collapsed circuits
        search = _Search(states, bounds, profile)
        limits = {"voltage": search.voltage(flow), "thermal": search.thermal()}
        if profile.kind == "plant":
            limits = {
                "reverse": search.reverse(),
                **limits,
                "step": search.step(),
                "unbalance": search.unbalance(),
            }
        for node, each in enumerate(upstream, feeder.node_count):
            if each.load.substation.rating_mva:
                search.substation_loading(limits["thermal"], each, node)
        if profile.kind == "plant" and (own := bounds.must_not_reverse_of(upstream)):
            search.substation_reversal(limits["reverse"], own, feeder.node_count)

    whole, binding = search.unbounded(), np.full(feeder.node_count, "none", dtype=object)
    for name, limit in limits.items():
        applies = ~feeder.has_phase.all(axis=1) if name == "unbalance" else True
        bus = np.flatnonzero((limit.kw < whole.kw) & (limit.node >= 0) & applies)
        whole.lowered(bus, limit.kw[bus], limit.node[bus], limit.position[bus])
        binding[bus] = name
    binding[np.isnan(whole.kw)] = None
    watched = np.flatnonzero(bounds.reverse_at == "transformer")
    delivered_kw = np.full((len(watched) + 1, YEAR_HOURS), np.nan)
    delivered_kw[:, states.positions] = states.delivered_kw(np.append(watched, 0))
    return Capacity(
        limits, binding, whole, delivered_kw[-1], dict(zip(watched.tolist(), delivered_kw, strict=False))
    )


def reverse_headroom_kw(
    delivered_kw: FloatArray, shape: FloatArray, allowance_kw: float
) -> tuple[FloatArray, IntArray]:
    """The largest plant right at a branch that must not reverse, and its hour. Hours are the last axis."""
    room_kw = np.where(
        shape > 0, np.maximum(delivered_kw, allowance_kw) / np.where(shape > 0, shape, 1), np.inf
    )
    # Of the hours that are reversed already, the worst.
    hour = np.where(room_kw == 0, delivered_kw, room_kw).argmin(axis=-1)
    return room_kw.min(axis=-1), hour


class _Search:
    def __init__(self, states: States, bounds: Bounds, profile: Profile) -> None:
        self._states, self._bounds, self._profile = states, bounds, profile
        self._feeder, self._terminals = states.feeder, states.terminals
        self._shape = profile.shape[states.positions]
        self._room, self._room_hour = voltage_room(states, bounds, self._shape)
        self._spare_kw, self._spare_hour, self._spare_before_va = self._spare_capacity()
        states.keep_currents(np.append(0, np.flatnonzero(bounds.must_not_reverse)))
        side = int(profile.kind == "load")
        self._models = Models(
            states, profile, np.concatenate([self._room_hour[side], self._room_hour[2], self._spare_hour])
        )
        self._phases = self._feeder.has_phase @ (1, 2, 4)
        self._sound = np.flatnonzero(np.isfinite(self._room[2, self._terminals.index.max(axis=1)]))
        self._most_kw, self._far_kw = ends = np.full((2, self._feeder.node_count), np.nan)
        for end_kw, pu in zip(ends, (SEARCH_PU, _FAR_PU[profile.kind]), strict=True):
            end_kw[self._sound] = self._moving_by(pu, self._sound, self._phases[self._sound], bounds.most_kw)[
                0
            ]
        np.fmax(self._far_kw, self._most_kw, out=self._far_kw)

    def unbounded(self, *, far: bool = False) -> Limit:
        end_kw = self._far_kw if far else self._most_kw
        return Limit(end_kw.copy(), *np.full((2, self._feeder.node_count), -1))

    def step(self) -> Limit:
        limit, bus = self.unbounded(), self._sound
        kw, hour = self._moving_by(
            self._bounds.settings.step_pct / 100, bus, self._phases[bus], self._most_kw
        )
        limit.lowered(bus, kw, bus, self._states.positions[hour])
        return limit

    def voltage(self, flow: FlowSettings) -> Limit:
        states, bounds, limit = self._states, self._bounds, self.unbounded()
        found = suspects(self._models, bounds, self._room)
        bus, terminal, side, fork = (each[np.isfinite(self._most_kw[found[0]])] for each in found)
        probes, node = self._probes(bus, self._room_hour[side, terminal]), self._terminals.node[terminal]
        rows = service_rows(states, terminal)
        before = (rows * states.volts(node, probes.hour)).sum(axis=1)
        low = np.minimum(bounds.low_pu[terminal], np.abs(before) - bounds.allowance_pu)
        high = np.maximum(bounds.high_pu[terminal], np.abs(before) + bounds.allowance_pu)

        def reading(model: LinearFeeder, at: IntArray) -> FloatArray:
            return model.reading_from(fork[at], node[at], as_real(rows[at, None])) @ model.injection_at(
                fork[at], bus[at]
            )

        kw = self._models.largest_kw(probes, reading, lambda change: leaving(before, change[:, 0], low, high))
        least_kw = self._most_kw.copy()
        np.minimum.at(least_kw, bus, kw)
        on_mv = np.flatnonzero(
            self._feeder.is_mv[fork] & (kw < np.minimum(_NEARLY * least_kw[bus], probes.most_kw))
        )
        is_tight = bounds.is_served & (
            self._room[:2] < _NEARLY * self._room[:2, bounds.is_served].min(axis=1, initial=np.inf)[:, None]
        )
        tight_hours = self._room_hour[:2][is_tight]
        kw[on_mv] = corrected_kw(
            self._models, bounds, flow, probes.take(on_mv), kw[on_mv], terminal[on_mv], tight_hours
        )
        limit.lowered(bus, kw, node, states.positions[probes.hour])
        return limit

    def thermal(self) -> Limit:
        """Section by section toward the source, the branch of each phase that has the least to spare."""
        terminals, parent, limit = self._terminals, self._feeder.tree.parent, self.unbounded(far=True)
        tightest = np.arange(len(terminals))
        above = np.where(
            terminals.is_root, tightest, terminals.index[parent[terminals.node], terminals.phase]
        )
        for _ in range(len(terminals).bit_length()):
            other = tightest[above]
            tightest, above = (
                np.where(self._spare_kw[other] < self._spare_kw[tightest], other, tightest),
                above[above],
            )
        bus = here = self._sound
        while len(bus):
            index = terminals.index[here]
            spare_kw = np.where(index >= 0, self._spare_kw[tightest[index]], np.inf)
            is_near = spare_kw < _WORTH_TRYING * np.where(here == bus, spare_kw.min(axis=1), np.inf)[:, None]
            row, phase = np.nonzero(is_near & (spare_kw < _WORTH_TRYING * limit.kw[bus, None]))
            self._overload(limit, bus[row], tightest[index[row, phase]])
            here = parent[terminals.node[terminals.root[index.max(axis=1)]]]
            bus, here = bus[here >= 0], here[here >= 0]
        return limit

    def reverse(self) -> Limit:
        bounds, tree, limit = self._bounds, self._feeder.tree, self.unbounded(far=True)
        watched = np.flatnonzero(bounds.must_not_reverse)
        room_kw, hour = reverse_headroom_kw(
            self._states.delivered_kw(watched), self._shape, bounds.settings.reverse_allowance_kw
        )
        nearest = np.append(tree.nearest_marked(bounds.must_not_reverse), -1)
        bus, node = self._sound, nearest[self._sound]
        while (node >= 0).any():
            bus, node = bus[node >= 0], node[node >= 0]
            at = np.searchsorted(watched, node)
            tried = room_kw[at] < _WORTH_TRYING * limit.kw[bus]
            self._reversal(limit, self._probes(bus[tried], hour[at[tried]], far=True), node[tried])
            node = nearest[tree.parent[node]]
        return limit

    def substation_loading(self, limit: Limit, transformer: Upstream, node: int) -> None:
        rating_kva, toward = (
            transformer.load.rating_kva,
            self._profile.drawn_kva * self._shape.astype(complex),
        )
        kva = self._through(transformer)
        high_kva = self._bounds.highest_loading(np.abs(kva) / rating_kva) * rating_kva
        hour = int(leaving(kva, toward, None, high_kva).argmin())
        self._at_head(limit, hour, node, lambda change: leaving(kva[hour], change, None, high_kva[hour]))

    def substation_reversal(self, limit: Limit, transformer: Upstream, node: int) -> None:
        kw, allowance_kw = self._through(transformer).real, self._bounds.settings.reverse_allowance_kw
        hour = int(reverse_headroom_kw(kw, self._shape, allowance_kw)[1])
        self._at_head(limit, hour, node, lambda change: max(kw[hour], allowance_kw) / np.abs(change.real))

    def _through(self, transformer: Upstream) -> ComplexArray:
        return transformer.others_kva[self._states.positions] + self._states.head_kva()

    def _at_head(self, limit: Limit, hour: int, node: int, crossing: Crossing) -> None:
        """`crossing` gets the change of the head's kVA, which has that of the losses in it."""
        bus, head = self._sound, np.zeros_like(self._sound)
        probes, volts = self._probes(bus, head + hour, far=True), self._states.volts(head[:1], hour)[0]
        kw = self._models.largest_kw(
            probes,
            lambda model, at: model.carried[0] @ model.injection_at(head[at], bus[at]),
            lambda change: crossing(change.conj() @ volts / 1e3),
        )
        limit.lowered(bus, kw, head + node, self._states.positions[probes.hour])

    def unbalance(self) -> Limit:
        """At the nearest three-phase bus. A three-phase bus tries a plant on each phase in turn."""
        states, bounds, models, limit = self._states, self._bounds, self._models, self.unbounded()
        is_three = self._phases[self._sound] == phases.ABC
        three, fewer = self._sound[is_three], self._sound[~is_three]
        bus = np.concatenate([fewer, np.repeat(three, 3)])
        masks = np.concatenate([self._phases[fewer], np.tile([1, 2, 4], len(three))])
        most_kw = self._moving_by(SEARCH_PU, bus, masks, bounds.most_kw)[0]
        np.minimum.at(limit.kw, bus, most_kw)
        node, rows = bounds.three_phase[bus], as_real(_SEQUENCES)

        def reading(model: LinearFeeder, at: IntArray) -> FloatArray:
            return rows @ model.driving_ohm[node[at]] @ model.injection_at(node[at], bus[at])

        typical = models.hours[0]
        toward = times(
            reading(models.model(0), np.arange(len(bus))),
            models.injected_a(states.volts(bus, typical), masks),
        )
        hour = self._least_balanced_hour(node, toward[:, 0] / (states.volts(node, typical) @ _SEQUENCES[1]))
        before = states.volts(node, hour) @ _SEQUENCES.T
        bound = np.maximum(
            bounds.unbalance_pu[node], np.abs(before[:, 0] / before[:, 1]) + bounds.allowance_pu
        )
        sign = np.column_stack([np.ones(len(bus)), -(bound**2)])

        def crossing(change: ComplexArray) -> FloatArray:
            terms = (np.abs(change) ** 2, 2 * (before * change.conj()).real, np.abs(before) ** 2)
            return first_root(*((sign * each).sum(axis=1) for each in terms))

        kw = models.largest_kw(Probes(bus, masks, hour, most_kw), reading, crossing)
        limit.lowered(bus, kw, node, states.positions[hour])
        return limit

    def _probes(self, bus: IntArray, hour: IntArray, *, far: bool = False) -> Probes:
        return Probes(bus, self._phases[bus], hour, (self._far_kw if far else self._most_kw)[bus])

    def _moving_by(
        self, change_pu: float, bus: IntArray, masks: IntArray, most_kw: FloatArray
    ) -> tuple[FloatArray, IntArray]:
        """The power that moves the bus's own voltage by so much, at the hour of its highest current."""
        index = self._terminals.index[bus]
        weakest = np.where(phases.present(masks), self._room[2, index], np.inf).argmin(axis=1)
        hour = self._room_hour[2, index[np.arange(len(bus)), weakest]]
        rows = service_rows(self._states, index.ravel()).reshape(-1, 3, 3) * (index >= 0)[:, :, None]
        before = np.einsum("nij,nj->ni", rows, self._states.volts(bus, hour))
        low, high = np.abs(before) - change_pu, np.abs(before) + change_pu
        kw = self._models.largest_kw(
            Probes(bus, masks, hour, most_kw[bus]),
            lambda model, at: as_real(rows[at]) @ model.driving_ohm[bus[at]],
            lambda change: leaving(before, change, low, high).min(axis=1),
        )
        return kw, hour

    def _spare_capacity(self) -> tuple[FloatArray, IntArray, ComplexArray]:
        """By terminal, the least power that its phase can add before an overload, its hour and current."""
        states, rating_va = self._states, self._bounds.rating_va
        spare_kw, hour = np.full(len(rating_va), np.inf), np.zeros(len(rating_va), dtype=np.int64)
        before_va = np.full(len(rating_va), np.nan, dtype=complex)
        toward = np.complex64(self._profile.drawn_kva / abs(self._profile.drawn_kva))
        per_kw, rated = (1 / self._shape).astype(np.float32), np.flatnonzero(np.isfinite(rating_va))
        for rows in np.array_split(rated, len(rated) // _ROWS_AT_ONCE + 1):
            v_pu, current = states.v_pu[rows], states.current_va(rows)
            rating = rating_va[rows, None].astype(np.float32)
            # The power that flows already, along the connection's own and across it.
            va = v_pu.conj() * current * toward
            bound_va = self._bounds.highest_loading(np.abs(current) / rating) * rating * np.abs(v_pu)
            spare_va = (np.sqrt(bound_va**2 - va.imag**2) - va.real) * per_kw
            hour[rows] = spare_va.argmin(axis=1)
            before_va[rows] = current[np.arange(len(rows)), hour[rows]]
            spare_kw[rows] = spare_va[np.arange(len(rows)), hour[rows]] / 1e3 / abs(self._profile.drawn_kva)
        return np.nan_to_num(spare_kw, nan=np.inf, posinf=np.inf), hour, before_va

    def _overload(self, limit: Limit, bus: IntArray, terminal: IntArray) -> None:
        terminals, probes = self._terminals, self._probes(bus, self._spare_hour[terminal], far=True)
        node, phase = terminals.node[terminal], terminals.phase[terminal]
        before_a = self._spare_before_va[terminal] / terminals.base_v[terminal]
        rating_a = self._bounds.rating_va[terminal] / terminals.base_v[terminal]
        high_a = self._bounds.highest_loading(np.abs(before_a) / rating_a) * rating_a

        def reading(model: LinearFeeder, at: IntArray) -> FloatArray:
            return model.carried[node[at, None], np.add.outer(phase[at], [0, 3])] @ model.injection_at(
                node[at], bus[at]
            )

        kw = self._models.largest_kw(
            probes, reading, lambda change: leaving(before_a, change[:, 0], None, high_a)
        )
        limit.lowered(bus, kw, node, self._states.positions[probes.hour])

    def _reversal(self, limit: Limit, probes: Probes, node: IntArray) -> None:
        volts, amperes = self._states.volts(node, probes.hour), self._states.amperes(node, probes.hour)
        room_w = np.maximum(
            (volts * amperes.conj()).real.sum(axis=1), self._bounds.settings.reverse_allowance_kw * 1e3
        )

        def reading(model: LinearFeeder, at: IntArray) -> FloatArray:
            ohm, carried = model.driving_ohm[node[at]], model.carried[node[at]]
            rows = np.concatenate([ohm[:, :3], carried[:, :3], ohm[:, 3:], carried[:, 3:]], axis=1)
            return rows @ model.injection_at(node[at], probes.bus[at])

        def crossing(change: ComplexArray) -> FloatArray:
            v, conj_i = change[:, :3], change[:, 3:].conj()
            terms = (v * conj_i, volts * conj_i + v * amperes.conj())
            return first_root(-terms[0].real.sum(axis=1), -terms[1].real.sum(axis=1), -room_w)

        kw = self._models.largest_kw(probes, reading, crossing)
        limit.lowered(probes.bus, kw, node, self._states.positions[probes.hour])

    def _least_balanced_hour(self, node: IntArray, toward: ComplexArray) -> IntArray:
        """For unbalances that grow in these directions, the hour with the least room for each kW in use."""
        bounds, hour = self._bounds, np.zeros(len(node), dtype=np.int64)
        per_kw, turn = (1 / self._shape).astype(np.float32), (np.abs(toward) / toward).astype(np.complex64)
        for rows in np.array_split(np.argsort(node, kind="stable"), len(node) // (2 * _ROWS_AT_ONCE) + 1):
            nodes, which = np.unique(node[rows], return_inverse=True)
            before = self._states.unbalance(nodes)
            bound = np.maximum(
                bounds.unbalance_pu[nodes, None].astype(np.float32), np.abs(before) + bounds.allowance_pu
            )
            along = before[which] * turn[rows, None]
            hour[rows] = ((np.sqrt((bound**2)[which] - along.imag**2) - along.real) * per_kw).argmin(axis=1)
        return hour
