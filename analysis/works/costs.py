"""What any edits cost."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache

import numpy as np

from analysis.works.prices import Prices
from network import phases
from network.edits import Edit, EditError, apply, elements_of
from network.edits.finding import conductor_of
from network.feeder import Feeder
from network.transformers import TransformerDesign

_USUAL_A = 200.0  # for a conductor whose ampacity is not known
_SWITCHING = ("open", "close")
_REGULATION = 0.1  # a regulator is rated for this share of what passes through it
# The actions whose price does not depend on the element. A new customer's own installation is not priced.
_FLAT = {
    "tap": "tap",
    "link": "link",
    "relay": "setting",
    "source_voltage": "setting",
    "regulator_target": "setting",
    "remote": "remote_control",
    "open": "switch_operation",
    "close": "switch_operation",
    "in_series": "removal",
    "new_recloser": "recloser",
    "new_fuse": "fuse",
    "new_switch": "switch",
    "new_load": None,
    "new_plant": None,
}


def cost_of(feeder: Feeder, edits: Iterable[Edit], prices: Prices) -> float:
    """In R$, undiscounted."""
    return sum(costs_of(feeder, edits, prices), 0.0)


def costs_of(
    feeder: Feeder, edits: Iterable[Edit], prices: Prices, left: Feeder | None = None
) -> list[float]:
    """Of each edit. A span that gets a conductor and more phases is rebuilt once, by the first of them.

    `left` is the feeder that the edits leave, if it is at hand.
    """
    edits, costs = list(edits), []
    # A transfer of load needs the other feeder too, and changes no price.
    is_transfer = any(edit.action == "close" for edit in edits)
    built = [edit for edit in edits if not (is_transfer and edit.action in _SWITCHING)]
    edited = cache(lambda: apply(feeder, built) if left is None else left)
    rebuilt_by: dict[tuple[str, int], int] = {}
    spans: dict[tuple[str, int], _Rebuilt] = {}
    for at, edit in enumerate(edits):
        if edit.action in _FLAT:
            cost = prices.of(item) if (item := _FLAT[edit.action]) else 0.0
        elif edit.action == "new_capacitor":
            cost = prices.of_capacitor(edit.number, bool(edit.schedule))
        elif edit.action in ("new_span", "new_transformer", "new_regulator"):
            cost = _of_new(edited(), edit, prices)
        else:
            try:
                cost = _of_change(feeder, edit, prices, spans)
            except EditError:  # it may name what another of these edits builds
                cost = _of_change(edited(), edit, prices, spans)
        costs.append(cost)
        rebuilt_by |= dict.fromkeys(list(spans)[len(rebuilt_by) :], at)
    for key, span in spans.items():
        costs[rebuilt_by[key]] += span.cost(prices)
    return costs


@dataclass
class _Rebuilt:
    level: str
    length_km: float
    ampacity_a: float
    gains_phases: bool = False

    def cost(self, prices: Prices) -> float:
        item = "mv_added_phases" if self.gains_phases else "mv_reconductoring"
        return of_line(item, self.level, self.length_km, self.ampacity_a, prices)


def _of_change(feeder: Feeder, edit: Edit, prices: Prices, spans: dict[tuple[str, int], _Rebuilt]) -> float:
    """Spans to be rebuilt are put in `spans`, and are not in the amount."""
    name, rows = elements_of(feeder, edit)
    if edit.action == "remove":
        if name == "lines":
            return feeder.lines["length_km"].iloc[rows].sum() * prices.of("line_removal")
        return 0.0 if name == "loads" else prices.of("removal")
    if name == "transformers":
        design = feeder.transformers["design"].iat[rows[0]]
        if edit.action == "transformer":
            return of_transformer(design, edit.number, prices)
        if (count := phases.COUNT[edit.mask(edit.text)]) != phases.COUNT[design.primary_phases]:
            return prices.of("transformer" if count == 3 else "transformer_single_phase", design.kva)
    if (
        name == "loads"
        and phases.COUNT[edit.mask(edit.text)] > phases.COUNT[feeder.demand.table["phases"].iat[rows[0]]]
    ):
        return prices.of("service_upgrade")
    if name != "lines":
        return prices.of("phase_move")
    if edit.action == "phases":
        rows = rows[
            phases.COUNT[feeder.lines["phases"].to_numpy()[rows]] < phases.COUNT[edit.mask(edit.text)]
        ]
    for row in rows.tolist():
        level, length_km = _level(feeder, row), feeder.lines["length_km"].iat[row]
        key = feeder.lines["cod_id"].iat[row], row
        span = spans.setdefault(key, _Rebuilt(level, length_km, feeder.ampacity_a[row]))
        if edit.action == "phases":
            span.gains_phases = True
        else:
            span.ampacity_a = conductor_of(feeder, edit, level).ampacity_a
    return 0.0 if len(rows) else prices.of("phase_move")


def _of_new(edited: Feeder, edit: Edit, prices: Prices) -> float:
    table = {"new_span": edited.lines, "new_transformer": edited.transformers}.get(
        edit.action, edited.regulators
    )
    row = np.flatnonzero(table["cod_id"].to_numpy(dtype=object) == edit.new_id)[-1]
    new = table.iloc[row]
    if edit.action == "new_span":
        item = "mv_line" if phases.COUNT[new["phases"]] > 1 else "mv_line_single_phase"
        return of_line(item, _level(edited, row), new["length_km"], edited.ampacity_a[row], prices)
    if edit.action == "new_transformer":
        return of_transformer(new["design"], edit.number, prices) + prices.of("transformer_post")
    base_v = np.abs(edited.nominal_v[new["row_1"]]).max()
    return of_regulator(new["design"].rated_a, base_v, len(new["design"].units), prices)


def of_regulator(rated_a: float, base_v: float, units: int, prices: Prices) -> float:
    """Regulators are named by their rating to neutral, however they are connected."""
    return prices.of("regulator", _REGULATION * rated_a * base_v / 1e3) * units / 3


def of_transformer(like: TransformerDesign, kva: float, prices: Prices) -> float:
    if len(like.units) >= 3 and not like.connection.endswith("_bank"):
        return prices.of("transformer", kva)
    return len(like.units) * prices.of("transformer_single_phase", kva / len(like.units))


def of_line(mv_item: str, level: str, length_km: float, ampacity_a: float, prices: Prices) -> float:
    return length_km * prices.of(
        mv_item if level == "MV" else "lv_line", ampacity_a if ampacity_a > 0 else _USUAL_A
    )


def _level(feeder: Feeder, line: int) -> str:
    return feeder.buses["level"].iat[feeder.lines["row_1"].iat[line]]
