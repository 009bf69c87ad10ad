"""How one stage of the tree hangs on the earlier ones: through the source, transformers and regulators.

e = A(taps) v_parent        i_parent = A(taps)ᵀ i_root
"""

from __future__ import annotations

from enum import Enum

import numpy as np
from scipy import sparse

from analysis.flow.terminals import Terminals, slice_sums
from network.arrays import ComplexArray, FloatArray, IntArray
from network.feeder import Feeder
from network.regulators import MAX_TAP, STEP_PU

TAP_ROUNDS = 40
TAP_SETTLED = 1e-3
_CLOSED_DELTA_GAIN = 0.8  # each unit also moves its neighbour's voltage by half as much


class Control(Enum):
    """What automatic regulators do during a sweep."""

    TRACK = "follow the target with a continuous tap"
    ROUND = "take the whole tap nearest the target"
    HOLD = "stay"


class Stage:
    def __init__(self, terminals: Terminals, port: IntArray, at: int) -> None:
        """It is ready once it is hung."""
        first, last = terminals.stage_bounds[at : at + 2]
        self.terminals = slice(first, last)
        self.ports = slice(*np.searchsorted(port, [first, last]))
        own_ports = port[self.ports]
        # Running sums of the port currents to the current in each terminal's branch.
        self.branch_sums = slice_sums(
            np.searchsorted(own_ports, np.arange(first, last)),
            np.searchsorted(own_ports, terminals.end[self.terminals]),
            len(own_ports),
        )
        self.roots = np.flatnonzero(terminals.is_root[self.terminals])
        self.root_sums = self.branch_sums[self.roots]
        self._whole_ratio: sparse.csr_array | None = None

    def hang(self, feeder: Feeder, terminals: Terminals, ratio: sparse.csr_array, port: IntArray) -> None:
        """Take the source's voltage, the couplers' ratios and the regulators, which an edit may change."""
        root, is_first = self.terminals.start + self.roots, self.terminals.start == 0
        self._source_pu = terminals.nominal_pu[root, None] * feeder.source.voltage_pu if is_first else None
        if ratio is not self._whole_ratio:
            self._whole_ratio, self._feeding = ratio, np.unique(ratio[root].indices)
            self.feeding_ports = np.searchsorted(port, self._feeding)
            self._ratio = ratio[root][:, self._feeding]
            self._reflection = sparse.csr_array(self._ratio.T)
        units, feeding = feeder.branches.units, self._feeding
        own = np.flatnonzero(np.isin(terminals.index[units.node, units.phase], root))
        self.bank = Banks(feeder, terminals, root, feeding, own) if len(own) else None

    def reflect(self, root_current: ComplexArray, taps: FloatArray) -> ComplexArray:
        """The currents that this stage draws from its feeding ports."""
        drawn = self._reflection @ root_current
        if self.bank is not None:
            drawn[self.bank.inputs] += self.bank.shunt_currents(root_current, taps)
        return drawn

    def emf(
        self, v: ComplexArray, root_current: ComplexArray, taps: FloatArray, control: Control
    ) -> ComplexArray:
        """The voltage behind each root's impedance. Automatic taps are moved in place."""
        if self._source_pu is not None:
            return np.repeat(self._source_pu, v.shape[1], axis=1)
        feeding_v = v[self.feeding_ports]
        emf = self._ratio @ feeding_v
        if self.bank is not None:
            input_v = feeding_v[self.bank.inputs]
            if control is not Control.HOLD:
                self.bank.move_taps(input_v, root_current, taps, control)
            emf[self.bank.roots] += self.bank.boost(input_v, taps)
        return emf


class Banks:
    """Some regulator units, whose terminals are among `root`. They are few, so their matrices are dense."""

    def __init__(
        self, feeder: Feeder, terminals: Terminals, root: IntArray, feeding: IntArray, which: IntArray
    ) -> None:
        units, self.units = feeder.branches.units, which
        series = terminals.index[units.node, units.phase]
        node, phase, series = units.node[self.units], units.phase[self.units], series[self.units]
        self.roots = np.searchsorted(root, series)
        unit, end = np.nonzero(units.across[self.units])
        inputs = terminals.index[feeder.tree.parent[node[unit]], end]
        self.inputs, column = np.unique(np.searchsorted(feeding, inputs), return_inverse=True)
        base_v = terminals.base_v[series]
        self.across = np.zeros((len(which), len(self.inputs)))
        self.across[unit, column] = (
            units.across[self.units][unit, end] * terminals.base_v[inputs] / base_v[unit]
        )
        # How each unit's added voltage shows in the voltage that each unit watches.
        same_bank = node[:, None] == node[None, :]
        self.watched = units.across[self.units][:, phase] * same_bank * base_v[None, :] / base_v[:, None]
        self.z = (feeder.branches.z_ohm[node, phase, phase] / base_v**2)[:, None]
        self.target = (units.target_v[self.units] / base_v)[:, None]
        self._half_band = (units.half_band_v[self.units] / base_v)[:, None]
        self._coupling = np.abs(self.watched).sum(axis=1, keepdims=True)
        automatic = np.isnan(units.fixed_tap[self.units])[:, None]
        self.gain = automatic * np.where(self._coupling > 1.5, _CLOSED_DELTA_GAIN, 1.0)

    def boost(self, input_v: ComplexArray, taps: FloatArray) -> ComplexArray:
        return STEP_PU * taps[self.units] * (self.across @ input_v)

    def shunt_currents(self, root_current: ComplexArray, taps: FloatArray) -> ComplexArray:
        return self.across.T @ (STEP_PU * taps[self.units] * root_current[self.roots])

    def _shortfall(self, excitation: ComplexArray, current: ComplexArray, own_taps: FloatArray) -> FloatArray:
        added = STEP_PU * own_taps * excitation - self.z * current
        return self.target - np.abs(excitation + self.watched @ added)

    def move_taps(
        self, input_v: ComplexArray, root_current: ComplexArray, taps: FloatArray, control: Control
    ) -> None:
        excitation, current, own = self.across @ input_v, root_current[self.roots], taps[self.units]
        per_tap = STEP_PU * np.maximum(np.abs(excitation), 0.5)
        moving = np.ones(own.shape[1], dtype=bool)  # each hour stops by itself
        for _ in range(TAP_ROUNDS):
            wanted = own + self.gain * self._shortfall(excitation, current, own) / per_tap
            before, own = own, np.where(moving, np.clip(np.nan_to_num(wanted), -MAX_TAP, MAX_TAP), own)
            moving = np.abs(own - before).max(axis=0) >= TAP_SETTLED
            if not moving.any():
                break
        taps[self.units] = own.round() if control is Control.ROUND else own

    def stepped_into_band(self, input_v: ComplexArray, current: ComplexArray, own: FloatArray) -> FloatArray:
        """These units' taps, with each one that is out of its band moved by one."""
        excitation = self.across @ input_v
        shortfall = self._shortfall(excitation, current, own)
        # A band narrower than the taps can resolve would make the unit hunt.
        finest_band = 0.55 * STEP_PU * np.abs(excitation) * self._coupling
        outside = (np.abs(shortfall) > np.maximum(self._half_band, finest_band)) & (self.gain > 0)
        return np.clip(own + np.sign(shortfall) * outside, -MAX_TAP, MAX_TAP)
