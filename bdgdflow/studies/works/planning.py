"""The planner as a stage of advice."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from analysis.planner import Planner, Rules, plan_works
from analysis.planner.side_effects import side_effects
from analysis.planner.wording import lowered
from analysis.works.work import Work
from bdgdflow.base.study import StudyContext, StudyOutput
from bdgdflow.studies.works.survey import head_of, rules_of
from network.common.findings import Assumption
from network.common.text import Text

_OF_A_CIRCUIT = ("transformer", "transformer_swap", "phase_moves", "circuit_split", "review")
_TAPS = Text("The plan assumes that every transformer of the distributor has the taps {taps} pu.")
_PHASES = Assumption(
    "works_phases", Text("Phase moves rest on the phases that the BDGD gives. Measure them first.")
)
_DATED_TIE = Text(
    "The plan does not count the load that passes between feeders when your edit closes tie {tie} in year "
    "{year}. Give that edit no year to plan with it."
)
_COMPENSATION = Text(
    "Voltage that is put right is valued at the compensation of PRODIST Module 8, on a use-of-system charge "
    "of R$ {price:,.0f}/MWh. It is an exposure, and not a debt."
)


def advise(context: StudyContext) -> StudyOutput:
    feeder, rules, terms = context.feeder, rules_of(context), context.terms
    planned = plan_works(feeder, terms, rules, context.later_edits(), head_of(context))
    unsolved_rows = [*planned.unsolved, *side_effects(feeder, planned, terms, context.supply)]
    works = list(_beside(context.works, planned.works))
    unsolved = {
        name: [getattr(each, name) for each in unsolved_rows]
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
        partial=next(_dated_ties(context), None),
        tables={"unsolved": unsolved | {"node": feeder.bus_index.get_indexer(unsolved["pac"])}},
        feeder_row={
            "works_cost": np.nansum([work.cost for work in (*context.works, *works)]),
            "unplanned_violation_count": planned.before[1]
            if feeder is context.given.feeder
            else _unplanned(context),
            "planned_violation_count": planned.after[-1],
            "new_violation_count": planned.new_count,
            "planned_violations_by_year": " ".join(map(str, planned.after)),
            "planned_loss_mwh": planned.loss_mwh[-1],
        },
        assumptions=[each for each, is_used in assumptions.items() if is_used],
        works=works,
    )


def _dated_ties(context: StudyContext) -> Iterator[Text]:
    """Each feeder is planned alone, so it cannot take load in a later year."""
    name, now = context.feeder.name, context.feeder.years_ahead
    ties = {each.cod_id for each in context.neighbours.ties if each.far.feeder != name}
    for edit in context.edits:
        is_later = 0 < (edit.year or 0) - now <= context.terms.horizon_years
        if is_later and edit.action == "close" and edit.cod_id in ties:
            yield _DATED_TIE.format(tie=edit.cod_id, year=edit.year)


def _unplanned(context: StudyContext) -> int:
    """The horizon's violations with no work at all, where earlier stages have changed the feeder."""
    given = context.given
    planner = Planner(given.feeder, context.terms, Rules(), given.later_edits())
    return planner.seen(planner.ground.feeder, planner.horizon).count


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
