"""The dated works that keep a feeder within its limits, at the least present cost of works and losses."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

from analysis.planner.ground import Rules
from analysis.planner.listing import Head, Planned, listed
from analysis.planner.planner import Planner
from analysis.works.terms import Terms
from network.edits import Edit
from network.feeder import Feeder

__all__ = ["Head", "Planned", "Planner", "Rules", "best_head_pu", "plan_works", "works_for_connection"]

_WORTH_A_CHANGE = 5  # a bus is set anew only to save so many times the price of a setting


def plan_works(
    feeder: Feeder,
    terms: Terms,
    rules: Rules | None = None,
    later: Sequence[Edit] = (),
    head: Head | None = None,
) -> Planned:
    """`later` are given edits whose year has not come. Without `head`, the feeder is alone on its bus."""
    planner = Planner(feeder, terms, rules or Rules(), later)
    if head is None:
        head = Head(
            best_head_pu([planner.head_costs()], terms.prices.of("setting")) or feeder.source.voltage_pu
        )
    planner.design(None if abs(head.pu - feeder.source.voltage_pu) < 1e-6 else head.pu)
    planner.date()
    return listed(planner, head)


def best_head_pu(costs: Sequence[Mapping[float, float]], setting_price: float) -> float | None:
    """For the feeders of one bus, from the `head_costs` of each. None leaves them as they are."""
    present = sum(next(iter(each.values())) for each in costs) - _WORTH_A_CHANGE * setting_price
    common = set.intersection(*(set(each) for each in costs))
    totals = [(round(sum(each[pu] for each in costs)), abs(pu - next(iter(costs[0]))), pu) for pu in common]
    return min(totals)[2] if totals and min(totals)[0] < present else None


def works_for_connection(
    feeder: Feeder, connected: Feeder, terms: Terms, rules: Rules | None = None
) -> Planned:
    """The works, all for today, that a new customer needs up to the horizon. `connected` is `feeder` with it.

    What is past a limit without the customer is left so, but may get no worse. The head voltage stays.
    """
    rules = replace(rules or Rules(), upgrades_services=False)  # another customer's consent cannot be assumed
    planner = Planner(connected, terms, rules, excused=feeder)
    planner.design()
    planner.date(at_once=True)
    return listed(planner)
