"""Draw works on the map, and see at once what they cost and what they put right."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from qgis.core import QgsApplication, QgsGeometry, QgsPointXY, QgsProject
from qgis.gui import QgisInterface
from qgis.PyQt import sip
from qgis.PyQt.QtCore import Qt, QTimer, pyqtSignal, pyqtSlot
from qgis.PyQt.QtGui import QColor
from qgis.PyQt.QtWidgets import (
    QInputDialog,
    QMenu,
    QSpinBox,
    QToolButton,
    QTreeWidgetItem,
    QVBoxLayout,
    QWidget,
)

from .. import preferences
from ..engine.client import Request
from ..engine.staging import free_name
from ..errors import Failure
from ..jobs import Jobs
from ..language import say
from ..map_tools import Highlight, zoom_to
from ..results.names import safe_name
from ..scenario import words
from ..scenario.layer import YEARS, Drawn, Scenario, scenarios_in
from ..scenario.pen import Pen
from ..scenario.snapping import Network, Spot
from ..scenario.tools import Tool, edits_of
from ..widgets import (
    DATA,
    add_row,
    ask_file,
    button,
    combo,
    fit_columns,
    fit_rows,
    icon,
    label,
    on_row,
    row,
    scrolled,
    table,
    tool_button,
)
from .questions import Desk
from .questions.field import print_work
from .scenario_form import ScenarioForm

GROWTH = "growth.years"
_MOST_WARNINGS = 3
_RINGS = {"put_right": "#00aa3c", "still_poor": "#f09000", "made_poor": "#e60000", "cut_off": "#e60000"}


class ScenarioTab(QWidget):
    comparison_wanted = pyqtSignal()

    def __init__(self, iface: QgisInterface, desk: Desk) -> None:
        super().__init__()
        self._iface, self._desk, self._canvas = iface, desk, iface.mapCanvas()
        self._layer_id = ""
        self._runs: dict[Path, object] = {}  # what each result was run from
        self._watched: set[str] = set()
        self.answer: dict[str, Any] | None = None
        self._asking = Jobs(self, quiet=True)
        self._asking.failed.connect(self._refused)
        self._marks = {
            name: Highlight(self._canvas, QColor(color), size=12) for name, color in _RINGS.items()
        }
        self.form, self.pen = ScenarioForm(), Pen(self._canvas, self._network)
        self.form.tool_chosen.connect(self._take_tool)
        self.pen.hinted.connect(self.form.hint.setText)
        self.pen.drawn.connect(lambda spots: self._guarded(partial(self._draw, spots)))
        self.pen.deactivated.connect(lambda: self.form.show_tool(""))
        self._lay_out()

        # Deferred, so that a drawing of several edits is asked about once.
        self._soon = QTimer(self)
        self._soon.setSingleShot(True)
        self._soon.timeout.connect(self.refresh)
        project = QgsProject.instance()
        for signal in (project.layersRemoved, project.readProject, desk.results.current_changed):
            signal.connect(self._changed)
        desk.results.current_changed.connect(self._take_years)
        project.projectSaved.connect(self._save_all)

    def _lay_out(self) -> None:
        self.names = combo()
        self.names.setToolTip(say("Scenario"))
        self.names.activated.connect(lambda: self._select(self.names.currentData()))
        menu, self.more = QMenu(self), QToolButton()
        self.new_action = menu.addAction(say("New scenario…"), lambda: self._guarded(self._ask_new))
        menu.addAction(say("Rename…"), self._rename)
        menu.addAction(say("Open a saved scenario…"), lambda: self._guarded(self._open))
        self.more.setIcon(QgsApplication.getThemeIcon("symbologyAdd.svg"))
        self.more.setToolTip(say("New, rename or open"))
        self.more.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
        self.more.setMenu(menu)
        self.years = QSpinBox()
        self.years.setRange(0, 30)
        self.years.setPrefix(say("Year") + " ")
        self.years.setToolTip(say("The load is that of this many years after the BDGD's"))
        self.years.valueChanged.connect(self._set_years)
        self.undo_button = tool_button(
            "mActionUndo.svg", say("Undo"), lambda: self._on_layer(lambda each: each.layer.undoStack().undo())
        )
        self.delete_button = tool_button(
            "mActionDeleteSelected.svg", say("Delete the chosen edit"), self._delete
        )
        self.save_button = tool_button(
            "mActionSaveEdits.svg", say("Save the scenario"), lambda: self._on_layer(Scenario.save)
        )

        self.edits = table("#", say("Edit", context="noun"), say("Cost"))
        self.edits.setHeaderHidden(True)
        self.edits.setMinimumHeight(40)
        on_row(self.edits, self._go_to)
        self.verdict, self.remarks = label(is_bold=True), label()
        self.figures = table("", say("Before"), say("After"))
        self.run_button = button(say("Run the studies"), lambda: self._on_layer(self._run))
        self.run_button.setIcon(icon("run"))
        self.run_button.setToolTip(say("A new result, with all the maps of this scenario"))
        self.print_button = button(say("Print…"), lambda: self._on_layer(self._print))
        self.compare_button = button(say("Compare…"), self.comparison_wanted.emit)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(6, 6, 6, 4)
        layout.setSpacing(4)
        buttons = (self.more, self.years, self.undo_button, self.delete_button, self.save_button)
        layout.addLayout(row(self.names, *buttons))
        layout.addWidget(self.form)
        layout.addWidget(self.edits, 1)
        layout.addWidget(scrolled(self.verdict, self.remarks), 1)
        layout.addWidget(self.figures)
        layout.addLayout(row(self.run_button, self.compare_button, self.print_button))

    @property
    def current(self) -> Scenario | None:
        """Looked up at each use, since the user may remove its layer at any time."""
        known, root = scenarios_in(QgsProject.instance()), QgsProject.instance().layerTreeRoot()
        known.sort(
            key=lambda each: (
                each.layer.id() != self._layer_id,
                not root.findLayer(each.layer.id()).isVisible(),
            )
        )
        return next(iter(known), None)

    def showEvent(self, _event: object) -> None:
        self._changed()

    def hideEvent(self, _event: object) -> None:
        self.clear_marks()
        if not sip.isdeleted(self.pen) and self._canvas.mapTool() is self.pen:
            self.pen.give_back()

    def open_works(self, name: str, works: Sequence[str], years: int) -> None:
        """Of the result that is shown, as a new scenario."""
        self._desk.explorer.clear()
        self._guarded(partial(self._new, name, works, years))

    @pyqtSlot()
    def _changed(self) -> None:
        self._soon.start()

    def refresh(self) -> None:
        scenario, network = self.current, self._network()
        self._list_scenarios(scenario)
        self._asking.drop()
        self.clear_marks()
        self.answer, features = None, scenario.features() if scenario else []
        rows = scenario.rows() if scenario else []
        self.edits.clear()
        for number, (feature, cells) in enumerate(zip(features, rows), start=1):
            add_row(
                self.edits,
                (str(number), words.described(cells, {}, self.form.conductor_names), ""),
                feature.id(),
            )
        fit_columns(self.edits, wide=1)
        for widget in (self.run_button, self.print_button, self.delete_button):
            widget.setEnabled(bool(rows and network))
        self.undo_button.setEnabled(bool(scenario and scenario.layer.undoStack().canUndo()))
        self.save_button.setEnabled(bool(scenario and scenario.layer.isModified()))
        self.figures.setEnabled(False)
        self._tell(
            say("Calculating…") if network else say("First run a study in the Study tab, or open a result.")
        )
        self.figures.setVisible(bool(network and self.figures.topLevelItemCount()))
        if network and self.isVisible():
            self._guarded(partial(self._ask, scenario, rows, network), self._refused)

    def _list_scenarios(self, scenario: Scenario | None) -> None:
        self.names.clear()
        for each in scenarios_in(QgsProject.instance()):
            layer = each.layer
            self.names.addItem(layer.name(), layer.id())
            if layer.id() not in self._watched:
                for signal in (
                    layer.undoStack().indexChanged,
                    layer.afterCommitChanges,
                    layer.afterRollBack,
                    layer.nameChanged,
                ):
                    signal.connect(self._changed)
                layer.geometryChanged.connect(self._moved)
        self._watched = {self.names.itemData(at) for at in range(self.names.count())}
        if not scenario:
            self.names.addItem(say("No scenario yet"), "")
            return
        self._layer_id = scenario.layer.id()
        self.names.setCurrentIndex(self.names.findData(self._layer_id))
        self.years.blockSignals(True)
        self.years.setValue(scenario.years)
        self.years.blockSignals(False)
        if self.isVisible():
            scenario.show_alone()

    def _moved(self, fid: int) -> None:
        Scenario(self.sender()).let_go(fid)

    def _ask(self, scenario: Scenario | None, rows: list[dict[str, Any]], network: Network) -> None:
        """The peak hour comes at once, and the year follows."""
        recipe = network.stored.recipe_to_repeat(preferences.remembered(preferences.LAST_BDGD))
        crs = (scenario.layer if scenario else network.layer).crs()
        arguments = {
            "result": network.stored.path,
            "source": recipe.source,
            "overrides": recipe.settings,
            "rows": rows,
            "crs": crs.authid() or crs.toWkt() or None,
            "near": network.feeder_in_sight(),
            "years": self.years.value(),
        }

        def first(answer: dict[str, Any]) -> None:
            self._show(answer, rows)
            year = Request("scenario", {**arguments, "whole_year": True})
            self._asking.call("", year, lambda answer: self._show(answer, rows))

        self._asking.call("", Request("scenario", arguments), first)

    def _show(self, answer: dict[str, Any], rows: list[dict[str, Any]]) -> None:
        self.answer, network = answer, self._network()
        self.form.offer(answer["offer"])
        for at, (cells, priced) in enumerate(zip(rows, answer["edits"])):
            item = self.edits.topLevelItem(at)
            item.setText(1, words.described(cells, priced, self.form.conductor_names))
            item.setText(2, words.money(priced["cost"]))
            item.setTextAlignment(2, Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        warnings = [
            *filter(None, [self._desk.results.unsaved_source()]),
            *answer["warnings"][:_MOST_WARNINGS],
        ]
        verdict = (
            words.verdict(answer)
            if rows
            else say("Choose what to draw, and click the map. The BDGD is never changed.")
        )
        if network and network.stored.is_edited:
            warnings.append(say("The map is of an edited case, but before is the BDGD with no edits."))
        rings = say("Rings on the map: orange is poor voltage, green is put right, and red is made worse.")
        self._tell(verdict, "\n".join([*warnings, *[rings] * any(answer["consumers"].values())]))
        feeders, hours = ", ".join(answer["feeders"]), "; ".join(answer["hours"])
        title = say("{feeders}: {hours} (year to come…)", feeders=feeders, hours=hours)
        self.figures.headerItem().setText(
            0, title if hours else say("{feeders}: the whole year", feeders=feeders)
        )
        self.figures.clear()
        for figure in words.figures(answer):
            add_row(self.figures, figure if rows else figure[:2])
        fit_columns(self.figures)
        fit_rows(self.figures)
        self.figures.setEnabled(not hours)
        self.figures.show()
        self.clear_marks()
        for name, marks in self._marks.items():
            places = [place for place in answer["consumers"][name] if None not in place]
            if network and not hours:
                marks.add(network.layer, [QgsGeometry.fromPointXY(QgsPointXY(*place)) for place in places])

    def _refused(self, failure: Failure) -> None:
        self.answer = None
        self.figures.hide()
        self._tell(say("This scenario cannot be calculated as it is."), failure.sentence)
        if failure.details:
            self._desk.messages.failure(failure)

    def _tell(self, verdict: str, remarks: str = "") -> None:
        self.verdict.setText(verdict)
        self.remarks.setText(remarks)
        self.remarks.setVisible(bool(remarks))

    def clear_marks(self) -> None:
        for marks in self._marks.values():
            marks.clear()

    def _network(self) -> Network | None:
        result = self._desk.results.current
        is_usable = result and result.stored.is_studied and result.any_layer()
        return Network(self._canvas, result, self.current) if result and is_usable else None

    def _take_tool(self, tool: Tool | None) -> None:
        def take() -> None:
            if tool and self._network():
                self.pen.use(tool)
            elif self._canvas.mapTool() is self.pen:
                self.pen.give_back()
            else:
                self.form.show_tool("")

        self._desk.results.back_to_studied(take)

    def _draw(self, spots: list[Spot]) -> None:
        network, tool = self._network(), self.form.tool
        if network and tool:
            edits = tool.make(spots, self.form.choice(), network)
            self._add(self.current or self._new(self._free_title()), tool.title, edits)
            self.form.load.clear()

    def _add(self, scenario: Scenario | None, title: str, edits: list[Drawn]) -> None:
        network = self._network()
        if scenario and network and edits:
            scenario.add(title, edits, network.layer.crs())
            self._iface.setActiveLayer(scenario.layer)  # so that Ctrl+Z undoes it

    def _free_title(self) -> str:
        taken = {each.layer.name() for each in scenarios_in(QgsProject.instance())}
        titles = (say("Scenario {number}", number=number) for number in range(1, len(taken) + 2))
        return next(title for title in titles if title not in taken)

    def _ask_name(self, title: str, name: str) -> str:
        typed, is_accepted = QInputDialog.getText(self, title, say("The scenario's name"), text=name)
        return typed.strip() if is_accepted else ""

    def _ask_new(self) -> None:
        if name := self._ask_name(say("New scenario"), self._free_title()):
            self._new(name)

    def _new(self, name: str, works: Sequence[str] = (), years: int | None = None) -> Scenario | None:
        """A scenario is all that differs from the BDGD, so it starts with the edits of the result shown."""
        network = self._network()
        if not network:
            raise Failure(say("First run a study in the Study tab, or open a result."))
        path = free_name(preferences.results_folder() / f"{safe_name(name, 60) or 'bdgdflow'}.gpkg")
        scenario = Scenario.create(path, name, network.layer.crs())
        scenario.layer.setCustomProperty(YEARS, self.years.value() if years is None else years)
        self._select(scenario.layer.id())
        self._add(scenario, name, edits_of(network.stored, works, network))
        scenario.save()
        return scenario

    def _open(self) -> None:
        if path := ask_file(self, say("Open a saved scenario"), "GeoPackage (*.gpkg)"):
            known = [each for each in scenarios_in(QgsProject.instance()) if each.path == path]
            self._select((known[0] if known else Scenario.open(path, path.stem.replace("_", " "))).layer.id())

    def _rename(self) -> None:
        scenario = self.current
        if scenario and (name := self._ask_name(say("Rename"), scenario.layer.name())):
            scenario.layer.setName(name)

    def _select(self, layer_id: str) -> None:
        self._layer_id = layer_id
        self._list_scenarios(self.current)
        self._changed()

    def _take_years(self) -> None:
        stored = self._desk.results.stored()
        if stored and stored.is_studied and not self.current:
            self.years.setValue(round(stored.recipe.settings.get(GROWTH, 0)))

    def _set_years(self, years: int) -> None:
        self._on_layer(lambda each: each.layer.setCustomProperty(YEARS, years))
        if self.current:
            QgsProject.instance().setDirty()  # or QGIS would close without asking, and lose it

    def _delete(self) -> None:
        chosen = self.edits.currentItem() or self.edits.topLevelItem(self.edits.topLevelItemCount() - 1)
        self._on_layer(lambda each: each.delete([chosen.data(0, DATA)]))

    def _go_to(self, item: QTreeWidgetItem) -> None:
        if scenario := self.current:
            shape = scenario.layer.getFeature(item.data(0, DATA)).geometry()
            if not shape.isEmpty():
                if (
                    not self._canvas.mapSettings()
                    .mapToLayerCoordinates(scenario.layer, self._canvas.extent())
                    .contains(shape.boundingBox())
                ):
                    zoom_to(self._canvas, scenario.layer, shape.boundingBox())
                self._canvas.flashGeometries(
                    [shape if shape.length() else QgsGeometry(shape.vertexAt(0))], scenario.layer.crs()
                )

    def _print(self, scenario: Scenario) -> None:
        """The sheet is drawn from the scenario's own result."""
        stored, on_paper = self._desk.results.stored(), partial(print_work, self._desk, self, None)
        if stored and self._runs.get(stored.path) == (scenario.rows(), scenario.years):
            on_paper()
        else:
            self._run(scenario, on_paper)

    def _run(self, scenario: Scenario, then: Callable[[], None] = lambda: None) -> None:
        def written(path: Path) -> None:
            self._runs[path] = asked
            self._desk.results.open(path, then)

        scenario.save()
        asked = scenario.rows(), scenario.years
        if recipe := self._desk.results.recipe():
            # A plan takes minutes, and its works would hide the scenario's.
            studies = [each for each in recipe.studies if each != "works"] or ["flow"]
            settings = {key: value for key, value in recipe.settings.items() if key != GROWTH}
            settings.update({GROWTH: scenario.years} if scenario.years else {})
            edited = [row["feeder"] for row in asked[0] if row.get("feeder")]  # the result may lack some
            recipe = replace(recipe, feeders=list(dict.fromkeys([*recipe.feeders, *edited])))
            recipe = replace(
                recipe, studies=studies, settings=settings, scenario=(scenario.layer.name(), scenario.path)
            )
            self._desk.study.start(recipe, written)

    @pyqtSlot()
    def _save_all(self) -> None:
        for each in scenarios_in(QgsProject.instance()):
            self._guarded(each.save)

    def _on_layer(self, act: Callable[[Scenario], object]) -> None:
        if scenario := self.current:
            self._guarded(partial(act, scenario))
            scenario.layer.triggerRepaint()
        self._changed()

    def _guarded(
        self, act: Callable[[], object], on_failure: Callable[[Failure], None] | None = None
    ) -> None:
        try:
            act()
        except Failure as failure:
            on_failure(failure) if on_failure else self._desk.messages.note(failure.sentence)
