"""Where an output goes: checked before any work, and replaced only by a whole file."""

from __future__ import annotations

import os
import secrets
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from bdgd_ingest.file_names import check_name, name_at_fault
from bdgd_ingest.files.renaming import is_in_use, replace_patiently
from network.common.errors import InputError
from network.common.text import Text

_STORAGE_FAULTS = ("SQLITE_FULL", "SQLITE_IOERR", "SQLITE_CANTOPEN", "SQLITE_READONLY", "SQLITE_PERM")
_ANOTHER_NAME = Text("Choose another name.")
_IN_USE = Text("Remove its layers from QGIS and close the project, or choose another name.")


def check_target(output: Path, overwrite: bool, source: Path | None = None, suffix: str = ".gpkg") -> None:
    """Refuse now what would otherwise fail after the work is done."""
    check_name(output)
    with explaining_storage_faults(output):
        if output.is_dir():
            cause = Text("The output {path} is a folder.")
            raise InputError(cause.format(path=output), _name_with(suffix))
        if output.suffix.lower() not in (suffix, ".htm" if suffix == ".html" else suffix):
            cause = Text("The output {path} does not end in {suffix}.")
            raise InputError(cause.format(path=output, suffix=suffix), _name_with(suffix))
        if not output.absolute().parent.is_dir():
            raise InputError(
                Text("The folder {path} does not exist.").format(path=output.parent),
                Text("Create it, or write to another."),
            )
        if output.exists():
            _check_replaceable(output, overwrite, source)
        # Not tempfile: on Windows it tries name after name, for hours, in a folder that denies writing.
        trial = _draft_of(output)
        trial.touch(exist_ok=False)
        _discard(trial)


def _check_replaceable(output: Path, overwrite: bool, source: Path | None) -> None:
    if source is not None and source.exists() and output.samefile(source):
        cause = Text("The output {path} is the source itself.")
        raise InputError(cause.format(path=output), _ANOTHER_NAME)
    if not overwrite:
        raise InputError(
            Text("The file {path} already exists.").format(path=output),
            Text("Choose another name, or use --overwrite to replace it."),
        )
    if not os.access(output, os.W_OK):
        cause = Text("The file {path} is read-only.")
        raise InputError(cause.format(path=output), _ANOTHER_NAME)
    # SQLite would replay an open file's log into the new one of the same name.
    if output.with_name(f"{output.name}-wal").exists():
        cause = Text("The file {path} is open in another program (there is a {name}-wal beside it).")
        raise InputError(cause.format(path=output, name=output.name), _IN_USE)
    if is_in_use(output):
        raise InputError(
            Text("The file {path} is open in another program, or is protected.").format(path=output),
            Text("Close it (in QGIS, remove its layers), or choose another name."),
        )


def _name_with(suffix: str) -> Text:
    remedy = Text("Give a file name, such as result{suffix}.")
    return remedy.format(suffix=suffix)


@contextmanager
def explaining_storage_faults(output: Path) -> Iterator[None]:
    try:
        yield
    except (OSError, sqlite3.OperationalError) as error:
        if isinstance(error, sqlite3.Error) and not error.sqlite_errorname.startswith(_STORAGE_FAULTS):
            raise
        if refusal := name_at_fault(output, error):
            raise refusal from error
        reason = getattr(error, "strerror", None) or error
        cause = Text("Cannot write {path}: {reason}.")
        remedy = Text("See that the disk has room, the folder is writable and the file is not open in QGIS.")
        raise InputError(cause.format(path=output, reason=reason), remedy) from error


@contextmanager
def replacing(output: Path, scratch: Path | None = None, *, durable: bool = True) -> Iterator[Path]:
    """A path to write to, on the same disk, that becomes `output` if the block ends well."""
    draft = _draft_of(output, scratch)
    try:
        yield draft
        with explaining_storage_faults(output):
            if durable:
                with draft.open("rb+") as file:
                    os.fsync(file.fileno())
            replace_patiently(draft, output)
    finally:
        _discard(draft)


def _draft_of(output: Path, scratch: Path | None = None) -> Path:
    """A short name, since a path on Windows has 259 characters."""
    return (scratch or output.parent) / f"{output.name[:16]}.{secrets.token_hex(4)}.tmp"


def _discard(draft: Path) -> None:
    with suppress(OSError):  # a failure to tidy must not hide the outcome
        draft.unlink()
