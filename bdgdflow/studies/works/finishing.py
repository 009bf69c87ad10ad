"""The plan of the whole run: what the budget pays for, and the totals by feeder, year and class."""

from __future__ import annotations

import logging
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import fields

import numpy as np
import pandas as pd

from analysis.run_out import violation_count
from analysis.works.budget import FOUNDATION, REQUIRED, Item, spending_order, worth
from analysis.works.settings import PriceSettings, WorksSettings
from analysis.year import YearSettings, run_year
from analysis.year.accounting import by_declared_heading
from bdgdflow.base.study import known_rows
from bdgdflow.base.terms import terms_of
from bdgdflow.output.draft import DraftResult
from bdgdflow.studies.works.columns import BUDGET, BY_YEAR, CLASSES, OF_THE_WORK
from network.common.errors import BdgdflowError
from network.common.text import Text
from network.edit import Edit
from network.growth import GrowthSettings

_TIERS = {"limit": REQUIRED, "pays": REQUIRED + 1, "check": REQUIRED + 2}
_CLAIMS = ["planned_violation_count", "planned_loss_mwh", "new_violation_count", "planned_violations_by_year"]
_COORDINATED = ("link", "relay_setting")


def finish(draft: DraftResult) -> None:
    works, rows = draft.rows("works"), draft.rows("edits")
    advised = rows["advised"] == 1
    edits = pd.Series(_as_edits(rows), rows.index, dtype=object)
    priced = works[works["cost"].notna() & works["work"].isin(rows["work"][advised])]
    feeders = draft.rows("feeders", columns=["feeder", "substation", "planned_violation_count"])
    items = _items(draft, priced, edits[advised].tolist(), feeders.set_index("feeder")["substation"])
    order, count = spending_order(items, draft.settings(WorksSettings).budget)
    steps = priced.assign(worth_per_real=[each.worth / max(each.cost, 1) for each in items]).iloc[order]
    funded, unfunded = steps.iloc[:count], steps.iloc[count:]
    _add_steps(draft, steps.assign(funded=np.arange(len(steps)) < count))

    is_dropped = advised & rows["work"].isin(unfunded["work"])
    draft.delete("works", unfunded.index)
    draft.delete("edits", rows.index[is_dropped])
    feeders = feeders[feeders["planned_violation_count"].notna() | feeders["feeder"].isin(steps["feeder"])]
    totals = {
        name: feeders["feeder"].map(each.groupby("feeder")["cost"].sum()).fillna(0.0)
        for name, each in (("works_cost", funded), ("unfunded_cost", unfunded))
    }
    draft.update("feeders", pd.DataFrame(totals))
    cut = feeders["feeder"][
        feeders["feeder"].isin(unfunded["feeder"]) | (unfunded["kind"] == "open_point").any()
    ]
    left = [_at_horizon(draft, name, edits[~is_dropped].tolist()) for name in cut]
    draft.update("feeders", pd.DataFrame(left, cut.index).reindex(columns=_CLAIMS))
    _add_years(draft, funded)
    _mark_lines(draft, rows[advised & ~is_dropped])


def _as_edits(rows: pd.DataFrame) -> list[Edit]:
    names = [each.name for each in fields(Edit) if each.name in rows]
    whole = rows[names].astype({"year": "Int64", "step": "Int64"})
    return [Edit(**row) for row in known_rows(whole)]


def _items(draft: DraftResult, works: pd.DataFrame, edits: list[Edit], substations: pd.Series) -> list[Item]:
    position = {name: at for at, name in enumerate(works["work"])}
    requires = [
        {position[each] for each in (ids or "").splitlines() if each in position} for ids in works["requires"]
    ]
    edits = [each for each in edits if each.work in position]
    made = {
        (each.feeder, name): position[str(each.work)]
        for each in edits
        if each.action.startswith("new_")
        for name in (each.new_id, each.pac_2 if each.action == "new_span" else each.new_id)
    }
    for edit in edits:
        named = ((edit.feeder, name) for name in (edit.cod_id, edit.pac))
        requires[position[str(edit.work)]] |= {made[each] for each in named if each in made}
    # A feeder's protection is coordinated as a whole, and a substation's bus has one voltage.
    together = defaultdict(list)
    for at, (kind, feeder) in enumerate(zip(works["kind"], works["feeder"], strict=True)):
        if kind in _COORDINATED and not requires[at]:
            together["protection", feeder].append(at)
        elif kind == "head_voltage":
            together[kind, substations[feeder] or feeder].append(at)
    for members in together.values():
        for one, other in zip(members, np.roll(members, 1).tolist(), strict=True):
            requires[one].add(other)

    value, rate_pct = (
        draft.settings(WorksSettings).violation_value,
        draft.settings(PriceSettings).discount_pct_year,
    )
    items = []
    for at, row in enumerate(known_rows(works)):
        is_required, share = row["need"] == "limit", row["priority"] % 1
        violations, discount = max(row.get("cures", 0), is_required), (1 + rate_pct / 100) ** -row["year"]
        urgency = is_required * share / (1 - share)
        gain = worth(row.get("present_benefit", 0), violations, urgency, value, discount)
        # Every later work was planned on the feeders that the open points leave.
        tier = FOUNDATION if row["kind"] == "open_point" else _TIERS[row["need"]]
        items.append(Item(row["cost"], gain, tier, tuple(sorted(requires[at] - {at}))))
    return items


def _add_steps(draft: DraftResult, steps: pd.DataFrame) -> None:
    totals = steps[["cost", "cures", "present_benefit"]].fillna(0).cumsum()
    totals.columns = ["total_cost", "total_cures", "total_benefit"]
    table = steps[[*OF_THE_WORK, "funded", "worth_per_real", "geometry"]].join(totals)
    for feeder, own in table.assign(rank=np.arange(len(table)) + 1).groupby(steps["feeder"]):
        draft.add(str(feeder), {BUDGET: dict(own.items())})


def _at_horizon(draft: DraftResult, name: str, edits: list[Edit]) -> dict[str, float]:
    """By a whole year of the network with the funded works alone."""
    terms = terms_of(draft.groups)
    if draft.model is None:
        raise TypeError("the draft cannot build its feeders")
    try:
        feeder = draft.model(name, edits, draft.settings(GrowthSettings).years + terms.horizon_years)
        year = run_year(feeder, draft.settings(YearSettings), terms.check.flow, terms.check.bands)
    except BdgdflowError:
        logging.getLogger(__name__).warning(
            "Feeder %s has no solution within the budget", name, exc_info=True
        )
        return {}
    count = violation_count(feeder, year, terms.check.bands)
    return {
        "planned_violation_count": count,
        "planned_loss_mwh": by_declared_heading(year.months)["loss_mwh"].sum(),
    }


def by_year(works: pd.DataFrame) -> pd.DataFrame:
    """The rows of `works_by_year`."""
    cost = works["cost"]
    parts = {name: cost * (works["pdd_class"] == name) for name in CLASSES}
    table = pd.DataFrame(
        {"count": 1, "cost": cost, **parts, "required_cost": cost * (works["need"] == "limit")}
    )
    return table.groupby([works["year"], works["level"]]).sum().reset_index()


def _add_years(draft: DraftResult, funded: pd.DataFrame) -> None:
    if len(funded):
        draft.add(None, {BY_YEAR: dict(by_year(funded).items())})


def _mark_lines(draft: DraftResult, edits: pd.DataFrame) -> None:
    """An edit names a span by its code and layer, or a stretch by its ends."""
    edits = edits[edits["action"].isin(["conductor", "phases"])]
    edits = edits[edits["pac_2"].notna() | (edits["action"] == "conductor")]
    for feeder, own in edits.groupby("feeder"):
        lines = draft.rows("lines", str(feeder), ["cod_id", "layer", "node"])
        buses = draft.rows("buses", str(feeder), ["pac", "number", "subtree_end"]).dropna()
        number, end = (
            dict(zip(buses["pac"], buses["number"], strict=True)),
            buses.set_index("number")["subtree_end"],
        )
        node, ends = lines["node"].to_numpy(), end.reindex(lines["node"]).to_numpy()
        spans = lines.groupby(["cod_id", "layer"]).indices
        work, year = np.full(len(lines), None), np.full(len(lines), np.nan)
        for edit in known_rows(own):
            at = spans.get((edit.get("cod_id"), edit.get("layer")), [])
            if "pac_2" in edit and {edit["pac"], edit["pac_2"]} <= number.keys():
                one, other = (
                    (node <= number[edit[key]]) & (number[edit[key]] < ends) for key in ("pac", "pac_2")
                )
                at = one != other
            work[at], year[at] = edit["work"], edit.get("year", 0)
        draft.update("lines", pd.DataFrame({"work": work, "work_year": year}, lines.index).dropna())


def summary(feeders: pd.DataFrame) -> Iterator[Text]:
    totals = feeders.reindex(
        columns=["works_cost", "unplanned_violation_count", "planned_violation_count"]
    ).astype(float)
    # A feeder that has no solution within the budget keeps its violations.
    totals = totals.fillna({"planned_violation_count": totals["unplanned_violation_count"]})
    yield Text(
        "The plan costs R$ {works_cost:,.0f}. Violations at the horizon: {unplanned_violation_count:,.0f} "
        "without it, and {planned_violation_count:,.0f} with it."
    ).format(**totals.sum())
    if unfunded := feeders["unfunded_cost"].sum():
        yield Text(
            "Works for a further R$ {cost:,.0f} are beyond the budget. Each work's reason and the other "
            "studies' advice assume them built: run again with the funded works as edits before setting "
            "protection."
        ).format(cost=round(unfunded, -2))
