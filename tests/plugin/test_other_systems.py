"""Mock Windows and macOS machines end in an engine that works, or in a message that is true."""

import os

import pytest

from qgis_plugin.build import PROJECT
from qgis_plugin.engine.child import Watcher
from qgis_plugin.engine.client import Engine, Request
from qgis_plugin.engine.interpreters import Host
from qgis_plugin.errors import Failure, NoInterpreter
from tests.plugin.mock_python import place

pytestmark = pytest.mark.skipif(os.name == "nt", reason="the mock Pythons are shell scripts")


def windows(tmp_path, *traits):
    root = tmp_path / "Arquivos de Programas" / "QGIS ç"
    place(root / "apps/Python312/python.exe", *traits)
    (root / "bin").mkdir()
    (root / "bin/sqlite3.dll").touch()
    variables = {"LocalAppData": str(tmp_path), "OSGEO4W_ROOT": str(root)}
    host = Host("win32", root / "apps/Python312", root / "bin/qgis-bin.exe", (3, 12), variables)
    return Engine(tmp_path / "private", source=PROJECT, host=host)


def macos(tmp_path, *proj_folders):
    contents = tmp_path / "QGIS.app/Contents"
    place(contents / "MacOS/python3.12", "no_proj_db")
    host = Host("darwin", contents / "Frameworks", contents / "MacOS/QGIS", (3, 12), {}, proj_folders)
    return Engine(tmp_path / "private", source=PROJECT, host=host)


def test_an_environment_on_osgeo4ws_python_gets_its_sqlite3_and_does_without_numba(tmp_path):
    engine = windows(tmp_path, "osgeo4w", "no_numba")
    assert engine.install(Watcher()).path == tmp_path / "private/Scripts/python.exe"
    assert len(engine.call(Request("feeders", {"source": None}), Watcher())["feeders"]) > 1


def test_a_32_bit_python_and_one_with_no_wheels_give_way_to_the_next(tmp_path):
    engine = windows(tmp_path, "no_sqlite3")
    place(tmp_path / "Python/pythoncore-3.15-64/python.exe", "no_wheels")
    place(tmp_path / "Python/pythoncore-3.14-32/python.exe", "32_bit")
    with pytest.raises(Failure, match="pip could not install") as caught:
        engine.install(Watcher())
    assert "has no working sqlite3" in caught.value.details and "is a 32-bit" in caught.value.details
    assert not engine.private_folder.exists()

    place(tmp_path / "Programs/Python/Python39/python.exe")
    sound = place(tmp_path / "Python/pythoncore-3.13-64/python.exe")
    engine.install(Watcher())
    assert (engine.private_folder / "base").read_text() == str(sound)


def test_a_python_with_the_libraries_and_no_sqlite3_is_refused_for_that(tmp_path):
    with pytest.raises(NoInterpreter, match=r"python\.exe has no working sqlite3.*bdgdflow:install"):
        windows(tmp_path, "no_sqlite3").interpreter(Watcher())


def test_the_macos_bundle_is_told_where_proj_db_is_and_is_refused_without_it(tmp_path):
    with pytest.raises(NoInterpreter, match=r"cannot find .* \(proj\.db\)"):
        macos(tmp_path).interpreter(Watcher())
    (tmp_path / "proj.db").touch()
    assert macos(tmp_path, str(tmp_path / "absent"), str(tmp_path)).interpreter(Watcher()).is_qgis_own
