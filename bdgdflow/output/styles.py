"""The vocabulary in which a study declares its map views.

A view is stored as one named QGIS style on each layer that it draws. A layer with no style of that name
is not part of the view. `lines` is always drawn: in grey, unless the view says otherwise.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Literal

from network.common.text import Text

Shape = Literal["circle", "square", "diamond", "triangle", "star", "pentagon", "hexagon", "cross2"]

# Blue is good and red is bad everywhere: unlike green and red, colour-blind readers tell them apart.
GOOD, FAIR, POOR, BAD, NEUTRAL = "#2c7bb6", "#e9b820", "#f07c1d", "#c9151b", "#9aa0a6"
BACKDROP = "#c3c7cc"
# Low to high. Every colour shows as a thin line on white.
HEAT = ("#8fb8d8", "#2c7bb6", "#e9b820", "#f07c1d", "#c9151b", "#5e0b3c")
MAGNITUDE = ("#e8c11c", "#7ac143", "#1fa187", "#2c6fad", "#7b3fb3", "#d6247d", "#4a0a2a")
# For names, which have no order. Neighbours in the list differ most.
DISTINCT = (
    *("#1f6fb4", "#f28e1c", "#2ca02c", "#d6249f", "#17b5cf", "#8c510a"),
    *("#7b3fb3", "#b5b51b", "#d62728", "#0b6b5d", "#f29ac1", "#1b2a6b"),
)
CLOSE_UP_SCALE = 4000

NO_VALUE = Text("No value")
_MARKERS: dict[str, tuple[Shape, float]] = {
    "buses": ("circle", 1.5),
    "transformers": ("triangle", 2.8),
    "devices": ("square", 2.2),
    "regulators": ("pentagon", 4.0),
    "capacitors": ("diamond", 3.6),
    "substations": ("square", 5.0),
}


@dataclass(frozen=True)
class Swatch:
    """One line of a legend: the features whose column is one of `values`, or from `low` to below `high`.

    With none of these and no `where`, it takes every feature.
    """

    label: Text
    color: str
    values: tuple[str | int, ...] = ()
    low: float | None = None
    high: float | None = None
    where: str | None = None  # a further condition, as a QGIS expression
    size: float = 1.0  # times the usual line width or marker size
    shape: Shape | None = None  # else the layer's own
    dashed: bool = False
    hollow: bool = False
    close_up: bool = False  # drawn only when zoomed in to streets


@dataclass(frozen=True)
class LayerStyle:
    """How one layer is drawn in one view. Later swatches are drawn over earlier ones."""

    layer: str
    heading: Text  # stands over the swatches in the legend: the quantity and its unit
    column: str | None = None
    swatches: tuple[Swatch, ...] = ()
    other: Swatch | None = Swatch(NO_VALUE, BACKDROP, size=0.7)  # the rest; None leaves them undrawn
    tip: tuple[str, ...] = ()  # columns in the map tip; those of studies that did not run are left out
    color_by: str | None = None  # the result's values of this column become the swatches
    size_by: str | None = None  # a QGIS expression that multiplies each marker's size
    label: str | Text | None = None  # a column written beside each feature, or words with {column} fields
    label_where: str | None = None  # ...for which this QGIS expression holds
    label_inside: bool = False
    close_up: bool = False
    note: Text | None = None  # what its view's caveat says of this result

    def legend(self) -> list[Swatch]:
        """The swatches and then `other`, each with the whole of its condition in `where`."""
        entries = [(swatch, _condition(self.column, swatch)) for swatch in self.swatches]
        if self.other:
            # Spelled out, as QGIS's ELSE would also take the features of a class that the user has unticked.
            taken = " OR ".join(f"({condition})" for _, condition in entries) or "FALSE"
            entries.append((self.other, f"NOT coalesce({taken}, FALSE)"))
        return [
            replace(each, where=where, close_up=each.close_up or self.close_up) for each, where in entries
        ]

    def told(self, columns: Collection[str]) -> list[str]:
        """The columns of the map tip, on a layer that has these."""
        named = [name for name in ("cod_id", "pac") if name in columns][:1]
        return [name for name in dict.fromkeys([*named, "feeder", *self.tip]) if name in columns]


@dataclass(frozen=True)
class Caveat:
    """A column of `feeders` that a view's figures rest on. Map tips show it, and the legend may warn."""

    column: str
    warning: Callable[[Sequence[str]], Text | None]  # of its values, one for each feeder that has one


@dataclass(frozen=True)
class View:
    """A map that answers one question. `name` is the stored style's name, and never changes."""

    name: str
    title: Text
    styles: tuple[LayerStyle, ...]
    caveat: Caveat | None = None

    def with_caveat(self, values_of: Callable[[str], Sequence[str]]) -> View:
        """`values_of` gives a column of `feeders`, without its NULLs."""
        if not self.caveat:
            return self
        column, note = self.caveat.column, self.caveat.warning(values_of(self.caveat.column))
        styles = (replace(each, tip=(*each.tip, column), note=note) for each in self.styles)
        return replace(self, styles=tuple(styles))


BY_FEEDER = LayerStyle(
    "lines",
    Text("Feeder"),
    color_by="feeder",
    other=Swatch(Text("Network"), BACKDROP),
    tip=("level", "section"),
)
# A kind of device has one shape in every view that tells the kinds apart.
DEVICE_SHAPES: tuple[tuple[Text, tuple[str, ...], Shape, float], ...] = (
    (Text("Switch", context="device"), ("switch",), "square", 0.9),
    (Text("Fuse"), ("fuse", "reclosing_fuse"), "circle", 0.95),
    (Text("Sectionaliser"), ("sectionaliser",), "hexagon", 1.5),
    (Text("Recloser"), ("recloser",), "diamond", 1.8),
    (Text("Breaker"), ("breaker",), "star", 2.4),
)
_OPEN = Swatch(Text("Open fuse"), "#1b7837", where='NOT "closed"', size=1.2, shape="circle", hollow=True)
OPEN_DEVICES = (
    replace(_OPEN, values=("fuse", "reclosing_fuse")),
    replace(
        _OPEN,
        label=Text("Open switch or recloser"),
        values=("switch", "sectionaliser", "recloser", "breaker"),
        shape="square",
    ),
)


def marker_of(layer: str) -> tuple[Shape, float]:
    """The usual shape of a layer's points, and their size in mm."""
    return _MARKERS.get(layer, ("circle", 3.0))


def literal(value: str | int) -> str:
    if isinstance(value, str):
        return "'" + value.replace("\\", "\\\\").replace("'", "''") + "'"
    return str(value).lower()


def _condition(column: str | None, swatch: Swatch) -> str:
    terms = [f"({swatch.where})"] if swatch.where else []
    if swatch.values:
        terms.append(f'"{column}" IN ({", ".join(map(literal, swatch.values))})')
    if swatch.low is not None:
        terms.append(f'"{column}" >= {swatch.low}')
    if swatch.high is not None:
        terms.append(f'"{column}" < {swatch.high}')
    return " AND ".join(terms) or "TRUE"


def graduated(
    breaks: Sequence[float], colors: Sequence[str] = HEAT, *, unit: str = "", sizes: Sequence[float] = ()
) -> tuple[Swatch, ...]:
    """Swatches for below the first break, between each two, and from the last up."""
    below = Text("< {high:g} {unit}")
    between = Text("{low:g} to {high:g} {unit}")
    above = Text("≥ {low:g} {unit}")
    swatches = []
    for rank, (low, high) in enumerate(pairwise([None, *breaks, None])):
        wording = below if low is None else above if high is None else between
        label = wording.format(low=low, high=high, unit=unit)
        size = sizes[rank] if sizes else 1.0
        swatches.append(Swatch(label, colors[rank], low=low, high=high, size=size))
    return tuple(swatches)
