"""Voltage against distance, without the proposed banks and with them."""

from __future__ import annotations

from matplotlib.figure import Figure

from bdgdflow.charts.along_feeder import DISTANCE, draw_tree, tree_buses, write_beside
from bdgdflow.charts.catalogue import Chart
from bdgdflow.charts.figure import SERIES, add_legend, as_plain_text, label_axes, new_chart
from bdgdflow.charts.stored import feeder_row, language_of, study_rows
from bdgdflow.output.styles import (
    BACKDROP,
)
from bdgdflow.result.stored import StoredResult
from network.common.text import Text


def capacitor_effect(result: StoredResult, feeder: str, language: str | None = None) -> Figure:
    """MV voltage at the load flow's hour, and the year's losses, without the proposed banks and with them."""
    language = language_of(result, language)
    buses = tree_buses(result, "capacitors", feeder, ["capacitor_v_before_pu", "capacitor_v_after_pu"])
    row = feeder_row(result, feeder)
    title = Text("{feeder} before and after the capacitors")
    figure, axes = new_chart(title.format(feeder=feeder).say(language))
    before = Text("Before: losses of {mwh:,.1f} MWh a year")
    after = Text("After: {mwh:,.1f} MWh a year")
    for when, name, color, width in (("before", before, BACKDROP, 2.6), ("after", after, SERIES[0], 1.1)):
        label = name.format(mwh=row[f"capacitor_loss_{when}_mwh"]).say(language)
        mv = buses[buses["level"] == "MV"]
        draw_tree(axes, buses, mv, f"capacitor_v_{when}_pu", color=color, linewidth=width, label=label)
    if row["capacitor_count"]:
        banks = study_rows(result, "capacitors", "capacitor_plan", feeder, ["node", "rating_kvar"])
        places = buses.loc[banks["node"], ["distance_km", "capacitor_v_after_pu"]].to_numpy()
        label = Text("Proposed bank").say(language)
        axes.plot(
            *places.T, "s", color=SERIES[1], markeredgecolor="white", markersize=8, label=label, zorder=4
        )
        for place, kvar in zip(places, banks["rating_kvar"], strict=True):
            write_beside(axes, place, f"{kvar:g} kvar")
    label_axes(axes, DISTANCE, Text("Lowest MV voltage (pu)"), language)
    add_legend(figure, columns=2)
    return as_plain_text(figure)


CHARTS = (
    Chart("capacitors", Text("Capacitors: before and after"), capacitor_effect, needs="capacitor_count"),
)
