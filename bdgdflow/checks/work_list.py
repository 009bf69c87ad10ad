"""What to fix before filing: one row for each rule that the data breaks, over the whole file."""

from __future__ import annotations

from typing import TYPE_CHECKING

from bdgdflow.checks.table import ANEEL_CHECKS, CHECKS
from bdgdflow.output.labels import SEVERITIES
from network.common.text import Text

if TYPE_CHECKING:
    from bdgdflow.output.draft import DraftResult

# They come of the settings, and say nothing of the BDGD.
_OF_THE_RUN = (
    "not_in_fault_table switched_off setting_unmatched switch_unknown switch_leads_nowhere "
    "sources_in_parallel tie_between_unlike_voltages tie_lacks_phase regulator_fed_backwards "
    "device_fed_backwards transformer_fed_backwards load_transferred peak_moved mv_load_without_rating "
    "layers_left_out open_delta_neutral_shift switch_overloaded_by_transfer table_part_unused "
    "edits_passed_over table_rows_passed_over"
)


def add_work_list(draft: DraftResult) -> None:
    """Errors first, then ANEEL's own checks, then the rest; each by severity and by count."""
    counts = draft.rows("finding_counts", columns=["code", "severity", "count"])
    counts = counts[counts["code"].isin(CHECKS.keys() - set(_OF_THE_RUN.split()))]
    counts = counts.assign(order=counts["severity"].map(list(SEVERITIES).index))
    rules = (
        counts.sort_values("order")
        .groupby("code", as_index=False)
        .agg({"severity": "first", "order": "min", "count": "sum"})
    )
    rules["aneel_check"] = rules["code"].isin(ANEEL_CHECKS)
    rules = rules.assign(is_error=rules["severity"] == "error").sort_values(
        ["is_error", "aneel_check", "order", "count", "code"], ascending=[False, False, True, False, True]
    )
    title, done = ([_sentences(CHECKS[code])[part] for code in rules["code"]] for part in (0, 1))
    rows = dict(rules.items()) | {"rank": range(1, len(rules) + 1), "title": title, "message": done}
    draft.add(None, {"work_list": rows})
    marks = ", ".join("?" * len(ANEEL_CHECKS))
    draft.database.execute(f"UPDATE findings SET aneel_check = code IN ({marks})", ANEEL_CHECKS)  # nosec B608


def _sentences(meaning: Text) -> tuple[Text, Text]:
    (pt, _, pt_rest), (en, _, en_rest) = meaning.pt.partition(". "), meaning.en.partition(". ")
    return Text.verbatim(pt.rstrip("."), en.rstrip(".")), Text.verbatim(pt_rest, en_rest)
