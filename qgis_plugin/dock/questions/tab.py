"""The list of questions, and the page of the one that was chosen."""

from __future__ import annotations

from functools import partial

from qgis.core import QgsPointXY
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QStackedWidget, QToolButton, QVBoxLayout, QWidget

from ...errors import Failure
from ...language import say
from ...map_tools import PickTool
from ...results.stored import switching_sentences
from ...widgets import LinkButton, label, row, scrolled
from .comparison import ComparisonPage
from .connection import ConnectionPage
from .consumer import ConsumerPage
from .field import FieldPage
from .losses import LossesPage
from .page import Desk, Page
from .plan import PlanPage
from .replacement import ReplacementPage
from .what_if import WhatIfPage
from .work_list import WorkListPage


class QuestionsTab(QWidget):
    def __init__(self, desk: Desk) -> None:
        super().__init__()
        self._desk = desk
        self.page: Page | None = None
        self.tool = PickTool(desk.explorer.canvas)
        self.tool.picked.connect(self._pick)
        self.consumer, self.connection = ConsumerPage(desk), ConnectionPage(desk)
        self.replacement, self.what_if = ReplacementPage(desk), WhatIfPage(desk)
        self.field, self.work_list = FieldPage(desk), WorkListPage(desk)
        self.plan, self.losses, self.comparison = PlanPage(desk), LossesPage(desk), ComparisonPage(desk)
        pages = [self.consumer, self.connection, self.replacement, self.what_if, self.field, self.work_list]
        pages += [self.plan, self.losses]

        self.back_button = QToolButton()
        self.back_button.setArrowType(Qt.ArrowType.LeftArrow)
        self.back_button.setToolTip(say("Back to the questions"))
        self.back_button.clicked.connect(lambda: self._show(None))
        self.heading = label(is_bold=True)
        self.buttons: dict[Page, LinkButton] = {}
        self._home, self._stack = QWidget(), QStackedWidget()
        self._stack.addWidget(self._home)
        links = QVBoxLayout(self._home)
        links.setContentsMargins(0, 0, 0, 0)
        links.setSpacing(2)
        for page in pages:
            self.buttons[page] = LinkButton(page.question, page.summary, partial(self.open, page))
            links.addWidget(self.buttons[page])
            self._stack.addWidget(page)
            page.clicks_wanted.connect(self._take_clicks)
        self._stack.addWidget(self.comparison)
        self.headline = label()
        links.addWidget(scrolled(self.headline), 1)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(6, 6, 6, 6)
        layout.addLayout(row(self.back_button, self.heading, stretch=self.heading))
        layout.addWidget(self._stack)
        desk.results.current_changed.connect(self._follow_result)
        self._show(None)

    def open(self, page: Page) -> None:
        def enter() -> None:
            stored = self._desk.results.stored()
            if page.needs_a_study and not (stored and stored.is_studied):
                self._desk.messages.note(say("First run a study in the Study tab, or open a result."))
                return
            self._show(page)
            self._refresh(page)
            page.enter()

        # A comparison or a connection has only the feeders that it touched: too few for the filing.
        shown = self._desk.results.stored()
        if page.needs_a_study or (page is self.work_list and shown and shown.recipe.studies):
            self._desk.results.back_to_studied(enter)
        else:
            enter()

    def go_home(self) -> None:
        self._show(None)

    def _show(self, page: Page | None) -> None:
        self.page = page
        self._take_clicks(False)
        self._desk.explorer.thrown.clear()
        self._stack.setCurrentWidget(page or self._home)
        self.heading.setText(page.question if page else "")
        for widget in (self.back_button, self.heading):
            widget.setVisible(page is not None)

    def _follow_result(self) -> None:
        stored = self._desk.results.stored()
        lines = [*switching_sentences(stored.recipe.settings), stored.headline] if stored else []
        self.headline.setText("\n".join(lines))
        if self.page and self._desk.results.current:
            self._refresh(self.page)
        else:
            self._show(None)

    def _refresh(self, page: Page) -> None:
        try:
            page.refresh()
        except Failure as failure:  # the result's file may be gone
            self._desk.messages.failure(failure)

    def _take_clicks(self, is_wanted: bool) -> None:
        canvas = self._desk.explorer.canvas
        if is_wanted:
            self.tool.take_over()
        elif canvas.mapTool() is self.tool:
            self.tool.give_back()

    def _pick(self, point: QgsPointXY) -> None:
        if self.page and not self._desk.jobs.busy:
            self.page.pick(point)
