"""What a click means on a result's network, whichever of its layers are drawn."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from qgis.core import (
    QgsCoordinateTransform,
    QgsDistanceArea,
    QgsFeatureRequest,
    QgsGeometry,
    QgsPointXY,
    QgsProject,
    QgsRectangle,
    QgsVectorLayer,
)
from qgis.gui import QgsMapCanvas

from ..results.group import ResultGroup
from .layer import Scenario, cells_of

REACH_PIXELS = 14
_MOST_READ = 2000
_SPANS = {"MV": "SSDMT", "LV": "SSDBT"}


class Target(NamedTuple):
    """What a click must fall on: a `pole`, a `span`, a `transformer` or a `switch`."""

    kind: str
    level: str | None = None
    or_anywhere: bool = False


@dataclass(frozen=True)
class Spot:
    point: QgsPointXY  # in the result's coordinates
    cells: dict[str, Any] = field(default_factory=dict)  # of the feature there; none in open country
    pac: str | None = None  # None at the end of a drawn span too, which the engine finds by its place

    @property
    def feeder(self) -> str | None:
        return self.cells.get("feeder")


class Network:
    def __init__(self, canvas: QgsMapCanvas, result: ResultGroup, scenario: Scenario | None) -> None:
        self._canvas, self._result, self._scenario = canvas, result, scenario
        self.layer: QgsVectorLayer = result.any_layer()
        self.stored = result.stored

    def snap(self, click: QgsPointXY, target: Target) -> Spot | None:
        settings, reach = self._canvas.mapSettings(), REACH_PIXELS * self._canvas.mapUnitsPerPixel()
        point = settings.mapToLayerCoordinates(self.layer, click)
        area = settings.mapToLayerCoordinates(
            self.layer, QgsRectangle.fromCenterAndSize(click, 2 * reach, 2 * reach)
        )
        here, free = QgsGeometry.fromPointXY(point), Spot(point) if target.or_anywhere else None
        name = {"transformer": "transformers", "switch": "devices"}.get(target.kind, "lines")
        near = [
            (shape, cells)
            for shape, cells in self._features(name, area)
            if target.level in (None, cells.get("level")) and (name != "lines" or cells.get("energized"))
        ]
        # A service drop leaves most poles, and is meant only where there is nothing else.
        near = [each for each in near if each[1].get("layer") != "RAMLIG"] or near
        tips = [Spot(tip, cells) for tip, cells in self._drawn_tips(target) if area.contains(tip)]
        ending = [each for each in near if any(area.contains(QgsPointXY(v)) for v in each[0].vertices())]
        if tips and not ending:
            return min(tips, key=lambda tip: tip.point.distance(point))
        if not near:
            return free
        if target.kind == "pole":  # a span may pass over a pole that is not its own
            near = ending or near
        shape, cells = min(near, key=lambda each: each[0].distance(here))
        if target.kind != "pole":
            return Spot(shape.centroid().asPoint() if name == "lines" else shape.asPoint(), cells)
        # By way of the span, since two circuits may share a pole.
        ends = [
            Spot(at, cells, pac)
            for pac in (cells["pac_1"], cells["pac_2"])
            for at in self.bus(cells["feeder"], pac)
        ]
        end = min([*ends, *tips], key=lambda each: each.point.distance(point), default=None)
        return free if free and not (end and area.contains(end.point)) else end

    def feeder_in_sight(self) -> str:
        """The one that the user is most likely to edit."""
        area = self._canvas.mapSettings().mapToLayerCoordinates(self.layer, self._canvas.extent())
        seen = next((cells["feeder"] for _, cells in self._features("lines", area.scaled(0.3))), None)
        feeders = self.stored.feeders
        return seen or min(feeders, key=lambda row: row["status"] == "failed")["feeder"]

    def bus(self, feeder: str | None, pac: str | None) -> list[QgsPointXY]:
        """Its place, if it has one."""
        return self.places("buses", self.stored.elements("buses", feeder=feeder, pac=pac))

    def path(self, feeder: str | None, pac: str | None, pac_2: str | None) -> list[QgsPointXY]:
        """The poles from one bus to another."""
        query = """SELECT above.fid FROM buses own JOIN buses above ON above.feeder = own.feeder
                   AND above.number <= own.number AND above.subtree_end > own.number
                   WHERE own.feeder = ? AND own.pac = ? ORDER BY above.number"""
        first, second = ([row[0] for row in self.stored.rows(query, (feeder, each))] for each in (pac, pac_2))
        shared = len(set(first) & set(second))
        return (
            self.places("buses", [*first[shared:][::-1], *first[shared - 1 : shared], *second[shared:]])
            if shared
            else []
        )

    def span(self, feeder: str, cod_id: str, layer: str | None) -> list[QgsPointXY]:
        of_layer = {"layer": layer} if layer else {}
        fids = self.stored.elements("lines", feeder=feeder, cod_id=cod_id, **of_layer)
        return [
            QgsPointXY(each)
            for shape in self._result.geometries("lines", fids[:1])
            for each in shape.vertices()
        ]

    def metres(self, first: QgsPointXY, second: QgsPointXY) -> float:
        ruler = QgsDistanceArea()
        ruler.setSourceCrs(self.layer.crs(), QgsProject.instance().transformContext())
        ruler.setEllipsoid("EPSG:7019")
        return ruler.measureLine(first, second)

    def places(self, name: str, fids: list[int]) -> list[QgsPointXY]:
        layer = self._result.layer(name)
        request = QgsFeatureRequest().setFilterFids(fids).setNoAttributes()
        shapes = {each.id(): each.geometry() for each in layer.getFeatures(request)} if layer else {}
        return [shapes[fid].asPoint() for fid in fids if fid in shapes and not shapes[fid].isEmpty()]

    def _features(self, name: str, area: QgsRectangle) -> Iterator[tuple[QgsGeometry, dict[str, Any]]]:
        if layer := self._result.layer(name):
            columns = ["feeder", "cod_id", "layer", "level", "pac_1", "pac_2", "energized", "closed"]
            request = (
                QgsFeatureRequest(area).setFlags(QgsFeatureRequest.Flag.ExactIntersect).setLimit(_MOST_READ)
            )
            for feature in layer.getFeatures(request.setSubsetOfAttributes(columns, layer.fields())):
                yield feature.geometry(), cells_of(feature)

    def _drawn_tips(self, target: Target) -> Iterator[tuple[QgsPointXY, dict[str, Any]]]:
        """The buses that the scenario makes: the far ends of its spans, and its transformers' secondaries."""
        if not self._scenario or target.kind != "pole":
            return
        to_result = QgsCoordinateTransform(
            self._scenario.layer.crs(), self.layer.crs(), QgsProject.instance()
        )
        for feature in self._scenario.features():
            cells, points = cells_of(feature), [QgsPointXY(each) for each in feature.geometry().vertices()]
            is_span = cells.get("action") == "new_span" and cells.get("layer") in (
                target.level,
                _SPANS[target.level or "MV"],
            )
            if points and (is_span or (cells.get("action") == "new_transformer" and target.level == "LV")):
                yield to_result.transform(points[-1]), {"feeder": cells.get("feeder")}
