"""One feeder's chapter: verdict, map, a section for each study, and findings."""

from __future__ import annotations

from bdgdflow.output.labels import SEVERITIES
from bdgdflow.report.blocks import Block, Chapter, Section
from bdgdflow.report.composer import Composer, worst_first
from bdgdflow.report.map import feeder_map
from bdgdflow.report.verdict import verdict
from bdgdflow.studies import key_figures, study

_MOST_RULES = 10


def feeder_chapter(page: Composer, anchor: str) -> Chapter:
    row = page.row
    succeeded = [each for each in map(study, page.result.studies) if each.succeeded(row)]
    opening: list[Block] = [verdict(page, page.rows("problems"))]
    if row.get("bus_count"):
        figures = key_figures(page.result.studies)
        opening.append(
            page.key_figures(
                f"nominal_kv mv_km transformer_count load_reached_pct {' '.join(figures)}", figures
            )
        )
        opening += feeder_map(page)
        opening += page.charts(
            chart.draw for each in succeeded for chart in each.charts if chart.opens_chapter
        )
    sections = [
        Section("", opening),
        *(Section(page.say(each.title), each.report_blocks(page)) for each in succeeded),
        Section(page.say("Findings"), _findings(page)),
    ]

    details = [row["name"]] if row.get("name", page.feeder) != page.feeder else []
    if "substation" in row:
        details.append(page.say("substation {substation}", **row))
    title = page.say("Feeder {feeder}", **row)
    return Chapter(anchor, title, " · ".join(details), [section for section in sections if section.blocks])


def _findings(page: Composer) -> list[Block]:
    counts = page.rows("finding_counts").sort_values("count", ascending=False, kind="stable")
    if counts.empty:
        return [page.note("None.")]
    counts = worst_first(counts, "severity", list(SEVERITIES))
    return page.table(
        page.say("By rule"), "finding_counts", counts, "severity count example", most=_MOST_RULES
    )
