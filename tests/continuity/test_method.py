from dataclasses import replace
from itertools import combinations

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from analysis.continuity.fit import fit_rates, rank_correlation
from analysis.continuity.outages import Backup, Kind, Layout, Rates
from analysis.continuity.placement import Change, best_reclosers, in_order_of_saving, remote_control_options
from analysis.continuity.settings import ContinuitySettings
from network.tree import Tree

RATES = Rates(0.2, 0.6, 0.015, 3.0, 1.0, 0.1)
seeds = st.integers(0, 10**6)
seeded = settings(max_examples=60, derandomize=True, deadline=None)


def rbts(folder, system):
    """The layout, and each load point's node."""
    sections = pd.read_csv(folder / f"{system}_sections.csv")
    graph = nx.DiGraph()
    for row in sections.itertuples():
        kind = Kind.FUSE if pd.notna(row.protection_end) else Kind(int(pd.notna(row.disconnector_end)))
        primary = f"{row.to_bus} primary" if row.transformers else row.to_bus
        graph.add_edge(row.from_bus, primary)
        graph.add_node(primary, km=row.km, kind=kind)
        if row.transformers:
            graph.add_edge(primary, row.to_bus)
            graph.add_node(row.to_bus, transformers=1, kind=Kind.FUSE)
    node = {bus: number for number, bus in enumerate(nx.dfs_preorder_nodes(graph, "B1"))}
    parent = np.array([node.get(next(graph.predecessors(bus), None), -1) for bus in node])
    customers = pd.read_csv(folder / f"{system}_load_points.csv", index_col=0)["customers"]
    ends = pd.read_csv(folder / f"{system}_ties.csv")[["bus_1", "bus_2"]].map(node.get).to_numpy()

    def by_node(name):
        return np.array([graph.nodes[bus].get(name, 0) for bus in node])

    layout = Layout(
        Tree.from_parents(parent),
        by_node("km"),
        by_node("transformers"),
        np.array([customers.get(bus, 0.0) for bus in node]),
        by_node("kind"),
        np.zeros(len(node), dtype=bool),
        tuple(Backup(*pair) for pair in (*ends, *ends[:, ::-1])),
    )
    return layout, node


@pytest.mark.parametrize(("system", "case"), [("bus2", "E"), ("bus2", "A"), ("bus6", "base")])
def test_rbts_matches_at_every_load_point(shared, system, case):
    folder, chosen = shared / "reference" / "rbts", "system == @system and case == @case"
    points = pd.read_csv(folder / "results_load_points.csv").query(chosen)
    (whole,) = pd.read_csv(folder / "results_system.csv").query(chosen).itertuples()
    layout, node = rbts(folder, system)
    rates = Rates(0.065, 0, 0.015, 5, 1, 1, whole.transformer_outage_h)

    exposure = layout.exposure()[points["load_point"].map(node)]
    assert len(points) == np.count_nonzero(layout.consumers)
    assert exposure @ rates.interruptions == approx(points["failures_per_year"].to_numpy(), abs=1e-9)
    assert exposure @ rates.hours == approx(points["hours_per_year"].to_numpy(), abs=1e-9)
    mean = layout.consumer_exposure() / layout.consumers.sum()
    assert mean @ rates.interruptions == approx(whole.relrad_saifi, abs=1e-6)
    assert mean @ rates.hours == approx(whole.relrad_saidi_h, abs=1e-6)


def random_layout(seed, size=14, ties=3):
    rng = np.random.default_rng(seed)
    parent, path = [-1], [0]
    for node in range(1, size):
        path = path[: max(1, len(path) - rng.choice([0, 0, 0, 1, 2]))]
        parent.append(path[-1])
        path.append(node)
    tree = Tree.from_parents(np.array(parent))
    kind = rng.choice(len(Kind), size, p=[0.5, 0.25, 0.13, 0.04, 0.02, 0.06])
    kind[0] = Kind.BREAKER
    found = []
    for node in rng.integers(1, size, ties):
        far = rng.choice([-1, rng.integers(1, size)])
        found.append(Backup(node, far, rng.choice(tree.path_to(node)), rng.random() < 0.5))
    return Layout(
        tree,
        rng.uniform(0.1, 3, size) * (np.arange(size) > 0),
        np.zeros(size),
        rng.integers(0, 3, size) * rng.integers(1, 50, size) * 1.0,
        kind,
        (kind != Kind.NONE) & (kind != Kind.FUSE) & (rng.random(size) < 0.4),
        tuple(found),
        rng.random() < 0.7,
    )


def fault_by_fault(layout, rates):
    """FIC and DIC by node, from the story of each fault, told with sets."""
    size, kind = len(layout.tree), layout.kind
    path = [layout.tree.path_to(node).tolist() for node in range(size)]
    beyond = [{other for other in range(size) if node in path[other]} for node in range(size)]

    def taken_by_ties(top, opens, ties):
        return {
            node
            for tie in ties
            for switch in path[tie.node]
            if top in path[switch][:-1] and opens[switch] and switch >= tie.highest_node
            if tie.far_node not in beyond[top]
            for node in beyond[switch]
        }

    fic, dic_h = np.zeros(size), np.zeros(size)
    for fault in range(size):
        section, zone, unmanned, relay = (
            max(node for node in path[fault] if marked[node])
            for marked in (
                kind > 0,
                kind >= Kind.FUSE,
                (kind >= Kind.FUSE) | layout.remote,
                kind >= Kind.BREAKER,
            )
        )
        remote_ties = [tie for tie in layout.ties if tie.remote and tie.far_node < 0]
        slow = beyond[unmanned if layout.remote[zone] or zone == 0 else zone]
        slow = slow - taken_by_ties(unmanned, layout.remote, remote_ties)
        stranded = beyond[section] - taken_by_ties(section, kind > 0, layout.ties)
        blows = kind[zone] == Kind.FUSE and not (layout.fuse_saving and kind[relay] == Kind.RECLOSER)
        lasting = layout.length_km[fault] * rates.line_faults_per_km_year
        temporary = layout.length_km[fault] * rates.temporary_faults_per_km_year * blows
        for node in beyond[zone]:
            wait_h = rates.switching_h if node in slow else rates.remote_switching_h
            wait_h = rates.repair_h if node in stranded and node in slow else wait_h
            fic[node] += temporary + lasting * (wait_h >= 0.05)
            dic_h[node] += temporary * rates.switching_h + lasting * wait_h * (wait_h >= 0.05)
    return fic, dic_h


@seeded
@given(seeds, st.sampled_from([0.03, 0.2]))
def test_running_sums_tell_the_same_as_following_each_fault(seed, remote_h):
    layout, rates = random_layout(seed), replace(RATES, remote_switching_h=remote_h)
    fic, dic_h = fault_by_fault(layout, rates)
    assert layout.exposure() @ rates.interruptions == approx(fic)
    assert layout.exposure() @ rates.hours == approx(dic_h)
    assert layout.consumer_exposure() @ rates.hours == approx(layout.consumers @ dic_h)


def hours_with_reclosers(layout, nodes):
    for node in nodes:
        layout = Change("recloser", node).made(layout)
    return layout.consumer_exposure() @ RATES.hours


@seeded
@given(seeds, st.integers(1, 3), st.sampled_from([0, 2]))
def test_recloser_placement_equals_exhaustive_search(seed, count, ties):
    layout = random_layout(seed, size=11, ties=ties)
    allowed = (np.random.default_rng(seed).random(11) < 0.85) & (layout.kind < Kind.BREAKER)
    sets = [each for size in range(count + 1) for each in combinations(np.flatnonzero(allowed), size)]
    found = best_reclosers(layout, RATES, allowed, count)
    assert len(found) <= count and allowed[found].all()
    assert hours_with_reclosers(layout, found) == approx(
        min(hours_with_reclosers(layout, each) for each in sets)
    )


def even_line(spans):
    """One km and one consumer to a span, and no device."""
    ones = np.array([0.0] + [1.0] * spans)
    nothing = np.zeros(spans + 1, dtype=int)
    return Layout(Tree.from_parents(np.arange(-1, spans)), ones, 0 * ones, ones, nothing, nothing > 0)


def test_reclosers_cut_an_even_line_into_equal_parts():
    line, anywhere = even_line(12), np.ones(13, dtype=bool)
    assert best_reclosers(line, RATES, anywhere, 1) == [7]
    assert best_reclosers(line, RATES, anywhere, 2) == [5, 9]  # adding one at a time would keep 7
    ((_, saved),) = in_order_of_saving(line, [Change("recloser", 7)], RATES)
    assert saved @ RATES.interruptions == approx(line.consumer_exposure() @ RATES.interruptions / 4)


def test_remote_control_goes_to_the_middle_switch_and_then_to_the_tie():
    line = replace(even_line(12), ties=(Backup(12),)).having(3, Kind.SWITCH).having(7, Kind.SWITCH)
    (first, saved), (second, _), _ = in_order_of_saving(line, remote_control_options(line), RATES)
    assert (first, second) == (Change("remote_switch", 7), Change("remote_tie", 12, 0))
    assert saved @ RATES.interruptions == approx(0)
    assert saved @ RATES.hours > 0


EXPOSURE = np.array([300.0, 500.0, 40.0, 90.0, 100.0])


def fitted(fic, dic_h, **given):
    return fit_rates(ContinuitySettings(**given), [fic, dic_h, *EXPOSURE])


@pytest.mark.parametrize(
    "given", [{}, {"line_faults_per_km_year": 0.1}, {"switching_h": 0.5}, {"repair_h": 2.0}]
)
def test_the_fit_meets_the_record_and_keeps_what_is_given(given):
    fit = fitted(400, 450, **given)
    assert (fit.frequencies, fit.times) == ("fitted", "fitted")
    assert (EXPOSURE @ fit.rates.interruptions, EXPOSURE @ fit.rates.hours) == approx((400, 450))
    assert {name: getattr(fit.rates, name) for name in given} == given


def test_typical_rates_stand_in_where_there_is_nothing_to_fit():
    assert (fitted(0, 0).frequencies, fitted(0, 0).rates.line_faults_per_km_year) == ("typical", 0.2)
    assert fitted(400, 450, line_faults_per_km_year=5.0).frequencies == "unfitted"


def test_rank_correlation_needs_variety():
    assert rank_correlation(np.arange(9.0), np.arange(9.0) ** 3) == approx(1)
    assert np.isnan(rank_correlation(np.arange(9.0), np.ones(9)))
