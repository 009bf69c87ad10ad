"""After the last feeder: turn every stored exposure into interruptions and hours, and rank the proposals."""

from __future__ import annotations

from dataclasses import asdict
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from analysis.continuity.fit import fit_rates, rank_correlation
from analysis.continuity.outages import EXPOSURES, Rates
from analysis.continuity.settings import ContinuitySettings
from analysis.fault_rates import TYPICAL
from bdgdflow.output.rows import assumption_rows
from bdgdflow.studies.continuity import wording
from bdgdflow.studies.continuity.columns import CONJUNTOS, PLAN, SECTIONS

if TYPE_CHECKING:
    from bdgdflow.output.draft import DraftResult

_STORED = [
    "conjunto",
    "node",
    "consumer_count",
    "recorded_count",
    "recorded_dic_h",
    "recorded_fic",
    *EXPOSURES,
]


def finish(draft: DraftResult) -> None:
    feeders = draft.rows("feeders", columns=["feeder", "continuity_consumer_count"]).dropna()
    names = feeders["feeder"].tolist()
    if not names:
        return
    settings = draft.settings(ContinuitySettings)
    recorded = np.array([_recorded(draft.rows(SECTIONS, name, _STORED)) for name in names])
    fit = fit_rates(settings, draft.surveyed.get("continuity"))
    in_fit = (recorded[:, 0] > 0) & ("fitted" in (fit.frequencies, fit.times))

    sums, points, correlations = [], [], []
    for name in names:
        sections = _predict(draft, name, fit.rates, has_record=bool(recorded[:, 1:].any()))
        sums.append(_sums(sections).assign(feeder=name))
        points.append(sections.loc[sections["recorded_fic"].notna(), ["conjunto", "fic", "recorded_fic"]])
        correlations.append(_correlation(points[-1]))
    summed, compared = pd.concat(sums), pd.concat(points)
    by_feeder = _means(summed.groupby("feeder").sum(numeric_only=True)).reindex(names)
    correlation = _correlation(compared)

    row = by_feeder.drop(columns="consumer_count")
    row = row.assign(
        fic_correlation=correlations,
        continuity_in_fit=in_fit,
        run_fic_correlation=correlation,
        continuity_agreement=[wording.agreement(fit, correlation, len(compared))] * len(names),
        **{name: value for name, value in asdict(fit.rates).items() if name in TYPICAL},
    )
    draft.update("feeders", row.set_axis(feeders.index))
    _add_conjuntos(draft, summed, compared)
    _rank_proposals(draft)
    covered = feeders["feeder"][in_fit].tolist()
    assumed = assumption_rows(list(wording.rates(fit, settings, covered)))
    for name in names:
        draft.add(name, {"assumptions": assumed})


def _recorded(sections: pd.DataFrame) -> list[float]:
    """The consumers that have a record, their interruptions and their hours."""
    count = sections["recorded_count"]
    return [count.sum(), *(count @ sections[["recorded_fic", "recorded_dic_h"]].fillna(0.0))]


def _predict(draft: DraftResult, feeder: str, rates: Rates, has_record: bool) -> pd.DataFrame:
    sections = draft.rows(SECTIONS, feeder, _STORED)
    exposure = sections[list(EXPOSURES)].to_numpy()
    sections = sections.assign(dic_h=exposure @ rates.hours, fic=exposure @ rates.interruptions)
    # A record of nothing but zeros was never filled in.
    blank = {} if has_record else {"recorded_dic_h": np.nan, "recorded_fic": np.nan}
    sections = sections.assign(**blank, recorded_count=sections["recorded_count"] * has_record)
    draft.update(SECTIONS, sections[["dic_h", "fic", "recorded_count", *blank]])
    predicted = sections.drop_duplicates("node").set_index("node")[["dic_h", "fic"]]
    for layer in {"lines", "transformers", "consumers"} & draft.layers.keys():
        section = draft.rows(layer, feeder, ["continuity_section"])["continuity_section"].dropna()
        rows = predicted.reindex(section).set_axis(section.index)
        draft.update(layer, rows if layer == "lines" else rows.assign(**blank))
    return sections


def _sums(sections: pd.DataFrame) -> pd.DataFrame:
    """By conjunto, the totals over consumers."""
    totals = pd.concat(
        [
            sections[["consumer_count", "recorded_count"]],
            sections[["dic_h", "fic"]].mul(sections["consumer_count"], axis=0),
            sections[["recorded_dic_h", "recorded_fic"]].mul(sections["recorded_count"], axis=0),
        ],
        axis=1,
    )
    return totals.groupby(sections["conjunto"].fillna("")).sum()


def _means(sums: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "consumer_count": sums["consumer_count"],
            "dec_h": sums["dic_h"] / sums["consumer_count"],
            "fec": sums["fic"] / sums["consumer_count"],
            "recorded_dec_h": sums["recorded_dic_h"] / sums["recorded_count"],
            "recorded_fec": sums["recorded_fic"] / sums["recorded_count"],
        }
    )


def _correlation(points: pd.DataFrame) -> float:
    return rank_correlation(points["fic"].to_numpy(), points["recorded_fic"].to_numpy())


def _add_conjuntos(draft: DraftResult, sums: pd.DataFrame, points: pd.DataFrame) -> None:
    by_conjunto = sums[sums.index != ""].groupby(level=0)
    rows = _means(by_conjunto.sum(numeric_only=True)).assign(
        feeder_count=by_conjunto.size(),
        fic_correlation=pd.Series({name: _correlation(each) for name, each in points.groupby("conjunto")}),
    )
    draft.add(None, {CONJUNTOS: {"conjunto": rows.index, **dict(rows.items())}})


def _rank_proposals(draft: DraftResult) -> None:
    rows = draft.rows(PLAN, columns=["saved_consumer_h", "investment_per_h"]).round(6)
    ranks = {
        "rank": rows["saved_consumer_h"].rank(method="first", ascending=False),
        "cost_rank": rows["investment_per_h"].rank(method="first", na_option="bottom"),
    }
    draft.update(PLAN, pd.DataFrame(ranks))
