"""Any two results side by side."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import QgsProject
from qgis.PyQt.QtWidgets import QFormLayout, QVBoxLayout, QWidget

from ... import preferences
from ...engine.client import Request
from ...errors import Failure
from ...language import say
from ...results.answers import switching_answer
from ...results.group import results_in
from ...results.names import new_result_path
from ...results.stored import StoredResult
from ...widgets import add_row, button, combo, fit_columns, fit_rows, icon, label, row, scrolled, table
from .page import Desk, Page


class ComparisonAnswer(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.verdict, self.remarks = label(is_bold=True), label()
        self.figures = table("", say("Before"), say("After"))
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(scrolled(self.verdict, self.remarks), 1)
        layout.addWidget(self.figures)

    def fill(self, stored: StoredResult) -> None:
        answer = switching_answer(stored)
        self.verdict.setText(answer.verdict)
        self.remarks.setText(answer.remarks)
        self.figures.clear()
        titles = {
            "violation_count": (say("Violations in the year"), 0),
            "year_v_min_pu": (say("V min in the year (pu)"), 3),
            "head_kw": (say("Head (kW)"), 0),
            "v_min_pu": (say("V min (pu)"), 3),
            "loss_kw": (say("Loss (kW)"), 1),
            "loss_mwh": (say("Losses (MWh a year)"), 1),
            "ik1_min_mv_a": (say("Least MV fault (A)"), 0),
        }
        cases = [_feeders_of(stored.facts.get(key)) for key in ("before", "after")]
        for feeder in sorted(map(dict, stored.feeders), key=lambda row: -abs(row["change_head_kw"] or 0)):
            for name, (title, decimals) in titles.items():
                pair = [case.get(feeder["feeder"], {}).get(name) for case in cases]
                pair = [feeder[f"before_{name}"], feeder[name]] if name in feeder else pair
                shown = [
                    "" if each is None else say("{value:,.{places}f}", value=each, places=decimals)
                    for each in pair
                ]
                if any(shown) if name in feeder else all(shown):
                    add_row(self.figures, (f"{feeder['feeder']}: {title}", *shown))
        fit_columns(self.figures)
        fit_rows(self.figures)


class ComparisonPage(Page):
    needs_a_study = False

    def __init__(self, desk: Desk) -> None:
        super().__init__(desk, say("Compare two results"), say("What changed from one case to another"))
        self.before, self.after, self.answer = combo(), combo(), ComparisonAnswer()
        self.note = label(
            say("Run the studies of a scenario, or open another result, to have two to compare.")
        )
        self.compare_button = button(say("Compare"), self._compare)
        self.compare_button.setIcon(icon("run"))
        self.report_button = button(say("Report…"), desk.results.write_report)
        for box in (self.before, self.after):  # the answer is of the pair that they named until now
            box.activated.connect(self.answer.hide)
            box.activated.connect(self.report_button.hide)
        form = QFormLayout()
        form.addRow(say("Before"), self.before)
        form.addRow(say("After"), self.after)
        self.body.addLayout(form)
        self.body.addLayout(row(self.compare_button, self.report_button))
        self.body.addWidget(self.note)
        self.body.addWidget(self.answer, 1000)
        self.body.addStretch(1)

    def refresh(self) -> None:
        stored = self.desk.results.stored()
        is_answer = bool(stored and stored.is_comparison)
        paths = [path for path in results_in(QgsProject.instance()) if _is_studied(path)]  # the newest first
        for box, key, usual in ((self.before, "before", 1), (self.after, "after", 0)):
            box.clear()
            for path in paths:
                box.addItem(path.stem, str(path))
            compared = box.findText(Path(stored.facts.get(key) or "").stem) if stored and is_answer else -1
            box.setCurrentIndex(usual if compared < 0 else compared)
        self.compare_button.setEnabled(len(paths) > 1)
        self.note.setVisible(len(paths) < 2 and not is_answer)
        for widget in (self.answer, self.report_button):
            widget.setVisible(is_answer)
        if stored and is_answer:
            self.answer.fill(stored)

    def _compare(self) -> None:
        before, after = (Path(box.currentData()) for box in (self.before, self.after))
        if before == after:
            self.desk.messages.note(say("Choose two different results."))
            return
        output = new_result_path(
            preferences.results_folder(), after, [], say("comparison", context="file name")
        )
        request = Request("compare", {"before": before, "after": after}, {"output": output})
        self.desk.jobs.call(
            say("Comparing"), request, lambda answer: self.desk.results.open(answer["output"])
        )


def _feeders_of(path: str | None) -> dict[str, dict[str, Any]]:
    """For the year's figures, which a comparison does not hold. Nothing if the result is gone."""
    try:
        return {row["feeder"]: dict(row) for row in StoredResult(Path(path or "")).feeders}
    except Failure:
        return {}


def _is_studied(path: Path) -> bool:
    try:
        return StoredResult(path).is_studied
    except Failure:  # its file is gone
        return False
