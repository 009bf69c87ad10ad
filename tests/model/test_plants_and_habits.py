"""Plants, measured demand and declared figures, as distributors such as EFLUL file them."""

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from analysis.consumers import consumers_of
from bdgd_ingest.model.plants import spread_late_readings
from bdgd_ingest.schema import CURVE_POINTS, DEMAND
from network import solar
from tests.support.bdgd import codes, finding, monthly, row_of


def hours_kw(feeder, name):
    return feeder.demand.total_kw((feeder.demand.table["cod_id"] == name).to_numpy())


def energy_kwh(feeder, name):
    return feeder.demand.energy_kwh()[feeder.demand.table["cod_id"] == name][0]


@pytest.fixture
def with_poles(bdgd):
    """L2 names its poles in the other order than its PACs."""
    bdgd.change("SSDMT", "L1", PN_CON_1="ph", PN_CON_2="pa").change(
        "SSDMT", "L2", PN_CON_1="pb", PN_CON_2="pa"
    )
    return bdgd.change("SSDBT", "B1", PN_CON_1="pd", PN_CON_2="pt")


@pytest.mark.parametrize(
    ("layer", "fields", "bus", "code"),
    [
        ("UGMT", {"PN_CON": "pb"}, "b", "load_placed_by_pole"),
        ("UCMT", {"PN_CON": "pa"}, "a", "load_placed_by_pole"),
        ("UCBT", {"PN_CON": "pt", "UNI_TR_MT": "T1"}, "t", "load_placed_by_pole"),
        ("UCBT", {"PN_CON": "pa", "UNI_TR_MT": "T1"}, "s", "load_moved_to_secondary"),
        ("UCMT", {"PN_CON": "pt"}, "nowhere", "load_off_network"),
    ],
)
def test_a_pac_on_no_edge_goes_to_its_pole_or_else_its_transformer(with_poles, layer, fields, bus, code):
    feeder = with_poles.customer("X", "nowhere", layer, kwh=100, **fields).feeder()
    assert (row_of(feeder.demand.table, "X").bus, codes(feeder)) == (bus, [code])


def test_every_finding_of_a_plant_stands_where_it_was_connected(with_poles):
    feeder = with_poles.customer("G", "nowhere", "UGMT", PN_CON="pb", POT_INST=0.1).feeder()
    assert [each.bus for each in feeder.findings] == ["b", "b"]


def test_a_pole_with_two_circuits_gives_the_declared_transformers(with_poles):
    with_poles.transformer("T2", "a", "s2").line("B2", "s2", "z", "SSDBT", PN_CON_1="pa", PN_CON_2="pt")
    feeder = with_poles.customer("X", "nowhere", PN_CON="pt", UNI_TR_MT="T2").feeder()
    assert row_of(feeder.demand.table, "X").bus == "z"


def test_a_customer_stands_at_its_own_point_or_else_at_its_pole(bdgd):
    for name, x in (("p", 1), ("twice", 5), ("twice", 6)):
        bdgd.add("PONNOT", COD_ID=name, geometry=shapely.Point(x, 2))
    bdgd.customer("C2", "u", PN_CON="p", geometry=shapely.Point(3, 4)).customer("C3", "u", PN_CON="twice")
    table = bdgd.change("UCBT", "C1", PN_CON="p").feeder().demand.table
    np.testing.assert_array_equal(table[["x", "y"]], [[1, 2], [3, 4], [np.nan, np.nan]])


def test_a_neutral_that_feeds_nobody_is_a_note_and_one_that_feeds_a_consumer_a_warning(bdgd):
    bdgd.line("N1", "t", "n1", "SSDBT", FAS_CON="N", COMP=9).line(
        "N2", "n1", "n2", "SSDBT", FAS_CON="N", COMP=9
    )
    assert codes(bdgd.feeder()) == ["neutral_only"] * 2
    feeder = bdgd.customer("C2", "n1").feeder()
    assert [finding(feeder, code).cod_id for code in ("phases_unknown", "neutral_only")] == ["N1", "N2"]


def test_each_long_service_drop_has_its_own_note(bdgd):
    bdgd.line("R2", "t", "v", "RAMLIG", COMP=40).line("R3", "t", "w", "RAMLIG", COMP=50)
    assert [each.cod_id for each in bdgd.feeder().findings] == ["R2", "R3"]


@pytest.mark.parametrize(
    ("layer", "fields", "kwh", "kw", "found"),
    [
        ("UGBT", {"POT_INST": 5}, 500, 5, []),
        ("UGMT", {"POT_INST": 1.5, "CEG_GD": "PCH.PH.1"}, 5e5, 1500, ["installed_power_in_mw"]),
        ("UGMT", {"POT_INST": 0.12, "DEM_CONT": 120}, 2000, 120, ["installed_power_in_mw"]),
        ("UGBT", {"POT_INST": 0.005}, 500, 5, ["installed_power_in_mw"]),
        ("UGBT", {"POT_INST": 0.03}, 450, np.nan, ["installed_power_impossible"]),
        ("UGBT", {"POT_INST": 5000}, 500, 5, ["installed_power_in_watts"]),
        ("UGBT", {"POT_INST": 500 / 720}, 500, np.nan, []),
    ],
)
def test_installed_power_is_tested_against_the_energy(bdgd, layer, fields, kwh, kw, found):
    feeder = bdgd.customer("G", "a" if layer == "UGMT" else "u", layer, kwh=kwh, **fields).feeder()
    assert (row_of(feeder.demand.table, "G").installed_kw, codes(feeder)) == (approx(kw, nan_ok=True), found)
    assert energy_kwh(feeder, "G") == approx(np.full(12, kwh))


def test_three_months_in_one_reading_go_back_to_their_months(bdgd):
    kwh = [140e3, 140e3, 0, 0, 420e3, *[140e3] * 7]
    feeder = bdgd.customer("G", "a", "UGMT", kwh=kwh, POT_INST=1000).feeder()
    assert hours_kw(feeder, "G").max() <= 1000 and codes(feeder) == ["late_reading_spread"]
    assert energy_kwh(feeder, "G") == approx(np.full(12, 140e3), rel=0.05)
    assert energy_kwh(feeder, "G").sum() == approx(sum(kwh))


@given(
    st.lists(st.sampled_from([0.0, 0.0, 1.0, 3.0, 7.0, 40.0]), min_size=12, max_size=12), st.floats(0.05, 1)
)
def test_spreading_keeps_the_energy_and_exceeds_no_month(weights, fullness):
    most = np.linspace(180, 250, 12)
    kwh = np.array(weights) / (sum(weights) or 1) * most.sum() * fullness
    spread = spread_late_readings(kwh, most)
    assert spread.sum() == approx(kwh.sum()) and (spread <= most * (1 + 1e-8)).all()


def test_a_plant_knows_its_kind_and_its_owner(bdgd):
    bdgd.customer("C2", "u", CEG_GD="GD.2").customer("M", "a", "UCMT")
    bdgd.customer("G1", "u", "UGBT", kwh=1, CEG_GD="GD.2").customer("G2", "u", "UGBT", kwh=1)
    table = bdgd.customer("H", "a", "UGMT", CEG_GD="CGH.PH.1").feeder().demand.table
    plants = table[table["kind"] == "generator"].set_index("cod_id")
    assert plants["owner"].map(table["cod_id"]).dropna().to_dict() == {"H": "M", "G1": "C2"}
    assert (list(plants["machine"]), list(plants["solar"])) == ([True, False, False], [False, True, True])


def test_an_id_makes_an_owner_only_at_the_plants_own_bus(bdgd):
    bdgd.customer("C2", "u").customer("C1", "b", "UGMT").customer("C2", "u", "UGBT", kwh=1)
    table = bdgd.feeder().demand.table
    assert table["owner"].map(table["cod_id"]).dropna().to_dict() == {3: "C2"}


@pytest.mark.parametrize(
    ("pac", "months", "count", "found"),
    [("t", 12, 2, ["repeated_id"]), ("t", 7, 1, []), ("u", 12, 1, [])],
)
def test_one_id_with_energy_at_two_places_at_once_is_two_consumers(bdgd, pac, months, count, found):
    bdgd.change("UCBT", "C1", **monthly([0] * 6 + [300] * 6))
    feeder = bdgd.customer("C1", pac, kwh=[500] * months + [0] * (12 - months)).feeder()
    assert (len(consumers_of(feeder)), codes(feeder)) == (count, found)


@pytest.mark.parametrize(("municipality", "offset_h"), [("4320909", -3), ("5002704", -4)])
def test_solar_follows_the_sun_of_the_feeders_place(bdgd, municipality, offset_h):
    for line in bdgd.rows["SSDMT"]:
        line["geometry"] = shapely.transform(line["geometry"], lambda xy: np.add(xy, (402_700, 6_895_000)))
    feeder = bdgd.change("UNTRMT", MUN=municipality).customer("G", "u", "UGBT", kwh=500).feeder()
    assert feeder.demand.site == solar.Site(-28.1, -52.0, offset_h)
    january, june = hours_kw(feeder, "G").reshape(12, 3, 24)[[0, 5], 0]
    assert (january.max() / january.sum(), june.max() / june.sum()) == approx((0.121, 0.157), abs=0.001)
    assert january.argmax() == 15 + offset_h


@pytest.mark.parametrize(
    ("measured_kw", "day_kw", "night_kw", "found"),
    [
        (200, 150, 50, []),
        (120, 120, 80, ["curve_bounded_by_demand"]),
        (100, 100, 100, ["curve_bounded_by_demand"]),
        (0.12, 150, 50, ["demand_impossible"]),
    ],
)
def test_measured_demand_bounds_the_curve_and_keeps_the_energy(bdgd, measured_kw, day_kw, night_kw, found):
    for day in ("DU", "SA", "DO"):
        bdgd.add(
            "CRVCRG", COD_ID="DAY", TIP_DIA=day, **dict(zip(CURVE_POINTS, [1] * 48 + [3] * 48, strict=True))
        )
    feeder = bdgd.customer("M", "a", "UCMT", kwh=74_400, TIP_CC="DAY", **{DEMAND[0]: measured_kw}).feeder()
    by_month = hours_kw(feeder, "M").reshape(12, 3, 24)
    assert (by_month[0, 0, 20], by_month[0, 0, 2], by_month[2].max()) == approx((day_kw, night_kw, 150))
    assert (energy_kwh(feeder, "M"), codes(feeder)) == (approx(np.full(12, 74_400)), found)


@pytest.mark.parametrize(
    ("head", "loss", "expected", "found"),
    [
        (4500, 3600, (54, 3.6), []),
        (4.5, 3.6, (54, 3.6), ["declared_in_mwh"]),
        (4.5, 3600, (54, 3.6), ["declared_in_mwh"]),
        (7500, 3600, (54, 3.6), ["declared_head_includes_plants"]),
        (4500, -3600, (54, None), ["declared_impossible"]),
        (4500, 9e6, (54, None), ["declared_impossible"]),
        (-9000, 3600, (None, 3.6), ["declared_impossible"]),
        (0, 3600, (None, 3.6), []),
    ],
)
def test_declared_figures_are_read_as_they_are_meant(bdgd, head, loss, expected, found):
    bdgd.customer("H", "a", "UGMT", kwh=3000, CEG_GD="CGH.PH.1")
    feeder = bdgd.change("CTMT", PERD_A4=loss, **monthly(head)).feeder()
    assert [feeder.declared.get(name) for name in ("head_mwh", "loss_mv_mwh")] == approx(expected)
    assert codes(feeder) == found


def test_consumers_transformers_share_their_owners_load_by_rating(bdgd):
    bdgd.transformer("P1", "a", "p1", POS="CS").transformer("P3", "b", "p3", POS="CS")
    bdgd.transformer("P2", "a", "p2", ({"POT_NOM": "30"},), POS="CS", POT_NOM=225)
    shares = bdgd.customer("M", "a", "UCMT").feeder().transformers.set_index("cod_id")["owner_share"]
    assert shares.to_dict() == approx({"P1": 0.25, "P2": 0.75, "P3": np.nan, "T1": 0}, nan_ok=True)
