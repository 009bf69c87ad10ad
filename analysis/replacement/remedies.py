"""The cheapest remedy for each overloaded transformer, confirmed by the check that all advice shares.

A size must hold the peak, and its most loaded winding, after the years of growth, and on a clear day today:

    kVA ≥ max(peak kVA, winding's share × rating) × (1 + g)ⁿ
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cache
from itertools import count

import numpy as np
import pandas as pd

from analysis.limits import GRAVE_LOADING_PCT, is_overloaded
from analysis.replacement.balance import PhaseMove, phase_moves
from analysis.replacement.settings import ReplacementSettings
from analysis.works.check import Breach, Strain
from analysis.works.costs import cost_of
from analysis.works.prices import Prices
from analysis.works.terms import Terms
from analysis.year import YearResult
from network.arrays import BoolArray, FloatArray
from network.calendar import Hour
from network.edits import Edit, apply
from network.feeder import Feeder, nodes_of
from network.transformers import TransformerDesign

DOUBTFUL_PCT = 200  # few transformers survive such a load, so the data is in doubt
_MOST_ATTEMPTS = 2  # after these, no further donor is tried
LEAST_DONOR_PCT = 5  # one that is idler than this probably has consumers that the data lacks
SWAPPABLE = ("delta_wye", "wye_wye", "single_phase", "centre_tapped")


@dataclass(frozen=True)
class Remedy:
    row: int  # of Feeder.transformers
    action: str  # balance, swap or replace; split where no size is enough; notify or review
    kva: float  # NaN where no size is given
    donor: int | None
    moves: tuple[PhaseMove, ...]

    def edits(self, feeder: Feeder) -> tuple[Edit, ...]:
        units = feeder.transformers
        sizes = {self.row: self.kva} if self.action in ("replace", "swap") else {}
        sizes |= {} if self.donor is None else {self.donor: units["design"].iat[self.row].kva}
        sized = []
        for row, kva in sizes.items():
            unit = units.iloc[row]
            pac = unit["bus_2"] if (units["cod_id"] == unit["cod_id"]).sum() > 1 else None
            sized.append(
                Edit("transformer", unit["cod_id"], pac, value=round(float(kva), 6), layer=unit.get("layer"))
            )
        return (*sized, *_edits_of(self.moves, feeder))

    def cost(self, feeder: Feeder, prices: Prices) -> float:
        """NaN where a person must first design the work."""
        if np.isnan(self.kva):
            return np.nan
        if self.action == "swap":  # nothing is bought
            return 2 * prices.of("transformer_move") + cost_of(feeder, _edits_of(self.moves, feeder), prices)
        return cost_of(feeder, self.edits(feeder), prices)


@dataclass(frozen=True, eq=False)
class Replacements:
    remedies: list[Remedy]
    # By row of Feeder.transformers: kva, the year's loading_pct, winding_pct with its hour winding_at, and
    # v_min_pu; and, with clear days too, any_day_pct and any_day_winding_pct.
    before: pd.DataFrame
    after: pd.DataFrame


def find_remedies(
    feeder: Feeder, year: YearResult, settings: ReplacementSettings, terms: Terms
) -> Replacements:
    """A swap or a circuit's phase moves that make a breach give way to the next cheapest remedy."""
    node, today = nodes_of(feeder.transformers), terms.check.strain(feeder)
    before = _duty(today)
    # Units in parallel share a node, and cannot be changed one by one.
    is_ours = (
        feeder.transformers["own"].to_numpy(dtype=bool)
        & before["loading_pct"].notna().to_numpy()
        & ~pd.Series(node).duplicated(keep=False).to_numpy()
    )

    @cache
    def tried(edits: tuple[Edit, ...]) -> tuple[pd.DataFrame, set[int]]:
        """The duty with these edits, and the transformers on whose circuits they make a breach."""
        after = terms.check.strain(apply(feeder, edits)) if edits else today
        return _duty(after), _blamed(after.feeder, terms.check.breaches([today], [after]))

    unbalanced = (
        is_ours & is_overloaded(before["winding_pct"]) & (before["winding_pct"] > 1.1 * before["loading_pct"])
    )
    moves = {
        row: phase_moves(
            feeder, node[row], Hour.at(int(before.at[row, "winding_at"])), settings.max_phase_moves
        )
        for row in np.flatnonzero(unbalanced).tolist()
    }
    moved, blamed = tried(tuple(_edits_of([move for each in moves.values() for move in each], feeder)))
    # The moves were chosen for one hour. They stay if all the hours bear them out.
    helps = moved["winding_pct"] < 0.95 * before["winding_pct"]
    moves = {row: each for row, each in moves.items() if each and helps[row] and row not in blamed}

    may_give = is_ours & ~unbalanced & (before["loading_pct"] > LEAST_DONOR_PCT) & settings.swaps
    donors = set(np.flatnonzero(may_give).tolist())
    for attempt in count(1):
        duty = before.where(pd.Series(~before.index.isin(list(moves))), moved, axis=0)
        stays_hot = (before["winding_pct"] >= GRAVE_LOADING_PCT) & is_overloaded(duty["winding_pct"])
        too_small = is_ours & (is_overloaded(duty["loading_pct"]) | stays_hot).to_numpy()
        remedies = _chosen(feeder, duty, too_small, dict(moves), set(donors), settings, terms)
        after, blamed = tried(tuple(edit for each in remedies for edit in each.edits(feeder)))
        refused = blamed & {*moves, *(each.donor for each in remedies)}
        if not refused:
            break
        moves = {row: each for row, each in moves.items() if row not in refused}
        donors -= refused
        if attempt >= _MOST_ATTEMPTS:
            donors &= {each.donor for each in remedies}

    theirs = ~feeder.transformers["own"].to_numpy(dtype=bool) & is_overloaded(before["loading_pct"])
    remedies += [Remedy(row, "notify", np.nan, None, ()) for row in np.flatnonzero(theirs).tolist()]

    # These need a person: the circuit collapses in some hour, or the unit is in parallel with others.
    collapses = (node >= 0) & (year.nodes["collapsed_h"].to_numpy()[node] > 0)
    unsized = collapses | (is_overloaded(before["loading_pct"]) & ~is_ours & ~theirs)
    remedies += [Remedy(row, "review", np.nan, None, ()) for row in np.flatnonzero(unsized).tolist()]

    return Replacements(remedies, before, after)


def _chosen(
    feeder: Feeder,
    duty: pd.DataFrame,
    too_small: BoolArray,
    moves: dict[int, list[PhaseMove]],
    donors: set[int],
    settings: ReplacementSettings,
    terms: Terms,
) -> list[Remedy]:
    """`duty` is with the moves made. They and the donors are used up."""
    growth = terms.growth(feeder)[nodes_of(feeder.transformers)]
    grown_pct = np.fmax(duty["loading_pct"], duty["winding_pct"]) * growth
    needed_pct = pd.Series(np.fmax.reduce([grown_pct, duty["any_day_pct"], duty["any_day_winding_pct"]]))
    needed_kva = (duty["kva"] * needed_pct / 100).to_numpy()
    donors -= set(np.flatnonzero(too_small).tolist())
    designs, remedies = list(feeder.transformers["design"]), []
    for row in needed_pct[too_small].round(7).sort_values(ascending=False, kind="stable").index:
        remedy = _sized(row, designs, needed_kva, donors, settings)
        if remedy.action == "swap":  # two visits may cost more than a small new unit
            bought = _sized(row, designs, needed_kva, set(), settings)
            remedy = min(remedy, bought, key=lambda each: each.cost(feeder, terms.prices))
        donors.discard(remedy.donor)  # type: ignore[arg-type]
        remedies.append(replace(remedy, moves=tuple(moves.pop(row, ()))))
    return remedies + [
        Remedy(row, "balance", designs[row].kva, None, tuple(each)) for row, each in moves.items()
    ]


def _blamed(feeder: Feeder, breaches: Iterable[Breach]) -> set[int]:
    circuits = feeder.circuit[[each.node for each in breaches]]
    return set(np.flatnonzero(np.isin(nodes_of(feeder.transformers), circuits[circuits >= 0])).tolist())


def _edits_of(moves: Iterable[PhaseMove], feeder: Feeder) -> list[Edit]:
    return [edit for move in moves for edit in move.edits(feeder)]


def _sized(
    row: int,
    designs: list[TransformerDesign],
    needed_kva: FloatArray,
    donors: set[int],
    settings: ReplacementSettings,
) -> Remedy:
    design = designs[row]
    if design.connection in ("open_bank", "closed_bank") or len(design.units) == 2:
        return Remedy(row, "review", np.nan, None, ())
    stock = settings.single_phase_kva if len(design.units) == 1 else settings.three_phase_kva
    sizes = sorted(size for size in stock if size >= needed_kva[row])
    if not sizes:
        return Remedy(row, "split", np.nan, None, ())
    fitting = [
        (designs[donor].kva, round(needed_kva[donor], 6), donor)
        for donor in donors
        if kind_of(designs[donor]) == kind_of(design)
        and needed_kva[row] <= designs[donor].kva <= sizes[:2][-1] + 1e-6
        and needed_kva[donor] <= design.kva
    ]
    if fitting and design.connection in SWAPPABLE:
        kva, _, donor = min(fitting)
        return Remedy(row, "swap", kva, donor, ())
    return Remedy(row, "replace", sizes[0], None, ())


def kind_of(design: TransformerDesign) -> tuple[object, ...]:
    """What two transformers must share to take each other's place."""
    windings = design.units[0].windings
    return (
        design.connection,
        len(design.units),
        "N" in windings[0].ends,
        *(round(each.kv, 3) for each in windings),
    )


def _duty(strain: Strain) -> pd.DataFrame:
    feeder, node = strain.feeder, nodes_of(strain.feeder.transformers)
    whole, winding = (strain.of(limit, len(node)) for limit in ("transformer", "winding"))
    low = strain.worst[strain.worst["limit"] == "undervoltage"]
    lowest_pu = low["year_value"].groupby(feeder.circuit[low["node"]]).min().reindex(node).to_numpy()
    duty = pd.DataFrame(
        {
            "loading_pct": whole["year_value"],
            "winding_pct": winding["year_value"],
            "any_day_pct": whole["value"],
            "any_day_winding_pct": winding["value"],
            "winding_at": winding["year_hour"],
            "v_min_pu": lowest_pu,
        }
    )
    duty.loc[(node < 0) | (lowest_pu == 0)] = np.nan  # out of service, or collapsed
    return duty.assign(kva=[design.kva for design in feeder.transformers["design"]]).reset_index(drop=True)
