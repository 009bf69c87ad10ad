"""Where the requests lie: on which feeders, found without building the others, and at which buses."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import shapely

from analysis.connection.grid import Grid
from analysis.connection.options import MOST_TRIED
from analysis.connection.request import ConnectionPoint, Request
from bdgd_ingest.files.cells import objects, text_column
from bdgd_ingest.files.packing import shapes_of
from bdgd_ingest.kept import Batches
from bdgd_ingest.sources import Source
from bdgd_ingest.table_ids import holders
from bdgdflow.studies.hosting.placing import Signed, in_crs, nearest_point, point_in_reach, point_on
from network.common.errors import InputError
from network.common.findings import short_id
from network.common.text import Text
from network.distances import distances_m, squares_around

_NEAR_TIMES_REACH = 5  # an MV line of another feeder is looked for this far


def feeders_of(source: Source, requests: Sequence[Request], reach_m: float) -> dict[str, list[str]]:
    """By request, the feeders that it may lie on, or that pass near it."""
    found = _candidates(source, requests, _NEAR_TIMES_REACH * reach_m)
    for each in requests:
        try:
            source.select(each.feeder or ())
        except InputError as error:
            raise each.refusal(error.cause, error.remedy) from None
        if not found[each.id]:
            raise _nowhere(each, _nearest_m(source, each), reach_m)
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


def unplaced(source: Source, grid: Grid, signed: Signed) -> list[str]:
    """The ids of the signed connections that are not on the grid's feeders, and cannot be on any other."""
    reach_m, placed = grid.rules.hosting.reach_m, set()
    for feeder in map(grid.feeder, grid.siblings if signed.requests else ()):
        for request in signed.near(feeder, reach_m):
            if point := point_in_reach(feeder, request, reach_m):
                # A row that its bus cannot take stops the study now.
                point.connection(request, grid.profile(request.kind, feeder))
                placed.add(request.id)
    return [
        name
        for name, feeders in _candidates(source, signed.requests, reach_m).items()
        if name not in placed
        and all(at < 0 or source.names.ids[at] in grid.siblings for at in map(source.names.number, feeders))
    ]


def _candidates(source: Source, requests: Sequence[Request], within_m: float) -> dict[str, set[str | None]]:
    """By request, the feeders that it names or is near, as the source writes them."""
    found: dict[str, set[str | None]] = {
        each.id: {each.feeder} if each.feeder else set() for each in requests
    }
    sought = [each for each in requests if not each.feeder]
    for request, feeders in _named(source, sought):
        found[request.id].update(feeders)
    if places := {each.id: each.at for each in sought if each.at}:
        search = partial(_lines_near, source, places, within_m)
        for name, feeder in (
            source.cache.remembered((places, within_m), search) if len(places) > 1 else search()
        ):
            found[name].add(feeder)
    return found


def _named(source: Source, requests: Sequence[Request]) -> Iterator[tuple[Request, set[str | None]]]:
    """Each request that is placed by a code, with the feeders of the rows that have it."""
    for key in ("pac", "consumer"):
        named = [each for each in requests if getattr(each, key) is not None]
        held = holders(source, key, (getattr(each, key) for each in named))
        for each in named:
            found, layer = held[getattr(each, key)], {"MV": "UCMT", "LV": "UCBT"}.get(each.level or "")
            yield each, {feeder for own, feeder in found if own == layer} or {feeder for _, feeder in found}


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


def _lines_near(
    source: Source, places: Mapping[str, tuple[float, float]], within_m: float
) -> list[tuple[str, str | None]]:
    """Each request's id with each feeder that has a vertex of an MV line near it."""
    crs, ids, pairs = source.layer_crs.get("SSDMT"), objects(places), set[tuple[str, str | None]]()
    points = in_crs(np.array([*places.values()]).T, crs).T
    squares = shapely.STRtree(squares_around(points, within_m, crs))
    for xy, feeders in _vertices(source.around(areas=squares.geometries)) if crs else ():
        vertex, point = squares.query(shapely.points(xy))
        is_near = distances_m(xy[vertex], points[point], crs) <= within_m
        pairs.update(zip(ids[point[is_near]], feeders[vertex[is_near]], strict=True))
    return list(pairs)


def _nearest_m(source: Source, request: Request) -> float:
    if not (request.at and (crs := source.layer_crs.get("SSDMT"))):
        return np.inf
    metres = (distances_m(xy, in_crs(request.at, crs), crs) for xy, _ in _vertices(source.batches))
    return min((float(np.fmin.reduce(each, initial=np.inf)) for each in metres), default=np.inf)


def _vertices(batches: Batches) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Those of the MV lines, with their feeders."""
    for batch in batches("SSDMT", "CTMT", "geometry"):
        if "geometry" in batch:
            xy, row = shapely.get_coordinates(shapes_of(batch["geometry"]), return_index=True)
            yield xy, text_column(batch, "CTMT")[row]
