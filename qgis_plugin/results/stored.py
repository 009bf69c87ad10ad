"""What a result file holds, read with sqlite3 alone: no engine, no QGIS."""

from __future__ import annotations

import json
import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path, PureWindowsPath
from typing import Any

from ..errors import Failure
from ..language import say

NEWEST_FORMAT = 3
OPEN, CLOSE = "switches.open", "switches.close"


@dataclass(frozen=True)
class Recipe:
    """What a run was asked to do."""

    source: Path
    feeders: list[str]
    studies: list[str]
    settings: dict[str, Any]
    edits_from: Path | None = None  # the result that holds the edits of its case
    scenario: tuple[str, Path] | None = None  # in their place: a name, and the file of its edits


def switching_sentences(settings: dict[str, Any]) -> list[str]:
    """So that a result with switches thrown does not pass for the network as it is."""
    opened, closed = (", ".join(settings.get(key, ())) for key in (OPEN, CLOSE))
    lines = [say("What if: open {names}.", names=opened)] if opened else []
    return lines + ([say("What if: close {names}.", names=closed)] if closed else [])


def without_switching(settings: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in settings.items() if key not in (OPEN, CLOSE)}


def quoted(name: str) -> str:
    """A table's name in SQL. Only names are ever written into a query: values are bound."""
    return '"' + name.replace('"', '""') + '"'


class StoredResult:
    def __init__(self, path: Path) -> None:
        self.path = path
        run = self.rows("SELECT key, value, origin FROM run")
        self.facts = facts = {row["key"]: row["value"] for row in run if row["origin"] == "run"}
        self.format_version, self.headline = int(facts.get("format_version", 0)), facts.get("headline") or ""
        if self.format_version > NEWEST_FORMAT:
            raise Failure(say("{path} was written by a newer bdgdflow. Update the plugin.", path=path))
        self.feeders = self.rows("SELECT * FROM feeders ORDER BY rank")
        self.settings = {row["key"]: row["value"] for row in run if row["origin"] != "run"}  # all, as JSON
        given = [row for row in run if row["origin"] not in ("run", "default") and row["value"]]
        self.recipe = Recipe(
            source=Path(facts["source"]),
            feeders=[row["feeder"] for row in self.feeders],
            studies=(facts["studies"] or "").replace(",", " ").split(),
            settings={row["key"]: json.loads(row["value"]) for row in given},
        )
        self.map_layers = self.pairs(
            "SELECT table_name, description FROM gpkg_contents WHERE data_type = 'features' ORDER BY rowid"
        )
        self.columns: dict[str, list[str]] = {}
        for table, name in self.rows(
            "SELECT table_name, name FROM gpkg_contents, pragma_table_info(table_name)"
        ):
            self.columns.setdefault(table, []).append(name)
        self.views = self.pairs("SELECT name, title FROM views ORDER BY position")
        self.styles = {
            (layer, view): qml
            for layer, view, qml in self.rows("SELECT f_table_name, styleName, styleQML FROM layer_styles")
        }

    @property
    def is_comparison(self) -> bool:
        return "comparison" in self.recipe.studies

    @property
    def is_edited(self) -> bool:
        """Edits were given to it, beside any that its works advise."""
        has_layer = "edits" in self.columns and not self.is_comparison
        return has_layer and bool(self.rows("SELECT 1 FROM edits WHERE NOT advised LIMIT 1"))

    @property
    def is_studied(self) -> bool:
        """It holds a whole network and its studies: it is no check, comparison or connection request."""
        return "buses" in self.map_layers and not self.is_comparison

    def find_source(self, opened: Path | None) -> Path | None:
        """Its BDGD, which may have moved or be another's: also beside the result, or the one last opened."""
        recorded = self.recipe.source
        name = PureWindowsPath(recorded).name
        candidates = [self.path.parent / recorded, self.path.parent / name]
        candidates += [opened] if opened and opened.name == name else []
        return next((path for path in candidates if path.exists() and path != self.path), None)

    def recipe_to_repeat(self, opened: Path | None) -> Recipe:
        source = self.find_source(opened)
        if source is None:
            raise Failure(
                say(
                    "The BDGD of this result is no longer at {path}. Open it in the Study tab, and try "
                    "again.",
                    path=self.recipe.source,
                )
            )
        return replace(self.recipe, source=source, edits_from=self.path if self.is_edited else None)

    def rows(self, query: str, values: Sequence[Any] = ()) -> list[sqlite3.Row]:
        with self._reading() as database:
            return database.execute(query, values).fetchall()

    def has_rows(self, layer: str) -> bool:
        return layer in self.columns and bool(self.rows(f"SELECT 1 FROM {quoted(layer)} LIMIT 1"))  # nosec B608

    def elements(self, layer: str | None, /, **wanted: str | bool | None) -> list[int]:
        """The features of a map layer with these values, in those of the columns that it has."""
        if layer not in self.map_layers:
            return []
        known = {name: value for name, value in wanted.items() if name in self.columns[layer]}
        condition = " AND ".join(f"{name} = ?" for name in known) or "0"
        query = f"SELECT fid FROM {quoted(layer)} WHERE {condition}"  # nosec B608
        return [row["fid"] for row in self.rows(query, list(known.values()))]

    def pac_of(self, feeder: str, number: int) -> str | None:
        found = self.rows("SELECT pac FROM buses WHERE feeder = ? AND number = ?", (feeder, number))
        return found[0]["pac"] if found else None

    def lines_to(self, feeder: str, number: int) -> list[int]:
        """The lines from the substation to a bus: those that end at a bus whose subtree holds it."""
        query = """SELECT fid FROM lines WHERE feeder = ?1 AND node IN
                   (SELECT number FROM buses WHERE feeder = ?1 AND number <= ?2 AND subtree_end > ?2)"""
        return [row["fid"] for row in self.rows(query, (feeder, number))]

    def lines_in_zone(self, feeder: str, zone: str) -> list[int]:
        query = "SELECT fid FROM lines WHERE feeder = ? AND zone = ?"
        return [row["fid"] for row in self.rows(query, (feeder, zone))]

    def pairs(self, query: str) -> dict[str, Any]:
        return {row[0]: row[1] for row in self.rows(query)}

    @contextmanager
    def _reading(self) -> Iterator[sqlite3.Connection]:
        if not self.path.is_file():
            raise Failure(say("The result {path} no longer exists. Run the study again.", path=self.path))
        try:
            with closing(sqlite3.connect(self.path)) as database:
                database.execute("PRAGMA query_only = ON")
                database.row_factory = sqlite3.Row
                yield database
        except sqlite3.DatabaseError as error:
            raise Failure(
                say(
                    "{path} is not a bdgdflow result, or is damaged. If it is a BDGD, open it in the Study "
                    "tab.",
                    path=self.path,
                ),
                str(error),
            ) from error
