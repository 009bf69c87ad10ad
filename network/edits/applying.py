"""`apply`: edits are made step by step, and within a step in stages, so that their order does not matter."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import groupby
from typing import cast

import numpy as np

from network.common.errors import near_name
from network.common.findings import Finding, Rule
from network.common.text import Text
from network.dead_ends import idle_closings
from network.edit import IN_A_SPAN, Edit, EditError
from network.edits import demand, parameters, phasing, structure
from network.edits.draft import Change, Draft, Stale
from network.edits.finding import candidates, tables_of
from network.feeder import EDGE_TABLES, AnyFeeder, Feeder, nodes_of

SUPPLY_CUT = Rule(
    "edits_cut_supply",
    "error",
    Text(
        "The edits leave {count:,} load or plant without supply ({mwh:,.1f} MWh a year; {cod_id}).",
        "The edits leave {count:,} loads and plants without supply ({mwh:,.1f} MWh a year; the largest is "
        "{cod_id}).",
    ),
)

LEADS_NOWHERE = Rule(
    "edit_leads_nowhere",
    "warning",
    Text("{cod_id} ends at the new bus {bus}, which feeds nothing, so it helps nobody. {near}Check its PAC."),
)

# Each stage sees the network that the earlier ones leave. Within one, actions go in this order.
_STAGES: tuple[dict[str, Change], ...] = (
    {"phases": phasing.set_phases},
    {
        "in_series": structure.in_series,
        "open": structure.operate,
        "close": structure.operate,
        "remove": structure.remove,
    },
    {"new_span": structure.new_span, "new_transformer": structure.new_transformer},
    dict.fromkeys(IN_A_SPAN, structure.new_device),
    {
        "new_load": demand.new_customer,
        "new_plant": demand.new_customer,
        "new_capacitor": demand.new_capacitor,
        "conductor": parameters.conductor,
        "transformer": parameters.transformer,
        "tap": parameters.tap,
        "link": parameters.link,
        "relay": parameters.relay,
        "remote": parameters.remote,
        "source_voltage": parameters.source_voltage,
        "regulator_target": parameters.regulator_target,
    },
)


def apply(feeder: AnyFeeder, edits: Iterable[Edit]) -> AnyFeeder:
    """A new feeder, with its findings and its map. Raises EditError, which names every edit that it refuses.

    All the edits are made, whatever their year. Rows keep their order, and new ones go at the end.
    """
    edited: Feeder = feeder
    for step in in_steps(edits):
        edited = _after_step(edited, step)
    return cast(AnyFeeder, edited)


def in_steps(edits: Iterable[Edit]) -> list[list[Edit]]:
    """By year and step, each in an order that does not depend on the one given."""
    edits, faults = list(edits), []
    for edit in edits:
        try:
            edit.check()
        except EditError as fault:
            faults.append(fault)
    if faults:
        raise EditError.of_all(faults)

    def when(edit: Edit) -> tuple[int, int]:
        return edit.year or 0, edit.step or 0

    ordered = sorted(edits, key=lambda edit: (when(edit), repr(edit)))
    return [list(step) for _, step in groupby(ordered, when)]


def _after_step(feeder: Feeder, edits: list[Edit]) -> Feeder:
    draft, faults = Draft(feeder), []
    # An edit of an element that this same step makes, such as a new switch that is open, comes afterwards.
    made = {edit.new_id for edit in edits if edit.action.startswith("new_")}
    of_new = [each for each in edits if each.cod_id in made and each.action in (*_STAGES[0], *_STAGES[1])]
    of_new = [each for each in of_new if not candidates(tables_of(feeder), each)]
    for stages, chosen in ((_STAGES, [each for each in edits if each not in of_new]), (_STAGES[:2], of_new)):
        for stage in stages:
            for edit in _in_turn(
                draft, [each for action in stage for each in chosen if each.action == action]
            ):
                try:
                    stage[edit.action](draft, edit)
                except EditError as fault:
                    faults.append(fault)
    edited = draft.settle()
    if Stale.TOPOLOGY in draft.ever_stale and not faults:
        faults += phasing.missing_phases(draft, edits)
        draft.findings += (
            *_supply_cut(draft),
            *idle_closings(edited, [e.cod_id for e in edits if e.action == "close"]),
        )
    if faults:
        raise EditError.of_all(faults)
    findings = (*edited.findings, *draft.findings)
    if Stale.TOPOLOGY in draft.ever_stale or Stale.DEMAND in draft.ever_stale:
        kept = (each for each in findings if each.code != LEADS_NOWHERE.code)
        findings = (*kept, *_dead_ends(edited, (*feeder.edits, *edits)))
    if draft.ever_stale and edited.recheck:
        findings = edited.recheck(edited, findings, Stale.TOPOLOGY in draft.ever_stale)
    done = replace(edited, findings=findings, edits=(*feeder.edits, *edits)).reuse(edited)
    return done if done.demand.kw is feeder.demand.kw else done.unlike_filed()


def _in_turn(draft: Draft, edits: list[Edit]) -> Iterator[Edit]:
    """New spans and transformers may start from each other's buses, so they go outward in rounds."""
    while edits:
        feeder = draft.settle() if Stale.TOPOLOGY in draft.stale else draft.feeder
        is_outward = edits[0].action in _STAGES[2]
        ready = [each for each in edits if is_outward and structure.is_ready(feeder, each)] or edits
        yield from ready
        edits = (
            [each for each in edits if not any(each is done for done in ready)] if ready is not edits else []
        )


def _supply_cut(draft: Draft) -> Iterator[Finding]:
    before, after = draft.start.demand.table, draft.feeder.demand.table
    had_supply = before["cod_id"][nodes_of(before) >= 0]
    were_dead = before[nodes_of(before) < 0].set_index(["cod_id", "bus"]).index
    is_lost = (nodes_of(after) < 0) & after["cod_id"].isin(had_supply).to_numpy()
    is_lost[is_lost] = ~after[is_lost].set_index(["cod_id", "bus"]).index.isin(were_dead)
    if is_lost.any():
        lost_kwh = np.abs(draft.feeder.demand.yearly_kwh) * is_lost
        worst = after.iloc[np.where(is_lost, lost_kwh, -1).argmax()]
        count = len(after[is_lost].drop_duplicates(["cod_id", "bus", "kind"]))
        yield SUPPLY_CUT.found(
            worst.get("layer"), worst["cod_id"], worst["bus"], count=count, mwh=lost_kwh.sum() / 1e3
        )


def _dead_ends(feeder: Feeder, edits: Iterable[Edit]) -> Iterator[Finding]:
    """A mistyped PAC makes a new bus. A later step may yet build on it."""
    made = {edit.new_id for edit in edits if edit.action in _STAGES[2]}
    for table in (feeder.lines, feeder.transformers) if made else ():
        used = {*feeder.demand.table["bus"], *feeder.capacitors["bus"]}
        ends = np.concatenate([getattr(feeder, name)[["bus_1", "bus_2"]].to_numpy() for name in EDGE_TABLES])
        for new in table[table["cod_id"].isin(made)].itertuples():
            if new.bus_2 not in used and np.count_nonzero(ends == new.bus_2) == 1:
                near = near_name(new.bus_2, feeder.bus_index.drop(new.bus_2))
                yield LEADS_NOWHERE.found(getattr(new, "layer", None), new.cod_id, new.bus_2, near=near)
