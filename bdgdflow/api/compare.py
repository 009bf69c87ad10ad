"""`compare`: two stored results in, and a result that holds what changed out."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from bdgdflow.api.results import Result
from bdgdflow.base.problems import DANGERS_OF_SWITCHING
from bdgdflow.base.run_spec import RunSpec
from bdgdflow.base.study import known_values
from bdgdflow.common.language import checked_language
from bdgdflow.output.labels import hour_name
from bdgdflow.output.part import FeederResult, LayerColumns
from bdgdflow.output.schema import Layer
from bdgdflow.output.target import check_target
from bdgdflow.result.writer import ResultWriter
from bdgdflow.studies import STUDIES, load_settings
from bdgdflow.studies.comparison.columns import COMPARED, NAMEPLATES
from bdgdflow.studies.comparison.matching import LayerMatch, edits_that_differ
from bdgdflow.studies.comparison.problems import problem_changes
from network.common.errors import InputError
from network.common.text import Text
from network.joined.rules import CLOSED_ONTO_NOTHING, REFUSALS

FilePath = str | os.PathLike[str]

_UNSEEN_ACTIONS = {
    "transformers": ("tap", "link"),
    "devices": ("link", "relay", "remote"),
    "regulators": ("regulator_target",),
}


class _ComparisonSpec(RunSpec):
    @property
    def layers(self) -> dict[str, Layer]:
        return {
            name: layer for name, layer in super().layers.items() if name in (*COMPARED, "edits", "problems")
        }


def compare(
    before: Result | FilePath,
    after: Result | FilePath,
    output: FilePath,
    *,
    report: FilePath | None = None,
    language: str | None = None,
    overwrite: bool = False,
) -> Result:
    """Write what changed from one result to another, matching elements by id, PACs and place."""
    old, new = (_studied(each if isinstance(each, Result) else Result(each)) for each in (before, after))
    for result in (old, new):
        check_target(Path(output), overwrite, result.path)
    if report is not None:
        check_target(Path(report), overwrite, suffix=".html")
    asked = language and checked_language(language)
    spec = _ComparisonSpec(STUDIES, load_settings(), ("comparison",), asked or new.language, asked or "pt")
    matches = {layer: LayerMatch(old, new, layer) for layer in COMPARED if layer != "feeders"}
    if not set(old.feeder_ids) & set(new.feeder_ids) and not any(
        (matches["transformers"].rows(feeder)["change"] == "moved").any() for feeder in new.feeder_ids
    ):
        cause = Text("{before} and {after} have no feeder and no transformer in common.")
        remedy = Text("Compare two runs of the same feeders.")
        raise InputError(cause.format(before=old.path.name, after=new.path.name), remedy)
    crs = new.feeders.crs or old.feeders.crs
    problems, edits = (
        problem_changes(old, new, {layer: each.new_names() for layer, each in matches.items()}),
        edits_that_differ(old, new),
    )
    facts = {"before": str(old.path), "after": str(new.path), "settings_changed": _settings_changed(old, new)}
    with ResultWriter(
        Path(output), spec, source=new.source, crs=crs, overwrite=overwrite, facts=facts
    ) as writer:
        for feeder in dict.fromkeys([*new.feeder_ids, *old.feeder_ids]):
            own = (rows[rows["feeder"] == feeder] for rows in (problems, edits))
            layers = _feeder_layers(feeder, old, new, matches, *own)
            for rows in (rows for rows in layers.values() if "geometry" in rows):
                rows["geometry"] = _in_one_crs(rows, old.feeders.crs, crs)
            writer.append(FeederResult(feeder, "ok", crs and crs.to_wkt(), layers))
    comparison = Result(output)
    if report is not None:
        from bdgdflow.report import write_report

        write_report(comparison, report)
    return comparison


def _studied(result: Result) -> Result:
    if not result.studies or "comparison" in result.studies:
        cause = Text("{path} holds no study of the network to compare.")
        raise InputError(cause.format(path=result.path), Text("Give a GeoPackage that `bdgdflow run` wrote."))
    return result


def _settings_changed(old: Result, new: Result) -> str | None:
    shared = [key for key in new.settings if key in old.settings and not key.startswith("batch.")]
    changed = [key for key in shared if old.settings[key] != new.settings[key]]
    return (
        "; ".join(f"{key}: {_typed(old.settings[key])} → {_typed(new.settings[key])}" for key in changed)
        or None
    )


def _typed(value: object) -> str:
    return (
        ", ".join(map(str, value)) if isinstance(value, list) else "" if value is None else str(value)
    ) or "–"


def _feeder_layers(
    feeder: str,
    old: Result,
    new: Result,
    matches: dict[str, LayerMatch],
    problems: pd.DataFrame,
    edits: pd.DataFrame,
) -> dict[str, LayerColumns]:
    before, after = (
        known_values(each.layer("feeders", feeder).iloc[0]) if feeder in each.feeder_ids else {}
        for each in (old, new)
    )
    had, has = (row.get("status", "failed") != "failed" for row in (before, after))
    tables = {}
    for layer, match in matches.items():
        rows = match.rows(feeder, _edited(edits, layer))
        # What a result did not study, or has no layer for, has been neither added nor removed.
        unknown = [] if had and has and layer in old.layers and layer in new.layers else ["added", "removed"]
        rows.loc[rows["change"].isin(unknown), "change"] = "same"
        tables[layer] = rows if layer == "lines" else rows[rows["change"] != "same"]
    consumers, transformers = (
        tables[layer]["change"].value_counts() for layer in ("consumers", "transformers")
    )
    elements = [tables[layer] for layer in NAMEPLATES]
    pairs = [matches[layer].pairs for layer in NAMEPLATES]
    names = [each["name"][each["feeder"] == feeder] for each in pairs]
    row: dict[str, Any] = (after or before) | {
        "change": "changed" if had and has else "added" if has else "removed",
        "before_solved_hour": _hour_solved(before),
        "solved_hour": _hour_solved(after),
        "supply_lost_count": consumers.get("supply_lost", 0),
        "supply_gained_count": consumers.get("supply_gained", 0),
        "transformer_lost_count": transformers.get("supply_lost", 0),
        "moved_consumer_count": consumers.get("moved", 0),
        "danger": _danger(problems),
        "moved_in_count": transformers.get("moved", 0),
        "edit_added_count": (edits["change"] == "added").sum(),
        "edit_removed_count": (edits["change"] == "removed").sum(),
        "matched_count": sum(map(len, names)),
        "renumbered_count": sum(each.notna().sum() for each in names),
        "added_count": sum((rows["change"] == "added").sum() for rows in elements),
        "removed_count": sum((rows["change"] == "removed").sum() for rows in elements),
        "altered_count": sum(rows["altered"].notna().sum() for rows in elements),
        "new_problem_count": (problems["change"] != "removed").sum(),
        "gone_problem_count": (problems["change"] == "removed").sum(),
        "bus_count": (after or before).get("bus_count", 0),
    }
    for name in COMPARED["feeders"]:
        first, second = before.get(name, np.nan), after.get(name, np.nan)
        row |= {f"before_{name}": first, name: second, f"change_{name}": second - first}
    if had and has and edits.empty and all((rows["change"] == "same").all() for rows in tables.values()):
        row["change"] = "same"
    layers = {
        layer: dict(rows.items()) for layer, rows in (tables | {"problems": problems, "edits": edits}).items()
    }
    return layers | {"feeders": {name: [value] for name, value in row.items()}}


def _edited(edits: pd.DataFrame, layer: str) -> dict[str, str]:
    """The edits whose work no column of the element shows."""
    own = edits[edits["action"].isin(_UNSEEN_ACTIONS.get(layer, ()))]
    return dict(zip(own["cod_id"][::-1], own["message"][::-1], strict=True))


def _danger(problems: pd.DataFrame) -> str | None:
    """The first reason why the switching is not as planned, or must not be done."""
    new = problems[problems["change"] == "added"]
    kinds = (*sorted(REFUSALS), CLOSED_ONTO_NOTHING.code, *DANGERS_OF_SWITCHING)
    return next((said for kind in kinds for said in new.loc[new["kind"] == kind, "said"]), None)


def _hour_solved(row: dict[str, Any]) -> Text | None:
    return hour_name(int(row["month"]), row["day_type"], int(row["hour"])) if "month" in row else None


def _in_one_crs(rows: LayerColumns, old_crs: Any, crs: Any) -> Any:
    """Rows that only the first result has are drawn in its coordinates."""
    geometry = np.array(list(rows["geometry"]), dtype=object)
    geometry[pd.isna(geometry)] = None
    if len(geometry) and old_crs is not None and old_crs != crs:
        is_old = np.asarray(rows["change"]) == "removed"
        geometry[is_old] = gpd.GeoSeries(geometry[is_old], crs=old_crs).to_crs(crs).to_numpy()
    return geometry
