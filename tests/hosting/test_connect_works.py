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
    (request,), (span,) = first.requests.itertuples(), first.edits.itertuples()
    assert span.action == "new_span" and span.length_m == pytest.approx(request.distance_m, abs=1)
    assert request.works_cost == pytest.approx(span.length_m / 1e3 * Prices().of("lv_line", 100), rel=0.2)
    (again,) = bdgdflow.connect(feeder, tmp_path / "again.gpkg", edits=first, **asked).requests.itertuples()
    assert (again.verdict, again.pac) == ("passes", span.pac_2)
