"""Where the built-in sample networks are."""

from pathlib import Path

from network.common.errors import InputError
from network.common.text import Text

_PACKAGE = Path(__file__).resolve().parent
_FOLDERS = (_PACKAGE / "sample_files", _PACKAGE.parent / "sample_data")  # installed, then a checkout


def town_path() -> Path:
    """The made-up town that `bdgdflow demo` studies."""
    return sample_path("town.gpkg")


def sample_path(name: str) -> Path:
    """The path of `town.gpkg`, `jatai.gpkg` or Jataí's settings, `jatai.toml`."""
    for folder in _FOLDERS:
        if (folder / name).is_file():
            return folder / name
    raise InputError(
        Text('The sample "{name}" is not in {folder}.').format(name=name, folder=_FOLDERS[0]),
        Text("The samples are town.gpkg, jatai.gpkg and jatai.toml; if one is missing, reinstall bdgdflow."),
    )
