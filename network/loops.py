"""A feeder with its loops closed, which is still a tree (Shirmohammadi and others, 1988).

Each edge that was cut out of a loop gets a copy of its far bus, and so is a branch like any other. What is
left for a solver is to hold each copy at its original's voltage: those pairs are `Feeder.seams`.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from network.arrays import BoolArray
from network.feeder import AnyFeeder, Feeder, nodes_of
from network.mapped import MappedFeeder
from network.rejoin import parts_of, rejoined

CUT_TABLES = ("lines", "switches")
_SAME_PU = 0.02
_YARD_KM = 0.05  # a regulator's by-pass, with its jumpers


def is_cut(feeder: Feeder, table: pd.DataFrame) -> BoolArray:
    """The rows that conduct, have supply at both ends, and were left out to keep the feeder radial."""
    one, other = table["row_1"].to_numpy(), table["row_2"].to_numpy()
    closed = np.asarray(table.get("closed", True), dtype=bool)
    return closed & (nodes_of(table) < 0) & (np.maximum(one, other) < feeder.node_count) & (one != other)


def can_close(feeder: Feeder, one: int, other: int) -> bool:
    """Not if it would short a regulator, or join wires whose voltages differ in size or angle."""
    one_v, other_v = feeder.nominal_v[[one, other]]
    shared = (one_v != 0) & (other_v != 0)
    if not shared.any() or not np.allclose(one_v[shared], other_v[shared], rtol=_SAME_PU):
        return False
    around = feeder.tree.between(one, other)
    length_km = feeder.lines["length_km"][np.isin(nodes_of(feeder.lines), around)].sum()
    return length_km > _YARD_KM or not np.isin(nodes_of(feeder.regulators), around).any()


def closed(feeder: AnyFeeder) -> AnyFeeder:
    """The feeder itself if it has no loop that can be closed. Rows keep their order."""
    names, tables, originals = feeder.bus_index, {}, {}
    for name in CUT_TABLES:
        table = getattr(feeder, name)
        ends = {end: table[end].to_numpy(dtype=object, copy=True) for end in ("bus_1", "bus_2")}
        for row in np.flatnonzero(is_cut(feeder, table)).tolist():
            one, other = table["row_1"].iat[row], table["row_2"].iat[row]
            if can_close(feeder, one, other):
                # The copy hangs on the end that has more phases.
                counts = feeder.has_phase[[one, other]].sum(axis=1)
                near, far = (one, other) if (counts[0], -one) > (counts[1], -other) else (other, one)
                copy = f"{names[far]} ~ {names[near]} {name[0]}"
                ends["bus_1" if far == one else "bus_2"][row], originals[copy] = copy, names[far]
        tables[name] = table.assign(**{end: pd.Series(pacs, dtype=object) for end, pacs in ends.items()})
    if not originals:
        return feeder
    mapped = MappedFeeder.of(feeder)
    places = {copy: mapped.places[names.get_loc(pac)] for copy, pac in originals.items()}
    joined = rejoined(feeder, parts_of(replace(feeder, **tables)), places)
    pairs = [joined.bus_index.get_indexer(list(each)) for each in (originals, originals.values())]
    return replace(joined, seams=np.column_stack(pairs))
