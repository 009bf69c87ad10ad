"""What to mend in the BDGD: a row for each rule, and under it every element that breaks it."""

from __future__ import annotations

from dataclasses import replace

from qgis.PyQt.QtCore import QSize
from qgis.PyQt.QtWidgets import QTreeWidgetItem

from ...errors import Failure
from ...language import say
from ...results.search import short
from ...results.stored import StoredResult, switching_sentences
from ...widgets import DATA, add_row, button, fit_columns, icon, label, on_row, severity_icon, table
from .page import Desk, Page

_MOST_LISTED = 2000


class WorkListPage(Page):
    needs_a_study = False

    def __init__(self, desk: Desk) -> None:
        super().__init__(
            desk,
            say("What must I fix before filing with ANEEL?"),
            say("The errors in the data, by rule, with every element"),
        )
        self.note, self.detail = label(), label()
        self.check_button = button(say("Check the data"), self._check)
        self.check_button.setIcon(icon("run"))
        self.rules = table(say("Rule"), say("Count"), "ANEEL")
        self.rules.setRootIsDecorated(True)
        self.rules.setWordWrap(True)
        self.rules.setIndentation(12)
        self.rules.setExpandsOnDoubleClick(False)
        self.rules.itemExpanded.connect(self._list_elements)
        on_row(self.rules, self._choose)
        self.xlsx_button = button(say("Spreadsheet…"), desk.results.write_xlsx)
        for widget in (self.note, self.check_button, self.rules, self.detail, self.xlsx_button):
            self.body.addWidget(widget, int(widget is self.rules))

    def enter(self) -> None:
        self.desk.results.show_view("findings")

    def refresh(self) -> None:
        stored = self.desk.results.stored()
        # Edits and thrown switches make findings of their own, which are no errors in the data.
        has_list = bool(
            stored
            and "work_list" in stored.columns
            and (stored.is_studied or not stored.recipe.studies)
            and not stored.is_edited
            and not switching_sentences(stored.recipe.settings)
        )
        self.check_button.setVisible(not has_list)
        self.xlsx_button.setVisible(has_list)
        self.rules.clear()
        self.detail.clear()
        if stored and has_list:
            self._list_rules(stored)
        else:
            self.note.setText(say("The check reads the BDGD as it was filed, with no switch thrown."))

    def _list_rules(self, stored: StoredResult) -> None:
        rules = stored.rows("SELECT * FROM work_list ORDER BY rank")
        two_lines = QSize(0, 2 * self.rules.fontMetrics().lineSpacing() + 4)
        for rule in rules:
            cells = (
                rule["title"],
                say("{number:,}", number=rule["count"]),
                say("yes") * bool(rule["aneel_check"]),
            )
            item = add_row(self.rules, cells, (rule["code"], f"{rule['title']}. {rule['message'] or ''}"))
            item.setIcon(0, severity_icon(rule["severity"]))
            item.setSizeHint(0, two_lines)
            item.setChildIndicatorPolicy(QTreeWidgetItem.ChildIndicatorPolicy.ShowIndicator)
        fit_columns(self.rules)
        counted = say(
            "Findings: {total:,}, of which {aneel:,} fail ANEEL's own checks. Click a rule for its elements.",
            total=sum(rule["count"] for rule in rules),
            aneel=sum(rule["count"] for rule in rules if rule["aneel_check"]),
        )
        feeders = sorted(stored.recipe.feeders)
        checked = say(
            "It covers {count:,} feeder: {names}.",
            "It covers {count:,} feeders: {names}.",
            count=len(feeders),
            names=", ".join(feeders[:4] + ["…"] * (len(feeders) > 4)),
        )
        self.note.setText(f"{counted if rules else say('No error was found in the data.')} {checked}")

    def _list_elements(self, rule: QTreeWidgetItem) -> None:
        stored = self.desk.results.stored()
        if rule.childCount() or not stored:
            return
        query = "SELECT * FROM findings WHERE code = ? ORDER BY fid LIMIT ?"
        try:
            rows = stored.rows(query, (rule.data(0, DATA)[0], _MOST_LISTED + 1))
        except Failure as failure:
            self.desk.messages.failure(failure)
            return
        for row in rows[:_MOST_LISTED]:
            name = " ".join(filter(None, (row["layer"], short(row["cod_id"] or row["pac"] or ""))))
            add_row(rule, (" · ".join(filter(None, (name, row["feeder"]))),), (row["fid"], row["message"]))
        if len(rows) > _MOST_LISTED:
            add_row(rule, (say("The spreadsheet has them all."),))

    def _choose(self, item: QTreeWidgetItem) -> None:
        key, message = item.data(0, DATA) or (None, "")
        self.detail.setText(message or "")
        if item.parent() is None:
            item.setExpanded(not item.isExpanded())
        elif key is not None:
            self.desk.explorer.go_to(self.desk.explorer.thing("findings", key))

    def _check(self) -> None:
        results = self.desk.results
        recipe = results.recipe()
        if recipe:
            self.desk.study.start(replace(recipe, studies=[]), lambda path: results.open(path, self.enter))
        elif not results.current:
            self.desk.study.run(check_only=True)
