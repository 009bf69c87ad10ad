"""Which transformer a feeder is on, however the BDGD says it or fails to."""

import pytest

from tests.substations.sources import Yard


@pytest.fixture
def yard(tmp_path):
    return Yard(tmp_path)


def groups(index):
    return {each.name: (each.rating_mva, "".join(each.feeders)) for each in index.all}


def said(index, name):
    return [each.code.removeprefix("substation_") for each in index.findings.get(name, ())]


@pytest.mark.parametrize(
    ("link", "codes"),
    [(None, ["link_inferred"]), ("0", ["link_inferred"]), ("t1", []), ("OLD", ["link_replaced"])],
)
def test_a_feeder_is_on_the_only_active_transformer_of_its_substation(yard, link, codes):
    yard.unit("T1", 10).unit("T1", 10).unit("OLD", 5, SIT_ATIV="DS").unit("T1", 60, sub="FAR")
    index = yard.feeder("A", 1, "T1").feeder("B", 1, link).index()
    assert (groups(index), said(index, "B")) == ({"T1": (10, "AB")}, codes)


def test_of_two_transformers_the_busbar_tells_and_else_the_doubt_is_reported(yard):
    yard.unit("T1", 10, BARR_2="b1").unit("T2", 20, PAC_2="p2").add("BAR", COD_ID="b2", PAC="p2")
    yard.feeder("A", 1, BARR="b1").feeder("B", 1, BARR="b2").feeder("C", 1)
    index = yard.feeder("D", 1, "T2", BARR="b9").feeder("E", 1, BARR="b9").index()
    assert groups(index) == {"T1": (10, "A"), "T2": (20, "BDE"), "S": (None, "C")}
    assert said(index, "C") == ["link_unknown"]


def test_transformers_that_no_feeder_names_are_pooled_with_a_warning(yard):
    index = yard.unit("T1", 10).unit("T2", 20).feeder("A", 1).feeder("B", 1).index()
    assert (groups(index), said(index, "A")) == ({"T1 + T2": (30, "AB")}, ["link_unknown"])
    assert 13.8**2 / abs(yard.model("A").source.z1_ohm) == pytest.approx(1 / (0.1 / 20 + 1 / 1500))


def test_transformers_on_one_busbar_work_in_parallel(yard):
    yard.unit("T1", 10, BARR_2="b").unit("T2", 20, BARR_2="b").feeder("A", 1, "T1").feeder("B", 1, "T2")
    assert (groups(yard.index()), yard.index().findings) == ({"T1 + T2": (30, "AB")}, {})


def test_without_untrat_feeders_are_grouped_by_what_they_name(yard):
    yard.feeder("A", 1, "T1").feeder("B", 1).feeder("C", 1, sub="Z").feeder("D", 1, sub="Z")
    assert groups(yard.feeder("E", 1, sub=None).index()) == {"T1": (None, "AB"), "Z": (None, "CD")}


@pytest.mark.parametrize(
    ("filed", "mva", "code"),
    [(7500, 7.5, "rating_in_kva"), (7.5e6, 7.5, "rating_in_kva"), (0, None, "rating_unusable")],
)
def test_a_rating_in_another_unit_is_converted(yard, filed, mva, code):
    index = yard.unit("T1", filed).feeder("A", 1, "T1").index()
    assert (index.of("A").rating_mva, said(index, "A")) == (mva, [code])


def test_a_transformer_on_the_busbar_of_another_loads_that_one(yard):
    yard.unit("T1", 30, BARR_2="b34").unit("T2", 5, BARR_1="b34")
    index = yard.feeder("A", 1, "T1", kv=34.5).feeder("B", 1, "T2").index()
    assert groups(index) == {"T1": (30, "AB"), "T2": (5, "B")}
    assert [each.name for each in index.above("B")] == ["T2", "T1"]


def test_a_circle_of_substations_is_cut_and_reported(yard):
    yard.unit("T1", 5, PAC_1="B1").unit("T2", 5, sub="Z", PAC_1="A1")
    index = yard.feeder("A", 100, "T1").feeder("B", 200, "T2", sub="Z").index()
    assert [each.fed_by for each in index.all] == ["B", None]
    assert said(index, "A") == said(index, "B") == ["supply_in_doubt"]
    assert yard.model("B").net_kw == pytest.approx(300, rel=1e-3)


def test_a_primary_that_two_feeders_have_loads_neither(yard):
    yard.unit("T2", 5, sub="Z", PAC_1="A1").feeder("A", 1).feeder("B", 1).feeder("C", 1, "T2", sub="Z")
    index = yard.add("SSDMT", COD_ID="X", CTMT="B", PAC_1="B1", PAC_2="A1").index()
    assert (index.of("C").fed_by, said(index, "A")) == (None, ["supply_in_doubt"])


def test_the_statement_of_the_whole_counts_once_what_one_feeder_passes_to_another(yard):
    yard.unit("T2", 5, sub="Z", PAC_1="A1").feeder("A", 100).feeder("B", 200, "T2", sub="Z")
    result = yard.run(studies="losses")
    whole = result.layer("loss_statement").query("scope == 'distributor'").set_index("segment")["loss_mwh"]
    months = result.layer("loss_months").query("scope == 'distributor'")
    assert whole["injected"] == pytest.approx(0.3 * 8760, rel=1e-3)
    assert months["injected_mwh"].sum() == pytest.approx(whole["injected"])
    assert whole["injected"] == pytest.approx(whole[["billed", "technical", "passed_on"]].sum())
    assert f"of the {whole['injected']:,.0f} MWh injected" in result.summary()
