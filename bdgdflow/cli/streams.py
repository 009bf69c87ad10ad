"""Standard output and error, made so that printing cannot stop a run."""

from __future__ import annotations

import codecs
import errno
import io
import sys
import unicodedata
from typing import Any

_SPELLINGS = {"Ω": "ohm", "≥": ">=", "≤": "<=", "√": "sqrt", "−": "-", "–": "-", "×": "x", "→": "->"}
_READER_GONE = (errno.EPIPE, errno.EINVAL)  # the second is what Windows gives


class _Redirected(io.FileIO):
    """When its reader leaves, as `head` or `more` may, the rest of the text is dropped."""

    def write(self, data: Any, /) -> int:
        try:
            return super().write(data)
        except OSError as error:
            if error.errno not in _READER_GONE:
                raise
            return len(data)


def make_streams_tolerant() -> None:
    """Of a closed pipe, and of cp1252 and cp850, which a Windows pipe or old console speaks and have no Ω."""
    codecs.register_error("spell_out", _spell_out)
    for name in ("stdout", "stderr"):
        stream = getattr(sys, name)
        if not isinstance(stream, io.TextIOWrapper):
            continue
        if stream is getattr(sys, f"__{name}__") and not stream.isatty():
            raw = _Redirected(stream.fileno(), "w", closefd=False)
            stream = io.TextIOWrapper(io.BufferedWriter(raw), stream.encoding, line_buffering=True)
            setattr(sys, name, stream)
        stream.reconfigure(errors="spell_out")


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    character = error.object[error.start]
    unaccented = unicodedata.normalize("NFKD", character).encode("ascii", "ignore").decode()
    return _SPELLINGS.get(character) or unaccented or "?", error.start + 1
