"""Collects a feeder's findings and assumptions while it is being modelled."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from bdgd_ingest.model.rows import Rows, among, blank, groups, looked_up
from network.arrays import BoolArray, FloatArray
from network.findings import Assumption, Finding, Rule, Severity
from network.text import Text

# A fault on most rows of a layer is one habit of the file, and is said once.
_HABIT_ROWS = 20
_HABIT = Text(
    pt="Em {count:,} de {total:,} registros de {layer}. Por exemplo: {example}",
    en="On {count:,} of {total:,} rows of {layer}. For example: {example}",
)


def rule(code: str, severity: Severity, pt: str, en: str) -> Rule:
    return Rule(code, severity, Text(pt=pt, en=en))


UNKNOWN_CODE = rule(
    "unknown_code",
    "warning",
    '{layer}.{column} tem o código "{value}", que não está nas tabelas da ANEEL ({count} registros); '
    "foi tratado como não informado.",
    '{layer}.{column} holds code "{value}", which is not in ANEEL\'s tables ({count} rows); '
    "it was taken as not informed.",
)


@dataclass
class Notes:
    findings: list[Finding] = field(default_factory=list)
    assumptions: list[Assumption] = field(default_factory=list)

    def add(self, finding: Finding) -> None:
        self.findings.append(finding)

    def at(self, broken: Rule, rows: Rows, row: int, **values: object) -> None:
        cod_id = rows["COD_ID"][row] if "COD_ID" in rows.columns else None
        self.add(broken.found(rows.layer, cod_id, rows.place(row), **values))

    def each(self, broken: Rule, rows: Rows, faulty: BoolArray, **values: object) -> None:
        """A finding for each faulty row. A value that is an array has one entry for every row."""
        found = np.flatnonzero(faulty).tolist()
        is_habit = len(found) >= _HABIT_ROWS and 2 * len(found) > len(rows)
        for row in found[:1] if is_habit else found:
            own = {name: each[row] if isinstance(each, np.ndarray) else each for name, each in values.items()}
            self.at(broken, rows, row, **own)
        if is_habit:
            example = self.findings.pop()
            counts = {"count": len(found), "total": len(rows), "layer": rows.layer}
            self.add(replace(example, message=_HABIT.format(example=example.message, **counts)))

    def assume(self, code: str, setting: str | None, pt: str, en: str, **values: object) -> None:
        self.assumptions.append(Assumption(code, Text(pt=pt, en=en).format(**values), setting))

    def unknown_codes(self, rows: Rows, column: str, table: Mapping[str, object]) -> None:
        unknown = np.flatnonzero(~blank(rows[column]) & ~among(rows[column], table))
        for value, members in groups(rows[column][unknown], unknown).items():
            self.at(UNKNOWN_CODE, rows, members[0], column=column, value=value, count=len(members))

    def decoded(self, rows: Rows, column: str, table: Mapping[str, float]) -> FloatArray:
        """The figures that a column's codes stand for; NaN where blank or unknown."""
        self.unknown_codes(rows, column, table)
        return looked_up(rows[column], table, np.nan)
