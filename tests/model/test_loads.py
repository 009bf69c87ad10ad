from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from analysis.flow import load_flow
from bdgd_ingest.build import build_feeder
from bdgd_ingest.schema import CURVE_POINTS
from network.calendar import Hour
from network.common.errors import InputError
from tests.support.bdgd import codes, finding, monthly, row_of


def day_kw(feeder, name, day_type="DU", month=4):
    row = list(feeder.demand.table["cod_id"]).index(name)
    return np.array([feeder.demand.power_kva(Hour(month, day_type, hour))[row].real for hour in range(24)])


def yearly_kwh(feeder):
    return feeder.demand.energy_kwh().sum()


def test_a_flat_curve_spreads_the_months_energy_evenly(bdgd):
    demand = bdgd.feeder().demand
    assert demand.year == 2023
    assert demand.power_kva(Hour(4, "DU", 3))[0] == approx(10 + 10j * np.tan(np.arccos(0.92)))


def test_the_three_day_types_share_one_scale(bdgd):
    bdgd.rows["CRVCRG"][2].update(dict.fromkeys(CURVE_POINTS, 1.0))
    feeder = bdgd.feeder()
    # April 2023 has 5 Sundays and 2 holidays, at half the load of its other 23 days.
    assert day_kw(feeder, "C1") == approx(7200 / 24 / (23 + 7 / 2))
    assert day_kw(feeder, "C1", "DO") == approx(day_kw(feeder, "C1") / 2)


@pytest.mark.parametrize("filed", ["31/12/2019", "2019-12-31", "20191231", "31122019", "2019-12-31T00:00:00"])
def test_the_base_year_is_read_from_any_usual_date(bdgd, filed):
    assert bdgd.change("BASE", DAT_FNL=filed).feeder().demand.year == 2019


def test_without_crvcrg_each_class_takes_a_built_in_curve(bdgd):
    bdgd.without("CRVCRG").customer("SHOP", "u", CLAS_SUB="CO1", TIP_CC=None).customer("LAMP", "t", "PIP")
    feeder = bdgd.feeder()
    assert [day_kw(feeder, name).argmax() for name in ("C1", "SHOP")] == [19, 14]
    assert day_kw(feeder, "LAMP")[12] == 0
    assert yearly_kwh(feeder) == approx(3 * 86_400)
    assert "built_in_curves" in {each.code for each in feeder.assumptions}


def test_a_curve_that_is_missing_empty_or_incomplete_is_reported(bdgd):
    assert codes(bdgd.change("UCBT", TIP_CC="X").feeder()) == ["curve_missing"]
    bdgd.change("UCBT", TIP_CC="FLAT").rows["CRVCRG"].pop()
    assert codes(bdgd.feeder()) == ["curve_incomplete"]
    feeder = bdgd.change("CRVCRG", **dict.fromkeys(CURVE_POINTS, 0.0)).feeder()
    assert (codes(feeder), yearly_kwh(feeder)) == (["curve_missing"], approx(86_400))


def test_a_consumer_whose_year_is_split_over_two_rows_counts_whole(bdgd):
    bdgd.change("UCBT", **monthly([100] * 5 + [0] * 7)).customer("C1", "u", kwh=[0] * 5 + [100] * 7)
    assert (codes(bdgd.feeder()), yearly_kwh(bdgd.feeder())) == ([], approx(1200))


def test_an_identical_row_counts_and_is_reported(bdgd):
    feeder = bdgd.customer("C1", "u").feeder()
    assert (codes(feeder), yearly_kwh(feeder)) == (["energy_repeated"], approx(2 * 86_400))


def test_blank_or_negative_energy_counts_as_zero(bdgd):
    feeder = bdgd.change("UCBT", ENE_01=np.nan, ENE_02=-5.0).feeder()
    assert (codes(feeder), yearly_kwh(feeder)) == (["energy_unusable", "month_energy_low"], approx(72_000))


def test_a_reading_every_third_month_is_spread_over_its_months(bdgd):
    feeder = bdgd.change("UCBT", **monthly([0, 0, 300, 0, 0, 600] * 2)).feeder()
    assert feeder.demand.energy_kwh()[0] == approx(([100] * 3 + [200] * 3) * 2)
    assert codes(feeder) == ["billing_spread"]


@pytest.mark.parametrize(("letters", "delta"), [("ABCN", False), ("AB", True), ("AX", False), ("ABC", True)])
def test_a_load_with_no_neutral_is_in_delta(bdgd, letters, delta):
    assert bdgd.change("UCBT", FAS_CON=letters).feeder().demand.table["delta"][0] == delta


def test_a_load_on_a_phase_that_its_line_lacks_is_moved_and_reported(bdgd):
    feeder = bdgd.change("RAMLIG", FAS_CON="AN").change("UCBT", FAS_CON="CN").feeder()
    assert codes(feeder) == ["phase_missing"]
    assert load_flow(feeder).load_kw == approx(10.7, rel=0.05)


@pytest.mark.parametrize(("code", "reported"), [("10", False), ("15", False), ("6", True), ("49", True)])
def test_ten_forn_is_checked_against_the_transformer(bdgd, code, reported):
    assert codes(bdgd.change("UCBT", TEN_FORN=code).feeder()) == ["supply_voltage_unlike_network"] * reported


def test_a_service_drop_may_be_filed_either_way(bdgd):
    assert codes(bdgd.change("RAMLIG", PAC_1="u", PAC_2="t").feeder()) == []


def test_a_secondary_on_no_conductor_takes_its_consumers(bdgd):
    feeder = bdgd.change("SSDBT", PAC_1="two metres away").feeder()
    assert codes(feeder) == ["island", "load_moved_to_secondary"]
    assert (feeder.demand.table["bus"][0], feeder.load_reached_share) == ("s", 1)


def test_a_load_with_no_place_is_an_error(bdgd):
    assert "86.40 MWh" in finding(bdgd.customer("X", "nowhere").feeder(), "load_off_network").message.en


def test_an_lv_generator_on_an_mv_bus_goes_to_its_transformer(bdgd):
    feeder = bdgd.customer("G", "a", "UGBT", kwh=500, UNI_TR_MT="T1").feeder()
    assert (codes(feeder), row_of(feeder.demand.table, "G").bus) == (["load_on_other_level"], "s")


def test_an_mv_consumer_at_the_end_of_a_service_drop_is_reached(bdgd):
    feeder = bdgd.line("R2", "a", "m", "RAMLIG", COMP=10).customer("M", "m", "UCMT").feeder()
    assert (row_of(feeder.demand.table, "M").bus, feeder.load_reached_share) == ("a", 1)


def test_a_declared_transformer_or_feeder_gives_way_to_the_traced_one(bdgd):
    feeder = bdgd.transformer("T2", "a", "s2").change("UCBT", UNI_TR_MT="T2", CTMT="G").feeder()
    assert codes(feeder) == ["feeder_unlike_traced", "transformer_unlike_traced"]
    assert feeder.demand.table["bus"][0] == "u"


def test_lumped_lv_follows_the_conductors_where_no_transformer_is_named(bdgd):
    feeder = bdgd.change("UCBT", UNI_TR_MT=None).feeder(network={"lv": "lumped"})
    assert (feeder.node_count, feeder.demand.table["bus"][0], codes(feeder)) == (6, "s", [])


def test_a_file_without_lv_layers_is_lumped(bdgd):
    feeder = bdgd.without("SSDBT", "RAMLIG").feeder()
    assert (feeder.demand.table["bus"][0], codes(feeder)) == ("s", [])
    assert "lv_lumped" in {each.code for each in feeder.assumptions}


@pytest.mark.parametrize(
    ("kva", "hour", "share"),
    [(45, 9, 0.67), (75, 20, 1.0), (112.5, 18, 0.99), (1245, 0, 0.8), (1245, 20, 0.05)],
)
def test_load_by_rating_follows_souzas_curves(bdgd, kva, hour, share):
    feeder = bdgd.without("EQTRMT").change("UNTRMT", POT_NOM=kva).feeder(load={"source": "rating"})
    assert day_kw(feeder, "T1")[hour] == approx(kva * 0.8 * 0.92 * share)
    assert len(feeder.demand.table) == 1


def test_rating_stands_in_for_missing_consumers_but_not_twice_for_an_mv_consumer(bdgd):
    feeder = bdgd.without("UCBT").transformer("T2", "a", "s2").customer("M", "a", "UCMT").feeder()
    assert (list(feeder.demand.table["cod_id"]), codes(feeder)) == (["M", "T1"], ["load_from_rating"])


def test_service_drops_with_an_empty_consumer_layer_are_not_taken_for_a_feeder_with_no_lv_load(bdgd):
    tables = bdgd.customer("M", "a", "UCMT").tables()
    emptied = replace(tables, layers={**tables.layers, "UCBT": tables.layers["UCBT"].iloc[:0]})
    assert codes(build_feeder(emptied)) == ["load_from_rating"]


def test_lighting_is_kept_when_no_transformer_falls_back_on_its_rating(bdgd):
    bdgd.change("UNTRMT", POS="CS")
    feeder = bdgd.without("UCBT").customer("M", "d", "UCMT").customer("LAMP", "t", "PIP").feeder()
    assert yearly_kwh(feeder) == approx(2 * 86_400)


def test_a_feeder_with_no_load_says_so(bdgd):
    bdgd.without("UCBT", "UNTRMT", "SSDBT", "RAMLIG").change("CTMT", **monthly(1e5))
    assert codes(bdgd.feeder()) == ["energy_unlike_declared", "no_load"]


def test_ctmts_figures_are_given_in_mwh(bdgd):
    declared = bdgd.change("CTMT", PERD_A4=1500.0, PERD_A3A=500.0, **monthly(7500.0)).feeder().declared
    assert (declared["head_mwh"], declared["head_02_mwh"], declared["loss_mv_mwh"]) == (90, 7.5, 2)
    assert "loss_lv_mwh" not in declared


def test_load_models_and_scales(bdgd):
    demand = bdgd.feeder(load={"model": "zip", "zip_shares": [0.2, 0.3, 0.5], "scale": 2}).demand
    assert (demand.models[0].q_shares, demand.energy_kwh().sum()) == ((0.2, 0.3, 0.5), approx(172_800))
    for load in ({"model": "zip"}, {"zip_shares": [0, 0, 1]}, {"model": "zip", "zip_shares": [1, 1, 1]}):
        with pytest.raises(InputError, match="zip_shares"):
            bdgd.feeder(load=load)


def test_generation_is_solar_unless_its_code_names_another_source(bdgd):
    bdgd.customer("PV", "u", "UGBT", kwh=900, CEG_GD="GD.RS.1").customer("H", "a", "UGMT", CEG_GD="CGH.PH.1")
    feeder = bdgd.feeder()
    assert (day_kw(feeder, "PV").sum(), day_kw(feeder, "PV")[[5, 18]].max()) == approx((30, 0))
    assert day_kw(feeder, "H") == approx(10)
    assert yearly_kwh(bdgd.feeder(generation={"scale": 0})) == approx(86_400)


@pytest.mark.parametrize(("installed_kw", "reported"), [(10, False), (15, True), (60, False)])
def test_a_yield_beyond_solar_is_reported_unless_pot_inst_is_derived(bdgd, installed_kw, reported):
    feeder = bdgd.customer("G", "a", "UGMT", POT_INST=installed_kw).feeder()
    assert codes(feeder) == ["generation_not_like_solar"] * reported


def test_generation_larger_than_its_transformer_is_reported_and_not_clipped(bdgd):
    feeder = bdgd.customer("G", "u", "UGBT", kwh=20_000).feeder()
    assert codes(feeder) == ["generation_over_transformer"]
    assert day_kw(feeder, "G").max() > 75


def test_a_finding_leads_with_words_and_cuts_a_long_id_short(bdgd):
    hashed = "0123456789abcdef" * 4
    found = finding(bdgd.customer(hashed, "u", ENE_03=-1.0).feeder(), "energy_unusable")
    assert found.cod_id == hashed
    assert found.message.pt.startswith("A unidade consumidora 0123456789… tem energia")
    assert "in 1 month;" in found.message.en
