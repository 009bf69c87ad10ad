"""What a click on the map or on a problem does: highlight, chart, or throw a switch."""

from __future__ import annotations

from qgis.core import QgsFeature, QgsGeometry, QgsPointXY, QgsRectangle
from qgis.gui import QgsMapCanvas
from qgis.PyQt.QtCore import QObject
from qgis.PyQt.QtGui import QColor

from .dock import Dock, Subject
from .errors import Failure
from .language import say
from .map_tools import Highlight, map_tip, nearest, zoom_to
from .results import Problem
from .results.group import ResultGroup


class Explorer(QObject):
    def __init__(self, canvas: QgsMapCanvas, dock: Dock) -> None:
        super().__init__(dock)
        self._canvas, self._dock = canvas, dock
        # Neither can be taken for a class of the views that it is drawn over.
        self.highlight = Highlight(canvas, QColor(130, 255, 0, 130))
        self.thrown = Highlight(canvas, QColor(255, 0, 200))
        dock.results.current_changed.connect(self.clear)
        dock.results.problem_chosen.connect(self.show_problem)

    def clear(self) -> None:
        self.highlight.clear()
        self.thrown.clear()

    def show_problem(self, problem: Problem) -> None:
        result = self._dock.results.current
        if not result:
            return
        self.highlight.clear()
        if problem.x is None or problem.y is None:
            self._dock.messages.note(say("This problem has no place on the map."))
            return
        layer, point = result.any_layer(), QgsGeometry.fromPointXY(QgsPointXY(problem.x, problem.y))
        try:
            shapes = self._shapes(result, problem, point)
        except Failure as failure:
            self._dock.messages.failure(failure)
            shapes = []
        self.highlight.add(layer, shapes)
        self.highlight.add(layer, [point])
        zoom_to(self._canvas, layer, (shapes[0] if shapes else point).boundingBox())

    @staticmethod
    def _shapes(result: ResultGroup, problem: Problem, point: QgsGeometry) -> list[QgsGeometry]:
        """The problem's line or outline. It must pass near the point, as two BDGD tables may share a code."""
        fids = result.stored.elements(
            problem.layer, feeder=problem.feeder, cod_id=problem.cod_id, pac=problem.pac
        )
        shapes = result.geometries(problem.layer or "", fids)
        return [shape for shape in shapes if 0 <= shape.distance(point) < shape.length() / 2]

    def inspect(self, area: QgsRectangle) -> None:
        result = self._dock.results.current
        if not result:
            return
        self.highlight.clear()
        try:
            subject = self._pick_device(result, area) or self._pick_bus(result, area)
        except Failure as failure:
            self._dock.messages.failure(failure)
            return
        self._dock.chart.show_subject(subject)
        if subject:
            self._dock.bring_up(self._dock.chart)

    def show_switches(self) -> None:
        self.highlight.clear()
        self._dock.results.show_view("switches")

    def throw_switch(self, area: QgsRectangle) -> None:
        result, study = self._dock.results.current, self._dock.study
        switch = result and self._nearest(result, "devices", area)
        if not result or not switch:
            self._dock.messages.note(say("There is no switch here."))
            return

        def throw() -> None:
            study.feeders.tick({*study.feeders.ticked(), switch["feeder"]})
            closed = study.toggle_switch(switch["cod_id"], bool(switch["closed"]))
            self._mark_thrown(result)
            self._dock.messages.note(
                say("Switch {name} will be closed. Click Run.", name=switch["cod_id"])
                if closed
                else say("Switch {name} will be opened. Click Run.", name=switch["cod_id"])
            )
            self._dock.bring_up(self._dock.study_page)

        if study.source == result.stored.recipe.source:
            throw()
        else:
            study.adopt(result.stored.recipe, throw)

    def _mark_thrown(self, result: ResultGroup) -> None:
        self.thrown.clear()
        values = self._dock.study.form.values
        names = [*values.get("switches.open", ()), *values.get("switches.close", ())]
        fids = [fid for name in names for fid in result.stored.elements("devices", cod_id=name)]
        self.thrown.add(result.layer("devices"), result.geometries("devices", fids))

    def _pick_device(self, result: ResultGroup, area: QgsRectangle) -> Subject | None:
        """A protective device, if one is drawn here: one that the view hides must not steal the click."""
        for name in ("devices", "transformers"):
            if name in result.drawn_layers() and result.stored.has(name, "zone"):
                device = self._nearest(result, name, area, drawn_only=True)
                if device and device["zone"] == device["cod_id"]:
                    zone = result.stored.lines_in_zone(device["feeder"], device["zone"])
                    self._mark(result, zone, name, device)
                    return Subject(
                        result.stored.path,
                        device["feeder"],
                        device=device["zone"],
                        figures=map_tip(result.layer(name), device),
                    )
        return None

    def _pick_bus(self, result: ResultGroup, area: QgsRectangle) -> Subject | None:
        """The nearest bus, or on a long span the bus at its far end."""
        bus = self._nearest(result, "buses", area)
        line = None if bus else self._nearest(result, "lines", area)
        buses = result.layer("buses")
        if line and line["energized"] and buses:
            query = "SELECT fid FROM buses WHERE feeder = ? AND number = ?"
            ends = result.stored.rows(query, (line["feeder"], line["node"] or 0))
            bus = buses.getFeature(ends[0]["fid"])
        if not bus:
            return None
        path = result.stored.lines_to(bus["feeder"], bus["number"]) if bus["energized"] else []
        self._mark(result, path, "buses", bus)
        return Subject(
            result.stored.path, bus["feeder"], bus=bus["pac"], figures=map_tip(result.layer("buses"), bus)
        )

    def _mark(self, result: ResultGroup, lines: list[int], name: str, feature: QgsFeature) -> None:
        self.highlight.add(result.layer("lines"), result.geometries("lines", lines))
        self.highlight.add(result.layer(name), [feature.geometry()])

    def _nearest(
        self, result: ResultGroup, name: str, area: QgsRectangle, *, drawn_only: bool = False
    ) -> QgsFeature | None:
        layer = result.layer(name)
        return nearest(self._canvas, layer, area, drawn_only=drawn_only) if layer else None
