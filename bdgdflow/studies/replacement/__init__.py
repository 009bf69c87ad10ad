"""`replacement`: the overloaded transformers as a ranked work list, each with its remedy."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from analysis.limits import is_overloaded
from analysis.replacement.remedies import DOUBTFUL_PCT, Remedy, Replacements, find_remedies
from analysis.replacement.settings import ReplacementSettings
from analysis.works.work import Stage
from analysis.year import YearResult
from bdgdflow.base.study import Study, StudyContext, StudyOutput
from bdgdflow.studies.replacement.columns import COLUMNS, VIEW
from bdgdflow.studies.replacement.works import work_of
from network import phases
from network.common.findings import Assumption
from network.common.text import Text, joined
from network.feeder import Feeder, nodes_of

_COLLAPSE_PRIORITY = 1e5
_PHASES = Assumption(
    "phase_moves",
    Text(
        "Phase moves rest on the phases that the BDGD gives for each consumer unit. Measure the circuit "
        "first."
    ),
    "replacement.max_phase_moves",
)
_REMEDIES = {
    "replace": Text("Replace {cod_id} ({rating_kva:g} kVA) with {recommended_kva:g} kVA."),
    "swap": Text("Swap {cod_id} ({rating_kva:g} kVA) with {swap_with} ({recommended_kva:g} kVA)."),
    "notify": Text(
        "Tell the owner of {cod_id} ({rating_kva:g} kVA), which is not the distributor's: it peaks at "
        "{year_loading_pct:.0f} %."
    ),
    "review": Text(
        "Review {cod_id} ({rating_kva:g} kVA) by hand: it is overloaded and is made of several units, or its "
        "circuit collapses."
    ),
    "split": Text("Split the circuit of {cod_id} ({rating_kva:g} kVA): no size in stock is enough."),
}
_MOVES = Text(
    "Move {count} consumer unit of {cod_id} to other phases.",
    "Move {count} consumer units of {cod_id} to other phases.",
)


def advise(context: StudyContext) -> StudyOutput:
    feeder, settings, year = context.feeder, context.settings(ReplacementSettings), context.earlier["year"]
    plan = find_remedies(feeder, year, settings, context.terms)
    tables = {
        "transformer_plan": [_plan_row(feeder, year, plan, remedy) for remedy in plan.remedies],
        "phase_moves": [row for remedy in plan.remedies for row in _move_rows(feeder, remedy)],
    }
    kva = plan.after["kva"].where(
        feeder.transformers["own"].to_numpy(dtype=bool) & plan.before["loading_pct"].notna()
    )
    kva.iloc[[remedy.row for remedy in plan.remedies if np.isnan(remedy.kva)]] = np.nan
    counts = Counter(remedy.action for remedy in plan.remedies)
    works = [
        work_of(feeder, remedy, row, len(list(_move_rows(feeder, remedy))), context.terms.prices)
        for remedy, row in zip(plan.remedies, tables["transformer_plan"], strict=True)
    ]
    return StudyOutput(
        plan,
        {"transformers": {"recommended_kva": kva.round(6)}},
        {
            layer: pd.DataFrame(rows, columns=[each.name for each in COLUMNS[layer]])
            for layer, rows in tables.items()
        },
        {
            "replace_count": counts["replace"] + counts["split"] + counts["review"],
            "swap_count": counts["swap"],
            "balance_count": counts["balance"],
        },
        assumptions=[_PHASES] if tables["phase_moves"] else [],
        works=works,
    )


def _plan_row(feeder: Feeder, year: YearResult, plan: Replacements, remedy: Remedy) -> dict[str, Any]:
    before, after = plan.before.iloc[remedy.row], plan.after.iloc[remedy.row]
    hours = year.transformers["overloaded_h"].iat[remedy.row]
    row = {
        "cod_id": feeder.transformers["cod_id"].iat[remedy.row],
        "node": nodes_of(feeder.transformers)[remedy.row],
        "action": remedy.action,
        "rating_kva": round(before["kva"], 6),
        "recommended_kva": round(remedy.kva, 6),
        "year_loading_pct": before["loading_pct"],
        "winding_loading_pct": before["winding_pct"],
        "overloaded_h": hours,
        "v_min_pu": before["v_min_pu"],
        "after_loading_pct": after["loading_pct"],
        "after_winding_loading_pct": after["winding_pct"],
        "after_v_min_pu": after["v_min_pu"],
        # Hours over the rating, weighed by how far over; a hot winding alone counts as ten hours.
        "priority": round(
            hours * max(before["loading_pct"] / 100 - 1, 0) + 10 * max(before["winding_pct"] / 100 - 1, 0), 6
        ),
    }
    if np.isnan(remedy.kva):
        row |= dict.fromkeys(("after_loading_pct", "after_winding_loading_pct", "after_v_min_pu"), np.nan)
    if np.isnan(before["loading_pct"]):  # it collapses
        row["priority"] = _COLLAPSE_PRIORITY
    if remedy.action == "notify":
        row["priority"] = 0.0  # no work for the distributor
    if remedy.donor is not None:
        row["swap_with"] = feeder.transformers["cod_id"].iat[remedy.donor]
        row["swap_loading_pct"] = plan.after["any_day_pct"].iat[remedy.donor]
    said = [_REMEDIES[remedy.action].format(**row)] if remedy.action in _REMEDIES else []
    said += [_MOVES.format(count=len(list(_move_rows(feeder, remedy))), **row)] if remedy.moves else []
    if hours:
        effect = Text(
            "Its peak goes from {year_loading_pct:.0f} % to {after_loading_pct:.0f} %; today it is "
            "overloaded for {overloaded_h:,.0f} h a year."
        )
    else:
        effect = Text(
            "Its most loaded winding goes from {winding_loading_pct:.0f} % to "
            "{after_winding_loading_pct:.0f} %."
        )
    said += [effect.format(**row)] if np.isfinite(remedy.kva) else []
    if remedy.donor is not None:
        said.append(
            Text("At the place of {swap_with}, the smaller unit peaks at {swap_loading_pct:.0f} %.").format(
                **row
            )
        )
    if is_overloaded(np.round(row["after_winding_loading_pct"])):
        said.append(
            Text(
                "One winding still reaches {after_winding_loading_pct:.0f} %: measure its phases afterwards."
            ).format(**row)
        )
    if before["loading_pct"] >= DOUBTFUL_PCT:
        said.append(
            Text(
                "First check its rating and its consumers in the data: few transformers survive such a load."
            )
        )
    return row | {"message": joined(*said)}


def _move_rows(feeder: Feeder, remedy: Remedy) -> Iterator[dict[str, Any]]:
    for move in remedy.moves:
        moved = feeder.demand.table.iloc[list(move.rows)]
        for cod_id in moved.loc[moved["kind"] == "consumer", "cod_id"].unique():
            yield {
                "transformer": feeder.transformers["cod_id"].iat[remedy.row],
                "cod_id": cod_id,
                "pac": feeder.buses["name"].iat[move.node],
                "phases": phases.NAMES[move.old],
                "recommended_phases": phases.NAMES[move.new],
                "node": move.node,
            }


def summary(feeders: pd.DataFrame) -> Iterator[Text]:
    total = feeders[["replace_count", "swap_count", "balance_count"]].sum().astype(int)
    line = Text(
        "Transformers to replace: {replace_count:,}; to swap: {swap_count:,}; that need phase moves alone: "
        "{balance_count:,}."
    )
    yield line.format(**total) if total.any() else Text("No transformer needs to be replaced.")


STUDY = Study(
    name="replacement",
    title=Text("Transformer replacement"),
    advise=advise,
    stage=Stage.TRANSFORMERS,
    columns=COLUMNS,
    settings=(ReplacementSettings,),
    needs=("year",),
    point_layers=("transformer_plan", "phase_moves"),
    layer_titles={"transformer_plan": Text("Transformers: what to do"), "phase_moves": Text("Phase moves")},
    ranked_layers={"transformer_plan": "priority"},
    views=(VIEW,),
    problems=lambda _: (),  # the year lists the overloads
    summary=summary,
)
