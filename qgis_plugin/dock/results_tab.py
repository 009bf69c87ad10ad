"""The results on the map: which one, in which view, and its problems."""

from __future__ import annotations

from pathlib import Path

from qgis.core import QgsApplication, QgsProject
from qgis.gui import QgisInterface
from qgis.PyQt.QtCore import Qt, QTimer, QUrl, pyqtSignal, pyqtSlot
from qgis.PyQt.QtGui import QDesktopServices
from qgis.PyQt.QtWidgets import QGridLayout, QHeaderView, QLabel, QTreeWidgetItem, QVBoxLayout, QWidget

from ..engine.child import Watcher
from ..engine.client import Request
from ..jobs import Jobs
from ..language import number, say
from ..map_tools import zoom_to
from ..messages import Messages
from ..results.group import ResultGroup, results_in
from ..results.problems import MOST_OF_A_KIND, Problem, find_problems
from ..results.stored import StoredResult
from ..widgets import ask_file, ask_target, button, combo, icon, label, row, table, tooltip

PROBLEM = Qt.ItemDataRole.UserRole
MOST_HOURS_SHOWN = 3


class ResultsTab(QWidget):
    current_changed = pyqtSignal()
    problem_chosen = pyqtSignal(object)
    repeat_wanted = pyqtSignal()

    def __init__(self, iface: QgisInterface, jobs: Jobs, messages: Messages) -> None:
        super().__init__()
        self._iface, self._jobs, self._messages = iface, jobs, messages
        self.current: ResultGroup | None = None
        self.reading = Jobs(self)
        self.reading.failed.connect(messages.failure)
        self._found: list[Problem] = []

        self.results, self.views, self.kinds = combo(), combo(), combo()
        self.results.activated.connect(lambda: self._read(Path(self.results.currentData()), is_new=False))
        self.views.activated.connect(lambda: self.show_view(self.views.currentData()))
        self.kinds.activated.connect(self._list_problems)
        self.open_button = button(say("Open…"), self._choose_result)
        self.summary = label()
        self.problems = table(say("Problem"), say("Feeder", context="narrow column"))
        self.problems.header().setStretchLastSection(False)
        self.problems.header().setSectionResizeMode(0, QHeaderView.ResizeMode.Stretch)
        self.problems.header().setSectionResizeMode(1, QHeaderView.ResizeMode.ResizeToContents)
        self.problems.itemClicked.connect(self._choose_problem)
        self.problems.itemActivated.connect(self._choose_problem)
        self.detail = label()
        self.report_button = button(say("Report…"), self.write_report)
        self.report_button.setIcon(icon("report"))
        self.xlsx_button = button(say("Spreadsheet…"), self._write_xlsx)
        self.repeat_button = button(say("Redo"), self.repeat_wanted.emit)
        self.repeat_button.setToolTip(say("Fill the Study tab as for this result"))
        self._lay_out()

        # Deferred, as the layer tree is half changed while it reports a change.
        self._sync_soon = QTimer(self)
        self._sync_soon.setSingleShot(True)
        self._sync_soon.timeout.connect(self._follow_project)
        root = QgsProject.instance().layerTreeRoot()
        root.addedChildren.connect(self._tree_changed)
        root.removedChildren.connect(self._tree_changed)
        self._show(None, [])
        self._tree_changed()

    def _lay_out(self) -> None:
        choices = QGridLayout()
        choices.addWidget(QLabel(say("Result")), 0, 0)
        choices.addLayout(row(self.results, self.open_button), 0, 1)
        choices.addWidget(QLabel(say("View")), 1, 0)
        choices.addWidget(self.views, 1, 1)
        choices.addWidget(self.summary, 2, 0, 1, 2)
        choices.addWidget(QLabel(say("Problems")), 3, 0)
        choices.addWidget(self.kinds, 3, 1)
        layout = QVBoxLayout(self)
        layout.addLayout(choices)
        layout.addWidget(self.problems, 1)
        layout.addWidget(self.detail)
        self.exports = QWidget()
        self.exports.setLayout(row(self.report_button, self.xlsx_button, self.repeat_button))
        self.exports.layout().setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self.exports)

    @pyqtSlot(object)
    def open(self, path: Path) -> None:
        self._read(path.absolute(), is_new=True)

    def show_view(self, view: str) -> None:
        if self.current and view in self.current.stored.views:
            self.current.show_view(view)
            self.views.setCurrentIndex(self.views.findData(view))
            self._activate_main_layer()

    def write_report(self) -> None:
        self._export("report", say("Report"), ".html", "HTML (*.html)")

    def _write_xlsx(self) -> None:
        self._export("xlsx", say("Spreadsheet"), ".xlsx", "Excel (*.xlsx)")

    def _export(self, command: str, title: str, suffix: str, kinds: str) -> None:
        def written(answer: dict[str, Path]) -> None:
            self._messages.saved(answer["output"])
            QDesktopServices.openUrl(QUrl.fromLocalFile(str(answer["output"])))

        result = self.current.stored.path if self.current else None
        target = result and ask_target(self, title, result.with_suffix(suffix), kinds)
        if target:
            self._jobs.call(title, Request(command, {"result": result}, {"output": target}), written)

    def _choose_result(self) -> None:
        path = ask_file(self, say("Open a result"), "GeoPackage (*.gpkg)")
        if path:
            self.open(path)

    def _read(self, path: Path, *, is_new: bool) -> None:
        def read(_watcher: Watcher) -> tuple[StoredResult, list[Problem]]:
            stored = StoredResult(path)
            return stored, find_problems(stored)

        def show(outcome: tuple[StoredResult, list[Problem]]) -> None:
            group, canvas = ResultGroup(outcome[0], QgsProject.instance()), self._iface.mapCanvas()
            earlier_view = self.current.view if self.current else None
            if is_new:
                group.add()
            group.show_alone()
            self._show(group, outcome[1])
            if earlier_view and group.stored.recipe.studies:  # the same view makes two results comparable
                self.show_view(earlier_view)
            lines = group.layer("lines")
            if is_new and lines:
                zoom_to(canvas, lines, lines.extent())

        self.reading.start(say("Opening the result"), read, show)

    @pyqtSlot()
    def _tree_changed(self) -> None:
        self._sync_soon.start()

    def _follow_project(self) -> None:
        groups = results_in(QgsProject.instance())
        paths = sorted(groups, key=lambda path: not groups[path].isVisible())
        if self.current and self.current.stored.path not in paths:
            self._show(None, [])
        if paths and not self.current and not self.reading.busy:
            self._read(paths[0], is_new=False)
        self._list_results()

    def _list_results(self) -> None:
        self.results.clear()
        for path in results_in(QgsProject.instance()):
            self.results.addItem(path.stem, str(path))
        self.results.setCurrentIndex(
            self.results.findData(str(self.current.stored.path)) if self.current else -1
        )

    def _show(self, group: ResultGroup | None, problems: list[Problem]) -> None:
        self.current, self._found = group, problems
        self._list_results()
        self.views.clear()
        self.kinds.clear()
        self.summary.setText(say("Run a study or open a result."))
        if group:
            for name, title in group.stored.views.items():
                self.views.addItem(title, name)
            self.views.setCurrentIndex(self.views.findData(group.view))
            self.summary.setText(_summary(group.stored))
            self._list_kinds()
            self._activate_main_layer()
        self._list_problems()
        for widget in (self.views, self.kinds, self.report_button, self.xlsx_button, self.repeat_button):
            widget.setEnabled(group is not None)
        self.current_changed.emit()

    def _activate_main_layer(self) -> None:
        """QGIS shows map tips for the active layer alone."""
        if self.current:
            self._iface.setActiveLayer(self.current.main_layer())

    def _list_kinds(self) -> None:
        self.kinds.addItem(say("All, worst first"), None)
        titles = {
            "voltage": say("Voltage"),
            "loading": say("Overload"),
            "protection_verdicts": say("Protection"),
            "findings": say("Data"),
        }
        for view, title in titles.items():
            count = sum(problem.view == view for problem in self._found)
            more = say(" or more") if count >= MOST_OF_A_KIND else ""
            if count:
                self.kinds.addItem(f"{title} ({count}{more})", view)

    def _list_problems(self) -> None:
        self.problems.clear()
        for problem in self._found:
            if self.kinds.currentData() in (None, problem.view):
                item = QTreeWidgetItem(self.problems, [problem.text, problem.feeder])
                item.setIcon(
                    0,
                    icon("grave") if problem.is_grave else QgsApplication.getThemeIcon("mIconWarning.svg"),
                )
                item.setToolTip(0, tooltip(problem.text))
                item.setData(0, PROBLEM, problem)
        self.problems.setColumnHidden(1, not self.current or len(self.current.stored.feeders) == 1)
        hint = say("Click a problem to see it on the map.")
        nothing = say("No problem was found.") if self.current else ""
        self.detail.setText(hint if self._found else nothing)

    def _choose_problem(self, item: QTreeWidgetItem) -> None:
        problem = item.data(0, PROBLEM)
        self.detail.setText(problem.text)
        self.show_view(problem.view)
        self.problem_chosen.emit(problem)


def _summary(stored: StoredResult) -> str:
    """The few facts without which the map would mislead."""
    feeders = [dict(feeder) for feeder in stored.feeders]
    solved = sum(feeder["status"] != "failed" for feeder in feeders)
    sentences = [say("Feeders solved: {} of {}.").format(solved, len(feeders))]
    if not stored.recipe.studies:
        sentences = [say("Feeders checked: {}.").format(len(feeders))]
    voltages = [feeder["v_min_pu"] for feeder in feeders if feeder.get("v_min_pu") is not None]
    if voltages:
        sentences.append(say("Lowest voltage: {} pu.").format(number(min(voltages), 3)))
    # Each run solves its own peak hour, which a what-if may move.
    hours = [
        f"{feeder['feeder']}: {feeder['solved_hour']}" for feeder in feeders if feeder.get("solved_hour")
    ]
    if 0 < len(hours) <= MOST_HOURS_SHOWN:
        sentences.append(say("Hour solved on {}.").format("; ".join(sorted(hours))))
    if any(feeder.get("source_level") not in (None, "given") for feeder in feeders):
        sentences.append(say("The source fault level is an estimate; give it in the Study tab."))
    changes = {
        "switches.open": say("What if: open {}."),
        "switches.close": say("What if: close {}."),
    }
    sentences += [
        text.format(", ".join(stored.recipe.settings[key]))
        for key, text in changes.items()
        if stored.recipe.settings.get(key)
    ]
    return " ".join(sentences)
