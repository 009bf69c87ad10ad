"""The year's overloads and its points over DRP or DRC. They replace the load flow's, which saw one hour."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from bdgdflow.base.study import FeederLayers, Problem
from bdgdflow.output.labels import stored_hour_name
from bdgdflow.studies.flow.problems import out_of_band, overloads, sides_summary, voltage_problem
from bdgdflow.studies.year import leading, run_out
from network.common.text import Text, joined


def problems(feeder: FeederLayers) -> Iterator[Problem]:
    yield from overloads(feeder, "year_loading_pct", "year_loading", _when)
    buses = feeder.layer("buses")
    points = buses[(buses["consumer_count"] > 0) & buses["compliance"].isin(["over_drp", "over_drc"])]
    for worst, count in out_of_band(
        feeder, points, "compliance", "over_drc", "compliance_marginal", "year_v_min_pu", "year_v_max_pu"
    ):
        message = Text(
            "{what} of {voltage} {where}: consumer point {pac} has an estimated {index} of {pct:.1f} %.",
            "{what} of {voltage} {where}: {count:,} consumer points exceed DRP or DRC. The worst, {pac}, has "
            "an estimated {index} of {pct:.1f} %.",
        )
        index = "DRC" if worst["is_critical"] else "DRP"
        said = message.format(count=count, index=index, pct=worst[f"{index.lower()}_pct"], **worst)
        # A lasting violation weighs more than a brief one: twice as much at 10 % of the year.
        duration = 1 + math.log10(max(worst["drp_pct"] + worst["drc_pct"], 1))
        yield voltage_problem(worst, said, "year_compliance", duration / 2)
    yield from leading.problems(feeder, "year_losses")
    yield from run_out.problems(feeder)


def _when(element: Mapping[str, Any]) -> Text:
    return Text("at the year's peak ({hour}), and over its rating for {hours:,.0f} h a year").format(
        hour=stored_hour_name(element["year_peak_at"]), hours=element["overloaded_h"]
    )


def summary(feeders: pd.DataFrame) -> Iterator[Text]:
    total = feeders[["head_mwh", "loss_mwh", "over_drc_count", "over_drp_count"]].sum().astype(float)
    yield Text(
        "In the year: {head_mwh:,.0f} MWh at the head, and {loss_mwh:,.0f} MWh of technical losses."
    ).format(**total)
    yield from run_out.summary(feeders)
    over = Text(
        "Consumer points estimated to exceed DRC: {over_drc_count:,.0f}; DRP alone: {over_drp_count:,.0f}."
    )
    yield joined(over.format(**total), *sides_summary(feeders, "point"))
