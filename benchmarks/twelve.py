"""The main benchmark: whole commands on Cemig's twelve feeders, against release 6cdcd08 for its ten studies.

    python -m benchmarks.twelve cemig_twelve_rebuilt.gpkg [-f ID]... [--scratch FOLDER] [--only default|ten]

Time is that of the processor, for the command and its workers together. The two versions run at the same
time, so that a change in the machine's speed affects both.
"""

from __future__ import annotations

import argparse
import tempfile
from concurrent.futures import ThreadPoolExecutor
from itertools import repeat
from pathlib import Path

from bdgdflow.studies import DEFAULT_STUDIES, STUDY_NAMES
from benchmarks.batch import Measure
from benchmarks.release import CHECKOUT, measured, unpacked_release

RELEASE = "6cdcd08"
CHOICES = {"default": DEFAULT_STUDIES, "ten": STUDY_NAMES[:10]}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("source", type=lambda text: Path(text).resolve())
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--scratch", type=Path, help="a folder that keeps the results")
    parser.add_argument("--only", choices=CHOICES)
    parser.add_argument("-f", "--feeder", action="append", default=[], help="only these")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as temporary:
        scratch = (options.scratch or Path(temporary)).resolve()
        chosen = [f"--feeder={each}" for each in options.feeder]
        trees = {"release": unpacked_release(scratch, RELEASE), "now": CHECKOUT}

        def run(version: str, choice: str) -> Measure:
            result = scratch / f"{version}-{choice}.gpkg"
            flags = (
                "--overwrite",
                "--lang",
                "en",
                "--jobs",
                options.jobs,
                "--studies",
                ",".join(CHOICES[choice]),
            )
            found = measured(trees[version], "run", options.source, "-o", result, *flags, *chosen)
            print(
                f"{choice:<8}{version:<8}{found.seconds:7.1f} s, {found.own_seconds:.1f} without workers; "
                f"largest worker {found.worker_mb:.0f} MB, all {found.peak_mb:.0f} MB; "
                f"result {result.stat().st_size / 1e6:.0f} MB",
                flush=True,
            )
            return found

        for choice in [options.only] if options.only else CHOICES:
            with ThreadPoolExecutor(2) as pool:
                then, now = pool.map(run, trees, repeat(choice))
            print(f"{choice:<8}{then.seconds / now.seconds:.2f} times as fast as the release", flush=True)


if __name__ == "__main__":
    main()
