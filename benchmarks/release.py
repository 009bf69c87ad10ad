"""Whole commands of this checkout against those of release 0.1.0, on one core.

    python -m benchmarks.release MUX.gdb.zip [--feeders 200] [--scratch FOLDER] [--only NAME]...

Time is that of the processor, for the command and its workers together. docs/batch.md gives the method.
"""

from __future__ import annotations

import argparse
import compileall
import io
import os
import platform
import subprocess
import sys
import tarfile
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from itertools import repeat
from pathlib import Path

import numpy as np
import psutil

from analysis.capacitors import CapacitorSettings
from analysis.capacitors.control import Control
from analysis.capacitors.screen import Bank
from analysis.capacitors.trials import Baseline, Trials, allowance_pu
from analysis.works.check import Check
from analysis.works.prices import Prices
from bdgd_ingest.build import build_feeder
from bdgd_ingest.sources import open_source
from bdgdflow import Result
from benchmarks.batch import Measure, tiled
from network.calendar import YEAR_HOURS, hour_weights_h

RELEASE = "46f19b2"
CHECKOUT = Path(__file__).resolve().parents[1]
_PACKAGES = ("network", "analysis", "bdgd_ingest", "bdgdflow")
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "NUMBA_NUM_THREADS"), "1")


def unpacked_release(scratch: Path, commit: str = RELEASE) -> Path:
    folder = scratch / commit
    if not folder.is_dir():
        archive = subprocess.run(["git", "archive", commit], cwd=CHECKOUT, capture_output=True, check=True)
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as source:
            source.extractall(folder, filter="data")
    return folder


def measured(tree: Path, *arguments: object) -> Measure:
    """`bdgdflow` with these arguments, run from the source in `tree`."""
    peak, worker, own_s = 0, 0, 0.0
    process = psutil.Popen(
        [sys.executable, "-m", "bdgdflow", *map(str, arguments)],
        cwd=tree,
        env=os.environ | _ONE_THREAD | {"PYTHONPATH": str(tree)},
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    )
    while not (ended := os.wait4(process.pid, os.WNOHANG))[0]:
        with suppress(psutil.Error):
            sizes = [member.memory_info().rss for member in (process, *process.children(recursive=True))]
            peak, worker = max(peak, sum(sizes)), max([worker, *sizes[1:]])
            own_s = sum(process.cpu_times()[:2])
        time.sleep(0.2)
    _, status, usage = ended
    if status:
        raise SystemExit(f"bdgdflow {arguments} failed in {tree}")
    return Measure(usage.ru_utime + usage.ru_stime, peak / 1e6, worker / 1e6, own_s)


def plans_judged_alike(source: Path, results: list[Path]) -> Iterator[tuple[str, list[float]]]:
    """Each feeder's yearly net saving with the buses and sizes of each result, by today's model and clock."""
    settings, check = CapacitorSettings(), Check()
    with open_source(source) as opened:
        for feeder in map(build_feeder, opened.read()):
            baseline = Baseline(
                feeder, check, allowance_pu(feeder, settings, check.bands), np.zeros(1, np.int64)
            )
            control = Control(settings, Prices(), hour_weights_h(feeder.demand.year))
            trials = Trials(baseline, control, np.arange(YEAR_HOURS))
            plans = [
                Result(path).layer("capacitor_plan", feeder.name).sort_values("rank") for path in results
            ]
            layouts = [
                tuple(Bank(feeder.node(row.pac), row.rating_kvar) for row in plan.itertuples())
                for plan in plans
            ]
            yield feeder.name, [trials.outcome(layout).gain for layout in layouts]


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    names = ("capacitors", "report", "batch", "batch-year")
    parser.add_argument("source", type=lambda text: Path(text).resolve())
    parser.add_argument("--feeders", type=int, default=200, help="of the batches")
    parser.add_argument("--scratch", type=Path, help="a folder that keeps the tiled file for the next run")
    parser.add_argument("--only", action="append", choices=names)
    arguments = parser.parse_args()
    with suppress(AttributeError):  # macOS cannot
        psutil.Process().cpu_affinity(psutil.Process().cpu_affinity()[-1:])
    print(f"{platform.platform()}, Python {platform.python_version()}")
    with tempfile.TemporaryDirectory() as temporary:
        scratch = (arguments.scratch or Path(temporary)).resolve()
        scratch.mkdir(parents=True, exist_ok=True)
        release = unpacked_release(scratch)
        results = {release: scratch / "then.gpkg", CHECKOUT: scratch / "now.gpkg"}

        chosen = arguments.only or names
        is_tiled = any("batch" in name for name in chosen)
        tiles = tiled(arguments.source, arguments.feeders, scratch) if is_tiled else arguments.source

        def run(tree: Path, source: Path, studies: str) -> Measure:
            return measured(
                tree, "run", source, "-o", results[tree], "--overwrite", "--jobs", 1, "--studies", studies
            )

        def measure(tree: Path, name: str) -> Measure:
            if name == "capacitors":
                return run(tree, arguments.source, "capacitors")
            if name == "report":  # of the studies that both have
                run(tree, arguments.source, "flow,faults,protection,year,capacitors,probability")
                return measured(tree, "report", results[tree], "-o", scratch / "report.html", "--overwrite")
            studies = "flow,faults,protection" + (",year" if name == "batch-year" else "")
            return run(tree, tiles, studies)

        # Compiling, to bytecode and by numba, is paid once for an installation.
        for tree in results:
            for package in _PACKAGES:
                compileall.compile_dir(tree / package, quiet=1)
        run(CHECKOUT, arguments.source, "year")
        for name in chosen:
            # A machine's speed drifts by more than the default batches differ, so those share the core at
            # the same time. Short commands are run three times, each version in turn.
            with ThreadPoolExecutor(2 if name == "batch" else 1) as pool:
                turns = [
                    list(pool.map(measure, results, repeat(name))) for _ in range(1 if "batch" in name else 3)
                ]
            then, now = (
                sorted(each, key=lambda run: run.seconds)[len(each) // 2] for each in zip(*turns, strict=True)
            )
            print(
                f"{name:<12}release {then.seconds:7.1f} s   now {now.seconds:7.1f} s, {now.peak_mb:4.0f} MB"
                f"   ratio {then.seconds / now.seconds:5.2f}",
                flush=True,
            )
            for feeder, gains in (
                plans_judged_alike(arguments.source, [*results.values()]) if name == "capacitors" else ()
            ):
                print(
                    "  {}: the release's banks save R$ {:,.0f} a year, today's R$ {:,.0f}".format(
                        feeder, *gains
                    )
                )


if __name__ == "__main__":
    main()
