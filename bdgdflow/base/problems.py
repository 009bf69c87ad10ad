"""The layer `problems`: what each study and the data ask someone to act on, each at a point on the map."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache, partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import shapely

from bdgdflow.base.study import FeederLayers, Problem, Study, known_rows
from bdgdflow.output.part import LayerColumns, as_floats
from bdgdflow.output.schema import Layer
from network.common.findings import Severity, short_id
from network.common.options import SettingsGroup
from network.common.text import Text

if TYPE_CHECKING:
    from bdgdflow.base.run_spec import RunSpec
    from bdgdflow.output.draft import DraftResult

_MOST_ALIKE = {"error": 20, "warning": 5}  # more findings of one rule are one problem
_MOST_KINDS = 8
# Findings that stop a planned switching, with urgencies that put them next after load left dead.
DANGERS_OF_SWITCHING = {"switch_overloaded_by_transfer": 900, "regulator_fed_backwards": 800}
# Findings that put the figures of a whole branch or feeder in doubt lead the warnings.
_URGENCIES = dict.fromkeys(
    ("regulator_idle", "regulator_put_in_series", "month_energy_high", "protection_missing"), 10.0
)
_URGENCIES |= dict.fromkeys(("loops_matter", "edit_leads_nowhere", "edit_on_wrong_device"), 20.0)
_TOLD_BY_STATUS = ("feeder_failed", "study_failed")


def with_problems(layers: dict[str, LayerColumns], spec: RunSpec) -> dict[str, LayerColumns]:
    """One feeder's layers, and its problems."""
    found = problem_rows(layers, spec.layers, spec.studies, spec.settings.groups)
    return {**layers, "problems": found}


def problem_rows(
    layers: Mapping[str, LayerColumns],
    schema: Mapping[str, Layer],
    studies: Sequence[Study],
    groups: Mapping[str, SettingsGroup],
) -> LayerColumns:
    """They come from the feeder's other layers alone, so a result that was stored without them gets them."""
    feeder = FeederLayers(cache(lambda name: _frame(layers.get(name, {}), schema[name])), groups)
    row = feeder.row if "feeders" in layers else {}
    problems = [*_of_status(row), *_of_findings(feeder.layer("findings"), studies)]
    for each in studies:
        if each.succeeded(row) and not each.finish:
            found = list(each.problems(feeder))
            subjects = {problem.subject for problem in found if problem.subject}
            problems = [problem for problem in problems if problem.subject not in subjects] + found
    return as_rows(problems, feeder.layer("buses") if "buses" in schema else None, row)


def add_finished_problems(draft: DraftResult, finished: Study) -> None:
    """Those of a study that has only now got its figures."""
    for feeder_id in draft.rows("feeders", columns=["feeder"])["feeder"]:
        feeder = FeederLayers(cache(partial(draft.rows, feeder=feeder_id)), draft.groups)
        if finished.succeeded(row := feeder.row) and (problems := list(finished.problems(feeder))):
            draft.add(feeder_id, {"problems": as_rows(problems, None, row)})


def as_rows(problems: Sequence[Problem], buses: pd.DataFrame | None, row: Mapping[str, Any]) -> LayerColumns:
    rows: LayerColumns = {
        name: [getattr(problem, name) for problem in problems]
        for name in ("severity", "topic", "message", "kind", "layer", "view", "urgency")
    }
    rows |= {name: [problem.element.get(name) for problem in problems] for name in ("cod_id", "pac")}
    # Rounded, so that the order does not depend on the order of sums.
    rows["urgency"] = np.round(rows["urgency"], 6)
    return rows | {"geometry": [_point(problem.element, buses, row) for problem in problems]}


def _frame(columns: LayerColumns, layer: Layer) -> pd.DataFrame:
    """Two blocks, of numbers and of objects: column by column, pandas would cost more than the studies."""
    count = max(map(len, columns.values()), default=0)
    numbers = [name for name, column in layer.columns.items() if column.type != "text"]
    objects = [*(name for name in layer.columns if name not in numbers), "geometry"]
    blocks = []
    for names, block in (
        (numbers, np.full((len(numbers), count), np.nan)),
        (objects, np.full((len(objects), count), None, dtype=object)),
    ):
        for values, name in zip(block, names, strict=True):
            if name in columns:
                values[:] = as_floats(columns[name]) if names is numbers else columns[name]
        blocks.append(pd.DataFrame(block.T, columns=names, dtype=block.dtype, copy=False))
    return pd.concat(blocks, axis="columns")


def _point(element: Mapping[str, Any], buses: pd.DataFrame | None, feeder: Mapping[str, Any]) -> Any:
    """On the element; else at its far bus, as for a service drop, which is not drawn; else on its feeder."""
    geometry = _shape(element.get("geometry"))
    if not geometry and buses is not None:
        far = buses["geometry"].to_numpy()[np.isin(buses["number"].to_numpy(), [element.get("node", 0), 0])]
        geometry = next(filter(None, map(_shape, far[::-1])), None)
    geometry = geometry or feeder.get("geometry")
    if geometry and shapely.get_dimensions(geometry) == 1:
        return geometry.interpolate(0.5, normalized=True)
    return geometry.centroid if geometry else None


def _shape(geometry: Any) -> Any:
    if isinstance(geometry, complex):
        return shapely.Point(geometry.real, geometry.imag) if np.isfinite(geometry) else None
    return geometry if shapely.is_geometry(geometry) else None


def _of_status(row: Mapping[str, Any]) -> Iterator[Problem]:
    if row.get("status", "ok") != "ok":
        failed = row["status"] == "failed"
        message = Text("Not solved: {why}") if failed else Text("Incomplete result: {why}")
        yield Problem(
            f"feeder_{row['status']}",
            "error",
            2000 if failed else 1000,  # every other figure of the feeder is in doubt
            message.format(why=row.get("message", "")),
            Text("Data"),
            "findings",
            "feeders",
            row,
        )


def _of_findings(findings: pd.DataFrame, studies: Sequence[Study]) -> Iterator[Problem]:
    owners = {rule.code: each for each in studies for rule in each.rules}
    listed = defaultdict(list)
    for row in known_rows(findings[findings["severity"] != "info"]):
        if row["code"] not in _TOLD_BY_STATUS:
            listed[row["code"], row["severity"]].append(row)
    for (code, severity), alike in sorted(listed.items()):
        owner = owners.get(code)
        topic, view = (owner.title, owner.views[0].name) if owner else (Text("Data"), "findings")
        count = len(alike) if len(alike) > _MOST_ALIKE[severity] else 1
        message = Text("{example}", "{example} There are {count:,} findings like this one.")
        for row in alike if count == 1 else alike[:1]:
            example = row["message"]
            if isinstance(example, str) and "cod_id" in row:  # format 1 gave ids in full
                example = example.replace(row["cod_id"], str(short_id(row["cod_id"])))
            said = message.format(example=example, count=count)
            urgency = _URGENCIES.get(code) or (1 + math.log10(count)) / 20
            problem = Problem(code, severity, urgency, said, topic, view, "findings", row)
            if code in DANGERS_OF_SWITCHING:
                problem = replace(
                    problem, severity="error", urgency=DANGERS_OF_SWITCHING[code], topic=Text("Switches")
                )
            yield problem


def worst_of_each_kind(problems: pd.DataFrame, *, name_feeder: bool) -> Iterator[tuple[Severity, Text]]:
    """The short form of a list of problems."""
    problems = problems.assign(
        kind=problems["kind"].where(problems["severity"] != "info", problems["kind"] + " note")
    )
    counts = problems["kind"].value_counts()
    worst = problems.sort_values("rank").drop_duplicates("kind")
    for row in worst.head(_MOST_KINDS).itertuples():
        said = Text.verbatim(f"{row.feeder}: {row.message}" if name_feeder and row.feeder else row.message)
        if more := counts[row.kind] - 1:
            said = Text("{problem} (And {count:,} more of this kind.)").format(problem=said, count=more)
        yield row.severity, said
    if count := counts[worst["kind"].iloc[_MOST_KINDS:]].sum():
        rest = Text(
            "The list of problems has {count:,} more, of another kind.",
            "The list of problems has {count:,} more, of other kinds.",
        )
        yield "info", rest.format(count=count)
