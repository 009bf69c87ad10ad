import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given

from network import phases, transformers
from network.common.errors import FeederError, InputError
from network.regulators import RegulatorDesign
from tests.support.feeders import (
    CABLE,
    DELTA_WYE,
    OVERHEAD,
    built,
    codes,
    head,
    random_feeders,
    random_steps,
    seeds,
)


@given(random_feeders)
def test_every_subtree_is_one_slice_after_its_root(feeder):
    assert feeder.buses["name"][0] == "s"
    for node in feeder.graph:
        assert nx.descendants(feeder.graph, node) == set(range(node + 1, feeder.tree.subtree_end[node]))


@given(random_feeders)
def test_running_sums_equal_sums_over_the_graph(feeder):
    tree, graph = feeder.tree, feeder.graph
    values = np.arange(len(tree)) ** 2 + 1
    marked = values % 3 == 2
    for node in graph:
        path = nx.shortest_path(graph, 0, node)
        assert tree.path_to(node).tolist() == path
        assert tree.path_sum(values)[node] == values[path].sum()
        assert tree.subtree_sum(values)[node] == values[[node, *nx.descendants(graph, node)]].sum()
        assert tree.nearest_marked(marked)[node] == max([-1, *(each for each in path if marked[each])])


@given(random_feeders)
def test_a_weighted_path_is_as_long_as_the_bus_is_distant(feeder):
    lengths_km = nx.shortest_path_length(feeder.pac_graph, "s", weight="length_km")
    live = feeder.buses[feeder.buses["energized"]]
    assert lengths_km == pytest.approx(dict(zip(live["name"], live["distance_km"], strict=True)))
    assert all(feeder.node(pac) == number for pac, number in feeder.pac_graph.nodes(data="number"))
    assert "number" not in feeder.graph.nodes[0]


@given(seeds)
def test_row_order_and_direction_change_nothing_even_with_loops(seed):
    rng = np.random.default_rng(seed)
    steps = [*random_steps(seed), ("line", ("s", "m1", OVERHEAD, 1.0), {"name": "ring"})]
    turned = [
        (
            method,
            (ends[1], ends[0], *ends[2:]) if method in ("line", "switch", "regulator") else ends,
            keywords,
        )
        for method, ends, keywords in (steps[index] for index in rng.permutation(len(steps)))
    ]
    pd.testing.assert_frame_equal(built(steps).buses, built(turned).buses)


def test_a_loop_is_opened_at_its_switch():
    ring = head().switch("s", "a", name="tie").line("a", "b", OVERHEAD, 1).line("b", "s", OVERHEAD, 1)
    feeder = ring.build()
    assert [(finding.code, finding.cod_id) for finding in feeder.findings] == [("loop_opened", "tie")]
    assert feeder.buses["name"].tolist() == ["s", "b", "a"]


def test_a_loop_with_no_switch_is_opened_at_its_far_side():
    ring = (
        head().line("s", "a", OVERHEAD, 1).line("s", "b", OVERHEAD, 1).line("a", "b", OVERHEAD, 1, name="far")
    )
    assert [finding.cod_id for finding in ring.build().findings] == ["far"]


def test_two_transformers_on_one_circuit_are_parted_on_the_lv_side():
    builder = head().switch("s", "a").transformer("s", "x", DELTA_WYE).transformer("a", "y", DELTA_WYE)
    feeder = builder.line("x", "y", CABLE, 0.1, name="lv").build()
    assert [finding.cod_id for finding in feeder.findings] == ["lv"]
    assert (feeder.transformers["node"] >= 0).all()


def test_a_closed_bypass_gives_way_to_its_regulator():
    feeder = head().regulator("a", "s", RegulatorDesign()).switch("s", "a", name="bypass").build()
    assert [(finding.code, finding.cod_id) for finding in feeder.findings] == [("loop_opened", "bypass")]
    assert feeder.regulators["node"].tolist() == [1]


def test_a_transformer_is_never_fed_from_its_secondary():
    builder = head().transformer("s", "x", DELTA_WYE).transformer("dead", "x", DELTA_WYE).load("dead", 1)
    feeder = builder.build()
    assert codes(feeder) == ["island"]
    assert feeder.load_reached_share == 0


def test_parallel_lines_combine():
    feeder = head().line("s", "a", OVERHEAD, 3).line("a", "s", OVERHEAD, 6).build()
    assert codes(feeder) == ["parallel_edges"]
    np.testing.assert_allclose(feeder.branches.z_ohm[1], OVERHEAD.z_ohm_km * 2, atol=1e-8)


def test_dead_load_is_reported_by_its_cause():
    builder = head().line("s", "a", OVERHEAD, 1).load("a", 5)
    builder.switch("a", "b", closed=False).line("b", "c", OVERHEAD, 1).load("c", 2)
    builder.line("x", "y", OVERHEAD, 1).load("y", 2).load("nowhere", 1).capacitor("nowhere", 300)
    feeder = builder.switch("a", "other feeder", closed=False).line("a", "a", OVERHEAD, 1).build()
    expected = ["behind_open_switch", "capacitor_off_network", "island", "load_off_network", "self_loop"]
    assert codes(feeder) == expected
    assert feeder.load_reached_share == pytest.approx(0.5)


def test_an_open_switch_on_nothing_is_one_note_and_no_island():
    feeder = head().line("s", "a", OVERHEAD, 1).switch("x", "y", closed=False, name="stray").build()
    assert [(finding.code, finding.cod_id) for finding in feeder.findings] == [("switch_on_nothing", "stray")]


def test_a_missing_phase_is_reported_where_it_first_goes_missing():
    builder = head().line("s", "a", OVERHEAD, 1, phases="B").switch("a", "b")
    feeder = builder.line("b", "c", OVERHEAD, 1, name="first").line("c", "d", OVERHEAD, 1).build()
    assert [finding.cod_id for finding in feeder.findings] == ["first"]
    assert phases.NAMES[feeder.buses["phases"]].tolist() == ["ABC", "B", "B", "B", "B"]


def test_what_names_an_absent_phase_is_moved_and_reported():
    unit = transformers.single_phase(10, 7.967, 0.24, 1.5, 2, primary="C", secondary="AB")
    builder = head().line("s", "a", OVERHEAD, 1, phases="B").transformer("a", "x", unit)
    feeder = builder.load("x", 5, phases="C").capacitor("a", 300).build()
    assert codes(feeder) == ["phase_missing"] * 3
    assert feeder.transformers["design"][0].primary_phases == phases.mask_of("B")
    assert feeder.load_reached_share == 1
    assert feeder.capacitors["kvar"][0] == pytest.approx(100)


def test_a_three_phase_transformer_on_one_phase_stays_dead():
    feeder = (
        head().line("s", "a", OVERHEAD, 1, phases="B").transformer("a", "x", DELTA_WYE).load("x", 5).build()
    )
    assert codes(feeder) == ["island", "transformer_unfed"]
    assert feeder.buses["energized"].tolist() == [True, True, False]
    assert feeder.buses["level"].tolist() == ["MV", "MV", "LV"]


def test_a_head_on_no_edge_is_refused():
    with pytest.raises(FeederError, match="head bus s"):
        head().line("a", "b", OVERHEAD, 1).build()


def test_the_builder_refuses_impossible_values_and_suggests_names():
    with pytest.raises(InputError, match="length_km"):
        head().line("s", "a", OVERHEAD, -1)
    with pytest.raises(InputError, match="finite"):
        head().load("s", float("nan"))
    with pytest.raises(InputError, match="constant_power"):
        head().load("s", 1, model="constant_pwr")


def test_a_finding_opens_with_words_and_shortens_a_hash():
    cod_id = "3ed2e4a350" + "f" * 54
    feeder = head().line("s", "a", OVERHEAD, 1, phases="B").load("a", 5, phases="A", name=cod_id).build()
    (finding,) = feeder.findings
    assert finding.cod_id == cod_id
    assert finding.message.en.startswith("Consumer 3ed2e4a350… declares phasing A")
    assert finding.message.pt.startswith("A unidade consumidora 3ed2e4a350… declara")


def test_an_island_counts_in_real_plurals():
    feeder = head().line("s", "a", OVERHEAD, 1).line("x", "y", OVERHEAD, 1).load("y", 5).build()
    assert "2 barras, 1 carga (" in feeder.findings[0].message.pt


def test_a_feeder_prints_on_one_line():
    assert repr(head().line("s", "a", OVERHEAD, 1).build()) == "<Feeder test: 13.8 kV, 2 energized buses>"
