"""Consumers who fare worst and devices that would help most, as problems and as lines of the summary."""

from __future__ import annotations

from collections.abc import Iterator

import pandas as pd

from bdgdflow.base.study import FeederLayers, Problem, known_rows
from bdgdflow.studies.continuity.columns import PLAN, PROPOSALS, SECTION_KINDS, SECTIONS
from network.common.text import Text

_TOPIC = Text("Continuity")
_NOTABLE_SAVING_PCT = 10.0
# A record stands out at this multiple of both its prediction and its feeder's record, and this much above.
_TIMES_WORSE, _HOURS_WORSE = 2.0, 5.0
_MOST_PLACES = 3

_POORLY_SERVED = Text(
    "Long interruptions at {kind} {cod_id}: its {count:,.0f} consumer had {recorded_dic_h:.1f} h without "
    "supply, against {dic_h:.1f} h predicted. Look for a local cause.",
    "Long interruptions at {kind} {cod_id}: its {count:,.0f} consumers had a mean of {recorded_dic_h:.1f} h "
    "without supply, against {dic_h:.1f} h predicted. Look for a local cause.",
)
_AVOIDABLE = Text(
    "Avoidable interruptions: {proposal} {place} would save {saved_consumer_h:,.0f} consumer-hours a year, "
    "{saved_dec_pct:.0f} % of the feeder's DEC, for R$ {investment:,.0f}."
)


def worse_than_predicted(sections: pd.DataFrame, recorded_dec_h: float) -> pd.DataFrame:
    """Those whose record stands out, by the consumer-hours that the prediction leaves unexplained."""
    excess_h = sections["recorded_dic_h"] - sections["dic_h"]
    usual_h = sections["dic_h"].clip(lower=recorded_dec_h)
    stands_out = (sections["recorded_dic_h"] >= _TIMES_WORSE * usual_h) & (excess_h >= _HOURS_WORSE)
    found = sections.assign(excess_h=excess_h * sections["recorded_count"])[stands_out]
    return found.sort_values("excess_h", ascending=False, kind="stable")


def problems(feeder: FeederLayers) -> Iterator[Problem]:
    row = feeder.row
    if row.get("recorded_dec_h"):
        total_h = row["recorded_dec_h"] * row["continuity_consumer_count"]
        worst = worse_than_predicted(feeder.layer(SECTIONS), row["recorded_dec_h"]).head(_MOST_PLACES)
        for each in known_rows(worst):
            kind = SECTION_KINDS.get(each["kind"], each["kind"])
            message = _POORLY_SERVED.format(**each | {"kind": kind, "count": int(each["recorded_count"])})
            urgency = each["excess_h"] / total_h
            yield Problem(
                "long_interruptions", "warning", urgency, message, _TOPIC, "continuity_dic", SECTIONS, each
            )
    first_steps = feeder.layer(PLAN).query("verdict == 'recommended' and step == 1")
    for each in known_rows(first_steps.nsmallest(1, "rank")):
        if each.get("saved_dec_pct", 0) >= _NOTABLE_SAVING_PCT:
            message = _AVOIDABLE.format(**each, proposal=PROPOSALS[each["kind"]])
            urgency = each["saved_dec_pct"] / 100
            yield Problem(
                "avoidable_interruptions", "warning", urgency, message, _TOPIC, "continuity_plan", PLAN, each
            )


def summary(feeders: pd.DataFrame) -> Iterator[Text]:
    feeders = feeders.dropna(subset="dec_h")
    if feeders.empty:
        return

    def mean(values: pd.Series) -> float:
        weights = feeders["continuity_consumer_count"].astype(float)[values.notna()]
        return float((values * weights).sum() / weights.sum())

    dec_h, fec = mean(feeders["dec_h"]), mean(feeders["fec"])
    said = Text("Predicted DEC {dec_h:.2f} h and FEC {fec:.2f} a year. {agreement}")
    figures = {"dec_h": dec_h, "fec": fec, "agreement": feeders["continuity_agreement"].iloc[0]}
    if feeders["recorded_dec_h"].notna().any():
        figures |= {name: mean(feeders[name]) for name in ("recorded_dec_h", "recorded_fec")}
        said = Text(
            "Predicted DEC {dec_h:.2f} h and FEC {fec:.2f} a year; recorded, {recorded_dec_h:.2f} h and "
            "{recorded_fec:.2f}. {agreement}"
        )
    yield said.format(**figures)
    if (count := int(feeders["new_recloser_count"].sum())) and dec_h and fec:
        yield Text(
            "{count:,} new recloser would lower DEC by {dec_pct:.0f} % and FEC by {fec_pct:.0f} %.",
            "{count:,} new reclosers would lower DEC by {dec_pct:.0f} % and FEC by {fec_pct:.0f} %.",
        ).format(
            count=count,
            dec_pct=100 - 100 * mean(feeders["dec_with_reclosers_h"].fillna(feeders["dec_h"])) / dec_h,
            fec_pct=100 - 100 * mean(feeders["fec_with_reclosers"].fillna(feeders["fec"])) / fec,
        )
