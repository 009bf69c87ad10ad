"""The ranked list of transformers to replace, swap or balance."""

from __future__ import annotations

from dataclasses import replace

from qgis.PyQt.QtWidgets import QTreeWidgetItem

from ...language import say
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
        on_row(self.plan, self._choose)
        self.xlsx_button = button(say("Spreadsheet…"), desk.results.write_xlsx)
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
            old, new = row["rating_kva"] or 0, row["recommended_kva"] or 0
            action = {
                "replace": say("{old:g} → {new:g} kVA", old=old, new=new),
                "swap": say("{old:g} → {new:g} kVA, from {name}", old=old, new=new, name=row["swap_with"]),
                "balance": say("move phases"),
                "split": say("split the circuit"),
                "notify": say("tell the owner"),
            }.get(row["action"], row["action"])
            peak = say("{share:,.0f} %", share=row["year_loading_pct"] or 0)
            add_row(self.plan, (str(row["rank"]), row["cod_id"], peak, action), (row["fid"], row["message"]))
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
        stored, results = self.desk.results.stored(), self.desk.results
        if stored:
            recipe = replace(stored.recipe, studies=[*stored.recipe.studies, STUDY])
            self.desk.study.start(recipe, lambda path: results.open(path, self.enter))

    def _choose(self, item: QTreeWidgetItem) -> None:
        fid, message = item.data(0, DATA)
        self.detail.setText(message)
        self.desk.explorer.go_to(self.desk.explorer.thing(PLAN, fid))
