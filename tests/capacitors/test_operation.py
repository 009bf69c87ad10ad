"""The schedule that a controller can hold, the saving by power factor, and banks that are too many."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from pytest import approx

import bdgdflow
from analysis.capacitors.clock import best_schedule
from analysis.flow import AddedBank, Solver
from network.builder import FeederBuilder
from network.calendar import YEAR_HOURS, YEAR_SHAPE, hour_weights_h
from network.common.findings import Assumption
from network.common.text import Text
from tests.capacitors.feeders import FACTORY, HOMES, WIRE
from tests.support.feeders import seeds

ANY_HOUR = np.ones(YEAR_HOURS, dtype=bool)


@settings(max_examples=8)
@given(seeds)
def test_any_schedule_fits_a_time_clock_and_keeps_out_of_barred_hours(seed):
    rng = np.random.default_rng(seed)
    allowed = rng.random(YEAR_HOURS) > 0.02
    on = best_schedule(rng.normal(np.tile(HOMES - 0.4, 36), 0.3), allowed)
    assert on.any() and not on[~allowed].any()
    months = on.reshape(12, 72)
    assert (months != np.roll(months, 1, axis=0)).any(axis=1).sum() <= 2
    assert np.diff(on.reshape(-1, 24), prepend=False, append=False).sum(axis=1).max() <= 4


def test_a_harvest_gets_a_season_of_its_own_where_the_clock_has_two():
    wanted = np.zeros(YEAR_SHAPE, dtype=bool)
    wanted[:, 0, 8:18] = wanted[4:8, :, 5:23] = True
    saved_kwh = np.where(wanted, 1.0, -1.0).ravel()
    assert (best_schedule(saved_kwh, ANY_HOUR) == wanted.ravel()).all()
    assert (best_schedule(saved_kwh, ANY_HOUR, seasons=1).reshape(YEAR_SHAPE) == wanted[0]).all()


def town(power_factor):
    builder = FeederBuilder("town", "head", 13.8).line("head", "centre", WIRE, 6)
    kvar = 1500 * np.tan(np.arccos(power_factor))
    return builder.load("centre", 1500, kvar, curve=HOMES).build()


def test_the_saving_at_other_power_factors_is_that_of_the_same_banks_over_the_year():
    feeder = replace(town(0.92), assumptions=(Assumption("power_factor", Text.verbatim("0.92")),))
    result = bdgdflow.run(
        feeder, studies="capacitors", settings={"capacitors.power_factors": [0.88, 0.995]}, language="en"
    )
    [bank], found = result.capacitor_plan.itertuples(), result.capacitor_range
    assert found["power_factor"].tolist() == [0.88, 0.92, 0.995]
    for row in found.itertuples():
        before, after = (
            Solver(town(row.power_factor), banks=banks).solve(np.arange(YEAR_HOURS)).loss_kw
            for banks in ([], [AddedBank(bank.node, bank.rating_kvar)])
        )
        assert row.saved_mwh == approx((before - after) @ hour_weights_h(2024) / 1e3, rel=0.02)
    assert "measure the power factor before buying" in result.feeders["capacitor_plan"][0]
    assert "at other plausible ones" in result.summary()


@pytest.mark.parametrize("studies", ["year", "capacitors", "year,capacitors"])
def test_a_bank_that_outdoes_the_night_load_is_one_problem(studies):
    builder = (
        FeederBuilder("mill", "head", 13.8).line("head", "gate", WIRE, 1).capacitor("gate", 300, name="BC1")
    )
    result = bdgdflow.run(
        builder.load("gate", 900, 620, curve=FACTORY).build(), studies=studies, language="en"
    )
    [problem], [row] = result.problems.itertuples(), result.feeders.itertuples()
    assert (problem.kind, problem.cod_id, row.leading_h) == ("head_leading", "BC1", 14 * 366)
    assert row.leading_kvar == approx(300 - 0.08 * 620, rel=0.01)
