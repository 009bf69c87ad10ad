"""The ranked list of transformers to replace, swap or balance."""

from __future__ import annotations

import sqlite3
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from qgis.PyQt.QtWidgets import QTreeWidgetItem

from ...errors import Failure
from ...language import say
from ...results.search import Hit, short
from ...results.stored import StoredResult
from ...widgets import DATA, add_row, button, fit_columns, icon, label, on_row, table
from .page import Desk, Page

STUDY, PLAN = "replacement", "transformer_plan"
_MOST_LISTED = 300


class ReplacementPage(Page):
    def __init__(self, desk: Desk) -> None:
        super().__init__(
            desk,
            say("Which transformers do we replace?"),
            say("A ranked list, with the new size, swaps and phase moves"),
        )
        self.note, self.detail = label(), label()
        self.run_button = button(say("Work out the list"), self._run)
        self.run_button.setIcon(icon("run"))
        self.plan = table("#", say("Transformer"), say("Peak"), say("What to do"))
        self.plan.setExpandsOnDoubleClick(False)
        on_row(self.plan, self._choose)
        self.xlsx_button = button(say("Spreadsheet…"), self._write_xlsx)
        for widget in (self.note, self.run_button, self.plan, self.detail, self.xlsx_button):
            self.body.addWidget(widget, int(widget is self.plan))

    def enter(self) -> None:
        self.desk.results.show_view(PLAN)

    def refresh(self) -> None:
        stored = self.desk.results.stored()
        has_plan = bool(stored and PLAN in stored.map_layers)
        self.run_button.setVisible(not has_plan)
        self.run_button.setEnabled(bool(stored and stored.is_studied))
        self.xlsx_button.setVisible(has_plan)
        self.plan.clear()
        self.detail.clear()
        if stored and has_plan:
            self._list(stored)
        else:
            self.note.setText(say("The list needs the whole year of these feeders, which takes a moment."))

    def _list(self, stored: StoredResult) -> None:
        for row in stored.rows("SELECT * FROM transformer_plan ORDER BY rank LIMIT ?", (_MOST_LISTED,)):
            loading = row["year_loading_pct"]
            peak = say("collapse") if loading is None else say("{share:,.0f} %", share=loading)
            add_row(self.plan, (str(row["rank"]), row["cod_id"], peak, _action(row)), dict(row))
        fit_columns(self.plan, wide=3)
        ((count,),) = stored.rows("SELECT count(*) FROM transformer_plan")
        sentences = [
            say(
                "{count:,} transformer needs work.",
                "{count:,} transformers need work, the most urgent first.",
                count=count,
            )
            if count
            else say("No transformer needs work.")
        ]
        unknown = [
            row["feeder"]
            for row in stored.feeders
            if row["status"] == "failed" or STUDY in (row["failed_studies"] or "")
        ]
        if unknown:
            sentences.append(say("Not studied: {names}.", names=", ".join(unknown)))
        if count > _MOST_LISTED:
            sentences.append(say("The spreadsheet has them all."))
        self.note.setText(" ".join(sentences))

    def _run(self) -> None:
        results = self.desk.results
        recipe = results.recipe()
        if recipe:
            recipe = replace(recipe, studies=[*recipe.studies, STUDY])
            self.desk.study.start(recipe, lambda path: results.open(path, self.enter))

    def _write_xlsx(self) -> None:
        self.desk.results.export(
            "xlsx", say("Spreadsheet"), ".xlsx", "Excel (*.xlsx)", layers=[PLAN, "phase_moves"]
        )

    def _choose(self, item: QTreeWidgetItem) -> None:
        stored, chosen = self.desk.results.stored(), item.data(0, DATA)
        if item.parent():
            self.desk.explorer.go_to(self.desk.explorer.thing(chosen.layer, chosen.fid))
            return
        self.detail.setText(chosen["message"])
        self.desk.explorer.go_to(self.desk.explorer.thing(PLAN, chosen["fid"]))
        try:
            for hit in _steps(stored, chosen) if stored and not item.childCount() else ():
                add_row(item, (hit.code,), hit).setFirstColumnSpanned(True)
        except Failure as failure:
            self.desk.messages.failure(failure)
        self.plan.collapseAll()
        item.setExpanded(True)


def _action(row: sqlite3.Row) -> str:
    old, new = row["rating_kva"] or 0, row["recommended_kva"] or 0
    return {
        "replace": say("{old:g} → {new:g} kVA", old=old, new=new),
        "swap": say("{old:g} → {new:g} kVA, from {name}", old=old, new=new, name=row["swap_with"]),
        # Its peak is under 100 %, so the list must say why it is there.
        "balance": say("move phases: one is at {share:,.0f} %", share=row["winding_loading_pct"] or 0),
        "split": say("split the circuit"),
        "notify": say("tell the owner"),
        "review": say("review"),
    }.get(row["action"], row["action"])


def _steps(stored: StoredResult, unit: dict[str, Any]) -> Iterator[Hit]:
    """The other places where the crew must go, each with its words in place of a code."""
    feeder, other = unit["feeder"], unit["swap_with"]
    for fid in stored.elements("transformers", feeder=feeder, cod_id=other) if other else ():
        yield Hit("transformers", say("Swap with transformer {name}", name=other), feeder, fid)
    query = "SELECT * FROM phase_moves WHERE feeder = ? AND transformer = ? ORDER BY fid"
    for move in stored.rows(query, (feeder, unit["cod_id"])):
        words = say(
            "Move consumer unit {name} from {old} to {new}",
            name=short(move["cod_id"] or move["pac"]),
            old=move["phases"],
            new=move["recommended_phases"],
        )
        yield Hit("phase_moves", words, feeder, move["fid"])
