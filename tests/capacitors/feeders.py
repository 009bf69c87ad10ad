"""Small feeders for capacitor placement, and a search of every plan that shares no code with ours."""

from functools import cache
from itertools import combinations, product

import networkx as nx
import numpy as np

from analysis.flow import AddedBank, Solver
from analysis.works.prices import Prices
from network.builder import FeederBuilder
from network.calendar import hour_weights_h
from network.line_types import LineType
from network.transformers import three_phase

WIRE = LineType.from_sequence("2 CAA", 1.1 + 0.44j, 1.28 + 1.9j)
LV_LIMIT_PU = 231 / (380 / np.sqrt(3))
HOURS = np.arange(24)
FACTORY = np.where((HOURS >= 8) & (HOURS < 18), 1.0, 0.08)
HOMES = 0.35 + 0.65 * np.exp(-(((HOURS - 19) / 3) ** 2))


def random_feeder(seed, voltage_pu=1.0, headroom_pu=None):
    """Five buses whose days are all alike, so that 24 hours stand for the year.

    With `headroom_pu`, an idle transformer's secondary comes that near its upper limit at light load.
    """
    rng = np.random.default_rng(seed)
    builder = FeederBuilder(f"random {seed}", "0", 13.8, voltage_pu=voltage_pu)
    for bus in range(1, 6):
        builder.line(str(rng.integers(max(bus - 2, 0), bus)), str(bus), WIRE, rng.uniform(0.6, 3.5))
        kw, curve = rng.uniform(150, 800), (FACTORY, HOMES, 0.6)[rng.integers(3)]
        model = ("constant_power", "aneel")[rng.integers(2)]
        builder.load(str(bus), kw, kw * rng.uniform(0.3, 0.9), curve=curve, model=model)
    builder.transformer("4", "lv", three_phase(300, 13.8, 0.38, 1.2, 4.0, iron_pct=0.4))
    feeder = builder.load("lv", 150, 70, curve=HOMES, model="aneel").build()
    if headroom_pu is None:
        return feeder
    solver = Solver(feeder)
    highest_pu = np.abs(solver.solve(HOURS).v_pu[solver.terminals.index[feeder.node("3")]]).max()
    idle = three_phase(45, 13.8, 0.38, 1.5, 3, tap_pu=(LV_LIMIT_PU - headroom_pu) / highest_pu)
    return builder.transformer("3", "idle", idle).build()


def line_distances_km(feeder):
    graph = nx.Graph()
    for table in (feeder.lines, feeder.switches, feeder.regulators):
        for edge in table[table["node"] >= 0].itertuples():
            graph.add_edge(edge.bus_1, edge.bus_2, weight=getattr(edge, "length_km", 0.0))
    return lambda one, other: nx.shortest_path_length(graph, one, other, weight="weight")


def least_cost(feeder, settings):
    """Over every choice of buses, sizes and controls, and every state of the switched banks in every hour."""
    weight_h = hour_weights_h(feeder.demand.year).reshape(-1, 24).sum(axis=0)
    limit_pu = np.where(feeder.is_mv, 1.05, LV_LIMIT_PU) + 1e-7

    @cache
    def solved(banks):
        solver = Solver(feeder, banks=[AddedBank(feeder.node(bus), kvar) for bus, kvar in banks])
        solution = solver.solve(HOURS)
        return solution.loss_kw, np.abs(solution.v_pu) > limit_pu[solver.terminals.node, None]

    def loss_kw(banks):
        kw, over = solved(banks)
        return np.where((over & ~solved(())[1]).any(axis=0), np.inf, kw)

    prices = settings.own_prices(Prices())
    distance_km, least = line_distances_km(feeder), np.inf
    for count in range(6):
        for buses in combinations("12345", count):
            if any(distance_km(*pair) < settings.spacing_km for pair in combinations(buses, 2)):
                continue
            for sizes in product(settings.sizes_kvar, repeat=count):
                banks = tuple(zip(buses, sizes, strict=True))
                for switched in product((False, True), repeat=count):
                    banks_cost = sum(map(prices.of_capacitor, sizes, switched)) / prices.present_value(1)
                    states = product(*[(True, False) if each else (True,) for each in switched])
                    chosen = (
                        tuple(bank for bank, on in zip(banks, state, strict=True) if on) for state in states
                    )
                    lost_kwh = np.min([loss_kw(each) for each in chosen], axis=0) @ weight_h
                    least = min(least, prices.of_energy(lost_kwh / 1e3) + banks_cost)
    return least
