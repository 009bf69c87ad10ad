"""The columns of `losses`."""

from bdgdflow.output.columns import column, tones
from network.common.text import Text

STATEMENT, MONTHS, BRIDGE, PLACES, ZONES = (
    f"loss_{name}" for name in ("statement", "months", "bridge", "places", "zones")
)
SEGMENT_NAMES = {
    "injected": Text("Injected at the head"),
    "generated": Text("Generated"),
    "mv_lines": Text("MV lines"),
    "regulators": Text("Regulators"),
    "transformer_iron": Text("Transformer iron"),
    "transformer_copper": Text("Transformer copper"),
    "lv_lines": Text("LV lines"),
    "service_drops": Text("Service drops"),
    "meters": Text("Consumers' meters"),
    "connections": Text("Allowance for connections"),
    "technical": Text("Total technical losses"),
    "others": Text("Others' equipment"),
    "non_technical": Text("Non-technical losses"),
    "passed_on": Text("Passed on to substations"),
    "billed": Text("Billed"),
}
RULE_NAMES = {
    "physical": Text("Physical technical losses"),
    "standard_loads": Text("ANEEL's load model"),
    "source_cap_pu": Text("Head voltage capped"),
    "declared_taps": Text("Declared taps"),
    "standard_transformer_losses": Text("Transformer losses from the table"),
    "default_reactance": Text("Default transformer reactance"),
    "without_idle_transformers": Text("Transformers with no load left out"),
    "earth_return_ohm": Text("Earth-return resistance"),
    "ideal_others": Text("Others' equipment made ideal"),
    "regulators_as_transformers": Text("Regulators as 1:1 transformers"),
    "default_zero_sequence": Text("Default zero sequence of lines"),
    "drop_cap_m": Text("Service drops capped"),
    "cap_lv_loads": Text("Large LV loads capped"),
    "impedance_below": Text("Loads as impedances at low voltage"),
    "without_capacitors": Text("Capacitors left out"),
    "without_generation": Text("Plants left out"),
    "spread_by_level": Text("Non-technical energy spread by level"),
    "connections_pct": Text("Allowance for connections (from recollection)"),
}
METHODS = {"physical": Text("physical model"), "aneel": Text("after ANEEL's method")}
VERDICTS = {
    "loss": Text("unbilled energy"),
    "balanced": Text("within the uncertainty"),
    "reads_low": Text("reads too little"),
    "reads_high": Text("reads too much"),
}
_SCOPES = {
    "feeder": Text("feeder", context="choice"),
    "substation": Text("substation", context="choice"),
    "distributor": Text("all feeders studied"),
}
_KINDS = {"stretch": Text("MV stretch"), "transformer": Text("transformer and its LV")}

_METHOD = column("loss_method", "text", "Method of the statement", labels=METHODS)
_WHOSE = (
    column("scope", "text", "Scope", labels=_SCOPES),
    column("substation", "text", "Substation"),
    column("feeder_count", "integer", "Feeders"),
    _METHOD,
)
_RANK, _NODE = column("rank", "integer", "Rank (1 = worst)"), column("node", "integer", "Bus number")
_TECHNICAL = column("technical_mwh", "real", "Technical losses (MWh)")
_NON_TECHNICAL = column("non_technical_mwh", "real", "Non-technical losses (MWh)")
_IN_ZONE = (
    column("loss_zone", "text", "Balance meter"),
    column("loss_zone_verdict", "text", "Balance of its zone", labels=VERDICTS),
    column("loss_zone_pct", "real", "Non-technical losses of its zone (%)"),
)

COLUMNS = {
    "feeders": (
        _METHOD,
        column("statement_supply_mwh", "real", "Injected and generated (MWh)", 0),
        column("statement_injected_mwh", "real", "Injected at the head (MWh)", 0),
        column("statement_fed_by", "text", "Fed by feeder"),
        column("statement_technical_mwh", "real", "Technical losses (MWh)", 0),
        column("statement_technical_pct", "real", "Technical losses (% of supply)", 2),
        column("statement_non_technical_mwh", "real", "Non-technical losses (MWh)", 0),
        column("statement_physical_mwh", "real", "Physical technical losses (MWh)", 0),
        column("statement_error_pct", "real", "Imbalance against the load flow (%)", 3),
        column("atypical", "boolean", "Filed as atypical"),
        column("loss_zone_count", "integer", "Metered zones"),
        column("loss_zones_unbilled_mwh", "real", "Unbilled energy in metered zones (MWh)"),
    ),
    "lines": (column("technical_mwh_km", "real", "Technical losses (MWh/km a year)", 2), *_IN_ZONE),
    "transformers": (
        column("technical_mwh", "real", "Technical losses with its LV (MWh a year)", 2),
        *_IN_ZONE,
    ),
    STATEMENT: (
        *_WHOSE,
        column("segment", "text", "Item", labels=SEGMENT_NAMES),
        column("loss_mwh", "real", "Energy (MWh)", 2),
        column("supply_pct", "real", "Share of supply (%)", 2),
        column("heading_mwh", "real", "As CTMT groups it (MWh)", 2),
        column("declared_mwh", "real", "Declared in CTMT (MWh)", 2),
    ),
    MONTHS: (
        *_WHOSE,
        column("month", "integer", "Month"),
        *(
            column(f"{name}_mwh", "real", Text("{item} (MWh)").format(item=title), 2)
            for name, title in SEGMENT_NAMES.items()
        ),
        column("declared_head_mwh", "real", "Declared energy at the head (MWh)", 2),
        column("declared_non_technical_mwh", "real", "Declared non-technical losses (MWh)", 2),
    ),
    BRIDGE: (
        *_WHOSE,
        column("rule", "text", "Rule of the method", labels=RULE_NAMES),
        column("change_mwh", "real", "Change (MWh)"),
        _TECHNICAL,
    ),
    PLACES: (
        _RANK,
        column("kind", "text", "Kind", labels=_KINDS),
        column("cod_id", "text", "Transformer or first span"),
        column("loss_mwh", "real", "Technical losses (MWh)"),
        column("share_pct", "real", "Share of the feeder's (%)"),
        column("conductor", "text", "Conductor"),
        column("length_km", "real", "Length (km)"),
        column("loss_mwh_km", "real", "Loss per km (MWh/km a year)"),
        column("rating_kva", "real", "Rating (kVA)"),
        column("iron_mwh", "real", "Iron losses (MWh)"),
        column("copper_mwh", "real", "Copper losses (MWh)"),
        column("lv_mwh", "real", "LV and service drop losses (MWh)"),
        _NODE,
    ),
    ZONES: (
        _RANK,
        column("cod_id", "text", "Balance meter"),
        column("layer", "text", "Layer"),
        column("verdict", "text", "Verdict", labels=VERDICTS, tone=tones("loss", "reads_low reads_high")),
        _NON_TECHNICAL,
        column("uncertainty_mwh", "real", "Uncertainty (± MWh)"),
        column("non_technical_pct", "real", "Non-technical losses (% of supply)"),
        column("least_mwh_month", "real", "At least unbilled (MWh a month)", 2),
        column("months", "integer", "Months read"),
        column("measured_mwh", "real", "Measured, less inner meters (MWh)"),
        column("generated_mwh", "real", "Generated energy (MWh)"),
        column("billed_mwh", "real", "Billed energy (MWh)"),
        _TECHNICAL,
        column("worst_month", "integer", "Month of most unbilled energy"),
        _NODE,
    ),
}
LAYER_TITLES = {
    STATEMENT: Text("Loss statement"),
    MONTHS: Text("Loss statement by month"),
    BRIDGE: Text("From physical to regulatory"),
    PLACES: Text("Places of technical losses"),
    ZONES: Text("Metered zones"),
}
