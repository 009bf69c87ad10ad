"""The results on the map: which one, in which view, and its problems."""

from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import Any

from qgis.core import QgsApplication, QgsProject
from qgis.gui import QgisInterface
from qgis.PyQt.QtCore import Qt, QTimer, QUrl, pyqtSignal, pyqtSlot
from qgis.PyQt.QtGui import QDesktopServices
from qgis.PyQt.QtWidgets import QGridLayout, QHeaderView, QLabel, QTreeWidgetItem, QVBoxLayout, QWidget

from .. import preferences
from ..engine.client import Request
from ..errors import Failure, NoInterpreter
from ..jobs import Jobs
from ..language import say
from ..map_tools import zoom_to
from ..messages import Messages
from ..results.group import ResultGroup, results_in
from ..results.problems import ProblemList, read_problems
from ..results.stored import StoredResult
from ..widgets import ask_file, ask_target, button, combo, icon, label, row, table, tooltip

PROBLEM = Qt.ItemDataRole.UserRole
NO_PROBLEMS = ProblemList("", [], {})


class ResultsTab(QWidget):
    current_changed = pyqtSignal()
    problem_chosen = pyqtSignal(object)
    repeat_wanted = pyqtSignal()

    def __init__(self, iface: QgisInterface, jobs: Jobs, messages: Messages) -> None:
        super().__init__()
        self._iface, self._jobs, self._messages = iface, jobs, messages
        self.current: ResultGroup | None = None
        self.reading, self.listing = Jobs(self), Jobs(self)
        self.reading.failed.connect(messages.failure)
        self.listing.failed.connect(self._explain)
        self._found = NO_PROBLEMS

        self.results, self.views, self.topics = combo(), combo(), combo()
        self.results.activated.connect(lambda: self._read(Path(self.results.currentData()), is_new=False))
        self.views.activated.connect(lambda: self.show_view(self.views.currentData()))
        self.topics.activated.connect(self._list_problems)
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
        self._show(None)
        self._tree_changed()

    def _lay_out(self) -> None:
        choices = QGridLayout()
        choices.addWidget(QLabel(say("Result")), 0, 0)
        choices.addLayout(row(self.results, self.open_button), 0, 1)
        choices.addWidget(QLabel(say("View")), 1, 0)
        choices.addWidget(self.views, 1, 1)
        choices.addWidget(self.summary, 2, 0, 1, 2)
        choices.addWidget(QLabel(say("Problems")), 3, 0)
        choices.addWidget(self.topics, 3, 1)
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
        def show(stored: StoredResult) -> None:
            group, canvas = ResultGroup(stored, QgsProject.instance()), self._iface.mapCanvas()
            earlier_view = self.current.view if self.current else None
            if is_new:
                group.add()
            group.show_alone()
            self._show(group)
            if earlier_view and group.stored.recipe.studies:  # the same view makes two results comparable
                self.show_view(earlier_view)
            lines = group.layer("lines")
            if is_new and lines:
                zoom_to(canvas, lines, lines.extent())

        self.reading.start(say("Opening the result"), lambda _: StoredResult(path), show)

    @pyqtSlot()
    def _tree_changed(self) -> None:
        self._sync_soon.start()

    def _follow_project(self) -> None:
        groups = results_in(QgsProject.instance())
        paths = sorted(groups, key=lambda path: not groups[path].isVisible())
        if self.current and self.current.stored.path not in paths:
            self._show(None)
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

    def _show(self, group: ResultGroup | None) -> None:
        self.current = group
        self._list_results()
        self.views.clear()
        if group:
            for name, title in group.stored.views.items():
                self.views.addItem(title, name)
            self.views.setCurrentIndex(self.views.findData(group.view))
            self._activate_main_layer()
        self.load_problems()
        for widget in (self.views, self.topics, self.report_button, self.xlsx_button, self.repeat_button):
            widget.setEnabled(group is not None)
        self.current_changed.emit()

    def _activate_main_layer(self) -> None:
        """QGIS shows map tips for the active layer alone."""
        if self.current:
            self._iface.setActiveLayer(self.current.main_layer())

    def load_problems(self) -> None:
        """Apart from the map, which must not wait for the engine that an older result's list needs."""
        self.listing.drop()
        self._take_problems(NO_PROBLEMS)
        title = say("Listing the problems")
        self.detail.setText(f"{title}…" if self.current else "")
        if self.current:
            work = partial(read_problems, self.current.stored, preferences.engine())
            self.listing.start(title, work, self._take_problems)
        else:
            self.summary.setText(say("Run a study or open a result."))

    def _explain(self, failure: Failure) -> None:
        if isinstance(failure, NoInterpreter):
            self.detail.setText(
                say(
                    "This result is from an earlier version. To list its problems, install the calculation "
                    "libraries."
                )
            )
        else:
            self.detail.setText(failure.sentence)
            self._messages.failure(failure)

    def _take_problems(self, found: ProblemList) -> None:
        self._found = found
        what_if = _what_if(self.current.stored.recipe.settings) if self.current else []
        self.summary.setText("\n".join([*found.headline.splitlines(), *what_if]))
        self.topics.clear()
        self.topics.addItem(say("All, worst first"), None)
        for topic, count in found.counts.items():
            self.topics.addItem(say("{topic} ({count:,})", topic=topic, count=count), topic)
        self._list_problems()

    def _list_problems(self) -> None:
        topics = [topic for topic in self._found.counts if self.topics.currentData() in (None, topic)]
        listed = [problem for problem in self._found.first if problem.topic in topics]
        icons = {"error": icon("grave"), "warning": QgsApplication.getThemeIcon("mIconWarning.svg")}
        self.problems.clear()
        for problem in listed:
            item = QTreeWidgetItem(self.problems, [problem.message, problem.feeder])
            item.setIcon(0, icons.get(problem.severity) or QgsApplication.getThemeIcon("mIconInfo.svg"))
            item.setToolTip(0, tooltip(problem.message))
            item.setData(0, PROBLEM, problem)
        self.problems.setColumnHidden(1, not self.current or len(self.current.stored.feeders) == 1)
        hint = say("Click a problem to see it on the map.") if listed else say("No problem was found.")
        total = sum(self._found.counts[topic] for topic in topics)
        if total > len(listed):
            hint = say(
                "The list shows {shown:,} of {total:,} problems: the worst of each topic.",
                shown=len(listed),
                total=total,
            )
        self.detail.setText(hint)

    def _choose_problem(self, item: QTreeWidgetItem) -> None:
        problem = item.data(0, PROBLEM)
        self.detail.setText(problem.message)
        self.show_view(problem.view)
        self.problem_chosen.emit(problem)


def _what_if(settings: dict[str, Any]) -> list[str]:
    """So that a result with switches thrown does not pass for the network as it is."""
    opened, closed = (", ".join(settings.get(key, ())) for key in ("switches.open", "switches.close"))
    lines = [say("What if: open {names}.", names=opened)] if opened else []
    return lines + ([say("What if: close {names}.", names=closed)] if closed else [])
