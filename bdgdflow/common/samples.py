"""Where the built-in sample networks are."""

from pathlib import Path

from network.common.errors import InputError, near_name
from network.common.text import Text

_PACKAGE = Path(__file__).resolve().parents[1]
_FOLDERS = (_PACKAGE / "sample_files", _PACKAGE.parent / "sample_data")  # installed, then a checkout
_FILES = {
    "town": "town.gpkg",
    "jatai": "jatai.gpkg",
    **{name: name for name in ("jatai.toml", "town_meters.csv")},
}


def sample(name: str = "town") -> Path:
    """The path of a sample BDGD, `town` or `jatai`, or of `jatai.toml` or `town_meters.csv`."""
    file = _FILES.get(name.lower().removesuffix(".gpkg"))
    if file is None:
        remedy = Text("{near}Use one of: {choices}.")
        raise InputError(
            Text('There is no sample "{name}".').format(name=name),
            remedy.format(near=near_name(name, _FILES), choices=", ".join(_FILES.values())),
        )
    for folder in _FOLDERS:
        if (folder / file).is_file():
            return folder / file
    cause = Text('The sample "{name}" is not in {folder}.').format(name=file, folder=_FOLDERS[0])
    raise InputError(cause, Text("Reinstall bdgdflow."))


sample_path = sample


def town_path() -> Path:
    """The made-up town that `bdgdflow demo` studies."""
    return sample("town")
