"""What the statement asks someone to act on, and its lines in the summary."""

from __future__ import annotations

from collections.abc import Iterator

import pandas as pd

from bdgdflow.base.study import FeederLayers, Problem, known_rows
from bdgdflow.studies.losses.columns import METHODS, ZONES
from network.common.text import Text

TITLE = Text("Loss statement")
_MOST_NAMED = 8
_OF_ZONES = {
    "loss": Text(
        "Unbilled energy beyond the balance meter {cod_id}: {non_technical_mwh:,.1f} ± "
        "{uncertainty_mwh:,.1f} MWh in the months read. Inspect the zone, and check which consumers belong "
        "to it."
    ),
    "reads_low": Text(
        "The balance meter {cod_id} reads less than is billed and lost beyond it: {measured_mwh:,.1f} MWh, "
        "against {explained:,.1f}. Check its multiplier and unit, the meters inside its zone, and which "
        "consumers and plants belong to it."
    ),
    "reads_high": Text(
        "The balance meter {cod_id} reads over ten times what is billed and lost beyond it: "
        "{measured_mwh:,.1f} MWh, against {explained:,.1f}. Check its multiplier, its unit and its element."
    ),
}


def problems(feeder: FeederLayers) -> Iterator[Problem]:
    for zone in known_rows(feeder.layer(ZONES).query("verdict != 'balanced'")):
        explained = zone["measured_mwh"] - zone["non_technical_mwh"]
        said = _OF_ZONES[zone["verdict"]].format(**zone, explained=explained)
        kind = "unbilled_energy" if zone["verdict"] == "loss" else f"meter_{zone['verdict']}"
        urgency = 0.1 + zone["least_mwh_month"] / (5 + zone["least_mwh_month"])
        yield Problem(kind, "warning", urgency, said, TITLE, "loss_zones", ZONES, zone)


def summary(feeders: pd.DataFrame) -> Iterator[Text]:
    names = [f"statement_{name}_mwh" for name in ("supply", "technical", "non_technical", "physical")]
    supply, technical, non_technical, physical = feeders[names].astype(float).sum(min_count=1)
    is_fed = feeders["statement_fed_by"].isin(feeders["feeder"])
    supply -= feeders["statement_injected_mwh"][is_fed].astype(float).clip(lower=0).sum()
    yield Text(
        "Loss statement, {method}: {technical:,.0f} MWh of technical losses, {pct:.2f} % of the "
        "{supply:,.0f} MWh injected and generated."
    ).format(
        method=METHODS[feeders["loss_method"].iloc[0]],
        technical=technical,
        pct=100 * technical / (supply or float("nan")),
        supply=supply,
    )
    if "loss_mwh" in feeders and pd.isna(physical):
        yield Text(
            "They differ from the year's, as the statement counts meters and the load that is not billed."
        )
    if pd.notna(physical):
        message = Text(
            "The physical technical losses are {mwh:,.0f} MWh; the method counts {change:+,.0f} MWh."
        )
        yield message.format(mwh=physical, change=technical - physical)
    if unknown := int(feeders["statement_non_technical_mwh"].isna().sum()):
        yield Text(
            "Non-technical losses are unknown on {count:,} feeder, with no energy declared for this case.",
            "Non-technical losses are unknown on {count:,} feeders, with no energy declared for this case.",
        ).format(count=unknown)
    if non_technical < 0:
        yield Text(
            "No non-technical losses can be stated: the bills and the technical losses exceed the supply by "
            "{mwh:,.0f} MWh. See the warnings before you use the statement."
        ).format(mwh=-non_technical)
    elif pd.notna(non_technical):
        yield Text("Non-technical losses, as the rest: {mwh:,.0f} MWh.").format(mwh=non_technical)
    if count := int(feeders["loss_zone_count"].astype(float).sum()):
        message = Text("Metered zones: {count:,}. Unbilled energy in those out of balance: {mwh:,.0f} MWh.")
        yield message.format(count=count, mwh=feeders["loss_zones_unbilled_mwh"].astype(float).sum())
    if atypical := sorted(feeders["feeder"][feeders["atypical"].astype(float) == 1]):
        listed = ", ".join(atypical[:_MOST_NAMED]) + ("…" if atypical[_MOST_NAMED:] else "")
        yield Text("Filed as atypical, which ANEEL's calculation skips: {feeders}.").format(feeders=listed)
