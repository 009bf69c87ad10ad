"""What feeders settle among them before each is planned: transfers of load, and the voltage of their bus."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import asdict, replace
from typing import Any, cast

from analysis.capacitors.settings import CapacitorSettings
from analysis.planner import Head, Planner, Rules, best_head_pu
from analysis.planner.planner import ROUGH_PU
from analysis.planner.transfer import WORTH_A_TRANSFER, Estimate, Relief, best_relief
from analysis.replacement.settings import ReplacementSettings
from analysis.switching.proposal import Proposal
from analysis.works.settings import WorksSettings
from analysis.works.work import Work
from bdgdflow.base.study import StudyContext, StudyOutput, Survey
from bdgdflow.studies.switching import open_points
from bdgdflow.studies.switching.parallel import paralleling_of
from network.common.text import Text
from network.feeder import Feeder

_TRANSFER = Text("Transfer {kw:,.0f} kW to feeder {other}: {change}")
_AVOIDS = Text(
    "it avoids about R$ {avoided:,.0f} of other works, and changes the losses of both feeders by "
    "{mwh:+,.1f} MWh a year"
)


def rules_of(context: StudyContext) -> Rules:
    """Where `capacitors` runs, it has had its say on banks."""
    banks = None if "capacitors" in context.earlier else context.settings(CapacitorSettings)
    return Rules(context.settings(WorksSettings), context.settings(ReplacementSettings), banks)


def _look(context: StudyContext) -> dict[str, Any]:
    feeder, terms, rules = context.feeder, context.terms, rules_of(context)
    terms = replace(terms, check=replace(terms.check, tolerance_pu=ROUGH_PU))

    def planner(each: Feeder) -> Planner:
        return Planner(each, terms, rules, context.later_edits(each))

    own, relief = planner(feeder), None
    estimate, bus = Estimate.of(own), context.supply.substations.of(feeder.name)
    has_neighbour = any(tie.far.feeder != feeder.name for tie in context.neighbours.ties)
    if has_neighbour and estimate.cost > WORTH_A_TRANSFER * 2 * terms.prices.of("switch_operation"):
        backfeed = open_points.backfeed_of(context)
        paralleling = paralleling_of(context, backfeed)
        relief = best_relief(backfeed, paralleling, own.ground, estimate, lambda f: Estimate.of(planner(f)))
    return {
        "bus": sorted(bus.feeders) if bus else None,
        "kv": feeder.source.nominal_kv,
        "costs": list(estimate.by_head_pu.items()),
        "setting": terms.prices.of("setting"),
        "transfer": relief and _as_json(relief),
    }


def _as_json(relief: Relief) -> dict[str, Any]:
    return {
        "proposal": asdict(relief.proposal),
        "costs": [list(each.by_head_pu.items()) for each in relief.after],
        "burdens": relief.after[1].cost > relief.before[1].cost + 1,
        **{name: getattr(relief, name) for name in ("kw", "avoided", "cures")},
    }


def _settle(seen: Mapping[str, Any]) -> dict[str, Any]:
    """The transfers, and by feeder the fields of its `Head`, where that is to change."""
    costs = {name: dict(own["costs"]) for name, own in seen.items()}
    offers = filter(None, (seen[name]["transfer"] for name in sorted(seen)))
    transfers, changed, heads = [], set[str](), {}
    for each in sorted(offers, key=lambda each: -round(each["avoided"])):
        names = Proposal.of_json(each["proposal"]).feeders
        # A feeder outside the run gets no plan, so it may take only what needs no work there.
        if changed.isdisjoint(names) and (names[1] in seen or not each["burdens"]):
            transfers.append(each)
            changed.update(names)
            costs |= zip(names, map(dict, each["costs"]), strict=True)
    for name, own in seen.items():
        bus = [each for each in own["bus"] or [name] if each not in seen or seen[each]["kv"] == own["kv"]]
        studied = [each for each in bus if each in seen]
        if head_pu := best_head_pu([costs[each] for each in studied], own["setting"]):
            others = [each for each in studied if each != name]
            heads[name] = [head_pu, others, bool(own["bus"]) and studied == bus]
    return {"transfers": transfers, "heads": heads}


def _is_needed(groups: Mapping[str, Any]) -> bool:
    return not {"head_voltage", "open_point"} <= set(cast(WorksSettings, groups[WorksSettings.group]).forbid)


SURVEY = Survey(_look, _settle, is_needed=_is_needed)


def head_of(context: StudyContext) -> Head:
    settled = context.surveyed.get("works", {}).get("heads", {}).get(context.feeder.name)
    return (
        Head(settled[0], tuple(settled[1]), settled[2]) if settled else Head(context.feeder.source.voltage_pu)
    )


def advise_transfers(context: StudyContext) -> StudyOutput:
    """Where `switching` moves a feeder's open points, those stand: the two were not tried together."""
    moved = {name for each in open_points.advised(context) for name in each.feeders}
    offers = context.surveyed.get("works", {}).get("transfers", ())
    facts = {each["proposal"]["feeder"]: each for each in offers}

    def work(proposal: Proposal) -> Work:
        own, change = facts[proposal.feeder], open_points.change_of(proposal)
        return replace(
            open_points.work_of(context, proposal),
            what=_TRANSFER.format(kw=own["kw"], other=proposal.feeders[1], change=change),
            reason=_AVOIDS.format(avoided=round(own["avoided"], -3), mwh=-proposal.saving_mwh),
            need="limit",
            urgency=2.0,  # the feeders' other works count on it
            cures=own["cures"],
        )

    proposals = (Proposal.of_json(each["proposal"]) for each in offers)
    return open_points.made(context, [each for each in proposals if moved.isdisjoint(each.feeders)], work)
