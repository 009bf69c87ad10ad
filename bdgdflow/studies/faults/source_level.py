"""Whether the source's fault level was given, which all that rests on fault currents must say."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from bdgdflow.output.columns import column
from bdgdflow.output.styles import (
    Caveat,
)
from network.common.text import Text

SOURCE_LEVELS = {
    "given": Text("given"),
    "estimated": Text("ESTIMATED from the substation transformer"),
    "typical": Text("ESTIMATED: a typical figure"),
}
SOURCE_LEVEL = column("source_level", "text", "Source fault level", labels=SOURCE_LEVELS)


def _legend_warning(origins: Sequence[str]) -> Text | None:
    # The warning comes first, as the layer panel cuts long lines.
    some = sum(origin != "given" for origin in origins)
    if some < len(origins):
        warning = Text("ESTIMATED on {some} of {count} feeders: the source's fault level")
        return warning.format(some=some, count=len(origins)) if some else None
    return Text("ESTIMATED: the source's fault level") if some else None


ESTIMATED_SOURCE = Caveat(SOURCE_LEVEL.name, _legend_warning)


def source_note(row: Mapping[str, Any], language: str) -> str:
    """Where the source's fault level came from, which every picture of fault currents must say."""
    note = Text("Source fault level {origin}")
    return note.format(origin=SOURCE_LEVELS[row.get("source_level", "typical")]).say(language)
