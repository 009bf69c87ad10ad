"""Finds the data sets in a path: File Geodatabases, GeoPackages, shapefiles and tables, zipped or not."""

from __future__ import annotations

import os
import re
import shutil
import stat
import struct
import zipfile
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import Literal

from bdgd_ingest import refusals
from bdgd_ingest.files.journals import JOURNAL_ENDINGS, is_unsettled, journals_of, settled_copy
from bdgd_ingest.files.layout import layer_named

MAX_FILES = 20_000
MAX_FOLDER_DEPTH = 12
MAX_ZIP_DEPTH = 3
MAX_UNPACKED_GB = 500
MAX_ZIP_RATIO = 200
RATIO_FREE_BYTES = 256 * 2**20  # small files, such as a padded .dbf, may be packed as tightly as they like

Format = Literal["gdb", "gpkg", "shapefile", "table"]

_CLUSTER_BYTES = 4096  # what even an empty file costs
_GDB_CATALOGUE = "a00000001.gdbtable"
_TABLES = (".csv", ".tsv", ".txt", ".xlsx")
_ONE_LAYER = (*_TABLES, ".shp", ".shx", ".dbf", ".prj", ".cpg")
_NOT_LOCAL = re.compile(r"[a-z][a-z0-9+.-]+:[/\\]|[/\\]vsi[a-z0-9_]+[/\\?]", re.IGNORECASE)
_SQLITE, _SHAPEFILE, _ZIP = b"SQLite format 3\0", b"\0\0\x27\x0a", b"PK"


@dataclass(frozen=True)
class Dataset:
    format: Format
    address: str  # what GDAL or the table reader opens
    shown: Path  # what a message calls it
    files: tuple[Path, ...]  # the user's own files that it comes from


@dataclass
class _Search:
    scratch: Callable[[], Path]
    allowance_bytes: int = 0  # what the outermost zip, with every zip inside it, may still unpack to


def local_path(source: str | Path) -> Path:
    if _NOT_LOCAL.match(str(source).strip()):
        raise refusals.NOT_LOCAL(path=source)
    path = Path(source).expanduser()
    try:
        if not str(source) or not path.exists():
            raise refusals.no_such_file(path)
    except OSError as error:
        raise refusals.unreadable(path, error) from error
    return path


def find_datasets(path: Path, scratch: Callable[[], Path]) -> list[Dataset]:
    """`scratch` makes a new folder for whatever has to be unzipped."""
    search = _Search(scratch)
    try:
        # A file of a geodatabase, or one layer's file, stands for the folder that it is in.
        if path.is_file() and (path.parent / _GDB_CATALOGUE).exists() and _is_gdb_file(path.name):
            return list(_in_folder(path.parent, path.parent, search, 0))
        if path.is_file() and path.suffix.lower() in _ONE_LAYER and layer_named(path.stem):
            beside = [file for file in sorted(path.parent.iterdir()) if file.suffix.lower() in _ONE_LAYER]
            return [found for file in beside for found in _in_file(file, file, search, 0)]
        if path.is_dir():
            return list(_in_folder(path, path, search, 0))
        return list(_in_file(path, path, search, 0, named_by_user=True))
    except OSError as error:
        raise refusals.unreadable(Path(error.filename or path), error) from error


def _is_gdb_file(name: str) -> bool:
    return name in ("gdb", "timestamps") or re.match(r"a[0-9a-f]{8}\.", name) is not None


def _is_litter(name: str) -> bool:
    return name.startswith((".", "~$", "__MACOSX")) or name.endswith(".resume")


def _in_folder(root: Path, shown: Path, search: _Search, zips: int) -> Iterator[Dataset]:
    files: list[Path] = []
    found: list[Dataset] = []
    for name, folders, names in os.walk(root):
        folder = Path(name)
        folders[:] = sorted(below for below in folders if not _is_litter(below))
        if len(folder.relative_to(root).parts) > MAX_FOLDER_DEPTH:
            raise refusals.TOO_DEEP(path=shown, folders=MAX_FOLDER_DEPTH, zips=MAX_ZIP_DEPTH)
        if _GDB_CATALOGUE in names:
            tables = tuple(folder / table for table in sorted(names) if table.endswith(".gdbtable"))
            found.append(
                Dataset("gdb", _gdb_address(folder, search), shown / folder.relative_to(root), tables)
            )
        else:
            files += [folder / file for file in sorted(names) if not _is_litter(file)]
        if len(files) + len(folders) > MAX_FILES:
            raise refusals.TOO_MANY_FILES(path=shown, limit=MAX_FILES)
    archives = [file for file in files if file.suffix.lower() == ".zip"]
    for file in files:
        if file.suffix.lower() != ".zip":
            found += _in_file(file, shown / file.relative_to(root), search, zips)
    # A zip is often kept beside what was extracted from it: then only a zip of one layer adds anything.
    extracted = any(dataset.format != "gpkg" for dataset in found)
    for file in archives:
        if not extracted or layer_named(file.stem):
            found += _in_file(file, shown / file.relative_to(root), search, zips)
    return iter(found)


def _in_file(
    path: Path, shown: Path, search: _Search, zips: int, *, named_by_user: bool = False
) -> Iterator[Dataset]:
    suffix = path.suffix.lower()
    wanted = suffix in (".zip", ".gpkg") or (suffix in _ONE_LAYER and layer_named(path.stem))
    # Not is_file, which would pass over a layer whose link is broken or whose path is too long for Windows.
    if not (wanted or named_by_user) or not stat.S_ISREG(path.stat().st_mode):
        return
    # GDAL goes by a file's content, and some of its formats fetch from the network: check the content first.
    with path.open("rb") as file:
        start = file.read(len(_SQLITE))
    if start == _SQLITE:
        address = (
            str(settled_copy(path, shown, search.scratch())) if is_unsettled(path) else _address(path, search)
        )
        yield Dataset("gpkg", address, shown, (path, *journals_of(path)))
    elif suffix == ".zip" or (start.startswith(_ZIP) and suffix not in _ONE_LAYER):
        yield from _in_zip(path, shown, search, zips + 1)
    elif suffix in _TABLES:
        yield Dataset("table", str(path), shown, tuple(filter(None, (path, sidecar(path, ".prj")))))
    elif suffix == ".gpkg" or (suffix == ".shp" and not start.startswith(_SHAPEFILE)):
        raise refusals.DAMAGED(path=shown, reason=f"≠ {suffix}")
    elif suffix == ".shp" or (suffix == ".dbf" and not sidecar(path, ".shp")):
        _check_shapefile(path, shown)
        parts = (sidecar(path, part) for part in (".shp", ".dbf", ".prj", ".cpg"))
        yield Dataset("shapefile", _address(path, search), shown, tuple(part for part in parts if part))


def _check_shapefile(path: Path, shown: Path) -> None:
    """GDAL reads a shapefile that is cut short as far as it goes, so each part is held to its header."""
    for suffix in (".dbf", ".shp", ".shx") if path.suffix.lower() == ".shp" else (".dbf",):
        if (part := sidecar(path, suffix)) is None:
            raise refusals.PART_MISSING(path=shown, suffix=suffix)
        with part.open("rb") as file:
            header = file.read(28).ljust(28, b"\xff")
        rows, offset, width = struct.unpack_from("<IHH", header, 4)
        promised = offset + rows * width if suffix == ".dbf" else 2 * int.from_bytes(header[24:], "big")
        if (size := part.stat().st_size) < promised:
            raise refusals.DAMAGED(path=shown.with_suffix(suffix), reason=f"{size}/{promised} bytes")


def sidecar(path: Path, suffix: str) -> Path | None:
    return next(filter(Path.exists, (path.with_suffix(suffix), path.with_suffix(suffix.upper()))), None)


def _address(path: Path, search: _Search) -> str:
    """pyogrio and fiona take "!" and ";" in a POSIX path for parts of a URL, so those go through links."""
    path = path.absolute()
    if os.name == "nt" or not re.search("[!;]", str(path)):
        return str(path)
    link = search.scratch() / re.sub("[!;]", "_", path.name)
    for suffix in {path.suffix, ".shx", ".dbf", ".prj", ".cpg"}:
        if part := sidecar(path, suffix):
            link.with_suffix(suffix).symlink_to(part)
    return str(link)


def _gdb_address(folder: Path, search: _Search) -> str:
    """GDAL knows a geodatabase by its folder's suffix, which unzipping or renaming may have lost."""
    if folder.absolute().suffix.lower() == ".gdb":
        return _address(folder, search)
    renamed = search.scratch() / "bdgd.gdb"
    try:
        renamed.symlink_to(folder.absolute(), target_is_directory=True)
    except OSError:  # Windows lets few users make links
        shutil.copytree(folder, renamed)
    return str(renamed)


def _in_zip(path: Path, shown: Path, search: _Search, zips: int) -> Iterator[Dataset]:
    try:
        with zipfile.ZipFile(path) as archive:
            members = _checked_members(archive, path, shown, search, zips)
            # A geodatabase is read where it lies: unzipping a large one would take tens of gigabytes.
            in_place = {
                name.parent
                for name, member in members.items()
                if name.name == _GDB_CATALOGUE and name.parent.suffix.lower() == ".gdb"
                if member.filename.isascii() and not re.search("[{}!;]", f"{path.absolute()}{name}")
            }
            loose = {name: member for name, member in members.items() if name.parent not in in_place}
            folder = _unzip(archive, loose, search)
    except (zipfile.BadZipFile, zlib.error, EOFError, UnicodeError) as error:
        raise refusals.DAMAGED(path=shown, reason=str(error) or "zip") from error
    except RuntimeError as error:
        raise refusals.CANNOT_UNZIP(path=shown) from error
    for inner in sorted(in_place):
        yield Dataset("gdb", f"/vsizip/{{{path.absolute().as_posix()}}}/{inner}", shown / inner, (path,))
    for dataset in _in_folder(folder, shown, search, zips) if folder else ():
        yield Dataset(dataset.format, dataset.address, dataset.shown, (path,))


def _checked_members(
    archive: zipfile.ZipFile, path: Path, shown: Path, search: _Search, zips: int
) -> dict[PurePosixPath, zipfile.ZipInfo]:
    listed = archive.infolist()
    if len(listed) > MAX_FILES:
        raise refusals.TOO_MANY_FILES(path=shown, limit=MAX_FILES)
    unpacked = sum(max(member.file_size, _CLUSTER_BYTES) for member in listed)
    if zips == 1:
        by_ratio = max(RATIO_FREE_BYTES, MAX_ZIP_RATIO * path.stat().st_size)
        search.allowance_bytes = min(by_ratio, MAX_UNPACKED_GB * 10**9)
    search.allowance_bytes -= unpacked
    if search.allowance_bytes < 0:
        raise refusals.ZIP_TOO_LARGE(
            path=shown, size=unpacked / 1e9, ratio=MAX_ZIP_RATIO, limit=MAX_UNPACKED_GB
        )
    members = {}
    for member in listed:
        name = PurePosixPath(member.filename.replace("\\", "/"))
        if (
            name.is_absolute()
            or ".." in name.parts
            or any(re.match("[A-Za-z]:", part) for part in name.parts)
        ):
            raise refusals.ZIP_CLIMBS_OUT(path=shown, member=member.filename)
        if zips > MAX_ZIP_DEPTH or len(name.parts) > MAX_FOLDER_DEPTH + 1:
            raise refusals.TOO_DEEP(path=shown, folders=MAX_FOLDER_DEPTH, zips=MAX_ZIP_DEPTH)
        if member.flag_bits & 1:
            raise refusals.CANNOT_UNZIP(path=shown)
        if not member.filename.endswith(("/", "\\")) and not any(map(_is_litter, name.parts)):
            members[name] = member
    return members


def _unzip(
    archive: zipfile.ZipFile, members: dict[PurePosixPath, zipfile.ZipInfo], search: _Search
) -> Path | None:
    wanted = [
        name
        for name in members
        if name.suffix.lower() in (".zip", ".gpkg")
        or name.name.lower().endswith(tuple(f".gpkg{ending}" for ending in JOURNAL_ENDINGS))
        or _is_gdb_file(name.name)
        or (name.suffix.lower() in _ONE_LAYER and layer_named(name.stem))
    ]
    if not wanted:
        return None
    folder = search.scratch() / "unzipped.gdb"  # the suffix serves a geodatabase zipped without its folder
    try:
        for name in wanted:
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            with archive.open(members[name]) as packed, (folder / name).open("wb") as unpacked:
                shutil.copyfileobj(packed, unpacked)
    except OSError as error:
        raise refusals.unwritable(folder.parent, error) from error
    return folder
