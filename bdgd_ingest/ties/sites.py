"""One feeder's MV buses as the search for ties needs them: where each is, and what it is joined to."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

from bdgd_ingest.model.geometry import matched_to_ends, tips
from bdgd_ingest.model.rows import LayerRows, among, blank, buses_of, ends_of, islands, looked_up, read_rows
from bdgd_ingest.model.switches import normally_closed
from bdgd_ingest.schema import FeederTables
from network.arrays import FloatArray, IntArray
from network.ties import End

SERVED_LAYERS = {
    "UNTRMT": ("PAC_1", "PAC_2"),
    "UNCRMT": ("PAC_1", "PAC_2"),
    "UCMT": ("PAC",),
    "UGMT": ("PAC",),
}
SITE_LAYERS = ("SSDMT", "UNSEMT", "UNREMT", *SERVED_LAYERS)


class WiredBus(NamedTuple):
    feeder: str
    pac: str
    x: float
    y: float
    pole: str | None
    joint: str  # shared by the buses that closed switches join, with no line between them
    regulator_yard: str | None  # the same, through a regulator too; None where there is no regulator
    line_count: int  # of the segments that end at its joint
    is_regulator_end: bool

    @property
    def end(self) -> End:
        return End(self.feeder, self.pac)


def sites_of(tables: FeederTables) -> LayerRows:
    """The columns of `WiredBus`, for each bus of a segment, a closed switch or a regulator."""
    lines, switches, regulators = (_with_ends(read_rows(tables, name)) for name in SITE_LAYERS[:3])
    switches = switches.take(normally_closed(switches))
    edges = (lines, switches, regulators)
    numbers, pacs = pd.factorize(np.column_stack(ends_of(*edges)).ravel(), sort=True)
    ends = numbers.reshape(-1, 2)
    line_ends = ends[: len(lines)]
    xy = _at_buses(ends, tips(np.concatenate([rows["geometry"] for rows in edges])), len(pacs))

    joint, yard = (_first_of_island(pacs, *joining) for joining in ((switches,), (switches, regulators)))
    is_regulator_end = among(pacs, buses_of(regulators))
    columns = {
        "feeder": np.full(len(pacs), tables.feeder_id, dtype=object),
        "pac": pacs,
        "x": xy[:, 0],
        "y": xy[:, 1],
        "pole": _poles(line_ends, lines, len(pacs)),
        "joint": pacs[joint],
        "regulator_yard": np.where(np.isin(yard, yard[is_regulator_end]), pacs[yard], np.array(None)),
        "line_count": np.bincount(joint[line_ends.ravel()], minlength=len(pacs))[joint],
        "is_regulator_end": is_regulator_end,
    }
    return LayerRows("", columns)


def served_pacs(tables: FeederTables) -> set[str]:
    """The PACs of transformers, capacitors, consumers and plants."""
    layers = {name: tables.columns(name) for name in SERVED_LAYERS}
    return {pac for name, columns in SERVED_LAYERS.items() for each in columns for pac in layers[name][each]}


def _with_ends(rows: LayerRows) -> LayerRows:
    return rows.take(~blank(rows["PAC_1"]) & ~blank(rows["PAC_2"]))


def _at_buses(ends: IntArray, points: FloatArray, bus_count: int) -> FloatArray:
    """Each bus's place, from the first edge at it that has both of its own."""
    found = np.full((bus_count, 2), np.nan)
    drawn = np.flatnonzero(~np.isnan(points).any(axis=(1, 2)))
    if len(drawn):
        buses, first = np.unique(ends[drawn].ravel(), return_index=True)
        found[buses] = matched_to_ends(ends[drawn], points[drawn])[0][first]
    return found


def _poles(ends: IntArray, lines: LayerRows, bus_count: int) -> np.ndarray:
    """Each bus's pole. Files do not keep PN_CON_1 with PAC_1, so the other segments at a bus have a vote."""
    numbers, names = pd.factorize(np.column_stack([lines["PN_CON_1"], lines["PN_CON_2"]]).ravel())
    poles = numbers.reshape(-1, 2)
    pairs = ends[:, :, None] * (len(names) + 1) + poles[:, None, :] + 1  # by segment, end and pole
    _, which, counts = np.unique(pairs.ravel(), return_inverse=True, return_counts=True)
    votes = counts[which].reshape(pairs.shape) * (poles >= 0)[:, None, :]
    is_crossed = votes[:, 0, 1] + votes[:, 1, 0] > votes[:, 0, 0] + votes[:, 1, 1]
    pole = np.full(bus_count, -1)
    np.maximum.at(pole, ends, np.where(is_crossed[:, None], poles[:, ::-1], poles))
    return np.append(names, np.array([None]))[pole]


def _first_of_island(pacs: np.ndarray, *edges: LayerRows) -> IntArray:
    island = looked_up(pacs, islands(*edges), -1.0)
    _, first, which = np.unique(island, return_index=True, return_inverse=True)
    return np.where(island < 0, np.arange(len(pacs)), first[which])
