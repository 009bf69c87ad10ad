"""A chart from the warm engine process, against a new one: `python -m benchmarks.click RESULT`."""

from __future__ import annotations

import sys
import time
from pathlib import Path
from statistics import median

import bdgdflow
from qgis_plugin.build import PROJECT
from qgis_plugin.engine.child import Watcher
from qgis_plugin.engine.client import Engine, Request
from qgis_plugin.engine.interpreters import Interpreter


def main(path: Path) -> None:
    result = bdgdflow.open_result(path)
    feeder = result.feeder_ids[0]
    buses = result.layer("buses", feeder, ["pac", "distance_km"]).nlargest(4, "distance_km")["pac"]
    engine = Engine(PROJECT, source=PROJECT, in_use=Interpreter(Path(sys.executable)))

    def click_s(bus: str) -> float:
        start = time.perf_counter()
        engine.call(Request("chart", {"result": path, "feeder": feeder, "bus": bus}), Watcher())
        return time.perf_counter() - start

    cold_s: list[float] = []
    warm_s: list[float] = []
    for _ in range(3):
        cold_s.append(click_s(buses.iat[0]))
        warm_s += map(click_s, buses.iloc[1:])
        engine.warm.close()
    cold, warm = median(cold_s), median(warm_s)
    print(f"New process: {cold:.2f} s. Warm process: {warm:.2f} s. Ratio: {cold / warm:.1f}.")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
