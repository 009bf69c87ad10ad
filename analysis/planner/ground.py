"""The network that is planned, as arrays, and its areas: the MV network, and each LV circuit.

Each phase is reckoned against its own nominal phasor N: a voltage is V / N, near 1, and a current is
I × conj(N), in VA. A load that moves to another phase then keeps its number.
"""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, field, replace
from fnmatch import fnmatchcase
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from analysis.capacitors.settings import CapacitorSettings
from analysis.planner.observation import RATED
from analysis.replacement.settings import ReplacementSettings
from analysis.works.hours import all_hours, under_clear_sky
from analysis.works.settings import WorksSettings
from analysis.works.terms import Terms
from network import phases
from network.arrays import BoolArray, ComplexArray, FloatArray, IntArray
from network.branches import bank_hours_on
from network.calendar import YEAR_HOURS, hour_weights_h
from network.demand import Demand
from network.edits import Edit, EditError, elements_of
from network.feeder import Feeder, is_own, nodes_of

_LV_LOSSES = 1.04  # what the MV network carries, over the load of its LV circuits


@dataclass(frozen=True)
class Rules:
    """What may be built."""

    works: WorksSettings = field(default_factory=WorksSettings)
    stock: ReplacementSettings = field(default_factory=ReplacementSettings)
    banks: CapacitorSettings | None = field(default_factory=CapacitorSettings)  # None: no new bank
    upgrades_services: bool = True  # a heavy consumer may be given more phases


@dataclass(eq=False)
class Ground:
    feeder: Feeder  # with all the given edits, of any year, under today's demand
    terms: Terms
    rules: Rules
    today: Feeder  # without the edits of later years
    stays: BoolArray  # by row of the demand: it has the size that the user gave, in every year

    def __post_init__(self) -> None:
        feeder, tree = self.feeder, self.feeder.tree
        parent, count = tree.parent.clip(0), feeder.node_count
        is_top = ~feeder.is_mv & feeder.is_mv[parent]
        is_top &= tree.path_sum(is_top.astype(np.int64)) == 1
        self.secondaries = np.flatnonzero(is_top)
        self.area = tree.nearest_marked(is_top).clip(0)  # by node: its circuit's secondary, or 0
        self.names = feeder.buses["name"].to_numpy(dtype=object)[:count]
        self.phases = feeder.buses["phases"].to_numpy(dtype=np.int64)[:count]
        self.exists = self.today.bus_index.get_indexer(self.names) >= 0

        nominal_v = feeder.nominal_v
        first = feeder.has_phase.argmax(axis=1)
        balanced = (nominal_v[np.arange(count), first] / phases.BALANCED[first])[:, None] * phases.BALANCED
        absent = np.where(
            feeder.has_phase[self.area] & ~feeder.is_mv[:, None], nominal_v[self.area], balanced
        )
        self.phasor_v: ComplexArray = np.where(feeder.has_phase, nominal_v, absent)

        # By node, the row of the one element into it; -1 where there is none, or several side by side.
        self.line, self.transformer, self.regulator = (
            _only_row(nodes_of(each), count)
            for each in (feeder.lines, feeder.transformers, feeder.regulators)
        )
        is_line, lines = self.line >= 0, feeder.lines
        kind = np.append(lines["line_type"].to_numpy(dtype=np.int64), -1)[self.line]
        z_ohm_km = np.array([*(each.z_ohm_km for each in feeder.line_types), np.zeros((3, 3))])[kind]
        self.length_km = np.append(lines["length_km"].to_numpy(dtype=float), 0.0)[self.line]
        self.ampacity_a = np.append(np.where(feeder.ampacity_a > 0, feeder.ampacity_a, np.nan), np.nan)[
            self.line
        ]
        self.r_ohm_km = (z_ohm_km[:, 0, 0] - z_ohm_km[:, 0, 1]).real
        # A span has all three phases here, so that a load can be tried on any.
        self.z_ohm = np.where(
            is_line[:, None, None], z_ohm_km * self.length_km[:, None, None], feeder.branches.z_ohm
        )
        self.is_drop = np.append(_column(lines, "layer", None) == "RAMLIG", False)[self.line]
        self.has_neutral = np.append(_column(lines, "neutral", True).astype(bool), True)[self.line]
        self.is_own_line = np.append(is_own(lines), False)[self.line] & self.exists
        self.load_node = nodes_of(feeder.demand.table)
        self.load_phases = feeder.demand.table["phases"].to_numpy(dtype=np.int64)
        self.load_area = np.where(self.load_node < 0, -1, self.area[self.load_node])
        self.is_point = feeder.load_count("consumer", "rating") > 0
        self.weight_h = hour_weights_h(feeder.demand.year)
        self.growth = self.factors(self.terms.horizon_years)

    @cached_property
    def node_mwh(self) -> FloatArray:
        """What the consumers at each node take in a year."""
        demand = self.feeder.demand
        counts = (self.load_node >= 0) & demand.is_kind("consumer")
        return np.bincount(self.load_node[counts], demand.yearly_kwh[counts].clip(0), len(self.area)) / 1e3

    def factors(self, years: int) -> FloatArray:
        return np.where(self.stays, 1.0, self.terms.rates.factors(self.feeder.demand, years))

    def grown(self, network: Feeder, years: int) -> Feeder:
        """As a run at that year has it, which makes its edits after the growth."""
        demand = network.demand
        kept = self.feeder.demand.table["cod_id"][self.stays]
        factor = np.where(demand.table["cod_id"].isin(kept), 1, self.terms.rates.factors(demand, years))[
            :, None
        ]
        return network.with_demand(replace(demand, kw=demand.kw * factor, kvar=demand.kvar * factor))

    def per_unit(self, z_ohm: ComplexArray, nodes: IntArray | int) -> ComplexArray:
        phasor_v = self.phasor_v[nodes]
        return z_ohm / (phasor_v[..., :, None] * phasor_v[..., None, :].conj())

    def load_va(self, rows: IntArray, hours: IntArray, demand: Demand | None = None) -> ComplexArray:
        """(rows, hours): the conjugate of the net power. Hours from 864 on are those of the horizon."""
        demand, (is_later, at) = (
            self.feeder.demand if demand is None else demand,
            np.divmod(hours, YEAR_HOURS),
        )
        month = at // (YEAR_HOURS // 12)
        kva = (demand.kw[rows] - 1j * demand.kvar[rows])[:, month] * demand.hourly[:, at][demand.curve[rows]]
        sign = np.where(demand.is_generator[rows], -1e3, 1e3)[:, None]
        return np.asarray(sign * kva * np.where(is_later, self.growth[rows, None], 1.0))

    def needed_kva(self, node: int) -> float:
        """The least rating whose windings carry what lies at and beyond an LV node, at the horizon."""
        rows = np.flatnonzero(
            (self.load_node >= node) & (self.load_node < self.feeder.tree.subtree_end[node])
        )
        year_va = self.load_va(rows, np.arange(YEAR_HOURS, 2 * YEAR_HOURS))
        load_va = np.hstack([year_va, self.load_va(rows, *self._clear_days)])
        by_phase = self.shares(rows, self.load_phases[rows]).T @ load_va
        return float(_LV_LOSSES * phases.COUNT[self.phases[self.area[node]]] * np.abs(by_phase).max() / 1e3)

    @cached_property
    def _clear_days(self) -> tuple[IntArray, Demand]:
        return all_hours(self.feeder)[YEAR_HOURS:], under_clear_sky(
            self.feeder, self.terms.check.plants
        ).demand

    def shares(self, rows: IntArray, masks: IntArray) -> ComplexArray:
        """(rows, 3): each phase's part of `load_va`, were these loads on these phases."""
        has = phases.present(masks)
        wye = has / np.maximum(has.sum(axis=1, keepdims=True), 1)
        phasor_v = self.phasor_v[self.load_node[rows]] * has
        is_across = (self._is_delta[rows] & (phases.COUNT[masks] == 2))[:, None] & has
        across_v = 2 * phasor_v - phasor_v.sum(axis=1, keepdims=True)
        return np.where(is_across, (phasor_v / np.where(is_across, across_v, 1)).conj(), wye)

    @cached_property
    def _is_delta(self) -> BoolArray:
        return self.feeder.demand.table["delta"].to_numpy(dtype=bool)

    def drawn_va(self, area: int, hours: IntArray) -> tuple[IntArray, ComplexArray]:
        """The nodes and currents of an area's loads and banks. The MV network has each circuit's as well."""
        feeder = self.feeder
        rows = np.flatnonzero(self.load_area == area if area else self.load_area >= 0)
        node, share = self.load_node[rows], self.shares(rows, self.load_phases[rows])
        if not area and (is_lv := self.load_area[rows] > 0).any():
            node[is_lv] = top = self.load_area[rows[is_lv]]
            ratio = feeder.branches.ratio[np.searchsorted(feeder.branches.couplers, top)]
            primary = np.einsum("rsp,rs->rp", ratio, share[is_lv] / self.phasor_v[top].conj())
            share[is_lv] = _LV_LOSSES * primary * self.phasor_v[feeder.tree.parent[top]].conj()
        bank_node, bank_va = self._banks
        here = self.area[bank_node] == area
        currents = share[:, :, None] * self.load_va(rows, hours)[:, None]
        return np.append(node, bank_node[here]), np.concatenate(
            [currents, bank_va[here][..., hours % YEAR_HOURS]]
        )

    @cached_property
    def _banks(self) -> tuple[IntArray, ComplexArray]:
        banks = self.feeder.capacitors[nodes_of(self.feeder.capacitors) >= 0]
        has = phases.present(banks["phases"])
        var = has * (1e3 * banks["kvar"].to_numpy(dtype=float) / has.sum(axis=1))[:, None]
        return nodes_of(banks), 1j * var[:, :, None] * bank_hours_on(banks)[:, None]

    def is_free(self, action: str, table: str, row: int) -> bool:
        """Whether no given edit or earlier work has done this to the element, or built it."""
        return (action, table, row) not in self._done and self.cell(table, row, "cod_id") not in self._new_ids

    @cached_property
    def _new_ids(self) -> set[str]:
        return {each.new_id for each in self.feeder.edits if each.action.startswith("new_")}

    @cached_property
    def _done(self) -> set[tuple[str, str, int]]:
        done = set()
        for edit in self.feeder.edits:
            if edit.action in ("conductor", "phases", "transformer", "tap", "regulator_target", "close"):
                with suppress(EditError):  # a later edit has removed it
                    table, rows = elements_of(self.feeder, edit)
                    done |= {(edit.action, table, row) for row in rows.tolist()}
        return done

    def is_forbidden(self, kind: str, *names: str | None) -> bool:
        ids = [kind, *(f"{self.feeder.name}/{kind}/{name}" for name in names)]
        return any(
            fnmatchcase(each, wrong.partition("#")[0]) for wrong in self.rules.works.forbid for each in ids
        )

    @cached_property
    def _cells(self) -> dict[tuple[str, str], np.ndarray]:
        return {}

    def cell(self, table: str, row: int, column: str) -> Any:
        """Far quicker than pandas for one value. None where the table has no such column."""
        if (table, column) not in self._cells:
            rows = self.feeder.demand.table if table == "loads" else getattr(self.feeder, table)
            self._cells[table, column] = _column(rows, column, None)
        return self._cells[table, column][row]

    def cod_id(self, table: str, row: int) -> str:
        return str(self.cell(table, row, "cod_id"))

    def element_at(self, node: int) -> tuple[str, str]:
        """The table and id of a rated element into this node."""
        found = ((name, np.flatnonzero(nodes_of(getattr(self.feeder, name)) == node)) for name in RATED)
        return next((name, self.cod_id(name, rows[0])) for name, rows in found if len(rows))

    def circuit_name(self, secondary: int) -> str:
        return self.element_at(secondary)[1]

    def edit(self, action: str, table: str, row: int, value: object = None, **more: object) -> Edit:
        """It names the element's far bus too, which no device that is put in a span renames."""
        pac, layer = self.names[self.cell(table, row, "node")], self.cell(table, row, "layer") or table
        return Edit(action, self.cod_id(table, row), pac, value=value, layer=layer, **more)  # type: ignore[arg-type]


def _only_row(node: IntArray, count: int) -> IntArray:
    rows = np.full(count + 1, -1)
    rows[node] = np.arange(len(node))
    return np.where(np.bincount(node[node >= 0], minlength=count) == 1, rows[:-1], -1)


def _column(table: pd.DataFrame, name: str, default: object) -> np.ndarray:
    return table[name].to_numpy(dtype=object) if name in table else np.full(len(table), default, dtype=object)
