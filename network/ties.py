"""Ties, the open MV switches that could join two parts of the network, and the feeders beyond them."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd
from shapely import Geometry

from network import phases
from network.common.findings import Finding
from network.edits import Edit, apply
from network.feeder import Feeder, nodes_of
from network.substations import Supply

FoundBy = Literal["pac", "pole", "distance", "table", "opened"]

PROTECTIVE_KINDS = ("breaker", "recloser", "sectionaliser", "fuse", "reclosing_fuse")


def switch_limit_a(rated_a: float | None, fuse_link: str | None) -> float:
    """The lower of its own rating and its link's, which the link's name gives. NaN if neither is known."""
    link = re.match(r"\d+", fuse_link) if isinstance(fuse_link, str) else None
    return float(
        np.fmin(np.nan if pd.isna(rated_a) else rated_a or np.nan, int(link[0]) or np.nan if link else np.nan)
    )


class End(NamedTuple):
    feeder: str
    bus: str


@dataclass(frozen=True)
class Tie:
    cod_id: str
    filed_under: str  # the feeder that has it among its switches, which may be neither end's
    near: End
    far: End
    found_by: FoundBy
    kind: str = "switch"
    phases: int = phases.ABC
    rated_a: float | None = None
    fuse_link: str | None = None
    remote: bool = False
    xy: tuple[float, float] | None = None

    @classmethod
    def of_switch(cls, switch: Mapping[str, Any], near: End, far: End, found_by: FoundBy) -> Tie:
        """From a row of `Feeder.switches` of the feeder at `near`."""
        link, place = switch["fuse_link"], switch.get("geometry")
        return cls(
            switch["cod_id"],
            near.feeder,
            near,
            far,
            found_by,
            switch["kind"],
            int(switch["phases"]) or phases.ABC,
            float(switch["rated_a"]) if switch["rated_a"] > 0 else None,
            link if isinstance(link, str) else None,
            switch.get("remote") == 1,
            place.centroid.coords[0] if isinstance(place, Geometry) else None,
        )

    @property
    def feeders(self) -> set[str]:
        return {self.near.feeder, self.far.feeder}

    def is_named_by(self, edit: Edit) -> bool:
        return edit.cod_id == self.cod_id and (edit.layer or "UNSEMT").upper() in ("UNSEMT", "SWITCHES")

    def seen_from(self, feeder: str) -> Tie:
        """With its near end on that feeder."""
        return self if self.near.feeder == feeder else replace(self, near=self.far, far=self.near)


@dataclass(frozen=True)
class Neighbours:
    """One feeder's ties, each with its near end on that feeder, and the way to the feeders beyond them.

    `feeder(name)` builds a neighbour when first asked, with the study's switching done. It raises FeederError
    for one that cannot be built. An end may be on a bus that is not energized.
    """

    ties: tuple[Tie, ...]
    feeder: Callable[[str], Feeder] = field(repr=False)
    # The same once these edits are made too. They may move load between feeders.
    edited: Callable[[Sequence[Edit]], Neighbours] = field(repr=False)
    findings: tuple[Finding, ...] = ()  # of its open switches whose far side is unknown or in doubt
    were_sought: bool = True  # False for a feeder that came alone, without its source
    supply: Supply = field(default_factory=Supply)  # the substation transformers of all these feeders

    @classmethod
    def alone(cls, feeder: Feeder) -> Neighbours:
        """The ties that a feeder shows by itself: open switches between two of its own buses."""
        return cls(
            _own_ties(feeder),
            {feeder.name: feeder}.__getitem__,
            lambda edits: cls.alone(apply(feeder, edits)),
            were_sought=False,
        )


def _own_ties(feeder: Feeder) -> tuple[Tie, ...]:
    switches, ties = feeder.switches, []
    ends = switches[["row_1", "row_2"]].to_numpy(dtype=np.int64)
    is_mv = np.append(feeder.is_mv, False)[np.minimum(ends, feeder.node_count)].all(axis=1)
    for row in np.flatnonzero(is_mv & ~switches["closed"].to_numpy(dtype=bool)):
        between = feeder.tree.between(*ends[row])
        if np.isin(nodes_of(feeder.lines), between).any():  # else a by-pass, of a regulator or a recloser
            switch = switches.iloc[row]
            near, far = (End(feeder.name, switch[end]) for end in ("bus_1", "bus_2"))
            ties.append(Tie.of_switch(switch, near, far, "pac"))
    return tuple(ties)
