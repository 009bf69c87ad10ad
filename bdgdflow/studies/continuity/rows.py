"""One feeder's rows: its sections with their exposures and records, and its proposed devices."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from analysis.continuity.feeder import Customers, Reduced
from analysis.continuity.outages import EXPOSURES, Kind
from analysis.continuity.proposals import proposals
from analysis.continuity.settings import ContinuitySettings
from analysis.protection.study import Protection
from bdgdflow.base.study import StudyOutput
from bdgdflow.output.rows import at_nodes
from bdgdflow.studies.continuity.columns import PLAN, SAVED, SECTIONS
from network.common.findings import short_id
from network.common.text import Text
from network.feeder import Feeder, nodes_of

_RECORDED = ["recorded_dic_h", "recorded_fic"]
_ON_LINE = Text("at the start of segment {name}")
_IN_PLACE = {Kind.FUSE: Text("in place of fuse {name}"), Kind.SWITCH: Text("in place of switch {name}")}
_IN_PLACE_OF_DEVICE = Text("in place of {name}")
_AT = Text("at {name}")


def study_output(
    feeder: Feeder,
    network: Reduced,
    customers: Customers,
    protection: Protection,
    settings: ContinuitySettings,
) -> StudyOutput:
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
    names = _names(feeder, protection)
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
        tables={
            SECTIONS: _sections(feeder, network, counted, names),
            PLAN: pd.DataFrame(_plan(feeder, network, protection, settings, names)),
        },
        feeder_row={
            "continuity_consumer_count": network.layout.consumers.sum(),
            "continuity_tie_count": len(set(network.tie_names)),
        },
    )


def _names(feeder: Feeder, protection: Protection) -> dict[int, tuple[str, str]]:
    """By node, the id and the kind of its branch."""
    names = {0: (feeder.name, "breaker")}
    for table, kind in (
        (feeder.lines, "line"),
        (feeder.regulators, "regulator"),
        (feeder.switches, "switch"),
    ):
        names |= {
            node: (name, kind)
            for node, name in zip(table["node"].tolist(), table["cod_id"].tolist(), strict=True)
        }
    for device in protection.tree.devices:
        name = getattr(feeder, device.table)["cod_id"].iat[device.rows[0]] if device.table else feeder.name
        names[device.node] = (name, device.kind)
    return names


def _sections(
    feeder: Feeder, network: Reduced, counted: pd.DataFrame, names: dict[int, tuple[str, str]]
) -> pd.DataFrame:
    """A row for each section, and more where its consumers belong to more than one conjunto."""
    layout = network.layout
    starts = np.unique(layout.section)
    nodes = network.node[starts]
    sections = pd.DataFrame(layout.exposure()[starts], columns=list(EXPOSURES)).assign(
        node=nodes,
        cod_id=[names[node][0] for node in nodes.tolist()],
        kind=[names[node][1] for node in nodes.tolist()],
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


def _plan(
    feeder: Feeder,
    network: Reduced,
    protection: Protection,
    settings: ContinuitySettings,
    names: dict[int, tuple[str, str]],
) -> Iterator[dict[str, Any]]:
    layout, links = network.layout, {each.node: each.link for each in protection.fuse_places}
    prices = {"recloser": settings.recloser_price, "fuse": settings.fuse_price}
    proposed = list(proposals(network, protection, settings))
    fuses = [change.node for _, change, _ in proposed if change.kind == "fuse"]
    for step, change, saved in proposed:
        fuses_above = network.node[np.intersect1d(layout.tree.path_to(change.node), fuses).astype(int)]
        far, present = int(network.node[change.node]), Kind(layout.kind[change.node])
        is_tie = change.kind == "remote_tie"
        name = network.tie_names[change.tie] if is_tie else names[far][0]
        node = far if is_tie else int(feeder.tree.parent[far])
        if change.kind not in prices or (present == Kind.NONE and names[far][1] != "line"):
            place = _AT
        else:
            place = _ON_LINE if present == Kind.NONE else _IN_PLACE.get(present, _IN_PLACE_OF_DEVICE)
        yield {
            "kind": change.kind,
            "step": step,
            "place": place.format(name=short_id(name)),
            "cod_id": name,
            "pac": feeder.buses["name"].iat[node],
            "toward_pac": None if is_tie else feeder.buses["name"].iat[far],
            "node": node,
            "distance_km": feeder.buses["distance_km"].iat[node],
            "consumers_beyond": None if is_tie else layout.consumers_beyond[change.node],
            "link": links[far] if change.kind == "fuse" else None,
            "fuse_node": fuses_above[-1] if len(fuses_above) else None,
            "investment": prices.get(change.kind, settings.remote_switch_price),
            **dict(zip(SAVED, saved, strict=False)),
        }
