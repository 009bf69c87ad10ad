"""The toolbar, the dock and its dialog are built, filled and painted on PyQt6."""

import sys
import time
from unittest.mock import MagicMock

import pytest

import bdgdflow
from bdgdflow.bridge.commands import Commands
from bdgdflow.common.samples import town_path
from tests.plugin.qgis4.stand_in import QtWidgets, install

install()


@pytest.fixture(scope="module")
def application():
    return QtWidgets.QApplication([])


def test_every_page_shows_a_result(application, tmp_path, monkeypatch):
    from qgis_plugin.dock.settings_form import AllSettingsDialog
    from qgis_plugin.explorer import Subject
    from qgis_plugin.results.group import ResultGroup
    from qgis_plugin.results.stored import StoredResult
    from qgis_plugin.toolbar import Toolbar

    def settle():
        while any(jobs.busy for jobs in dock.findChildren(type(dock.jobs))):
            time.sleep(0.01)
            application.processEvents()
        assert not dock.grab().isNull()

    uncaught, commands, window = [], Commands("en", lambda event: None), QtWidgets.QMainWindow()
    monkeypatch.setattr(sys, "excepthook", lambda *error: uncaught.append(error[1]))
    engine = MagicMock(call=lambda request, _: getattr(commands, request.command)(**request.arguments))
    monkeypatch.setattr("qgis_plugin.preferences.engine", lambda: engine)
    monkeypatch.setattr("qgis_plugin.dock.result_bar.ResultBar._follow_project", lambda self: None)
    toolbar = Toolbar(MagicMock(mainWindow=lambda: window, addDockWidget=window.addDockWidget))
    dock = toolbar.dock
    dock.start_engine()
    settle()
    assert dock.study.studies["flow"].isChecked()

    path = bdgdflow.run(town_path(), tmp_path / "town.gpkg", feeders="VEX02", studies="flow,replacement").path
    dock.results._show(ResultGroup(StoredResult(path), MagicMock()))
    for page in dock.questions.buttons:
        dock.bring_up(dock.questions)
        dock.questions.buttons[page].click()
        settle()
        assert dock.questions.page is page
    for table in (dock.problems.problems, dock.questions.consumer.lowest, dock.questions.replacement.plan):
        assert table.topLevelItemCount()
    dock.bring_up(dock.scenarios)
    for tool in dock.scenarios.form.known:
        dock.scenarios.form.show_tool(tool)
        assert dock.scenarios.form.choice().value or not dock.scenarios.form.tool.offers
    rows = [{"action": "tap", "cod_id": "TR030", "value": "1.045", "feeder": "VEX02"}]
    answer = commands.scenario(path, town_path(), {}, rows, None, "VEX02")
    dock.scenarios._show(answer, [])
    assert dock.scenarios.figures.topLevelItemCount() and not dock.grab().isNull()
    dock.bring_up(dock.questions)
    dock.explorer.inspected.emit(Subject(path, "VEX02"))
    settle()
    assert not dock.details.picture.pixmap.isNull()
    dock.results.finder.textEdited.emit("")
    settle()

    dialog = AllSettingsDialog(dock, commands.describe()["settings"], {"load.scale": 1.5})
    dialog.search.setText("power factor")
    assert not dialog.grab().isNull() and dialog.form.editors["load.scale"].text() == "1.5"
    toolbar.remove()
    assert uncaught == []
