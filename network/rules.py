"""What joining the parts up can find."""

from network.common.findings import Rule
from network.common.text import Text

PARALLEL_EDGES = Rule(
    "parallel_edges",
    "info",
    Text("{cod_id} joins the same buses as {other}; they were combined in parallel."),
)
LOOP_OPENED = Rule(
    "loop_opened",
    "warning",
    Text("{cod_id} closes a loop between {bus} and {other}; the study opened the loop here."),
)
SELF_LOOP = Rule("self_loop", "warning", Text("{cod_id} has both ends on bus {bus}; it was left out."))
PHASE_MISSING = Rule(
    "phase_missing",
    "warning",
    Text("{cod_id} declares phases {declared} but bus {bus} has {available}; it was connected to {used}."),
)
TRANSFORMER_UNFED = Rule(
    "transformer_unfed",
    "error",
    Text(
        "Transformer {cod_id} needs phases {declared} but bus {bus} has only {available}; "
        "it was left de-energized, with its load."
    ),
)
BEHIND_OPEN_SWITCH = Rule(
    "behind_open_switch",
    "warning",
    Text(
        "{buses} buses from {bus} on are reached only through an open switch; they were left out, with "
        "{loads} loads ({load_mwh:,.1f} MWh a year) and {generators} generators."
    ),
)
ISLAND = Rule(
    "island",
    "warning",
    Text(
        "{buses} buses around {bus} are not fed by the source; they were left out, with "
        "{loads} loads ({load_mwh:,.1f} MWh a year) and {generators} generators."
    ),
)
SWITCH_ON_NOTHING = Rule(
    "switch_on_nothing", "info", Text("Open switch {cod_id} touches the network at neither end.")
)
LOAD_OFF_NETWORK = Rule(
    "load_off_network",
    "error",
    Text("{cod_id} ({energy_mwh:,.2f} MWh a year) is on bus {bus}, which no edge touches; it was left out."),
)
CAPACITOR_OFF_NETWORK = Rule(
    "capacitor_off_network",
    "warning",
    Text("Capacitor {cod_id} is on bus {bus}, which no edge touches; it was left out."),
)
