"""A BDGD's feeders as one light shape each, to be chosen on the map before any is studied."""

from __future__ import annotations

from collections import defaultdict
from pathlib import Path

import geopandas as gpd
import numpy as np
import shapely

from bdgd_ingest.files.cells import clean, distinct, text_column
from bdgd_ingest.files.routing import NO_FEEDER, FeederNames
from bdgd_ingest.sources import open_source
from network.common.errors import InputError
from network.common.text import Text

# Cells across a feeder's grid, times the rows of SSDMT: the larger the file, the coarser each drawing.
_DETAIL, _FEWEST_CELLS, _MOST_CELLS = 2e8, 64, 8192
_STRAY_WIDTHS = 20  # a span this far from the rest of its feeder is misplaced


def write_overview(source: str, output: str) -> None:
    """As FlatGeobuf, from one pass over SSDMT."""
    pieces = defaultdict(list)
    with open_source(source) as opened:
        listed = (name for batch in opened.batches("CTMT", "COD_ID") for name in text_column(batch, "COD_ID"))
        names, crs, rows = FeederNames(filter(None, listed)), opened.layer_crs.get("SSDMT"), 0
        for batch in opened.batches("SSDMT", "CTMT", "geometry") if "SSDMT" in opened.layer_crs else ():
            codes, values = distinct(batch["CTMT"])
            shapes = shapely.from_wkb(batch["geometry"], on_invalid="ignore")
            xy, row = shapely.get_coordinates(shapes, return_index=True)
            is_stroke = row[1:] == row[:-1]
            strokes = np.hstack([xy[:-1], xy[1:]])[is_stroke].astype(np.float32)
            owners, rows = codes[row[1:][is_stroke]], rows + len(codes)
            for code, name in enumerate(clean(values, "key")):
                if name is not None:
                    number = names.number(name)
                    pieces[names.add(name) if number == NO_FEEDER else number].append(strokes[owners == code])
    cells = np.clip(_DETAIL / max(rows, 1), _FEWEST_CELLS, _MOST_CELLS)
    drawn = {names.ids[number]: _sketch(np.concatenate(each), cells) for number, each in pieces.items()}
    drawn = {name: shape for name, shape in sorted(drawn.items()) if shape is not None}
    if not drawn:
        cause = Text("{name} has no geometry in SSDMT, so its feeders cannot be drawn.")
        raise InputError(cause.format(name=Path(source).name), Text("Choose them in the list."))
    table = {"feeder": np.array(list(drawn), dtype=object), "position": np.arange(len(drawn))}
    gpd.GeoDataFrame(table, geometry=list(drawn.values()), crs=crs).to_file(output, driver="FlatGeobuf")


def _sketch(strokes: np.ndarray, cells: float) -> shapely.Geometry | None:
    """Ends are snapped to a grid: short spans vanish, and the others still meet."""
    ends = strokes[np.isfinite(strokes).all(axis=1)].reshape(-1, 2, 2).astype(float)
    if not len(ends):
        return None
    low, centre, high = np.percentile(ends.reshape(-1, 2), (2, 50, 98), axis=0)
    cell = (high - low).max() / cells
    if not cell:
        return None
    grid = np.rint((ends - centre) / cell)
    grid = grid[(grid[:, 0] != grid[:, 1]).any(axis=1) & (abs(grid) < _STRAY_WIDTHS * cells).all(axis=(1, 2))]
    if not len(grid):
        return None
    merged = shapely.line_merge(shapely.multilinestrings(shapely.linestrings(grid * cell + centre)))
    return shapely.multilinestrings(
        shapely.get_parts(shapely.simplify(merged, cell, preserve_topology=False))
    )
