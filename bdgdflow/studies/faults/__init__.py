"""`faults`: the short-circuit level of every bus, as columns and as a map."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from analysis.faults import FaultSettings, fault_levels
from analysis.flow import FlowResult, FlowSettings, load_flow
from analysis.infeed import Infeed, InfeedSettings
from analysis.plants import PlantSettings
from bdgdflow.base.study import Study, StudyContext, StudyOutput, extreme
from bdgdflow.output.rows import at_nodes
from bdgdflow.studies.faults.columns import AT_BUSES, COLUMNS, ELEMENT_TABLES, WITH_GENERATORS
from bdgdflow.studies.faults.source_level import SOURCE_LEVELS
from bdgdflow.studies.faults.views import FAULT_LEVEL
from network.arrays import alike
from network.common.findings import Assumption
from network.common.text import Text
from network.feeder import Feeder, nodes_of

_MINIMUM_FAULT = Text("The minimum phase-earth fault is through {mv:g} Ω on MV and {lv:g} Ω on LV.")
_MACHINES = Text(
    "In the faults with generators, machines ({kw:,.0f} kW) stand behind {x_pu:g} pu, their transformers "
    "included."
)
_INVERTERS = Text(
    "In the faults with generators, inverters ({kw:,.0f} kW) give {current_pu:g} times their rated current."
)
_PREFAULT = Text("Before the fault: {pu:g} pu at the source, with no load and regulators at neutral.")


def prefault_flow(feeder: Feeder, faults: FaultSettings, flow: FlowSettings) -> FlowResult | None:
    """The load flow before the fault, where the settings ask for one."""
    return load_flow(feeder, flow) if faults.prefault == "flow" else None


def infeed_of(context: StudyContext) -> Infeed:
    feeder, settings = context.feeder, context.settings(FaultSettings)
    flow = context.earlier.get("flow") or prefault_flow(feeder, settings, context.settings(FlowSettings))
    levels = fault_levels(feeder, settings, flow)
    return Infeed(feeder, levels, context.settings(InfeedSettings), context.settings(PlantSettings))


def run(context: StudyContext) -> StudyOutput:
    feeder, settings, infeed = context.feeder, context.settings(FaultSettings), context.once(infeed_of)
    levels = infeed.levels
    origin = feeder.source.level_origin
    by_node: dict[str, Any] = {each.name: getattr(levels, each.name) for each in AT_BUSES}
    by_node["source_level"] = alike(origin, feeder.node_count)
    generators = context.settings(InfeedSettings)
    by_node |= {each.name: infeed.highest_a[kind] for kind, each in WITH_GENERATORS.items()}
    by_node["ik_max_gen_a"] = np.fmax.reduce(list(infeed.highest_a.values()))
    rise_pct = 100 * (by_node["ik_max_gen_a"] / levels.ik_max_a - 1)

    columns = {"buses": by_node}
    for layer, table in ELEMENT_TABLES.items():
        node = nodes_of(getattr(feeder, table))
        columns[layer] = {each.name: at_nodes(by_node[each.name], node) for each in COLUMNS[layer]}
    row = {
        "ik3_head_a": levels.ik3_a[0],
        "ik1_head_a": levels.ik1_a[0],
        "ik1_min_mv_a": np.fmin.reduce(np.where(feeder.is_mv, levels.ik1_min_a, np.nan)),
        "source_level": origin,
        "machine_kw": infeed.machine_kw,
        "inverter_kw": infeed.inverter_kw,
        "fault_rise_pct": np.fmax.reduce(np.where(feeder.is_mv, rise_pct, np.nan)),
    }
    resistances = _MINIMUM_FAULT.format(mv=settings.resistance_ohm, lv=settings.lv_resistance_ohm)
    assumed = [Assumption("fault_resistance", resistances, "faults.resistance_ohm")]
    if settings.prefault == "factor":
        assumed.append(
            Assumption("prefault", _PREFAULT.format(pu=settings.prefault_pu), "faults.prefault_pu")
        )
    return StudyOutput(
        levels, columns, feeder_row=row, assumptions=[*assumed, *infeed_assumptions(infeed, generators)]
    )


def infeed_assumptions(infeed: Infeed, settings: InfeedSettings) -> Iterator[Assumption]:
    if infeed.machine_kw:
        message = _MACHINES.format(kw=infeed.machine_kw, x_pu=settings.machine_x_pu)
        yield Assumption("machine_infeed", message, "infeed.machine_x_pu")
    if infeed.inverter_kw:
        message = _INVERTERS.format(kw=infeed.inverter_kw, current_pu=settings.inverter_current_pu)
        yield Assumption("inverter_infeed", message, "infeed.inverter_current_pu")


def summary(feeders: pd.DataFrame) -> Iterator[Text]:
    for row in extreme(feeders, "ik3_head_a"):
        line = Text(
            "Highest three-phase fault at a head: {ik3_head_a:,.0f} A, on {feeder} (source level {origin})."
        )
        yield line.format(origin=SOURCE_LEVELS[row["source_level"]], **row)


def cautions(feeders: pd.DataFrame) -> Iterator[Text]:
    if feeders["source_level"].dropna().ne("given").any():
        yield Text("The source's fault level is estimated, and so are all fault currents.")


STUDY = Study(
    name="faults",
    title=Text("Short circuit"),
    run=run,
    solves_loops=True,
    columns=COLUMNS,
    settings=(FaultSettings, InfeedSettings, PlantSettings),
    views=(FAULT_LEVEL,),
    problems=lambda _: (),  # a fault level is a problem only for a device, which other studies judge
    summary=summary,
    cautions=cautions,
)
