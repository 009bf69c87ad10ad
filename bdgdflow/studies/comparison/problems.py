"""The problems that came, got worse or went between two results."""

from __future__ import annotations

import pandas as pd

from bdgdflow.result import Result
from bdgdflow.studies.flow.problems import transformer_of
from network.common.text import Text


def problem_changes(before: Result, after: Result) -> pd.DataFrame:
    """Rows of `problems`, of the feeders that both have. Those that are gone have the severity `info`."""
    shared = set(before.feeder_ids) & set(after.feeder_ids)
    old, new = _keyed(before), _keyed(after)
    was_error = new["key"].isin(old.loc[old["severity"] == "error", "key"])
    is_known = new["key"].isin(old["key"])
    # An incomplete feeder that now says something else has lost other load.
    is_known &= (new["layer"] != "feeders") | new["message"].isin(old["message"])
    gone = old[~old["key"].isin(new["key"]) & old["feeder"].isin(shared)]
    groups = (
        (new[~is_known], Text("New"), Text("New. {problem}"), {"change": "added"}),
        (
            new[is_known & (new["severity"] == "error") & ~was_error],
            Text("Worse"),
            Text("Worse. {problem}"),
            {"change": "changed"},
        ),
        (
            gone[_still_supplied(gone, after)],
            Text("Gone"),
            Text("Gone. {problem}"),
            {"change": "removed", "severity": "info"},
        ),
    )
    parts = [
        rows.assign(
            topic=topic,
            message=[message.format(problem=said) for said in rows["message"]],
            view="supply_change",
            **more,
        )
        for rows, topic, message, more in groups
    ]
    changes = pd.concat([part for part in parts if len(part)] or parts[:1], ignore_index=True)
    return changes[changes["feeder"].isin(shared)]


def _still_supplied(gone: pd.DataFrame, after: Result) -> pd.Series:
    """An overload that ended because its load was cut off is not solved."""
    is_supplied = pd.Series(True, index=gone.index)
    for (feeder, layer), rows in gone.groupby(["feeder", "layer"]):
        if layer in after.layers and "energized" in after.aliases(layer):
            key = "pac" if layer == "buses" else "cod_id"
            now = after.layer(layer, feeder, [key, "energized"])
            is_supplied[rows.index] = ~rows[key].isin(now.loc[~now["energized"].fillna(True), key])
    return is_supplied


def _keyed(result: Result) -> pd.DataFrame:
    """`key` says what a problem is about. A voltage's is its circuit, as the worst bus may change."""
    problems = pd.DataFrame(result.problems)
    subject = problems["cod_id"].fillna(problems["feeder"]).astype(object)
    for feeder, at_buses in problems[problems["layer"] == "buses"].groupby("feeder"):
        buses = result.layer("buses", feeder, ["pac", "number", "level"]).dropna(subset="number")
        lv = buses[buses["level"] == "LV"]
        circuits = dict(
            zip(
                lv["pac"],
                transformer_of(lv, result.layer("transformers", feeder, ["node", "cod_id"])),
                strict=True,
            )
        )
        subject[at_buses.index] = [circuits.get(pac, feeder) for pac in at_buses["pac"]]
    return problems.assign(
        key=[f"{kind}\n{name}" for kind, name in zip(problems["kind"], subject, strict=True)]
    )
