"""The planner as a stage of advice, and the head voltage that the feeders of one bus settle on."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, cast

import numpy as np

from analysis.capacitors.settings import CapacitorSettings
from analysis.planner import Head, Planner, Rules, best_head_pu, plan_works
from analysis.planner.planner import ROUGH_PU
from analysis.planner.wording import lowered
from analysis.replacement.settings import ReplacementSettings
from analysis.works.settings import WorksSettings
from analysis.works.work import Work
from bdgdflow.base.study import StudyContext, StudyOutput, Survey
from network.common.findings import Assumption
from network.common.text import Text

_OF_A_CIRCUIT = ("transformer", "transformer_swap", "phase_moves", "circuit_split", "review")
_TAPS = Text("The plan assumes that every transformer of the distributor has the taps {taps} pu.")
_PHASES = Assumption(
    "works_phases", Text("Phase moves rest on the phases that the BDGD gives. Measure them first.")
)
_COMPENSATION = Text(
    "Voltage that is put right is valued at the compensation of PRODIST Module 8, on a use-of-system charge "
    "of R$ {price:,.0f}/MWh. It is an exposure, and not a debt."
)


def rules_of(context: StudyContext) -> Rules:
    """Where `capacitors` runs, it has had its say on banks."""
    banks = None if "capacitors" in context.earlier else context.settings(CapacitorSettings)
    return Rules(context.settings(WorksSettings), context.settings(ReplacementSettings), banks)


def _look(context: StudyContext) -> dict[str, Any]:
    feeder, terms = context.feeder, context.terms
    terms = replace(terms, check=replace(terms.check, tolerance_pu=ROUGH_PU))
    costs = Planner(feeder, terms, rules_of(context), context.later_edits).head_costs()
    bus = context.supply.substations.of(feeder.name)
    return {
        "bus": sorted(bus.feeders) if bus else None,
        "kv": feeder.source.nominal_kv,
        "costs": list(costs.items()),
        "setting": terms.prices.of("setting"),
    }


def _settle(seen: Mapping[str, Any]) -> dict[str, Any]:
    """By feeder, the fields of its `Head`, where that is to change."""
    settled = {}
    for name, own in seen.items():
        bus = [each for each in own["bus"] or [name] if each not in seen or seen[each]["kv"] == own["kv"]]
        studied = [each for each in bus if each in seen]
        if head_pu := best_head_pu([dict(seen[each]["costs"]) for each in studied], own["setting"]):
            others = [each for each in studied if each != name]
            settled[name] = [head_pu, others, bool(own["bus"]) and studied == bus]
    return settled


def _is_needed(groups: Mapping[str, Any]) -> bool:
    return "head_voltage" not in cast(WorksSettings, groups[WorksSettings.group]).forbid


SURVEY = Survey(_look, _settle, is_needed=_is_needed)


def advise(context: StudyContext) -> StudyOutput:
    feeder, rules, terms = context.feeder, rules_of(context), context.terms
    head_pu, others, is_whole = context.surveyed.get("works", {}).get(
        feeder.name, (feeder.source.voltage_pu, (), True)
    )
    planned = plan_works(feeder, terms, rules, context.later_edits, Head(head_pu, tuple(others), is_whole))
    works = list(_beside(context.works, planned.works))
    unsolved = {
        name: [getattr(each, name) for each in planned.unsolved]
        for name in ("cod_id", "pac", "violation_count", "message")
    }
    actions = {edit.action for work in works for edit in work.edits}
    taps = _TAPS.format(taps=" / ".join(f"{each:g}" for each in rules.works.taps_pu))
    compensation = _COMPENSATION.format(price=terms.prices.settings.use_of_system_mwh)
    assumptions = {
        Assumption("works_taps", taps, "works.taps_pu"): "tap" in actions,
        _PHASES: "phases" in actions,
        Assumption("works_compensation", compensation, "prices.use_of_system_mwh"): any(
            work.relief_year for work in works
        ),
    }
    return StudyOutput(
        planned,
        tables={"unsolved": unsolved | {"node": feeder.bus_index.get_indexer(unsolved["pac"])}},
        feeder_row={
            "works_cost": np.nansum([work.cost for work in (*context.works, *works)]),
            "unplanned_violation_count": planned.before[1],
            "planned_violation_count": planned.after[-1],
            "new_violation_count": planned.new_count,
            "planned_violations_by_year": " ".join(map(str, planned.after)),
            "planned_loss_mwh": planned.loss_mwh[-1],
        },
        assumptions=[each for each, is_used in assumptions.items() if is_used],
        works=works,
    )


def _beside(earlier: Sequence[Work], works: Sequence[Work]) -> Iterator[Work]:
    """A notice is given once. A circuit's work replaces its review, or joins its work of that year."""
    of_circuits = [each for each in earlier if each.kind in _OF_A_CIRCUIT]
    told = {each.cod_id for each in earlier if each.kind == "notice"}
    renamed: dict[str, str] = {}
    for work in works:
        same = [each for each in of_circuits if each.cod_id == work.cod_id and work.level == "LV"]
        work = replace(work, requires=tuple(renamed.get(each, each) for each in work.requires))
        if whole := next((each for each in same if each.edits and each.year == work.year), None):
            renamed[work.id] = whole.id
            yield replace(work, part_of=whole.id, what=lowered(work.what))
        elif work.kind != "notice" or work.cod_id not in told:
            requires = (*work.requires, *(each.id for each in same if each.edits))
            yield replace(work, requires=requires, settles=tuple(each.id for each in same if not each.edits))
