"""What to run: a BDGD, its feeders, the studies and their settings."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import Any

from qgis.gui import QgsMapCanvas
from qgis.PyQt.QtCore import QEvent, pyqtSignal
from qgis.PyQt.QtWidgets import QCheckBox, QGridLayout, QMenu, QPushButton, QVBoxLayout, QWidget

from .. import preferences
from ..engine.client import Request
from ..jobs import Jobs
from ..language import say
from ..map_selection import selected_bdgd, selected_feeders
from ..messages import Messages
from ..results.names import case_name, new_result_path
from ..results.stored import Recipe, without_switching
from ..widgets import ask_file, ask_folder, ask_target, button, icon, label, row, tooltip, whole_gdb
from .feeder_list import FeederList
from .feeder_map import FeederMap
from .settings_form import AllSettingsDialog, SettingsForm, main_titles

TOML = "TOML (*.toml)"


class StudyTab(QWidget):
    result_written = pyqtSignal(object)  # its path

    def __init__(self, jobs: Jobs, messages: Messages, canvas: QgsMapCanvas) -> None:
        super().__init__()
        self._jobs, self._messages = jobs, messages
        self.source: Path | None = None
        self.studies: dict[str, QCheckBox] = {}
        self._edits_from: Path | None = None
        self.with_edits = QCheckBox()
        self.with_edits.setMinimumWidth(60)
        self.with_edits.hide()
        self._all_settings: list[dict[str, Any]] = []

        self.source_label = label(say("No BDGD is open"))
        self.open_menu = QMenu(self)
        self.open_menu.addAction(say("Zip or GeoPackage file…"), self.choose_file)
        self.open_menu.addAction(say(".gdb folder…"), self.choose_folder)
        self.open_menu.addAction(say("Sample town"), lambda: self.open(None))
        open_button = QPushButton(icon("open"), say("Open BDGD"))
        open_button.setMenu(self.open_menu)
        self.feeders = FeederList()
        self.feeders.selection_wanted.connect(self.take_map_selection)
        self.map = FeederMap(canvas, self)
        self.map.clicked.connect(self.feeders.choose)
        self.map.jobs.busy_changed.connect(self.feeders.show_drawing)
        self.map.jobs.failed.connect(lambda failure: messages.note(failure.sentence))
        self.feeders.changed.connect(lambda: self.map.mark(self.feeders.ticked()))
        self._study_grid = QGridLayout()
        self._study_grid.setVerticalSpacing(0)

        layout = QVBoxLayout(self)
        layout.setContentsMargins(6, 6, 6, 0)
        layout.setSpacing(4)
        layout.addLayout(row(open_button, self.source_label, stretch=self.source_label))
        layout.addWidget(self.with_edits)
        layout.addWidget(self.feeders, 1)
        layout.addWidget(label(say("Studies"), is_bold=True))
        layout.addLayout(self._study_grid)
        self._add_settings(layout)

    def showEvent(self, event: QEvent) -> None:
        if not event.spontaneous():
            self.map.want(True)

    def hideEvent(self, event: QEvent) -> None:
        if not event.spontaneous():
            self.map.want(False)

    def _add_settings(self, layout: QVBoxLayout) -> None:
        self.form = SettingsForm({})
        self.other_settings = label()
        self.other_settings.hide()
        self.all_button = button(say("All…"), self._edit_all_settings)
        self.load_button = button(say("Load…"), self._load_settings)
        self.save_button = button(say("Save…"), self._save_settings)
        self.reset_button = button(say("Reset"), lambda: self.set_settings({}))
        heading = label(say("Settings"), is_bold=True)
        for each in (heading, self.other_settings):
            each.setWordWrap(False)
        layout.addLayout(row(heading, self.other_settings))
        layout.addWidget(self.form)
        layout.addLayout(row(self.all_button, self.load_button, self.save_button, self.reset_button))

    def describe(self, description: dict[str, Any]) -> None:
        """Offer the studies and settings that the engine says it has."""
        if self.studies:
            return
        rows = (len(description["studies"]) + 1) // 2
        for position, study in enumerate(description["studies"]):
            box = self.studies[study["name"]] = QCheckBox(study["title"])
            box.setChecked(study["default"])
            box.setToolTip(study["title"])
            box.setMinimumWidth(60)  # a long title is cut short, and does not widen the tab
            self._study_grid.addWidget(box, position % rows, position // rows)
        self._all_settings = description["settings"]
        by_key = {setting["key"]: setting for setting in self._all_settings}
        for key, title in main_titles().items():
            self.form.add(by_key[key], title)
        self.form.refresh()

    def choose_file(self) -> None:
        kinds = "BDGD (*.zip *.gpkg);;" + say("All files (*)")
        path = ask_file(self, say("Open BDGD"), kinds)
        if path:
            self.open(whole_gdb(path))

    def choose_folder(self) -> None:
        path = ask_folder(self, say("Open the .gdb folder"))
        if path:
            self.open(path)

    def open(self, source: Path | None, then: Callable[[], None] = lambda: None) -> None:
        """List the feeders of a BDGD, or with None those of the sample town."""

        def opened(answer: dict[str, Any]) -> None:
            if self.source not in (None, Path(answer["source"])):  # its switches mean nothing in another
                self.set_settings(without_switching(self.form.values))
                self._offer_edits(None)
            self.source = Path(answer["source"])
            preferences.remember(preferences.LAST_BDGD, self.source)
            self.source_label.setText(self.source.name.replace("_", "_\N{ZERO WIDTH SPACE}"))  # lets it wrap
            self.source_label.setToolTip(tooltip(str(self.source)))
            self.feeders.fill(answer["feeders"])
            self.map.draw(self.source)
            then()

        self._jobs.call(say("Opening the BDGD"), Request("feeders", {"source": source}), opened)

    def take_map_selection(self) -> None:
        wanted = selected_feeders()
        if not wanted:
            self._messages.note(say("Select features of a BDGD layer or of a result on the map."))
        elif self.source is None and selected_bdgd():
            self.open(selected_bdgd(), self.take_map_selection)
        else:
            self.feeders.search.clear()
            self.feeders.tick(wanted)
            absent = sorted(wanted - self.feeders.listed())
            if absent:
                sentence = say(
                    "{count:,} feeder is not in the open BDGD: {names}.",
                    "{count:,} feeders are not in the open BDGD: {names}.",
                    count=len(absent),
                    names=", ".join(absent[:10] + ["…"] * (len(absent) > 10)),
                )
                self._messages.warning(sentence)

    def adopt(self, recipe: Recipe, then: Callable[[], None] = lambda: None) -> None:
        """Fill the tab with an earlier run."""

        def fill() -> None:
            self.feeders.tick(set(recipe.feeders))
            for name, box in self.studies.items():
                box.setChecked(name in recipe.studies)
            self.set_settings(recipe.settings)
            self._offer_edits(recipe.edits_from)
            then()

        if self.source == recipe.source:
            fill()
        else:
            self.open(recipe.source, fill)

    def _offer_edits(self, result: Path | None) -> None:
        self._edits_from = result
        self.with_edits.setText(say("With the edits of {name}", name=result.stem) if result else "")
        self.with_edits.setChecked(result is not None)
        self.with_edits.setVisible(result is not None)

    def set_settings(self, values: dict[str, Any]) -> None:
        self.form.values = {key: value for key, value in values.items() if value not in (None, [])}
        self.form.refresh()
        others = [key for key in self.form.values if key not in self.form.editors]
        self.other_settings.setText(say("{count} more changed", "{count} more changed", count=len(others)))
        self.other_settings.setToolTip(tooltip(", ".join(others)))
        self.other_settings.setVisible(bool(others))

    def run(self, *, check_only: bool = False) -> None:
        feeders = self.feeders.ticked()
        studies = [name for name, box in self.studies.items() if box.isChecked()]
        if self.source is None:
            self._messages.note(say("Open a BDGD first."))
        elif not feeders:
            self._messages.note(say("Tick at least one feeder."))
        elif not (studies or check_only):
            self._messages.note(say("Tick at least one study."))
        else:
            studies, edits = (
                [] if check_only else studies,
                self._edits_from if self.with_edits.isChecked() else None,
            )
            self.start(Recipe(self.source, feeders, studies, dict(self.form.values), edits))

    def start(self, recipe: Recipe, on_written: Callable[[Path], None] | None = None) -> None:
        """With no study it is a check, which is of the data as filed: no switch is thrown."""
        arguments: dict[str, Any] = {"source": recipe.source, "feeders": recipe.feeders}
        if recipe.studies:
            title, command, kind = say("Running the studies"), "run", case_name(recipe.settings)
            arguments.update(studies=recipe.studies, overrides=recipe.settings, edits_from=recipe.edits_from)
            if recipe.scenario:
                (kind, arguments["edits"]), arguments["edits_from"] = recipe.scenario, None
            elif recipe.edits_from:
                kind = say("edited", context="file name")
        else:
            title, command, kind = say("Checking the data"), "check", say("check", context="file name")
            arguments.update(overrides=without_switching(recipe.settings))
        output = new_result_path(preferences.results_folder(), recipe.source, recipe.feeders, kind)
        request, then = (
            Request(command, arguments, {"output": output}),
            on_written or self.result_written.emit,
        )
        self._jobs.call(title, request, lambda answer: then(answer["output"]))

    def _edit_all_settings(self) -> None:
        dialog = AllSettingsDialog(self, self._all_settings, self.form.values)
        if dialog.exec():
            self.set_settings(dialog.form.values)
        dialog.deleteLater()

    def _load_settings(self) -> None:
        title = say("Load settings")
        path = ask_file(self, title, TOML)
        if path:
            request = Request("read_settings", {"settings": path})
            self._jobs.call(title, request, lambda answer: self.set_settings(answer["values"]))

    def _save_settings(self) -> None:
        title = say("Save settings")
        path = ask_target(self, title, preferences.results_folder() / "bdgdflow.toml", TOML)
        if path:
            request = Request("write_settings", {"values": dict(self.form.values)}, {"output": path})
            self._jobs.call(title, request, lambda answer: self._messages.saved(answer["output"]))
