"""The columns of `switching`."""

from __future__ import annotations

from bdgdflow.output.columns import column, tones
from bdgdflow.output.labels import DEVICE_KINDS
from network.common.text import Text

FOUND_BY = {
    "pac": Text("by its PACs"),
    "pole": Text("on the same pole"),
    "distance": Text("within 2 m"),
    "table": Text("in your table"),
    "opened": Text("opened in this study"),
}
TIE_STATES = {
    "usable": Text("usable"),
    "dead_end": Text("one side has no supply"),
    "unlike_voltage": Text("joins unlike voltages"),
    "unsolved": Text("the other feeder has no solution"),
}
OUTCOMES = {
    "nothing_beyond": Text("No load beyond it"),
    "restored": Text("All that is beyond it is restored"),
    "no_tie": Text("No tie reaches it"),
    "overload": Text("Limited by loading"),
    "undervoltage": Text("Limited by voltage"),
    "overvoltage": Text("Limited by overvoltage"),
    "substation": Text("Limited by the substation transformer"),
    "phase": Text("The tie lacks a phase"),
    "step_down": Text("A step-down transformer would be fed backwards"),
    "unsolved": Text("The other feeder has no solution"),
}
LIMITS = {
    "met": Text("all met"),
    "as_today": Text("no worse than today"),
    "marginal": Text("no worse than today, but for one tap step"),
}

_NODE = column("node", "integer", "Bus number")
_SECTION = column("section", "text", "Section (the switch that feeds it)")
_OUTCOME = column(
    "restoration",
    "text",
    "After a fault in the section",
    labels=OUTCOMES,
    tone=tones(warning="overload undervoltage overvoltage substation phase step_down unsolved"),
)
_RESTORED_PCT = column("restored_pct", "real", "Restored, of what is beyond the section (%)", 0)
_UNRESTORED = column("unrestored_consumers", "integer", "Consumers beyond it not restored")
_PARALLEL = (
    column("parallel_a", "real", "Current in the tie, closed in parallel (A)", 0),
    column("parallel_fault_a", "real", "Highest fault at the tie, closed in parallel (A)", 0),
    column("parallel_warning", "text", "Limits passed in parallel"),
)
COLUMNS = {
    "feeders": (
        column("tie_count", "integer", "Ties to other feeders"),
        column("inner_tie_count", "integer", "Ties within the feeder"),
        column("section_count", "integer", "Sections between switches"),
        column("restorable_pct", "real", "Consumers beyond a fault who can be restored (%)", 0),
        column("open_points", "text", "Open points"),
        column("open_point_count", "integer", "Open points to move"),
        column("open_point_loss_before_mwh", "real", "Yearly losses today, of the feeders changed (MWh)"),
        column("open_point_loss_after_mwh", "real", "Yearly losses with the new open points (MWh)"),
        column("open_point_loss_before_kw", "real", "Peak losses today, of the feeders changed (kW)", 2),
        column("open_point_loss_after_kw", "real", "Peak losses with the new open points (kW)", 2),
    ),
    "lines": (_SECTION, _OUTCOME, _RESTORED_PCT, _UNRESTORED),
    "ties": (
        column("cod_id", "text", "Code"),
        column("other_feeder", "text", "Other feeder"),
        column("pac_1", "text", "PAC on this feeder"),
        column("pac_2", "text", "PAC on the far side"),
        column("found_by", "text", "How it was found", labels=FOUND_BY),
        column(
            "state",
            "text",
            "State",
            labels=TIE_STATES,
            tone=tones(warning="dead_end unlike_voltage unsolved"),
        ),
        column("kind", "text", "Kind", labels=DEVICE_KINDS),
        column("phases", "text", "Phases"),
        column("remote", "boolean", "Remote-controlled"),
        column("restoration_count", "integer", "Restorations that use it"),
        *_PARALLEL,
        _NODE,
    ),
    "restorations": (
        _SECTION,
        _OUTCOME,
        column("steps", "text", "What to do, in order"),
        column("open", "text", "Switches to open"),
        column("close", "text", "Ties to close"),
        column("length_km", "real", "Length (km)"),
        column("section_consumers", "integer", "Consumers in the section"),
        column("beyond_consumers", "integer", "Consumers beyond it"),
        column("restored_consumers", "integer", "Consumers restored"),
        _UNRESTORED,
        _RESTORED_PCT,
        column("restored_kw", "real", "Load restored (kW)", 0),
        column("unrestored_kw", "real", "Load beyond it not restored (kW)", 0),
        column("limiting_element", "text", "Element or bus that limits it"),
        column("receivers", "text", "Feeders that take the load"),
        column("v_min_pu", "real", "Their lowest MV voltage (pu)"),
        column("loading_pct", "real", "Their highest MV loading (%)", 0),
        column("limits", "text", "Limits", labels=LIMITS, tone=tones(warning="as_today marginal")),
        column("fed_backwards", "text", "Regulators and devices fed backwards"),
        *_PARALLEL,
        _NODE,
    ),
    "open_points": (
        column("step", "integer", "Step"),
        column(
            "action",
            "text",
            "Action",
            labels={"close": Text("close", context="operation"), "open": Text("open", context="operation")},
        ),
        column("cod_id", "text", "Code"),
        column("other_feeder", "text", "Other feeder"),
        column("saving_kw", "real", "Mean MV loss saved by the step (kW)"),
        *_PARALLEL,
        _NODE,
    ),
}
