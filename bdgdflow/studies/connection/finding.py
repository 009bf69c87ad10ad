"""Where the requests lie: on which feeders, found without building the others, and at which buses."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
import shapely
from pyproj import Transformer

from analysis.connection.grid import Grid
from analysis.connection.options import MOST_TRIED
from analysis.connection.request import ConnectionPoint, Request
from bdgd_ingest.files.cells import Batch, text_column
from bdgd_ingest.sources import Source
from bdgdflow.studies.hosting.placing import in_crs, nearest_point, point_on
from network.common.findings import short_id
from network.common.text import Text
from network.distances import distances_m

_NAMED_IN: dict[str, dict[str, tuple[str, ...]]] = {
    "pac": dict.fromkeys(
        ("SSDMT", "UNSEMT", "UNREMT", "UNTRMT", "SSDBT", "UNSEBT", "RAMLIG"), ("PAC_1", "PAC_2")
    ),
    "consumer": dict.fromkeys(("UCMT", "UCBT"), ("COD_ID",)),
}
_NEAR_TIMES_REACH = 5  # an MV line of another feeder is looked for this far


def feeders_of(source: Source, requests: Sequence[Request], reach_m: float) -> dict[str, list[str]]:
    """By request, the feeders that it may lie on, or that pass near it."""
    found: dict[str, set[str | None]] = {each.id: set() for each in requests}
    for each in requests:
        found[each.id].update(source.select([each.feeder]) if each.feeder else ())
    sought = [each for each in requests if not each.feeder]
    for request, feeders in _named(source, sought):
        found[request.id].update(feeders)
    placed = [each for each in sought if each.at is not None]
    nearest_m = dict.fromkeys(found, np.inf)
    for request, passing, metres in _lines_near(source, placed, _NEAR_TIMES_REACH * reach_m):
        found[request.id].update(passing)
        nearest_m[request.id] = min(nearest_m[request.id], metres)
    for each in requests:
        if not found[each.id]:
            raise _nowhere(each, nearest_m[each.id], reach_m)
    # A row that names no known feeder belongs to its transformer's, which only reading them all tells.
    known = {name: [source.names.number(each) for each in names] for name, names in found.items()}
    return {
        name: source.select() if min(numbers) < 0 else sorted({source.names.ids[each] for each in numbers})
        for name, numbers in known.items()
    }


def point_of(grid: Grid, request: Request, names: Sequence[str]) -> ConnectionPoint:
    """On one of these feeders. Raises InputError if it is on none, or could be on several."""
    anywhere, reach_m = replace(request, feeder=None), grid.rules.hosting.reach_m
    points = [point for name in names if (point := point_on(grid.feeder(name), anywhere, reach_m))]
    points.sort(key=lambda point: point.distance_m)
    if not points or points[0].distance_m > reach_m:
        raise _nowhere(request, points[0].distance_m if points else np.inf, reach_m)
    if request.at is None and points[1:]:
        cause = Text('"{name}" is on more than one feeder: {feeders}.').format(
            name=short_id(request.pac or request.consumer),
            feeders=", ".join(each.feeder.name for each in points),
        )
        raise request.refusal(cause, Text("Give the feeder too."))
    points[0].connection(request, grid.profile(request.kind, points[0].feeder))
    return points[0]


def other_points(
    grid: Grid, request: Request, point: ConnectionPoint, near: Sequence[str]
) -> tuple[list[ConnectionPoint] | None, float]:
    """The nearest buses of other circuits, or None off the map; and how far they were looked for."""
    own, is_mv = point.feeder, point.level == "MV"
    xy = in_crs(request.at, own.crs) if request.at else np.array([own.x[point.node], own.y[point.node]])
    reach_m = grid.rules.hosting.reach_m * (_NEAR_TIMES_REACH if is_mv else 1)
    if not np.isfinite(xy).all():
        return None, reach_m
    points = []
    for feeder in map(grid.feeder, dict.fromkeys([own.name, *near])):
        among = feeder.is_mv == is_mv
        among &= (feeder is not own) | (feeder.circuit != own.circuit[point.node])
        for _ in range(1 if is_mv else MOST_TRIED):
            found = nearest_point(feeder, request, xy, among, reach_m)
            if found and found.distance_m <= reach_m:
                points.append(found)
                among = among & (feeder.circuit != feeder.circuit[found.node])
    return points, reach_m


def misnamed(source: Source, signed: Sequence[Request]) -> list[str]:
    """The ids of those whose PAC or consumer unit is not in the source."""
    return [request.id for request, feeders in _named(source, signed) if not feeders]


def _named(source: Source, requests: Sequence[Request]) -> Iterator[tuple[Request, set[str | None]]]:
    """Each request that is placed by a code, with the feeders of the rows that have it."""
    for key, layers in _NAMED_IN.items():
        named = [each for each in requests if getattr(each, key) is not None]
        feeders: dict[str, set[str | None]] = {getattr(each, key): set() for each in named}
        for layer, columns in layers.items() if named else ():
            for batch in _batches(source, layer, *columns):
                for codes in (text_column(batch, column) for column in columns):
                    if (rows := pd.Index(codes, dtype=object).isin(feeders)).any():
                        for code, feeder in zip(codes[rows], text_column(batch, "CTMT")[rows], strict=True):
                            feeders[code].add(feeder)
        yield from ((each, feeders[getattr(each, key)]) for each in named)


def _nowhere(request: Request, nearest_m: float, reach_m: float) -> Exception:
    if request.at is None:
        cause = Text('No energized bus has the PAC "{name}".')
        if request.consumer is not None:
            cause = Text('No consumer unit that has supply has the code "{name}".')
        remedy = Text("Check the code and the feeder, or place the request by coordinates.")
        return request.refusal(cause.format(name=short_id(request.pac or request.consumer)), remedy)
    if not np.isfinite(nearest_m):
        cause = Text(
            "The network has no drawing at that voltage level, so coordinates cannot place the request."
        )
        return request.refusal(cause, Text("Give its PAC or its consumer unit."))
    distance = Text("{metres:,.0f} m") if nearest_m < 2000 else Text("{km:,.1f} km")
    cause = Text("The point is {distance} from the nearest network that could take it.")
    remedy = Text(
        "Check the coordinates. If a line is to be built, give the PAC where it would start, or allow more "
        "than {reach_m:,g} m (hosting.reach_m)."
    )
    said = cause.format(distance=distance.format(metres=nearest_m, km=nearest_m / 1e3))
    return request.refusal(said, remedy.format(reach_m=reach_m))


def _batches(source: Source, layer: str, *columns: str) -> Iterator[Batch]:
    if layer in source.layers:
        with source.quietly():
            yield from source.layers[layer].batches(("CTMT", *columns))


def _lines_near(
    source: Source, requests: Sequence[Request], within_m: float
) -> Iterator[tuple[Request, np.ndarray, float]]:
    """For each batch of MV lines and each request, the feeders that come near, and the least distance."""
    crs = source.layer_crs.get("SSDMT")
    if not requests or crs is None:
        return
    to_map = Transformer.from_crs(4326, crs, always_xy=True)
    points = [np.array(to_map.transform(each.at[1], each.at[0])) for each in requests if each.at]
    for batch in _batches(source, "SSDMT", "geometry"):
        if "geometry" in batch:
            shapes = shapely.from_wkb(np.asarray(batch["geometry"], dtype=object), on_invalid="ignore")
            xy, row = shapely.get_coordinates(shapes, return_index=True)
            feeders = text_column(batch, "CTMT")[row]
            for request, point in zip(requests, points, strict=True):
                metres = distances_m(xy, point, crs)
                yield request, feeders[metres <= within_m], float(np.fmin.reduce(metres, initial=np.inf))
