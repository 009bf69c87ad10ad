"""The map of a comparison."""

from __future__ import annotations

from matplotlib.figure import Figure

from bdgdflow.charts.catalogue import Chart
from bdgdflow.charts.feeder_map import Colouring, feeder_map
from bdgdflow.output.styles import BACKDROP
from bdgdflow.result import Result
from bdgdflow.studies.comparison.views import VIEWS
from network.common.text import Text


def supply_map(result: Result, feeder: str | None, language: str | None = None) -> Figure:
    """Of one feeder, or of all."""
    classes = {
        code: (Text("Same supply") if code == "same" else Text(""), BACKDROP, 1.0)
        for code in ("same", "changed")
    }
    classes |= {
        str(each.values[0]): (each.label, each.color, each.size) for each in VIEWS[0].styles[0].swatches
    }
    devices = result.layer("devices", feeder, ["change", "geometry"])
    switched = (Text("Switch operated"), devices[devices["change"].isin(["opened", "closed"])])
    return feeder_map(
        result, feeder, language, Colouring(Text("Change in supply"), "change", classes, marked=switched)
    )


CHARTS = (Chart("supply_map", Text("Change in supply"), supply_map),)
