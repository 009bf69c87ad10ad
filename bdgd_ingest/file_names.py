"""Names that the system cannot give a file. Windows has rules of its own, and its errors do not name them."""

from __future__ import annotations

import errno
import os
import re
import sys
from pathlib import Path, PureWindowsPath

from network.common.errors import InputError
from network.common.text import Text

ON_WINDOWS = sys.platform == "win32"
_FORBIDDEN = re.compile(r'[<>:"|?*\x00-\x1f]')
_DEVICE = re.compile(r"(CON|PRN|AUX|NUL|COM[1-9]|LPT[1-9]) *(\..*)?", re.IGNORECASE)
_LONGEST_ON_WINDOWS = 259


def check_name(path: Path) -> None:
    """Before writing. Windows takes some of these names, and writes to a device or to a hidden stream."""
    if ON_WINDOWS and (refusal := _against_windows_rules(path)):
        raise refusal


def name_at_fault(path: Path, error: Exception) -> InputError | None:
    """The refusal of `path`, if its name is why the system gave this error."""
    if not isinstance(error, OSError):
        return None
    # Windows's rules also hold on its disks and shared folders when another system uses them.
    if (ON_WINDOWS or error.errno == errno.EINVAL) and (refusal := _against_windows_rules(path)):
        return refusal
    tried = error.filename if isinstance(error.filename, str | os.PathLike) else path
    is_past_limit = ON_WINDOWS and len(str(Path(tried).absolute())) > _LONGEST_ON_WINDOWS
    if error.errno == errno.ENAMETOOLONG or (is_past_limit and error.errno in (errno.ENOENT, errno.EINVAL)):
        return InputError(
            Text('The path "{path}" is too long for this system.').format(path=path),
            Text("Choose a shorter name, or a folder with a shorter path."),
        )
    return None


def _against_windows_rules(path: Path) -> InputError | None:
    whole = PureWindowsPath(path)
    for name in whole.parts[bool(whole.anchor) :]:
        if found := _FORBIDDEN.search(name):
            cause = Text('The name "{name}" has the character {character}, which Windows does not allow.')
            return InputError(
                cause.format(name=name, character=ascii(found[0])[1:-1]),
                Text('Use a name with none of these: < > : " | ? *'),
            )
        if _DEVICE.fullmatch(name):
            cause = Text('Windows keeps the name "{name}" for a device.')
            return InputError(cause.format(name=name), Text("Choose another name."))
    return None
