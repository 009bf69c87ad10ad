"""Iterate a sweep to the solution for a block of hours, with regulators tapping and collapse told apart."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from copy import copy
from functools import cached_property, partial
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from analysis.flow import compiled
from analysis.flow.block import NumpyBlock, NumpySweeps
from analysis.flow.loads import COLLAPSE_PU, AddedBank, Loads
from analysis.flow.settings import FlowSettings
from analysis.flow.solution import Solution
from analysis.flow.stages import Control
from analysis.flow.terminals import Terminals
from network.arrays import BoolArray, ComplexArray, FloatArray, IntArray
from network.common.text import Text
from network.feeder import Feeder
from network.regulators import MAX_TAP

if TYPE_CHECKING:
    from analysis.flow.compiled.block import CompiledBlock, CompiledSweeps

_PLAIN_SWEEPS = 60
_CAREFUL_SWEEPS = 600
_TRACKING_TOLERANCE_PU = 1e-4
_WILD_PU = 0.9  # a voltage this far from nominal, in any direction, is no operating point
_OWN_DROP_PU = 0.25  # an LV circuit that loses this much by itself is to blame for its own collapse


class _Sweeps:
    """Each kind of sweep is prepared when it is first needed."""

    def __init__(
        self,
        feeder: Feeder,
        terminals: Terminals,
        z: sparse.csr_array,
        ratio: sparse.csr_array,
        loads: Loads,
        settings: FlowSettings,
    ) -> None:
        self._network, self._settings = (feeder, terminals, z, ratio, loads), settings

    @cached_property
    def numpy(self) -> NumpySweeps:
        return NumpySweeps(*self._network, self._settings)

    @cached_property
    def compiled(self) -> CompiledSweeps:
        from analysis.flow.compiled.block import CompiledSweeps

        return CompiledSweeps(*self._network)


class Solver:
    """Prepared once for a feeder. Not to be shared between threads."""

    def __init__(
        self,
        feeder: Feeder,
        settings: FlowSettings | None = None,
        banks: Sequence[AddedBank] = (),
        *,
        bank_sites: Iterable[int] = (),
    ) -> None:
        """`bank_sites` are further nodes at which `with_banks` may put a bank."""
        settings = settings or FlowSettings()
        self.feeder, self._settings = feeder, settings
        self.terminals = terminals = Terminals(feeder)
        branches, parent, nodes = feeder.branches, feeder.tree.parent, np.arange(feeder.node_count)
        z = terminals.matrix(branches.z_ohm, nodes, nodes, -1, -1)
        ratio = terminals.matrix(branches.ratio, branches.couplers, parent[branches.couplers], -1, 1)

        self._bank_sites = {*bank_sites, *(bank.node for bank in banks)}
        needed = np.isin(terminals.node, list(self._bank_sites)) | settings.by_power
        needed[ratio.indices] = needed[terminals.index[0]] = True
        self._loads = Loads(feeder, terminals, needed).with_banks(banks)
        port = self._loads.port
        self._sweeps = _Sweeps(feeder, terminals, z, ratio, self._loads, settings)
        self._nominal_pu = terminals.nominal_pu[port, None]
        self._root_of_port = (np.cumsum(terminals.is_root) - 1)[terminals.root[port]]
        self.circuits: IntArray = np.unique(feeder.circuit[feeder.circuit >= 0])
        # Each leg's place among the circuits; MV takes the place after the last.
        leg_circuit = self._loads.leg_circuit
        self._leg_place = np.where(
            leg_circuit < 0, len(self.circuits), np.searchsorted(self.circuits, leg_circuit)
        )

    def kernel(self, hours: int = compiled.HOURS) -> tuple[str, Text | None]:
        """What solves a block of so many hours, `numba` or `numpy`; and why not numba, if it was wanted."""
        settings = self._settings
        if settings.by_power or not compiled.is_wanted(settings.kernel, len(self.terminals), hours):
            return "numpy", None
        obstacle = compiled.load("analysis.flow.compiled.block")
        return "numba" if obstacle is None else "numpy", obstacle

    def with_banks(self, banks: Sequence[AddedBank]) -> Solver:
        """This solver with these banks in place of its own, at no cost."""
        if strays := {bank.node for bank in banks} - self._bank_sites:
            raise ValueError(f"nodes {sorted(strays)} are not among the solver's bank_sites")
        return self._with(self._loads.with_banks(banks))

    def scaled(self, factor: ArrayLike) -> Solver:
        """This solver with the feeder's `demand.kw` and `kvar`, which are (rows, 12), times `factor`."""
        return self._with(self._loads.scaled(factor))

    def _with(self, loads: Loads) -> Solver:
        changed = copy(self)
        changed._loads = loads
        return changed

    def solve(
        self, positions: ArrayLike, *, taps: ArrayLike | None = None, start: ComplexArray | None = None
    ) -> Solution:
        """Solve these of the year's 864 hours.

        `taps`, by unit or (units, hours), holds every regulator there. `start` is an earlier `port_v_pu`.
        """
        positions = np.atleast_1d(np.asarray(positions, dtype=np.int64))
        given = self.feeder.branches.units.fixed_tap if taps is None else np.asarray(taps, dtype=float)
        given = np.broadcast_to(given[:, None] if given.ndim == 1 else given, (len(given), len(positions)))
        shape = (len(self._nominal_pu), len(positions))
        flat = np.broadcast_to(self._nominal_pu * self.feeder.source.voltage_pu, shape)
        warm = start if start is not None and start.shape == shape else flat

        automatic = bool(np.isnan(given).any())
        dead = np.zeros((len(self.circuits) + 1, len(positions)), dtype=bool)  # LV circuits, then the feeder
        block = self._block(positions, warm, np.nan_to_num(given))
        with np.errstate(all="ignore"):  # a diverging sweep is found by its voltages
            if not self._regulate(block, automatic, partial(self._converge, block)):
                spent = block.sweeps
                block = NumpyBlock(
                    self._sweeps.numpy, self._loads.at(positions), flat.copy(), np.nan_to_num(given)
                )
                block.sweeps = spent
                self._regulate(block, automatic, partial(self._converge_carefully, block, dead))

        v, currents = block.at_terminals()
        head, solved = self.terminals.index[0], ~dead[-1]
        load_kw, generation_kw = block.load_and_generation_kw()
        return Solution(
            positions=positions,
            v_pu=v,
            currents=currents,
            taps=block.taps + 0.0,  # no negative zeros
            head_kva=(v[head] * currents.at(head).conj()).sum(axis=0) / 1e3,
            load_kw=load_kw,
            generation_kw=generation_kw,
            solved=solved,
            collapsed=dead[:-1] & solved,
            sweeps=block.sweeps,
            port_v_pu=block.v,
        )

    def _block(self, positions: IntArray, v: ComplexArray, taps: FloatArray) -> NumpyBlock | CompiledBlock:
        if self.kernel(len(positions))[0] == "numpy":
            return NumpyBlock(self._sweeps.numpy, self._loads.at(positions), np.ascontiguousarray(v), taps)
        from analysis.flow.compiled.block import CompiledBlock

        return CompiledBlock(self._sweeps.compiled, self._loads, positions, v, taps)

    def _regulate(
        self, block: NumpyBlock | CompiledBlock, automatic: bool, converge: Callable[[Control, float], bool]
    ) -> bool:
        """Find each tap as if it were continuous, round it, and step it into its band if need be.

        Taps then depend on the hour alone, not on the hour before, and cannot hunt.
        """
        tolerance_pu = self._settings.tolerance_pu
        if automatic:
            if not converge(Control.TRACK, _TRACKING_TOLERANCE_PU):
                return False
            block.sweep(Control.ROUND)
        for _ in range(MAX_TAP):
            if not converge(Control.HOLD, tolerance_pu):
                return False
            if not (automatic and block.step_into_bands()):
                return True
        return converge(Control.HOLD, tolerance_pu)

    @staticmethod
    def _converge(block: NumpyBlock | CompiledBlock, control: Control, tolerance_pu: float) -> bool:
        """The quick way, which gives up at the first sign of collapse."""
        for _ in range(_PLAIN_SWEEPS):
            change_pu, lowest_pu = block.sweep(control)
            if not (change_pu < _WILD_PU and lowest_pu >= COLLAPSE_PU):
                return False
            if change_pu <= tolerance_pu:
                return True
        return False

    def _converge_carefully(
        self, block: NumpyBlock, dead: BoolArray, control: Control, tolerance_pu: float
    ) -> bool:
        """Damped sweeps that take out what has no solution: an LV circuit if to blame, else the hour."""
        sweeps_left, ports = _CAREFUL_SWEEPS, len(block.v)
        while True:
            swept = block.swept(control)
            change_pu = np.abs(swept - block.v)
            if change_pu.max() <= tolerance_pu:
                block.v = swept
                return True
            # A full step overshoots with heavy impedance loads, so large steps are halved.
            late = sweeps_left < _CAREFUL_SWEEPS - _PLAIN_SWEEPS
            new_v = np.where(late | (change_pu.max(axis=0) > 0.05), (swept + block.v) / 2, swept)
            failing = ~(np.abs(self._loads.leg_voltages(new_v)) >= COLLAPSE_PU)
            failing[:ports] |= ~(np.abs(new_v - self._nominal_pu) < _WILD_PU)
            own_drop_pu = np.abs(swept - block.method.emf()[self._root_of_port])
            blamed = self._by_place(failing) & self._by_place(~(own_drop_pu < _OWN_DROP_PU))
            troubled = np.logical_or.reduce(failing)

            sweeps_left -= 1
            if not sweeps_left:
                troubled = ~(change_pu.max(axis=0) <= tolerance_pu)
                blamed = self._by_place(change_pu > change_pu.max(axis=0) / 2) & troubled
                blamed[:-1] &= ~blamed[-1]
                sweeps_left = _CAREFUL_SWEEPS
            if troubled.any():
                if (troubled & dead[-1]).any():
                    dead[-1] = True  # the network has no sound solution even without load
                    return False
                blamed[:-1] &= ~dead[:-1]
                blamed[-1] = troubled & ~blamed[:-1].any(axis=0)
                dead |= blamed
                block.loads.switch_off(dead[self._leg_place] | dead[-1])
                block.method.forget(troubled)
                new_v[:, troubled] = self._nominal_pu
            block.v = new_v

    def _by_place(self, flags: BoolArray) -> BoolArray:
        """For each LV circuit, and last for the MV network, whether any of its ports or legs is flagged."""
        found = np.zeros((len(self.circuits) + 1, flags.shape[1]), dtype=bool)
        leg, hour = np.nonzero(flags)
        found[self._leg_place[leg], hour] = True
        return found
