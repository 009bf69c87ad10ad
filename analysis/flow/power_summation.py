"""Backward-forward sweep by power summation (Cespedes 1990; three-phase after Trindade Júnior 1994).

Going up, each phase of a branch delivers the power S of all loads and losses beyond it. Going down, with u
the near end's voltage less the drop that the other phases induce, and z the phase's own impedance,

    |v|⁴ − 2 b |v|² + |z|² |S|² = 0,   b = |u|² / 2 − Re(z conj(S)),   v = (|v|² + conj(z) S) / conj(u)

Every branch solves this at once from the last sweep's u, and the drops are then summed along the paths.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from analysis.flow.stages import Control, Stage
from analysis.flow.terminals import Terminals, times
from network.arrays import BoolArray, ComplexArray, FloatArray


class PowerSummation:
    """Every terminal must be a port."""

    def __init__(
        self,
        terminals: Terminals,
        stages: Sequence[Stage],
        z: sparse.csr_array,
        mutual_drop: bool,
    ) -> None:
        self._stages = stages
        self._z = z
        self._own_z = z.diagonal()[:, None]
        # The 1994 work counts the lines' mutual coupling in the losses alone.
        self._has_mutual_drop = (terminals.is_root | mutual_drop)[:, None]
        self._above = terminals.near
        self._steps = [sparse.csr_array(stage.branch_sums.T)[:-1] for stage in stages]
        self.start(0)

    def start(self, hours: int) -> None:
        self._current = np.zeros((len(self._above), hours), dtype=complex)
        self._emf: list[ComplexArray] = []

    def forget(self, hours: BoolArray) -> None:
        """Drop the losses of a sweep that was thrown away."""
        self._current[:, hours] = 0

    @property
    def root_currents(self) -> list[ComplexArray]:
        return [self._current[stage.terminals][stage.roots] for stage in self._stages]

    def sweep(self, v: ComplexArray, drawn: ComplexArray, taps: FloatArray, control: Control) -> ComplexArray:
        loss = (self._z @ self._current) * self._current.conj()
        power = np.empty_like(v)
        for stage in reversed(self._stages):
            own = stage.terminals
            running = np.zeros((own.stop - own.start + 1, v.shape[1]), dtype=complex)
            np.cumsum(v[own] * drawn[own].conj() + loss[own], axis=0, out=running[1:])
            power[own] = times(stage.branch_sums, running) - loss[own]
            self._current[own] = (power[own] / v[own]).conj()
            drawn[stage.feeding_ports] += stage.reflect(self._current[own][stage.roots], taps)

        own_drop = self._own_z * self._current
        mutual_drop = (self._z @ self._current - own_drop) * self._has_mutual_drop
        new_v, self._emf = np.empty_like(v), []
        for stage, steps in zip(self._stages, self._steps, strict=True):
            own = stage.terminals
            near_v = v[self._above[own]]
            near_v[stage.roots] = stage.emf(new_v, self._current[own][stage.roots], taps, control)
            self._emf.append(near_v[stage.roots])
            u = near_v - mutual_drop[own]
            far_v = _far_voltage(u, self._own_z[own], power[own])
            # With no root the load is past this branch's limit; Ohm's law lets the voltage show it.
            drop = near_v - np.where(np.isfinite(far_v), far_v, u - own_drop[own])
            drop[stage.roots] -= self._emf[-1]
            np.cumsum(times(steps, drop), axis=0, out=new_v[own])
        return new_v

    def emf(self) -> ComplexArray:
        """The last sweep's voltage behind every root."""
        return np.concatenate(self._emf)

    def at_terminals(self, v: ComplexArray) -> tuple[ComplexArray, ComplexArray, ComplexArray]:
        """The last sweep's voltage, branch current and branch drop at every terminal."""
        return v.copy(), self._current, self._z @ self._current


def _far_voltage(u: ComplexArray, z: ComplexArray, power: ComplexArray) -> ComplexArray:
    z_conj_power = z.conj() * power
    b = np.abs(u) ** 2 / 2 - z_conj_power.real
    with np.errstate(invalid="ignore", divide="ignore"):
        return (b + np.sqrt(b**2 - np.abs(z_conj_power) ** 2) + z_conj_power) / u.conj()
