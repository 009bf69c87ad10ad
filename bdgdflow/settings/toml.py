"""TOML in and out. Reading forgives what people type by hand: decimal commas, no quotes, Windows paths."""

from __future__ import annotations

import json
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from bdgd_ingest.user_tables import read_text
from network.common.errors import InputError
from network.common.text import Text

_ASSIGNMENT = re.compile(r"""(?P<key>\s*(?:[\w.\- \t]|"[^"]*")+=\s*)(?P<value>.*?)\s*""")
_QUOTED = re.compile(r"""["“”‘’](?P<text>[^"“”‘’]*)["“”‘’]\s*(#.*)?""")
_WINDOWS_PATH = re.compile(r'"[^"]*(?<!\\)\\(?![\\"]|u[0-9a-fA-F]{4})[^"]*"\s*(#.*)?')
# A string or a comment, to be left alone; or else an integer that would not read back as it was typed.
_ODD_INTEGER = re.compile(
    r""""(?:\\.|[^"\\\n])*"|'[^'\n]*'|#.*|(?<![\w.+-])(?P<typed>\d+(?:_\d+)+|0[xob]\w+)(?![\w.-])"""
)


def parse_toml(text: str) -> dict[str, Any]:
    """With `12_3` and `1.500` left as text: only the setting knows whether each is a number, and which."""
    kept = _ODD_INTEGER.sub(lambda found: f'"{found[0]}"' if found["typed"] else found[0], text)
    return tomllib.loads(kept, parse_float=str)


def read_toml(path: Path) -> dict[str, Any]:
    lines = re.split(r"\r\n|\r|\n", read_text(path).replace("\N{NO-BREAK SPACE}", " "))
    try:
        return parse_toml("\n".join(map(_as_toml, lines)))
    except (tomllib.TOMLDecodeError, RecursionError, ValueError) as error:
        at_line = re.search(r"at line (\d+)", str(error))
        number = int(at_line[1]) if at_line else len(lines)
        cause = Text("Line {number} of the settings file {path} cannot be read: {line} ({error}).").format(
            number=number, path=path, line=lines[number - 1].strip()[:120], error=error
        )
        remedy = Text("Write each [group] and each name = value once; `bdgdflow settings` gives a template.")
        raise InputError(cause, remedy) from error


def _as_toml(line: str) -> str:
    """The line, with its value quoted as plain text if TOML would refuse or misread it."""
    assignment = _ASSIGNMENT.fullmatch(line)
    if not assignment:
        return "" if line.startswith("```") else line  # a fence, pasted in with an example
    value = assignment["value"]
    if not _WINDOWS_PATH.fullmatch(value) and _is_toml(value):
        return line
    quoted = _QUOTED.fullmatch(value)
    text = quoted["text"] if quoted else re.split(r"\s#", value)[0].strip()
    if not text or (text[0] in "[{" and text[-1] not in "]}") or text.startswith(('"""', "'''")):
        return line
    return assignment["key"] + toml_value(text)


def _is_toml(value: str) -> bool:
    try:
        tomllib.loads(f"value = {value}")
    except tomllib.TOMLDecodeError:
        return False
    return True


def toml_value(value: object) -> str:
    if isinstance(value, Mapping):
        entries = ", ".join(f"{toml_value(name)} = {toml_value(item)}" for name, item in value.items())
        return f"{{{entries}}}"
    if isinstance(value, tuple | list):
        return f"[{', '.join(map(toml_value, value))}]"
    return json.dumps(value, ensure_ascii=False)
