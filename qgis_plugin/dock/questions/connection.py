"""Whether a solar plant or a load fits at a place."""

from __future__ import annotations

import json
import re
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsGeometry,
    QgsPointXY,
    QgsProject,
)
from qgis.PyQt.QtWidgets import QLineEdit, QVBoxLayout, QWidget

from ... import preferences
from ...engine.client import Request
from ...explorer import SIRGAS_2000
from ...language import say
from ...picking import things_at
from ...results.answers import connection_answer
from ...results.names import new_result_path
from ...results.search import Hit
from ...widgets import button, combo, icon, label, row, scrolled
from ..finder import Finder
from .page import Desk, Page


class ConnectionPage(Page):
    def __init__(self, desk: Desk) -> None:
        super().__init__(
            desk,
            say("Can this plant or load connect here?"),
            say("The verdict, what limits it, and its report"),
        )
        self._place: dict[str, Any] = {}
        self._base: Path | None = None
        self._point = QgsGeometry()  # in the result's CRS
        self._form, self._answer = QWidget(), QWidget()

        self.where = label()
        self.finder = Finder(desk.results.stored, desk.messages, say("Or type a code or coordinates"))
        self.finder.chosen.connect(self._found)
        self.power = QLineEdit()
        self.power.setPlaceholderText(say("Power, in kW or kVA"))
        self.level = combo()
        for title, level in ((say("Level by the power"), None), (say("On LV"), "LV"), (say("On MV"), "MV")):
            self.level.addItem(title, level)
        self.solar_button = button(say("Solar plant (kW)"), lambda: self._ask(is_solar=True))
        self.load_button = button(say("Load (kVA)"), lambda: self._ask(is_solar=False))
        for each in (self.solar_button, self.load_button):
            each.setIcon(icon("run"))
        form = QVBoxLayout(self._form)
        form.addWidget(self.where)
        form.addWidget(self.finder)
        form.addLayout(row(self.power, self.level))
        form.addLayout(row(self.solar_button, self.load_button))
        form.addStretch()

        self.verdict, self.options = label(is_bold=True), label()
        self.again_button = button(say("Another request"), lambda: desk.results.back_to_studied(self.enter))
        self.report_button = button(say("Report…"), desk.results.write_report)
        self.report_button.setIcon(icon("report"))
        answer = QVBoxLayout(self._answer)
        answer.addWidget(scrolled(self.verdict, self.options))
        answer.addLayout(row(self.again_button, self.report_button))
        for part in (self._form, self._answer):
            part.layout().setContentsMargins(0, 0, 0, 0)
            self.body.addWidget(part)

    def enter(self) -> None:
        self.desk.results.show_view("loading")

    def refresh(self) -> None:
        stored = self.desk.results.stored()
        is_studied = bool(stored and stored.is_studied)
        is_answer = bool(stored and "requests" in stored.map_layers)
        self._form.setVisible(not is_answer)
        self._form.setEnabled(is_studied)
        self._answer.setVisible(is_answer)
        self.clicks_wanted.emit(is_studied)
        if stored and is_answer:
            answer = connection_answer(stored)
            self.verdict.setText(answer.verdict)
            self.options.setText(answer.remarks)
        elif stored and stored.path == self._base and self._place:  # the next request is often a smaller one
            self._mark()
        else:
            self._base, self._place = stored.path if stored else None, {}
            self.where.setText(say("Click the point of connection on the map."))

    def pick(self, point: QgsPointXY, name: str = "") -> None:
        result, canvas = self.desk.results.current, self.desk.explorer.canvas
        layer = result.any_layer() if result else None
        if not result or not layer:
            return
        crs = canvas.mapSettings().destinationCrs(), QgsCoordinateReferenceSystem(SIRGAS_2000)
        degrees = QgsCoordinateTransform(*crs, QgsProject.instance()).transform(point)
        place = {"at": (degrees.y(), degrees.x())}
        things = things_at(canvas, result, point)
        feeders = {thing.text("feeder") for thing in things}
        where = say("{latitude:.6f}; {longitude:.6f}", latitude=degrees.y(), longitude=degrees.x())
        name = name or (things[0].title if things else "")
        self._point = QgsGeometry.fromPointXY(canvas.mapSettings().mapToLayerCoordinates(layer, point))
        feeder = feeders.pop() if len(feeders) == 1 else None
        self._take({**place, "feeder": feeder}, f"{where} ({name})" if name else where)

    def _mark(self) -> None:
        result = self.desk.results.current
        self.desk.explorer.clear()
        if result:
            self.desk.explorer.thrown.add(result.any_layer(), [self._point])

    def _found(self, hit: Hit) -> None:
        thing = self.desk.explorer.locate(hit, self.pick)
        if thing and hit.layer in ("consumers", "buses"):
            key = "consumer" if hit.layer == "consumers" else "pac"
            self._point = thing.feature.geometry()
            self._take({key: hit.code, "feeder": hit.feeder}, hit.title)
        elif thing and thing.feature.hasGeometry():
            settings = self.desk.explorer.canvas.mapSettings()
            self.pick(
                settings.layerToMapCoordinates(thing.layer, thing.feature.geometry().asPoint()), hit.title
            )

    def _take(self, place: dict[str, Any], name: str) -> None:
        self._place = place
        self._mark()
        self.level.setEnabled("at" in place)  # a consumer or a bus has its own
        self.where.setText(say("Point of connection: {name}", name=name))
        self.power.setFocus()

    def _ask(self, *, is_solar: bool) -> None:
        stored, typed = self.desk.results.stored(), self.power.text().strip()
        if not stored or not self._place:
            self.desk.messages.note(say("Click the point of connection on the map."))
            return
        # Three digits after a mark could be thousands or decimals.
        found = re.fullmatch(r"(\d+(?:[.,]\d{1,2})?)\s*(kWp?|kVA)?", typed, re.IGNORECASE)
        if not found:
            self.desk.messages.note(say("Type the power, with no thousands separator: 75, 7.5 or 1500."))
            return
        recipe, typed = self.desk.results.recipe(), found[1]
        if not recipe:
            return
        power, is_kva = float(typed.replace(",", ".")), (found[2] or "kVA").lower() == "kva"
        power_factor = json.loads(stored.settings["load.power_factor"]) if is_kva else 1
        arguments = {"source": recipe.source, "overrides": recipe.settings, **self._place}
        arguments["edits_from"] = recipe.edits_from
        arguments.update({"solar_kw": power} if is_solar else {"load_kw": power * power_factor})
        if "at" in self._place:
            arguments["level"] = self.level.currentData()
        kind = say("solar-{power}kW", power=typed) if is_solar else say("load-{power}kVA", power=typed)
        kind = kind if is_kva else kind.replace("kVA", "kW")
        feeders = [self._place["feeder"]] if self._place["feeder"] else recipe.feeders
        output = new_result_path(preferences.results_folder(), recipe.source, feeders, kind)
        request = Request("connect", arguments, {"output": output})
        title = say("Studying the connection")
        self.desk.jobs.call(title, request, lambda answer: self.desk.results.open(answer["output"]))
