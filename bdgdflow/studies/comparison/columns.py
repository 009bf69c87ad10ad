"""The columns of a comparison: each figure before, after (under its usual name), and its change."""

from __future__ import annotations

from dataclasses import replace

from bdgdflow.output.columns import Column, column, tones
from bdgdflow.studies import STUDIES
from network.common.text import Text

# Layer -> its compared columns, each with the smallest change that counts as one.
COMPARED = {
    "feeders": dict.fromkeys(
        ("head_kw", "loss_kw", "loss_mwh", "v_min_pu", "v_max_pu", "ik1_min_mv_a"), 1e-6
    ),
    "buses": {"v_min_pu": 5e-4, "v_max_pu": 5e-4, "ik_max_a": 5.0, "ik1_min_a": 1.0},
    "lines": {"v_min_pu": 5e-4, "loading_pct": 0.5, "loss_kw": 0.01, "ik_max_a": 5.0},
    "transformers": {"v_min_pu": 5e-4, "loading_pct": 0.5, "year_loading_pct": 0.5, "loss_kw": 0.01},
    "devices": {"i_max_a": 0.5, "ik_max_a": 5.0},
    "consumers": {"v_min_v": 0.1, "v_max_v": 0.1},
    "regulators": {"loading_pct": 0.5},
    "capacitors": {"q_kvar": 0.5},
}
# What an element is, apart from how it fares. The id of a conductor is compared, and its name is shown.
NAMEPLATES = {
    "lines": ("conductor_id", "phases", "length_km"),
    "transformers": ("rating_kva", "phases"),
    "devices": ("kind", "phases"),
    "consumers": ("phases",),
    "regulators": ("phases",),
    "capacitors": ("rating_kvar", "phases"),
}
# The gravest first: an element gets the first that applies.
CHANGES = {
    "supply_lost": Text("Loses supply"),
    "opened": Text("Opened"),
    "closed": Text("Closed", context="switch"),
    "supply_gained": Text("Gets supply"),
    "moved": Text("Moves to another feeder"),
    "added": Text("Only in the second result"),
    "removed": Text("Only in the first result"),
    "altered": Text("Altered"),
    "changed": Text("Figures change"),
    "same": Text("No change"),
}
_CHANGE = column("change", "text", "What changed", labels=CHANGES, tone=tones("supply_lost"))


def _thrice(layer: str, name: str) -> tuple[Column, ...]:
    declared = (
        each for source in ("flow", "faults", "year") for each in STUDIES[source].columns.get(layer, ())
    )
    figure = next(each for each in declared if each.name == name)
    return (
        replace(figure, name=f"before_{name}", alias=Text("Before: {name}").format(name=figure.alias)),
        replace(figure, alias=Text("After: {name}").format(name=figure.alias)),
        replace(
            figure, name=f"change_{name}", alias=Text("Change: {name}").format(name=figure.alias), tone=None
        ),
    )


COLUMNS = {
    layer: (
        _CHANGE,
        *([] if layer == "feeders" else [column("before_feeder", "text", "Feeder before")]),
        *([column("altered", "text", "What was altered")] if layer in NAMEPLATES else []),
        *(each for name in figures for each in _thrice(layer, name)),
    )
    for layer, figures in COMPARED.items()
}
COLUMNS["edits"] = (_CHANGE,)
COLUMNS["feeders"] += (
    column("edit_added_count", "integer", "Edits only in the second result"),
    column("edit_removed_count", "integer", "Edits only in the first result"),
    column("matched_count", "integer", "Elements found in both results"),
    column("renumbered_count", "integer", "Elements found under another code"),
    column("added_count", "integer", "Elements added"),
    column("removed_count", "integer", "Elements removed"),
    column("altered_count", "integer", "Elements altered"),
    column("before_solved_hour", "text", "Hour solved before"),
    column("solved_hour", "text", "Hour solved after"),
    column("supply_lost_count", "integer", "Consumer units that lose supply"),
    column("supply_gained_count", "integer", "Consumer units that get supply"),
    column("transformer_lost_count", "integer", "Transformers that lose supply"),
    column("danger", "text", "Danger of the switching"),
    column("moved_consumer_count", "integer", "Consumer units taken from other feeders"),
    column("moved_in_count", "integer", "Transformers taken from other feeders"),
    column("new_problem_count", "integer", "Problems new or worse"),
    column("gone_problem_count", "integer", "Problems gone"),
)
