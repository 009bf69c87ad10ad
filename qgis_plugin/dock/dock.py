"""The dock: five tabs over one progress bar."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import QgsApplication
from qgis.gui import QgisInterface, QgsDockWidget, QgsScrollArea
from qgis.PyQt.QtCore import Qt, pyqtSlot
from qgis.PyQt.QtWidgets import (
    QFrame,
    QMenu,
    QProgressBar,
    QSizePolicy,
    QStackedWidget,
    QTabBar,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from .. import preferences
from ..engine.client import Request
from ..errors import Failure, NoInterpreter
from ..explorer import Explorer, Subject
from ..jobs import Jobs
from ..language import say
from ..messages import Messages
from ..widgets import ask_folder, button, icon, label, row
from .details_tab import DetailsTab
from .problems_tab import ProblemsTab
from .questions import Desk, QuestionsTab
from .result_bar import ResultBar
from .scenario_tab import ScenarioTab
from .setup_banner import SetupBanner
from .study_tab import StudyTab


class Dock(QgsDockWidget):
    def __init__(self, iface: QgisInterface) -> None:
        super().__init__("bdgdflow")
        self.setObjectName("bdgdflowDock")
        self.messages = Messages(iface)
        self.jobs, self._starting = Jobs(self), Jobs(self, quiet=True)
        self._warming = Jobs(self, quiet=True)
        self._was_started = False
        self.banner = SetupBanner(self.jobs)
        self.study = StudyTab(self.jobs, self.messages, iface.mapCanvas())
        self.results = ResultBar(iface, self.jobs, self.messages)
        self.explorer = Explorer(iface.mapCanvas(), self.results, self.messages)
        desk = Desk(self.jobs, self.messages, self.results, self.explorer, self.study)
        self.questions, self.scenarios = QuestionsTab(desk), ScenarioTab(iface, desk)
        self.problems = ProblemsTab(self.results, self.messages)
        self.details = DetailsTab(self.messages)
        self._lay_out()

        for jobs in (self.jobs, self._starting):
            jobs.busy_changed.connect(self._show_busy)
            jobs.progressed.connect(self._show_progress)
            jobs.failed.connect(self._explain)
        self.jobs.cancelled.connect(lambda: self.messages.note(say("Cancelled.")))
        # Queued, since QGIS shows every dock for an instant as it adds it.
        self.visibilityChanged.connect(self._start_once_seen, Qt.ConnectionType.QueuedConnection)
        self.banner.engine_changed.connect(self.start_engine)
        self.banner.engine_changed.connect(self.problems.load_problems)
        self.study.feeders.changed.connect(self._finish_starting)
        self.study.result_written.connect(self.open_result)
        self.study.result_written.connect(self.messages.saved)
        self.results.current_changed.connect(self._follow_result)
        self.results.finder.chosen.connect(self.explorer.show_hit)
        self.explorer.inspected.connect(self._show_details)
        self.problems.problem_chosen.connect(self.explorer.show_problem)
        self.problems.repeat_wanted.connect(self._repeat)
        self.questions.plan.scenario_wanted.connect(lambda: self.bring_up(self.scenarios))
        self.questions.plan.scenario_wanted.connect(self.scenarios.open_works)
        self.scenarios.comparison_wanted.connect(self._compare)
        self.tabs.currentChanged.connect(self._turn_page)
        self._show_busy()

    def _lay_out(self) -> None:
        self.run_button = button(say("Run", context="button"), self.study.run)
        self.run_button.setIcon(icon("run"))
        self.check_button = button(say("Only check the data"), lambda: self.study.run(check_only=True))
        scroll = QgsScrollArea()
        scroll.setWidgetResizable(True)
        scroll.setFrameShape(QFrame.Shape.NoFrame)
        scroll.setWidget(self.study)
        buttons = row(self.run_button, self.check_button, stretch=self.run_button)
        buttons.setContentsMargins(6, 0, 6, 4)
        self.study_page = QWidget()
        study = QVBoxLayout(self.study_page)
        study.setContentsMargins(0, 0, 0, 0)
        study.addWidget(scroll)
        study.addLayout(buttons)

        self.tabs, self._pages = QTabBar(), QStackedWidget()
        self.tabs.setExpanding(False)
        for page, title in (
            (self.study_page, say("Study")),
            (self.questions, say("Questions")),
            (self.scenarios, say("Scenarios")),
            (self.problems, say("Problems")),
            (self.details, say("Details")),
        ):
            self.tabs.addTab(title)
            self._pages.addWidget(page)
        # A long text must shrink its page, and never push the window past the screen.
        self._pages.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Ignored)

        self.status, self.progress = label(), QProgressBar()
        self.cancel_button = button(say("Cancel"), self._cancel)
        self.setWidget(QWidget())
        layout = QVBoxLayout(self.widget())
        layout.setContentsMargins(2, 2, 2, 2)
        layout.addWidget(self.banner)
        layout.setSpacing(2)
        layout.addLayout(row(self.tabs, self._options_button(), stretch=self.tabs))
        layout.addWidget(self.results)
        layout.addWidget(self._pages, 1)
        self.results.hide()
        layout.addWidget(self.status)
        layout.addLayout(row(self.progress, self.cancel_button))

    def _options_button(self) -> QToolButton:
        menu = QMenu(self)
        menu.addAction(say("Open a result…"), self.results.open_button.click)
        menu.addAction(say("Compare two results") + "…", self._compare)
        menu.addAction(say("Results folder…"), self._choose_results_folder)
        menu.addSeparator()
        menu.addAction(say("Use another Python…"), self.banner.choose_python)
        menu.addAction(say("Find Python automatically"), lambda: self.banner.use_python(None))
        menu.addAction(say("Install the libraries…"), self.banner.install)
        self.options = QToolButton()
        self.options.setIcon(QgsApplication.getThemeIcon("mActionOptions.svg"))
        self.options.setToolTip(say("Options"))
        self.options.setAutoRaise(True)
        self.options.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
        self.options.setMenu(menu)
        return self.options

    @property
    def busy(self) -> bool:
        return self.jobs.busy or self._starting.busy

    def bring_up(self, tab: QWidget) -> None:
        self.setUserVisible(True)
        self.tabs.setCurrentIndex(self._pages.indexOf(tab))

    @pyqtSlot(object)
    def open_result(self, path: Path) -> None:
        self.results.open(path, self._greet_result)

    def _greet_result(self) -> None:
        stored = self.results.stored()
        if stored and stored.recipe.studies:
            self.questions.go_home()
        else:
            self.questions.open(self.questions.work_list)
        self.tabs.setCurrentIndex(self._pages.indexOf(self.questions))

    @pyqtSlot()
    def _start_once_seen(self) -> None:
        """Not at QGIS's start, which it would slow."""
        if self.isVisible() and not self._was_started:
            self.start_engine()

    def start_engine(self) -> None:
        self._was_started = True
        self._starting.call(say("Starting the engine"), Request("describe"), self._started)

    @pyqtSlot()
    def stop(self) -> None:
        for jobs in self.findChildren(Jobs):
            jobs.stop()

    def _started(self, description: dict[str, Any]) -> None:
        self.study.describe(description)
        self._warming.call("", Request("prepare"), lambda _: None)
        self._warn_if_choice_was_passed_over()

    def _warn_if_choice_was_passed_over(self) -> None:
        engine = preferences.engine()
        if engine.chosen and engine.chosen in engine.passed_over:
            reason = engine.passed_over[engine.chosen].sentence
            self.messages.warning(say("The chosen Python will not be used. {reason}", reason=reason))

    def _finish_starting(self) -> None:
        """A start that was cancelled left the form empty, and the user has gone on all the same."""
        if self.study.source and not self.study.studies and not self._starting.busy:
            self.start_engine()

    def _cancel(self) -> None:
        self.jobs.cancel()
        self._starting.cancel()

    def _explain(self, failure: Failure) -> None:
        if isinstance(failure, NoInterpreter):
            self.banner.offer(failure)
            self.setUserVisible(True)
            self._warn_if_choice_was_passed_over()
        else:
            self.messages.failure(failure)

    def _show_busy(self) -> None:
        for shown in (self.status, self.progress, self.cancel_button):
            shown.setVisible(self.busy)
        pages = self.study_page, self.problems.exports, self.questions, self.scenarios
        for held in (self.banner, self.options, *pages):
            held.setEnabled(not self.busy)

    def _show_progress(self, percent: float | None, message: str) -> None:
        self.progress.setRange(0, 0 if percent is None else 100)
        self.progress.setValue(round(percent or 0))
        self.status.setText(message)

    def _follow_result(self) -> None:
        self.details.show_subject(None)
        if self.results.current and self._pages.currentWidget() in (self.study_page, self.details):
            self.tabs.setCurrentIndex(self._pages.indexOf(self.questions))

    def _show_details(self, subject: Subject) -> None:
        self.details.subject = subject  # so that turning to the tab draws no other chart first
        self.bring_up(self.details)
        self.details.show_subject(subject)

    def _turn_page(self, index: int) -> None:
        self._pages.setCurrentIndex(index)
        self.results.setVisible(self._pages.currentWidget() is not self.study_page)
        stored = self.results.stored()
        # Until something is clicked, the details are those of the worst feeder that was solved.
        if (
            self._pages.currentWidget() is self.details
            and stored
            and stored.is_studied
            and not self.details.subject
        ):
            solved = [row["feeder"] for row in stored.feeders if row["status"] != "failed"]
            self.details.show_subject(Subject(stored.path, solved[0]) if solved else None)

    def _compare(self) -> None:
        self.bring_up(self.questions)
        self.questions.open(self.questions.comparison)

    def _repeat(self) -> None:
        recipe = self.results.recipe()
        if recipe:
            self.study.adopt(recipe)
            self.bring_up(self.study_page)

    def _choose_results_folder(self) -> None:
        folder = ask_folder(self, say("Results folder (now: {folder})", folder=preferences.results_folder()))
        if folder:
            preferences.remember(preferences.RESULTS_FOLDER, folder)
