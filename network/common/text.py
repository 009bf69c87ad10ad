"""What users read. The source holds the English, and `locale/pt_BR.po` the Portuguese.

The plugin loads this file inside QGIS, so it uses the standard library alone and runs on Python 3.9.
"""

from __future__ import annotations

import json
from dataclasses import dataclass
from functools import cache
from numbers import Real
from pathlib import Path
from typing import Literal

Language = Literal["pt", "en"]

CATALOGUE = Path(__file__).with_name("locale") / "pt_BR.po"
_SWAP_SEPARATORS = str.maketrans(",.", ".,")


@cache
def catalogue() -> dict[tuple[str | None, str], list[str]]:
    """The Portuguese forms of each context and English message.

    `gettext` reads compiled catalogues alone. Reading the source file means that an edit needs no build.
    """
    entries: list[dict[str, str]] = []
    for line in CATALOGUE.read_text(encoding="utf-8-sig").splitlines():
        if line.startswith("msg"):
            key, _, line = line.partition(" ")
            if key == "msgctxt" or (key == "msgid" and (not entries or "msgid" in entries[-1])):
                entries.append({})
            entries[-1][key] = ""
        if line.startswith('"'):
            entries[-1][key] += json.loads(line, strict=False)
    forms = {
        (entry.get("msgctxt"), entry["msgid"]): [entry[key] for key in entry if key.startswith("msgstr")]
        for entry in entries
    }
    return {message: portuguese for message, portuguese in forms.items() if message[1] and all(portuguese)}


@dataclass(frozen=True, init=False)
class Text:
    """One sentence or label in both languages."""

    pt: str
    en: str
    plural: Text | None

    def __init__(self, english: str, plural: str | None = None, *, context: str | None = None) -> None:
        """With a `plural`, the field `count` picks the form. A `context` tells two like messages apart."""
        forms = catalogue().get((context, english), [english, plural or english])
        vars(self).update(pt=forms[0], en=english, plural=plural and Text.verbatim(forms[-1], plural))

    @classmethod
    def of(cls, message: str | Text) -> Text:
        return message if isinstance(message, Text) else cls(message)

    @classmethod
    def verbatim(cls, pt: str, en: str | None = None, plural: Text | None = None) -> Text:
        """A text that is not looked up: a name, or one that is already in both languages."""
        text = object.__new__(cls)
        vars(text).update(pt=pt, en=pt if en is None else en, plural=plural)
        return text

    def say(self, language: str) -> str:
        return self.pt if language == "pt" else self.en

    def format(self, /, **values: object) -> Text:
        """Fill `{name}` fields. A Text goes in in its own language; Portuguese gets decimal commas."""
        form = self.plural if self.plural and values["count"] != 1 else self
        return Text.verbatim(
            form.pt.format_map(_Fields(values, "pt")), form.en.format_map(_Fields(values, "en"))
        )

    def __str__(self) -> str:
        return self.en


class _PortugueseNumber:
    def __init__(self, value: float | Real) -> None:
        self.value = value

    def __format__(self, spec: str) -> str:
        return format(self.value, spec).translate(_SWAP_SEPARATORS)


class _Fields:
    """Converts only the values that a message names: it may be given a whole row."""

    def __init__(self, values: dict[str, object], language: Language) -> None:
        self._values, self._language = values, language

    def __getitem__(self, name: str) -> object:
        value = self._values[name]
        if isinstance(value, Text):
            return value.say(self._language)
        if self._language == "pt" and not isinstance(value, str) and isinstance(value, Real):
            return _PortugueseNumber(value)
        return value


def joined(*texts: Text, separator: str = " ") -> Text:
    return Text.verbatim(separator.join(text.pt for text in texts), separator.join(text.en for text in texts))
