"""The example meshed network, and a judge that rebuilds it, dense, for every fault."""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy import sparse

from analysis.probability import polynomials as poly
from analysis.probability.sequence import SequenceNetwork

EXAMPLE = Path(__file__).parents[2] / "docs" / "examples" / "meshed"
PHASE_V = 138_000 / np.sqrt(3)
A = np.exp(2j * np.pi / 3)


def network_of(ends, length_km, z1_ohm_km, z0_ohm_km, sources, mutual_ohm=None):
    """`sources` holds (bus, z1, z0, emf)."""
    ends, length_km = np.array(ends), np.array(length_km, float)
    bus, z1, z0, emf = np.array(sources, complex).T
    mutual_ohm = np.zeros((len(ends),) * 2) if mutual_ohm is None else mutual_ohm
    return SequenceNetwork(
        bus_count=ends.max() + 1,
        ends=ends,
        length_km=length_km,
        z1_ohm=length_km * np.asarray(z1_ohm_km, complex),
        z0_ohm=length_km * np.asarray(z0_ohm_km, complex),
        mutual_ohm=sparse.csr_matrix(mutual_ohm, dtype=complex),
        source_bus=bus.real.astype(int),
        source_z1_ohm=z1,
        source_z0_ohm=z0,
        source_emf_v=emf,
        phase_count=np.full(len(ends), 3),
    )


def example_network(emf_pu=(1.1, 1.1)):
    lines, sources = pd.read_csv(EXAMPLE / "lines.csv"), pd.read_csv(EXAMPLE / "sources.csv")
    number = {bus: n for n, bus in enumerate(pd.read_csv(EXAMPLE / "buses.csv")["bus"])}
    mutual = np.zeros((len(lines),) * 2, complex)
    mutual[0, 1] = mutual[1, 0] = 42 * (0.24 + 0.95j)
    return network_of(
        np.column_stack([lines.from_bus.map(number), lines.to_bus.map(number)]),
        lines.length_km,
        lines.r1_ohm_km + 1j * lines.x1_ohm_km,
        lines.r0_ohm_km + 1j * lines.x0_ohm_km,
        [
            (number[s.bus], complex(s.r1_ohm, s.x1_ohm), complex(s.r0_ohm, s.x0_ohm), pu * PHASE_V)
            for s, pu in zip(sources.itertuples(), emf_pu, strict=True)
        ],
        mutual,
    )


def current_a(cases, line, fault_type, position, resistance_ohm=0.0):
    """The engine's complex current for one case."""
    case = cases.take((cases.line == line) & (cases.fault_type == fault_type))
    case.loop_ohm[:, 0] += resistance_ohm
    return poly.evaluate(case.numerator_v(), position) / poly.evaluate(case.loop_ohm, position)


def rebuilt_currents(network, line, fault_type, position, resistance_ohm=0.0, open_end=None):
    """Currents for faults at an array of positions, with a new bus at that position on every line.

    Returns the fault's current, and those of all lines at their from ends and at their to ends, each flowing
    into the line. The phase is a, or b for a fault between b and c.
    """
    position = np.atleast_1d(position)
    buses, lines, faults = network.bus_count, len(network.ends), np.arange(len(position))
    size = buses + lines + 1
    ends = network.ends.copy()
    floating = [size - 1]  # buses left with no source, earthed to keep the matrix regular
    if open_end is not None:
        floating = [] if network.feeds[line, open_end] else [ends[line, open_end]]
        ends[line, open_end] = size - 1
    halves = [np.eye(size)[ends[:, end]] - np.eye(size)[buses : buses + lines] for end in (0, 1)]
    parts = position[:, None, None], 1 - position[:, None, None]

    def solve(primitive_ohm, source_ohm):
        flows = [np.linalg.inv(primitive_ohm) @ half for half in halves]
        admittance = sum(half.T @ flow / part for half, flow, part in zip(halves, flows, parts, strict=True))
        injected = np.zeros((size, 2), complex)
        injected[buses + line, 0] = 1
        for bus, ohm, emf in zip(network.source_bus, source_ohm, network.source_emf_v, strict=True):
            admittance[:, bus, bus] += 1 / ohm
            injected[bus, 1] += emf / ohm
        admittance[:, floating, floating] += 1
        volts = np.linalg.solve(admittance, np.broadcast_to(injected, (len(position), size, 2)))
        currents = np.stack([flow @ volts / part for flow, part in zip(flows, parts, strict=True)])
        return volts[faults, buses + line], currents

    at_fault, positive = solve(np.diag(network.z1_ohm), network.source_z1_ohm)
    z1, volts = at_fault.T
    zero = 0 * positive
    if fault_type == 0:
        i0, i1, i2 = 0 * z1, volts / z1, 0 * z1
    elif fault_type == 1:
        i0, i1, i2 = 0 * z1, volts / (2 * z1), -volts / (2 * z1)
    else:
        at_fault, zero = solve(np.diag(network.z0_ohm) + network.mutual_ohm.toarray(), network.source_z0_ohm)
        i0 = i1 = i2 = volts / (2 * z1 + at_fault[:, 0] + 3 * resistance_ohm)
    k1, k2 = (A * A, A) if fault_type == 1 else (1, 1)
    drawn = (k1 * i1 + k2 * i2)[:, None]
    into = k1 * positive[..., 1] - positive[..., 0] * drawn - zero[..., 0] * i0[:, None]
    return i0 + drawn[:, 0], into[0], into[1]
