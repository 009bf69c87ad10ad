"""The feeder with its unloaded series terminals merged.

A terminal is kept if it is a port, a root, or a junction of two branches that carry current. Any other
carries the current of the next kept terminal beyond it, or none. With C the matrix that says which,

    i_terminals = C i        Z_merged = Cᵀ Z C

The kept terminals are the rows of the sweep's arrays: first the ports, then the others, and last one row of
zeros for the terminals that carry nothing.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from analysis.flow.terminals import Terminals
from network.arrays import IntArray


class Skeleton:
    def __init__(self, terminals: Terminals, port: IntArray, z: sparse.csr_array) -> None:
        count, near, is_root = len(terminals), terminals.near, terminals.is_root
        is_port = np.zeros(count, dtype=bool)
        is_port[port] = True
        ports_before = np.concatenate([[0], np.cumsum(is_port)])
        carries = ports_before[terminals.end] > ports_before[:-1]
        is_junction = np.bincount(near[carries & ~is_root], minlength=count) > 1
        is_kept = is_port | is_root | is_junction
        kept = np.flatnonzero(is_kept)
        self.row_count = len(kept) + 1
        self.row: IntArray = np.full(count, -1)  # by terminal
        self.row[np.concatenate([port, kept[~is_port[kept]]])] = np.arange(len(kept))

        # All that a terminal feeds is one slice, so the next kept terminal is the next in order.
        carrying = np.flatnonzero(carries | is_root)
        self.carrier: IntArray = np.full(count, len(kept))  # by terminal, the row that has its current
        self.carrier[carrying] = self.row[kept[np.searchsorted(kept, carrying)]]
        places = (carrying, self.carrier[carrying])
        carried = sparse.csr_array((np.ones(len(carrying)), places), shape=(count, self.row_count))
        self.terminal_z = sparse.csr_array(z @ carried)  # currents by row to drops by terminal

        stage = np.searchsorted(terminals.stage_bounds, kept, side="right") - 1
        order = np.argsort(2 * stage + ~is_root[kept], kind="stable")
        self.terminal: IntArray = kept[order]  # by branch: each stage's roots, then its other branches
        self.far: IntArray = self.row[self.terminal]
        self.z = sparse.csr_array(sparse.csr_array(carried.T)[self.far] @ self.terminal_z)
        self.near: IntArray = np.zeros(self.row_count, dtype=np.int64)
        begins_branch = carrying[is_kept[near[carrying]]]
        self.near[self.carrier[begins_branch]] = self.row[near[begins_branch]]
        self.near = self.near[self.far]
        self.stage_start: IntArray = np.searchsorted(kept, terminals.stage_bounds)
