"""Restorations do what they say, and open points go where the published answer has them."""

import pandas as pd
import pytest

import bdgdflow
from analysis.flow import load_flow
from analysis.switching import Backfeed, SwitchingSettings, least_loss_exchanges, restorations
from bdgd_ingest.joined import JoinedNetwork
from bdgd_ingest.schema import FeederTables
from bdgd_ingest.settings import ModelSettings
from bdgdflow.common.samples import town_path
from bdgdflow.report import write_report
from network.builder import FeederBuilder
from network.line_types import LineType
from network.ties import Neighbours
from tests.switching.networks import Pair
from tests.switching.replay import replayed


def test_baran_and_wu_s_33_buses_reach_the_best_known_open_points(shared):
    folder = shared / "reference" / "reconfiguration"
    builder = FeederBuilder("bw33", "1", 12.66)
    for row in pd.read_csv(folder / "bw33_branches.csv").itertuples():
        wire = LineType.from_sequence(str(row.branch), *[complex(row.r_ohm, row.x_ohm)] * 2)
        builder.switch(row.from_bus, f"s{row.branch}", closed=not row.normally_open, name=str(row.branch))
        builder.line(f"s{row.branch}", row.to_bus, wire, 1.0)
    for row in pd.read_csv(folder / "bw33_loads.csv").itertuples():
        builder.load(row.bus, row.kw, row.kvar)
    result = bdgdflow.run(builder.build(), studies="switching", language="en")
    row, steps = result.feeders.iloc[0], result.layer("open_points").groupby("action")["cod_id"].agg(set)
    assert (row["open_point_loss_before_kw"], row["open_point_loss_after_kw"]) == pytest.approx(
        (202.68, 139.55), abs=0.005
    )
    assert (steps["open"], steps["close"]) == ({"7", "9", "14", "32"}, {"33", "34", "35", "36"})


def ring(ampacity_a=400.0, far_km=1.0, tie_phases="ABC"):
    """Two arms from one source: S1 to S3 each feed 1,000 kW, and the tie joins the last to a bare arm."""
    wire, thin = (
        LineType.from_sequence("w", 0.5 + 0.4j, 0.5 + 0.4j, ampacity_a=a) for a in (400.0, ampacity_a)
    )
    builder = (
        FeederBuilder("ring", "n0", 13.8)
        .switch("n0", "x", name="SX")
        .line("x", "y", thin, far_km, name="arm")
    )
    for at in (1, 2, 3):
        builder.switch(f"n{at - 1}", f"m{at}", name=f"S{at}").line(f"m{at}", f"n{at}", wire, 1.0).load(
            f"n{at}", 1000
        )
    feeder = builder.switch("y", "n3", closed=False, name="T", phases=tie_phases).build()
    return Backfeed(feeder, Neighbours.alone(feeder))


@pytest.mark.parametrize(
    ("options", "opened", "restored", "obstacle"),
    [
        ({}, ("S2",), 2, None),
        ({"ampacity_a": 60.0}, ("S3",), 1, "overload"),  # each load takes 42 A
        ({"ampacity_a": 30.0}, (), 0, "overload"),
        ({"far_km": 18.0}, ("S3",), 1, "undervoltage"),  # each load drops 4.7 % over 9 ohms
        ({"tie_phases": "AB"}, (), 0, "phase"),
    ],
)
def test_a_fault_in_the_first_section_is_restored_as_far_as_the_other_arm_allows(
    options, opened, restored, obstacle
):
    backfeed = ring(**options)
    (plan,) = (each for each in restorations(backfeed) if each.switch == "S1")
    assert (plan.isolate, plan.close) == (("S1",), ("T",) * bool(restored))
    assert (plan.restored_consumers, plan.beyond_consumers, plan.obstacle) == (restored, 2, obstacle)
    assert plan.open == opened
    way, node = (
        next(way for way in backfeed.ways if way.node == backfeed.feeder.node("n3")),
        backfeed.feeder.node,
    )
    assert [backfeed.carries(way, node(top), node("m1")) for top in ("m3", "m2")] == [
        restored > 0,
        restored > 1,
    ]


@pytest.mark.parametrize(
    ("generation_kw", "caution"),
    [(10, ""), (400, "Allow for 400 kW more load, until the generators reconnect. ")],
)
def test_the_steps_reclose_what_tripped_and_warn_before_the_closing(generation_kw, caution):
    wire = LineType.from_sequence("w", 0.5 + 0.4j, 0.5 + 0.4j)
    built = FeederBuilder("ring", "n0", 13.8).switch("n0", "x").line("x", "y", wire, 1.0)
    for at, kind in enumerate(("switch", "switch", "recloser"), start=1):
        built.switch(f"n{at - 1}", f"m{at}", name=f"S{at}", kind=kind)
        built.line(f"m{at}", f"n{at}", wire, 1.0).load(f"n{at}", 1000)
    built.generator("n3", generation_kw).switch("y", "n3", closed=False, name="T")
    result = bdgdflow.run(
        built.build(), studies="switching", overrides={"switching.max_exchanges": 0}, language="en"
    )
    assert result.layer("restorations").set_index("section").at["S1", "steps"] == (
        "Open S1 to isolate the fault, and close any other device that tripped. Open S2. "
        f"Prepare S3 to be fed backwards. {caution}Close T."
    )


def test_an_open_point_moves_only_if_that_saves_enough():
    backfeed = ring()
    (exchange,) = least_loss_exchanges(backfeed)
    # By hand, with 41.8 A a load and 0.5 ohm a line: 3 R I² (9 + 4 + 1) falls to 3 R I² (4 + 1 + 1).
    assert (exchange.close, exchange.open, exchange.saving_kw) == (
        "T",
        "S3",
        pytest.approx(21.0, rel=0.05),
    )
    choosy = Backfeed(
        backfeed.feeder, Neighbours.alone(backfeed.feeder), limits=SwitchingSettings(min_saving_pct=70)
    )
    assert least_loss_exchanges(choosy) == []


def test_transfers_to_a_neighbour_are_listed_with_what_the_full_model_gives():
    network = Pair().network()
    small, whole = Backfeed(network.feeder("A"), network.neighbours("A")).transfers()
    assert [(each.switch, each.consumers, each.keeps_limits) for each in (small, whole)] == [
        ("SA", 1, True),
        ("DA", 2, True),
    ]
    receiver = Pair().network(open=["DA"], close=["T"]).feeder("B")
    assert whole.verdict.v_min_pu == pytest.approx(
        load_flow(receiver).v_min_pu[receiver.is_mv].min(), abs=1e-6
    )


def test_a_deactivated_switch_is_in_no_plan():
    pair = Pair()
    pair.a.change("UNSEMT", "SA", SIT_ATIV="DS")
    network = pair.network()
    (plan,) = restorations(Backfeed(network.feeder("A"), network.neighbours("A")))
    assert (plan.isolate, plan.open, plan.section_consumers) == (("DA",), (), 2)


def test_a_neighbour_that_cannot_be_built_only_makes_its_tie_unusable():
    pair = Pair()
    network = pair.network()
    tables = pair.tables() | {"B": FeederTables("B", None, {})}
    network = JoinedNetwork(tables.__getitem__, network.index, ModelSettings())
    assert list(Backfeed(network.feeder("A"), network.neighbours("A")).unusable.values()) == ["unsolved"]


@pytest.mark.parametrize("source", ["mux_path", "eflul_path"])
def test_every_restoration_does_what_it_says_when_it_is_replayed(source, request):
    found = replayed(request.getfixturevalue(source), "network.lv=lumped")
    assert len(found) > 20
    assert found["is_isolated"].all()
    assert found["all_closed"].all()
    assert not found["refusals"].sum()
    assert found["waiting"].tolist() == (found["section_consumers"] + found["unrestored_consumers"]).tolist()


def test_the_town_shows_ties_restorations_and_an_open_point_to_move(tmp_path):
    result = bdgdflow.run(town_path(), feeders="VEX02", studies="switching", language="en")
    assert result.feeders["feeder"].tolist() == ["VEX02"]
    assert set(result.layer("ties")["other_feeder"]) == {"VEX01", "VEX02"}
    assert result.feeders.at[0, "open_points"].startswith("To save ")
    for layer in ("ties", "restorations", "open_points"):
        assert result.layer(layer).geometry.notna().all()
    assert result.lines.query("level == 'MV'")["restoration"].notna().all()
    write_report(result, tmp_path / "town.html")
    page = (tmp_path / "town.html").read_text(encoding="utf-8")
    assert "Restoration plans" in page and "was not studied" not in page
    assert result.layer("open_points").query("action == 'close'")["parallel_a"].gt(0).all()
