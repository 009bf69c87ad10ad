"""What `switching` costs beside the default studies, and its memory as feeders are added.

    python -m benchmarks.switching BDGD [--feeders 20 200] [--scratch FOLDER]

Time is that of the processor, from the BDGD to each feeder's stored rows, without start-up. For `switching`
it includes the search for ties and the building of neighbours. With `--feeders`, the BDGD is tiled to those
sizes, and whole commands with `continuity` too are measured instead.
"""

from __future__ import annotations

import argparse
import tempfile
import time
from pathlib import Path
from typing import Any
from unittest.mock import patch

from analysis.works.check import Check, Strain
from bdgd_ingest.sources import open_source
from bdgd_ingest.split import split_source
from bdgd_ingest.ties.search import find_ties
from bdgdflow.base.run_spec import RunSpec
from bdgdflow.output.part import write_part
from bdgdflow.running.modelling import Modeller
from bdgdflow.running.pipeline import study_feeder
from bdgdflow.studies import DEFAULT_STUDIES, STUDIES, load_settings
from benchmarks.batch import tiled
from benchmarks.release import CHECKOUT, measured


def seconds(path: Path, studies: tuple[str, ...]) -> tuple[float, float]:
    """Of all but the confirming years, and of those."""
    spec, years_s = RunSpec(STUDIES, load_settings(), studies, "en"), []

    strain = Check.strain

    def timed_year(*arguments: Any) -> Strain:
        started = time.process_time()
        year = strain(*arguments)
        years_s.append(time.process_time() - started)
        return year

    with (
        tempfile.TemporaryDirectory() as folder,
        patch.object(Check, "strain", timed_year),
    ):
        started = time.process_time()
        with open_source(path) as source:
            ties = (
                find_ties(source, spec.settings.model.switches, Path(folder, "ties"))
                if spec.needs_ties
                else None
            )
            split = split_source(source, source.select(), Path(folder, "split"), every_column=False)
        modeller = Modeller(spec.settings, keep=8)  # as a worker has
        for place, name in enumerate(split.rows):
            result = study_feeder(split.tables(name), spec, ties=ties, read=split.tables, modeller=modeller)
            write_part(Path(folder, f"{place}.part"), result, spec.layers, spec.language)
        return time.process_time() - started - sum(years_s), sum(years_s)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("source", type=Path)
    parser.add_argument("--feeders", type=int, nargs="*", default=[])
    parser.add_argument("--scratch", type=Path, help="a folder that keeps the tiled files for the next run")
    options = parser.parse_args()
    if not options.feeders:
        (switching_s, years_s), (default_s, _) = (
            seconds(options.source, each) for each in (("switching",), DEFAULT_STUDIES)
        )
        print(
            f"default studies {default_s:.1f} s, switching {switching_s:.1f} s, confirming years "
            f"{years_s:.1f} s"
        )
        print(f"switching costs {switching_s / default_s:.2f} times the default studies")
    with tempfile.TemporaryDirectory() as folder:
        for count in options.feeders:
            path = tiled(options.source.absolute(), count, (options.scratch or Path(folder)).absolute())
            flags = (
                "--overwrite",
                "--jobs",
                1,
                "--studies",
                "switching,continuity",
                "--set",
                "switching.max_exchanges=0",
            )
            found = measured(CHECKOUT, "run", path, "-o", Path(folder) / "result.gpkg", *flags)
            print(f"{path.name}: {found.seconds:.1f} s, {found.peak_mb:.0f} MB")


if __name__ == "__main__":
    main()
