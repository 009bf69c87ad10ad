"""The result once every feeder is in it, for a study whose figures depend on all feeders."""

from __future__ import annotations

import sqlite3
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeVar, cast

import pandas as pd

from bdgdflow.output import geopackage
from bdgdflow.output.geopackage import GEOMETRY, quoted
from bdgdflow.output.part import FeederResult, LayerColumns, storable
from bdgdflow.output.schema import Layer
from network.common.options import SettingsGroup

if TYPE_CHECKING:
    from network.edit import Edit
    from network.feeder import Feeder

# A feeder of the run by name, with these edits in place of the given ones, so many years after the filed one.
Model = Callable[[str, "Sequence[Edit]", int], "Feeder"]
Group = TypeVar("Group", bound=SettingsGroup)


@dataclass(frozen=True)
class DraftResult:
    """Feeders stand in the order of their ids, however they were solved. Read large layers by feeder."""

    database: sqlite3.Connection
    layers: Mapping[str, Layer]
    groups: Mapping[str, SettingsGroup]
    language: str
    append: Callable[[FeederResult], None]
    crs: str | None
    surveyed: Mapping[str, Any]  # by study, what its `Survey` settled
    delete: Callable[[str, Iterable[int]], None]  # of a layer with geometry, by the index of `rows`
    model: Model | None = None  # it is built again, which is slow

    def settings(self, group: type[Group]) -> Group:
        return cast(Group, self.groups[group.group])

    def rows(
        self, layer: str, feeder: str | None = None, columns: Sequence[str] | None = None
    ) -> pd.DataFrame:
        """Indexed as `update` needs. Numbers and booleans are floats."""
        declared = self.layers[layer]
        names = list(columns or [*declared.columns, *(["geometry"] if declared.geometry else [])])
        selected = ", ".join(GEOMETRY if name == "geometry" else quoted(name) for name in names)
        where, values = ("", ()) if feeder is None else ("WHERE feeder = ?", (feeder,))
        found = self.database.execute(
            f"SELECT fid, {selected} FROM {quoted(layer)} {where} ORDER BY fid",  # nosec B608
            values,
        )
        frame = pd.DataFrame(found.fetchall(), columns=["fid", *names], dtype=object).set_index("fid")
        if "geometry" in names:
            frame["geometry"] = geopackage.decode(frame["geometry"])
        numbers = [name for name in names if name != "geometry" and declared.columns[name].type != "text"]
        return frame.astype(dict.fromkeys(numbers, float))

    def update(self, layer: str, rows: pd.DataFrame) -> None:
        """Store these columns in the rows that the index names."""
        declared = self.layers[layer].columns
        values = [storable(rows[name], declared[name].type, self.language) for name in rows]
        assigned = ", ".join(f"{quoted(name)} = ?" for name in rows)
        self.database.executemany(
            f"UPDATE {quoted(layer)} SET {assigned} WHERE fid = ?",  # nosec B608
            zip(*values, rows.index.tolist(), strict=True),
        )

    def add(self, feeder: str | None, layers: dict[str, LayerColumns]) -> None:
        """New rows, of one feeder or of the run as a whole."""
        self.database.commit()
        self.append(FeederResult(feeder, "ok", self.crs, layers))
