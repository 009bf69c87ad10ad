"""Which works a budget pays for, and the order in which further money is best spent.

    worth = (present benefit + the value of a violation × those that it ends × (1 + urgency)) / (1 + r)^year

What limits require is chosen first, exactly, as a knapsack with prerequisites. What is left of the money goes
to the works that buy the most for each real.
"""

from __future__ import annotations

import heapq
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass

import networkx as nx
import numpy as np
from scipy import optimize, sparse

FOUNDATION, REQUIRED = range(2)  # tiers. Nothing is built without all of the first; any later one is optional
_MOST_NODES = 500  # bounds the search, and not by the clock, so that every run agrees
_MOST_URGENCY = 4.0


@dataclass(frozen=True)
class Item:
    cost: float
    worth: float
    tier: int = REQUIRED
    requires: tuple[int, ...] = ()  # positions. Two may require each other


def worth(
    benefit: float, violations: float, urgency: float, violation_value: float, discount: float
) -> float:
    return (benefit + violation_value * violations * (1 + min(urgency, _MOST_URGENCY))) * discount


def spending_order(items: Sequence[Item], budget: float | None) -> tuple[list[int], int]:
    """The positions of all the items, and how many of the first ones are funded."""
    graph = nx.DiGraph([(at, other) for at, item in enumerate(items) for other in item.requires])
    graph.add_nodes_from(range(len(items)))
    funded = set(graph)
    if budget is not None and sum(each.cost for each in items) > budget:
        first = [at for at, item in enumerate(items) if item.tier == FOUNDATION]
        funded = set(_greedy(items, graph, first, set(), budget))
        if funded.issuperset(first):
            funded |= _best_required(items, graph, funded, budget)
            funded |= set(_greedy(items, graph, set(graph) - funded, funded, budget))
    rest = set(graph) - funded
    return [*_greedy(items, graph, funded, set()), *_greedy(items, graph, rest, funded)], len(funded)


def _greedy(
    items: Sequence[Item], graph: nx.DiGraph, offered: Collection[int], done: set[int], budget: float = np.inf
) -> Iterator[int]:
    """By tier, and then by worth for each real, each with the prerequisites that it still lacks."""
    done, left, offered = set(done), budget - sum(items[at].cost for at in done), set(offered)
    needs = {at: nx.descendants(graph, at) | {at} for at in graph}

    def entry(at: int) -> tuple[int, float, int]:
        bundle = [items[each] for each in sorted(needs[at] - done)]
        per_real = sum(each.worth for each in bundle) / max(sum(each.cost for each in bundle), 1)
        return items[at].tier, -round(per_real, 6), at

    heap = sorted(map(entry, offered))
    while heap:
        *_, at = found = heapq.heappop(heap)
        if at in done or found != entry(at):  # a newer entry is in the heap
            continue
        bundle = sorted(needs[at] - done, key=lambda each: (len(needs[each]), each))
        if (cost := sum(items[each].cost for each in bundle)) <= left:
            left -= cost
            done.update(bundle)
            yield from bundle
            for other in {other for each in bundle for other in nx.ancestors(graph, each)} & offered - done:
                heapq.heappush(heap, entry(other))


def _best_required(items: Sequence[Item], graph: nx.DiGraph, done: set[int], budget: float) -> set[int]:
    """Taking the best for each real first could leave too little for one large work that is worth more."""
    cost, count = np.array([each.cost for each in items]), len(items)
    gain = np.array([each.worth * (each.tier == REQUIRED) for each in items])
    edges = np.array(graph.edges, dtype=np.int32).reshape(-1, 2)
    rows = np.repeat(np.arange(len(edges), dtype=np.int32), 2)
    precedence = sparse.coo_array(
        (np.tile([1.0, -1.0], len(edges)), (rows, edges.ravel())), (len(edges), count)
    )
    found = optimize.milp(
        1e-6 * cost - gain,
        integrality=np.ones(count),
        bounds=optimize.Bounds(np.isin(np.arange(count), list(done)), 1),
        constraints=optimize.LinearConstraint(
            sparse.vstack([sparse.coo_array(cost[None]), precedence]),
            ub=np.append(budget, np.zeros(len(edges))),
        ),
        options={"node_limit": _MOST_NODES, "mip_rel_gap": 1e-3},
    )
    wanted = [] if found.x is None else np.flatnonzero((found.x > 0.5) & (gain > 0)).tolist()
    return set(_greedy(items, graph, set(wanted) - done, done, budget))
