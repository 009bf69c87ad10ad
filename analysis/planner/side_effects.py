"""The finished plan under the check of all advice, which sees limits that the search does not."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

from analysis.planner.listing import Planned, Unsolved
from analysis.planner.planner import ROUGH_PU
from analysis.works.check import Breach
from analysis.works.terms import Terms
from network.calendar import YEAR_HOURS
from network.common.errors import FeederError
from network.common.text import Text, joined
from network.feeder import Feeder
from network.substations import Supply

_SIDE_EFFECT = Text("With the plan, at the horizon, {breach}.")
_BEFORE = Text("Without the plan it reaches {before:.0f} %.")
_ALIKE = Text("{count:,} more place is like it.", "{count:,} more places are like it.")
_BRIEF = Text("The plan is judged by DRP and DRC at consumers, which do not count this.")
_REMEDIES = {
    "switch": Text("Run `protection` with the plan, for a larger link."),
    "winding": Text("Measure its phases, and balance them."),
    "substation": Text("The plan has no work for a substation."),
    "leading": Text("Switch the banks off at light load."),
    "undervoltage": _BRIEF,
    "overvoltage": _BRIEF,
    "high_consumers": _BRIEF,
}
_RATED = ("line", "transformer", "regulator")


def side_effects(feeder: Feeder, planned: Planned, terms: Terms, supply: Supply) -> Iterator[Unsolved]:
    """The gravest case of each kind of limit that the plan breaks or worsens. None counts as a violation."""
    if not any(work.edits for work in planned.works):
        return
    check, by_limit = replace(terms.check, tolerance_pu=ROUGH_PU), dict[str, list[Breach]]()
    with suppress(FeederError):  # on a clear day; `unsolved` has a collapse in the year
        before, after = ([check.strain(terms.at_horizon(each))] for each in (feeder, planned.network))
        # LV voltage is judged by the count of consumers, and every loading by itself.
        traded, alone = (
            check.breaches(before, after, trades_lv=True),
            check.breaches(before, after, supply=supply),
        )
        voltages = [each for each in traded if each.limit.endswith(("voltage", "consumers"))]
        for each in [*(each for each in alone if "voltage" not in each.limit), *voltages]:
            if each.limit not in _RATED or each.hour >= YEAR_HOURS:  # else it is a violation, and listed
                by_limit.setdefault(each.limit, []).append(each)
    for limit, (worst, *others) in by_limit.items():
        said = [_SIDE_EFFECT.format(breach=worst.said)]
        said += [_BEFORE.format(before=worst.before)] * bool(
            limit in ("switch", "winding") and worst.before > 0
        )
        said += [_ALIKE.format(count=len(others))] * bool(others) + list(filter(None, [_REMEDIES.get(limit)]))
        pac = planned.network.buses["name"].iat[max(worst.node, 0)]
        yield Unsolved(worst.element or feeder.name, pac, 0, joined(*said))
