"""Which row of one result is which row of another. Ids, PACs and drawings may each have been renewed."""

from __future__ import annotations

import numpy as np
import pandas as pd
import shapely

from bdgdflow.result.stored import StoredResult
from network.arrays import IntArray
from network.distances import distances_m

_PLACE_DECIMALS = 5  # of a degree: about a metre
_NEAR_M = 200.0  # a change of datum moves a drawing by up to 70 m
# What two rows must share, the surest first. Without `place` or both `name` and `pacs`, they must be near.
_SIGNS = (
    ("name", "pacs", "place"),
    ("pacs", "place", "phases"),
    ("pacs", "place"),
    ("name", "place"),
    ("name", "pacs"),
    ("place",),
    ("pacs",),
    ("name",),
)
MARKS = ("cod_id", "pac", "pac_1", "pac_2", "layer", "level", "phases", "geometry")


def marks_of(result: StoredResult, layer: str, feeder: str) -> pd.DataFrame:
    """What tells each of a feeder's rows from the others."""
    if layer not in result.layers or feeder not in result.feeder_ids:
        return pd.DataFrame(columns=["group", "name", "pacs", "phases", "place", "x", "y"], dtype=object)
    rows = result.layer(
        layer, feeder, [name for name in MARKS if name in (*result.aliases(layer), "geometry")]
    )
    bounds = np.full((len(rows), 4), np.nan)
    if rows.crs is not None and (rows.crs.is_geographic or rows.crs.is_projected):
        bounds = shapely.bounds(rows.geometry.to_crs(4674).to_numpy())

    def text(*names: str) -> pd.Series:
        return rows[next(name for name in names if name in rows)].fillna("").astype(object)

    ends = zip(text("pac_1", "pac"), text("pac_2", "pac"), strict=True)
    places = [None if box[0] != box[0] else str(box) for box in bounds.round(_PLACE_DECIMALS).tolist()]
    marks = {
        "group": text("layer", "level", "phases") if layer != "capacitors" else "",  # each has its own ids
        "name": text("cod_id", "pac"),
        "pacs": ["\n".join(sorted(pair)) for pair in ends],
        "phases": text("phases"),
        "place": pd.Series(places, rows.index, dtype=object),
    }
    x, y = (bounds[:, :2] + bounds[:, 2:]).T / 2
    return pd.DataFrame(marks, rows.index).assign(x=x, y=y)


def paired(old: pd.DataFrame, new: pd.DataFrame, *, across_feeders: bool = False) -> IntArray:
    """For each row of the new marks, the position of the same element among the old; else -1.

    Rows that look alike are paired in their order. Feeders may each number from 1 and share poles, so
    across them a sign must be unique, and neither a PAC nor a place is enough.
    """
    found, is_taken = np.full(len(new), -1), np.zeros(len(old), dtype=bool)
    old, new = (each.assign(row=np.arange(len(each))) for each in (old, new))
    for signs in _SIGNS:
        keys = ["group", *signs]
        sides = [old[~is_taken].dropna(subset=keys), new[found < 0].dropna(subset=keys)]
        if not all(map(len, sides)) or (across_feeders and signs in (("place",), ("pacs",))):
            continue
        if across_feeders:
            sides = [side.drop_duplicates(keys, keep=False) for side in sides]
        first, second = (side.assign(turn=side.groupby(keys).cumcount()) for side in sides)
        pairs = first.merge(second, on=[*keys, "turn"], suffixes=("_old", "_new"))
        if "place" not in signs and (len(signs) == 1 or across_feeders):
            ends = (pairs[[f"x_{side}", f"y_{side}"]].to_numpy(dtype=float) for side in ("old", "new"))
            is_far = distances_m(next(ends), next(ends), "EPSG:4674") > _NEAR_M
            if signs == ("name",):  # one that was cut or lengthened keeps a PAC
                lists = (pairs[f"pacs_{side}"].str.split("\n") for side in ("old", "new"))
                is_far &= np.array(
                    [set(one).isdisjoint(other) for one, other in zip(*lists, strict=True)], bool
                )
            pairs = pairs[~is_far]
        found[pairs["row_new"].to_numpy(dtype=int)] = pairs["row_old"]
        is_taken[pairs["row_old"].to_numpy(dtype=int)] = True
    return found
