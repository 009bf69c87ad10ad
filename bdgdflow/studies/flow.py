"""`flow`: one hour's load flow, as columns and as maps of voltage, loading and losses."""

from __future__ import annotations

from typing import Any

import numpy as np

from analysis.flow import FlowResult, FlowSettings, load_flow
from analysis.voltage_bands import VoltageSettings
from bdgdflow.output.rows import at_nodes
from bdgdflow.output.schema import column
from bdgdflow.output.styles import BAD, FAIR, GOOD, HEAT, POOR, LayerStyle, Swatch, View, graduated
from bdgdflow.output.words import VOLTAGE_CLASSES, hour_name
from bdgdflow.studies.base import Study, StudyContext, StudyOutput
from network.common.findings import Assumption
from network.common.text import Text
from network.feeder import Feeder, nodes_of

_PEAK_HOUR = Text("The load flow is that of the hour of highest net demand: {hour}.")
_COLLAPSED = Text("{count} LV circuit(s) in voltage collapse, with {kw:,.1f} kW of load, have no result.")

_V_MIN = column("v_min_pu", "real", "Lowest voltage (pu)")
_V_MAX = column("v_max_pu", "real", "Highest voltage (pu)")
_CLASS = column("voltage_class", "text", "PRODIST band")
_CURRENT = column("i_max_a", "real", "Highest phase current (A)")
_LOADING = column("loading_pct", "real", "Loading (%)")
_LOSS = column("loss_kw", "real", "Loss (kW)")
_POWER = column("p_kw", "real", "Active power (kW)")
_COLUMNS = {
    "feeders": (
        column("solved_hour", "text", "Hour solved"),
        column("month", "integer", "Month"),
        column("day_type", "text", "Day type"),
        column("hour", "integer", "Hour"),
        column("head_kw", "real", "Power at the head (kW)"),
        column("head_kvar", "real", "Reactive power at the head (kvar)"),
        column("head_a", "real", "Current at the head (A)"),
        column("load_kw", "real", "Load (kW)"),
        column("generation_kw", "real", "Generation (kW)"),
        column("collapsed_load_kw", "real", "Load in collapse (kW)"),
        _LOSS,
        _V_MIN,
        column("v_min_pac", "text", "Bus of lowest voltage"),
        column("v_min_mv_pu", "real", "Lowest MV voltage (pu)"),
        _V_MAX,
        column("precarious_bus_count", "integer", "Precarious buses"),
        column("critical_bus_count", "integer", "Critical buses"),
        column("overloaded_line_count", "integer", "Overloaded lines"),
        column("overloaded_transformer_count", "integer", "Overloaded transformers"),
        column("most_loaded_transformer", "text", "Most loaded transformer"),
        column("transformer_loading_max_pct", "real", "Its loading (%)"),
    ),
    "buses": (
        *(
            column(f"v_{p.lower()}_pu", "real", Text("Phase {phase} voltage (pu)").format(phase=p))
            for p in "ABC"
        ),
        _V_MIN,
        _V_MAX,
        _CLASS,
        column("unbalance_pct", "real", "Unbalance (%)"),
    ),
    "lines": (
        _CURRENT,
        _LOADING,
        _POWER,
        _LOSS,
        column("loss_kw_km", "real", "Loss per km (kW/km)"),
        _V_MIN,
        _V_MAX,
        _CLASS,
    ),
    "transformers": (
        column("s_kva", "real", "Apparent power (kVA)"),
        _POWER,
        _LOADING,
        column("winding_loading_pct", "real", "Most loaded winding (%)"),
        _LOSS,
        column("iron_loss_kw", "real", "Iron loss (kW)"),
        _V_MIN,
        _CLASS,
    ),
    "devices": (_CURRENT,),
    "regulators": (
        _CURRENT,
        _LOADING,
        _LOSS,
        *(column(f"tap_{p.lower()}", "integer", Text("Phase {phase} tap").format(phase=p)) for p in "ABC"),
        _V_MIN,
    ),
    "capacitors": (column("q_kvar", "real", "Reactive power given (kvar)"),),
}


def run(context: StudyContext) -> StudyOutput:
    feeder, settings = context.feeder, context.settings(FlowSettings)
    flow = load_flow(feeder, settings, context.settings(VoltageSettings))
    output = StudyOutput(flow, _columns(feeder, flow), feeder_row=_feeder_row(feeder, flow))
    output.findings += flow.findings
    if None in (settings.month, settings.day_type, settings.hour):
        output.assumptions.append(
            Assumption("peak_hour", _PEAK_HOUR.format(hour=hour_name(*flow.hour)), "flow.hour")
        )
    if flow.collapsed.any():
        count = len(np.unique(feeder.circuit[flow.collapsed]))
        output.partial = _COLLAPSED.format(count=count, kw=flow.collapsed_load_kw)
    return output


def _columns(feeder: Feeder, flow: FlowResult) -> dict[str, dict[str, Any]]:
    voltages = {"v_min_pu": flow.v_min_pu, "v_max_pu": flow.v_max_pu, "voltage_class": flow.voltage_class}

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
        "transformers": with_far_voltage("transformers"),
        "regulators": with_far_voltage("regulators"),
        "devices": dict(flow.switches.items()),
        "capacitors": dict(flow.capacitors.items()),
    }


def _feeder_row(feeder: Feeder, flow: FlowResult) -> dict[str, Any]:
    v_min_pu, loading_pct = flow.v_min_pu, flow.transformers["loading_pct"]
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
        "precarious_bus_count": np.count_nonzero(flow.voltage_class == "precarious"),
        "critical_bus_count": np.count_nonzero(flow.voltage_class == "critical"),
        "overloaded_line_count": (flow.lines["loading_pct"] >= 100).sum(),
        "overloaded_transformer_count": (loading_pct >= 100).sum(),
    }
    if loading_pct.notna().any():
        row["most_loaded_transformer"] = feeder.transformers["cod_id"].iat[np.nanargmax(loading_pct)]
        row["transformer_loading_max_pct"] = loading_pct.max()
    return row


_HEAD = Text("Feeder head")
_UNSOLVED = Swatch(Text("No result"), "#80868b", size=0.7, dashed=True)
_VOLTAGE_TIP = ("level", "v_min_pu", "v_max_pu", "voltage_class")
_LOADING_TIP = ("rating_kva", "rating_a", "s_kva", "i_max_a", "loading_pct", "loss_kw")


def _adequate(label: Text, color: str, where: str) -> Swatch:
    return Swatch(label, color, values=("adequate",), where=where)


def _out_of_band(size: float) -> tuple[Swatch, ...]:
    # Out of band on the side where the phases lie farther from nominal.
    low, high = '"v_min_pu" + "v_max_pu" < 2', '"v_min_pu" + "v_max_pu" >= 2'
    above = Text("Above the adequate band")
    return (
        Swatch(above, "#d6249f", values=("precarious", "critical"), where=high, size=size),
        Swatch(VOLTAGE_CLASSES["precarious"], POOR, values=("precarious",), where=low, size=size),
        Swatch(VOLTAGE_CLASSES["critical"], BAD, values=("critical",), where=low, size=1.25 * size),
        Swatch(VOLTAGE_CLASSES["collapsed"], "#1a1a1a", values=("collapsed",), size=1.25 * size),
    )


def _loading_classes(sizes: tuple[float, ...]) -> tuple[Swatch, ...]:
    return graduated((30, 60, 80, 100, 120), HEAT, unit="%", sizes=sizes)


_VOLTAGE = View(
    "voltage",
    Text("Voltage"),
    (
        LayerStyle(
            "lines",
            Text("Voltage, by PRODIST band"),
            "voltage_class",
            (
                _adequate(Text("Adequate, ≥ 1.02 pu"), "#253494", '"v_min_pu" >= 1.02'),
                _adequate(
                    Text("Adequate, 0.99 to 1.02 pu"), GOOD, '"v_min_pu" >= 0.99 AND "v_min_pu" < 1.02'
                ),
                _adequate(
                    Text("Adequate, 0.96 to 0.99 pu"), "#41b6c4", '"v_min_pu" >= 0.96 AND "v_min_pu" < 0.99'
                ),
                _adequate(Text("Adequate, < 0.96 pu"), FAIR, '"v_min_pu" < 0.96'),
                *_out_of_band(1.7),
            ),
            other=_UNSOLVED,
            tip=(*_VOLTAGE_TIP, "phases", "i_max_a", "loading_pct"),
        ),
        LayerStyle(
            "buses",
            Text("PRODIST band"),
            "voltage_class",
            (
                Swatch(VOLTAGE_CLASSES["adequate"], GOOD, values=("adequate",), close_up=True),
                *_out_of_band(1.15),
                Swatch(_HEAD, "#202124", where='"number" = 0', size=3.4, shape="star"),
            ),
            other=Swatch(_UNSOLVED.label, _UNSOLVED.color, close_up=True),
            tip=("level", "v_a_pu", "v_b_pu", "v_c_pu", "voltage_class", "unbalance_pct", "distance_km"),
        ),
        LayerStyle(
            "regulators",
            Text("Regulators"),
            other=Swatch(Text("Voltage regulator"), "#7b3fb3"),
            tip=("tap_a", "tap_b", "tap_c", "v_min_pu", "i_max_a", "loading_pct"),
        ),
        LayerStyle(
            "capacitors",
            Text("Capacitors"),
            other=Swatch(Text("Existing bank"), "#1b7837"),
            tip=("rating_kvar", "q_kvar"),
        ),
    ),
)
_LOADING_VIEW = View(
    "loading",
    Text("Loading"),
    (
        LayerStyle(
            "lines",
            Text("Current, as % of rating"),
            "loading_pct",
            _loading_classes((0.8, 1.1, 1.4, 1.7, 2.1, 2.5)),
            other=_UNSOLVED,
            tip=_LOADING_TIP,
        ),
        LayerStyle(
            "transformers",
            Text("Power, as % of rating"),
            "loading_pct",
            _loading_classes((0.7, 0.8, 1.0, 1.2, 1.45, 1.7)),
            other=_UNSOLVED,
            tip=(*_LOADING_TIP, "winding_loading_pct", "v_min_pu", "voltage_class"),
        ),
    ),
)
_LOSSES = View(
    "losses",
    Text("Losses"),
    (
        LayerStyle(
            "lines",
            Text("Loss per kilometre"),
            "loss_kw_km",
            graduated((0.1, 1, 3, 10, 30), HEAT, unit="kW/km", sizes=(0.7, 0.9, 1.2, 1.5, 1.8, 2.2)),
            other=_UNSOLVED,
            tip=("length_km", "i_max_a", "loss_kw", "loss_kw_km"),
        ),
        LayerStyle(
            "transformers",
            Text("Iron and copper loss"),
            "loss_kw",
            graduated((0.2, 0.5, 1, 2, 5), HEAT, unit="kW", sizes=(0.7, 0.8, 1.0, 1.2, 1.45, 1.7)),
            other=_UNSOLVED,
            tip=("rating_kva", "loading_pct", "loss_kw", "iron_loss_kw"),
        ),
    ),
)

STUDY = Study(
    name="flow",
    title=Text("Load flow"),
    run=run,
    columns=_COLUMNS,
    settings=(FlowSettings, VoltageSettings),
    views=(_VOLTAGE, _LOADING_VIEW, _LOSSES),
)
