"""One feeder's chapter: verdict, map, a section for each study, and findings."""

from __future__ import annotations

from bdgdflow.output.labels import SEVERITIES
from bdgdflow.report.blocks import Block, Chapter, Section
from bdgdflow.report.composer import FEW_ROWS, Composer, worst_first
from bdgdflow.report.map import network_map
from bdgdflow.report.verdict import verdict
from network.common.text import Text

_MOST_EDITS = 20
_MOST_RULES = 10  # of a check, whose subject they are


def feeder_chapter(page: Composer, anchor: str) -> Chapter:
    row = page.row
    succeeded = [each for each in page.result.declared_studies if each.succeeded(row)]
    opening: list[Block] = [verdict(page, page.rows("problems"))]
    if row.get("bus_count"):
        opening += network_map(page)
    sections = [
        Section("", opening),
        Section(page.say("Edits"), _edits(page)),
        *(Section(page.say(each.title), page.section_of(each)) for each in succeeded),
        Section(page.say("Findings"), _findings(page)),
    ]

    details = [row["name"]] if row.get("name", page.feeder) != page.feeder else []
    if "substation" in row:
        details.append(page.say("substation {substation}", **row))
    if "nominal_kv" in row:
        details.append(page.say("{nominal_kv:g} kV", **row))
    if count := row.get("transformer_count"):
        details.append(page.say(Text("{count:,} transformer", "{count:,} transformers"), count=count))
    title = page.say("Feeder {feeder}", **row)
    return Chapter(anchor, title, " · ".join(details), [section for section in sections if section.blocks])


def _edits(page: Composer) -> list[Block]:
    if not page.row.get("edit_count"):
        return []
    made = page.rows("edits").query("applied")
    table = page.table(page.say("Edits made"), "edits", made, "message year work", most=_MOST_EDITS)
    return [*table, *network_map(page, view_alone=True, name="edits")]


def _findings(page: Composer) -> list[Block]:
    counts = page.rows("finding_counts").sort_values("count", ascending=False, kind="stable")
    if counts.empty:
        return [page.note("None.")]
    counts = worst_first(counts, "severity", list(SEVERITIES))
    most = max(FEW_ROWS, int((counts["severity"] == "error").sum())) if page.result.studies else _MOST_RULES
    return page.table(page.say("By rule"), "finding_counts", counts, "severity count example", most=most)
