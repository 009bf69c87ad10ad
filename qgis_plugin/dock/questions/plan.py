"""The works plan by year. Any work opens as a scenario to alter."""

from __future__ import annotations

from itertools import groupby
from typing import Any

from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import QTreeWidgetItem

from ...language import say
from ...results.stored import StoredResult
from ...scenario.words import money
from ...widgets import DATA, add_row, button, fit_columns, label, on_row, row, scrolled, severity_icon, table
from .field import open_atlas, print_work
from .page import Desk
from .study_page import StudyPage

_MOST_IN_A_YEAR = 300


class PlanPage(StudyPage):
    scenario_wanted = pyqtSignal(str, object, int)  # its name, the ids of its works, and their year
    study, view = "works", "works_by_year"

    def __init__(self, desk: Desk) -> None:
        super().__init__(
            desk,
            say("What must we build?"),
            say("The works of each year, with their cost and their reason"),
            say("Work out the plan"),
            say("The plan solves many years of these feeders, which may take minutes for each."),
        )
        self._works: dict[str, dict[str, Any]] = {}
        self.works, self.detail = table(say("Work"), say("Cost")), label()
        self.works.setRootIsDecorated(True)
        self.works.setIndentation(12)
        on_row(self.works, self._choose)
        self.scenario_button = button(say("Open as a scenario"), self._open)
        self.print_button = button(say("Print…"), self._print)
        self.xlsx_button = self.spreadsheet_button(["works", "works_by_year", "edits"])
        self.answer.addWidget(self.works, 5)
        self.answer.addWidget(scrolled(self.detail), 3)
        self.answer.addLayout(row(self.scenario_button, self.print_button, self.xlsx_button))

    def fill(self, stored: StoredResult) -> str:
        rows = [dict(each) for each in stored.rows("SELECT * FROM works ORDER BY year, rank")]
        self._works = {each["work"]: each for each in rows}
        self.works.clear()
        for year, group in groupby(rows, lambda each: each["year"] or 0):
            own = list(group)
            title = say(
                "Year {year}: {count:,} work", "Year {year}: {count:,} works", year=year, count=len(own)
            )
            parent = add_row(
                self.works, (title, money(sum(each["cost"] or 0 for each in own))), {"year": year}
            )
            for each in own[:_MOST_IN_A_YEAR]:
                item = add_row(parent, (f"{each['rank']}. {each['message']}", money(each["cost"])), each)
                if each["need"] == "check":
                    item.setIcon(0, severity_icon("warning"))
            parent.setExpanded(len(rows) < 40 or self.works.topLevelItemCount() == 1)
        fit_columns(self.works)
        self.detail.setText(
            say("Click a work to go there. Year 0 is the BDGD's. A warning sign means: check first.")
        )
        self.scenario_button.setEnabled(False)
        counts = [
            sum(each[name] or 0 for each in stored.feeders)
            for name in ("unplanned_violation_count", "planned_violation_count")
        ]
        return say(
            "{count:,} work, for about {cost}. Violations at the horizon fall from {without:,} to {left:,}.",
            "{count:,} works, for about {cost}. Violations at the horizon fall from {without:,} to {left:,}.",
            count=len(rows),
            cost=money(sum(each["cost"] or 0 for each in rows)),
            without=counts[0],
            left=counts[1],
        )

    def _choose(self, item: QTreeWidgetItem) -> None:
        chosen = item.data(0, DATA)
        self.scenario_button.setEnabled("work" not in chosen or chosen["cost"] is not None)
        self.detail.setText(chosen.get("message") or say("As a scenario, a year has all the works up to it."))
        if "work" in chosen:
            self.desk.explorer.go_to(self.desk.explorer.thing("works", chosen["fid"]))

    def _print(self) -> None:
        """The work that is chosen, or else a page for each."""
        item = self.works.currentItem()
        if work := item and item.data(0, DATA).get("work"):
            print_work(self.desk, self, work)
        else:
            open_atlas(self.desk, "works")

    def _open(self) -> None:
        chosen = self.works.currentItem().data(0, DATA)
        year = chosen["year"] or 0
        if "work" not in chosen:
            due = [name for name, each in self._works.items() if (each["year"] or 0) <= year]
            self.scenario_wanted.emit(say("Plan to year {year}", year=year), due, year)
            return
        needed = [chosen["work"]]
        for name in needed:  # it grows, as a work that is required may require others
            required = (self._works[name]["requires"] or "").splitlines()
            needed += [each for each in required if each in self._works and each not in needed]
        name = say("Work {rank} of the plan", rank=chosen["rank"])
        self.scenario_wanted.emit(name, needed, year)
