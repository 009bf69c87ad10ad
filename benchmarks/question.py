"""A second what-if or connection request in a source of 1,000 feeders, over the same in a source of two.

    python -m benchmarks.question [--feeders 1000] [--scratch FOLDER]

The sources are copies of the sample town. The first question is about another feeder than the later ones.
Time is that of the processor, for whole commands with their workers; the least of some turns is taken.
"""

from __future__ import annotations

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from bdgdflow import sample
from benchmarks.batch import tiled


def seconds(cache: Path, *arguments: object) -> float:
    command = [sys.executable, "-m", "bdgdflow", *map(str, arguments), "--overwrite"]
    before = sum(os.times()[2:4])
    subprocess.run(command, check=True, capture_output=True, env=os.environ | {"BDGDFLOW_CACHE": str(cache)})
    return sum(os.times()[2:4]) - before


def main() -> None:
    parser = argparse.ArgumentParser()
    parser.add_argument("--feeders", type=int, default=1000)
    parser.add_argument("--turns", type=int, default=2)
    parser.add_argument("--scratch", type=Path, help="keeps the sources for the next run")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        sources = [tiled(sample(), count, given.scratch or folder) for count in (2, given.feeders)]

        def what_if(feeder: str, *rows: str) -> tuple[object, ...]:
            (edits := folder / f"{feeder}-{len(rows)}.csv").write_text(
                "\n".join(["action,cod_id,value", *rows])
            )
            return "run", "-f", feeder, "--jobs", 1, "--edits", edits

        def timed(source: Path, command: object, *options: object) -> float:
            return seconds(folder / "cache", command, source, "-o", folder / "result.gpkg", *options)

        first = [timed(source, *what_if("VEX02", "open,CH007,", "close,CH018,")) for source in sources]
        size_mb = sum(file.stat().st_size for file in (folder / "cache").glob("*/*")) / 1e6
        print(f"The first what-if: {first[0]:.1f} and {first[1]:.1f} s. The cache: {size_mb:.0f} MB")
        later = {
            "a larger transformer": what_if("VEX01", "transformer,TR001,75"),
            "a transfer of load": what_if("VEX01", "close,CH018,", "open,CH007,"),
            "a request at a PAC": ("connect", "--pac", "VEX01_BT006", "--load-kw", 5),
            "a request by coordinates": ("connect", "--at", "-17.3095,-49.6270", "--solar-kw", 5),
        }
        for title, question in later.items():
            turns = [[timed(source, *question) for source in sources] for _ in range(given.turns)]
            small_s, large_s = map(min, zip(*turns, strict=True))
            print(f"  {title:26}{small_s:5.1f} and {large_s:4.1f} s: {large_s / small_s:.2f} times")


if __name__ == "__main__":
    main()
