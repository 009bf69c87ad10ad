"""Where a feeder's elements and its edits lie on the map."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from typing import Any

import numpy as np
import pandas as pd
import shapely

from bdgd_ingest.edits.words import LEVEL_OF_LAYER, MADE, layers_of
from bdgd_ingest.files.cells import objects
from network.arrays import FloatArray
from network.distances import distances_m
from network.edits import Edit
from network.feeder import EDGE_TABLES
from network.mapped import MappedFeeder

REACH_M = 5.0  # a drawing snaps to what lies this near
_LARGEST_LV_KW = 75.0

# For a feeder that was built in code, whose tables name no layer.
_USUAL_LAYER = {
    "lines": "SSDMT",
    "switches": "UNSEMT",
    "transformers": "UNTRMT",
    "regulators": "UNREMT",
    "capacitors": "UNCRMT",
    "loads": "UCBT",
}


def elements_of(feeder: MappedFeeder, named: Collection[str | None] | None = None) -> pd.DataFrame:
    """`layer`, `cod_id`, `far` (the row of its last bus) and `shape` of all, or of those that are `named`."""
    tables = {name: getattr(feeder, name) for name in (*EDGE_TABLES, "capacitors")}
    parts = []
    for name, table in (tables | {"loads": feeder.demand.table}).items():
        table = table if named is None else table[table["cod_id"].isin(named)]
        if name in EDGE_TABLES:
            near, far = np.sort(table[["row_1", "row_2"]].to_numpy(dtype=np.int64)).T
        else:
            near = far = feeder.bus_rows(table)
        ends = np.append(feeder.places, np.nan)[np.column_stack([near, far])]
        if "x" in table:
            own = (table["x"] + 1j * table["y"]).to_numpy(dtype=complex)[:, None]
            ends = np.where(np.isfinite(own), own, ends)
        shape = objects(table.get("geometry", [None] * len(table)))
        undrawn = ~shapely.is_geometry(shape)
        shape[undrawn] = None
        if (undrawn := undrawn & np.isfinite(ends).all(axis=1)).any():
            x, y = ends[undrawn].real, ends[undrawn].imag
            shape[undrawn] = (
                shapely.linestrings(x, y) if name == "lines" else shapely.points(x[:, 0], y[:, 0])
            )
        layer = objects(table.get("layer", [_USUAL_LAYER[name]] * len(table)))
        parts.append((layer, objects(table["cod_id"]), far, shape))
    columns = zip(("layer", "cod_id", "far", "shape"), zip(*parts, strict=True), strict=True)
    return pd.DataFrame({name: np.concatenate(values) for name, values in columns})


def level_of(edit: Edit) -> str | None:
    """The voltage level of a drawn edit, where the edit itself tells."""
    if stated := {"MV": "MV", "LV": "LV", **LEVEL_OF_LAYER}.get(edit.layer or ""):
        return "MV" if edit.action == "new_transformer" else stated
    if edit.action in ("new_load", "new_plant"):
        return "MV" if isinstance(edit.value, int | float) and edit.value > _LARGEST_LV_KW else "LV"
    return "MV" if edit.action.startswith("new_") and edit.action != "new_span" else None


def tips_of(shape: Any) -> list[Any]:
    """A point, or the two ends of a line."""
    return [shape] if shape.geom_type == "Point" else list(shapely.get_point(shape, [0, -1]))


def middle_of(shape: Any) -> Any:
    is_line = shape.geom_type.endswith("LineString")
    return shapely.line_interpolate_point(shape, 0.5, normalized=True) if is_line else shape.centroid


def metres_from(point: Any, shapes: np.ndarray, crs: str | None) -> FloatArray:
    """Infinite where there is no shape."""
    metres, drawn = np.full(len(shapes), np.inf), ~shapely.is_missing(shapes) & ~shapely.is_empty(shapes)
    ends = shapely.get_coordinates(shapely.shortest_line(point, shapes[drawn]))
    metres[drawn] = distances_m(ends[::2], ends[1::2], crs)
    return np.where(np.isnan(metres), np.inf, metres)


def edit_places(feeder: MappedFeeder, edits: Sequence[Edit]) -> list[Any]:
    """A point for each edit, or None. The feeder need not have had the edits."""
    if not edits:
        return []
    elements = elements_of(feeder, {edit.cod_id for edit in edits})
    shapes: dict[str | None, list[tuple[str, Any]]] = {}
    for layer, cod_id, shape in elements[["layer", "cod_id", "shape"]].dropna().to_numpy().tolist():
        shapes.setdefault(cod_id, []).append((layer, shape))
    named = feeder.buses["name"].isin({feeder.source.bus, *(pac for e in edits for pac in (e.pac, e.pac_2))})
    buses = dict(zip(feeder.buses["name"][named], feeder.points[named.to_numpy()], strict=True))
    for edit in [each for each in edits if each.action in MADE] * 2:  # one may stand on a later one
        drawn = shapely.from_wkt(edit.drawing)
        if edit.pac_2 and buses.get(edit.pac_2) is None:
            buses[edit.pac_2] = tips_of(drawn)[-1] if drawn else buses.get(edit.pac)
        shapes[edit.new_id] = [(layers_of(edit.action)[0], drawn or buses.get(edit.pac))]

    def place(edit: Edit) -> Any:
        key = edit.new_id if edit.action in MADE else edit.cod_id
        layers = [edit.layer] if edit.layer and edit.action not in MADE else layers_of(edit.action)
        shape = next((shape for layer, shape in shapes.get(key, ()) if layer in layers), None)
        shape = shape or next((shape for _, shape in shapes.get(key, ())), None)
        if shape and not shape.is_empty:
            return middle_of(shape)
        is_at_head = edit.pac is None and edit.cod_id in (None, feeder.name)
        return buses.get(edit.pac_2) or buses.get(feeder.source.bus if is_at_head else edit.pac)

    return [place(edit) if edit.feeder in (None, feeder.name) else None for edit in edits]
