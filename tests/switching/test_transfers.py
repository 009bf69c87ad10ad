"""Switching moves load between feeders, keeps all of it, and says what it will not do."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bdgdflow
from analysis.flow import FlowSettings, load_flow, peak_hour
from bdgd_ingest.joined import joined_network
from bdgd_ingest.settings import ModelSettings, SwitchSettings
from bdgd_ingest.sources import open_source
from bdgdflow.common.samples import town_path
from network.joined.group import JoinedFeeders
from tests.support.bdgd import finding, monthly
from tests.support.opendss import OpenDss
from tests.switching.networks import Pair, span

TRANSFER = {"open": ["SA"], "close": ["T"]}


@pytest.fixture
def pair():
    return Pair()


def supplied(feeder):
    return sorted(feeder.demand.table.query("node >= 0")["cod_id"])


def codes(feeder):
    return {each.code for each in feeder.findings}


@pytest.mark.parametrize("prefix", [None, "the same in both "])
def test_a_transfer_gives_the_feeder_that_would_be_filed_so(prefix):
    network = Pair(prefix).network(**TRANSFER)
    giver, receiver = network.feeder("A"), network.feeder("B")
    assert (supplied(giver), supplied(receiver)) == (["CA0"], ["CA2", "CB0", "CB2"])
    assert giver.load_reached_share == receiver.load_reached_share == 1
    assert (
        "1 consumer (240 MWh a year) moves from feeder A to feeder B"
        in finding(giver, "load_transferred").message.en
    )
    assert not {"setting_unmatched", "switched_off", "island"} & (codes(giver) | codes(receiver))
    assert np.isfinite(receiver.x).all()

    filed = Pair()
    filed.b.switch("T", "B4", "A4").line("LA2", "A3", "A4", COMP=1000).transformer("TA2", "A4", "A4s")
    filed.b.customer("CA2", "A4s", UNI_TR_MT="TA2", kwh=20_000.0)
    ours, right = load_flow(receiver), load_flow(filed.network().feeder("B"))
    assert (ours.head_kw, ours.loss_kw) == pytest.approx((right.head_kw, right.loss_kw), rel=1e-9)


def test_the_switch_that_was_opened_becomes_the_tie(pair):
    (tie,) = pair.network(**TRANSFER).neighbours("B").ties
    assert (tie.cod_id, tie.near, tie.far, tie.found_by) == ("SA", ("B", "A3"), ("A", "A2"), "opened")


def test_a_closing_that_would_parallel_two_sources_is_not_made(pair):
    network = pair.network(close=["T"])
    for name in "AB":
        assert (
            "feeders A and B in parallel" in finding(network.feeder(name), "sources_in_parallel").message.en
        )
        assert supplied(network.feeder(name)) == [f"C{name}0", f"C{name}2"]


@pytest.mark.parametrize("code", ["tie_between_unlike_voltages", "tie_lacks_phase"])
def test_a_closing_across_voltages_or_short_of_a_phase_leaves_the_load_dead(pair, code):
    if code == "tie_lacks_phase":
        pair.a.change("UNSEMT", "T", FAS_CON="AB")
    else:
        pair.b.change("CTMT", TEN_NOM="72").change("EQTRMT", TEN_PRI="72")
    giver = pair.network(**TRANSFER).feeder("A")
    assert {code, "switched_off"} <= codes(giver)
    assert giver.load_reached_share == pytest.approx(0.5)


def test_a_regulator_and_a_fuse_that_are_fed_backwards_are_named(pair):
    pair.a.change("UNSEMT", "SA", PAC_2="r", TIP_UNID="22", CAP_ELO="25K").regulator("r", "A3")
    receiver = pair.network(open=["DA"], close=["T"]).feeder("B")
    assert finding(receiver, "regulator_fed_backwards").cod_id == "RG"
    assert finding(receiver, "device_fed_backwards").cod_id == "SA"


@pytest.mark.parametrize(("link", "blows"), [("2H", True), ("25K", False)])
def test_a_link_that_the_moved_load_would_blow_is_named(pair, link, blows):
    pair.b.change("UNSEMT", "SB", TIP_UNID="22", CAP_ELO=link)
    receiver = pair.network(open=["DA"], close=["T"]).feeder("B")
    assert ("switch_overloaded_by_transfer" in codes(receiver)) == blows
    if blows:
        solved_a = load_flow(receiver).switches["i_max_a"][receiver.switches["cod_id"] == "SB"].item()
        assert (
            f"SB would carry about {solved_a:.0f} A"
            in finding(receiver, "switch_overloaded_by_transfer").message.en
        )


def test_closing_a_switch_with_nothing_beyond_it_says_how_to_give_the_tie(pair):
    pair.b.change("SSDMT", "LB2", geometry=span((50, 0), (1000, 0)))
    assert (
        "switches.ties" in finding(pair.network(close=["T"]).feeder("A"), "switch_leads_nowhere").message.en
    )


def test_a_what_if_keeps_its_base_case_s_hour_and_says_where_the_peak_went(pair):
    pair.b.change("UCBT", "CB0", **monthly([21_000] + [10_000] * 11))
    pair.a.change("UCBT", "CA2", **monthly([1000] * 6 + [30_000] + [1000] * 5))
    receiver = pair.network(**TRANSFER).feeder("B")
    assert peak_hour(receiver) == peak_hour(pair.network().feeder("B"))
    assert (peak_hour(receiver).month, peak_hour(receiver, FlowSettings(month=7)).month) == (1, 7)
    assert "month 7" in finding(receiver, "peak_moved").message.en


@pytest.fixture(scope="module")
def town():
    with (
        open_source(town_path()) as source,
        joined_network(source, ["VEX01"], ModelSettings(), neighbours=True) as network,
    ):
        return {name: network.feeder(name) for name in ("VEX01", "VEX02")}, network.index.ties


@settings(max_examples=8)
@given(st.data())
def test_no_switching_loses_or_doubles_a_load_or_an_element(town, data):
    feeders, ties = town
    closed = sorted(
        name
        for each in feeders.values()
        for name in each.switches.query("closed and kind != 'fuse'")["cod_id"]
    )
    to_open = data.draw(st.sets(st.sampled_from(closed), min_size=1, max_size=4))
    group = JoinedFeeders(feeders, ties)
    group.switch(to_open, data.draw(st.sets(st.sampled_from([tie.cod_id for tie in ties]), min_size=1)))
    after = group.feeders

    def everything(network):
        tables = [
            getattr(each, name)
            for each in network.values()
            for name in ("lines", "switches", "transformers", "regulators", "capacitors")
        ]
        return sorted(name for table in tables for name in table["cod_id"])

    assert everything(after) == everything(feeders)
    before_kwh, after_kwh = (
        sum(f.demand.energy_kwh().sum() for f in each.values()) for each in (feeders, after)
    )
    assert after_kwh == pytest.approx(before_kwh, rel=1e-12)


def test_a_run_of_the_giver_alone_has_the_receiver_too_and_says_first_what_is_dead():
    overrides = {"switches.open": ["CH007", "CH005", "CH07"], "switches.close": ["CH018"]}
    result = bdgdflow.run(town_path(), feeders="VEX01", studies="flow", overrides=overrides, language="en")
    assert dict(zip(result.feeders["feeder"], result.feeders["status"], strict=True)) == {
        "VEX01": "partial",
        "VEX02": "ok",
    }
    first = result.layer("problems").sort_values("rank").iloc[0]
    assert "129 consumers have no supply: " in first["message"]
    assert result.findings["code"].value_counts()[["feeder_added", "switch_unknown"]].tolist() == [1, 1]
    alone = bdgdflow.load_feeder(town_path(), "VEX02", overrides=overrides)
    assert load_flow(alone).head_kw == pytest.approx(
        result.feeders.set_index("feeder").at["VEX02", "head_kw"]
    )


def test_on_mux_a_transfer_conserves_load_and_opendss_agrees(mux_path, tmp_path):
    names, model = ["1_TAP2_1", "2_TAP2_1"], ModelSettings(switches=SwitchSettings(("1CS_92",), ("1CS_73",)))
    with open_source(mux_path) as source, joined_network(source, names[1:], model) as network:
        giver, receiver = map(network.feeder, names)
    assert giver.load_reached_share == receiver.load_reached_share == 1
    assert giver.net_kw + receiver.net_kw == pytest.approx(
        giver.base_net_kw + receiver.base_net_kw, rel=1e-12
    )
    assert (receiver.net_kw - receiver.base_net_kw).max() > 500
    judge = OpenDss(receiver, tmp_path)
    assert np.nanmax(np.abs(judge.v_pu() - judge.flow.v_pu)) < 1e-4
