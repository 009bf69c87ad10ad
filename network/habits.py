"""A fault that a file repeats is said once."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace

from network.common.findings import Finding
from network.common.text import Text
from network.rules import BEHIND_OPEN_SWITCH, ISLAND

_MOST_WARNINGS = 5  # of one rule in one layer of a feeder
_NEVER_A_HABIT = (ISLAND.code, BEHIND_OPEN_SWITCH.code)  # each states the load that is lost with it
_HABIT = Text("On {count:,} of {total:,} rows of {layer}. For example: {example}")
_OFTEN = Text("{count:,} times in {layer}. For example: {example}")


def with_habits_told_once(
    findings: Iterable[Finding], row_counts: Mapping[str | None, int]
) -> Iterator[Finding]:
    """The findings, grouped by rule and layer. What comes often is a habit of whoever made the file: its
    first finding gives the count, and the others stay on the map as notes."""
    alike = defaultdict(list)
    for finding in findings:
        alike[finding.code, finding.layer].append(finding)
    for (code, layer), (first, *others) in alike.items():
        count, total = len(others) + 1, row_counts.get(layer, 0)
        is_systematic = (count >= 20 and count > total / 2) or (count >= 200 and count > total / 5)
        if (
            layer
            and code not in _NEVER_A_HABIT
            and (is_systematic or (first.severity == "warning" and count > _MOST_WARNINGS))
        ):
            told = _HABIT if is_systematic and count <= total else _OFTEN
            first = replace(
                first, message=told.format(example=first.message, count=count, total=total, layer=layer)
            )
            others = [replace(other, severity="info") for other in others]
        yield from (first, *others)
