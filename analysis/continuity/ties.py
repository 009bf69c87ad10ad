"""Each tie, with the largest part of its feeder that a load flow lets it carry."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from analysis.continuity.feeder import Reduced
from analysis.continuity.outages import Backup, Kind
from analysis.switching import Backfeed


def with_ties(network: Reduced, backfeed: Backfeed) -> Reduced:
    found = dict(_ties(network, backfeed))
    ends = [int(network.position[way.node]) for way in backfeed.ways if way.other_node < 0]
    return replace(
        network,
        layout=replace(network.layout, ties=tuple(found)),
        tie_names=tuple(found.values()),
        toward_neighbour=frozenset(
            node for end in ends for node in network.layout.tree.path_to(end).tolist()
        ),
    )


def _ties(network: Reduced, backfeed: Backfeed) -> Iterator[tuple[Backup, str]]:
    """A load flow is costly, so a tie within the feeder is tried only where no other does as well."""
    layout, node, position = network.layout, network.node, network.position
    parent, beyond, limit = layout.tree.parent, layout.consumers_beyond, layout.tie_limit.copy()
    made_remote = {each.cod_id for each in network.feeder.edits if each.action == "remote"}
    for way in sorted(backfeed.ways, key=lambda way: (way.other_node >= 0, -way.node, way.tie.cod_id)):
        far = int(position[way.other_node]) if way.other_node >= 0 else -1
        tie = Backup(int(position[way.node]), far, 0, way.tie.remote or way.tie.cod_id in made_remote)
        path, fork = layout.tree.path_to(tie.node)[1:], layout.fork_of(tie)
        above = layout.section[parent[path]]
        is_switch = layout.kind[path] != Kind.NONE
        # Toward another feeder, also each place where a new recloser would cut off a different load.
        is_cut = (
            is_switch | (beyond[path] != beyond[parent[path]])
            if far < 0
            else is_switch & (limit[path] > fork)
        )
        is_of_use = is_cut & (above > fork) & (np.cumsum(layout.length_km[parent[path]]) > 0)
        path, above = path[is_of_use], above[is_of_use]

        # The load grows toward the source, so halving finds the highest. Many ties can carry all of it.
        low, high, tried = 0, len(path), 0
        while low < high:
            if backfeed.carries(way, int(node[path[tried]]), int(node[above[tried]])):
                high = tried
            else:
                low = tried + 1
            tried = (low + high) // 2
        if high < len(path):
            limit[path[high:]] = np.minimum(limit[path[high:]], fork)
            yield replace(tie, highest_node=int(path[high])), way.tie.cod_id
