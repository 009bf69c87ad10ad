"""A feeder's proposal of open points, confirmed over the year in the full model of all that it changes."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cache
from typing import Any, Literal

from analysis.flow import load_flow, peak_hour
from analysis.switching.backfeed import Backfeed
from analysis.switching.open_points import Exchange, least_loss_exchanges
from analysis.switching.parallel import Excess, Parallel, Paralleling
from analysis.works.check import Breach, Strain
from network.common.errors import FeederError
from network.edits import Edit, EditError
from network.feeder import Feeder

Objection = Literal["small_saving", "breach", "collapse", "refused", "dated_edit"]


@dataclass(frozen=True)
class Proposal:
    """With an `objection`, the exchanges are the best that were tried, and are not to be made."""

    feeder: str
    exchanges: tuple[Exchange, ...] = ()
    edits: tuple[Edit, ...] = ()
    objection: Objection | None = None
    loss_mwh: tuple[float, float] = (0.0, 0.0)  # of `feeders`, before and after
    peak_loss_kw: tuple[float, float] = (0.0, 0.0)
    waits_for: str | None = None  # the feeder whose proposal changes one of `feeders`, and saves more
    breach: Breach | None = None  # the gravest
    parallels: tuple[Parallel | None, ...] = ()  # by exchange

    @property
    def feeders(self) -> list[str]:
        """Those that it changes, its own first."""
        return list(dict.fromkeys([self.feeder, *(each.other_feeder for each in self.exchanges)]))

    @classmethod
    def of_json(cls, stored: Mapping[str, Any]) -> Proposal:
        exchanges = tuple(Exchange(*each) for each in stored["exchanges"])
        made = {
            "exchanges": exchanges,
            "edits": tuple(Edit(**each) for each in stored["edits"]),
            "breach": stored["breach"] and Breach(*stored["breach"]),
            "parallels": tuple(
                each and Parallel(each[0], each[1], tuple(Excess(*one) for one in each[2]))
                for each in stored["parallels"]
            ),
        }
        return cls(**{**stored, **made})

    @property
    def is_advised(self) -> bool:
        return bool(self.exchanges) and self.objection is None and self.waits_for is None

    @property
    def saving_mwh(self) -> float:
        return self.loss_mwh[0] - self.loss_mwh[1]


def propose(backfeed: Backfeed, paralleling: Paralleling) -> Proposal:
    """All the least-loss exchanges, or else the first alone."""
    exchanges, tried = tuple(least_loss_exchanges(backfeed)), Proposal(backfeed.feeder.name)
    strain = cache(backfeed.check.strain)
    for some in [exchanges, exchanges[:1]][: len(exchanges)]:
        tried = confirmed(backfeed, paralleling, some, len(some) * backfeed.limits.min_saving_pct, strain)
        if tried.is_advised:
            break
    return tried


def confirmed(
    backfeed: Backfeed,
    paralleling: Paralleling,
    exchanges: tuple[Exchange, ...],
    least_saving_pct: float | None = None,  # of the feeder's losses
    strain: Callable[[Feeder], Strain] | None = None,
) -> Proposal:
    feeders, check = {each.name: each for each in backfeed.network.feeders}, backfeed.check
    edits = tuple(edit for each in exchanges for edit in backfeed.exchange_edits(each.close, each.open))
    tried = Proposal(backfeed.feeder.name, exchanges, edits)
    try:
        left = backfeed.neighbours.edited(tried.edits)
        cases = [feeders[name] for name in tried.feeders], list(map(left.feeder, tried.feeders))
        before, after = (list(map(strain or check.strain, case)) for case in cases)
        before_mwh, after_mwh = (sum(each.loss_mwh for each in years) for years in (before, after))
        if (
            least_saving_pct is not None
            and before_mwh - after_mwh <= before[0].loss_mwh * least_saving_pct / 100
        ):
            return replace(tried, objection="small_saving")
        if breaches := check.breaches(before, after, trades_lv=True, supply=backfeed.neighbours.supply):
            return replace(tried, objection="breach", breach=breaches[0])
    except EditError:
        return replace(tried, objection="refused")
    except FeederError:
        return replace(tried, objection="collapse")
    # Both at the hour that is each feeder's peak today.
    hours = [replace(check.flow, **peak_hour(each, check.flow)._asdict()) for each in cases[0]]
    before_kw, after_kw = (sum(each.loss_kw for each in map(load_flow, case, hours)) for case in cases)
    tried = replace(tried, parallels=tuple(_parallels(backfeed, paralleling, exchanges)))
    return replace(tried, loss_mwh=(before_mwh, after_mwh), peak_loss_kw=(before_kw, after_kw))


def settled(proposals: Iterable[Proposal]) -> list[Proposal]:
    """Each was judged with its neighbours as they are, so no two may change one feeder. Most saving first."""
    changed_by: dict[str, str] = {}
    found = []
    for each in sorted(proposals, key=lambda each: (-round(each.saving_mwh, 6), each.feeder)):
        rival = next((changed_by[name] for name in each.feeders if name in changed_by), None)
        found.append(replace(each, waits_for=rival) if each.is_advised else each)
        if found[-1].is_advised:
            changed_by |= dict.fromkeys(each.feeders, each.feeder)
    return found


def _parallels(
    backfeed: Backfeed, paralleling: Paralleling, exchanges: Iterable[Exchange]
) -> Iterator[Parallel | None]:
    """Each tie closes on the network that the exchanges before it leave."""
    network, closed = backfeed.network, backfeed.network.normal.copy()
    for each in exchanges:
        tie = int(network.ties[network.cod_id[network.ties] == each.close][0])
        yield paralleling.of(tie, closed)
        closed[(network.cod_id == each.open) & network.is_operable & (network.home[network.one] == 0)] = False
        closed[tie] = True
