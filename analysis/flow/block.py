"""Run the numpy sweeps on a block of hours."""

from __future__ import annotations

from copy import copy

import numpy as np
from scipy import sparse

from analysis.flow.convergence import Damped
from analysis.flow.current_summation import CurrentSummation
from analysis.flow.loads import HourLoads, Loads
from analysis.flow.power_summation import PowerSummation
from analysis.flow.seams import Seams
from analysis.flow.settings import FlowSettings
from analysis.flow.solution import Currents
from analysis.flow.stages import Control, Stage
from analysis.flow.terminals import Terminals
from network.arrays import BoolArray, ComplexArray, FloatArray
from network.feeder import Feeder


class NumpySweeps:
    """Prepared once for a feeder."""

    def __init__(
        self,
        feeder: Feeder,
        terminals: Terminals,
        z: sparse.csr_array,
        ratio: sparse.csr_array,
        loads: Loads,
        settings: FlowSettings,
        like: NumpySweeps | None = None,
    ) -> None:
        """`like` has the same terminals and ports. What depends on them alone is taken from it."""
        self.nominal_pu, self.leg_voltages = terminals.nominal_pu[loads.port, None], loads.leg_voltages
        if like is None:
            self.stages = [Stage(terminals, loads.port, at) for at in range(len(terminals.stage_bounds) - 1)]
        else:
            self.stages = [copy(stage) for stage in like.stages]
        for stage in self.stages:
            stage.hang(feeder, terminals, ratio, loads.port)
        self.method: CurrentSummation | PowerSummation
        if settings.by_power and not len(feeder.seams):
            self.method = PowerSummation(terminals, self.stages, z, settings.mutual_drop)
        elif like and isinstance(like.method, CurrentSummation):
            self.method = like.method.on(self.stages, z)
        else:
            self.method = CurrentSummation(terminals, self.stages, z)
        self.seams = None
        if len(feeder.seams) and isinstance(self.method, CurrentSummation):
            self.seams = Seams(feeder, terminals, loads.port, self.method)


class NumpyBlock:
    """A `convergence.Block`."""

    def __init__(self, sweeps: NumpySweeps, loads: HourLoads, v: ComplexArray, taps: FloatArray) -> None:
        self._sweeps, self._method = sweeps, sweeps.method
        self._loads, self.v, self.taps, self.sweeps = loads, v, taps, 0
        self._change = np.empty_like(v)
        self._seam_current = np.zeros((len(sweeps.seams or ()), v.shape[1]), dtype=complex)
        self._method.start(v.shape[1])

    def sweep(self, control: Control) -> tuple[float, float]:
        if self._sweeps.seams and control is not Control.HOLD:
            # A tap in a loop drives a current round it, and would hunt if it moved again before that settled.
            self.sweep(Control.HOLD)
            self.sweep(Control.HOLD)
        self.sweeps += 1
        seams, drawn = self._sweeps.seams, self._loads.currents(self.v)
        if seams:
            drawn += seams.drawn(self._seam_current)
        before, self.v = self.v, self._method.sweep(self.v, drawn, self.taps, control)
        gap_pu = seams.correct(self.v, self._seam_current) if seams else 0.0
        parts = np.subtract(self.v, before, out=self._change).view(np.float64)
        return max(parts.max(), -parts.min(), gap_pu) * np.sqrt(2), self._loads.lowest_pu

    def damped(self, before: ComplexArray, large_pu: float) -> Damped:
        step_pu = np.abs(self.v - before).max(axis=0)
        v = np.where(step_pu > large_pu, (self.v + before) / 2, self.v)
        lowest_pu = np.abs(self._sweeps.leg_voltages(v)).min()
        return Damped(v, step_pu, lowest_pu, np.abs(v - self._sweeps.nominal_pu).max())

    def step_into_bands(self) -> bool:
        before = self.taps.copy()
        for stage, root_current in zip(self._sweeps.stages, self._method.root_currents, strict=True):
            if (bank := stage.bank) is not None:
                input_v, current = self.v[stage.feeding_ports[bank.inputs]], root_current[bank.roots]
                self.taps[bank.units] = bank.stepped_into_band(input_v, current, self.taps[bank.units])
        return bool((self.taps != before).any())

    def emf(self) -> ComplexArray:
        return self._method.emf()

    def go_on_from(self, v: ComplexArray, afresh: BoolArray) -> None:
        self.v, self._seam_current[:, afresh] = v, 0
        self._method.forget(afresh)

    def switch_off(self, legs: BoolArray) -> None:
        self._loads.switch_off(legs)

    def net_load_kw(self) -> FloatArray:
        return self._loads.net_load_kw()

    def at_terminals(self) -> tuple[ComplexArray, Currents]:
        v, current, drop = self._method.at_terminals(self.v)
        return v, Currents(current, np.arange(len(v)), lambda: drop)
