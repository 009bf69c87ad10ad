"""Regulators that, as filed, feed nothing. Voltages beyond them would be too low with no word of why."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from network.common.findings import Finding, Rule
from network.common.text import Text
from network.feeder import EDGE_TABLES, Feeder, nodes_of
from network.parts import Parts

PUT_IN_SERIES = Rule(
    "regulator_put_in_series",
    "warning",
    Text(
        "Regulator {cod_id} is filed beside the line, with one end on nothing; it was put in series at bus "
        "{pac}. If it is out of service, the voltages beyond it are lower than shown "
        "(regulators.connect_dead_ends)."
    ),
)
IDLE = Rule(
    "regulator_idle",
    "warning",
    Text(
        "Regulator {cod_id} feeds nothing: its by-pass is closed, or it is not wired into the line. If it is "
        "in service, the voltages beyond it are better than shown. Check its switches and PACs."
    ),
)


def with_regulators_in_series(parts: Parts, feeder: Feeder) -> Parts | None:
    """Some files run the line unbroken past the pole, and hang the regulator on it by one end.

    No state of the switches explains that, so what feeds the pole is moved to the regulator's free end.
    `feeder` is `parts` as assembled. None if it has no such regulator.
    """
    tree, names, units = feeder.tree, feeder.buses["name"], feeder.regulators
    hanging = [row for row in _idle_rows(feeder) if _ends_on_nothing(feeder, nodes_of(units)[row])]
    tables, findings = {name: getattr(parts, name) for name in ("lines", "switches")}, list(parts.findings)
    moved: set[int] = set()
    for row in hanging:
        end = nodes_of(units)[row]
        pole, line_nodes = tree.parent[end], nodes_of(feeder.lines)
        feeding = {name: nodes_of(getattr(feeder, name)) == pole for name in tables}
        goes_on = (tree.parent[line_nodes[line_nodes >= 0]] == pole).any()
        if pole in moved or not goes_on or not any(rows.any() for rows in feeding.values()):
            continue
        moved.add(pole)
        for name, rows in feeding.items():
            table = tables[name] = tables[name].copy()
            for column in ("bus_1", "bus_2"):
                table.loc[rows & (table[column] == names.iat[pole]), column] = names.iat[end]
        findings.append(PUT_IN_SERIES.found(*_named(feeder, row), names.iat[pole], pac=names.iat[pole]))
    return replace(parts, findings=findings, **tables) if moved else None


def idle_regulators(feeder: Feeder) -> Iterator[Finding]:
    for row in _idle_rows(feeder):
        yield IDLE.found(*_named(feeder, row), feeder.buses["name"].iat[nodes_of(feeder.regulators)[row]])


def _named(feeder: Feeder, row: int) -> tuple[str, str]:
    return feeder.regulators["layer"].iat[row], feeder.regulators["cod_id"].iat[row]


def _idle_rows(feeder: Feeder) -> list[int]:
    """Working regulators with neither load nor transformer beyond them."""
    node = nodes_of(feeder.regulators)
    if not len(node):
        return []
    used = np.concatenate([nodes_of(feeder.demand.table), nodes_of(feeder.transformers)])
    beyond = feeder.tree.subtree_sum(np.bincount(used[used >= 0], minlength=feeder.node_count))
    is_working = ~feeder.regulators["bypassed"].to_numpy(dtype=bool)
    return np.flatnonzero((node >= 0) & (beyond[node] == 0) & is_working).tolist()


def _ends_on_nothing(feeder: Feeder, node: int) -> bool:
    """Whether the regulator alone touches this bus, but for open switches that lead nowhere."""
    ends = np.concatenate([getattr(feeder, name)[["row_1", "row_2"]].to_numpy() for name in EDGE_TABLES])
    touches = Counter(ends.ravel().tolist())
    is_open = feeder.switches[~feeder.switches["closed"].astype(bool)][["row_1", "row_2"]].to_numpy()
    far = [one + other - node for one, other in is_open.tolist() if node in (one, other)]
    units = (nodes_of(feeder.regulators) == node).sum()
    return touches[node] == units + len(far) and all(touches[bus] == 1 for bus in far)
