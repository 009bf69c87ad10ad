"""The weakest restoration of each feeder as a problem, and the lines of the summary."""

from __future__ import annotations

from collections.abc import Iterator

import pandas as pd

from bdgdflow.base.study import FeederLayers, Problem, extreme, known_values
from network.common.text import Text

_LEAST_SHARE = 0.1  # of the consumers that a fault at the head cuts off
_LIMITED = Text(
    "Ties cannot restore {unrestored_consumers:,.0f} of the {beyond_consumers:,.0f} consumers beyond a fault "
    "in section {section}, in the worst hour: {why}."
)
_WHY = {
    "overload": Text("{limiting_element} would be overloaded"),
    "undervoltage": Text("the MV voltage would be too low"),
    "overvoltage": Text("the MV voltage would be too high"),
    "substation": Text("substation transformer {limiting_element} would be overloaded"),
    "phase": Text("a phase would be missing at bus {limiting_element}"),
}


def problems(feeder: FeederLayers) -> Iterator[Problem]:
    """Where a tie exists and falls short. That a branch has no tie is usual, and is left to the map."""
    rows = feeder.layer("restorations")
    everyone = (rows["beyond_consumers"] + rows["section_consumers"]).max()
    limited = rows[rows["restoration"].isin(_WHY) & (rows["unrestored_consumers"] > _LEAST_SHARE * everyone)]
    for row in map(known_values, extreme(limited, "unrestored_consumers")):
        said = _LIMITED.format(why=_WHY[row["restoration"]].format(**row), **row)
        urgency, topic = row["unrestored_consumers"] / everyone / 2, Text("Restoration")
        element = row | {"cod_id": row["section"]}
        yield Problem(
            "restoration_limited", "warning", urgency, said, topic, "restoration", "restorations", element
        )


def summary(feeders: pd.DataFrame) -> Iterator[Text]:
    if count := int((feeders["tie_count"] == 0).sum()):
        yield Text(
            "{count:,} feeder has no tie to another.", "{count:,} feeders have no tie to another."
        ).format(count=count)
    for row in extreme(feeders, "restorable_pct", lowest=True):
        yield Text(
            "Lowest share of the consumers beyond an MV fault that ties can restore in any hour: "
            "{restorable_pct:.0f} %, on {feeder}."
        ).format(**row)
    moving = feeders[feeders["open_point_count"] > 0]
    saved = moving.assign(mwh=moving["open_point_loss_before_mwh"] - moving["open_point_loss_after_mwh"])
    for row in extreme(saved, "mwh"):
        yield Text("Best change of open points, on {feeder}. {open_points}").format(**row)
    if moving.empty:
        yield Text("No change of open points is proposed.")
