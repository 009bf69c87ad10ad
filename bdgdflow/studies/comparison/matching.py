"""Pairs the rows of two results: within a feeder first, and then across feeders."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from bdgdflow.output.schema import EDITS
from bdgdflow.result.stored import StoredResult
from bdgdflow.studies.comparison.columns import CHANGES, COMPARED, NAMEPLATES
from bdgdflow.studies.comparison.pairing import marks_of, paired


@dataclass(frozen=True)
class LayerMatch:
    """One feeder is in memory at a time, beside the numbers of the rows that are paired."""

    before: StoredResult
    after: StoredResult
    layer: str

    def rows(self, feeder: str, edited: Mapping[str, str] | None = None) -> pd.DataFrame:
        """The feeder's rows of the second result, and those that only the first has, with what changed.

        `edited` says, by id, what the edits that differ do to an element.
        """
        pairs = self.pairs
        new, own = self._read(self.after, feeder), self._read(self.before, feeder)
        parts = [
            (own if donor == feeder else self._read(self.before, str(donor)))
            .iloc[each["before_row"]]
            .set_axis(each["row"])
            for donor, each in pairs[pairs["feeder"] == feeder].groupby("before_feeder")
        ]
        gone = own.drop(pairs.loc[pairs["before_feeder"] == feeder, "before_row"])
        gone = gone.set_axis(len(new) + np.arange(len(gone)))
        old = pd.concat([part for part in (*parts, gone) if len(part)] or [gone])
        rows = pd.concat([new, gone]) if len(new) and len(gone) else new if len(new) else gone
        old, new = old.reindex(rows.index), new.reindex(rows.index)
        altered = _altered(old, new, NAMEPLATES.get(self.layer, ()), edited or {})
        return _with_changes(rows.assign(altered=altered), old, new, COMPARED[self.layer])

    @cached_property
    def pairs(self) -> pd.DataFrame:
        """The feeder and row of each element in both results; and its two names, where they differ."""
        parts, left, came = [], [], []
        for feeder in dict.fromkeys([*self.before.feeder_ids, *self.after.feeder_ids]):
            old, new = (
                marks_of(result, self.layer, feeder).rename_axis("number").reset_index().assign(feeder=feeder)
                for result in (self.before, self.after)
            )
            found = paired(old, new)
            parts.append(_pairs(old, new, found))
            left.append(old.drop(found[found >= 0]))
            came.append(new[found < 0])
        old, new = (pd.concat([each for each in side if len(each)] or side[:1]) for side in (left, came))
        parts.append(_pairs(old, new, paired(old, new, across_feeders=True)))
        return pd.concat([part for part in parts if len(part)] or parts[:1], ignore_index=True)

    def new_names(self) -> dict[tuple[str, str], str]:
        """By feeder and name in the first result, of the elements that were renumbered."""
        renamed = self.pairs.dropna(subset="name")[::-1]
        return {
            (feeder, old): new
            for feeder, old, new in renamed[["before_feeder", "before_name", "name"]].to_numpy()
        }

    def _read(self, result: StoredResult, feeder: str) -> pd.DataFrame:
        if self.layer not in result.layers or feeder not in result.feeder_ids:
            return pd.DataFrame({"feeder": []}, dtype=object)
        return pd.DataFrame(result.layer(self.layer, feeder)).reset_index(drop=True)


def _pairs(old: pd.DataFrame, new: pd.DataFrame, found: np.ndarray) -> pd.DataFrame:
    old, new = old.iloc[found[found >= 0]], new[found >= 0]
    is_renamed, columns = old["name"].to_numpy() != new["name"].to_numpy(), {}
    for prefix, side in (("before_", old), ("", new)):
        columns[f"{prefix}feeder"] = side["feeder"].to_numpy(dtype=object)
        columns[f"{prefix}row"] = side["number"].to_numpy(dtype=np.int64)
        columns[f"{prefix}name"] = pd.Series(np.where(is_renamed, side["name"], np.array(None)), dtype=object)
    return pd.DataFrame(columns)


def edits_that_differ(before: StoredResult, after: StoredResult) -> pd.DataFrame:
    """The rows of `edits` that were applied in only one of the two, with `change`."""
    sides = []
    for result in (before, after):
        rows = pd.DataFrame(columns=[*EDITS.columns, "geometry"], dtype=object)
        if EDITS.name in result.layers:
            rows = pd.DataFrame(result.layer(EDITS.name)).query("applied")
        keys = rows[["feeder", "action", "cod_id", "pac", "pac_2", "value", "length_m", "phases", "schedule"]]
        sides.append(rows.assign(key=[str(row) for row in keys.to_numpy().tolist()]))
    old, new = sides
    parts = [
        rows[~rows["key"].isin(others["key"])].assign(change=change)
        for rows, others, change in ((new, old, "added"), (old, new, "removed"))
    ]
    return pd.concat([part for part in parts if len(part)] or parts[:1], ignore_index=True)


def _altered(
    old: pd.DataFrame, new: pd.DataFrame, names: Sequence[str], edited: Mapping[str, str]
) -> np.ndarray:
    """Such as "75 → 112.5", for each row that is not the element that it was."""
    said: dict[int, list[str]] = defaultdict(list)
    for name in (name for name in names if name in old and name in new):
        shown = name.removesuffix("_id")
        for row in np.flatnonzero(old[name].notna() & new[name].notna() & old[name].ne(new[name])).tolist():
            values = (each[shown].iat[row] for each in (old, new))
            before, after = (f"{value:g}" if isinstance(value, float) else value for value in values)
            said[row].append(f"{shown}: {before} → {after}")
    altered = np.array([edited.get(name) for name in new.get("cod_id", [None] * len(new))], dtype=object)
    altered[list(said)] = ["; ".join(each) for each in said.values()]
    return altered


def _with_changes(
    rows: pd.DataFrame, old: pd.DataFrame, new: pd.DataFrame, least: dict[str, float]
) -> pd.DataFrame:
    def figure(table: pd.DataFrame, name: str) -> np.ndarray:
        return table[name].astype(float).to_numpy() if name in table else np.full(len(table), np.nan)

    added: dict[str, np.ndarray] = {"before_feeder": old["feeder"].to_numpy()}
    for name in least:
        before, after = figure(old, name), figure(new, name)
        added |= {f"before_{name}": before, name: after, f"change_{name}": after - before}
    supply, state = (figure(new, name) - figure(old, name) for name in ("energized", "closed"))
    applies = {
        "supply_lost": (supply < 0) & ~(state < 0),
        "opened": state < 0,
        "closed": state > 0,
        "supply_gained": supply > 0,
        "moved": old["feeder"].notna() & new["feeder"].notna() & old["feeder"].ne(new["feeder"]),
        "added": old["feeder"].isna(),
        "removed": new["feeder"].isna(),
        "altered": rows["altered"].notna(),
        "changed": np.any([np.abs(added[f"change_{name}"]) >= least[name] for name in least], axis=0),
    }
    codes = list(CHANGES)[:-1]
    change = np.select([np.asarray(applies[code], dtype=bool) for code in codes], codes, "same")
    return rows.assign(**added, change=change.astype(object)).reset_index(drop=True)
