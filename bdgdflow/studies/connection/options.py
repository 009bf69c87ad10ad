"""The ways out for a request that does not fit, in words."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from analysis.connection.grid import Grid
from analysis.connection.options import Attempt, Cap, LoadMove, on_other_circuits
from analysis.connection.request import ConnectionPoint, Request
from analysis.connection.works import Budget, is_curable
from bdgdflow.studies.connection.finding import other_points
from bdgdflow.studies.connection.wording import overloaded_already, room_said, short_reason, tolerated_said
from network.common.findings import short_id
from network.common.text import Text, joined


@dataclass(frozen=True)
class Option:
    option: str
    outcome: str  # works, does_not_work or not_computed
    message: Text
    cap_kw: float = np.nan
    lost_pct: float = np.nan


def _tried(option: str, what: Text, attempt: Attempt) -> Option:
    if attempt.refusal is not None:
        return Option(option, "does_not_work", joined(what, attempt.refusal))
    if (outcome := attempt.outcome) is None:
        return Option(option, "not_computed", joined(what, Text("That circuit has no load flow solution.")))
    if attempt.fits:
        return Option(option, "works", joined(what, Text("The whole power fits."), *tolerated_said(outcome)))
    first = outcome.breaches[0]
    why = (short_reason(first), *overloaded_already(first))
    return Option(option, "does_not_work", joined(what, *why, room_said(outcome)))


def built(budget: Budget) -> Option:
    cost, curable = round(budget.cost, -2), [each for each in budget.left if is_curable(each)]
    if (
        budget.works
        and not budget.left
        and {each.kind for each in budget.works} <= {"link", "protection_review"}
    ):
        said = Text("The protection must be changed first: {works}.")
        return Option(
            "works",
            "works",
            said.format(works=joined(*(each.order for each in budget.works), separator="; ")),
        )
    if not budget.left:
        said = Text("With works of about R$ {cost:,.0f}, the whole power fits.")
        return Option("works", "works", said.format(cost=cost))
    if curable:
        said = joined(Text("No works that were tried are enough."), short_reason(curable[0]))
    else:
        said = Text(
            "Works of about R$ {cost:,.0f} keep the feeder's voltage and loading, but one limit remains."
        )
        said = joined(said.format(cost=cost), short_reason(budget.left[0]))
    return Option("works", "does_not_work", said)


def higher_voltage(attempt: Attempt | None) -> Option:
    if attempt is None:
        return Option("higher_voltage", "not_computed", Text("The high-voltage network is not in the model."))
    what = Text("On MV, at bus {pac}, with the applicant's own transformer.")
    return _tried("higher_voltage", what.format(pac=short_id(attempt.point.pac)), attempt)


def other_circuit(grid: Grid, request: Request, own: ConnectionPoint, near: Sequence[str]) -> Option:
    """`near` names the feeders that pass by."""
    points, reach_m = other_points(grid, request, own, near)
    if points is None:
        return Option("other_circuit", "not_computed", Text("The place of the request is not on the map."))
    if not (tried := on_other_circuits(grid, request, points)):
        none = Text("No other circuit passes within {metres:,.0f} m.")
        return Option("other_circuit", "does_not_work", none.format(metres=reach_m))
    told = tried[-1] if tried[-1].fits else tried[0]
    point, what = told.point, Text("On feeder {feeder}, at bus {pac}, {metres:,.0f} m away.")
    if point.level == "LV":
        what = Text("On the circuit of transformer {transformer}, at bus {pac}, {metres:,.0f} m away.")
    named = {"feeder": point.feeder.name, "transformer": point.transformer, "pac": short_id(point.pac)}
    option = _tried("other_circuit", what.format(metres=point.distance_m, **named), told)
    if told.fits or not tried[1:]:
        return option
    more = Text(
        "{count} more circuit was tried, with no success.",
        "{count} more circuits were tried, with no success.",
    )
    return replace(option, message=joined(option.message, more.format(count=len(tried) - 1)))


def transfer(move: LoadMove | None) -> Option:
    if move is None:
        return Option("transfer", "not_computed", Text("It is studied only against a reverse flow."))
    if move.is_lv:
        message = Text(
            "The transformer would need {kw:,.1f} kW more of load at the worst hour. Moving LV consumers "
            "between circuits needs a survey in the field."
        )
        return Option("transfer", "not_computed", message.format(kw=move.needed_kw))
    if move.transfer is None or move.attempt is None:
        none = Text(
            "No tie to another feeder can bring the {kw:,.0f} kW of load that is needed, within the limits."
        )
        return Option("transfer", "does_not_work", none.format(kw=move.needed_kw))
    tie, count = move.transfer.tie, move.transfer.consumers
    what = Text(
        "Open switch {switch} and close switch {tie}, to bring {count:,} consumer unit from feeder {giver}.",
        "Open switch {switch} and close switch {tie}, to bring {count:,} consumer units from feeder {giver}.",
    ).format(switch=move.transfer.switch, tie=tie.cod_id, count=count, giver=tie.near.feeder)
    return _tried("transfer", what, move.attempt)


def capped(fixed: Cap, by_hour: Cap, asked_kw: float, largest_kw: float) -> Iterator[Option]:
    said = Text("Inject nothing at any hour.")
    if fixed.lowest_kw:
        said = Text("Install all {asked:,g} kW, but inject at most {kw:,.1f} kW.")
        said = said.format(asked=asked_kw, kw=fixed.lowest_kw)
    if 0 < fixed.lowest_kw < 0.99 * largest_kw:
        why = Text(
            "The {kw:,.1f} kW that fit with no cap are installed power, of which a plant makes only a part "
            "at the critical hour."
        )
        said = joined(said, why.format(kw=largest_kw))
    for option, cap, what in (
        ("fixed_cap", fixed, said),
        ("hourly_cap", by_hour, Text("Inject at most what the table of caps by hour gives.")),
    ):
        loss = Text(
            "Up to {lost_pct:.1f} % of the energy ({kwh:,.0f} kWh a year) is lost, unless it is used or "
            "stored on site."
        ).format(lost_pct=100 * cap.lost_share, kwh=cap.lost_kwh)
        outcome = "works" if cap.is_of_use else "does_not_work"
        yield Option(option, outcome, joined(what, loss), cap.lowest_kw, 100 * cap.lost_share)
