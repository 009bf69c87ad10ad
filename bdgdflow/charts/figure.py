"""The look that every chart shares, and how one is saved. No pyplot, so no window and no global state."""

from __future__ import annotations

import io
import math
import re
import warnings
from pathlib import Path
from typing import Any

import matplotlib
import matplotlib.text
import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import Formatter, NullLocator

from bdgdflow.charts.layout import Margins
from bdgdflow.output.target import explaining_storage_faults, replacing
from network.arrays import FloatArray
from network.common.errors import InputError
from network.common.text import Text

SIZE_IN = (6.4, 4.4)
INK, MUTED, GRID = "#1f2933", "#616e7c", "#e4e7eb"
# Okabe and Ito's colours, which colour-blind readers tell apart.
SERIES = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")
SMALL_PT = 8

# With `y` given, matplotlib does not measure the axes to place the title.
_TITLE_STYLE: dict[str, Any] = {
    "fontsize": 10,
    "fontweight": "bold",
    "color": INK,
    "parse_math": False,
    "y": 1,
}
_LEGEND_LINE_IN, _LEGEND_GAP_IN = 0.135, 0.05
_MOST_VECTOR_POINTS = 4_000
_TICK = Text("{value:,.{places}f}")
_NOT_IN_XML = re.compile("[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]")


class NotebookFigure(Figure):
    """A notebook shows it by itself, which a plain Figure does only once pyplot has been used."""

    def _repr_png_(self) -> bytes:
        return figure_bytes(self, "png", dpi=110)


def new_chart(title: str = "", size_in: tuple[float, float] = SIZE_IN) -> tuple[Figure, Axes]:
    """A figure with one set of axes. Call `label_axes` once the scales are set."""
    figure = NotebookFigure(figsize=size_in, layout=Margins(), facecolor="white")
    axes = figure.add_subplot()
    axes.set_title(title, loc="left", **_TITLE_STYLE)
    axes.set_prop_cycle(color=SERIES)
    axes.set_axisbelow(True)
    axes.grid(color=GRID, linewidth=0.6)
    axes.spines[["top", "right"]].set_visible(False)
    axes.spines[["left", "bottom"]].set_color(MUTED)
    axes.tick_params(bottom=False, left=False, labelcolor=INK, labelsize=SMALL_PT)
    return figure, axes


class PlainNumbers(Formatter):
    """Ticks such as 1.000 and 0,5 in Portuguese, and never a power of ten."""

    def __init__(self, language: str) -> None:
        self._language = language

    def __call__(self, x: float, pos: int | None = None) -> str:
        return self.format_ticks([x])[0]

    def format_ticks(self, values: list[float]) -> list[str]:
        decimals = [len(f"{value:.6f}".rstrip("0").partition(".")[2]) for value in values]
        if isinstance(self.axis, Axis) and self.axis.get_scale() == "linear":
            decimals = [max(decimals, default=0)] * len(decimals)
        return [
            _TICK.format(value=round(float(value), 6) + 0.0, places=count).say(self._language)
            for value, count in zip(values, decimals, strict=True)
        ]


def label_axes(axes: Axes, x: Text | None, y: Text | None, language: str) -> None:
    """Name the numeric axes, linear or logarithmic, and write their numbers in the language."""
    for axis, name in ((axes.xaxis, x), (axes.yaxis, y)):
        if name is not None:
            axis.set_label_text(name.say(language), fontsize=9, color=INK)
            axis.set_major_formatter(PlainNumbers(language))
            axis.set_minor_locator(NullLocator())


def add_legend(figure: Figure, columns: int = 3, **options: Any) -> None:
    """One legend, below the axes, where it hides nothing."""
    legend = figure.legend(
        loc="lower center",
        ncols=columns,
        frameon=False,
        fontsize=SMALL_PT,
        borderaxespad=0,
        columnspacing=1,
        handlelength=1.5,
        handletextpad=0.5,
        **options,
    )
    rows = math.ceil(len(legend.texts) / columns)
    lines = rows + sum(text.get_text().count("\n") for text in legend.texts)
    figure.set_layout_engine(Margins(_LEGEND_LINE_IN * lines + _LEGEND_GAP_IN * (rows + 1)))


def draw_segments(axes: Axes, start: FloatArray, end: FloatArray, **style: Any) -> None:
    """Many separate segments, each given by two (x, y) rows, as one line."""
    gaps = np.full_like(start, np.nan)
    draw_broken_line(axes, np.stack([start, end, gaps], axis=1).reshape(-1, 2), **style)


def draw_broken_line(axes: Axes, xy: FloatArray, **style: Any) -> None:
    """A line that NaN rows break. A large one becomes a picture inside an SVG, which stays small."""
    if np.isfinite(xy).all(axis=1).any():
        axes.plot(*xy.T, rasterized=len(xy) > _MOST_VECTOR_POINTS, solid_capstyle="round", **style)


def make_room_under_title(axes: Axes) -> None:
    axes.set_title(axes.get_title("left"), loc="left", pad=17, **_TITLE_STYLE)


def add_note(axes: Axes, note: str, color: str = MUTED) -> None:
    """A line of small print between the title and the plot."""
    make_room_under_title(axes)
    axes.annotate(
        note,
        (0, 1),
        xytext=(0, 4),
        xycoords="axes fraction",
        textcoords="offset points",
        fontsize=SMALL_PT,
        color=color,
        in_layout=False,
    )


def as_plain_text(figure: Figure) -> Figure:
    """Keep names from the data literal: `$` starts no formula. The last step of every chart."""
    for text in figure.findobj(matplotlib.text.Text):
        text.set_parse_math(False)
        text.set_text(_NOT_IN_XML.sub("\ufffd", text.get_text()))
    return figure


def figure_bytes(figure: Figure, image_format: str = "svg", dpi: int = 160) -> bytes:
    """The figure as "svg" or "png". The same figure gives the same bytes."""
    buffer = io.BytesIO()
    metadata = {"Date": None, "Creator": None} if image_format == "svg" else {"Software": None}
    with (
        matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "bdgdflow"}),
        warnings.catch_warnings(),
    ):
        warnings.filterwarnings("ignore", message="Glyph .* missing")
        layout = as_plain_text(figure).get_layout_engine()
        # Laid out here, as savefig would draw everything twice to do it.
        if layout:
            layout.execute(figure)
            figure.set_layout_engine(None)
        figure.savefig(buffer, format=image_format, dpi=dpi, metadata=metadata)
        figure.set_layout_engine(layout)
    return buffer.getvalue()


def save_figure(figure: Figure, path: str | Path) -> Path:
    """Write an .svg or a .png, by the name's ending."""
    path = Path(path)
    image_format = path.suffix.lower().lstrip(".")
    if image_format not in ("svg", "png"):
        raise InputError(
            Text('Cannot save a chart as "{path}".').format(path=path),
            Text("Use a name that ends in .svg or .png."),
        )
    with replacing(path) as draft, explaining_storage_faults(path):
        draft.write_bytes(figure_bytes(figure, image_format))
    return path
