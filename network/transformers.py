"""Transformers as sets of single-phase units, each winding joined to two terminals.

Every connection comes from that one description. With C the incidence of windings on terminals and y a
unit's short-circuit admittance, the nodal admittance is Y = Σ Cᵀ y C, and a sweep needs

    V_s = A V_p − Z I_s        I_p = Aᵀ I_s + Y_shunt V_p

where Z = Y_ss⁻¹, A = −Z Y_sp and Y_shunt = Y_pp + Y_ps A. Every secondary has an earthed point.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from math import sqrt

import numpy as np

from network import phases
from network.arrays import ComplexArray, FloatArray
from network.common.errors import InputError
from network.common.text import Text

_SINGLE_PHASE_ENDS = {1: "AN", 2: "BN", 4: "CN", 3: "AB", 6: "BC", 5: "CA"}


@dataclass(frozen=True)
class Winding:
    ends: str  # two of A, B, C and N, the dotted end first
    kv: float


@dataclass(frozen=True)
class Unit:
    """A single-phase unit: primary, secondary and, when centre-tapped, the secondary's other half.

    Percentages are on the unit's own kVA. `r_pct` is the whole load loss and `x_pct` is XHL.
    """

    kva: float
    windings: tuple[Winding, ...]
    r_pct: float
    x_pct: float
    iron_pct: float = 0.0
    xht_pct: float = 0.0
    xlt_pct: float = 0.0

    @property
    def winding_r_pct(self) -> tuple[float, ...]:
        """Each half of a centre-tapped secondary carries half the load, so these too lose `r_pct`."""
        half = self.r_pct / 2
        return (half, half) if len(self.windings) == 2 else (half, self.r_pct, self.r_pct)


@dataclass(frozen=True)
class TwoPort:
    ratio: ComplexArray
    z_ohm: ComplexArray
    shunt_s: ComplexArray


@dataclass(frozen=True)
class TransformerDesign:
    """Build one with the functions below. `tap_pu` raises the secondary voltage."""

    connection: str  # delta_wye, wye_wye, single_phase, centre_tapped, open_bank, closed_bank or parallel
    units: tuple[Unit, ...]
    tap_pu: float = 1.0

    @property
    def kva(self) -> float:
        return sum(unit.kva for unit in self.units)

    @cached_property
    def primary_phases(self) -> int:
        return phases.mask_of("".join(unit.windings[0].ends for unit in self.units))

    @cached_property
    def secondary_phases(self) -> int:
        return phases.mask_of("".join(winding.ends for unit in self.units for winding in unit.windings[1:]))

    @cached_property
    def iron_s(self) -> FloatArray:
        """The core's conductance, across each unit's whole secondary."""
        total = np.zeros((3, 3))
        for unit in self.units:
            row = sum(phases.across(winding.ends) for winding in unit.windings[1:])
            rated_v = sum(winding.kv for winding in unit.windings[1:]) * 1e3 * self.tap_pu
            total += np.outer(row, row) * unit.iron_pct * 10 * unit.kva / rated_v**2
        return total

    @cached_property
    def admittance_s(self) -> ComplexArray:
        """Nodal admittance over primary A, B, C and secondary A, B, C."""
        total = np.zeros((6, 6), dtype=complex)
        for unit in self.units:
            drop_pu = self._drop_rows(unit)
            total += drop_pu.T @ np.linalg.solve(_short_circuit_pu(unit), drop_pu) * unit.kva * 1e3
        total[3:, 3:] += self.iron_s
        return total

    @cached_property
    def winding_currents_pu(self) -> ComplexArray:
        """Rows that turn the six terminal voltages into each secondary winding's per-unit current."""
        return np.vstack(
            [
                np.linalg.solve(_short_circuit_pu(unit), self._drop_rows(unit)) * (len(unit.windings) - 1)
                for unit in self.units
            ]
        )

    @cached_property
    def two_port(self) -> TwoPort:
        return two_port(self.admittance_s, self.secondary_phases)

    def _drop_rows(self, unit: Unit) -> FloatArray:
        """Rows giving the per-unit voltage of the primary less that of each other winding."""
        primary = phases.across(unit.windings[0].ends) / (unit.windings[0].kv * 1e3)
        return np.array(
            [
                np.concatenate([primary, -phases.across(winding.ends) / (winding.kv * 1e3 * self.tap_pu)])
                for winding in unit.windings[1:]
            ]
        )

    def moved_to(self, available: int) -> TransformerDesign | None:
        """This design with its primary on phases that exist; None when there are too few."""
        fitted = int(phases.FIT[self.primary_phases, available])
        if fitted.bit_count() < self.primary_phases.bit_count():
            return None
        left, taken = phases.NAMES[[self.primary_phases & ~fitted, fitted & ~self.primary_phases]]
        return self.relettered(str.maketrans(left, taken))

    def relettered(self, rename: dict[int, int]) -> TransformerDesign:
        """With its primary on other phases, as `str.translate` takes them."""
        units = []
        for unit in self.units:
            primary = replace(unit.windings[0], ends=unit.windings[0].ends.translate(rename))
            units.append(replace(unit, windings=(primary, *unit.windings[1:])))
        return replace(self, units=tuple(units))


def _short_circuit_pu(unit: Unit) -> ComplexArray:
    r_pct = unit.winding_r_pct
    high_low = complex(r_pct[0] + r_pct[1], unit.x_pct)
    if len(unit.windings) == 2:
        return np.array([[high_low]]) / 100
    high_tertiary = complex(r_pct[0] + r_pct[2], unit.xht_pct)
    shared = (high_low + high_tertiary - complex(r_pct[1] + r_pct[2], unit.xlt_pct)) / 2
    return np.array([[high_low, shared], [shared, high_tertiary]]) / 100


def two_port(admittance_s: ComplexArray, secondary_phases: int) -> TwoPort:
    live = np.ix_(*[phases.present(secondary_phases)] * 2)
    z_ohm = np.zeros((3, 3), dtype=complex)
    z_ohm[live] = np.linalg.inv(admittance_s[3:, 3:][live])
    ratio = -z_ohm @ admittance_s[3:, :3]
    return TwoPort(ratio, z_ohm, admittance_s[:3, :3] + admittance_s[:3, 3:] @ ratio)


@lru_cache(maxsize=4096)
def nominal_secondary_v(units: tuple[Unit, ...], primary_v: tuple[complex, ...]) -> tuple[complex, ...]:
    """Phase voltages with every secondary winding at its rating, at the angles that the primary sets."""
    rows, volts = [], []
    for unit in units:
        angle = np.angle(phases.across(unit.windings[0].ends) @ np.array(primary_v))
        rows += [phases.across(winding.ends) for winding in unit.windings[1:]]
        volts += [winding.kv * 1e3 * np.exp(1j * angle) for winding in unit.windings[1:]]
    return tuple(np.linalg.lstsq(np.array(rows), np.array(volts), rcond=None)[0].tolist())


def three_phase(
    kva: float,
    primary_kv: float,
    secondary_kv: float,
    r_pct: float,
    x_pct: float,
    *,
    iron_pct: float = 0.0,
    connection: str = "delta_wye",
    tap_pu: float = 1.0,
) -> TransformerDesign:
    """`delta_wye` (Dyn1: the secondary lags by 30°) or `wye_wye`, both earthed. Voltages are line to line."""
    if connection not in ("delta_wye", "wye_wye"):
        raise _unknown(connection, "delta_wye, wye_wye")
    if connection == "delta_wye":
        primaries = [Winding(ends, primary_kv) for ends in ("AC", "BA", "CB")]
    else:
        primaries = [Winding(ends, primary_kv / sqrt(3)) for ends in ("AN", "BN", "CN")]
    units = tuple(
        Unit(kva / 3, (primary, Winding(ends, secondary_kv / sqrt(3))), r_pct, x_pct, iron_pct)
        for primary, ends in zip(primaries, ("AN", "BN", "CN"), strict=True)
    )
    return TransformerDesign(connection, units, tap_pu)


def single_phase(
    kva: float,
    primary_kv: float,
    secondary_kv: float,
    r_pct: float,
    x_pct: float,
    *,
    primary: str = "A",
    secondary: str = "A",
    iron_pct: float = 0.0,
    xht_pct: float | None = None,
    xlt_pct: float | None = None,
    tap_pu: float = 1.0,
) -> TransformerDesign:
    """One unit; voltages are those across the whole windings.

    `primary` names one phase (to neutral) or two. `secondary` names one phase (to neutral), or the two
    ends of a centre-tapped winding, whose XHT and XLT default to an interlaced design's XHL and ⅔ XHL.
    """
    high, low = _single_phase_ends(primary), _single_phase_ends(secondary)
    if low[1] == "N":
        unit = Unit(kva, (Winding(high, primary_kv), Winding(low, secondary_kv)), r_pct, x_pct, iron_pct)
        return TransformerDesign("single_phase", (unit,), tap_pu)
    halves = (Winding(low[0] + "N", secondary_kv / 2), Winding("N" + low[1], secondary_kv / 2))
    windings = (Winding(high, primary_kv), *halves)
    unit = Unit(kva, windings, r_pct, x_pct, iron_pct, xht_pct or x_pct, xlt_pct or x_pct * 2 / 3)
    return TransformerDesign("centre_tapped", (unit,), tap_pu)


def delta_bank(centre_tapped: TransformerDesign, others: Sequence[TransformerDesign]) -> TransformerDesign:
    """A four-wire delta: a centre-tapped unit with one other `single_phase` unit (open) or two (closed).

    Each other unit keeps its primary, and its whole secondary goes to the side of the delta that is in
    phase with it. A closed bank's primary is a delta.
    """
    first = centre_tapped.units[0]
    outer = first.windings[1].ends[0] + first.windings[2].ends[1]
    third = next(letter for letter in phases.LETTERS if letter not in outer)
    reference = phases.across(first.windings[0].ends) @ phases.BALANCED
    units = [first]
    for other in others:
        unit = other.units[0]
        lags = (phases.across(unit.windings[0].ends) @ phases.BALANCED / reference).imag < 0
        whole_kv = sum(winding.kv for winding in unit.windings[1:])
        secondary = Winding(outer[1] + third if lags else third + outer[0], whole_kv)
        units.append(Unit(unit.kva, (unit.windings[0], secondary), unit.r_pct, unit.x_pct, unit.iron_pct))
    primaries = {unit.windings[0].ends for unit in units}
    to_neutral = {"N" in ends for ends in primaries}
    if len(primaries) < len(units) or len(to_neutral) > 1 or (len(units) == 3 and True in to_neutral):
        raise _unknown(" + ".join(unit.windings[0].ends for unit in units), "AN + BN, AB + BC, AB + BC + CA")
    connection = "closed_bank" if len(units) == 3 else "open_bank"
    return TransformerDesign(connection, tuple(units), centre_tapped.tap_pu)


def in_parallel(designs: Sequence[TransformerDesign]) -> TransformerDesign:
    """Several transformers between the same two buses, or single-phase units banked in wye."""
    if len(designs) == 1:
        return designs[0]
    units = tuple(unit for design in designs for unit in design.units)
    return TransformerDesign("parallel", units, designs[0].tap_pu)


def _single_phase_ends(letters: str) -> str:
    if phases.mask_of(letters) not in _SINGLE_PHASE_ENDS:
        raise _unknown(letters, "A, B, C, AB, BC, CA")
    return _SINGLE_PHASE_ENDS[phases.mask_of(letters)]


def _unknown(connection: str, known: str) -> InputError:
    cause = Text('"{name}" is not a transformer connection that is modelled.')
    remedy = Text("Use, for example: {known}.")
    return InputError(cause.format(name=connection), remedy.format(known=known))
