"""After the last feeder: the statements of the substations and of the whole, and the meters on nothing."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from analysis.losses.settings import LossSettings
from analysis.losses.statement import SEGMENTS
from bdgd_ingest.readings import some
from bdgdflow.base.problems import problem_rows
from bdgdflow.output.rows import finding_rows
from bdgdflow.studies.losses.columns import BRIDGE, MONTHS, STATEMENT, ZONES
from bdgdflow.studies.losses.meters import balance_meters
from bdgdflow.studies.losses.rows import with_shares
from network.common.findings import Rule
from network.common.text import Text
from network.ids import loosely

if TYPE_CHECKING:
    from bdgdflow.output.draft import DraftResult

METER_ON_NOTHING = Rule(
    "meter_on_nothing",
    "warning",
    Text(
        "{count:,} balance meter is on no transformer, MV switch or head of the feeders studied, and was not "
        "used: {names}. Check its id and its layer.",
        "{count:,} balance meters are on no transformer, MV switch or head of the feeders studied, and were "
        "not used: {names}. Check their ids and layers.",
    ),
)
METER_ON_SEVERAL = Rule(
    "meter_on_several_feeders",
    "warning",
    Text(
        "The balance meter {cod_id} ({place}) fits an element of each of the feeders {feeders}, so at most "
        "one of those zones is right. Fill in its column feeder."
    ),
)


def finish(draft: DraftResult) -> None:
    feeders = draft.rows("feeders", columns=["feeder", "atypical", "loss_method", "statement_fed_by"])
    feeders = feeders.dropna(subset="loss_method")
    fed_by = feeders.set_index("feeder")["statement_fed_by"]
    settings = draft.settings(LossSettings)
    is_left_out = feeders["atypical"].eq(1) & (settings.method == "aneel" and settings.without_atypical)
    for layer, key in ((STATEMENT, "segment"), (MONTHS, "month"), (BRIDGE, "rule")):
        rows = draft.rows(layer)
        rows = rows[rows["feeder"].isin(feeders["feeder"][~is_left_out])]
        scopes = [("substation", name, own) for name, own in rows.groupby("substation")]
        for scope, substation, own in (("distributor", None, rows), *scopes) if len(rows) else ():
            whose = {"scope": scope, "substation": substation, "feeder_count": own["feeder"].nunique()}
            total = _summed(own, key, own["feeder"].map(fed_by).isin(own["feeder"])).assign(
                **whose, loss_method=settings.method
            )
            draft.add(None, {layer: dict(total.items())})
    _find_stray_meters(draft, set(map(loosely, feeders["feeder"])))


def _summed(rows: pd.DataFrame, key: str, is_fed: pd.Series) -> pd.DataFrame:
    """A declared figure covers only the feeders that declare it, and so does `heading_mwh`.

    What one of these feeders injects into another (`is_fed`) neither enters the whole nor leaves it.
    """
    rows, figures = rows.copy(), [name for name in rows if name.endswith("_mwh")]
    if key == "month":
        rows.loc[is_fed, "passed_on_mwh"] -= rows["injected_mwh"]
        rows.loc[is_fed, ["injected_mwh", "declared_head_mwh"]] = np.nan
    elif key == "segment":
        inner = is_fed & (rows["segment"] == "injected")
        rows.loc[inner, ["heading_mwh", "declared_mwh"]] = np.nan
        rows.loc[inner, "loss_mwh"] *= -1
        rows.loc[inner, "segment"] = "passed_on"
    total = rows.groupby(key, sort=False)[figures].sum(min_count=1)
    if key == "segment":
        return with_shares(total.loc[[name for name in SEGMENTS if name in total.index]])
    return total.reset_index()


def _find_stray_meters(draft: DraftResult, studied: set[str]) -> None:
    found = draft.rows("findings", columns=["feeder", "cod_id", "code"])
    refused = found[found["code"].str.match("meters?_")]
    named = pd.concat([draft.rows(ZONES, columns=["feeder", "cod_id"]), refused[["feeder", "cod_id"]]])
    on = named.groupby("cod_id")["feeder"].agg(set).to_dict()
    findings, strays = [], []
    for meter in balance_meters(draft.settings(LossSettings)):
        feeders = on.get(meter.cod_id, set())
        if meter.feeder:  # the common notes on tables tell of those on a feeder that was not studied
            strays += [meter.cod_id] * (loosely(meter.feeder) in studied - set(map(loosely, feeders)))
        elif not feeders:
            strays.append(meter.cod_id)
        elif len(feeders) > 1:
            names = some(sorted(feeders))
            findings.append(METER_ON_SEVERAL.found(None, meter.cod_id, place=meter.place, feeders=names))
    findings += [METER_ON_NOTHING.found(count=len(strays), names=some(strays))] if strays else []
    if findings:
        layers = finding_rows(findings)
        draft.add(None, {**layers, "problems": problem_rows(layers, draft.layers, (), draft.groups)})
