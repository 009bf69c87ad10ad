"""The remedies that both levels have: another conductor, and load on other phases."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

from analysis.planner.ground import Ground
from analysis.planner.screen import REBUILT, Option, Screen
from analysis.planner.skeleton import MEAN, WARM, Skeleton
from analysis.works.costs import of_line
from network.arrays import ComplexArray, IntArray
from network.catalogue import Catalogue, Conductor
from network.edits import Edit

THINNER = 1.25  # a span is thinner than a conductor if its resistance is so many times higher

_NEXT_SIZE = 1.4  # in ampacity. A distributor stocks few sizes
_FEW_SIZES = 5
_COMPACT_OHM_KM = 0.34  # bare wire on cross-arms has more reactance than this


def ladder(catalogue: Catalogue, level: str, arrangement: str) -> list[Conductor]:
    """The standard sizes of one build, thinnest first, and then any other that carries more."""
    stock = [each for each in catalogue.conductors if each.cod_id is None and each.level in (level, None)]
    stock = sorted((each for each in stock if each.ampacity_a > 0), key=lambda each: -each.ampacity_a)
    alike = [each for each in stock if each.arrangement == arrangement] or stock
    sizes = alike[:1]
    for each in alike[1:]:
        if len(alike) <= _FEW_SIZES or each.ampacity_a * _NEXT_SIZE <= sizes[0].ampacity_a:
            sizes.insert(0, each)
    return sizes + [each for each in stock[:1] if each.ampacity_a > sizes[-1].ampacity_a]


def conductor_options(screen: Screen) -> Iterator[Option]:
    """New LV line is multiplexed cable. MV line is built like most of what carries the current today."""
    skeleton, ground = screen.skeleton, screen.skeleton.ground
    catalogue, level, nodes = ground.feeder.catalogue, skeleton.level, skeleton.nodes
    carried = ground.length_km[nodes] * skeleton.peak_va
    x_ohm = (ground.z_ohm[nodes, 0, 0] - ground.z_ohm[nodes, 0, 1]).imag
    is_compact = carried @ (x_ohm < _COMPACT_OHM_KM * ground.length_km[nodes]) > carried.sum() / 2
    sizes = ladder(catalogue, level, "cable" if skeleton.area else "compact" if is_compact else "open")
    peak_a = (skeleton.peak_va / skeleton.base_v)[ground.line[nodes] >= 0].max(initial=0)
    if sizes[1:] and sizes[-1].arrangement != sizes[0].arrangement and peak_a < WARM * sizes[-2].ampacity_a:
        sizes.pop()  # another build is only for a current that the usual one cannot carry
    z_ohm_km = [
        np.array([catalogue.line_type(each, level, neutral).z_ohm_km for neutral in (False, True)])
        for each in sizes
    ]
    price_km = partial(of_line, "mv_reconductoring", level, 1.0, prices=ground.terms.prices)
    return strung(screen, sizes, z_ohm_km, [price_km(each.ampacity_a) for each in sizes])


def strung(
    screen: Screen,
    sizes: Sequence[Conductor],
    z_ohm_km: Sequence[ComplexArray],  # (2, 3, 3) each: without and with a neutral
    price_km: Sequence[float],
    thinner: float = THINNER,
) -> Iterator[Option]:
    skeleton, ground = screen.skeleton, screen.skeleton.ground
    at = np.flatnonzero(skeleton.on_stretch & ground.is_own_line[skeleton.nodes])
    node, home = skeleton.nodes[at], skeleton.home[at]
    is_free = np.array(
        [ground.is_free("conductor", "lines", row) for row in ground.line[node].tolist()], dtype=bool
    )
    length_km, r_ohm_km, ampacity_a = ground.length_km[node], ground.r_ohm_km[node], ground.ampacity_a[node]
    ids = [ground.cod_id("lines", row) for row in ground.line[node].tolist()]
    ids = [ground.circuit_name(skeleton.area)] * len(ids) if skeleton.area else ids
    barred: IntArray | list[int] = (
        home[[ground.is_forbidden("conductor", each) for each in ids]] if ground.rules.works.forbid else []
    )
    for rank, (size, z, price) in enumerate(zip(sizes, z_ohm_km, price_km, strict=True), 1):
        is_thin = (r_ohm_km > thinner * size.r_ohm_km) & ~(ampacity_a > size.ampacity_a)
        is_thin |= (skeleton.loading[at] > WARM) & (ampacity_a < size.ampacity_a)
        is_thin &= is_free
        new_pu = ground.per_unit(z[ground.has_neutral[node].astype(int)] * length_km[:, None, None], node)
        added = skeleton.gathered(
            (new_pu - skeleton.z_pu[at]) * (skeleton.share[at] * is_thin)[:, None, None], at
        )
        duty = np.zeros(len(added))
        np.fmax.at(
            duty,
            home,
            skeleton.share[at] / skeleton.base_v[at] / np.where(is_thin, size.ampacity_a, ampacity_a),
        )
        for stretch in np.unique(home[is_thin]).tolist():
            spans = node[is_thin & (home == stretch)]
            yield Option(
                "conductor",
                ("conductor", stretch),
                stretch,
                price * ground.length_km[spans].sum(),
                partial(_edits, ground, "conductor", spans, size.name),
                [
                    ("z", stretch, added[stretch]),
                    ("duty", stretch, duty[stretch] - screen.base["duty"][stretch]),
                    ("used", (REBUILT, stretch), 2 if stretch in barred else 1),
                ],
                {
                    "spans": spans,
                    "conductor": size.name,
                    "node": spans[0],
                    "cod_id": ids[node.searchsorted(spans[0])],
                },
                rank=rank,
            )


def _edits(ground: Ground, action: str, spans: IntArray, value: str) -> list[Edit]:
    return [ground.edit(action, "lines", row, value, step=2) for row in ground.line[spans].tolist()]


def rephased(skeleton: Skeleton, top: int, order: Sequence[int]) -> list[tuple[str, Any, Any]]:
    """The changes when all at and beyond a position goes on other phases: phase k gets what order[k] had."""
    inside = slice(top, skeleton.full.subtree_end[top])
    load_va = skeleton.gathered(skeleton.load_va[inside], inside)
    return [("load", slice(None), load_va[:, list(order)] - load_va), rechannelled(skeleton, inside, order)]


def rechannelled(skeleton: Skeleton, inside: slice, order: Sequence[int]) -> tuple[str, Any, Any]:
    terminals = np.flatnonzero((skeleton.terminal >= inside.start) & (skeleton.terminal < inside.stop))
    channel = skeleton.channel[terminals]
    return "channel", terminals, np.append(np.argsort(order), MEAN)[channel] - channel


def exchange(old: int, new: int) -> list[int]:
    """The `order` that takes one set of phases to another that differs from it by one phase."""
    order, left, taken = [0, 1, 2], (old & ~new).bit_length() - 1, (new & ~old).bit_length() - 1
    order[left], order[taken] = taken, left
    return order


def listed(*edits: Edit) -> Callable[[], Sequence[Edit]]:
    return lambda: edits
