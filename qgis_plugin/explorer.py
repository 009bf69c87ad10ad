"""Going to a thing on the map: zoom there, mark it with its path or zone, and ask for its details."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCsException,
    QgsGeometry,
    QgsPointXY,
    QgsProject,
)
from qgis.gui import QgsMapCanvas
from qgis.PyQt.QtCore import QObject, pyqtSignal
from qgis.PyQt.QtGui import QColor

from .engine.client import Request
from .errors import Failure
from .jobs import Jobs
from .language import say
from .map_tools import Highlight, zoom_to
from .messages import Messages
from .picking import Thing, choose, things_at
from .results import Problem
from .results.group import ResultGroup
from .results.search import PLACE, POLE, Hit

if TYPE_CHECKING:
    from .dock.result_bar import ResultBar

SIRGAS_2000 = "EPSG:4674"


@dataclass(frozen=True)
class Subject:
    """What the Details tab shows."""

    result: Path
    feeder: str
    bus: str | None = None
    device: str | None = None
    consumer: str | None = None
    title: str = ""
    figures: str = ""  # those of its map tip, as HTML
    source: Path | None = None  # the BDGD, for a consumer's year


class Explorer(QObject):
    inspected = pyqtSignal(object)  # a Subject

    def __init__(self, canvas: QgsMapCanvas, results: ResultBar, messages: Messages) -> None:
        super().__init__(results)
        self.canvas, self._results, self._messages = canvas, results, messages
        # Neither can be taken for a class of the views that it is drawn over.
        self.highlight = Highlight(canvas, QColor(130, 255, 0, 130))
        self.thrown = Highlight(canvas, QColor(255, 0, 200))
        self._poles = Jobs(self, quiet=True)
        self._poles.failed.connect(messages.failure)
        results.current_changed.connect(self.clear)

    def clear(self) -> None:
        self.highlight.clear()
        self.thrown.clear()

    def show_problem(self, problem: Problem) -> None:
        result = self._results.current
        if not result:
            return
        self._results.show_view(problem.view)
        self.highlight.clear()
        if problem.x is None or problem.y is None:
            self._messages.note(say("This problem has no place on the map."))
            return
        layer, point = result.any_layer(), QgsGeometry.fromPointXY(QgsPointXY(problem.x, problem.y))
        try:
            shapes = self._shapes(result, problem, point)
        except Failure as failure:
            self._messages.failure(failure)
            shapes = []
        self.highlight.add(layer, shapes)
        self.highlight.add(layer, [point])
        zoom_to(self.canvas, layer, (shapes[0] if shapes else point).boundingBox())

    @staticmethod
    def _shapes(result: ResultGroup, problem: Problem, point: QgsGeometry) -> list[QgsGeometry]:
        """The problem's line or outline. It must pass near the point, as two BDGD tables may share a code."""
        fids = result.stored.elements(
            problem.layer, feeder=problem.feeder, cod_id=problem.cod_id, pac=problem.pac
        )
        shapes = result.geometries(problem.layer or "", fids)
        return [shape for shape in shapes if 0 <= shape.distance(point) < shape.length() / 2]

    def thing(self, layer_name: str, fid: int) -> Thing | None:
        """None if the user has removed its layer."""
        layer = self._results.current.layer(layer_name) if self._results.current else None
        feature = layer.getFeature(fid) if layer else None
        return Thing(layer, feature) if feature and feature.isValid() else None

    def is_in_sight(self, thing: Thing) -> bool:
        area = self.canvas.mapSettings().mapToLayerCoordinates(thing.layer, self.canvas.extent())
        return thing.feature.geometry().intersects(area)

    def go_to(self, thing: Thing | None) -> None:
        self.highlight.clear()
        if thing and thing.feature.hasGeometry():
            self.highlight.add(thing.layer, [thing.feature.geometry()])
            zoom_to(self.canvas, thing.layer, thing.feature.geometry().boundingBox())
        else:
            self._messages.note(say("This has no place on the map."))

    def locate(self, hit: Hit, on_place: Callable[[QgsPointXY], None] = lambda point: None) -> Thing | None:
        """Go there. A pole or a place is no thing: `on_place` gets its point on the map."""
        result = self._results.current

        def found(answer: dict[str, Any]) -> None:
            for pole in answer["poles"][:1]:
                self._go_to_place(QgsPointXY(pole["x"], pole["y"]), pole["crs"] or SIRGAS_2000, on_place)
            if not answer["poles"]:
                self._messages.note(
                    say('"{name}" is no code in this result, and no pole in its BDGD.', name=hit.code)
                )

        if result and hit.layer == POLE:
            recipe = self._results.recipe()
            if recipe:
                request = Request("poles", {"source": recipe.source, "code": hit.code})
                self._poles.call(say("Looking for the pole"), request, found)
        elif result and hit.layer == PLACE:
            self._go_to_place(QgsPointXY(hit.longitude, hit.latitude), SIRGAS_2000, on_place)
        elif result:
            thing = self.thing(hit.layer, hit.fid)
            self.go_to(thing)
            return thing
        return None

    def show_hit(self, hit: Hit) -> None:
        thing = self.locate(hit)
        if thing:
            self.inspect(thing)

    def _go_to_place(self, point: QgsPointXY, crs: str, then: Callable[[QgsPointXY], None]) -> None:
        layer = self._results.current.any_layer() if self._results.current else None
        if not layer:
            return
        transform = QgsCoordinateTransform(
            QgsCoordinateReferenceSystem(crs), layer.crs(), QgsProject.instance()
        )
        try:
            place = QgsGeometry.fromPointXY(transform.transform(point))
        except QgsCsException:
            self._messages.note(say("This has no place on the map."))
            return
        self.highlight.clear()
        self.highlight.add(layer, [place])
        zoom_to(self.canvas, layer, place.boundingBox())
        then(self.canvas.mapSettings().layerToMapCoordinates(layer, place.asPoint()))

    def inspect_at(self, point: QgsPointXY) -> None:
        if self._results.current:
            self.highlight.clear()
            choose(self.canvas, point, things_at(self.canvas, self._results.current, point), self.inspect)

    def inspect(self, thing: Thing) -> None:
        result = self._results.current
        if not result:
            return
        self.highlight.clear()
        feeder, name, stored = thing.text("feeder"), thing.layer_name, result.stored
        # A transformer's fuse link is the subject only in the views of protection, which draw the devices.
        is_protective = thing.text("zone") == thing.text("cod_id") != "" and (
            name == "devices" or (name == "transformers" and ("devices", result.view) in stored.styles)
        )
        number = thing.get("number" if name == "buses" else "node")
        bus, lines = None, []
        try:
            if stored.is_studied and isinstance(number, int):
                bus, lines = stored.pac_of(feeder, number), stored.lines_to(feeder, number)
            if is_protective:
                lines = stored.lines_in_zone(feeder, thing.text("zone"))
        except Failure as failure:
            self._messages.failure(failure)
            return
        self.highlight.add(result.layer("lines"), result.geometries("lines", lines))
        self.highlight.add(thing.layer, [thing.feature.geometry()])
        device = thing.text("zone") if is_protective else None
        consumer = thing.text("cod_id") if name == "consumers" and stored.is_studied else None
        bus = thing.text("pac") if consumer is not None else bus
        subject = Subject(stored.path, feeder, bus, device, consumer, thing.title, thing.figures())
        self.inspected.emit(replace(subject, source=self._results.source()))
