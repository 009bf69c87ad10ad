"""What the solver returns for a block of hours."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

from network.arrays import BoolArray, ComplexArray, FloatArray, IntArray


@dataclass(frozen=True, eq=False)
class Currents:
    """Terminals in series may share one row."""

    rows_va: ComplexArray  # (rows, hours)
    row: IntArray  # by terminal
    drop_pu: Callable[[], ComplexArray]  # by terminal; few callers need it

    def at(self, terminals: IntArray) -> ComplexArray:
        return self.rows_va.take(self.row[terminals], axis=0)


@dataclass(frozen=True, eq=False)
class Solution:
    """Arrays are (terminals, hours) or (hours,), in the units of `Terminals`.

    An hour that is not `solved`, and a circuit in `collapsed`, is solved without its load: mask it.
    """

    positions: IntArray
    v_pu: ComplexArray
    currents: Currents  # for a few terminals, `currents.at` is cheaper than `current_va`
    taps: FloatArray  # (regulator units, hours)
    head_kva: ComplexArray
    load_kw: FloatArray
    generation_kw: FloatArray
    solved: BoolArray
    collapsed: BoolArray  # (Solver.circuits, hours)
    sweeps: int
    port_v_pu: ComplexArray  # where the next block may start

    @cached_property
    def current_va(self) -> ComplexArray:
        """What each terminal's branch delivers."""
        return self.currents.rows_va.take(self.currents.row, axis=0)

    @cached_property
    def drop_pu(self) -> ComplexArray:
        """Across that branch's impedance."""
        return self.currents.drop_pu()

    @property
    def loss_kw(self) -> FloatArray:
        return self.head_kva.real + self.generation_kw - self.load_kw
