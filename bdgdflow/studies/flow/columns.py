"""The columns of `flow`."""

from __future__ import annotations

from dataclasses import replace

from analysis.limits import is_overloaded
from bdgdflow.output.columns import Tone, column, tones
from bdgdflow.output.labels import DAY_TYPES
from network.common.text import Text

VOLTAGE_CLASSES = {
    "adequate": Text("Adequate"),
    "precarious": Text("Precarious"),
    "critical": Text("Critical"),
    "collapsed": Text("Voltage collapse"),
}
SIDES = {"low": Text("Undervoltage"), "high": Text("Overvoltage"), "both": Text("Under- and overvoltage")}
_NO_VOLTAGE = {
    "off_network": Text("Its PAC is not on the network"),
    "not_reached": Text("The source does not reach its bus"),
    "collapsed": VOLTAGE_CLASSES["collapsed"],
}


def overload_tone(loading_pct: float) -> Tone | None:
    return "bad" if is_overloaded(loading_pct) else None


_V_MIN = column("v_min_pu", "real", "Lowest voltage (pu)")
_V_MAX = column("v_max_pu", "real", "Highest voltage (pu)")
_CLASS = column(
    "voltage_class",
    "text",
    "PRODIST band",
    labels=VOLTAGE_CLASSES,
    tone=tones("critical collapsed", "precarious"),
)
_VERDICT = (
    _CLASS,
    column("voltage_side", "text", "High or low", labels=SIDES),
    column("voltage_marginal", "boolean", "Marginal"),
)
_CURRENT = column("i_max_a", "real", "Highest phase current (A)", 1)
_LOADING = column("loading_pct", "real", "Loading (%)", 0, tone=overload_tone)
_LOSS = column("loss_kw", "real", "Loss (kW)", 3)
_POWER = column("p_kw", "real", "Active power (kW)")
COLUMNS = {
    "feeders": (
        column("solved_hour", "text", "Hour solved"),
        column("month", "integer", "Month"),
        column("day_type", "text", "Day type", labels=DAY_TYPES),
        column("hour", "integer", "Hour"),
        column("head_kw", "real", "Power at the head (kW)", 0),
        column("head_kvar", "real", "Reactive power at the head (kvar)"),
        column("head_a", "real", "Current at the head (A)"),
        column("load_kw", "real", "Load (kW)", 0),
        column("generation_kw", "real", "Generation (kW)", 0),
        column("collapsed_load_kw", "real", "Load in collapse (kW)"),
        replace(_LOSS, decimals=1),
        _V_MIN,
        column("v_min_pac", "text", "Bus of lowest voltage"),
        column("v_min_mv_pu", "real", "Lowest MV voltage (pu)"),
        _V_MAX,
        column("precarious_bus_count", "integer", "Precarious buses"),
        column("critical_bus_count", "integer", "Critical buses"),
        column("undervoltage_bus_count", "integer", "Buses with undervoltage"),
        column("overvoltage_bus_count", "integer", "Buses with overvoltage"),
        column("marginal_bus_count", "integer", "Of those, marginal"),
        column("declared_tap_bus_count", "integer", "Buses out of band with the declared taps (est.)"),
        column("overloaded_line_count", "integer", "Overloaded lines"),
        column("overloaded_transformer_count", "integer", "Overloaded transformers"),
        column("most_loaded_transformer", "text", "Most loaded transformer"),
        column("transformer_loading_max_pct", "real", "Its loading (%)", 0, tone=overload_tone),
    ),
    "buses": (
        *(
            column(f"v_{p.lower()}_pu", "real", Text("Phase {phase} voltage (pu)").format(phase=p))
            for p in "ABC"
        ),
        _V_MIN,
        _V_MAX,
        *_VERDICT,
        column("unbalance_pct", "real", "Unbalance (%)"),
    ),
    "lines": (
        _CURRENT,
        _LOADING,
        _POWER,
        _LOSS,
        column("loss_kw_km", "real", "Loss per km (kW/km)", 2),
        _V_MIN,
        _V_MAX,
        *_VERDICT,
    ),
    "transformers": (
        column("s_kva", "real", "Apparent power (kVA)"),
        _POWER,
        _LOADING,
        column("winding_loading_pct", "real", "Most loaded winding (%)", 0, tone=overload_tone),
        _LOSS,
        column("iron_loss_kw", "real", "Iron loss (kW)", 2),
        _V_MIN,
        *_VERDICT,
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
    "consumers": (
        column("v_min_v", "real", "Lowest voltage to neutral (V)"),
        column("v_max_v", "real", "Highest voltage to neutral (V)"),
        *_VERDICT,
        column("no_voltage_reason", "text", "Why it has no voltage", labels=_NO_VOLTAGE),
    ),
}
