"""Collects a feeder's findings and assumptions while it is being modelled."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from bdgd_ingest.model.rows import LayerRows, among, blank, groups, looked_up
from network.arrays import FloatArray
from network.common.findings import Assumption, Finding, Rule
from network.common.text import Text
from network.rules import SUBJECTS

_SUBJECTS = {
    "SSDMT": Text("MV segment", context="subject"),
    "SSDBT": Text("LV segment", context="subject"),
    "RAMLIG": Text("Service drop", context="subject"),
    "PIP": Text("Street light", context="subject"),
    "UNTRMT": SUBJECTS["transformers"],
    **dict.fromkeys(("UNREMT", "UNREBT"), SUBJECTS["regulators"]),
    **dict.fromkeys(("UNCRMT", "UNCRBT"), SUBJECTS["capacitors"]),
    **dict.fromkeys(("UNSEMT", "UNSEBT"), SUBJECTS["switches"]),
    **dict.fromkeys(("UCMT", "UCBT"), SUBJECTS["consumer"]),
    **dict.fromkeys(("UGMT", "UGBT"), SUBJECTS["generator"]),
}

UNKNOWN_CODE = Rule(
    "unknown_code",
    "warning",
    Text(
        '{layer}.{column} holds code "{value}", which is not in ANEEL\'s tables ({count:,} row); it was '
        "taken as blank.",
        '{layer}.{column} holds code "{value}", which is not in ANEEL\'s tables ({count:,} rows); it was '
        "taken as blank.",
    ),
)


def subject_of(layer: str) -> Text:
    """What a finding calls a row of this layer."""
    return _SUBJECTS.get(layer) or Text.verbatim(layer)


@dataclass
class Audit:
    findings: list[Finding] = field(default_factory=list)
    assumptions: list[Assumption] = field(default_factory=list)

    def add(self, finding: Finding) -> None:
        self.findings.append(finding)

    def at(self, broken: Rule, rows: LayerRows, row: int, **values: object) -> None:
        cod_id = rows["COD_ID"][row] if "COD_ID" in rows.columns else None
        self.add(broken.found(rows.layer, cod_id, rows.bus(row), subject=subject_of(rows.layer), **values))

    def each(self, broken: Rule, rows: LayerRows, flawed: ArrayLike, **values: object) -> None:
        """A finding for each flawed row. A value that is an array has one entry for every row."""
        for row in np.flatnonzero(flawed).tolist():
            own = {name: each[row] if isinstance(each, np.ndarray) else each for name, each in values.items()}
            self.at(broken, rows, row, **own)

    def assume(self, code: str, setting: str | None, message: Text, **values: object) -> None:
        self.assumptions.append(Assumption(code, message.format(**values), setting))

    def unknown_codes(self, rows: LayerRows, column: str, table: Mapping[str, object]) -> None:
        unknown = np.flatnonzero(~blank(rows[column]) & ~among(rows[column], table))
        for value, members in groups(rows[column][unknown], unknown).items():
            self.at(UNKNOWN_CODE, rows, members[0], column=column, value=value, count=len(members))

    def decoded(self, rows: LayerRows, column: str, table: Mapping[str, float]) -> FloatArray:
        """The figures that a column's codes stand for; NaN where blank or unknown."""
        self.unknown_codes(rows, column, table)
        return looked_up(rows[column], table, np.nan)
