"""Non-technical energy between balance meters.

A meter's zone is all that lies beyond it, up to the next meters. In each month that it was read,

    non-technical = its reading − theirs + generated − billed − technical
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import repeat

import numpy as np

from analysis.losses.ledger import Ledger, ledger_of
from analysis.losses.statement import FACTOR_RANGE, Solve, Statement
from network.arrays import BoolArray, FloatArray, IntArray
from network.common.errors import FeederError
from network.common.findings import Finding, Rule
from network.common.text import Text
from network.feeder import Feeder, nodes_of
from network.ids import loosely

# Bounds on errors, taken as independent of each other (model-labelled).
_TECHNICAL_ERROR = 0.25
_BILLING_ERROR = 0.1  # of one month's bills: consumers are not read on the last day of the month
_UNREAD_ERROR = 0.1  # of an inner zone's energy, in a month for which its meter has no reading
_INCREDIBLE = 10  # times what the books explain
_ODD_MONTH = (0.5, 4)  # times the books' figure, and times the meter's usual month: a misread or mistyped one
LAYERS = {"UNTRMT": "transformers", "UNSEMT": "switches"}

METER_AMBIGUOUS = Rule(
    "meter_ambiguous",
    "warning",
    Text(
        "The balance meter {cod_id} ({place}) fits more than one element, and was not used. Fill in its "
        "column layer."
    ),
)
METER_IDLE = Rule(
    "meter_without_supply",
    "warning",
    Text(
        "The balance meter {cod_id} ({place}) is on an element that is open or has no supply, and was not "
        "used. Check its id, and the switches."
    ),
)
METERS_OVERLAP = Rule(
    "meters_overlap",
    "warning",
    Text(
        "The balance meters {cod_id} ({place}) and {other} overlap: no load lies between them, so they "
        "measure the same energy. Only {other} was used; take one out of the table."
    ),
)
METER_ODD_MONTH = Rule(
    "meter_odd_month",
    "warning",
    Text(
        "The balance meter {cod_id} ({place}) reads far from its other months in month {months}, which was "
        "not used. Check that reading.",
        "The balance meter {cod_id} ({place}) reads far from its other months in months {months}, which were "
        "not used. Check those readings.",
    ),
)
METER_OTHER_YEAR = Rule(
    "meter_other_year",
    "warning",
    Text(
        "The balance meter {cod_id} ({place}) has readings of {years}, and the bills are of {year}, so it "
        "was not used. Give the readings of the BDGD's year."
    ),
)
RULES = (METER_AMBIGUOUS, METER_IDLE, METERS_OVERLAP, METER_ODD_MONTH, METER_OTHER_YEAR)


@dataclass(frozen=True, eq=False)
class BalanceMeter:
    cod_id: str  # of a transformer (on its secondary), a switch, or the feeder for its head
    mwh: FloatArray  # by month, net of what flowed back; NaN where it was not read
    error_pct: float
    layer: str | None = None
    feeder: str | None = None
    place: Text | None = None  # its file and first line
    years: set[int] = field(default_factory=set)  # those that its months name


@dataclass(frozen=True, eq=False)
class Zone:
    """MWh over the months that its meter was read."""

    meter: BalanceMeter
    layer: str
    node: int
    months: int
    measured: float  # its meter, less the inner ones
    generated: float
    billed: float
    technical: float
    by_month: FloatArray  # non-technical; NaN where it was not read
    uncertainty: float
    odd_months: tuple[int, ...]  # read, but not used

    @property
    def non_technical(self) -> float:
        return float(np.nansum(self.by_month))

    @property
    def verdict(self) -> str:
        if self.non_technical > _INCREDIBLE * (self.billed + self.technical) and self.billed > 0:
            return "reads_high"
        if abs(self.non_technical) <= self.uncertainty:
            return "balanced"
        return "loss" if self.non_technical > 0 else "reads_low"


Placed = tuple[BalanceMeter, str, int]  # with its layer and its node


def _elements(feeder: Feeder) -> dict[str, set[tuple[str, str, int]]]:
    """Id, layer and node of all that may have a meter, by the id as a spreadsheet may have left it."""
    named = [(feeder.name, "CTMT", 0)]
    for layer, name in LAYERS.items():
        rows = getattr(feeder, name)
        named += zip(rows["cod_id"].tolist(), repeat(layer), nodes_of(rows).tolist())
    found = defaultdict(set)
    for each in named:
        found[loosely(each[0])].add(each)
    return found


def placed(feeder: Feeder, meters: Sequence[BalanceMeter]) -> tuple[list[Placed], list[Finding]]:
    """The meters that can be used, by node, and why others of this feeder cannot."""
    by_node: dict[int, Placed] = {}
    findings, known = [], _elements(feeder) if meters else {}

    def refuse(rule: Rule, meter: BalanceMeter, layer: str, node: int, **values: object) -> None:
        bus = feeder.buses["name"].iat[max(node, 0)]
        findings.append(rule.found(layer, meter.cod_id, bus, place=meter.place, **values))

    for meter in meters:
        if meter.feeder and loosely(meter.feeder) != loosely(feeder.name):
            continue
        elements = [each for each in known.get(loosely(meter.cod_id), ()) if meter.layer in (None, each[1])]
        if not (elements := [each for each in elements if each[0] == meter.cod_id] or elements):
            continue
        _, layer, node = min(elements)
        if len(elements) > 1 or node < 0:
            refuse(METER_AMBIGUOUS if len(elements) > 1 else METER_IDLE, meter, layer, node)
        elif meter.years and (year := feeder.demand.year) not in meter.years:
            years = ", ".join(map(str, sorted(meter.years)))
            refuse(METER_OTHER_YEAR, meter, layer, node, years=years, year=str(year))
        elif node in by_node:
            refuse(METERS_OVERLAP, meter, layer, node, other=by_node[node][0].cod_id)
        else:
            by_node[node] = meter, layer, node
    nodes = sorted(by_node)
    zone, loads = zone_of_nodes(feeder, nodes), nodes_of(feeder.demand.table)
    outer, loaded = zone[feeder.tree.parent[nodes]], set(zone[loads].tolist())
    for position, node in enumerate(nodes):
        if position not in loaded and len(inner := np.flatnonzero(outer == position)) == 1:
            refuse(METERS_OVERLAP, *by_node.pop(node), other=by_node[nodes[inner[0]]][0].cod_id)
    return [by_node[node] for node in sorted(by_node)], findings


def zone_of_nodes(feeder: Feeder, nodes: Sequence[int]) -> IntArray:
    """By node, the position of its meter among these, which ascend; -1 in none, and for node -1."""
    is_metered = np.isin(np.arange(feeder.node_count), nodes)
    nearest = np.append(feeder.tree.nearest_marked(is_metered), -1)
    return np.where(nearest < 0, -1, np.searchsorted(nodes, nearest))


def zones_of(physical: Statement, meters: Sequence[Placed], solver_of: Solve) -> list[Zone]:
    """Unbilled energy has technical losses too, so each zone is solved again with the load that it shows."""
    feeder, books, ledger, factor = physical.feeder, physical.books, physical.ledger, physical.factor
    zone = zone_of_nodes(feeder, [node for *_, node in meters])
    solver, nominal = (
        solver_of(feeder),
        (books.billed + books.passed_on) * (nodes_of(feeder.demand.table) >= 0)[:, None],
    )
    of_row = zone[nodes_of(feeder.demand.table)]
    billed = _sums(of_row, books.billed, len(meters))
    for _ in range(2):
        zones = _balances(physical, ledger, meters, zone)
        rest = np.array(
            [each.by_month * (1 if each.verdict in ("loss", "balanced") else 0) for each in zones]
        )
        # A load takes more than its nominal energy where the voltage is high.
        gain = ledger.load / np.maximum((nominal * factor).sum(axis=0), 1e-9)
        shown = ((1 + rest / np.maximum(billed, 1e-9)) / gain.clip(0.5)).clip(*FACTOR_RANGE)[of_row]
        factor = np.where((of_row >= 0)[:, None] & (books.billed > 0) & np.isfinite(shown), shown, factor)
        try:
            ledger = ledger_of(solver.scaled(factor))
        except FeederError:
            break
    return _balances(physical, ledger, meters, zone)


def _sums(zone: IntArray, mwh: FloatArray, count: int) -> FloatArray:
    return np.column_stack([np.bincount(zone + 1, month, count + 1)[1:] for month in mwh.T])


def _odd_months(rest: FloatArray, booked: FloatArray) -> BoolArray:
    """One such month would make a loss of an honest zone, or hide a real one."""
    shown = 1 + rest / np.where(booked > 0, booked, np.nan)
    (low, high), known = _ODD_MONTH, shown[np.isfinite(shown)]
    if len(known) < 3 or (usual := np.median(known)) < (1 + low) / 2:
        return np.zeros(12, dtype=bool)
    return (shown < low) | (shown > high * usual)


def odd_readings(feeder: Feeder, zones: Sequence[Zone]) -> Iterator[Finding]:
    for zone in (each for each in zones if each.odd_months):
        where = zone.layer, zone.meter.cod_id, feeder.buses["name"].iat[zone.node]
        months = ", ".join(map(str, zone.odd_months))
        yield METER_ODD_MONTH.found(*where, place=zone.meter.place, count=len(zone.odd_months), months=months)


def _balances(physical: Statement, ledger: Ledger, meters: Sequence[Placed], zone: IntArray) -> list[Zone]:
    feeder, books, count = physical.feeder, physical.books, len(meters)
    of_row, before = zone[nodes_of(feeder.demand.table)], zone[np.append(feeder.tree.parent, -1)]
    billed, generated, technical = (
        _sums(of_row, mwh, count) for mwh in (books.billed + books.passed_on, books.generated, books.meters)
    )
    losses = (ledger.lines, ledger.iron + ledger.copper, ledger.regulators)
    for table, mwh in zip((feeder.lines, feeder.transformers, feeder.regulators), losses, strict=True):
        technical = technical + _sums(before[nodes_of(table)], mwh, count)

    zones = []
    onward, inner_errors = np.zeros((count + 1, 12)), [list[FloatArray]() for _ in range(count + 1)]
    for at, (meter, layer, node) in reversed(list(enumerate(meters))):  # inner zones first
        explained = billed[at] - generated[at] + technical[at]
        rest, error = meter.mwh - onward[at] - explained, meter.error_pct / 100 * np.abs(meter.mwh)
        is_odd = _odd_months(rest, billed[at] + technical[at] + np.abs(onward[at]))
        rest[is_odd] = np.nan
        is_read = np.isfinite(rest)
        errors = [
            each[is_read].sum() for each in (error, _TECHNICAL_ERROR * technical[at], *inner_errors[at])
        ]
        uncertainty = float(np.linalg.norm([*errors, _BILLING_ERROR * billed[at][is_read].mean()]))
        sums = (
            each[is_read].sum() for each in (meter.mwh - onward[at], generated[at], billed[at], technical[at])
        )
        measured, own_generated, own_billed, own_technical = map(float, sums)
        zones.append(
            found := Zone(
                meter,
                layer,
                node,
                int(is_read.sum()),
                measured,
                own_generated,
                own_billed,
                own_technical,
                rest,
                uncertainty,
                tuple(1 + int(month) for month in np.flatnonzero(is_odd)),
            )
        )
        # A missing or faulty reading must not show as a loss of the zone around this one.
        is_sound = found.verdict in ("loss", "balanced")
        estimate = onward[at] + explained + is_sound * np.nanmean(rest)
        onward[before[node]] += np.where(is_read & is_sound, meter.mwh, estimate)
        inner_errors[before[node]].append(
            np.where(is_read & is_sound, error, _UNREAD_ERROR * np.abs(estimate))
        )
    return zones[::-1]
