"""Turns a result's rows and charts into blocks, in one language."""

from __future__ import annotations

import base64
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from bdgdflow.charts.figure import figure_bytes
from bdgdflow.output.columns import Column, Tone, column
from bdgdflow.output.schema import stored_layers
from bdgdflow.report.blocks import Block, Cell, Heading, KeyFigures, Note, Picture, Pictures, Table
from bdgdflow.result import Result
from network.common.errors import InputError
from network.common.text import Text

_LONGEST_WORD = 36  # characters; a column with longer text wraps anywhere, as ids of 64 characters need
_LEFT_OUT = Text('{shown:,} of {count:,} rows are shown; the rest is in the layer "{layer}".')


@dataclass(frozen=True)
class Composer:
    """`row` is the feeder's row of `feeders`, without its missing values; empty for the overview."""

    result: Result
    language: str
    row: Mapping[str, Any] = field(default_factory=dict)

    @property
    def feeder(self) -> str:
        return self.row["feeder"]

    def say(self, message: str | Text, /, **values: object) -> str:
        text = Text.of(message)
        return (text.format(**values) if values else text).say(self.language)

    def note(self, message: str | Text, /, tone: Tone = "plain", **values: object) -> Note:
        return Note(self.say(message, **values), tone)

    def rows(self, layer: str) -> pd.DataFrame:
        """This feeder's rows of a layer, without geometry."""
        return self.result.layer(layer, self.feeder, list(self.result.aliases(layer)))

    def column(self, layer: str, name: str) -> Column:
        """As it is declared. One that is not takes its decimals from its unit."""
        known = stored_layers(self.result.studies)[layer].columns
        return known.get(name) or column(name, "real", Text.verbatim(name))

    def cell(self, column: Column, value: Any) -> Cell:
        if isinstance(value, Cell):
            return value
        if pd.isna(value):
            return Cell("–")
        return Cell(column.shown(value).say(self.language), (column.tone and column.tone(value)) or "plain")

    def table(
        self,
        caption: str,
        layer: str,
        rows: pd.DataFrame,
        columns: str,
        *,
        most: int | None = None,
        headings: Mapping[str, Text] | None = None,
    ) -> list[Block]:
        """The named columns that hold any value; no table at all if there is no row."""
        shown = rows if most is None else rows.head(most)
        names = [name for name in columns.split() if name in shown and shown[name].notna().any()]
        if not names:
            return []
        declared = [self.column(layer, name) for name in names]
        titles = [(headings or {}).get(each.name, each.alias).say(self.language) for each in declared]
        title = stored_layers(self.result.studies)[layer].title
        left_out = self.say(_LEFT_OUT, shown=len(shown), count=len(rows), layer=title)
        return [
            Table(
                caption,
                [_heading(title, shown[name]) for title, name in zip(titles, names, strict=True)],
                [
                    [self.cell(each, row[each.name]) for each in declared]
                    for row in shown[names].to_dict("records")
                ],
                left_out if len(shown) < len(rows) else "",
            )
        ]

    def key_figures(self, columns: str, headings: Mapping[str, Text] | None = None) -> KeyFigures:
        known = [self.column("feeders", name) for name in columns.split() if name in self.row]
        return KeyFigures(
            [
                (
                    self.say((headings or {}).get(each.name, each.alias)),
                    self.cell(each, self.row[each.name]).text,
                )
                for each in known
            ]
        )

    def charts(self, drawings: Iterable[Callable[..., Figure]]) -> list[Block]:
        """Each drawing is a chart function. One that has nothing to draw leaves its reason in its place."""
        pictures: list[Picture] = []
        reasons: list[Block] = []
        for draw in drawings:
            try:
                figure = draw(self.result, self.row.get("feeder"), language=self.language)
            except InputError as error:
                reasons.append(Note(error.cause.say(self.language)))
                continue
            encoded = base64.b64encode(figure_bytes(figure, "svg", dpi=200)).decode("ascii")
            pictures.append(Picture(figure.axes[0].get_title("left"), f"data:image/svg+xml;base64,{encoded}"))
        return [Pictures(pictures), *reasons] if pictures else reasons


def worst_first(rows: pd.DataFrame, column: str, order: Sequence[str]) -> pd.DataFrame:
    """Sorted by the place of a column's code in `order`; rows alike keep their order."""
    places = {code: place for place, code in enumerate(order)}
    return rows.sort_values(column, key=lambda codes: codes.map(places).astype(float), kind="stable")


def _heading(text: str, values: pd.Series) -> Heading:
    if pd.api.types.is_numeric_dtype(values) and not pd.api.types.is_bool_dtype(values):
        return Heading(text, "number")
    is_long = any(isinstance(value, str) and len(value) > _LONGEST_WORD for value in values)
    return Heading(text, "prose" if is_long else "word")
