"""The largest new plant and load along the MV lines."""

from __future__ import annotations

from matplotlib.figure import Figure

from bdgdflow.charts.along_feeder import DISTANCE, draw_tree, tree_buses
from bdgdflow.charts.catalogue import Chart
from bdgdflow.charts.figure import SERIES, add_legend, as_plain_text, label_axes, new_chart
from bdgdflow.charts.stored import language_of
from bdgdflow.result.stored import StoredResult
from network.common.text import Text

_SERIES = {
    "hosting_network_kw": Text("Plant, if the flow may reverse"),
    "hosting_kw": Text("Plant"),
    "load_headroom_kw": Text("Load"),
}


def hosting_profile(result: StoredResult, feeder: str, language: str | None = None) -> Figure:
    """How the room for a plant and for a load falls along the MV lines."""
    language = language_of(result, language)
    buses = tree_buses(result, "hosting", feeder, list(_SERIES))
    figure, axes = new_chart(
        Text("Largest new connection on the MV of {feeder}").format(feeder=feeder).say(language)
    )
    for (column, name), color in zip(_SERIES.items(), SERIES, strict=False):
        draw_tree(
            axes,
            buses,
            buses[buses["level"] == "MV"],
            column,
            color=color,
            linewidth=1.2,
            label=name.say(language),
        )
    label_axes(axes, DISTANCE, Text("Power (kW)"), language)
    add_legend(figure)
    return as_plain_text(figure)


CHARTS = (Chart("hosting_profile", Text("Hosting capacity"), hosting_profile),)
