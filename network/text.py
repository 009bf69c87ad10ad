"""What users read, in Portuguese and English."""

from __future__ import annotations

from dataclasses import dataclass
from numbers import Real
from typing import Literal

Language = Literal["pt", "en"]

_SWAP_SEPARATORS = str.maketrans(",.", ".,")


@dataclass(frozen=True)
class Text:
    """One sentence or label in both languages."""

    pt: str
    en: str

    def say(self, language: str) -> str:
        return self.pt if language == "pt" else self.en

    def format(self, **values: object) -> Text:
        """Fill `{name}` fields. A Text goes in in its own language; Portuguese gets decimal commas."""
        return Text(
            pt=self.pt.format(**{name: _in_language(value, "pt") for name, value in values.items()}),
            en=self.en.format(**{name: _in_language(value, "en") for name, value in values.items()}),
        )

    def __str__(self) -> str:
        return self.en


@dataclass(frozen=True)
class _PortugueseNumber:
    value: Real

    def __format__(self, spec: str) -> str:
        return format(self.value, spec).translate(_SWAP_SEPARATORS)


def _in_language(value: object, language: Language) -> object:
    if isinstance(value, Text):
        return value.say(language)
    if language == "pt" and isinstance(value, Real):
        return _PortugueseNumber(value)
    return value


def joined(*texts: Text, separator: str = " ") -> Text:
    return Text(pt=separator.join(text.pt for text in texts), en=separator.join(text.en for text in texts))
