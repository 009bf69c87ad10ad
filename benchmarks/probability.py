"""What the probability study costs beside the default studies of the same feeder.

    python -m benchmarks.probability BDGD... [--repeats 5] [--set probability.method=bus_insertion]

Each study's least CPU time over the repeats, on a feeder built afresh each time. Reading, building and
writing, which both would share, are left out. The exit status is 1 if a ratio is above 1.
"""

from __future__ import annotations

import argparse
import platform
import time
from typing import Any

from bdgd_ingest.build import build_feeder
from bdgd_ingest.schema import FeederTables
from bdgd_ingest.sources import open_source
from bdgdflow.base.study import StudyContext
from bdgdflow.settings import Settings
from bdgdflow.studies import DEFAULT_STUDIES, STUDIES, load_settings


def seconds_by_study(tables: FeederTables, settings: Settings) -> dict[str, float]:
    feeder = build_feeder(tables, settings.model)
    earlier: dict[str, Any] = {}
    seconds = {}
    for name in (*DEFAULT_STUDIES, "probability"):
        adapter, started = STUDIES[name], time.process_time()
        earlier[name] = adapter.run(StudyContext(feeder, settings.groups, "en", dict(earlier))).result
        seconds[name] = time.process_time() - started
    return seconds


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sources", nargs="+")
    parser.add_argument("--repeats", type=int, default=5)
    parser.add_argument("--set", action="append", default=[], dest="overrides")
    arguments = parser.parse_args()
    settings = load_settings(None, arguments.overrides)

    print(f"{platform.platform()}, Python {platform.python_version()}")
    print(f"{'feeder':<12}{'default ms':>12}{'probability ms':>16}{'ratio':>8}")
    ratios = []
    for path in arguments.sources:
        with open_source(path) as source:
            for tables in source.read():
                runs = [seconds_by_study(tables, settings) for _ in range(arguments.repeats)]
                least_ms = {name: 1000 * min(run[name] for run in runs) for name in runs[0]}
                own_ms, default_ms = least_ms["probability"], sum(least_ms[name] for name in DEFAULT_STUDIES)
                ratios.append(own_ms / default_ms)
                print(f"{tables.feeder_id:<12}{default_ms:>12.0f}{own_ms:>16.0f}{ratios[-1]:>8.2f}")
    return int(max(ratios) > 1)


if __name__ == "__main__":
    raise SystemExit(main())
