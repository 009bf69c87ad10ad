"""Throw switches on the map, and see before and after side by side. The Study tab never learns of them."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from qgis.core import QgsPointXY
from qgis.PyQt.QtWidgets import QTreeWidgetItem, QVBoxLayout, QWidget

from ... import preferences
from ...engine.client import Request
from ...language import say
from ...picking import Thing, choose, things_at
from ...results.answers import after_path
from ...results.names import case_name, new_result_path
from ...results.search import Hit
from ...results.stored import CLOSE, OPEN, StoredResult
from ...widgets import DATA, add_row, button, icon, label, on_row, row, table
from ..finder import Finder
from .comparison import ComparisonAnswer
from .page import Desk, Page


@dataclass(frozen=True)
class Throw:
    cod_id: str
    feeder: str
    fid: int
    closes: bool


class WhatIfPage(Page):
    def __init__(self, desk: Desk) -> None:
        super().__init__(
            desk,
            say("What if I open this switch and close that one?"),
            say("Before and after, and who is left without supply"),
        )
        self.throws: list[Throw] = []
        self._base: Path | None = None
        self._editor, self._answer = QWidget(), QWidget()

        self.finder = Finder(desk.results.stored, desk.messages, say("Or type a switch's code"), ("devices",))
        self.finder.chosen.connect(self._found)
        self.plan = table(say("Action"), say("Switch", context="device"), say("Feeder"))
        on_row(self.plan, self._show_switch)
        self.compare_button = button(say("Compare"), self._compare)
        self.compare_button.setIcon(icon("run"))
        self.clear_button = button(say("Reset"), self._clear)
        editor = QVBoxLayout(self._editor)
        editor.addWidget(
            label(say("Click each switch to open or close it. A second click undoes the first."))
        )
        editor.addWidget(self.finder)
        editor.addWidget(self.plan)
        editor.addLayout(row(self.compare_button, self.clear_button, stretch=self.compare_button))

        self.answer = ComparisonAnswer()
        self.edit_button = button(
            say("Change the switching"), lambda: desk.results.back_to_studied(self._show_switches)
        )
        self.after_button = button(say("Open the new case"), self._open_after)
        self.report_button = button(say("Report…"), desk.results.write_report)
        answer = QVBoxLayout(self._answer)
        answer.addWidget(self.answer, 1)
        answer.addLayout(row(self.edit_button, self.after_button, self.report_button))
        for part in (self._editor, self._answer):
            part.layout().setContentsMargins(0, 0, 0, 0)
            self.body.addWidget(part)

    def enter(self) -> None:
        self._clear()
        self._show_switches()

    def _show_switches(self) -> None:
        self.desk.results.show_view("switches")

    def refresh(self) -> None:
        stored = self.desk.results.stored()
        is_studied, is_answer = bool(stored and stored.is_studied), bool(stored and stored.is_comparison)
        self._editor.setVisible(not is_answer)
        self._editor.setEnabled(is_studied)
        self._answer.setVisible(is_answer)
        self.clicks_wanted.emit(is_studied)
        if stored and is_answer:
            self._show_answer(stored)
        elif stored and is_studied:
            self.throws = self.throws if stored.path == self._base else []
            self._base = stored.path
            self._show_plan()

    def pick(self, point: QgsPointXY) -> None:
        result, canvas = self.desk.results.current, self.desk.explorer.canvas
        switches = things_at(canvas, result, point, ["devices"]) if result else []
        choose(canvas, point, switches, self._throw)
        if not switches:
            self.desk.messages.note(say("There is no switch here."))

    def _found(self, hit: Hit) -> None:
        switch = self.desk.explorer.thing(hit.layer, hit.fid)
        if switch and not self.desk.explorer.is_in_sight(switch):  # the user's extent stays if it can
            self.desk.explorer.go_to(switch)
        self.desk.explorer.highlight.clear()
        self.finder.clear()
        if switch:
            self._throw(switch)

    def _throw(self, switch: Thing) -> None:
        throw = Throw(
            switch.text("cod_id"), switch.text("feeder"), switch.feature.id(), not switch.get("closed")
        )
        others = [each for each in self.throws if each.cod_id != throw.cod_id]
        self.throws = others if len(others) < len(self.throws) else [*others, throw]
        self._show_plan()

    def _clear(self) -> None:
        self.throws = []
        self._show_plan()

    def _show_plan(self) -> None:
        self.plan.clear()
        for throw in self.throws:
            action = say("Close", context="verb") if throw.closes else say("Open", context="verb")
            add_row(self.plan, (action, throw.cod_id, throw.feeder), throw.fid)
        self.compare_button.setEnabled(bool(self.throws))
        result, marks = self.desk.results.current, self.desk.explorer.thrown
        marks.clear()
        if result:
            marks.add(
                result.layer("devices"), result.geometries("devices", [each.fid for each in self.throws])
            )

    def _show_switch(self, item: QTreeWidgetItem) -> None:
        self.desk.explorer.go_to(self.desk.explorer.thing("devices", item.data(0, DATA)))

    def _compare(self) -> None:
        recipe, feeders = self.desk.results.recipe(), sorted({throw.feeder for throw in self.throws})
        if not recipe:
            return
        switches = _switches(recipe.settings, self.throws)
        folder, name = preferences.results_folder(), case_name(switches)
        outputs = {
            "after": new_result_path(folder, recipe.source, feeders, name),
            "output": new_result_path(folder, recipe.source, feeders, say("before-after_{name}", name=name)),
        }
        arguments = {
            "source": recipe.source,
            "feeders": feeders,
            "studies": ["flow", *(["faults"] if "faults" in recipe.studies else [])],
            "overrides": recipe.settings,
            "edits_from": recipe.edits_from,
            "switches": switches,
            "shown": self._base,
        }
        request = Request("what_if", arguments, outputs)
        self.desk.jobs.call(say("Comparing"), request, self._compared)

    def _compared(self, answer: dict[str, Any]) -> None:
        self.desk.results.open(answer["output"])
        if answer["warning"]:
            self.desk.messages.warning(answer["warning"])

    def _show_answer(self, stored: StoredResult) -> None:
        self.answer.fill(stored)
        self.after_button.setEnabled(after_path(stored).is_file())

    def _open_after(self) -> None:
        stored = self.desk.results.stored()
        if stored:
            self.desk.results.switch_to(after_path(stored))


def _switches(settings: dict[str, Any], throws: list[Throw]) -> dict[str, list[str]]:
    """On top of those that the result itself has thrown."""
    lists = {key: list(settings.get(key, ())) for key in (OPEN, CLOSE)}
    for throw in throws:
        undone, done = (OPEN, CLOSE) if throw.closes else (CLOSE, OPEN)
        if throw.cod_id in lists[undone]:
            lists[undone].remove(throw.cod_id)
        else:
            lists[done].append(throw.cod_id)
    return lists
