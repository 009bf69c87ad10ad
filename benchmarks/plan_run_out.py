"""`runs_out_year` against every grown year solved in full, and what it adds to the year's time. One core.

python -m benchmarks.plan_run_out
"""

from __future__ import annotations

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # must precede numpy

import time

import numpy as np

from analysis.flow import Solver
from analysis.run_out import RunOut
from analysis.voltage_bands import VoltageSettings
from analysis.year import run_year
from network.feeder import Feeder
from network.growth import GrowthSettings
from tests.support.real import EFLUL, MUX, ULAU, real_feeder
from tests.support.run_out import solved_years

_HORIZON = 5


def compare(feeder: Feeder, rates: GrowthSettings) -> None:
    solver, bands = Solver(feeder), VoltageSettings()
    solved = solved_years(feeder, rates, _HORIZON)
    marks = [time.process_time()]
    run_year(feeder, solver=solver)
    marks.append(time.process_time())
    ahead = RunOut(solver, bands)
    found = ahead.years(run_year(feeder, solver=solver, watch=ahead.watch), rates, _HORIZON)
    alone_s, both_s = np.diff([*marks, time.process_time()])
    case = f"{feeder.name}, solar {rates.solar_pct_year:g} %"
    print(f"{case}: {both_s / alone_s:.2f} times the year's {alone_s:.2f} s")
    for name, truth in solved.items():
        ours, truth = (np.nan_to_num(each, nan=_HORIZON + 1) for each in (found[name], truth))
        off = np.abs(ours - truth)[(truth > 0) & (np.minimum(ours, truth) <= _HORIZON)]
        if len(off):
            print(
                f"  {name:13}{len(off):5} run out: {(off == 0).sum()} exact, {(off <= 1).sum()} within a year"
            )


def main() -> None:
    for source, name in ((MUX, "1_TAP2_1"), (MUX, "2_TAP2_1"), (EFLUL, "001"), (ULAU, "ULAU01")):
        for solar_pct in (0, 15):
            compare(real_feeder(source, name), GrowthSettings(solar_pct_year=solar_pct))


if __name__ == "__main__":
    main()
