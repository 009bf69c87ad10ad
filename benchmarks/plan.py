"""Our plan beside the rule-based one of `plan_rules`, with the same prices, feeder by feeder. One core.

python -m benchmarks.plan [FEEDER ...]

Both are priced by `cost_of` and judged by a whole year at the horizon. The rules run with DISCO's target
of 75 % and with a thriftier one, and the better counts. Ours is not given the discount of building later.
"""

from __future__ import annotations

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # must precede numpy

import sys
from collections.abc import Iterator

import bdgdflow
from analysis.planner import plan_works
from analysis.run_out import violation_count
from analysis.works.terms import Terms
from analysis.year import run_year
from benchmarks.plan_rules import planned
from network.feeder import Feeder
from tests.support.real import EFLUL, MUX, TWELVE

_FEEDERS = {
    bdgdflow.sample("town"): ("VEX02",),
    MUX: ("1_TAP2_1", "2_TAP2_1"),
    EFLUL: ("001", "002", "003", "004"),
    TWELVE: ("FRUU14", "PTC12", "SLN04", "MNM08"),
}
_TARGETS_PCT = (75.0, 97.0)


def compared(feeder: Feeder, terms: Terms) -> Iterator[str]:
    def line(name: str, cost: float, network: Feeder) -> str:
        year = run_year(network)
        losses = terms.prices.present_value(terms.prices.of_energy(year.months["loss_mwh"].sum()))
        left = violation_count(network, year, terms.check.bands)
        return (
            f"  {name:22}works R$ {cost:11,.0f}; with losses R$ {cost + losses:12,.0f}; {left:5} violations"
        )

    yield f"{feeder.name}\n" + line("nothing", 0, terms.at_horizon(feeder))
    rules = min(
        (planned(feeder, terms, each) for each in _TARGETS_PCT), key=lambda case: (case.count, case.cost)
    )
    yield line("rules", rules.cost, rules.feeder)
    ours = plan_works(feeder, terms)
    built = [each for each in ours.works if each.edits]
    paying = sum(each.cost for each in built if each.need == "pays")
    said = line("ours", sum(each.cost for each in built), terms.at_horizon(ours.network))
    yield f"{said}; R$ {paying:,.0f} of its works only pay"


def main() -> None:
    for source, names in _FEEDERS.items():
        for name in (each for each in names if each in sys.argv[1:] or not sys.argv[1:]):
            for said in compared(bdgdflow.load_feeder(source, name), Terms()):
                print(said, flush=True)


if __name__ == "__main__":
    main()
