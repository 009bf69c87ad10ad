"""Step regulators as autotransformers (Trindade Júnior 1994, chapter 2).

A unit in series with phase k, excited between k and its reference r (the neutral or another phase), gives

    V'_k = V_k + tap × step × (V_k − V_r) − z I_k

Phases without a unit pass straight through, and so does the zero sequence.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import isnan
from typing import NamedTuple

from network.common.errors import InputError
from network.common.text import Text

STEP_PU = 0.00625
MAX_TAP = 16

WYE = ("AN", "BN", "CN")
OPEN_DELTA = ("AB", "CB")
CLOSED_DELTA = ("AB", "BC", "CA")


class UnitFigures(NamedTuple):
    z_ohm: complex
    iron_kw: float
    rated_a: float
    target_offset_pu: float  # from the bank's target


@dataclass(frozen=True)
class RegulatorDesign:
    """A bank. Each unit holds the output voltage between its two ends, with no line-drop compensation."""

    units: tuple[str, ...] = WYE  # series phase, then reference
    z_ohm: complex = 0j  # of each unit, in series with its phase
    iron_kw: float = 0.0  # of each unit, at nominal voltage
    rated_a: float = float("nan")
    target_pu: float = 1.0
    band_pu: float = 0.02  # whole width
    taps: tuple[int, ...] | None = None  # fixed, one for each unit; None is automatic
    unlike: tuple[UnitFigures, ...] = ()  # one for each unit, where they differ; see `bank_of`
    banked_with: tuple[str, ...] = ()  # the units of other designs that make one bank with this one

    def __post_init__(self) -> None:
        series_phases = {ends[0] for ends in self.units}
        taps = (0,) * len(self.units) if self.taps is None else self.taps
        if not len(self.units) == len(series_phases) == len(taps) or any(abs(tap) > MAX_TAP for tap in taps):
            cause = Text("A regulator cannot have units {units} with taps {taps}.")
            remedy = Text("Give each unit its own phase and one tap from -16 to 16.")
            raise InputError(cause.format(units=self.units, taps=self.taps), remedy)

    @property
    def connection(self) -> str:
        if all(ends[1] == "N" for ends in self.units):
            return "wye"
        return "closed_delta" if len(self.units) + len(self.banked_with) == 3 else "open_delta"

    def unit(self, index: int) -> RegulatorDesign:
        """One unit alone, with its own figures."""
        alone = replace(self, units=(self.units[index],), taps=self.taps and (self.taps[index],), unlike=())
        if not self.unlike:
            return alone
        z_ohm, iron_kw, rated_a, offset_pu = self.unlike[index]
        return replace(
            alone, z_ohm=z_ohm, iron_kw=iron_kw, rated_a=rated_a, target_pu=self.target_pu + offset_pu
        )


def bank_of(units: Sequence[RegulatorDesign]) -> RegulatorDesign:
    """Automatic single units as one bank, whose own figures are its weakest unit's and the highest target."""
    weakest = min(units, key=lambda unit: (isnan(unit.rated_a), unit.rated_a))
    target_pu = max(unit.target_pu for unit in units)
    figures = tuple(UnitFigures(u.z_ohm, u.iron_kw, u.rated_a, u.target_pu - target_pu) for u in units)
    are_alike = len(set(map(repr, figures))) == 1  # by their text, as NaN equals nothing
    ends = tuple(unit.units[0] for unit in units)
    return replace(weakest, units=ends, target_pu=target_pu, unlike=() if are_alike else figures)
