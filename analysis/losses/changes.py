"""Changes of figures that no edit sets, on many elements at once. With no change, the feeder is the same."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import cache

import numpy as np

from network.arrays import BoolArray
from network.feeder import Feeder
from network.transformers import TransformerDesign, Unit


def redesigned(
    feeder: Feeder, rows: BoolArray, change: Callable[[TransformerDesign], TransformerDesign]
) -> Feeder:
    old, change = feeder.transformers["design"].tolist(), cache(change)
    new = [change(design) if chosen else design for design, chosen in zip(old, rows, strict=True)]
    return feeder if new == old else replace(feeder, transformers=feeder.transformers.assign(design=new))


def rewound(feeder: Feeder, rows: BoolArray, change: Callable[[Unit], Unit]) -> Feeder:
    return redesigned(feeder, rows, lambda design: replace(design, units=tuple(map(change, design.units))))


def shortened(feeder: Feeder, rows: BoolArray, km: float) -> Feeder:
    length_km = feeder.lines["length_km"].to_numpy(dtype=float)
    if not (rows := rows & (length_km > km)).any():
        return feeder
    return replace(feeder, lines=feeder.lines.assign(length_km=np.where(rows, km, length_km)))


def scaled(feeder: Feeder, factor: np.ndarray) -> Feeder:
    demand = feeder.demand
    if (factor == 1).all():
        return feeder
    return feeder.with_demand(replace(demand, kw=demand.kw * factor, kvar=demand.kvar * factor))
