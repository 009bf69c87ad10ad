"""One request's study, as rows of the result."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from analysis.connection import effects
from analysis.connection.effects import Row
from analysis.connection.grid import Grid
from analysis.connection.links import Protect
from analysis.connection.options import LoadMove, at_higher_voltage, caps, load_move
from analysis.connection.reinforcement import reinforcements
from analysis.connection.request import ConnectionPoint, Request
from analysis.connection.trial import Element, Trial, rounded_down
from analysis.connection.works import Budget, budget_of, is_curable, span_to
from analysis.faults import FaultSettings, fault_levels
from analysis.flow import FlowSettings, load_flow
from analysis.planner import Rules
from analysis.protection.study import Protection
from analysis.works.terms import Terms
from analysis.works.work import Work
from bdgdflow.base.study import StudyContext
from bdgdflow.running.advice import price_assumption
from bdgdflow.studies.connection import options, wording
from bdgdflow.studies.faults import infeed_assumptions
from bdgdflow.studies.hosting.assumptions import assumptions
from bdgdflow.studies.hosting.placing import in_crs, in_degrees
from bdgdflow.studies.protection.solving import as_planned
from bdgdflow.studies.year.columns import HOUR_NAMES
from network import phases
from network.arrays import IntArray
from network.calendar import Hour
from network.common.findings import Assumption, short_id
from network.common.options import SettingsGroup
from network.common.text import Text, joined
from network.edits import Edit
from network.feeder import Feeder
from network.mapped import MappedFeeder

_WHAT = {
    "plant": Text("The plant of {kw:,g} kW at {level} bus {pac}"),
    "load": Text("The load of {kw:,g} kW at {level} bus {pac}"),
}
_FITS = Text("{what} fits.")
_DOES_NOT_FIT = Text("{what} does not fit as asked.")


@dataclass(frozen=True, eq=False)
class Answer:
    point: ConnectionPoint
    path: IntArray
    layers: dict[str, list[Row]]
    assumptions: list[Assumption]
    move: LoadMove | None  # after which the whole request fits
    edits: list[Edit]  # of its works

    @property
    def row(self) -> Row:
        return self.layers["requests"][0]


def answer(
    grid: Grid,
    request: Request,
    point: ConnectionPoint,
    near: Sequence[str],
    terms: Terms,
    allowed: Rules,
    protect: Protect,
) -> Answer:
    trial = grid.trial(request, point)
    if trial is None:
        cause = Text(
            "The circuit of transformer {transformer} has no load flow solution even without the request."
        )
        remedy = Text("Check its energies, conductors and rating in the BDGD.")
        raise request.refusal(cause.format(transformer=point.transformer), remedy)
    rules, feeder = grid.rules, point.feeder
    infeed = effects.infeeds(trial, rules)
    flow_at, hours = _hours(trial)
    layers = {
        "requests": [
            _described(grid, request, point, trial) | _verdict(request, point, trial) | {"flow_at": flow_at}
        ],
        "request_checks": [
            each | _where(each["element"], each["position"]) for each in effects.checks(trial, infeed)
        ],
        "request_devices": list(effects.devices(trial, infeed)),
        "request_works": reinforcements(trial, allowed.stock),
        "request_hours": hours,
    }
    signed = len(grid.signed(feeder, request))
    assumed = [
        *assumptions(
            feeder,
            [request.kind],
            rules.hosting,
            rules.plants,
            rules.power_factor,
            signed,
            trial.base.upstream,
        ),
        *infeed_assumptions(infeed[0], rules.infeed),
    ]
    path, fits, found, move = trial.path, trial.passes, [], None
    if not fits and request.kind == "plant":
        move = load_move(grid, request, point, trial)
        found.append(options.transfer(move))
        fixed, by_hour = caps(grid, trial)
        found += options.capped(fixed, by_hour, request.kw, trial.outcome.largest_kw)
    place = complex(*in_crs(request.at, feeder.crs)) if request.at else np.nan
    breaches, span = trial.outcome.breaches, span_to(request, point, trial.connection, terms, place)
    del trial  # its year makes room for those of the other points
    if not fits:
        higher = options.higher_voltage(at_higher_voltage(grid, request, point))
        found[1:1] = [options.other_circuit(grid, request, point, near), higher]
    budget = budget_of(grid, request, point, breaches, span, terms, allowed, protect)
    if budget.works or any(map(is_curable, breaches)):
        found.insert(0, option := options.built(budget))
        layers["requests"][0] |= _priced(budget, joined(layers["requests"][0]["message"], option.message))
    layers["request_plan"] = [
        {"message": each.order, "kind": each.kind, "cod_id": each.cod_id, "cost": each.cost}
        | {"node": feeder.node(str(each.pac)) if each.pac in feeder.bus_index else point.node}
        for each in budget.works
    ]
    assumed += [price_assumption(terms)] if budget.works else []
    layers["request_options"] = [vars(each) for each in found]
    layers = {name: [row | {"request": request.id} for row in rows] for name, rows in layers.items()}
    return Answer(point, path, layers, assumed, move if move and move.works else None, budget.edits)


def protection_of(groups: Mapping[str, SettingsGroup], feeder: Feeder, works: Sequence[Work]) -> Protection:
    """As the study `protection` advises after these works."""
    flow = load_flow(feeder, cast(FlowSettings, groups[FlowSettings.group]))
    faults = fault_levels(feeder, cast(FaultSettings, groups[FaultSettings.group]), flow)
    return as_planned(
        StudyContext(feeder, groups, "en", {"flow": flow, "faults": faults}, works=tuple(works))
    )


def _priced(budget: Budget, message: Text) -> Row:
    cost = np.nan if any(map(is_curable, budget.left)) else budget.cost
    figures = {"works_cost": cost, "available_kw": budget.available_kw, "applicant_share": budget.share}
    return figures | {"message": message}


def advised_edits(answers: Sequence[Answer]) -> Iterator[tuple[MappedFeeder, Sequence[Edit]]]:
    """With the feeder that they edit: a transfer of load where one works, and else the works.

    Those of two requests were not tried together, so the later ones are left out where they would clash.
    """
    touched: set[object] = set()
    for each in answers:
        feeder, edits = each.point.feeder, each.edits
        own: set[object] = {(feeder.name, edit.cod_id or edit.pac_2 or edit.pac) for edit in edits}
        if each.move and each.move.giver and each.move.transfer:
            feeder, edits, own = (
                each.move.giver,
                [*each.move.transfer.edits],
                {*each.move.transfer.tie.feeders},
            )
        if edits and not touched & own:
            touched |= own
            yield feeder, [replace(edit, feeder=edit.feeder or feeder.name) for edit in edits]


def _described(grid: Grid, request: Request, point: ConnectionPoint, trial: Trial) -> Row:
    feeder, at = point.feeder, [point.node]
    (latitude,), (longitude,) = in_degrees(feeder.x[at], feeder.y[at], feeder.crs)
    on_circuit = feeder.circuit == feeder.circuit[point.node]
    return {
        "node": point.node,
        "filed": request.filed and request.filed.date().isoformat(),
        "protocol": request.id if request.is_named else None,
        "kind": request.kind,
        "kw": request.kw,
        "pac": point.pac,
        "level": point.level,
        "phases": phases.NAMES[trial.connection.phases],
        "transformer": point.transformer,
        "transformer_consumers": feeder.load_count("consumer")[on_circuit].sum()
        if point.transformer
        else None,
        "distance_m": point.distance_m,
        "latitude": latitude,
        "longitude": longitude,
        "earlier_kw": sum(each.kw for each in (*grid.signed(feeder, request), *grid.granted(feeder, request)))
        or None,
    }


def _verdict(request: Request, point: ConnectionPoint, trial: Trial) -> Row:
    what = _WHAT[request.kind].format(
        kw=request.kw, pac=short_id(point.pac), level=Text("MV") if point.level == "MV" else Text("LV")
    )
    row: Row = {"verdict": "passes", "message": joined(_FITS.format(what=what), *wording.remarks(trial))}
    reversal = next((each for each in trial.breaches if each.limit == "reverse"), None)
    if trial.reversing_kinds:
        room_kw = reversal.largest_kw if reversal else trial.largest_kw("reverse")
        row["no_reversal_kw"] = float(rounded_down(room_kw)) if np.isfinite(room_kw) else np.nan
    if reversal:
        row |= {"reverse_kw": -reversal.after, "reverse_h": reversal.hours_h}
    if trial.passes:
        tolerated = wording.tolerated_said(trial.outcome)
        return row | ({"reasons": joined(*tolerated, separator="\n")} if tolerated else {})
    first = trial.breaches[0]
    return row | {
        "verdict": "fails",
        "message": joined(
            _DOES_NOT_FIT.format(what=what),
            wording.short_reason(first),
            *wording.overloaded_already(first),
            wording.room_said(trial.outcome),
            *wording.remarks(trial),
        ),
        "reasons": joined(*_reasons(trial), separator="\n"),
        "limit": first.limit,
        "limits": ",".join(each.limit for each in trial.breaches),
        **_where(first.element, first.position),
        "largest_kw": trial.outcome.largest_kw,
    }


def _where(element: Element, position: int) -> Row:
    return {"place": element.kind, "element": element.name, "at": HOUR_NAMES[position]}


def _reasons(trial: Trial) -> Iterator[Text]:
    for breach in trial.breaches:
        said = [wording.short_reason(breach)]
        if breach.limit == "voltage" or not np.isnan(breach.after):
            said.append(wording.figures_of(breach))
        if breach.limit == "reverse" and breach.before < 0:
            said.append(Text("Without the plant it is {kw:,.1f} kW already.").format(kw=-breach.before))
        said += wording.overloaded_already(breach)
        if trial.is_within_allowance(breach):
            said.append(Text("Earlier requests have used the allowance."))
        alone = Text("This limit alone allows {kw:,.1f} kW.").format(
            kw=float(rounded_down(breach.largest_kw))
        )
        yield joined(*said, *([alone] if trial.breaches[1:] else []))


def _hours(trial: Trial) -> tuple[Text, list[Row]]:
    base, (element, before_kw, after_kw) = trial.base, effects.nearest_flow(trial)
    positions = base.states.positions
    is_capped = trial.connection.is_plant and not trial.passes
    cap_kw = trial.schedule_kw[positions] if is_capped else np.full(len(positions), np.nan)
    return wording.element_said(*element), [
        Hour.at(positions[hour])._asdict()
        | {
            "kw": trial.connection.kw * base.shape[hour],
            "before_kw": before_kw[hour],
            "after_kw": after_kw[hour],
            "cap_kw": cap_kw[hour],
        }
        for hour in np.argsort(positions)
    ]
