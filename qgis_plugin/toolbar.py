"""The toolbar, with the menu, the dock and the map tools that go with it."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from qgis.core import QgsApplication
from qgis.gui import QgisInterface
from qgis.PyQt import sip
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QAction, QMenu, QToolBar

from .dock import Dock
from .language import say
from .locator import Locator
from .map_tools import PickTool
from .picking import HoverTips
from .widgets import icon

MENU = "&bdgdflow"
DOCK_WIDTH = 440


class Toolbar(QToolBar):
    def __init__(self, iface: QgisInterface) -> None:
        super().__init__("bdgdflow", iface.mainWindow())
        self.setObjectName("bdgdflowToolbar")
        self._iface, canvas = iface, iface.mapCanvas()
        self.dock = dock = Dock(iface)
        HoverTips(iface, lambda: dock.results.current, dock)
        self.locator = Locator(dock.results.stored, dock.explorer.show_hit)
        iface.registerLocatorFilter(self.locator)

        self.panel = self._action("plugin", say("bdgdflow panel"))
        dock.setToggleVisibilityAction(self.panel)
        self.open = self._action("open", say("Open BDGD…"), self._open)
        self.run = self._action("run", say("Run the studies"), self._run)
        self._tool = PickTool(canvas)
        self._tool.picked.connect(dock.explorer.inspect_at)
        self.inspect = self._action("inspect", say("Inspect what is on the map"), self._inspect)
        self.inspect.setCheckable(True)
        self._tool.setAction(self.inspect)
        self.what_if = self._action("switch", say("What if: open or close switches"), self._what_if)
        self.draw = self._action("draw", say("Draw a work"), lambda: dock.bring_up(dock.scenarios))
        works = QMenu(self)
        for name, tool in dock.scenarios.form.known.items():
            works.addAction(tool.title, partial(self._draw, name))
        self.draw.setMenu(works)
        self.report = self._action("report", say("Report…"), dock.results.write_report)

        dock.jobs.busy_changed.connect(self._enable)
        dock.results.current_changed.connect(self._enable)
        # QGIS crashes if a job ends, and adds its layers, while the window is being taken down.
        QgsApplication.instance().aboutToQuit.connect(dock.stop)
        iface.addToolBar(self)
        iface.addDockWidget(Qt.DockWidgetArea.RightDockWidgetArea, dock)
        iface.mainWindow().resizeDocks([dock], [DOCK_WIDTH], Qt.Orientation.Horizontal)
        dock.hide()
        self._enable()

    def remove(self) -> None:
        self.dock.stop()
        self.dock.explorer.clear()
        self.dock.scenarios.clear_marks()
        self._iface.deregisterLocatorFilter(self.locator)
        for tool in (self._tool, self.dock.questions.tool, self.dock.scenarios.pen):
            self._iface.mapCanvas().unsetMapTool(tool)
            sip.delete(tool)
        for action in self.actions():
            self._iface.removePluginMenu(MENU, action)
        self._iface.removeDockWidget(self.dock)
        self._iface.mainWindow().removeToolBar(self)
        # At once, so that no signal reaches them after the plugin's modules are gone.
        sip.delete(self.dock)
        sip.delete(self)

    def _action(self, picture: str, title: str, on_trigger: Callable[[], None] = lambda: None) -> QAction:
        action = self.addAction(icon(picture), title)
        action.triggered.connect(lambda: on_trigger())
        self._iface.addPluginToMenu(MENU, action)
        return action

    def _inspect(self) -> None:
        if self.inspect.isChecked():
            self._tool.take_over()
        else:
            self._tool.give_back()

    def _what_if(self) -> None:
        self.dock.bring_up(self.dock.questions)
        self.dock.questions.open(self.dock.questions.what_if)

    def _draw(self, tool: str) -> None:
        self.dock.bring_up(self.dock.scenarios)
        self.dock.scenarios.form.choose(tool)

    def _open(self) -> None:
        self.dock.bring_up(self.dock.study_page)
        self.dock.study.choose_file()

    def _run(self) -> None:
        self.dock.bring_up(self.dock.study_page)
        self.dock.study.run()

    def _enable(self) -> None:
        is_idle, result = not self.dock.jobs.busy, self.dock.results.current
        was_studied = result is not None and bool(result.stored.recipe.studies)
        self.open.setEnabled(is_idle)
        self.run.setEnabled(is_idle)
        self.report.setEnabled(is_idle and result is not None)
        self.inspect.setEnabled(result is not None)
        for action in (self.what_if, self.draw):
            action.setEnabled(is_idle and was_studied)
