"""The columns of the protection study. Those of the recommendation all begin with `recommended_`."""

from __future__ import annotations

from dataclasses import replace

from bdgdflow.output.columns import Column, column, tones
from bdgdflow.output.labels import DEVICE_KINDS
from bdgdflow.studies.faults.source_level import SOURCE_LEVEL
from bdgdflow.studies.protection.stored_curves import CURVE_NAMES
from network.common.text import Text

_INSTALLED = Text("Installed: {name}")
_RECOMMENDED = Text("Recommended: {name}")
_PAIR_METHODS = {
    "table": Text("coordination table"),
    "curves": Text("curves"),
    "approximate_curves": Text("approximate curves"),
    "counts": Text("count of trips"),
}


def _twice(*columns: Column, audit_prefix: str = "installed_") -> tuple[Column, ...]:
    return tuple(
        replace(each, name=prefix + each.name, alias=alias.format(name=each.alias))
        for prefix, alias in ((audit_prefix, _INSTALLED), ("recommended_", _RECOMMENDED))
        for each in columns
    )


_VERDICTS = {
    "coordinated": Text("coordinated"),
    "miscoordinated": Text("miscoordinated"),
    "out_of_range": Text("out of range"),
    "not_assessed": Text("not assessed"),
}
_ACTIONS = {
    "keep": Text("keep"),
    "change_link": Text("change link"),
    "fit_link": Text("fit a link"),
    "recloser": Text("use recloser"),
    "set": Text("set"),
    "new": Text("new device"),
    "review": Text("review"),
    "remark": Text("remark to the consumer"),
}
_CATEGORIES = {
    "safety": Text("change for safety"),
    "gain": Text("change that spares interruptions"),
    "refit": Text("link of a new transformer"),
    "review": _ACTIONS["review"],
    "remark": _ACTIONS["remark"],
}
_RELAY_BASES = {
    "installed": Text("installed"),
    "recommended": Text("recommended"),
    "mixed": Text("partly installed"),
}
_METHODS = {"optimised": Text("optimised"), "rules": Text("by the sizing rules")}
_HARM = _twice(
    column("selective_pct", "real", "faults cleared selectively (%)"),
    column("excess_interruptions", "real", "excess consumer interruptions a year"),
    audit_prefix="",
)
_KINDS = {**DEVICE_KINDS, "transformer": Text("transformer")}
_ZONE = column("zone", "text", "Protection zone")
_DEVICE = column("device", "text", "Name in the protection tree")
_NODE = column("node", "integer", "Bus number")
_BACKUP = column("backup", "text", "Backup")
_LOAD = column("load_a", "real", "Load current (A)", 1)
_CONSUMERS = column("consumers", "integer", "Consumers behind it")
_FAULTS = (
    column("fault_max_a", "real", "Highest fault in the zone (A)"),
    column("fault_min_a", "real", "Lowest fault in the zone (A)"),
)
_VERDICT = (
    column("verdict", "text", "verdict", labels=_VERDICTS, tone=tones("miscoordinated", "out_of_range")),
    column("reason", "text", "reason"),
)
_OF_ANY_DEVICE = (
    _DEVICE,
    _BACKUP,
    _LOAD,
    _CONSUMERS,
    *_FAULTS,
    column("link_min_a", "real", "Smallest link allowed (A)"),
    column("link_max_a", "real", "Largest link allowed (A)"),
    *_twice(column("link", "text", "link")),
    *_twice(
        *_VERDICT,
        column("selective_at_lowest", "boolean", "selective at least at the lowest fault"),
        audit_prefix="",
    ),
    column("recommended_kind", "text", "Recommended: kind", labels=_KINDS),
    column("recommended_backup", "text", "Recommended: backup"),
    column("recommended_load_a", "real", "Recommended: load current at the horizon (A)", 1),
    column("recommended_action", "text", "Recommended: action", labels=_ACTIONS),
    column("recommended_category", "text", "Recommended: class in the work list", labels=_CATEGORIES),
    column("recommended_spared_interruptions", "real", "Recommended: consumer interruptions spared a year"),
    column("recommended_notes", "text", "Recommended: notes"),
    *_HARM,
    *_twice(column("also_opens", "text", "backup that also opens"), audit_prefix=""),
    column("inrush_a", "real", "Transformer inrush (A)"),
    column("interrupting_duty_pct", "real", "Highest fault over the interrupting rating (%)", 0),
    column("withstand_a2s", "real", "Damage curve (A²s)", 0),
    column("withstand_from_a", "real", "Damage curve from (A)"),
    column("withstand_to_a", "real", "Damage curve to (A)"),
)
_OF_A_SWITCH = (
    column("zone_km", "real", "MV line in the zone (km)"),
    column("fuses_in_series", "integer", "Fuses in series so far"),
    column("phase_min_a", "real", "Lowest phase pick-up allowed (A)"),
    column("phase_max_a", "real", "Highest phase pick-up allowed (A)"),
    column("earth_min_a", "real", "Lowest earth pick-up allowed (A)"),
    column("earth_max_a", "real", "Highest earth pick-up allowed (A)"),
    *_twice(
        column("setting", "text", "summary"),
        column("phase_pickup_a", "real", "phase pick-up (A)"),
        column("phase_curve", "text", "phase curve", labels=CURVE_NAMES),
        column("phase_dial", "real", "phase dial"),
        column("phase_instantaneous_a", "real", "phase instantaneous (A)"),
        column("earth_pickup_a", "real", "earth pick-up (A)"),
        column("earth_curve", "text", "earth curve", labels=CURVE_NAMES),
        column("earth_dial", "real", "earth dial"),
        column("earth_instantaneous_a", "real", "earth instantaneous (A)"),
        column("fast_curve", "text", "fast curve", labels=CURVE_NAMES),
        column("fast_dial", "real", "fast dial"),
        column("fast_trips", "integer", "fast trips"),
        column("trips", "integer", "trips to lock-out"),
        column("counts", "integer", "counts"),
        column("sensitive_earth_a", "real", "sensitive earth fault pick-up (A)"),
        column("sensitive_earth_s", "real", "sensitive earth fault time (s)"),
        column("clearing_s", "real", "time at the lowest fault (s)"),
        column("backup_s", "real", "time as a backup (s)"),
        column("over_ampacity_km", "real", "line with an ampacity under the pick-up (km)"),
    ),
    column("backfeed_a", "real", "Generators' current for a fault upstream (A)"),
    column("fault_min_gen_a", "real", "Lowest fault that it sees with generators (A)"),
    column("recommended_reclose_s", "text", "Recommended: dead times (s)"),
    column("recommended_reset_s", "real", "Recommended: reset time (s)"),
)

COLUMNS: dict[str, tuple[Column, ...]] = {
    "feeders": (
        column("pair_count", "integer", "Protection pairs"),
        *_twice(
            column("miscoordinated_count", "integer", "miscoordinated pairs"),
            column("not_assessed_count", "integer", "pairs not assessed"),
            audit_prefix="",
        ),
        column(
            "recommended_partial_count",
            "integer",
            "Recommended: pairs of links miscoordinated at higher faults only",
        ),
        *_HARM,
        column("recommended_change_count", "integer", "Recommended: links to change"),
        column("recommended_safety_count", "integer", "Recommended: links to change for safety"),
        column("recommended_review_count", "integer", "Recommended: devices to review"),
        column("unknown_link_count", "integer", "Links that are not in the data"),
        column("safety_excess_interruptions", "real", "Excess interruptions with the safety changes alone"),
        column("t_links_excess_interruptions", "real", "Excess interruptions with T links in stock"),
        column("t_links_change_count", "integer", "Links to change with T links in stock"),
        column("tighter_clearing_s", "real", "Tighter limit on the relays' time (s)"),
        column("tighter_selective_pct", "real", "Faults cleared selectively under the tighter limit (%)"),
        column("tighter_excess_interruptions", "real", "Excess interruptions under the tighter limit"),
        column("relay_basis", "text", "Relay settings on both sides of the comparison", labels=_RELAY_BASES),
        column("protection_method", "text", "Method of the protection advice", labels=_METHODS),
    ),
    "buses": (_ZONE,),
    "lines": (_ZONE, column("zone_colour", "integer", "The zone's colour on the map")),
    "transformers": (_ZONE, *_OF_ANY_DEVICE),
    "devices": (_ZONE, *_OF_ANY_DEVICE, *_OF_A_SWITCH),
    "coordination": (
        column("protecting", "text", "Protecting"),
        column("protected", "text", "Protected (backup)"),
        column("protecting_kind", "text", "Kind of the protecting", labels=_KINDS),
        column("protected_kind", "text", "Kind of the protected", labels=_KINDS),
        *_FAULTS,
        *_twice(
            *_VERDICT,
            column("margin_s", "real", "least margin (s)", 3),
            column("margin_a", "real", "room to the table's limit (A)"),
            column("method", "text", "method", labels=_PAIR_METHODS),
            column("selective_from_a", "real", "selective from (A)"),
            column("selective_to_a", "real", "selective to (A)"),
            column("saving_from_a", "real", "link saved from (A)"),
            column("saving_to_a", "real", "link saved to (A)"),
            audit_prefix="",
        ),
        *_HARM,
        SOURCE_LEVEL,
    ),
    "protection_work": (
        column("rank", "integer", "Rank (1 = best)"),
        column("category", "text", "Class", labels=_CATEGORIES),
        _DEVICE,
        column("cod_id", "text", "Code (COD_ID)"),
        column("kind", "text", "Kind", labels=_KINDS),
        _NODE,
        column("installed_setting", "text", "Installed"),
        column("recommended_setting", "text", "Recommended"),
        column("spared_interruptions", "real", "Consumer interruptions spared a year"),
        column("reason", "text", "Reason"),
        column("load_a", "real", "Load current at the horizon (A)", 1),
        _CONSUMERS,
        SOURCE_LEVEL,
    ),
    "fuse_places": (
        column("rank", "integer", "Rank (1 = best)"),
        column("pac", "text", "PAC of the fork"),
        column("toward_pac", "text", "First PAC of the lateral"),
        _NODE,
        column("link", "text", "Link"),
        column("spared_consumer_km", "real", "Consumer-km spared", 0),
        column("length_km", "real", "Unfused lateral (km)"),
        _CONSUMERS,
        _LOAD,
        _BACKUP,
        column("coordinates_beyond", "boolean", "Coordinates with the links beyond"),
        column("coordinates_with_backup", "boolean", "Coordinates with its backup"),
        SOURCE_LEVEL,
    ),
    "protection_tree": (
        _DEVICE,
        column("kind", "text", "Kind", labels=_KINDS),
        _NODE,
        *_OF_ANY_DEVICE[1:],
        *_OF_A_SWITCH,
        SOURCE_LEVEL,
    ),
    "protection_curves": (
        column("curve", "text", "Curve"),
        column("kind", "text", "Kind", labels=_KINDS),
        column("definition", "text", "Definition (JSON)"),
    ),
}
LAYER_TITLES = {
    "coordination": Text("Coordination, pair by pair"),
    "protection_work": Text("Protection work list"),
    "fuse_places": Text("Proposed new fuses"),
    "protection_tree": Text("Protection tree"),
    "protection_curves": Text("Curves used"),
}
