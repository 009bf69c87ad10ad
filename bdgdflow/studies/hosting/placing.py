"""Which bus of a feeder a request connects to."""

from __future__ import annotations

import numpy as np
from pyproj import Transformer

from analysis.connection.request import ConnectionPoint, Request
from network import phases
from network.arrays import BoolArray, FloatArray
from network.distances import distances_m
from network.feeder import nodes_of
from network.mapped import MappedFeeder

LV_MOST_KW = 75.0  # REN 1000/2021, art. 23: above this a connection is normally on MV
_THREE_PHASE_FROM_KW = 25.0  # model-labelled: distributors' standards ask for three phases from about here


def point_on(feeder: MappedFeeder, request: Request, reach_m: float) -> ConnectionPoint | None:
    """None if the feeder does not supply its PAC or its consumer. By coordinates it may be out of reach."""
    if request.feeder and request.feeder.casefold() != feeder.name.casefold():
        return None
    if request.at is not None:
        level = request.level or ("MV" if request.kw > LV_MOST_KW or feeder.is_mv.all() else "LV")
        return nearest_point(
            feeder, request, in_crs(request.at, feeder.crs), feeder.is_mv == (level == "MV"), reach_m
        )
    if request.pac is not None:
        node = np.flatnonzero(feeder.buses["name"].iloc[: feeder.node_count] == request.pac)
    else:
        table = feeder.demand.table
        node = nodes_of(table[(table["cod_id"] == request.consumer) & (table["kind"] == "consumer")])
    return ConnectionPoint(feeder, int(node.max())) if (node >= 0).any() else None


def point_in_reach(feeder: MappedFeeder, request: Request, reach_m: float) -> ConnectionPoint | None:
    point = point_on(feeder, request, reach_m)
    return None if point and point.distance_m > reach_m else point


def nearest_point(
    feeder: MappedFeeder, request: Request, xy: FloatArray, among: BoolArray, reach_m: float
) -> ConnectionPoint | None:
    """The nearest of these nodes on the public network; within reach, one with the phases needed."""
    count = feeder.node_count
    metres = distances_m(np.column_stack([feeder.x, feeder.y])[:count], xy, feeder.crs)
    metres = np.where(among & _is_public(feeder) & np.isfinite(metres), metres, np.inf)
    wanted = phases.ABC if request.kw > _THREE_PHASE_FROM_KW else 0
    wanted = phases.mask_of(request.phases) if request.phases else wanted
    suited = np.where(feeder.buses["phases"].to_numpy()[:count] & wanted == wanted, metres, np.inf)
    # Of the buses on one pole, the one nearest the source.
    node = int((suited if suited.min() <= reach_m else metres).round(1).argmin())
    return ConnectionPoint(feeder, node, float(metres[node])) if np.isfinite(metres[node]) else None


def in_crs(at: tuple[float, float], crs: str | None) -> FloatArray:
    if crs is None:
        return np.full(2, np.nan)
    return np.array(Transformer.from_crs(4326, crs, always_xy=True).transform(at[1], at[0]))


def in_degrees(x: FloatArray, y: FloatArray, crs: str | None) -> tuple[FloatArray, FloatArray]:
    """Latitudes and longitudes."""
    if crs is None:
        return x * np.nan, y * np.nan
    longitude, latitude = Transformer.from_crs(crs, 4326, always_xy=True).transform(x.tolist(), y.tolist())
    return np.array(latitude), np.array(longitude)


def _is_public(feeder: MappedFeeder) -> BoolArray:
    """Not at the end of a service drop, nor beyond a consumer's own transformer."""
    private = np.zeros(feeder.node_count + 1, dtype=bool)
    private[nodes_of(feeder.transformers)[~feeder.transformers["own"].to_numpy(dtype=bool)]] = True
    if "layer" in feeder.lines:
        private[nodes_of(feeder.lines[feeder.lines["layer"] == "RAMLIG"])] = True
    return feeder.tree.nearest_marked(private[:-1]) < 0
