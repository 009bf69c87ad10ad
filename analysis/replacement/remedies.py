"""The cheapest remedy for each overloaded transformer, confirmed by load flows at the hours of the peaks.

A size must hold the peak, and its most loaded winding, after the years of growth:

    kVA ≥ max(peak kVA, winding's share × rating) × (1 + g)ⁿ
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from analysis.flow import FlowSettings, Meters, Solver
from analysis.limits import GRAVE_LOADING_PCT, is_overloaded
from analysis.replacement.balance import PhaseMove, phase_moves
from analysis.replacement.settings import ReplacementSettings
from analysis.works.costs import cost_of
from analysis.works.prices import Prices
from analysis.works.terms import Terms
from analysis.year import YearResult
from network.arrays import FloatArray, IntArray
from network.calendar import Hour
from network.edits import Edit, apply
from network.feeder import Feeder, nodes_of
from network.transformers import TransformerDesign

DOUBTFUL_PCT = 200  # few transformers survive such a load, so the data is in doubt
_MAY_HAVE_A_HOT_WINDING_PCT = 50
_LEAST_DONOR_PCT = 5  # one that is idler than this probably has consumers that the data lacks
_SWAPPABLE = ("delta_wye", "wye_wye", "single_phase", "centre_tapped")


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
    # By row of Feeder.transformers: kva, loading_pct, winding_pct, v_min_pu, and the hour `winding_at`.
    before: pd.DataFrame
    after: pd.DataFrame


def find_remedies(
    feeder: Feeder,
    year: YearResult,
    settings: ReplacementSettings,
    terms: Terms,
    flow: FlowSettings | None = None,
) -> Replacements:
    peaks, node = year.transformers, nodes_of(feeder.transformers)
    # Units in parallel share a node, and cannot be changed one by one.
    is_ours = (
        feeder.transformers["own"].to_numpy(dtype=bool)
        & peaks["loading_pct"].notna().to_numpy()
        & ~pd.Series(node).duplicated(keep=False).to_numpy()
    )
    watched = peaks.loc[is_ours & (peaks["loading_pct"] > _MAY_HAVE_A_HOT_WINDING_PCT), "peak_at"]
    hours = np.unique([*watched, year.hours["head_kw"].round(3).idxmax()]).astype(np.int64)
    before = _duty(feeder, hours, flow)
    before["loading_pct"] = peaks["loading_pct"].to_numpy()
    overloaded = is_ours & is_overloaded(before["loading_pct"]).to_numpy()

    unbalanced = (
        is_ours & is_overloaded(before["winding_pct"]) & (before["winding_pct"] > 1.1 * before["loading_pct"])
    )
    moves = {
        row: phase_moves(
            feeder, node[row], Hour.at(int(before.at[row, "winding_at"])), settings.max_phase_moves
        )
        for row in np.flatnonzero(unbalanced).tolist()
    }
    proposed = _edits_of([move for each in moves.values() for move in each], feeder)
    tried = _duty(apply(feeder, proposed), hours, flow) if proposed else before
    # The moves were chosen for one hour. They stay if all the hours bear them out.
    moves = {
        row: each
        for row, each in moves.items()
        if each and tried.at[row, "winding_pct"] < 0.95 * before.at[row, "winding_pct"]
    }
    winding_pct = before["winding_pct"].where(~before.index.isin(list(moves)), tried["winding_pct"])
    growth = terms.growth(feeder)[node]
    needed_kva = before["kva"] * np.fmax(before["loading_pct"], winding_pct) / 100 * growth

    too_small = overloaded | (is_ours & (winding_pct >= GRAVE_LOADING_PCT).to_numpy())
    donors = (
        set(
            np.flatnonzero(
                is_ours & ~too_small & ~unbalanced & (before["loading_pct"] > _LEAST_DONOR_PCT)
            ).tolist()
        )
        if settings.swaps
        else set()
    )
    designs, remedies = list(feeder.transformers["design"]), []
    for row in (
        (needed_kva / before["kva"])[too_small].round(9).sort_values(ascending=False, kind="stable").index
    ):
        remedy = _sized(row, designs, needed_kva.to_numpy(), donors, settings)
        if remedy.action == "swap":  # two visits may cost more than a small new unit
            bought = _sized(row, designs, needed_kva.to_numpy(), set(), settings)
            remedy = min(remedy, bought, key=lambda each: each.cost(feeder, terms.prices))
        donors.discard(remedy.donor)  # type: ignore[arg-type]
        remedies.append(replace(remedy, moves=tuple(moves.pop(row, ()))))
    remedies += [Remedy(row, "balance", designs[row].kva, None, tuple(each)) for row, each in moves.items()]

    theirs = ~feeder.transformers["own"].to_numpy(dtype=bool) & is_overloaded(before["loading_pct"])
    remedies += [Remedy(row, "notify", np.nan, None, ()) for row in np.flatnonzero(theirs).tolist()]

    # These need a person: the circuit collapses in some hour, or the unit is in parallel with others.
    collapses = (node >= 0) & (year.nodes["collapsed_h"].to_numpy()[node] > 0)
    unsized = collapses | (is_overloaded(before["loading_pct"]) & ~is_ours & ~theirs)
    remedies += [Remedy(row, "review", np.nan, None, ()) for row in np.flatnonzero(unsized).tolist()]

    swapped = [each.donor for each in remedies if each.donor is not None]
    hours = np.unique([*hours, *peaks["peak_at"].iloc[swapped]]).astype(np.int64)
    edits = [edit for each in remedies for edit in each.edits(feeder)]
    after = _duty(apply(feeder, edits), hours, flow) if edits else before.copy()
    return Replacements(remedies, before, after)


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
        if _kind(designs[donor]) == _kind(design)
        and needed_kva[row] <= designs[donor].kva <= sizes[:2][-1] + 1e-6
        and needed_kva[donor] <= design.kva
    ]
    if fitting and design.connection in _SWAPPABLE:
        kva, _, donor = min(fitting)
        return Remedy(row, "swap", kva, donor, ())
    return Remedy(row, "replace", sizes[0], None, ())


def _kind(design: TransformerDesign) -> tuple[object, ...]:
    """What two transformers must share to take each other's place."""
    windings = design.units[0].windings
    return (
        design.connection,
        len(design.units),
        "N" in windings[0].ends,
        *(round(each.kv, 3) for each in windings),
    )


def _duty(feeder: Feeder, hours: IntArray, flow: FlowSettings | None) -> pd.DataFrame:
    """Each transformer at its worst among these hours."""
    solver = Solver(feeder, flow)
    solution, meters = solver.solve(hours), Meters(solver)
    designs, node = feeder.transformers["design"], nodes_of(feeder.transformers)
    winding_pu = np.reshape(
        [
            np.abs(design.winding_currents_pu @ volts).max(axis=0)
            for design, volts in zip(designs, meters.transformer_v(solution), strict=True)
        ],
        (len(designs), len(hours)),
    )
    kva = np.array([design.kva for design in designs], dtype=float)
    by_phase = solver.terminals.by_node(np.abs(solution.v_pu).min(axis=1))
    lowest = pd.Series(np.fmin.reduce(by_phase, axis=1)).groupby(feeder.circuit).min()
    duty = pd.DataFrame(
        {
            "loading_pct": 100 * np.abs(meters.read(solution).transformer_kva).max(axis=1) / kva,
            "winding_pct": 100 * winding_pu.max(axis=1),
            "winding_at": hours[winding_pu.round(9).argmax(axis=1)].astype(float),
            "v_min_pu": lowest.reindex(node).to_numpy(),
        }
    )
    duty.loc[(node < 0) | meters.collapsed_nodes(solution)[node].any(axis=1)] = np.nan
    return duty.assign(kva=kva)
