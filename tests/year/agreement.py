"""The whole year of every real feeder by both kernels, which must give the same tables.

python -m tests.year.agreement
"""

import numpy as np
import pandas as pd

from analysis.flow import FlowSettings
from analysis.year import run_year
from bdgd_ingest.build import build_feeder
from bdgd_ingest.settings import ModelSettings
from bdgd_ingest.sources import open_source
from tests.support.real import EFLUL, MUX, ULAU


def assert_same_year(plain, fast):
    assert (plain.kernel, fast.kernel) == ("numpy", "numba")
    np.testing.assert_array_equal(fast.taps, plain.taps)
    voltages = ["v_min_pu", "v_max_pu"]
    np.testing.assert_allclose(fast.nodes[voltages], plain.nodes[voltages], rtol=0, atol=1e-9)
    for name in ("hours", "months", "nodes", "lines", "transformers", "regulators", "switches"):
        pd.testing.assert_frame_equal(
            getattr(fast, name), getattr(plain, name), rtol=1e-9, atol=1e-5, obj=name
        )
    assert fast.findings == plain.findings


def main():
    for path in (MUX, EFLUL, ULAU):
        with open_source(path) as source:
            for tables in source.read():
                feeder = build_feeder(tables, ModelSettings())
                plain, fast = (
                    run_year(feeder, flow=FlowSettings(kernel=each)) for each in ("numpy", "numba")
                )
                assert_same_year(plain, fast)
                gap_pu = (plain.nodes - fast.nodes)[["v_min_pu", "v_max_pu"]].abs().max().max()
                print(f"{feeder.name}: the same taps and tables; voltages within {gap_pu:.0e} pu")


if __name__ == "__main__":
    main()
