"""A feeder's verdict in plain words, from its row of `feeders`."""

from __future__ import annotations

from collections.abc import Iterator

from bdgdflow.output.words import SOURCE_LEVELS, hour_name
from bdgdflow.report.blocks import Note, Tone, Verdict
from bdgdflow.report.composer import Composer
from bdgdflow.report.words import number_text
from network.common.text import Text

_FAILED = Text("Could not be studied")
_STUDY_FAILED = Text("A study failed")
_IN_DOUBT = Text("Result incomplete or in doubt")
_HEADLINES: dict[Tone, Text] = {
    "bad": Text("Needs action"),
    "warning": Text("Needs attention"),
    "good": Text("No problem in what was assessed"),
}
_FULLY_REACHED_PCT = 99.95

# Said when the column of `feeders` is above zero; the sentence may use any other column of the same study.
_PROBLEMS: tuple[tuple[str, Tone, Text], ...] = (
    ("critical_bus_count", "bad", Text("Buses in PRODIST's critical voltage band: {critical_bus_count:,}.")),
    (
        "precarious_bus_count",
        "warning",
        Text("Buses in PRODIST's precarious voltage band: {precarious_bus_count:,}."),
    ),
    (
        "overloaded_transformer_count",
        "bad",
        Text(
            "Overloaded transformers: {overloaded_transformer_count:,}. The worst is "
            "{most_loaded_transformer}, at {transformer_loading_max_pct:,.0f} % of its rating."
        ),
    ),
    ("overloaded_line_count", "bad", Text("Lines above their rated current: {overloaded_line_count:,}.")),
    (
        "over_drc_count",
        "bad",
        Text("Consumer points estimated to exceed the DRC limit over the year: {over_drc_count:,}."),
    ),
    (
        "over_drp_count",
        "warning",
        Text("Consumer points estimated to exceed DRP alone over the year: {over_drp_count:,}."),
    ),
    (
        "year_overloaded_transformer_count",
        "warning",
        Text("Transformers overloaded at some hour of the year: {year_overloaded_transformer_count:,}."),
    ),
    (
        "year_overloaded_line_count",
        "warning",
        Text("Lines overloaded at some hour of the year: {year_overloaded_line_count:,}."),
    ),
    (
        "miscoordinated_count",
        "warning",
        Text("Miscoordinated protection pairs: {miscoordinated_count:,} of {pair_count:,}."),
    ),
    (
        "out_of_range_count",
        "warning",
        Text("Links or settings outside the range that load and faults allow: {out_of_range_count:,}."),
    ),
    (
        "chance_over_rating_pct",
        "warning",
        Text("Chance that a fault exceeds an assumed interrupting rating: {figure} %."),
    ),
    (
        "chance_no_trip_pct",
        "warning",
        Text("Chance that a fault is too weak to trip its protection: {figure} %."),
    ),
    (
        "not_assessed_count",
        "plain",
        Text(
            "Protection pairs not assessed, for want of settings, links or curves: {not_assessed_count:,} "
            "of {pair_count:,}."
        ),
    ),
)
# The year's count says nothing new when the hour solved already has as many.
_SAME_AT_THE_HOUR = {
    "year_overloaded_transformer_count": "overloaded_transformer_count",
    "year_overloaded_line_count": "overloaded_line_count",
}


def verdict(page: Composer) -> Verdict:
    row = page.row
    if row["status"] == "failed":
        reasons = [Note(row["message"], "bad")] if "message" in row else []
        headline = _STUDY_FAILED if "failed_studies" in row else _FAILED
        return Verdict(Note(headline.say(page.language), "bad"), reasons)
    doubts = list(_doubts(page))
    order: list[Tone] = ["bad", "warning", "good", "plain"]
    reasons = sorted(
        [*_load_flow(page), *_problems(page), *_remarks(page)], key=lambda note: order.index(note.tone)
    )
    if doubts:
        return Verdict(Note(_IN_DOUBT.say(page.language), "bad"), doubts + reasons)
    tone: Tone = next((note.tone for note in reasons if note.tone != "plain"), "good")
    return Verdict(Note(_HEADLINES[tone].say(page.language), tone), reasons)


def _doubts(page: Composer) -> Iterator[Note]:
    row = page.row
    if "message" in row and (row["status"] == "partial" or "failed_studies" in row):
        yield Note(row["message"], "bad")
    if row.get("error_count"):
        yield page.note(
            "Errors among the findings: {error_count:,}. Read them before using these figures.", "bad", **row
        )


def _problems(page: Composer) -> Iterator[Note]:
    row = page.row
    for column, tone, sentence in _PROBLEMS:
        if row.get(column, 0) > row.get(_SAME_AT_THE_HOUR.get(column, ""), 0):
            yield Note(
                sentence.format(figure=number_text(column, row[column]), **row).say(page.language), tone
            )
    if row.get("load_reached_pct", 100) < _FULLY_REACHED_PCT:
        yield page.note(
            "The source reaches {load_reached_pct:.1f} % of the load; the rest is in none of the figures.",
            "warning",
            **row,
        )


def _load_flow(page: Composer) -> Iterator[Note]:
    row = page.row
    if "v_min_pu" not in row:
        return
    is_whole = row["status"] == "ok" and not row.get("error_count")
    if is_whole and not row["precarious_bus_count"] and not row["critical_bus_count"]:
        yield page.note("At the hour solved, every voltage is in PRODIST's adequate band.", "good")
    yield page.note(
        "At the hour solved ({when}), voltage runs from {v_min_pu:.3f} pu, at {v_min_pac}, "
        "to {v_max_pu:.3f} pu.",
        when=hour_name(row["month"], row["day_type"], row["hour"]),
        **row,
    )


def _remarks(page: Composer) -> Iterator[Note]:
    row = page.row
    if row.get("warning_count"):
        yield page.note(
            "Warnings among the findings: {warning_count:,}.",
            "plain" if page.result.studies else "warning",  # a check judges nothing else
            **row,
        )
    if row.get("capacitor_count"):
        yield page.note(
            "Capacitors pay: {capacitor_kvar:,.0f} kvar would save {mwh:,.1f} MWh a year.",
            mwh=row["capacitor_loss_before_mwh"] - row["capacitor_loss_after_mwh"],
            **row,
        )
    yield from estimated_source(page, "plain")


def estimated_source(page: Composer, tone: Tone = "warning") -> list[Note]:
    """The warning that goes with everything that rests on fault currents; none if the level was given."""
    origin = page.row.get("source_level", "given")
    if origin == "given":
        return []
    return [
        page.note(
            "The source fault level is {origin}. Every fault current rests on it: give the real one in "
            "source.fault_3ph_mva before applying any setting.",
            tone,
            origin=SOURCE_LEVELS[origin],
        )
    ]
