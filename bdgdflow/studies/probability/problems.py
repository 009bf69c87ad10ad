"""Devices that may not trip, or may not interrupt, as problems and as a line of the summary."""

from __future__ import annotations

from collections.abc import Iterator

import pandas as pd

from bdgdflow.base.study import FeederLayers, Problem, extreme, known_values
from bdgdflow.studies.probability.columns import NO_TRIP, OVER_RATING
from network.common.text import Text

_KINDS = {
    "no_trip": (NO_TRIP, Text("Faults too weak to trip {device}: {pct} % of those in its zone.")),
    "over_rating": (
        OVER_RATING,
        Text("Faults above the assumed interrupting rating of {device}: {pct} % of those in its zone."),
    ),
}


def problems(feeder: FeederLayers) -> Iterator[Problem]:
    devices = feeder.layer("devices")
    for kind, (column, message) in _KINDS.items():
        for row in devices[devices[column.name] > 0].drop_duplicates("device").to_dict("records"):
            said = message.format(device=row["device"], pct=column.shown(row[column.name]))
            urgency, topic = row[column.name] / 100, Text("Protection")
            yield Problem(
                kind, "warning", urgency, said, topic, f"{kind}_chance", "devices", known_values(row)
            )


def summary(feeders: pd.DataFrame) -> Iterator[Text]:
    for row in extreme(feeders, NO_TRIP.name):
        yield Text(
            "Of all the faults on {feeder}, the worst feeder, {chance_no_trip_pct:.2f} % are too weak to "
            "trip, with the assumed fault resistances."
        ).format(**row)
