"""Build the plugin's zip, with the engine's source inside: `python -m qgis_plugin.build [FOLDER]`."""

from __future__ import annotations

import json
import sys
from collections.abc import Iterator
from pathlib import Path
from zipfile import ZIP_DEFLATED, ZipFile, ZipInfo

import tomllib

from bdgdflow import __version__
from bdgdflow.bridge.commands import Commands

from .engine.client import BUNDLED_SOURCE, STUDY_LIST

PLUGIN = Path(__file__).resolve().parent
PROJECT = PLUGIN.parent
# Not `bdgdflow`, which would hide the engine from a user who imports it in QGIS's console.
TOP_FOLDER = "bdgdflow_qgis"


def build_zip(folder: Path) -> Path:
    """The same sources always give the same bytes."""
    project = tomllib.loads((PROJECT / "pyproject.toml").read_text(encoding="utf-8"))

    contents = {"LICENSE": (PROJECT / "LICENSE").read_bytes(), **dict(_files(PLUGIN))}
    del contents[Path(__file__).name]
    contents["metadata.txt"] = contents["metadata.txt"].replace(b"@VERSION@", __version__.encode())
    wheel = project["tool"]["hatch"]["build"]["targets"]["wheel"]  # the zip carries what the wheel does
    for origin, name in wheel["force-include"].items():
        contents[f"{BUNDLED_SOURCE.name}/{name}"] = (PROJECT / origin).read_bytes()
    for package in wheel["packages"]:
        for name, data in _files(PROJECT / package):
            contents[f"{BUNDLED_SOURCE.name}/{package}/{name}"] = data
    studies = {language: _numbered_studies(language) for language in ("pt", "en")}
    contents[f"{BUNDLED_SOURCE.name}/{STUDY_LIST.name}"] = json.dumps(studies).encode()

    folder.mkdir(parents=True, exist_ok=True)
    target = folder / f"{TOP_FOLDER}-{__version__}.zip"
    with ZipFile(target, "w") as archive:
        for name, data in sorted(contents.items()):
            entry = ZipInfo(f"{TOP_FOLDER}/{name}")
            entry.external_attr = 0o100644 << 16
            archive.writestr(entry, data, ZIP_DEFLATED)
    return target


def _numbered_studies(language: str) -> list[dict[str, object]]:
    """Saved Processing models name a study by its position: the default ones, then the engine's order."""
    studies = Commands(language, lambda event: None).describe()["studies"]
    return sorted(studies, key=lambda study: not study["default"])


def _files(folder: Path) -> Iterator[tuple[str, bytes]]:
    for path in folder.rglob("*"):
        name = path.relative_to(folder)
        if path.is_file() and not any(part.startswith(".") or part == "__pycache__" for part in name.parts):
            yield name.as_posix(), path.read_bytes()


if __name__ == "__main__":
    print(build_zip(Path(sys.argv[1]) if len(sys.argv) > 1 else PROJECT / "dist"))
