"""A feeder's energy from its head to the bills, by month:

    injected + generated = billed + passed on + technical + others' equipment + non-technical

The loads are scaled until the solved head takes what was injected, so the technical losses are those of all
the energy that flows, billed or not.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from analysis.consumers import consumers_of
from analysis.flow import Solver
from analysis.losses.changes import rewound
from analysis.losses.ledger import Ledger, ledger_of
from analysis.year.accounting import behind_meters
from network.arrays import BoolArray, FloatArray
from network.calendar import hour_weights_h
from network.common.errors import FeederError
from network.feeder import Feeder, is_own, nodes_of

TECHNICAL = (
    "mv_lines",
    "regulators",
    "transformer_iron",
    "transformer_copper",
    "lv_lines",
    "service_drops",
    "meters",
    "connections",
)
SEGMENTS = (
    "injected",
    "generated",
    *TECHNICAL,
    "technical",
    "others",
    "non_technical",
    "passed_on",
    "billed",
)
FACTOR_RANGE = (0.1, 4.0)
MET = 5e-5  # of the year's supply. A month may miss by more, as one tap in one hour moves it by 2e-4
_MOST_ROUNDS = 8


@dataclass(frozen=True, eq=False)
class Books:
    """What the distributor's records say, in MWh by month. Tables are by row of the demand."""

    billed: FloatArray
    generated: FloatArray
    passed_on: FloatArray  # to a substation that the feeder supplies
    meters: FloatArray  # their own loss
    head: FloatArray  # NaN where it is not declared
    mv_share: FloatArray  # of the declared non-technical losses; NaN where there are none

    @classmethod
    def of(cls, feeder: Feeder, declared: Mapping[str, float], meter_w: float) -> Books:
        demand, consumers = feeder.demand, consumers_of(feeder)
        mwh, watts = demand.energy_kwh() / 1e3, np.zeros(len(demand.table))
        watts[consumers.row] = meter_w * consumers.on_phase.sum(axis=1)
        is_plant, is_passed = demand.is_generator, in_layer(feeder, "UNTRAT")
        head, mv, lv = (by_month(declared, name) for name in ("head", "non_technical_mv", "non_technical_lv"))
        mv, lv = np.abs(np.nan_to_num([mv, lv]))
        return cls(
            mwh * ~(is_plant | is_passed)[:, None],
            mwh * is_plant[:, None],
            mwh * (is_passed & ~is_plant)[:, None],
            np.outer(watts, hour_weights_h(demand.year).reshape(12, -1).sum(axis=1)) / 1e6,
            np.where(head == 0, np.nan, head),  # as a month with no reading is filed
            mv / np.where(mv + lv > 0, mv + lv, np.nan),
        )


def by_month(declared: Mapping[str, float], name: str) -> FloatArray:
    return np.array([declared.get(f"{name}_{month:02d}_mwh", np.nan) for month in range(1, 13)])


def in_layer(feeder: Feeder, layer: str, table: str = "demand") -> BoolArray:
    rows = feeder.demand.table if table == "demand" else getattr(feeder, table)
    return (rows["layer"] == layer).to_numpy(dtype=bool) if "layer" in rows else np.zeros(len(rows), bool)


@dataclass(frozen=True, eq=False)
class Statement:
    """MWh by month."""

    feeder: Feeder  # before its loads were scaled
    books: Books
    factor: FloatArray  # (demand rows, 12): what they were scaled by
    ledger: Ledger
    connections_pct: float = 0.0

    @cached_property
    def mwh(self) -> dict[str, FloatArray]:
        """By SEGMENTS. Where the head is not declared, it is worked out, and nothing is non-technical."""
        feeder, books, ledger = self.feeder, self.books, self.ledger
        own, own_unit = is_own(feeder.lines), is_own(feeder.transformers)
        is_mv, is_drop = feeder.is_mv[nodes_of(feeder.lines)], in_layer(feeder, "RAMLIG", "lines")
        found = {
            "generated": books.generated.sum(axis=0),
            "billed": books.billed.sum(axis=0),
            "passed_on": books.passed_on.sum(axis=0),
            "mv_lines": (own & is_mv) @ ledger.lines,
            "regulators": ledger.regulators.sum(axis=0),
            "transformer_iron": own_unit @ ledger.iron,
            "transformer_copper": own_unit @ ledger.copper,
            "lv_lines": (own & ~is_mv & ~is_drop) @ ledger.lines,
            "service_drops": (own & ~is_mv & is_drop) @ ledger.lines,
            "meters": books.meters.sum(axis=0),
            "others": ~own @ ledger.lines + ~own_unit @ (ledger.iron + ledger.copper),
        }
        lost = np.sum([found[name] for name in TECHNICAL[:-1]], axis=0)
        found["connections"] = lost * self.connections_pct / 100
        found["technical"] = lost + found["connections"]
        explained = np.sum([found[name] for name in ("billed", "passed_on", "technical", "others")], axis=0)
        found["non_technical"] = books.head + found["generated"] - explained
        found["injected"] = np.where(np.isnan(books.head), explained - found["generated"], books.head)
        return {name: found[name] for name in SEGMENTS}

    @cached_property
    def supply(self) -> FloatArray:
        """All that enters. What a feeder exports is not taken off."""
        return self.mwh["injected"].clip(0) + self.mwh["generated"]

    @cached_property
    def short(self) -> FloatArray:
        """What entered, less what the load flow's loads and elements took. It is 0 if the statement holds."""
        ledger, is_dead = self.ledger, nodes_of(self.feeder.demand.table) < 0
        # With no figure at the head, nothing says that load which the source does not reach was supplied.
        unreached = np.isnan(self.books.head) * (is_dead @ self.books.billed)
        elements = (ledger.lines, ledger.iron, ledger.copper, ledger.regulators)
        taken = ledger.load + np.sum([each.sum(axis=0) for each in elements], axis=0)
        return self.mwh["injected"] + self.mwh["generated"] - unreached - taken

    @property
    def miss(self) -> float:
        """Relative to the supply: the year's, or a tenth of the worst month's."""
        supply = max(self.supply.sum(), 1e-9)
        return float(max(abs(self.short.sum()), 1.2 * np.abs(self.short).max()) / supply)

    @property
    def marginal_loss(self) -> FloatArray:
        """The loss that one more MWh of load causes. All but iron grow as the square of the load."""
        varying = self.ledger.lines.sum(axis=0) + self.ledger.copper.sum(axis=0)
        return 2 * varying / np.maximum(self.ledger.load, 1e-9)


Solve = Callable[[Feeder], Solver]


def up_to_the_meters(feeder: Feeder) -> Feeder:
    """Without the cores whose losses are in an MV consumer's bill, which the load already has."""
    return rewound(feeder, behind_meters(feeder), lambda unit: replace(unit, iron_pct=0.0))


def balanced(
    feeder: Feeder,
    books: Books,
    solver_of: Solve,
    *,
    by_level: bool = False,
    connections_pct: float = 0.0,
    start: Statement | None = None,
    met: float = MET,
) -> Statement:
    """The nearest that the feeder comes to its books. Raises FeederError if it collapses at the first try."""
    nominal = (
        feeder.demand.energy_kwh() / 1e3 * (books.billed > 0) * (nodes_of(feeder.demand.table) >= 0)[:, None]
    )
    total, is_mv = nominal.sum(axis=0), feeder.is_mv[nodes_of(feeder.demand.table)]
    mv_share = books.mv_share if by_level else np.full(12, np.nan)
    added = np.zeros(12) if start is None else (nominal * (start.factor - 1)).sum(axis=0)
    solver, tried = solver_of(feeder), list[Statement]()
    for _ in range(_MOST_ROUNDS):
        factor = _factors(added, nominal, is_mv, mv_share)
        try:
            ledger = ledger_of(solver.scaled(factor))
        except FeederError:
            if not tried:
                raise
            break
        tried.append(last := Statement(feeder, books, factor, ledger, connections_pct))
        # Without a declared head, the losses are on both sides of the balance.
        slope = ledger.load / np.maximum((nominal * factor).sum(axis=0) + last.mwh["passed_on"], 1e-9)
        slope *= np.where(np.isnan(books.head), 1 - last.marginal_loss, 1 + last.marginal_loss / 2)
        low, high = (total * (bound - 1) for bound in FACTOR_RANGE)
        before, added = added, (added + last.short / slope.clip(0.3)).clip(low, high)
        if last.miss <= met or np.allclose(added, before, rtol=1e-6):
            break
    return min(tried, key=lambda each: each.miss)


def _factors(added: FloatArray, nominal: FloatArray, is_mv: BoolArray, mv_share: FloatArray) -> FloatArray:
    """(rows, 12): what adds this energy. A share of NaN is by the bills.

    What one level cannot take within FACTOR_RANGE goes to the other.
    """
    mv, lv = is_mv @ nominal, ~is_mv @ nominal
    share = np.where(np.isnan(mv_share), mv / np.maximum(mv + lv, 1e-9), mv_share)
    low, high = np.subtract(FACTOR_RANGE, 1)
    on_mv = (added - ((1 - share) * added).clip(low * lv, high * lv)).clip(low * mv, high * mv)
    rise = np.where(is_mv[:, None], on_mv / np.maximum(mv, 1e-9), (added - on_mv) / np.maximum(lv, 1e-9))
    return (1 + rise * (nominal > 0)).clip(*FACTOR_RANGE)
