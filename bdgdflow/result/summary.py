"""What a person wants to know when a run ends, drawn from the stored result."""

from __future__ import annotations

import textwrap
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import pandas as pd

from bdgdflow.base.layers import result_layers
from bdgdflow.base.problems import worst_of_each_kind
from bdgdflow.base.study import Study, key_figures, known_rows, standing_alone
from bdgdflow.output.columns import Column, column
from bdgdflow.output.edits import case_lines
from bdgdflow.output.labels import LEVELS, STATUSES
from bdgdflow.result.reader import ResultFile
from network.common.text import Text, joined

_MOST_FEEDERS, _MOST_MESSAGES, _MOST_RULES, _MOST_WORK = 12, 5, 6, 10


@dataclass(frozen=True)
class TextTable:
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
    table: TextTable | None = None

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


_LISTING = (
    column("feeder", "text", "Feeder"),
    column("name", "text", "Name"),
    column("substation", "text", "Substation"),
    column("mv_segments", "integer", "MV segments"),
    column("mv_km", "real", "MV km", 1),
    column("transformers", "integer", "Transformers"),
)
_CONDUCTORS = (
    column("name", "text", "Name"),
    column("cod_id", "text", Text.verbatim("SEGCON")),
    column("level", "text", "Voltage level", labels=LEVELS),
    column("r_ohm_km", "real", Text.verbatim("R1 (Ω/km)"), 3),
    column("x_ohm_km", "real", Text.verbatim("X1 (Ω/km)"), 3),
    column("ampacity_a", "real", "Rated current (A)"),
)
_MORE = Text(
    '{count:,} more row is in the layer "{layer}".', '{count:,} more rows are in the layer "{layer}".'
)
_WORKS_BY_NEED = {
    "limit": Text(
        "{count:,} that a limit requires, for about R$ {cost:,.0f}",
        "{count:,} that limits require, for about R$ {cost:,.0f}",
    ),
    "pays": Text(
        "{count:,} that is worth its cost, for about R$ {cost:,.0f}",
        "{count:,} that are worth their cost, for about R$ {cost:,.0f}",
    ),
    "check": Text("{count:,} to check first"),
}
_ON_SOME = Text(" (on {some} of {count} feeders)")
_VARIES = Text(" (on {feeder}; it varies by feeder)")
_ASSUMED = Text("Assumed (in brackets, the setting that replaces each)")


def summarise(result: ResultFile) -> Summary:
    feeders, language = result.layer("feeders").sort_values("rank"), result.language
    problems = result.layer("problems", columns=["rank", "feeder", "kind", "severity", "message"])
    problems = problems[problems["kind"] != "table_part_unused"]  # said with the case
    worst = [said.say(language) for _, said in worst_of_each_kind(problems, name_feeder=len(feeders) > 1)]
    if alone := standing_alone(result.declared_studies):
        lines = [line.say(language) for line in alone.summary(feeders)]
        own = [Section(alone.title.say(language), lines), Section(Text("Problems").say(language), worst)]
        return Summary([each for each in (_case(result), *own) if each.sentences], False)
    # What matters most comes last, where a terminal leaves it in sight.
    sections = [
        Section(
            _ASSUMED.say(language),
            list(_assumed(result.layer("assumptions"), len(feeders), language)) if result.studies else [],
        ),
        _findings(result),
        _case(result),
        _overview(result, feeders),
        Section(
            Text("Results").say(language),
            [
                line.say(language)
                for line in (*study_lines(feeders, result.declared_studies), *works_line(result))
            ],
        ),
        Section(Text("Problems, the worst of each kind").say(language), worst if result.studies else []),
        *(
            Section(result.titles[layer], rows["message"].tolist())
            for layer, rows in work_lists(result).items()
        ),
    ]
    some_failed = (feeders["status"].eq("failed") | feeders["failed_studies"].notna()).any()
    return Summary([each for each in sections if each.sentences or each.table], bool(some_failed))


def work_lists(result: ResultFile) -> dict[str, pd.DataFrame]:
    """The first works; in a result from before that layer, those of each list that a study ranked."""
    declared = result_layers(result.declared_studies)
    ranked = [layer for each in result.declared_studies for layer in each.ranked_layers]
    return {
        layer: result.layer(layer, columns=["rank", "feeder", "message"]).sort_values("rank").head(_MOST_WORK)
        for layer in (["works"] if "works" in result.layers else ranked)
        if layer in result.layers and "message" in declared[layer].columns
    }


def works_line(result: ResultFile) -> Iterator[Text]:
    if "works" not in result.layers or (works := result.layer("works", columns=["need", "cost"])).empty:
        return
    parts = [
        said.format(count=len(cost), cost=round(cost.sum(), -2))
        for need, said in _WORKS_BY_NEED.items()
        if len(cost := works.loc[works["need"] == need, "cost"])
    ]
    yield Text("Works: {parts}.").format(parts=joined(*parts, separator="; "))


def study_lines(feeders: pd.DataFrame, studies: Sequence[Study]) -> Iterator[Text]:
    """What each study has to say of the feeders on which it succeeded."""
    rows = known_rows(feeders[["bus_count", "failed_studies"]])
    for each in studies:
        if any(succeeded := [each.succeeded(row) for row in rows]):
            yield from each.summary(feeders[succeeded])


def headline(
    feeders: pd.DataFrame, studies: Sequence[Study], language: str, case: Iterable[Text] = ()
) -> str:
    """The few lines that a small window has room for."""
    lines = list(study_lines(feeders, studies))
    if not standing_alone(studies):
        cautions = [line for each in studies for line in each.cautions(feeders)]
        lines = [_count_by_status(feeders, bool(studies)), *lines[:1], *cautions]
    return "\n".join(line.say(language) for line in (*case, *lines))


def case_of(result: ResultFile) -> list[Text]:
    """What sets the result's case apart from the BDGD as filed."""
    if "edits" not in result.layers:
        return []
    return list(case_lines(result.layer("edits"), result.settings.get("growth.years")))


def _case(result: ResultFile) -> Section:
    said = [line.say(result.language) for line in case_of(result)]
    if "findings" in result.layers:
        notes = result.layer("findings", "", ["code", "message"])
        said += notes["message"][notes["code"].str.startswith(("edits_", "table_part_"))].tolist()
    return Section(Text("Case studied").say(result.language), said)


def feeder_listing(feeders: pd.DataFrame, language: str) -> TextTable:
    return _table(feeders, _LISTING, language)


def conductor_listing(conductors: pd.DataFrame, language: str) -> TextTable:
    return _table(conductors, _CONDUCTORS, language)


def _table(frame: pd.DataFrame, columns: Iterable[Column], language: str) -> TextTable:
    shown = [each for each in columns if each.name in frame and frame[each.name].notna().any()]
    rows = [
        ["-" if pd.isna(row[each.name]) else each.shown(row[each.name]).say(language) for each in shown]
        for row in frame.to_dict("records")
    ]
    return TextTable(
        [each.alias.say(language) for each in shown], rows, [each.type != "text" for each in shown]
    )


def _more(result: ResultFile, layer: str, count: int) -> list[str]:
    return [_MORE.format(count=count, layer=result.titles[layer]).say(result.language)] if count > 0 else []


def _count_by_status(feeders: pd.DataFrame, was_studied: bool) -> Text:
    counts = {status: int(feeders["status"].eq(status).sum()) for status in STATUSES}
    if was_studied:
        return Text("Feeders: {ok} solved, {partial} partial, {failed} failed").format(**counts)
    return Text("Feeders: {count} checked, {failed} that cannot be modelled").format(
        count=len(feeders), **counts
    )


def _overview(result: ResultFile, feeders: pd.DataFrame) -> Section:
    declared = result_layers(result.declared_studies)["feeders"].columns
    headings = {
        "feeder": Text("Feeder"),
        **({"status": Text("Status")} if result.studies else {}),
        "energized_bus_count": Text("Buses"),
        "load_reached_pct": Text("Load reached (%)"),
        **key_figures(result.declared_studies),
    }
    columns = [replace(declared[name], alias=heading) for name, heading in headings.items()]
    explained = feeders[feeders["message"].notna()].head(_MOST_MESSAGES)
    sentences = _more(result, "feeders", len(feeders) - _MOST_FEEDERS)
    sentences += [f"{row.feeder}: {row.message}" for row in explained.itertuples()]
    title = _count_by_status(feeders, bool(result.studies)).say(result.language)
    return Section(title, sentences, _table(feeders.head(_MOST_FEEDERS), columns, result.language))


def _assumed(assumptions: pd.DataFrame, feeder_count: int, language: str) -> Iterator[str]:
    for _, alike in assumptions.groupby("code", sort=False):
        first, some = alike.iloc[0], alike["feeder"].nunique()
        differs = some > 1 and alike["message"].nunique() > 1
        where = _VARIES.format(feeder=first["feeder"]).say(language) if differs else ""
        extent = _ON_SOME.format(some=some, count=feeder_count).say(language) if some < feeder_count else ""
        setting = f" [{first['setting']}]" if pd.notna(first["setting"]) else ""
        yield f"{first['message']}{where}{extent}{setting}"


def _findings(result: ResultFile) -> Section:
    # Format 1 has no work list, but it has the counts by feeder.
    layer = "work_list" if "work_list" in result.layers else "finding_counts"
    rules, declared = result.layer(layer), result_layers(())[layer].columns
    if rules.empty:
        return Section(result.titles[layer], [Text("None.").say(result.language)])
    shown = rules[rules["severity"] != "info"].head(_MOST_RULES) if result.studies else rules
    columns = [
        declared[name]
        for name in (
            "count",
            "severity",
            "aneel_check",
            "title",
            "example",
            *([] if result.studies else ["code"]),
        )
        if name in declared
    ]
    return Section(
        result.titles[layer],
        _more(result, layer, len(rules) - len(shown)),
        _table(shown, columns, result.language) if len(shown) else None,
    )
