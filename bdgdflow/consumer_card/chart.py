"""The card's picture, sized for a dock: the worst day, the months, and where the voltage is lost."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from bdgdflow.charts.figure import INK, MUTED, SERIES, SMALL_PT, NotebookFigure, PlainNumbers, as_plain_text
from bdgdflow.consumer_card.voltages import Card
from bdgdflow.output.labels import DAY_TYPES, MONTHS
from bdgdflow.output.styles import BAD, GOOD, POOR
from network.calendar import YEAR_SHAPE
from network.common.text import Text

_PARTS = {
    "mv": Text("MV"),
    "transformer": Text("Transf."),
    "lv": Text("LV"),
    "drop": Text("Drop", context="service drop"),
}


def card_chart(card: Card, language: str) -> Figure:
    # Placed by hand, as a layout engine would take as long as all the rest of the click.
    figure = NotebookFigure(figsize=(4.3, 3.0), facecolor="white")
    left = 0.125 if card.worst_v > 900 else 0.085
    day = Text("Volts to neutral in the worst month: {month}, {day}")
    day = day.format(month=MONTHS[card.worst.month], day=DAY_TYPES[card.worst.day_type])
    _draw_day(_panel(figure, (left, 0.56, 0.98 - left, 0.36), day, language), card)
    months = _panel(figure, (left, 0.08, 0.52 - left, 0.31), Text("Range in each month"), language)
    _draw_months(months, card, language)
    parts = _panel(figure, (0.66, 0.03, 0.32, 0.36), Text("Voltage drop (V)"), language)
    _draw_parts(parts, card, language)
    return as_plain_text(figure)


def _panel(figure: Figure, box: tuple[float, float, float, float], title: Text, language: str) -> Axes:
    axes = figure.add_axes(box)
    axes.set_title(
        title.say(language), loc="left", fontsize=SMALL_PT, fontweight="bold", color=INK, y=1, pad=4
    )
    axes.spines[["top", "right"]].set_visible(False)
    axes.spines[["left", "bottom"]].set_color(MUTED)
    axes.tick_params(color=MUTED, labelcolor=INK, labelsize=SMALL_PT, length=2, pad=2)
    axes.yaxis.set_major_locator(MaxNLocator(4, integer=True))
    axes.yaxis.set_major_formatter(PlainNumbers(language))
    return axes


def _draw_bands(axes: Axes, card: Card) -> None:
    critical_below, low, high, critical_above = card.limits_v
    margin = (high - low) / 8
    bottom, top = min(np.nanmin(card.volts), low) - margin, max(np.nanmax(card.volts), high) + margin
    edges = (0, critical_below, low, high, critical_above, 2 * top)
    for start, end, color in zip(edges, edges[1:], (BAD, POOR, "white", POOR, BAD), strict=False):
        axes.axhspan(start, end, color=color, alpha=0.17, linewidth=0, zorder=0)
    axes.set_ylim(bottom, top)


def _draw_day(axes: Axes, card: Card) -> None:
    midnight = card.worst.position - card.worst.hour
    for phase, volts, color in zip("ABC", card.volts[midnight : midnight + 24].T, SERIES, strict=False):
        if np.isfinite(volts).any():  # each thinner than the last, as they often lie on one another
            axes.plot(volts, color=color, linewidth=2.2 * 0.55 ** len(axes.lines), label=phase)
    axes.plot(card.worst.hour, card.worst_v, "o", markerfacecolor="none", color=INK, clip_on=False)
    axes.set_xticks(range(0, 24, 3), [f"{hour} h" for hour in range(0, 24, 3)])
    axes.set_xlim(0, 23)
    axes.legend(ncols=3, fontsize=SMALL_PT, frameon=False, handlelength=1, columnspacing=1, borderpad=0)
    _draw_bands(axes, card)


def _draw_months(axes: Axes, card: Card, language: str) -> None:
    by_month = card.volts.reshape(YEAR_SHAPE[0], -1)
    colors = [INK if month == card.worst.month else GOOD for month in MONTHS]
    lowest, highest = np.fmin.reduce(by_month, axis=1), np.fmax.reduce(by_month, axis=1)
    axes.vlines(list(MONTHS), lowest, highest, colors=colors, linewidth=5)
    axes.set_xticks(list(MONTHS), [name.say(language)[0].upper() for name in MONTHS.values()])
    axes.set_xlim(0.3, 12.7)
    _draw_bands(axes, card)


def _draw_parts(axes: Axes, card: Card, language: str) -> None:
    lost_v, rows = np.array(list(card.lost_v.values())), range(len(card.lost_v))
    axes.barh(rows, lost_v, height=0.65, color=[INK if each == lost_v.max() else GOOD for each in lost_v])
    for row, volts in zip(rows, lost_v, strict=True):
        figure = Text(" {volts:,.1f}").format(volts=round(volts, 1) + 0.0).say(language)
        axes.text(max(volts, 0), row, figure, va="center", fontsize=SMALL_PT, color=INK)
    axes.set_yticks(rows, [_PARTS[part].say(language) for part in card.lost_v])
    least, most = min(lost_v.min(), 0), max(lost_v.max(), 0.1)
    axes.set(xticks=[], xlim=(least, most + 0.45 * (most - least)), ylim=(len(_PARTS) - 0.5, -0.5))
    axes.spines["bottom"].set_visible(False)
