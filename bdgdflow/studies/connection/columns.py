"""The layers of a study of connection requests."""

from __future__ import annotations

from bdgdflow.output.columns import column, tones
from bdgdflow.output.labels import DEVICE_KINDS, LEVELS
from bdgdflow.output.works import WORKS
from bdgdflow.studies.faults.source_level import SOURCE_LEVEL
from bdgdflow.studies.hosting.columns import ELEMENT_KINDS, LIMITS
from network.common.text import Text

VERDICTS = {"passes": Text("fits"), "fails": Text("does not fit")}
QUANTITIES = {
    "reverse": Text("Least flow toward the load (kW)"),
    "own_voltage": Text("Voltage at the connection (pu)"),
    "voltage": Text("Voltage of the consumer most affected (pu)"),
    "step": Text("Voltage step if the plant trips (%)"),
    "unbalance": Text("Voltage unbalance (%)"),
    "thermal": Text("Loading (%)"),
    "fault": Text("Highest fault with generators (A)"),
}
_OPTIONS = {
    "works": Text("Build the works"),
    "transfer": Text("Move load"),
    "other_circuit": Text("Use another circuit"),
    "higher_voltage": Text("Connect at a higher voltage"),
    "fixed_cap": Text("Cap the injection at all times"),
    "hourly_cap": Text("Cap the injection by hour"),
}
_OF_OPTION = {
    "works": Text("works"),
    "does_not_work": Text("does not work"),
    "not_computed": Text("not computed"),
}
_OF_CHECK = {
    "within": Text("within the limit"),
    "allowed": Text("past the limit, but hardly worsened"),
    "beyond": Text("past the limit"),
    "collapse": Text("voltage collapse"),
    "estimated": Text("rests on an estimated source level"),
}
_OF_DEVICE = {
    "holds": Text("the link holds"),
    "overloaded": Text("the current passes the link's rating"),
    "overloaded_already": Text("the current passes the link's rating already"),
    "backfed": Text("generators could blow it in a fault upstream"),
    "backfed_already": Text("generators could already blow it in a fault upstream"),
    "not_assessed": Text("compare with its settings"),
}
_REQUEST = column("request", "text", "Request")
_ELEMENT = (column("place", "text", "Where", labels=ELEMENT_KINDS), column("element", "text", "Element"))
_WHEN = column("at", "text", "When")
_LEVEL = column("level", "text", "Voltage level", labels=LEVELS)
COLUMNS = {
    "feeders": (
        column("request_count", "integer", "Requests"),
        column("failing_count", "integer", "Requests that do not fit"),
        column("verdicts", "text", "Verdicts"),
        SOURCE_LEVEL,
    ),
    "lines": (
        column(
            "role",
            "text",
            "Role in the requests",
            labels={"path": Text("supplies a request"), "reinforce": Text("to reinforce")},
        ),
    ),
    "requests": (
        _REQUEST,
        column("turn", "integer", "Order of filing"),
        column("filed", "text", "Filed on"),
        column("kind", "text", "Kind", labels={"plant": Text("Plant"), "load": Text("Load")}),
        column("kw", "real", "Power asked for (kW)"),
        column("verdict", "text", "Verdict", labels=VERDICTS, tone=tones("fails")),
        column("message", "text", "Message"),
        column("reasons", "text", "Reasons"),
        column("limit", "text", "Limit that binds first", labels=LIMITS),
        column("limits", "text", "Every limit that is passed"),
        *_ELEMENT,
        _WHEN,
        column("largest_kw", "real", "Largest power that fits (kW)"),
        column("protocol", "text", "Protocol"),
        column("works_cost", "real", "Cost of the works (R$)", 0),
        column("available_kw", "real", "Largest power that fits with the works (kW)"),
        column("applicant_share", "real", "The applicant's share (R$)", 0),
        column("no_reversal_kw", "real", "Largest plant by reverse flow (kW)"),
        column("reverse_kw", "real", "Highest reverse flow on a clear day (kW)"),
        column("reverse_h", "real", "Hours of reverse flow in a year of clear days"),
        column("flow_at", "text", "Where the flow is plotted"),
        column("pac", "text", "Connection point (PAC)"),
        _LEVEL,
        column("phases", "text", "Phases"),
        column("transformer", "text", "Transformer"),
        column("transformer_consumers", "integer", "Consumer units of the transformer"),
        column("distance_m", "real", "Distance from the given point (m)", 0),
        column("latitude", "real", "Latitude", 5),
        column("longitude", "real", "Longitude", 5),
        column("earlier_kw", "real", "Earlier requests counted on the feeder (kW)"),
    ),
    "request_options": (
        _REQUEST,
        column("option", "text", "Option", labels=_OPTIONS),
        column(
            "outcome",
            "text",
            "Outcome",
            labels=_OF_OPTION,
            tone=lambda code: "good" if code == "works" else None,
        ),
        column("message", "text", "What was found"),
        column("cap_kw", "real", "Lowest cap (kW)"),
        column("lost_pct", "real", "Energy lost (%)"),
    ),
    "request_checks": (
        _REQUEST,
        column("quantity", "text", "Quantity", labels=QUANTITIES),
        *_ELEMENT,
        _WHEN,
        column("before", "real", "Before", 3),
        column("after", "real", "After", 3),
        column("bound", "real", "Limit", 3),
        column(
            "outcome", "text", "Outcome", labels=_OF_CHECK, tone=tones("beyond collapse", "allowed estimated")
        ),
    ),
    "request_devices": (
        _REQUEST,
        column("cod_id", "text", "Code"),
        column(
            "kind", "text", "Kind", labels=DEVICE_KINDS | {"transformer_fuse": Text("transformer's fuse")}
        ),
        column("fuse_link", "text", "Fuse link"),
        column("before_a", "real", "Current before (A)", 1),
        column("after_a", "real", "Current after (A)", 1),
        column("backfeed_before_a", "real", "Generators' fault current before (A)"),
        column("backfeed_after_a", "real", "Generators' fault current after (A)"),
        column(
            "outcome",
            "text",
            "Outcome",
            labels=_OF_DEVICE,
            tone=tones("overloaded backfed", "overloaded_already backfed_already"),
        ),
    ),
    "request_works": (
        _REQUEST,
        _ELEMENT[0],
        column("cod_id", "text", "Code"),
        _LEVEL,
        column(
            "reason", "text", "Reason", labels={"overload": Text("overload"), "voltage": LIMITS["voltage"]}
        ),
        column("change_pct", "real", "Change of voltage across it (%)"),
        column("length_m", "real", "Length (m)", 0),
        column("before_pct", "real", "Loading before (%)", 0),
        column("after_pct", "real", "Loading after (%)", 0),
        column("rating_a", "real", "Rated current (A)"),
        column("needed_a", "real", "Needed (A)"),
        column("rating_kva", "real", "Rating (kVA)"),
        column("needed_kva", "real", "Needed (kVA)"),
    ),
    "request_plan": (_REQUEST, *(WORKS.columns[name] for name in ("message", "kind", "cod_id", "cost"))),
    "request_hours": (
        _REQUEST,
        column("month", "integer", "Month"),
        column("day_type", "text", "Day type"),
        column("hour", "integer", "Hour"),
        column("kw", "real", "Power of the connection (kW)"),
        column("before_kw", "real", "Flow before (kW)"),
        column("after_kw", "real", "Flow after (kW)"),
        column("cap_kw", "real", "Cap by hour (kW)"),
    ),
}
LAYER_TITLES = {
    "requests": Text("Requests"),
    "request_options": Text("Options"),
    "request_checks": Text("Before and after"),
    "request_devices": Text("Protective devices on the way"),
    "request_works": Text("What to reinforce"),
    "request_plan": Text("Works for the connection"),
    "request_hours": Text("Hours of the requests"),
}
