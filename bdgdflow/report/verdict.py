"""A feeder's verdict in plain words: its status, its worst problems, and a count of them all."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from itertools import islice
from typing import Any

import pandas as pd

from bdgdflow.base.problems import worst_of_each_kind
from bdgdflow.output.columns import Tone
from bdgdflow.report.blocks import Note, Verdict
from bdgdflow.report.composer import Composer

_MOST_REASONS = 3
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
    """The studies' sections give the rest of the problems."""
    problems = problems.sort_values("rank")
    reasons = []
    if len(page.result.feeder_ids) > 1:  # else the first page has just listed them
        worst = islice(worst_of_each_kind(problems, name_feeder=False), _MOST_REASONS)
        reasons = [page.note(said, TONES[severity]) for severity, said in worst]
    if counts := problems.groupby("topic", sort=False).size().to_dict():
        listed = "; ".join(
            page.say("{topic}: {count:,}", topic=topic, count=count) for topic, count in counts.items()
        )
        reasons.append(page.note("Problems by topic. {counts}.", counts=listed))
    return Verdict(headline(page, page.row, set(problems["severity"])), reasons)
