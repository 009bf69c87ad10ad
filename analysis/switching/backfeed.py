"""Whether a feeder can carry what a tie would give it."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Literal

import numpy as np

from analysis.switching.mv_flow import Radial
from analysis.switching.mv_network import MvNetwork, mv_nodes
from analysis.switching.screen import Screen
from analysis.switching.settings import SwitchingSettings
from analysis.works.check import IMPOSSIBLE_PCT, NO_WORSE_PCT, NO_WORSE_PU, Check, SubstationRoom
from analysis.works.hours import all_hours, net_kva
from network.arrays import BoolArray, FloatArray, IntArray
from network.common.errors import FeederError
from network.edits import Edit
from network.feeder import SAME_VOLTAGE, Feeder, nodes_of
from network.regulators import STEP_PU
from network.ties import PROTECTIVE_KINDS, Neighbours, Tie
from network.topology import Kind

Obstacle = Literal["overload", "undervoltage", "overvoltage", "substation", "phase", "step_down", "unsolved"]
Unusable = Literal["dead_end", "unlike_voltage", "unsolved"]

_HOPELESS = 1.15  # times the allowed loading at today's voltages: no change of voltage will make up for it
_KEPT_TREES, _KEPT_FLOWS = 32, 64
_ROUNDING_PU = 1e-4  # a head held at the limit is within it


@dataclass(frozen=True)
class Verdict:
    """Of one feeder with its switches set, over the year and clear days, by the rule of `Check`."""

    obstacle: Obstacle | None
    element: str | None = None  # the COD_ID or the PAC at which the obstacle lies
    excess: float = np.inf  # over the nearest limit, as a share of it; not above 0 where there is no obstacle
    v_min_pu: float = np.nan  # on MV
    loading_pct: float = np.nan  # the highest, of MV lines and regulators
    meets_limits: bool = False  # everywhere, even where they are broken today
    backwards: tuple[int, ...] = ()  # the edges of regulators and protective devices that it feeds so
    is_marginal: bool = False  # in another hour, a tap may round the other way at a bus near or past a limit


@dataclass(frozen=True)
class Way:
    """A usable tie from one of its ends on the feeder. One within the feeder gives two ways."""

    tie: Tie
    node: int
    other_node: int  # -1 on another feeder
    edge: int


@dataclass(frozen=True)
class Transfer:
    """Opening one switch and closing one tie, so as to give a neighbour the subtree of node `top`."""

    switch: str
    tie: Tie
    top: int
    consumers: int
    kw: float  # at the feeder's peak hour, at nominal voltage
    verdict: Verdict
    edits: tuple[Edit, ...]

    @property
    def keeps_limits(self) -> bool:
        return self.verdict.obstacle is None


class Backfeed:
    """A feeder, which is number 0 of `network`, with the neighbours that its ties can reach."""

    def __init__(
        self,
        feeder: Feeder,
        neighbours: Neighbours,
        check: Check | None = None,
        limits: SwitchingSettings | None = None,
    ) -> None:
        self.feeder, self.neighbours, self.limits = feeder, neighbours, limits or SwitchingSettings()
        self.check = check = replace(
            check or Check(),
            max_loading_pct=self.limits.max_loading_pct,
            mv_min_pu=self.limits.min_voltage_pu,
        )
        self._substations = SubstationRoom(neighbours.supply, check.plants)
        feeders: dict[str, Feeder | None] = {feeder.name: feeder}
        for name in sorted({tie.far.feeder for tie in neighbours.ties} - {feeder.name}):
            try:
                feeders[name] = neighbours.feeder(name)
            except FeederError:
                feeders[name] = None
        self.unusable = {
            tie: why for tie in neighbours.ties if (why := _unusable(tie, feeder, feeders[tie.far.feeder]))
        }
        self.ties = [tie for tie in neighbours.ties if tie not in self.unusable]
        self.network = network = MvNetwork(list(filter(None, feeders.values())), self.ties, check)
        self.ways = tuple(
            Way(tie, int(network.node[near]), -1 if network.home[far] else int(network.node[far]), edge)
            for tie, edge in zip(self.ties, network.ties.tolist(), strict=True)
            for near, far in (
                (network.one[edge], network.other[edge]),
                (network.other[edge], network.one[edge]),
            )
            if not network.home[near]
        )
        loads = ~feeder.demand.is_generator
        self.kw, self.generation_kw = np.zeros((2, len(network)))
        for kw, rows in ((self.kw, loads), (self.generation_kw, ~loads)):
            kw[network.home == 0] = np.abs(network.demand_va(0, network.peaks[0], rows, rows).real) / 1e3
        self._bus = network.bus_of(0)
        self.radial = lru_cache(_KEPT_TREES)(
            lambda feeder_no, closed: Radial(network, feeder_no, np.frombuffer(closed, bool))
        )
        self._verdicts: dict[tuple[int, bytes], Verdict] = {}
        self.flow = lru_cache(_KEPT_FLOWS)(Radial.flow)
        self._today: dict[int, tuple[Radial, list[int]]] = {}
        self._normal_island = network.islands(network.normal)
        self.disbelieved = self._drop_impossible_ratings() if self.ties else []

    @cached_property
    def screen(self) -> Screen:
        return Screen(self.network)

    def carries(self, way: Way, top: int, fault_top: int | None = None) -> bool:
        """Whether the tie can feed the subtree of node `top`, with the rest of that of `fault_top` dead."""
        closed = self._through(way, top)
        if fault_top is not None:
            node, end = np.where(self.network.home == 0, self.network.node, -1), self.feeder.tree.subtree_end
            is_dead = (node >= fault_top) & (node < end[fault_top]) & ~((node >= top) & (node < end[top]))
            closed &= ~is_dead[self.network.one] & ~is_dead[self.network.other]
        far = self.network.other[way.edge] if way.other_node < 0 else self._bus[way.other_node]
        island = self.network.islands(closed)
        feeder_no = int(self.network.home[far])
        is_fed = island[self._bus[top]] == island[self.network.heads[feeder_no]]
        return bool(is_fed) and self.verdict(closed, feeder_no, island).obstacle is None

    def transfers(self) -> Iterator[Transfer]:
        """Every way to give a neighbour load by opening one switch and closing one tie, the least first."""
        network, end = self.network, self.feeder.tree.subtree_end
        switches = np.flatnonzero(
            network.is_operable & network.was_in_tree & (network.home[network.one] == 0)
        )
        tops = network.node[network.other[switches]]
        for way in (way for way in self.ways if way.other_node < 0):
            on_path = (tops <= way.node) & (way.node < end[tops])
            for top, edge in sorted(
                zip(tops[on_path].tolist(), switches[on_path].tolist(), strict=True), reverse=True
            ):
                closed, feeder_no = network.normal.copy(), int(network.home[network.other[way.edge]])
                closed[[edge, way.edge]] = False, True
                island = network.islands(closed)
                if island[0] != island[network.heads[feeder_no]]:  # else the switch is on a loop
                    moved = (network.home == 0) & (island != island[0])
                    figures = int(network.consumers[moved].sum()), float(self.kw[moved].sum())
                    switch, verdict = network.cod_id[edge], self.verdict(closed, feeder_no, island)
                    edits = self.exchange_edits(way.tie.cod_id, switch)
                    yield Transfer(switch, way.tie, top, *figures, verdict, edits)

    def exchange_edits(self, tie: str, switch: str) -> tuple[Edit, Edit]:
        """Close one of the ties, and open one of this feeder's switches."""
        name, layer = self.feeder.name, "UNSEMT" if "layer" in self.feeder.switches else "switches"
        pac = next(each.near.bus for each in self.ties if each.cod_id == tie)  # it may be filed elsewhere
        return Edit("close", tie, pac, feeder=name, layer=layer), Edit(
            "open", switch, feeder=name, layer=layer
        )

    def verdict(self, closed: BoolArray, feeder_no: int, island: IntArray | None = None) -> Verdict:
        """Of the feeder `feeder_no`, which no closed path may join to another head."""
        network = self.network
        island = network.islands(closed) if island is None else island
        is_fed = island == island[network.heads[feeder_no]]
        key = self.key(closed, feeder_no, island)
        if key not in self._verdicts:
            try:
                self._verdicts[key] = self._judged(self.radial(*key), is_fed)
            except FeederError:
                self._verdicts[key] = Verdict("unsolved", network.feeders[feeder_no].name)
        found = self._verdicts[key]
        return found if found.obstacle else self._at_substations(island) or found

    def key(self, closed: BoolArray, feeder_no: int, island: IntArray) -> tuple[int, bytes]:
        """The arguments of `radial`: they are equal for states that differ only beyond that feeder."""
        is_fed = island == island[self.network.heads[feeder_no]]
        return feeder_no, (closed & is_fed[self.network.one]).tobytes()

    def _drop_impossible_ratings(self) -> list[str]:
        """A link or switch that carries twice its rating today cannot be so rated. Returns their ids."""
        network = self.network
        is_impossible = np.zeros(len(network.one), dtype=bool)
        for feeder_no, hour in enumerate(network.peaks):
            with suppress(FeederError):
                radial = self.radial(*self.key(network.normal, feeder_no, self._normal_island))
                if flow := radial.flow(hour):
                    is_impossible[radial.edge[flow.loading_pct > IMPOSSIBLE_PCT]] = True
        is_impossible &= network.kind == Kind.SWITCH
        if is_impossible.any():
            network.limit_a[is_impossible] = np.nan
            self.radial.cache_clear()
        return sorted(network.cod_id[is_impossible & (network.home[network.one] == 0)])

    def _through(self, way: Way, top: int) -> BoolArray:
        """The subtree cut from all else, loops included, and the tie closed."""
        network = self.network
        inside = (
            (network.home == 0) & (network.node >= top) & (network.node < self.feeder.tree.subtree_end[top])
        )
        closed = network.normal & (inside[network.one] == inside[network.other])
        closed[way.edge] = True
        return closed

    def _judged(self, radial: Radial, is_fed: BoolArray) -> Verdict:
        network, limits = self.network, self.limits
        if len(radial.bus) < is_fed.sum():
            return Verdict("step_down", network.pac(np.flatnonzero(is_fed & (radial.node_of < 0))[0]))
        if radial.lacks_phase.any():
            return Verdict("phase", network.pac(radial.bus[radial.lacks_phase.argmax()]))
        homes = np.unique(network.home[radial.bus]).tolist()
        is_conductor = radial.kind != Kind.SWITCH
        # In another hour, a regulator may round its tap the other way.
        floor_pu = limits.min_voltage_pu + STEP_PU * (radial.zone > 0)
        ceiling_pu = np.maximum(self.check.bands.mv_limits_pu[2], radial.regulated_to_pu) + _ROUNDING_PU
        excess, v_min_pu, loading_pct, meets_limits, is_marginal = -np.inf, np.inf, 0.0, True, False
        for hour in self._critical(radial):
            low_pu, high_pu, today_pct = self._as_today(homes, hour)
            allowed_pct = np.maximum(limits.max_loading_pct, today_pct[radial.edge] + NO_WORSE_PCT)
            if (flow := radial.flow(hour, _HOPELESS * allowed_pct)) is None:
                return Verdict("undervoltage")
            over = flow.loading_pct / allowed_pct - 1
            under = 1 - flow.v_min_pu / np.minimum(floor_pu, low_pu[radial.bus] - NO_WORSE_PU)
            above = flow.v_max_pu / np.maximum(ceiling_pu, high_pu[radial.bus] + NO_WORSE_PU) - 1
            excess = max(excess, over.max(), under.max())
            if over.max() > 0:
                return Verdict("overload", network.cod_id[radial.edge[over.round(9).argmax()]], excess)
            if under.max() > 0:
                return Verdict("undervoltage", network.pac(radial.bus[under.round(9).argmax()]), excess)
            if above.max() > 0:
                return Verdict("overvoltage", network.pac(radial.bus[above.round(9).argmax()]), above.max())
            v_min_pu = min(v_min_pu, flow.v_min_pu.min())
            loading_pct = max(loading_pct, flow.loading_pct[is_conductor].max())
            is_within = (flow.v_min_pu >= floor_pu) & (flow.v_max_pu <= ceiling_pu)
            room_pu = np.minimum(
                flow.unrounded_pu[0] - limits.min_voltage_pu, ceiling_pu - flow.unrounded_pu[1]
            )
            is_marginal |= bool((room_pu < radial.rounding_pu)[radial.zone > 0].any())
            meets_limits &= not is_marginal
            meets_limits &= bool(is_within.all() and flow.loading_pct.max() <= limits.max_loading_pct)
        turned = radial.edge[radial.is_backwards]
        backwards = turned[
            (network.kind[turned] == Kind.REGULATOR) | np.isin(network.device[turned], PROTECTIVE_KINDS)
        ]
        figures = excess, v_min_pu, loading_pct
        return Verdict(None, None, *figures, meets_limits, tuple(backwards.tolist()), is_marginal)

    def _critical(self, radial: Radial) -> list[int]:
        limits, high_pu = self.limits, self.check.bands.mv_limits_pu[2]
        hours = self.screen.critical(radial, limits.min_voltage_pu, high_pu, limits.max_loading_pct)
        return list(dict.fromkeys([*hours, self.network.deepest_hour(radial.feeder_no)]))

    def _as_today(self, feeder_nos: list[int], hour: int) -> tuple[FloatArray, FloatArray, FloatArray]:
        """The base case's worst in that hour and its own critical ones: by bus, the lowest and the highest
        voltage; by edge, the loading, with a last entry for the head."""
        network = self.network
        low_pu, high_pu = np.full(len(network), np.inf), np.zeros(len(network))
        loading_pct = np.zeros(len(network.one) + 1)
        for feeder_no in feeder_nos:
            if feeder_no not in self._today:
                radial = self.radial(*self.key(network.normal, feeder_no, self._normal_island))
                self._today[feeder_no] = radial, self._critical(radial)
            radial, hours = self._today[feeder_no]
            if flows := [flow for each in {hour, *hours} if (flow := self.flow(radial, each))]:
                low_pu[radial.bus] = np.min([each.v_min_pu for each in flows], axis=0)
                high_pu[radial.bus] = np.max([each.v_max_pu for each in flows], axis=0)
                loading_pct[radial.edge] = np.max([each.loading_pct for each in flows], axis=0)
        return low_pu, high_pu, loading_pct

    def _at_substations(self, island: IntArray) -> Verdict | None:
        """Against all that this feeder's neighbours have taken from it, as two may share a transformer."""
        network, room = self.network, self._substations
        names, node = [each.name for each in network.feeders], nodes_of(self.feeder.demand.table)
        feeder_no_of = np.full(island.max() + 1, -1)
        feeder_no_of[island[network.heads]] = np.arange(len(names))
        taker = np.where(node >= 0, feeder_no_of[island[network.feeding[0][node]]], -1)
        if all(room.above(names[each]) == room.above(names[0]) for each in np.unique(taker[taker > 0])):
            return None
        taken_kva = np.hstack([net_kva(each.demand, taker, len(names)) for each in network.skies[0]])
        taken_kva[0] = -taken_kva[1:].sum(axis=0)
        taken_kva[:, ~np.isin(np.arange(taken_kva.shape[1]), all_hours(*network.feeders))] = np.nan
        for breach in room.breaches(dict(zip(names, taken_kva, strict=True))):
            return Verdict("substation", breach.element, breach.value / 100 - 1)
        return None


def _unusable(tie: Tie, feeder: Feeder, other: Feeder | None) -> Unusable | None:
    if other is None:
        return "unsolved"
    volts = []
    for each, end in ((feeder, tie.near), (other, tie.far)):
        nodes = mv_nodes(each)
        if not len(found := nodes[each.buses["name"].to_numpy()[nodes] == end.bus]):
            return "dead_end"
        volts.append(np.abs(each.nominal_v[found[0]]).max())
    return "unlike_voltage" if abs(volts[0] / volts[1] - 1) > SAME_VOLTAGE else None
