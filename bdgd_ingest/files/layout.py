"""Recognises the BDGD's layers and columns, of either layout, under the names that files give them."""

from __future__ import annotations

import re
from collections.abc import Sequence

from bdgd_ingest.schema import LAYERS, Layer
from bdgd_ingest.user_tables import fold

_DBF_NAME_LENGTH = 10
_BY_NAME = {
    name.upper().removesuffix("_TAB"): layer
    for layer in LAYERS.values()
    for name in (layer.name, *layer.aliases)
}
# Words too common to mark a layer unless the name ends with them.
_COMMON_WORDS = ("BASE", "SUB", "BAR")


def layer_named(name: str) -> tuple[Layer, int] | None:
    """The layer that a name such as "ssdmt" or "Mux — SSDMT" means, and how loosely: 0 is exactly."""
    tokens = [token for token in re.split(r"[^A-Z0-9]+", name.upper()) if token not in ("", "TAB")]
    if (whole := "".join(tokens)) in _BY_NAME:  # UN_TR_MT
        return _BY_NAME[whole], 0
    for from_end, token in enumerate(reversed(tokens)):
        if token in _BY_NAME and not (from_end and token in _COMMON_WORDS):
            return _BY_NAME[token], 2 if from_end else 1
    return None


def spellings(layer: Layer, column: str) -> list[str]:
    """What a file may call a column, folded, the preferred first."""
    names = layer.names_of(column)
    return [fold(name) for name in (*names, *(name[:_DBF_NAME_LENGTH] for name in names))]


def match_columns(layer: Layer, fields: Sequence[str]) -> dict[str, str]:
    """The file's field for each of the layer's columns that it has."""
    by_folded = {fold(field): field for field in reversed(fields)}
    found = {
        column: next((by_folded[name] for name in spellings(layer, column) if name in by_folded), None)
        for column in layer.columns
    }
    return {column: field for column, field in found.items() if field is not None}
