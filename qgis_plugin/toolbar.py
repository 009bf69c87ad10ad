"""The toolbar, with the menu, the dock and the map tools that go with it."""

from __future__ import annotations

from collections.abc import Callable

from qgis.core import QgsRectangle
from qgis.gui import QgisInterface
from qgis.PyQt import sip
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QAction, QToolBar

from .dock import Dock
from .explorer import Explorer
from .language import say
from .map_tools import PickTool
from .widgets import icon

MENU = "&bdgdflow"
DOCK_WIDTH = 440


class Toolbar(QToolBar):
    def __init__(self, iface: QgisInterface) -> None:
        super().__init__("bdgdflow", iface.mainWindow())
        self.setObjectName("bdgdflowToolbar")
        self._iface, canvas = iface, iface.mapCanvas()
        self.dock = dock = Dock(iface)
        self.explorer = Explorer(canvas, dock)
        self._tools: list[PickTool] = []

        self.panel = self._action("plugin", say("bdgdflow panel"))
        dock.setToggleVisibilityAction(self.panel)
        self.open = self._action("open", say("Open BDGD…"), self._open)
        self.run = self._action("run", say("Run the studies"), self._run)
        self.inspect = self._action("inspect", say("Inspect a bus or device"))
        self._add_tool(self.inspect, self.explorer.inspect)
        self.what_if = self._action(
            "switch", say("What if: open or close switches"), self.explorer.show_switches
        )
        self._add_tool(self.what_if, self.explorer.throw_switch)
        self.report = self._action("report", say("Report…"), dock.results.write_report)

        self._had_map_tips: bool | None = None
        dock.results.current_changed.connect(self._turn_on_map_tips)
        dock.jobs.busy_changed.connect(self._enable)
        dock.results.current_changed.connect(self._enable)
        iface.addToolBar(self)
        iface.addDockWidget(Qt.DockWidgetArea.RightDockWidgetArea, dock)
        iface.mainWindow().resizeDocks([dock], [DOCK_WIDTH], Qt.Orientation.Horizontal)
        dock.hide()
        self._enable()

    def remove(self) -> None:
        self.dock.stop()
        self.explorer.clear()
        if self._had_map_tips is False:
            self._iface.actionMapTips().setChecked(False)
        for tool in self._tools:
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

    def _add_tool(self, action: QAction, on_pick: Callable[[QgsRectangle], None]) -> None:
        canvas = self._iface.mapCanvas()
        tool = PickTool(canvas)
        tool.setAction(action)
        tool.picked.connect(on_pick)
        action.setCheckable(True)
        action.triggered.connect(
            lambda is_on: canvas.setMapTool(tool) if is_on else canvas.unsetMapTool(tool)
        )
        self._tools.append(tool)

    def _open(self) -> None:
        self.dock.bring_up(self.dock.study_page)
        self.dock.study.choose_file()

    def _run(self) -> None:
        self.dock.bring_up(self.dock.study_page)
        self.dock.study.run()

    def _turn_on_map_tips(self) -> None:
        """At the first result only, so that they stay off for whoever turns them off."""
        if self._had_map_tips is None and self.dock.results.current:
            self._had_map_tips = self._iface.actionMapTips().isChecked()
            self._iface.actionMapTips().setChecked(True)

    def _enable(self) -> None:
        is_idle, result = not self.dock.jobs.busy, self.dock.results.current
        was_studied = result is not None and bool(result.stored.recipe.studies)
        self.open.setEnabled(is_idle)
        self.run.setEnabled(is_idle)
        self.report.setEnabled(is_idle and result is not None)
        self.inspect.setEnabled(was_studied)
        self.what_if.setEnabled(is_idle and was_studied)
