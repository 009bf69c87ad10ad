"""A Feeder that remembers its map, so that one loaded once can be studied many times and still be drawn."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import shapely

from network.arrays import ComplexArray
from network.feeder import Feeder


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class MappedFeeder(Feeder):
    """Its element tables also have `layer` and `geometry`; lines have `conductor`, `neutral` and `own`."""

    x: np.ndarray  # by row of `buses`; NaN where the place is unknown
    y: np.ndarray
    crs: str | None = None
    title: str | None = None
    substation: str | None = None
    substation_transformer: str | None = None  # CTMT's UNI_TR_AT
    declared: Mapping[str, float] = field(default_factory=dict)  # CTMT's figures for the year, if any

    @classmethod
    def of(cls, feeder: Feeder, **mapping: Any) -> MappedFeeder:
        """With no `mapping`, a feeder that was built in code lies nowhere."""
        if isinstance(feeder, MappedFeeder):
            return feeder
        nowhere = np.full(len(feeder.buses), np.nan)
        parts = {each.name: getattr(feeder, each.name) for each in fields(Feeder)}
        return cls(**{**parts, "x": nowhere, "y": nowhere, **mapping})

    def unlike_filed(self) -> Self:
        """CTMT's energies are those of the filed load."""
        return replace(self, declared={}).reuse(self)

    @cached_property
    def places(self) -> ComplexArray:
        """x + iy, which costs far less than a shapely point."""
        return self.x + 1j * self.y

    @cached_property
    def points(self) -> np.ndarray:
        """A shapely point for each row of `buses`, or None."""
        return points_at(self.places)


def points_at(places: ComplexArray) -> np.ndarray:
    """None where the place is unknown."""
    return np.where(np.isfinite(places), shapely.points(places.real, places.imag), np.array(None))
