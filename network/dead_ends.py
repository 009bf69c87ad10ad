"""Regulators that, as filed, feed nothing. Voltages beyond them would be too low with no word of why."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from network.arrays import BoolArray
from network.common.findings import Assumption, Finding, Rule, short_id
from network.common.text import Text, joined
from network.feeder import EDGE_TABLES, Feeder, nodes_of
from network.parts import Parts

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
_SWITCH_OPEN = Text("Switch {names}, beside it, is filed as open.")
_CHECK = Text("Check its by-pass, its switches and its PACs.")
_TRY = Text("To see the network with it in service, put it in series (regulators.connect_dead_ends).")
_ASSUMED = Text("Regulators that hang beside the line and feed nothing were put in series with it.")


def with_regulators_in_series(parts: Parts, feeder: Feeder) -> Parts | None:
    """What feeds the pole of each hanging regulator is moved to its free end. `feeder` is `parts` as
    assembled. None if it has no such regulator."""
    names, units = feeder.buses["name"], nodes_of(feeder.regulators)
    ends = [end for end in sorted({units[row] for row in _idle_rows(feeder)}) if _hangs(feeder, end)]
    if not ends:
        return None
    tables, findings = (
        {name: getattr(parts, name).copy() for name in ("lines", "switches")},
        list(parts.findings),
    )
    for end in ends:
        pole, moved = feeder.tree.parent[end], []
        for name, table in tables.items():
            rows = nodes_of(getattr(feeder, name)) == pole
            moved += table["cod_id"][rows].tolist()
            for column in ("bus_1", "bus_2"):
                table.loc[rows & (table[column] == names.iat[pole]), column] = names.iat[end]
        said = {"pac": names.iat[pole], "feeding": short_id(moved[0])}
        findings += [
            PUT_IN_SERIES.found(*_named(feeder, row), names.iat[pole], **said)
            for row in np.flatnonzero(units == end).tolist()
        ]
    assumed = Assumption("regulators_in_series", _ASSUMED, "regulators.connect_dead_ends")
    return replace(parts, findings=findings, assumptions=[*parts.assumptions, assumed], **tables)


def idle_regulators(feeder: Feeder) -> Iterator[Finding]:
    for row in _idle_rows(feeder):
        end = nodes_of(feeder.regulators)[row]
        opened = [str(short_id(name)) for name in _open_switches(feeder, end)["cod_id"]]
        what = [_SWITCH_OPEN.format(names=", ".join(opened))] if opened else []
        what.append(_TRY if _hangs(feeder, end) else _CHECK)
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


def _hangs(feeder: Feeder, end: int) -> bool:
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
