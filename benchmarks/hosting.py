"""The hosting map and one request against the year, and the map against bisection in OpenDSS.

    python -m benchmarks.hosting speed MUX.gdb.zip
    python -m benchmarks.hosting accuracy BDGD FEEDER:BUSES... [--csv OUT.csv]

Time is that of the processor. docs/hosting.md gives the method and the figures.
"""

from __future__ import annotations

import argparse
import tempfile
import time
from dataclasses import astuple
from pathlib import Path

import pandas as pd

import bdgdflow
from analysis.hosting.capacity import capacity
from analysis.hosting.scenario import Profile, background
from analysis.hosting.settings import HostingSettings
from analysis.plants import PlantSettings
from bdgd_ingest.settings import LoadSettings
from benchmarks.release import CHECKOUT, measured
from tests.hosting.bisection import compare, spread

_AT = "-28.0651,-52.0026"  # in Tapejara, beyond a regulator


def speed(mux: Path) -> None:
    with tempfile.TemporaryDirectory() as folder:
        output = ("-o", Path(folder, "out.gpkg"), "--overwrite")
        request = ("connect", mux, "--at", _AT, "--report", Path(folder, "out.html"))
        commands = {
            "year": ("run", mux, "--studies", "year", "--jobs", 1),
            "hosting": ("run", mux, "--studies", "hosting", "--jobs", 1),
            "plant of 75 kW": (*request, "--solar-kw", 75),
            "load of 300 kVA": (*request, "--load-kw", 276),
        }
        measured(
            CHECKOUT, "run", bdgdflow.sample("town"), "--studies", "year", *output
        )  # compiles the solver
        year_s = None
        for name, arguments in commands.items():
            seconds, megabytes = astuple(measured(CHECKOUT, *arguments, *output))
            year_s = year_s or seconds
            print(
                f"{name}: {seconds:.1f} s, {seconds / year_s:.2f} times the year, {megabytes:.0f} MB",
                flush=True,
            )


def accuracy(source: Path, asked: list[str], csv: Path | None) -> None:
    tables = []
    for name, count in (each.rsplit(":", 1) for each in asked):
        feeder = bdgdflow.load_feeder(source, name)
        buses, map_s, opendss_s = spread(feeder, int(count)), 0.0, 0.0
        for profile in (Profile.plant(feeder, HostingSettings()), Profile.load(LoadSettings().power_factor)):
            started = time.process_time()
            year = background(feeder, profile.kind, PlantSettings(), [])
            found = capacity(year, profile)
            map_s += time.process_time() - started
            table, solving_s = compare(year, profile, found, buses)
            tables.append(table.assign(mv=feeder.is_mv[table["bus"]]))
            opendss_s += solving_s
            if csv:
                pd.concat(tables).to_csv(csv, index=False)
        everywhere_s = opendss_s * feeder.node_count / len(buses)
        print(
            f"{name}: map {map_s:.1f} s; bisection at every bus {everywhere_s:,.0f} s, "
            f"{everywhere_s / map_s:,.0f} times as long",
            flush=True,
        )
    table = pd.concat(tables, ignore_index=True)
    counts = {
        "figures": ("close", "size"),
        **{name: (name, "sum") for name in ("open", "close", "optimistic")},
    }
    print(table.groupby(["kind", "limit"]).agg(**counts))
    print(table[~table["close"]].round(2).to_string())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("what", choices=("speed", "accuracy"))
    parser.add_argument("source", type=Path)
    parser.add_argument("feeders", nargs="*", metavar="FEEDER:BUSES")
    parser.add_argument("--csv", type=Path)
    given = parser.parse_args()
    if given.what == "speed":
        speed(given.source.resolve())
    else:
        accuracy(given.source, given.feeders, given.csv)


if __name__ == "__main__":
    main()
