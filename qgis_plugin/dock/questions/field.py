"""The map for a crew: a KMZ for the telephone, and pages to print."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QApplication, QCheckBox, QWidget

from ...errors import Failure
from ...language import say
from ...print_layout import FieldSheet
from ...results.names import safe_name
from ...widgets import LinkButton, ask_target, label
from .page import Desk, Page


class FieldPage(Page):
    needs_a_study = False

    def __init__(self, desk: Desk) -> None:
        super().__init__(
            desk, say("Send it to the field crew"), say("A KMZ for the telephone, or a PDF to print")
        )
        self.lv = QCheckBox(say("Put the LV network in the KMZ too"))
        self.consumer_ids = QCheckBox(say("Show the consumers' codes"))
        self.kmz_button = LinkButton(
            say("KMZ…"), say("The whole result's MV network and transformers"), self._write_kmz
        )
        self.pdf_button = LinkButton(
            say("PDF…"),
            say("The area on the screen, with kVA, links, conductors and works"),
            lambda: _print(desk, self, "screen", consumer_ids=self.consumer_ids.isChecked()),
        )
        in_editor = say("It opens in QGIS's layout editor, to adjust and export")
        self.atlas_buttons = {
            cover: LinkButton(title, in_editor, partial(self._open_atlas, cover))
            for cover, title in (
                ("feeders", say("A page for each feeder")),
                ("works", say("A page for each work")),
            )
        }
        self.note = label()
        for widget in (
            self.note,
            self.kmz_button,
            self.pdf_button,
            *self.atlas_buttons.values(),
            self.lv,
            self.consumer_ids,
        ):
            self.body.addWidget(widget)
        self.body.addStretch()

    def refresh(self) -> None:
        stored = self.desk.results.stored()
        in_colours = say("They take the colours of the map view that is chosen above.")
        self.note.setText(in_colours if stored else say("Run a study or open a result."))
        for widget in (self.kmz_button, self.pdf_button):
            widget.setEnabled(stored is not None)
        for cover, widget in self.atlas_buttons.items():
            widget.setEnabled(bool(stored and stored.has_rows(cover)))

    def _open_atlas(self, cover: str) -> None:
        open_atlas(self.desk, cover, consumer_ids=self.consumer_ids.isChecked())

    def _write_kmz(self) -> None:
        results = self.desk.results
        view = results.current.view if results.current else None
        wanted = {"view": view, "lv": self.lv.isChecked(), "consumer_ids": self.consumer_ids.isChecked()}
        results.export("kmz", "KMZ", ".kmz", "KMZ (*.kmz)", **wanted)


def print_work(desk: Desk, parent: QWidget, work: str | None) -> None:
    """One work of the result that is shown, by its id; with None, the edits that the result was given."""
    _print(desk, parent, "works" if work else "scenario", work=work)


def open_atlas(desk: Desk, cover: str, *, consumer_ids: bool = False) -> None:
    """A page for each of the result's "feeders" or "works"."""
    result = desk.results.current
    if result:
        with _waiting(desk):
            sheet = FieldSheet(desk.explorer.canvas, result, cover, consumer_ids=consumer_ids)
            desk.results.open_layout(
                sheet.keep(f"{result.stored.map_layers[cover]}: {result.stored.path.stem}")
            )


def _print(desk: Desk, parent: QWidget, cover: str, **options: Any) -> None:
    result = desk.results.current
    if not result:
        return
    path, work = result.stored.path, options.get("work")
    suggested = Path(path.parent, f"{safe_name(work, 60) if work else path.stem}.pdf")
    target = ask_target(parent, "PDF", suggested, "PDF (*.pdf)")
    if target:
        with _waiting(desk):
            desk.results.hand_over(FieldSheet(desk.explorer.canvas, result, cover, **options).save(target))


@contextmanager
def _waiting(desk: Desk) -> Iterator[None]:
    QApplication.setOverrideCursor(Qt.CursorShape.WaitCursor)
    try:
        yield
    except Failure as failure:
        desk.messages.failure(failure)
    finally:
        QApplication.restoreOverrideCursor()
