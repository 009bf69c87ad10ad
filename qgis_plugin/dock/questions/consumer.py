"""A complaint of low voltage: find the consumer, and its card opens in the Details tab."""

from __future__ import annotations

from qgis.core import QgsPointXY
from qgis.PyQt.QtWidgets import QTreeWidgetItem

from ...jobs import Jobs
from ...language import say
from ...results.search import Hit, short
from ...widgets import DATA, add_row, fit_columns, label, on_row, table
from ..finder import Finder
from .page import Desk, Page

_LOWEST = """SELECT fid, feeder, cod_id, transformer, {0} AS volts, min({0} / base_v) AS v_pu FROM consumers
             WHERE {0} IS NOT NULL GROUP BY feeder, transformer ORDER BY v_pu LIMIT 50"""


class ConsumerPage(Page):
    def __init__(self, desk: Desk) -> None:
        super().__init__(
            desk,
            say("A consumer complains of low voltage"),
            say("Its volts through the day and the year, and where they are lost"),
        )
        self._reading = Jobs(self, quiet=True)
        self._reading.failed.connect(desk.messages.failure)
        self.finder = Finder(desk.results.stored, desk.messages, say("The consumer's code or PAC"))
        self.finder.chosen.connect(desk.explorer.show_hit)
        self.note = label()
        self.lowest = table(say("Consumer unit"), say("Transformer"), say("Volts"), "pu")
        on_row(self.lowest, self._choose)
        for widget in (self.finder, self.note, self.lowest):
            self.body.addWidget(widget)

    def enter(self) -> None:
        self.desk.results.show_view("consumers")
        self.clicks_wanted.emit(True)
        self.finder.setFocus()

    def refresh(self) -> None:
        self._reading.drop()
        self.lowest.clear()
        stored = self.desk.results.stored()
        if stored and stored.is_studied and "v_min_v" in stored.columns.get("consumers", ()):
            # The card gives the year's lowest, so the list does too where the result has it.
            has_year = "year_v_min_v" in stored.columns["consumers"]
            of_the_year = say(
                "Or click it on the map. These have the lowest voltage of their transformers in the year:"
            )
            of_the_hour = say(
                "Or click it on the map. These have the lowest voltage of their transformers at the hour "
                "solved:"
            )
            self.note.setText(of_the_year if has_year else of_the_hour)
            query = _LOWEST.format("year_v_min_v" if has_year else "v_min_v")
            self._reading.start("", lambda _: stored.rows(query), self._list)
        else:
            self.note.setText(say("This result has no consumers' voltages. Run the load flow again."))

    def pick(self, point: QgsPointXY) -> None:
        self.desk.explorer.inspect_at(point)

    def _list(self, rows: list) -> None:
        for row in rows:
            code = row["cod_id"] or ""
            figures = say("{volts:,.1f}", volts=row["volts"]), say("{pu:.3f}", pu=row["v_pu"])
            cells = short(code), row["transformer"] or say("MV"), *figures
            add_row(self.lowest, cells, Hit("consumers", code, row["feeder"], row["fid"]))
        fit_columns(self.lowest)

    def _choose(self, item: QTreeWidgetItem) -> None:
        self.desk.explorer.show_hit(item.data(0, DATA))
