"""Fault cases: a line, a fault type and a resistance, with the current as a function of the position λ.

    I(λ) = I_prefault + share(λ) · E(λ) / (Z_loop(λ) + R)          (Bovolato 2001, IV.03 and IV.83)

                   E        Z_loop             share, from the sequence shares s₁ and s₀
    three-phase    V        Z₁                 s₁
    phase-phase    −j√3 V   2 Z₁               s₁                  (phase b of a b-c fault)
    phase-earth    V        (2 Z₁ + Z₀) / 3    (2 s₁ + s₀) / 3     (s₀ for the residual current)

The share is 1 for the current in the fault itself.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace

import numpy as np

from analysis.probability import polynomials as poly
from analysis.probability.polynomials import Array
from analysis.probability.sequence import SequenceNetwork
from analysis.probability.settings import ProbabilitySettings

THREE_PHASE, PHASE_PHASE, PHASE_EARTH = range(3)
_PHASES_NEEDED = np.array([3, 2, 1])
_EMF_FACTOR = np.array([1, -1j * np.sqrt(3), 1])
_PREFAULT_FACTOR = np.array([1, np.exp(-2j * np.pi / 3), 1])


@dataclass(frozen=True)
class Cases:
    """Columns with a row for each case. `emf_v`, `loop_ohm` and `share` are polynomials in λ."""

    line: Array
    fault_type: Array
    length_km: Array
    weight: Array  # probability among the faults of its type, to any common scale
    type_share: Array  # weight × type_share is its probability among all faults
    emf_v: Array
    loop_ohm: Array
    share: Array
    prefault_a: Array
    bus_a: Array  # bolted fault current at the bus that feeds the line, with the line closed
    line_ohm: Array  # the whole line's part of the loop

    def __len__(self) -> int:
        return len(self.line)

    @property
    def chance(self) -> Array:
        return self.weight * self.type_share

    def take(self, rows: Array) -> Cases:
        return Cases(*(getattr(self, column.name)[rows] for column in fields(self)))

    @staticmethod
    def join(parts: Sequence[Cases]) -> Cases:
        return Cases(*(np.concatenate([getattr(part, c.name) for part in parts]) for c in fields(Cases)))

    def with_resistances(self, settings: ProbabilitySettings) -> tuple[Cases, Array]:
        """Each earth fault once for every resistance, and the row that each case came from."""
        ohms, chances = np.array(settings.resistance_chances).T
        earth = np.flatnonzero(self.fault_type == PHASE_EARTH)
        bolted = np.flatnonzero(self.fault_type != PHASE_EARTH)
        rows = np.concatenate([bolted, np.tile(earth, len(ohms))])
        cases = self.take(rows)
        cases.loop_ohm[len(bolted) :, 0] += np.repeat(ohms, len(earth))
        cases.weight[len(bolted) :] *= np.repeat(chances, len(earth))
        return cases, rows

    def numerator_v(self) -> Array:
        """I(λ) is this polynomial over `loop_ohm`."""
        driven = poly.multiply(self.share, self.emf_v)
        return poly.add(driven, self.prefault_a[:, None] * self.loop_ohm) if self.prefault_a.any() else driven


def type_shares(fault_type: Array, phase_count: Array, settings: ProbabilitySettings) -> Array:
    """Every km fails as often, so the types that a line cannot have leave their share to the others."""
    shares = np.array(settings.type_shares)
    possible = np.array([shares[count >= _PHASES_NEEDED].sum() for count in range(4)])[phase_count]
    return np.divide(shares[fault_type], possible, np.zeros(len(possible)), where=possible > 0)


def inserted(network: SequenceNetwork, settings: ProbabilitySettings) -> Cases:
    """The current in the fault, at an auxiliary bus on the closed line."""
    line, fault_type = _possible(network)
    positive, zero = network.positive, network.zero
    end_v = network.prefault_v[network.ends[line]] * _EMF_FACTOR[fault_type, None]
    length_km = network.length_km[line]
    return Cases(
        line=line,
        fault_type=fault_type,
        length_km=length_km,
        weight=length_km / network.length_km.sum(),
        type_share=type_shares(fault_type, network.phase_count[line], settings),
        emf_v=poly.between(*end_v.T),
        loop_ohm=_loop(network, positive.inserted_ohm, zero.inserted_ohm),
        share=np.tile([1.0 + 0j, 0], (len(line), 1)),
        prefault_a=np.zeros(len(line), complex),
        bus_a=(_bus_a(network) * network.feeds[line]).max(axis=1),
        line_ohm=_loop(network, positive.line_ohm[:, None], zero.line_ohm[:, None])[:, 0],
    )


def opened(network: SequenceNetwork, settings: ProbabilitySettings, end: int) -> Cases:
    """Faults fed by one end (0 from, 1 to), the other open, with λ counted from the feeding end.

    The ends that can feed a line share its weight.
    """
    cases, positive = inserted(network, settings), network.positive
    line, fault_type = cases.line, cases.fault_type
    # Opening the line also stops its pre-fault current, which moves the voltage along it.
    leaving_a = network.prefault_a * (1 - 2 * end)
    shift_v = positive.side_share[1 - end] * (leaving_a * positive.loop_ohm)[:, None]
    emf_v = cases.emf_v + shift_v[line] * _EMF_FACTOR[fault_type, None]
    loop_ohm = _loop(network, positive.opened_ohm(end), network.zero.opened_ohm(end))
    return replace(
        cases,
        weight=cases.weight / network.feeds.sum(axis=1)[line],
        emf_v=poly.mirrored(emf_v) if end else emf_v,
        loop_ohm=poly.mirrored(loop_ohm) if end else loop_ohm,
        bus_a=_bus_a(network)[:, end],
    ).take(network.feeds[line, end])


def beside(
    network: SequenceNetwork, settings: ProbabilitySettings, end: int, residual: bool = False
) -> Cases:
    """The current that comes in by one end of the faulted line; `residual` takes 3 I₀ of earth faults."""
    cases = inserted(network, settings)
    shares = network.positive.side_share[end], network.zero.side_share[end]
    return _carried(cases, *shares, (network.prefault_a * (1 - 2 * end))[cases.line], residual)


def elsewhere(network: SequenceNetwork, settings: ProbabilitySettings, watched: int) -> Cases:
    """The current in one line for faults on all the others."""
    cases = inserted(network, settings)
    shares = network.positive.share_in(watched), network.zero.share_in(watched)
    # A line that does not carry the fault gets rounding error for a share.
    shares = tuple(np.where(np.abs(share) < 1e-10, 0, share) for share in shares)  # type: ignore[assignment]
    prefault_a = np.full(len(cases), network.prefault_a[watched])
    return _carried(cases, *shares, prefault_a, residual=False).take(cases.line != watched)


def _carried(cases: Cases, positive: Array, zero: Array, prefault_a: Array, residual: bool) -> Cases:
    earth = cases.fault_type == PHASE_EARTH
    in_earth_fault = zero if residual else (2 * positive + zero) / 3
    return replace(
        cases,
        share=np.where(earth[:, None], in_earth_fault[cases.line], positive[cases.line]),
        prefault_a=np.where(earth & residual, 0, prefault_a * _PREFAULT_FACTOR[cases.fault_type]),
    )


def _possible(network: SequenceNetwork) -> tuple[Array, Array]:
    fault_type, line = np.nonzero(network.phase_count >= _PHASES_NEEDED[:, None])
    return line, fault_type


def _loop(network: SequenceNetwork, positive: Array, zero: Array) -> Array:
    line, fault_type = _possible(network)
    return np.stack([positive, 2 * positive, (2 * positive + zero) / 3])[fault_type, line]


def _bus_a(network: SequenceNetwork) -> Array:
    line, fault_type = _possible(network)
    end_v = network.prefault_v[network.ends[line]] * _EMF_FACTOR[fault_type, None]
    return np.abs(end_v / _loop(network, network.positive.bus_ohm, network.zero.bus_ohm))
