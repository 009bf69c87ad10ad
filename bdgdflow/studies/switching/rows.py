"""Runs `switching` on one feeder, and lays its ties and restorations out as rows."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from analysis.switching import Backfeed, Restoration, restorations
from analysis.switching.parallel import Parallel
from bdgdflow.base.study import StudyContext, StudyOutput
from bdgdflow.studies.switching.columns import COLUMNS
from bdgdflow.studies.switching.open_points import backfeed_of, open_points
from bdgdflow.studies.switching.parallel import ASSUMED, parallel_values, paralleling_of, warning
from network import phases
from network.common.findings import Assumption
from network.common.text import Text, joined
from network.feeder import Feeder
from network.ties import Neighbours

_LIMITS = Text(
    "A load transfer keeps MV voltage from {min_voltage_pu:g} pu to the top of the adequate band, MV loading "
    "up to {max_loading_pct:g} % and the substation transformer within its rating, all year and on clear "
    "days, or no worse than today. Relay settings are not checked against the load that moves."
)
_ALONE = Text(
    "The feeder came without its BDGD, so only open switches between two of its own buses are ties."
)
_DISBELIEVED = Text(
    "The rating or link of {count:,} switch ({names}) does not limit transfers, as it carries over twice "
    "that today.",
    "The ratings or links of {count:,} switches (such as {names}) do not limit transfers, as they carry over "
    "twice that today.",
)
_ISOLATE = Text("Open {names} to isolate the fault, and close any other device that tripped.")
_BACKWARDS = Text("Prepare {names} to be fed backwards.")
_GENERATION = Text("Allow for {kw:,.0f} kW more load, until the generators reconnect.")
_RETURN = Text("After the repair, open {names} before you close the others.")
_NOTABLE_GENERATION = 0.05  # of the load restored


def run(context: StudyContext) -> StudyOutput:
    feeder, neighbours, backfeed = context.feeder, context.neighbours, backfeed_of(context)
    sections = list(restorations(backfeed))
    network, paralleling = backfeed.network, paralleling_of(context, backfeed)
    parallels = {network.cod_id[tie]: paralleling.of(tie, network.normal) for tie in network.ties.tolist()}
    table = _table("restorations", [_restoration_row(feeder, each, parallels) for each in sections])
    proposal, steps = open_points(context, backfeed)
    inner = sum(tie.far.feeder == feeder.name for tie in neighbours.ties)
    return StudyOutput(
        result=sections,
        columns={"lines": _line_columns(feeder, sections, table)},
        tables={
            "ties": _table("ties", list(_tie_rows(backfeed, sections, parallels))),
            "restorations": table,
            "open_points": _table("open_points", steps),
        },
        feeder_row={
            "tie_count": len(neighbours.ties) - inner,
            "inner_tie_count": inner,
            "section_count": len(sections),
            "restorable_pct": _restorable_pct(sections),
            **proposal,
        },
        findings=list(neighbours.findings),
        assumptions=list(_assumptions(neighbours, backfeed)),
    )


def _table(layer: str, rows: list[dict[str, Any]]) -> pd.DataFrame:
    return pd.DataFrame(rows, columns=[each.name for each in COLUMNS[layer]])


def _assumptions(neighbours: Neighbours, backfeed: Backfeed) -> Iterator[Assumption]:
    if not neighbours.were_sought:
        yield Assumption("ties_not_sought", _ALONE)
    if backfeed.ties:
        yield Assumption(
            "transfer_limits", _LIMITS.format(**vars(backfeed.limits)), "switching.max_loading_pct"
        )
        yield Assumption("closed_ties", ASSUMED.format(**vars(backfeed.limits)), "switching.head_angle_deg")
    if names := backfeed.disbelieved:
        yield Assumption("ratings_ignored", _DISBELIEVED.format(count=len(names), names=", ".join(names[:3])))


def _tie_rows(
    backfeed: Backfeed, sections: Sequence[Restoration], parallels: Mapping[str, Parallel | None]
) -> Iterator[dict[str, Any]]:
    feeder, neighbours = backfeed.feeder, backfeed.neighbours
    uses = Counter(name for restoration in sections for name in restoration.close)
    rows = pd.Index(feeder.buses["name"]).get_indexer([tie.near.bus for tie in neighbours.ties])
    for tie, row in zip(neighbours.ties, rows, strict=True):
        yield {
            "cod_id": tie.cod_id,
            "other_feeder": tie.far.feeder,
            "pac_1": tie.near.bus,
            "pac_2": tie.far.bus,
            "found_by": tie.found_by,
            "state": backfeed.unusable.get(tie, "usable"),
            "kind": tie.kind,
            "phases": phases.NAMES[tie.phases],
            "remote": tie.remote,
            "restoration_count": uses[tie.cod_id],
            "node": row,
            **parallel_values({tie.cod_id: parallels.get(tie.cod_id)}),
        }


def _restoration_row(
    feeder: Feeder, restoration: Restoration, parallels: Mapping[str, Parallel | None]
) -> dict[str, Any]:
    closings = {tie: parallels[tie] for tie in restoration.close}  # the return to normal passes through each
    has_load = restoration.beyond_consumers or restoration.beyond_kw > 0
    row = {
        "section": restoration.switch or feeder.name,
        "restoration": restoration.obstacle or ("restored" if has_load else "nothing_beyond"),
        "steps": _steps(restoration, [tie for tie in closings if warning(tie, closings[tie])]),
        "open": ", ".join((*restoration.isolate, *restoration.open)) or None,
        "length_km": restoration.length_km,
        "section_consumers": restoration.section_consumers,
        "beyond_consumers": restoration.beyond_consumers,
        "restored_consumers": restoration.restored_consumers,
        "unrestored_consumers": restoration.beyond_consumers - restoration.restored_consumers,
        "restored_pct": 100 * _restored(restoration) / _beyond(restoration) if has_load else np.nan,
        "restored_kw": restoration.restored_kw,
        "unrestored_kw": max(restoration.beyond_kw - restoration.restored_kw, 0.0),
        "limiting_element": restoration.element,
        "node": restoration.nodes[0],
    }
    if restoration.close:
        row |= {
            "close": ", ".join(restoration.close),
            "receivers": ", ".join(restoration.receivers),
            "v_min_pu": min(verdict.v_min_pu for verdict in restoration.verdicts),
            "loading_pct": max(verdict.loading_pct for verdict in restoration.verdicts),
            "limits": restoration.limits,
            "fed_backwards": ", ".join(restoration.backwards) or None,
            **parallel_values(closings),
        }
    return row


def _beyond(restoration: Restoration) -> float:
    return restoration.beyond_consumers or restoration.beyond_kw


def _restored(restoration: Restoration) -> float:
    return restoration.restored_consumers if restoration.beyond_consumers else restoration.restored_kw


def _steps(restoration: Restoration, unsafe: Sequence[str]) -> Text:
    """Each caution stands before the closing that it concerns."""
    steps = [] if restoration.switch else [Text("Keep the feeder's breaker open.")]
    for names, said in (
        (restoration.isolate, _ISOLATE),
        (restoration.open, Text("Open {names}.")),
        (restoration.backwards, _BACKWARDS),
    ):
        steps += [said.format(names=", ".join(names))] if names else []
    if restoration.generation_kw > _NOTABLE_GENERATION * restoration.restored_kw:
        steps.append(_GENERATION.format(kw=restoration.generation_kw))
    if restoration.close:
        steps.append(Text("Close {names}.").format(names=", ".join(restoration.close)))
    if unsafe:
        steps.append(_RETURN.format(names=", ".join(unsafe)))
    return joined(*steps)


def _restorable_pct(sections: Sequence[Restoration]) -> float:
    """With every kilometre of line as likely to fail as any other."""
    by_count = any(restoration.beyond_consumers for restoration in sections)
    figures = [
        (p.restored_consumers, p.beyond_consumers) if by_count else (p.restored_kw, p.beyond_kw)
        for p in sections
    ]
    restored, beyond = np.array([restoration.length_km for restoration in sections]) @ np.reshape(
        figures, (-1, 2)
    )
    return 100 * restored / beyond if beyond else np.nan


def _line_columns(feeder: Feeder, sections: Sequence[Restoration], table: pd.DataFrame) -> dict[str, Any]:
    section = np.full(len(feeder.buses), -1)
    for number, restoration in enumerate(sections):
        section[restoration.nodes] = number
    rows = table.reindex(section[feeder.lines["row_1"].to_numpy(dtype=np.int64)])
    return {each.name: rows[each.name].to_numpy() for each in COLUMNS["lines"]}
