"""A comparison on one page: who loses supply, the feeders before and after, and the problems that changed."""

from __future__ import annotations

from dataclasses import replace
from pathlib import PureWindowsPath

import pandas as pd

from bdgdflow.report.blocks import Block, Verdict
from bdgdflow.report.composer import Composer
from bdgdflow.report.map import network_map
from bdgdflow.studies.comparison import summary
from network.common.text import Text

_MOST_FEEDERS, _MOST_PROBLEMS, _MOST_ON_A_MAP = 6, 8, 12


def blocks(page: Composer) -> list[Block]:
    result = page.result
    feeders, problems = pd.DataFrame(result.feeders), result.problems.sort_values("rank")
    facts = result.layer("run").set_index("key")["value"]
    edits = result.layer("edits") if "edits" in result.layers else pd.DataFrame()
    first, *rest = summary(feeders)
    is_dead = (
        feeders[["supply_lost_count", "transformer_lost_count"]].sum().any()
        or feeders["status"].eq("failed").any()
        or feeders["danger"].notna().any()
    )
    names = {side: PureWindowsPath(facts[side]).name for side in ("before", "after")}
    said: list[Block] = [page.note("From {before} to {after}.", "plain", **names)]
    if facts["settings_changed"]:
        said.append(page.note("Settings that differ: {changes}.", changes=facts["settings_changed"][:400]))
    changed = feeders[feeders["change"] != "same"]
    changed = changed.loc[
        changed.assign(size=changed["change_head_kw"].abs())
        .sort_values(["supply_lost_count", "size"], ascending=False)
        .index
    ]
    figures = {
        "head_kw": Text("Head (kW)"),
        "loss_kw": Text("Loss (kW)"),
        "v_min_pu": Text("V min (pu)"),
        "v_max_pu": Text("V max (pu)"),
        "ik1_min_mv_a": Text("Lowest MV fault (A)"),
    }
    table = changed[["feeder", "supply_lost_count"]].assign(
        **{name: _from_to(page, changed, name) for name in figures}
    )
    mapped = {} if len(feeders) <= _MOST_ON_A_MAP else {"feeder": [*changed["feeder"], *feeders["feeder"]][0]}
    return [
        Verdict(
            page.note(
                first, "bad" if is_dead else "warning" if feeders["new_problem_count"].sum() else "good"
            ),
            [page.note(line) for line in rest],
        ),
        *said,
        *page.table(
            page.say("Feeders, before → after"),
            "feeders",
            table,
            " ".join(table),
            most=_MOST_FEEDERS,
            headings=figures,
        ),
        *page.table(
            page.say("Edits that differ"), "edits", edits, "feeder change message", most=_MOST_PROBLEMS
        ),
        *page.table(
            page.say("Problems that came and went"),
            "problems",
            problems,
            "severity feeder message",
            most=_MOST_PROBLEMS,
        ),
        *network_map(replace(page, row=mapped)),
    ]


def _from_to(page: Composer, feeders: pd.DataFrame, name: str) -> list[str | None]:
    column = page.column("feeders", name)
    return [
        None
        if pd.isna(before) and pd.isna(after)
        else f"{page.cell(column, before).text} → {page.cell(column, after).text}"
        for before, after in zip(feeders[f"before_{name}"], feeders[name], strict=True)
    ]
