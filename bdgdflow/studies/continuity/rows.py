"""One feeder's rows: its sections with their exposures and records, and its proposed devices."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from analysis.continuity.feeder import Customers, Reduced
from analysis.continuity.outages import EXPOSURES, Rates
from analysis.continuity.proposals import WORK_KINDS, Proposal
from analysis.continuity.works import source_side, where
from bdgdflow.base.study import StudyOutput
from bdgdflow.output.rows import at_nodes
from bdgdflow.studies.continuity.columns import PLAN, SAVED, SECTIONS
from network.arrays import FloatArray
from network.feeder import nodes_of

_RECORDED = ["recorded_dic_h", "recorded_fic"]


def study_output(network: Reduced, customers: Customers) -> StudyOutput:
    feeder = network.feeder
    section = network.node[network.layout.section][network.position]  # by node of the feeder
    consumers = pd.DataFrame(
        {
            "conjunto": pd.Series(customers.conjunto, dtype=object),
            "continuity_section": customers.units.at_nodes(section),
            "recorded_dic_h": customers.recorded_dic_h,
            "recorded_fic": customers.recorded_fic,
        }
    )
    counted = consumers[customers.counts].astype({"continuity_section": int})
    counted.loc[counted[_RECORDED].isna().any(axis=1), _RECORDED] = np.nan  # half a record is none
    of_transformer = at_nodes(section, nodes_of(feeder.transformers))
    recorded = counted.groupby("continuity_section")[_RECORDED].mean().reindex(of_transformer)
    return StudyOutput(
        result=network,
        columns={
            "lines": {
                "continuity_section": at_nodes(
                    np.where(feeder.is_mv, section, np.nan), nodes_of(feeder.lines)
                )
            },
            "transformers": {"continuity_section": of_transformer, **dict(recorded.items())},
            "consumers": dict(consumers.items()),
        },
        tables={SECTIONS: _sections(network, counted)},
        feeder_row={
            "continuity_consumer_count": network.layout.consumers.sum(),
            "continuity_tie_count": len(set(network.tie_names)),
        },
    )


def _sections(network: Reduced, counted: pd.DataFrame) -> pd.DataFrame:
    """A row for each section, and more where its consumers belong to more than one conjunto."""
    feeder, layout, names = network.feeder, network.layout, network.names
    starts = np.unique(layout.section)
    nodes = network.node[starts]
    sections = pd.DataFrame(layout.exposure()[starts], columns=list(EXPOSURES)).assign(
        node=nodes,
        cod_id=[names[node][0] for node in starts.tolist()],
        kind=[names[node][1] for node in starts.tolist()],
        pac=feeder.buses["name"].to_numpy()[nodes],
        in_section=np.bincount(layout.section, layout.consumers)[starts],
    )
    groups = counted.groupby([counted["continuity_section"].rename("node"), counted["conjunto"].fillna("")])
    records = (
        groups[_RECORDED]
        .mean()
        .assign(consumer_count=groups.size(), recorded_count=groups["recorded_fic"].count())
    )
    sections = sections.merge(records.reset_index(), "left", on="node")
    # Where the load comes from the transformers' kVA, they stand in for their consumers.
    return sections.fillna({"consumer_count": sections["in_section"], "recorded_count": 0})


def advice_output(
    network: Reduced, proposed: Sequence[Proposal], rates: Rates, given: Reduced
) -> StudyOutput:
    """Shares are of the DEC and FEC of the case as `given`."""
    exposure, consumers = given.layout.consumer_exposure(), given.layout.consumers.sum()
    built = [each for each in proposed if each.change.kind == "recloser" and each.verdict == "recommended"]
    row: dict[str, float] = {"new_recloser_count": len(built)}
    if built and consumers:
        left = (exposure - sum(each.saved for each in built)) / consumers
        row |= {"dec_with_reclosers_h": left @ rates.hours, "fec_with_reclosers": left @ rates.interruptions}
    table = pd.DataFrame(_proposal_rows(network, proposed, rates, exposure))
    return StudyOutput(tables={PLAN: table}, feeder_row=row)


def _proposal_rows(
    network: Reduced, proposed: Sequence[Proposal], rates: Rates, exposure: FloatArray
) -> Iterator[dict[str, Any]]:
    buses, steps = network.feeder.buses, Counter[str]()
    all_h, all_interruptions = exposure @ rates.hours or np.nan, exposure @ rates.interruptions or np.nan
    for each in proposed:
        change, node = each.change, source_side(each.change, network)
        steps[WORK_KINDS[change.kind]] += 1
        is_tie = change.kind == "remote_tie"
        hours, interruptions = each.saved @ rates.hours, (each.saved @ rates.interruptions).round(6)
        yield {
            "kind": change.kind,
            "verdict": each.verdict,
            "step": steps[WORK_KINDS[change.kind]],
            "place": where(each, network),
            "cod_id": each.edit.cod_id,
            "pac": buses["name"].iat[node],
            "toward_pac": None if is_tie else buses["name"].iat[network.node[change.node]],
            "node": node,
            "distance_km": buses["distance_km"].iat[node],
            "consumers_beyond": None if is_tie else network.layout.consumers_beyond[change.node],
            "link": each.edit.value,
            "fuse_node": None if each.fuse_node is None else network.node[each.fuse_node],
            "saved_consumer_h": hours,
            "saved_interruptions": interruptions,
            "saved_dec_pct": 100 * hours / all_h,
            "saved_fec_pct": 100 * interruptions / all_interruptions,
            "investment": each.cost,
            "investment_per_h": each.cost / hours if hours > 0 else None,
            **dict(zip(SAVED, each.saved, strict=False)),
        }
