"""The open points to move: proposed on each feeder, settled among all, and given as works."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import asdict, replace
from functools import partial
from itertools import zip_longest
from typing import Any, cast

from analysis.switching import Backfeed, Exchange, SwitchingSettings
from analysis.switching.parallel import Parallel
from analysis.switching.proposal import Proposal, propose, settled
from analysis.works.work import Work
from bdgdflow.base.study import StudyContext, StudyOutput, Survey
from bdgdflow.studies.switching.parallel import parallel_values, paralleling_of, warning
from network.common.text import Text, joined
from network.edits import EditError, apply

_NO_TIE = Text("There is no usable tie, so no open point can be moved.")
_NOT_ASKED = Text("No new open point was sought (switching.max_exchanges).")
_LEAVE = Text("Leave the open points as they are: moving one saves too little, or breaks a limit.")
_REFUTED = Text(
    "Leave the open points as they are. The best change ({change}) was tried over the year, and {why}."
)
_WHY = {
    "small_saving": Text("saves too little"),
    "collapse": Text("a feeder has no solution at some hour"),
    "refused": Text("one of its closings cannot be made"),
    "dated_edit": Text("would move the place of an edit that you gave for a later year"),
}
_WAITS = Text(
    "Make the change of open points of feeder {other} first, and then run the study again. This feeder's own "
    "change ({change}) saves less, {mwh:,.1f} MWh a year, and the two were not tried together."
)
_TAKES = Text("It takes load in the change of open points of feeder {other}, and needs no change of its own.")
_UNFINISHED = Text("The search for new open points did not finish. The log says why.")
_MOVE = Text("Move the open point: {change}", "Move {count} open points: {change}")
_SAVES = Text("it saves {mwh:,.1f} MWh a year, or {pct:.1f} % of the losses of {feeders}")
_EXCHANGE = Text("close {close} and open {open}")
_OPEN_FIRST = Text("open {open} first, with a short interruption, and then close {close}")
_PROPOSED = Text("To save {mwh:,.1f} MWh a year, or {pct:.1f} % of the losses of {feeders}: {change}.")


def backfeed_of(context: StudyContext) -> Backfeed:
    return Backfeed(
        context.feeder, context.neighbours, context.terms.check, context.settings(SwitchingSettings)
    )


def _look(context: StudyContext) -> dict[str, Any]:
    backfeed = backfeed_of(context)
    proposal = propose(backfeed, paralleling_of(context, backfeed))
    if proposal.is_advised and "works" in context.earlier and any(edit.year for edit in context.edits):
        # The plan makes a dated edit on the feeder that it was given for.
        try:
            for feeder in map(context.neighbours.edited(proposal.edits).feeder, proposal.feeders):
                apply(feeder, context.later_edits(feeder))
        except EditError:
            proposal = replace(proposal, objection="dated_edit")
    return asdict(proposal)


def _settle(seen: Mapping[str, Any]) -> dict[str, Any]:
    return {each.feeder: asdict(each) for each in settled(map(Proposal.of_json, seen.values()))}


SURVEY = Survey(
    _look,
    _settle,
    is_needed=lambda groups: cast(SwitchingSettings, groups[SwitchingSettings.group]).max_exchanges > 0,
)


def _proposals(context: StudyContext) -> dict[str, Proposal]:
    return {name: Proposal.of_json(each) for name, each in context.surveyed.get("switching", {}).items()}


def advised(context: StudyContext) -> list[Proposal]:
    return [each for each in _proposals(context).values() if each.is_advised]


def advise(context: StudyContext) -> StudyOutput:
    return made(context, advised(context), partial(work_of, context))


def made(context: StudyContext, moves: Sequence[Proposal], work: Callable[[Proposal], Work]) -> StudyOutput:
    """A move is a work of the feeder that proposes it. Every feeder that it changes goes on from there."""
    name, around = context.feeder.name, context.neighbours
    near = {name, *(tie.far.feeder for tie in around.ties)}
    if not any(near.intersection(each.feeders) for each in moves):
        return StudyOutput()
    left = around.edited([edit for each in moves for edit in each.edits])
    return StudyOutput(
        works=[work(each) for each in moves if each.feeder == name],
        planned=left.feeder(name) if any(name in each.feeders for each in moves) else None,
        planned_around=left,
    )


def work_of(context: StudyContext, proposal: Proposal) -> Work:
    prices, first = context.terms.prices, proposal.exchanges[0]
    return Work(
        kind="open_point",
        what=_MOVE.format(count=len(proposal.exchanges), change=change_of(proposal)),
        reason=_SAVES.format(**_saving(proposal)),
        edits=proposal.edits,
        cost=len(proposal.edits) * prices.of("switch_operation"),
        need="pays",
        present_benefit=prices.present_value(prices.of_energy(proposal.saving_mwh)),
        cod_id=first.open,
        pac=context.feeder.buses["name"].iat[first.open_node],
    )


def _saving(proposal: Proposal) -> dict[str, Any]:
    mwh = proposal.saving_mwh
    return {"mwh": mwh, "pct": 100 * mwh / proposal.loss_mwh[0], "feeders": ", ".join(proposal.feeders)}


def _why_none(proposal: Proposal | None, backfeed: Backfeed) -> Text:
    if not backfeed.ties:
        return _NO_TIE
    if proposal is None:
        return _UNFINISHED if backfeed.limits.max_exchanges else _NOT_ASKED
    change = change_of(proposal)
    if proposal.waits_for:
        return _WAITS.format(other=proposal.waits_for, change=change, mwh=proposal.saving_mwh)
    why = proposal.breach.said if proposal.breach else _WHY.get(proposal.objection or "")
    return _REFUTED.format(change=change, why=why) if why else _LEAVE


def open_points(context: StudyContext, backfeed: Backfeed) -> tuple[dict[str, Any], list[dict[str, Any]]]:
    """What goes in the feeder's row, and the rows of `open_points`."""
    proposals, name = _proposals(context), context.feeder.name
    proposal = proposals.get(name)
    if proposal is None or not proposal.is_advised:
        said = _why_none(proposal, backfeed)
        giver = next((each for each in proposals.values() if each.is_advised and name in each.feeders), None)
        if giver and said is _LEAVE:
            said = _TAKES.format(other=giver.feeder)
        return {"open_points": said, "open_point_count": 0}, []
    return {
        "open_points": joined(
            _PROPOSED.format(**_saving(proposal), change=change_of(proposal)),
            *filter(None, (warning(each.close, parallel) for each, parallel in _closings(proposal))),
        ),
        "open_point_count": len(proposal.exchanges),
        "open_point_loss_before_mwh": proposal.loss_mwh[0],
        "open_point_loss_after_mwh": proposal.loss_mwh[1],
        "open_point_loss_before_kw": proposal.peak_loss_kw[0],
        "open_point_loss_after_kw": proposal.peak_loss_kw[1],
    }, _steps(proposal)


def _closings(proposal: Proposal) -> Iterator[tuple[Exchange, Parallel | None]]:
    return zip_longest(proposal.exchanges, proposal.parallels)


def change_of(proposal: Proposal) -> Text:
    said = (
        (_OPEN_FIRST if parallel and parallel.excesses else _EXCHANGE).format(
            close=each.close, open=each.open
        )
        for each, parallel in _closings(proposal)
    )
    return joined(*said, separator="; ")


def _steps(proposal: Proposal) -> list[dict[str, Any]]:
    return [
        {"step": step, "other_feeder": each.other_feeder, "saving_kw": each.saving_kw} | operation
        for step, (each, parallel) in enumerate(_closings(proposal), start=1)
        for operation in (
            {"action": "close", "cod_id": each.close, "node": each.close_node}
            | parallel_values({each.close: parallel}),
            {"action": "open", "cod_id": each.open, "node": each.open_node},
        )[:: -1 if parallel and parallel.excesses else 1]
    ]
