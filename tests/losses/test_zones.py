"""Balance meters: a trial on Mux, and the tables that users bring."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import bdgdflow
from analysis.flow import Meters, Solver
from analysis.year import solve_year
from bdgdflow.common.samples import sample
from network.calendar import hour_weights_h
from network.common.errors import InputError
from network.feeder import nodes_of
from tests.support.real import MUX, real_feeder


def secondary_kwh(feeder):
    """(transformers, 12), from the windings' own currents."""
    solver, kwh = Solver(feeder).at_tolerance(1e-5), 0.0
    meters, weight_h = Meters(solver), hour_weights_h(feeder.demand.year)
    for solution in solve_year(solver):
        v = meters.transformer_v(solution)
        kwh -= (
            (v * (meters.admittance_s @ v).conj())[:, 3:].real.sum(axis=1)
            * weight_h[solution.positions]
            / 1e3
        )
    return kwh


def trial(feeder, seed, path):
    """The zones, and the MWh hidden on eight transformers: 15 to 40 % of the bills, on three consumers."""
    random, demand, units = np.random.default_rng(seed), feeder.demand, feeder.transformers
    circuit = np.where(demand.is_kind("consumer"), feeder.circuit[nodes_of(demand.table)], -1)
    factor, hidden = np.ones(len(circuit)), {}
    billed = np.array([demand.yearly_kwh[circuit == node].sum() for node in units["node"]])
    metered = np.flatnonzero(units["own"] & (billed > 0))
    for unit in random.choice(metered[billed[metered] > 20e3], 8, replace=False):
        rows = np.flatnonzero((circuit == units["node"][unit]) & (demand.yearly_kwh > 0))
        rows, kwh = random.permutation(rows)[:3], random.uniform(0.15, 0.4) * billed[unit]
        factor[rows] += kwh / demand.yearly_kwh[rows].sum()
        hidden[units["cod_id"][unit]] = kwh / 1e3
    # Loads of constant power take just what is billed and hidden.
    truth = replace(
        demand,
        kw=demand.kw * factor[:, None],
        kvar=demand.kvar * factor[:, None],
        models=demand.models[1:] * 2,
    )
    read = secondary_kwh(feeder.with_demand(truth)) * random.uniform(0.99, 1.01, (len(units), 1))
    table = pd.DataFrame(read, units["cod_id"], pd.RangeIndex(1, 13, name="month")).iloc[metered]
    table.stack().rename("energy_kwh").round(1).reset_index().assign(layer="UNTRMT").to_csv(path, index=False)
    given = {"balance_meters": str(path), "meter_w": 0}  # the solved truth has no consumers' meters
    result = bdgdflow.run(feeder, studies="losses", settings={"losses": given})
    return result.layer("loss_zones").sort_values("rank").set_index("cod_id"), pd.Series(hidden)


def test_load_hidden_on_mux_is_found_first_and_within_a_tenth(tmp_path):
    zones, hidden = trial(real_feeder(MUX, "1_TAP2_1"), 1, tmp_path / "meters.csv")
    assert set(zones.index[:8]) == set(hidden.index) == set(zones.index[zones["verdict"] != "balanced"])
    assert zones["non_technical_mwh"][hidden.index].to_numpy() == approx(hidden.to_numpy(), rel=0.1)


@pytest.fixture
def metered(bdgd, studied, tmp_path):
    """C1 is billed 7,200 kWh a month beyond T1, and M 5,000 ahead of the fuse F1."""
    bdgd.customer("M", "a", "UCMT", 5000, FAS_CON="ABC")

    def run(*lines, header="código;mês;energia (kWh)"):
        (path := tmp_path / "meters.csv").write_text("\n".join([header, *lines]), encoding="cp1252")
        layers = studied(bdgd, ("losses",), losses={"balance_meters": str(path)})
        found = layers["findings"].set_index("code")["message"]
        return layers["loss_zones"].set_index("cod_id"), {code: said.en for code, said in found.items()}

    return run


def test_an_inner_zone_is_taken_off_the_outer_one_also_in_a_month_that_it_was_not_read(metered):
    zones, _ = metered("T1;jan;9.215,0", "F;1;15450", "F;03/2023;15450")
    assert zones["non_technical_mwh"].to_dict() == approx({"T1": 2.0, "F": 2.0}, abs=0.05)
    assert zones["months"].to_dict() == {"F": 2, "T1": 1}


@pytest.mark.parametrize(("kwh", "verdict"), [(3000, "reads_low"), (7_200_000, "reads_high")])
def test_a_faulty_meter_is_named_and_does_not_blame_the_zone_around_it(metered, kwh, verdict):
    zones, _ = metered(f"T1;1;{kwh}", "F;1;12450")
    assert zones["verdict"].to_dict() == {"F": "balanced", "T1": verdict}


@pytest.mark.parametrize(("usual", "odd", "verdict"), [(7215, 72150, "balanced"), (8215, 0, "loss")])
def test_one_mistyped_month_neither_makes_a_loss_nor_hides_one(metered, usual, odd, verdict):
    zones, said = metered(*(f"T1;{month};{odd if month == 4 else usual}" for month in range(1, 7)))
    assert (zones["verdict"]["T1"], zones["months"]["T1"]) == (verdict, 5)
    assert zones["non_technical_mwh"]["T1"] == approx(5 * (usual - 7215) / 1e3, abs=0.2)
    assert "in month 4," in said["meter_odd_month"]


@pytest.mark.parametrize("month", ["jan/19", "01/2019", "2019-01", "201901", "janeiro de 2019"])
def test_readings_of_another_year_are_not_set_against_the_bills(metered, month):
    zones, said = metered(f"T1;{month};9215;2%", "F;1;12450;", header="código;mês;energia (kWh);erro")
    assert list(zones.index) == ["F"] and "readings of 2019" in said["meter_other_year"]


def test_meters_with_no_load_between_them_overlap(metered):
    zones, said = metered("F1;1;7500", "T1;1;7220")
    assert list(zones.index) == ["T1"]
    assert "line 2) and T1 overlap" in said["meters_overlap"]


@pytest.mark.parametrize(
    ("lines", "words"),
    [(("T1;1;5", "T1;jan;6"), "another reading"), (("T1;13;5",), "not a month"), (("T1;;5",), "its month")],
)
def test_a_bad_table_is_refused_with_its_line(metered, lines, words):
    with pytest.raises(InputError) as refused:
        metered(*lines)
    assert words in refused.value.cause.en and f"line {len(lines) + 1}" in refused.value.cause.en


def test_the_town_adds_up_and_names_a_meter_on_nothing(tmp_path):
    (path := tmp_path / "meters.csv").write_text(sample("town_meters.csv").read_text() + "TR999,1,5\n")
    result = bdgdflow.run(
        sample(), studies="losses", language="en", settings={"losses.balance_meters": str(path)}
    )
    by_scope = result.layer("loss_statement").groupby(["scope", "segment"])["loss_mwh"].sum().unstack()
    assert by_scope.to_numpy() == approx(by_scope.to_numpy()[[0, 0, 0]])
    whole, months = by_scope.loc["distributor"], result.layer("loss_months").query("scope == 'distributor'")
    assert whole[["injected", "generated"]].sum() == approx(
        whole[["billed", "technical", "others", "non_technical"]].sum()
    )
    assert months["technical_mwh"].sum() == approx(whole["technical"])
    assert result.feeders["statement_error_pct"].abs().max() < 0.01
    problems = result.layer("problems").groupby("kind")["message"].agg(list)
    assert "TR999" in problems["meter_on_nothing"][0] and len(problems["unbilled_energy"]) == 2
