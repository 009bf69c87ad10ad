"""Which bus of a feeder a request connects to."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
import pandas as pd
import shapely
from pyproj import Transformer

from analysis.connection.request import ConnectionPoint, Request
from analysis.consumers import consumers_of
from bdgd_ingest.model.layers import lv_twin
from bdgd_ingest.readings import read_once, some
from bdgd_ingest.table_ids import ON_BOTH_LEVELS, WHICH_LEVEL
from bdgd_ingest.user_tables import typed_as
from bdgdflow.studies.hosting.requests import read_requests
from network import phases
from network.arrays import BoolArray, FloatArray
from network.common.findings import short_id
from network.common.text import Text
from network.distances import distances_m, squares_around
from network.feeder import nodes_of
from network.mapped import MappedFeeder

LV_MOST_KW = 75.0  # REN 1000/2021, art. 23: above this a connection is normally on MV
_THREE_PHASE_FROM_KW = 25.0  # model-labelled: distributors' standards ask for three phases from about here


class Signed:
    """A table of signed connections, indexed so that a feeder does not try every row."""

    def __init__(self, requests: Sequence[Request] = ()) -> None:
        self.requests, self._named = requests, defaultdict(list)
        for row, each in enumerate(requests):
            for name in filter(None, (each.consumer, each.pac, each.pac and lv_twin(each.pac))):
                self._named[name].append(row)
        self._squares: dict[tuple[str, float], shapely.STRtree] = {}

    def near(self, feeder: MappedFeeder, reach_m: float) -> list[Request]:
        """Those that may be on it, in the table's order."""
        rows: set[int] = set()
        for name in map(str, (*feeder.buses["name"], *feeder.demand.table["cod_id"]) if self._named else ()):
            rows.update(self._named.get(name, ()), self._named.get(name.lstrip("0"), ()))
        if self.requests and (crs := feeder.crs):
            if (crs, reach_m) not in self._squares:
                degrees = np.array([each.at or (np.nan, np.nan) for each in self.requests]).T
                self._squares[crs, reach_m] = shapely.STRtree(
                    squares_around(in_crs(degrees, crs).T, reach_m, crs)
                )
            xy = np.column_stack([feeder.x, feeder.y])
            points = shapely.points(xy[np.isfinite(xy).all(axis=1)])
            rows.update(self._squares[crs, reach_m].query(points)[1].tolist())
        return [self.requests[row] for row in sorted(rows)]


@read_once
def read_signed(path: str | None) -> Signed:
    return Signed(read_requests(path) if path else ())


def point_on(feeder: MappedFeeder, request: Request, reach_m: float) -> ConnectionPoint | None:
    """None if the feeder does not supply its PAC or its consumer. By coordinates it may be out of reach."""
    if request.feeder and request.feeder.upper() not in typed_as(feeder.name):
        return None
    if request.at is not None:
        level = request.level or ("MV" if request.kw > LV_MOST_KW or feeder.is_mv.all() else "LV")
        return nearest_point(
            feeder, request, in_crs(request.at, feeder.crs), feeder.is_mv == (level == "MV"), reach_m
        )
    found = _buses_named(feeder, request.pac) if request.pac else _consumers_named(feeder, request.consumer)
    found = [(level, node) for level, node in found if node >= 0]
    if len(dict(found)) > 1:
        if not request.level:
            name = short_id(request.pac or request.consumer)
            raise request.refusal(ON_BOTH_LEVELS.format(name=name), WHICH_LEVEL)
        found = [each for each in found if each[0] == request.level]
    if len(nodes := sorted({node for _, node in found})) > 1:
        cause = Text('Consumer units at different buses have the code "{name}": {buses}.')
        said = cause.format(name=short_id(request.consumer), buses=some([*feeder.buses["name"].iloc[nodes]]))
        raise request.refusal(said, Text("Give the PAC instead."))
    return ConnectionPoint(feeder, nodes[0]) if nodes else None


def _named(ids: pd.Series, typed: str | None) -> BoolArray:
    """The rows that have this id; failing those, the ones whose leading zeros a spreadsheet would drop."""
    exact = (ids == typed).to_numpy(dtype=bool)
    return (
        exact if exact.any() or not str(typed).isdecimal() else (ids.str.lstrip("0") == typed).to_numpy(bool)
    )


def _buses_named(feeder: MappedFeeder, pac: str) -> list[tuple[str, int]]:
    names = feeder.buses["name"].iloc[: feeder.node_count]
    nodes = np.flatnonzero(_named(names, pac) | (names == lv_twin(pac)).to_numpy(dtype=bool))
    return [("MV" if feeder.is_mv[node] else "LV", int(node)) for node in nodes]


def _consumers_named(feeder: MappedFeeder, cod_id: str | None) -> list[tuple[str, int]]:
    """The level of each one's layer, and its node."""
    table = feeder.demand.table
    if not (is_named := _named(table["cod_id"].where(feeder.demand.is_kind("consumer"), ""), cod_id)).any():
        return []
    rows = consumers_of(feeder).row
    named = table.iloc[rows[is_named[rows]]]
    layers = named.get("layer", [None] * len(named))
    return [
        ("MV" if layer == "UCMT" else "LV", int(node))
        for layer, node in zip(layers, nodes_of(named), strict=True)
    ]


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


def in_crs(at: tuple[float, float] | FloatArray, crs: str | None) -> FloatArray:
    """Of a latitude and a longitude, or of a row of each."""
    if crs is None:
        return np.full(np.shape(at), np.nan)
    return np.array(_from_degrees(crs).transform(*np.asarray(at)[::-1].tolist()))


@lru_cache(maxsize=4)
def _from_degrees(crs: str) -> Transformer:
    return Transformer.from_crs(4326, crs, always_xy=True)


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
