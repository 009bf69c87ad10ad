"""What QGIS loads: the Processing provider, and in a window the toolbar, the menu and the dock."""

from __future__ import annotations

from qgis.core import QgsApplication
from qgis.gui import QgisInterface

from .algorithms import Provider
from .language import follow_locale
from .preferences import engine, qgis_locale
from .toolbar import Toolbar


class Plugin:
    def __init__(self, iface: QgisInterface | None) -> None:
        self._iface = iface
        self._provider: Provider | None = None
        self.toolbar: Toolbar | None = None
        follow_locale(qgis_locale())

    def initProcessing(self) -> None:
        if self._provider is None:
            self._provider = Provider()
            QgsApplication.processingRegistry().addProvider(self._provider)

    def initGui(self) -> None:
        self.initProcessing()
        self.toolbar = Toolbar(self._iface)
        if self._provider:
            self._provider.view_wanted.connect(self.toolbar.dock.results.open_next_in)
            self._provider.result_written.connect(self.toolbar.dock.open_result)

    def unload(self) -> None:
        if self.toolbar:
            self.toolbar.remove()
        if self._provider:
            QgsApplication.processingRegistry().removeProvider(self._provider)
        engine().warm.close()
        self._provider = self.toolbar = None
