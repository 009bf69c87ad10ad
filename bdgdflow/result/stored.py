"""A stored result of any format, with its layers as attributes."""

from __future__ import annotations

import os
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import geopandas as gpd
import pandas as pd

from bdgdflow.base.layers import result_layers
from bdgdflow.base.problems import problem_rows
from bdgdflow.base.table import StudyTable
from bdgdflow.output.labels import SEVERITIES
from bdgdflow.output.schema import PROBLEMS
from bdgdflow.result.reader import ResultFile
from bdgdflow.result.summary import summarise
from network.common.text import Text


class StoredResult(ResultFile):
    """What a run wrote. Each layer is an attribute, read anew at each use: a GeoDataFrame or a DataFrame."""

    def __init__(self, path: str | os.PathLike[str], table: StudyTable) -> None:
        super().__init__(path, table)
        if self.format_version == 1:
            self.titles[PROBLEMS.name] = PROBLEMS.title.say(self.language)
            self.layers = tuple(self.titles)

    def __getattr__(self, name: str) -> Any:
        # Those of format 1's attributes that this result lacks still get the error that lists the layers.
        if name in (*vars(self).get("layers", ()), "buses", "transformers", "devices"):
            return self.layer(name)
        raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self.layers]

    def __repr__(self) -> str:
        count = sum(self.row_counts("feeders").values())
        feeders = Text("{count:,} feeder", "{count:,} feeders").format(count=count)
        return f"<Result {self.path.name}: {feeders}; {', '.join(self.studies) or 'check'}>"

    def summary(self) -> str:
        """The closing summary of the command line, as plain text."""
        return summarise(self).as_text()

    # Format 1 stored no problems. They are found on first use, and the file stays as it is.

    def layer(self, name: str, feeder: str | None = None, columns: Sequence[str] | None = None) -> Any:
        if not self._lacks(name):
            return super().layer(name, feeder, columns)
        found, columns = self._found_problems, [columns] if isinstance(columns, str) else columns
        for column in columns or ():
            self._require("column", column, list(found))
        if feeder is not None:
            found = found[
                found["feeder"].isin(self.known_feeders(feeder)) if feeder else found["feeder"].isna()
            ]
        return found[list(columns or found)].reset_index(drop=True)

    def aliases(self, layer: str) -> dict[str, str]:
        if not self._lacks(layer):
            return super().aliases(layer)
        return {name: column.alias.say(self.language) for name, column in PROBLEMS.columns.items()}

    def row_counts(self, layer: str) -> dict[str, int]:
        if not self._lacks(layer):
            return super().row_counts(layer)
        return self._found_problems["feeder"].value_counts(dropna=False).to_dict()

    def _lacks(self, layer: str) -> bool:
        return layer == PROBLEMS.name and self.format_version == 1

    def problems_found(self, feeder: str | None, studies: Sequence[str]) -> pd.DataFrame:
        """A feeder's problems found anew and unranked, from the stored rows of these of its studies alone."""
        schema = result_layers(self.declared_studies)
        given = {key: value for key, value in self.settings.items() if value is not None}
        stored = (
            [name for name in self.layers if name in schema and name != PROBLEMS.name]
            if feeder
            else ["findings"]
        )
        layers = {name: dict(self.layer(name, feeder or "")) for name in stored}
        groups = self.table.load_settings(given).groups
        found = pd.DataFrame(problem_rows(layers, schema, self.table.named(studies), groups), dtype=object)
        said = {name: [text.say(self.language) for text in found[name]] for name in ("topic", "message")}
        return found.assign(feeder=feeder, **said)

    @cached_property
    def _found_problems(self) -> gpd.GeoDataFrame:
        found = (self.problems_found(feeder, self.studies) for feeder in [None, *self.feeder_ids])
        rows = [row for each in found for row in each.to_dict("records")]
        table = pd.DataFrame(rows, columns=[*PROBLEMS.columns, "geometry"], dtype=object)
        order = table.assign(
            severity=table["severity"].map(list(SEVERITIES).index), urgency=-table["urgency"]
        )
        table = table.loc[order.sort_values(["severity", "urgency", "feeder"]).index].astype(
            {"urgency": float}
        )
        return gpd.GeoDataFrame(table.assign(rank=pd.array(range(1, len(table) + 1))), crs=self.feeders.crs)
