"""`capacitors`: proposed banks as points, their schedules, and the feeder before and after."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from analysis.capacitors import CapacitorSettings, Placement, place_capacitors
from analysis.capacitors.control import yearly_cost
from analysis.capacitors.sensitivity import saved_mwh_at
from analysis.flow import FlowSettings
from analysis.works.work import Stage, Work
from analysis.year import YearSettings, run_year
from bdgdflow.base.study import Study, StudyContext, StudyOutput
from bdgdflow.output.rows import at_nodes
from bdgdflow.studies.capacitors.columns import COLUMNS, RISE
from bdgdflow.studies.capacitors.views import VIEW
from bdgdflow.studies.year import leading
from network.arrays import BoolArray, FloatArray
from network.calendar import YEAR_HOURS, Hour, hour_weights_h
from network.common.findings import Assumption
from network.common.text import Text, joined
from network.feeder import Feeder, nodes_of

_PRICES = Text(
    "Capacitors: lost energy at R$ {energy_mwh:,.0f}/MWh; a bank at R$ {bank:,.0f} plus R$ {kvar:g}/kvar, "
    "and R$ {switching:,.0f} more if switched; {life_years} years at {discount_pct_year:g} %."
)
_ALLOWANCE = Text(
    "Capacitors: beyond regulators whose band already reaches over the adequate limit, up to {pu:g} pu "
    "over the limit does not count as a new overvoltage."
)
_PLANNED = Text(
    "{count} bank of {kvar:,.0f} kvar saves {mwh:,.1f} MWh and, net of its cost, R$ {gain:,.0f} a year.",
    "{count} banks, of {kvar:,.0f} kvar in all, save {mwh:,.1f} MWh and, net of their cost, R$ {gain:,.0f} a "
    "year.",
)
_RANGE = Text(
    "That rests on the assumed power factor: the net saving is about R$ {at_low:,.0f} at {low:.2f}, and "
    "R$ {at_high:,.0f} at {high:.2f}."
)
_MEASURE_FIRST = Text("The plan may not pay: measure the power factor before buying.")
_NONE_PAYS = Text("No bank pays at these prices.")
_NONE_ALLOWED = Text("No bank pays without causing a new overvoltage.")
_NONE_LAGGING = Text("No bank pays without leaving the feeder head leading for a tenth of the year.")
_INSTALL = {
    False: Text("Install a fixed capacitor bank of {kvar:,.0f} kvar at bus {pac}"),
    True: Text("Install a switched capacitor bank of {kvar:,.0f} kvar at bus {pac}"),
}
_SAVES = Text("it saves {mwh:,.1f} MWh of losses a year, worth R$ {worth:,.0f} over its life")
_IF_MEASURED = Text("{reason}, but it may not pay if the power factor is {high:.2f}, so measure that first")
_NONE_ASKED = Text("The settings allow no new bank (capacitors.max_banks).")
_NO_PLACE = Text("There is no three-phase MV bus {spacing_km:g} km or more from the existing banks.")
_COLLAPSE = Text("The capacitor plan leaves out the load of LV circuits in the hours in which they collapse.")


def advise(context: StudyContext) -> StudyOutput:
    feeder, settings = context.feeder, context.settings(CapacitorSettings)
    plan = place_capacitors(
        feeder,
        settings,
        context.terms.check,
        context.terms.prices,
    )
    banks = _bank_table(feeder, plan)
    by_power_factor = _range_table(context, plan, settings)
    row = {
        "capacitor_plan": joined(_verdict(plan, settings), *_range_said(by_power_factor)),
        "capacitor_net_saving": plan.before.cost - plan.after.cost,
        "capacitor_net_saving_min": by_power_factor["net_saving"].min(),
        "capacitor_net_saving_max": by_power_factor["net_saving"].max(),
        **leading.feeder_row(context.given.feeder, _head_kvar_as_given(context, plan)),
        "capacitor_leading_after_h": leading.leading_h(feeder, plan.after.head_kvar),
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
            "lines": {RISE.name: at_nodes(rise_pct, nodes_of(feeder.lines))},
        },
        tables={
            "capacitor_plan": banks,
            "capacitor_range": by_power_factor,
            "capacitor_schedule": _schedule_table(feeder, plan),
        },
        feeder_row=row,
        assumptions=list(_assumptions(plan)),
        partial=_COLLAPSE if plan.has_collapse else None,
        works=list(_works(feeder, plan, by_power_factor)),
    )


def _head_kvar_as_given(context: StudyContext, plan: Placement) -> FloatArray:
    """Existing banks are judged before any work."""
    given = context.given
    if context.feeder is given.feeder:
        return plan.before.head_kvar
    year = given.earlier.get("year") or run_year(
        given.feeder, given.settings(YearSettings), given.settings(FlowSettings)
    )
    return year.hours["head_kvar"].to_numpy()


def _works(feeder: Feeder, plan: Placement, by_power_factor: pd.DataFrame) -> Iterator[Work]:
    at_a_loss = by_power_factor.loc[by_power_factor["net_saving"] < 0, "power_factor"]
    for bank in plan.banks:
        edit, worth = bank.edit(feeder), plan.prices.present_value(plan.prices.of_energy(bank.saved_mwh))
        reason = _SAVES.format(mwh=bank.saved_mwh, worth=round(worth, -2))
        yield Work(
            kind="capacitor",
            what=_INSTALL[bank.switched].format(kvar=bank.kvar, pac=edit.pac),
            reason=_IF_MEASURED.format(reason=reason, high=at_a_loss.min()) if len(at_a_loss) else reason,
            edits=(edit,),
            cost=plan.prices.of_capacitor(bank.kvar, bank.switched),
            need="pays",
            present_benefit=worth,
            pac=edit.pac,
        )


def _range_table(context: StudyContext, plan: Placement, settings: CapacitorSettings) -> pd.DataFrame:
    """Empty unless the power factor is an assumption."""
    feeder, saved_mwh = context.feeder, {}
    if (
        plan.banks
        and settings.power_factors
        and any(each.code == "power_factor" for each in feeder.assumptions)
    ):
        demand = feeder.demand
        assumed = round(np.cos(np.angle((demand.kw + 1j * demand.kvar)[~demand.is_generator].sum())), 6)
        flow = replace(
            context.settings(FlowSettings), tolerance_pu=context.settings(YearSettings).tolerance_pu
        )
        saved_mwh = {
            each: saved_mwh_at(feeder, flow, plan.banks, each)
            for each in {*settings.power_factors} - {assumed}
        }
        saved_mwh[assumed] = plan.before.loss_mwh - plan.after.loss_mwh
    table = pd.DataFrame(
        sorted(saved_mwh.items()), columns=["power_factor", "saved_mwh"], dtype=float
    ).dropna()
    banks_cost = sum(yearly_cost(plan.prices, bank.kvar, bank.switched) for bank in plan.banks)
    return table.assign(net_saving=table["saved_mwh"].map(plan.prices.of_energy) - banks_cost)


def _range_said(table: pd.DataFrame) -> Iterator[Text]:
    if len(table) > 1:
        (low, _, at_low), (high, _, at_high) = table.to_numpy()[[0, -1]]
        yield _RANGE.format(low=low, high=high, at_low=round(at_low, -2) + 0, at_high=round(at_high, -2) + 0)
        if table["net_saving"].min() < 0:
            yield _MEASURE_FIRST


def _assumptions(plan: Placement) -> Iterator[Assumption]:
    items = {name: plan.prices.of(f"capacitor_{name}") for name in ("bank", "kvar", "switching")}
    yield Assumption(
        "capacitor_prices", _PRICES.format(**items, **vars(plan.prices.settings)), "prices.table"
    )
    if plan.banks and plan.allowance_pu:
        message = _ALLOWANCE.format(pu=plan.allowance_pu)
        yield Assumption("capacitor_voltage_allowance", message, "capacitors.regulator_allowance_pu")


def _verdict(plan: Placement, settings: CapacitorSettings) -> Text:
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
    if "voltage" in plan.barred_by:
        return _NONE_ALLOWED
    return _NONE_LAGGING if plan.barred_by else _NONE_PAYS


def _bank_table(feeder: Feeder, plan: Placement) -> pd.DataFrame:
    rows = []
    for rank, bank in enumerate(plan.banks, start=1):
        saving = plan.prices.of_energy(bank.saved_mwh)
        investment = plan.prices.of_capacitor(bank.kvar, bank.switched)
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
    return pd.DataFrame(rows, columns=[each.name for each in COLUMNS["capacitor_plan"]])


def _schedule_table(feeder: Feeder, plan: Placement) -> pd.DataFrame:
    rows = [
        (rank, feeder.buses["name"].iat[bank.node], *Hour.at(midnight)[:2], int(day.sum()), _periods(day))
        for rank, bank in enumerate(plan.banks, start=1)
        if bank.switched
        for midnight, day in zip(range(0, YEAR_HOURS, 24), np.reshape(bank.on, (-1, 24)), strict=True)
    ]
    return pd.DataFrame(rows, columns=[each.name for each in COLUMNS["capacitor_schedule"]])


def _periods(day: BoolArray) -> str | None:
    changes = np.flatnonzero(np.diff(day, prepend=False, append=False)).reshape(-1, 2)
    return ", ".join(f"{start:02}:00-{end:02}:00" for start, end in changes) or None


def summary(feeders: pd.DataFrame) -> Iterator[Text]:
    if count := feeders["capacitor_count"].sum():
        mwh = (feeders["capacitor_loss_before_mwh"] - feeders["capacitor_loss_after_mwh"]).sum()
        planned = Text(
            "{count:,.0f} capacitor bank of {kvar:,.0f} kvar would pay, saving {mwh:,.1f} MWh a year.",
            "{count:,.0f} capacitor banks, of {kvar:,.0f} kvar in all, would pay, saving {mwh:,.1f} MWh a "
            "year.",
        ).format(count=count, kvar=feeders["capacitor_kvar"].sum(), mwh=mwh)
        yield joined(planned, *_range_of_all(feeders))
    else:
        yield Text("No capacitor bank is proposed.")


def _range_of_all(feeders: pd.DataFrame) -> Iterator[Text]:
    if "capacitor_net_saving_min" in feeders and feeders["capacitor_net_saving_min"].notna().any():
        gain = feeders["capacitor_net_saving"].astype(float)
        low, high = (
            feeders[f"capacitor_net_saving_{end}"].astype(float).fillna(gain).sum() for end in ("min", "max")
        )
        yield Text(
            "The net saving is R$ {gain:,.0f} a year at the assumed power factor, and from about R$ "
            "{low:,.0f} to R$ {high:,.0f} at other plausible ones."
        ).format(gain=gain.sum(), low=round(low, -2) + 0, high=round(high, -2) + 0)


STUDY = Study(
    name="capacitors",
    title=Text("Capacitor placement"),
    advise=advise,
    stage=Stage.CAPACITORS,
    columns=COLUMNS,
    settings=(CapacitorSettings,),
    point_layers=("capacitor_plan",),
    layer_titles={
        "capacitor_plan": Text("Proposed banks"),
        "capacitor_range": Text("Saving by power factor"),
        "capacitor_schedule": Text("Schedules of switched banks"),
    },
    views=(VIEW,),
    problems=lambda feeder: leading.problems(feeder, VIEW.name),
    summary=summary,
)
