"""The remedies of an LV circuit: its transformer's tap and size, consumers' phases, and a split."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from analysis.planner.ground import Ground
from analysis.planner.lines import conductor_options, exchange, ladder, listed, rechannelled
from analysis.planner.screen import MOVES, REBUILT, SPLIT, Cut, Option, Screen
from analysis.planner.skeleton import Skeleton
from analysis.works.costs import of_line, of_transformer
from network import phases
from network.arrays import ComplexArray, IntArray
from network.catalogue import is_three_phase_unit
from network.common.findings import short_id
from network.distances import distances_m
from network.edits import Edit
from network.transformers import TransformerDesign

_MOST_MOVERS, _MOST_CUTS = 14, 8
_ON_A_POLE_KVA = {3: 300.0, 1: 100.0}
_NEW_LOADING = 0.95  # of a new transformer's worst winding, at the horizon
_HEAVY_VA = 8000.0  # on one phase. Distributors give a consumer of that size more phases
_SAME_POLE_M = 10.0
_YEAR_H = 8760


def lv_options(screen: Screen) -> list[Option]:
    ground = screen.skeleton.ground
    others = (*_at_the_transformer(screen), *_moves(screen), *_splits(screen))
    allowed = [each for each in others if not ground.is_forbidden(each.kind, each.facts["cod_id"])]
    return [*conductor_options(screen), *allowed]


def taps_of(ground: Ground, secondary: int) -> tuple[float, list[float]]:
    """Its transformer's tap, and the others that it may be given."""
    row = ground.transformer[secondary]
    if row < 0:
        return 1.0, []
    present = ground.cell("transformers", row, "design").tap_pu
    is_free = ground.cell("transformers", row, "own") and ground.is_free("tap", "transformers", row)
    is_free = is_free and not ground.is_forbidden("tap", ground.cod_id("transformers", row))
    return present, [each for each in ground.rules.works.taps_pu if is_free and abs(each - present) > 0.005]


def _sizes(ground: Ground, design: TransformerDesign) -> list[float]:
    """None for a bank of single-phase units. A unit on a pole stays on a pole."""
    stock = ground.rules.stock
    if not is_three_phase_unit(design) and len(design.units) > 1:
        return []
    sizes, most_kva = (stock.single_phase_kva, _ON_A_POLE_KVA[1])
    if len(design.units) > 1:
        sizes, most_kva = stock.three_phase_kva, _ON_A_POLE_KVA[3]
    return sorted(each for each in sizes if each <= most_kva or design.kva >= most_kva)


def _iron_mwh(design: TransformerDesign) -> float:
    return sum(unit.iron_pct * unit.kva for unit in design.units) / 100 * _YEAR_H / 1e3


def _at_the_transformer(screen: Screen) -> Iterator[Option]:
    ground, area = screen.skeleton.ground, screen.skeleton.area
    if (row := ground.transformer[area]) < 0 or not ground.cell("transformers", row, "own"):
        return
    design, prices = ground.cell("transformers", row, "design"), ground.terms.prices
    named = {"cod_id": ground.cod_id("transformers", row), "node": area, "old_kva": design.kva}
    present, taps = taps_of(ground, area)
    for tap_pu in taps:
        edits, changes = (
            listed(ground.edit("tap", "transformers", row, tap_pu, step=2)),
            [("source", 0, tap_pu - present)],
        )
        facts = named | {"pu": tap_pu, "old_pu": present}
        yield Option("tap", ("tap", 0), 0, prices.of("tap"), edits, changes, facts)
    larger = [each for each in _sizes(ground, design) if each > design.kva * 1.01]
    kva_per_va = ground.needed_kva(area) / max(screen.skeleton.peak_va[0], 1e-9)  # of its heaviest phase
    for kva in larger if ground.is_free("transformer", "transformers", row) else ():
        new = ground.feeder.catalogue.transformer(design, kva)
        iron_mwh = _iron_mwh(new) - _iron_mwh(design)
        yield Option(
            "transformer",
            ("transformer", 0),
            0,
            of_transformer(design, kva, prices),
            listed(ground.edit("transformer", "transformers", row, kva, step=2)),
            [
                ("z", 0, ground.per_unit(new.two_port.z_ohm, area) - screen.base["z"][0]),
                ("duty", 0, 1 / (1e3 * kva) - screen.base["duty"][0]),
                ("winding", 0, kva_per_va / kva),
            ],
            named | {"kva": kva},
            prices.present_value(prices.of_energy(max(iron_mwh, 0.0))),
            added_mwh=iron_mwh,
        )


def _moves(screen: Screen) -> Iterator[Option]:
    """A consumer takes along its plant; and its service drop, with all on it, if that has no spare phase."""
    skeleton, ground = screen.skeleton, screen.skeleton.ground
    demand, tree, price = ground.feeder.demand, ground.feeder.tree, ground.terms.prices.of("phase_move")
    rows = np.flatnonzero((ground.load_area == skeleton.area) & (ground.load_phases != phases.ABC))
    load_va, is_consumer, movers = (
        ground.load_va(rows, skeleton.hours),
        demand.is_kind("consumer"),
        dict[tuple, list[int]](),
    )
    for at, row in enumerate(rows.tolist()):
        node, old = int(ground.load_node[row]), int(ground.load_phases[row])
        takes_drop = (
            ground.is_drop[node] and ground.phases[node] == old and tree.subtree_end[node] == node + 1
        )
        owner = ground.cell("loads", row, "owner")
        owner = owner if owner is not None and owner >= 0 and ground.load_phases[owner] == old else row
        movers.setdefault((node, old, "" if takes_drop else ground.cod_id("loads", owner)), []).append(at)
    name = ground.circuit_name(skeleton.area)
    heaviest = sorted(movers.items(), key=lambda each: -np.abs(load_va[each[1]].sum(axis=0)).max())
    for slot, ((node, old, alone), members) in enumerate(heaviest[:_MOST_MOVERS]):
        own = rows[members]
        units = {ground.cod_id("loads", each): each for each in own[is_consumer[own]].tolist()}
        if not units or not all(ground.is_free("phases", "loads", each) for each in units.values()):
            continue
        if not alone and (ground.load_node == node).sum() > len(own):
            continue
        at, available = node - skeleton.area, ground.phases[node if alone else tree.parent[node]]
        for new in range(1, phases.ABC):
            if new == old or phases.COUNT[new] != phases.COUNT[old] or new & ~available:
                continue
            shares = ground.shares(own, np.full(len(own), new)) - ground.shares(own, ground.load_phases[own])
            changes = [
                ("load", skeleton.home[at], shares.T @ load_va[members]),
                ("used", (MOVES, 0), len(units)),
            ]
            changes += [] if alone else [rechannelled(skeleton, slice(at, at + 1), exchange(old, new))]
            edits = [
                ground.edit("phases", "loads", each, phases.NAMES[new], step=1) for each in units.values()
            ]
            facts, cost = {"cod_id": name, "node": skeleton.area, "count": len(units)}, price * len(units)
            yield Option("phase_moves", ("move", slot), 0, cost, listed(*edits), changes, facts, 2 * cost)
        if ground.rules.upgrades_services:
            yield from _more_phases(screen, ("move", slot), own, load_va[members], units)


def _more_phases(
    screen: Screen, slot: tuple[str, int], rows: IntArray, load_va: ComplexArray, units: dict[str, int]
) -> Iterator[Option]:
    """Heavy consumer units of one bus get all the circuit's phases, and so do the spans that feed them."""
    skeleton, ground = screen.skeleton, screen.skeleton.ground
    node, old, new = ground.load_node[rows[0]], ground.load_phases[rows[0]], ground.phases[skeleton.area]
    peak_va, prices = np.abs(load_va.sum(axis=0)).max(), ground.terms.prices
    if peak_va < _HEAVY_VA * phases.COUNT[old] * len(units) or phases.COUNT[new] <= phases.COUNT[old]:
        return
    path = ground.feeder.tree.between(skeleton.area, node)
    spans = sorted(path[(ground.phases[path] != new) & ~ground.is_drop[path]].tolist())
    if not all(ground.is_own_line[at] and ground.is_free("phases", "lines", ground.line[at]) for at in spans):
        return
    edits = [ground.edit("phases", "lines", ground.line[at], phases.NAMES[new]) for at in spans]
    edits += [ground.edit("phases", "loads", each, phases.NAMES[new], step=1) for each in units.values()]
    cost = prices.of("service_upgrade") * len(units)
    cost += sum(of_line("", "LV", ground.length_km[at], ground.ampacity_a[at], prices) for at in spans)
    shares = ground.shares(rows, np.full(len(rows), new)) - ground.shares(rows, ground.load_phases[rows])
    changes: list[tuple[str, Any, Any]] = [
        ("load", skeleton.home[node - skeleton.area], shares.T @ load_va),
        ("used", (REBUILT, np.unique(skeleton.home[[at - skeleton.area for at in spans]])), 1),
    ]
    facts = {"cod_id": ground.circuit_name(skeleton.area), "node": skeleton.area, "table": "loads"}
    facts |= {"count": len(units), "units": ", ".join(str(short_id(each)) for each in units)}
    facts |= {"old": phases.NAMES[old], "new": phases.NAMES[new], "kva": peak_va / 1e3}
    facts |= {"widened_m": 1e3 * ground.length_km[spans].sum()}
    yield Option("added_phases", slot, 0, cost, listed(*edits), changes, facts)


def _splits(screen: Screen) -> Iterator[Option]:
    """A span is opened, and what lies beyond it gets a new transformer, there or amid its load."""
    skeleton, ground = screen.skeleton, screen.skeleton.ground
    row, tree, nodes = ground.transformer[skeleton.area], skeleton.tree, skeleton.nodes
    if row < 0 or not ground.cell("transformers", row, "own"):
        return
    design, prices = replace(ground.cell("transformers", row, "design"), tap_pu=1.0), ground.terms.prices
    peak_va, tops = skeleton.peak_va[skeleton.tops], nodes[skeleton.tops]
    has_all = ground.phases[nodes[skeleton.ends]] == ground.phases[skeleton.area]
    can_cut = has_all & ground.is_own_line[tops] & ~ground.is_drop[tops] & (peak_va < 0.85 * peak_va[0])
    fall_pu = tree.path_sum(np.abs(screen.base["z"][:, 0, 0]) * peak_va)
    worth = can_cut * np.sqrt(peak_va) * (screen.is_beyond * fall_pu).max(axis=1)
    for stretch in sorted(np.argsort(-worth, kind="stable")[:_MOST_CUTS].tolist()):
        top = tops[stretch]
        if not worth[stretch] or not ground.is_free("close", "lines", ground.line[top]):
            continue
        needed_kva = ground.needed_kva(top)
        sizes = [each for each in _sizes(ground, design) if each * _NEW_LOADING >= needed_kva][:1]
        inside = np.flatnonzero(screen.is_beyond[stretch] & has_all & ~ground.is_drop[nodes[skeleton.ends]])
        middle = inside[peak_va[inside] > peak_va[stretch] / 2]
        for kva, fed_at in ((kva, int(each)) for kva in sizes for each in {stretch, *middle[-1:]}):
            node, new = nodes[skeleton.ends[fed_at]], ground.feeder.catalogue.transformer(design, kva)
            reach, pac, reach_cost = _reach(skeleton, node, design.primary_phases)
            opened = ground.edit("open", "lines", ground.line[top], step=3)
            unit = Edit(
                "new_transformer", pac=pac, pac_2=ground.names[node], value=kva, layer="UNTRMT", step=3
            )
            cost = (
                of_transformer(design, kva, prices)
                + prices.of("transformer_post")
                + prices.of("switch_operation")
            )
            facts = {
                "cod_id": ground.cod_id("transformers", row),
                "node": node,
                "kva": kva,
                "span": opened.cod_id,
            }
            yield Option(
                "circuit_split",
                ("split", stretch),
                0,
                cost + reach_cost,
                listed(opened, *reach, unit),
                [("used", (SPLIT, screen.is_beyond[stretch]), 1)],
                facts | {"length_m": sum(each.length_m or 0 for each in reach)},
                prices.present_value(prices.of_energy(_iron_mwh(new))),
                added_mwh=_iron_mwh(new),
                cut=Cut(stretch, fed_at, ground.per_unit(new.two_port.z_ohm, skeleton.area)),
            )


def _reach(skeleton: Skeleton, node: int, needed: int) -> tuple[list[Edit], str, float]:
    """The MV span to a new transformer at this LV node, its primary bus, and that span's price.

    It starts from the nearest MV bus that has the phases. Without a map it follows the LV line.
    """
    ground = skeleton.ground
    feeder, start = ground.feeder, ground.feeder.tree.parent[skeleton.area]
    length_m = 1e3 * ground.length_km[feeder.tree.between(skeleton.area, node)].sum()
    if np.isfinite((places := getattr(feeder, "places", np.full(node + 1, np.nan)))[node]):
        base_v = np.abs(ground.phasor_v[:, 0])
        fits = (ground.area == 0) & ground.is_own_line & (phases.COUNT[ground.phases] >= phases.COUNT[needed])
        fits = np.flatnonzero(fits & np.isclose(base_v, base_v[start]) & np.isfinite(places[: len(fits)]))
        if len(fits) and places[node] != places[skeleton.area]:  # an undrawn circuit lies at its transformer
            nearest = fits[np.abs(places[fits] - places[node]).argmin()]
            one, other = (np.array([[each.real, each.imag]]) for each in places[[nearest, node]])
            if (apart_m := distances_m(one, other, getattr(feeder, "crs", None))[0]) < length_m:
                start, length_m = nearest, apart_m
    if length_m < _SAME_POLE_M:
        return [], ground.names[start], 0.0
    size, pac = ladder(feeder.catalogue, "MV", "open")[0], f"NOVO_MT_{ground.names[node]}"
    drawing = f"POINT ({places[node].real} {places[node].imag})" if np.isfinite(places[node]) else None
    length_m = float(np.ceil(length_m))
    span = Edit(
        "new_span",
        None,
        ground.names[start],
        pac,
        size.name,
        length_m,
        layer="SSDMT",
        drawing=drawing,
        step=3,
    )
    item = "mv_line" if phases.COUNT[ground.phases[start]] > 1 else "mv_line_single_phase"
    return [span], pac, of_line(item, "MV", length_m / 1e3, size.ampacity_a, ground.terms.prices)
