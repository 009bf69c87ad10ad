"""The protection section: the settings table, what is wrong as installed, and time-current charts."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import pandas as pd
from matplotlib.figure import Figure

from bdgdflow.report.blocks import Block
from bdgdflow.report.composer import Composer, worst_first
from bdgdflow.studies.faults.report import estimated_source
from bdgdflow.studies.protection.charts import time_current_chart
from bdgdflow.studies.protection.problems import summary
from network.common.text import Text

_MOST_RELAYS, _MOST_FUSES, _MOST_ROWS, _MOST_RELAY_CHARTS = 60, 40, 10, 2
_RELAYS, _FUSES = ["breaker", "recloser", "sectionaliser"], ["fuse", "reclosing_fuse"]
_VERDICTS = ("out_of_range", "miscoordinated", "not_assessed", "coordinated")
_HEADINGS = {
    "device": Text("Device"),
    "load_a": Text("Load (A)"),
    "fault_min_a": Text("Lowest fault (A)"),
    "fault_max_a": Text("Highest fault (A)"),
    "installed_setting": Text("Installed setting"),
    "recommended_setting": Text("Recommended setting"),
    "installed_link": Text("Installed link"),
    "recommended_link": Text("Proposed link"),
    "verdict": Text("Verdict today"),
    "reason": Text("Reason"),
    "recommended_reason": Text("Reason"),
    "recommended_verdict": Text("Verdict as proposed"),
    "recommended_action": Text("Action"),
}
_CURRENTS = "load_a fault_min_a fault_max_a"
_LINK_COLUMNS = f"{_CURRENTS} installed_link verdict recommended_action recommended_link"


def blocks(page: Composer) -> list[Block]:
    tree, pairs = page.rows("protection_tree"), page.rows("coordination")
    relays, fuses = tree[tree["kind"].isin(_RELAYS)], tree[tree["kind"].isin(_FUSES)]
    links = tree[(tree["kind"] == "transformer") & (tree["recommended_action"] != "keep")]
    wrong = _miscoordinated(pairs, "verdict")
    installed = "installed_setting verdict" if relays["installed_setting"].notna().any() else ""
    table = partial(page.table, headings=_HEADINGS)
    return [
        *estimated_source(page),
        *map(page.note, summary(pd.DataFrame([page.row]))),
        *table(
            page.say("Settings of the breaker, reclosers and sectionalisers"),
            "protection_tree",
            relays,
            f"device kind backup {_CURRENTS} {installed} recommended_setting recommended_verdict",
            most=_MOST_RELAYS,
        ),
        *table(
            page.say("Fuses, worst first"),
            "protection_tree",
            worst_first(fuses, "verdict", _VERDICTS),
            f"device backup {_LINK_COLUMNS} recommended_verdict",
            most=_MOST_FUSES,
        ),
        *table(
            page.say("Transformer links to fit or change"),
            "protection_tree",
            worst_first(links, "verdict", _VERDICTS),
            f"device backup {_LINK_COLUMNS}",
            most=_MOST_ROWS,
        ),
        *table(
            page.say("Pairs that are miscoordinated today"),
            "coordination",
            wrong,
            "protecting protected reason recommended_verdict",
            most=_MOST_ROWS,
        ),
        *table(
            page.say("Pairs that the proposal cannot coordinate"),
            "coordination",
            _miscoordinated(pairs, "recommended_verdict"),
            "protecting protected recommended_reason",
            most=_MOST_ROWS,
        ),
        *page.table(
            page.say("Where a new fuse would help most"),
            "fuse_places",
            page.rows("fuse_places").sort_values("rank"),
            "rank pac toward_pac link length_km consumers spared_consumer_km",
            most=_MOST_ROWS // 2,
        ),
        *page.charts(_time_current_charts(relays, fuses, wrong)),
    ]


def _miscoordinated(pairs: pd.DataFrame, verdict: str) -> pd.DataFrame:
    """Pairs of switches first: they darken more consumers than a transformer's link and its backup."""
    wrong = pairs[pairs[verdict] == "miscoordinated"]
    return wrong.sort_values("protecting_kind", key=lambda kinds: kinds == "transformer", kind="stable")


def _time_current_charts(
    relays: pd.DataFrame, fuses: pd.DataFrame, wrong: pd.DataFrame
) -> list[Callable[..., Figure]]:
    """A wrong pair as installed and as proposed; the last relays, each with a fuse and its backups."""
    tripping = relays[relays["kind"] != "sectionaliser"]
    last = tripping[~tripping["device"].isin(tripping["backup"])].sort_values("consumers", ascending=False)
    linked = fuses.dropna(subset="recommended_link").sort_values("load_a", ascending=False)
    charts: list[Callable[..., Figure]] = []
    for pair in wrong.head(1).itertuples():
        for basis in ("installed", "recommended"):
            charts.append(
                partial(time_current_chart, device=pair.protecting, upto=pair.protected, basis=basis)
            )
    for relay in last["device"].head(_MOST_RELAY_CHARTS):
        device = next(iter(linked.loc[linked["backup"] == relay, "device"]), relay)
        charts.append(partial(time_current_chart, device=device))
    return charts
