"""Switching on built feeders: each bus goes, with all that is on it, to the head that reaches it."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd
from networkx.utils import UnionFind
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components

from network import phases
from network import rules as joining
from network.arrays import BoolArray, IntArray
from network.calendar import Hour
from network.common.findings import Finding, Rule
from network.edit import Edit
from network.feeder import EDGE_TABLES, SAME_VOLTAGE, Feeder, nodes_of
from network.joined import rules
from network.joined.rules import CLOSED_ONTO_NOTHING, SWITCHED_OFF, switching_assumptions
from network.joined.stacked import StackedFeeders
from network.mapped import MappedFeeder
from network.rejoin import FOUND_BY_JOINING
from network.ties import PROTECTIVE_KINDS, End, Tie, switch_limit_a

_PEAK_MARGIN = 1.05
_CURRENT_MARGIN = 1.1  # the estimate has no losses, capacitors or unbalance


class Switching:
    def __init__(
        self,
        feeders: Mapping[str, Feeder],
        ties: Iterable[Tie],
        opened: Collection[str],
        closed: Collection[str],
        *,
        is_what_if: bool = True,
        closes_loops: bool = False,
    ) -> None:
        """A what-if keeps the hour of its base case, and is stated as an assumption. An edit does neither."""
        self._is_what_if, self._closes_loops = is_what_if, closes_loops
        self._pool = pool = StackedFeeders(feeders)
        for tie in ties:
            if tie.cod_id in closed:
                pool.connect(tie)
        self._switches = switches = pool.tables["switches"]
        self._ends = switches[["row_1", "row_2"]].to_numpy(dtype=np.int64)
        was_closed, names = switches["closed"].to_numpy(dtype=bool), switches["cod_id"]
        self._opened = names.isin(opened).to_numpy() & was_closed
        self._kept = was_closed & ~self._opened
        self._to_close = sorted(
            np.flatnonzero(names.isin(closed).to_numpy() & ~was_closed).tolist(), key=names.__getitem__
        )
        self._named = [sorted(set(names) & set(each)) for each in (opened, closed)]
        self._was_live = pool.buses["energized"].to_numpy(dtype=bool)

        refused = dict(self._between_unlike_voltages())
        while True:
            self._refused = refused | self._share_out(refused)
            self._built = [
                pool.rebuilt(position, self._taken(position)) for position in range(len(pool.names))
            ]
            self._node = np.full(len(pool.buses) + 1, -1)  # in its new feeder; the last place serves no bus
            for position, (feeder, pacs) in enumerate(self._built):
                pacs = pacs[self._owner[pacs.index] == position].drop_duplicates()
                row = pd.Index(feeder.buses["name"]).get_indexer(pacs)
                self._node[pacs.index] = np.where(row < feeder.node_count, row, -1)
            if not (lacking := self._lacking_a_phase()):
                break
            refused |= lacking
        self.closed = set(names[self._made])

    def feeder(self, name: str) -> MappedFeeder:
        position = self._pool.names.index(name)
        base, (feeder, _) = self._pool.feeders[position], self._built[position]
        base_net_kw = base.net_kw if base.base_net_kw is None else base.base_net_kw
        moved = list(self._transfers(position))
        findings = (
            *(found for row, found in self._refused.items() if position in self._owner[self._ends[row]]),
            *moved,
            *self._switched_off(position),
            *self._idle(position),
            *self._overloaded(position),
            *self._fed_backwards(position),
            *(_moved_peak(feeder, base_net_kw) if self._is_what_if else ()),
            *feeder.findings,
            *self._carried_over(position),
        )
        opened, closed = self._named
        refused = set(self._switches["cod_id"][list(self._refused)])
        made = switching_assumptions(opened, [each for each in closed if each not in refused])
        return replace(
            feeder,
            findings=findings,
            assumptions=(*base.assumptions, *made * self._is_what_if),
            base_net_kw=base_net_kw if self._is_what_if else base.base_net_kw,
            edits=(*base.edits, *self._edits_taken_over(position)),
            declared={} if moved else base.declared,  # CTMT's energies are those of the feeder as filed
        )

    def _edits_taken_over(self, position: int) -> list[Edit]:
        """Those made on other feeders, of switches that are now this one's."""
        taken = set(
            self._switches["cod_id"][
                (self._owners("switches") == position) & (self._switches["home"] != position)
            ]
        )
        others = (each for at, each in enumerate(self._pool.feeders) if at != position)
        return [edit for feeder in others for edit in feeder.edits if edit.cod_id in taken]

    @property
    def refusals(self) -> list[Finding]:
        """Of the closings that were not made."""
        return list(self._refused.values())

    def now(self, end: End) -> End:
        """Where a bus is after the switching."""
        if (bus := self._pool.bus(end)) < 0:
            return end
        position = self._owner[bus]
        return End(self._pool.names[position], self._built[position][1].get(bus, end.bus))

    def opened_ties(self) -> list[Tie]:
        """The switches that were opened and have supply on both sides, with their ends as they were."""
        is_tie = self._opened & (self._node[self._ends] >= 0).all(axis=1) & (self._switches["level"] == "MV")
        return [
            Tie.of_switch(self._switches.iloc[row], self._pool.end(one), self._pool.end(other), "opened")
            for row, (one, other) in zip(np.flatnonzero(is_tie), self._ends[is_tie], strict=True)
        ]

    def _found(self, rule: Rule, row: int | np.integer, **values: object) -> Finding:
        switch, bus = self._switches.iloc[row], self._pool.end(self._ends[row, 0]).bus
        return rule.found(switch.get("layer", "switches"), switch["cod_id"], bus, **values)

    def _between_unlike_voltages(self) -> Iterator[tuple[int, Finding]]:
        def kv(bus: int) -> float:
            position = self._pool.home[bus]
            node = bus - self._pool.heads[position] if self._was_live[bus] else 0
            return float(np.abs(self._pool.feeders[position].nominal_v[node]).max() * 3**0.5 / 1e3)

        for row in self._to_close:
            one, other = self._ends[row]
            # A dead part is taken to be at the level of whatever feeds it on its own feeder.
            is_known = self._was_live[[one, other]].all() or self._pool.home[one] != self._pool.home[other]
            if is_known and abs(kv(one) / kv(other) - 1) > SAME_VOLTAGE:
                yield row, self._found(rules.UNLIKE_VOLTAGES, row, one_kv=kv(one), other_kv=kv(other))

    def _share_out(self, refused: Collection[int]) -> dict[int, Finding]:
        """Make the closings that keep it radial, and give each bus its feeder. Returns the others."""
        pool, links = self._pool, []
        is_lv = (pool.buses["level"] == "LV").to_numpy()
        for name in EDGE_TABLES:
            table = pool.tables[name]
            ends = table[["row_1", "row_2"]].to_numpy(dtype=np.int64)
            # An LV circuit that two transformers feed stays divided as it was.
            is_cut_lv = is_lv[ends].any(axis=1) & self._was_live[ends].all(axis=1) & (nodes_of(table) < 0)
            links.append(
                ends[~is_cut_lv & np.asarray(self._kept if name == "switches" else table.get("closed", True))]
            )
        one, other = np.concatenate(links).T
        graph = coo_matrix((np.ones(len(one)), (one, other)), shape=(len(pool.buses),) * 2)
        count, island = connected_components(graph, directed=False)

        joined, heads, found = UnionFind(), island[pool.heads].tolist(), {}
        self._made = np.zeros(len(self._switches), dtype=bool)
        for row in (row for row in self._to_close if row not in refused):
            near, far = (joined[each] for each in island[self._ends[row]].tolist())
            fed_by = {joined[head]: name for head, name in zip(heads, pool.names, strict=True)}
            if near == far and self._closes_loops:
                self._made[row] = True
            elif near == far:
                other_pac = pool.end(self._ends[row, 1]).bus
                found[row] = self._found(
                    joining.LOOP_OPENED, row, subject=joining.SUBJECTS["switches"], other=other_pac
                )
            elif near in fed_by and far in fed_by:
                found[row] = self._found(rules.SOURCES_IN_PARALLEL, row, one=fed_by[near], other=fed_by[far])
            else:
                joined.union(near, far)
                self._made[row] = True
        position_of = {joined[head]: position for position, head in enumerate(heads)}
        supplier = np.array([position_of.get(joined[each], -1) for each in range(count)])[island]
        self._is_reached, self._owner = supplier >= 0, np.where(supplier >= 0, supplier, pool.home)
        self._switches["closed"] = self._kept | self._made
        return found

    def _edge_owners(self, name: str) -> IntArray:
        """An edge between two feeders stays at home if that feeder reaches it, or if neither does."""
        table = self._pool.tables[name]
        ends, home = (
            table[["row_1", "row_2"]].to_numpy(dtype=np.int64),
            table["home"].to_numpy(dtype=np.int64),
        )
        one, other = np.where(self._is_reached[ends], self._owner[ends], -1).T
        stays = (one == home) | (other == home) | ((one < 0) & (other < 0))
        return np.where(stays, home, np.where(one < 0, other, one))

    def _owners(self, name: str) -> IntArray:
        if name in EDGE_TABLES:
            return self._edge_owners(name)
        row, home = (self._pool.tables[name][each].to_numpy(dtype=np.int64) for each in ("row", "home"))
        return np.where(row < 0, home, self._owner[row])

    def _taken(self, position: int) -> dict[str, BoolArray]:
        return {name: self._owners(name) == position for name in self._pool.tables}

    def _lacking_a_phase(self) -> dict[int, Finding]:
        """The first closing after which an MV bus beyond it has lost a phase."""
        buses = self._pool.buses
        needed = np.where(buses["level"] == "MV", buses["phases"], 0)
        for position, (feeder, _) in enumerate(self._built):
            own = np.flatnonzero((self._owner == position) & (self._node[:-1] >= 0))
            node = self._node[own]
            lacking = needed[own] & ~feeder.buses["phases"].to_numpy()[node]
            rows = np.flatnonzero(self._made & (self._owner[self._ends[:, 0]] == position))
            beyond = self._node[self._ends[rows]].max(axis=1)
            for top, row in sorted(zip(beyond.tolist(), rows.tolist(), strict=True), reverse=True):
                short = np.flatnonzero((lacking > 0) & (node >= top) & (node < feeder.tree.subtree_end[top]))
                if top >= 0 and len(short):
                    first = short[node[short].argmin()]
                    said = {
                        "lacking": phases.NAMES[lacking[first]],
                        "needed": phases.NAMES[needed[own[first]]],
                    }
                    return {
                        row: self._found(rules.PHASE_LACKING, row, pac=buses["name"].iat[own[first]], **said)
                    }
        return {}

    def _loads(self) -> pd.DataFrame:
        demands = [feeder.demand for feeder in self._pool.feeders]
        mwh = np.concatenate([demand.yearly_kwh for demand in demands]) / 1e3
        loads = self._pool.tables["loads"]
        return loads.assign(mwh=mwh, feeder=self._owners("loads"), node_now=self._node[loads["row"]])

    def _transfers(self, position: int) -> Iterator[Finding]:
        loads, names = self._loads(), self._pool.names
        moved = loads[(loads["home"] != loads["feeder"]) & (loads["node_now"] >= 0)]
        for (giver, receiver), rows in moved.groupby(["home", "feeder"]):
            if position in (giver, receiver):
                consumers = rows[rows["kind"] == "consumer"].drop_duplicates(["cod_id", "row"])
                figures = {"count": len(consumers), "mwh": rows["mwh"][rows["kind"] != "generator"].sum()}
                row = min(
                    np.flatnonzero(self._made), key=lambda each: self._owner[self._ends[each, 0]] != receiver
                )
                yield self._found(
                    rules.LOAD_TRANSFERRED, row, giver=names[giver], receiver=names[receiver], **figures
                )

    def _switched_off(self, position: int) -> Iterator[Finding]:
        is_lost = self._was_live & ~self._is_reached & (self._owner == position)
        rows = np.flatnonzero(self._opened & is_lost[self._ends].any(axis=1))
        if len(rows):
            loads = self._loads().query("feeder == @position")
            is_load, lost = loads["kind"] != "generator", np.append(is_lost, False)[loads["row"]]
            yield self._found(
                SWITCHED_OFF,
                rows[0],
                names=", ".join(sorted(self._switches["cod_id"][rows])),
                load=loads["mwh"][is_load & lost].sum() / (loads["mwh"][is_load].sum() or 1),
                mwh=loads["mwh"][~is_load & lost].sum(),
            )

    def _idle(self, position: int) -> Iterator[Finding]:
        """Closings with nothing at one of their ends."""
        tables = self._pool.tables
        touching = np.concatenate(
            [table.filter(regex="^row").to_numpy(np.int64).ravel() for table in tables.values()]
        )
        is_bare = np.bincount(touching[touching >= 0], minlength=len(self._owner)) == 1
        is_bare[self._pool.heads] = False
        for row in np.flatnonzero(
            self._made & is_bare[self._ends].any(axis=1) & (self._owners("switches") == position)
        ):
            yield self._found(CLOSED_ONTO_NOTHING, row)

    def _overloaded(self, position: int) -> Iterator[Finding]:
        """MV switches and links that the moved load takes beyond their rating, at the new peak."""
        if not self._made.any():
            return
        feeder, _ = self._built[position]
        hour = Hour.at(int(feeder.net_kw.round(6).argmax()))
        today = pd.concat([_switch_currents(each, hour) for each in self._pool.feeders])
        today_a = today.groupby("cod_id")["current_a"].max()
        for switch in _switch_currents(feeder, hour).to_dict("records"):
            name, after_a = switch["cod_id"], switch["current_a"]
            before_a, limit_a = today_a.get(name, 0.0), switch_limit_a(switch["rated_a"], switch["fuse_link"])
            # One that carries twice its rating today is wrongly recorded.
            if before_a <= 2 * limit_a and after_a > _CURRENT_MARGIN * max(limit_a, before_a):
                figures = {"after_a": after_a, "before_a": before_a, "limit_a": limit_a}
                yield rules.SWITCH_OVERLOADED.found(
                    switch.get("layer", "switches"), name, switch["bus_1"], **figures
                )

    def _fed_backwards(self, position: int) -> Iterator[Finding]:
        for name, rule in (
            ("regulators", rules.REGULATOR_FED_BACKWARDS),
            ("switches", rules.DEVICE_FED_BACKWARDS),
            ("transformers", rules.TRANSFORMER_FED_BACKWARDS),
        ):
            table = self._pool.tables[name]
            table = table[(nodes_of(table) >= 0) & (self._owners(name) == position)]
            if name == "switches":
                table = table[table["closed"] & table["kind"].isin(PROTECTIVE_KINDS)]
            near, far = np.sort(table[["row_1", "row_2"]].to_numpy(dtype=np.int64)).T
            near_now, far_now = self._node[near], self._node[far]
            is_backwards = (far_now >= 0) & (
                (near_now < 0) if name == "transformers" else (near_now > far_now)
            )
            for (_, element), bus in zip(table[is_backwards].iterrows(), far[is_backwards], strict=True):
                yield rule.found(
                    element.get("layer", name), element["cod_id"], self.now(self._pool.end(bus)).bus
                )

    def _carried_over(self, position: int) -> Iterator[Finding]:
        """The base case's findings go where their buses go."""
        for name, base in zip(self._pool.names, self._pool.feeders, strict=True):
            for finding in base.findings:
                if finding.code not in FOUND_BY_JOINING:
                    now = self.now(End(name, finding.bus or ""))
                    if now.feeder == self._pool.names[position]:
                        yield replace(finding, bus=now.bus or None)


def _switch_currents(feeder: Feeder, hour: Hour) -> pd.DataFrame:
    """The MV switches that conduct, with the `current_a` of the net demand beyond, at nominal voltage."""
    demand = feeder.demand
    kva = demand.power_kva(hour) * np.where(demand.is_generator, -1, 1)
    by_node = np.zeros(feeder.node_count + 1, dtype=complex)
    np.add.at(by_node, nodes_of(demand.table), kva)
    switches = feeder.switches[(nodes_of(feeder.switches) >= 0) & (feeder.switches["level"] == "MV")]
    node = nodes_of(switches)
    beyond_va = 1e3 * np.abs(feeder.tree.subtree_sum(by_node[:-1]))[node]
    return switches.assign(current_a=beyond_va / np.abs(feeder.nominal_v[node]).sum(axis=1))


def _moved_peak(feeder: Feeder, base_net_kw: np.ndarray) -> Iterator[Finding]:
    peak_kw, base_kw = feeder.net_kw.max(), feeder.net_kw[base_net_kw.round(6).argmax()]
    if peak_kw > max(_PEAK_MARGIN * base_kw, base_net_kw.max()):
        hour = Hour.at(int(feeder.net_kw.round(6).argmax()))._asdict()
        yield rules.PEAK_MOVED.found(
            "CTMT", feeder.name, feeder.source.bus, peak_kw=peak_kw, base_kw=base_kw, **hour
        )
