"""Counts over a whole result, made by the database: a distributor's layers are too large to read for them."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import closing

import pandas as pd

from bdgdflow.output.geopackage import open_to_read, quoted
from bdgdflow.result import Result

# A further column of `feeders` -> the study, layer and condition of the rows that it counts.
_COUNTS = {
    "out_of_range_count": ("protection", "protection_tree", "verdict = 'out_of_range'"),
    "year_overloaded_transformer_count": ("year", "transformers", "overloaded_h > 0"),
    "year_overloaded_line_count": ("year", "lines", "overloaded_h > 0"),
}


def rows_by_feeder(result: Result, layer: str, condition: str = "1") -> dict[str, int]:
    with closing(open_to_read(result.path)) as database:
        query = f"SELECT feeder, count(*) FROM {quoted(layer)} WHERE {condition} GROUP BY feeder"
        return dict(database.execute(query))


def ranked_feeders(result: Result) -> pd.DataFrame:
    """The `feeders` layer, worst first, with the counts that a verdict needs."""
    feeders = pd.DataFrame(result.feeders.drop(columns="geometry")).sort_values("rank", ignore_index=True)
    for column, (study, layer, condition) in _COUNTS.items():
        if study in result.studies:
            feeders[column] = feeders["feeder"].map(rows_by_feeder(result, layer, condition)).astype("Int64")
    return feeders


def chosen_feeders(result: Result, feeders: Sequence[str]) -> list[str]:
    """The names without repeats, each checked to be in the result."""
    names = list(dict.fromkeys([feeders] if isinstance(feeders, str) else feeders))
    for name in names:
        result.layer("feeders", name, ["feeder"])
    return names
