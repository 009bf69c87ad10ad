"""`flow`: one hour's load flow, as columns and as maps of voltage, loading and losses."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from analysis.consumers import consumers_of
from analysis.declared_taps import tap_ratio
from analysis.flow import FlowResult, FlowSettings, Solver, load_flow
from analysis.limits import Violations, hour_violations, is_overloaded, uncertainty_pu
from analysis.owners_load import with_owners_load
from analysis.voltage_bands import CLASSES, VoltageSettings, band_of, limits_pu
from bdgdflow.base.study import Study, StudyContext, StudyOutput
from bdgdflow.measurements.settings import MeasurementSettings
from bdgdflow.output.labels import hour_name
from bdgdflow.output.rows import at_nodes
from bdgdflow.studies.flow import columns, problems, views
from network.arrays import FloatArray
from network.common.findings import Assumption
from network.common.text import Text
from network.feeder import Feeder, nodes_of

_PEAK_HOUR = Text("The load flow is that of the hour of highest net demand: {hour}.")
_COLLAPSED = Text(
    "{count} LV circuit in voltage collapse, with {kw:,.1f} kW of load, has no result.",
    "{count} LV circuits in voltage collapse, with {kw:,.1f} kW of load, have no result.",
)


def solver_of(context: StudyContext) -> Solver:
    return Solver(context.feeder, context.settings(FlowSettings))


def run(context: StudyContext) -> StudyOutput:
    feeder, settings = context.feeder, context.settings(FlowSettings)
    bands = context.settings(VoltageSettings)
    flow = load_flow(feeder, settings, bands, solver=context.once(solver_of))
    taps = flow.regulators[["tap_a", "tap_b", "tap_c"]]
    margin_pu = uncertainty_pu(feeder, taps.min(axis=1).to_numpy(), taps.max(axis=1).to_numpy())
    limits = limits_pu(feeder, bands)
    violations = hour_violations(flow.service_pu, limits, margin_pu)
    added = _columns(feeder, flow, violations)
    added["consumers"] = _consumer_columns(feeder, flow, limits, margin_pu)
    row = _feeder_row(feeder, flow, pd.Series(added["transformers"]["loading_pct"]))
    row |= zip(
        ("undervoltage_bus_count", "overvoltage_bus_count", "marginal_bus_count"),
        violations.counts(feeder.is_bus),
        strict=True,
    )
    if (ratio := tap_ratio(feeder)) is not None:
        row["declared_tap_bus_count"] = (
            band_of(flow.service_pu * ratio[:, None], limits)[feeder.is_bus].any(axis=1).sum()
        )
    output = StudyOutput(flow, added, feeder_row=row)
    output.findings += flow.findings
    if None in (settings.month, settings.day_type, settings.hour):
        output.assumptions.append(
            Assumption("peak_hour", _PEAK_HOUR.format(hour=hour_name(*flow.hour)), "flow.hour")
        )
    if flow.collapsed.any():
        count = len(np.unique(feeder.circuit[flow.collapsed]))
        output.partial = _COLLAPSED.format(count=count, kw=flow.collapsed_load_kw)
    return output


def verdict_columns(prefix: str, violations: Violations) -> dict[str, np.ndarray]:
    """Only a violation is marginal or not."""
    marginal = np.where(pd.isna(violations.side), np.nan, violations.is_marginal)
    return {f"{prefix}_side": violations.side, f"{prefix}_marginal": marginal}


def _columns(feeder: Feeder, flow: FlowResult, violations: Violations) -> dict[str, dict[str, Any]]:
    voltages = {"v_min_pu": flow.v_min_pu, "v_max_pu": flow.v_max_pu, "voltage_class": flow.voltage_class}
    voltages |= verdict_columns("voltage", violations)

    def with_far_voltage(table: str) -> dict[str, Any]:
        node = nodes_of(getattr(feeder, table))
        return dict(getattr(flow, table).items()) | {
            name: at_nodes(values, node) for name, values in voltages.items()
        }

    length_km = feeder.lines["length_km"].to_numpy(dtype=float)
    return {
        "buses": {
            **dict(zip(("v_a_pu", "v_b_pu", "v_c_pu"), flow.v_pu.T, strict=True)),
            **voltages,
            "unbalance_pct": flow.unbalance_pct,
        },
        "lines": with_far_voltage("lines")
        | {"loss_kw_km": flow.lines["loss_kw"].to_numpy() / np.where(length_km > 0, length_km, np.nan)},
        "transformers": with_far_voltage("transformers")
        | dict(with_owners_load(feeder, flow.transformers, flow.hour).items()),
        "regulators": with_far_voltage("regulators"),
        "devices": dict(flow.switches.items()),
        "capacitors": dict(flow.capacitors.items()),
    }


def _consumer_columns(
    feeder: Feeder, flow: FlowResult, limits: FloatArray, margin_pu: FloatArray
) -> dict[str, Any]:
    """Each consumer is judged on its own phases."""
    consumers = consumers_of(feeder)
    v_pu = consumers.on_own_phases(flow.service_pu)
    volts = v_pu * np.abs(feeder.nominal_v)[consumers.node]
    limits = limits[consumers.node]
    band = CLASSES[band_of(v_pu, limits).max(axis=1)]
    reached = consumers.node >= 0
    collapsed = reached & flow.collapsed[consumers.node]
    on_a_bus = feeder.bus_rows(feeder.demand.table)[consumers.row] >= 0
    reasons = np.array([None, "collapsed", "not_reached", "off_network"], dtype=object)
    return {
        "v_min_v": np.fmin.reduce(volts, axis=1),
        "v_max_v": np.fmax.reduce(volts, axis=1),
        "voltage_class": np.where(collapsed, "collapsed", np.where(reached, band, np.array(None))),
        **verdict_columns("voltage", hour_violations(v_pu, limits, margin_pu[consumers.node])),
        "no_voltage_reason": reasons[np.select([~on_a_bus, ~reached, collapsed], [3, 2, 1])],
    }


def _feeder_row(feeder: Feeder, flow: FlowResult, loading_pct: pd.Series) -> dict[str, Any]:
    v_min_pu = np.where(feeder.is_bus, flow.v_min_pu, np.nan)
    # Of buses that differ by rounding alone, the first: the choice must not depend on the order of sums.
    lowest = np.nanargmin(v_min_pu.round(9))
    row = {
        "solved_hour": hour_name(*flow.hour),
        **flow.hour._asdict(),
        "head_kw": flow.head_kw,
        "head_kvar": flow.head_kvar,
        "head_a": flow.i_max_a[0],
        "load_kw": flow.load_kw,
        "generation_kw": flow.generation_kw,
        "collapsed_load_kw": flow.collapsed_load_kw,
        "loss_kw": flow.loss_kw,
        "v_min_pu": np.nanmin(v_min_pu),
        "v_min_pac": feeder.buses["name"].iat[lowest],
        "v_min_mv_pu": np.fmin.reduce(np.where(feeder.is_mv, v_min_pu, np.nan)),
        "v_max_pu": np.nanmax(flow.v_max_pu),
        "precarious_bus_count": np.count_nonzero((flow.voltage_class == "precarious") & feeder.is_bus),
        "critical_bus_count": np.count_nonzero((flow.voltage_class == "critical") & feeder.is_bus),
        "overloaded_line_count": is_overloaded(flow.lines["loading_pct"]).sum(),
        "overloaded_transformer_count": is_overloaded(loading_pct).sum(),
    }
    if loading_pct.notna().any():
        row["most_loaded_transformer"] = feeder.transformers["cod_id"].iat[np.nanargmax(loading_pct)]
        row["transformer_loading_max_pct"] = loading_pct.max()
    return row


STUDY = Study(
    name="flow",
    title=Text("Load flow"),
    run=run,
    solves_loops=True,
    columns=columns.COLUMNS,
    settings=(FlowSettings, VoltageSettings, MeasurementSettings),
    views=views.VIEWS,
    problems=problems.problems,
    summary=problems.summary,
    key_figures={
        "head_kw": Text("Head (kW)"),
        "loss_kw": Text("Loss (kW)"),
        "v_min_pu": Text("V min (pu)"),
        "transformer_loading_max_pct": Text("Worst transf. (%)"),
    },
    rank_by="v_min_pu",
    is_essential=True,
)
