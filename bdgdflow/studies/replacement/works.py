"""Each remedy as a work."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from analysis.replacement.remedies import DOUBTFUL_PCT, Remedy
from analysis.works.prices import Prices
from analysis.works.work import Work
from network.common.text import Text
from network.feeder import Feeder

_GRAVE_PRIORITY = 100  # such as 500 h a year at 120 %
_KINDS = {
    "replace": "transformer",
    "swap": "transformer_swap",
    "balance": "phase_moves",
    "split": "circuit_split",
    "review": "review",
    "notify": "notice",
}
_WHAT = {
    "replace": Text("Replace transformer {cod_id} ({rating_kva:g} kVA) with {recommended_kva:g} kVA"),
    "swap": Text("Swap {cod_id} ({rating_kva:g} kVA) with {swap_with} ({recommended_kva:g} kVA)"),
    "balance": Text(
        "Move {count} consumer unit of transformer {cod_id} to other phases",
        "Move {count} consumer units of transformer {cod_id} to other phases",
    ),
    "split": Text("Split the circuit of transformer {cod_id} ({rating_kva:g} kVA)"),
    "review": Text("Review transformer {cod_id} ({rating_kva:g} kVA) by hand"),
    "notify": Text("Tell the owner of transformer {cod_id} ({rating_kva:g} kVA)"),
}
_MOVES = Text(
    "move {count} consumer unit of {cod_id} to other phases",
    "move {count} consumer units of {cod_id} to other phases",
)
_PEAKS = Text("{cod_id} peaks at {year_loading_pct:.0f} % and is overloaded for {overloaded_h:,.0f} h a year")
_HOT_WINDING = Text("a winding of {cod_id} reaches {winding_loading_pct:.0f} %")
_COLLAPSES = Text("its circuit collapses in some hours, which may be a fault of the data")
_ENDINGS = {
    "split": Text("{reason}, and no size in stock is enough"),
    "review": Text("{reason}, and it is made of several units"),
    "balance": Text("{reason}, and would fall to {after_winding_loading_pct:.0f} %"),
}
_DOUBTFUL = Text("{reason} (check its rating and its consumers in the data first)")


def work_of(feeder: Feeder, remedy: Remedy, row: Mapping[str, Any], move_count: int, prices: Prices) -> Work:
    """`row` is the remedy's row of `transformer_plan`."""
    also_moves = move_count and remedy.action != "balance"
    return Work(
        kind=_KINDS[remedy.action],
        what=_WHAT[remedy.action].format(**row, count=move_count),
        also=(_MOVES.format(**row, count=move_count),) if also_moves else (),
        reason=_reason(remedy, row),
        edits=remedy.edits(feeder),
        cost=remedy.cost(feeder, prices),
        need="check" if remedy.action == "notify" else "limit",
        urgency=row["priority"] / _GRAVE_PRIORITY,
        pdd_class="improvement" if remedy.action == "balance" else "expansion",
        cod_id=row["cod_id"],
        pac=feeder.buses["name"].iat[row["node"]],
    )


def _reason(remedy: Remedy, row: Mapping[str, Any]) -> Text:
    if np.isnan(row["year_loading_pct"]):
        return _COLLAPSES
    reason = (_PEAKS if row["overloaded_h"] else _HOT_WINDING).format(**row)
    if remedy.action in _ENDINGS:
        reason = _ENDINGS[remedy.action].format(**row, reason=reason)
    return _DOUBTFUL.format(reason=reason) if row["year_loading_pct"] >= DOUBTFUL_PCT else reason
