"""What charts ask of a stored result."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import pandas as pd

from bdgdflow.language import checked_language
from bdgdflow.output.words import SOURCE_LEVELS
from bdgdflow.result import Result
from network.common.errors import InputError
from network.common.text import Text


def language_of(result: Result, language: str | None) -> str:
    return checked_language(language) if language else result.language


def study_rows(result: Result, study: str, layer: str, feeder: str, columns: list[str] | None = None) -> Any:
    """One feeder's rows of a layer, which the study must have filled."""
    if study not in result.studies:
        raise nothing_to_draw(feeder, study)
    rows = result.layer(layer, feeder, columns)
    if rows.empty:
        raise nothing_to_draw(feeder, study)
    return rows


def feeder_row(result: Result, feeder: str) -> dict[str, Any]:
    return known_values(result.layer("feeders", feeder).iloc[0])


def known_values(row: Mapping[str, Any] | pd.Series) -> dict[str, Any]:
    """A row without its missing values, so that `in` and `get` say what a study has filled."""
    return {name: value for name, value in row.items() if pd.notna(value)}


def source_note(row: Mapping[str, Any], language: str) -> str:
    """Where the source's fault level came from, which every picture of fault currents must say."""
    note = Text("Source fault level {origin}")
    return note.format(origin=SOURCE_LEVELS[row.get("source_level", "typical")]).say(language)


def nothing_to_draw(feeder: str, study: str) -> InputError:
    cause = Text('The result has no "{study}" study of feeder {feeder}.')
    remedy = Text("Run that study; if you did, see the feeder's message.")
    return InputError(cause.format(study=study, feeder=feeder), remedy)
