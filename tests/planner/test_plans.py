"""Plans of made feeders, judged by the full model."""

import os
from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from analysis.flow import Meters, Solver
from analysis.planner import Head, Planner, Rules, best_head_pu, plan_works, works_for_connection
from analysis.planner.side_effects import side_effects
from analysis.run_out import violation_count
from analysis.voltage_bands import VoltageSettings, limits_pu
from analysis.works.costs import cost_of
from analysis.works.settings import WorksSettings
from analysis.works.terms import Terms
from analysis.year import run_year
from network.builder import FeederBuilder
from network.catalogue import Catalogue
from network.edits import Edit, apply
from network.growth import GrowthSettings, grown
from network.substations import Supply
from network.transformers import three_phase
from tests.works.test_check import with_solar

STOCK = Catalogue()
AS_IT_IS = Head(1.0)


def line_type(name, level):
    return STOCK.line_type(STOCK.conductors_called(name)[0], level, True)


def circuit(seed):
    """One transformer and a random tree of four LV spans, under a flat load that it cannot carry well."""
    random = np.random.default_rng(seed)
    builder = FeederBuilder("F", "S", 13.8).line("S", "P", line_type("1/0 CAA", "MV"), 0.1)
    builder.transformer("P", "0", STOCK.transformer(three_phase(45, 13.8, 0.22, 1.5, 3.5), 45), name="T")
    for bus in range(1, 5):
        builder.line(
            random.integers(max(bus - 2, 0), bus),
            bus,
            line_type("35 mm² multiplex", "LV"),
            random.uniform(0.03, 0.12),
        )
        builder.load(bus, kw := random.uniform(9, 16), 0.4 * kw, model="aneel")
    return builder.build()


def long_line(kw=330.0):
    builder = FeederBuilder("F", "0", 13.8)
    for bus in range(1, 9):
        builder.line(bus - 1, bus, line_type("2 CAA", "MV"), 2.0).load(bus, kw, 0.2 * kw, model="aneel")
    return builder.build()


def edits_of(planned):
    return [replace(edit, year=work.year) for work in planned.works for edit in work.edits]


def count_in(feeder, edits, year, terms):
    network = apply(grown(feeder, terms.rates, year), [each for each in edits if (each.year or 0) <= year])
    return violation_count(network, run_year(network), VoltageSettings())


def present_cost(feeder, edits, prices):
    """Infinite if a limit is passed. The load is flat, so one hour is the year."""
    solver = Solver(network := apply(feeder, edits))
    solution, meters, terminals = solver.solve(0), Meters(solver), solver.terminals
    limits, v_pu = (
        limits_pu(network, VoltageSettings())[terminals.node, terminals.phase],
        np.abs(solution.v_pu[:, 0]),
    )
    readings, is_point = meters.read(solution), network.load_count("consumer")[terminals.node] > 0
    amperes = (np.abs(readings.conductor_va[:, 0]) / meters.conductor_base_v)[meters.line_conductors].max(
        axis=1
    )
    is_well = ((v_pu >= limits[:, 1]) & (v_pu <= limits[:, 2]))[is_point].all() and (
        amperes <= meters.ampacity_a
    ).all()
    if not is_well or abs(readings.transformer_kva[0, 0]) > meters.rating_kva[0]:
        return np.inf
    return cost_of(feeder, edits, prices) + prices.present_value(prices.of_energy(8.76 * solution.loss_kw[0]))


@pytest.mark.parametrize("seed", range(20 if os.environ.get("BDGDFLOW_ALL_FEEDERS") else 3))
def test_it_is_within_2_pct_of_exhaustive_search(seed):
    feeder, terms = circuit(seed), Terms(horizon_years=0)
    sizes, spans = ["35 mm² multiplex", "70 mm² multiplex", "120 mm² multiplex"], feeder.lines.iloc[1:]
    feeder = replace(
        feeder,
        catalogue=replace(
            STOCK, conductors=tuple(STOCK.conductors_called(each)[0] for each in [*sizes, "1/0 CAA"])
        ),
    )
    rules = Rules(
        WorksSettings(forbid=("circuit_split",)), replace(Rules().stock, three_phase_kva=(45.0, 75.0))
    )
    best = present_cost(feeder, [], terms.prices)
    assert np.isinf(best)  # a circuit that is well is not searched
    for *ranks, tap, kva in product(*[range(3)] * 4, (1.0, 1.045), (45, 75)):
        rank_of = {"0": 2, **dict(zip(spans["bus_2"], ranks, strict=True))}
        if all(
            rank_of[one] >= rank_of[other] for one, other in zip(spans["bus_1"], spans["bus_2"], strict=True)
        ):
            edits = [
                Edit("conductor", name, value=sizes[rank])
                for name, rank in zip(spans["cod_id"], ranks, strict=True)
                if rank
            ]
            edits += [Edit("tap", "T", value=tap)] * (tap > 1) + [Edit("transformer", "T", value=kva)] * (
                kva > 45
            )
            best = min(best, present_cost(feeder, edits, terms.prices))
    ours = present_cost(feeder, edits_of(plan_works(feeder, terms, rules, head=AS_IT_IS)), terms.prices)
    assert np.isfinite(best) and ours <= 1.02 * best


@pytest.fixture(scope="module")
def planned():
    return plan_works(long_line(), Terms(), head=AS_IT_IS)


def test_each_work_comes_in_the_first_year_that_needs_it(planned):
    feeder, edits = long_line(), edits_of(planned)
    assert planned.before[1] > 0 and planned.after == (0,) * 6 and not planned.unsolved
    needed = [work for work in planned.works if work.need == "limit"]
    assert sum(work.cures for work in planned.works) == planned.before[1]
    assert needed and count_in(feeder, edits, 5, Terms()) == 0
    for work in needed:
        others = edits_of(replace(planned, works=[each for each in planned.works if each is not work]))
        assert count_in(feeder, others, work.year, Terms()) > 0
        assert work.cost == pytest.approx(cost_of(feeder, work.edits, Terms().prices))
        assert work.beat is not None


def test_a_forbidden_work_is_replaced_and_a_fixed_one_is_relied_on(planned):
    kinds, terms = {work.kind for work in planned.works}, Terms(horizon_years=1)
    rules = Rules(WorksSettings(forbid=tuple(f"F/{kind}/*" for kind in kinds)))
    other = plan_works(long_line(), terms, rules, head=AS_IT_IS)
    assert other.after == (0, 0) and not kinds & {work.kind for work in other.works}

    later = [Edit("new_regulator", "2-3", value=1.04, year=1)]
    feeder, rules = long_line(150.0), Rules(WorksSettings(forbid=("conductor", "capacitor")))
    terms = replace(terms, rates=replace(terms.rates, load_pct_year=30))
    assert count_in(feeder, [], 0, terms) == 0 < count_in(feeder, [], 1, terms)
    relied = plan_works(feeder, terms, rules, later, AS_IT_IS)
    assert relied.after == (0, 0) and not relied.works


def test_what_cannot_be_cured_is_listed_with_the_reason():
    planned = plan_works(long_line(), Terms(horizon_years=1), Rules(WorksSettings(forbid=("*",))))
    assert not planned.works and planned.after[-1] == planned.before[1] > 0
    assert sum(each.violation_count for each in planned.unsolved) == planned.after[-1]
    assert "works.forbid" in planned.unsolved[0].message.en


def test_a_head_voltage_serves_the_whole_bus():
    costs = Planner(long_line(), Terms(horizon_years=0), Rules()).head_costs()
    assert best_head_pu([costs], 1000) > 1.0
    harmed = {pu: 1e7 * (pu > 1.0) for pu in costs}
    assert best_head_pu([costs, harmed], 1000) is None


def test_a_connection_gets_only_what_it_makes_necessary():
    feeder, terms = long_line(150.0), Terms(horizon_years=1)
    assert not works_for_connection(feeder, apply(feeder, [Edit("new_load", pac="8", value=20)]), terms).works
    load = Edit("new_load", pac="8", value=900)
    planned = works_for_connection(feeder, apply(feeder, [load]), terms)
    assert planned.works and {work.year for work in planned.works} == {0}
    assert count_in(feeder, [load, *edits_of(planned)], 1, terms) == 0 < count_in(feeder, [load], 1, terms)


def test_a_work_that_its_losses_bring_forward_says_so():
    terms = Terms(horizon_years=1, rates=replace(Terms().rates, load_pct_year=30))
    terms = replace(terms, prices=terms.prices.with_given(mv_reconductoring=20_000))
    rules = Rules(WorksSettings(forbid=("regulator", "capacitor")))
    planned = plan_works(long_line(150.0), terms, rules, head=AS_IT_IS)
    assert planned.before[0] == 0 < planned.before[1] and planned.works[0].year == 0
    assert (
        "its losses justify it from 2024 (year 0); without the plan, in 2025" in planned.works[0].message.en
    )


def unbalanced(kw_by_phase, kva=45):
    builder = FeederBuilder("F", "S", 13.8).line("S", "P", line_type("1/0 CAA", "MV"), 0.1)
    builder.transformer("P", "0", STOCK.transformer(three_phase(kva, 13.8, 0.38, 1.5, 3.5), kva), name="T")
    builder.line("0", "1", line_type("120 mm² multiplex", "LV"), 0.02)
    for name, kw in kw_by_phase.items():
        builder.load("1", kw, phases=name, name=f"C{name}")
    return builder.build()


def winding_pct(feeder):
    return Terms().check.strain(feeder).of("winding", len(feeder.transformers))["value"].max()


def test_a_new_transformer_carries_its_worst_winding():
    # 50 kW would fit 75 kVA, but 30 kW on one phase need a winding of more than 25.
    feeder, terms = unbalanced({"A": 30, "B": 10, "C": 10}), Terms(horizon_years=0)
    rules = Rules(WorksSettings(forbid=("added_phases",)))
    planned = plan_works(feeder, terms, rules, head=AS_IT_IS)
    assert [edit.number for edit in edits_of(planned) if edit.action == "transformer"] == [112.5]
    assert winding_pct(planned.network) < 100


def test_a_heavy_consumer_on_one_phase_gets_three_once_that_is_checked():
    feeder, terms = unbalanced({"A": 70}, kva=112.5), Terms(horizon_years=0)
    (work,) = (planned := plan_works(feeder, terms, head=AS_IT_IS)).works
    assert (work.kind, work.need, planned.before[0], planned.after) == ("added_phases", "check", 1, (0,))
    assert work.cost == cost_of(feeder, work.edits, terms.prices) == terms.prices.of("service_upgrade")


def test_a_work_that_builds_on_one_to_check_is_not_called_required():
    terms = Terms(horizon_years=5, rates=GrowthSettings(load_pct_year=5))
    first, *later = plan_works(unbalanced({"A": 70, "B": 15, "C": 15}, kva=112.5), terms, head=AS_IT_IS).works
    assert later and {work.need for work in (first, *later)} == {"check"}
    assert "builds on an earlier work" in later[0].message.en


def test_a_limit_that_the_search_does_not_see_is_reported():
    # A higher head voltage cures the far end. Its load then draws more, through a link that is nearly full.
    builder = FeederBuilder("F", "h", 13.8).switch("h", "0", name="X", kind="fuse", fuse_link="65K")
    builder.line("0", "1", line_type("2 CAA", "MV"), 11.0).load("1", 1650, model="constant_impedance")
    feeder, terms = builder.build(), Terms(horizon_years=0)
    planned = plan_works(feeder, terms, head=Head(1.04))
    (row,) = side_effects(feeder, planned, terms, Supply())
    assert planned.after == (0,) and (row.cod_id, row.violation_count) == ("X", 0)
    assert "switch or link X reaches 10" in row.message.en


def test_a_new_transformer_saves_what_the_full_model_says_with_its_core():
    feeder, terms = unbalanced({"A": 17, "B": 17, "C": 17}), Terms(horizon_years=0)
    (work,) = (
        planned := plan_works(feeder, terms, Rules(WorksSettings(forbid=("tap",))), head=AS_IT_IS)
    ).works
    saved_mwh = run_year(feeder).months["loss_mwh"].sum() - planned.loss_mwh[0]
    worth = terms.prices.present_value(terms.prices.of_energy(saved_mwh))
    assert work.kind == "transformer" and work.present_benefit == pytest.approx(worth, rel=0.03)


def test_a_winding_is_sized_for_a_clear_day():
    builder = FeederBuilder("F", "S", 13.8).transformer("S", "0", three_phase(45, 13.8, 0.38, 1.5, 3.5))
    planner = Planner(feeder := with_solar(builder.load("0", 1), "0", 40), Terms(horizon_years=0), Rules())
    assert 25 < planner.ground.needed_kva(feeder.node("0")) < 42  # its filed year shows 10 kW
