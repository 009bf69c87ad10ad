"""The results on the map: which one is shown, in which view, and the files made from it."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import Any

from qgis.core import QgsPrintLayout, QgsProject, QgsVectorLayer
from qgis.gui import QgisInterface
from qgis.PyQt.QtCore import QTimer, QUrl, pyqtSignal, pyqtSlot
from qgis.PyQt.QtGui import QDesktopServices
from qgis.PyQt.QtWidgets import QVBoxLayout, QWidget

from ..engine.client import Request
from ..errors import Failure
from ..jobs import Jobs
from ..language import say
from ..map_tools import zoom_to
from ..messages import Messages
from ..preferences import LAST_BDGD, remembered
from ..results.group import ResultGroup, move_out_of_results, results_in
from ..results.stored import Recipe, StoredResult
from ..widgets import ask_file, ask_target, button, combo, row
from .finder import Finder


class ResultBar(QWidget):
    current_changed = pyqtSignal()

    def __init__(self, iface: QgisInterface, jobs: Jobs, messages: Messages) -> None:
        super().__init__()
        self._iface, self._jobs, self._messages = iface, jobs, messages
        self.current: ResultGroup | None = None
        self._last_studied: Path | None = None
        self._next_view = ""
        self._known_layers = set(QgsProject.instance().mapLayers())
        self.reading = Jobs(self, quiet=True)
        self.reading.failed.connect(messages.failure)

        self.results, self.views = combo(), combo()
        self.results.setToolTip(say("Result"))
        self.views.setToolTip(say("View"))
        self.results.activated.connect(lambda: self.switch_to(Path(self.results.currentData())))
        self.views.activated.connect(lambda: self.show_view(self.views.currentData()))
        self.open_button = button(say("Open…"), self._choose_result)
        self.open_button.setToolTip(say("Open a result"))
        self.finder = Finder(self.stored, messages, say("Code or coordinates"))
        self.finder.setToolTip(say("Find a consumer, transformer, switch, bus, pole or coordinates"))
        layout = QVBoxLayout(self)
        layout.setContentsMargins(6, 6, 6, 0)
        layout.setSpacing(4)
        layout.addLayout(row(self.results, self.open_button))
        layout.addLayout(row(self.views, self.finder))

        # Deferred, as the layer tree is half changed while it reports a change.
        self._sync_soon = QTimer(self)
        self._sync_soon.setSingleShot(True)
        self._sync_soon.timeout.connect(self._follow_project)
        root = QgsProject.instance().layerTreeRoot()
        root.addedChildren.connect(self._tree_changed)
        root.removedChildren.connect(self._tree_changed)
        QgsProject.instance().readProject.connect(self._accept_layers)
        # A raster lets the timer fire while the project is still being read, before the layers are there.
        QgsProject.instance().readProject.connect(self._tree_changed)
        self._show(None)
        self._tree_changed()

    def stored(self) -> StoredResult | None:
        return self.current.stored if self.current else None

    def source(self) -> Path | None:
        """Where the BDGD of the result now is."""
        return self.current.stored.find_source(remembered(LAST_BDGD)) if self.current else None

    def recipe(self) -> Recipe | None:
        """To calculate more from the result. None if its BDGD is gone, which the user is told."""
        if unsaved := self.unsaved_source():
            self._messages.warning(unsaved)
        try:
            return self.current.stored.recipe_to_repeat(remembered(LAST_BDGD)) if self.current else None
        except Failure as failure:
            self._messages.warning(failure.sentence)
            return None

    def unsaved_source(self) -> str:
        """A warning, if the user is editing the BDGD itself."""
        source = self.source()
        names = [
            layer.name()
            for layer in QgsProject.instance().mapLayers().values()
            if isinstance(layer, QgsVectorLayer) and layer.isModified()
            if source and Path(layer.source().split("|")[0]) == source
        ]
        sentence = say(
            "The BDGD has unsaved changes ({names}), which are not calculated. To try a change, draw it in "
            "the Scenarios tab.",
            names=", ".join(names),
        )
        return sentence if names else ""

    @pyqtSlot(object)
    def open(self, path: Path, then: Callable[[], None] = lambda: None) -> None:
        self._read(path.absolute(), then, is_new=True)

    @pyqtSlot(str)
    def open_next_in(self, view: str) -> None:
        self._next_view = view

    def switch_to(self, path: Path, then: Callable[[], None] = lambda: None) -> None:
        self._read(path, then, is_new=path not in results_in(QgsProject.instance()))

    def back_to_studied(self, then: Callable[[], None]) -> None:
        """From a check or a comparison to the study that was shown before it, if there is one."""
        is_elsewhere = self.current and not self.current.stored.is_studied
        if is_elsewhere and self._last_studied and self._last_studied in results_in(QgsProject.instance()):
            self.switch_to(self._last_studied, then)
        else:
            then()

    def show_view(self, view: str) -> None:
        if self.current and view in self.current.stored.views:
            self.current.show_view(view)
            self.views.setCurrentIndex(self.views.findText(self.current.stored.views[view]))

    def write_report(self) -> None:
        self.export("report", say("Report"), ".html", "HTML (*.html)")

    def write_xlsx(self) -> None:
        self.export("xlsx", say("Spreadsheet"), ".xlsx", "Excel (*.xlsx)")

    def export(self, command: str, title: str, suffix: str, kinds: str, **arguments: Any) -> None:
        result = self.current.stored.path if self.current else None
        part = f"_{arguments['layers'][0]}" if "layers" in arguments else ""
        target = result and ask_target(self, title, result.with_name(result.stem + part + suffix), kinds)
        if target:
            request = Request(command, {"result": result, **arguments}, {"output": target})
            self._jobs.call(title, request, lambda answer: self.hand_over(answer["output"]))

    def hand_over(self, path: Path) -> None:
        self._messages.saved(path)
        if path.suffix != ".kmz":  # it is for another's telephone, and this computer may have no viewer
            QDesktopServices.openUrl(QUrl.fromLocalFile(str(path)))

    def open_layout(self, layout: QgsPrintLayout) -> None:
        self._iface.openLayoutDesigner(layout).setAtlasPreviewEnabled(True)

    def _choose_result(self) -> None:
        path = ask_file(self, say("Open a result"), "GeoPackage (*.gpkg)")
        if path:
            self.open(path)

    def _read(self, path: Path, then: Callable[[], None], *, is_new: bool) -> None:
        def show(stored: StoredResult) -> None:
            group, earlier = ResultGroup(stored, QgsProject.instance()), self.current
            earlier_view = earlier.view if earlier else None
            if is_new:
                group.add()
            group.show_alone()
            self._show(group)
            # The same view and extent make two results comparable.
            if earlier and earlier_view and earlier.stored.is_studied and stored.is_studied:
                self.show_view(earlier_view)
            self.show_view(self._next_view)
            self._next_view = ""
            is_same_network = earlier and set(earlier.stored.recipe.feeders) & set(stored.recipe.feeders)
            lines = group.layer("lines")
            if is_new and lines and not is_same_network:
                zoom_to(self._iface.mapCanvas(), lines, lines.extent())
            then()

        self.reading.start(say("Opening the result"), lambda _: StoredResult(path), show)

    @pyqtSlot()
    def _tree_changed(self) -> None:
        self._sync_soon.start()

    @pyqtSlot()
    def _accept_layers(self) -> None:
        """A saved project's layers stay where the user put them."""
        self._known_layers = set(QgsProject.instance().mapLayers())

    def _follow_project(self) -> None:
        for layer_id in set(QgsProject.instance().mapLayers()) - self._known_layers:
            move_out_of_results(QgsProject.instance(), layer_id)
        self._accept_layers()
        groups = results_in(QgsProject.instance())
        paths = sorted(groups, key=lambda path: not groups[path].isVisible())
        if self.current and self.current.stored.path not in paths:
            self._show(None)
        if paths and not self.current and not self.reading.busy:
            self.switch_to(paths[0])
        self._list_results()

    def _list_results(self) -> None:
        self.results.clear()
        for path in results_in(QgsProject.instance()):
            self.results.addItem(path.stem, str(path))
        self.results.setCurrentIndex(
            self.results.findData(str(self.current.stored.path)) if self.current else -1
        )

    def _show(self, group: ResultGroup | None) -> None:
        self.current = group
        self._list_results()
        self.views.clear()
        if group:
            for name, title in group.stored.views.items():
                if self.views.findText(title) < 0:  # one map may have two names
                    self.views.addItem(title, name)
            self.views.setCurrentIndex(self.views.findText(group.stored.views.get(group.view or "", "")))
            self._last_studied = group.stored.path if group.stored.is_studied else self._last_studied
        self.views.setEnabled(group is not None)
        self.current_changed.emit()
