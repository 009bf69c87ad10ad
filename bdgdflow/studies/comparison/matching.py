"""Pairs the rows of two results by id: within a feeder first, and then across feeders."""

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


@dataclass(frozen=True)
class LayerMatch:
    """One feeder is in memory at a time, beside the ids that are not on the same feeder in both results."""

    before: StoredResult
    after: StoredResult
    layer: str

    def rows(self, feeder: str, edited: Mapping[str, str] | None = None) -> pd.DataFrame:
        """The feeder's rows of the second result, and those that only the first has, with what changed.

        `edited` says, by id, what the edits that differ do to an element.
        """
        moves = self._moves
        taken, given = moves[moves["feeder"] == feeder], moves[moves["before_feeder"] == feeder]
        own = self._read(self.before, feeder)
        parts = [own[~own["id"].isin(given["id"])]]
        for donor, ids in taken.groupby("before_feeder")["id"]:
            rows = self._read(self.before, donor)
            parts.append(rows[rows["id"].isin(ids)])
        old = pd.concat([part for part in parts if len(part)] or parts[:1]).set_index("id")
        new = self._read(self.after, feeder).set_index("id")
        gone = old[~old.index.isin(new.index)]
        rows = pd.concat([new, gone]) if len(new) and len(gone) else new if len(new) else gone
        old, new = old.reindex(rows.index), new.reindex(rows.index)
        altered = _altered(old, new, NAMEPLATES.get(self.layer, ()), edited or {})
        return _with_changes(rows.assign(altered=altered), old, new, COMPARED[self.layer])

    @cached_property
    def _moves(self) -> pd.DataFrame:
        left, came = [], []
        for feeder in {*self.before.feeder_ids, *self.after.feeder_ids}:
            old, new = (
                set(self._read(result, feeder, ids_only=True)["id"]) for result in (self.before, self.after)
            )
            left += [(each, feeder) for each in old - new]
            came += [(each, feeder) for each in new - old]
        # An id that left, or came to, several feeders names different things.
        sides = (
            pd.DataFrame(rows, columns=["id", name], dtype=object).drop_duplicates("id", keep=False)
            for rows, name in ((left, "before_feeder"), (came, "feeder"))
        )
        return pd.merge(*sides, on="id")

    def _read(self, result: StoredResult, feeder: str, *, ids_only: bool = False) -> pd.DataFrame:
        if self.layer not in result.layers or feeder not in result.feeder_ids:
            return pd.DataFrame({"id": [], "feeder": []}, dtype=object)
        keys = {"buses": ["pac"], "lines": ["layer", "cod_id"], "devices": ["layer", "cod_id"]}.get(
            self.layer, ["cod_id"]
        )
        rows = pd.DataFrame(result.layer(self.layer, feeder, keys if ids_only else None))
        names = rows[keys[-1]].fillna("").astype(str)
        names = names if len(keys) == 1 else rows[keys[0]].fillna("").astype(str) + "\n" + names
        # Ids repeat in real files: the second of a name is paired with the second.
        return rows.assign(id=(names + "\n" + names.groupby(names).cumcount().astype(str)).astype(object))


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
