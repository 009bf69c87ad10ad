"""What only all the feeders together can tell: the substation's reverse flow, and where signed rows fell."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import pandas as pd

from analysis.hosting.capacity import reverse_headroom_kw
from analysis.hosting.settings import HostingSettings
from bdgdflow.output.rows import assumption_rows, finding_rows
from bdgdflow.studies.hosting.requests import read_requests
from bdgdflow.studies.year.columns import HOUR_NAMES
from network.common.findings import Assumption, Finding, Rule
from network.common.text import Text

if TYPE_CHECKING:
    from bdgdflow.output.draft import DraftResult

SIGNED_NOWHERE = Rule(
    "signed_nowhere",
    "warning",
    Text(
        "{count:,} signed connection lies on none of the feeders studied, and was not counted: {ids}.",
        "{count:,} signed connections lie on none of the feeders studied, and were not counted: {ids}.",
    ),
)
SIGNED_TWICE = Rule(
    "signed_twice",
    "warning",
    Text(
        "Signed connection {cod_id} could be on feeders {feeders}, and was counted on each. Give its feeder."
    ),
)
SUBSTATION = Text(
    "Reverse flow at the substation transformer counts the feeders that were studied together: {feeders}."
)


def finish(result: DraftResult) -> None:
    settings = result.settings(HostingSettings)
    feeders = result.rows("feeders", columns=["feeder", "substation", "substation_transformer", "solar_kw"])
    feeders = feeders.dropna(subset=["solar_kw", "substation"]).fillna({"substation_transformer": ""})
    for _, group in feeders.groupby(["substation", "substation_transformer"]):
        if "substation" in settings.reverse_at and len(group) > 1:
            _limit_by_substation(result, group, settings)
    if settings.signed and (findings := list(_signed_findings(result, settings.signed))):
        result.add(None, finding_rows(findings))


def _limit_by_substation(result: DraftResult, feeders: pd.DataFrame, settings: HostingSettings) -> None:
    hours = {name: result.rows("hosting_hours", name).reset_index() for name in feeders["feeder"]}
    total_kw = sum(each["net_kw"] for each in hours.values())
    said = Assumption("substation_reverse", SUBSTATION.format(feeders=", ".join(hours)), "hosting.reverse_at")
    for fid, feeder in feeders.iterrows():
        own = hours[feeder["feeder"]]
        delivered_kw = (total_kw - own["net_kw"] + own["head_kw"]).to_numpy()
        room_kw, hour = reverse_headroom_kw(
            delivered_kw, own["plant_pu"].to_numpy(), settings.reverse_allowance_kw
        )
        result.update("feeders", pd.DataFrame({"substation_headroom_kw": [room_kw]}, index=[fid]))
        binding = {
            "hosting_kw": room_kw,
            "hosting_limit": "reverse",
            "hosting_place": "substation",
            "hosting_element": feeder["substation_transformer"] or feeder["substation"],
            "hosting_at": HOUR_NAMES[hour],
        }
        for layer in ("buses", "lines", "transformers", "hosting_table"):
            has = result.layers[layer].columns
            for name in has.keys() & {"hosting_kw", "hosting_reverse_kw", "hosting_mv_kw"}:
                rows = result.rows(layer, feeder["feeder"], [name])
                lowered = (
                    {key: binding[key] for key in binding if key in has}
                    if name == "hosting_kw"
                    else {name: room_kw}
                )
                result.update(layer, rows[rows[name] > room_kw].assign(**lowered))
        result.add(feeder["feeder"], {"assumptions": assumption_rows([said])})


def signed_nowhere(ids: list[str]) -> Finding:
    return SIGNED_NOWHERE.found(count=len(ids), ids=", ".join(ids[:10] + ["…"] * (len(ids) > 10)))


def _signed_findings(result: DraftResult, path: str) -> Iterator[Finding]:
    placed = result.rows("signed", columns=["request", "feeder"]).groupby("request")["feeder"].agg(list)
    if missing := [each.id for each in read_requests(path) if each.id not in placed]:
        yield signed_nowhere(missing)
    for name, feeders in placed[placed.map(len) > 1].items():
        yield SIGNED_TWICE.found(None, str(name), feeders=", ".join(feeders))
