"""Where the technical losses are: stretches of MV line, and transformers with their LV circuits."""

from __future__ import annotations

import numpy as np
import pandas as pd

from analysis.losses.statement import Statement
from network.feeder import Feeder, is_own, nodes_of

_STRETCH_KM = 1.0


def loss_places(feeder: Feeder, statement: Statement) -> pd.DataFrame:
    """The distributor's own, the largest loss first. `feeder` has the real lengths.

    A stretch is the spans of one conductor that follow each other within one kilometre from the source.
    """
    ledger, lines = statement.ledger, feeder.lines
    lines = lines.assign(loss_mwh=ledger.lines.sum(axis=1))[is_own(feeder.lines) & (nodes_of(lines) >= 0)]
    is_mv, tree = feeder.is_mv[nodes_of(lines)], feeder.tree
    mv, lv = lines[is_mv], lines[~is_mv]
    kind = np.full(feeder.node_count, -1)
    kind[nodes_of(mv)] = mv["line_type"]
    kind = kind[tree.nearest_marked(kind >= 0)]  # a switch is of its line's kind
    km = feeder.buses["distance_km"].to_numpy()[: feeder.node_count] // _STRETCH_KM
    begins = (kind != kind[tree.parent]) | (km != km[tree.parent])
    stretches = (
        mv.sort_values("node")
        .pipe(lambda spans: spans.groupby(tree.nearest_marked(begins)[nodes_of(spans)]))
        .agg(
            cod_id=("cod_id", "first"),
            node=("node", "first"),
            line_type=("line_type", "first"),
            length_km=("length_km", "sum"),
            loss_mwh=("loss_mwh", "sum"),
        )
    )
    conductor = [
        feeder.catalogue.conductor_name(feeder.line_types[each].name) for each in stretches.pop("line_type")
    ]
    stretches = stretches.assign(
        kind="stretch", conductor=conductor, loss_mwh_km=stretches["loss_mwh"] / stretches["length_km"]
    )

    units = feeder.transformers.assign(iron_mwh=ledger.iron.sum(axis=1), copper_mwh=ledger.copper.sum(axis=1))
    units = units.assign(rating_kva=[design.kva for design in units["design"]])
    units = units[is_own(feeder.transformers) & (nodes_of(units) >= 0)]
    summed = dict.fromkeys(("rating_kva", "iron_mwh", "copper_mwh"), "sum")
    circuits = units.groupby("node", as_index=False).agg({"cod_id": "first", **summed})
    lv_mwh = np.bincount(feeder.circuit[nodes_of(lv)].clip(0), lv["loss_mwh"], feeder.node_count)
    circuits = circuits.assign(kind="transformer", lv_mwh=lv_mwh[nodes_of(circuits)])
    circuits["loss_mwh"] = circuits["iron_mwh"] + circuits["copper_mwh"] + circuits["lv_mwh"]
    places = pd.concat([each for each in (stretches, circuits) if len(each)] or [stretches])
    return places.sort_values("loss_mwh", ascending=False, kind="stable", ignore_index=True)
