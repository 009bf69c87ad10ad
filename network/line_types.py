"""Impedance per kilometre of a line, by the modified Carson equations (Trindade Júnior 1994, chapter 2).

    z_ii = r_i + r_e + j k ln(D_e / GMR_i)        z_ij = r_e + j k ln(D_e / d_ij)

with r_e = π² f 1e-4 Ω/km, k = 4π f 1e-4 Ω/km and D_e = 658.5 √(ρ / f) m. A neutral is taken as earthed
all along and removed by Kron reduction.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from network.arrays import ComplexArray, FloatArray

FREQUENCY_HZ = 60.0
EARTH_RESISTIVITY_OHM_M = 100.0

_EARTH_OHM_KM = np.pi**2 * FREQUENCY_HZ * 1e-4
_REACTANCE_OHM_KM = 4 * np.pi * FREQUENCY_HZ * 1e-4
_UNIT = np.eye(3)


@dataclass(frozen=True, eq=False)
class LineType:
    """Matrices over phases A, B and C. A line with fewer phases uses their rows and columns."""

    name: str
    z_ohm_km: ComplexArray
    b_us_km: FloatArray = field(default_factory=lambda: np.zeros((3, 3)))
    ampacity_a: float = float("nan")

    @classmethod
    def from_sequence(
        cls,
        name: str,
        z1_ohm_km: complex,
        z0_ohm_km: complex,
        *,
        b1_us_km: float = 0.0,
        b0_us_km: float = 0.0,
        ampacity_a: float = float("nan"),
    ) -> LineType:
        """A transposed line."""
        susceptance = phase_matrix(b1_us_km, b0_us_km).real
        return cls(name, phase_matrix(z1_ohm_km, z0_ohm_km), susceptance, ampacity_a)

    @classmethod
    def from_geometry(
        cls,
        name: str,
        r_ohm_km: ArrayLike,
        gmr_m: ArrayLike,
        positions_m: Sequence[tuple[float, float]],
        *,
        resistivity_ohm_m: float = EARTH_RESISTIVITY_OHM_M,
        ampacity_a: float = float("nan"),
    ) -> LineType:
        """Conductors A, B, C, then any neutrals; `r_ohm_km` and `gmr_m` are one value or one for each."""
        xy_m = np.asarray(positions_m, dtype=float)
        distance_m = np.linalg.norm(xy_m[:, None] - xy_m[None], axis=-1)
        np.fill_diagonal(distance_m, np.asarray(gmr_m))
        z = _earth_return_ohm_km(distance_m, resistivity_ohm_m) + np.eye(len(xy_m)) * np.asarray(r_ohm_km)
        reduced = z[:3, :3] - z[:3, 3:] @ np.linalg.solve(z[3:, 3:], z[3:, :3]) if len(z) > 3 else z
        return cls(name, reduced, ampacity_a=ampacity_a)


def phase_matrix(positive: complex, zero: complex) -> ComplexArray:
    """The symmetric phase matrix that has these sequence values."""
    return complex((zero - positive) / 3) + positive * _UNIT


def carson_zero_sequence_ohm_km(
    z1_ohm_km: complex,
    phase_spacing_m: float,
    neutral_spacing_m: float | None = None,
    *,
    neutral_r_ohm_km: float | None = None,
    resistivity_ohm_m: float = EARTH_RESISTIVITY_OHM_M,
) -> complex:
    """Zero sequence of a transposed line whose positive sequence is known.

    Spacings are geometric means. Without `neutral_spacing_m` the earth alone is the return; a neutral is
    like the phase conductor unless its resistance is given.
    """
    mutual = complex(_earth_return_ohm_km(phase_spacing_m, resistivity_ohm_m))
    if neutral_spacing_m is not None:
        to_neutral = complex(_earth_return_ohm_km(neutral_spacing_m, resistivity_ohm_m))
        neutral_r = z1_ohm_km.real if neutral_r_ohm_km is None else neutral_r_ohm_km
        # The conductor's radius is implied by X1; a neutral cannot lie closer than that.
        neutral_self = complex(neutral_r, z1_ohm_km.imag) + mutual
        to_neutral = complex(to_neutral.real, min(to_neutral.imag, neutral_self.imag))
        mutual -= to_neutral**2 / neutral_self
    return z1_ohm_km + 3 * mutual


def _earth_return_ohm_km(distance_m: ArrayLike, resistivity_ohm_m: float) -> ComplexArray:
    return_depth_m = 658.5 * np.sqrt(resistivity_ohm_m / FREQUENCY_HZ)
    return _EARTH_OHM_KM + 1j * _REACTANCE_OHM_KM * np.log(return_depth_m / np.asarray(distance_m))
