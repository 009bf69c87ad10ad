"""What generators add to faults (IEC 60909-0).

A machine is its pre-fault voltage behind a reactance. With Y the machines' admittances and Z the network's
transfer impedances, they lower the Thévenin impedance of every node f at once:

    Z'_ff = Z_ff − Z_fM K Z_Mf        K = (1 + Y Z_MM)⁻¹ Y

An inverter is an inductive source of k times its rated current. Together they raise the voltage behind that
impedance by |Σ Z'_fj I_j|. As in the standard, they count in the highest currents and not in the lowest.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from analysis.faults import PHASE_CHOICES, FaultLevels, fault_currents, most_loaded_a, response
from analysis.plants import PlantSettings, installed_kw, marked
from network import phases
from network.arrays import ComplexArray, FloatArray, IntArray
from network.common.options import SettingsGroup, setting
from network.feeder import Feeder, nodes_of


@dataclass(frozen=True)
class InfeedSettings(SettingsGroup):
    group = "infeed"

    inverter_current_pu: float = setting(
        1.2, "An inverter's fault current, over its rated current.", minimum=0, maximum=5
    )
    machine_x_pu: float = setting(
        0.25,
        "A machine's subtransient reactance with that of its transformer, on its own kVA.",
        minimum=0.02,
        maximum=5,
    )
    machine_x0_pu: float | None = setting(
        None,
        "A machine's zero-sequence reactance as the network sees it. If not given, machines are not earthed.",
        minimum=0.01,
        maximum=100,
    )
    machine_x_over_r: float = setting(15.0, "A machine's X/R ratio.", minimum=1, maximum=200)
    machine_power_factor: float = setting(
        0.9, "A machine's rated power factor, which turns its kW into kVA.", minimum=0.5, maximum=1
    )


class Infeed:
    """A feeder's generators during faults. Currents are those of the most loaded phase, in amperes."""

    def __init__(
        self,
        feeder: Feeder,
        levels: FaultLevels,
        settings: InfeedSettings | None = None,
        plants: PlantSettings | None = None,
    ) -> None:
        self._feeder, self.levels = feeder, levels
        settings, demand = settings or InfeedSettings(), feeder.demand
        node = nodes_of(demand.table)
        kw = installed_kw(demand, plants or PlantSettings()) * (node >= 0)
        has = phases.present(demand.table["phases"])
        rated_v = np.abs(feeder.nominal_v)[node] * has
        # A machine on fewer than three phases is too small to matter, and counts as an inverter.
        is_machine = marked(demand, "machine") & has.all(axis=1)
        machines, inverters = (np.flatnonzero((kw > 0) & rows) for rows in (is_machine, ~is_machine))
        self.machine_kw, self.inverter_kw = float(kw[machines].sum()), float(kw[inverters].sum())
        self.machine_nodes: IntArray = node[machines]

        count = 3 * len(machines)
        base_ohm = (rated_v[machines] ** 2).sum(axis=1) * settings.machine_power_factor / (kw[machines] * 1e3)
        self._admittance_s = np.kron(np.diag(1 / base_ohm), _machine_admittance_pu(settings))
        drawn_a = np.zeros((feeder.node_count, 3, count), dtype=complex)
        drawn_a[np.repeat(self.machine_nodes, 3), np.arange(count) % 3, np.arange(count)] = 1
        self._carried, self._transfer_ohm = response(feeder, levels.ratio, drawn_a)
        among_ohm = self._transfer_ohm[self.machine_nodes].reshape(count, count)
        self._k_s = np.linalg.solve(np.eye(count) + self._admittance_s @ among_ohm, self._admittance_s)
        # The machines' currents for each ampere that a fault draws: (nodes, machine phases, 3).
        self._share = self._k_s @ self._transfer_ohm.transpose(0, 2, 1)
        self.thevenin_ohm: ComplexArray = levels.thevenin_ohm
        if count:
            self.thevenin_ohm = levels.thevenin_ohm - self._transfer_ohm @ self._share

        rated_a = kw[inverters, None] * 1e3 / rated_v[inverters].sum(axis=1, keepdims=True)
        self._inverter_a, rise_v = self._inverters(node[inverters], has[inverters] * rated_a, settings)
        magnitude_v = np.where(feeder.has_phase, np.abs(levels.prefault_v), 1.0)
        self._raised_v = levels.prefault_v * (1 + np.abs(rise_v) / magnitude_v)

    def _inverters(
        self, node: IntArray, rated_a: FloatArray, settings: InfeedSettings
    ) -> tuple[ComplexArray, ComplexArray]:
        """What the inverters send up each branch, and by how much they raise each voltage."""
        feeder = self._feeder
        toward = np.exp(1j * np.angle(self.levels.prefault_v[node])) * (rated_a > 0)
        own_ohm = np.einsum("ni,nij,nj->n", toward.conj(), self.thevenin_ohm[node], toward)
        lagging = toward * np.exp(-1j * np.angle(own_ohm))[:, None]
        sent_a = np.zeros((feeder.node_count, 3), dtype=complex)
        np.add.at(sent_a, node, settings.inverter_current_pu * rated_a * lagging)
        current_a, rise_v = (each[..., 0] for each in response(feeder, self.levels.ratio, sent_a[..., None]))
        return current_a, rise_v - self._transfer_ohm @ (self._k_s @ rise_v[self.machine_nodes].ravel())

    @cached_property
    def highest_a(self) -> dict[str, FloatArray]:
        """By kind of fault and by node, the bolted current with every generator."""
        return {
            kind: np.fmax.reduce(
                most_loaded_a(fault_currents(self.thevenin_ohm, self._raised_v, kind, on) for on in each)
            )
            for kind, each in PHASE_CHOICES.items()
        }

    def seen_a(
        self, device_node: ArrayLike, fault_node: ArrayLike, kind: str, resistance_ohm: ArrayLike = 0.0
    ) -> FloatArray:
        """For pairs of nodes, the least that the first one's branch carries while machines also feed a fault
        at the second. The fault lies beyond the branch, with no transformer between them."""
        device, at = np.asarray(device_node, dtype=np.int64), np.asarray(fault_node, dtype=np.int64)
        each = []
        for on in PHASE_CHOICES[kind]:
            fault_a = fault_currents(
                self.thevenin_ohm[at], self.levels.prefault_v[at], kind, on, resistance_ohm
            )
            each.append(np.abs(fault_a - self._from_machines_a(device, at, fault_a)).max(axis=1))
        return np.fmin.reduce(each)

    def backfeed_a(self, device_node: ArrayLike) -> FloatArray:
        """The most that the generators beyond each node send back through its branch, for a bolted fault on
        the branch's source side. The branch is a line or a switch."""
        device = np.asarray(device_node, dtype=np.int64)
        at = np.maximum(self._feeder.tree.parent[device], 0)
        each = [
            self._from_machines_a(
                device, at, fault_currents(self.thevenin_ohm[at], self.levels.prefault_v[at], kind, on)
            )
            for kind, choices in PHASE_CHOICES.items()
            for on in choices
        ]
        return (np.fmax.reduce(np.abs(each)) + np.abs(self._inverter_a[device])).max(axis=1, initial=0)

    def _from_machines_a(self, device: IntArray, at: IntArray, fault_a: ComplexArray) -> ComplexArray:
        return (self._carried[device] @ (self._share[at] @ fault_a[:, :, None]))[:, :, 0]


def _machine_admittance_pu(settings: InfeedSettings) -> ComplexArray:
    per_reactance = 1 / complex(1 / settings.machine_x_over_r, 1)
    zero_sequence = np.full((3, 3), 1 / 3)
    earthed = zero_sequence / settings.machine_x0_pu if settings.machine_x0_pu else 0.0
    return per_reactance * ((np.eye(3) - zero_sequence) / settings.machine_x_pu + earthed)
