"""Finding Pythons, and the environment that each must be given."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path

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


@dataclass(frozen=True)
class Objection:
    """Why a Python cannot run the engine."""

    sentence: str
    libraries: tuple[str, ...] = ()  # those that it lacks, when nothing else is wrong with it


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
        return {
            **variables,
            "MPLBACKEND": "Agg",
            "PYTHONIOENCODING": "utf-8",
            "PYTHONSAFEPATH": "1",
            "PYTHONUNBUFFERED": "1",
        }

    def objection(self, host: Host, watcher: Watcher, *, with_libraries: bool = True) -> Objection | None:
        answer: dict[str, list[str]] = {}
        try:
            run_child(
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
        lacking = tuple(answer["lacking"])
        sentence = say("{python} lacks {names}.", python=self.path, names=", ".join(lacking))
        return Objection(sentence, lacking) if lacking else None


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
    variables = {name.upper(): value for name, value in host.variables.items()}
    if host.platform == "win32":
        # QGIS replaces PATH here, so look where the python.org installer puts things.
        places = (("LOCALAPPDATA", "Programs/Python"), ("PROGRAMFILES", ""))
        roots = [Path(variables[name], below) for name, below in places if name in variables]
        paths = [path for root in roots for path in sorted(root.glob("Python3*/python.exe"), reverse=True)]
    else:
        folders = variables.get("PATH", "").split(":")
        if host.platform == "darwin":
            framework = "/Library/Frameworks/Python.framework/Versions/Current/bin"
            folders = [framework, "/opt/homebrew/bin", "/usr/local/bin", *folders]
        patterns = ("python3", "python3.[1-9][0-9]")
        paths = [
            path for name in folders if name for pattern in patterns for path in Path(name).glob(pattern)
        ]
    return (Interpreter(path) for path in paths if path.is_file())


def virtual_python(folder: Path, host: Host) -> Interpreter:
    return Interpreter(folder / ("Scripts/python.exe" if host.platform == "win32" else "bin/python"))
