from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest

import bdgdflow
from analysis.capacitors import CapacitorSettings, place_capacitors
from analysis.capacitors.control import yearly_cost
from analysis.flow import Solver
from analysis.works.prices import Prices
from bdgdflow.common.samples import sample_path
from network.builder import FeederBuilder
from network.calendar import YEAR_HOURS, hour_weights_h
from network.common.errors import FeederError, InputError
from network.edits import apply
from network.regulators import RegulatorDesign
from network.transformers import three_phase
from tests.capacitors.feeders import FACTORY, LV_LIMIT_PU, WIRE, least_cost, line_distances_km, random_feeder
from tests.support.opendss import OpenDss
from tests.support.real import real_feeder
from tests.validation.published import jatai

CHEAP_BANKS = CapacitorSettings(bank_price=8000, kvar_price=25, switching_price=20_000)
CHEAP_SWITCHING = replace(CHEAP_BANKS, energy_price_mwh=600, switching_price=5000)


def year_with(feeder, banks=()):
    return Solver(feeder, banks=banks).solve(np.arange(YEAR_HOURS))


def factory_line(voltage_pu=1.0, curve=1.0):
    builder = FeederBuilder("factory", "head", 13.8, voltage_pu=voltage_pu).line("head", "gate", WIRE, 5)
    return builder.load("gate", 900, 620, curve=curve)


def with_a_shop_near_its_limit(curve):
    """The shop's tap holds it just under 231 V at night, when the factory still draws reactive power."""
    builder = factory_line(1.03, curve)
    return builder.transformer("gate", "shop", three_phase(45, 13.8, 0.38, 1.5, 3, tap_pu=1.039)).build()


@pytest.mark.parametrize(
    ("seed", "headroom_pu", "settings"),
    [(1, None, CHEAP_BANKS), (12, 0.004, CHEAP_SWITCHING)],
)
def test_the_plan_costs_within_one_percent_of_an_exhaustive_search(seed, headroom_pu, settings):
    feeder = random_feeder(seed, 1.03, headroom_pu)
    plan, least = place_capacitors(feeder, settings), least_cost(feeder, settings)
    assert plan.before.cost > 1.1 * least
    assert least * (1 - 1e-4) < plan.after.cost < least * 1.01


def test_on_jatai_opendss_confirms_lower_losses_and_a_higher_lowest_voltage(shared, tmp_path):
    feeder, _ = jatai(shared)
    plan, judge = place_capacitors(feeder), OpenDss(feeder, tmp_path)
    loss_before_kw, lowest_before_pu = judge.loss_kw(), judge.v_pu().min()
    for at, bank in enumerate(plan.banks):
        judge.run(f"New Capacitor.new{at} bus1={judge.buses[bank.node]} phases=3 kv=13.8 kvar={bank.kvar}")
    judge.solve()
    assert judge.loss_kw() < 0.9 * loss_before_kw
    assert judge.v_pu().min() > lowest_before_pu + 0.01
    assert plan.after.loss_mwh == pytest.approx(judge.loss_kw() * 8784 / 1e3, rel=1e-4)
    assert plan.v_after_pu == pytest.approx(judge.v_pu().min(axis=1), abs=1e-6)


def test_jatai_banks_keep_their_distance_and_their_savings_add_up():
    feeder = real_feeder(sample_path("jatai.gpkg"), "JATAI")
    plan, distance_km = place_capacitors(feeder), line_distances_km(feeder)
    buses = [feeder.buses["name"][bank.node] for bank in plan.banks]
    assert min(distance_km(*pair) for pair in combinations(buses, 2)) >= 1.5
    assert all(bank.gain > 0 for bank in plan.banks)
    assert sum(bank.gain for bank in plan.banks) == pytest.approx(plan.before.cost - plan.after.cost)


def test_a_steady_load_gets_a_fixed_bank_that_saves_what_a_hand_calculation_gives():
    [bank] = place_capacitors(factory_line().build()).banks
    assert (bank.kvar, bank.switched) == (600, False)
    # R (P² + Q²) / V², at 0.965 pu before and 0.972 pu after, when the bank gives 567 kvar.
    saved_kw = 5.5 * ((900**2 + 620**2) / 0.9657**2 - (900**2 + 53**2) / 0.9726**2) / 13.8**2 / 1e3
    assert bank.saved_mwh == pytest.approx(saved_kw * 8.784, rel=0.01)


def test_a_day_shift_gets_a_bank_switched_with_it():
    feeder = factory_line(curve=FACTORY).build()
    plan = place_capacitors(feeder, CHEAP_SWITCHING)
    [bank] = plan.banks
    assert (bank.on.reshape(-1, 24) == (FACTORY == 1)).all()
    lost_mwh = year_with(feeder, plan.banks).loss_kw @ hour_weights_h(2024) / 1e3
    assert plan.after.loss_mwh == pytest.approx(lost_mwh, rel=1e-4)


def test_a_bank_may_not_leave_the_head_leading_for_as_long_as_we_report_in_existing_ones():
    # The night's 50 kvar are less than any bank, and the night is most of the year.
    feeder = factory_line(curve=FACTORY).build()
    fixed_only = place_capacitors(feeder, replace(CHEAP_SWITCHING, allow_switched=False))
    assert (fixed_only.banks, fixed_only.barred_by) == ((), {"leading"})
    # With 341 kvar at night a fixed 600 kvar would pay best, and lead for 14 hours a day.
    feeder = factory_line(curve=np.maximum(FACTORY, 0.55)).build()
    plan = place_capacitors(feeder)
    assert plan.banks and (year_with(feeder, plan.banks).head_kva.imag > 0).all()


def test_the_searchs_quick_banks_are_the_banks_that_their_edits_give():
    feeder = random_feeder(12, 1.03, 0.004)
    banks = place_capacitors(feeder, CHEAP_SWITCHING).banks
    assert any(bank.switched for bank in banks)
    quick, edited = year_with(feeder, banks), year_with(apply(feeder, [bank.edit(feeder) for bank in banks]))
    assert edited.v_pu == pytest.approx(quick.v_pu, abs=1e-6)
    assert edited.loss_kw == pytest.approx(quick.loss_kw, rel=1e-5)


def test_a_bank_is_kept_off_when_it_would_cause_overvoltage_at_light_load():
    feeder = with_a_shop_near_its_limit(np.maximum(FACTORY, 0.55))
    plan = place_capacitors(feeder)
    [bank] = plan.banks
    assert bank.overvoltage_h == 14 * 366
    assert np.abs(year_with(feeder, [replace(bank, on=True)]).v_pu).max() > LV_LIMIT_PU
    assert np.abs(year_with(feeder, [bank]).v_pu).max() < LV_LIMIT_PU


def test_only_a_regulator_set_at_the_limit_earns_an_allowance():
    def allowance_pu(target_pu, **settings):
        builder = factory_line().regulator("gate", "beyond", RegulatorDesign(target_pu=target_pu))
        return place_capacitors(builder.build(), CapacitorSettings(**settings)).allowance_pu

    assert [allowance_pu(1.04), allowance_pu(1.05), allowance_pu(1.05, regulator_allowance_pu=0)] == [
        0,
        0.00625,
        0,
    ]


@pytest.mark.parametrize("on", [True, False])
def test_an_existing_bank_keeps_new_ones_away_even_on_another_lateral(on):
    def buses(lateral_km):
        builder = factory_line().line("gate", "old", WIRE, lateral_km).capacitor("old", 150, on=on)
        plan = place_capacitors(builder.build())
        return [(builder.build().buses["name"][bank.node], bank.kvar) for bank in plan.banks]

    assert buses(1.4) == []
    assert [bus for bus, _ in buses(1.5)] == ["gate"]


def test_no_bank_goes_on_two_phases_or_on_lv():
    builder = FeederBuilder("thin", "head", 13.8).line("head", "farm", WIRE, 5, phases="AB")
    builder.transformer("head", "lv", three_phase(1000, 13.8, 0.38, 2, 5)).load("lv", 600, 600)
    plan = place_capacitors(builder.load("farm", 600, 600, phases="AB").build())
    assert (plan.banks, plan.free_site_count, plan.after) == ((), 0, plan.before)


def test_a_feeder_past_collapse_has_no_plan():
    with pytest.raises(FeederError, match="collapse"):
        place_capacitors(factory_line().load("gate", 90_000).build())


def test_the_yearly_cost_is_the_annuity_of_the_price():
    assert yearly_cost(Prices(), 600, False) == pytest.approx(35_200 * 0.116830, rel=1e-5)
    undiscounted = replace(CHEAP_BANKS, discount_pct=0, life_years=10).own_prices(Prices())
    assert yearly_cost(undiscounted, 600, True) == pytest.approx(43_000 / 10)
    with pytest.raises(InputError, match="sizes_kvar"):
        CapacitorSettings(sizes_kvar=())


def study(feeder, **settings):
    overrides = {f"capacitors.{key}": value for key, value in settings.items()}
    return bdgdflow.run(feeder, studies=["capacitors"], overrides=overrides, language="en")


def test_the_result_has_the_bank_its_schedule_and_the_feeder_before_and_after():
    result = study(factory_line(curve=FACTORY).build(), energy_price_mwh=600, switching_price=5000)
    [bank], [feeder] = result.layer("capacitor_plan").itertuples(), result.feeders.itertuples()
    assert (bank.pac, bank.rating_kvar, bank.control, bank.on_h) == ("gate", 600, "switched", 3660)
    assert bank.payback_years == pytest.approx(40_200 / (600 * bank.saved_mwh))
    assert feeder.capacitor_loss_before_mwh - feeder.capacitor_loss_after_mwh == pytest.approx(bank.saved_mwh)
    assert feeder.capacitor_v_min_after_pu == pytest.approx(
        result.buses["capacitor_v_after_pu"].min(), abs=1e-5
    )
    assert result.layer("capacitor_schedule")["periods"].tolist() == ["08:00-18:00"] * 36


@pytest.mark.parametrize(
    ("feeder", "settings", "answer"),
    [
        (factory_line().build(), {"energy_price_mwh": 5}, "No bank pays at these prices"),
        (factory_line().capacitor("gate", 150).build(), {}, "no three-phase MV bus 1.5 km"),
        (with_a_shop_near_its_limit(0.55), {}, "without causing a new overvoltage"),
    ],
)
def test_an_empty_plan_says_why(feeder, settings, answer):
    result = study(feeder, **settings)
    [row] = result.feeders.itertuples()
    assert (row.status, row.capacitor_count) == ("ok", 0)
    assert answer in row.capacitor_plan
    assert result.layer("capacitor_plan").empty


def test_on_mux_the_banks_pay_and_the_head_seldom_leads(mux_path):
    # With one of them fixed they would save more, and the head would lead for 2,148 h.
    feeder = real_feeder(mux_path, "1_TAP2_1")
    plan = place_capacitors(feeder, CHEAP_BANKS)
    assert plan.before.cost - plan.after.cost > 12_000
    assert (plan.after.head_kvar < 0) @ hour_weights_h(2024) < 876
