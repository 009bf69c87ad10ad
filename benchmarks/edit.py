"""One edit and one solved hour on a real feeder, over that hour's sweeps alone. One core.

python -m benchmarks.edit
"""

from __future__ import annotations

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # must precede numpy

import time
import timeit
from collections.abc import Callable
from functools import partial

from analysis.flow import Solver, peak_hour
from network.edits import Edit, apply
from tests.support.real import MUX, real_feeder

_ROUNDS = 40


def main() -> None:
    feeder = real_feeder(MUX, "1_TAP2_1")
    solver, hour = Solver(feeder), [peak_hour(feeder).position]
    spans = feeder.lines[feeder.lines["node"] > 0].sort_values("node").groupby("layer")["cod_id"].first()
    unit, bank = feeder.transformers["cod_id"].iat[0], feeder.regulators["cod_id"].iat[0]
    edits = {
        "MV conductor": Edit("conductor", spans["SSDMT"], value="336.4 CAA", layer="SSDMT"),
        "LV conductor": Edit("conductor", spans["SSDBT"], value="120 multiplex", layer="SSDBT"),
        "transformer": Edit("transformer", unit, value=300),
        "tap": Edit("tap", unit, value=1.045),
        "regulator target": Edit("regulator_target", bank, value=1.03),
        "head voltage": Edit("source_voltage", value=1.04),
        "new regulator (a new tree)": Edit("new_regulator", spans["SSDMT"], value=1.03),
    }

    def edited_hour(edit: Edit) -> None:
        solver.on(apply(feeder, [edit])).solve(hour)

    def seconds(work: Callable[[], object]) -> float:
        return timeit.timeit(work, timer=time.process_time, number=1)

    print(f"{feeder.name}: {feeder.node_count:,} buses; the least of {_ROUNDS} rounds, taken in turn")
    for name, edit in edits.items():
        rounds = [
            (seconds(partial(solver.solve, hour)), seconds(partial(edited_hour, edit)))
            for _ in range(_ROUNDS)
        ]
        sweeps_s, whole_s = map(min, zip(*rounds, strict=True))
        ratio = f"{whole_s / sweeps_s:4.1f} times the sweeps' {1e3 * sweeps_s:.1f} ms"
        print(f"  {name:28}{1e3 * whole_s:6.1f} ms, {ratio}")


if __name__ == "__main__":
    main()
