"""The year's 864 hours in bdgdflow and in OpenDSS, one core each; and the year's peak memory.

python -m benchmarks.year
"""

from __future__ import annotations

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # must precede numpy

import resource
import subprocess
import sys
import tempfile
import time
import timeit
from pathlib import Path

import numpy as np

from analysis.flow import FlowSettings, Solver, load_flow
from analysis.year import YearSettings, run_year, solve_year
from network.calendar import DAY_TYPES
from network.feeder import Feeder
from tests.support.opendss import OpenDss
from tests.support.real import MUX, ULAU, real_feeder

TOLERANCE_PU = YearSettings().tolerance_pu


def opendss_year(judge: OpenDss) -> tuple[float, np.ndarray]:
    """Seconds spent solving, and the head's power at each hour. Compiling and editing loads are not timed."""
    judge.run(f"Set Tolerance={TOLERANCE_PU}")
    seconds, head_kw = 0.0, []
    for month in range(1, 13):
        judge.set_month(month)
        for day_type in DAY_TYPES:
            start = time.perf_counter()
            for _ in judge.hours(day_type):
                seconds += time.perf_counter() - start
                head_kw.append(judge.head_kw())
                start = time.perf_counter()
    return seconds, np.array(head_kw)


def compare(feeder: Feeder, folder: str) -> None:
    flow = load_flow(feeder)

    def solve(method: str) -> int:
        solver = Solver(feeder, FlowSettings(method=method, tolerance_pu=TOLERANCE_PU))
        return sum(solution.sweeps for solution in solve_year(solver, flow.taps))

    theirs_s, head_kw = opendss_year(OpenDss(feeder, folder, flow, script="daily"))
    year = run_year(feeder, taps=flow.taps)
    gap = np.abs(year.hours["head_kw"] - head_kw).max() / head_kw.max()
    print(f"{feeder.name}: {feeder.node_count} nodes; head power agrees within {gap:.1e} of its peak")
    print(f"  {'OpenDSS':38}{theirs_s / 0.864:7.2f} ms an hour")
    for label, work in (
        ("current summation", lambda: solve("current_summation")),
        ("power summation", lambda: solve("power_summation")),
        ("whole study, fixed taps", lambda: run_year(feeder, taps=flow.taps)),
        ("whole study, automatic taps", lambda: run_year(feeder)),
    ):
        ours_s = min(timeit.repeat(work, number=1, repeat=3))
        print(f"  {label:38}{ours_s / 0.864:7.2f} ms an hour {theirs_s / ours_s:6.1f} times OpenDSS")


def peak_memory(folder: str) -> None:
    output = str(Path(folder) / "year.gpkg")
    command = ["-m", "bdgdflow", "run", str(MUX), "--studies", "year", "--jobs", "1", "-o", output]
    subprocess.run([sys.executable, *command], check=True, capture_output=True)
    largest_mb = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024
    print(
        f"Both Mux feeders, zip to GeoPackage: the larger of its two processes peaks at {largest_mb:.0f} MB"
    )


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        peak_memory(folder)
        for path, name in ((MUX, "1_TAP2_1"), (ULAU, "ULAU01")):
            compare(real_feeder(path, name), str(Path(folder) / name))


if __name__ == "__main__":
    main()
