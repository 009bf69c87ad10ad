"""What the plugin remembers in the QGIS profile, and the engine that follows from it."""

from __future__ import annotations

from functools import lru_cache
from pathlib import Path

from qgis.core import QgsApplication, QgsProjUtils, QgsSettings
from qgis.PyQt.QtCore import QLocale, QStandardPaths

from .engine.client import Engine
from .engine.interpreters import Host, Interpreter

PYTHON = "bdgdflow/python"
RESULTS_FOLDER = "bdgdflow/results_folder"
LAST_BDGD = "bdgdflow/last_bdgd"
LAST_FOLDER = "bdgdflow/last_folder"


def remembered(key: str) -> Path | None:
    value = QgsSettings().value(key, "")
    return Path(value) if value else None


def remember(key: str, path: Path | None) -> None:
    if path:
        QgsSettings().setValue(key, str(path))
    else:
        QgsSettings().remove(key)


def qgis_locale() -> str:
    settings = QgsSettings()
    # The window records here the language that it started in; qgis_process does not.
    return settings.value("locale/userLocale", "") or QgsApplication.locale() or QLocale.system().name()


def results_folder() -> Path:
    documents = QStandardPaths.writableLocation(QStandardPaths.StandardLocation.DocumentsLocation)
    return remembered(RESULTS_FOLDER) or Path(documents or Path.home(), "bdgdflow")


def private_folder() -> Path:
    """Outside the plugin's folder, so that it outlives an upgrade."""
    return Path(QgsApplication.qgisSettingsDirPath(), "bdgdflow-env")


def engine() -> Engine:
    return _engine(remembered(PYTHON))


@lru_cache(maxsize=1)
def _engine(chosen: Path | None) -> Engine:
    host = Host(proj_folders=tuple(QgsProjUtils.searchPaths()))
    return Engine(private_folder(), Interpreter(chosen) if chosen else None, host=host)
