"""Rajagopalan's numbering (Trindade Júnior 1994, chapter 3), made depth-first.

The source is 0, a branch has its far node's number, and one parent vector describes the tree. Depth-first
order makes every subtree one slice, so sums over subtrees and along paths are running sums.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from network.arrays import BoolArray, IntArray


@dataclass(frozen=True, eq=False)
class Tree:
    parent: IntArray  # -1 at the source
    subtree_end: IntArray  # node n's subtree is n:subtree_end[n]

    @classmethod
    def from_parents(cls, parent: IntArray) -> Tree:
        """`parent` must be in depth-first order already."""
        # Follow the last child until a leaf is met, doubling the stride.
        last = np.arange(len(parent))
        np.maximum.at(last, parent[1:], np.arange(1, len(parent)))
        return cls(parent, _follow(last) + 1)

    def __len__(self) -> int:
        return len(self.parent)

    def subtree_sum(self, values: NDArray[Any]) -> NDArray[Any]:
        """For each node, the sum over itself and all that it feeds. Further axes are carried along."""
        running = np.concatenate([np.zeros_like(values[:1]), values]).cumsum(axis=0)
        return running.take(self.subtree_end, axis=0) - running[:-1]

    def path_sum(self, values: NDArray[Any]) -> NDArray[Any]:
        """For each node, the sum over itself and all above it. Further axes are carried along."""
        steps = np.zeros((len(values) + 1, *values.shape[1:]), values.dtype)
        steps[:-1] = values
        # By flat places, for which numpy has a quick loop.
        width = steps[0].size
        places = self.subtree_end[:, None] * width + np.arange(width)
        np.subtract.at(steps.reshape(-1), places.ravel(), values.ravel())
        return steps[:-1].cumsum(axis=0)

    def nearest_marked(self, marked: BoolArray) -> IntArray:
        """For each node, the nearest marked node at or above it; -1 where there is none."""
        found = _follow(np.where(marked, np.arange(len(self)), np.maximum(self.parent, 0)))
        return np.where(marked[found], found, -1)

    def path_to(self, node: int) -> IntArray:
        """The nodes from the source to this one."""
        return np.flatnonzero(self.subtree_end[: node + 1] > node)

    def between(self, one: int, other: int) -> IntArray:
        """The branches on the way from one node to another."""
        return np.setxor1d(self.path_to(one), self.path_to(other))


def _follow(pointer: IntArray) -> IntArray:
    """Where each chain of pointers ends."""
    while not np.array_equal(farther := pointer[pointer], pointer):
        pointer = farther
    return pointer
