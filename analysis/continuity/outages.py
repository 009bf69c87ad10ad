"""Who loses supply when an element fails, and for how long (Billinton and Allan's analytical method).

The nearest protective device above a fault opens, and everyone beyond it is interrupted. Switches then
isolate the faulted section. Those who can reach a source again, through a tie if need be, wait for the
switching; the others wait for the repair. Each of these groups is a sum of whole subtrees, so

    FIC = Σ fault rate × exposure        DIC = Σ fault rate × exposure × wait

where a node's exposure is the km of line, or the number of transformers, whose faults cause each wait.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cached_property

import numpy as np

from network.arrays import BoolArray, FloatArray, IntArray
from network.tree import Tree

# An exposure's columns: lasting line faults by their wait, temporary ones that blow a fuse, transformers.
EXPOSURES = ("repair_km", "switching_km", "remote_km", "temporary_km", "transformer_count")
SHORTEST_INTERRUPTION_H = 3 / 60  # anything shorter does not count in DIC and FIC


class Kind(IntEnum):
    """What stands at the start of a branch. Of two in one place, the later kind acts."""

    NONE = 0
    SWITCH = 1
    FUSE = 2
    SECTIONALISER = 3  # or a reclosing fuse: it stays open only after a lasting fault
    BREAKER = 4
    RECLOSER = 5


@dataclass(frozen=True)
class Rates:
    line_faults_per_km_year: float
    temporary_faults_per_km_year: float
    transformer_faults_per_year: float
    repair_h: float
    switching_h: float
    remote_switching_h: float
    transformer_repair_h: float | None = None  # else as long as a line's

    @property
    def waits_h(self) -> FloatArray:
        """By column of an exposure. Nobody waits for a slower way once a faster one has restored them."""
        switching_h = min(self.switching_h, self.repair_h)
        remote_h = min(self.remote_switching_h, switching_h) * self._remote_counts
        transformer_h = self.repair_h if self.transformer_repair_h is None else self.transformer_repair_h
        return np.array([self.repair_h, switching_h, remote_h, switching_h, transformer_h])

    @property
    def interruptions(self) -> FloatArray:
        """A year's, for each unit of each column of an exposure."""
        line, temporary = self.line_faults_per_km_year, self.temporary_faults_per_km_year
        return np.array([line, line, line * self._remote_counts, temporary, self.transformer_faults_per_year])

    @property
    def hours(self) -> FloatArray:
        return self.interruptions * self.waits_h

    @property
    def _remote_counts(self) -> bool:
        return self.remote_switching_h >= SHORTEST_INTERRUPTION_H


@dataclass(frozen=True)
class Backup:
    """One end of a tie, and how much of the feeder can be fed through it."""

    node: int
    far_node: int = -1  # on this feeder, or -1 for another
    highest_node: int = 0  # it can carry the subtree of this node, and so of any between it and the tie
    remote: bool = False


@dataclass(frozen=True, eq=False)
class Layout:
    """Arrays are by node, and describe the branch that ends there. The source acts as a breaker."""

    tree: Tree
    length_km: FloatArray
    transformers: FloatArray  # each has a fuse of its own, which `kind` must show
    consumers: FloatArray
    kind: IntArray
    remote: BoolArray
    ties: tuple[Backup, ...] = ()
    # Whether a recloser, there or new, has a fast trip to clear temporary faults beyond its zone's fuses.
    fuse_saving: BoolArray | bool = True

    def having(self, node: int, kind: Kind, *, remote: bool = False) -> Layout:
        """With this device at a node, in place of whatever is there."""
        kinds, remotes = self.kind.copy(), self.remote.copy()
        kinds[node], remotes[node] = kind, remote
        return replace(self, kind=kinds, remote=remotes)

    @cached_property
    def consumers_beyond(self) -> FloatArray:
        return self.tree.subtree_sum(self.consumers)

    @cached_property
    def section(self) -> IntArray:
        """By node, the switch that isolates a fault there from the source."""
        return self._nearest(self.kind >= Kind.SWITCH)

    @cached_property
    def zone(self) -> IntArray:
        """By node, the device that opens for a fault there."""
        return self._nearest(self.kind >= Kind.FUSE)

    @cached_property
    def remote_section(self) -> IntArray:
        """By node, the nearest device that opens with no crew."""
        return self._nearest((self.kind >= Kind.FUSE) | self.remote)

    @cached_property
    def relay(self) -> IntArray:
        return self._nearest(self.kind >= Kind.BREAKER)

    @cached_property
    def closes_remotely(self) -> BoolArray:
        return self.remote | (np.arange(len(self.tree)) == 0)

    @cached_property
    def tie_limit(self) -> IntArray:
        """By node: a tie can take its subtree after a fault in any section above it that starts past this."""
        return self._tie_limit(self.ties)

    @cached_property
    def remote_tie_limit(self) -> IntArray:
        """The same with no crew. The tie's far side must have stayed live, so it is another feeder."""
        return self._tie_limit(tuple(tie for tie in self.ties if tie.remote and tie.far_node < 0))

    @cached_property
    def transfers(self) -> tuple[IntArray, IntArray]:
        """Pairs: a node where a faulted section might start, and a switch whose load a tie then takes."""
        return self._transfers(self.kind >= Kind.SWITCH, self.tie_limit)

    @cached_property
    def remote_transfers(self) -> tuple[IntArray, IntArray]:
        return self._transfers(self.remote, self.remote_tie_limit)

    def fork_of(self, tie: Backup) -> int:
        """Where the ways to its two sides part, or -1. A fault at or above there leaves both sides dead."""
        path = self.tree.path_to(tie.node)
        return int(
            path[(path <= tie.far_node) & (tie.far_node < self.tree.subtree_end[path])].max(initial=-1)
        )

    def exposure(self) -> FloatArray:
        """(nodes, EXPOSURES)"""
        return np.maximum(self.tree.path_sum(self._subtree_exposure()).round(12), 0.0)

    def consumer_exposure(self) -> FloatArray:
        """The sum of all consumers' exposures."""
        return self.consumers_beyond @ self._subtree_exposure()

    def _subtree_exposure(self) -> FloatArray:
        """What each node adds to the exposure of its whole subtree."""
        zone = self.zone
        tripped = self._km_by(zone)
        slow = self._km_by(np.where(self.closes_remotely[zone], self.remote_section, zone))
        slow -= self._km_transferred(self.remote_section, self.remote_transfers)
        stranded = self._km_by(self.section) - self._km_transferred(self.section, self.transfers)
        is_saved = (self.fuse_saving & (self.kind == Kind.RECLOSER))[self.relay]
        blown = tripped * ((self.kind == Kind.FUSE) & ~is_saved)
        return np.column_stack([stranded, slow - stranded, tripped - slow, blown, self.transformers])

    def _nearest(self, marked: BoolArray) -> IntArray:
        return np.maximum(self.tree.nearest_marked(marked), 0)

    def _km_by(self, top: IntArray) -> FloatArray:
        return np.bincount(top, self.length_km, minlength=len(top)).astype(float)

    def _km_transferred(self, top: IntArray, transfers: tuple[IntArray, IntArray]) -> FloatArray:
        faulted, switch = transfers
        return np.bincount(switch, self._km_by(top)[faulted], minlength=len(top)).astype(float)

    def _tie_limit(self, ties: tuple[Backup, ...]) -> IntArray:
        limit = np.full(len(self.tree), len(self.tree))
        for tie in ties:
            path = self.tree.path_to(tie.node)
            carried = path[path >= tie.highest_node]
            limit[carried] = np.minimum(limit[carried], self.fork_of(tie))
        return limit

    def _transfers(self, opens: BoolArray, limit: IntArray) -> tuple[IntArray, IntArray]:
        end = self.tree.subtree_end
        switch = np.flatnonzero(opens & (limit < np.arange(len(end))))
        if not len(switch):
            return switch, switch
        top = np.flatnonzero(np.searchsorted(switch, end) > np.searchsorted(switch, np.arange(len(end))))
        is_able = (top < switch[:, None]) & (switch[:, None] < end[top]) & (top > limit[switch, None])
        # Only the highest switch that will do is opened.
        is_under = (switch < switch[:, None]) & (switch[:, None] < end[switch])
        rows, columns = np.nonzero(is_able & (is_under.astype(np.float32) @ is_able.astype(np.float32) == 0))
        return top[columns], switch[rows]
