"""A drawn edit's answers from the warm engine, over a warm chart: `python -m benchmarks.scenario RESULT`.

Both are timed as the engine's processor time, on the result's first feeder. They share the way to QGIS.
"""

from __future__ import annotations

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # must precede numpy

import sys
import time
import timeit
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import median
from typing import Any

import shapely

import bdgdflow
from bdgdflow.bridge.commands import Commands

_ROUNDS = 3


def drawings(result: bdgdflow.Result, feeder: str) -> dict[str, list[dict[str, Any]]]:
    """As the dock sends them."""
    buses = result.layer("buses", feeder).query("level == 'MV' and energized").sort_values("distance_km")
    middle, end = buses.iloc[len(buses) // 2], buses.iloc[-1]
    farm = shapely.Point(end.geometry.x + 1e-3, end.geometry.y)
    span = result.layer("lines", feeder).query("level == 'MV' and phases == 'ABC' and energized")["cod_id"]
    unit = result.layer("transformers", feeder).query("energized")["cod_id"].iat[0]
    route = shapely.LineString([end.geometry, farm])
    edits: dict[str, list[dict[str, Any]]] = {
        "tap": [{"action": "tap", "cod_id": unit, "value": 1.045}],
        "reconductoring": [{"action": "conductor", "pac": middle.pac, "pac_2": end.pac, "value": "4/0 CAA"}],
        "load": [{"action": "new_load", "pac": end.pac, "value": 50}],
        "regulator": [{"action": "new_regulator", "cod_id": span.iat[len(span) // 2], "value": 1.03}],
        "span with a load": [
            {"action": "new_span", "pac": end.pac, "value": "2 CAA", "geometry": route.wkt},
            {"action": "new_load", "value": 50, "geometry": farm.wkt},
        ],
    }
    edits["all five"] = [row for rows in edits.values() for row in rows]
    level = {"tap": "UNTRMT", "new_regulator": "SSDMT"}
    return {
        name: [{**row, "feeder": feeder, "layer": level.get(row["action"], "MV")} for row in rows]
        for name, rows in edits.items()
    }


def main(path: str) -> None:
    result, commands = bdgdflow.open_result(Path(path)), Commands("en", lambda event: None)
    feeder = result.feeder_ids[0]
    bus = result.layer("buses", feeder, ["pac", "distance_km"]).nlargest(1, "distance_km")["pac"].iat[0]
    chart = partial(commands.chart, path, feeder, bus, size_px=[420, 300])
    ask = partial(commands.scenario, path, result.source, {}, crs=None, near=feeder)

    def seconds(work: Callable[[], object]) -> float:
        return timeit.timeit(work, timer=time.process_time, number=1)

    chart()
    ready_s = seconds(partial(ask, [])) + seconds(partial(ask, [], whole_year=True))
    edits = drawings(result, feeder)
    rounds = [
        {
            name: (seconds(chart), seconds(partial(ask, rows)), seconds(partial(ask, rows, whole_year=True)))
            for name, rows in edits.items()
        }
        for _ in range(_ROUNDS)
    ]
    chart_s = median(each[name][0] for each in rounds for name in edits)
    print(f"{feeder}: a warm chart takes {chart_s:.2f} s, and opening the tab {ready_s / chart_s:.0f} charts")
    for name in edits:
        hour, year = (median(each[name][part] for each in rounds) / chart_s for part in (1, 2))
        print(f"  {name:18} first answer {hour:4.1f} charts; the year {year:4.1f} more")


if __name__ == "__main__":
    main(sys.argv[1])
