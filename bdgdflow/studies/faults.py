"""`faults`: the short-circuit level of every bus, as columns and as a map."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from analysis.faults import FaultSettings, fault_levels
from analysis.flow import FlowResult, FlowSettings, load_flow
from bdgdflow.output.rows import at_nodes
from bdgdflow.output.schema import column
from bdgdflow.output.styles import BACKDROP, MAGNITUDE, LayerStyle, Swatch, View, graduated
from bdgdflow.studies.base import Study, StudyContext, StudyOutput
from network.common.findings import Assumption
from network.common.text import Text
from network.feeder import Feeder, nodes_of

_SOURCE_LEVEL = column("source_level", "text", "Source fault level")
_LEVELS = (
    column("ik3_a", "real", "Three-phase fault (A)"),
    column("ik2_a", "real", "Phase-phase fault (A)"),
    column("ik2g_a", "real", "Phase-phase-earth fault (A)"),
    column("ik1_a", "real", "Phase-earth fault (A)"),
    column("ik1_min_a", "real", "Minimum phase-earth fault (A)"),
    column("ik_max_a", "real", "Highest fault (A)"),
)
_AT_BUSES = (
    *_LEVELS,
    column("x_over_r", "real", "X/R ratio"),
    column("ik_asymmetrical_a", "real", "Highest asymmetrical fault (A)"),
)
_ELEMENT_TABLES = {"lines": "lines", "transformers": "transformers", "devices": "switches"}
_COLUMNS = {
    "feeders": (
        column("ik3_head_a", "real", "Three-phase fault at the head (A)"),
        column("ik1_head_a", "real", "Phase-earth fault at the head (A)"),
        column("ik1_min_mv_a", "real", "Lowest MV phase-earth fault (A)"),
        _SOURCE_LEVEL,
    ),
    "buses": (*_AT_BUSES, _SOURCE_LEVEL),
    **dict.fromkeys(_ELEMENT_TABLES, (*_LEVELS, _SOURCE_LEVEL)),
}
_MINIMUM_FAULT = Text(
    "The minimum phase-earth fault is through {mv:g} Ω on MV and {lv:g} Ω on LV. What generators add to "
    "faults is left out."
)
_PREFAULT = Text("Before the fault: {pu:g} pu at the source, with no load and regulators at neutral.")


def prefault_flow(feeder: Feeder, faults: FaultSettings, flow: FlowSettings) -> FlowResult | None:
    """The load flow before the fault, where the settings ask for one."""
    return load_flow(feeder, flow) if faults.prefault == "flow" else None


def run(context: StudyContext) -> StudyOutput:
    feeder, settings = context.feeder, context.settings(FaultSettings)
    flow = context.earlier.get("flow") or prefault_flow(feeder, settings, context.settings(FlowSettings))
    levels = fault_levels(feeder, settings, flow)
    origin = feeder.source.level_origin
    by_node: dict[str, Any] = {each.name: getattr(levels, each.name) for each in _AT_BUSES}
    by_node["source_level"] = np.full(feeder.node_count, origin, dtype=object)

    columns = {"buses": by_node}
    for layer, table in _ELEMENT_TABLES.items():
        node = nodes_of(getattr(feeder, table))
        columns[layer] = {each.name: at_nodes(by_node[each.name], node) for each in _COLUMNS[layer]}
    row = {
        "ik3_head_a": levels.ik3_a[0],
        "ik1_head_a": levels.ik1_a[0],
        "ik1_min_mv_a": np.fmin.reduce(np.where(feeder.is_mv, levels.ik1_min_a, np.nan)),
        "source_level": origin,
    }
    resistances = _MINIMUM_FAULT.format(mv=settings.resistance_ohm, lv=settings.lv_resistance_ohm)
    assumed = [Assumption("fault_resistance", resistances, "faults.resistance_ohm")]
    if settings.prefault == "factor":
        assumed.append(
            Assumption("prefault", _PREFAULT.format(pu=settings.prefault_pu), "faults.prefault_pu")
        )
    return StudyOutput(levels, columns, feeder_row=row, assumptions=assumed)


_CLASSES = graduated((300, 600, 1200, 2000, 3500, 6000), MAGNITUDE, unit="A", sizes=(1.2,) * 7)
_TIP = ("level", "phases", *(each.name for each in _AT_BUSES if each.name != "ik_max_a"))
_HEADING = Text("Highest fault current")
# From afar, LV circuits, each with its own high level, would hide how the level falls along the MV.
_MV_FROM_AFAR = (
    Swatch(Text("LV (coloured close up)"), BACKDROP, where="\"level\" = 'LV'"),
    *(replace(swatch, where="\"level\" = 'MV' OR @map_scale <= 4000") for swatch in _CLASSES),
)
_FAULT_LEVEL = View(
    "fault_level",
    Text("Fault level"),
    (
        LayerStyle("lines", _HEADING, "ik_max_a", _MV_FROM_AFAR, tip=_TIP),
        LayerStyle("buses", _HEADING, "ik_max_a", _CLASSES, tip=_TIP, close_up=True),
    ),
    shows_fault_currents=True,
)

STUDY = Study(
    name="faults",
    title=Text("Short circuit"),
    run=run,
    columns=_COLUMNS,
    settings=(FaultSettings,),
    views=(_FAULT_LEVEL,),
)
