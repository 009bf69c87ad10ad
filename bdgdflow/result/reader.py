"""A stored result, read layer by layer. The file is open only while a layer is being read."""

from __future__ import annotations

import copy
import json
import os
import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import geopandas as gpd
import numpy as np
import pandas as pd

from bdgdflow.base.study import Study
from bdgdflow.base.table import StudyTable
from bdgdflow.output import geopackage
from bdgdflow.output.geopackage import GEOMETRY, quoted
from bdgdflow.output.schema import FORMAT_VERSION
from network.common.errors import InputError, near_name
from network.common.text import Text

_GIVE_A_RESULT = Text("Give a GeoPackage that `bdgdflow run` wrote.")


class ResultFile:
    """What a run wrote. Layers with geometry come as GeoDataFrames, tables as DataFrames."""

    _database: sqlite3.Connection | None = None

    def __init__(self, path: str | os.PathLike[str], table: StudyTable) -> None:
        self.path, self.table = Path(path).absolute(), table
        with self._reading() as database:
            facts = dict(
                database.execute("SELECT key, value FROM run WHERE origin = 'run' OR key = 'format_version'")
            )
            self._check_version(facts.get("format_version"))
            stored = database.execute("SELECT key, value FROM run WHERE origin != 'run'").fetchall()
            listed = database.execute(
                "SELECT table_name, description FROM gpkg_contents ORDER BY rowid"
            ).fetchall()
        self.format_version = int(facts["format_version"])
        self.source: str = facts["source"]
        self.source_digest: str | None = facts.get("source_digest")  # equal in results of one state of it
        self.language: str = facts["language"]
        self.studies: tuple[str, ...] = tuple(facts["studies"].split(",")) if facts["studies"] else ()
        self.settings: dict[str, Any] = {key: value and json.loads(value) for key, value in stored}
        self.titles: dict[str, str] = {name: title for name, title in listed if name != "layer_styles"}
        self.layers: tuple[str, ...] = tuple(self.titles)

    @property
    def declared_studies(self) -> tuple[Study, ...]:
        """The `studies`, as this release declares them."""
        return self.table.named(self.studies)

    def layer(self, name: str, feeder: str | None = None, columns: Sequence[str] | None = None) -> Any:
        """One layer, or one feeder's rows of it. With `columns`, geometry is read only if it is named.

        The feeder "" gives the rows that belong to none.
        Missing values are NaN in real columns, and `pandas.NA` in integer and boolean ones.
        """
        self._require("layer", name, self.layers)
        with self._reading() as database:
            types = {row[1]: row[2] for row in database.execute(f"PRAGMA table_info({quoted(name)})")}
            known = [column for column in types if column not in ("fid", GEOMETRY)]
            known += ["geometry"] if GEOMETRY in types else []
            columns = [columns] if isinstance(columns, str) else columns
            wanted = list(known if columns is None else dict.fromkeys(columns))
            for column in wanted:
                self._require("column", column, known)
            selected = ", ".join(GEOMETRY if column == "geometry" else quoted(column) for column in wanted)
            where, values = ("", ()) if feeder is None else ("WHERE feeder = ?", (feeder,))
            where, values = ("WHERE feeder IS NULL", ()) if feeder == "" else (where, values)
            rows = database.execute(
                f"SELECT {selected} FROM {quoted(name)} {where} ORDER BY fid",  # nosec B608
                values,
            ).fetchall()
            if feeder and not rows:
                self._require(
                    "feeder", feeder, [row[0] for row in database.execute("SELECT feeder FROM feeders")]
                )
            crs = geopackage.layer_crs(database, name) if "geometry" in wanted else None
        cells = np.array(rows, dtype=object).reshape(len(rows), len(wanted))
        frame = pd.DataFrame(
            {column: _typed(cells[:, at], types.get(column)) for at, column in enumerate(wanted)}
        )
        if "geometry" not in wanted:
            return frame
        return gpd.GeoDataFrame(
            frame.drop(columns="geometry"), geometry=geopackage.decode(frame["geometry"]), crs=crs
        )

    def aliases(self, layer: str) -> dict[str, str]:
        """What each column of a layer is called, in the run's language."""
        self._require("layer", layer, self.layers)
        with self._reading() as database:
            query = "SELECT column_name, title FROM gpkg_data_columns WHERE table_name = ? ORDER BY rowid"
            return dict(database.execute(query, (layer,)))

    def styles(self, view: str) -> dict[str, str]:
        """The QGIS style of each layer that a map view draws."""
        with self._reading() as database:
            return dict(
                database.execute(
                    "SELECT f_table_name, styleQML FROM layer_styles WHERE styleName = ?", (view,)
                )
            )

    def row_counts(self, layer: str) -> dict[str, int]:
        """By feeder. The database counts, as a distributor's layers are too large to read for this."""
        self._require("layer", layer, self.layers)
        with self._reading() as database:
            return dict(database.execute(f"SELECT feeder, count(*) FROM {quoted(layer)} GROUP BY feeder"))  # nosec B608

    @cached_property
    def feeder_ids(self) -> list[str]:
        """The worst first."""
        return self.layer("feeders", columns=["feeder", "rank"]).sort_values("rank")["feeder"].tolist()

    def known_feeders(self, feeders: Sequence[str]) -> list[str]:
        """The names without repeats, each checked to be in the result."""
        names = list(dict.fromkeys([feeders] if isinstance(feeders, str) else feeders))
        for name in names:
            self.layer("feeders", name, ["feeder"])
        return names

    @contextmanager
    def held_open(self) -> Iterator[Self]:
        """A copy for many reads in a row: each opening of the file parses its whole schema."""
        with self._reading() as database:
            held = copy.copy(self)
            held._database = database
            yield held

    @contextmanager
    def _reading(self) -> Iterator[sqlite3.Connection]:
        if self._database:
            yield self._database
            return
        if not self.path.is_file():
            cause = Text("The file {path} does not exist.")
            raise InputError(cause.format(path=self.path), _GIVE_A_RESULT)
        try:
            with closing(geopackage.open_to_read(self.path)) as database:
                yield database
        except sqlite3.DatabaseError as error:
            raise self._not_a_result(error) from error

    def _not_a_result(self, reason: object) -> InputError:
        cause = Text("{path} is not a bdgdflow result, or is damaged ({reason}).")
        return InputError(cause.format(path=self.path, reason=reason), _GIVE_A_RESULT)

    def _check_version(self, version: object) -> None:
        if not str(version).isdecimal():
            raise self._not_a_result("format_version")
        if int(str(version)) > FORMAT_VERSION:
            cause = Text("{path} is in format {version}, and this bdgdflow reads up to format {ours}.")
            remedy = Text("Update bdgdflow.")
            raise InputError(cause.format(path=self.path, version=version, ours=FORMAT_VERSION), remedy)

    def _require(self, kind: str, name: str, known: Sequence[str]) -> None:
        if name in known:
            return
        cause = {
            "layer": Text('{path} has no layer "{name}".'),
            "column": Text('{path} has no column "{name}".'),
            "feeder": Text('{path} has no feeder "{name}".'),
        }[kind]
        remedy = Text("{near}It has: {known}.")
        listed = ", ".join(known[:30]) + (", ..." if len(known) > 30 else "")
        raise InputError(
            cause.format(path=self.path.name, name=name),
            remedy.format(near=near_name(str(name), known), known=listed),
        )


def _typed(values: np.ndarray, sql_type: str | None) -> Any:
    if sql_type not in ("REAL", "INTEGER", "BOOLEAN"):
        return pd.Series(values, dtype=object)
    numbers = values.astype(float)
    if sql_type == "REAL":
        return numbers
    whole, is_missing = np.nan_to_num(numbers).astype(np.int64), np.isnan(numbers)
    return (
        pd.arrays.IntegerArray(whole, is_missing)
        if sql_type == "INTEGER"
        else pd.arrays.BooleanArray(whole != 0, is_missing)
    )
