"""A user at the QGIS window: clicks, answers dialogs, and waits."""

import os
import sys
import time
from contextlib import contextmanager, suppress
from itertools import pairwise
from pathlib import Path

import pyplugin_installer
from qgis import utils
from qgis.core import QgsProject, QgsSettings
from qgis.gui import QgsLocatorWidget
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QCoreApplication, QEvent, QEventLoop, QMetaObject, QPoint, Qt, QTimer
from qgis.PyQt.QtGui import QHelpEvent, QTextDocument
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QApplication, QLineEdit, QMessageBox, QToolTip, QWidget

PLUGIN = "bdgdflow_qgis"
ROOT = Path(os.environ["PROJECT_ROOT"])
TOWN = ROOT / "sample_data" / "town.gpkg"
MARKUP = "<b>x</b>]]>'; --[% 1 %]"
DEFAULT_STUDIES = ("flow", "faults", "protection")
SMALL_WINDOW = (1366, 697)  # a screen of 1366 × 768, less Windows's task bar and the title bar
LEFT = Qt.MouseButton.LeftButton


def features(layer, condition):
    return list(layer.getFeatures(condition))


def rows_of(table):
    items = map(table.topLevelItem, range(table.topLevelItemCount()))
    return [[item.text(column) for column in range(table.columnCount())] for item in items]


def engine_processes(private_folder):
    """The command lines of the living processes that run on the private environment's Python."""
    commands = []
    for path in Path("/proc").glob("[0-9]*/cmdline"):
        with suppress(OSError):
            commands.append(os.fsdecode(path.read_bytes()))
    return [command for command in commands if command.startswith(str(private_folder))]


class User:
    def __init__(self):
        self.iface = utils.iface
        self.canvas = self.iface.mapCanvas()
        self.window = self.iface.mainWindow()
        self.window.setGeometry(0, 0, *SMALL_WINDOW)
        self.uncaught, self.statuses_seen = [], set()
        self.actions = 0  # each click, each text typed, and each dialog answered
        # QGIS would show these in a dialog, and wait.
        sys.excepthook = lambda *error: (self.uncaught.append(error[1]), sys.__excepthook__(*error))
        utils.showException = lambda kind, error, trace, *_, **__: sys.excepthook(kind, error, trace)

    @property
    def toolbar(self):
        return utils.plugins[PLUGIN].toolbar

    @property
    def dock(self):
        return self.toolbar.dock

    @property
    def result(self):
        return self.dock.results.current

    @property
    def locator_bar(self):
        return sip.cast(self._of_class("QgsLocatorWidget"), QgsLocatorWidget)

    def _of_class(self, name):
        """Python's bindings do not know every widget by its own class."""
        widgets = self.window.findChildren(QWidget)
        return next(widget for widget in widgets if widget.metaObject().className() == name)

    def install_plugin(self):
        pyplugin_installer.instance().installFromZipFile(os.environ["PLUGIN_ZIP"])
        self.wait()

    def restart_plugin(self, locale):
        QgsSettings().setValue("locale/userLocale", locale)
        utils.reloadPlugin(PLUGIN)
        self.wait()

    def start_afresh(self):
        QgsProject.instance().clear()
        self.iface.messageBar().clearWidgets()
        self.wait()
        self.dock.bring_up(self.dock.study_page)
        self.wait()
        self.dock.study.set_settings({})

    def wait_until(self, condition, seconds=180):
        """Returns the longest time for which the window answered nothing meanwhile."""
        loop, timer, ticks = QEventLoop(), QTimer(), [time.monotonic()]

        def tick():
            ticks.append(time.monotonic())
            if condition() or ticks[-1] - ticks[0] > seconds:
                loop.quit()

        timer.timeout.connect(tick)
        timer.start(20)
        loop.exec()
        timer.stop()
        QCoreApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
        assert ticks[-1] - ticks[0] <= seconds, f"gave up waiting; the message bar says {self.messages()}"
        return max(later - earlier for earlier, later in pairwise(ticks))

    def wait(self, seconds=180):
        """Until the plugin and the map are idle."""
        dock, was_busy = self.dock, []
        jobs = dock.findChildren(type(dock.jobs))

        def has_settled():
            self.statuses_seen.add(dock.status.text())
            was_busy.append(any(each.busy for each in jobs) or self.canvas.isDrawing())
            return len(was_busy) > 12 and not any(was_busy[-12:])  # one step starts the next after a pause

        return self.wait_until(has_settled, seconds)

    def click(self, button):
        assert button.isVisible() and button.isEnabled()
        self.actions += 1
        QTest.mouseClick(button, LEFT)

    def press(self, action):
        self.click(self.toolbar.widgetForAction(action))

    def type(self, editor, text):
        self.actions += 1
        editor.selectAll()
        QTest.keyClick(editor, Qt.Key.Key_Delete)
        editor.insert(text)

    def choose(self, combo, data):
        assert combo.findData(data) >= 0, data
        self.actions += 1
        combo.setCurrentIndex(combo.findData(data))
        combo.activated.emit(combo.currentIndex())
        self.wait()

    def click_row(self, table, row):
        self.actions += 1
        item = table.topLevelItem(row) if isinstance(row, int) else row
        table.scrollToItem(item)
        QTest.mouseClick(table.viewport(), LEFT, pos=table.visualItemRect(item).center())
        self.wait()

    def pixel_of(self, layer, feature):
        settings = self.canvas.mapSettings()
        point = settings.layerToMapCoordinates(layer, feature.geometry().asPoint())
        pixel = settings.mapToPixel().transform(point)
        return QPoint(round(pixel.x()), round(pixel.y()))

    def click_map(self, layer, feature, *, choosing=None):
        """Click a point feature where it is drawn. Returns the choices, if a menu offered any."""
        self.actions += 1
        QTest.mouseClick(self.canvas.viewport(), LEFT, pos=self.pixel_of(layer, feature))
        menu, titles = QApplication.activePopupWidget(), []
        if menu:
            self.actions += 1
            titles = [action.text() for action in menu.actions()]
            (chosen,) = [action for action in menu.actions() if choosing in action.text()]
            QTest.mouseClick(menu, LEFT, pos=menu.actionGeometry(chosen).center())
        self.wait()
        return titles

    def inspect(self, layer, feature, **choice):
        if not self.toolbar.inspect.isChecked():
            self.press(self.toolbar.inspect)
        return self.click_map(layer, feature, **choice)

    def hover(self, layer, feature):
        """The text of the tip that appears over a point feature."""
        viewport, pixel = self.canvas.viewport(), self.pixel_of(layer, feature)
        QApplication.sendEvent(viewport, QHelpEvent(QEvent.Type.ToolTip, pixel, viewport.mapToGlobal(pixel)))
        tip = QTextDocument()
        tip.setHtml(QToolTip.text())
        return " ".join(tip.toPlainText().split())

    def locate(self, text):
        """Type in QGIS's locator bar, and take the first that our filter offers. Returns its title."""
        bar = self.locator_bar
        found = []
        bar.locator().foundResult.connect(found.append)
        self.actions += 2
        bar.search(f"bdgd {text}")
        self.wait_until(lambda: found and not bar.locator().isRunning(), seconds=20)
        bar.locator().foundResult.disconnect(found.append)
        offers = self._of_class("QgsLocatorResultsView")
        rows = (offers.model().index(row, 0) for row in range(offers.model().rowCount()))
        first = next(index for index in rows if index.flags() & Qt.ItemFlag.ItemIsSelectable)
        title = first.data()
        offers.activated.emit(first)
        self.wait()
        return title

    def open_result(self, path):
        self.dock.open_result(path)
        self.wait()
        self.actions = 0

    def ask(self, page):
        """Choose a question from the list."""
        self.click(self.dock.questions.buttons[page])
        self.wait()
        return page

    def enter(self, editor, text):
        """Type, and press Enter."""
        self.type(editor, text)
        QTest.keyClick(editor, Qt.Key.Key_Return)
        self.wait()

    def look_at(self, layer, feature, scale=300):
        self.canvas.setCenter(
            self.canvas.mapSettings().layerToMapCoordinates(layer, feature.geometry().asPoint())
        )
        self.canvas.zoomScale(scale)
        self.wait()

    @contextmanager
    def answering(self, answer):
        """Answer the dialog that the block opens: with a path, a message box's button, or a function."""
        timer, answered = QTimer(), []

        def try_to_answer():
            dialog = QApplication.activeModalWidget()
            if dialog is None:
                return
            timer.stop()
            self.actions += 1
            answered.append(dialog.text() if isinstance(dialog, QMessageBox) else dialog.windowTitle())
            if callable(answer):
                answer(dialog)
            elif isinstance(dialog, QMessageBox):
                dialog.button(answer).click()
            else:
                name = dialog.findChild(QLineEdit, "fileNameEdit")
                name.blockSignals(True)  # with no window manager to give it focus, completion rewrites it
                name.setText(str(answer))
                QMetaObject.invokeMethod(dialog, "accept")

        timer.timeout.connect(try_to_answer)
        timer.start(50)
        yield answered
        timer.stop()
        assert answered, "no dialog opened"

    def open_bdgd(self, path):
        with self.answering(path):
            self.press(self.toolbar.open)
        self.wait()

    def run(self, *studies):
        for name, box in self.dock.study.studies.items():
            box.setChecked(name in studies)
        self.press(self.toolbar.run)
        return self.wait()

    def messages(self):
        return [item.text() for item in self.iface.messageBar().items() if item.title() == "bdgdflow"]
