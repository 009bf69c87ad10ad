"""A plant is one plant, a record is read in each of its forms, and the unbelievable is said."""

import numpy as np
import pytest
import shapely
from pytest import approx

from analysis.continuity.feeder import Customers
from analysis.plants import PlantSettings, installed_kw
from bdgd_ingest.files.layout import layer_named, match_columns
from bdgd_ingest.schema import DIC, FIC, LAYERS
from bdgdflow.output.rows import consumer_rows
from tests.support.bdgd import codes, finding, row_of

EARLY, LATE = np.repeat([1, 0], 6), np.repeat([0, 1], 6)
CEG = "GD.GO.000.123"


def lv(name="G", **fields):
    return name, "u", "UGBT", {"kwh": 4000, "POT_INST": 40, "CEG_GD": CEG} | fields


def mv(name="G", pac="a", **fields):
    return name, pac, "UGMT", {"kwh": 4000, "POT_INST": 40, "CEG_GD": CEG} | fields


@pytest.mark.parametrize(
    ("rows", "kw", "mwh", "buses", "found"),
    [
        ([lv(), mv()], 40, 48, "u", "plant_repeated"),
        ([lv(), mv("7", CEG_GD="gd go 000123", kwh=3900)], 40, 48, "u", "plant_repeated"),
        ([lv(kwh=2e4, POT_INST=200), mv(kwh=2e4, POT_INST=200)], 200, 240, "a", "plant_repeated"),
        ([lv(kwh=2e4, POT_INST=200), mv(pac="none", kwh=2e4, POT_INST=200)], 200, 240, "u", "plant_repeated"),
        ([mv(), mv()], 40, 48, "a", "plant_repeated"),
        ([mv(CEG_GD=None), mv(CEG_GD=None)], 40, 48, "a", "plant_repeated"),
        ([mv(kwh=4000 * EARLY, SIT_ATIV="DS"), mv(kwh=4000 * LATE)], 40, 48, "a", "plant_rows_joined"),
        ([mv(kwh=4000 * EARLY, CEG_GD=None), mv(kwh=4000 * LATE)], 40, 48, "a", "plant_rows_joined"),
        (
            [mv(kwh=4000 * EARLY), mv("H", "b", kwh=6000 * LATE, POT_INST=60)],
            60,
            60,
            "b",
            "plant_rows_joined",
        ),
        ([lv(kwh=4000 * EARLY), mv(kwh=4000 * LATE)], 40, 48, "a", "plant_rows_joined"),
        ([mv(kwh=0, SIT_ATIV="DS"), mv()], 40, 48, "a", "plant_rows_joined"),
        ([mv(POT_INST=0.04, DEM_CONT=40, SIT_ATIV="DS"), lv(POT_INST=0.03)], 40, 48, "u", "plant_repeated"),
        ([mv(kwh=3000), mv(kwh=1000)], 40, 48, "a", "plant_rows_joined"),  # two meters
        ([mv(), mv("H", kwh=2000, POT_INST=20)], 60, 72, "a", "plant_rows_joined"),  # two units
        ([mv(), mv("H", "b", kwh=2000, POT_INST=20)], 60, 72, "ab", "plant_code_shared"),
        ([lv(CEG_GD=None), mv(CEG_GD=None)], 80, 96, "au", None),  # each layer has its own ids
        ([mv(CEG_GD="0"), mv("H", "b", CEG_GD="0")], 80, 96, "ab", None),
        ([mv(pac, pac) for pac in "abcd"], 160, 192, "abcd", None),  # a filler for a CEG
        ([mv(kwh=0, SIT_ATIV="DS")], 0, 0, "a", "plant_deactivated"),
        ([mv(POT_INST=40_000)], 40, 48, "a", "installed_power_in_watts"),
        ([lv(POT_INST=40_000)], 40, 48, "u", "installed_power_in_watts"),
        ([mv(POT_INST=4000, kwh=300)], 4, 3.6, "a", "installed_power_in_watts"),
        ([mv(POT_INST=40_000, kwh=0)], 40, 0, "a", "installed_power_in_watts"),
        ([mv(POT_INST=80_000, kwh=4e4, CEG_GD="CGH.1")], 80, 480, "a", "installed_power_in_watts"),
        ([mv(POT_INST=500, kwh=58)], 500, 0.696, "a", "installed_power_doubtful"),
        ([mv(POT_INST=2000, DEM_CONT=2000, kwh=200)], 2000, 2.4, "a", "installed_power_doubtful"),
        ([mv(POT_INST=2000, kwh=[0] * 11 + [200])], 2000, 0.2, "a", None),  # just built
        ([mv(POT_INST=2000, kwh=200, CEG_GD="UTE.1")], 2000, 2.4, "a", None),  # stands by
        ([mv(POT_INST=1000, kwh=99), ("M", "a", "UCMT", {"kwh": 3e5})], 1000, 1.188, "a", None),  # all used
    ],
)
def test_a_plant_is_one_plant_of_a_credible_size(bdgd, rows, kw, mwh, buses, found):
    for *where, fields in rows:
        bdgd.customer(*where, **fields)
    feeder = bdgd.change("UNTRMT", POT_NOM=300).without("EQTRMT").feeder()
    demand = feeder.demand
    assert installed_kw(demand, PlantSettings()).sum() == approx(kw)
    assert demand.yearly_kwh[demand.is_generator].sum() == approx(1e3 * mwh)
    assert "".join(sorted(demand.table["bus"][demand.is_generator])) == buses
    said = {code for code in codes(feeder) if code.startswith(("plant_", "installed_"))}
    assert said - {"installed_power_in_mw"} == {found} - {None}


def months(dic, fic):
    return dict.fromkeys(DIC, dic) | dict.fromkeys(FIC, fic)


@pytest.mark.parametrize(
    ("rows", "record"),
    [
        ([{"DIC": 20, "FIC": 8}], (20, 8)),
        ([{"DIC": 20, "FIC": 8} | months(0, 0)], (20, 8)),
        ([{"DIC": 20, "FIC": 8} | months(2, 1)], (24, 12)),
        ([{"DIC": 20} | dict.fromkeys(FIC, 1)], (20, 12)),
        ([{"DIC": 900, "FIC": 80}], (900, 80)),
        ([{"DIC": 1200, "FIC": 8}], (20, 8)),  # in minutes
        ([{"DIC": 20, "FIC": 8, "kwh": 100 * half} for half in (EARLY, LATE)], (20, 8)),
        ([{"DIC": 15, "FIC": 5, "kwh": 100 * EARLY}, {"DIC": 5, "FIC": 3, "kwh": 100 * LATE}], (20, 8)),
        ([{"DIC": -1, "FIC": 8}], (np.nan, np.nan)),
    ],
)
def test_the_interruption_record_is_read_in_each_form(bdgd, rows, record):
    bdgd.without("UCBT")
    for name in "ABCDE":
        for fields in rows:
            bdgd.customer(name, "u", **{"kwh": 100} | fields)
    found = Customers.of(bdgd.feeder())
    assert [*found.recorded_dic_h, *found.recorded_fic] == approx(np.repeat(record, 5), nan_ok=True)


@pytest.mark.parametrize(("x", "drawn_x"), [(260, 260), (149_000, 230)])
@pytest.mark.parametrize("by_pole", [True, False])
def test_a_consumer_far_from_its_bus_is_drawn_at_the_bus(bdgd, by_pole, x, drawn_x):
    point = shapely.Point(x, 100)
    bdgd.add("PONNOT", COD_ID="P", geometry=point)
    feeder = bdgd.change("UCBT", **{"PN_CON": "P"} if by_pole else {"geometry": point}).feeder()
    assert consumer_rows(feeder)["geometry"].tolist() == [drawn_x + 100j]
    assert codes(feeder) == ["drawn_far_from_bus"] * (x != drawn_x)


@pytest.mark.parametrize(("layer", "table"), [("UNTRMT", "transformers"), ("UNSEMT", "switches")])
def test_a_unit_far_from_its_lines_loses_its_point(bdgd, layer, table):
    feeder = bdgd.change(layer, geometry=shapely.Point(0, 9e4)).without("SSDBT", "RAMLIG").feeder()
    assert finding(feeder, "drawn_far_from_bus").layer == layer
    assert getattr(feeder, table)["geometry"].isna().all() and feeder.y.max() == 100


def test_the_manuals_names_are_accepted():
    assert match_columns(LAYERS["EQTRMT"], ["UN_TR_MT"]) == {"UNI_TR_MT": "UN_TR_MT"}
    assert match_columns(LAYERS["CTMT"], ["un_tr_at"]) == {"UNI_TR_AT": "un_tr_at"}
    assert layer_named("UN_TR_MT") == (LAYERS["UNTRMT"], 0)


@pytest.mark.parametrize(
    ("first", "last", "given", "month", "found"),
    [
        ("01/07/2022", "30/06/2023", None, 7, ["period_shifted"]),
        ("2022-04-01T00:00:00", "2023-03-31", None, 4, ["period_shifted"]),
        ("07/01/2022", "06/30/2023", None, 7, ["period_shifted"]),
        ("1072022", "30062023", None, 7, ["period_shifted"]),
        ("31/12/2022", "31/12/2023", None, 1, []),
        ("01/07/2022", "30/06/2023", 1, 1, []),
        ("01/07/2023", "31/12/2023", None, 1, ["period_not_a_year"]),
    ],
)
def test_the_first_column_is_the_first_month_of_the_period(bdgd, first, last, given, month, found):
    bdgd.change("BASE", DAT_INC=first, DAT_FNL=last).change("UCBT", ENE_01=9000).change("CTMT", ENE_01=9e4)
    feeder = bdgd.feeder(load={"first_month": given} if given else {})
    assert feeder.demand.energy_kwh()[0, month - 1] == approx(9000)
    assert (feeder.declared[f"head_{month:02d}_mwh"], codes(feeder)) == (90, found)


@pytest.mark.parametrize(
    ("fields", "found"),
    [
        ({"ENE_09": 14_400}, ["month_energy_high"]),
        ({"ENE_09": 14_400, "ENE_10": 14_400}, ["month_energy_high"]),
        ({"ENE_08": 14_400, "ENE_09": 14_400, "ENE_10": 14_400}, []),
        ({"ENE_09": 700}, ["month_energy_low"]),
        ({"ENE_09": 720_000}, ["month_energy_high", "reading_too_high"]),
    ],
)
def test_an_unusual_month_is_said(bdgd, fields, found):
    assert codes(bdgd.change("UCBT", **fields).feeder()) == found


def test_a_long_line_with_no_protective_device_is_said(bdgd):
    bdgd.change("SSDMT", COMP=45_000, geometry=None)
    assert "protection_missing" not in codes(bdgd.feeder())
    said = finding(bdgd.change("UNSEMT", TIP_UNID="19", CAP_ELO="LAM").feeder(), "protection_missing")
    assert said.message.en.startswith("135 km")


def regulator(bdgd, **fields):
    feeder = bdgd.without("UNSEMT").regulator("b", "c", **fields).feeder()
    return feeder, row_of(feeder.regulators, "RG").design


def test_a_regulator_with_no_current_is_not_read_as_larger_than_any(bdgd):
    feeder, design = regulator(bdgd, POT_NOM="43", COR_NOM=None)
    assert design.rated_a == approx(750 / 13.8 * 3**0.5) and "regulator_current_inferred" in codes(feeder)


@pytest.mark.parametrize("fields", [{"R": 2.9}, {"PER_FER": 500, "PER_TOT": 30_000}, {"PER_FER": 46_000}])
def test_a_regulator_does_not_lose_what_none_does(bdgd, fields):
    feeder, design = regulator(bdgd, **fields)
    loss_kw = design.iron_kw + design.z_ohm.real * design.rated_a**2 / 1e3
    assert loss_kw < 0.005 * 7.97 * design.rated_a and "regulator_losses_high" in codes(feeder)
