"""Findings (what is wrong, and what was done about it) and assumptions (what the data did not say)."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Literal

from network.common.text import Text

Severity = Literal["error", "warning", "info"]


def short_id(cod_id: str | None) -> str | None:
    """An id as a sentence shows it. A consumer's is often a hash of 64 characters."""
    return f"{cod_id[:10]}…" if isinstance(cod_id, str) and len(cod_id) > 32 else cod_id


@dataclass(frozen=True)
class Finding:
    code: str
    severity: Severity
    message: Text
    layer: str | None = None
    cod_id: str | None = None
    bus: str | None = None  # places the finding on the map

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> Finding:
        made: dict[str, Any] = {"message": Text.verbatim(**stored["message"])}
        return cls(**stored | made)


@dataclass(frozen=True)
class Rule:
    """A kind of finding. Its code is stable: users filter and count by it."""

    code: str
    severity: Severity
    message: Text

    def found(
        self, layer: str | None = None, cod_id: str | None = None, bus: str | None = None, **values: object
    ) -> Finding:
        message = self.message.format(layer=layer, cod_id=short_id(cod_id), bus=bus, **values)
        return Finding(self.code, self.severity, message, layer, cod_id, bus)


@dataclass(frozen=True)
class Assumption:
    """A figure that stood in for data, and the setting that replaces it."""

    code: str
    message: Text
    setting: str | None = None
