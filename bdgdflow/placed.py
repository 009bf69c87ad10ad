"""A Feeder that remembers its map, so that one loaded once can be studied many times and still be drawn."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from functools import cached_property

import numpy as np
import shapely

from bdgd_ingest.build import MappedFeeder
from network.feeder import Feeder


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class PlacedFeeder(Feeder):
    x: np.ndarray  # by row of `buses`; NaN where the place is unknown
    y: np.ndarray
    crs: str | None = None
    title: str | None = None
    substation: str | None = None
    declared: Mapping[str, float] = field(default_factory=dict)

    @classmethod
    def of(cls, source: MappedFeeder | Feeder) -> PlacedFeeder:
        if isinstance(source, PlacedFeeder):
            return source
        feeder = source if isinstance(source, Feeder) else source.feeder
        parts = {each.name: getattr(feeder, each.name) for each in fields(Feeder)}
        if isinstance(source, Feeder):
            nowhere = np.full(len(feeder.buses), np.nan)
            return cls(**parts, x=nowhere, y=nowhere)
        return cls(
            **parts,
            x=source.x,
            y=source.y,
            crs=source.crs,
            title=source.name,
            substation=source.substation,
            declared=source.declared,
        )

    @cached_property
    def points(self) -> np.ndarray:
        """A shapely point for each row of `buses`, or None."""
        points = shapely.points(self.x, self.y)
        points[~(np.isfinite(self.x) & np.isfinite(self.y))] = None
        return points

    def __repr__(self) -> str:
        return f"<Feeder {self.name}: {self.node_count} energized buses>"
