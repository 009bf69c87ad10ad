"""The columns of `year`."""

import numpy as np

from bdgdflow.output.columns import column, tones
from bdgdflow.output.labels import DAY_TYPES
from bdgdflow.studies.flow.columns import SIDES, overload_tone
from bdgdflow.studies.year import leading
from network.calendar import YEAR_HOURS, Hour
from network.common.text import Text

# "07 DU 19h" sorts by month, and reads the same in both languages. The last entry serves "none".
HOUR_NAMES = np.array(
    [*("{:02d} {} {:02d}h".format(*Hour.at(position)) for position in range(YEAR_HOURS)), None], dtype=object
)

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
    column("behind_meter_mwh", "real", "Lost behind MV consumers' meters, part of their load (MWh)"),
)
_V_MIN = column("year_v_min_pu", "real", "Lowest voltage of the year (pu)")
_V_MAX = column("year_v_max_pu", "real", "Highest voltage of the year (pu)")
_VOLTAGES = (
    _V_MIN,
    column("year_v_min_at", "text", "Lowest voltage: month, day, hour"),
    _V_MAX,
    column("year_v_max_at", "text", "Highest voltage: month, day, hour"),
)
_VERDICTS = {
    "within_limits": Text("within the limits"),
    "over_drp": Text("over DRP"),
    "over_drc": Text("over DRC"),
}
_COMPLIANCE = (
    column("drp_pct", "real", "Estimated DRP (%)"),
    column("drc_pct", "real", "Estimated DRC (%)", 2),
    column(
        "compliance", "text", "Estimated compliance", labels=_VERDICTS, tone=tones("over_drc", "over_drp")
    ),
    column("compliance_side", "text", "High or low in the year", labels=SIDES),
    column("compliance_marginal", "boolean", "Marginal in the year"),
)
_PEAK_A = column("year_peak_a", "real", "Highest current of the year (A)", 1)
_PEAK_AT = column("year_peak_at", "text", "Peak: month, day, hour")
_REVERSE = column("reverse_h", "real", "Reverse flow (h a year)")
_DUTY = (
    _PEAK_AT,
    column("year_loading_pct", "real", "Highest loading of the year (%)", 0, tone=overload_tone),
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
        column("year_peak_kw", "real", "Highest power of the year (kW)", 0),
        _PEAK_AT,
        _V_MIN,
        _V_MAX,
        _REVERSE,
        column("consumer_point_count", "integer", "Consumer points"),
        column("over_drp_count", "integer", "Points over DRP alone (est.)"),
        column("over_drc_count", "integer", "Points over DRC (est.)"),
        column("undervoltage_point_count", "integer", "Points over a limit by undervoltage"),
        column("overvoltage_point_count", "integer", "Points over a limit by overvoltage"),
        column("marginal_point_count", "integer", "Marginal points"),
        column("declared_tap_point_count", "integer", "Points over a limit with the declared taps (est.)"),
        *leading.COLUMNS,
        column("year_kernel", "text", "Calculation kernel"),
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
    "consumers": (
        column("year_v_min_v", "real", "Lowest voltage of the year (V)"),
        column("year_v_max_v", "real", "Highest voltage of the year (V)"),
        column("worst_month", "integer", "Month of the worst voltage"),
        *_COMPLIANCE,
    ),
    "year_months": (_MONTH, *_ENERGIES, _DECLARED_HEAD),
    "year_hours": (
        _MONTH,
        column("day_type", "text", "Day type", labels=DAY_TYPES),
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
