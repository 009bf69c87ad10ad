"""What a feeder draws from its substation, and what the transformers above it carry beside that."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from analysis.flow import FlowSettings, Solver
from analysis.flow.snapshot import collapse_error
from network.arrays import ComplexArray
from network.calendar import Hour
from network.feeder import Feeder
from network.substations import SubstationLoad, Supply, net_kva

_LEVELS = (0, 0.1, 0.4, 0.7, 0.9, 0.99, 1)  # of the hours, ranked by their net load


def drawn_kva(feeder: Feeder, flow: FlowSettings) -> ComplexArray:
    """(864,), at the head. What the network adds to the net load is solved at seven hours, and interpolated.

    Raises FeederError if the feeder collapses at all of them.
    """
    net = net_kva(feeder)
    hours = np.argsort(net.real, kind="stable")[np.multiply(_LEVELS, len(net) - 1).astype(int)]
    found = Solver(feeder, replace(flow, kernel="numpy")).solve(hours)  # too few to repay loading numba
    if not found.solved.any():
        raise collapse_error(feeder, Hour.at(hours[-1]))
    hours = hours[found.solved]
    return net + np.interp(net.real, net.real[hours], found.head_kva[found.solved] - net[hours])


@dataclass(frozen=True, eq=False)
class Upstream:
    """A substation transformer as one feeder meets it."""

    load: SubstationLoad
    others_kva: ComplexArray  # (864,): what it carries beside that feeder's own head

    @property
    def name(self) -> str:
        return self.load.substation.name


def upstream_of(
    supply: Supply, name: str, case: Callable[[Feeder], Feeder], plain: Callable[[Feeder], Feeder]
) -> list[Upstream]:
    """The nearest first. `case` gives each feeder as it is studied, and `plain` without new connections."""
    found: list[Upstream] = []
    for substation in supply.substations.above(name):
        load = supply.load(substation, case)
        if name in substation.feeders:
            others_kva = load.kva - load.drawn_kva.get(name, 0)
        else:  # its feeders carry the last one, but know nothing of what is signed for there
            last = found[-1]
            others_kva = load.kva - supply.load(last.load.substation, plain).kva + last.others_kva
        found.append(Upstream(load, others_kva))
    return found
