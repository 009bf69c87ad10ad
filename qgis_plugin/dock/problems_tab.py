"""The problems of the result on the map, and its report."""

from __future__ import annotations

from functools import partial

from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import QTreeWidgetItem, QVBoxLayout, QWidget

from .. import preferences
from ..errors import Failure, NoInterpreter
from ..jobs import Jobs
from ..language import say
from ..messages import Messages
from ..results.problems import ProblemList, read_problems
from ..results.stored import switching_sentences
from ..widgets import (
    DATA,
    add_row,
    button,
    combo,
    fit_columns,
    icon,
    label,
    on_row,
    row,
    severity_icon,
    table,
)
from .result_bar import ResultBar

NO_PROBLEMS = ProblemList("", [], {})


class ProblemsTab(QWidget):
    problem_chosen = pyqtSignal(object)
    repeat_wanted = pyqtSignal()

    def __init__(self, results: ResultBar, messages: Messages) -> None:
        super().__init__()
        self._results, self._messages = results, messages
        self.listing = Jobs(self, quiet=True)
        self.listing.failed.connect(self._explain)
        self._found = NO_PROBLEMS

        self.summary, self.topics, self.detail = label(), combo(), label()
        self.topics.activated.connect(self._list_problems)
        self.problems = table(say("Problem"), say("Feeder", context="narrow column"))
        fit_columns(self.problems)
        on_row(self.problems, self._choose_problem)
        self.report_button = button(say("Report…"), results.write_report)
        self.report_button.setIcon(icon("report"))
        self.xlsx_button = button(say("Spreadsheet…"), results.write_xlsx)
        self.repeat_button = button(say("Redo"), self.repeat_wanted.emit)
        self.repeat_button.setToolTip(say("Fill the Study tab as for this result"))
        self.exports = QWidget()
        self.exports.setLayout(row(self.report_button, self.xlsx_button, self.repeat_button))
        self.exports.layout().setContentsMargins(0, 0, 0, 0)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(6, 6, 6, 6)
        for widget in (self.summary, self.topics, self.problems, self.detail, self.exports):
            layout.addWidget(widget, int(widget is self.problems))
        results.current_changed.connect(self.load_problems)
        self.load_problems()

    def load_problems(self) -> None:
        """Apart from the map, which must not wait for the engine that an older result's list needs."""
        stored = self._results.stored()
        for widget in (self.topics, self.report_button, self.xlsx_button, self.repeat_button):
            widget.setEnabled(stored is not None)
        self.listing.drop()
        self._take_problems(NO_PROBLEMS)
        title = say("Listing the problems")
        self.detail.setText(f"{title}…" if stored else "")
        if stored:
            work = partial(read_problems, stored, preferences.engine())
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
        stored = self._results.stored()
        what_if = switching_sentences(stored.recipe.settings) if stored else []
        self.summary.setText("\n".join([*found.headline.splitlines(), *what_if]))
        self.topics.clear()
        self.topics.addItem(say("All, worst first"), None)
        for topic, count in found.counts.items():
            self.topics.addItem(say("{topic} ({count:,})", topic=topic, count=count), topic)
        self._list_problems()

    def _list_problems(self) -> None:
        topics = [topic for topic in self._found.counts if self.topics.currentData() in (None, topic)]
        listed = [problem for problem in self._found.first if problem.topic in topics]
        self.problems.clear()
        for problem in listed:
            item = add_row(self.problems, (problem.message, problem.feeder), problem)
            item.setIcon(0, severity_icon(problem.severity))
        stored = self._results.stored()
        self.problems.setColumnHidden(1, not stored or len(stored.feeders) == 1)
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
        problem = item.data(0, DATA)
        self.detail.setText(problem.message)
        self.problem_chosen.emit(problem)
