"""Devices that are out of range or miscoordinated, as problems and as lines of the summary."""

from __future__ import annotations

from collections.abc import Iterator

import pandas as pd

from bdgdflow.studies.base import FeederLayers, Problem, known_values
from network.common.text import Text

_MESSAGES = {
    "miscoordinated": Text("Miscoordination at {device}. {reason}"),
    "out_of_range": Text("Protection out of range at {device}. {reason}"),
}


def problems(feeder: FeederLayers) -> Iterator[Problem]:
    consumers = max(feeder.layer("protection_tree")["consumers"].max(), 1)
    for layer in ("devices", "transformers"):
        rows = feeder.layer(layer)
        for each in rows[rows["verdict"].isin(list(_MESSAGES))].drop_duplicates("device").to_dict("records"):
            row = known_values(each)
            # A pair that is selective at least at the lowest fault seldom fails.
            urgency = row.get("consumers", 0) / consumers / (10 if row.get("selective_at_lowest") else 1)
            message = _MESSAGES[row["verdict"]].format(device=row["device"], reason=row.get("reason", ""))
            topic = Text("Protection")
            yield Problem(
                row["verdict"], "warning", urgency, message, topic, "protection_verdicts", layer, row
            )


def summary(feeders: pd.DataFrame) -> Iterator[Text]:
    total = feeders.filter(regex="(pair|miscoordinated|assessed|partial)_count$").sum().astype(int)
    yield Text(
        "Protection pairs (a device and its backup): {pair_count:,}. Miscoordinated: "
        "{miscoordinated_count:,} as installed, {recommended_miscoordinated_count:,} as recommended. Not "
        "assessed: {not_assessed_count:,} as installed, {recommended_not_assessed_count:,} as recommended."
    ).format(**total)
    if count := total.get("recommended_partial_count"):
        yield Text(
            "Of those left miscoordinated, {count:,} is a pair of links that is selective at the lowest "
            "fault, but not at the highest.",
            "Of those left miscoordinated, {count:,} are pairs of links that are selective at the lowest "
            "fault, but not at the highest.",
        ).format(count=count)
