"""How names, terminals and numbers are written in an OpenDSS script."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable

from network import phases
from network.feeder import Feeder

# OpenDSS has no ideal conductor. This drops 1e-7 pu at 800 A on 13.8 kV, and keeps its matrix sound.
NEGLIGIBLE_OHM = 1e-6

_LONGEST_NAME = 60
_CONDUCTOR = {"A": "1", "B": "2", "C": "3", "N": "0"}
_UNSAFE = re.compile(r"[^A-Za-z0-9_-]")


class Names:
    """Safe names, unique within one class of element. OpenDSS ignores case."""

    def __init__(self) -> None:
        self._uses: dict[str, int] = {}

    def new(self, text: object) -> str:
        unaccented = unicodedata.normalize("NFKD", str(text)).encode("ascii", "ignore").decode()
        stem = name = _UNSAFE.sub("_", unaccented)[:_LONGEST_NAME] or "_"
        while name.lower() in self._uses:
            self._uses[stem.lower()] += 1
            name = f"{stem}_{self._uses[stem.lower()]}"
        self._uses[name.lower()] = 1
        return name


def bus_names(feeder: Feeder) -> list[str]:
    """The exported name of each node."""
    names = Names()
    return [names.new(name) for name in feeder.buses["name"].iloc[: feeder.node_count]]


def letters_of(mask: int) -> str:
    return "".join(sorted(phases.NAMES[mask]))


def terminal(bus: str, letters: str) -> str:
    return ".".join([bus, *(_CONDUCTOR[letter] for letter in letters)])


def number(value: float) -> str:
    return f"{value + 0.0:.10g}"


def listed(values: Iterable[float]) -> str:
    return f"[{' '.join(map(number, values))}]"


def jumper(name: str, one: str, other: str) -> str:
    """A closed switch between two terminals."""
    ohm = number(NEGLIGIBLE_OHM)
    return (
        f"New Line.{name} phases={one.count('.')} bus1={one} bus2={other} switch=yes "
        f"r1={ohm} r0={ohm} x1=0 x0=0 c1=0 c0=0 length=1"
    )
