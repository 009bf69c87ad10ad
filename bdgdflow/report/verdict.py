"""A feeder's verdict in plain words: its status, the worst of its problems, and what each study says."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from typing import Any

import pandas as pd

from bdgdflow.output.columns import Tone
from bdgdflow.problems import worst_of_each_kind
from bdgdflow.report.blocks import Note, Verdict
from bdgdflow.report.composer import Composer
from bdgdflow.summary import study_lines

TONES: dict[str, Tone] = {"error": "bad", "warning": "warning", "info": "plain"}


def headline(page: Composer, row: Mapping[str, Any], severities: Collection[str]) -> Note:
    """Of the feeder with this row of `feeders`, and problems of these severities."""
    if row["status"] == "failed":
        failed = "failed_studies" in row
        return page.note("A study failed", "bad") if failed else page.note("Could not be studied", "bad")
    if row["status"] == "partial" or "failed_studies" in row or row.get("error_count"):
        return page.note("Result incomplete or in doubt", "bad")
    if "error" in severities:
        return page.note("Needs action", "bad")
    if "warning" in severities:
        return page.note("Needs attention", "warning")
    return page.note("No problem in what was assessed", "good")


def verdict(page: Composer, problems: pd.DataFrame) -> Verdict:
    # The first page has just listed those of a result's only feeder.
    worst = worst_of_each_kind(problems, name_feeder=False) if len(page.result.feeder_ids) > 1 else ()
    reasons = [page.note(said, TONES[severity]) for severity, said in worst]
    reasons += map(page.note, study_lines(page.result.layer("feeders", page.feeder), page.result.studies))
    return Verdict(headline(page, page.row, set(problems["severity"])), reasons)
