"""Turns a result's rows and charts into blocks, in one language."""

from __future__ import annotations

import base64
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from bdgdflow.base.layers import stored_layers
from bdgdflow.base.study import Study
from bdgdflow.charts.figure import figure_bytes
from bdgdflow.output.columns import Column, Tone, column
from bdgdflow.report.blocks import Block, Cell, Heading, Illustrated, KeyFigures, Note, Table
from bdgdflow.result.stored import StoredResult
from network.common.errors import InputError
from network.common.text import Text

_LONGEST_WORD = 36  # characters; a column with longer text wraps anywhere, as ids of 64 characters need
_LONGEST_PHRASE = 70  # a column with longer text gets about half of the table
CHART_SCALE = (0.84, 0.8)  # of its usual size, so that its letters stay legible in half a page
_LEFT_OUT = Text('{shown:,} of {count:,} rows; see "{layer}" in the spreadsheet')
FEW_ROWS = 5


@dataclass(frozen=True)
class Composer:
    """`row` is the feeder's row of `feeders`, without its missing values; empty for the overview."""

    result: StoredResult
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

    def has(self, name: str) -> bool:
        """Whether this study has a section in the feeder's chapter."""
        return name in self.result.studies and self.result.table[name].succeeded(self.row)

    def section_of(self, study: Study) -> list[Block]:
        return self.result.table.module(study, "report").blocks(self)

    def rows(self, layer: str, columns: str | None = None) -> pd.DataFrame:
        """This feeder's rows of a layer, without geometry. Of `columns`, those that the result has."""
        stored = list(self.result.aliases(layer))
        wanted = [name for name in columns.split() if name in stored] if columns else stored
        return self.result.layer(layer, self.feeder, wanted)

    def column(self, layer: str, name: str) -> Column:
        """As it is declared. One that is not takes its decimals from its unit."""
        known = stored_layers(self.result.declared_studies)[layer].columns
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
        title = stored_layers(self.result.declared_studies)[layer].title
        left_out = self.say(_LEFT_OUT, shown=len(shown), count=len(rows), layer=title)
        cells = [[self.cell(each, value) for value in shown[each.name].tolist()] for each in declared]
        return [
            Table(
                caption,
                [
                    _heading(title, shown[name], column)
                    for title, name, column in zip(titles, names, cells, strict=True)
                ],
                [list(row) for row in zip(*cells, strict=True)],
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

    def chart(self, draw: Callable[..., Figure], *beside: Block) -> list[Block]:
        """A chart function's picture at the side of some blocks or, if it has nothing to draw, its reason."""
        try:
            figure = draw(self.result, self.row.get("feeder"), language=self.language)
        except InputError as error:
            return [*beside, Note(error.cause.say(self.language))]
        figure.set_size_inches(*figure.get_size_inches() * CHART_SCALE)
        encoded = base64.b64encode(figure_bytes(figure, "svg", dpi=200)).decode("ascii")
        return [
            Illustrated(
                figure.axes[0].get_title("left"), f"data:image/svg+xml;base64,{encoded}", list(beside)
            )
        ]


def worst_first(rows: pd.DataFrame, column: str, order: Sequence[str]) -> pd.DataFrame:
    """Sorted by the position of a column's code in `order`; rows alike keep their order."""
    positions = {code: position for position, code in enumerate(order)}
    return rows.sort_values(column, key=lambda codes: codes.map(positions).astype(float), kind="stable")


def _heading(text: str, values: pd.Series, cells: list[Cell]) -> Heading:
    if pd.api.types.is_numeric_dtype(values) and not pd.api.types.is_bool_dtype(values):
        return Heading(text, "number")
    longest = max(len(cell.text) for cell in cells)
    return Heading(
        text, "sentences" if longest > _LONGEST_PHRASE else "prose" if longest > _LONGEST_WORD else "word"
    )
