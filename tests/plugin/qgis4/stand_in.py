"""A `qgis` package whose Qt is the real PyQt6. QGIS's own classes are mocks, or the Qt class they extend."""

import os
import sys
from types import ModuleType
from unittest.mock import MagicMock

from PyQt6 import QtCore, QtGui, QtWidgets, QtXml, sip


class Task(QtCore.QObject):
    Flag = MagicMock()

    def __init__(self, *_):
        super().__init__()

    def cancel(self):
        pass


class MapTool(QtCore.QObject):
    deactivated = QtCore.pyqtSignal()

    def __init__(self, canvas):
        super().__init__()
        self.canvas, self.setCursor, self.setAction = lambda: canvas, MagicMock(), MagicMock()


class DockWidget(QtWidgets.QDockWidget):
    def setUserVisible(self, is_visible):
        self.setVisible(is_visible)

    def setToggleVisibilityAction(self, action):
        pass


def install():
    if "qgis" in sys.modules:
        return
    os.environ["QT_QPA_PLATFORM"] = "offscreen"
    core = MagicMock(QgsTask=Task, QgsPointXY=object, QgsLocatorFilter=object)
    core.QgsApplication.getThemeIcon = lambda name: QtGui.QIcon()
    core.QgsSettings().value = lambda key, default: default
    gui = MagicMock(QgsDockWidget=DockWidget, QgsScrollArea=QtWidgets.QScrollArea, QgsMapTool=MapTool)
    QtWidgets.QAction = QtGui.QAction  # QGIS keeps it where Qt 5 had it
    qt = ModuleType("qgis.PyQt")
    qt.sip = sip
    sys.modules.update({"qgis": ModuleType("qgis"), "qgis.core": core, "qgis.gui": gui, "qgis.PyQt": qt})
    for module in (QtCore, QtGui, QtWidgets, QtXml):
        sys.modules[module.__name__.replace("PyQt6", "qgis.PyQt")] = module
