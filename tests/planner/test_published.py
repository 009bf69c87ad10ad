"""The planner's own screen and search, with other objectives, reach the published optima."""

from itertools import permutations

import numpy as np
import pandas as pd
import pytest

from analysis.flow import Solver
from analysis.planner import Planner, Rules
from analysis.planner.area import Area
from analysis.planner.lines import listed, rechannelled, strung
from analysis.planner.mv import regulator_options
from analysis.planner.screen import Option, Screen
from analysis.planner.search import RUNNING, Search
from analysis.planner.skeleton import Skeleton
from analysis.voltage_bands import VoltageSettings
from analysis.works.check import Check
from analysis.works.terms import Terms
from network.builder import FeederBuilder
from network.catalogue import Conductor
from network.line_types import LineType
from network.regulators import STEP_PU

WIDE = Terms(horizon_years=0, check=Check(bands=VoltageSettings(mv_limits_pu=(0.9, 0.9, 1.1, 1.1))))


def z_of(row):
    pairs = [["".join(sorted(one + other)) for other in "abc"] for one in "abc"]
    return np.array([[complex(row[f"r_{each}"], row[f"x_{each}"]) for each in line] for line in pairs])


def feeder_of(line_kv, lines, loads, curve=1.0):
    builder = FeederBuilder("F", "1", line_kv)
    for one, other, line_type, km in lines:
        builder.line(int(one), int(other), line_type, km)
    for row in loads.to_dict("records"):
        for phase in (each for each in "abc" if row[f"kw_{each}"] or row[f"kvar_{each}"]):
            builder.load(
                int(row["bus"]), row[f"kw_{phase}"], row[f"kvar_{phase}"], phases=phase.upper(), curve=curve
            )
    return builder.build()


def screen_of(feeder, hours=(0,), weight_h=1.0):
    planner = Planner(feeder, WIDE, Rules())
    loss_hours = np.array(hours), np.full(len(hours), weight_h)
    return Screen(Skeleton(planner.ground, 0, planner.worst, loss_hours), sweeps=5, in_steps=True)


@pytest.mark.parametrize("case", ["8_balanced", "8_unbalanced", "27_balanced", "25_daily"])
def test_conductor_selection(shared, case):
    folder = shared / "reference" / "conductor_selection"
    published = pd.read_csv(folder / "results.csv").set_index("case").loc[case]
    table = pd.read_csv(folder / f"conductors_{'25' if case == '25_daily' else '8_27'}.csv").to_dict(
        "records"
    )
    types = [LineType(str(each["conductor"]), z_of(each), ampacity_a=each["max_a"]) for each in table]
    price_km = np.array([3.0 * each["usd_per_km_per_phase"] for each in table])
    spans, loads = (pd.read_csv(folder / f"{case}_{name}.csv") for name in ("lines", "loads"))
    curve = pd.read_csv(folder / "daily_curve.csv")["factor"].to_numpy() if case == "25_daily" else 1.0
    hours = range(np.size(curve))

    def built(choice):
        lines = zip(
            spans["from_bus"], spans["to_bus"], [types[each] for each in choice], spans["km"], strict=True
        )
        return feeder_of(published["phase_to_neutral_kv"] * np.sqrt(3), lines, loads, curve)

    # It starts from the thinnest conductor everywhere, and pays the difference for another.
    screen = screen_of(built([0] * len(spans)), hours, 8760 / len(hours))
    sizes = [
        Conductor(each.name, "MV", (each.z_ohm_km[0, 0] - each.z_ohm_km[0, 1]).real, 0.0, each.ampacity_a)
        for each in types[1:]
    ]
    z_ohm_km = [np.array([each.z_ohm_km] * 2) for each in types[1:]]
    area = Area(screen, list(strung(screen, sizes, z_ohm_km, price_km[1:] - price_km[0], thinner=1.0)))
    area.loss_price = 0.139
    choice = np.zeros(len(spans), dtype=int)
    for option in area.taken(Search(area).best_from(area.state)).values():
        choice[screen.skeleton.ground.line[option.facts["spans"]]] = option.rank

    solution = Solver(built(choice)).solve(list(hours))
    total = price_km[choice] @ spans["km"] + 0.139 * 8760 * solution.loss_kw.mean()
    assert total == pytest.approx(published["published_usd"], rel=1e-3)
    assert np.abs(solution.v_pu).min() > 0.9


@pytest.mark.parametrize("case", [8, 25])
def test_phase_balancing(shared, case):
    folder = shared / "reference" / "phase_balancing"
    published = pd.read_csv(folder / "results.csv").set_index("case").loc[case]
    table = pd.read_csv(folder / f"{case}_conductors_ohm_per_mile.csv").to_dict("records")
    types = {each["conductor"]: LineType(str(each["conductor"]), z_of(each)) for each in table}
    spans, loads = (pd.read_csv(folder / f"{case}_{name}.csv") for name in ("lines", "loads"))
    lines = [(each.from_bus, each.to_bus, types[each.conductor], each.miles) for each in spans.itertuples()]
    screen = screen_of(feeder_of(published["line_kv"], lines, loads))
    skeleton, options = screen.skeleton, []
    for at in np.flatnonzero(skeleton.load_va.any(axis=(1, 2))).tolist():
        for order in map(list, list(permutations(range(3)))[1:]):
            moved = ("load", at, skeleton.load_va[at, order] - skeleton.load_va[at])
            changes = [moved, rechannelled(skeleton, slice(at, at + 1), order)]
            options.append(Option("phase_moves", ("bus", at), at, 0.0, listed(), changes, {"order": order}))
    area = Area(screen, options)
    area.loss_price = 1.0

    for option in area.taken(Search(area, shakes=20).best_from(area.state)).values():
        row = loads["bus"] == int(skeleton.ground.names[option.stretch])
        for power in ("kw", "kvar"):
            columns = [f"{power}_{phase}" for phase in "abc"]
            loads.loc[row, columns] = loads.loc[row, columns].to_numpy()[:, option.facts["order"]]
    loss_kw = Solver(feeder_of(published["line_kv"], lines, loads)).solve(0).loss_kw[0]
    assert loss_kw == pytest.approx(published["published_best_kw"], rel=1e-3)


class OneRegulator(Area):
    """The highest lowest voltage, with one regulator."""

    def score(self, states):
        scores = np.zeros((len(states), 4))
        scores[:, RUNNING] = ((states > 0).sum(axis=1) > 1) - self.screen.read(self.chosen(states)).v_pu[
            :, 0
        ].min(axis=0)
        return scores


def test_regulator_placement(shared):
    reference = shared / "reference"
    builder = FeederBuilder("F", "1", 12.66)
    for each in (
        pd.read_csv(reference / "reconfiguration" / "bw33_branches.csv")
        .query("normally_open == 0")
        .itertuples()
    ):
        z_ohm = complex(each.r_ohm, each.x_ohm)
        builder.line(
            each.from_bus, each.to_bus, LineType.from_sequence("", z_ohm, z_ohm), 1.0, name=str(each.branch)
        )
    for each in pd.read_csv(reference / "reconfiguration" / "bw33_loads.csv").itertuples():
        builder.load(each.bus, each.kw, each.kvar)
    screen = screen_of(builder.build())
    # The tap nearest to half a step under 1.05 pu is the highest that stays within it.
    area = OneRegulator(screen, list(regulator_options(screen, targets_pu=(1.05 - STEP_PU / 2,))))

    (chosen,) = area.taken(Search(area).best_from(area.state)).values()
    known = pd.read_csv(reference / "regulator_placement" / "bw33_one_regulator.csv").set_index("branch")[
        "v_min_pu"
    ]
    assert known[int(chosen.facts["span"])] == known.max()
