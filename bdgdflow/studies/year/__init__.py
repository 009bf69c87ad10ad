"""`year`: the 864 hours as energies by month, extremes by element, and their maps."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from analysis.flow import FlowSettings
from analysis.owners_load import with_owners_load
from analysis.run_out import RunOut
from analysis.voltage_bands import VoltageSettings
from analysis.year import YearResult, YearSettings, run_year
from analysis.year.accounting import by_declared_heading, loss_pct
from analysis.year.tally import REVERSE_KW
from bdgdflow.base.study import Study, StudyContext, StudyOutput
from bdgdflow.output.rows import at_nodes
from bdgdflow.studies.flow import solver_of
from bdgdflow.studies.year import leading, problems, run_out
from bdgdflow.studies.year.columns import COLUMNS, HOUR_NAMES, LAYER_TITLES
from bdgdflow.studies.year.views import VIEWS
from bdgdflow.studies.year.voltage import YearVoltage
from network.common.findings import Assumption
from network.common.text import Text
from network.feeder import Feeder, nodes_of

_HOURLY_ESTIMATE = Assumption(
    "drp_drc_estimate",
    Text(
        "DRP and DRC are estimates: shares of the year in hourly load flows with typical curves, not the "
        "1,008 ten-minute readings that PRODIST measures."
    ),
)
_SLOW = Text(
    "The year was solved by numpy, which gives the same numbers but is several times slower: {reason}."
)
_COLLAPSED = Text(
    "{count} LV circuit collapses in part of the year; its load ({mwh:,.1f} MWh) and generation in those "
    "hours are left out.",
    "{count} LV circuits collapse in part of the year; their load ({mwh:,.1f} MWh) and generation in those "
    "hours are left out.",
)


def run(context: StudyContext) -> StudyOutput:
    feeder, bands = context.feeder, context.settings(VoltageSettings)
    solver = context.once(solver_of)
    ahead = RunOut(solver, bands)
    year = run_year(feeder, context.settings(YearSettings), bands=bands, solver=solver, watch=ahead.watch)
    voltage = YearVoltage(feeder, year, bands)
    columns = _element_columns(feeder, year, voltage)
    columns["consumers"] = voltage.of_consumers()
    declared_mwh = [context.declared.get(f"head_{month:02d}_mwh", np.nan) for month in year.months["month"]]
    months = by_declared_heading(year.months).assign(declared_head_mwh=declared_mwh)
    tables = {"year_months": months, "year_hours": year.hours}
    figures = {**voltage.counts(), **leading.feeder_row(feeder, year.hours["head_kvar"].to_numpy())}
    output = StudyOutput(
        year,
        columns,
        tables={layer: table[[each.name for each in COLUMNS[layer]]] for layer, table in tables.items()},
        feeder_row=_feeder_row(year, months, figures, context.declared),
        findings=list(year.findings),
        assumptions=[_HOURLY_ESTIMATE],
    )
    if context.as_given is None:  # advice asks for the year alone
        run_out.add_to(output, feeder, ahead.years(year, context.terms.rates, context.terms.horizon_years))
    if year.kernel_obstacle is not None:
        output.assumptions.append(Assumption("slow_kernel", _SLOW.format(reason=year.kernel_obstacle)))
    if year.findings:
        output.partial = _COLLAPSED.format(count=len(year.findings), mwh=months["collapsed_load_mwh"].sum())
    return output


def _feeder_row(
    year: YearResult, months: pd.DataFrame, figures: Mapping[str, float], declared: Mapping[str, float]
) -> dict[str, Any]:
    hours, total = year.hours, months.drop(columns=["month", "declared_head_mwh"]).sum()
    row = {
        **total.to_dict(),
        **{f"declared_{name}": mwh for name, mwh in declared.items()},
        "loss_pct": loss_pct(total),
        "year_peak_kw": hours["head_kw"].max(),
        "year_peak_at": HOUR_NAMES[hours["head_kw"].round(3).idxmax()],
        "year_v_min_pu": hours["v_min_pu"].min(),
        "year_v_max_pu": hours["v_max_pu"].max(),
        "reverse_h": hours["days"][hours["head_kw"] < REVERSE_KW].sum(),
        **figures,
        "year_kernel": year.kernel,
    }
    return {each.name: row.get(each.name) for each in COLUMNS["feeders"]}


def _when(positions: pd.Series) -> np.ndarray:
    return HOUR_NAMES[positions.fillna(-1).to_numpy(dtype=np.int64)]


def _element_columns(feeder: Feeder, year: YearResult, voltage: YearVoltage) -> dict[str, dict[str, Any]]:
    nodes = year.nodes
    voltages = {
        "year_v_min_pu": nodes["v_min_pu"].to_numpy(),
        "year_v_min_at": _when(nodes["v_min_at"]),
        "year_v_max_pu": nodes["v_max_pu"].to_numpy(),
        "year_v_max_at": _when(nodes["v_max_at"]),
    }
    columns = {"buses": {**voltages, **voltage.of_nodes, "consumer_count": nodes["consumers"]}}
    for layer, name in (
        ("lines", "lines"),
        ("transformers", "transformers"),
        ("regulators", "regulators"),
        ("devices", "switches"),
    ):
        table, node = getattr(year, name), nodes_of(getattr(feeder, name))
        table = with_owners_load(feeder, table) if layer == "transformers" else table
        found = {
            **{f"year_{key}": values for key, values in table.items()},
            **dict(table.items()),
            **{key: at_nodes(values, node) for key, values in voltages.items()},
            "year_peak_at": _when(table["peak_at"]),
        }
        if layer == "transformers":
            found |= voltage.of_transformers()
        if layer == "lines":
            length_km = feeder.lines["length_km"].to_numpy(dtype=float)
            found["loss_mwh_km"] = table["loss_kwh"] / 1e3 / np.where(length_km > 0, length_km, np.nan)
        columns[layer] = {each.name: found[each.name] for each in COLUMNS[layer]}
    return columns


STUDY = Study(
    name="year",
    title=Text("Year"),
    run=run,
    solves_loops=True,
    columns={layer: (*own, *run_out.COLUMNS.get(layer, ())) for layer, own in COLUMNS.items()},
    settings=(YearSettings, FlowSettings, VoltageSettings),
    layer_titles=LAYER_TITLES,
    views=(*VIEWS, run_out.VIEW),
    problems=problems.problems,
    summary=problems.summary,
)
