"""Giving load to a neighbouring feeder, in place of works. It is decided before either feeder is planned."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

from analysis.planner.ground import Ground
from analysis.planner.planner import Planner
from analysis.switching.backfeed import Backfeed, Transfer
from analysis.switching.open_points import Exchange
from analysis.switching.parallel import Paralleling
from analysis.switching.proposal import Proposal, confirmed
from network.common.errors import FeederError
from network.edits import EditError
from network.feeder import Feeder

WORTH_A_TRANSFER = 10  # times the price of its two operations, as the gain is an estimate

_LEAST_SHARE, _MOST_SHARE = 0.05, 0.9  # of the feeder's load
_MOST_TRIED = 3


class Estimate(NamedTuple):
    """Of a feeder's plan, before it is made."""

    by_head_pu: dict[float, float]  # `Planner.head_costs`
    loss_mwh: float  # today
    violation_count: int  # at the horizon

    @classmethod
    def of(cls, planner: Planner) -> Estimate:
        return cls(planner.head_costs(), planner.unplanned[0].loss_mwh, planner.unplanned[1].count)

    @property
    def cost(self) -> float:
        return min(self.by_head_pu.values())


class Relief(NamedTuple):
    proposal: Proposal
    kw: float
    before: tuple[Estimate, Estimate]  # of the feeder that gives, and of the one that takes
    after: tuple[Estimate, Estimate]

    @property
    def avoided(self) -> float:
        return sum(each.cost for each in self.before) - sum(each.cost for each in self.after)

    @property
    def cures(self) -> int:
        old, new = (sum(each.violation_count for each in case) for case in (self.before, self.after))
        return max(old - new, 0)


def best_relief(
    backfeed: Backfeed,
    paralleling: Paralleling,
    ground: Ground,
    own: Estimate,
    estimate: Callable[[Feeder], Estimate],
) -> Relief | None:
    """The one that most lowers both feeders' cost of works and losses, and passes the check of advice."""
    prices, around, today = ground.terms.prices, backfeed.neighbours, cache(estimate)
    least, found = WORTH_A_TRANSFER * 2 * prices.of("switch_operation"), []
    for each in _candidates(backfeed, ground):
        names = backfeed.feeder.name, each.tie.far.feeder
        try:
            giver, taker = map(estimate, map(around.edited(each.edits).feeder, names))
            before = own, today(around.feeder(names[1]))
        except (EditError, FeederError):
            continue
        exchange = Exchange(
            each.tie.cod_id, each.switch, names[1], backfeed.feeder.node(each.tie.near.bus), each.top, 0.0
        )
        relief = Relief(Proposal(names[0], (exchange,)), each.kw, before, (giver, taker))
        saved_mwh = own.loss_mwh + before[1].loss_mwh - giver.loss_mwh - taker.loss_mwh
        gain = relief.avoided + prices.present_value(prices.of_energy(saved_mwh))
        if min(gain, relief.avoided) > least:
            found.append((round(gain), relief))
    for _, relief in sorted(found, key=lambda each: -each[0]):
        if (proposal := confirmed(backfeed, paralleling, relief.proposal.exchanges)).is_advised:
            return relief._replace(proposal=proposal)
    return None


def _candidates(backfeed: Backfeed, ground: Ground) -> Iterator[Transfer]:
    """The smallest, the largest and one between, of those that the neighbour can carry today."""
    sound = [
        each
        for each in sorted(backfeed.transfers(), key=lambda each: round(each.kw, 6))
        if each.keeps_limits
        and not each.verdict.backwards
        and _LEAST_SHARE < each.kw / backfeed.kw.sum() < _MOST_SHARE
        and not ground.is_forbidden("open_point", each.switch)
        and not {each.switch, each.tie.cod_id} & {edit.cod_id for edit in backfeed.feeder.edits}
    ]
    for at in np.unique(np.linspace(0, len(sound) - 1, min(len(sound), _MOST_TRIED)).round()):
        yield sound[int(at)]
