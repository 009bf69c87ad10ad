"""The moment while a tie is closed: the devices' limits that it is judged by, and its columns and words."""

from __future__ import annotations

from typing import Any

import numpy as np

from analysis.probability.settings import ProbabilitySettings
from analysis.protection.settings import ProtectionSettings
from analysis.switching import Backfeed
from analysis.switching.parallel import Parallel, Paralleling
from bdgdflow.base.study import StudyContext
from bdgdflow.studies.protection.user_devices import device_table
from network.common.text import Text, joined

ASSUMED = Text(
    "While a tie is closed, heads on different substation transformers are taken to be {head_angle_deg:g}° "
    "apart, either way. Only relays whose settings you give are checked."
)
_PASSED = {
    "switch": Text("{element} would carry {current_a:,.0f} A, over its rating or link of {limit_a:,.0f} A"),
    "phase_relay": Text("{element} would carry {current_a:,.0f} A, over its pick-up of {limit_a:,.0f} A"),
    "earth_relay": Text(
        "{element} would carry {current_a:,.0f} A of residual current, over its earth pick-up of "
        "{limit_a:,.0f} A"
    ),
    "breaking": Text(
        "a fault at {element} would reach {current_a:,.0f} A, over its interrupting rating of "
        "{limit_a:,.0f} A"
    ),
}
_WARNING = Text("With {tie} closed in parallel, {passed}.")


def paralleling_of(context: StudyContext, backfeed: Backfeed) -> Paralleling:
    table, pickups = device_table(context.settings(ProtectionSettings)), {}
    for feeder in backfeed.network.feeders:
        for (name, row), said in table.for_feeder(feeder).installed.items():
            if relay := said.relay:
                cod_id = feeder.switches["cod_id"].iat[row] if name == "switches" else feeder.name
                earth_a = min(
                    (each.pickup_a for each in (relay.earth, relay.sensitive) if each), default=np.nan
                )
                pickups[feeder.name, cod_id] = relay.phase.pickup_a if relay.phase else np.nan, earth_a
    return Paralleling(backfeed, pickups, context.settings(ProbabilitySettings).rating_ka)


def warning(tie: str, parallel: Parallel | None) -> Text | None:
    if not parallel or not parallel.excesses:
        return None
    passed = [_PASSED[each.limit].format(**each._asdict()) for each in parallel.excesses]
    return _WARNING.format(tie=tie, passed=joined(*passed, separator="; "))


def parallel_values(closings: dict[str, Parallel | None]) -> dict[str, Any]:
    """For a row in which these ties close, one at a time."""
    known = list(filter(None, closings.values()))
    warnings = list(filter(None, map(warning, closings, closings.values())))
    return {
        "parallel_a": max((each.tie_a for each in known), default=np.nan),
        "parallel_fault_a": max((each.fault_a for each in known), default=np.nan),
        "parallel_warning": joined(*warnings) if warnings else None,
    }
