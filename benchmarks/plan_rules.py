"""A plain rule-based planner, after the description of NREL's DISCO: it mends one year, then prices it.

1. Overloaded lines and transformers get the smallest size that brings them to a target, in five rounds.
2. Settings are swept, and the fewest violations win: idle regulators, one target for all, the head voltage.
3. A regulator is tried at the common upstream nodes of clusters of violations, four at most.

DISCO stops there, and leaves most LV voltage uncured. So that both planners have the same remedies, circuits
also get taps, phase moves, thicker spans, a larger transformer and a split, cheapest first. Each is kept only
where it helps. It gets a capacitor bank or thicker MV spans where that ends violations. It does not swap
transformers, move regulators or add phases.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from analysis.planner import Rules
from analysis.planner.lines import ladder
from analysis.run_out import ELEMENTS, violations
from analysis.voltage_bands import limits_pu
from analysis.works.costs import cost_of
from analysis.works.terms import Terms
from analysis.year import run_year
from network import phases
from network.common.errors import BdgdflowError
from network.edits import Edit, apply
from network.feeder import Feeder, nodes_of

_THERMAL_ROUNDS, _MOST_REGULATORS, _CIRCUIT_ROUNDS = 5, 4, 6
_SETTINGS_PU = (1.0, 1.01, 1.02, 1.03, 1.04, 1.05)
_LOW_MV_PU = 0.95  # DISCO's band. A violation beyond a primary that stays above it is the circuit's own
_SPLIT_STEP = 2


class Case:
    """The horizon with some edits, solved whole."""

    def __init__(self, base: Feeder, terms: Terms, edits: tuple[Edit, ...] = ()) -> None:
        self.base, self.terms, self.edits = base, terms, edits
        self.feeder = feeder = apply(base, edits)
        self.year = year = run_year(feeder, flow=terms.check.flow, bands=terms.check.bands)
        self.past = violations(feeder, year, terms.check.bands)
        self.count = sum(int(each.sum()) for each in self.past.values())
        limits = limits_pu(feeder, terms.check.bands)[:, 0]
        self.v_min_pu = np.nan_to_num(year.nodes["v_min_pu"].to_numpy(), nan=0.5)
        self.under_pu = (limits[:, 1] - self.v_min_pu).clip(0) * self.past["nodes"]
        self.over_pu = (
            np.nan_to_num(year.nodes["v_max_pu"].to_numpy() - limits[:, 2]).clip(0) * self.past["nodes"]
        )
        self.line = np.full(feeder.node_count + 1, -1)
        own = np.flatnonzero(feeder.lines["own"].to_numpy(dtype=bool))
        self.line[nodes_of(feeder.lines)[own]] = own

    def with_(self, edits: list[Edit]) -> Case:
        """A second edit of one element takes the first one's place, so nothing is paid twice."""
        kept = {(each.action, each.layer, each.cod_id, each.pac): each for each in (*self.edits, *edits)}
        try:
            return Case(self.base, self.terms, tuple(kept.values())) if edits else self
        except BdgdflowError:
            return self

    @property
    def cost(self) -> float:
        return cost_of(self.base, self.edits, self.terms.prices)

    def edit(self, action: str, table: str, row: int, value: object = None, step: int = 0) -> Edit:
        rows = self.feeder.demand.table if table == "loads" else getattr(self.feeder, table)
        found = rows.iloc[row]
        pac = self.feeder.buses["name"].iat[found["node"]]
        step = _SPLIT_STEP + 1 if found["cod_id"].startswith("NOVO_") else step
        return Edit(action, found["cod_id"], pac, value=value, layer=found["layer"], step=step)  # type: ignore[arg-type]

    def harm(self, nodes: pd.Index) -> float:
        """Of these buses: their violations, and how deep they are."""
        at = self.feeder.bus_index.get_indexer(nodes)
        return float(self.past["nodes"][at].sum() + 50 * (self.under_pu + self.over_pu)[at].sum())

    def thicker(self, row: int, needed_a: float = 0.0) -> list[Edit]:
        """The next standard size, or the smallest that carries the current."""
        feeder, level = self.feeder, self.feeder.lines["level"].iat[row]
        z_ohm_km = np.asarray(feeder.line_types[feeder.lines["line_type"].iat[row]].z_ohm_km)
        most_ohm_km = (z_ohm_km[0, 0] - z_ohm_km[0, 1]).real * (np.inf if needed_a else 0.8)
        sizes = ladder(feeder.catalogue, level, "cable" if level == "LV" else "open")
        sizes = [each for each in sizes if each.r_ohm_km < most_ohm_km]
        sizes = [each for each in sizes if not needed_a or each.ampacity_a > feeder.ampacity_a[row]]
        size = next((each for each in sizes if each.ampacity_a >= needed_a), sizes[-1] if sizes else None)
        return [self.edit("conductor", "lines", row, size.name)] if size else []

    def larger(self, row: int, needed_kva: float = 0.0) -> list[Edit]:
        design, stock = self.feeder.transformers["design"].iat[row], Rules().stock
        offered = stock.three_phase_kva if len(design.units) > 1 else stock.single_phase_kva
        sizes = sorted(each for each in offered if each > design.kva)
        kva = next((each for each in sizes if each >= needed_kva), sizes[-1] if sizes else None)
        return [self.edit("transformer", "transformers", row, kva)] if kva else []


def planned(feeder: Feeder, terms: Terms, target_pct: float = 75.0) -> Case:
    case = _swept(_thermal(Case(terms.at_horizon(feeder), terms), target_pct))
    case = _on_circuits(case, _tap)
    for _ in range(_MOST_REGULATORS):
        if (better := _best(case, _regulators(case))) is case:
            break
        case = better
    case = _best(case, _on_the_trunk(case))
    for remedy, rounds in ((_tap, 1), (_phase_move, 3), (_spans, _CIRCUIT_ROUNDS), (_size, 1), (_split, 1)):
        for _ in range(rounds):
            case, last = _on_circuits(case, remedy), case
            if case is last:
                break
    return _thermal(case, target_pct)


def _thermal(case: Case, target_pct: float) -> Case:
    for _ in range(_THERMAL_ROUNDS):
        edits = []
        for name in ELEMENTS:
            for row in np.flatnonzero(case.past[name]).tolist():
                if name == "lines":
                    edits += case.thicker(row, 100 * case.year.lines["peak_a"].iat[row] / target_pct)
                elif name == "transformers":
                    kva = case.feeder.transformers["design"].iat[row].kva
                    edits += case.larger(
                        row, kva * case.year.transformers["loading_pct"].iat[row] / target_pct
                    )
                else:
                    edits += _larger_regulator(case, row, target_pct)
        if (better := case.with_(edits)) is case:
            break
        case = better
    return case


def _larger_regulator(case: Case, row: int, target_pct: float) -> list[Edit]:
    old, feeder = case.feeder.regulators.iloc[row], case.feeder
    rated_a = feeder.catalogue.regulator_rating(
        100 * case.year.regulators["peak_a"].iat[row] / target_pct
    ).rated_a
    above = case.line[feeder.tree.path_to(old["node"])]
    if rated_a <= old["design"].rated_a or old["cod_id"].startswith("NOVO_") or (above < 0).all():
        return []
    new = case.edit("new_regulator", "lines", above[above >= 0][-1], old["design"].target_pu, _SPLIT_STEP)
    return [case.edit("remove", "regulators", row, step=1), replace(new, rated_a=rated_a)]


def _swept(case: Case) -> Case:
    if not case.past["nodes"].any():
        return case
    banks = case.feeder.regulators
    for row in np.flatnonzero(banks["bypassed"].fillna(False).to_numpy(dtype=bool)).tolist():
        case = _best(case, [[Edit("in_series", banks["cod_id"].iat[row], layer=banks["layer"].iat[row])]])
    banks = case.feeder.regulators
    rows = np.flatnonzero((nodes_of(banks) >= 0) & ~banks["cod_id"].str.startswith("NOVO_")).tolist()
    targets = [
        [case.edit("regulator_target", "regulators", row, pu, 1) for row in rows] for pu in _SETTINGS_PU[:-1]
    ]
    case = _best(case, targets if rows else [])
    return _best(case, [[Edit("source_voltage", value=pu)] for pu in _SETTINGS_PU])


def _best(case: Case, options: list[list[Edit]]) -> Case:
    best = case
    for edits in options:
        best = min(best, case.with_(edits), key=lambda each: each.count)
    return best


def _low_primaries(case: Case) -> np.ndarray:
    feeder = case.feeder
    low = np.flatnonzero(case.under_pu)
    mv = np.unique(np.where(feeder.is_mv[low], low, feeder.tree.parent[feeder.circuit[low]]))
    return mv[case.v_min_pu[mv] < _LOW_MV_PU]


def _regulators(case: Case) -> list[list[Edit]]:
    """A run of node numbers is a cluster. A site is its common node, or halfway down to it."""
    feeder, low, sites = case.feeder, _low_primaries(case), set()
    for count in (1, 2, 3) if len(low) else ():
        for cluster in np.split(low, np.sort(np.argsort(-np.diff(low))[: count - 1]) + 1):
            path = feeder.tree.path_to(cluster[0])
            path = path[(feeder.tree.subtree_end[path] > cluster[-1]) & (case.line[path] >= 0)]
            if len(path):
                halfway_pu = (case.v_min_pu[0] + case.v_min_pu[cluster].min()) / 2
                sites |= {path[-1], *path[case.v_min_pu[path] < halfway_pu][:1]}
    options = []
    for row in case.line[sorted(sites)].tolist():
        rated_a = feeder.catalogue.regulator_rating(1.1 * case.year.lines["peak_a"].iat[row]).rated_a
        options.append(
            [replace(case.edit("new_regulator", "lines", row, 1.03, _SPLIT_STEP), rated_a=rated_a)]
        )
    return options


def _on_the_trunk(case: Case) -> list[list[Edit]]:
    """A bank on the way to the lowest primary, or thicker spans where most is lost."""
    if not len(low := _low_primaries(case)):
        return []
    feeder, worst = case.feeder, low[case.v_min_pu[low].argmin()]
    path = feeder.tree.path_to(worst)
    last = feeder.buses["name"].iat[path[feeder.has_phase[path].all(axis=1)][-1]]
    return [[Edit("new_capacitor", pac=last, value=600)], _along(case, path)]


def _along(case: Case, path: np.ndarray) -> list[Edit]:
    """The spans that lose the most for each metre, until they make half of what can be won."""
    found = []
    for node in path[case.line[path] >= 0].tolist():
        if edits := case.thicker(row := case.line[node]):
            drop_pu = max(case.v_min_pu[case.feeder.tree.parent[node]] - case.v_min_pu[node], 0)
            found.append((drop_pu / max(case.feeder.lines["length_km"].iat[row], 1e-4), drop_pu, edits[0]))
    found.sort(key=lambda each: -each[0])
    drops_pu = np.cumsum([0, *(each[1] for each in found)])
    enough_pu = min(drops_pu[-1] / 2, 2.5 * case.under_pu[path[-1]] or np.inf)
    return [each[2] for each in found[: np.searchsorted(drops_pu, enough_pu)]]


def _on_circuits(case: Case, remedy: Callable[[Case, int, int], list[Edit]]) -> Case:
    """The remedy is tried on every circuit with poor voltage at once, and kept on those that it helps."""
    feeder, tried = case.feeder, []
    for row, top in enumerate(nodes_of(feeder.transformers).tolist()):
        nodes = np.flatnonzero(case.past["nodes"] & (feeder.circuit == top))
        if top >= 0 and len(nodes) and feeder.transformers["own"].iat[row]:
            worst = nodes[(case.under_pu + case.over_pu)[nodes].argmax()]
            names = feeder.bus_index[np.flatnonzero(feeder.circuit == top)]
            is_low = case.under_pu[worst] > 0
            tried += [(names, remedy(case, row, worst))] if is_low or remedy is _tap else []
    after = case.with_([edit for _, edits in tried for edit in edits])
    kept = [edit for names, edits in tried if after.harm(names) < 0.95 * case.harm(names) for edit in edits]
    return after if len(kept) == sum(len(edits) for _, edits in tried) else case.with_(kept)


def _tap(case: Case, row: int, worst: int) -> list[Edit]:
    tap_pu = (max if case.under_pu[worst] else min)(Rules().works.taps_pu)
    is_set = case.feeder.transformers["design"].iat[row].tap_pu == tap_pu
    return [] if is_set else [case.edit("tap", "transformers", row, tap_pu, 1)]


def _phase_move(case: Case, row: int, worst: int) -> list[Edit]:
    """The largest single-phase consumer on the lowest phase goes to the highest that reaches it."""
    feeder, loads, v_pu = case.feeder, case.feeder.demand.table, case.year.by_phase["v_min_pu"]
    node, lowest = nodes_of(loads), int(np.nan_to_num(v_pu[worst], nan=9).argmin())
    rows = np.flatnonzero((feeder.circuit[node] == feeder.circuit[worst]) & (loads["phases"] == 1 << lowest))
    for at in sorted(
        rows[feeder.demand.is_kind("consumer")[rows]], key=lambda at: -feeder.demand.yearly_kwh[at]
    ):
        is_alone = (node == node[at]).sum() == 1 and feeder.tree.subtree_end[node[at]] == node[at] + 1
        takes_drop = (
            is_alone
            and case.line[node[at]] >= 0
            and feeder.lines["layer"].iat[case.line[node[at]]] == "RAMLIG"
        )
        best = int(np.nan_to_num(v_pu[feeder.tree.parent[node[at]] if takes_drop else node[at]]).argmax())
        if best != lowest:
            return [case.edit("phases", "loads", at, phases.NAMES[1 << best])]
    return []


def _spans(case: Case, row: int, worst: int) -> list[Edit]:
    path = case.feeder.tree.path_to(worst)
    return _along(case, path[~case.feeder.is_mv[path]])


def _size(case: Case, row: int, worst: int) -> list[Edit]:
    return case.larger(row)


def _split(case: Case, row: int, worst: int) -> list[Edit]:
    """At two thirds of the way, as eDisGo does, with an MV span beside the LV line."""
    feeder, top = case.feeder, case.feeder.circuit[worst]
    path, lines = feeder.tree.path_to(worst), feeder.lines
    path = path[(path > top) & (case.line[path] >= 0)]
    metres = 1e3 * lines["length_km"].to_numpy()[case.line[path]].cumsum()
    is_whole = (feeder.has_phase[path] == feeder.has_phase[top]).all(axis=1)
    sites = np.flatnonzero(is_whole & (lines["layer"].to_numpy()[case.line[path]] != "RAMLIG"))
    if not len(sites) or not metres[-1]:
        return []
    at = sites[np.abs(metres[sites] - metres[-1] * 2 / 3).argmin()]
    pac, design, stock = (
        feeder.buses["name"].iat[path[at]],
        feeder.transformers["design"].iat[row],
        Rules().stock,
    )
    needed_kva = (
        case.year.lines["peak_a"].iat[case.line[path[at]]] * np.abs(feeder.nominal_v[top]).sum() / 1e3
    )
    sizes = sorted(stock.three_phase_kva if len(design.units) > 1 else stock.single_phase_kva)
    kva, wire = (
        next((each for each in sizes if each >= needed_kva), sizes[-1]),
        ladder(feeder.catalogue, "MV", "open")[0],
    )
    primary, new = feeder.buses["name"].iat[feeder.tree.parent[top]], f"NOVO_MT_{pac}"
    return [
        case.edit("open", "lines", case.line[path[at]], step=_SPLIT_STEP),
        Edit("new_span", None, primary, new, wire.name, max(metres[at], 1), layer="SSDMT", step=_SPLIT_STEP),
        Edit("new_transformer", None, new, pac, kva, layer="UNTRMT", step=_SPLIT_STEP),
    ]
