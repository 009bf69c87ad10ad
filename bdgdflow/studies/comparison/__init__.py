"""What changed between two results. It is made from them, so it is not in the table of studies to run."""

from __future__ import annotations

from collections.abc import Iterator

import pandas as pd

from bdgdflow.base.study import Study, StudyOutput
from bdgdflow.studies.comparison.columns import COLUMNS
from bdgdflow.studies.comparison.views import VIEWS
from network.common.text import Text

_WELL_MATCHED = 0.8


def summary(feeders: pd.DataFrame) -> Iterator[Text]:
    total = feeders.filter(regex="_count$").sum().astype(int)
    if (failed := feeders["status"].eq("failed") & feeders["before_head_kw"].notna()).any():
        yield Text("No solution after the change: {names}. The figures below leave that out.").format(
            names=_named(feeders, failed)
        )
    if count := total["supply_lost_count"]:
        yield Text(
            "{count:,} consumer unit loses its supply.", "{count:,} consumer units lose their supply."
        ).format(count=count)
    elif count := total["transformer_lost_count"]:
        yield Text(
            "{count:,} transformer loses its supply.", "{count:,} transformers lose their supply."
        ).format(count=count)
    yield from map(Text.verbatim, feeders["danger"].dropna().drop_duplicates().head(3))
    if not failed.any() and not total["supply_lost_count"] + total["transformer_lost_count"]:
        yield Text("Nobody loses supply.")
    if count := total["supply_gained_count"]:
        yield Text("{count:,} consumer unit gets supply.", "{count:,} consumer units get supply.").format(
            count=count
        )
    if count := total["moved_consumer_count"]:
        yield Text(
            "{count:,} consumer unit moves to another feeder.",
            "{count:,} consumer units move to another feeder.",
        ).format(count=count)
    elif count := total["moved_in_count"]:
        yield Text(
            "{count:,} transformer moves to another feeder.", "{count:,} transformers move to another feeder."
        ).format(count=count)
    yield from _edits(total)
    yield from _matching(total)
    yield Text(
        "Problems that are new or worse: {new_problem_count:,}. Problems that are gone: "
        "{gone_problem_count:,}."
    ).format(**total)
    yield from _totals(feeders)
    yield from _cautions(feeders)


def _edits(total: pd.Series) -> Iterator[Text]:
    """A comparison that an earlier release stored has none of these counts."""
    if total.get("edit_added_count") or total.get("edit_removed_count"):
        yield Text(
            "Edits only in the second result: {edit_added_count:,}. Only in the first: "
            "{edit_removed_count:,}."
        ).format(**total)
    if any(total.get(f"{change}_count") for change in ("added", "removed", "altered")):
        yield Text(
            "Elements added: {added_count:,}. Removed: {removed_count:,}. Altered: {altered_count:,}."
        ).format(**total)


def _matching(total: pd.Series) -> Iterator[Text]:
    if "matched_count" not in total:
        return
    matched = total["matched_count"]
    if not (count := matched + max(total["added_count"], total["removed_count"])):
        return
    yield Text(
        "Elements found in both results: {matched:,} of {count:,}. Of those, {renumbered:,} have another "
        "code, and were found by PAC or place."
    ).format(matched=matched, count=count, renumbered=total["renumbered_count"])
    if matched < _WELL_MATCHED * count:
        yield Text("Caution: many elements have no match, so the changes by element tell only part.")


def _totals(feeders: pd.DataFrame) -> Iterator[Text]:
    for name, how, line in (
        ("v_min_pu", "min", Text("Lowest voltage: from {before:.3f} to {after:.3f} pu.")),
        ("loss_kw", "sum", Text("Losses at the hour solved: from {before:,.1f} to {after:,.1f} kW.")),
        ("loss_mwh", "sum", Text("Losses in the year: from {before:,.1f} to {after:,.1f} MWh.")),
    ):
        both = feeders[[f"before_{name}", name]].dropna()
        if len(both):
            before, after = both.agg(how)
            yield line.format(before=before, after=after)


def _named(feeders: pd.DataFrame, rows: pd.Series) -> str:
    names = feeders.loc[rows, "feeder"].tolist()
    return ", ".join(names[:5] + ["…"] * (len(names) > 5))


def _cautions(feeders: pd.DataFrame) -> Iterator[Text]:
    if feeders[["supply_lost_count", "transformer_lost_count"]].sum().any():
        yield Text("Caution: less load is supplied, which itself lowers the losses and raises the voltage.")
    if (alone := feeders["change"].isin(["added", "removed"])).any():
        caution = Text("Caution: the totals leave out what only one result has, or solved ({names}).")
        yield caution.format(names=_named(feeders, alone))
    hours = feeders[["before_solved_hour", "solved_hour"]]
    if (other_hour := hours.notna().all(axis=1) & hours["before_solved_hour"].ne(hours["solved_hour"])).any():
        caution = Text(
            "Caution: the two results solved different hours ({names}), which itself changes the figures."
        )
        yield caution.format(names=_named(feeders, other_hour))


STUDY = Study(
    name="comparison",
    title=Text("Comparison"),
    run=lambda _: StudyOutput(),
    columns=COLUMNS,
    views=VIEWS,
    problems=lambda _: (),
    summary=summary,
    stands_alone=True,
)
