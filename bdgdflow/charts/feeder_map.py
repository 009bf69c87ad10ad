"""A feeder drawn to scale, north up."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bdgdflow.charts.figure import INK, SMALL_PT, add_legend, as_plain_text, draw_broken_line, new_chart
from bdgdflow.charts.stored import language_of
from bdgdflow.output.styles import BAD, GOOD, NEUTRAL
from bdgdflow.result import Result
from network.arrays import FloatArray
from network.common.errors import InputError
from network.common.text import Text

_KM_PER_DEGREE = 111.2
# Each has a label, a colour and an MV line's width.
_NETWORK = {
    "energized": (Text("Energized lines"), GOOD, 1.2),
    "unsolved": (Text("Not reached"), NEUTRAL, 1.2),
}


@dataclass(frozen=True)
class Colouring:
    """Lines by the codes in one of their columns."""

    title: Text  # with the field `feeder`
    column: str
    classes: Mapping[str, tuple[Text, str, float]]  # drawn in this order, so put the worst last
    dotted: tuple[str, ...] = ()  # codes for which LV buses get a dot: a service drop is too short to see
    marked: tuple[Text, gpd.GeoDataFrame] | None = None  # elements to point out, and what to call them
    also_read: tuple[str, ...] = ()  # further columns for `recoded`, which an older result may lack
    recoded: Callable[[pd.DataFrame], pd.Series] | None = None  # a layer's codes, where they are not `column`

    def codes(self, rows: pd.DataFrame) -> pd.Series:
        return self.recoded(rows) if self.recoded else rows[self.column]


def feeder_map(
    result: Result, feeder: str | None, language: str | None = None, colouring: Colouring | None = None
) -> Figure:
    """Of one feeder or of all: lines, the head, regulators, reclosers and capacitors. LV lines are thin."""
    language = language_of(result, language)
    lines = result.layer("lines", feeder)
    lines = lines[lines.geometry.notna() & ~lines.geometry.is_empty]
    if lines.empty:
        cause = Text("The lines of {feeder} have no geometry.")
        remedy = Text("Use a BDGD with geometry to get a map.")
        raise InputError(cause.format(feeder=feeder or result.path.name), remedy)
    title = colouring.title if colouring else Text("Network of {feeder}")
    figure, axes = new_chart(title.format(feeder=feeder).say(language))
    to_km = km_per_unit(lines)
    classes = pd.Series(
        np.where(lines["energized"].fillna(False), "energized", "unsolved"), index=lines.index
    )
    if colouring:
        classes = colouring.codes(lines).fillna(classes)
    for code, (name, color, width) in {**_NETWORK, **(colouring.classes if colouring else {})}.items():
        label = name.say(language)
        for level, scale in (("MV", 1.0), ("LV", 0.4)):
            chosen = lines[(classes == code) & (lines["level"].fillna("MV") == level)]
            if not chosen.empty:
                xy = _broken_line(chosen) * to_km
                draw_broken_line(axes, xy, color=color, linewidth=width * scale, label=label)
                label = ""
    if colouring and colouring.dotted:
        named = [name for name in (colouring.column, *colouring.also_read) if name in result.aliases("buses")]
        buses = result.layer("buses", feeder, ["level", *named, "geometry"])
        for code in colouring.dotted:
            lv = buses[(colouring.codes(buses) == code) & (buses["level"] == "LV")]
            xy = shapely.get_coordinates(lv.geometry.to_numpy()) * to_km
            draw_broken_line(
                axes, xy, color=colouring.classes[code][1], linestyle="", marker="o", markersize=3
            )
    if "regulators" in result.layers:
        _draw_equipment(axes, result, feeder, to_km, language)
    if colouring and colouring.marked:
        _mark(axes, colouring.marked[1], to_km, colouring.marked[0].say(language), "^", BAD, 7)
    axes.set_aspect("equal", adjustable="datalim")
    axes.set_axis_off()
    axes.margins(0.04, 0.07)
    if lines.crs is not None and (lines.crs.is_geographic or lines.crs.is_projected):
        _draw_scale(axes, language)
    add_legend(figure, columns=3)
    return as_plain_text(figure)


def km_per_unit(lines: gpd.GeoDataFrame) -> FloatArray:
    """East and north. Over one feeder, a degree's length is as good as constant."""
    if lines.crs is not None and lines.crs.is_geographic:
        latitude = lines.total_bounds[[1, 3]].mean()
        return _KM_PER_DEGREE * np.array([math.cos(math.radians(latitude)), 1.0])
    is_projected = lines.crs is not None and lines.crs.is_projected
    return np.full(2, lines.crs.axis_info[0].unit_conversion_factor / 1000 if is_projected else 1.0)


def _broken_line(lines: gpd.GeoDataFrame) -> FloatArray:
    xy, part = shapely.get_coordinates(shapely.get_parts(lines.geometry.to_numpy()), return_index=True)
    return np.insert(xy, np.flatnonzero(np.diff(part)) + 1, np.nan, axis=0)


def _mark(
    axes: Axes,
    rows: gpd.GeoDataFrame,
    to_km: FloatArray,
    label: str,
    marker: str,
    color: str,
    size: float,
) -> None:
    xy = shapely.get_coordinates(rows.geometry.to_numpy()) * to_km
    if len(xy):
        style: dict[str, Any] = {"color": color, "markersize": size, "markeredgecolor": "white"}
        axes.plot(*xy.T, marker, markeredgewidth=0.6, label=label, **style)


def _draw_equipment(axes: Axes, result: Result, feeder: str | None, to_km: FloatArray, language: str) -> None:
    devices = result.layer("devices", feeder, ["kind", "geometry"])
    buses = result.layer("buses", feeder, ["number", "geometry"])
    for rows, label, marker, color, size in (
        (result.layer("capacitors", feeder, ["geometry"]), Text("Capacitor"), "p", "#1b7837", 7),
        (result.layer("regulators", feeder, ["geometry"]), Text("Regulator"), "D", "#7b3fb3", 7),
        (devices[devices["kind"] == "recloser"], Text("Recloser"), "s", INK, 4.5),
        (buses[buses["number"].eq(0).fillna(False)], Text("Feeder head"), "*", INK, 14),
    ):
        _mark(axes, rows, to_km, label.say(language), marker, color, size)


def _draw_scale(axes: Axes, language: str) -> None:
    """A bar of a round length, below the drawing, where it hides no line."""
    extent = axes.dataLim
    span_km = max(extent.width, extent.height, 0.01)
    power = 10.0 ** math.floor(math.log10(span_km / 4))
    length_km = max(step * power for step in (1, 2, 5) if step == 1 or step * power <= span_km / 4)
    x, y = extent.x0, extent.y0 - 0.05 * max(extent.height, span_km / 2)
    axes.plot([x, x + length_km], [y, y], color=INK, linewidth=1, marker="|", markersize=5)
    words = Text("{km:g} km    ↑ N").format(km=length_km).say(language)
    axes.annotate(
        words, (x + length_km, y), xytext=(5, 0), textcoords="offset points", va="center", fontsize=SMALL_PT
    )
