"""What was worked out from one state of a source, kept in the user's cache folder.

An entry is a gzip file, whose checksum tells damage. It is renamed into place whole, and any process would
write the same bytes, so nothing is locked. Whatever goes wrong here is only a miss.
"""

from __future__ import annotations

import gzip
import hashlib
import json
import logging
import os
import secrets
import shutil
import sys
import time
import zlib
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from bdgd_ingest.files.journals import JOURNAL_ENDINGS
from bdgd_ingest.files.renaming import replace_patiently
from bdgd_ingest.refusals import unreadable

logger = logging.getLogger(__name__)

FOLDER_VARIABLE, SIZE_VARIABLE = "BDGDFLOW_CACHE", "BDGDFLOW_CACHE_GB"
_USUAL_GB, _MOST_SOURCES = 5.0, 100
_MOST_IDLE_S = 30 * 86_400  # consumers' data should not long outlive the user's own copy
_PREFIX = "bdgd-"  # nothing else in the folder is ever removed


def digest(described: object) -> str:
    return hashlib.sha256(json.dumps(described, sort_keys=True).encode()).hexdigest()


def files_digest(files: Sequence[Path]) -> str:
    """By name, size, time and opening bytes: reading tens of gigabytes again would cost too much.

    A journal is read whole. It is overwritten in place, which Windows may date only when it is closed.
    """
    described = []
    for path in files:
        try:
            with path.open("rb") as file:
                read = hashlib.sha256(file.read(2**16))
                while path.name.endswith(JOURNAL_ENDINGS) and (block := file.read(2**20)):
                    read.update(block)
            described.append((path.name, path.stat().st_size, path.stat().st_mtime_ns, read.hexdigest()))
        except OSError as error:
            raise unreadable(path, error) from error
    return digest(described)


class Cache:
    def __init__(self, files: Sequence[Path]) -> None:
        self._files, self.folder, self.limit_bytes = files, None, int(_USUAL_GB * 1e9)
        with suppress(ValueError, OverflowError):
            self.limit_bytes = int(float(os.environ.get(SIZE_VARIABLE, "").replace(",", ".")) * 1e9)
        with suppress(OSError, RuntimeError):  # an account may have no home
            self._state = _state(files)
            reading = digest([_program(), [str(file.resolve()) for file in files[:1]]])[:12]
            if self.limit_bytes > 0:
                self.folder = (
                    _root() / f"{_PREFIX}{reading}-{digest([self._state, files_digest(files)])[:20]}"
                )
                os.utime(self.folder)  # the least recently used go first

    def get(self, name: str) -> bytes | None:
        with suppress(OSError, EOFError, zlib.error):
            if self.folder:
                label, _, content = gzip.decompress((self.folder / name).read_bytes()).partition(b"\n")
                return content if label == f"{self.folder.name}/{name}".encode() else None
        return None

    def put(self, entries: Iterable[tuple[str, bytes]]) -> bool:
        """Whether all were kept. If not, none is, so that a full disk is not left full."""
        if (folder := self.folder) is None:
            return False
        written = [draft := folder / f"{secrets.token_hex(4)}.tmp"]
        try:
            folder.parent.mkdir(parents=True, exist_ok=True)
            folder.mkdir(0o700, exist_ok=True)  # it holds consumers' data
            others = _others(folder)
            used = _size(folder) + sum(size for _, size in others)
            for name, content in entries:
                packed = gzip.compress(f"{folder.name}/{name}\n".encode() + content, 1, mtime=0)
                used += len(packed)
                while others and (used > self.limit_bytes or len(others) >= _MOST_SOURCES):
                    oldest, size = others.pop(0)
                    shutil.rmtree(oldest, ignore_errors=True)
                    used -= size
                if used > self.limit_bytes or _state(self._files) != self._state:
                    raise OSError("it is at its limit, or the source has changed")
                draft.write_bytes(packed)
                replace_patiently(draft, folder / name)
                written.append(folder / name)
        except OSError as error:
            logger.info("The cache %s was not written: %s", folder, error)
            _remove(written)
            return False
        return True

    def forget(self, name: str) -> None:
        _remove([self.folder / name] if self.folder else [])

    def remembered(self, key: object, make: Callable[[], Any]) -> Any:
        """What `make` returns, always as JSON gives it back. `key` has all else that it depends on."""
        name = digest(key)[:20]
        if (content := self.get(name)) is None:
            self.put([(name, content := json.dumps(make()).encode())])
        return json.loads(content)


def _root() -> Path:
    if given := os.environ.get(FOLDER_VARIABLE):
        return Path(given).expanduser().absolute()
    variable, usual = {"win32": ("LOCALAPPDATA", "AppData/Local"), "darwin": ("", "Library/Caches")}.get(
        sys.platform, ("XDG_CACHE_HOME", ".cache")
    )
    return Path(os.environ.get(variable) or Path.home() / usual, "bdgdflow", "sources")


def _state(files: Iterable[Path]) -> list[tuple[int, ...]]:
    """Outside Windows, ctime also tells a change after which the file's time was put back."""
    return [(each.st_size, each.st_mtime_ns, each.st_ctime_ns) for each in map(Path.stat, files)]


@cache
def _program() -> str:
    """Another version may read a source otherwise, or word its findings otherwise."""
    top = Path(__file__).resolve().parents[2]
    files = (top.glob(pattern) for pattern in ("bdgd_ingest/**/*.py", "network/**/*.p[yo]"))
    return digest([zlib.crc32(file.read_bytes()) for each in files for file in sorted(each)])


def _others(folder: Path) -> list[tuple[Path, int]]:
    """The other sources' folders and sizes, oldest first. Idle ones, and this one's earlier states, go."""
    found = []
    for other in set(folder.parent.glob(f"{_PREFIX}{'[0-9a-f]' * 12}-{'[0-9a-f]' * 20}")) - {folder}:
        with suppress(OSError):
            is_idle = time.time() - other.stat().st_mtime > _MOST_IDLE_S
            if is_idle or other.name.rpartition("-")[0] == folder.name.rpartition("-")[0]:
                shutil.rmtree(other)
            else:
                found.append((other.stat().st_mtime_ns, other, _size(other)))
    return [(other, size) for _, other, size in sorted(found)]


def _size(folder: Path) -> int:
    size = 0
    for file in list(os.scandir(folder)):
        with suppress(FileNotFoundError):  # another process has renamed its draft
            size += file.stat().st_size
    return size


def _remove(files: Iterable[Path]) -> None:
    for file in files:
        with suppress(OSError):
            file.unlink()
