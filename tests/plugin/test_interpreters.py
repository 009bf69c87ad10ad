"""Windows and macOS layouts are mock folders, laid out as the installers' recipes say."""

import os
import sys
import tomllib
from pathlib import Path

import pytest

from qgis_plugin.build import PROJECT
from qgis_plugin.engine import self_check
from qgis_plugin.engine.child import Watcher
from qgis_plugin.engine.interpreters import Host, Interpreter, other_pythons, qgis_python, virtual_python
from qgis_plugin.engine.private_environment import base_pythons

OSGEO4W_VARIABLES = {
    "PYTHONHOME": r"C:\OSGeo4W\apps\Python312",
    "PythonPath": r"C:\OSGeo4W\apps\qgis\python",
    "GDAL_DATA": r"C:\OSGeo4W\apps\gdal\share\gdal",
    "GDAL_DRIVER_PATH": r"C:\OSGeo4W\apps\gdal\lib\gdalplugins",
    "PROJ_DATA": r"C:\OSGeo4W\share\proj",
    "PROJ_LIB": r"C:\OSGeo4W\share\proj",
    "PATH": r"C:\OSGeo4W\bin",
    "PIP_TIMEOUT": "60",
}


def lay_out(root, *names):
    for name in names:
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).touch()


@pytest.mark.parametrize(
    ("platform", "program", "prefix", "python", "decoy"),
    [
        ("win32", "bin/qgis-bin.exe", "apps/Python312", "apps/Python312/python.exe", "bin/python.exe"),
        ("win32", "bin/qgis-ltr-bin.exe", "apps/Python312", "bin/python3.exe", "bin/pythonw.exe"),
        ("darwin", "MacOS/QGIS", "MacOS", "MacOS/bin/python3", "MacOS/bin/python3-config"),
        ("darwin", "MacOS/QGIS", "Frameworks", "MacOS/python3.12", "MacOS/qgis_process"),
        ("linux", "usr/bin/qgis", "usr", "usr/bin/python3.12", "usr/bin/python3"),
    ],
)
def test_qgis_python_is_found_though_the_executable_is_qgis(
    tmp_path, platform, program, prefix, python, decoy
):
    root = tmp_path / "Arquivos de Programas" / "QGIS ç"
    lay_out(root, program, python, decoy)
    host = Host(platform, root / prefix, root / program, (3, 12), {})
    assert qgis_python(host) == Interpreter(root / python, is_qgis_own=True)


def test_neither_qgis_nor_a_file_in_the_current_folder_passes_for_python(tmp_path, monkeypatch):
    lay_out(tmp_path, "bin/qgis-bin.exe", "python.exe")
    monkeypatch.chdir(tmp_path)
    assert qgis_python(Host("win32", tmp_path / "apps", tmp_path / "bin/qgis-bin.exe", (3, 12), {})) is None
    assert qgis_python(Host("win32", tmp_path / "apps", Path(), (3, 12), {})) is None


def test_qgis_python_keeps_qgis_variables_and_any_other_loses_them():
    host = Host("win32", variables=OSGEO4W_VARIABLES)
    own = Interpreter(Path("python.exe"), is_qgis_own=True).environment(host)
    foreign = Interpreter(Path("python.exe")).environment(host)
    assert own.items() >= OSGEO4W_VARIABLES.items()
    assert foreign.keys() & OSGEO4W_VARIABLES.keys() == {"PATH", "PIP_TIMEOUT"}


def test_the_macos_bundle_is_told_its_home(tmp_path):
    host = Host("darwin", prefix=tmp_path, variables={})
    assert Interpreter(tmp_path, is_qgis_own=True).environment(host)["PYTHONHOME"] == str(tmp_path)


def test_windows_finds_an_installed_python_for_a_qgis_whose_own_is_old(tmp_path):
    lay_out(tmp_path, "Programs/Python/Python312/python.exe")
    host = Host("win32", variables={"LocalAppData": str(tmp_path)})
    assert [python.path.parent.name for python in other_pythons(host)] == ["Python312"]
    assert virtual_python(tmp_path, host).path == tmp_path / "Scripts" / "python.exe"


@pytest.mark.skipif(os.name == "nt", reason="a POSIX search path cannot hold a drive letter")
@pytest.mark.parametrize(("platform", "place"), [("linux", 0), ("darwin", -1)])
def test_qgis_python_is_the_last_resort_for_an_environment_only_on_macos(tmp_path, platform, place):
    lay_out(tmp_path, "qgis/bin/python3", "other/python3.13")
    host = Host(
        platform, tmp_path / "qgis", tmp_path / "qgis/QGIS", (3, 12), {"PATH": str(tmp_path / "other")}
    )
    bases = base_pythons(host, None)
    assert Interpreter(tmp_path / "other/python3.13") in bases
    assert bases[place].is_qgis_own


def test_a_foreign_python_starts_though_qgis_set_its_own_home(tmp_path):
    host = Host(variables={**os.environ, "PYTHONHOME": str(tmp_path)})
    assert Interpreter(Path(sys.executable)).objection(host, Watcher()) is None


def test_a_file_that_is_no_python_is_passed_over(tmp_path):
    lay_out(tmp_path, "notes.txt")
    objection = Interpreter(tmp_path / "notes.txt").objection(Host(), Watcher())
    assert objection.sentence.endswith("notes.txt could not be started.")


def test_an_old_library_is_lacking_and_fiona_stands_in_for_pyogrio(monkeypatch):
    pytest.importorskip("fiona")
    monkeypatch.setattr(self_check, "LIBRARIES", {"numpy": "99.0", "scipy": "1.9", "pyogrio": "0.8"})
    monkeypatch.setitem(sys.modules, "pyogrio", None)
    assert self_check.lacking() == ["numpy 99.0"]


def test_the_libraries_are_the_projects_without_those_of_the_command_line():
    project = tomllib.loads((PROJECT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    declared = dict(requirement.split(">=") for requirement in project["dependencies"])
    for name in ("typer", "rich", *self_check.OPTIONAL):
        del declared[name]
    assert declared == self_check.LIBRARIES
    assert project["requires-python"] == ">={}.{}".format(*self_check.OLDEST_PYTHON)
