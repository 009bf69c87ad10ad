"""Turns a result's rows and charts into blocks, in one language."""

from __future__ import annotations

import base64
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from bdgdflow.charts.figure import figure_bytes
from bdgdflow.output.schema import RUN, result_layers
from bdgdflow.report.blocks import Block, Cell, Heading, KeyFigures, Note, Picture, Pictures, Table, Tone
from bdgdflow.report.words import TONES, WORDS, YES_OR_NO, number_text
from bdgdflow.result import Result
from network.common.errors import InputError
from network.common.text import Text

_LONGEST_WORD = 36  # characters; a column with longer text wraps anywhere, as ids of 64 characters need
_LEFT_OUT = Text("{shown:,} of {count:,} rows are shown; the rest is in the {layer} layer.")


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
        return Text.of(message).format(**values).say(self.language)

    def note(self, message: str | Text, /, tone: Tone = "plain", **values: object) -> Note:
        return Note(self.say(message, **values), tone)

    def rows(self, layer: str) -> pd.DataFrame:
        """This feeder's rows of a layer, without geometry."""
        return self.result.layer(layer, self.feeder, list(self.result.aliases(layer)))

    def alias(self, layer: str, column: str) -> str:
        known = RUN if layer == RUN.name else result_layers(self.result.studies).get(layer)
        return known.columns[column].alias.say(self.language) if known and column in known.columns else column

    def cell(self, column: str, value: Any) -> Cell:
        if isinstance(value, Cell):
            return value
        if pd.isna(value):
            return Cell("–")
        if isinstance(value, bool | np.bool_):
            return Cell(YES_OR_NO[bool(value)].say(self.language))
        if not isinstance(value, str):
            is_overloaded = column.endswith(("loading_pct", "loading_max_pct")) and value >= 100
            return Cell(number_text(column, value).say(self.language), "bad" if is_overloaded else "plain")
        if value in WORDS.get(column, ()):
            return Cell(WORDS[column][value].say(self.language), TONES.get(value, "plain"))
        return Cell(value)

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
        titles = {name: text.say(self.language) for name, text in (headings or {}).items()}
        left_out = _LEFT_OUT.format(shown=len(shown), count=len(rows), layer=layer).say(self.language)
        return [
            Table(
                caption,
                [_heading(titles.get(name) or self.alias(layer, name), shown[name]) for name in names],
                [[self.cell(name, row[name]) for name in names] for row in shown[names].to_dict("records")],
                left_out if len(shown) < len(rows) else "",
            )
        ]

    def key_figures(self, columns: str) -> KeyFigures:
        known = [name for name in columns.split() if name in self.row]
        return KeyFigures(
            [(self.alias("feeders", name), self.cell(name, self.row[name]).text) for name in known]
        )

    def charts(self, drawings: Iterable[Callable[..., Figure]]) -> list[Block]:
        """Each drawing is a chart function. One that has nothing to draw leaves its reason in its place."""
        pictures: list[Picture] = []
        reasons: list[Block] = []
        for draw in drawings:
            try:
                figure = draw(self.result, self.feeder, language=self.language)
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
