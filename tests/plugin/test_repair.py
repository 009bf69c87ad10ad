"""A private environment from before a library was needed. Mock modules stand for the libraries."""

import os
import shutil
import venv
from zipfile import ZipFile

import pip
import pytest

from qgis_plugin.engine.child import Watcher
from qgis_plugin.engine.client import Engine
from qgis_plugin.engine.interpreters import Host
from qgis_plugin.engine.self_check import LIBRARIES
from qgis_plugin.errors import Failure, NoInterpreter

# It takes any job of the self-check, as do the modules in it.
STAND_IN = """
import sys
from unittest.mock import MagicMock

__version__ = "99.0"
for inner in ("figure", "sparse", "sparse.linalg"):
    sys.modules[f"{__name__}.{inner}"] = MagicMock()
__getattr__ = lambda name: MagicMock()
"""


def package(name):
    return {
        f"{name}.py": STAND_IN,
        f"{name}-99.0.dist-info/METADATA": f"Metadata-Version: 2.1\nName: {name}\nVersion: 99.0\n",
        f"{name}-99.0.dist-info/WHEEL": "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n",
        f"{name}-99.0.dist-info/RECORD": "",
    }


def test_an_older_environment_gets_only_what_it_lacks_and_outlives_a_failed_repair(tmp_path):
    folder, wheels = tmp_path / "private", tmp_path / "wheels"
    wheels.mkdir()
    venv.create(folder)
    site = next(folder.rglob("site-packages"))
    shutil.copytree(pip.__path__[0], site / "pip")
    for library in LIBRARIES.keys() - {"openpyxl"}:
        for name, text in package(library).items():
            (site / name).parent.mkdir(exist_ok=True)
            (site / name).write_text(text)
    variables = {name: value for name, value in os.environ.items() if not name.startswith("PIP_")}
    variables |= {"PIP_CONFIG_FILE": os.devnull, "PIP_NO_INDEX": "1", "PIP_FIND_LINKS": wheels.as_uri()}
    engine = Engine(folder, host=Host(prefix=tmp_path, executable=tmp_path / "qgis", variables=variables))

    with pytest.raises(NoInterpreter):
        engine.interpreter(Watcher())
    assert engine.lacking == ("openpyxl 3.1",)
    with pytest.raises(Failure, match="Check the connection"):
        engine.install(Watcher())
    assert (site / "numpy.py").exists()

    with ZipFile(wheels / "openpyxl-99.0-py3-none-any.whl", "w") as wheel:
        for name, text in package("openpyxl").items():
            wheel.writestr(name, text)
    assert engine.install(Watcher()).objection(engine.host, Watcher()) is None
    assert (site / "numpy.py").exists() and not engine.lacking
