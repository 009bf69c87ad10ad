"""Whether new open points hold over the whole year, in the full model of every feeder that they change."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from analysis.switching.backfeed import NO_WORSE_PCT, NO_WORSE_PU
from analysis.switching.settings import SwitchingSettings
from analysis.voltage_bands import VoltageSettings
from analysis.year import YearResult
from network.feeder import Feeder, nodes_of

Objection = Literal["small_saving", "undervoltage", "overload", "consumer_voltage"]

_MORE_CONSUMERS = 0.01  # the share by which those beyond the DRP or DRC limit may grow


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


def objection(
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
