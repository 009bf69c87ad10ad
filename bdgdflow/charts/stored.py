"""What charts ask of a stored result."""

from __future__ import annotations

from typing import Any

from bdgdflow.base.study import known_values
from bdgdflow.common.language import checked_language
from bdgdflow.result.stored import StoredResult
from network.common.errors import InputError
from network.common.text import Text


def language_of(result: StoredResult, language: str | None) -> str:
    return checked_language(language) if language else result.language


def study_rows(
    result: StoredResult, study: str, layer: str, feeder: str, columns: list[str] | None = None
) -> Any:
    """One feeder's rows of a layer, which the study must have filled."""
    if study not in result.studies:
        raise nothing_to_draw(result, feeder, study)
    rows = result.layer(layer, feeder, columns)
    if rows.empty:
        raise nothing_to_draw(result, feeder, study)
    return rows


def feeder_row(result: StoredResult, feeder: str) -> dict[str, Any]:
    return known_values(result.layer("feeders", feeder).iloc[0])


def nothing_to_draw(result: StoredResult, feeder: str, study: str) -> InputError:
    cause = Text('The result has no "{study}" study of feeder {feeder}.')
    remedy = Text("Run that study; if you did, see the feeder's message.")
    return InputError(cause.format(study=result.table[study].title, feeder=feeder), remedy)
