"""A feeder's network and findings as the rows of the result's layers, before any study adds to them."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
import shapely

from analysis.consumers import consumers_of
from bdgd_ingest.files.cells import objects
from bdgd_ingest.model.rows import among, looked_up
from bdgd_ingest.schema import Columns, FeederTables
from bdgdflow.output.part import LayerColumns
from network import phases
from network.arrays import ComplexArray
from network.common.findings import Assumption, Finding
from network.edits import EditError, elements_of
from network.feeder import Feeder, nodes_of
from network.mapped import MappedFeeder, points_at

_SEVERITY_ORDER = {"error": 0, "warning": 1, "info": 2}
_LINE_TYPES = (shapely.GeometryType.LINESTRING, shapely.GeometryType.MULTILINESTRING)


def padded(values: Any, length: int) -> np.ndarray:
    """Values by node, made as long as `buses`: those that the source does not reach have none."""
    values = np.asarray(values)
    is_number = values.dtype.kind in "biufc"
    whole = np.full(length, np.nan, np.result_type(values, float)) if is_number else np.full(length, None)
    whole[: len(values)] = values
    return whole


def at_nodes(values: Any, node: np.ndarray) -> np.ndarray:
    """Values by node, picked for elements; an element off the tree (node -1) has none."""
    return padded(values, len(values) + 1)[node]


def network_rows(feeder: MappedFeeder) -> dict[str, LayerColumns]:
    buses, count, places = feeder.buses, len(feeder.buses), feeder.places
    lines, capacitors = feeder.lines, feeder.capacitors
    capacitor_rows = feeder.bus_rows(capacitors)
    return {
        "buses": {
            "geometry": places,
            "pac": buses["name"],
            "number": padded(np.arange(feeder.node_count), count),
            "parent": padded(_numbers(feeder.tree.parent), count),
            "subtree_end": padded(feeder.tree.subtree_end, count),
            "level": buses["level"],
            "phases": _phase_names(buses),
            "energized": buses["energized"],
            "base_v": padded(np.abs(feeder.nominal_v).max(axis=1), count),
            "distance_km": padded(buses["distance_km"].iloc[: feeder.node_count], count),
        },
        "lines": {
            **_branch_rows(feeder, lines),
            "geometry": _line_geometry(lines, places),
            "length_km": lines["length_km"],
            "rating_a": feeder.ampacity_a,
            **_conductors(feeder),
            "edit": _last_edits(feeder),
        },
        "transformers": {
            **_unit_rows(feeder, feeder.transformers),
            "consumer_owned": ~feeder.transformers["own"].to_numpy(dtype=bool),
            "rating_kva": [design.kva for design in feeder.transformers["design"]],
        },
        "devices": {
            **_unit_rows(feeder, feeder.switches),
            "kind": feeder.switches["kind"],
            "closed": feeder.switches["closed"],
        },
        "regulators": _unit_rows(feeder, feeder.regulators),
        "capacitors": {
            "geometry": _own_point(capacitors, at_nodes(places, capacitor_rows)),
            "cod_id": capacitors["cod_id"],
            "pac": capacitors["bus"],
            "node": _numbers(nodes_of(capacitors)),
            "energized": nodes_of(capacitors) >= 0,
            "phases": _phase_names(capacitors),
            "rating_kvar": capacitors["kvar"],
        },
    }


def consumer_rows(feeder: MappedFeeder) -> LayerColumns:
    """Each consumer stands at its own place, else on its bus."""
    consumers = consumers_of(feeder)
    table = feeder.demand.table.iloc[consumers.row]
    bus_row = feeder.bus_rows(table)
    transformer = np.full(feeder.node_count + 1, None, dtype=object)  # the last entry serves MV
    feeding = feeder.transformers[nodes_of(feeder.transformers) >= 0][::-1]
    transformer[nodes_of(feeding)] = feeding["cod_id"].to_numpy(dtype=object)
    places = at_nodes(feeder.places, bus_row)
    if "x" in table:
        own = table["x"].to_numpy(dtype=float) + 1j * table["y"].to_numpy(dtype=float)
        places = np.where(np.isfinite(own), own, places)
    return {
        "geometry": places,
        "cod_id": table["cod_id"],
        "pac": table["bus"],
        "node": _numbers(consumers.node),
        "energized": consumers.node >= 0,
        "transformer": consumers.at_nodes(transformer[feeder.circuit]),
        "level": at_nodes(feeder.buses["level"].to_numpy(dtype=object), bus_row),
        "phases": _phase_names(table),
        "base_v": np.fmin.reduce(consumers.on_own_phases(np.abs(feeder.nominal_v)), axis=1),
        "energy_kwh": consumers.energy_kwh,
    }


def _conductors(feeder: Feeder) -> LayerColumns:
    keys = objects(each.name for each in feeder.line_types)
    at = feeder.lines["line_type"].to_numpy(dtype=np.int64)
    return {"conductor": objects(map(feeder.catalogue.conductor_name, keys))[at], "conductor_id": keys[at]}


def _last_edits(feeder: Feeder) -> np.ndarray:
    """By row of `lines`, the action that made the span or last altered it."""
    actions = np.full(len(feeder.lines), None)
    for edit in feeder.edits:
        if edit.action == "new_span":
            actions[feeder.lines["cod_id"] == edit.new_id] = edit.action
        elif edit.action in ("conductor", "phases"):
            with suppress(EditError):  # a later edit, or the switching, has taken it away
                table, rows = elements_of(feeder, edit)
                actions[rows if table == "lines" else []] = edit.action
    return actions


def _numbers(nodes: np.ndarray) -> np.ndarray:
    return np.where(nodes >= 0, nodes, np.nan)


def _phase_names(table: pd.DataFrame) -> np.ndarray:
    return phases.NAMES[table["phases"].to_numpy(dtype=np.int64)]


def _ends(table: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    return table["row_1"].to_numpy(dtype=np.int64), table["row_2"].to_numpy(dtype=np.int64)


def _branch_rows(feeder: Feeder, table: pd.DataFrame) -> LayerColumns:
    row_1, row_2 = _ends(table)
    return {
        "cod_id": table["cod_id"],
        "layer": table.get("layer", [None] * len(table)),
        "pac_1": table["bus_1"],
        "pac_2": table["bus_2"],
        "node": _numbers(nodes_of(table)),
        "energized": np.minimum(row_1, row_2) < feeder.node_count,
        "level": feeder.buses["level"].to_numpy(dtype=object)[row_1],
        "phases": _phase_names(table),
    }


def _unit_rows(feeder: MappedFeeder, table: pd.DataFrame) -> LayerColumns:
    first, second = (feeder.places[rows] for rows in _ends(table))
    at_bus = np.where(np.isfinite(first), first, second)
    return {**_branch_rows(feeder, table), "geometry": _own_point(table, at_bus)}


def _geometry(table: pd.DataFrame) -> np.ndarray:
    if "geometry" not in table:
        return np.full(len(table), None, dtype=object)
    geometry = np.array(table["geometry"], dtype=object)
    geometry[~shapely.is_geometry(geometry)] = None
    geometry[shapely.is_empty(geometry)] = None
    return geometry


def _own_point(table: pd.DataFrame, otherwise: ComplexArray) -> np.ndarray:
    geometry = _geometry(table)
    is_other = shapely.get_type_id(geometry) > shapely.GeometryType.POINT
    geometry[is_other] = shapely.centroid(geometry[is_other])
    return np.where(shapely.is_missing(geometry), points_at(otherwise), geometry)


def _line_geometry(lines: pd.DataFrame, places: ComplexArray) -> np.ndarray:
    """The source's own geometry; failing that, a straight line between ends that are at different places."""
    geometry = _geometry(lines)
    geometry[~np.isin(shapely.get_type_id(geometry), _LINE_TYPES)] = None
    lacking = np.flatnonzero(shapely.is_missing(geometry))
    ends = np.column_stack([places[rows[lacking]] for rows in _ends(lines)])
    drawable = np.isfinite(ends).all(axis=1) & (ends[:, 0] != ends[:, 1])
    if drawable.any():
        geometry[lacking[drawable]] = shapely.linestrings(ends[drawable].real, ends[drawable].imag)
    return geometry


def outline(places: ComplexArray) -> Any:
    """The polygon that a feeder covers, or None."""
    known = pd.unique(places[np.isfinite(places)])
    if len(known) < 2:
        return None
    size = max(np.ptp(known.real), np.ptp(known.imag))
    return shapely.linestrings(known.real, known.imag).convex_hull.buffer(size / 100, quad_segs=2)


def outline_of_tables(tables: FeederTables) -> Any:
    return outline(shapely.get_coordinates(_geometry(tables["SSDMT"])) @ [1, 1j])


def finding_rows(
    findings: Sequence[Finding], feeder: MappedFeeder | None = None, tables: FeederTables | None = None
) -> dict[str, LayerColumns]:
    """The `findings` layer, worst first, and its counts. A finding stands on its element, else on its bus."""
    findings = sorted(findings, key=lambda finding: (_SEVERITY_ORDER[finding.severity], finding.code))
    rows = {
        name: [getattr(finding, name) for finding in findings]
        for name in ("code", "severity", "layer", "cod_id", "message")
    }
    rows["pac"] = [finding.bus for finding in findings]
    located = np.full(len(findings), None)
    if feeder is not None:
        names = feeder.buses["name"].to_numpy(dtype=object)
        named = among(names, set(rows["pac"]))
        located = looked_up(
            objects(rows["pac"]), dict(zip(names[named], points_at(feeder.places[named]), strict=True))
        )
    for layer in tables.layers if tables else ():
        if tables and layer in rows["layer"] and "COD_ID" in (columns := tables.columns(layer)):
            _place_on_elements(located, rows, layer, columns)

    # A habit is one warning, and a remark on each further element: its rule is counted once, by the worst.
    counts = Counter(rows["code"])
    worst = {finding.code: finding for finding in reversed(findings)}
    return {
        "findings": {**rows, "geometry": located},
        "finding_counts": {
            "code": list(counts),
            "severity": [worst[code].severity for code in counts],
            "count": list(counts.values()),
            "example": [worst[code].message for code in counts],
        },
    }


def _place_on_elements(located: np.ndarray, rows: LayerColumns, layer: str, filed: Columns) -> None:
    drawn = shapely.is_geometry(filed["geometry"])
    by_id = dict(zip(filed["COD_ID"][drawn].tolist(), filed["geometry"][drawn].tolist(), strict=True))
    chosen = np.flatnonzero(np.array(rows["layer"], dtype=object) == layer)
    geometry = np.array(
        [rows["cod_id"][row] and by_id.get(rows["cod_id"][row]) for row in chosen], dtype=object
    )
    found = shapely.is_geometry(geometry)
    found[found] = ~shapely.is_empty(geometry[found])
    located[chosen[found]] = shapely.centroid(geometry[found])


def assumption_rows(assumptions: Sequence[Assumption]) -> LayerColumns:
    distinct = dict.fromkeys(assumptions)
    return {name: [getattr(each, name) for each in distinct] for name in ("code", "message", "setting")}
