"""A column of a result: its type, and how its values read in map tips, reports and workbooks."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Literal

from network.common.text import Text

ColumnType = Literal["text", "integer", "real", "boolean"]
Tone = Literal["bad", "warning", "good", "plain"]

# By the unit that ends a column's name, unless the column says otherwise.
_DECIMALS = {"pu": 3, "km": 2, "s": 2, **dict.fromkeys(("a", "h", "kvar", "kwh"), 0), "dial": 2}


@dataclass(frozen=True)
class Column:
    """Declared, so that every feeder writes the same schema."""

    name: str
    type: ColumnType
    alias: Text
    decimals: int
    labels: Mapping[str, Text]  # what a person calls each stored code
    tone: Callable[[Any], Tone | None] | None  # which values a report marks

    def shown(self, value: Any) -> Text:
        if self.type == "boolean":
            return Text("yes") if value else Text("no")
        if isinstance(value, str):
            return self.labels.get(value) or Text.verbatim(value)
        if value and round(value, self.decimals) == 0 and self.name.endswith("_pct"):
            return Text("< {least:g}").format(least=10.0**-self.decimals)  # a small chance is not no chance
        return Text("{value:,.{places}f}").format(value=value, places=self.decimals)


def column(
    name: str,
    kind: ColumnType,
    alias: str | Text,
    decimals: int | None = None,
    *,
    labels: Mapping[str, Text] | None = None,
    tone: Callable[[Any], Tone | None] | None = None,
) -> Column:
    if decimals is None:
        decimals = _DECIMALS.get(name.rpartition("_")[2], 1) if kind == "real" else 0
    return Column(name, kind, Text.of(alias), decimals, labels or {}, tone)


def tones(bad: str = "", warning: str = "") -> Callable[[Any], Tone | None]:
    """For a column of codes; each argument lists codes, with spaces between them."""
    return lambda code: "bad" if code in bad.split() else "warning" if code in warning.split() else None
