"""What passes through a substation, judged by hand."""

import numpy as np
import pytest

from analysis.flow import FlowSettings, Solver, load_flow
from analysis.hosting.scenario import background
from analysis.plants import PlantSettings
from analysis.substations import drawn_kva
from network.edit import Edit
from network.solar import clear_day
from tests.substations.sources import MONTH_HOURS, Yard
from tests.support.bdgd import codes, monthly
from tests.support.opendss import OpenDss
from tests.support.real import EFLUL, real_feeder


def sent_kw(kw, ohm, kv=13.8):
    """What the head gives for a load behind a resistance: V² − V + P R = 0."""
    return kw / ((1 + np.sqrt(1 - 4 * kw * ohm / kv**2 / 1e3)) / 2)


@pytest.fixture(scope="module")
def shared_unit(tmp_path_factory):
    """A 2 MVA transformer. B names none, and has a hydro plant of 1,300 kW."""
    yard = Yard(tmp_path_factory.mktemp("yard")).unit("T1", 2).feeder("A", 1000, "T1", ohm=2).feeder("B", 600)
    return yard.customer("UGMT", "B", 1300, CEG_GD="CGH.PH.1")


@pytest.fixture
def chain(tmp_path):
    """A feeds substation Y, whose feeder B feeds substation Z."""
    yard = Yard(tmp_path).unit("T1", 3).feeder("A", 200, "T1", kv=34.5, ohm=20)
    yard.unit("T2", 5, sub="Y", PAC_1="A1").feeder("B", 1000, "T2", sub="Y", ohm=3)
    return yard.unit("T3", 2, sub="Z", PAC_1="B1").feeder("C", 1500, "T3", sub="Z")


def test_one_chosen_feeder_meets_the_others_of_its_transformer_on_the_map_and_in_a_request(shared_unit):
    result = shared_unit.run(feeders=["A"], studies="hosting")
    today_kw, bus = sent_kw(1000, 2) - 700, result.buses.set_index("pac").loc["A1"]
    assert result.feeders["feeder"].tolist() == ["A"]
    assert result.layer("substations")["peak_mva"][0] == pytest.approx(today_kw / 1e3, rel=1e-3)
    assert (bus["hosting_place"], bus["load_place"], bus["load_element"]) == (*["substation"] * 2, "T1")
    assert sent_kw(1000 - bus["hosting_kw"], 2) == pytest.approx(700, rel=2e-3)
    assert sent_kw(1000 + bus["load_headroom_kw"], 2) == pytest.approx(2700, rel=2e-3)
    for asked, column in (("solar_kw", "hosting_kw"), ("load_kw", "load_headroom_kw")):
        found = shared_unit.ask(pac="A1", **{asked: 1.1 * bus[column]}, report=shared_unit.folder / "a.html")
        request = found.requests.iloc[0]
        assert (request["place"], request["element"]) == ("substation", "T1")
        assert request["largest_kw"] == pytest.approx(bus[column], rel=5e-3)
    assert "T1" in found.request_works["cod_id"].tolist()


def test_a_chain_of_substations_loads_the_first_feeder_and_its_export(chain, tmp_path):
    feeder, load_kw = chain.model("A"), 200 + sent_kw(2500, 3)
    head_kw = sent_kw(load_kw, 20, 34.5)
    assert Solver(feeder).solve([0]).head_kva.real == pytest.approx(head_kw, rel=1e-3)
    assert load_flow(feeder).service_pu[1] == pytest.approx(load_kw / head_kw, abs=1e-4)
    judge = OpenDss(feeder, tmp_path / "dss")
    judge.solve()
    assert judge.head_kw() == pytest.approx(head_kw, rel=1e-3)


def test_the_last_feeder_of_a_chain_shows_every_transformer_above_it(chain, tmp_path):
    chain.rows["UNTRAT"][0]["POT_NOM"] = 2.5
    result = chain.run(feeders=["C"], report=tmp_path / "out.html")
    rows, second_kw = result.layer("substations").set_index("cod_id"), sent_kw(2500, 3)
    peaks_kw = {"T1": sent_kw(200 + second_kw, 20, 34.5), "T2": second_kw, "T3": 1500}
    assert (1e3 * rows["peak_mva"]).to_dict() == pytest.approx(peaks_kw, rel=1e-3)
    assert rows.geometry["T1"].coords[0] == (-50, -20)
    problem = result.problems.set_index("kind").loc["substation_overloaded"]
    assert problem["cod_id"] == "T1" and f"{peaks_kw['T1'] / 25:.0f} %" in problem["message"]
    assert "Substation transformers, most loaded first" in (tmp_path / "out.html").read_text("utf-8")


def test_a_request_is_stopped_by_a_transformer_two_substations_up(chain):
    request = chain.ask(pac="C1", load_kw=400).requests.iloc[0]
    assert (request["verdict"], request["element"]) == ("fails", "T1")
    assert sent_kw(200 + sent_kw(2500 + request["largest_kw"], 3), 20, 34.5) == pytest.approx(3000, rel=5e-3)
    assert "feeder B, which supplies the substation, are not checked" in request["message"]


def test_a_fed_substation_has_the_impedance_of_the_feeder_above_it(chain):
    along = np.exp(1j * np.arctan(10))
    per_mva = along * (1 / 1500 + 0.1 / 3 + 0.1 / 5) + 20 / 34.5**2
    assert chain.model("B").source.z1_ohm == pytest.approx(per_mva * 13.8**2, rel=1e-3)
    given = chain.model("B", **{"source.fault_3ph_mva": 100})
    assert abs(given.source.z1_ohm) == pytest.approx(13.8**2 / 100)


def test_edits_and_growth_beyond_a_substation_reach_the_feeder_above_once(chain):
    edits = [Edit("new_load", pac="C1", value=100, feeder="C")]
    grown = chain.model("B", edits, **{"growth.years": 1, "growth.load_pct_year": 10})
    assert grown.net_kw == pytest.approx(1.1 * 2500 + 100, rel=1e-3)


def test_a_measured_head_includes_the_substation_that_it_feeds(chain, tmp_path):
    (tmp_path / "peaks.csv").write_text("feeder,kw\nB,2800\nC,1600\n")
    feeder = chain.model("B", **{"measurements.table": str(tmp_path / "peaks.csv")})
    assert Solver(feeder).solve([0]).head_kva.real == pytest.approx(2800, rel=2e-3)
    assert feeder.demand.kw[-1] == pytest.approx(1600, rel=2e-3)


def test_a_substation_that_is_also_filed_as_a_consumer_counts_once(chain):
    chain.rows["UCMT"][1] |= monthly(1520 * MONTH_HOURS)
    feeder = chain.model("B")
    assert feeder.net_kw == pytest.approx(1520) and "substation_filed_as_consumer" in codes(feeder)


def test_a_deactivated_substation_draws_nothing(chain):
    chain.rows["UNTRAT"][2]["SIT_ATIV"] = "DS"
    assert chain.model("B").net_kw == pytest.approx(1000)


def test_a_fed_feeder_that_cannot_be_built_is_an_error_of_its_supplier(chain):
    del chain.rows["SSDMT"][2]
    assert "substation_load_missing" in codes(chain.model("B"))


def test_solar_plants_beyond_a_substation_have_their_clear_days(chain):
    feeder = chain.customer("UGMT", "C", 150, CEG_GD="GD.MG.1", POT_INST=1000).model("B")
    used_kw = 1000 * 1400 / 8760 - 150  # by its owner
    clear = background(feeder, "plant", PlantSettings(), [])
    assert clear.net_kw.min() == pytest.approx(
        2500 + used_kw - 1000 * clear_day(feeder.demand.site).max(), rel=0.01
    )


def test_the_hours_that_are_interpolated_are_close_to_the_solved_year(shared):
    feeder = real_feeder(EFLUL, "002")
    hours = np.arange(0, 864, 7)
    solved, found = Solver(feeder).solve(hours).head_kva, drawn_kva(feeder, FlowSettings())[hours]
    assert np.abs(found - solved).max() < 0.02 * np.abs(solved).max()
