"""The layers and columns of a result, before any study adds to them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

from bdgdflow.output.columns import Column, column, tones
from bdgdflow.output.labels import ACTIONS, DEVICE_KINDS, LEVELS, ORIGINS, SEVERITIES, STATUSES
from network.common.text import Text

FORMAT_VERSION = 3
SQL_TYPES = {"text": "TEXT", "integer": "INTEGER", "real": "REAL", "boolean": "BOOLEAN"}

Geometry = Literal["POINT", "MULTILINESTRING", "POLYGON"]


@dataclass(frozen=True)
class Layer:
    name: str
    title: Text
    geometry: Geometry | None
    columns: dict[str, Column]


_FEEDER = column("feeder", "text", "Feeder")
_COD_ID = column("cod_id", "text", "Code")
_BDGD_LAYER = column("layer", "text", "BDGD layer")
_LEVEL = column("level", "text", "Voltage level", labels=LEVELS)
_PHASES = column("phases", "text", "Phases")
_ENERGIZED = column("energized", "boolean", "Energized")
_MESSAGE = column("message", "text", "Message")
_RULE = column("code", "text", "Rule")
_SEVERITY = column("severity", "text", "Severity", labels=SEVERITIES, tone=tones("error", "warning"))
_ANEEL = column("aneel_check", "boolean", "ANEEL's check")
_PAC = column("pac", "text", "Connection point (PAC)")
_NODE = column("node", "integer", "Far bus number")
_BASE_V = column("base_v", "real", "Nominal voltage to neutral (V)", 0)
_ALLOCATION_FACTOR = column("allocation_factor", "real", "Load multiplied by", 3)
_NON_TECHNICAL = column("loss_non_technical_mwh", "real", "Non-technical losses (MWh)")
_BRANCH = (
    _COD_ID,
    _BDGD_LAYER,
    column("pac_1", "text", "PAC 1"),
    column("pac_2", "text", "PAC 2"),
    _NODE,
    _ENERGIZED,
    _LEVEL,
    _PHASES,
)


def layer_of(name: str, title: Text, geometry: Geometry | None, *columns: Column) -> Layer:
    return Layer(name, title, geometry, {each.name: each for each in (_FEEDER, *columns)})


PROBLEMS = layer_of(
    "problems",
    Text("Problems"),
    "POINT",
    column("rank", "integer", "Rank (1 = worst)"),
    _SEVERITY,
    column("topic", "text", "Topic"),
    _MESSAGE,
    column("kind", "text", "Kind"),
    column("layer", "text", "Layer"),
    _COD_ID,
    _PAC,
    column("view", "text", "Map view"),
    column("urgency", "real", "Urgency", 2),
)
EDITS = layer_of(
    "edits",
    Text("Edits"),
    "POINT",
    column("action", "text", "Action", labels=ACTIONS),
    _COD_ID,
    _PAC,
    column("pac_2", "text", "PAC 2"),
    column("value", "text", "Value"),
    column("length_m", "real", "Length (m)", 2),
    _BDGD_LAYER,
    _PHASES,
    column("year", "integer", "Year"),
    column("work", "text", "Work"),
    column("step", "integer", Text("Step", context="edit")),
    column("advised", "boolean", "Advised"),
    column("applied", "boolean", "Applied"),
    _MESSAGE,
    column("rated_a", "real", "Rated current (A)"),
    column("schedule", "text", "Schedule"),
    column("drawing", "text", "Drawing (WKT)"),
)
COMMON_LAYERS = (
    layer_of(
        "feeders",
        Text("Feeders"),
        "POLYGON",
        column("rank", "integer", "Rank (1 = worst)"),
        column("name", "text", "Name"),
        column("substation", "text", "Substation"),
        column("status", "text", "Status", labels=STATUSES, tone=tones("failed", "partial")),
        _MESSAGE,
        column("failed_studies", "text", "Studies that failed"),
        column("nominal_kv", "real", "Nominal voltage (kV)"),
        column("bus_count", "integer", "Buses"),
        column("energized_bus_count", "integer", "Energized buses"),
        column("mv_km", "real", "MV lines (km)"),
        column("lv_km", "real", "LV lines and drops (km)"),
        column("transformer_count", "integer", "Transformers"),
        column("load_reached_pct", "real", "Load reached (%)"),
        column("edit_count", "integer", "Edits made"),
        column("growth_years", "integer", "Years of growth"),
        _ALLOCATION_FACTOR,
        _NON_TECHNICAL,
        column("error_count", "integer", "Errors"),
        column("warning_count", "integer", "Warnings"),
    ),
    layer_of(
        "buses",
        Text("Buses"),
        "POINT",
        _PAC,
        column("number", "integer", "Number"),
        column("parent", "integer", "Parent bus number"),
        column("subtree_end", "integer", "First number past its subtree"),
        _LEVEL,
        _PHASES,
        _ENERGIZED,
        _BASE_V,
        column("distance_km", "real", "Distance from the substation (km)"),
    ),
    layer_of(
        "lines",
        Text("Lines"),
        "MULTILINESTRING",
        *_BRANCH,
        column("length_km", "real", "Length (km)", 3),
        column("rating_a", "real", "Rated current (A)"),
        column("conductor", "text", "Conductor"),
        column("conductor_id", "text", "Conductor's code"),
        column("edit", "text", "Last edit", labels=ACTIONS),
    ),
    layer_of(
        "transformers",
        Text("Transformers"),
        "POINT",
        *_BRANCH,
        column("rating_kva", "real", "Rating (kVA)"),
        column("consumer_owned", "boolean", "Owned by a consumer"),
    ),
    layer_of(
        "devices",
        Text("Switches and protective devices"),
        "POINT",
        *_BRANCH,
        column("kind", "text", "Kind", labels=DEVICE_KINDS),
        column("closed", "boolean", "Closed"),
    ),
    layer_of("regulators", Text("Regulators"), "POINT", *_BRANCH),
    layer_of(
        "capacitors",
        Text("Capacitors"),
        "POINT",
        _COD_ID,
        _PAC,
        _NODE,
        _ENERGIZED,
        _PHASES,
        column("rating_kvar", "real", "Rating (kvar)"),
    ),
    layer_of(
        "consumers",
        Text("Consumer units"),
        "POINT",
        _COD_ID,
        _PAC,
        column("node", "integer", "Bus number"),
        _ENERGIZED,
        column("transformer", "text", "Transformer"),
        _LEVEL,
        _PHASES,
        _BASE_V,
        column("energy_kwh", "real", "Energy (kWh a year)"),
    ),
    layer_of(
        "substations",
        Text("Substations"),
        "POINT",
        column("cod_id", "text", "Substation transformer"),
        column("substation", "text", "Substation"),
        column("rating_mva", "real", "Rating (MVA)", 1),
        column("peak_mva", "real", "Peak of the year (MVA)", 2),
        column("loading_pct", "real", "Loading (%)", 0),
        column("peak_at", "text", "When"),
        column("least_mw", "real", "Least flow toward the load (MW)", 2),
        column("feeders", "text", "Feeders"),
        column("missing", "text", "Feeders not counted"),
        column("fed_by", "text", "Fed by feeder"),
    ),
    layer_of(
        "substation_hours",
        Text("Hours at the substations"),
        None,
        column("drawn_by", "text", "Drawn by feeder"),
        column("position", "integer", "Hour of the year (0 to 863)"),
        column("kw", "real", "Active power (kW)"),
        column("kvar", "real", "Reactive power (kvar)"),
    ),
    EDITS,
    PROBLEMS,
    layer_of(
        "findings", Text("Findings"), "POINT", _RULE, _SEVERITY, _BDGD_LAYER, _COD_ID, _PAC, _MESSAGE, _ANEEL
    ),
    layer_of(
        "work_list",
        Text("Work list"),
        None,
        column("rank", "integer", "Rank (1 = worst)"),
        column("title", "text", "What to fix"),
        column("count", "integer", "Count"),
        _SEVERITY,
        _ANEEL,
        column("message", "text", "What the study did"),
        _RULE,
    ),
    layer_of(
        "finding_counts",
        Text("Findings by rule"),
        None,
        _RULE,
        _SEVERITY,
        column("count", "integer", "Count"),
        column("example", "text", "Example"),
    ),
    layer_of(
        "allocation",
        Text("Load allocation"),
        None,
        column("month", "integer", "Month"),
        column("solved_hour", "text", "Hour solved"),
        column("measured_kw", "real", "Measured peak (kW)"),
        column("head_kw", "real", "Power at the head (kW)"),
        column("measured_power_factor", "real", "Measured power factor", 3),
        column("head_power_factor", "real", "Power factor at the head", 3),
        column("declared_head_mwh", "real", "Declared energy at the head (MWh)"),
        column("head_mwh", "real", "Energy at the head (MWh)"),
        _ALLOCATION_FACTOR,
        column("load_power_factor", "real", "Power factor of the loads", 3),
        _NON_TECHNICAL,
    ),
    layer_of(
        "assumptions",
        Text("Assumptions"),
        None,
        column("code", "text", "Assumption"),
        _MESSAGE,
        column("setting", "text", "Setting that replaces it"),
    ),
)

RUN = layer_of(
    "run",
    Text("Run"),
    None,
    column("key", "text", "Key"),
    column("value", "text", "Value"),
    column("origin", "text", "Origin", labels=ORIGINS),
)
VIEWS = layer_of(
    "views",
    Text("Map views"),
    None,
    column("name", "text", "Style name"),
    column("title", "text", "Title"),
    column("position", "integer", "Position"),
    column("styles", "text", "Styles (JSON)"),
)
