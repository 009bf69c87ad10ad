"""The works for a connection: they make it fit, they are priced, and the applicant may read of them."""

import pytest

import bdgdflow
from analysis.works.prices import Prices
from bdgdflow.studies.hosting.placing import in_degrees
from tests.support.feeders import CABLE, DELTA_WYE, OVERHEAD, head


@pytest.fixture(scope="module")
def far_load(tmp_path_factory):
    """A load at the end of a long circuit, beyond which a neighbour suffers most."""
    builder = head().line("s", "a", OVERHEAD, 1).transformer("a", "t", DELTA_WYE, name="T1")
    builder.line("t", "u", CABLE, 0.45, name="L1").line("u", "NEIGHBOUR", CABLE, 0.1, name="L2")
    feeder, folder = builder.load("NEIGHBOUR", 10, 3).build(), tmp_path_factory.mktemp("far")

    def ask(name, **more):
        return bdgdflow.connect(feeder, folder / f"{name}.gpkg", pac="u", load_kw=30, language="en", **more)

    given = {"protocol": "<2025/17>", "overrides": {"prices.k_per_kw": 100}, "report": folder / "first.html"}
    return ask, ask("first", **given), given["report"].read_text("utf-8")


def test_a_load_that_spoils_the_voltage_fits_with_its_works(far_load):
    ask, first, _ = far_load
    (request,) = first.requests.itertuples()
    assert (request.verdict, request.limit) == ("fails", "voltage")
    assert request.works_cost == pytest.approx(first.layer("request_plan")["cost"].sum()) != 0
    assert ask("again", edits=first).requests["verdict"].tolist() == ["passes"]


def test_the_share_is_that_of_the_demand_less_the_distributors_part(far_load):
    (request,) = far_load[1].requests.itertuples()
    assert request.available_kw > 30
    share = max(request.works_cost * 30 / request.available_kw - 100 * 30, 0)
    assert request.applicant_share == pytest.approx(share)


def test_the_report_has_the_protocol_and_no_other_consumers_code(far_load):
    _, first, page = far_load
    assert first.requests["element"].tolist() == ["NEIGHBOUR"]
    assert "&lt;2025/17&gt;" in page and "arts. 108 and 109" in page and "NEIGHBOUR" not in page


def test_a_place_far_from_the_network_gets_the_span_that_reaches_it(tmp_path):
    feeder = bdgdflow.load_feeder(bdgdflow.sample("town"), "VEX01")
    top = [(feeder.y[: feeder.node_count] - 1e9 * feeder.is_mv).argmax()]
    (latitude,), (longitude,) = in_degrees(feeder.x[top], feeder.y[top], feeder.crs)
    asked = {"at": (latitude + 0.001, longitude), "load_kw": 3, "overrides": {"hosting.reach_m": 2000}}
    first = bdgdflow.connect(feeder, tmp_path / "first.gpkg", **asked)
    (request,), (span, link) = first.requests.itertuples(), first.edits.itertuples()
    assert (link.cod_id, link.value) == ("TR044", "2H")  # its 1H link would carry 1 A, with no allowance
    assert span.action == "new_span" and span.length_m == pytest.approx(request.distance_m, abs=1)
    assert request.works_cost == pytest.approx(span.length_m / 1e3 * Prices().of("lv_line", 100), rel=0.2)
    (again,) = bdgdflow.connect(feeder, tmp_path / "again.gpkg", edits=first, **asked).requests.itertuples()
    assert (again.verdict, again.pac) == ("passes", span.pac_2)


def fused(km=1):
    """A 75 kVA transformer with its usual link, behind a fuse; and a lateral whose link is overloaded."""
    builder = head().line("s", "a", OVERHEAD, km).switch("a", "b", kind="fuse", fuse_link="15K", name="F1")
    builder.line("b", "c", OVERHEAD, 1).transformer("c", "t", DELTA_WYE, fuse_link="5H", name="T1")
    builder.switch("a", "d", kind="fuse", fuse_link="6K", name="F2").line("d", "e", OVERHEAD, 1)
    return builder.load("t", 40, 10).load("c", 1, 0).load("e", 160, 30).build()


def links_of(result):
    return {each.cod_id: each.value for each in result.edits.itertuples() if each.action == "link"}


def test_a_link_that_the_new_load_would_melt_is_changed_and_no_other(tmp_path):
    asked = {"pac": "c", "load_kw": 450, "language": "en"}
    first = bdgdflow.connect(fused(), tmp_path / "first.gpkg", **asked)
    (request,), ((name, link),) = first.requests.itertuples(), links_of(first).items()
    amperes = (450 / 0.92 + 42) / (3**0.5 * 13.8)
    assert name == "F1" and 15 < amperes < float(link[:-1]) <= 40
    assert request.verdict == "passes" and f"F1 from 15K to {link}" in request.message
    assert request.works_cost == Prices().of("link")
    again = bdgdflow.connect(fused(), tmp_path / "again.gpkg", edits=first, **asked)
    assert again.layer("request_devices")["outcome"].tolist() == ["holds"]
    assert again.layer("request_plan").empty


def test_a_larger_transformer_gets_its_link_and_the_fuse_before_it_stays_selective(tmp_path):
    """At the 420 A of this place, a 15K link coordinates with 5H (to 450 A), and not with another 15K."""
    overrides = {"protection.change_price": 0, "faults.resistance_ohm": 10}
    feeder, given = fused(km=38), {"language": "en", "overrides": overrides}
    first = bdgdflow.connect(feeder, tmp_path / "first.gpkg", pac="t", load_kw=200, **given)
    links = links_of(first)
    assert links == {"T1": "15K", "F1": "25K"}
    assert "fit link 15K at T1" in first.layer("request_plan")["message"].iat[0]
    built = bdgdflow.run(feeder, edits=first, **given)
    pairs = built.layer("coordination").set_index(["protecting", "protected"])
    assert pairs.loc[("T1", "F1"), "verdict"] == "coordinated"


def test_a_table_of_too_many_requests_is_refused_before_the_source_is_opened(tmp_path):
    (table := tmp_path / "requests.csv").write_text("pac,load_kw\n" + "t,5\n" * 1_000_000)
    with pytest.raises(bdgdflow.InputError, match=r'requests\.csv" has more than 20,000 rows.*split it'):
        bdgdflow.connect(tmp_path / "absent.gpkg", tmp_path / "out.gpkg", requests=table)
