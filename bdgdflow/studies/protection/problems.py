"""What breaks a hard limit and what interrupts most consumers needlessly, as problems and in the summary."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from heapq import nlargest
from operator import itemgetter
from typing import Any

import pandas as pd

from analysis.protection.settings import ProtectionSettings
from bdgdflow.base.study import FeederLayers, Problem, known_rows
from network.common.text import Text, joined

_MOST_OF_A_KIND = 10
_GRAVE_PER_CONSUMER = 0.25  # excess interruptions a year
_TOPIC = Text("Protection")
_VERDICTS = {
    "miscoordinated": Text("Miscoordination at {device}. {reason}"),
    "out_of_range": Text("Protection out of range at {device}. {reason}"),
}
_CHANGE = Text("Unsafe link at {device}: change {installed_setting} to {recommended_setting}. {reason}")
_RESET = Text("Unsafe settings at {device}: apply the recommended ones. {reason}")
_REVIEW = Text("Protection to review at {device}. {reason}")
_ALSO_OPENS = Text(
    "Faults beyond {device} also open {also_opens}: {excess_interruptions:,.0f} consumer interruptions a "
    "year in excess."
)
_UNCLEARED = Text(
    "Weak faults beyond {device} are not cleared: {excess_interruptions:,.0f} consumer interruptions a year "
    "in excess."
)
_WHY_MORE = Text(
    "The second figure is higher because safety comes first, and because it is of the planned network, "
    "where more devices can spare more."
)


def problems(feeder: FeederLayers) -> Iterator[Problem]:
    consumers = feeder.layer("protection_tree")["consumers"].max()
    consumers = consumers if consumers >= 1 else 1.0
    if "protection_method" in feeder.row:
        yield from _of_harm(feeder, consumers)
        yield from _of_limits(feeder, consumers)
    if feeder.row.get("protection_method") != "optimised":
        yield from _of_verdicts(feeder, consumers)


def _devices(
    feeder: FeederLayers, column: str, is_wanted: Callable[[pd.Series], Any]
) -> list[dict[str, Any]]:
    """The rows with a wanted value in that column, one for each device."""
    found: dict[str, dict[str, Any]] = {}
    for name in ("devices", "transformers"):
        table = feeder.layer(name)
        for row in known_rows(table[is_wanted(table[column])]):
            if "device" in row:
                found.setdefault(row["device"], row | {"shown_in": name})
    return list(found.values())


def _of_harm(feeder: FeederLayers, consumers: float) -> Iterator[Problem]:
    least = max(feeder.settings(ProtectionSettings).change_price, 1.0)
    rows = _devices(feeder, "excess_interruptions", lambda excess: excess >= least)
    for row in nlargest(_MOST_OF_A_KIND, rows, itemgetter("excess_interruptions")):
        message = (_ALSO_OPENS if "also_opens" in row else _UNCLEARED).format(**row)
        if row.get("recommended_action") == "change_link":
            remedy = Text("Change its link from {installed_link} to {recommended_link}.").format(**row)
            message = joined(message, remedy)
        urgency = row["excess_interruptions"] / consumers / _GRAVE_PER_CONSUMER
        yield Problem(
            "miscoordinated", "warning", urgency, message, _TOPIC, "protection_verdicts", row["shown_in"], row
        )


def _of_limits(feeder: FeederLayers, consumers: float) -> Iterator[Problem]:
    work = known_rows(feeder.layer("protection_work"))
    for category, kind in (("safety", "out_of_range"), ("review", "protection_review")):
        for row in [each for each in work if each["category"] == category][:_MOST_OF_A_KIND]:
            text = (
                _REVIEW
                if category == "review"
                else _RESET
                if row["kind"] in ("breaker", "recloser")
                else _CHANGE
            )
            urgency = 0.05 + row.get("consumers", 0) / consumers / 2
            yield Problem(
                kind,
                "warning",
                urgency,
                text.format(**row),
                _TOPIC,
                "protection_actions",
                "protection_work",
                row,
            )


def _of_verdicts(feeder: FeederLayers, consumers: float) -> Iterator[Problem]:
    """By the sizing rules; and by the pairs too, in a result from before harm was measured."""
    verdicts = ["out_of_range"] if "protection_method" in feeder.row else list(_VERDICTS)
    rows = _devices(feeder, "verdict", lambda verdict: verdict.isin(verdicts))
    for row in rows:  # a pair that is selective at least at the lowest fault seldom fails
        row["urgency"] = row.get("consumers", 0) / consumers / (1 + 9 * row.get("selective_at_lowest", 0))
    for verdict in verdicts:
        alike = [row for row in rows if row["verdict"] == verdict]
        for row in nlargest(_MOST_OF_A_KIND, alike, itemgetter("urgency")):
            message = _VERDICTS[verdict].format(device=row["device"], reason=row.get("reason", ""))
            yield Problem(
                verdict,
                "warning",
                row["urgency"],
                message,
                _TOPIC,
                "protection_verdicts",
                row["shown_in"],
                row,
            )


def summary(feeders: pd.DataFrame) -> Iterator[Text]:
    if "protection_method" not in feeders or feeders["protection_method"].isna().all():
        yield from _pair_counts(feeders)
        return
    yield from headline(feeders)
    if (feeders["protection_method"] == "rules").any():
        yield from _pair_counts(feeders)


def headline(feeders: pd.DataFrame) -> Iterator[Text]:
    counts = [
        "recommended_change_count",
        "recommended_safety_count",
        "recommended_review_count",
        "unknown_link_count",
    ]
    excess = ["excess_interruptions", "recommended_excess_interruptions"]
    figures = feeders.reindex(columns=counts + excess).astype(float)
    changes, safety, review, unknown = figures[counts].sum().astype(int)
    said = [
        Text("Protection: change {count:,} link.", "Protection: change {count:,} links.").format(
            count=changes
        )
    ]
    if not changes:
        said = [Text("Protection: no link to change.")]
    elif safety:
        said.append(Text("For safety: {count:,}.").format(count=safety))
    if review:
        said.append(Text("Devices to review: {count:,}.").format(count=review))
    if len(compared := figures.dropna(subset=excess)):
        before, after = compared[excess].sum()
        text = Text(
            "Consumer interruptions a year in excess of perfect selectivity: {before:,.0f} as installed, "
            "{after:,.0f} as recommended."
        )
        said.append(text.format(before=before, after=after))
        if round(after) > round(before):
            said.append(_WHY_MORE)
    if unknown:
        text = Text("{count:,} link is not in the data.", "{count:,} links are not in the data.")
        said.append(text.format(count=unknown))
    yield joined(*said)


def _pair_counts(feeders: pd.DataFrame) -> Iterator[Text]:
    total = feeders.filter(regex="(pair|miscoordinated|assessed|partial)_count$").sum().astype(int)
    yield Text(
        "Protection pairs (a device and its backup): {pair_count:,}. Miscoordinated: "
        "{miscoordinated_count:,} as installed, {recommended_miscoordinated_count:,} as recommended. Not "
        "assessed: {not_assessed_count:,} as installed, {recommended_not_assessed_count:,} as recommended."
    ).format(**total)
    if count := total.get("recommended_partial_count"):
        yield Text(
            "Of those left miscoordinated, {count:,} is a pair of links that is selective at the lowest "
            "fault, but not at the highest.",
            "Of those left miscoordinated, {count:,} are pairs of links that are selective at the lowest "
            "fault, but not at the highest.",
        ).format(count=count)
