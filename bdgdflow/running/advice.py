"""The advice phase: the network that earlier works leave, and advice put back on the given rows."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from analysis.consumers import consumers_of
from analysis.works.plan import Plan
from analysis.works.terms import Terms
from analysis.works.work import OF_A_CIRCUIT
from bdgdflow.base.study import Study, StudyContext, StudyOutput
from bdgdflow.output import rows
from bdgdflow.output.part import LayerColumns
from network.arrays import IntArray
from network.common.findings import Assumption
from network.common.text import Text
from network.feeder import Feeder
from network.mapped import MappedFeeder
from network.ties import Neighbours

_ASSUMED_PRICES = Text("Works are priced at rounded prices of December 2024, which are assumptions.")
_GIVEN_PRICES = Text(
    "Works are priced with your price for {count} item; the other prices are assumptions.",
    "Works are priced with your prices for {count} items; the other prices are assumptions.",
)
_PRESENT_VALUE = Text(
    "Benefits are counted over {life_years} years at {discount_pct_year:g} % a year, with lost energy at "
    "R$ {energy_mwh:,.0f}/MWh."
)
_GROWTH = Text(
    "Works allow for {pct:g} % of load growth a year, over {count} year.",
    "Works allow for {pct:g} % of load growth a year, over {count} years.",
)


def context_after(
    plan: Plan, around: Neighbours | None, last: StudyContext, studies: Sequence[Study]
) -> StudyContext:
    """For the next stage. What was solved for the last one is kept if the network is the same."""
    if plan.feeder is last.feeder and not around:
        return replace(last, works=plan.works)
    solved = SolvedOnDemand({each.name: each for each in studies if each.name in last.earlier})
    solved.context = replace(
        last,
        feeder=plan.feeder,
        around=around or last.around,
        earlier=solved,
        made={},
        works=plan.works,
        as_given=last.given,
    )
    return solved.context


class SolvedOnDemand(Mapping[str, Any]):
    """The results of studies, each solved when it is first asked for."""

    context: StudyContext

    def __init__(self, studies: Mapping[str, Study]) -> None:
        self._studies = dict(studies)
        self._results: dict[str, Any] = {}

    def offer(self, study: Study, output: StudyOutput | None) -> None:
        """With its output, if it has been solved already."""
        self._studies[study.name] = study
        self._results |= {study.name: output.result} if output else {}

    def __getitem__(self, name: str) -> Any:
        if name not in self._results:
            self._results[name] = self._studies[name].run(self.context).result
        return self._results[name]

    def __contains__(self, name: object) -> bool:
        return name in self._studies

    def get(self, name: str, default: Any = None) -> Any:
        """A KeyError inside a study must not pass for its absence."""
        return self[name] if name in self._studies else default

    def __iter__(self) -> Iterator[str]:
        return iter(self._studies)

    def __len__(self) -> int:
        return len(self._studies)


def on_given_rows(columns: LayerColumns, layer: str, advised: Feeder, given: Feeder) -> LayerColumns:
    """An element that the works move to another feeder gets no value."""
    at = _identities(advised, layer).get_indexer(_identities(given, layer))
    return {name: rows.at_nodes(pd.Series(values).to_numpy(), at) for name, values in columns.items()}


def given_nodes(node: IntArray, advised: Feeder, given: Feeder) -> np.ndarray:
    """The numbers that the result's `buses` gives these buses. A new bus has none."""
    numbers = pd.Index(given.buses["name"].iloc[: given.node_count]).get_indexer(advised.buses["name"])
    return rows.at_nodes(np.where(numbers >= 0, numbers, np.nan), node)


def _identities(feeder: Feeder, layer: str) -> pd.Index:
    if layer == "buses":
        return pd.Index(feeder.buses["name"])
    if layer == "consumers":
        table = feeder.demand.table.iloc[consumers_of(feeder).row]
    else:
        table = getattr(feeder, "switches" if layer == "devices" else layer)
    ids = table["cod_id"].astype(str)
    return pd.MultiIndex.from_arrays([ids, ids.groupby(ids.to_numpy()).cumcount()])  # an id may repeat


def work_rows(plan: Plan, given: MappedFeeder) -> LayerColumns:
    names = ("message", "need", "kind", "cod_id", "pac", "cost", "present_benefit", "pdd_class", "priority")
    found: LayerColumns = {name: [getattr(work, name) for work in plan.works] for name in names}
    geometry = np.full(len(plan.works), np.nan, dtype=complex)
    for feeder in (MappedFeeder.of(plan.base), given):  # a work may stand on a bus that a move brought
        at = rows.at_nodes(feeder.places, pd.Index(feeder.buses["name"]).get_indexer(found["pac"]))
        geometry = np.where(np.isfinite(at), at, geometry)
    return found | {
        "work": [work.id for work in plan.works],
        "level": [work.level or ("LV" if work.kind in OF_A_CIRCUIT else "MV") for work in plan.works],
        "cures": [work.cures or None for work in plan.works],
        "relief_year": [work.relief_year or None for work in plan.works],
        "requires": ["\n".join(work.requires) or None for work in plan.works],
        "year": [work.year for work in plan.works],
        "geometry": geometry,
    }


def price_assumption(terms: Terms) -> Assumption:
    given = terms.prices.given
    said = _GIVEN_PRICES.format(count=len(given)) if given else _ASSUMED_PRICES
    return Assumption("works_prices", said, "prices.table")


def assumptions(plan: Plan, terms: Terms) -> Iterator[Assumption]:
    growth = _GROWTH.format(pct=terms.rates.load_pct_year, count=terms.horizon_years)
    yield Assumption("works_growth", growth, "growth.load_pct_year")
    if plan.works:
        yield price_assumption(terms)
    if any(work.present_benefit > 0 for work in plan.works):
        said = _PRESENT_VALUE.format(**vars(terms.prices.settings))
        yield Assumption("present_value", said, "prices.discount_pct_year")
