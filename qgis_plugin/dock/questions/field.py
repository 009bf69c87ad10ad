"""The map for a crew: a KMZ for the telephone, and a page to print."""

from __future__ import annotations

from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QApplication, QCheckBox

from ...errors import Failure
from ...language import say
from ...print_layout import FieldSheet
from ...widgets import LinkButton, ask_target, label
from .page import Desk, Page


class FieldPage(Page):
    needs_a_study = False

    def __init__(self, desk: Desk) -> None:
        super().__init__(
            desk, say("Send it to the field crew"), say("A KMZ for the telephone, or a PDF to print")
        )
        self.kmz_button = LinkButton(
            say("KMZ…"), say("The whole result's MV network and transformers"), self._write_kmz
        )
        self.pdf_button = LinkButton(
            say("PDF…"), say("The area on the screen, with legend, scale and codes"), self._write_pdf
        )
        self.lv = QCheckBox(say("Put the LV network in the KMZ too"))
        self.consumer_ids = QCheckBox(say("Show the consumers' codes"))
        self.note = label()
        for widget in (self.note, self.kmz_button, self.pdf_button, self.lv, self.consumer_ids):
            self.body.addWidget(widget)
        self.body.addStretch()

    def refresh(self) -> None:
        has_result = self.desk.results.current is not None
        in_colours = say("Both take the colours of the map view that is chosen above.")
        self.note.setText(in_colours if has_result else say("Run a study or open a result."))
        for widget in (self.kmz_button, self.pdf_button):
            widget.setEnabled(has_result)

    def _write_kmz(self) -> None:
        results = self.desk.results
        view = results.current.view if results.current else None
        wanted = {"view": view, "lv": self.lv.isChecked(), "consumer_ids": self.consumer_ids.isChecked()}
        results.export("kmz", "KMZ", ".kmz", "KMZ (*.kmz)", **wanted)

    def _write_pdf(self) -> None:
        result = self.desk.results.current
        target = result and ask_target(self, "PDF", result.stored.path.with_suffix(".pdf"), "PDF (*.pdf)")
        if not result or not target:
            return
        QApplication.setOverrideCursor(Qt.CursorShape.WaitCursor)
        try:
            sheet = FieldSheet(self.desk.explorer.canvas, result, consumer_ids=self.consumer_ids.isChecked())
            self.desk.results.hand_over(sheet.save(target))
        except Failure as failure:
            self.desk.messages.failure(failure)
        finally:
            QApplication.restoreOverrideCursor()
