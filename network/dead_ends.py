"""Regulators and closed switches that feed nothing. The result would mislead with no word of why."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from network.arrays import BoolArray
from network.common.findings import Finding, Rule, short_id
from network.common.text import Text, joined
from network.feeder import EDGE_TABLES, Feeder, nodes_of

PUT_IN_SERIES = Rule(
    "regulator_put_in_series",
    "warning",
    Text(
        "Regulator {cod_id} feeds nothing as filed. As the settings ask, it was put in series at bus {pac}, "
        "and {feeding} now ends at it. If it is out of service, the voltages beyond it are lower than shown."
    ),
)
IDLE = Rule(
    "regulator_idle",
    "warning",
    Text(
        "Regulator {cod_id} feeds nothing. If it is in service, the voltages beyond it are better than "
        "shown. {what}"
    ),
)
CLOSED_ONTO_NOTHING = Rule(
    "switch_leads_nowhere",
    "warning",
    Text(
        "Closing switch {cod_id} changes nothing, as nothing was found on its far side. If it is a tie, give "
        "its ends in the table of ties (switches.ties)."
    ),
)
_SWITCH_OPEN = Text("Switch {names}, beside it, is filed as open.")
_CHECK = Text("Check its by-pass, its switches and its PACs.")
_TRY = Text("To see the network with it in service, put it in series (regulators.connect_dead_ends).")


def hanging_regulators(feeder: Feeder) -> Iterator[Finding]:
    """Those that the settings can put in series, each with the finding that then says so."""
    for row in _idle_rows(feeder):
        if hangs(feeder, end := nodes_of(feeder.regulators)[row]):
            pole = feeder.tree.parent[end]
            feeding = pd.concat(
                [each["cod_id"][nodes_of(each) == pole] for each in (feeder.lines, feeder.switches)]
            )
            pac = feeder.buses["name"].iat[pole]
            yield PUT_IN_SERIES.found(*_named(feeder, row), pac, pac=pac, feeding=short_id(feeding.iat[0]))


def idle_regulators(feeder: Feeder) -> Iterator[Finding]:
    for row in _idle_rows(feeder):
        end = nodes_of(feeder.regulators)[row]
        opened = [str(short_id(name)) for name in _open_switches(feeder, end)["cod_id"]]
        what = [_SWITCH_OPEN.format(names=", ".join(opened))] if opened else []
        what.append(_TRY if hangs(feeder, end) else _CHECK)
        yield IDLE.found(*_named(feeder, row), feeder.buses["name"].iat[end], what=joined(*what))


def _named(feeder: Feeder, row: int) -> tuple[str, str]:
    return feeder.regulators["layer"].iat[row], feeder.regulators["cod_id"].iat[row]


def _feeds_something(feeder: Feeder) -> BoolArray:
    used = np.concatenate([nodes_of(feeder.demand.table), nodes_of(feeder.transformers)])
    return feeder.tree.subtree_sum(np.bincount(used[used >= 0], minlength=feeder.node_count)) > 0


def _idle_rows(feeder: Feeder) -> list[int]:
    """Working regulators with neither load nor transformer beyond them."""
    node = nodes_of(feeder.regulators)
    if not len(node):
        return []
    is_working = ~feeder.regulators["bypassed"].to_numpy(dtype=bool)
    return np.flatnonzero((node >= 0) & ~_feeds_something(feeder)[node] & is_working).tolist()


def _open_switches(feeder: Feeder, bus: int) -> pd.DataFrame:
    switches = feeder.switches
    return switches[
        ~switches["closed"].astype(bool) & ((switches["row_1"] == bus) | (switches["row_2"] == bus))
    ]


def hangs(feeder: Feeder, end: int) -> bool:
    """Whether the line runs on unbroken past the pole, so that the regulator has one place in it."""
    parent, lines, switches = feeder.tree.parent, nodes_of(feeder.lines), nodes_of(feeder.switches)
    pole = parent[end]
    others = np.flatnonzero((parent == pole) & (np.arange(len(parent)) != end))
    onward = others[_feeds_something(feeder)[others]]
    if len(onward) != 1 or not np.isin(others, lines).all() or not (pole in lines or pole in switches):
        return False
    # Nothing else may touch its free end, but for open switches that lead nowhere.
    ends = np.concatenate([getattr(feeder, name)[["row_1", "row_2"]].to_numpy() for name in EDGE_TABLES])
    touches, opened = Counter(ends.ravel().tolist()), _open_switches(feeder, end)
    far = (opened["row_1"] + opened["row_2"] - end).tolist()
    units = (nodes_of(feeder.regulators) == end).sum()
    return touches[end] == units + len(far) and all(touches[bus] == 1 for bus in far)


def idle_closings(feeder: Feeder, closed: Sequence[str | None]) -> Iterator[Finding]:
    loaded = set(nodes_of(feeder.demand.table)) | set(nodes_of(feeder.capacitors))
    for switch in feeder.switches[feeder.switches["cod_id"].isin(closed)].itertuples():
        is_leaf = switch.node >= 0 and feeder.tree.subtree_end[switch.node] == switch.node + 1
        if is_leaf and switch.node not in loaded:
            yield CLOSED_ONTO_NOTHING.found(
                getattr(switch, "layer", "switches"), switch.cod_id, feeder.buses["name"].iat[switch.node]
            )
