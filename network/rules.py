"""What joining the parts up can find."""

from network.common.findings import Rule
from network.common.text import Text

# What a finding calls its element, by a load's kind or else by the element's table.
SUBJECTS = {
    "transformers": Text("Transformer", context="subject"),
    "regulators": Text("Regulator", context="subject"),
    "lines": Text("Line", context="subject"),
    "switches": Text("Switch", context="subject"),
    "capacitors": Text("Capacitor bank", context="subject"),
    "loads": Text("Load", context="subject"),
    "consumer": Text("Consumer", context="subject"),
    "generator": Text("Generator", context="subject"),
}
BUSES = Text("{count:,} bus", "{count:,} buses")
LOADS = Text("{count:,} load", "{count:,} loads")
GENERATORS = Text("{count:,} generator", "{count:,} generators")

PARALLEL_EDGES = Rule(
    "parallel_edges",
    "info",
    Text("{subject} {cod_id} joins the same buses as {other}; they were combined in parallel."),
)
LOOP_OPENED = Rule(
    "loop_opened",
    "warning",
    Text("{subject} {cod_id} closes a loop between {bus} and {other}; the study opened the loop here."),
)
SELF_LOOP = Rule(
    "self_loop", "warning", Text("{subject} {cod_id} has both ends on bus {bus}; it was left out.")
)
PHASE_MISSING = Rule(
    "phase_missing",
    "warning",
    Text(
        "{subject} {cod_id} declares phasing {declared} but bus {bus} has {available}; it was connected to "
        "{used}."
    ),
)
TRANSFORMER_UNFED = Rule(
    "transformer_unfed",
    "error",
    Text(
        "Transformer {cod_id} needs phasing {declared} but bus {bus} has only {available}; it was left "
        "de-energized, with its load."
    ),
)
BEHIND_OPEN_SWITCH = Rule(
    "behind_open_switch",
    "warning",
    Text(
        "Only an open switch leads to the network from {bus} on. It was left out: {buses}, {loads} "
        "({load_mwh:,.1f} MWh a year) and {generators}."
    ),
)
ISLAND = Rule(
    "island",
    "warning",
    Text(
        "The network around {bus} is not connected to the source. It was left out: {buses}, {loads} "
        "({load_mwh:,.1f} MWh a year) and {generators}."
    ),
)
SWITCH_ON_NOTHING = Rule(
    "switch_on_nothing", "info", Text("Open switch {cod_id} touches the network at neither end.")
)
LOAD_OFF_NETWORK = Rule(
    "load_off_network",
    "error",
    Text(
        "{subject} {cod_id} ({energy_mwh:,.2f} MWh a year) is on bus {bus}, which is not part of the "
        "network; it was left out."
    ),
)
CAPACITOR_OFF_NETWORK = Rule(
    "capacitor_off_network",
    "warning",
    Text("Capacitor bank {cod_id} is on bus {bus}, which is not part of the network; it was left out."),
)
NEUTRAL_SHIFT = Rule(
    "open_delta_neutral_shift",
    "info",
    Text(
        "Open-delta regulator {cod_id} shifts the neutral: beyond it, the lowest and highest MV voltage and "
        "the PRODIST band are those of the voltages between phases."
    ),
)
