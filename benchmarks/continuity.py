"""What `continuity` adds to a run of the default studies, on one core, and its memory as feeders are added.

    python -m benchmarks.continuity BDGD [--feeders 20 200] [--scratch FOLDER]

Time is that of the processor, for the whole command. With `--feeders`, the BDGD is tiled to those sizes.
"""

from __future__ import annotations

import argparse
import tempfile
from pathlib import Path

from benchmarks.batch import tiled
from benchmarks.release import CHECKOUT, measured


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("source", type=Path)
    parser.add_argument("--feeders", type=int, nargs="*", default=[])
    parser.add_argument("--scratch", type=Path, help="a folder that keeps the tiled files for the next run")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        scratch, source = (options.scratch or Path(folder)).absolute(), options.source.absolute()
        for path in [tiled(source, count, scratch) for count in options.feeders] or [source]:
            command = ("run", path, "-o", Path(folder) / "result.gpkg", "--overwrite", "--jobs", 1)
            default, both = (
                measured(CHECKOUT, *command),
                measured(CHECKOUT, *command, "--studies", "continuity"),
            )
            print(path.name)
            print(f"  default studies {default.seconds:7.1f} s {default.peak_mb:6.0f} MB")
            print(f"  with continuity {both.seconds:7.1f} s {both.peak_mb:6.0f} MB")
            print(f"  continuity costs {both.seconds / default.seconds - 1:.2f} times the default studies")


if __name__ == "__main__":
    main()
