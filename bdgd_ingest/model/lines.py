"""MV and LV lines and service drops, with the impedance of their conductors."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from bdgd_ingest.model.audit import Audit
from bdgd_ingest.model.conductors import checked_conductor
from bdgd_ingest.model.layers import has_neutral, is_own, phase_masks
from bdgd_ingest.model.rows import LayerRows, groups, part_table, read_rows
from bdgd_ingest.schema import FeederTables
from network.arrays import FloatArray, alike
from network.catalogue import Catalogue
from network.common.findings import Rule
from network.common.text import Text
from network.distances import drawn_length_m
from network.line_types import LineType

_SHORTEST_M = 0.01
_LONGEST_M = 100_000.0
_DRAWING_SLACK_M = 25.0
_TYPICAL_LENGTH_M = {"SSDMT": 50.0, "SSDBT": 30.0, "RAMLIG": 15.0}
_ANEEL_LIMIT_M = {"SSDMT": 1000.0, "SSDBT": 80.0, "RAMLIG": 30.0}

ZERO_LENGTH = Rule("zero_length", "info", Text("{subject} {cod_id} has no length; it was given 1 cm."))
LENGTH_MISSING = Rule(
    "length_missing",
    "warning",
    Text(
        "{subject} {cod_id} has no valid length (COMP); it was given {metres:,.1f} m, from the drawing or "
        "else a typical span."
    ),
)
LENGTH_UNLIKE_DRAWING = Rule(
    "length_unlike_drawing",
    "info",
    Text(
        "{subject} {cod_id} declares {metres:,.1f} m but is drawn {drawn:,.1f} m long; the declared length "
        "was used."
    ),
)
LENGTHS_NOT_METRES = Rule(
    "lengths_not_in_metres",
    "error",
    Text(
        "COMP adds up to {metres:,.1f} m in {layer}, but the drawing measures {drawn:,.0f} m; it seems to be "
        "in km. The declared lengths were used, and give almost no voltage drop or loss."
    ),
)
LONG_SPAN = Rule(
    "long_span",
    "info",
    Text(
        "{subject} {cod_id} is {metres:,.0f} m long, over ANEEL's warning limit ({limit:,.0f} m); it was "
        "kept."
    ),
)
LONG_SERVICE_DROPS = Rule(
    "long_service_drops",
    "info",
    Text("Service drop {cod_id} is {metres:,.0f} m long, over ANEEL's warning limit (30 m); it was kept."),
)


def model_lines(
    layers: Sequence[LayerRows], tables: FeederTables, catalogue: Catalogue, audit: Audit
) -> tuple[pd.DataFrame, list[LineType]]:
    segcon = read_rows(tables, "SEGCON")
    entries = groups(segcon["COD_ID"])
    entries.pop(None, None)
    line_types: list[LineType] = []
    modelled = []
    for rows in layers:
        level = "MV" if rows.layer == "SSDMT" else "LV"
        neutral = has_neutral(rows) | (level == "LV")
        line_type = np.zeros(len(rows), dtype=np.int64)
        for name, members in groups(rows["TIP_CND"]).items():
            at = np.array(members)
            records = [segcon.record(row) for row in entries.get(name, [])]
            conductor = checked_conductor(records, rows, members, level, audit)
            for with_neutral in sorted(set(neutral[at].tolist())):
                line_type[at[neutral[at] == with_neutral]] = len(line_types)
                line_types.append(catalogue.line_type(conductor, level, with_neutral))
        columns = {
            "phases": phase_masks(rows, audit),
            "level": alike(level, len(rows)),
            "length_km": _lengths_m(rows, tables.crs, audit) / 1e3,
            "line_type": line_type,
            "neutral": neutral,
            "own": is_own(rows),
        }
        modelled.append(rows.having(**columns))
    _assume_zero_sequence(catalogue, audit)
    kept = {name: name for name in (*columns, "geometry")}
    return part_table(modelled, bus_1="PAC_1", bus_2="PAC_2", conductor="TIP_CND", **kept), line_types


def _lengths_m(rows: LayerRows, crs: str | None, audit: Audit) -> FloatArray:
    filed, drawn = rows["COMP"], drawn_length_m(rows["geometry"], crs)
    is_blank = (filed == 0) & (drawn > _DRAWING_SLACK_M)  # many files store a blank number as 0
    usable = (filed >= 0) & (filed <= _LONGEST_M) & ~is_blank
    metres = np.where(usable, filed, np.where(drawn <= _LONGEST_M, drawn, _TYPICAL_LENGTH_M[rows.layer]))
    audit.each(LENGTH_MISSING, rows, ~usable, metres=metres)
    audit.each(ZERO_LENGTH, rows, metres < _SHORTEST_M)
    unlike = np.maximum(metres, drawn) > 3 * np.minimum(metres, drawn) + _DRAWING_SLACK_M
    audit.each(LENGTH_UNLIKE_DRAWING, rows, unlike, metres=metres, drawn=drawn)
    measured = drawn <= _LONGEST_M
    totals = {"metres": metres[measured].sum(), "drawn": drawn[measured].sum()}
    if unlike.any() and 100 * totals["metres"] < totals["drawn"]:
        audit.at(LENGTHS_NOT_METRES, rows, int(unlike.argmax()), **totals)
    limit = _ANEEL_LIMIT_M[rows.layer]
    too_long = LONG_SERVICE_DROPS if rows.layer == "RAMLIG" else LONG_SPAN
    audit.each(too_long, rows, metres > limit, metres=metres, limit=limit)
    return np.maximum(metres, _SHORTEST_M)


def _assume_zero_sequence(settings: Catalogue, audit: Audit) -> None:
    if settings.zero_sequence_ratio is None:
        message = Text(
            "Zero-sequence impedance of lines by Carson's equations, with typical spacings and an earth "
            "resistivity of {value:g} Ω·m."
        )
    else:
        message = Text("Z0 = {value:g} × Z1 on every line.")
    value = settings.zero_sequence_ratio or settings.earth_resistivity_ohm_m
    audit.assume("zero_sequence", "lines.zero_sequence_ratio", message, value=value)
