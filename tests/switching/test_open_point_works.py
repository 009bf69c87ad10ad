"""A move of an open point is one work, and both of its feeders go on from the network that it leaves."""

from dataclasses import asdict

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bdgdflow
from analysis.flow import load_flow
from analysis.switching import Backfeed, Exchange
from analysis.switching.proposal import Proposal, settled
from bdgd_ingest.joined import joined_network
from bdgd_ingest.settings import ModelSettings
from bdgd_ingest.sources import open_source
from bdgdflow.base.study import StudyContext
from bdgdflow.common.samples import town_path
from bdgdflow.studies import load_settings
from bdgdflow.studies.switching import STUDY
from network.edits import Edit
from tests.support.bdgd import monthly
from tests.switching.networks import Pair

STUDIES = "switching,replacement"
EXACT = {"year.tolerance_pu": 1e-9}


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    """A is long, so its far half is better fed by B. The transformer there is overloaded."""
    pair = Pair()
    pair.a.change("SSDMT", "LA0", COMP=60_000).change("UCBT", "CA2", **monthly(70_000.0))
    return pair.written(tmp_path_factory.mktemp("pair") / "pair.gpkg")


@pytest.fixture(scope="module")
def result(source):
    return bdgdflow.run(source, studies=STUDIES, overrides=EXACT, language="en", jobs=2)


def test_the_move_is_written_once_and_the_receiver_advises_on_what_it_takes(result):
    works = result.layer("works").set_index("kind")
    assert works.loc["open_point", ["feeder", "cod_id", "cost"]].tolist() == ["A", "SA", 400]
    assert works.loc["transformer", ["feeder", "cod_id"]].tolist() == ["B", "TA2"]
    assert works.geometry.notna().all()
    row = result.feeders.set_index("feeder").loc["A"]
    saved_mwh = row["open_point_loss_before_mwh"] - row["open_point_loss_after_mwh"]
    # R$ 300 a MWh, over 15 years at 8 %.
    assert works.at["open_point", "present_benefit"] == pytest.approx(saved_mwh * 300 * 8.5595, rel=1e-4)


def test_the_works_do_not_depend_on_the_number_of_workers(source, result):
    alone = bdgdflow.run(source, studies=STUDIES, overrides=EXACT, language="en", jobs=1)
    for layer in ("works", "edits", "open_points"):
        pd.testing.assert_frame_equal(alone.layer(layer), result.layer(layer))


def test_the_replay_has_the_promised_losses_and_asks_for_nothing_more(source, result):
    replay = bdgdflow.run(source, studies=STUDIES, edits=result, language="en", jobs=1)
    assert replay.layer("works").empty
    assert replay.transformers.set_index("cod_id").at["TA2", "feeder"] == "B"
    assert set(replay.layer("ties")["cod_id"]) == {"SA"}
    move = [Edit("open", "SA"), Edit("close", "T")]
    moved = bdgdflow.run(source, studies="year", edits=move, overrides=EXACT, jobs=1).feeders
    assert moved["loss_mwh"].sum() == pytest.approx(result.feeders["open_point_loss_after_mwh"].max())


def test_a_move_is_made_after_the_what_if_that_it_undoes():
    pair = Pair().network(open=["DA"], close=["T"])
    back = pair.neighbours("B").edited([Edit("close", "DA", feeder="B"), Edit("open", "T", feeder="B")])
    assert [back.feeder(name).load_count("consumer").sum() for name in "AB"] == [2, 2]


def test_a_proposal_that_waits_is_no_work_and_a_search_that_failed_is_said():
    exchange = Exchange("T", "SA", "B", 4, 3, 1.0)
    waiting = Proposal("A", (exchange,), loss_mwh=(9.0, 7.0), waits_for="C")
    network = Pair().network()
    for surveyed, said in (({"A": asdict(waiting)}, "of feeder C first"), ({}, "did not finish")):
        context = StudyContext(
            network.feeder("A"),
            load_settings().groups,
            "en",
            {},
            around=network.neighbours("A"),
            surveyed={"switching": surveyed},
        )
        assert said in STUDY.run(context).feeder_row["open_points"].en
        assert not STUDY.advise(context).works


@given(st.data())
def test_no_feeder_is_changed_by_two_moves_and_none_waits_for_a_lesser_one(data):
    names = "ABCDEF"
    proposals = [
        Proposal(
            name,
            tuple(
                Exchange("T", "S", other, 0, 0, 1.0) for other in data.draw(st.sets(st.sampled_from(names)))
            ),
            loss_mwh=(10.0, data.draw(st.integers(1, 4))),
        )
        for name in names
    ]
    found = {each.feeder: each for each in settled(proposals)}
    assert found == {each.feeder: each for each in settled(data.draw(st.permutations(proposals)))}
    changed = [name for each in found.values() if each.is_advised for name in each.feeders]
    assert len(changed) == len(set(changed))
    for each in (each for each in found.values() if each.exchanges and not each.is_advised):
        rival = found[each.waits_for]
        assert rival.is_advised and rival.saving_mwh >= each.saving_mwh
        assert set(rival.feeders) & set(each.feeders)


@pytest.mark.parametrize("giver", ["VEX01", "VEX02"])
def test_the_search_s_quick_switching_is_that_of_the_edits(giver):
    with (
        open_source(town_path()) as source,
        joined_network(source, [giver], ModelSettings(), neighbours=True) as joined,
    ):
        backfeed = Backfeed(joined.feeder(giver), joined.neighbours(giver))
    network, transfers = backfeed.network, [each for each in backfeed.transfers() if each.keeps_limits]
    assert transfers
    for transfer in transfers[:2]:
        closed = network.normal & (network.cod_id != transfer.switch) | (
            network.cod_id == transfer.tie.cod_id
        )
        radial = backfeed.radial(*backfeed.key(closed, 1, network.islands(closed)))
        receiver = backfeed.neighbours.edited(transfer.edits).feeder(transfer.tie.far.feeder)
        full = load_flow(receiver)
        nodes = [receiver.node(network.pac(bus)) for bus in radial.bus]
        assert radial.flow(full.hour.position).v_min_pu == pytest.approx(full.v_min_pu[nodes], abs=1e-3)
        assert network.consumers[radial.bus].sum() == receiver.load_count("consumer").sum()
