"""`capacitors`: proposed banks as points, their schedules, and the feeder before and after."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import asdict

import numpy as np
import pandas as pd

from analysis.capacitors import CapacitorPlan, CapacitorSettings, place_capacitors
from analysis.flow import FlowSettings
from analysis.voltage_bands import VoltageSettings
from analysis.year import YearSettings
from bdgdflow.output.rows import at_nodes
from bdgdflow.output.schema import column
from bdgdflow.output.styles import BACKDROP, MAGNITUDE, NEUTRAL, NO_VALUE, LayerStyle, Swatch, View, graduated
from bdgdflow.studies.base import Study, StudyContext, StudyOutput
from network.arrays import BoolArray
from network.calendar import YEAR_HOURS, Hour, hour_weights_h
from network.common.findings import Assumption
from network.common.text import Text
from network.feeder import Feeder, nodes_of

_PRICES = Text(
    "Capacitors: lost energy at R$ {energy_price_mwh:,.0f}/MWh; a bank at R$ {bank_price:,.0f} plus "
    "R$ {kvar_price:g}/kvar, and R$ {switching_price:,.0f} more if switched; {life_years} years at "
    "{discount_pct:g} %. The default prices are illustrative: give your own."
)
_ALLOWANCE = Text(
    "Capacitors: beyond regulators whose band already reaches over the adequate limit, up to {pu:g} pu "
    "over the limit does not count as a new overvoltage."
)
_PLANNED = Text(
    "{count} bank(s), {kvar:,.0f} kvar in all, save {mwh:,.1f} MWh and, net of their cost, "
    "R$ {gain:,.0f} a year."
)
_NONE_PAYS = Text("No bank pays at these prices.")
_NONE_ALLOWED = Text("No bank pays without causing a new overvoltage.")
_NONE_ASKED = Text("capacitors.max_banks is 0.")
_NO_PLACE = Text("There is no three-phase MV bus {spacing_km:g} km or more from the existing banks.")
_COLLAPSE = Text("The capacitor plan leaves out the load of LV circuits in the hours in which they collapse.")

_RANK = column("rank", "integer", "Order of installing")
_PAC = column("pac", "text", "Connection point (PAC)")
_RISE = column("capacitor_v_rise_pct", "real", "Voltage rise with the plan (%)")
_COLUMNS = {
    "feeders": (
        column("capacitor_plan", "text", "Capacitor plan"),
        column("capacitor_count", "integer", "Banks proposed"),
        column("capacitor_kvar", "real", "Size proposed (kvar)"),
        column("capacitor_investment", "real", "Investment in banks (R$)"),
        column("capacitor_loss_before_mwh", "real", "Yearly losses without the plan (MWh)"),
        column("capacitor_loss_after_mwh", "real", "Yearly losses with the plan (MWh)"),
        column("capacitor_cost_before", "real", "Yearly cost of losses and banks without the plan (R$)"),
        column("capacitor_cost_after", "real", "Yearly cost of losses and banks with the plan (R$)"),
        column("capacitor_v_min_before_pu", "real", "The year's lowest voltage without the plan (pu)"),
        column("capacitor_v_min_after_pu", "real", "The year's lowest voltage with the plan (pu)"),
        column("capacitor_v_max_before_pu", "real", "The year's highest voltage without the plan (pu)"),
        column("capacitor_v_max_after_pu", "real", "The year's highest voltage with the plan (pu)"),
    ),
    "buses": (
        column("capacitor_v_before_pu", "real", "Lowest voltage without the plan (pu)"),
        column("capacitor_v_after_pu", "real", "Lowest voltage with the plan (pu)"),
    ),
    "lines": (_RISE,),
    "capacitor_plan": (
        _RANK,
        _PAC,
        column("node", "integer", "Bus number"),
        column("distance_km", "real", "Distance from the substation (km)"),
        column("rating_kvar", "real", "Rating (kvar)"),
        column("control", "text", "Control"),
        column("on_h", "real", "Hours on in the year"),
        column("overvoltage_h", "real", "Hours kept off for overvoltage"),
        column("saved_mwh", "real", "Energy saved a year (MWh)"),
        column("saving", "real", "Value of the energy saved (R$/year)"),
        column("net_saving", "real", "Net saving (R$/year)"),
        column("investment", "real", "Investment (R$)"),
        column("payback_years", "real", "Simple payback (years)"),
    ),
    "capacitor_schedule": (
        _RANK,
        _PAC,
        column("month", "integer", "Month"),
        column("day_type", "text", "Day type"),
        column("on_h", "integer", "Hours on in the day"),
        column("periods", "text", "Periods on"),
    ),
}


def run(context: StudyContext) -> StudyOutput:
    feeder, settings = context.feeder, context.settings(CapacitorSettings)
    plan = place_capacitors(
        feeder,
        settings,
        context.settings(FlowSettings),
        context.settings(VoltageSettings),
        context.settings(YearSettings),
    )
    banks = _bank_table(feeder, plan, settings)
    row = {
        "capacitor_plan": _verdict(plan, settings),
        "capacitor_count": len(banks),
        "capacitor_kvar": float(banks["rating_kvar"].sum()),
        "capacitor_investment": float(banks["investment"].sum()),
    }
    for when, figures in (("before", plan.before), ("after", plan.after)):
        row |= {
            f"capacitor_loss_{when}_mwh": figures.loss_mwh,
            f"capacitor_cost_{when}": figures.cost,
            f"capacitor_v_min_{when}_pu": figures.v_min_pu,
            f"capacitor_v_max_{when}_pu": figures.v_max_pu,
        }
    rise_pct = 100 * (plan.v_after_pu - plan.v_before_pu)
    return StudyOutput(
        result=plan,
        columns={
            "buses": {"capacitor_v_before_pu": plan.v_before_pu, "capacitor_v_after_pu": plan.v_after_pu},
            "lines": {_RISE.name: at_nodes(rise_pct, nodes_of(feeder.lines))},
        },
        tables={"capacitor_plan": banks, "capacitor_schedule": _schedule_table(feeder, plan)},
        feeder_row=row,
        assumptions=list(_assumptions(plan, settings)),
        partial=_COLLAPSE if plan.has_collapse else None,
    )


def _assumptions(plan: CapacitorPlan, settings: CapacitorSettings) -> Iterator[Assumption]:
    yield Assumption("capacitor_prices", _PRICES.format(**asdict(settings)), "capacitors.energy_price_mwh")
    if plan.banks and plan.allowance_pu:
        message = _ALLOWANCE.format(pu=plan.allowance_pu)
        yield Assumption("capacitor_voltage_allowance", message, "capacitors.regulator_allowance_pu")


def _verdict(plan: CapacitorPlan, settings: CapacitorSettings) -> Text:
    if plan.banks:
        return _PLANNED.format(
            count=len(plan.banks),
            kvar=sum(bank.kvar for bank in plan.banks),
            mwh=plan.before.loss_mwh - plan.after.loss_mwh,
            gain=plan.before.cost - plan.after.cost,
        )
    if not settings.max_banks:
        return _NONE_ASKED
    if not plan.free_site_count:
        return _NO_PLACE.format(spacing_km=settings.spacing_km)
    return _NONE_ALLOWED if plan.barred_by_voltage else _NONE_PAYS


def _bank_table(feeder: Feeder, plan: CapacitorPlan, settings: CapacitorSettings) -> pd.DataFrame:
    rows = []
    for rank, bank in enumerate(plan.banks, start=1):
        saving = bank.saved_mwh * settings.energy_price_mwh
        investment = settings.investment(bank.kvar, bank.switched)
        rows.append(
            {
                "rank": rank,
                "pac": feeder.buses["name"].iat[bank.node],
                "node": bank.node,
                "distance_km": feeder.buses["distance_km"].iat[bank.node],
                "rating_kvar": bank.kvar,
                "control": "switched" if bank.switched else "fixed",
                "on_h": (hour_weights_h(feeder.demand.year) * bank.on).sum(),
                "overvoltage_h": bank.overvoltage_h,
                "saved_mwh": bank.saved_mwh,
                "saving": saving,
                "net_saving": bank.gain,
                "investment": investment,
                "payback_years": investment / saving,
            }
        )
    return pd.DataFrame(rows, columns=[each.name for each in _COLUMNS["capacitor_plan"]])


def _schedule_table(feeder: Feeder, plan: CapacitorPlan) -> pd.DataFrame:
    rows = [
        (rank, feeder.buses["name"].iat[bank.node], *Hour.at(midnight)[:2], int(day.sum()), _periods(day))
        for rank, bank in enumerate(plan.banks, start=1)
        if bank.switched
        for midnight, day in zip(range(0, YEAR_HOURS, 24), np.reshape(bank.on, (-1, 24)), strict=True)
    ]
    return pd.DataFrame(rows, columns=[each.name for each in _COLUMNS["capacitor_schedule"]])


def _periods(day: BoolArray) -> str | None:
    changes = np.flatnonzero(np.diff(day, prepend=False, append=False)).reshape(-1, 2)
    return ", ".join(f"{start:02}:00-{end:02}:00" for start, end in changes) or None


_VIEW = View(
    "capacitors",
    Text("Proposed capacitors"),
    (
        LayerStyle(
            "lines",
            Text("Voltage rise at the load flow's hour"),
            _RISE.name,
            graduated((0.1, 0.5, 1, 2, 4), (BACKDROP, *MAGNITUDE[:5]), unit="%"),
            other=Swatch(NO_VALUE, NEUTRAL, size=0.7, dashed=True),
            tip=("level", _RISE.name),
        ),
        LayerStyle(
            "capacitors",
            Text("Capacitors"),
            other=Swatch(Text("Existing bank"), "#1b7837"),
            tip=("rating_kvar",),
        ),
        LayerStyle(
            "capacitor_plan",
            Text("Proposed banks (kvar)"),
            "control",
            (
                Swatch(Text("Fixed"), "#c9151b", values=("fixed",), size=1.8, shape="square"),
                Swatch(Text("Switched"), "#d6247d", values=("switched",), size=2.2, shape="diamond"),
            ),
            other=None,
            tip=("rank", "rating_kvar", "control", "on_h", "saved_mwh", "net_saving", "payback_years"),
            label="rating_kvar",
        ),
    ),
)

STUDY = Study(
    name="capacitors",
    title=Text("Capacitor placement"),
    run=run,
    columns=_COLUMNS,
    settings=(CapacitorSettings,),
    point_layers=("capacitor_plan",),
    layer_titles={
        "capacitor_plan": Text("Proposed banks"),
        "capacitor_schedule": Text("Schedules of switched banks"),
    },
    views=(_VIEW,),
)
