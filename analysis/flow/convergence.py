"""Sweep until the voltages settle, and tell a collapse from slow convergence. Both kernels share this."""

from __future__ import annotations

from typing import NamedTuple, Protocol

import numpy as np

from analysis.flow.loads import COLLAPSE_PU, Loads
from analysis.flow.solution import Currents
from analysis.flow.stages import Control
from analysis.flow.terminals import Terminals
from network.arrays import BoolArray, ComplexArray, FloatArray, IntArray

_PLAIN_SWEEPS = 60
_CAREFUL_SWEEPS = 600
_NEARLY_PU, _STILL_TAP = 1e-2, 0.03  # tracking needs only the taps, which settle before the last LV bus does
_LARGE_STEP_PU = 0.05
_WILD_PU = 0.9  # a voltage this far from nominal, in any direction, is no operating point
_OWN_DROP_PU = 0.25  # an LV circuit that loses this much by itself is to blame for its own collapse


class Damped(NamedTuple):
    v: ComplexArray
    step_pu: FloatArray  # by hour: the largest change that the whole sweep made
    lowest_pu: float  # of `v`, across any leg
    farthest_pu: float  # of `v`, from nominal


class Block(Protocol):
    """A block of hours on its way to the solution. Arrays have the hours as columns."""

    sweeps: int

    @property
    def v(self) -> ComplexArray:
        """By port. The next sweep may overwrite it."""

    @property
    def taps(self) -> FloatArray: ...

    def sweep(self, control: Control) -> tuple[float, float]:
        """Returns a bound on the change of any port's voltage, and the lowest voltage that a load saw."""

    def damped(self, before: ComplexArray, large_pu: float) -> Damped:
        """The last sweep, halved in the hours whose step is over `large_pu`. It may spoil `before`."""

    def step_into_bands(self) -> bool:
        """Move each regulator unit that is out of its band by one tap, and say whether any moved."""

    def emf(self) -> ComplexArray:
        """The last sweep's voltage behind every root."""

    def go_on_from(self, v: ComplexArray, afresh: BoolArray) -> None:
        """`afresh` marks the hours whose last sweep is thrown away."""

    def switch_off(self, legs: BoolArray) -> None: ...

    def net_load_kw(self) -> FloatArray:
        """Load less generation, at the voltages from which the last sweep started."""

    def at_terminals(self) -> tuple[ComplexArray, Currents]: ...


def converge(block: Block, control: Control, tolerance_pu: float) -> bool:
    """The quick way, which gives up at the first sign of collapse."""
    for _ in range(_PLAIN_SWEEPS):
        taps = block.taps.copy() if control is Control.TRACK else None
        change_pu, lowest_pu = block.sweep(control)
        if not (change_pu < _WILD_PU and lowest_pu >= COLLAPSE_PU):
            return False
        if change_pu <= tolerance_pu:
            return True
        if taps is not None and change_pu <= _NEARLY_PU and np.abs(block.taps - taps).max() <= _STILL_TAP:
            return True
    return False


class Collapses:
    """Finds what has no solution. A place is one of the LV circuits or, after the last, the whole feeder."""

    def __init__(self, terminals: Terminals, loads: Loads, circuits: IntArray) -> None:
        self._loads, self.place_count = loads, len(circuits) + 1
        self._nominal_pu = terminals.nominal_pu[loads.port, None]
        self._root_of_port = (np.cumsum(terminals.is_root) - 1)[terminals.root[loads.port]]
        circuit = loads.leg_circuit
        self._leg_place = np.where(circuit < 0, len(circuits), np.searchsorted(circuits, circuit))

    def legs_off(self, dead: BoolArray) -> BoolArray:
        return (dead | dead[-1])[self._leg_place]

    def converge(self, dead: BoolArray, block: Block, control: Control, tolerance_pu: float) -> bool:
        """Damped sweeps that take out an LV circuit if it is to blame, else the hour, and mark it `dead`."""
        sweeps_left = _CAREFUL_SWEEPS
        while True:
            before = block.v.copy()
            bound_pu, lowest_pu = block.sweep(control)
            late = sweeps_left < _CAREFUL_SWEEPS - _PLAIN_SWEEPS
            sweeps_left -= 1
            if bound_pu <= tolerance_pu:
                return True
            if not late and bound_pu <= _LARGE_STEP_PU and lowest_pu > COLLAPSE_PU + 2 * _LARGE_STEP_PU:
                continue
            # A full step overshoots with heavy impedance loads, so large steps are halved.
            new_v, step_pu, lowest_pu, farthest_pu = block.damped(before, -1.0 if late else _LARGE_STEP_PU)
            if np.isfinite(bound_pu) and step_pu.max() <= tolerance_pu:
                return True
            if sweeps_left and np.isfinite(bound_pu) and lowest_pu >= COLLAPSE_PU and farthest_pu < _WILD_PU:
                troubled = np.zeros(len(step_pu), dtype=bool)
            elif sweeps_left:
                troubled, blamed = self._failing(block, new_v)
            else:
                troubled = ~(step_pu <= tolerance_pu)
                blamed = self._by_place(2 * np.abs(block.v - new_v) > step_pu / 2) & troubled
                blamed[:-1] &= ~blamed[-1]
                sweeps_left = _CAREFUL_SWEEPS
            if troubled.any():
                if (troubled & dead[-1]).any():
                    dead[-1] = True  # the network has no sound solution even without load
                    return False
                blamed[:-1] &= ~dead[:-1]
                blamed[-1] = troubled & ~blamed[:-1].any(axis=0)
                dead |= blamed
                block.switch_off(self.legs_off(dead))
                new_v[:, troubled] = self._nominal_pu
            block.go_on_from(new_v, troubled)

    def _failing(self, block: Block, new_v: ComplexArray) -> tuple[BoolArray, BoolArray]:
        """The hours in which a voltage is no operating point, and the places whose own drop caused it."""
        failing = ~(np.abs(self._loads.leg_voltages(new_v)) >= COLLAPSE_PU)
        failing[: len(new_v)] |= ~(np.abs(new_v - self._nominal_pu) < _WILD_PU)
        blamed = self._by_place(failing)
        troubled = np.logical_or.reduce(blamed)
        if troubled.any():
            own_drop_pu = np.abs(block.v - block.emf()[self._root_of_port])
            blamed &= self._by_place(~(own_drop_pu < _OWN_DROP_PU))
        return troubled, blamed

    def _by_place(self, flags: BoolArray) -> BoolArray:
        """For each LV circuit, and last for the MV network, whether any of its ports or legs is flagged."""
        found = np.zeros((self.place_count, flags.shape[1]), dtype=bool)
        leg, hour = np.divmod(np.flatnonzero(flags), flags.shape[1])
        found[self._leg_place[leg], hour] = True
        return found
