"""Renaming on Windows, where an antivirus or a syncing folder holds each new file for a moment."""

from __future__ import annotations

import os
import time
from collections.abc import Callable
from pathlib import Path

_IN_USE_CODES = (5, 32, 33)  # access denied, sharing violation, lock violation
_PAUSES_S = (0.05, 0.1, 0.25, 0.5, 1, 1, 2)


def replace_patiently(draft: Path, target: Path) -> None:
    _patiently(os.replace, draft, target)


def is_in_use(path: Path) -> bool:
    """Windows will not rename an open file even to its own name. Elsewhere that does nothing."""
    try:
        _patiently(os.rename, path, path)
    except OSError as error:
        return _says_in_use(error)
    return False


def _patiently(rename: Callable[[Path, Path], None], source: Path, target: Path) -> None:
    for pause_s in _PAUSES_S:
        try:
            return rename(source, target)
        except OSError as error:
            if not _says_in_use(error):
                raise
        time.sleep(pause_s)
    return rename(source, target)


def _says_in_use(error: OSError) -> bool:
    return getattr(error, "winerror", None) in _IN_USE_CODES
