"""A larger transformer need not be bought where a lightly loaded one can take the old one's place."""

from __future__ import annotations

from collections.abc import Collection, Iterable
from dataclasses import replace

import numpy as np

from analysis.planner.ground import Ground
from analysis.planner.lines import listed
from analysis.planner.observation import LOW, Observation
from analysis.planner.screen import Option
from analysis.replacement.remedies import LEAST_DONOR_PCT, SWAPPABLE, kind_of
from network.calendar import YEAR_HOURS
from network.transformers import TransformerDesign

_DONOR_LOADING = 0.85  # of the smaller unit, at the horizon
_DROP_AT_RATING_PU = 0.04
_MOST_LARGER = 2.5  # times the old rating: the price of a swap has no new pole in it


class Swaps:
    def __init__(self, ground: Ground) -> None:
        self._ground = ground
        self._made: dict[Option, tuple[int, Option]] = {}  # the donor's secondary, and the swap
        self._refused: set[int] = set()

    def instead_of(self, option: Option) -> Option:
        return self._made[option][1] if option in self._made else option

    def gives(self, top: int) -> bool:
        return any(donor == top for donor, _ in self._made.values())

    def withdraw(self, donor: int) -> bool:
        self._refused.add(donor)
        made, self._made = self._made, {key: each for key, each in self._made.items() if each[0] != donor}
        return len(made) > len(self._made)

    def look(self, seen: Observation, troubled: Collection[int]) -> None:
        """Find the donors, as the horizon has them."""
        ground, self._loading = self._ground, seen.loading
        self._margin_pu = np.full(len(ground.area), np.inf)
        np.minimum.at(self._margin_pu, ground.area, np.nan_to_num(seen.margin_pu[..., LOW]).min(axis=1))
        self._donors: dict[tuple[object, ...], list[int]] = {}
        for top in np.setdiff1d(ground.secondaries, [*troubled, *self._refused]).tolist():
            row = ground.transformer[top]
            is_used = row >= 0 and seen.loading[top] > LEAST_DONOR_PCT / 100 and ground.rules.stock.swaps
            if is_used and ground.is_free("transformer", "transformers", row):
                design = ground.cell("transformers", row, "design")
                self._donors.setdefault((round(design.kva, 2), *kind_of(design)), []).append(top)

    def offer(self, option: Option) -> Option:
        """A swap in place of this purchase, if there is one. `keep` must follow."""
        ground, facts, cost = self._ground, option.facts, 2 * self._ground.terms.prices.of("transformer_move")
        small = ground.cell("transformers", ground.transformer[facts["node"]], "design")
        is_possible = small.connection in SWAPPABLE and not ground.is_forbidden(
            "transformer_swap", facts["cod_id"]
        )
        is_possible &= facts["kva"] <= _MOST_LARGER * small.kva * 1.001
        if option in self._made or option.cost <= cost or not is_possible:
            return self.instead_of(option)
        donors = set(self._donors.get((round(facts["kva"], 2), *kind_of(small)), ()))
        donors -= {donor for donor, _ in self._made.values()}
        for loading, top in sorted((self._loading[top] * facts["kva"] / small.kva, top) for top in donors):
            is_light = loading < _DONOR_LOADING and self._margin_pu[top] > _DROP_AT_RATING_PU * loading
            if is_light and ground.needed_kva(top) < small.kva:
                given = ground.edit(
                    "transformer", "transformers", ground.transformer[top], round(small.kva, 6), step=2
                )
                facts, edits = (
                    facts | {"donor": given.cod_id, "donor_pct": 100 * loading},
                    listed(*option.edits(), given),
                )
                swap = replace(option, kind="transformer_swap", cost=cost, edits=edits, facts=facts)
                self._made[option] = top, replace(swap, added_mwh=self._added_mwh(top, small))
                break
        return self.instead_of(option)

    def _added_mwh(self, donor: int, small: TransformerDesign) -> float:
        """In the windings at the donor's place. The cores only change places."""
        ground = self._ground
        load_va = ground.load_va(np.flatnonzero(ground.load_area == donor), np.arange(YEAR_HOURS)).sum(axis=0)
        designs = small, ground.cell("transformers", ground.transformer[donor], "design")
        new, old = (each.units[0].r_pct / 100 / each.kva for each in designs)
        return float((new - old) * np.abs(load_va / 1e3) ** 2 @ ground.weight_h / 1e3)

    def keep(self, offered: Iterable[Option], chosen: Collection[Option]) -> None:
        for option in offered:
            if option not in chosen:
                self._made.pop(option, None)
