"""One feeder's chapter: verdict, problems, assumptions, a section for each study, and findings."""

from __future__ import annotations

from bdgdflow.charts.feeder_map import feeder_map
from bdgdflow.output.labels import SEVERITIES
from bdgdflow.report.blocks import Block, Chapter, Section
from bdgdflow.report.composer import Composer, worst_first
from bdgdflow.report.verdict import verdict
from bdgdflow.studies import key_figures, study
from network.common.text import Text

_MOST_PROBLEMS, _MOST_FINDINGS = 15, 20


def feeder_chapter(page: Composer, anchor: str) -> Chapter:
    row = page.row
    succeeded = [each for each in map(study, page.result.studies) if each.succeeded(row)]
    problems = page.rows("problems").sort_values("rank")
    opening: list[Block] = [verdict(page, problems)]
    if row.get("bus_count"):
        figures = " ".join(key_figures(page.result.studies))
        opening.append(page.key_figures(f"nominal_kv mv_km transformer_count load_reached_pct {figures}"))
        drawings = [chart.draw for each in succeeded for chart in each.charts if chart.opens_chapter]
        opening += page.charts(drawings or [feeder_map])
    listed = page.table(
        page.say("Worst first"), "problems", problems, "severity topic message", most=_MOST_PROBLEMS
    )
    sections = [
        Section("", opening),
        Section(page.say("Problems"), listed),
        Section(page.say("Assumptions"), _assumptions(page)),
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
    blocks = page.table(page.say("By rule"), "finding_counts", counts, "severity code count example")
    findings = worst_first(page.rows("findings"), "severity", list(SEVERITIES))
    # The example has said it all for a rule that was met once.
    repeated = findings["code"].isin(counts.loc[counts["count"] > 1, "code"]) & (
        findings["severity"] != "info"
    )
    caption = page.say("Errors and warnings that recur")
    return blocks + page.table(
        caption, "findings", findings[repeated], "severity layer cod_id message", most=_MOST_FINDINGS
    )


def _assumptions(page: Composer) -> list[Block]:
    caption = page.say("What the BDGD does not give, and was assumed or estimated")
    headings = {"message": Text("Assumption")}
    return page.table(caption, "assumptions", page.rows("assumptions"), "message setting", headings=headings)
