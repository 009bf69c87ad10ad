"""What a report is made of. Blocks hold plain text in the report's language; the template escapes it."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import ClassVar, Literal

from bdgdflow.output.columns import Tone


@dataclass(frozen=True)
class Cell:
    text: str
    tone: Tone = "plain"
    link: str | None = None  # an anchor in the report


@dataclass(frozen=True)
class Heading:
    text: str
    kind: Literal["number", "word", "prose", "sentences"]


@dataclass(frozen=True)
class Table:
    macro: ClassVar[str] = "table"
    caption: str
    headings: list[Heading]
    rows: list[list[Cell]]
    left_out: str = ""
    footnote: str = ""


@dataclass(frozen=True)
class Illustrated:
    """A chart, with other blocks at its side."""

    macro: ClassVar[str] = "illustrated"
    description: str
    data_url: str
    beside: list[Block]


@dataclass(frozen=True)
class Note:
    macro: ClassVar[str] = "note"
    text: str
    tone: Tone = "plain"


@dataclass(frozen=True)
class KeyFigures:
    macro: ClassVar[str] = "key_figures"
    figures: list[tuple[str, str]]  # name and value


@dataclass(frozen=True)
class Verdict:
    macro: ClassVar[str] = "verdict"
    headline: Note
    reasons: list[Note]


@dataclass(frozen=True)
class Steps:
    macro: ClassVar[str] = "steps"
    caption: str
    steps: list[Note]


@dataclass(frozen=True)
class MapShape:
    path: str  # SVG's, in metres
    color: str
    width_px: float
    label: str  # in the legend, unless it is empty
    is_line: bool


@dataclass(frozen=True)
class Map:
    macro: ClassVar[str] = "map"
    title: str
    box: str
    shapes: list[MapShape]
    tips: list[tuple[int, int, str]]  # a place, and what a click there tells
    hint: str
    has_scale: bool


Block = Table | Illustrated | Note | KeyFigures | Verdict | Steps | Map


@dataclass(frozen=True)
class Section:
    title: str  # may be empty, for the blocks that open a chapter
    blocks: list[Block]


@dataclass(frozen=True)
class Chapter:
    anchor: str
    title: str
    subtitle: str = ""
    sections: list[Section] = field(default_factory=list)
