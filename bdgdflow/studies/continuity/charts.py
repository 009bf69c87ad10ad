"""Recorded against predicted interruptions."""

from __future__ import annotations

from math import isnan

from matplotlib.figure import Figure

from analysis.continuity.fit import rank_correlation
from bdgdflow.charts.catalogue import Chart
from bdgdflow.charts.figure import MUTED, SERIES, add_legend, add_note, as_plain_text, label_axes, new_chart
from bdgdflow.charts.stored import language_of, study_rows
from bdgdflow.result.stored import StoredResult
from bdgdflow.studies.continuity.columns import SECTIONS
from network.common.errors import InputError
from network.common.text import Text


def recorded_fic(result: StoredResult, feeder: str, language: str | None = None) -> Figure:
    """Each transformer's recorded FIC against its prediction."""
    title = Text("{feeder}: recorded and predicted FIC")
    names = Text("Predicted FIC (interruptions/year)"), Text("Recorded FIC (interruptions/year)")
    return _against_record(result, feeder, "fic", title, names, language_of(result, language))


def recorded_dic(result: StoredResult, feeder: str, language: str | None = None) -> Figure:
    """Each transformer's recorded DIC against its prediction."""
    title = Text("{feeder}: recorded and predicted DIC")
    names = Text("Predicted DIC (h/year)"), Text("Recorded DIC (h/year)")
    return _against_record(result, feeder, "dic_h", title, names, language_of(result, language))


def _against_record(
    result: StoredResult, feeder: str, column: str, title: Text, names: tuple[Text, Text], language: str
) -> Figure:
    wanted = [column, f"recorded_{column}", "recorded_count"]
    predicted, recorded, count = (
        study_rows(result, "continuity", SECTIONS, feeder, wanted).dropna().to_numpy(float).T
    )
    if not len(count):
        cause = Text("Feeder {feeder} has no recorded DIC or FIC.")
        raise InputError(cause.format(feeder=feeder), Text("Use a BDGD whose consumers have them."))
    figure, axes = new_chart(title.format(feeder=feeder).say(language))
    label = Text("Transformer or MV consumers (area by number of consumers)").say(language)
    size = 6 + 120 * count / max(count.max(), 20)
    axes.scatter(predicted, recorded, size, SERIES[0], alpha=0.45, linewidths=0, label=label)
    label = Text("Record equal to prediction").say(language)
    axes.axline((0, 0), slope=1, color=MUTED, linewidth=0.9, linestyle="--", label=label)
    top = 1.05 * max(predicted.max(), recorded.max(), 1)
    axes.set(xlim=(0, top), ylim=(-0.02 * top, top))
    if not isnan(correlation := rank_correlation(predicted, recorded)):
        add_note(
            axes, Text("Rank correlation on this feeder: {value:.2f}").format(value=correlation).say(language)
        )
    label_axes(axes, *names, language)
    add_legend(figure, columns=1)
    return as_plain_text(figure)


CHARTS = (
    Chart("recorded_fic", Text("Recorded and predicted FIC"), recorded_fic, needs="recorded_fec"),
    Chart("recorded_dic", Text("Recorded and predicted DIC"), recorded_dic, needs="recorded_dec_h"),
)
