"""What only all the feeders together can tell: where signed rows fell."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from analysis.hosting.settings import HostingSettings
from bdgd_ingest.readings import some
from bdgdflow.output.rows import finding_rows
from bdgdflow.studies.hosting.requests import read_requests
from network.common.findings import Finding, Rule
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


def finish(result: DraftResult) -> None:
    settings = result.settings(HostingSettings)
    if settings.signed and (findings := list(_signed_findings(result, settings.signed))):
        result.add(None, finding_rows(findings))


def signed_nowhere(ids: list[str]) -> Finding:
    return SIGNED_NOWHERE.found(count=len(ids), ids=some(ids))


def _signed_findings(result: DraftResult, path: str) -> Iterator[Finding]:
    placed = result.rows("signed", columns=["request", "feeder"]).groupby("request")["feeder"].agg(list)
    if missing := [each.id for each in read_requests(path) if each.id not in placed]:
        yield signed_nowhere(missing)
    for name, feeders in placed[placed.map(len) > 1].items():
        yield SIGNED_TWICE.found(None, str(name), feeders=", ".join(feeders))
