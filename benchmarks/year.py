"""The year study against OpenDSS, power-grid-model and release 0.1.0, in CPU time on one core.

    python -m benchmarks.year

Each of three rounds times one month in OpenDSS and in power-grid-model, and our whole year. Every figure is
that of its best round, but the slow ones (numpy, the release) run once.
"""

from __future__ import annotations

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # must precede numpy

import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from collections.abc import Callable
from pathlib import Path

import numpy as np

from analysis.flow import FlowSettings, load_flow
from analysis.year import YearSettings, run_year
from benchmarks.equivalent import Equivalent
from benchmarks.release import unpacked_release
from network.arrays import FloatArray
from network.calendar import DAY_TYPES, YEAR_HOURS
from tests.support.opendss import OpenDss
from tests.support.real import MUX, ULAU, real_feeder

TOLERANCE_PU = YearSettings().tolerance_pu
MONTHS = (1, 5, 9)
OURS = "whole study, automatic taps"

_RELEASE_YEAR = """
import sys, time
from analysis.year import run_year
from tests.support.real import real_feeder

feeder = real_feeder(*sys.argv[1:])
feeder.branches
start = time.process_time()
run_year(feeder)
print(time.process_time() - start)
"""


def opendss_month(judge: OpenDss, month: int) -> tuple[float, FloatArray]:
    """Seconds spent solving, and the head's power at each hour. Compiling and editing loads are not timed."""
    judge.run(f"Set Tolerance={TOLERANCE_PU}")
    judge.set_month(month)
    seconds, head_kw = 0.0, []
    for day_type in DAY_TYPES:
        start = time.process_time()
        for _ in judge.hours(day_type):
            seconds += time.process_time() - start
            head_kw.append(judge.head_kw())
            start = time.process_time()
    return seconds, np.array(head_kw)


def cpu_s(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def release_year_s(release: Path, path: Path, name: str) -> float:
    command = [sys.executable, "-c", _RELEASE_YEAR, str(path), name]
    environment = os.environ | {"PYTHONPATH": str(release)}
    return float(
        subprocess.run(command, cwd=release, env=environment, capture_output=True, check=True).stdout
    )


def compare(path: Path, name: str, scratch: Path) -> None:
    feeder = real_feeder(path, name)
    flow = load_flow(feeder)
    judge, equivalent = OpenDss(feeder, scratch / name, flow, script="daily"), Equivalent(feeder, flow.taps)
    held = run_year(feeder, taps=flow.taps)  # this also loads the compiled code
    our_kw = held.hours["head_kw"].to_numpy()
    hour_s: dict[str, list[float]] = defaultdict(list)
    gaps: dict[str, float] = defaultdict(float)
    for month in MONTHS:
        positions = np.flatnonzero(held.hours["month"] == month)
        for rival, (seconds, head_kw) in (
            ("OpenDSS, fixed taps", opendss_month(judge, month)),
            ("power-grid-model, fixed taps", equivalent.solve(positions, TOLERANCE_PU)),
        ):
            hour_s[rival].append(seconds / len(positions))
            gaps[rival] = max(gaps[rival], np.abs(head_kw - our_kw[positions]).max() / our_kw.max())
        hour_s[OURS].append(cpu_s(lambda: run_year(feeder)) / YEAR_HOURS)
        hour_s["whole study, fixed taps"].append(cpu_s(lambda: run_year(feeder, taps=flow.taps)) / YEAR_HOURS)
    by_numpy_s = cpu_s(lambda: run_year(feeder, flow=FlowSettings(kernel="numpy")))
    hour_s["numpy, automatic taps"].append(by_numpy_s / YEAR_HOURS)
    hour_s["release, automatic taps"].append(
        release_year_s(unpacked_release(scratch), path, name) / YEAR_HOURS
    )

    print(f"{name}: {feeder.node_count:,} nodes, kernel {held.kernel}")
    for label, rounds in hour_s.items():
        ratio = min(rounds) / min(hour_s[OURS])
        gap = f"   head power within {gaps[label]:.0e} of ours" if label in gaps else ""
        print(f"  {label:30}{min(rounds) * 1e3:7.2f} ms an hour {ratio:7.1f} times the whole study{gap}")


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        for path, name in ((MUX, "1_TAP2_1"), (ULAU, "ULAU01")):
            compare(path, name, Path(scratch))


if __name__ == "__main__":
    main()
