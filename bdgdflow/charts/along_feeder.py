"""Drawing a quantity of each bus against its distance from the substation."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from bdgdflow.charts.figure import INK, SMALL_PT, draw_segments
from bdgdflow.charts.stored import nothing_to_draw, study_rows
from bdgdflow.result.stored import StoredResult
from network.common.text import Text

DISTANCE = Text("Distance from the substation (km)")


def tree_buses(result: StoredResult, study: str, feeder: str, columns: list[str]) -> pd.DataFrame:
    """The energized buses, a row for each number. The first of `columns` is one that the study fills."""
    tree = ["pac", "number", "parent", "subtree_end", "level", "base_v", "distance_km"]
    buses = study_rows(result, study, "buses", feeder, [*tree, *columns]).dropna(subset="number")
    if buses[columns[0]].isna().all():
        raise nothing_to_draw(result, feeder, study)
    buses = buses.sort_values("number").reset_index(drop=True)
    return buses.assign(parent=buses["parent"].fillna(0).clip(lower=0).astype(int))


def draw_tree(axes: Axes, buses: pd.DataFrame, shown: pd.DataFrame, column: str, **style: Any) -> None:
    """A segment from each shown bus back to its parent."""
    xy = buses[["distance_km", column]].to_numpy(dtype=float)
    draw_segments(axes, xy[shown["parent"].to_numpy()], xy[shown.index.to_numpy()], **style)


def write_beside(axes: Axes, point: Any, words: str) -> None:
    side = -1 if point[0] > np.mean(axes.get_xlim()) else 1
    axes.annotate(
        words,
        tuple(point),
        xytext=(8 * side, -4),
        textcoords="offset points",
        ha="right" if side < 0 else "left",
        va="top",
        fontsize=SMALL_PT,
        color=INK,
        in_layout=False,
        zorder=6,
    )
