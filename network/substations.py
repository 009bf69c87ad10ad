"""Substation transformers: the feeders that share each, the feeder that supplies it, and its load by hour."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from network.arrays import ComplexArray
from network.calendar import YEAR_HOURS
from network.common.errors import FeederError
from network.common.findings import Finding
from network.feeder import Feeder, nodes_of

LAYER = "UNTRAT"  # of the rows of a feeder's demand that stand for a substation
HIGH_VOLTAGE_MVA = 1500.0  # the fault level that is assumed above a substation


@dataclass(frozen=True)
class Substation:
    """One transformer, or several that are taken together, with the bus that its feeders share."""

    code: str  # SUB
    units: tuple[str, ...]  # their COD_ID; none where the BDGD lists no transformer
    rating_mva: float | None
    feeders: tuple[str, ...]  # with those of a transformer that it feeds from its busbar
    fed_by: str | None = None  # the MV feeder that has its primary
    fed_at: str | None = None  # the PAC there
    xy: tuple[float, float] | None = None
    is_pooled: bool = False  # its units are not known to work in parallel

    @property
    def name(self) -> str:
        return " + ".join(self.units) or self.code


@dataclass(frozen=True)
class Substations:
    """Those of a source. No feeder supplies itself, however many lie between."""

    all: tuple[Substation, ...] = ()
    findings: Mapping[str, tuple[Finding, ...]] = field(default_factory=dict)  # by feeder
    chosen: tuple[str, ...] = ()  # the feeders of a run

    @cached_property
    def _by_feeder(self) -> dict[str | None, list[Substation]]:
        found: dict[str | None, list[Substation]] = {}
        for each in self.all:
            for name in each.feeders:
                found.setdefault(name, []).append(each)
        return found

    def of(self, feeder: str) -> Substation | None:
        return next(iter(self._by_feeder.get(feeder, ())), None)

    def above(self, feeder: str | None) -> list[Substation]:
        """Its own, then those that supply that one, and so on."""
        own = self._by_feeder.get(feeder)
        return [*own, *self.above(own[-1].fed_by)] if own else []

    def first_chosen(self, substation: Substation) -> str | None:
        """Of the feeders whose load passes through it."""
        return self._first_chosen.get(substation)

    @cached_property
    def _first_chosen(self) -> dict[Substation, str]:
        return {each: name for name in reversed(self.chosen) for each in self.above(name)}

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> Substations:
        listed = (
            Substation(
                **each
                | {"units": tuple(each["units"]), "feeders": tuple(each["feeders"])}
                | {"xy": each["xy"] and tuple(each["xy"])}
            )
            for each in stored["all"]
        )
        findings = {name: tuple(map(Finding.from_json, found)) for name, found in stored["findings"].items()}
        return cls(tuple(listed), findings, tuple(stored["chosen"]))

    def fed_by(self, feeder: str) -> list[Substation]:
        return [each for each in self.all if each.fed_by == feeder]

    def needed_for(self, feeders: Iterable[str]) -> list[str]:
        """These feeders, and all whose load passes through a transformer that theirs passes through."""
        found: dict[str, None] = {}
        waiting = list(feeders)
        for name in waiting:
            if name not in found:
                found[name] = None
                for each in (*self.above(name), *self.fed_by(name)):
                    waiting += [*each.feeders, *filter(None, [each.fed_by])]
        return list(found)


@dataclass(frozen=True, eq=False)
class SubstationLoad:
    substation: Substation
    drawn_kva: Mapping[str, ComplexArray]  # (864,), by feeder; one that cannot be solved is missing

    @cached_property
    def kva(self) -> ComplexArray:
        return sum(self.drawn_kva.values(), np.zeros(YEAR_HOURS, dtype=complex))

    @property
    def rating_kva(self) -> float:
        return 1e3 * (self.substation.rating_mva or np.inf)

    @property
    def missing(self) -> list[str]:
        return [name for name in self.substation.feeders if name not in self.drawn_kva]


def net_kva(feeder: Feeder) -> ComplexArray:
    """(864,): load less generation, without losses or capacitors."""
    demand = feeder.demand
    sign = np.where(demand.is_generator, -1, 1) * (nodes_of(demand.table) >= 0)
    by_curve = np.zeros((len(demand.curves), 12), dtype=complex)
    np.add.at(by_curve, demand.curve, (demand.kw + 1j * demand.kvar) * sign[:, None])
    return np.einsum("cm,cmdh->mdh", by_curve, demand.curves).ravel()


@dataclass(frozen=True)
class Supply:
    """The substations of a study. A feeder is built when its load is first asked for."""

    substations: Substations = field(default_factory=Substations)
    feeder: Callable[[str], Feeder] = field(default={}.__getitem__, repr=False)  # type: ignore[assignment]
    drawn_kva: Callable[[Feeder], ComplexArray] = field(default=net_kva, repr=False)

    def load(self, substation: Substation, case: Callable[[Feeder], Feeder] | None = None) -> SubstationLoad:
        """`case` turns each of its feeders into the one that is studied, such as that of clear days."""
        drawn = {}
        for name in substation.feeders:
            with suppress(FeederError):
                feeder = self.feeder(name)
                drawn[name] = self.drawn_kva(case(feeder) if case else feeder)
        return SubstationLoad(substation, drawn)

    def taking(self, taker: str, giver: str | None = None) -> list[SubstationLoad]:
        """The rated transformers that carry more when `taker` gets load, which `giver` loses."""
        spared = self.substations.above(giver)
        return [
            self.load(each)
            for each in self.substations.above(taker)
            if each.rating_mva and each not in spared
        ]
