"""A map in a report: one view as SVG, which prints as it is and which `map.js` pans and zooms."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import pandas as pd
import shapely

from bdgdflow.output.styles import LayerStyle
from bdgdflow.report.blocks import Block, Map, MapShape
from bdgdflow.report.composer import Composer
from bdgdflow.result.stored_views import drawn_rows, stored_view
from network.common.text import Text

_MV_PX, _LV_PX, _POINT_PX = 2.2, 0.9, 8.0
_MOST_PROBLEMS = 25
_METRES_PER_DEGREE = 111_200
_TRANSFORMERS = LayerStyle(
    "transformers", Text("Transformers"), tip=("rating_kva", "loading_pct", "year_loading_pct")
)


def network_map(page: Composer, *, view_alone: bool = False, name: str | None = None) -> list[Block]:
    """The result's first view or the one named, the transformers and the worst problems.

    They are those of the page's feeder, or of all.
    """
    result, feeder = page.result, page.row.get("feeder")
    view = stored_view(result, name)
    styles = [*view.styles, *([_TRANSFORMERS] if "transformers" in result.layers and not view_alone else [])]
    layers = {
        layer: _placed_rows(page, layer, [style for style in styles if style.layer == layer])
        for layer in {"lines", *(style.layer for style in styles)}
    }
    lines = layers["lines"]
    if lines.empty:
        return [page.note("The lines of {feeder} have no geometry.", feeder=feeder or result.path.name)]
    west, south, east, north = lines.total_bounds
    scale = _metres_per_unit(lines.crs, (south + north) / 2) * [1, -1]
    drawing = _Drawing(page, np.array([west, north]), scale)
    for style in view.styles:
        drawing.add(style, layers[style.layer])
    if _TRANSFORMERS in styles:
        drawing.describe(_TRANSFORMERS, layers["transformers"])
    if not view_alone:
        drawing.flag(result.layer("problems", feeder).sort_values("rank").head(_MOST_PROBLEMS))
    width, height = np.maximum(np.array([east - west, south - north]) * scale, 1)
    margin = 0.04 * max(width, height)
    box = (-margin, -margin, width + 2 * margin, height + 2 * margin)
    hint = page.say("Drag to move, scroll or pinch to zoom, and click an element. North is up.")
    has_scale = lines.crs is not None and (lines.crs.is_geographic or lines.crs.is_projected)
    return [
        Map(
            page.say(view.title),
            " ".join(f"{each:.0f}" for each in box),
            drawing.shapes,
            drawing.tips,
            hint,
            has_scale,
        )
    ]


def _placed_rows(page: Composer, layer: str, styles: list[LayerStyle]) -> Any:
    """The rows that have a geometry, with the columns that these styles draw by or tell of."""
    conditions = " ".join(swatch.where or "" for style in styles for swatch in style.swatches)
    told = {"cod_id", "pac", "level", *(name for style in styles for name in style.tip)}
    columns = [name for name in page.result.aliases(layer) if name in told or f'"{name}"' in conditions]
    rows = page.result.layer(layer, page.row.get("feeder"), [*columns, "geometry"])
    return rows[shapely.get_num_coordinates(rows.geometry.to_numpy()) > 0]


def _metres_per_unit(crs: Any, latitude: float) -> np.ndarray:
    """East and north. Over one feeder, a degree's length is as good as constant."""
    if crs is not None and crs.is_geographic:
        return _METRES_PER_DEGREE * np.array([math.cos(math.radians(latitude)), 1.0])
    return np.full(
        2, crs.axis_info[0].unit_conversion_factor if crs is not None and crs.is_projected else 1000.0
    )


class _Drawing:
    """Metres east and south of the feeder's corner."""

    def __init__(self, page: Composer, corner: np.ndarray, scale: np.ndarray) -> None:
        self._page, self._corner, self._scale = page, corner, scale
        self.shapes: list[MapShape] = []
        self.tips: list[tuple[int, int, str]] = []

    def add(self, style: LayerStyle, rows: Any) -> None:
        drawn = drawn_rows(style, rows)
        is_lv = (
            (rows["level"] == "LV").to_numpy() if style.layer == "lines" else np.zeros(len(rows), dtype=bool)
        )
        for number, swatch in enumerate(style.swatches):
            if swatch.close_up:
                drawn[drawn == number] = -1
            label = self._page.say(swatch.label)
            label = (
                ""
                if any((each.label, each.color) == (label, swatch.color) for each in self.shapes)
                else label
            )
            for chosen, px in ((~is_lv, _MV_PX if style.layer == "lines" else _POINT_PX), (is_lv, _LV_PX)):
                if (chosen := chosen & (drawn == number)).any():
                    self.shapes.append(
                        MapShape(
                            self._path(rows.geometry[chosen]),
                            swatch.color,
                            round(px * swatch.size, 1),
                            label,
                            style.layer == "lines",
                        )
                    )
                    label = ""
        self.describe(style, rows[(drawn >= 0) & ~is_lv])

    def describe(self, style: LayerStyle, rows: Any) -> None:
        """What a click on each row tells."""
        names = [
            name
            for name in dict.fromkeys(("cod_id" if "cod_id" in rows else "pac", *style.tip))
            if name in rows
        ]
        cells = []
        for column in (self._page.column(style.layer, name) for name in names):
            alias, values = self._page.say(column.alias), rows[column.name]
            values = values.round(column.decimals) if column.type == "real" else values
            said = {
                value: f"{alias}: {self._page.cell(column, value).text}" for value in values.dropna().unique()
            }
            cells.append(values.astype(object).map(said).tolist())
        title = self._page.result.titles[style.layer]
        self._tell(rows, ["\n".join([title, *filter(pd.notna, row)]) for row in zip(*cells, strict=True)])

    def flag(self, problems: Any) -> None:
        problems = problems[problems.geometry.notna() & (problems["layer"] != "feeders")]
        if len(problems):
            label = self._page.say("The worst problems")
            self.shapes.insert(0, MapShape(self._path(problems.geometry), "#ffd84d", 20, label, False))
            self._tell(problems, problems["message"].tolist())

    def _tell(self, rows: Any, texts: list[str]) -> None:
        places = self._metres(shapely.get_coordinates(shapely.centroid(rows.geometry.to_numpy())))
        self.tips += [(x, y, text) for (x, y), text in zip(places.tolist(), texts, strict=True)]

    def _metres(self, xy: np.ndarray) -> np.ndarray:
        return np.rint((xy - self._corner) * self._scale).astype(int)

    def _path(self, geometry: Any) -> str:
        """A point is a line of no length, which a round cap shows as a dot."""
        xy, part = shapely.get_coordinates(shapely.get_parts(geometry.to_numpy()), return_index=True)
        starts = np.diff(part, prepend=-1) != 0
        return "".join(
            f"M{x} {y}h0" if start else f"L{x} {y}"
            for start, (x, y) in zip(starts.tolist(), self._metres(xy).tolist(), strict=True)
        )
