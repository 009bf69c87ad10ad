"""How a study declares its charts, and which of them a result has to offer."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Literal

from matplotlib.figure import Figure

from bdgdflow.charts.stored import feeder_row
from bdgdflow.result.stored import StoredResult
from network.common.text import Text


@dataclass(frozen=True)
class Chart:
    name: str
    title: Text  # that of a bus's or a device's chart has the field `name`
    draw: Callable[..., Figure]  # of (result, feeder, language=), with the bus or device after the feeder
    of: Literal["feeder", "bus", "device"] = "feeder"
    needs: str | None = None  # a column of `feeders` that is empty or 0 when there is nothing to draw


def charts_on_offer(
    result: StoredResult, feeder: str, bus: str | None = None, device: str | None = None
) -> dict[str, tuple[Text, Callable[..., Figure]]]:
    """By name, the title and a function of `language`. Those of the bus or device come first."""
    row = feeder_row(result, feeder)
    succeeded = [study for study in result.declared_studies if study.succeeded(row)]
    charts = [chart for study in succeeded for chart in result.table.module(study, "charts").CHARTS]
    offered: dict[str, tuple[Text, Callable[..., Figure]]] = {}
    for of, name in (("bus", bus), ("device", device)):
        for chart in charts:
            if chart.of == of and name is not None:
                offered[chart.name] = chart.title.format(name=name), partial(chart.draw, result, feeder, name)
    for chart in charts:
        if chart.of == "feeder" and (chart.needs is None or row.get(chart.needs)):
            title = Text("{feeder}: {title}").format(feeder=feeder, title=chart.title)
            offered[chart.name] = title, partial(chart.draw, result, feeder)
    return offered
