"""The chapters about the whole run: what to do, every feeder in one table, assumptions and settings."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping

import pandas as pd

from bdgdflow.base.layers import stored_layers
from bdgdflow.base.problems import worst_of_each_kind
from bdgdflow.base.study import key_figures, known_values
from bdgdflow.output.labels import SEVERITIES
from bdgdflow.report.blocks import Block, Cell, Chapter, KeyFigures, Note, Section, Steps
from bdgdflow.report.composer import Composer, worst_first
from bdgdflow.report.verdict import TONES, headline
from bdgdflow.result.summary import work_lists, works_line
from network.common.text import Text

_MOST_FAILURES, _MOST_STEPS, _MOST_SUBSTATIONS = 50, 5, 20
_HEADINGS = {"verdict": Text("Verdict"), "mv_km": Text("MV (km)")}


def with_verdicts(page: Composer, feeders: pd.DataFrame, anchors: Mapping[str, str]) -> pd.DataFrame:
    """`feeders` with each one's headline, and a link for those that have a chapter; the gravest first."""
    problems = page.result.layer("problems", columns=["feeder", "severity"])
    severities = problems.groupby("feeder")["severity"].agg(set)
    headlines = [
        headline(page, known_values(row), severities.get(row["feeder"], ()))
        for row in feeders.to_dict("records")
    ]
    listed = feeders.assign(
        feeder=[Cell(name, link=anchors.get(name)) for name in feeders["feeder"]],
        verdict=[Cell(each.text, each.tone) for each in headlines],
        has_chapter=feeders["feeder"].isin(list(anchors)),
    )
    gravity = [("bad", "warning", "good").index(each.tone) for each in headlines]
    return listed.iloc[sorted(range(len(listed)), key=gravity.__getitem__)]


def overview_chapter(page: Composer, listed: pd.DataFrame) -> Chapter:
    detailed, others = listed[listed["has_chapter"]], listed[~listed["has_chapter"]]
    blocks = _what_to_do(page, name_feeder=len(listed) > 1)
    if len(others):
        counted = Counter(cell.text for cell in listed["verdict"])
        blocks.append(
            KeyFigures([(name, page.say("{count:,}", count=count)) for name, count in counted.items()])
        )
        blocks.append(
            page.note(
                "Of the {count:,} feeders, {shown:,} have a chapter, with map, charts, assumptions and "
                "findings. The others have only a row, at the end of the report. For the chapter of any "
                "one: bdgdflow report RESULT.gpkg -f FEEDER -o report.html",
                "warning",
                count=len(listed),
                shown=len(detailed),
            )
        )
    blocks += _feeder_table(page, detailed)
    blocks += _substations(page)
    caption = page.say("Others that failed or are incomplete")
    explained = others[others["message"].notna()]
    blocks += page.table(caption, "feeders", explained, "feeder status message", most=_MOST_FAILURES)
    blocks += _findings_beyond_chapters(page, covers_all=others.empty)
    sections = [Section("", blocks)]
    for each in page.result.declared_studies:  # a study's `report.py` may have blocks about the whole run
        module = page.result.table.module(each, "report")
        if hasattr(module, "overview") and (own := module.overview(page)):
            sections.append(Section(page.say(each.title), own))
    return Chapter("overview", page.say("Overview"), sections=sections)


def _substations(page: Composer) -> list[Block]:
    if "substations" not in page.result.layers:
        return []
    rows = pd.DataFrame(page.result.layer("substations")).dropna(subset="peak_mva")
    return page.table(
        page.say("Substation transformers, most loaded first"),
        "substations",
        rows.sort_values(["loading_pct", "peak_mva"], ascending=False),
        "substation cod_id rating_mva peak_mva loading_pct peak_at feeders missing fed_by",
        most=_MOST_SUBSTATIONS,
    )


def _what_to_do(page: Composer, *, name_feeder: bool) -> list[Block]:
    problems = page.result.layer("problems", columns=["rank", "feeder", "kind", "severity", "message"])
    worst = [
        page.note(said, TONES[severity])
        for severity, said in worst_of_each_kind(problems, name_feeder=name_feeder)
    ]
    if not page.result.studies and "work_list" in page.result.layers:
        caption, rules = page.say("Work list"), page.result.layer("work_list")
        return page.table(caption, "work_list", rules, "count severity aneel_check title message")
    lists = [Steps(page.say("What to look at first"), worst)]
    for layer, rows in work_lists(page.result).items():
        named = [
            f"{row.feeder}: {row.message}" if name_feeder and row.feeder else row.message
            for row in rows.head(_MOST_STEPS).itertuples()
        ]
        lists.append(
            Steps(
                page.say(stored_layers(page.result.declared_studies)[layer].title),
                [Note(step) for step in named],
            )
        )
    said: list[Block] = [each for each in lists if each.steps] or [
        page.note("No problem in what was assessed", "good")
    ]
    said += [page.note(line) for line in works_line(page.result)]
    for each in page.result.declared_studies:
        said += [page.note(line, "warning") for line in each.cautions(page.result.layer("feeders"))]
    return said


def assumptions_chapter(page: Composer, feeders: list[str]) -> Chapter:
    """Of the feeders that have a chapter. Each is said once, with the figures of the first feeder."""
    rows = page.result.layer("assumptions")
    rows = rows[rows["feeder"].isin(feeders) | rows["feeder"].isna()]
    turn = rows.groupby(["feeder", "code"], dropna=False).cumcount()  # a code may have several sentences
    said = []
    for _, alike in rows.groupby(["code", turn], sort=False):
        first, names = alike.iloc[0], alike["feeder"].dropna()
        parts = [first["message"]]
        if len(names) and alike["message"].nunique() > 1:
            parts.append(page.say("(On {feeder}; it varies by feeder.)", feeder=names.iloc[0]))
        elif 0 < len(names) < len(feeders):
            parts.append(page.say("(Only on {feeders}.)", feeders=", ".join(names)))
        said.append(" ".join([*parts, f"[{first['setting']}]"] if pd.notna(first["setting"]) else parts))
    caption = page.say("What the BDGD does not give, and was assumed or estimated")
    headings = {"message": Text("Assumed (in brackets, the setting that replaces each)")}
    blocks = page.table(caption, "assumptions", pd.DataFrame({"message": said}), "message", headings=headings)
    return Chapter("assumptions", page.say("Assumptions"), sections=[Section("", blocks)])


def listing_chapter(page: Composer, listed: pd.DataFrame) -> Chapter:
    title = page.say("All feeders")
    return Chapter("all-feeders", title, sections=[Section("", _feeder_table(page, listed))])


def _feeder_table(page: Composer, listed: pd.DataFrame) -> list[Block]:
    figures = key_figures(page.result.declared_studies)
    columns = (
        f"feeder name verdict mv_km load_reached_pct {' '.join(figures or ['error_count', 'warning_count'])}"
    )
    return page.table(
        page.say("Feeders, worst first"), "feeders", listed, columns, headings=_HEADINGS | figures
    )


def settings_chapter(page: Composer) -> Chapter:
    run = page.result.layer("run")
    settings = run[run["origin"] != "run"]
    is_default = settings["origin"] == "default"
    blocks = page.table(page.say("Given for this run"), "run", settings[~is_default], "key value")
    blocks.append(
        page.note("The others kept their defaults. The spreadsheet lists them all.")
        if blocks
        else page.note("All kept their defaults. The spreadsheet lists them.")
    )
    return Chapter("settings", page.say("Settings"), sections=[Section("", blocks)])


def _findings_beyond_chapters(page: Composer, covers_all: bool) -> list[Block]:
    """Those about the file as a whole and, if some feeder has no chapter, every feeder's."""
    counts = page.result.layer("finding_counts")
    if covers_all:
        counts = counts[counts["feeder"].isna()]
        caption = page.say("Findings about the whole file")
    else:
        caption = page.say("Findings of all feeders")
    rules = counts.groupby(["severity", "code"], as_index=False).agg({"count": "sum", "example": "first"})
    rules = worst_first(rules.sort_values("count", ascending=False), "severity", list(SEVERITIES))
    return page.table(caption, "finding_counts", rules, "severity count example")
