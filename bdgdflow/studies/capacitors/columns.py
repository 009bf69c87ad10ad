"""The columns of `capacitors`."""

from __future__ import annotations

from bdgdflow.output.columns import column
from bdgdflow.output.labels import DAY_TYPES
from bdgdflow.studies.year import leading
from network.common.text import Text

_RANK = column("rank", "integer", "Order of installing")
_PAC = column("pac", "text", "Connection point (PAC)")
RISE = column("capacitor_v_rise_pct", "real", "Voltage rise with the plan (%)", 2)
COLUMNS = {
    "feeders": (
        column("capacitor_plan", "text", "Capacitor plan"),
        column("capacitor_count", "integer", "Banks proposed"),
        column("capacitor_kvar", "real", "Size proposed (kvar)"),
        column("capacitor_investment", "real", "Investment in banks (R$)", 0),
        column("capacitor_loss_before_mwh", "real", "Yearly losses without the plan (MWh)"),
        column("capacitor_loss_after_mwh", "real", "Yearly losses with the plan (MWh)"),
        column("capacitor_cost_before", "real", "Yearly cost of losses and banks without the plan (R$)", 0),
        column("capacitor_cost_after", "real", "Yearly cost of losses and banks with the plan (R$)", 0),
        column("capacitor_v_min_before_pu", "real", "The year's lowest voltage without the plan (pu)"),
        column("capacitor_v_min_after_pu", "real", "The year's lowest voltage with the plan (pu)"),
        column("capacitor_v_max_before_pu", "real", "The year's highest voltage without the plan (pu)"),
        column("capacitor_v_max_after_pu", "real", "The year's highest voltage with the plan (pu)"),
        column("capacitor_net_saving", "real", "Net saving (R$/year)", 0),
        column("capacitor_net_saving_min", "real", "Least net saving, by power factor (R$/year)", 0),
        column("capacitor_net_saving_max", "real", "Most net saving, by power factor (R$/year)", 0),
        *leading.COLUMNS,
        column("capacitor_leading_after_h", "real", "Head leading with the plan (h a year)"),
    ),
    "buses": (
        column("capacitor_v_before_pu", "real", "Lowest voltage without the plan (pu)"),
        column("capacitor_v_after_pu", "real", "Lowest voltage with the plan (pu)"),
    ),
    "lines": (RISE,),
    "capacitor_plan": (
        _RANK,
        _PAC,
        column("node", "integer", "Bus number"),
        column("distance_km", "real", "Distance from the substation (km)"),
        column("rating_kvar", "real", "Rating (kvar)"),
        column("control", "text", "Control", labels={"fixed": Text("fixed"), "switched": Text("switched")}),
        column("on_h", "real", "Hours on in the year"),
        column("overvoltage_h", "real", "Hours kept off for overvoltage"),
        column("saved_mwh", "real", "Energy saved a year (MWh)"),
        column("saving", "real", "Value of the energy saved (R$/year)", 0),
        column("net_saving", "real", "Net saving (R$/year)", 0),
        column("investment", "real", "Investment (R$)", 0),
        column("payback_years", "real", "Simple payback (years)"),
    ),
    "capacitor_range": (
        column("power_factor", "real", "Power factor of the loads", 2),
        column("saved_mwh", "real", "Energy saved a year (MWh)"),
        column(
            "net_saving", "real", "Net saving (R$/year)", 0, tone=lambda gain: "bad" if gain < 0 else None
        ),
    ),
    "capacitor_schedule": (
        _RANK,
        _PAC,
        column("month", "integer", "Month"),
        column("day_type", "text", "Day type", labels=DAY_TYPES),
        column("on_h", "integer", "Hours on in the day"),
        column("periods", "text", "Periods on"),
    ),
}
