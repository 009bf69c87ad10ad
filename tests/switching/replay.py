"""Replays every restoration of a source through the switching settings, to see whom it restores.

tests/works/replay.py judges the voltages and loadings.

python -m tests.switching.replay BDGD [KEY=VALUE]...
"""

import sys
import tempfile
from dataclasses import replace
from functools import cache
from pathlib import Path

import pandas as pd

from bdgd_ingest.build import build_feeder
from bdgd_ingest.joined import JoinedNetwork
from bdgd_ingest.settings import SwitchSettings
from bdgd_ingest.sources import open_source
from bdgd_ingest.ties.search import find_ties
from bdgdflow.base.study import StudyContext
from bdgdflow.studies import load_settings
from bdgdflow.studies.switching import STUDY
from network.joined.rules import SWITCHING_WARNINGS


def replayed(path, *overrides):
    """One row for each restoration: what it claims, and what the switched feeders give."""
    settings = load_settings(None, ["switching.max_exchanges=0", *overrides])
    with open_source(path) as source, tempfile.TemporaryDirectory() as folder:
        tables = {each.feeder_id: each for each in source.read()}
        every_switch = tuple(name for each in tables.values() for name in each["UNSEMT"]["COD_ID"])
        index = replace(find_ties(source, SwitchSettings(every_switch), Path(folder)), opened=())
    base = cache(lambda name: build_feeder(tables[name], settings.model))

    def network(opened=(), closed=()):
        switching = replace(index, opened=opened, closed=closed)
        return JoinedNetwork(
            tables.__getitem__, switching, settings.model, lambda each, _: base(each.feeder_id)
        )

    rows = []
    for name in tables:
        output = STUDY.run(
            StudyContext(base(name), settings.groups, "en", {}, around=network().neighbours(name))
        )
        for plan, row in zip(output.result, output.tables["restorations"].to_dict("records"), strict=True):
            if plan.close:
                after = network(row["open"].split(", "), row["close"].split(", "))
                rows.append(row | _outcome(name, plan, base, after))
    return pd.DataFrame(rows)


def _outcome(name, plan, base, after):
    names = {name, *plan.receivers}
    lost = sum(
        base(each).load_count("consumer").sum() - after.feeder(each).load_count("consumer").sum()
        for each in names
    )
    section = set(base(name).buses["name"].iloc[plan.nodes])
    supplied = {pac for each in names for pac in after.feeder(each).buses.query("energized")["name"]}
    findings = [found for each in names for found in after.feeder(each).findings]
    return {
        # With no breaker in the data, a section that holds the source cannot be switched off.
        "waiting": lost + (0 if plan.switch else plan.section_consumers),
        "is_isolated": not plan.switch or not section & supplied,
        "all_closed": set(plan.close)
        <= {n for each in names for n in after.feeder(each).switches.query("node >= 0")["cod_id"]},
        "refusals": [each.code for each in findings if each.code in SWITCHING_WARNINGS - {"switched_off"}],
    }


if __name__ == "__main__":
    found = replayed(*sys.argv[1:])
    right = found["waiting"] == found["section_consumers"] + found["unrestored_consumers"]
    print(
        f"{len(found)} restorations; {(right & found['is_isolated'] & found['all_closed']).sum()} do what "
        f"they say"
    )
