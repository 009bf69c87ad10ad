"""The report: one HTML file, which fetches nothing. The one script that it may run is the map's."""

from __future__ import annotations

import base64
import gc
import hashlib
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path, PureWindowsPath

import jinja2
import pandas as pd

from bdgdflow.base.study import known_values, standing_alone
from bdgdflow.charts.stored import language_of
from bdgdflow.output.target import check_target, explaining_storage_faults, replacing
from bdgdflow.report.blocks import Chapter, Note, Section
from bdgdflow.report.composer import Composer
from bdgdflow.report.feeder import feeder_chapter
from bdgdflow.report.overview import (
    assumptions_chapter,
    listing_chapter,
    overview_chapter,
    settings_chapter,
    with_verdicts,
)
from bdgdflow.result.stored import StoredResult
from bdgdflow.result.summary import case_of

MOST_CHAPTERS = 20
_TEMPLATES = Path(__file__).with_name("templates")


@contextmanager
def _collecting_seldom() -> Iterator[None]:
    """Rows and charts are many small objects, and each collection would search all the libraries' too."""
    usual = gc.get_threshold()
    gc.set_threshold(max(usual[0], 200_000) if usual[0] else 0, *usual[1:])
    try:
        yield
    finally:
        gc.set_threshold(*usual)


def write_report(
    result: StoredResult,
    path: str | os.PathLike[str],
    language: str | None = None,
    *,
    feeders: Sequence[str] = (),
) -> Path:
    """Write the report, replacing any file at `path`.

    Every feeder gets a row. Those in `feeders` get a chapter each; by default, the 20 worst do.
    """
    target = Path(path)
    check_target(target, overwrite=True, suffix=".html")
    with _collecting_seldom(), result.held_open() as held:
        html = _html(Composer(held, language_of(result, language)), feeders)
    with replacing(target) as draft, explaining_storage_faults(target):
        draft.write_text(html, encoding="utf-8", errors="replace", newline="\n")
    return target


def _html(page: Composer, feeders: Sequence[str]) -> str:
    result = page.result
    ranked = pd.DataFrame(result.feeders.drop(columns="geometry")).sort_values("rank", ignore_index=True)
    detailed = result.known_feeders(feeders) or _worst(ranked)
    title = page.say("Feeder study") if result.studies else page.say("BDGD check")
    if alone := standing_alone(result.declared_studies):
        title, chapters = (
            page.say(alone.title),
            [Chapter("alone", "", sections=[Section("", page.section_of(alone))])],
        )
    else:
        chapters = list(_chapters(page, ranked, detailed))
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(_TEMPLATES),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        undefined=jinja2.StrictUndefined,
    )
    source = PureWindowsPath(result.source).name  # either kind of slash: results travel between systems
    script = (_TEMPLATES / "map.js").read_text(encoding="utf-8")
    return environment.get_template("report.html").render(
        language="pt-BR" if page.language == "pt" else "en",
        title=title,
        source=source,
        facts=_facts(page),
        notes=[*(page.note(line, "warning") for line in case_of(result)), *_language_notes(page)],
        back=page.say("↑ Overview"),
        chapters=chapters,
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )


def _worst(ranked: pd.DataFrame) -> list[str]:
    if len(ranked) > MOST_CHAPTERS:
        # A failed feeder has nothing to show but its message, which the overview gives.
        ranked = ranked[ranked["status"] != "failed"]
    return ranked["feeder"].head(MOST_CHAPTERS).tolist()


def _chapters(page: Composer, ranked: pd.DataFrame, detailed: list[str]) -> Iterator[Chapter]:
    rows = ranked[ranked["feeder"].isin(detailed)].to_dict("records")
    anchors = {row["feeder"]: f"feeder-{row['rank']}" for row in rows}
    listed = with_verdicts(page, ranked, anchors)
    yield overview_chapter(page, listed)
    for row in rows:
        yield feeder_chapter(replace(page, row=known_values(row)), anchors[row["feeder"]])
    yield assumptions_chapter(page, list(anchors))
    yield settings_chapter(page)
    if len(rows) < len(ranked):
        yield listing_chapter(page, listed)


def _facts(page: Composer) -> list[str]:
    run = page.result.layer("run").set_index("key")["value"]
    created = pd.Timestamp(run["created"]).strftime(
        "%d/%m/%Y %H:%M" if page.language == "pt" else "%Y-%m-%d %H:%M"
    )
    studies = ", ".join(study.title.say(page.language) for study in page.result.declared_studies)
    return [fact for fact in (studies, f"{created} UTC", f"bdgdflow {run['program_version']}") if fact]


def _language_notes(page: Composer) -> list[Note]:
    if page.language == page.result.language:
        return []
    return [
        page.note(
            "Assumptions, reasons and findings are in Portuguese, the language in which the study was run."
        )
    ]
