"""Fault levels at every bus of a real feeder, in bdgdflow and in OpenDSS's fault study, one core each.

python -m benchmarks.faults
"""

from __future__ import annotations

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # must precede numpy

import tempfile
import time
import timeit
from dataclasses import replace

import numpy as np

from analysis.faults import fault_levels
from tests.support.opendss import OpenDss
from tests.support.real import MUX, real_feeder


def main() -> None:
    feeder = real_feeder(MUX, "1_TAP2_1")
    # A copy has no cached matrices: building them is timed, as OpenDSS's building of its own is.
    ours_s = min(timeit.repeat(lambda: fault_levels(replace(feeder)), number=1, repeat=5))
    with tempfile.TemporaryDirectory() as folder:
        judge = OpenDss(feeder, folder, script="faults")
    start = time.perf_counter()
    judge.run("Solve mode=faultstudy")
    theirs_s = time.perf_counter() - start

    ours_a, gaps = fault_levels(feeder).ik3_a, []
    for node in np.flatnonzero(np.isfinite(ours_a)):
        judge.engine.Circuit.SetActiveBus(judge.buses[node])
        theirs_a = np.abs(np.array(judge.engine.Bus.Isc()).view(complex))
        if len(theirs_a) == 3:  # the study also shorts the spare conductors of a closed-delta regulator
            gaps.append(abs(ours_a[node] / theirs_a.max() - 1))
    print(f"{feeder.name}: {feeder.node_count} buses")
    print(f"  three-phase currents agree within {max(gaps):.1e} at {len(gaps)} buses")
    print(f"  OpenDSS  {theirs_s:8.3f} s")
    print(f"  bdgdflow {ours_s:8.3f} s, {theirs_s / ours_s:.0f} times OpenDSS")


if __name__ == "__main__":
    main()
