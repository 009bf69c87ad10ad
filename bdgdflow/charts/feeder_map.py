"""A feeder drawn to scale, north up, coloured by PRODIST voltage band."""

from __future__ import annotations

import math
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bdgdflow.charts.figure import INK, SMALL_PT, add_legend, as_plain_text, draw_broken_line, new_chart
from bdgdflow.charts.stored import feeder_row, language_of
from bdgdflow.output.styles import BAD, GOOD, NEUTRAL, POOR
from bdgdflow.output.words import VOLTAGE_CLASSES
from bdgdflow.result import Result
from network.arrays import FloatArray
from network.common.errors import InputError
from network.common.text import Text

_KM_PER_DEGREE = 111.2
# Drawn in this order, so the worst lies on top. Each has a label, a colour and an MV line's width.
_CLASSES = {
    "energized": (Text("Energized lines"), GOOD, 1.2),
    "unsolved": (Text("Not reached"), NEUTRAL, 1.2),
    "adequate": (VOLTAGE_CLASSES["adequate"], GOOD, 1.2),
    "precarious": (VOLTAGE_CLASSES["precarious"], POOR, 1.9),
    "critical": (VOLTAGE_CLASSES["critical"], BAD, 2.1),
    "collapsed": (VOLTAGE_CLASSES["collapsed"], INK, 2.1),
}


def feeder_map(result: Result, feeder: str, language: str | None = None) -> Figure:
    """Lines, the head, regulators, reclosers, capacitors and overloaded transformers. LV lines are thin."""
    language = language_of(result, language)
    lines = result.layer("lines", feeder)
    lines = lines[lines.geometry.notna() & ~lines.geometry.is_empty]
    if lines.empty:
        cause = Text("The lines of {feeder} have no geometry.")
        remedy = Text("Use a BDGD with geometry to get a map.")
        raise InputError(cause.format(feeder=feeder), remedy)
    was_solved = "v_min_pu" in feeder_row(result, feeder)
    title = Text("PRODIST voltage bands on {feeder}") if was_solved else Text("Network of {feeder}")
    figure, axes = new_chart(title.format(feeder=feeder).say(language))
    km_per_unit = _km_per_unit(lines)
    classes = pd.Series(
        np.where(lines["energized"].fillna(False), "energized", "unsolved"), index=lines.index
    )
    if was_solved:
        classes = lines["voltage_class"].fillna(classes)
    for code, (name, color, width) in _CLASSES.items():
        label = name.say(language)
        for level, scale in (("MV", 1.0), ("LV", 0.4)):
            chosen = lines[(classes == code) & (lines["level"].fillna("MV") == level)]
            if not chosen.empty:
                xy = _broken_line(chosen) * km_per_unit
                draw_broken_line(axes, xy, color=color, linewidth=width * scale, label=label)
                label = ""
    if was_solved:
        # A service drop out of its band is too short to see.
        buses = result.layer("buses", feeder, ["level", "voltage_class", "geometry"])
        for code in ("precarious", "critical", "collapsed"):
            lv = buses[(buses["voltage_class"] == code) & (buses["level"] == "LV")]
            xy = shapely.get_coordinates(lv.geometry.to_numpy()) * km_per_unit
            draw_broken_line(axes, xy, color=_CLASSES[code][1], linestyle="", marker="o", markersize=3)
    if result.studies:
        _draw_equipment(axes, result, feeder, km_per_unit, language)
    axes.set_aspect("equal", adjustable="datalim")
    axes.set_axis_off()
    axes.margins(0.04, 0.07)
    if lines.crs is not None and (lines.crs.is_geographic or lines.crs.is_projected):
        _draw_scale(axes, language)
    add_legend(figure, columns=3)
    return as_plain_text(figure)


def _km_per_unit(lines: gpd.GeoDataFrame) -> FloatArray:
    """East and north. Over one feeder, a degree's length is as good as constant."""
    if lines.crs is not None and lines.crs.is_geographic:
        latitude = lines.total_bounds[[1, 3]].mean()
        return _KM_PER_DEGREE * np.array([math.cos(math.radians(latitude)), 1.0])
    is_projected = lines.crs is not None and lines.crs.is_projected
    return np.full(2, lines.crs.axis_info[0].unit_conversion_factor / 1000 if is_projected else 1.0)


def _broken_line(lines: gpd.GeoDataFrame) -> FloatArray:
    xy, part = shapely.get_coordinates(shapely.get_parts(lines.geometry.to_numpy()), return_index=True)
    return np.insert(xy, np.flatnonzero(np.diff(part)) + 1, np.nan, axis=0)


def _draw_equipment(axes: Axes, result: Result, feeder: str, km_per_unit: FloatArray, language: str) -> None:
    def mark(rows: gpd.GeoDataFrame, label: Text, marker: str, color: str, size: float) -> None:
        xy = shapely.get_coordinates(rows.geometry.to_numpy()) * km_per_unit
        if len(xy):
            style: dict[str, Any] = {"color": color, "markersize": size, "markeredgecolor": "white"}
            axes.plot(*xy.T, marker, markeredgewidth=0.6, label=label.say(language), **style)

    mark(result.layer("capacitors", feeder, ["geometry"]), Text("Capacitor"), "p", "#1b7837", 7)
    mark(result.layer("regulators", feeder, ["geometry"]), Text("Regulator"), "D", "#7b3fb3", 7)
    devices = result.layer("devices", feeder, ["kind", "geometry"])
    mark(devices[devices["kind"] == "recloser"], Text("Recloser"), "s", INK, 4.5)
    transformers = result.layer("transformers", feeder)
    if "loading_pct" in transformers:
        overloaded = transformers[transformers["loading_pct"] >= 100]
        mark(overloaded, Text("Overloaded transformer"), "^", BAD, 7)
    buses = result.layer("buses", feeder, ["number", "geometry"])
    mark(buses[buses["number"].eq(0).fillna(False)], Text("Feeder head"), "*", INK, 14)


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
