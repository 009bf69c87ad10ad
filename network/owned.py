"""Transformers of MV consumers. The meter is on the primary, and so the model's load is too."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from network.feeder import Feeder, nodes_of


def with_owner_shares(feeder: Feeder) -> Feeder:
    """The feeder with `transformers.owner_share`: the share, by kVA, of the MV customers' power at a unit's
    primary that really passes through it.

    It is 0 where the solved flow is the unit's load, and NaN for a consumer's unit with no known load.
    """
    units, loads, size = feeder.transformers, feeder.demand.table, feeder.node_count
    node, at = nodes_of(units), nodes_of(loads)
    active = (at >= 0) & feeder.demand.kw.any(axis=1)
    serves = feeder.tree.subtree_sum(np.bincount(at[active], minlength=size)) > 0
    is_medium = loads["layer"].isin(("UCMT", "UGMT")).to_numpy()
    metered = np.bincount(at[active & is_medium], minlength=size) > 0

    empty, primary = (node >= 0) & ~serves[node], feeder.tree.parent[node].clip(0)
    is_private = empty & ~units["own"].to_numpy(dtype=bool)
    # A unit filed as the distributor's may serve the consumer too, if it has none of its own there.
    carrying = metered[primary] & (is_private | (empty & ~np.isin(primary, primary[is_private])))
    kva = np.array([design.kva for design in units["design"]], dtype=float) * carrying
    share = kva / np.maximum(np.bincount(primary, kva, size)[primary], 1e-9)
    return replace(
        feeder, transformers=units.assign(owner_share=np.where(is_private & ~carrying, np.nan, share))
    )
