"""Iterate a sweep to the solution for a block of hours, with regulators tapping and collapse told apart."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from analysis.flow.current_summation import CurrentSummation
from analysis.flow.loads import COLLAPSE_PU, AddedBank, HourLoads, Loads
from analysis.flow.power_summation import PowerSummation
from analysis.flow.settings import FlowSettings
from analysis.flow.stages import Control, Stage
from analysis.flow.terminals import Terminals
from network.arrays import BoolArray, ComplexArray, FloatArray, IntArray
from network.feeder import Feeder
from network.regulators import MAX_TAP

_PLAIN_SWEEPS = 60
_CAREFUL_SWEEPS = 600
_TRACKING_TOLERANCE_PU = 1e-4
_WILD_PU = 0.9  # a voltage this far from nominal, in any direction, is no operating point
_OWN_DROP_PU = 0.25  # an LV circuit that loses this much by itself is to blame for its own collapse


@dataclass(frozen=True, eq=False)
class Solution:
    """Arrays are (terminals, hours) or (hours,), in the units of `Terminals`.

    An hour that is not `solved`, and a circuit in `collapsed`, is solved without its load: mask it.
    """

    positions: IntArray
    v_pu: ComplexArray
    current_va: ComplexArray  # what each terminal's branch delivers
    drop_pu: ComplexArray  # across that branch's impedance
    taps: FloatArray  # (regulator units, hours)
    head_kva: ComplexArray
    load_kw: FloatArray
    generation_kw: FloatArray
    solved: BoolArray
    collapsed: BoolArray  # (Solver.circuits, hours)
    sweeps: int
    port_v_pu: ComplexArray  # where the next block may start

    @property
    def loss_kw(self) -> FloatArray:
        return self.head_kva.real + self.generation_kw - self.load_kw


class Solver:
    """Prepared once for a feeder. Not to be shared between threads."""

    def __init__(
        self, feeder: Feeder, settings: FlowSettings | None = None, banks: Sequence[AddedBank] = ()
    ) -> None:
        settings = settings or FlowSettings()
        self.feeder, self._tolerance_pu = feeder, settings.tolerance_pu
        self.terminals = terminals = Terminals(feeder)
        branches, parent, nodes = feeder.branches, feeder.tree.parent, np.arange(feeder.node_count)
        z = terminals.matrix(branches.z_ohm, nodes, nodes, -1, -1)
        ratio = terminals.matrix(branches.ratio, branches.couplers, parent[branches.couplers], -1, 1)

        by_power = settings.method == "power_summation" or not settings.mutual_drop
        needed = np.full(len(terminals), by_power)
        needed[ratio.indices] = needed[terminals.index[0]] = True
        self._loads = Loads(feeder, terminals, banks, needed)
        port = self._loads.port
        stage_count = len(terminals.stage_bounds) - 1
        self._stages = [Stage(feeder, terminals, ratio, port, at) for at in range(stage_count)]
        self._method = (
            PowerSummation(terminals, self._stages, z, parent, settings.mutual_drop)
            if by_power
            else CurrentSummation(terminals, self._stages, z)
        )
        self._nominal_pu = terminals.nominal_pu[port, None]
        self._root_of_port = (np.cumsum(terminals.is_root) - 1)[terminals.root[port]]
        self.circuits: IntArray = np.unique(feeder.circuit[feeder.circuit >= 0])
        # Each leg's place among the circuits; MV takes the place after the last.
        leg_circuit = self._loads.leg_circuit
        self._leg_place = np.where(
            leg_circuit < 0, len(self.circuits), np.searchsorted(self.circuits, leg_circuit)
        )

    def solve(
        self, positions: ArrayLike, *, taps: ArrayLike | None = None, start: ComplexArray | None = None
    ) -> Solution:
        """Solve these of the year's 864 hours.

        `taps`, by unit or (units, hours), holds every regulator there. `start` is an earlier `port_v_pu`.
        """
        positions = np.atleast_1d(np.asarray(positions, dtype=np.int64))
        given = self.feeder.branches.units.fixed_tap if taps is None else np.asarray(taps, dtype=float)
        given = np.broadcast_to(given[:, None] if given.ndim == 1 else given, (len(given), len(positions)))
        flat = np.tile(self._nominal_pu * self.feeder.source.voltage_pu, len(positions))
        warm = start if start is not None and start.shape == flat.shape else flat

        automatic = bool(np.isnan(given).any())
        block = _Block(self._loads.at(positions), warm, np.nan_to_num(given), len(self.circuits))
        with np.errstate(all="ignore"):  # a diverging sweep is found by its voltages
            if not self._regulate(block, automatic, careful=False):
                block = _Block(block.loads, flat, np.nan_to_num(given), len(self.circuits), block.sweeps)
                self._regulate(block, automatic, careful=True)

        v, current, drop = self._method.at_terminals(block.v)
        head, solved = self.terminals.index[0], ~block.dead[-1]
        return Solution(
            positions=positions,
            v_pu=v,
            current_va=current,
            drop_pu=drop,
            taps=block.taps + 0.0,  # no negative zeros
            head_kva=(v[head] * current[head].conj()).sum(axis=0) / 1e3,
            load_kw=block.loads.load_kw(),
            generation_kw=block.loads.generation_kw(),
            solved=solved,
            collapsed=block.dead[:-1] & solved,
            sweeps=block.sweeps,
            port_v_pu=block.v,
        )

    def _regulate(self, block: _Block, automatic: bool, *, careful: bool) -> bool:
        """Find each tap as if it were continuous, round it, and step it into its band if need be.

        Taps then depend on the hour alone, not on the hour before, and cannot hunt.
        """
        converge = self._converge_carefully if careful else self._converge
        self._method.start(block.v.shape[1])
        if automatic:
            if not converge(block, Control.TRACK, _TRACKING_TOLERANCE_PU):
                return False
            block.v = self._sweep(block, Control.ROUND)
        for _ in range(MAX_TAP):
            if not converge(block, Control.HOLD, self._tolerance_pu):
                return False
            if not (automatic and self._step_into_bands(block)):
                return True
        return converge(block, Control.HOLD, self._tolerance_pu)

    def _step_into_bands(self, block: _Block) -> bool:
        moved = False
        for stage, root_current in zip(self._stages, self._method.root_currents, strict=True):
            if stage.bank.count:
                input_v = block.v[stage.feeding_ports[stage.bank.inputs]]
                moved |= bool(stage.bank.step_into_band(input_v, root_current, block.taps).any())
        return moved

    def _sweep(self, block: _Block, control: Control) -> ComplexArray:
        block.sweeps += 1
        return self._method.sweep(block.v, block.loads.currents(block.v), block.taps, control)

    def _converge(self, block: _Block, control: Control, tolerance_pu: float) -> bool:
        """The quick way, which gives up at the first sign of collapse."""
        for _ in range(_PLAIN_SWEEPS):
            before, block.v = block.v, self._sweep(block, control)
            parts = np.subtract(block.v, before, out=block.change).view(np.float64)
            change_pu = max(parts.max(), -parts.min()) * np.sqrt(2)  # bounds the complex change
            if not (change_pu < _WILD_PU and block.loads.lowest_pu >= COLLAPSE_PU):
                return False
            if change_pu <= tolerance_pu:
                return True
        return False

    def _converge_carefully(self, block: _Block, control: Control, tolerance_pu: float) -> bool:
        """Damped sweeps that take out what has no solution: an LV circuit if to blame, else the hour."""
        sweeps_left, ports = _CAREFUL_SWEEPS, len(block.v)
        while True:
            swept = self._sweep(block, control)
            change_pu = np.abs(swept - block.v)
            if change_pu.max() <= tolerance_pu:
                block.v = swept
                return True
            # A full step overshoots with heavy impedance loads, so large steps are halved.
            late = sweeps_left < _CAREFUL_SWEEPS - _PLAIN_SWEEPS
            new_v = np.where(late | (change_pu.max(axis=0) > 0.05), (swept + block.v) / 2, swept)
            failing = ~(np.abs(self._loads.leg_voltages(new_v)) >= COLLAPSE_PU)
            failing[:ports] |= ~(np.abs(new_v - self._nominal_pu) < _WILD_PU)
            own_drop_pu = np.abs(swept - self._method.emf()[self._root_of_port])
            blamed = self._by_place(failing) & self._by_place(~(own_drop_pu < _OWN_DROP_PU))
            troubled = np.logical_or.reduce(failing)

            sweeps_left -= 1
            if not sweeps_left:
                troubled = ~(change_pu.max(axis=0) <= tolerance_pu)
                blamed = self._by_place(change_pu > change_pu.max(axis=0) / 2) & troubled
                blamed[:-1] &= ~blamed[-1]
                sweeps_left = _CAREFUL_SWEEPS
            if troubled.any():
                if (troubled & block.dead[-1]).any():
                    return self._give_up(block)
                blamed[:-1] &= ~block.dead[:-1]
                blamed[-1] = troubled & ~blamed[:-1].any(axis=0)
                block.dead |= blamed
                block.loads.switch_off(block.dead[self._leg_place] | block.dead[-1])
                self._method.forget(troubled)
                new_v[:, troubled] = self._nominal_pu
            block.v = new_v

    @staticmethod
    def _give_up(block: _Block) -> bool:
        """The network has no sound solution even without load."""
        block.dead[-1] = True
        return False

    def _by_place(self, flags: BoolArray) -> BoolArray:
        """For each LV circuit, and last for the MV network, whether any of its ports or legs is flagged."""
        found = np.zeros((len(self.circuits) + 1, flags.shape[1]), dtype=bool)
        leg, hour = np.nonzero(flags)
        found[self._leg_place[leg], hour] = True
        return found


class _Block:
    """A block of hours on its way to the solution."""

    def __init__(self, loads: HourLoads, v: ComplexArray, taps: FloatArray, circuits: int, sweeps: int = 0):
        self.loads, self.v, self.taps, self.sweeps = loads, v, taps, sweeps
        self.change = np.empty_like(v)
        self.dead = np.zeros((circuits + 1, v.shape[1]), dtype=bool)  # LV circuits, then the whole feeder
