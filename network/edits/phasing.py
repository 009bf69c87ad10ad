"""Edits of phases, and the refusal of any edit that leaves an element without one that it needs."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from math import sqrt

import numpy as np

from network import phases
from network.arrays import BoolArray, IntArray
from network.common.findings import short_id
from network.common.text import Text
from network.edit import Edit, EditError
from network.edits.draft import Draft, Stale
from network.edits.finding import tables_of
from network.feeder import Feeder, nodes_of
from network.regulators import RegulatorDesign
from network.transformers import TransformerDesign, Winding, single_phase, three_phase


def set_phases(draft: Draft, edit: Edit) -> None:
    name, rows = draft.find(edit)
    mask = edit.mask(edit.text)
    if name == "transformers":
        design = draft.cell(name, rows[0], "design")
        _put(draft, edit, name, rows, mask, design=wound_for(edit, design, mask))
    elif name == "loads":
        _move_consumer(draft, edit, rows, mask)
    else:
        _rephase_spans(draft, edit, rows, mask)


def _put(draft: Draft, edit: Edit, name: str, rows: IntArray, mask: int, **columns: object) -> None:
    draft.claim(edit, name, rows, "phases", mask)
    draft.set(name, rows, Stale.TOPOLOGY, phases=mask, **columns)
    draft.phased |= {(name, draft.cell(name, row, "cod_id")): edit for row in rows}


def _rephase_spans(draft: Draft, edit: Edit, rows: IntArray, mask: int) -> None:
    feeder = draft.feeder
    nodes = nodes_of(feeder.lines)[rows]
    parent, switches = feeder.tree.parent, nodes_of(feeder.switches)
    # The switches on the path, and those that feed it alone, such as a lateral's fuse, take the phases too.
    if not edit.cod_id:
        nodes = feeder.tree.between(feeder.node(str(edit.pac)), feeder.node(str(edit.pac_2)))
    nodes, has_one_child = nodes[nodes >= 0], np.bincount(parent[1:], minlength=len(parent)) == 1
    while len(above := np.setdiff1d(np.intersect1d(parent[nodes], switches), [-1, *nodes])):
        if not len(above := above[has_one_child[above]]):
            break
        nodes = np.union1d(nodes, above)
    for top in nodes[~np.isin(parent[nodes], nodes)].tolist():
        old = int(feeder.buses["phases"].iat[top])
        if old != mask and phases.COUNT[old] == phases.COUNT[mask]:
            _follow(draft, edit, top, old, mask)
    draft.set(
        "switches", np.flatnonzero(np.isin(switches, nodes)), Stale.TOPOLOGY, phases=lambda own: own | mask
    )
    _put(draft, edit, "lines", rows, mask)


def _move_consumer(draft: Draft, edit: Edit, rows: IntArray, mask: int) -> None:
    """Its plant goes with it. So does its service drop, if that lacks the phases, and all on the drop."""
    feeder, loads = draft.feeder, draft.feeder.demand.table
    node, old = nodes_of(loads)[rows[0]], int(loads["phases"].iat[rows[0]])
    is_drop = np.zeros(feeder.node_count + 1, dtype=bool)
    if "layer" in feeder.lines:
        is_drop[nodes_of(feeder.lines)[feeder.lines["layer"].to_numpy() == "RAMLIG"]] = True
    drops = []
    while node >= 0 and is_drop[node] and mask & ~feeder.buses["phases"].iat[node]:
        drops.append(node)
        node = feeder.tree.parent[node]
    if drops and feeder.buses["phases"].iat[drops[-1]] == old and phases.COUNT[old] == phases.COUNT[mask]:
        _follow(draft, edit, drops[-1], old, mask)
    elif drops:
        widened = np.flatnonzero(np.isin(nodes_of(feeder.lines), drops))
        draft.set("lines", widened, Stale.TOPOLOGY, phases=lambda own: own | mask)
    owned = (
        np.isin(loads["owner"], rows) & (loads["phases"] == old) & (loads["bus"] == loads["bus"].iat[rows[0]])
    )
    _put(draft, edit, "loads", np.union1d(rows, np.flatnonzero(owned)), mask)


def _follow(draft: Draft, edit: Edit, top: int, old: int, new: int) -> None:
    """The wires into `top` are tapped from other phases, and all that hangs on them goes along."""
    feeder = draft.feeder
    letters = str.maketrans(phases.NAMES[old & ~new], phases.NAMES[new & ~old])
    beyond = np.zeros(feeder.node_count + 1, dtype=bool)  # the last place serves what is off the tree
    beyond[top : feeder.tree.subtree_end[top]] = True
    secondaries = nodes_of(feeder.transformers)
    for node in secondaries[beyond[secondaries] & (secondaries != top)].tolist():
        beyond[node : feeder.tree.subtree_end[node]] = False

    for name, table in tables_of(feeder).items():
        node = nodes_of(table)
        at = np.where(node < 0, -1, feeder.tree.parent[node]) if name == "transformers" else node
        rows = np.flatnonzero(beyond[at])
        masks = table["phases"].to_numpy()[rows]
        for mask in np.unique(masks).tolist():
            alike, moved = rows[masks == mask], phases.mask_of(phases.NAMES[mask].translate(letters))
            draft.claim(edit, name, alike, "phases", moved)
            draft.set(name, alike, Stale.TOPOLOGY, phases=moved)
        for row in rows.tolist() if "design" in table else ():
            draft.set(name, [row], Stale.TOPOLOGY, design=_relettered(table["design"].iat[row], letters))


def _relettered(design: TransformerDesign | RegulatorDesign, letters: dict[int, int]) -> object:
    if isinstance(design, TransformerDesign):
        return design.relettered(letters)
    return replace(design, units=tuple(ends.translate(letters) for ends in design.units))


def wound_for(edit: Edit, like: TransformerDesign, mask: int) -> TransformerDesign:
    """A transformer with that one's size and voltages, and its primary on these phases."""
    if phases.COUNT[mask] == phases.COUNT[like.primary_phases]:
        return like.moved_to(mask) or like
    unit = like.units[0]
    high, low = unit.windings[:2]
    line_kv = high.kv * (sqrt(3) if "N" in high.ends else 1)
    figures = {"r_pct": unit.r_pct, "x_pct": unit.x_pct, "iron_pct": unit.iron_pct, "tap_pu": like.tap_pu}
    if like.connection.endswith("_bank"):
        cause = Text("A bank of single-phase transformers cannot take another number of phases.")
        raise edit.refusal(cause, Text("Remove it, and add a new transformer in a later step."))
    if mask == phases.ABC:
        return three_phase(like.kva, line_kv, low.kv * sqrt(3), connection="delta_wye", **figures)
    primary_kv = line_kv / (sqrt(3) if phases.COUNT[mask] == 1 else 1)
    if len(like.units) > 1:
        legs = {"primary": phases.NAMES[mask], "secondary": "AB"}
        return single_phase(
            like.kva, primary_kv, 2 * low.kv, unit.r_pct, unit.x_pct, iron_pct=unit.iron_pct, **legs
        )
    primary = Winding(phases.NAMES[mask].ljust(2, "N"), primary_kv)
    return replace(like, units=(replace(unit, windings=(primary, *unit.windings[1:])),))


def _lacking(feeder: Feeder) -> Iterator[tuple[str, IntArray, IntArray, BoolArray]]:
    """For each table: the phases that each row needs, the row of the bus that feeds it, and if that lives."""
    for name, table in sorted(tables_of(feeder).items(), key=lambda each: each[0] != "lines"):
        if name in ("transformers", "regulators"):
            designs = table["filed_design"]
            wanted = [
                d.primary_phases if name == "transformers" else phases.mask_of("".join(d.units))
                for d in designs
            ]
        else:
            wanted = table["filed_phases"]
        if name in ("loads", "capacitors"):
            bus = nodes_of(table)
        elif name == "transformers":  # one that lacks a phase is off the tree
            bus = table["row_1"].to_numpy(dtype=np.int64)
        else:
            bus = np.where(nodes_of(table) < 0, -1, feeder.tree.parent[nodes_of(table)])
        if name != "switches":  # a three-pole switch may carry fewer
            yield name, np.asarray(wanted, dtype=np.int64), bus, (bus >= 0) & (bus < feeder.node_count)


def missing_phases(draft: Draft, edits: list[Edit]) -> Iterator[EditError]:
    """Of elements that an edit has phased or made, and of those that had all their phases before."""
    before, after = draft.start, draft.settle()
    had, has = (each.buses["phases"].to_numpy() for each in (before, after))
    blamed = set()
    for (name, wanted, bus, live), (_, was_wanted, was_at, was_live) in zip(
        _lacking(after), _lacking(before), strict=True
    ):
        ids, old_ids = (tables_of(each)[name]["cod_id"].to_numpy(dtype=object) for each in (after, before))
        excused = set(old_ids[~was_live | (was_wanted & ~had[was_at] > 0)].tolist())
        for row in np.flatnonzero(live & (wanted & ~has[bus] > 0)).tolist():
            edit = draft.phased.get((name, ids[row]))
            if edit is None and ids[row] in excused:
                continue
            edit = edit or _cause_of(draft, int(bus[row]), edits)
            if edit not in blamed:
                blamed.add(edit)
                yield lacks_phases(
                    edit, ids[row], wanted[row], after.buses["name"].iat[bus[row]], has[bus[row]]
                )


def lacks_phases(edit: Edit, cod_id: str, needed: int, pac: str, available: int) -> EditError:
    return edit.refusal(
        Text("{cod_id} needs phasing {needed}, but bus {pac} would have {available}."),
        Text("Choose phases that the bus has, or first add phases to the spans that feed it."),
        cod_id=short_id(cod_id),
        needed=phases.NAMES[needed],
        pac=pac,
        available=phases.NAMES[available],
    )


def _cause_of(draft: Draft, node: int, edits: list[Edit]) -> Edit:
    """The nearest edit upstream that set some phases or made a new path."""
    feeder = draft.feeder
    by_id = {each.cod_id: each for each in edits if each.action == "close"}
    by_id |= {cod_id: edit for (_, cod_id), edit in draft.phased.items()}
    path = feeder.tree.path_to(node)
    upstream = [
        (at, by_id[cod_id])
        for table in (feeder.lines, feeder.switches, feeder.transformers)
        for at, cod_id in table.loc[table["node"].isin(path), ["node", "cod_id"]].itertuples(index=False)
        if cod_id in by_id
    ]
    return max(upstream, key=lambda each: each[0], default=(0, edits[0]))[1]
