"""Iterate a sweep to the solution for a block of hours, with regulators tapping and collapse told apart."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from copy import copy
from dataclasses import replace
from functools import cached_property, partial
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from analysis.flow import compiled
from analysis.flow.block import NumpyBlock, NumpySweeps
from analysis.flow.convergence import Block, Collapses, converge
from analysis.flow.loads import AddedBank, Loads
from analysis.flow.seams import seam_terminals
from analysis.flow.settings import FlowSettings
from analysis.flow.solution import Solution
from analysis.flow.stages import Control
from analysis.flow.terminals import Terminals
from network.arrays import ComplexArray, FloatArray, IntArray
from network.common.text import Text
from network.feeder import Feeder
from network.regulators import MAX_TAP

if TYPE_CHECKING:
    from analysis.flow.compiled.block import CompiledSweeps

_TRACKING_TOLERANCE_PU = 1e-4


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
        like: _Sweeps | None = None,
    ) -> None:
        """`like` has the same terminals and ports."""
        self._network, self._settings = (feeder, terminals, z, ratio, loads), settings
        self._like: NumpySweeps | None = vars(like).get("numpy", like._like) if like else None

    @cached_property
    def numpy(self) -> NumpySweeps:
        return NumpySweeps(*self._network, self._settings, self._like)

    @cached_property
    def compiled(self) -> CompiledSweeps:
        from analysis.flow.compiled.block import CompiledSweeps

        return CompiledSweeps(*self._network)


def _ratio(feeder: Feeder, terminals: Terminals) -> sparse.csr_array:
    couplers = feeder.branches.couplers
    return terminals.matrix(feeder.branches.ratio, couplers, feeder.tree.parent[couplers], -1, 1)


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
        nodes = np.arange(feeder.node_count)
        self._z = z = terminals.matrix(feeder.branches.z_ohm, nodes, nodes, -1, -1)
        self._ratio = ratio = _ratio(feeder, terminals)

        self._bank_sites = {*bank_sites, *(bank.node for bank in banks)}
        needed = np.isin(terminals.node, list(self._bank_sites)) | settings.by_power
        needed[ratio.indices] = needed[terminals.index[0]] = needed[seam_terminals(feeder, terminals)] = True
        self._loads = Loads(feeder, terminals, needed).with_banks(banks)
        port = self._loads.port
        self._sweeps = _Sweeps(feeder, terminals, z, ratio, self._loads, settings)
        self._nominal_pu = terminals.nominal_pu[port, None]
        self.circuits: IntArray = np.unique(feeder.circuit[feeder.circuit >= 0])
        self._collapses = Collapses(terminals, self._loads, self.circuits)

    def kernel(self, hours: int = compiled.HOURS) -> tuple[str, Text | None]:
        """What solves a block of so many hours, `numba` or `numpy`; and why not numba, if it was wanted."""
        settings = self._settings
        needs_numpy = settings.by_power or len(self.feeder.seams)
        if needs_numpy or not compiled.is_wanted(settings.kernel, len(self.terminals), hours):
            return "numpy", None
        obstacle = compiled.load("analysis.flow.compiled.block")
        return "numba" if obstacle is None else "numpy", obstacle

    def on(self, edited: Feeder) -> Solver:
        """A solver for what `apply` made of this one's feeder. It keeps all that is not stale."""
        old, terminals = self.feeder, self.terminals
        loads = self._loads.on(edited) if edited.tree is old.tree else None
        if loads is None:
            return Solver(
                edited, self._settings, bank_sites=self._bank_sites if edited.tree is old.tree else ()
            )
        changed = copy(self)
        changed.feeder, changed._loads = edited, loads
        if (z_ohm := edited.branches.z_ohm) is not (old_ohm := old.branches.z_ohm):
            nodes = np.unique(np.flatnonzero(z_ohm != old_ohm) // 9)
            changed._z = self._z + terminals.matrix(z_ohm[nodes] - old_ohm[nodes], nodes, nodes, -1, -1)
        if edited.branches.ratio is not old.branches.ratio:
            changed._ratio = _ratio(edited, terminals)
        network = (edited, terminals, changed._z, changed._ratio, loads)
        changed._sweeps = _Sweeps(*network, self._settings, like=self._sweeps)
        return changed

    def with_banks(self, banks: Sequence[AddedBank]) -> Solver:
        """This solver with these banks in place of its own, at no cost."""
        if strays := {bank.node for bank in banks} - self._bank_sites:
            raise ValueError(f"nodes {sorted(strays)} are not among the solver's bank_sites")
        return self._with(self._loads.with_banks(banks))

    def scaled(self, factor: ArrayLike) -> Solver:
        """This solver with the feeder's `demand.kw` and `kvar`, which are (rows, 12), times `factor`."""
        return self._with(self._loads.scaled(factor))

    def at_tolerance(self, tolerance_pu: float, kernel: str | None = None) -> Solver:
        """This solver with another tolerance and perhaps another kernel, at no cost."""
        changed = copy(self)
        changed._settings = replace(
            self._settings, tolerance_pu=tolerance_pu, kernel=kernel or self._settings.kernel
        )
        return changed

    def _with(self, loads: Loads) -> Solver:
        changed = copy(self)
        changed._loads = loads
        return changed

    def solve(
        self,
        positions: ArrayLike,
        *,
        taps: ArrayLike | None = None,
        start: ComplexArray | None = None,
        start_taps: FloatArray | None = None,
    ) -> Solution:
        """Solve these of the year's 864 hours.

        `taps`, by unit or (units, hours), holds every regulator there. `start` and `start_taps` are the
        `port_v_pu` and `taps` of as many like hours.
        """
        positions = np.atleast_1d(np.asarray(positions, dtype=np.int64))
        given = self.feeder.branches.units.fixed_tap if taps is None else np.asarray(taps, dtype=float)
        given = np.broadcast_to(given[:, None] if given.ndim == 1 else given, (len(given), len(positions)))
        shape = (len(self._nominal_pu), len(positions))
        flat = np.broadcast_to(self._nominal_pu * self.feeder.source.voltage_pu, shape)
        warm, warm_taps = flat, np.nan_to_num(given)
        if start is not None and start.shape == shape:
            warm = start
            if start_taps is not None:
                warm_taps = np.where(np.isnan(given), start_taps, given)

        automatic = bool(np.isnan(given).any())
        dead = np.zeros((self._collapses.place_count, len(positions)), dtype=bool)
        block, spent = self._block(positions, warm, warm_taps), 0
        with np.errstate(all="ignore"):  # a diverging sweep is found by its voltages
            if not self._regulate(block, automatic, converge):
                block, spent = self._block(positions, flat, np.nan_to_num(given)), block.sweeps
                self._regulate(block, automatic, partial(self._collapses.converge, dead))

        v, currents = block.at_terminals()
        head, solved = self.terminals.index[0], ~dead[-1]
        generation_kw = self._loads.generation_kw(
            positions, self._collapses.legs_off(dead) if dead.any() else None
        )
        return Solution(
            positions=positions,
            v_pu=v,
            currents=currents,
            taps=block.taps + 0.0,  # no negative zeros
            head_kva=(v[head] * currents.at(head).conj()).sum(axis=0) / 1e3,
            load_kw=block.net_load_kw() + generation_kw,
            generation_kw=generation_kw,
            solved=solved,
            collapsed=dead[:-1] & solved,
            sweeps=spent + block.sweeps,
            port_v_pu=block.v,
        )

    def unrounded_taps(self, positions: IntArray, start_taps: FloatArray) -> FloatArray:
        """(units, hours): where each regulator would meet its target exactly. NaN if that is not found."""
        flat = self._nominal_pu * self.feeder.source.voltage_pu * np.ones(len(positions))
        block = self._block(positions, flat, start_taps.copy())
        with np.errstate(all="ignore"):
            is_found = converge(block, Control.TRACK, self._settings.tolerance_pu)
        return block.taps + (0.0 if is_found else np.nan)

    def _block(self, positions: IntArray, v: ComplexArray, taps: FloatArray) -> Block:
        if self.kernel(len(positions))[0] == "numpy":
            return NumpyBlock(self._sweeps.numpy, self._loads.at(positions), np.ascontiguousarray(v), taps)
        from analysis.flow.compiled.block import CompiledBlock

        return CompiledBlock(self._sweeps.compiled, self._loads, positions, v, taps)

    def _regulate(
        self, block: Block, automatic: bool, settle: Callable[[Block, Control, float], bool]
    ) -> bool:
        """Find each tap as if it were continuous, round it, and step it into its band if need be.

        Taps then depend on the hour alone, not on the hour before, and cannot hunt.
        """
        tolerance_pu = self._settings.tolerance_pu
        if automatic:
            if not settle(block, Control.TRACK, _TRACKING_TOLERANCE_PU):
                return False
            block.sweep(Control.ROUND)
        for _ in range(MAX_TAP):
            if not settle(block, Control.HOLD, tolerance_pu):
                return False
            if not (automatic and block.step_into_bands()):
                return True
        return settle(block, Control.HOLD, tolerance_pu)
