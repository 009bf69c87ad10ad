"""The columns and map views of `year`."""

from bdgdflow.output.schema import column
from bdgdflow.output.styles import BAD, GOOD, HEAT, POOR, LayerStyle, Swatch, View, graduated
from network.common.text import Text

_MONTH = column("month", "integer", "Month")
_DECLARED_HEAD = column("declared_head_mwh", "real", "Declared energy at the head (MWh)")
_ENERGIES = (
    column("head_mwh", "real", "Energy at the head (MWh)"),
    column("load_mwh", "real", "Load energy (MWh)"),
    column("generation_mwh", "real", "Generated energy (MWh)"),
    column("collapsed_load_mwh", "real", "Load in collapse, not in the totals (MWh)"),
    column("loss_mwh", "real", "The distributor's technical losses (MWh)"),
    column("loss_mv_mwh", "real", "MV losses, with regulators (MWh)"),
    column("loss_regulator_mwh", "real", "Regulator losses (MWh)"),
    column("loss_transformer_mwh", "real", "Transformer losses (MWh)"),
    column("loss_iron_mwh", "real", "Iron losses (MWh)"),
    column("loss_copper_mwh", "real", "Copper losses (MWh)"),
    column("loss_lv_mwh", "real", "LV and service drop losses (MWh)"),
    column("loss_consumer_mwh", "real", "Losses in equipment that others own (MWh)"),
)
_V_MIN = column("year_v_min_pu", "real", "Lowest voltage of the year (pu)")
_V_MAX = column("year_v_max_pu", "real", "Highest voltage of the year (pu)")
_VOLTAGES = (
    _V_MIN,
    column("year_v_min_at", "text", "Lowest voltage: month, day, hour"),
    _V_MAX,
    column("year_v_max_at", "text", "Highest voltage: month, day, hour"),
)
_COMPLIANCE = (
    column("drp_pct", "real", "Estimated DRP (%)"),
    column("drc_pct", "real", "Estimated DRC (%)"),
    column("compliance", "text", "Estimated compliance"),
)
_PEAK_A = column("year_peak_a", "real", "Highest current of the year (A)")
_PEAK_AT = column("year_peak_at", "text", "Peak: month, day, hour")
_REVERSE = column("reverse_h", "real", "Reverse flow (h a year)")
_DUTY = (
    _PEAK_AT,
    column("year_loading_pct", "real", "Highest loading of the year (%)"),
    column("overloaded_h", "real", "Overloaded (h a year)"),
    column("year_loss_kwh", "real", "Loss (kWh a year)"),
    _REVERSE,
)

COLUMNS = {
    "feeders": (
        *_ENERGIES,
        column("loss_pct", "real", "Technical losses (% of supply)"),
        _DECLARED_HEAD,
        column("declared_loss_mv_mwh", "real", "Declared MV losses (MWh)"),
        column("declared_loss_transformer_mwh", "real", "Declared transformer losses (MWh)"),
        column("declared_loss_lv_mwh", "real", "Declared LV losses (MWh)"),
        column("declared_loss_meter_mwh", "real", "Declared meter losses (MWh)"),
        column("declared_loss_non_technical_mwh", "real", "Declared non-technical losses (MWh)"),
        column("year_peak_kw", "real", "Highest power of the year (kW)"),
        _PEAK_AT,
        _V_MIN,
        _V_MAX,
        _REVERSE,
        column("consumer_point_count", "integer", "Consumer points"),
        column("over_drp_count", "integer", "Points over DRP alone (est.)"),
        column("over_drc_count", "integer", "Points over DRC (est.)"),
    ),
    "buses": (*_VOLTAGES, *_COMPLIANCE, column("consumer_count", "integer", "Consumers")),
    "lines": (
        _PEAK_A,
        *_DUTY,
        column("loss_mwh_km", "real", "Loss per km (MWh/km a year)"),
        *_VOLTAGES,
    ),
    "transformers": (
        column("year_peak_kva", "real", "Highest power of the year (kVA)"),
        *_DUTY,
        *_VOLTAGES,
        *_COMPLIANCE,
    ),
    "regulators": (
        _PEAK_A,
        *_DUTY,
        column("tap_min", "integer", "Lowest tap of the year"),
        column("tap_max", "integer", "Highest tap of the year"),
        column("at_limit_h", "real", "At the tap limit (h a year)"),
    ),
    "devices": (_PEAK_A, _PEAK_AT, _REVERSE),
    "year_months": (_MONTH, *_ENERGIES, _DECLARED_HEAD),
    "year_hours": (
        _MONTH,
        column("day_type", "text", "Day type"),
        column("hour", "integer", "Hour"),
        column("days", "integer", "Days of that type in the month"),
        column("head_kw", "real", "Power at the head (kW)"),
        column("head_kvar", "real", "Reactive power at the head (kvar)"),
        column("load_kw", "real", "Load (kW)"),
        column("generation_kw", "real", "Generation (kW)"),
        column("loss_kw", "real", "Loss (kW)"),
        column("v_min_pu", "real", "Lowest voltage (pu)"),
        column("v_min_mv_pu", "real", "Lowest MV voltage (pu)"),
        column("v_max_pu", "real", "Highest voltage (pu)"),
    ),
}

LAYER_TITLES = {
    "year_months": Text("Energy by month"),
    "year_hours": Text("The year's 864 hours"),
}

_LINE_SIZES, _POINT_SIZES = (0.8, 1.1, 1.4, 1.7, 2.1, 2.5), (0.7, 0.8, 1.0, 1.2, 1.45, 1.7)
_LOADING_BREAKS = (30, 60, 80, 100, 120)
_DUTY_TIP = ("year_loading_pct", "year_peak_at", "overloaded_h", "year_loss_kwh", "reverse_h")
_VOLTAGE_TIP = ("drp_pct", "drc_pct", "year_v_min_pu", "year_v_min_at", "year_v_max_pu", "year_v_max_at")


def _compliance_style(layer: str, heading: Text, where: str | None = None) -> LayerStyle:
    within = Text("Within the limits")
    swatches = (
        Swatch(within, GOOD, ("within_limits",), where=where, size=0.8, close_up=where is not None),
        Swatch(Text("Over the DRP limit"), POOR, ("over_drp",), where=where, size=1.1),
        Swatch(Text("Over the DRC limit"), BAD, ("over_drc",), where=where, size=1.2),
    )
    return LayerStyle(layer, heading, "compliance", swatches, other=None, tip=_VOLTAGE_TIP)


VIEWS = (
    View(
        "year_compliance",
        Text("Year: voltage compliance (estimated)"),
        (
            _compliance_style("buses", Text("Consumer point (estimate)"), '"consumer_count" > 0'),
            _compliance_style("transformers", Text("Its worst consumer (estimate)")),
        ),
    ),
    View(
        "year_loading",
        Text("Year: peak loading"),
        tuple(
            LayerStyle(
                layer,
                Text("Highest loading of the year"),
                "year_loading_pct",
                graduated(_LOADING_BREAKS, HEAT, unit="%", sizes=sizes),
                tip=_DUTY_TIP,
            )
            for layer, sizes in (("lines", _LINE_SIZES), ("transformers", _POINT_SIZES))
        ),
    ),
    View(
        "year_losses",
        Text("Year: energy lost"),
        (
            LayerStyle(
                "lines",
                Text("Loss per kilometre in the year"),
                "loss_mwh_km",
                graduated((0.5, 3, 10, 30, 100), HEAT, unit="MWh/km", sizes=_LINE_SIZES),
                tip=("loss_mwh_km", *_DUTY_TIP),
            ),
            LayerStyle(
                "transformers",
                Text("Loss in the year"),
                "year_loss_kwh",
                graduated((1000, 2500, 5000, 10000, 20000), HEAT, unit="kWh", sizes=_POINT_SIZES),
                tip=("rating_kva", *_DUTY_TIP),
            ),
        ),
    ),
)
