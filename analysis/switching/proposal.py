"""A feeder's proposal of open points, confirmed over the year in the full model of all that it changes."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Any, Literal

import numpy as np

from analysis.flow import FlowSettings, load_flow, peak_hour
from analysis.switching.backfeed import NO_WORSE_PCT, NO_WORSE_PU, Backfeed
from analysis.switching.open_points import Exchange, least_loss_exchanges
from analysis.switching.settings import SwitchingSettings
from analysis.voltage_bands import VoltageSettings
from analysis.year import YearResult, YearSettings, run_year
from network.common.errors import FeederError
from network.edits import Edit, EditError
from network.feeder import Feeder, nodes_of

Objection = Literal["small_saving", "undervoltage", "overload", "consumer_voltage", "collapse", "refused"]

_MORE_CONSUMERS = 0.01  # the share by which those beyond the DRP or DRC limit may grow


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

    @property
    def feeders(self) -> list[str]:
        """Those that it changes, its own first."""
        return list(dict.fromkeys([self.feeder, *(each.other_feeder for each in self.exchanges)]))

    @classmethod
    def of_json(cls, stored: Mapping[str, Any]) -> Proposal:
        exchanges = tuple(Exchange(*each) for each in stored["exchanges"])
        return cls(**{**stored, "exchanges": exchanges, "edits": tuple(Edit(**e) for e in stored["edits"])})

    @property
    def is_advised(self) -> bool:
        return bool(self.exchanges) and self.objection is None and self.waits_for is None

    @property
    def saving_mwh(self) -> float:
        return self.loss_mwh[0] - self.loss_mwh[1]


@dataclass(frozen=True)
class YearFigures:
    loss_mwh: float
    v_min_pu: float  # on MV
    loading_pct: float  # the highest, of MV lines and regulators
    beyond_limit: int  # consumers over the DRP or the DRC limit
    consumers: int

    @classmethod
    def of(cls, feeder: Feeder, year: YearResult, bands: VoltageSettings) -> YearFigures:
        nodes, node = year.nodes, nodes_of(feeder.lines)
        loading_pct = [
            *year.lines["loading_pct"][(node >= 0) & feeder.is_mv[node]],
            *year.regulators["loading_pct"],
        ]
        is_beyond = (nodes["drp_pct"] > bands.drp_limit_pct) | (nodes["drc_pct"] > bands.drc_limit_pct)
        return cls(
            float(year.months["loss_mwh"].sum()),
            float(year.hours["v_min_mv_pu"].min()),
            float(np.nanmax([0.0, *loading_pct])),
            int(nodes["consumers"][is_beyond].sum()),
            int(nodes["consumers"].sum()),
        )


def propose(backfeed: Backfeed, flow: FlowSettings, year: YearSettings, bands: VoltageSettings) -> Proposal:
    """All the least-loss exchanges, or else the first alone."""
    exchanges, tried = tuple(least_loss_exchanges(backfeed)), Proposal(backfeed.feeder.name)
    feeders = {each.name: each for each in backfeed.network.feeders}
    figures = cache(lambda feeder: YearFigures.of(feeder, run_year(feeder, year, flow, bands), bands))
    for some in [exchanges, exchanges[:1]][: len(exchanges)]:
        edits = tuple(edit for each in some for edit in backfeed.exchange_edits(each.close, each.open))
        tried = Proposal(backfeed.feeder.name, some, edits)
        try:
            left = backfeed.neighbours.edited(tried.edits)
            cases = [feeders[name] for name in tried.feeders], list(map(left.feeder, tried.feeders))
            before, after = (list(map(figures, case)) for case in cases)
            tried = replace(tried, objection=_objection(before, after, len(some), backfeed.limits))
        except EditError:
            tried = replace(tried, objection="refused")
        except FeederError:
            tried = replace(tried, objection="collapse")
        if tried.is_advised:
            before_mwh, after_mwh = (sum(each.loss_mwh for each in years) for years in (before, after))
            # Both at the hour that is each feeder's peak today.
            hours = [replace(flow, **peak_hour(each, flow)._asdict()) for each in cases[0]]
            before_kw, after_kw = (
                sum(each.loss_kw for each in map(load_flow, case, hours)) for case in cases
            )
            return replace(tried, loss_mwh=(before_mwh, after_mwh), peak_loss_kw=(before_kw, after_kw))
    return tried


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


def _objection(
    before: Sequence[YearFigures], after: Sequence[YearFigures], exchanges: int, limits: SwitchingSettings
) -> Objection | None:
    """The figures are by feeder, the one that is studied first."""
    saving_mwh = sum(each.loss_mwh for each in before) - sum(each.loss_mwh for each in after)
    if saving_mwh <= exchanges * before[0].loss_mwh * limits.min_saving_pct / 100:
        return "small_saving"
    # Load takes its own low voltage and heavy loading with it, so the feeders are judged together.
    lowest_pu, highest_pct = min(each.v_min_pu for each in before), max(each.loading_pct for each in before)
    if min(each.v_min_pu for each in after) < min(limits.min_voltage_pu, lowest_pu - NO_WORSE_PU):
        return "undervoltage"
    if max(each.loading_pct for each in after) > max(limits.max_loading_pct, highest_pct + NO_WORSE_PCT):
        return "overload"
    added = sum(each.beyond_limit for each in after) - sum(each.beyond_limit for each in before)
    return "consumer_voltage" if added > _MORE_CONSUMERS * sum(each.consumers for each in before) else None
