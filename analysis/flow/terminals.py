"""The solver's unknowns: one terminal for each phase that a node really has.

Terminals are ordered by stage, section, phase and node, which makes all that a terminal feeds within its
section one slice.

Voltages are per unit of the terminal's nominal voltage, and currents are multiplied by it, so that
v × conj(i) is power in VA.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from network.arrays import BoolArray, ComplexArray, FloatArray, IntArray
from network.feeder import Feeder, nodes_of

_SCAN_ROWS = 16
_SCAN = np.tri(_SCAN_ROWS)


class Terminals:
    def __init__(self, feeder: Feeder) -> None:
        count, tree = feeder.node_count, feeder.tree
        roots = np.concatenate([[0], feeder.branches.couplers])
        is_root = np.zeros(count, dtype=bool)
        is_root[roots] = True
        section = tree.nearest_marked(is_root)
        stage = _stages(roots, section[tree.parent[roots]], count)[section]

        node, phase = np.nonzero(feeder.has_phase)
        strand = ((stage[node] * count + section[node]) * 3 + phase) * count
        order = np.argsort(strand + node)
        self.node: IntArray = node[order]
        self.phase: IntArray = phase[order]
        strand = strand[order]
        # Terminal t feeds t:end[t].
        self.end: IntArray = np.searchsorted(strand + self.node, strand + tree.subtree_end[self.node])
        self.stage_bounds: IntArray = np.searchsorted(stage[self.node], np.arange(stage.max() + 2))
        self.is_root = is_root[self.node]
        self.index: IntArray = np.full((count, 3), -1)
        self.index[self.node, self.phase] = np.arange(len(self.node))
        self.root: IntArray = self.index[section[self.node], self.phase]
        # The terminal before each one; a root names itself.
        before = self.index[tree.parent[self.node], self.phase]
        self.near: IntArray = np.where(self.is_root, np.arange(len(before)), before)

        nominal_v = feeder.nominal_v[self.node, self.phase]
        self.base_v = np.abs(nominal_v)
        self.nominal_pu: ComplexArray = nominal_v / self.base_v

        self.shifted = np.flatnonzero(_has_shifted_neutral(feeder)[self.node])
        following, last = (self.index[self.node, (self.phase + step) % 3][self.shifted] for step in (1, 2))
        self.partner = np.where(following >= 0, following, last)

    def __len__(self) -> int:
        return len(self.node)

    def service_pu(self, v_pu: ComplexArray, only: IntArray | None = None) -> FloatArray:
        """The voltage by which each terminal is judged: to neutral, or to the next phase where an open-delta
        regulator has shifted the neutral. Such a bank serves three-wire networks, whose loads do not feel it.
        """
        if only is not None:
            return self.service_pu(v_pu)[only] if len(self.shifted) else np.abs(v_pu.take(only, axis=0))
        magnitude = np.abs(v_pu)
        magnitude[self.shifted] = np.abs(v_pu[self.shifted] - v_pu[self.partner]) / np.sqrt(3)
        return magnitude

    def by_node(self, values: NDArray[Any], fill: complex = np.nan) -> NDArray[Any]:
        """Values by terminal, laid out as (nodes, 3, ...)."""
        laid_out = values[self.index]
        laid_out[self.index < 0] = fill
        return laid_out

    def matrix(
        self, blocks: NDArray[Any], rows: IntArray, columns: IntArray, row_power: int, column_power: int
    ) -> sparse.csr_array:
        """3 × 3 blocks between pairs of nodes as one matrix, times each side's base to these powers."""
        block, row_phase, column_phase = np.unravel_index(np.flatnonzero(blocks != 0), blocks.shape)
        row, column = self.index[rows[block], row_phase], self.index[columns[block], column_phase]
        scale = self.base_v[row] ** row_power * self.base_v[column] ** column_power
        values, exists = blocks[block, row_phase, column_phase] * scale, (row >= 0) & (column >= 0)
        return sparse.csr_array((values[exists], (row[exists], column[exists])), shape=(len(self), len(self)))


def _has_shifted_neutral(feeder: Feeder) -> BoolArray:
    """Nodes of two or three phases beyond an open-delta regulator, up to the next transformer."""
    banks = feeder.regulators
    is_open_delta = np.array([design.connection == "open_delta" for design in banks["design"]], dtype=bool)
    # The spare last place takes elements that are out of service, and nodes with nothing above them.
    shifts, restores = np.zeros((2, feeder.node_count + 1), dtype=bool)
    shifts[nodes_of(banks)[is_open_delta]] = restores[nodes_of(feeder.transformers)] = True
    shifts[-1] = False
    nearest = feeder.tree.nearest_marked((shifts | restores)[:-1])
    return shifts[nearest] & (feeder.has_phase.sum(axis=1) > 1)


def _stages(roots: IntArray, feeding: IntArray, count: int) -> IntArray:
    """Each section as late as it can be, so that all LV circuits share the last stage."""
    height = np.zeros(count, dtype=np.int64)
    while (height[feeding[1:]] <= height[roots[1:]]).any():
        np.maximum.at(height, feeding[1:], height[roots[1:]] + 1)
    return height[0] - height


def slice_sums(start: IntArray, end: IntArray, length: int) -> sparse.csr_array:
    """The matrix that turns a running sum, which begins with 0, into the sums over start:end.

    Its transpose, negated, turns a value for each slice into steps whose running sum adds that value to
    every place of the slice.
    """
    rows = np.flatnonzero(start < end)
    values = np.repeat([1.0, -1.0], len(rows))
    places = (np.tile(rows, 2), np.concatenate([end[rows], start[rows]]))
    return sparse.csr_array((values, places), shape=(len(start), length + 1))


def times(matrix: sparse.csr_array, values: ComplexArray) -> ComplexArray:
    """A real matrix times complex columns, at the cost of real arithmetic."""
    return (matrix @ values.view(np.float64)).view(np.complex128)


def running_sum(values: ComplexArray, out: ComplexArray) -> ComplexArray:
    """The cumulative sum down the rows, into `out`. `values` is spoiled.

    numpy's own goes down one column at a time; small triangular products do all the hours at once.
    """
    whole = len(values) - len(values) % _SCAN_ROWS
    if whole < _SCAN_ROWS**2 or values.shape[1] == 1:
        return np.cumsum(values, axis=0, out=out)
    shape = (-1, _SCAN_ROWS, 2 * values.shape[1])
    blocks = values[:whole].view(np.float64).reshape(shape)
    totals = (_SCAN[-1] @ blocks).view(np.complex128).cumsum(axis=0)
    starts = values[_SCAN_ROWS::_SCAN_ROWS]
    starts += totals[: len(starts)]
    np.matmul(_SCAN, blocks, out=out[:whole].view(np.float64).reshape(shape))
    np.cumsum(values[whole:], axis=0, out=out[whole:])
    return out
