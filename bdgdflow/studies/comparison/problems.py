"""The problems that came, got worse or went between two results."""

from __future__ import annotations

from collections.abc import Mapping

import pandas as pd

from bdgdflow.base.problems import DANGERS_OF_SWITCHING
from bdgdflow.base.study import known_values
from bdgdflow.result.stored import StoredResult
from bdgdflow.studies import STUDIES
from bdgdflow.studies.flow.problems import transformer_of
from network.common.text import Text
from network.joined.rules import REFUSALS

# Layers whose rows are about elements of other layers.
_SHOWN_ON = {"findings": ["buses"], "protection_work": ["devices", "transformers"]}
_WORSE_BY = 0.25  # of `urgency`: 5 points of loading

NewNames = Mapping[str, Mapping[tuple[str, str], str]]  # by layer, and then by feeder and old name


def problem_changes(before: StoredResult, after: StoredResult, renamed: NewNames) -> pd.DataFrame:
    """Rows of `problems`, of the feeders that both have. Those that are gone have the severity `info`."""
    old, new = _judged_alike(before, after)
    old, new = _keyed(before, old, renamed), _keyed(after, new, {})
    was_error = new["key"].isin(old.loc[old["severity"] == "error", "key"])
    is_known = new["key"].isin(old["key"])
    # An incomplete feeder that now says something else has lost other load.
    if before.language == after.language:
        is_known &= (new["layer"] != "feeders") | new["message"].isin(old["message"])
    rise = new["urgency"].astype(float) - new["key"].map(old.groupby("key")["urgency"].max()).astype(float)
    is_worse = ((new["severity"] == "error") & ~was_error) | (rise >= _WORSE_BY)
    gone = old[~old["key"].isin(new["key"])]
    gone = gone[
        ~gone["cod_id"].isin(new.loc[new["kind"].isin(list(DANGERS_OF_SWITCHING)), "cod_id"].dropna())
    ]
    groups = (
        (_said_once(new[~is_known]), Text("New"), Text("New. {problem}"), {"change": "added"}),
        (
            new[is_known & is_worse],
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
            said=rows["message"],
            message=[message.format(problem=said) for said in rows["message"]],
            view="supply_change",
            **more,
        )
        for rows, topic, message, more in groups
    ]
    return pd.concat([part for part in parts if len(part)] or parts[:1], ignore_index=True)


def _said_once(problems: pd.DataFrame) -> pd.DataFrame:
    """A refused switch is a problem of both its feeders, and may be all that makes each incomplete."""
    refused = problems["kind"].isin(REFUSALS)
    reason = problems["message"].map(lambda message: message.partition(": ")[2])
    is_echo = (problems["kind"] == "feeder_partial") & reason.isin(problems.loc[refused, "message"])
    return problems[~is_echo & ~(refused & problems.duplicated(["kind", "message"]))]


def _judged_alike(before: StoredResult, after: StoredResult) -> list[pd.DataFrame]:
    """The problems of each, by the studies that succeeded in both: one not looked for is not gone."""
    results = before, after
    stored = [pd.DataFrame(result.problems) for result in results]
    rows: list[list[dict]] = [[], []]
    for feeder in (name for name in after.feeder_ids if name in before.feeder_ids):
        facts = [known_values(result.layer("feeders", feeder).iloc[0]) for result in results]
        ran = [
            [name for name in result.studies if STUDIES[name].succeeded(row)]
            for result, row in zip(results, facts, strict=True)
        ]
        both = [name for name in ran[0] if name in ran[1]]
        apart = [rule.code for name in {*ran[0], *ran[1]} - set(both) for rule in STUDIES[name].rules]
        for side, result in enumerate(results):
            found = (
                stored[side][stored[side]["feeder"] == feeder]
                if ran[0] == ran[1]
                else result.problems_found(feeder, both)
            )
            if any(row["status"] == "failed" for row in facts):
                found = found[found["kind"] == "feeder_failed"]
            rows[side] += found[~found["kind"].isin(apart)].to_dict("records")
    return [pd.DataFrame(each, columns=list(stored[0]), dtype=object) for each in rows]


def _still_supplied(gone: pd.DataFrame, after: StoredResult) -> pd.Series:
    """An overload that ended because its load was cut off, or collapsed, is not solved."""
    is_supplied = pd.Series(True, index=gone.index)
    for (feeder, layer), rows in gone.groupby(["feeder", "layer"]):
        for name in _SHOWN_ON.get(layer, [layer]):
            if name in after.layers and "energized" in after.aliases(name):
                key, now = "pac" if name == "buses" else "cod_id", after.layer(name, feeder)
                is_dead = ~now["energized"].fillna(True) | (now.get("voltage_class") == "collapsed")
                is_supplied[rows.index] &= ~rows[key].isin(now.loc[is_dead, key])
    return is_supplied


def _keyed(result: StoredResult, problems: pd.DataFrame, renamed: NewNames) -> pd.DataFrame:
    """`key` says what a problem is about. A voltage's is its circuit, as the worst bus may change."""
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
    keys = []
    for kind, feeder, layer, name in zip(
        problems["kind"], problems["feeder"], problems["layer"], subject, strict=True
    ):
        layers = {"buses": ["transformers"], "findings": list(renamed)}.get(layer) or _SHOWN_ON.get(
            layer, [layer]
        )
        names = (renamed.get(each, {}).get((feeder, name)) for each in layers)
        keys.append(f"{kind}\n{next(filter(None, names), name)}")
    return problems.assign(key=keys)
