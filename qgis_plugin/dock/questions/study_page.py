"""A question that one study answers, and which runs that study if the result lacks it."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

from qgis.PyQt.QtWidgets import QPushButton, QVBoxLayout, QWidget

from ...language import say
from ...results.stored import StoredResult, switching_sentences
from ...widgets import button, icon, label
from .page import Desk, Page


class StudyPage(Page):
    study: str
    view: str

    def __init__(self, desk: Desk, question: str, summary: str, to_run: str, warning: str) -> None:
        super().__init__(desk, question, summary)
        self._warning = warning
        self.note, self.run_button, self._answer = label(), button(to_run, self._run), QWidget()
        self.run_button.setIcon(icon("run"))
        self.answer = QVBoxLayout(self._answer)
        self.answer.setContentsMargins(0, 0, 0, 0)
        for widget in (self.note, self.run_button, self._answer):
            self.body.addWidget(widget, 1000 * (widget is self._answer))
        self.body.addStretch(1)

    def spreadsheet_button(self, layers: list[str]) -> QPushButton:
        kinds = ".xlsx", "Excel (*.xlsx)"
        export = partial(self.desk.results.export, "xlsx", say("Spreadsheet"), *kinds, layers=layers)
        return button(say("Spreadsheet…"), export)

    def enter(self) -> None:
        self.desk.results.show_view(self.view)

    def refresh(self) -> None:
        stored = self.desk.results.stored()
        has_answer = bool(stored and self.study in stored.recipe.studies)
        self._answer.setVisible(has_answer)
        self.run_button.setVisible(not has_answer)
        self.run_button.setEnabled(bool(stored and stored.is_studied))
        if not stored or not has_answer:
            self.note.setText(self._warning)
            return
        unknown = [
            row["feeder"]
            for row in stored.feeders
            if row["status"] == "failed" or self.study in (row["failed_studies"] or "")
        ]
        left_out = [say("Not studied: {names}.", names=", ".join(unknown))] * bool(unknown)
        case = switching_sentences(stored.recipe.settings)
        case += [say("This is an edited case, and not the network as filed.")] * stored.is_edited
        if years := stored.recipe.settings.get("growth.years"):
            case.append(
                say(
                    "Grown case: load and solar are those of {count:g} year after the BDGD's.",
                    "Grown case: load and solar are those of {count:g} years after the BDGD's.",
                    count=years,
                )
            )
        self.note.setText(" ".join([*case, self.fill(stored), *left_out]))

    def fill(self, stored: StoredResult) -> str:
        """Show the answer, and return the sentence that leads it."""
        raise NotImplementedError

    def _run(self) -> None:
        results = self.desk.results
        if recipe := results.recipe():
            recipe = replace(recipe, studies=[*recipe.studies, self.study])
            self.desk.study.start(recipe, lambda path: results.open(path, self.enter))
