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
from contextlib import suppress
from pathlib import Path

import psutil

from benchmarks.batch import Measure, tiled

RELEASE = "46f19b2"
CHECKOUT = Path(__file__).resolve().parents[1]
_PACKAGES = ("network", "analysis", "bdgd_ingest", "bdgdflow")
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "NUMBA_NUM_THREADS"), "1")


def unpacked_release(scratch: Path) -> Path:
    folder = scratch / RELEASE
    if not folder.is_dir():
        archive = subprocess.run(["git", "archive", RELEASE], cwd=CHECKOUT, capture_output=True, check=True)
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as source:
            source.extractall(folder, filter="data")
    return folder


def measured(tree: Path, *arguments: object) -> Measure:
    """`bdgdflow` with these arguments, run from the source in `tree`."""
    before, peak = os.times(), 0
    process = psutil.Popen(
        [sys.executable, "-m", "bdgdflow", *map(str, arguments)],
        cwd=tree,
        env=os.environ | _ONE_THREAD | {"PYTHONPATH": str(tree)},
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    )
    while process.poll() is None:
        with suppress(psutil.Error):
            family = [process, *process.children(recursive=True)]
            peak = max(peak, sum(member.memory_info().rss for member in family))
            process.wait(0.2)
    if process.returncode:
        raise SystemExit(f"bdgdflow {arguments} ended with status {process.returncode} in {tree}")
    after = os.times()
    return Measure(sum(after[2:4]) - sum(before[2:4]), peak / 1e6)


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
    print(f"{platform.platform()}, Python {platform.python_version()}")
    with tempfile.TemporaryDirectory() as temporary:
        scratch = (arguments.scratch or Path(temporary)).resolve()
        scratch.mkdir(parents=True, exist_ok=True)
        result = scratch / "result.gpkg"

        def run(tree: Path, source: Path, studies: str) -> Measure:
            return measured(
                tree, "run", source, "-o", result, "--overwrite", "--jobs", 1, "--studies", studies
            )

        def measure(tree: Path, name: str) -> Measure:
            if name == "capacitors":
                return run(tree, arguments.source, "capacitors")
            if name == "report":  # of the studies that both have
                run(tree, arguments.source, "flow,faults,protection,year,capacitors,probability")
                return measured(tree, "report", result, "-o", scratch / "report.html", "--overwrite")
            studies = "flow,faults,protection" + (",year" if name == "batch-year" else "")
            return run(tree, tiled(arguments.source, arguments.feeders, scratch), studies)

        # Compiling, to bytecode and by numba, is paid once for an installation.
        for tree in (unpacked_release(scratch), CHECKOUT):
            for package in _PACKAGES:
                compileall.compile_dir(tree / package, quiet=1)
        run(CHECKOUT, arguments.source, "year")
        for name in arguments.only or names:
            then, now = measure(unpacked_release(scratch), name), measure(CHECKOUT, name)
            print(
                f"{name:<12}release {then.seconds:7.1f} s   now {now.seconds:7.1f} s, {now.peak_mb:4.0f} MB"
                f"   ratio {then.seconds / now.seconds:5.2f}",
                flush=True,
            )


if __name__ == "__main__":
    main()
