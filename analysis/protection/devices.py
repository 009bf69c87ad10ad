"""A protective device in its place on the feeder, and the pairs of them that must coordinate."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Literal, NamedTuple

from analysis.protection.pairs import SharedFaults
from network.common.text import Text

RELAY_KINDS = ("breaker", "recloser")
FUSE_KINDS = ("fuse", "reclosing_fuse")
PROTECTIVE_KINDS = (*RELAY_KINDS, *FUSE_KINDS, "sectionaliser")


class Nameplate(NamedTuple):
    kva: float
    line_kv: float  # of the network
    rated_a: float  # in the most loaded primary conductor
    units: int  # 3 for a three-phase transformer, 1 for a single-phase one, 0 for a bank


@dataclass(frozen=True)
class Device:
    """Devices are numbered from the source outward, so a backup's number is always the lower."""

    number: int
    name: str  # unique on the feeder: COD_ID, unless another device has it too
    kind: str  # one of PROTECTIVE_KINDS, or transformer for a transformer's own link
    table: Literal["switches", "transformers"] | None  # None for a feeder breaker that the data lacks
    rows: tuple[int, ...]  # several for a set of single-phase switches
    node: int
    above: int | None  # the nearest device upstream
    backup: int | None  # the nearest one that can interrupt a fault
    relay: int | None  # the nearest recloser or breaker upstream, at the same voltage
    load_a: float
    unbalance_a: float
    consumers: float
    zone_km: float
    faults: SharedFaults  # those that it is the first to clear or isolate
    relay_faults: SharedFaults  # as relays measure them; for a relay, out to the next relays
    is_bounded: bool = True  # False right at an ideal source
    fuses_in_series: int = 0
    has_links_beyond: bool = False
    link: str | None = None
    holder_a: float = math.nan
    ampacity_a: float = math.nan
    nameplate: Nameplate | None = None
    phases: int = 7  # a mask; of a transformer's primary
    is_own: bool = True  # False for a consumer's equipment
    load_today_a: float | None = None  # where `load_a` is that of the horizon

    @property
    def today_a(self) -> float:
        return self.load_a if self.load_today_a is None else self.load_today_a

    @property
    def has_relay(self) -> bool:
        return self.kind in RELAY_KINDS

    @property
    def is_line_fuse(self) -> bool:
        return self.kind in FUSE_KINDS

    @property
    def has_link(self) -> bool:
        return self.is_line_fuse or self.kind == "transformer"

    @property
    def interrupts(self) -> bool:
        return self.kind != "sectionaliser"

    @property
    def is_head(self) -> bool:
        return self.above is None

    @property
    def lowest_earth_fault_a(self) -> float:
        return (self.faults.earth or self.faults.all).low_a


@dataclass(frozen=True)
class Pair:
    protecting: Device
    protected: Device
    faults: SharedFaults | Text  # or why the two share no known current

    @property
    def names(self) -> tuple[str, str]:
        return self.protecting.name, self.protected.name

    @property
    def is_of_links(self) -> bool:
        return self.protecting.has_link and self.protected.has_link
