"""What switching can find."""

from collections.abc import Sequence

from network.common.findings import Assumption, Rule
from network.common.text import Text
from network.dead_ends import CLOSED_ONTO_NOTHING

SWITCHED_OFF = Rule(
    "switched_off",
    "warning",
    Text("Opening {names} switches off {load:.1%} of the load and {mwh:,.1f} MWh a year of generation."),
)
SWITCH_UNKNOWN = Rule(
    "switch_unknown",
    "warning",
    Text('The BDGD has no switch "{cod_id}" to open or close ({setting}); it was ignored. {near}'),
)
SOURCES_IN_PARALLEL = Rule(
    "sources_in_parallel",
    "error",
    Text(
        "Closing switch {cod_id} would put feeders {one} and {other} in parallel, so it was left open. To "
        "move load, also open a switch between it and one of the two sources."
    ),
)
UNLIKE_VOLTAGES = Rule(
    "tie_between_unlike_voltages",
    "error",
    Text("Closing switch {cod_id} would join {one_kv:.3g} kV to {other_kv:.3g} kV, so it was left open."),
)
PHASE_LACKING = Rule(
    "tie_lacks_phase",
    "error",
    Text(
        "Closing switch {cod_id} would not bring phase {lacking} to bus {pac}, which has {needed} today, so "
        "it was left open."
    ),
)
REGULATOR_FED_BACKWARDS = Rule(
    "regulator_fed_backwards",
    "warning",
    Text(
        "Regulator {cod_id} is now fed backwards. It was taken to regulate its other side, which needs a "
        "two-way control; without one, block it at neutral (regulators.taps)."
    ),
)
DEVICE_FED_BACKWARDS = Rule(
    "device_fed_backwards",
    "warning",
    Text(
        "Protective device {cod_id} is now fed backwards, so it protects another part of the network. Check "
        "its fuse link or its settings."
    ),
)
SWITCH_OVERLOADED = Rule(
    "switch_overloaded_by_transfer",
    "warning",
    Text(
        "Do not switch as planned: {cod_id} would carry about {after_a:,.0f} A, against {before_a:,.0f} A "
        "today, and its rating or fuse link is {limit_a:g} A. Replace it first, or move less load."
    ),
)
TRANSFORMER_FED_BACKWARDS = Rule(
    "transformer_fed_backwards",
    "error",
    Text(
        "Transformer {cod_id} is now fed from its secondary, which is not modelled; the network on its "
        "primary side was left de-energized."
    ),
)
LOAD_TRANSFERRED = Rule(
    "load_transferred",
    "info",
    Text(
        "{count:,} consumer ({mwh:,.0f} MWh a year) moves from feeder {giver} to feeder {receiver}.",
        "{count:,} consumers ({mwh:,.0f} MWh a year) move from feeder {giver} to feeder {receiver}.",
    ),
)
PEAK_MOVED = Rule(
    "peak_moved",
    "warning",
    Text(
        "After the switching, net demand peaks at {peak_kw:,.0f} kW (month {month}, day type {day_type}, "
        "{hour} h), against {base_kw:,.0f} kW at the base case's peak hour. Solve that hour too (flow.month, "
        "flow.day_type, flow.hour)."
    ),
)

# The codes which say that a switch was not closed as asked.
REFUSALS = frozenset(rule.code for rule in (SOURCES_IN_PARALLEL, UNLIKE_VOLTAGES, PHASE_LACKING))
# The codes which say that a what-if is not what was asked for, or leaves load without supply.
SWITCHING_WARNINGS = frozenset(
    rule.code
    for rule in (
        *(SOURCES_IN_PARALLEL, UNLIKE_VOLTAGES, PHASE_LACKING, TRANSFORMER_FED_BACKWARDS),
        *(SWITCH_UNKNOWN, SWITCHED_OFF, CLOSED_ONTO_NOTHING),
    )
)


_OPENED = Text("Switch opened in this study: {names}.", "Switches opened in this study: {names}.")
_CLOSED = Text("Switch closed in this study: {names}.", "Switches closed in this study: {names}.")


def switching_assumptions(opened: Sequence[str], closed: Sequence[str]) -> list[Assumption]:
    return [
        Assumption(
            f"switches_{key}", message.format(names=", ".join(names), count=len(names)), f"switches.{key}"
        )
        for key, names, message in (("open", opened, _OPENED), ("close", closed, _CLOSED))
        if names
    ]
