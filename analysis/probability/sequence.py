"""A meshed network in symmetrical components, and what a fault at position λ of a line pq sees of it.

With incidence A and primitive admittances y (mutual ones included), Y = Aᵀ y A + sources and Z = Y⁻¹.
A current injected at λ acts on every bus as (1 − λ) of it at p and λ at q (Bovolato 2001, II.3):

    bus insertion   Z_mm(λ) = (1−λ)² Z_pp + 2λ(1−λ) Z_pq + λ² Z_qq + λ(1−λ) z
    side shares     s_p(λ) = (1−λ) − t(λ),  s_q(λ) = λ + t(λ),  t(λ) = (y A Z)_l · ((1−λ) e_p + λ e_q)
    q opened        Z_open(λ) = Z_mm(λ) + s_q(λ)² / Y_loop,     Y_loop = (y − y A Z Aᵀ y)_ll

The last is the Kron reduction of II.2 applied to the breaker rather than to the whole line, so that the
stretch up to the fault stays coupled to its neighbours. Negative sequence equals positive.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import networkx as nx
import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from analysis.probability import polynomials as poly
from analysis.probability.polynomials import Array
from analysis.probability.zbus import ZBus, runs


@dataclass(frozen=True)
class SequenceNetwork:
    """Buses are numbered from 0. Impedances are totals in ohms; voltages are line to neutral."""

    bus_count: int
    ends: Array  # (lines, 2): from bus, to bus
    length_km: Array
    z1_ohm: Array
    z0_ohm: Array
    mutual_ohm: sparse.csr_matrix  # (lines, lines), zero sequence, both lines taken from -> to
    source_bus: Array
    source_z1_ohm: Array
    source_z0_ohm: Array
    source_emf_v: Array
    phase_count: Array  # by line: which fault types it can have

    def in_service(self, lines: Array, sources: Array) -> tuple[SequenceNetwork, Array]:
        """What stays energized with these lines and sources (masks), and the rows of its lines."""
        island = _islands(self.bus_count, self.ends[lines])
        live = np.isin(island, island[self.source_bus[sources]])
        number = np.cumsum(live) - 1
        rows = np.flatnonzero(lines & live[self.ends[:, 0]])
        return replace(
            self,
            bus_count=int(live.sum()),
            ends=number[self.ends[rows]],
            length_km=self.length_km[rows],
            z1_ohm=self.z1_ohm[rows],
            z0_ohm=self.z0_ohm[rows],
            mutual_ohm=self.mutual_ohm[rows][:, rows],
            source_bus=number[self.source_bus[sources]],
            source_z1_ohm=self.source_z1_ohm[sources],
            source_z0_ohm=self.source_z0_ohm[sources],
            source_emf_v=self.source_emf_v[sources],
            phase_count=self.phase_count[rows],
        ), rows

    @cached_property
    def positive(self) -> Sequence:
        return Sequence(self, sparse.diags(self.z1_ohm), self.source_z1_ohm)

    @cached_property
    def zero(self) -> Sequence:
        return Sequence(self, sparse.diags(self.z0_ohm) + self.mutual_ohm, self.source_z0_ohm)

    @cached_property
    def prefault_v(self) -> Array:
        injected = np.zeros(self.bus_count, complex)
        np.add.at(injected, self.source_bus, self.source_emf_v / self.source_z1_ohm)
        return self.positive.z_bus.times(injected)

    @cached_property
    def prefault_a(self) -> Array:
        """From -> to. Loads are neglected, so this is what unequal sources drive through the lines."""
        flow_a = self.positive.flow @ self.prefault_v
        noise_a = 1e-12 * np.abs(self.prefault_v[self.ends[:, 0]] / self.z1_ohm)
        return np.where(self.feeds.all(axis=1) & (np.abs(flow_a) > noise_a), flow_a, 0)

    @cached_property
    def feeds(self) -> Array:
        """(lines, 2): whether that end still reaches a source with the line open."""
        earth = self.bus_count
        edges = np.vstack(
            [self.ends, np.column_stack([self.source_bus, np.full_like(self.source_bus, earth)])]
        )
        graph = nx.MultiGraph(edges.tolist())
        hops = nx.single_source_shortest_path_length(graph, earth)
        # Beyond a bridge, seen from earth, there is no source.
        unfed = {(far, near) if hops[far] > hops[near] else (near, far) for far, near in nx.bridges(graph)}
        return np.array([[(p, q) not in unfed, (q, p) not in unfed] for p, q in self.ends.tolist()], bool)


class Sequence:
    """One sequence network. What varies along a line is a polynomial in λ, a row for each line."""

    def __init__(self, network: SequenceNetwork, primitive_ohm: sparse.spmatrix, source_ohm: Array) -> None:
        self._network = network
        lines, buses = len(network.ends), network.bus_count
        p, q = network.ends.T
        incidence = sparse.csr_matrix(
            (np.tile([1.0, -1.0], lines), (np.repeat(np.arange(lines), 2), network.ends.ravel())),
            shape=(lines, buses),
        )
        primitive = _invert_blocks(primitive_ohm.tocsr())
        self.flow = (primitive @ incidence).tocsr()  # line currents for given bus voltages
        earthing = sparse.csr_matrix((1 / source_ohm, (network.source_bus,) * 2), shape=(buses, buses))
        touched = abs(primitive) @ abs(incidence)
        self.z_bus = ZBus((incidence.T @ self.flow + earthing).tocsr(), touched.T @ touched)

        self.line_ohm = primitive_ohm.diagonal()
        z_pp, z_qq, z_pq = self.z_bus.at(p, p), self.z_bus.at(q, q), self.z_bus.at(p, q)
        self.bus_ohm = np.column_stack([z_pp, z_qq])
        bulge = self.line_ohm - (z_pp + z_qq - 2 * z_pq)
        self.inserted_ohm = poly.add(
            poly.between(z_pp, z_qq), poly.multiply(poly.between(0 * bulge, bulge), poly.falling(lines))
        )

        line, _ = runs(np.diff(self.flow.indptr))
        through = poly.between(self._flow_for(line, p[line]), self._flow_for(line, q[line]))
        from_share = poly.falling(lines) - through
        from_share[~network.feeds[:, 0]] = 0
        from_share[~network.feeds[:, 1]] = (1, 0)
        # Of the fault current, what comes in by the from end and by the to end.
        self.side_share = (from_share, np.array([1, 0]) - from_share)

        entry, offset = runs(np.diff(self.flow.indptr)[line])
        other = self.flow.indptr[line[entry]] + offset
        returned = self.flow.data[entry] * self.flow.data[other]
        returned *= self.z_bus.at(self.flow.indices[entry], self.flow.indices[other])
        loop_siemens = primitive.diagonal() - _sum_by(line[entry], returned, lines)
        # A line fed from one end alone closes no loop, and opening its other end changes nothing.
        self.loop_ohm = np.divide(1, loop_siemens, np.zeros(lines, complex), where=network.feeds.all(axis=1))

    def opened_ohm(self, end: int) -> Array:
        """Impedance at the fault when `end` (0 from, 1 to) feeds it and the other end is open."""
        blocked = self.side_share[1 - end]
        return self.inserted_ohm + poly.multiply(blocked, blocked) * self.loop_ohm[:, None]

    def share_in(self, watched: int) -> Array:
        """Of the current of a fault on each other line, what flows from -> to in the watched one."""
        by_bus = self.z_bus.times(self.flow[[watched]].toarray().ravel())
        return -poly.between(*by_bus[self._network.ends.T])

    def _flow_for(self, line: Array, injected_at: Array) -> Array:
        """Each line's current for one ampere into a bus; both arguments go by entry of `flow`."""
        terms = self.flow.data * self.z_bus.at(self.flow.indices, injected_at)
        return _sum_by(line, terms, self.flow.shape[0])


def coupled_groups(primitive: sparse.csr_matrix) -> list[tuple[Array, Array]]:
    """The matrix's diagonal blocks, stacked by size: rows (groups, size), values (groups, size, size)."""
    _, group = connected_components(abs(primitive) > 0, directed=False)
    order = np.argsort(group, kind="stable")
    sizes = np.bincount(group)[group[order]]
    stacks = []
    for size in np.unique(sizes):
        rows = order[sizes == size].reshape(-1, size)
        values = primitive[np.repeat(rows, size, axis=1).ravel(), np.tile(rows, size).ravel()]
        stacks.append((rows, np.asarray(values).reshape(-1, size, size)))
    return stacks


def _invert_blocks(primitive: sparse.csr_matrix) -> sparse.csr_matrix:
    inverse = sparse.csr_matrix(primitive.shape, dtype=complex)
    for rows, blocks in coupled_groups(primitive):
        size = rows.shape[1]
        where = (np.repeat(rows, size, axis=1).ravel(), np.tile(rows, size).ravel())
        inverse += sparse.csr_matrix((np.linalg.inv(blocks).ravel(), where), shape=primitive.shape)
    return inverse


def _islands(bus_count: int, ends: Array) -> Array:
    links = sparse.csr_matrix((np.ones(len(ends)), tuple(ends.T)), shape=(bus_count, bus_count))
    return connected_components(links, directed=False)[1]


def _sum_by(row: Array, values: Array, count: int) -> Array:
    return np.bincount(row, values.real, count) + 1j * np.bincount(row, values.imag, count)
