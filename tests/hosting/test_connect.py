from datetime import datetime

import numpy as np
import pytest

import bdgdflow
from bdgdflow.studies.hosting.requests import read_requests
from network.common.errors import InputError
from network.line_types import LineType
from network.solar import BRASILIA, clear_day
from tests.support.feeders import CABLE, DELTA_WYE, OVERHEAD, head

SUN = clear_day(BRASILIA)
TOWN = bdgdflow.sample("town")


@pytest.fixture
def study(tmp_path):
    """A 75 kVA transformer that always delivers 17 kW."""
    builder = head(fault_3ph_mva=200).line("s", "a", OVERHEAD, 1).load("a", 400)
    builder.transformer("a", "t", DELTA_WYE, name="T1", fuse_link="3H").load("t", 17, name="shop")
    feeder = builder.line("t", "u", CABLE, 0.02, name="L1").line("u", "v", CABLE, 0.01, phases="A").build()
    paths = {"output": tmp_path / "out.gpkg", "report": tmp_path / "out.html"}
    return lambda **given: bdgdflow.connect(feeder, language="en", overwrite=True, **(paths | given))


def test_a_reversal_has_its_size_its_hours_and_the_caps_that_cure_it(study, tmp_path):
    result = study(consumer="shop", solar_kw=40)
    request, options = result.requests.iloc[0], result.request_options.set_index("option")
    assert tuple(request[["verdict", "limit", "element"]]) == ("fails", "reverse", "T1")
    assert request["no_reversal_kw"] == pytest.approx(17 / SUN.max(), abs=0.1)
    assert request["reverse_kw"] == pytest.approx(40 * SUN.max() - 17, rel=1e-3)
    days = np.repeat([31, 29, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31], 72) / 3
    assert request["reverse_h"] == pytest.approx(days @ (40 * SUN > 17))
    assert options.loc["fixed_cap", "cap_kw"] == pytest.approx(17, abs=0.11)
    assert f"{request['largest_kw']} kW that fit with no cap" in options.loc["fixed_cap", "message"]
    lost_pct = 100 * (days @ np.maximum(40 * SUN - 17, 0)) / (days @ (40 * SUN))
    assert options.loc["hourly_cap", "lost_pct"] == pytest.approx(lost_pct, abs=0.5)
    assert options.loc["higher_voltage", "outcome"] == "works"
    assert request["message"] in result.summary()
    page = (tmp_path / "out.html").read_text("utf-8")
    assert all(words in page for words in ("art. 73-A", "not a legal opinion", bdgdflow.__version__))


def test_a_load_is_told_what_to_reinforce(study):
    result = study(pac="u", load_kw=92, report=None)
    works = result.request_works.set_index("cod_id")
    assert works.loc["T1", "needed_kva"] == 150  # 115 kVA, and the next size in stock
    assert works.loc["L1", "needed_a"] == pytest.approx(100e3 / 380 / np.sqrt(3), rel=0.06)
    assert result.request_devices["outcome"].tolist() == ["overloaded"]


def test_a_load_that_collapses_the_voltage_still_gets_the_largest_that_fits(study):
    fitting_kw = study(pac="u", load_kw=92, report=None).requests["largest_kw"][0]
    request = study(pac="u", load_kw=900).requests.iloc[0]
    assert "collapses" in request["reasons"]
    assert request["largest_kw"] == pytest.approx(fitting_kw, rel=0.02)


def test_requests_take_the_room_in_order_of_filing_after_the_signed_ones(study, tmp_path):
    (tmp_path / "signed.csv").write_text("id,filed,pac,solar_kw\nold,2025-01-01,t,5\nlate,2025-12-01,t,50\n")
    (tmp_path / "asked.csv").write_text(
        "Protocolo;Data;PAC;solar_kw\n<b>;02/03/2025;t;10,5\nfirst;10/02/2025;t;10\n"
    )
    result = study(
        requests=tmp_path / "asked.csv", overrides={"hosting.signed": str(tmp_path / "signed.csv")}
    )
    requests = result.requests.sort_values("turn")
    assert requests[["request", "verdict"]].to_numpy().tolist() == [["first", "passes"], ["<b>", "fails"]]
    assert requests["largest_kw"].iloc[1] == pytest.approx(17 / SUN.max() - 15, abs=0.1)
    assert "<b>" not in (tmp_path / "out.html").read_text("utf-8")


def test_requests_share_the_allowance_of_an_overloaded_line_and_are_told_so(tmp_path):
    """1 % of 100 A at 13.8 kV is 22 kW at the loads' power factor."""
    wire = LineType.from_sequence("thin", 0.3 + 0.3j, 0.3 + 0.3j, ampacity_a=100)
    feeder = head().line("s", "a", wire, 0.1, name="L1").load("a", 2300, 980).build()
    (tmp_path / "asked.csv").write_text("id,pac,load_kw\nfirst,a,15\nsecond,a,15\nsmall,a,1\n")
    paths = {"requests": tmp_path / "asked.csv", "report": tmp_path / "out.html"}
    found = bdgdflow.connect(feeder, tmp_path / "out.gpkg", language="en", **paths).requests
    assert found["verdict"].tolist() == ["passes", "fails", "passes"]
    assert found["largest_kw"][1] == pytest.approx(22 - 15, abs=0.2)
    assert "within the allowance" in found["reasons"][0]
    assert "even without the request. Earlier requests have used" in found["reasons"][1]
    assert paths["report"].read_text("utf-8").count("It causes no violation") == 1


@pytest.mark.parametrize(
    ("given", "said"),
    [
        ({"at": (-52.0, -28.1), "solar_kw": 5}, "swapped"),
        ({"at": "28,1; 52,0", "solar_kw": 5}, "minus sign"),
        ({"at": "28°04'S", "solar_kw": 5}, "decimal degrees"),
        ({"at": "-28.1,-52.0", "solar_kw": 5}, "no drawing"),
        ({"pac": "v", "solar_kw": 5, "phases": "abc"}, "has only A"),
        ({"pac": "u", "solar_kw": 5000}, "in each phase"),
        ({"pac": "u", "solar_kw": float("nan")}, "above zero"),
        ({"pac": "u", "solar_kw": 5, "load_kw": 5}, "both a plant and a load"),
        ({"pac": "u", "consumer": "shop", "solar_kw": 5}, "more than one place"),
        ({"consumer": "nobody", "load_kw": 5}, "No consumer unit"),
    ],
)
def test_a_request_that_cannot_be_studied_is_told_why(study, tmp_path, given, said):
    with pytest.raises(InputError) as caught:
        study(**given)
    assert said in f"{caught.value.cause.en} {caught.value.remedy.en}"
    assert not (tmp_path / "out.gpkg").exists()


def test_a_signed_row_counts_though_it_shares_the_requests_number(study, tmp_path):
    (tmp_path / "signed.csv").write_text("pac,solar_kw\nt,15\n")
    result = study(
        pac="t", solar_kw=10, report=None, overrides={"hosting.signed": str(tmp_path / "signed.csv")}
    )
    assert result.requests.loc[0, ["verdict", "earlier_kw"]].tolist() == ["fails", 15]


def test_a_table_reads_as_a_brazilian_spreadsheet_saves_it(tmp_path):
    lines = [
        "Pedido;Data;Lat;Lon;solar_kw;load_kw;Fases;Nível",
        "7;05/03/25 14:30;-28,070;-51,990;0;1.200,5;abcn;mt",
    ]
    (tmp_path / "asked.csv").write_text("\r\n".join(lines), "cp1252")
    (read,) = read_requests(tmp_path / "asked.csv")
    assert (read.at, read.kind, read.kw, read.phases, read.level) == (
        (-28.07, -51.99),
        "load",
        1200.5,
        "ABC",
        "MV",
    )
    assert read.filed == datetime(2025, 3, 5, 14, 30)


@pytest.fixture(scope="module")
def town_map(tmp_path_factory):
    """The second feeder exports so much that the substation binds before the first feeder's head."""
    signed = tmp_path_factory.mktemp("signed") / "signed.csv"
    signed.write_text("id,pac,solar_kw\nfarm,VEX02_MT045,1600\nlost,nowhere,10\n")
    overrides = {"hosting.signed": str(signed)}
    return bdgdflow.run(TOWN, studies="hosting", overrides=overrides, language="en"), overrides


def test_the_map_and_the_request_agree_that_the_substation_binds(town_map, tmp_path):
    result, overrides = town_map
    bus = result.buses.set_index("pac").loc["VEX01_MT099"]
    assert (bus["hosting_limit"], bus["hosting_place"]) == ("reverse", "substation")
    assert "signed_nowhere" in set(result.findings["code"])
    rows = "".join(f"{share},VEX01_MT099,{share * bus['hosting_kw']}\n" for share in (0.95, 0.15))
    (tmp_path / "asked.csv").write_text(f"id,pac,solar_kw\n{rows}")
    found = bdgdflow.connect(
        TOWN, tmp_path / "out.gpkg", requests=tmp_path / "asked.csv", overrides=overrides
    )
    assert found.requests["verdict"].tolist() == ["passes", "fails"]
    assert found.requests["place"][1] == "substation"
    assert "signed_nowhere" in set(found.findings["code"])


def test_coordinates_find_the_published_transformer_and_a_far_point_is_refused(town_map, tmp_path):
    listed = town_map[0].hosting_table.iloc[5]
    at = (listed["latitude"], listed["longitude"])
    request = bdgdflow.connect(
        TOWN, tmp_path / "near.gpkg", at=at, load_kw=0.95 * listed["load_headroom_kw"]
    ).requests
    assert tuple(request.loc[0, ["transformer", "verdict"]]) == (listed["cod_id"], "passes")
    with pytest.raises(InputError, match=r"\d+[.,]\d km"):
        bdgdflow.connect(TOWN, tmp_path / "far.gpkg", at=(at[0] - 0.5, at[1]), solar_kw=5)


def test_a_load_transfer_is_offered_when_it_cures_the_reversal_at_the_head(town_map, tmp_path):
    room_kw = town_map[0].feeders.set_index("feeder").loc["VEX01", "reverse_headroom_kw"]
    found = bdgdflow.connect(
        TOWN, tmp_path / "out.gpkg", pac="VEX01_MT099", solar_kw=room_kw + 30, language="en"
    )
    transfer = found.request_options.set_index("option").loc["transfer"]
    assert transfer["outcome"] == "works"
    assert "from feeder VEX02" in transfer["message"]
