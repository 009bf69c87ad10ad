"""A chart laid out again for a narrow panel. Shrunk as a picture, its words could not be read."""

from __future__ import annotations

import textwrap
from itertools import pairwise
from math import ceil

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.legend import Legend
from matplotlib.text import Annotation

from bdgdflow.charts.figure import INK, SMALL_PT, add_legend

_CHARACTERS_IN = 16  # of small print
_KEY_CHARACTERS = 7  # what a legend's sample and its gaps take
_LINE_IN = 0.17
_LEAST_PLOT_IN = 2.1  # with its axes


def fit_figure(figure: Figure, width_in: float, height_in: float) -> Figure:
    """As wide as asked. It is taller than asked where its legend would leave the plot too little."""
    if figure.get_layout_engine() is None:  # placed by hand, for the one size that it has
        return figure
    characters = int(width_in * _CHARACTERS_IN)
    lines = _wrap_heading(figure.axes[0], characters)
    for legend in list(figure.legends):
        lines += _wrap_legend(figure, legend, characters)
    _make_room_for_remarks(figure.axes[0])
    least_in = _LEAST_PLOT_IN * (1.3 if figure.axes[0].get_yscale() == "log" else 1)
    figure.set_size_inches(width_in, max(height_in, least_in + lines * _LINE_IN))
    return figure


def _wrapped(text: str, characters: int) -> list[str]:
    return textwrap.wrap(text, max(characters, 10)) or [""]


def _wrap_heading(axes: Axes, characters: int) -> int:
    """The title, and the note or key beneath it. Returns their lines."""
    beneath = 0
    for note in axes.texts:
        if isinstance(note, Annotation) and note.xy == (0, 1) and note.xycoords == "axes fraction":
            wrapped = _wrapped(note.get_text(), characters - 8)
            note.set_text("\n".join(wrapped))
            beneath += len(wrapped)
    if key := axes.get_legend():
        labels = [text.get_text() for text in key.get_texts()]
        columns = _columns(labels, characters)
        handles = filter(None, key.legend_handles)
        axes.legend(
            handles, labels, loc="lower left", bbox_to_anchor=(0, 1), ncols=columns, frameon=False,
            fontsize=SMALL_PT - 1, borderpad=0, borderaxespad=0.2, labelspacing=0.2, columnspacing=0.8,
        )  # fmt: skip
        beneath += ceil(len(labels) / columns)
    title = _wrapped(axes.get_title("left"), int(0.8 * characters))
    axes.set_title(
        "\n".join(title),
        loc="left",
        y=1,
        pad=4 + 11 * beneath,
        fontsize=SMALL_PT,
        fontweight="bold",
        color=INK,
    )
    return len(title) + beneath


def _make_room_for_remarks(axes: Axes) -> None:
    remarks = [each for each in axes.texts if isinstance(each, Annotation)]
    if any(each.xy == (1, 0) for each in remarks):  # it shares a line with the name of the axis
        axes.xaxis.label.set(x=0, horizontalalignment="left")
    if axes.axison and axes.get_yscale() == "linear" and any(each.xycoords == "data" for each in remarks):
        bottom, top = axes.get_ylim()
        axes.set_ylim(bottom and bottom - (top - bottom) / 10, top)


def _columns(labels: list[str], characters: int) -> int:
    """The most that fit. A legend fills one column after another."""
    for columns in range(min(len(labels), 4), 1, -1):
        rows, longer = divmod(len(labels), columns)
        starts = [column * rows + min(column, longer) for column in range(columns + 1)]
        widest = [max(map(len, labels[start:end])) for start, end in pairwise(starts)]
        if sum(widest) + columns * _KEY_CHARACTERS <= characters:
            return columns
    return 1


def _wrap_legend(figure: Figure, legend: Legend, characters: int) -> int:
    wrapped = [_wrapped(text.get_text(), characters - _KEY_CHARACTERS) for text in legend.get_texts()]
    labels = ["\n".join(lines) for lines in wrapped]
    columns = _columns(labels, characters)
    legend.remove()
    add_legend(figure, columns, handles=legend.legend_handles, labels=labels)
    return ceil(sum(map(len, wrapped)) / columns)
