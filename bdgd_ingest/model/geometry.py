"""Where each bus is, from the BDGD's own drawing, whichever way its lines are drawn or its PACs ordered."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import shapely
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import dijkstra

from bdgd_ingest.model.audit import subject_of
from network.arrays import BoolArray, FloatArray, IntArray
from network.common.findings import Finding, Rule
from network.common.text import Text
from network.distances import distances_m
from network.feeder import EDGE_TABLES, Feeder, nodes_of

_ASTRAY_M = 25.0
_STRAY_POINT_M = 1000.0

DRAWN_APART = Rule(
    "drawn_apart",
    "info",
    Text(
        "{subject} {cod_id} joins bus {bus} by its PAC but is drawn {metres:,.0f} m from it; the PAC was "
        "followed."
    ),
)
DRAWN_FAR = Rule(
    "drawn_far_from_bus",
    "warning",
    Text(
        "The point or pole of {cod_id} ({layer}) is {km:,.1f} km from bus {bus}; the PAC was followed, and "
        "it is drawn there."
    ),
)


def without_stray_points(feeder: Feeder, xy: FloatArray, crs: str | None) -> Feeder:
    """A unit whose point is far from the lines at its PAC loses that point. `xy` is by bus."""
    lines, found, changed = feeder.lines, list(feeder.findings), dict[str, Any]()
    is_drawn = shapely.is_geometry(lines["geometry"].to_numpy(dtype=object))
    on_line = np.isin(np.arange(len(xy) + 1), lines[["row_1", "row_2"]].to_numpy()[is_drawn])
    # An undrawn bus is within its own conductors' length of the drawn one upstream.
    anchor = np.where(on_line, np.arange(len(on_line)), -1)
    anchor[: feeder.node_count] = feeder.tree.nearest_marked(on_line[: feeder.node_count])
    along_m = 1e3 * np.append(feeder.buses["distance_km"].to_numpy(dtype=float), np.nan)
    slack_m = _STRAY_POINT_M + np.nan_to_num(np.abs(along_m - along_m[anchor]))
    anchor_xy = np.vstack([xy, [np.nan, np.nan]])[anchor]

    def strays(table: pd.DataFrame, own: FloatArray, *ends: IntArray) -> BoolArray:
        metres = np.array([distances_m(anchor_xy[end], own, crs) for end in ends])
        is_far = (metres > slack_m[np.array(ends)]).any(axis=0) & ~(metres <= slack_m[np.array(ends)]).any(
            axis=0
        )
        for row in np.flatnonzero(is_far):
            end = int(np.nanargmin(metres[:, row]))
            where = (
                table["layer"].iat[row],
                table["cod_id"].iat[row],
                feeder.buses["name"].iat[ends[end][row]],
            )
            found.append(DRAWN_FAR.found(*where, km=metres[end, row] / 1e3))
        return is_far

    for name in ("transformers", "regulators", "switches", "capacitors"):
        table = getattr(feeder, name)
        shapes = table["geometry"].to_numpy(dtype=object)
        ends = table[["row_1", "row_2"]].to_numpy(dtype=np.int64).T if "row_1" in table else [nodes_of(table)]
        if (is_far := strays(table, tips(shapes)[:, 0], *ends)).any():
            changed[name] = table.assign(geometry=np.where(is_far, np.array(None), shapes))
    table = feeder.demand.table
    if (is_far := strays(table, table[["x", "y"]].to_numpy(dtype=float), nodes_of(table))).any():
        changed["demand"] = replace(
            feeder.demand, table=table.assign(x=table["x"].mask(is_far), y=table["y"].mask(is_far))
        )
    return replace(feeder, findings=tuple(found), **changed) if changed else feeder


def tips(geometry: np.ndarray) -> FloatArray:
    """Each shape's first and last point, (shapes, 2, 2), the lesser first; NaN where there is none."""
    in_parts = shapely.get_num_geometries(geometry) > 1
    if in_parts.any():
        geometry = geometry.copy()
        geometry[in_parts] = shapely.line_merge(geometry[in_parts])
    xy, owner = shapely.get_coordinates(geometry, return_index=True)
    found = np.full((len(geometry), 2, 2), np.nan)
    owners, first, count = np.unique(owner, return_index=True, return_counts=True)
    found[owners] = np.stack([xy[first], xy[first + count - 1]], axis=1)
    found[~np.isfinite(found).all(axis=(1, 2))] = np.nan
    (x_1, y_1), (x_2, y_2) = found.transpose(1, 2, 0)
    backward = (x_1 > x_2) | ((x_1 == x_2) & (y_1 > y_2))
    found[backward] = found[backward, ::-1]
    return found


def locate_buses(feeder: Feeder, crs: str | None) -> tuple[FloatArray, list[Finding]]:
    """x and y for each row of `feeder.buses`, NaN where nothing joined to it is drawn; and stray lines."""
    names = ("lines", *(name for name in EDGE_TABLES if name != "lines"))
    tables = [getattr(feeder, name) for name in names]
    ends = np.sort(np.concatenate([table[["row_1", "row_2"]].to_numpy(dtype=np.int64) for table in tables]))
    points = tips(np.concatenate([table["geometry"].to_numpy(dtype=object) for table in tables]))
    drawn = np.flatnonzero(~np.isnan(points[:, 0, 0]))
    bus, edge = ends[drawn].ravel(), drawn.repeat(2)
    at, gap = matched_to_ends(ends[drawn], points[drawn])
    is_line = edge < len(feeder.lines)

    xy = np.full((len(feeder.buses), 2), np.nan)
    ranked = np.lexsort((gap, ~is_line))  # a device may be drawn beside its pole, and a line astray
    located, best = np.unique(bus[ranked], return_index=True)
    xy[located] = at[ranked[best]]
    live = xy[: feeder.node_count]
    upstream = feeder.tree.nearest_marked(~np.isnan(live[:, 0]))
    live[upstream >= 0] = live[upstream[upstream >= 0]]
    _borrow_from_neighbours(xy, ends)

    apart_m = distances_m(at, xy[bus], crs)
    astray = np.flatnonzero(is_line & (apart_m > _ASTRAY_M))
    lines, buses = feeder.lines.iloc[edge[astray]], feeder.buses["name"].iloc[bus[astray]]
    found = zip(lines["layer"], lines["cod_id"], buses, apart_m[astray], strict=True)
    return xy, [
        DRAWN_APART.found(layer, cod_id, name, subject=subject_of(layer), metres=metres)
        for layer, cod_id, name, metres in found
    ]


def matched_to_ends(ends: IntArray, points: FloatArray) -> tuple[FloatArray, FloatArray]:
    """For each end of each edge, the tip nearest to the other edges at that bus, and how near it is."""
    bus = ends.ravel()
    by_bus, count = np.argsort(bus, kind="stable"), np.bincount(bus)
    # A few neighbours settle it, and a bus with thousands must not cost their square.
    witnesses = np.minimum(count, 6)[bus]
    # Each end is paired with the first ends at its bus, which lie together in `by_bus`.
    own = np.arange(len(bus)).repeat(witnesses)
    other = by_bus[
        np.arange(len(own)) + (count.cumsum() - count)[bus[own]] - (witnesses.cumsum() - witnesses)[own]
    ]
    # An edge between the same two buses has both tips too, and so tells nothing.
    telling = bus[own ^ 1] != bus[other ^ 1]
    own, other = own[telling], other[telling]
    first, last = (points[:, tip, 0] + 1j * points[:, tip, 1] for tip in range(2))
    gap = np.zeros((2, ends.size))  # from each tip of an edge to the other edges at one of its buses
    gap[:, own] = np.inf
    for least, tips_xy in zip(gap, (first[own // 2], last[own // 2]), strict=True):
        np.minimum.at(
            least, own, np.minimum(np.abs(tips_xy - first[other // 2]), np.abs(tips_xy - last[other // 2]))
        )
    gaps = gap.T.reshape(-1, 2, 2)
    crossed = gaps[:, 0, 1] + gaps[:, 1, 0] < gaps[:, 0, 0] + gaps[:, 1, 1]
    tip = (np.arange(2) ^ crossed[:, None])[:, :, None]
    return np.take_along_axis(points, tip, axis=1).reshape(-1, 2), np.take_along_axis(
        gaps, tip, axis=2
    ).ravel()


def _borrow_from_neighbours(xy: FloatArray, ends: IntArray) -> None:
    """For buses with nothing drawn upstream, such as an undrawn head or a dead service drop."""
    lost = np.isnan(xy[:, 0])
    if lost.all() or not lost.any():
        return
    ends = np.unique(ends[lost[ends].any(axis=1)], axis=0).astype(np.int32)
    links = coo_matrix((np.ones(len(ends)), tuple(ends.T)), shape=(len(xy),) * 2).tocsr()
    _, _, nearest = dijkstra(
        links, directed=False, indices=np.flatnonzero(~lost), min_only=True, return_predecessors=True
    )
    xy[lost & (nearest >= 0)] = xy[nearest[lost & (nearest >= 0)]]
