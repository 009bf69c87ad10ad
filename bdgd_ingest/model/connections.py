"""How a transformer is wound, from what UNTRMT and EQTRMT say of its phases."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from enum import IntEnum
from functools import lru_cache
from math import sqrt
from typing import Any

from bdgd_ingest import codes
from network import phases
from network.common.errors import InputError
from network.parts import LV_LIMIT_KV
from network.transformers import TransformerDesign, delta_bank, in_parallel, single_phase, three_phase

_SINGLE_PHASE_TYPES = ("M", "MT", "B")
_DELTA = ("AB", "BC", "CA")


class Shape(IntEnum):
    """In a bank of mixed units, the lowest speaks for the secondary's voltage."""

    THREE_PHASE = 0
    CLOSED_BANK = 1
    OPEN_BANK = 2
    CENTRE_TAPPED = 3
    SINGLE_PHASE = 4

    @property
    def line_to_leg(self) -> float:
        return {Shape.THREE_PHASE: sqrt(3), Shape.SINGLE_PHASE: 1.0}.get(self, 2.0)

    @property
    def typical_kv(self) -> float:
        return 0.22 if self in (Shape.THREE_PHASE, Shape.SINGLE_PHASE) else 0.24


@dataclass(frozen=True)
class Tank:
    """One row of equipment. Percentages are on its own kVA."""

    shape: Shape
    primary: str
    secondary: str
    kva: float
    r_pct: float
    x_pct: float
    iron_pct: float
    xht_pct: float | None = None
    xlt_pct: float | None = None
    wye_wye: bool = False
    primary_pu: float = 1.0  # the primary's rated voltage, on the network's

    @property
    def rank(self) -> tuple[Shape, float, str]:
        """The order of a bank's units in its design."""
        return self.shape, -self.kva, self.primary


def shape_of(unit: Mapping[str, Any], equipment: Mapping[str, Any]) -> tuple[Shape, str, str, bool]:
    """The shape, its primary and secondary phases, and whether the file had to be overruled."""
    codes_filed = [equipment.get(f"LIG_FAS_{side}") or unit.get(f"FAS_CON_{side}") for side in "PST"]
    return _shape(unit.get("TIP_TRAFO"), *codes_filed)


def has_centre_tap(equipment: Mapping[str, Any]) -> bool:
    return bool({equipment["LIG_FAS_S"], equipment["LIG_FAS_T"]} & codes.WITH_NEUTRAL)


def secondary_wires(unit: Mapping[str, Any], equipment: Mapping[str, Any]) -> int:
    """The phases that the file names on the secondary, as a mask."""
    one, other = (equipment.get(f"LIG_FAS_{side}") or unit.get(f"FAS_CON_{side}") or "" for side in "ST")
    return codes.PHASES.get(one, 0) | codes.PHASES.get(other, 0)


def is_wye_bank(equipment: Sequence[Mapping[str, Any]]) -> bool:
    """Whether each of these units lies between a secondary phase of its own and the neutral."""
    wires = [secondary_wires({}, each) for each in equipment]
    to_neutral = all(has_centre_tap(each) for each in equipment) and (phases.COUNT[wires] == 1).all()
    return 1 < len(wires) == len(set(wires)) and bool(to_neutral)


@lru_cache(maxsize=1024)
def _shape(
    kind: str | None, primary: str | None, secondary: str | None, tertiary: str | None
) -> tuple[Shape, str, str, bool]:
    high, low, other_leg = (codes.PHASES.get(code or "", 0) for code in (primary, secondary, tertiary))
    low |= other_leg
    wires, legs = phases.COUNT[high], phases.COUNT[low]
    if wires in (0, 3) and kind not in _SINGLE_PHASE_TYPES:
        if kind in ("DA", "DF"):
            return Shape.OPEN_BANK if kind == "DA" else Shape.CLOSED_BANK, "ABC", "ABC", False
        return Shape.THREE_PHASE, "ABC", "ABC", legs in (1, 2) or not (wires or kind)
    if wires == 3 and legs == 3:
        return Shape.THREE_PHASE, "ABC", "ABC", True
    if wires == 2 and (legs == 3 or (kind == "DA" and not legs)):
        return Shape.OPEN_BANK, phases.NAMES[high], "ABC", kind != "DA"
    overruled = wires in (0, 3) or legs == 3
    letters = phases.NAMES[high] if wires in (1, 2) else "AB" if kind == "B" else "A"
    if legs < 2 and kind not in ("MT", "B") and not other_leg:
        return Shape.SINGLE_PHASE, letters, phases.NAMES[low] or letters[0], overruled
    lacks_neutral = legs == 2 and not {secondary, tertiary} & codes.WITH_NEUTRAL
    return Shape.CENTRE_TAPPED, letters, phases.NAMES[phases.FIT[low or 3, 7]], overruled or lacks_neutral


@lru_cache(maxsize=4096)
def design_of(
    tanks: tuple[Tank, ...], is_delta: bool, primary_kv: float, secondary_kv: float, tap_pu: float
) -> tuple[TransformerDesign, bool]:
    """The design of one unit's equipment, and whether its connection had to be guessed."""
    winder = _Winder(primary_kv, secondary_kv, tap_pu)
    if len(tanks) == 1:
        return winder.alone(tanks[0]), False
    shapes = {tank.shape for tank in tanks}
    if (
        shapes == {Shape.THREE_PHASE}
        or len({(tank.shape, tank.primary, tank.secondary) for tank in tanks}) == 1
    ):
        lacks_neutral = shapes == {Shape.SINGLE_PHASE} and is_delta
        return in_parallel([winder.alone(tank) for tank in tanks]), lacks_neutral
    apart = len({tank.primary for tank in tanks}) == len(tanks) and min(shapes) >= Shape.CENTRE_TAPPED
    ranked = sorted(tanks, key=lambda tank: tank.rank)
    if apart and is_delta:
        try:
            return winder.delta(ranked), Shape.CENTRE_TAPPED not in shapes
        except InputError:
            rewound = [replace(tank, primary=ends) for tank, ends in zip(ranked, _DELTA, strict=False)]
            if len(tanks) <= len(_DELTA):
                return winder.delta(rewound), True
    elif apart and len({tank.secondary for tank in tanks}) == len(tanks):
        star_kv = secondary_kv / sqrt(3) if 0.14 < secondary_kv <= LV_LIMIT_KV else secondary_kv
        return in_parallel([replace(winder, secondary_kv=star_kv).alone(tank) for tank in ranked]), False
    largest = min(tanks, key=lambda tank: (tank.shape, -tank.kva))
    return winder.alone(replace(largest, kva=sum(tank.kva for tank in tanks))), True


@dataclass(frozen=True)
class _Winder:
    primary_kv: float
    secondary_kv: float
    tap_pu: float

    def alone(self, tank: Tank) -> TransformerDesign:
        if tank.shape == Shape.THREE_PHASE:
            return three_phase(
                *(tank.kva, self.primary_kv * tank.primary_pu, self.secondary_kv, tank.r_pct, tank.x_pct),
                iron_pct=tank.iron_pct,
                connection="wye_wye" if tank.wye_wye else "delta_wye",
                tap_pu=self.tap_pu,
            )
        if tank.shape in (Shape.OPEN_BANK, Shape.CLOSED_BANK):
            count = 2 if tank.shape == Shape.OPEN_BANK else 3
            primaries = _DELTA[:count] if len(tank.primary) == 3 else tuple(tank.primary)
            return self.delta([replace(tank, primary=ends, kva=tank.kva / count) for ends in primaries])
        if self.secondary_kv > 1 and len(tank.secondary) == 1:  # it feeds one wire of an MV network
            return self._one(tank, self.secondary_kv / sqrt(3))
        if self.secondary_kv > 1:  # two wires, earthed midway; these reactances make XHL across the two
            x_pct = 1.2 * tank.x_pct
            return self._one(
                replace(tank, x_pct=x_pct, xht_pct=x_pct, xlt_pct=x_pct * 2 / 3), self.secondary_kv
            )
        if tank.shape == Shape.CENTRE_TAPPED:
            tank = replace(tank, secondary=_two_legs(tank.secondary))
        return self._one(tank, self.secondary_kv)

    def delta(self, tanks: Sequence[Tank]) -> TransformerDesign:
        """The first unit's centre tap earths the delta. An MV delta stands as an earthed wye."""
        if self.secondary_kv > 1 and phases.mask_of("".join(tank.primary for tank in tanks)) == phases.ABC:
            return self.alone(replace(tanks[0], shape=Shape.THREE_PHASE, kva=sum(tank.kva for tank in tanks)))
        first = self._one(replace(tanks[0], secondary=_two_legs(tanks[0].secondary)), self.secondary_kv)
        others = [self._one(replace(tank, secondary="A"), self.secondary_kv) for tank in tanks[1:]]
        return delta_bank(first, others)

    def _one(self, tank: Tank, winding_kv: float) -> TransformerDesign:
        primary_kv = self.primary_kv * tank.primary_pu / (sqrt(3) if len(tank.primary) == 1 else 1)
        return single_phase(
            *(tank.kva, primary_kv, winding_kv, tank.r_pct, tank.x_pct),
            primary=tank.primary,
            secondary=tank.secondary,
            iron_pct=tank.iron_pct,
            xht_pct=tank.xht_pct,
            xlt_pct=tank.xlt_pct,
            tap_pu=self.tap_pu,
        )


def _two_legs(letters: str) -> str:
    return letters if len(letters) == 2 else "CA" if letters == "C" else "AB"
