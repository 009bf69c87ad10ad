"""Fault cases on the MV lines of a radial feeder, in time linear in its size.

The fault study has summed every node's Thévenin matrix along its path. At position λ of a line z that is
part of a branch z_b (they differ only for lines in parallel), the bus insertion of Bovolato 2001 (III.14) is

    Z(λ) = Z_parent + λ z − λ² (z − z_b)

A fault that draws the phase currents c per ampere meets the loop cᴴ Z c, so missing phases and untransposed
lines need no sequence network. Each choice of phases that a line allows is equally likely.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from analysis.faults import FaultLevels
from analysis.probability.cases import PHASE_EARTH, PHASE_PHASE, THREE_PHASE, Cases, type_shares
from analysis.probability.polynomials import Array
from analysis.probability.sequence import SequenceNetwork
from analysis.probability.settings import ProbabilitySettings
from network import phases
from network.common.errors import FeederError
from network.common.text import Text
from network.feeder import Feeder, nodes_of

# By fault type, the phase currents per ampere of fault for each choice of phases.
_DRAWN = {
    THREE_PHASE: phases.BALANCED[None],
    PHASE_PHASE: np.array([phases.across(pair) for pair in ("AB", "BC", "CA")], complex),
    PHASE_EARTH: np.eye(3, dtype=complex),
}
_ALIKE = 1e-7


@dataclass(frozen=True)
class RadialCases:
    cases: Cases  # `line` is a row of Feeder.lines
    drawn: Array  # (cases, 3): phase currents per ampere of fault


def mv_lines(feeder: Feeder) -> Array:
    """Rows of the energized MV lines that have a length, and so can fail."""
    node = nodes_of(feeder.lines)
    return np.flatnonzero((node >= 0) & feeder.is_mv[node] & (feeder.lines["length_km"].to_numpy(float) > 0))


def radial_cases(feeder: Feeder, levels: FaultLevels, settings: ProbabilitySettings) -> RadialCases:
    """`levels` must be those of the unloaded feeder. A line in parallel is opened at its load end only."""
    rows = mv_lines(feeder)
    node, length_km = nodes_of(feeder.lines)[rows], feeder.lines["length_km"].to_numpy(float)[rows]
    has = phases.present(feeder.lines["phases"].to_numpy()[rows])
    line_ohm, branch_ohm = feeder.branches.line_z_ohm[rows], feeder.branches.z_ohm[node]
    terms = [levels.thevenin_ohm[feeder.tree.parent[node]], line_ohm, branch_ohm - line_ohm]
    if settings.method not in ("analytic", "bus_insertion") or np.abs(terms[2]).max() < _ALIKE:
        terms.pop()
    matrices = np.stack(terms, axis=1).reshape(len(rows), len(terms), 9)

    parts, drawn = [], []
    for fault_type, choices in _DRAWN.items():
        per_phase = 1 / 3 if fault_type == THREE_PHASE else 1
        outer = (choices.conj()[:, :, None] * choices[:, None, :]).reshape(-1, 9) * per_phase
        loop_ohm = (matrices.reshape(-1, 9) @ outer.T).reshape(len(rows), len(terms), -1).transpose(0, 2, 1)
        emf_v = _driving_v(levels.prefault_v[node], choices, fault_type)
        part = _choices_kept((has[:, None, :] | (choices == 0)).all(axis=2), loop_ohm, emf_v)
        line, choice = np.nonzero(part)
        loop_ohm, emf_v, types = loop_ohm[line, choice], emf_v[line, choice], np.full(len(line), fault_type)
        if (np.abs(loop_ohm[:, 0]) < _ALIKE).any():
            raise FeederError(_NO_LIMIT.format(feeder=feeder.name), _GIVE_THE_LEVEL)
        drawn.append(choices[choice])
        parts.append(
            Cases(
                line=rows[line],
                fault_type=types,
                length_km=length_km[line],
                weight=length_km[line] * part[line, choice],
                type_share=type_shares(types, has.sum(axis=1)[line], settings),
                emf_v=emf_v[:, None],
                loop_ohm=loop_ohm,
                share=np.ones((len(line), 1)),
                prefault_a=np.zeros(len(line)),
                bus_a=emf_v / np.abs(loop_ohm[:, 0]),
                line_ohm=loop_ohm[:, 1],
            )
        )
    return RadialCases(Cases.join(parts), np.concatenate(drawn))


def _driving_v(prefault_v: Array, choices: Array, fault_type: int) -> Array:
    if fault_type == THREE_PHASE:  # of either phase rotation
        return np.abs(prefault_v - np.roll(prefault_v, 1, axis=1)).mean(axis=1, keepdims=True) / np.sqrt(3)
    return np.abs(prefault_v @ choices.T)


def _choices_kept(possible: Array, loop_ohm: Array, emf_v: Array) -> Array:
    """(lines, choices): each choice's part of the line's faults. One stands for all where they are alike."""
    lines, first = np.arange(len(possible)), possible.argmax(axis=1)
    apart_ohm = np.abs(loop_ohm - loop_ohm[lines, first, None]).max(axis=2)
    apart_v = np.abs(emf_v - emf_v[lines, first, None])
    differ = (possible & (np.maximum(apart_ohm, apart_v) > _ALIKE)).any(axis=1, keepdims=True)
    kept = possible & (differ | (np.arange(possible.shape[1]) == first[:, None]))
    return kept / np.maximum(kept.sum(axis=1, keepdims=True), 1)


def sequence_network(feeder: Feeder, levels: FaultLevels) -> tuple[SequenceNetwork, Array, Array]:
    """The MV network for the general engine, the rows of its lines, and the node of each of its buses.

    Lines are taken as transposed. What lies behind a regulator or transformer becomes a source there.
    """
    rows = mv_lines(feeder)
    node = nodes_of(feeder.lines)[rows]
    is_bus = np.zeros(feeder.node_count, bool)
    is_bus[np.r_[0, feeder.branches.couplers, node]] = True
    bus_of = feeder.tree.nearest_marked(is_bus)  # a switch makes one bus of its two ends
    nodes, ends = np.unique(np.r_[bus_of[feeder.tree.parent[node]], node], return_inverse=True)
    source_bus = np.flatnonzero(~np.isin(nodes, node))
    source, has = nodes[source_bus], phases.present(feeder.lines["phases"].to_numpy()[rows])
    source_z1_ohm, source_z0_ohm = _sequence_ohm(levels.thevenin_ohm[source], feeder.has_phase[source])
    z1_ohm, z0_ohm = _sequence_ohm(feeder.branches.line_z_ohm[rows], has)
    if not len(rows) or min(np.abs(source_z1_ohm).min(), np.abs(z1_ohm).min()) == 0:
        raise FeederError(_NO_LIMIT.format(feeder=feeder.name), _GIVE_THE_LEVEL)
    network = SequenceNetwork(
        bus_count=len(nodes),
        ends=ends.reshape(2, -1).T,
        length_km=feeder.lines["length_km"].to_numpy(float)[rows],
        z1_ohm=z1_ohm,
        z0_ohm=z0_ohm,
        mutual_ohm=sparse.csr_matrix((len(rows), len(rows)), dtype=complex),
        source_bus=source_bus,
        source_z1_ohm=source_z1_ohm,
        source_z0_ohm=source_z0_ohm,
        source_emf_v=np.abs(levels.prefault_v[source]).max(axis=1).astype(complex),
        phase_count=has.sum(axis=1),
    )
    return network, rows, nodes


def _sequence_ohm(z_ohm: Array, has: Array) -> tuple[Array, Array]:
    """Positive and zero sequence, from the mean self and mutual impedances of the phases present."""
    count, own = has.sum(axis=1), np.trace(z_ohm, axis1=1, axis2=2)
    mutual = (z_ohm.sum(axis=(1, 2)) - own) / np.maximum(count * (count - 1), 1)
    return own / count - mutual, own / count + 2 * mutual


_NO_LIMIT = Text("In feeder {feeder}, no impedance of the source or of an MV line limits the fault current.")
_GIVE_THE_LEVEL = Text("Give the source's fault level (source.fault_3ph_mva), and check the conductors.")
