"""The remedies of the MV network: regulators, capacitor banks, phase moves and more phases."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from analysis.planner.lines import conductor_options, exchange, listed, rephased
from analysis.planner.screen import IN_CASCADE, KVAR, REBUILT, REGULATED, Option, Screen
from analysis.planner.skeleton import Skeleton
from analysis.works.costs import of_line, of_regulator
from network import phases
from network.edits import Edit

TARGETS_PU = (1.0, 1.01, 1.02, 1.03, 1.04)

_USUAL_TARGET_PU = 1.03
_REGULATOR_RESERVE = 1.2  # over the peak current of the horizon
_MOST_SITES, _MOST_BANK_SITES, _MOST_MOVERS, _MOST_LATERALS = 40, 10, 12, 5
_WORTH_A_VISIT = 2000.0  # R$ that a small work must gain beyond its cost, as the data on phases is rough
_YEAR_H = 8760


def mv_options(screen: Screen) -> list[Option]:
    ground = screen.skeleton.ground
    others = (*regulator_options(screen), *_banks(screen), *_moves(screen), *_added_phases(screen))
    allowed = [each for each in others if not ground.is_forbidden(each.kind, each.facts["cod_id"])]
    return [*conductor_options(screen), *allowed]


def _regulating(screen: Screen, stretch: int, target_pu: float, sign: int = 1) -> list[tuple[str, Any, Any]]:
    beyond = (IN_CASCADE, screen.is_beyond[stretch])
    return [
        ("target", stretch, sign * target_pu),
        ("used", (REGULATED, stretch), sign),
        ("used", beyond, sign),
    ]


def regulator_options(screen: Screen, targets_pu: tuple[float, ...] = TARGETS_PU) -> Iterator[Option]:
    skeleton, ground = screen.skeleton, screen.skeleton.ground
    feeder, prices, present = ground.feeder, ground.terms.prices, screen.base["target"]
    usual_pu = min(targets_pu, key=lambda each: abs(each - _USUAL_TARGET_PU))
    sites = {}  # by stretch: its first span, its units, and the current to size them for
    for stretch, members in enumerate(skeleton.members):
        nodes = skeleton.nodes[members]
        if len(spans := members[ground.is_own_line[nodes]]) and skeleton.peak_va[spans[0]] > 0:
            node, wires = skeleton.nodes[spans[0]], phases.COUNT[skeleton.phases[spans[0]]]
            current_a = _REGULATOR_RESERVE * skeleton.peak_va[spans[0]] / skeleton.base_v[spans[0]]
            sites[stretch] = node, 1 if wires == 2 and not ground.has_neutral[node] else int(wires), current_a
    fall_pu = np.abs(screen.base["z"][:, 0, 0]) * skeleton.peak_va[skeleton.tops]
    further_pu = (screen.is_beyond * skeleton.tree.path_sum(fall_pu)).max(axis=1)
    worth = (further_pu - skeleton.tree.path_sum(fall_pu) + fall_pu) * np.sqrt(
        skeleton.peak_va[skeleton.tops]
    )
    best = sorted(sorted(sites, key=lambda each: -worth[each])[:_MOST_SITES])

    def new(stretch: int, target_pu: float, rated_a: float) -> tuple[Edit, dict[str, Any], float, float]:
        """Its edit and facts, its price, and its cores' losses in MWh a year."""
        node, units, _ = sites[stretch]
        rating, base_v = feeder.catalogue.regulator_rating(rated_a), np.abs(feeder.nominal_v[node]).max()
        edit = ground.edit(
            "new_regulator", "lines", ground.line[node], target_pu, rated_a=rating.rated_a, step=2
        )
        facts = {
            "span": edit.cod_id,
            "node": feeder.tree.parent[node],
            "pu": target_pu,
            "rated_a": rating.rated_a,
        }
        iron_mwh = units * rating.iron_pct / 100 * base_v * rating.rated_a * _YEAR_H / 1e6
        price = of_regulator(rating.rated_a, base_v, units, prices)
        return edit, facts, price, iron_mwh

    for stretch in best:
        if sites[stretch][2] <= feeder.catalogue.regulator_rating(np.inf).rated_a:
            for target_pu in targets_pu:
                edit, facts, price, iron_mwh = new(stretch, target_pu, sites[stretch][2])
                running = prices.present_value(prices.of_energy(iron_mwh))
                changes, facts = _regulating(screen, stretch, target_pu), facts | {"cod_id": edit.cod_id}
                if sites[stretch][1] < 3:  # it could not stay in a line that gets more phases
                    changes.append(("used", (REBUILT, stretch), 0.01))
                slot, is_entry = ("regulator", stretch), target_pu == usual_pu
                yield Option(
                    "regulator",
                    slot,
                    stretch,
                    price,
                    listed(edit),
                    changes,
                    facts,
                    running,
                    0,
                    is_entry,
                    added_mwh=iron_mwh,
                )

    for stretch, at in enumerate(skeleton.ends.tolist()):
        row = skeleton.idle.get(at, ground.regulator[skeleton.nodes[at]])
        if row < 0 or not ground.is_free("regulator_target", "regulators", row):
            continue
        design, slot = feeder.regulators["design"].iat[row], ("existing", stretch)
        named = {
            "cod_id": ground.cod_id("regulators", row),
            "node": skeleton.nodes[at],
            "old_pu": design.target_pu,
        }
        aims = {
            each: (ground.edit("regulator_target", "regulators", row, each, step=2),) for each in targets_pu
        }
        aims[round(design.target_pu, 3)] = ()  # type: ignore[assignment]
        duty = np.nan_to_num(1 / (design.rated_a * skeleton.base_v[at]))
        for target_pu, edits in aims.items() if design.taps is None else ():
            facts, price = named | {"pu": target_pu}, prices.of("setting") * len(edits)
            if at in skeleton.idle and duty * skeleton.peak_va[at] < 1 / 1.05:
                put, price = ground.edit("in_series", "regulators", row, step=2), price + prices.of("removal")
                changes = _regulating(screen, stretch, target_pu)[:2]
                yield Option("regulator_in_series", slot, stretch, price, listed(put, *edits), changes, facts)
            elif edits and present[stretch]:
                changes = [("target", stretch, target_pu - present[stretch])]
                yield Option("regulator_target", slot, stretch, price, listed(*edits), changes, facts, price)
        if not present[stretch] or ground.cell("regulators", row, "own") is False:
            continue
        gone = [
            *_regulating(screen, stretch, present[stretch], -1),
            ("duty", stretch, -screen.base["duty"][stretch]),
        ]
        remove = ground.edit("remove", "regulators", row, step=1)
        in_line = [
            each for each in sites if screen.is_beyond[stretch, each] or screen.is_beyond[each, stretch]
        ]
        if skeleton.loading[at] > 0.95:  # a larger bank, on the next span
            for site in [each for each in in_line if each > stretch][:1]:
                edit, facts, price, _ = new(site, min(design.target_pu, max(targets_pu)), sites[site][2])
                changes = [*gone, *_regulating(screen, site, edit.number)]
                if skeleton.peak_va[skeleton.tops[site]] > 0.9 * skeleton.peak_va[at]:
                    facts, price = facts | named | {"is_larger": True}, price + prices.of("removal")
                    yield Option("regulator", slot, stretch, price, listed(remove, edit), changes, facts)
        for site in (each for each in in_line if each in best and sites[each][2] <= design.rated_a):
            if sites[site][1] == len(design.units):
                edit, facts, *_ = new(site, usual_pu, design.rated_a)
                changes, price = [*gone, *_regulating(screen, site, usual_pu)], prices.of("regulator_move")
                edits_of, above = listed(remove, edit), min(site, stretch)
                yield Option("regulator_move", slot, above, price, edits_of, changes, named | facts)


def _banks(screen: Screen) -> Iterator[Option]:
    """Fixed banks, which may not send reactive power upstream in the lightest hour that is screened."""
    skeleton, ground = screen.skeleton, screen.skeleton.ground
    if (settings := ground.rules.banks) is None or not settings.max_banks:
        return
    feeder, nodes = ground.feeder, skeleton.nodes[skeleton.ends]
    distance_km, taken = feeder.buses["distance_km"].to_numpy(), feeder.capacitors["node"].to_numpy(dtype=int)
    r_pu = skeleton.tree.path_sum(screen.base["z"][:, 0, 0].real)
    worth = r_pu * screen.room[KVAR].clip(0, max(settings.sizes_kvar)) * ground.exists[nodes]
    for stretch in sorted(
        np.argsort(-worth * (ground.phases[nodes] == phases.ABC))[:_MOST_BANK_SITES].tolist()
    ):
        node = nodes[stretch]
        apart_km = [ground.length_km[feeder.tree.between(node, each)].sum() for each in taken[taken >= 0]]
        if ground.phases[node] != phases.ABC or min(apart_km, default=np.inf) < settings.spacing_km:
            continue
        for kvar in (each for each in settings.sizes_kvar if each <= screen.room[KVAR, stretch]):
            yield Option(
                "capacitor",
                ("capacitor", int(distance_km[node] // max(2 * settings.spacing_km, 0.1))),
                0,
                ground.terms.prices.of_capacitor(kvar, switched=False),
                listed(Edit("new_capacitor", pac=ground.names[node], value=kvar, step=2)),
                [("load", stretch, 1e3j * kvar / 3), ("used", (KVAR, screen.is_beyond[:, stretch]), kvar)],
                {"cod_id": ground.names[node], "node": node, "kvar": kvar},
                _WORTH_A_VISIT,
            )


def _handle(skeleton: Skeleton, at: int) -> tuple[str, int] | None:
    """The transformer or span whose edit moves all at and beyond this position to other phases."""
    ground, tree = skeleton.ground, skeleton.full
    while ground.line[node := skeleton.nodes[at]] < 0 and ground.transformer[node] < 0:
        children = np.flatnonzero(tree.parent[at : tree.subtree_end[at]] == at)
        if len(children) != 1 or node in ground.feeder.branches.couplers or skeleton.is_circuit[at + 1]:
            return None
        at += 1
    table, row = (
        ("lines", ground.line[node]) if ground.line[node] >= 0 else ("transformers", ground.transformer[node])
    )
    is_ours = ground.cell(table, row, "own") is not False and ground.is_free("phases", table, row)
    return (table, row) if is_ours and (table == "lines" or skeleton.is_circuit[at]) else None


def _laterals(skeleton: Skeleton) -> list[int]:
    """What has fewer phases than a three-phase bus that feeds it, heaviest first."""
    above = skeleton.phases[skeleton.full.parent.clip(0)]
    found = np.flatnonzero((above == phases.ABC) & (skeleton.phases != phases.ABC) & (skeleton.peak_va > 0))
    return found[np.argsort(-skeleton.peak_va[found], kind="stable")].tolist()


def _moves(screen: Screen) -> Iterator[Option]:
    skeleton, ground = screen.skeleton, screen.skeleton.ground
    for at in _laterals(skeleton)[:_MOST_MOVERS]:
        if (handle := _handle(skeleton, at)) is None:
            continue
        old = int(skeleton.phases[at])
        for new in (each for each in range(1, 7) if each != old and phases.COUNT[each] == phases.COUNT[old]):
            facts = {"cod_id": ground.cod_id(*handle), "node": skeleton.nodes[at], "table": handle[0]}
            yield Option(
                "phase_moves",
                ("lateral", at),
                0,
                ground.terms.prices.of("phase_move"),
                listed(ground.edit("phases", *handle, phases.NAMES[new], step=1)),
                rephased(skeleton, at, exchange(old, new)),
                facts | {"old": phases.NAMES[old], "new": phases.NAMES[new]},
                _WORTH_A_VISIT,
            )


def _added_phases(screen: Screen) -> Iterator[Option]:
    """A single-phase lateral gets three along its heaviest way, and what hangs there is shared among them."""
    skeleton, ground = screen.skeleton, screen.skeleton.ground
    tree, prices = skeleton.full, ground.terms.prices
    tops = [
        at for at in _laterals(skeleton) if skeleton.on_stretch[at] and phases.COUNT[skeleton.phases[at]] == 1
    ]
    for top in tops[:_MOST_LATERALS]:
        old, at, path, sides, stretches = int(skeleton.phases[top]), top, [], list[int](), []
        while skeleton.on_stretch[at] and skeleton.nodes[at] not in ground.feeder.branches.couplers:
            node = skeleton.nodes[at]
            if ground.line[node] >= 0 and not (
                ground.is_own_line[node] and ground.is_free("phases", "lines", ground.line[node])
            ):
                break
            children = (at + np.flatnonzero(tree.parent[at : tree.subtree_end[at]] == at)).tolist()
            children.sort(key=lambda each: -skeleton.peak_va[each])
            path.append(at)
            spans = skeleton.nodes[path][ground.line[skeleton.nodes[path]] >= 0]
            if at in skeleton.ends:
                stretches.append(skeleton.home[at])
            if at in skeleton.ends and ground.line[node] >= 0:
                changes: list[tuple[str, Any, Any]] = [("used", (REBUILT, list(stretches)), 1)]
                ends = {"pac": ground.names[ground.feeder.tree.parent[spans[0]]], "pac_2": ground.names[node]}
                edits, carried = [Edit("phases", value="ABC", **ends)], dict.fromkeys((old, 1, 2, 4), 0.0)
                for side in sorted([*sides, *children], key=lambda each: -skeleton.peak_va[each]):
                    handle = _handle(skeleton, side) if skeleton.peak_va[side] else None
                    new = min(carried, key=carried.__getitem__) if handle else old
                    carried[new] += skeleton.peak_va[side]
                    if handle and new != old:
                        edits.append(ground.edit("phases", *handle, phases.NAMES[new], step=1))
                        changes += rephased(skeleton, side, exchange(old, new))
                figures = zip(ground.length_km[spans], ground.ampacity_a[spans], strict=True)
                cost = sum(of_line("mv_added_phases", "MV", *each, prices) for each in figures)
                facts = {
                    "cod_id": ground.cod_id("lines", ground.line[spans[0]]),
                    "node": spans[0],
                    "spans": spans,
                }
                cost, facts = (
                    cost + (len(edits) - 1) * prices.of("phase_move"),
                    facts | {"count": len(edits) - 1},
                )
                if edits[1:]:
                    yield Option(
                        "added_phases", ("lateral", top), stretches[0], cost, listed(*edits), changes, facts
                    )
            if not children or len(stretches) >= 8:
                break
            at, sides = children[0], [*sides, *children[1:]]
