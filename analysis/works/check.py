"""The one check of advice: whether a change breaks a limit, or worsens a broken one, in any hour.

With x₀ the worst that an element sees in the year or on a clear day today, and x the same after the change,

    x ≤ max(limit, x₀ + slack)
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from operator import attrgetter
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from analysis.flow import AddedBank, FlowSettings, Meters, Solution, Solver
from analysis.flow.compiled import HOURS
from analysis.flow.snapshot import collapse_error
from analysis.limits import LEADING_KVAR, TOO_LONG_LEADING_H
from analysis.plants import PlantSettings
from analysis.voltage_bands import VoltageSettings, limits_pu
from analysis.works.hours import all_hours, critical_hours, under_clear_sky, when
from network.arrays import BoolArray, ComplexArray, FloatArray, IntArray
from network.calendar import YEAR_HOURS, Hour, hour_weights_h
from network.common.text import Text
from network.feeder import Feeder, nodes_of
from network.regulators import STEP_PU, RegulatorDesign
from network.substations import Substation, Supply
from network.ties import switch_limit_a

NO_WORSE_PU, NO_WORSE_PCT = 0.002, 1.0
IMPOSSIBLE_PCT = 200.0  # a switch or link that carries this today cannot be so rated

_MORE_CONSUMERS = 0.01  # the share by which those with poor voltage may grow, where LV is traded
_MORE_LEADING_H = 88
_AT_ONCE = 250  # terminals of a feeder so small that all its hours are best solved in one block
_VOLTAGES = ("undervoltage", "overvoltage")
_SAID = {
    "undervoltage": Text("bus {element} falls to {value:.3f} pu {when}"),
    "overvoltage": Text("bus {element} rises to {value:.3f} pu {when}"),
    "line": Text("line {element} reaches {value:.0f} % {when}"),
    "switch": Text("switch or link {element} reaches {value:.0f} % {when}"),
    "regulator": Text("regulator {element} reaches {value:.0f} % {when}"),
    "transformer": Text("transformer {element} reaches {value:.0f} % {when}"),
    "winding": Text("a winding of transformer {element} reaches {value:.0f} % {when}"),
    "substation": Text("substation transformer {element} reaches {value:.0f} % {when}"),
    "leading": Text(
        "the banks of {element} make its head lead for {value:,.0f} h a year, against {before:,.0f} today"
    ),
    "consumers": Text("{value:,.0f} consumers are beyond the DRP or DRC limit, against {before:,.0f} today"),
    "high_consumers": Text(
        "{value:,.0f} consumers have overvoltage in some hour, against {before:,.0f} today"
    ),
}

_COUNTS = {"consumers": attrgetter("beyond_limit"), "high_consumers": attrgetter("with_overvoltage")}

Watch = Callable[[Solution], None] | None  # sees each block of the year's hours, but not the clear days


class Breach(NamedTuple):
    limit: str  # a key of _SAID
    element: str  # a PAC or a COD_ID
    feeder: str
    node: int  # -1 where it has none
    value: float  # pu, %, consumers or hours
    before: float
    hour: int

    @property
    def said(self) -> Text:
        return _SAID[self.limit].format(**self._asdict(), when=when(self.hour))


@dataclass(frozen=True, eq=False)
class Strain:
    """The worst that a feeder sees in the hours that were solved."""

    feeder: Feeder
    # A row for each limit of each element: `limit`, `element`, `layer`, `row` (of its table), `node`,
    # `bound`, `value` and its `hour`, and `year_value` and `year_hour`, without clear days. A collapse is a
    # voltage of 0.
    worst: pd.DataFrame
    head_kva: ComplexArray  # (1728,), NaN where not solved
    loss_mwh: float  # this and the next need all the hours of the year
    beyond_limit: int  # consumers over the DRP or the DRC limit

    @property
    def with_overvoltage(self) -> int:
        """The consumers who have it in any hour, clear days included."""
        rows = self.worst[
            (self.worst["limit"] == "overvoltage") & (self.worst["value"] > self.worst["bound"])
        ]
        return int(self.feeder.load_count("consumer", "rating")[rows["node"]].sum())

    @property
    def leading_h(self) -> float:
        """The time in which it has capacitors and sends reactive power to the substation."""
        banks = self.feeder.capacitors
        has_banks = ((nodes_of(banks) >= 0) & banks["on"].to_numpy(dtype=bool)).any()
        leads = has_banks & (self.head_kva.imag[:YEAR_HOURS] < LEADING_KVAR)
        return float(leads @ hour_weights_h(self.feeder.demand.year))

    def of(self, limit: str, count: int) -> pd.DataFrame:
        """By row of a table of so many elements; NaN for one that has no such limit."""
        return self.worst[self.worst["limit"] == limit].set_index("row").reindex(range(count))


def highest_output_pu(design: RegulatorDesign) -> float:
    """A regulator set at the limit rests on either side of it, and any change at all flips that."""
    return design.target_pu + design.band_pu / 2 if design.taps is None else 0.0


def regulated_to_pu(feeder: Feeder) -> FloatArray:
    """By node, `highest_output_pu` of the nearest automatic regulator above it; 0 if there is none."""
    output_pu = np.zeros(feeder.node_count + 1)
    np.maximum.at(
        output_pu, nodes_of(feeder.regulators), [*map(highest_output_pu, feeder.regulators["design"])]
    )
    output_pu[-1] = 0.0
    return output_pu[feeder.tree.nearest_marked(output_pu[:-1] > 0)]


@dataclass(frozen=True)
class Check:
    flow: FlowSettings = field(default_factory=FlowSettings)
    bands: VoltageSettings = field(default_factory=VoltageSettings)
    plants: PlantSettings = field(default_factory=PlantSettings)
    tolerance_pu: float = 1e-6
    max_loading_pct: float = 100.0  # of MV lines, switches and regulators
    mv_min_pu: float | None = None  # in place of the adequate band's

    def critical_hours(self, feeder: Feeder) -> IntArray:
        """For a search. An LV line may peak in another hour, so confirm what is chosen in all of them."""
        return critical_hours(feeder, self.plants)

    def strain(
        self, feeder: Feeder, hours: IntArray | None = None, solver: Solver | None = None, watch: Watch = None
    ) -> Strain:
        """In all hours, or in these. Raises FeederError if the whole feeder collapses in one."""
        gauge = _Gauge(solver or Solver(feeder, self.flow), self)
        worst, hour = np.full(len(gauge.sign), -np.inf), np.zeros(len(gauge.sign), dtype=np.int64)
        in_year, year_hour, head_kva = worst, hour, np.full(2 * YEAR_HOURS, np.nan, dtype=complex)
        loss_kwh, weight_h = 0.0, hour_weights_h(feeder.demand.year)
        outside_h = np.zeros((2, len(gauge.served)))
        for at, solution in gauge.solutions(hours, watch):
            if not solution.solved.all():
                raise collapse_error(feeder, Hour.at(solution.positions[~solution.solved][0]))
            values, head_kva[at] = gauge.read(solution), solution.head_kva
            highest = values.max(axis=0)
            rows = np.flatnonzero(highest > worst + 1e-9)
            worst[rows], hour[rows] = highest[rows], at[values[:, rows].round(9).argmax(axis=0)]
            if at[0] < YEAR_HOURS:
                in_year, year_hour = worst.copy(), hour.copy()
                loss_kwh += float(solution.loss_kw @ weight_h[at])
                gauge.add_time_outside(outside_h, values, highest, weight_h[at])
        if gauge.clear is feeder:
            head_kva[YEAR_HOURS:] = head_kva[:YEAR_HOURS]

        outside_pct, critical_pct = 100 * outside_h / weight_h.sum()
        is_beyond = outside_pct - critical_pct > self.bands.drp_limit_pct
        is_beyond |= critical_pct > self.bands.drc_limit_pct
        beyond = gauge.consumers[np.unique(gauge.rows["node"].to_numpy()[gauge.served[is_beyond]])].sum()
        table = gauge.rows.assign(
            value=gauge.sign * worst, hour=hour, year_value=in_year, year_hour=year_hour
        )
        table["year_value"] = gauge.sign * table.groupby(["limit", "row"])["year_value"].transform("max")
        order = np.argsort((gauge.sign * table["bound"].to_numpy() - worst).round(9), kind="stable")
        table = table.iloc[order[np.isfinite(worst[order])]].drop_duplicates(["limit", "row"])
        return Strain(feeder, table, head_kva, float(loss_kwh) / 1e3, int(beyond))

    def breaches(
        self,
        before: Sequence[Strain],
        after: Sequence[Strain],
        trades_lv: bool = False,
        supply: Supply | None = None,
    ) -> list[Breach]:
        """Of all the feeders that a change touches, the gravest first.

        A change to a whole feeder's voltage helps some consumers and harms others. With `trades_lv`, LV
        voltage is judged by their net count, and LV loading, which only follows that voltage, is left out.
        """
        found: list[tuple[float, Breach]] = []
        for each in after:
            rows = each.worst[_sign(each.worst) * (each.worst["value"] - each.worst["bound"]) > 0]
            rows = rows[each.feeder.is_mv[rows["node"]]] if trades_lv else rows
            was, ceiling = _ceilings(rows, each.feeder, before)
            rows = rows.assign(was=was, excess=(_sign(rows) * rows["value"] - ceiling) / rows["bound"])
            found += [
                (r.excess, Breach(r.limit, r.element, each.feeder.name, r.node, r.value, r.was, r.hour))
                for r in rows[rows["excess"] > 0].itertuples()
            ]
        breaches = [breach for _, breach in sorted(found, key=lambda each: -round(each[0], 9))]
        everyone = sum(each.feeder.load_count("consumer", "rating").sum() for each in before)
        for limit, count in _COUNTS.items() if trades_lv else ():
            old, new = (sum(map(count, case)) for case in (before, after))
            if new - old > _MORE_CONSUMERS * everyone:
                breaches.append(Breach(limit, "", after[0].feeder.name, -1, new, old, 0))
        today, added = {each.feeder.name: each for each in before}, {}
        for each in after:
            name = each.feeder.name
            added[name], was_h = each.head_kva - today[name].head_kva, today[name].leading_h
            if each.leading_h >= max(TOO_LONG_LEADING_H, was_h + _MORE_LEADING_H):
                breaches.append(Breach("leading", name, name, -1, each.leading_h, was_h, 0))
        return breaches + list(SubstationRoom(supply or Supply(), self.plants).breaches(added))

    def safe_hours(self, before: Strain, banks: Sequence[AddedBank], watch: Watch = None) -> BoolArray:
        """(864,): those in which these banks make no breach, whatever the sky.

        LV loading, which only follows the voltage, is left out.
        """
        solver = Solver(before.feeder, self.flow, banks)
        gauge, is_safe = _Gauge(solver, self, banks), np.ones(2 * YEAR_HOURS, dtype=bool)
        ceiling = _ceilings(gauge.rows, solver.feeder, [before])[1]
        ceiling[~gauge.rows["limit"].isin(_VOLTAGES) & ~solver.feeder.is_mv[gauge.rows["node"]]] = np.inf
        for at, solution in gauge.solutions(None, watch):
            is_safe[at] = solution.solved & (gauge.read(solution) <= ceiling).all(axis=1)
        return is_safe[:YEAR_HOURS] & is_safe[YEAR_HOURS:]


class SubstationRoom:
    """What the substation transformers can take. Their other feeders are built only if it matters."""

    def __init__(self, supply: Supply, plants: PlantSettings) -> None:
        def load_kva(substation: Substation) -> ComplexArray:
            skies = None, lambda feeder: under_clear_sky(feeder, plants)
            return np.concatenate([supply.load(substation, sky).kva for sky in skies])

        self.above, self._load_kva = supply.substations.above, cache(load_kva)

    def breaches(self, added_kva: Mapping[str, ComplexArray]) -> Iterator[Breach]:
        """`added_kva` is by feeder, (1728,), and NaN in hours that do not count."""
        for each in dict.fromkeys(each for name in added_kva for each in self.above(name)):
            under = [name for name in added_kva if each in self.above(name)]
            pct_per_kva = 0.1 / (each.rating_mva or np.inf)
            added = np.sum([added_kva[name] for name in under], axis=0)
            if pct_per_kva * np.nanmax(np.abs(added)) > NO_WORSE_PCT:
                was_pct = pct_per_kva * np.abs(self._load_kva(each))[np.isfinite(added)].max()
                loading_pct = pct_per_kva * np.abs(self._load_kva(each) + added)
                if loading_pct[hour := int(np.nanargmax(loading_pct))] > max(100, was_pct + NO_WORSE_PCT):
                    figures = float(loading_pct[hour]), float(was_pct)
                    yield Breach("substation", each.name, under[0], -1, *figures, hour)


def _sign(rows: pd.DataFrame) -> FloatArray:
    """Turns a value into one that is worse when it is higher."""
    return np.where(rows["limit"] == "undervoltage", -1.0, 1.0)


def _ceilings(rows: pd.DataFrame, feeder: Feeder, before: Sequence[Strain]) -> tuple[FloatArray, FloatArray]:
    """Each row's value today, on whichever feeder it then is, and the most that it may be, with its sign."""
    key, sign, was = ["limit", "layer", "element"], _sign(rows), np.full(len(rows), np.nan)
    for each in sorted(before, key=lambda each: each.feeder.name != feeder.name):
        # A bus that moves to a feeder with the same PAC is renamed.
        names = rows["element"].astype(str).str.removesuffix(f" ({each.feeder.name})")
        known = each.worst[each.worst["element"].isin(names)].drop_duplicates(key)
        found = rows[key].assign(element=names).merge(known, how="left", on=key)["value"].to_numpy()
        was = np.where(np.isnan(was), found, was)
    bound, node = sign * rows["bound"].to_numpy(), rows["node"].to_numpy()
    # Beyond a regulator, any change may round a tap the other way. On MV that excuses no new breach.
    may_flip = (regulated_to_pu(feeder)[node] > 0) & (~feeder.is_mv[node] | (sign * was > bound))
    slack = np.where(rows["limit"].isin(_VOLTAGES), NO_WORSE_PU + STEP_PU * may_flip, NO_WORSE_PCT)
    slack[(rows["limit"] == "switch").to_numpy() & (was > IMPOSSIBLE_PCT)] = np.inf
    return was, np.fmax(bound, sign * was + slack)


class _Gauge:
    """Every limit of a feeder, with a row for each phase. LV voltage counts where there are consumers."""

    def __init__(self, solver: Solver, check: Check, banks: Sequence[AddedBank] = ()) -> None:
        """The solver has these banks."""
        self._banks = banks
        self._solver, self._check, self._meters = solver, check, Meters(solver)
        feeder, terminals, meters = solver.feeder, solver.terminals, self._meters
        self.clear = under_clear_sky(feeder, check.plants)
        self.consumers = feeder.load_count("consumer", "rating")
        self._watched = np.flatnonzero((feeder.is_mv | (self.consumers > 0))[terminals.node])
        node = terminals.node[self._watched]
        self.served = np.flatnonzero(self.consumers[node])
        self._bands = limits_pu(feeder, check.bands)[node, terminals.phase[self._watched]]
        _, low, high, _ = self._bands.T
        low = np.where(feeder.is_mv[node], check.mv_min_pu or low, low)
        high = np.maximum(high, regulated_to_pu(feeder)[node] * feeder.is_mv[node])
        buses = feeder.buses.iloc[: feeder.node_count]
        buses = pd.DataFrame({"cod_id": buses["name"], "node": np.arange(len(buses))})
        parts = [_rows("undervoltage", buses, node, low), _rows("overvoltage", buses, node, high)]

        switch_a = np.array([*map(switch_limit_a, feeder.switches["rated_a"], feeder.switches["fuse_link"])])
        conductors, ratings_a = [], []
        for limit, table, places, rating_a in (
            ("line", feeder.lines, meters.line_conductors, meters.ampacity_a[:, None]),
            ("switch", feeder.switches, meters.switch_terminals, switch_a[:, None]),
            ("regulator", feeder.regulators, meters.regulator_terminals, meters.regulator_rating_a),
        ):
            row, phase = np.nonzero((places >= 0) & (rating_a > 0))
            conductors.append(places[row, phase])
            ratings_a.append(np.broadcast_to(rating_a, places.shape)[row, phase])
            bound = np.where(feeder.is_mv[nodes_of(table)[row]], check.max_loading_pct, 100.0)
            parts.append(_rows(limit, table, row, bound))
        self._conductors = np.concatenate(conductors)
        self._pct_per_va = 100 / np.concatenate(ratings_a) / meters.conductor_base_v[self._conductors]

        units = np.flatnonzero(nodes_of(feeder.transformers) >= 0)
        windings = [design.winding_currents_pu for design in feeder.transformers["design"]]
        # By unit, from its six volts: the secondary's three, its amperes per kVA of rating, and the windings.
        rows = np.zeros((len(windings), 6 + max(map(len, windings), default=1), 6), dtype=complex)
        rows[:, :3], rows[:, 3:6] = (
            np.eye(6)[3:],
            meters.admittance_s[:, 3:] / meters.rating_kva[:, None, None],
        )
        for unit, each in enumerate(windings):
            rows[unit, 6 : 6 + len(each)] = each
        rows = (rows * meters.winding_base_v[:, None])[units].swapaxes(0, 1)
        row, at, side = np.nonzero(rows)
        cells = row * len(units) + at, meters.windings[units[at], side]
        self._unit_shape = rows.shape[:2]
        self._at_units = sparse.csr_array((rows[row, at, side], cells), (rows.size // 6, len(terminals)))
        parts += [_rows(each, feeder.transformers, units, 100.0) for each in ("transformer", "winding")]
        self.rows = pd.DataFrame({name: np.concatenate([each[name] for each in parts]) for name in parts[0]})
        self.sign = _sign(self.rows)

    def solutions(self, hours: IntArray | None, watch: Watch) -> Iterator[tuple[IntArray, Solution]]:
        """The year's first, in blocks of like hours that each start from the last."""
        feeder = self._solver.feeder
        hours = all_hours(feeder) if hours is None else np.asarray(hours)
        hours = np.unique(hours % YEAR_HOURS if self.clear is feeder else hours)
        size = YEAR_HOURS if len(self._solver.terminals) <= _AT_ONCE else HOURS
        for sky, own in ((feeder, hours[hours < YEAR_HOURS]), (self.clear, hours[hours >= YEAR_HOURS])):
            if not len(own):
                continue
            solver = self._solver if sky is feeder else Solver(sky, self._check.flow, self._banks)
            solver = solver.at_tolerance(self._check.tolerance_pu)
            own, start, taps = own[np.argsort(own % (YEAR_HOURS // 12), kind="stable")], None, None
            for first in range(0, len(own), size):
                at = own[first : first + size]
                solution = solver.solve(at % YEAR_HOURS, start=start, start_taps=taps)
                start, taps = solution.port_v_pu, solution.taps
                if watch and at[0] < YEAR_HOURS:
                    watch(solution)
                yield at, solution

    def read(self, solution: Solution) -> FloatArray:
        """(hours, rows), with `sign`. Hours come first, as numpy is slow along a short inner axis."""
        meters, count = self._meters, len(solution.solved)
        values = np.empty((count, len(self.sign)))
        low_pu, high_pu, line_pct, unit_pct, winding_pct = np.split(
            values, np.cumsum([*[len(self._watched)] * 2, len(self._conductors), self._unit_shape[1]]), axis=1
        )
        high_pu[:] = self._solver.terminals.service_pu(solution.v_pu, self._watched).T
        np.negative(high_pu, out=low_pu)
        rows_va, twins_va = np.abs(solution.currents.rows_va), np.abs(meters.twin_currents(solution))
        row = np.append(solution.currents.row, len(rows_va) + np.arange(len(twins_va)))[self._conductors]
        np.multiply(np.vstack([rows_va, twins_va]).take(row, axis=0).T, self._pct_per_va, out=line_pct)
        at_units = (self._at_units @ solution.v_pu).reshape(*self._unit_shape, count)
        unit_pct[:] = np.abs((at_units[:3] * at_units[3:6].conj()).sum(axis=0)).T / 10
        winding_pct[:] = 100 * np.abs(at_units[6:]).max(axis=0).T
        if solution.collapsed.any():
            values[meters.collapsed_nodes(solution)[self.rows["node"].to_numpy()].T] = 0.0
        return values

    def add_time_outside(
        self, total_h: FloatArray, values: FloatArray, highest: FloatArray, weight_h: FloatArray
    ) -> None:
        """Of the `served` rows: outside the adequate band, and in the critical one."""
        served, bands = self.served, self._bands[self.served]
        at = np.flatnonzero(
            (-highest[served] < bands[:, 1]) | (highest[len(self._watched) + served] > bands[:, 2])
        )
        v_pu = -values[:, served[at]]
        for time_h, low, high in zip(total_h, (1, 0), (2, 3), strict=True):
            time_h[at] += weight_h @ ((v_pu < bands[at, low]) | (v_pu > bands[at, high]))


def _rows(limit: str, table: pd.DataFrame, row: IntArray, bound: FloatArray | float) -> dict[str, np.ndarray]:
    layer = (
        table["layer"].to_numpy(dtype=object) if "layer" in table else np.full(len(table), "", dtype=object)
    )
    return {
        "limit": np.full(len(row), limit, dtype=object),
        "layer": layer[row],
        "element": table["cod_id"].to_numpy(dtype=object)[row],
        "row": row,
        "node": nodes_of(table)[row],
        "bound": np.broadcast_to(bound, len(row)),
    }
