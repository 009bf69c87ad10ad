"""The loss statement, and the places that lose most."""

from __future__ import annotations

from qgis.PyQt.QtWidgets import QTreeWidgetItem

from ...language import say
from ...results.stored import StoredResult
from ...widgets import DATA, add_row, fit_columns, fit_rows, on_row, table
from .page import Desk
from .study_page import StudyPage

_MOST_PLACES = 100


class LossesPage(StudyPage):
    study, view = "losses", "loss_places"

    def __init__(self, desk: Desk) -> None:
        super().__init__(
            desk,
            say("Where do we lose energy?"),
            say("The loss statement, and the places that lose most"),
            say("Work out the statement"),
            say("The statement needs the whole year of these feeders, which takes a moment."),
        )
        self.statement = table("", "MWh", say("% of supply"))
        self.places = table(say("Where most is lost"), say("Feeder"), "MWh")
        on_row(self.places, self._choose)
        self.xlsx_button = self.spreadsheet_button(["loss_statement", "loss_months", "loss_places"])
        for widget in (self.statement, self.places, self.xlsx_button):
            self.answer.addWidget(widget)

    def fill(self, stored: StoredResult) -> str:
        titles = {
            "mv_lines": say("MV lines"),
            "regulators": say("Regulators"),
            "transformer_iron": say("Transformer iron"),
            "transformer_copper": say("Transformer copper"),
            "lv_lines": say("LV lines"),
            "service_drops": say("Service drops"),
            "meters": say("Consumers' meters"),
            "connections": say("Allowance for connections"),
            "others": say("Others' equipment (not in the total)"),
        }
        query = """SELECT * FROM loss_statement WHERE scope = 'distributor'
                   ORDER BY segment = 'others', loss_mwh DESC"""
        rows = {each["segment"]: each for each in stored.rows(query)}
        self.statement.clear()
        for name, each in rows.items():
            if name in titles and each["loss_mwh"]:
                share = say("{value:,.{places}f}", value=each["supply_pct"] or 0, places=2)
                add_row(self.statement, (titles[name], _mwh(each["loss_mwh"]), share))
        self.places.clear()
        for each in stored.rows("SELECT * FROM loss_places ORDER BY loss_mwh DESC LIMIT ?", (_MOST_PLACES,)):
            if each["kind"] == "stretch":
                what = say(
                    "{km:,.1f} km of {name}", km=each["length_km"] or 0, name=each["conductor"] or say("MV")
                )
            else:
                what = say("Transformer {name} and its LV", name=each["cod_id"])
            add_row(self.places, (what, each["feeder"], _mwh(each["loss_mwh"])), each["fid"])
        for each in (self.statement, self.places):
            fit_columns(each)
        fit_rows(self.statement)
        technical, unbilled = rows.get("technical"), rows.get("non_technical")
        if not technical:
            return ""
        said = [
            say(
                "Technical losses: {loss_mwh:,.0f} MWh a year, or {share:.2f} % of the supply.",
                share=technical["supply_pct"] or 0,
                **technical,
            )
        ]
        if (
            technical["declared_mwh"] and technical["heading_mwh"] == technical["loss_mwh"]
        ):  # all feeders declare
            said.append(say("The BDGD declares {declared_mwh:,.0f} MWh.", **technical))
        if unbilled and unbilled["loss_mwh"] is not None:
            said.append(say("Non-technical losses, by difference: {loss_mwh:,.0f} MWh.", **unbilled))
        return " ".join(said)

    def _choose(self, item: QTreeWidgetItem) -> None:
        self.desk.explorer.go_to(self.desk.explorer.thing("loss_places", item.data(0, DATA)))


def _mwh(value: float) -> str:
    return say("{value:,.{places}f}", value=value, places=1)
