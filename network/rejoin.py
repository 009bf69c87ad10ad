"""Take a feeder apart, and join changed parts up again so that it keeps its findings and its map."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from network import phases, rules
from network.assemble import FILED, assemble
from network.common.findings import Finding, Rule
from network.feeder import EDGE_TABLES, AnyFeeder, Feeder
from network.habits import with_habits_told_once
from network.mapped import MappedFeeder
from network.owned import with_owner_shares
from network.parts import Parts

_TRUE_UNLESS_SAID = ("closed", "own", "operable", "active")
_REMADE = ("source", "tree", "buses", "nominal_v", "line_types", *EDGE_TABLES, "capacitors", "demand")
# Joining the parts up gives these afresh.
FOUND_BY_JOINING = frozenset(rule.code for rule in vars(rules).values() if isinstance(rule, Rule))


def as_filed(table: pd.DataFrame) -> pd.DataFrame:
    """A feeder's table without what tracing made of it: the phases that were fitted are as declared."""
    restored = {name: table[filed] for name, filed in FILED.items() if filed in table}
    return table.assign(**restored).drop(columns=["node", "row_1", "row_2", *FILED.values()], errors="ignore")


def with_rows(table: pd.DataFrame, rows: Sequence[Mapping[str, Any]]) -> pd.DataFrame:
    """Each column keeps its type, and is blank where the rows lack it. A cell with no column is left out."""
    columns, names = {}, {filed: name for name, filed in FILED.items()}
    for name in table:
        cells = table[name].to_numpy()
        blank = name in _TRUE_UNLESS_SAID or {"f": np.nan, "i": -1, "b": False}.get(cells.dtype.kind)
        added = np.fromiter((row.get(names.get(name, name), blank) for row in rows), cells.dtype, len(rows))
        columns[name] = pd.Series(np.concatenate([cells, added]), dtype=cells.dtype)
    return pd.DataFrame(columns)


def parts_of(feeder: Feeder) -> Parts:
    tables = {name: as_filed(getattr(feeder, name)) for name in (*EDGE_TABLES, "capacitors")}
    demand = replace(feeder.demand, table=as_filed(feeder.demand.table))
    return Parts(feeder.name, feeder.source, demand, feeder.line_types, **tables)


def rejoined(feeder: AnyFeeder, parts: Parts, places: Mapping[str, complex] | None = None) -> AnyFeeder:
    """The feeder made of these parts. `places` has the x + iy of buses that are new to it."""
    built = on_traced_phases(assemble(parts))
    if "owner_share" in built.transformers:
        built = with_owner_shares(built)
    layers = [getattr(built, name).get("layer", ()) for name in EDGE_TABLES]
    row_counts = Counter(np.concatenate([*layers, built.demand.table.get("layer", ())]).tolist())
    findings = (
        *(each for each in feeder.findings if each.code not in FOUND_BY_JOINING),
        *with_habits_told_once(built.findings, row_counts),
    )
    remade: dict[str, Any] = {name: getattr(built, name) for name in _REMADE}
    if isinstance(feeder, MappedFeeder):
        remade["x"], remade["y"] = _located(built, feeder, places or {})
    return replace(feeder, **remade, findings=findings)


def _located(built: Feeder, before: MappedFeeder, places: Mapping[str, complex]) -> Iterable[np.ndarray]:
    names = built.buses["name"]
    row = pd.Index(before.buses["name"]).get_indexer(names)
    xy = np.append(before.places, complex(np.nan, np.nan))[row]
    new = pd.Index(list(places), dtype=object).get_indexer(names)
    xy[new >= 0] = np.array(list(places.values()), dtype=complex)[new[new >= 0]]
    # A new bus that is not drawn stands at the bus that feeds it.
    live = xy[: built.node_count]
    upstream = built.tree.nearest_marked(np.isfinite(live))
    live[upstream >= 0] = live[upstream[upstream >= 0]]
    return xy.real.copy(), xy.imag.copy()


def on_traced_phases(feeder: Feeder) -> Feeder:
    """The feeder with each regulator on phases that reach it: a unit on any other would stand idle."""
    designs = feeder.regulators["design"].to_numpy(copy=True)
    findings: list[Finding] = []
    for row, bank in enumerate(feeder.regulators.itertuples()):
        if bank.node < 0:
            continue
        design, available = bank.design, feeder.buses["phases"].iat[bank.node]
        where = (getattr(bank, "layer", "regulators"), bank.cod_id, feeder.buses["name"].iat[bank.node])
        is_alone = (feeder.regulators["node"] == bank.node).sum() == 1  # else others have the live phases
        if (filed := phases.mask_of("".join(design.units))) & ~available and is_alone:
            declared, reaching, used = phases.NAMES[[filed, available, phases.FIT[filed, available]]]
            in_delta = design.connection != "wye" and len(used) == 2
            units = (used,) if in_delta else tuple(f"{letter}N" for letter in sorted(used))
            designs[row] = replace(
                design, units=units, taps=design.taps and design.taps[: len(units)], unlike=()
            )
            phasing = {"declared": declared, "available": reaching, "used": used}
            findings.append(
                rules.PHASE_MISSING.found(*where, subject=rules.SUBJECTS["regulators"], **phasing)
            )
        if designs[row].connection == "open_delta":
            findings.append(rules.NEUTRAL_SHIFT.found(*where))
    regulators = feeder.regulators.assign(design=designs)
    return replace(feeder, regulators=regulators, findings=(*feeder.findings, *findings))
