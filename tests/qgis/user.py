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
from qgis.PyQt.QtCore import QCoreApplication, QEvent, QEventLoop, QMetaObject, QPoint, Qt, QTimer
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QApplication, QLineEdit, QMessageBox

PLUGIN = "bdgdflow_qgis"
ROOT = Path(os.environ["PROJECT_ROOT"])
TOWN = ROOT / "sample_data" / "town.gpkg"
MARKUP = "<b>x</b>'; --"
LEFT = Qt.MouseButton.LeftButton


def features(layer, condition):
    return list(layer.getFeatures(condition))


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
        self.window.setGeometry(0, 0, 1500, 940)
        self.uncaught, self.statuses_seen = [], set()
        # QGIS would show these in a dialog, and wait.
        sys.excepthook = lambda *error: (self.uncaught.append(error[1]), sys.__excepthook__(*error))

    @property
    def toolbar(self):
        return utils.plugins[PLUGIN].toolbar

    @property
    def dock(self):
        return self.toolbar.dock

    @property
    def result(self):
        return self.dock.results.current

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

        def has_settled():
            self.statuses_seen.add(dock.status.text())
            jobs = (dock, dock.results.reading, dock.results.listing, dock.chart.jobs)
            was_busy.append(any(each.busy for each in jobs) or self.canvas.isDrawing())
            return len(was_busy) > 12 and not any(was_busy[-12:])  # one step starts the next after a pause

        return self.wait_until(has_settled, seconds)

    def click(self, button):
        assert button.isVisible() and button.isEnabled()
        QTest.mouseClick(button, LEFT)

    def press(self, action):
        self.click(self.toolbar.widgetForAction(action))

    def type(self, editor, text):
        editor.selectAll()
        QTest.keyClick(editor, Qt.Key.Key_Delete)
        editor.insert(text)

    def choose(self, combo, data):
        assert combo.findData(data) >= 0, data
        combo.setCurrentIndex(combo.findData(data))
        combo.activated.emit(combo.currentIndex())
        self.wait()

    def click_row(self, table, row):
        item = table.topLevelItem(row)
        table.scrollToItem(item)
        QTest.mouseClick(table.viewport(), LEFT, pos=table.visualItemRect(item).center())
        self.wait()

    def click_map(self, action, layer, feature):
        """With a map tool, click a point feature where it is drawn."""
        if not action.isChecked():
            self.press(action)
            self.wait()
        settings = self.canvas.mapSettings()
        pixel = settings.mapToPixel().transform(
            settings.layerToMapCoordinates(layer, feature.geometry().asPoint())
        )
        QTest.mouseClick(self.canvas.viewport(), LEFT, pos=QPoint(round(pixel.x()), round(pixel.y())))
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
