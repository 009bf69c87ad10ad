"""The zip meets the rules of the QGIS plugin repository."""

import ast
import json
import re
import sys
from configparser import ConfigParser
from importlib.metadata import version
from zipfile import ZipFile

import pytest

from bdgdflow.studies import STUDY_NAMES
from qgis_plugin.build import TOP_FOLDER, build_zip

REQUIRED = "name description version qgisMinimumVersion author email about tracker repository homepage"


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    return build_zip(tmp_path_factory.mktemp("dist"))


@pytest.fixture(scope="module")
def files(built):
    with ZipFile(built) as archive:
        assert {name.split("/")[0] for name in archive.namelist()} == {TOP_FOLDER}
        return {name.split("/", 1)[1]: archive.read(name) for name in archive.namelist()}


def test_metadata_is_complete_and_covers_qgis_3_22_to_4(files):
    parser = ConfigParser()
    parser.read_string(files["metadata.txt"].decode())
    general = parser["general"]
    assert all(general[key] for key in REQUIRED.split())
    assert (general["qgisMinimumVersion"], general["qgisMaximumVersion"]) == ("3.22", "4.99")
    assert general["version"] == version("bdgdflow")
    assert general["icon"] in files


def test_it_is_small_licensed_and_carries_the_engine_as_source(built, files):
    assert TOP_FOLDER.isidentifier()
    assert built.stat().st_size < 25_000_000
    assert {
        "LICENSE",
        "bundled/bdgdflow/bridge/__main__.py",
        "bundled/network/common/locale/pt_BR.po",
    } <= files.keys()
    assert not [name for name in files if re.search(r"\.(pyc|so|pyd|dll|exe)$|__pycache__|\.git", name)]


def test_processing_offers_every_study_under_the_number_that_saved_models_hold(files):
    for studies in json.loads(files["bundled/studies.json"]).values():
        names = [study["name"] for study in studies]
        assert sorted(names) == sorted(STUDY_NAMES)
        assert names[:6] == ["flow", "faults", "protection", "year", "capacitors", "probability"]


def test_the_plugin_parses_on_python_3_9_and_imports_neither_the_engine_nor_one_qt(files):
    imported = set()
    for name, data in files.items():
        if name.endswith(".py") and (not name.startswith("bundled/") or name.endswith("common/text.py")):
            for node in ast.walk(ast.parse(data, name, feature_version=(3, 9))):
                if isinstance(node, ast.Import):
                    imported.update(alias.name.split(".")[0] for alias in node.names)
                elif isinstance(node, ast.ImportFrom) and not node.level:
                    imported.add(node.module.split(".")[0])
    assert imported - sys.stdlib_module_names == {"qgis"}
