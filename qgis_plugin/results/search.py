"""Finding a consumer, transformer, switch or bus in a result by its code, and reading coordinates."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass

from ..language import say
from .stored import StoredResult, quoted

SEARCHED = ("consumers", "transformers", "devices", "regulators", "capacitors", "buses")
POLE, PLACE = "pole", "place"
MOST_OF_A_KIND = 6
_LONGEST_CODE = 24
_ANGLE = r"""([-+]?\d{1,3}(?:[.,]\d+)?)\s*(?:[°º]\s*(?:(\d+(?:[.,]\d+)?)\s*['′]\s*)?
             (?:(\d+(?:[.,]\d+)?)\s*(?:"|″|'')\s*)?)?([NSEWOL])?"""
_PAIR = re.compile(rf"\(?{_ANGLE}(?:\s*;\s*|\s*,\s+|\s+|,(?=-)){_ANGLE}\)?", re.VERBOSE | re.IGNORECASE)


@dataclass(frozen=True)
class Hit:
    """A feature of a result's layer, a pole to look up in the BDGD, or a place."""

    layer: str
    code: str
    feeder: str = ""
    fid: int = 0
    latitude: float = 0.0
    longitude: float = 0.0

    @property
    def title(self) -> str:
        return f"{kind_of(self.layer)} {short(self.code)}"

    @property
    def remark(self) -> str:
        return say("look for it in the BDGD") if self.layer == POLE else self.feeder


def kind_of(layer: str) -> str:
    return {
        "buses": say("Bus"),
        "capacitors": say("Capacitor bank"),
        "consumers": say("Consumer unit"),
        "devices": say("Switch", context="device"),
        "findings": say("Finding"),
        "lines": say("Line section"),
        "problems": say("Problem"),
        "regulators": say("Voltage regulator"),
        "transformers": say("Transformer"),
        POLE: say("Pole"),
        PLACE: say("Coordinates"),
    }.get(layer, "")


def short(code: str) -> str:
    """ANEEL publishes a consumer's code as a hash of 64 digits."""
    return code if len(code) <= _LONGEST_CODE else f"{code[:12]}…"


def search(result: StoredResult, text: str, layers: Sequence[str] = SEARCHED) -> list[Hit]:
    """Whole codes first, then those that begin so. A consumer is also found by its whole PAC."""
    text = text.strip()
    place = coordinates(text)
    if place:
        code = say("{latitude:.6f}; {longitude:.6f}", latitude=place[0], longitude=place[1])
        return [Hit(PLACE, code, latitude=place[0], longitude=place[1])]
    found = []
    for layer in [layer for layer in layers if text and layer in result.map_layers]:
        code, other = (
            ("pac", "NULL") if layer == "buses" else ("cod_id", "pac" if layer == "consumers" else "NULL")
        )
        query = (
            f"SELECT fid, feeder, {code}, CASE WHEN lower(?1) IN (lower({code}), lower({other})) THEN 0 "  # nosec B608
            f"ELSE instr(lower({code}), lower(?1)) END AS found_at FROM {quoted(layer)} "
            # A few digits stand by chance inside almost any hash.
            f"WHERE lower(?1) IN (lower({code}), lower({other})) OR found_at = 1 "
            f"OR (found_at > 1 AND length({code}) <= ?2) ORDER BY found_at, length({code}), {code} LIMIT ?3"
        )
        for fid, feeder, name, at in result.rows(query, (text, _LONGEST_CODE, MOST_OF_A_KIND)):
            found.append((min(at, 2), Hit(layer, name or "", feeder, fid)))
    if text and layers == SEARCHED:
        found.append((0.5 if found and min(at for at, _ in found) == 0 else 3, Hit(POLE, text)))
    return [hit for _, hit in sorted(found, key=lambda each: each[0])]


def coordinates(text: str) -> tuple[float, float] | None:
    """Latitude and longitude, in degrees or with minutes and seconds. Brazil tells which is which."""
    found = _PAIR.fullmatch(text.strip().replace("\N{MINUS SIGN}", "-"))
    if not found or not re.search(r"[-°º]|[SWO]", found[0], re.IGNORECASE):
        return None
    first, second = _degrees(*found.groups()[:4]), _degrees(*found.groups()[4:])
    if -75 < first < -34 < second < 6:
        first, second = second, first
    return (first, second) if abs(first) <= 90 and abs(second) <= 180 else None


def _degrees(degrees: str, minutes: str | None, seconds: str | None, side: str | None) -> float:
    parts = [abs(float((part or "0").replace(",", "."))) for part in (degrees, minutes, seconds)]
    sign = -1 if degrees.startswith("-") or (side or "N").upper() in "SWO" else 1
    return sign * (parts[0] + parts[1] / 60 + parts[2] / 3600)
