"""`losses`: the statement of where the energy goes, its places, and the zones of the balance meters."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import cast

import numpy as np
import pandas as pd

from analysis.allocation import as_billed
from analysis.flow import FlowSettings, Solver
from analysis.losses import zones
from analysis.losses.aneel import regulatory
from analysis.losses.places import loss_places
from analysis.losses.settings import LossSettings
from analysis.losses.statement import Books, Statement, balanced, up_to_the_meters
from analysis.year import YearSettings
from bdgd_ingest.model.aneel_limits import ATYPICAL
from bdgd_ingest.settings import GenerationSettings, LoadSettings
from bdgdflow.base.study import Study, StudyContext, StudyOutput
from bdgdflow.studies.losses import columns, problems, rows, totals, views
from bdgdflow.studies.losses.meters import balance_meters
from network.common.findings import Assumption, Finding, Rule
from network.common.options import SettingsGroup
from network.common.text import Text
from network.feeder import Feeder

_MOST_PLACES = 50
_NEARLY_MET = 1e-3
_USUAL_SHARES = (-0.01, 0.3)  # of non-technical losses in the supply

REST_UNUSUAL = Rule(
    "non_technical_unusual",
    "warning",
    Text(
        "The non-technical losses come out at {mwh:,.0f} MWh, or {pct:.1f} % of the supply. Check CTMT's "
        "energy, the conductors, and whether load was moved between feeders during the year."
    ),
)
OVER_THE_REST = Rule(
    "regulatory_losses_over_total",
    "warning",
    Text(
        "After ANEEL's method the technical losses are {mwh:,.0f} MWh more than all that the feeder loses "
        "between its head and the bills. The bridge shows which rules add them."
    ),
)
_NOT_MET = Text(
    "The load flow misses the statement's energy by {pct:.2f} %, so its technical losses are those of "
    "another load. Check CTMT's energy and the findings."
)
_COLLAPSED = Text(
    "{count} LV circuit collapses in part of the year, so the statement's LV losses are too low.",
    "{count} LV circuits collapse in part of the year, so the statement's LV losses are too low.",
)
_METERS = Text(
    "Consumers' meters lose {watts:g} W for each phase, all year (from recollection of ANEEL's rule)."
)
_AFTER_ANEEL = Text(
    "The loss statement is after ANEEL's method, as two programs carry it out, and is not the official "
    "calculation. The allowance of {pct:g} % for connections is from recollection."
)
_NO_HEAD = Text(
    "In the months with no energy declared at the head for this case, the statement takes the bills plus the "
    "losses as injected, and has no non-technical losses."
)


def run(context: StudyContext) -> StudyOutput:
    settings, feeder = context.settings(LossSettings), up_to_the_meters(as_billed(context.feeder))
    flow, tolerance_pu = context.settings(FlowSettings), context.settings(YearSettings).tolerance_pu

    def solver_of(model: Feeder) -> Solver:
        return Solver(model, flow).at_tolerance(tolerance_pu)

    declared = context.declared if _is_as_billed(context) else {}
    books = Books.of(feeder, declared, settings.meter_w)
    meters, findings = zones.placed(feeder, balance_meters(settings))
    is_aneel, bridge, physical = settings.method == "aneel", dict[str, float](), None
    if meters or settings.bridge or not is_aneel:
        statement = physical = balanced(feeder, books, solver_of)
    if is_aneel:
        statement, bridge = regulatory(
            feeder, books, settings, solver_of, physical if settings.bridge else None
        )
    metered = zones.zones_of(physical, meters, solver_of) if physical and meters else []

    places, year = loss_places(feeder, statement), rows.statement_rows(statement, declared)
    mwh, total_mwh = year["loss_mwh"], pd.Series(bridge, dtype=float)
    tables = {
        columns.STATEMENT: year,
        columns.MONTHS: rows.month_rows(statement, declared),
        columns.BRIDGE: total_mwh.to_frame("technical_mwh").assign(
            rule=total_mwh.index, change_mwh=total_mwh.diff()
        ),
    }
    whose = {"scope": "feeder", "substation": getattr(feeder, "substation", None), "feeder_count": 1}
    tables = {name: table.assign(**whose, loss_method=settings.method) for name, table in tables.items()}
    tables[columns.PLACES] = places.head(_MOST_PLACES).assign(
        share_pct=lambda first: 100 * first["loss_mwh"] / mwh["technical"]
    )
    tables |= {columns.ZONES: rows.zone_rows(metered)} if metered else {}
    supply_mwh = max(mwh["injected"], 0) + mwh["generated"]
    suppliers = (each.fed_by for each in context.supply.substations.above(feeder.name))
    return StudyOutput(
        statement,
        rows.element_columns(feeder, statement, places, metered),
        dict(tables),
        feeder_row={
            "loss_method": settings.method,
            "statement_supply_mwh": supply_mwh,
            "statement_injected_mwh": mwh["injected"],
            "statement_fed_by": next(filter(None, suppliers), None),
            "statement_technical_mwh": mwh["technical"],
            "statement_technical_pct": year["supply_pct"]["technical"],
            "statement_non_technical_mwh": mwh["non_technical"],
            "statement_physical_mwh": bridge.get("physical"),
            "statement_error_pct": 100 * statement.short.sum() / (supply_mwh or np.nan),
            "atypical": any(each.code == ATYPICAL.code for each in feeder.findings),
            "loss_zone_count": len(metered),
            "loss_zones_unbilled_mwh": sum(each.non_technical for each in metered if each.verdict == "loss"),
        },
        findings=[
            *findings,
            *zones.odd_readings(feeder, metered),
            *_unusual(statement, physical or statement),
        ],
        assumptions=list(_assumptions(settings, books)),
        partial=_reservation(statement),
    )


def _is_as_billed(context: StudyContext) -> bool:
    """CTMT's energy says nothing of a load that is scaled, or estimated from ratings."""
    scales = {context.settings(group).scale for group in (LoadSettings, GenerationSettings)}  # type: ignore[attr-defined]
    return scales == {1} and not context.feeder.demand.is_kind("rating").any()


def _unusual(statement: Statement, physical: Statement) -> Iterator[Finding]:
    """The data is in doubt only if the physical rest is odd too."""
    where = ("CTMT", statement.feeder.name, statement.feeder.source.bus)
    mwh, physical_mwh = (np.nansum(each.mwh["non_technical"]) for each in (statement, physical))
    low, high = np.multiply(_USUAL_SHARES, supply_mwh := statement.supply.sum())
    if supply_mwh and not low <= physical_mwh <= high:
        yield REST_UNUSUAL.found(*where, mwh=physical_mwh, pct=100 * physical_mwh / supply_mwh)
    elif mwh < 0 <= physical_mwh:
        yield OVER_THE_REST.found(*where, mwh=-mwh)


def _reservation(statement: Statement) -> Text | None:
    if statement.miss > _NEARLY_MET and statement.books.billed.any():
        return _NOT_MET.format(pct=100 * statement.miss)
    count = statement.ledger.collapsed_count
    return _COLLAPSED.format(count=count) if count else None


def _assumptions(settings: LossSettings, books: Books) -> Iterator[Assumption]:
    if settings.method == "aneel":
        yield Assumption("loss_method", _AFTER_ANEEL.format(pct=settings.connections_pct), "losses.method")
    yield Assumption("meter_losses", _METERS.format(watts=settings.meter_w), "losses.meter_w")
    if np.isnan(books.head).any():
        yield Assumption("head_not_declared", _NO_HEAD)


def check_settings(groups: Mapping[str, SettingsGroup]) -> None:
    balance_meters(cast(LossSettings, groups[LossSettings.group]))


STUDY = Study(
    name="losses",
    title=problems.TITLE,
    run=run,
    finish=totals.finish,
    check_settings=check_settings,
    columns=columns.COLUMNS,
    settings=(LossSettings, YearSettings, FlowSettings),
    point_layers=(columns.PLACES, columns.ZONES),
    layer_titles=columns.LAYER_TITLES,
    ranked_layers={columns.PLACES: "loss_mwh", columns.ZONES: "least_mwh_month"},
    rules=(REST_UNUSUAL, OVER_THE_REST, *zones.RULES),
    views=views.VIEWS,
    problems=problems.problems,
    summary=problems.summary,
)
