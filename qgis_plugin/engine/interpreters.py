"""Finding Pythons, and the environment that each must be given."""

from __future__ import annotations

import os
import re
import sys
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ..language import say
from . import self_check
from .child import Watcher, json_object, run_child

# QGIS points these at its own standard library, GDAL and PROJ, which another Python must not load.
QGIS_VARIABLES = frozenset(
    {
        "GDAL_DATA",
        "GDAL_DRIVER_PATH",
        "PROJ_DATA",
        "PROJ_LIB",
        "PYTHONEXECUTABLE",
        "PYTHONHOME",
        "PYTHONPATH",
        "__PYVENV_LAUNCHER__",
    }
)
CHECK_TIMEOUT_S = 300  # a first import of scipy under an antivirus takes minutes


@dataclass(frozen=True)
class Host:
    """The Python that is embedded in QGIS, as it describes itself."""

    platform: str = sys.platform
    prefix: Path = Path(sys.prefix)
    executable: Path = Path(sys.executable or "")
    version: tuple[int, int] = sys.version_info[:2]
    variables: Mapping[str, str] = field(default_factory=lambda: dict(os.environ))
    proj_folders: tuple[str, ...] = ()  # where QGIS's PROJ looks for its database

    def variable(self, name: str) -> str | None:
        """Windows ignores the case of a name."""
        return next((value for key, value in self.variables.items() if key.upper() == name), None)


@dataclass(frozen=True)
class Objection:
    """Why a Python cannot run the engine."""

    sentence: str
    libraries: tuple[str, ...] = ()  # those that it lacks, when nothing else is wrong with it
    details: str = ""

    def __str__(self) -> str:
        return f"{self.sentence}\n{self.details}".strip()


@dataclass(frozen=True)
class Interpreter:
    path: Path
    is_qgis_own: bool = False

    def environment(self, host: Host) -> dict[str, str]:
        variables = dict(host.variables)
        if not self.is_qgis_own:
            variables = {
                name: value for name, value in variables.items() if name.upper() not in QGIS_VARIABLES
            }
        elif host.platform == "darwin":
            # The bundle sets its home from inside QGIS, so its Python alone finds no standard library.
            variables.setdefault("PYTHONHOME", str(host.prefix))
            # It tells PROJ where its database is in the same way.
            for folder in host.proj_folders:
                if Path(folder, "proj.db").is_file():
                    variables.setdefault("PROJ_DATA", folder)
                    variables.setdefault("PROJ_LIB", folder)
        return {
            **variables,
            "MPLBACKEND": "Agg",
            "PYTHONIOENCODING": "utf-8",
            "PYTHONSAFEPATH": "1",
            "PYTHONUNBUFFERED": "1",
        }

    def objection(self, host: Host, watcher: Watcher, *, with_libraries: bool = True) -> Objection | None:
        answer: dict[str, Any] = {}
        try:
            ending = run_child(
                [self.path, self_check.__file__, *(["--libraries"] if with_libraries else [])],
                self.environment(host),
                watcher,
                lambda line: answer.update(json_object(line)),
                timeout_s=CHECK_TIMEOUT_S,
            )
        except OSError:
            return Objection(say("{python} could not be started.", python=self.path))
        if "lacking" not in answer:
            return Objection(say("{python} did not answer like a Python 3.", python=self.path))
        if answer["too_old"]:
            oldest = "{}.{}".format(*self_check.OLDEST_PYTHON)
            return Objection(say("{python} is older than Python {oldest}.", python=self.path, oldest=oldest))
        if answer["is_32_bit"]:
            return Objection(say("{python} is a 32-bit Python, and 64 bits are needed.", python=self.path))
        if answer["broken"]:
            return Objection(_what_is_broken(answer["broken"], self.path), details=ending.errors)
        lacking = tuple(answer["lacking"])
        sentence = say("{python} lacks {names}.", python=self.path, names=", ".join(lacking))
        return Objection(sentence, lacking) if lacking else None


def _what_is_broken(part: str, python: Path) -> str:
    if part == "sqlite3":
        return say("{python} has no working sqlite3, which writes the results.", python=python)
    if part == "proj":
        return say("{python} cannot find the database of coordinate systems (proj.db).", python=python)
    if part == "gdal":
        return say("{python} could not write and read a GeoPackage.", python=python)
    return say("{python} has {name}, but it fails when used.", python=python, name=part)


def qgis_python(host: Host) -> Interpreter | None:
    """QGIS's own Python. On Windows and macOS `sys.executable` is QGIS itself, so it is found by name."""
    versioned = "python{}.{}".format(*host.version)
    names = ("python.exe", "python3.exe") if host.platform == "win32" else (versioned, "python3", "python")
    beside = host.executable.parent
    folders = (host.prefix, host.prefix / "bin", beside, beside / "bin")
    paths = (folder / name for folder in folders if folder.is_absolute() for name in names)
    return next((Interpreter(path, is_qgis_own=True) for path in paths if path.is_file()), None)


def other_pythons(host: Host) -> Iterator[Interpreter]:
    """Pythons installed apart from QGIS, on which a private environment could be built."""
    if host.platform == "win32":
        # QGIS replaces PATH here, so look where python.org's install manager and its installer put things.
        installs = (
            ("LOCALAPPDATA", "Python/pythoncore-3*/python.exe"),
            ("LOCALAPPDATA", "Programs/Python/Python3*/python.exe"),
            ("PROGRAMFILES", "Python3*/python.exe"),
        )
        roots = [(host.variable(name), pattern) for name, pattern in installs]
        paths = [path for root, pattern in roots if root for path in Path(root).glob(pattern)]
        paths.sort(key=_minor_version, reverse=True)
    else:
        folders = (host.variable("PATH") or "").split(":")
        if host.platform == "darwin":
            framework = "/Library/Frameworks/Python.framework/Versions/Current/bin"
            folders = [framework, "/opt/homebrew/bin", "/usr/local/bin", *folders]
        patterns = ("python3", "python3.[1-9][0-9]")
        paths = [
            path for name in folders if name for pattern in patterns for path in Path(name).glob(pattern)
        ]
    return (Interpreter(path) for path in paths if path.is_file())


def _minor_version(python: Path) -> int:
    """From a folder such as Python312 or pythoncore-3.14-64."""
    found = re.search(r"3\.?(\d+)", python.parent.name)
    return int(found[1]) if found else 0


def virtual_python(folder: Path, host: Host) -> Interpreter:
    return Interpreter(folder / ("Scripts/python.exe" if host.platform == "win32" else "bin/python"))
