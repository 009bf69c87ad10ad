"""What a person wants to know when a run ends, drawn from the stored result."""

from __future__ import annotations

import textwrap
from collections.abc import Iterator
from dataclasses import dataclass
from string import Formatter

import pandas as pd

from bdgdflow.output.words import SEVERITIES, SOURCE_LEVELS, STATUSES
from bdgdflow.result import Result
from network.common.text import Text

_MOST_FEEDERS, _MOST_MESSAGES, _MOST_RULES = 12, 5, 6


@dataclass(frozen=True)
class Table:
    headings: list[str]
    rows: list[list[str]]
    is_number: list[bool]

    def lines(self) -> list[str]:
        rows = [self.headings, *self.rows]
        widths = [max(map(len, cells)) for cells in zip(*rows, strict=True)]
        return [
            "  ".join(
                cell.rjust(width) if is_number else cell.ljust(width)
                for cell, width, is_number in zip(row, widths, self.is_number, strict=True)
            ).rstrip()
            for row in rows
        ]


@dataclass(frozen=True)
class Section:
    title: str
    sentences: list[str]
    table: Table | None = None

    def wrapped(self, width: int | None = None) -> Iterator[str]:
        for sentence in self.sentences:
            line = f"- {sentence}"
            yield from textwrap.wrap(line, width, subsequent_indent="  ") if width else [line]


@dataclass(frozen=True)
class Summary:
    sections: list[Section]
    some_failed: bool  # a feeder, or one of its studies

    def as_text(self) -> str:
        return "\n\n".join(
            "\n".join([section.title, *(section.table.lines() if section.table else ()), *section.wrapped()])
            for section in self.sections
        )


# column -> heading, and the format of a number
_Columns = dict[str, tuple[Text, str | None]]
_FEEDER = (Text("Feeder"), None)
_OVERVIEW: _Columns = {
    "feeder": _FEEDER,
    "status": (Text("Status"), None),
    "energized_bus_count": (Text("Buses"), ",.0f"),
    "load_reached_pct": (Text("Load reached %"), ".1f"),
    "head_kw": (Text("Head kW"), ",.0f"),
    "loss_kw": (Text("Loss kW"), ",.1f"),
    "v_min_pu": (Text("V min pu"), ".3f"),
}
_LISTING: _Columns = {
    "feeder": _FEEDER,
    "name": (Text("Name"), None),
    "substation": (Text("Substation"), None),
    "mv_segments": (Text("MV segments"), ",.0f"),
    "mv_km": (Text("MV km"), ",.1f"),
    "transformers": (Text("Transformers"), ",.0f"),
}
_RULES: _Columns = {
    "count": (Text("Count"), ",.0f"),
    "severity": (Text("Severity"), None),
    "code": (Text("Rule"), None),
    "example": (Text("Example"), None),
}

_STUDIED = Text("Feeders: {ok} solved, {partial} partial, {failed} failed")
_CHECKED = Text("Feeders: {count} checked, {failed} that cannot be modelled")
_MORE = Text("{count:,} more row(s) in the {layer} layer.")
_ON_SOME = Text(" (on {some} of {count} feeders)")
_VARIES = Text(" (on {feeder}; it varies by feeder)")
_ASSUMED = Text("Assumed (in brackets, the setting that replaces each)")
_RESULTS = Text("Results")
_NO_FINDINGS = Text("None.")
_LOWEST = Text("Lowest voltage: {v_min_pu:.3f} pu, at bus {v_min_pac} of {feeder} ({solved_hour}).")
_LOWEST_MV = Text("Lowest MV voltage: {v_min_mv_pu:.3f} pu, on {feeder}.")
_HIGHEST = Text("Highest voltage: {v_max_pu:.3f} pu, on {feeder}.")
_MOST_LOADED = Text(
    "Most loaded transformer: {most_loaded_transformer} of {feeder}, at {transformer_loading_max_pct:.0f} %."
)
_HIGHEST_FAULT = Text(
    "Highest three-phase fault at a head: {ik3_head_a:,.0f} A, on {feeder} (source level {origin})."
)
_PARTIAL_LINKS = Text(
    "Of those left miscoordinated, {recommended_partial_count:,.0f} are pairs of links, selective at the "
    "lowest fault but not at the highest: a lateral's link must be small enough to melt on the lowest "
    "phase-earth fault (faults.resistance_ohm), and before its backup. Accept that, or fit reclosers; "
    "each fuse is in findings, as links_partly_coordinated."
)
# A sentence over the sums of columns of `feeders`, said when its study has filled them.
_TOTALS = (
    Text(
        "Buses outside PRODIST's adequate band: {precarious_bus_count:,.0f} precarious, "
        "{critical_bus_count:,.0f} critical."
    ),
    Text(
        "Overloaded: {overloaded_transformer_count:,.0f} transformer(s), "
        "{overloaded_line_count:,.0f} line(s)."
    ),
    Text(
        "In the year: {head_mwh:,.0f} MWh at the head and {loss_mwh:,.0f} MWh of technical losses; an "
        "estimated {over_drc_count:,.0f} consumer points exceed DRC, and {over_drp_count:,.0f} more DRP."
    ),
    Text(
        "Protection as installed: of {pair_count:,.0f} pairs, {miscoordinated_count:,.0f} miscoordinated "
        "and {not_assessed_count:,.0f} not assessed. As recommended, "
        "{recommended_miscoordinated_count:,.0f} miscoordinated and {recommended_not_assessed_count:,.0f} "
        "not assessed."
    ),
    _PARTIAL_LINKS,
    Text("Capacitors that pay: {capacitor_count:,.0f} bank(s), of {capacitor_kvar:,.0f} kvar."),
)
_NO_TRIP = Text(
    "Highest chance that a fault is too weak to trip, with the assumed fault resistances: "
    "{chance_no_trip_pct:.2f} %, on {feeder}."
)


def summarise(result: Result) -> Summary:
    feeders = result.feeders.sort_values("rank")
    language = result.language
    # The results come last, where a terminal leaves them in sight.
    sections = []
    if result.studies:
        assumed = list(_assumed(result.assumptions, len(feeders), language))
        sections += [Section(_ASSUMED.say(language), assumed)] if assumed else []
    sections += [_findings(result), _overview(feeders, bool(result.studies), language)]
    if said := [sentence.say(language) for sentence in _highlights(feeders)]:
        sections.append(Section(_RESULTS.say(language), said))
    return Summary(sections, bool((feeders["status"].eq("failed") | feeders["failed_studies"].notna()).any()))


def feeder_listing(feeders: pd.DataFrame, language: str) -> Table:
    return _table(feeders, _LISTING, language)


def _table(frame: pd.DataFrame, columns: _Columns, language: str) -> Table:
    shown = {name: column for name, column in columns.items() if name in frame and frame[name].notna().any()}
    rows = [
        [_cell(row[name], spec, language) for name, (_, spec) in shown.items()]
        for row in frame.to_dict("records")
    ]
    headings = [heading.say(language) for heading, _ in shown.values()]
    return Table(headings, rows, [spec is not None for _, spec in shown.values()])


def _cell(value: object, spec: str | None, language: str) -> str:
    field = f"{{value:{spec or ''}}}"
    return "-" if pd.isna(value) else Text.verbatim(field).format(value=value).say(language)


def _more(count: int, shown: int, layer: str, language: str) -> list[str]:
    return [_MORE.format(count=count - shown, layer=layer).say(language)] if count > shown else []


def _overview(feeders: pd.DataFrame, was_studied: bool, language: str) -> Section:
    counts = {status: int(feeders["status"].eq(status).sum()) for status in STATUSES}
    title = (_STUDIED if was_studied else _CHECKED).format(count=len(feeders), **counts)
    worst = feeders.head(_MOST_FEEDERS)
    worst = worst.assign(status=worst["status"].map(STATUSES) if was_studied else None)
    explained = feeders[feeders["message"].notna()].head(_MOST_MESSAGES)
    sentences = _more(len(feeders), _MOST_FEEDERS, "feeders", language)
    sentences += [f"{row.feeder}: {row.message}" for row in explained.itertuples()]
    return Section(title.say(language), sentences, _table(worst, _OVERVIEW, language))


def _extreme(feeders: pd.DataFrame, column: str, *, lowest: bool) -> list[dict]:
    """The row with the lowest or highest value, in a list that is empty if no feeder has one."""
    if column not in feeders:
        return []
    return feeders.dropna(subset=column).sort_values(column, ascending=lowest).head(1).to_dict("records")


def _highlights(feeders: pd.DataFrame) -> Iterator[Text]:
    yield from (_LOWEST.format(**row) for row in _extreme(feeders, "v_min_pu", lowest=True))
    yield from (_LOWEST_MV.format(**row) for row in _extreme(feeders, "v_min_mv_pu", lowest=True))
    yield from (_HIGHEST.format(**row) for row in _extreme(feeders, "v_max_pu", lowest=False))
    yield from (
        _MOST_LOADED.format(**row) for row in _extreme(feeders, "transformer_loading_max_pct", lowest=False)
    )
    for row in _extreme(feeders, "ik3_head_a", lowest=False):
        yield _HIGHEST_FAULT.format(origin=SOURCE_LEVELS[row["source_level"]], **row)
    totals = feeders.select_dtypes("number").dropna(axis="columns", how="all").astype(float).sum().to_dict()
    if not totals.get("recommended_partial_count"):
        totals.pop("recommended_partial_count", None)
    for sentence in _TOTALS:
        if _fields(sentence) <= totals.keys():
            yield sentence.format(**totals)
    yield from (_NO_TRIP.format(**row) for row in _extreme(feeders, "chance_no_trip_pct", lowest=False))


def _fields(sentence: Text) -> set[str]:
    return {name for _, name, _, _ in Formatter().parse(sentence.en) if name}


def _assumed(assumptions: pd.DataFrame, feeder_count: int, language: str) -> Iterator[str]:
    for _, alike in assumptions.groupby("code", sort=False):
        first, some = alike.iloc[0], alike["feeder"].nunique()
        differs = some > 1 and alike["message"].nunique() > 1
        where = _VARIES.format(feeder=first["feeder"]).say(language) if differs else ""
        extent = _ON_SOME.format(some=some, count=feeder_count).say(language) if some < feeder_count else ""
        setting = f" [{first['setting']}]" if pd.notna(first["setting"]) else ""
        yield f"{first['message']}{where}{extent}{setting}"


def _findings(result: Result) -> Section:
    language = result.language
    title = result.titles["finding_counts"]
    counts = result.layer("finding_counts")
    if counts.empty:
        return Section(title, [_NO_FINDINGS.say(language)])
    rules = counts.groupby(["severity", "code"], as_index=False).agg({"count": "sum", "example": "first"})
    rules["order"] = rules["severity"].map(list(SEVERITIES).index)
    rules = rules.sort_values(["order", "count"], ascending=[True, False])
    rules["severity"] = rules["severity"].map(SEVERITIES)
    if not result.studies:
        return Section(title, [], _table(rules, _RULES, language))
    table = _table(rules.head(_MOST_RULES).drop(columns="example"), _RULES, language)
    return Section(title, _more(len(rules), _MOST_RULES, "finding_counts", language), table)
