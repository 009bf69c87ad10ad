"""One QGIS window serves every test: the zip is installed, and the environment built, once."""

import os
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest
from qgis.core import QgsApplication, QgsSettings
from qgis.PyQt.QtCore import QObject, QUrl, pyqtSlot
from qgis.PyQt.QtGui import QDesktopServices
from qgis.PyQt.QtWidgets import QMessageBox

from tests.qgis.user import DEFAULT_STUDIES, MARKUP, ROOT, TOWN, User


@pytest.fixture(scope="session")
def mux_path():
    path = next(ROOT.parent.glob("shared/bdgd/Mux_*.gdb.zip"), None)
    if path is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("needs Mux Energia's BDGD in ../shared/bdgd")
    return path


@pytest.fixture(scope="session")
def private_folder():
    return Path(QgsApplication.qgisSettingsDirPath(), "bdgdflow-env")


@pytest.fixture(scope="session")
def installed(private_folder):
    """A user who has installed the zip and, on being asked, the libraries."""
    user = User()
    if os.environ.get("ENGINE_PYTHON"):  # to try one test without waiting for the install
        QgsSettings().setValue("bdgdflow/python", os.environ["ENGINE_PYTHON"])
        user.install_plugin()
        return user
    user.install_plugin()
    user.press(user.toolbar.panel)
    user.wait()
    assert user.dock.banner.isVisible(), "these tests need a QGIS whose Python lacks the engine's libraries"
    for answer in (QMessageBox.StandardButton.No, QMessageBox.StandardButton.Yes):
        assert not private_folder.exists()
        with user.answering(answer) as questions:
            user.click(user.dock.banner.install_button)
        assert str(private_folder) in questions[0]
        user.wait(seconds=900)
    assert user.messages() == []
    return user


@pytest.fixture(scope="session")
def mux_result(installed, mux_path, tmp_path_factory):
    """Mux with the default studies, run from the Study tab."""
    if os.environ.get("MUX_RESULT"):
        return Path(os.environ["MUX_RESULT"])
    user, folder = installed, tmp_path_factory.mktemp("mux")
    QgsSettings().setValue("bdgdflow/results_folder", str(folder))
    user.start_afresh()
    user.open_bdgd(mux_path)
    assert user.dock.study.feeders.ticked() == ["1_TAP2_1", "2_TAP2_1"]
    user.run(*DEFAULT_STUDIES)
    # A timer of the window went on firing while the child worked, and saw its progress.
    assert any(status.endswith(": 0 de 2") for status in user.statuses_seen)
    (path,) = folder.glob("*_base_*.gpkg")
    return path


@pytest.fixture
def mux(mux_result, user):
    user.open_result(mux_result)
    return user


class Browser(QObject):
    """Takes the files that the plugin asks the desktop to open."""

    def __init__(self):
        super().__init__()
        self.opened = []

    @pyqtSlot(QUrl)
    def open(self, url):
        self.opened.append(Path(url.toLocalFile()))


@pytest.fixture
def browser():
    browser = Browser()
    QDesktopServices.setUrlHandler("file", browser, "open")
    yield browser
    QDesktopServices.unsetUrlHandler("file")


@pytest.fixture
def results(tmp_path):
    folder = tmp_path / "resultados da operação"
    folder.mkdir()
    QgsSettings().setValue("bdgdflow/results_folder", str(folder))
    return folder


@pytest.fixture
def user(installed, results):
    installed.start_afresh()
    yield installed
    uncaught, installed.uncaught[:] = list(installed.uncaught), []
    assert uncaught == []


@pytest.fixture
def town(user):
    user.open_bdgd(TOWN)
    return user


@pytest.fixture
def oddly_named_town(tmp_path):
    """The sample town, with feeders named like markup, SQL and a formula."""
    path = Path(shutil.copy(TOWN, tmp_path / "cidade São João.gpkg"))
    with closing(sqlite3.connect(path)) as database, database:
        for (trigger,) in database.execute(
            "SELECT name FROM sqlite_master WHERE type = 'trigger'"
        ).fetchall():
            database.execute(f'DROP TRIGGER "{trigger}"')  # they call functions that only GDAL has
        query = "SELECT table_name FROM gpkg_contents, pragma_table_info(table_name) WHERE name = 'CTMT'"
        places = [(table, "CTMT") for (table,) in database.execute(query)] + [("CTMT", "COD_ID")]
        for table, column in places:
            for names in ((MARKUP, "VEX01"), ("=1+1", "VEX02")):
                database.execute(f"UPDATE {table} SET {column} = ? WHERE {column} = ?", names)
        database.executemany("UPDATE UCBT_tab SET COD_ID = ? WHERE rowid = ?", ((MARKUP, 1), ("=1+1", 2)))
    return path
