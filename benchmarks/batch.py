"""How a batch scales: a BDGD tiled under new names to two sizes, run with the default studies.

    python -m benchmarks.batch MUX.gdb.zip [--feeders 200] [--scratch FOLDER]

Every figure is a ratio of times or of memory measured in this one run. docs/batch.md gives the method.
"""

from __future__ import annotations

import argparse
import os
import platform
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
import psutil
import pyogrio

from bdgd_ingest.files.routing import is_catalogue
from bdgd_ingest.sources import open_source

_NAMES = ("COD_ID", "CTMT", "SUB", "PAC", "PAC_INI", "PAC_1", "PAC_2", "PAC_3", "UNI_TR_MT", "UN_RE", "UN_SE")
_OF_SUBSTATIONS = ("UNI_TR_AT", "BARR", "BARR_1", "BARR_2", "BARR_3")
_TILE_DEGREES, _TILES_IN_A_ROW, _TILES_PER_WRITE = 0.2, 10, 10
_SAMPLING_S = 0.1


@dataclass(frozen=True)
class Measure:
    seconds: float
    peak_mb: float  # resident memory of the program and all its workers together
    worker_mb: float = 0.0  # that of the largest worker alone
    own_seconds: float = 0.0  # of the processor, without the workers


def tile(source: Path, copies: int, target: Path) -> None:
    """Every column of each layer that a run reads, `copies` times over, renamed and moved aside."""
    draft = target.with_name(f"draft-{target.name}")
    draft.unlink(missing_ok=True)
    with open_source(source) as opened:
        for name, found in opened.layers.items():
            frame = pyogrio.read_dataframe(found.stored.dataset.address, layer=found.stored.name)
            count = 1 if is_catalogue(found.layer) and name not in ("SUB", "UNTRAT", "BAR") else copies
            for first in range(0, count, _TILES_PER_WRITE):
                numbers = range(first, min(first + _TILES_PER_WRITE, count))
                tiles = pd.concat([_copy(frame, number) for number in numbers], ignore_index=True)
                pyogrio.write_dataframe(
                    tiles, draft, layer=found.stored.name, append=first > 0, use_arrow=True
                )
    draft.replace(target)


def tiled(source: Path, feeders: int, scratch: Path) -> Path:
    """A file of about that many feeders, made once."""
    with open_source(source) as opened:
        count = len(opened.select())
    copies = max(1, feeders // count)
    target = scratch / f"{source.name.partition('.')[0]}-{copies * count}.gpkg"
    if not target.exists():
        tile(source, copies, target)
    return target


def _copy(frame: pd.DataFrame, number: int) -> pd.DataFrame:
    copy = frame.copy()
    for column in [name for name in _NAMES + _OF_SUBSTATIONS if name in copy and number and len(copy)]:
        named = copy[column].notna() & ~copy[column].str.strip().isin(("", "0"))
        copy.loc[named, column] += f"~{number}"
    if "geometry" in copy:
        north, east = divmod(number, _TILES_IN_A_ROW)
        copy["geometry"] = copy.geometry.translate(east * _TILE_DEGREES, north * _TILE_DEGREES)
    return copy


def run(source: Path, output: Path, *options: str) -> Measure:
    """The whole command, start-up included."""
    command = [
        sys.executable,
        "-m",
        "bdgdflow",
        "run",
        str(source),
        "-o",
        str(output),
        "--overwrite",
        *options,
    ]
    started, peak = time.perf_counter(), 0
    process = psutil.Popen(command, stdout=subprocess.DEVNULL)
    while process.poll() is None:
        with suppress(psutil.Error):
            family = [process, *process.children(recursive=True)]
            peak = max(peak, sum(member.memory_info().rss for member in family))
        with suppress(psutil.TimeoutExpired):
            process.wait(_SAMPLING_S)
    measure = Measure(time.perf_counter() - started, peak / 1e6)
    if process.returncode:
        raise SystemExit(f"{' '.join(command)} ended with status {process.returncode}")
    print(f"{source.name} {' '.join(options)}: {measure.seconds:.1f} s, {measure.peak_mb:.0f} MB", flush=True)
    return measure


def reading_seconds(source: Path, *, arrow: bool) -> float:
    """pyogrio alone, reading the columns that a run reads."""
    with open_source(source) as opened:
        started = time.perf_counter()
        for found in opened.layers.values():
            columns = list(found.fields.values())
            pyogrio.read_dataframe(
                source,
                layer=found.stored.name,
                columns=columns,
                read_geometry=found.has_geometry,
                use_arrow=arrow,
            )
        return time.perf_counter() - started


def writing_seconds(result: Path, *, arrow: bool) -> float:
    """pyogrio alone, writing a result's layers, already in memory, to a new file with spatial indexes."""
    copy, seconds = result.with_name("rewritten.gpkg"), 0.0
    copy.unlink(missing_ok=True)
    for name, _ in pyogrio.list_layers(result):
        frame = pyogrio.read_dataframe(result, layer=name, use_arrow=True)
        if len(frame):
            started = time.perf_counter()
            pyogrio.write_dataframe(frame, copy, layer=name, use_arrow=arrow)
            seconds += time.perf_counter() - started
    copy.unlink()
    return seconds


def measure_all(source: Path, feeders: int, scratch: Path) -> list[tuple[str, float, str]]:
    """Each figure, with its target."""
    with open_source(source) as opened:
        ids = opened.select()
    small, large = (tiled(source, count, scratch) for count in (feeders // 10, feeders))
    output = scratch / "result.gpkg"
    one_feeder = run(large, output, "-f", ids[0])
    tenth, tenth_two = (run(small, output, "--jobs", jobs) for jobs in "12")
    whole, whole_two = (run(large, output, "--jobs", jobs) for jobs in "12")
    figures = [
        ("time, ten times the feeders, one job", whole.seconds / tenth.seconds, "<= 11"),
        ("time, ten times the feeders, two jobs", whole_two.seconds / tenth_two.seconds, "<= 11"),
        ("peak memory, ten times the feeders, one job", whole.peak_mb / tenth.peak_mb, "<= 1.5"),
        ("peak memory, ten times the feeders, two jobs", whole_two.peak_mb / tenth_two.peak_mb, "<= 1.5"),
        ("peak memory, GB", max(whole.peak_mb, whole_two.peak_mb) / 1000, "< 3"),
        ("speed of two jobs over one", whole.seconds / whole_two.seconds, ">= 1.6"),
    ]
    for arrow, how in ((False, "plain"), (True, "Arrow")):
        reading, writing = reading_seconds(large, arrow=arrow), writing_seconds(output, arrow=arrow)
        print(f"pyogrio, {how}: reads in {reading:.1f} s, writes in {writing:.1f} s", flush=True)
        figures += [
            (
                f"one job over pyogrio's {how} read and write",
                whole.seconds / (reading + writing),
                "" if arrow else "<= 4",
            ),
            (f"one feeder over pyogrio's {how} read", one_feeder.seconds / reading, "" if arrow else "<= 2"),
        ]
    return figures


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("source", type=Path, help="the BDGD to tile, in the new layout and in degrees")
    parser.add_argument("--feeders", type=int, default=200, help="of the large file; the small has a tenth")
    parser.add_argument("--scratch", type=Path, help="a folder that keeps the tiled files for the next run")
    arguments = parser.parse_args()
    print(f"{platform.platform()}, {os.cpu_count()} cores, pyogrio {pyogrio.__version__}")
    with tempfile.TemporaryDirectory() as temporary:
        scratch = arguments.scratch or Path(temporary)
        scratch.mkdir(parents=True, exist_ok=True)
        for name, value, target in measure_all(arguments.source, arguments.feeders, scratch):
            print(f"{name:<48}{value:7.2f}  {target}")


if __name__ == "__main__":
    main()
