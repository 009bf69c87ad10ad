"""Words for the stored codes whose columns declare none, as only the spreadsheet shows them."""

from __future__ import annotations

import re

from bdgdflow.output.labels import DAY_TYPES
from network.common.text import Text

_STORED_HOUR = re.compile(r"\d\d (DU|SA|DO) \d\d?h")
_BY_COLUMN = {
    "day_type": DAY_TYPES,
    "method": {
        "table": Text("coordination table"),
        "curves": Text("curves"),
        "approximate_curves": Text("approximate curves"),
        "counts": Text("count of trips"),
        "analytic": Text("analytic"),
        "bus_insertion": Text("bus insertion"),
        "line_opening": Text("line opening"),
        "indirect_a": Text("indirect A"),
        "indirect_b": Text("indirect B"),
    },
    "origin": {
        "run": Text("fact of the run"),
        "default": Text("default value"),
        "file": Text("settings file"),
        "override": Text("given for this run"),
    },
    "quantity": {"current_a": Text("Fault current (A)"), "time_constant_ms": Text("DC time constant (ms)")},
    "scope": {
        "feeder": Text("whole feeder"),
        "class": Text("breaker class"),
        "device": Text("device's zone"),
    },
}


def words_for(column: str, code: str) -> Text:
    """The code itself where it is a name, or is in words already."""
    # Imported here, so that a result without these studies does not load them.
    if column.endswith("_curve"):
        from bdgdflow.studies.protection.stored_curves import curve_name

        return curve_name(code)
    if column.rpartition("_")[2] == "at" and _STORED_HOUR.fullmatch(code):
        from bdgdflow.studies.year.problems import stored_hour_name

        return stored_hour_name(code)
    return _BY_COLUMN.get(column.removeprefix("recommended_"), {}).get(code) or Text.verbatim(code)
