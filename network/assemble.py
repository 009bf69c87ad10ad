"""Join a feeder's parts into a numbered tree, reporting whatever had to be cut, moved or left out."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from network import phases, rules
from network.arrays import BoolArray, IntArray, alike, sharing_count
from network.common.errors import FeederError
from network.common.findings import Finding, short_id
from network.common.text import Text
from network.feeder import EDGE_TABLES, Feeder, nodes_of
from network.parts import LV_LIMIT_KV, Parts
from network.topology import Edges, EdgeTable, Kind, by_id, radial_tree
from network.tracing import Tracing, trace
from network.tree import Tree
from network.unreached import dead_parts

# What tracing may change, and the column that keeps it as it was given, for an edit to start from.
FILED = {name: f"filed_{name}" for name in ("phases", "design", "delta", "kvar")}


def assemble(parts: Parts) -> Feeder:
    edges, names = _edge_table(parts)
    if parts.source.bus not in names:
        cause = Text("The head bus {bus} of feeder {name} is on no line, switch or transformer.")
        remedy = Text("Correct the feeder's head bus.")
        raise FeederError(cause.format(bus=parts.source.bus, name=parts.name), remedy)
    findings = list(parts.findings)

    # A transformer that lacks a phase is found only by tracing; the tree is then grown again without it.
    while True:
        order, tree = radial_tree(names.get_loc(parts.source.bus), len(names), _usable(edges))
        rows = np.concatenate([order, np.flatnonzero(np.bincount(order, minlength=len(names)) == 0)])
        _number_edges(edges, np.argsort(rows), tree)
        tracing = _trace(edges, tree, parts.source.nominal_kv)
        unfed = _connect_transformers(edges, tracing)
        if not unfed.any():
            break
        findings += _phase_findings(edges, unfed, tracing, tree, names[rows], rules.TRANSFORMER_UNFED)
        edges["usable"] = edges["usable"] & ~unfed

    row_of_bus = np.append(np.argsort(rows), -1)
    load_row, bank_row = (
        row_of_bus[names.get_indexer(each["bus"])] for each in (parts.demand.table, parts.capacitors)
    )
    names = names[rows]
    _connect_phases(edges, tracing)
    findings += _edge_findings(edges, tracing, tree, names)
    buses = _bus_table(edges, tracing, tree, names)
    loads = _attach(parts.demand.table, load_row, tracing)
    loads["delta"] = loads["delta"].astype(bool) & (phases.COUNT[loads["phases"]] > 1)
    capacitors = _attach(parts.capacitors, bank_row, tracing)
    findings += _attachment_findings(parts, (loads, load_row), (capacitors, bank_row), tracing)
    # A bank that lacks a phase keeps its rating per phase.
    declared = np.maximum(phases.COUNT[parts.capacitors["phases"].to_numpy(dtype=np.int64)], 1)
    capacitors["kvar"] = capacitors["kvar"] * np.minimum(phases.COUNT[capacitors["phases"]] / declared, 1)
    load_mwh = np.where(parts.demand.is_generator, np.nan, parts.demand.yearly_kwh / 1e3)
    if len(names) > len(tree):
        findings += dead_parts(names.to_numpy(), len(tree), edges, load_row, load_mwh)

    return Feeder(
        name=parts.name,
        source=parts.source,
        tree=tree,
        buses=buses,
        nominal_v=tracing.nominal_v,
        line_types=tuple(parts.line_types),
        capacitors=capacitors,
        demand=replace(parts.demand, table=loads),
        findings=tuple(findings),
        assumptions=tuple(parts.assumptions),
        **{name: _numbered_table(parts, name, edges) for name in EDGE_TABLES},
    )


def _column(table: pd.DataFrame, name: str, default: object, dtype: type = object) -> np.ndarray:
    return table[name].to_numpy(dtype=dtype) if name in table else alike(default, len(table), dtype)


def _edge_table(parts: Parts) -> tuple[EdgeTable, pd.Index]:
    """All edges in one table, with buses numbered in order of name."""
    tables = {name: getattr(parts, name) for name in EDGE_TABLES}

    def joined(name: str, default: object, dtype: type = object) -> np.ndarray:
        return np.concatenate([_column(table, name, default, dtype) for table in tables.values()])

    ends, names = pd.factorize(np.concatenate([joined("bus_1", None), joined("bus_2", None)]))
    if (ends < 0).any():
        raise FeederError(
            Text("A line, switch, transformer or regulator has no bus at one end."), Text("Name both buses.")
        )
    by_name = sorted(range(len(names)), key=names.tolist().__getitem__)  # quicker than numpy on objects
    ends, names = np.argsort(by_name)[ends], names[by_name]
    kind = np.repeat(list(Kind), [len(table) for table in tables.values()]).astype(np.int64)
    edges = {
        "kind": kind,
        "layer": np.concatenate([_column(table, "layer", name) for name, table in tables.items()]),
        "cod_id": joined("cod_id", None),
        "end_1": ends[: len(kind)],
        "end_2": ends[len(kind) :],
        "declared": np.where(kind >= Kind.LINE, joined("phases", 0, np.int64), 0),
        "is_lv": joined("level", "MV") == "LV",
        "length_km": joined("length_km", 0.0, float),
        "closed": joined("closed", True, bool),
        "opens_loop": joined("opens_loop", False) == 1,
        "design": joined("design", None),
    }
    edges["usable"] = edges["closed"]
    is_transformer = kind == Kind.TRANSFORMER
    edges["declared"][is_transformer] = [design.primary_phases for design in edges["design"][is_transformer]]
    return edges, pd.Index(names, dtype=object)


def _usable(edges: EdgeTable) -> Edges:
    usable = edges["usable"]
    return Edges(*(edges[name][usable] for name in ("end_1", "end_2", "kind", "length_km", "opens_loop")))


def _number_edges(edges: EdgeTable, row_of_bus: IntArray, tree: Tree) -> None:
    """Give each edge in the tree its far node. Of edges side by side, those of the lowest kind stay."""
    row_1, row_2 = row_of_bus[edges["end_1"]], row_of_bus[edges["end_2"]]
    near, far, kind = np.minimum(row_1, row_2), np.maximum(row_1, row_2), edges["kind"]
    in_tree = edges["usable"] & (far < len(tree)) & ((kind != Kind.TRANSFORMER) | (far == row_2))
    in_tree &= tree.parent[np.minimum(far, len(tree) - 1)] == near
    kind_of_node = np.full(len(row_of_bus), max(Kind))
    np.minimum.at(kind_of_node, far[in_tree], kind[in_tree])
    in_tree &= kind == kind_of_node[far]
    regulated: dict[int, set[str]] = {}
    for index in by_id(edges, in_tree & (kind == Kind.REGULATOR)):
        design = edges["design"][index]
        series_phases, taken = {ends[0] for ends in design.units}, regulated.setdefault(far[index], set())
        in_tree[index] = not series_phases & taken
        taken |= series_phases
    edges["row_1"], edges["row_2"], edges["node"] = row_1, row_2, np.where(in_tree, far, -1)


def _trace(edges: EdgeTable, tree: Tree, nominal_kv: float) -> Tracing:
    node, kind = edges["node"], edges["kind"]
    declared = np.zeros(len(tree), dtype=np.int64)
    np.bitwise_or.at(declared, node[node >= 0], edges["declared"][node >= 0])
    designs: dict[int, list] = {}
    chosen = (kind == Kind.TRANSFORMER) & (node >= 0)
    for at, design in zip(node[chosen].tolist(), edges["design"][chosen], strict=True):
        designs.setdefault(at, []).append(design)
    return trace(tree, nominal_kv, declared, designs)


def _connect_transformers(edges: EdgeTable, tracing: Tracing) -> BoolArray:
    """Store each transformer's design as connected, and say which cannot be."""
    connected, node = edges["design"].copy(), edges["node"]
    waiting = {at: iter(designs) for at, designs in tracing.designs.items()}
    unfed = np.zeros(len(node), dtype=bool)
    for index in np.flatnonzero(edges["kind"] == Kind.TRANSFORMER):
        if node[index] in waiting:
            connected[index] = next(waiting[node[index]])
            unfed[index] = connected[index] is None
    edges["connected"], edges["phases"] = connected, edges["declared"]
    return unfed


def _connect_phases(edges: EdgeTable, tracing: Tracing) -> None:
    node, declared = edges["node"], edges["declared"]
    used = np.where(node >= 0, phases.FIT[declared, tracing.phases[node]], declared)
    # Edges in parallel must between them carry every phase of their node.
    carried = np.zeros(len(tracing.phases), dtype=np.int64)
    np.bitwise_or.at(carried, node[node >= 0], used[node >= 0])
    used = np.where(node >= 0, used | (tracing.phases & ~carried)[node], used)
    is_transformer = edges["kind"] == Kind.TRANSFORMER
    used[is_transformer] = [design.primary_phases for design in edges["connected"][is_transformer]]
    edges["phases"] = used


def _edge_finding(rule: rules.Rule, edges: EdgeTable, row: int, bus: str, **values: object) -> Finding:
    subject = rules.SUBJECTS[EDGE_TABLES[edges["kind"][row]]]
    return rule.found(edges["layer"][row], edges["cod_id"][row], bus, subject=subject, **values)


def _phase_findings(
    edges: EdgeTable, chosen: BoolArray, tracing: Tracing, tree: Tree, names: pd.Index, rule: rules.Rule
) -> Iterator[Finding]:
    for row in np.flatnonzero(chosen).tolist():
        parent = tree.parent[edges["node"][row]]
        declared, has, used = phases.NAMES[
            [edges["declared"][row], tracing.phases[parent], edges["phases"][row]]
        ]
        yield _edge_finding(rule, edges, row, names[parent], declared=declared, available=has, used=used)


def _edge_findings(edges: EdgeTable, tracing: Tracing, tree: Tree, names: pd.Index) -> Iterator[Finding]:
    node, kind, declared = edges["node"], edges["kind"], edges["declared"]
    both_live = (edges["row_1"] < len(tree)) & (edges["row_2"] < len(tree))
    for row in np.flatnonzero(edges["usable"] & both_live & (node < 0)).tolist():
        near, far = names[sorted((edges["row_1"][row], edges["row_2"][row]))]
        yield _edge_finding(
            rules.SELF_LOOP if near == far else rules.LOOP_OPENED, edges, row, near, other=far
        )

    firsts: dict[int, int] = {}
    for row in by_id(edges, (node >= 0) & (sharing_count(node) > 1)):
        if (first := firsts.setdefault(node[row], row)) != row:
            other = short_id(edges["cod_id"][first])
            yield _edge_finding(rules.PARALLEL_EDGES, edges, row, names[node[row]], other=other)

    # Report where a phase first goes missing, not all along the line. A three-pole switch may carry fewer.
    parent = tree.parent[node]
    missing = declared & ~tracing.phases[parent]
    is_first = (missing & ~tracing.lacking[parent]) != 0
    is_first |= (missing != 0) & np.isin(parent, node[(kind == Kind.SWITCH) & (node >= 0)])
    moved = (edges["phases"] & ~declared) != 0
    reported = np.where(kind == Kind.LINE, is_first, (missing != 0) & moved) & (node >= 0)
    yield from _phase_findings(edges, reported, tracing, tree, names, rules.PHASE_MISSING)


def _bus_table(edges: EdgeTable, tracing: Tracing, tree: Tree, names: pd.Index) -> pd.DataFrame:
    node, kind = edges["node"], edges["kind"]
    live, dead_count = node >= 0, len(names) - len(tree)
    is_lv = np.zeros(len(names), dtype=bool)
    filed_lv = edges["is_lv"]
    is_lv[edges["row_1"][filed_lv]] = is_lv[edges["row_2"][filed_lv]] = True
    for row, design in zip(edges["row_2"][kind == Kind.TRANSFORMER], edges["design"], strict=False):
        is_lv[row] = design.units[0].windings[1].kv <= LV_LIMIT_KV
    is_lv[: len(tree)] = np.abs(tracing.nominal_v).max(axis=1) <= LV_LIMIT_KV * 1e3

    length_km = np.zeros(len(tree))
    np.maximum.at(length_km, node[live], edges["length_km"][live])
    steps_down = is_lv[: len(tree)] & ~is_lv[np.maximum(tree.parent, 0)]

    def with_dead(values: np.ndarray, missing: float) -> np.ndarray:
        return np.concatenate([values, np.full(dead_count, missing, dtype=values.dtype)])

    return pd.DataFrame(
        {
            "name": names.to_numpy(),
            "energized": np.arange(len(names)) < len(tree),
            "parent": with_dead(tree.parent, -1),
            "level": np.array(["MV", "LV"], dtype=object)[is_lv.astype(int)],
            "phases": with_dead(tracing.phases, 0),
            "distance_km": with_dead(tree.path_sum(length_km).round(9), np.nan),
            "circuit": with_dead(tree.nearest_marked(steps_down), -1),
        }
    )


def _numbered_table(parts: Parts, name: str, edges: EdgeTable) -> pd.DataFrame:
    own = edges["kind"] == EDGE_TABLES.index(name)
    added = {column: edges[column][own] for column in ("node", "phases", "row_1", "row_2")}
    if name == "transformers":
        added["design"] = edges["connected"][own]
    table = getattr(parts, name).reset_index(drop=True)
    return table.assign(**_filed(table, "design" if "design" in table else "phases"), **added)


def _filed(table: pd.DataFrame, *names: str) -> dict[str, pd.Series]:
    return {FILED[name]: table[name] for name in names if name in table}


def _attach(table: pd.DataFrame, row: IntArray, tracing: Tracing) -> pd.DataFrame:
    node = np.where(row < len(tracing.phases), row, -1)
    declared = table["phases"].to_numpy(dtype=np.int64)
    used = np.where(node >= 0, phases.FIT[declared, tracing.phases[node]], declared)
    table = table.reset_index(drop=True)
    return table.assign(**_filed(table, *FILED), node=node, phases=used)


def _attachment_findings(
    parts: Parts, loads: tuple[pd.DataFrame, IntArray], banks: tuple[pd.DataFrame, IntArray], tracing: Tracing
) -> Iterator[Finding]:
    """Each table comes with the row of its buses."""
    for name, filed, (attached, bus_row) in (
        ("loads", parts.demand.table, loads),
        ("capacitors", parts.capacitors, banks),
    ):
        declared, node = filed["phases"].to_numpy(dtype=np.int64), nodes_of(attached)
        moved = (node >= 0) & ((declared & ~tracing.phases[node]) != 0)
        adrift = bus_row < 0
        if not (moved | adrift).any():
            continue
        place = np.column_stack([_column(attached, key, name) for key in ("layer", "cod_id", "bus")])
        used = attached["phases"].to_numpy()
        kinds = _column(attached, "kind", name)
        subjects = {
            row: rules.SUBJECTS.get(kinds[row], rules.SUBJECTS[name])
            for row in np.flatnonzero(moved | adrift)
        }
        for row in np.flatnonzero(moved):
            filed_as, has, now = phases.NAMES[[declared[row], tracing.phases[node[row]], used[row]]]
            yield rules.PHASE_MISSING.found(
                *place[row], subject=subjects[row], declared=filed_as, available=has, used=now
            )
        if name == "capacitors":
            yield from (rules.CAPACITOR_OFF_NETWORK.found(*where) for where in place[adrift])
        else:
            energy_mwh = parts.demand.yearly_kwh / 1e3
            for row in np.flatnonzero(adrift):
                yield rules.LOAD_OFF_NETWORK.found(
                    *place[row], subject=subjects[row], energy_mwh=energy_mwh[row]
                )
