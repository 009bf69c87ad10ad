"""The columns of `hosting`."""

from __future__ import annotations

from bdgdflow.output.columns import column
from network.common.text import Text

LIMITS = {
    "reverse": Text("reverse flow"),
    "voltage": Text("steady voltage"),
    "step": Text("voltage step"),
    "unbalance": Text("voltage unbalance"),
    "thermal": Text("loading", context="limit"),
    "none": Text("none within the search"),
}
ELEMENT_KINDS = {
    "bus": Text("bus", context="place"),
    "line": Text("line", context="place"),
    "transformer": Text("transformer", context="place"),
    "regulator": Text("regulator", context="place"),
    "feeder": Text("feeder head"),
    "substation": Text("substation transformer"),
}

PLANT = (
    column("hosting_kw", "real", "Largest new plant (kW)"),
    column("hosting_limit", "text", "Limit of the plant", labels=LIMITS),
    column("hosting_place", "text", "Where the plant meets it", labels=ELEMENT_KINDS),
    column("hosting_element", "text", "Element that limits the plant"),
    column("hosting_at", "text", "When the plant meets it"),
    column("hosting_reverse_kw", "real", "Largest plant by reverse flow (kW)"),
    column("hosting_network_kw", "real", "Largest plant if the flow may reverse (kW)"),
)
_BY_LIMIT = (
    column("hosting_voltage_kw", "real", "Largest plant by steady voltage (kW)"),
    column("hosting_step_kw", "real", "Largest plant by voltage step (kW)"),
    column("hosting_thermal_kw", "real", "Largest plant by loading (kW)"),
    column("hosting_unbalance_kw", "real", "Largest plant on fewer phases, by unbalance (kW)"),
    column("load_voltage_kw", "real", "Largest load by steady voltage (kW)"),
    column("load_thermal_kw", "real", "Largest load by loading (kW)"),
)
LOAD = (
    column("load_headroom_kw", "real", "Largest new load (kW)"),
    column("load_limit", "text", "Limit of the load", labels=LIMITS),
    column("load_place", "text", "Where the load meets it", labels=ELEMENT_KINDS),
    column("load_element", "text", "Element that limits the load"),
    column("load_at", "text", "When the load meets it"),
)
OF_TRANSFORMER = (
    column("solar_kw", "real", "Solar installed or signed for (kW)"),
    column("reverse_headroom_kw", "real", "New solar before the flow reverses here (kW)"),
    column("clear_reverse_kw", "real", "Highest reverse flow on a clear day (kW)"),
)
PUBLISHED = (
    column("cod_id", "text", "Transformer"),
    column("latitude", "real", "Latitude", 5),
    column("longitude", "real", "Longitude", 5),
    column("rating_kva", "real", "Rating (kVA)"),
    *OF_TRANSFORMER[:2],
    *PLANT[:3],
    column("hosting_mv_kw", "real", "Largest new plant on MV there (kW)", 0),
    LOAD[0],
    column("load_mv_kw", "real", "Largest new load on MV there (kW)", 0),
)
COLUMNS = {
    "feeders": (
        *OF_TRANSFORMER,
        column("reversing_count", "integer", "Transformers that reverse on a clear day"),
        column("substation_transformer", "text", "Substation transformer"),
        column("substation_headroom_kw", "real", "New solar before the substation reverses (kW)", 0),
    ),
    "buses": (*PLANT, *LOAD, *_BY_LIMIT),
    "lines": (*PLANT, *LOAD),
    "transformers": (*OF_TRANSFORMER, *PLANT, *LOAD),
    "hosting_table": PUBLISHED,
    "hosting_hours": (
        column("month", "integer", "Month"),
        column("day_type", "text", "Day type"),
        column("hour", "integer", "Hour"),
        column("plant_pu", "real", "A new plant's output (kW per kW)"),
        column("head_kw", "real", "Power at the head on a clear day (kW)"),
        column("net_kw", "real", "Load less generation on a clear day (kW)"),
    ),
    "signed": (
        column("request", "text", "Request"),
        column("pac", "text", "Connection point (PAC)"),
        column("solar_kw", "real", "Plant (kW)"),
        column("load_kw", "real", "Load (kW)"),
    ),
}
LAYER_TITLES = {
    "hosting_table": Text("Capacity by transformer"),
    "hosting_hours": Text("Hours of clear days"),
    "signed": Text("Signed connections"),
}
