"""How stored codes and numbers read in a report."""

from __future__ import annotations

from bdgdflow.charts.distribution import FAULT_TYPES
from bdgdflow.output.words import DAY_TYPES, SEVERITIES, WORDS_BY_COLUMN
from bdgdflow.report.blocks import Tone
from network.common.text import Text

_VERDICTS = {
    "coordinated": Text("coordinated"),
    "miscoordinated": Text("miscoordinated"),
    "out_of_range": Text("out of range"),
    "not_assessed": Text("not assessed"),
}
WORDS: dict[str, dict[str, Text]] = {
    **WORDS_BY_COLUMN,
    "kind": {**WORDS_BY_COLUMN["kind"], "transformer": Text("transformer")},
    "severity": SEVERITIES,
    "day_type": DAY_TYPES,
    "fault_type": FAULT_TYPES,
    "verdict": _VERDICTS,
    "recommended_verdict": _VERDICTS,
    "recommended_action": {
        "keep": Text("keep"),
        "change_link": Text("change link"),
        "fit_link": Text("fit a link"),
        "recloser": Text("use recloser"),
        "set": Text("set"),
        "review": Text("review"),
    },
    "compliance": {
        "within_limits": Text("within the limits"),
        "over_drp": Text("over DRP"),
        "over_drc": Text("over DRC"),
    },
    "control": {"fixed": Text("fixed"), "switched": Text("switched")},
}
YES_OR_NO = {True: Text("yes"), False: Text("no")}

TONES: dict[str, Tone] = {
    **dict.fromkeys(("failed", "error", "critical", "collapsed", "miscoordinated", "over_drc"), "bad"),
    **dict.fromkeys(("partial", "warning", "precarious", "out_of_range", "over_drp"), "warning"),
}

# The first ending that a column's name has gives its decimal places.
_PLACES = (
    ("_pu", 3),
    ("ks_distance", 3),
    ("loss_kw", 1),
    ("load_a", 1),
    ("rating_kva", 1),
    ("consumer_km", 0),
    ("loading_pct", 0),
    ("max_pct", 0),
    ("trip_pct", 2),
    ("rating_pct", 2),
    (("_pct", "_mwh", "_kv", "_ka", "_years"), 1),
    (("_km", "_s"), 2),
)


def number_text(column: str, value: float) -> Text:
    places = next((places for ending, places in _PLACES if column.endswith(ending)), 0)
    if value and round(value, places) == 0 and column.endswith("_pct"):
        # A small chance is not no chance.
        return Text("< {least:g}").format(least=10.0**-places)
    return Text("{value:,.{places}f}").format(value=value, places=places)
