"""Sizing fuse links (Eletrobrás 1982, as in Görgen 2014, section 3.5).

lateral:      1.25 × load ≤ rating ≤ lowest phase-earth fault / 4
transformer:  holds an overload, holds 12 I_n for 0.1 s, melts within 17 s at 3 I_n
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

from analysis.protection.links import Catalogue, rating_a
from analysis.protection.pairs import Span, links_coordinate
from analysis.protection.settings import ProtectionSettings, kva_of
from network.links import link_name

INRUSH_S = 0.1
# Files round 37.5 kVA to 37 and 13.8 kV to 14.
_TABLE_TOLERANCE = 0.02


@dataclass(frozen=True)
class Window:
    """The currents between which a rating or a pick-up must lie."""

    low_a: float
    high_a: float

    def holds(self, current_a: float) -> bool:
        return self.low_a * (1 - 1e-9) <= current_a <= self.high_a * (1 + 1e-9)


def link_window(load_a: float, lowest_earth_fault_a: float, rules: ProtectionSettings) -> Window:
    return Window(rules.load_factor * load_a, lowest_earth_fault_a / rules.link_fault_divisor)


@dataclass(frozen=True)
class LinkBeyond:
    """A link that the one being sized backs up, and the faults in its zone."""

    link: str
    faults: Span


def links_that_fit(
    window: Window, beyond: Sequence[LinkBeyond], rules: ProtectionSettings, catalogue: Catalogue
) -> list[str]:
    """Links of the series that will do, rising; the last is the one to choose.

    Each lies in the window and coordinates with the links beyond at least at their lowest fault, which is
    the least that Görgen accepts. The list ends at the first link that coordinates at every fault.
    """
    fitting = []
    for link in rules.series:
        if not window.holds(rating_a(link)):
            continue
        if all(links_coordinate(far.link, link, far.faults.lowest, rules, catalogue) for far in beyond):
            fitting.append(link)
            if all(links_coordinate(far.link, link, far.faults, rules, catalogue) for far in beyond):
                break
    return fitting


@dataclass(frozen=True)
class TransformerLink:
    """The link for a transformer (None if none holds), and the ratings that an audit accepts."""

    link: str | None
    from_table: bool
    melts_in_time: bool
    accepted: Window | None


def transformer_link(
    kva: float,
    line_kv: float,
    rated_a: float,
    units: int,
    rules: ProtectionSettings,
    catalogue: Catalogue,
) -> TransformerLink:
    """The table's link, else the smallest H or K link that holds the overload and the inrush.

    `units` is 3 for a three-phase transformer and 1 for a single-phase one; open banks have no table.
    """
    curves = catalogue.links
    holding = [
        link
        for link in sorted(curves, key=rating_a)
        if link[-1] in "HK"
        and curves[link].melting_a[0] >= rules.transformer_overload * rated_a
        and curves[link].melting_current_a(INRUSH_S) >= rules.transformer_inrush * rated_a
    ]
    melting = [
        link
        for link in holding
        if curves[link].melts_in_s(rules.transformer_melting_multiple * rated_a)
        <= rules.transformer_melting_s
    ]
    tabled = _tabled_link(kva, line_kv, units, rules)
    link = tabled or next(iter(melting or holding), None)
    accepted = [rating_a(name) for name in (tabled, *holding[:1], *melting) if name]
    window = Window(min(accepted), max(accepted)) if accepted else None
    return TransformerLink(link, tabled is not None, link in melting, window)


def _tabled_link(kva: float, line_kv: float, units: int, rules: ProtectionSettings) -> str | None:
    if not math.isclose(line_kv, rules.transformer_table_kv, rel_tol=_TABLE_TOLERANCE):
        return None
    table = {1: rules.single_phase_links, 3: rules.three_phase_links}.get(units, {})
    sizes = [size for size in table if math.isclose(kva_of(size), kva, rel_tol=_TABLE_TOLERANCE)]
    return link_name(table[min(sizes, key=lambda size: abs(kva_of(size) - kva))]) if sizes else None
