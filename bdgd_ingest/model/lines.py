"""MV and LV lines and service drops, with the impedance of their conductors."""

from __future__ import annotations

from collections.abc import Sequence
from math import isnan
from typing import Any

import numpy as np
import pandas as pd

from bdgd_ingest import codes
from bdgd_ingest.model.audit import Audit
from bdgd_ingest.model.layers import has_neutral, is_own, phase_masks
from bdgd_ingest.model.rows import LayerRows, groups, part_table, read_rows
from bdgd_ingest.schema import FeederTables
from bdgd_ingest.settings import LineSettings
from network.arrays import FloatArray, alike
from network.common.findings import Rule
from network.common.text import Text
from network.distances import drawn_length_m
from network.line_types import LineType, carson_zero_sequence_ohm_km

_SHORTEST_M = 0.01
_LONGEST_M = 100_000.0
_DRAWING_SLACK_M = 25.0
_TYPICAL_LENGTH_M = {"SSDMT": 50.0, "SSDBT": 30.0, "RAMLIG": 15.0}
_ANEEL_LIMIT_M = {"SSDMT": 1000.0, "SSDBT": 80.0, "RAMLIG": 30.0}
_TYPICAL_OHM_KM = {"MV": 0.6 + 0.45j, "LV": 1.0 + 0.3j}
_HIGHEST_OHM_KM = 100.0
_LOWEST_OHM_KM = 0.01  # less than any conductor has, in R or in X
_HOTTEST_KW_KM = 300.0  # R1 × rating²; real conductors shed 10 to 100 kW/km
_CABLE_X_OHM_KM = 0.2  # only conductors that touch each other have less

# Geometric mean distances in metres, between phases and from phase to neutral (model-labelled).
_SPACINGS_M = {
    ("MV", "open"): (1.1, 1.8),
    ("MV", "compact"): (0.22, 0.3),
    ("MV", "cable"): (0.05, 0.04),
    ("LV", "open"): (0.25, 0.36),
    ("LV", "compact"): (0.25, 0.36),
    ("LV", "cable"): (0.02, 0.02),
}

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
CONDUCTOR_UNKNOWN = Rule(
    "conductor_unknown",
    "warning",
    Text(
        'Conductor "{conductor}" ({count:,} segment) is not in SEGCON or has no valid R1 and X1; it was '
        "given {r:.3f} + j{x:.3f} Ω/km.",
        'Conductor "{conductor}" ({count:,} segments) is not in SEGCON or has no valid R1 and X1; it was '
        "given {r:.3f} + j{x:.3f} Ω/km.",
    ),
)
CONDUCTOR_REPEATED = Rule(
    "conductor_repeated",
    "warning",
    Text('Conductor "{conductor}" is in SEGCON with different impedances; R1 = {r:.3f} Ω/km was used.'),
)
RESISTANCE_DOUBTFUL = Rule(
    "resistance_doubtful",
    "warning",
    Text(
        'Conductor "{conductor}" ({count:,} segment) has R1 = {r:.3f} Ω/km, which does not match its current '
        "rating or its R_REGUL; it was kept.",
        'Conductor "{conductor}" ({count:,} segments) has R1 = {r:.3f} Ω/km, which does not match its '
        "current rating or its R_REGUL; it was kept.",
    ),
)
IMPEDANCE_TOO_LOW = Rule(
    "impedance_too_low",
    "warning",
    Text(
        'Conductor "{conductor}" ({count:,} segment) has {r:.3g} + j{x:.3g} Ω/km, less than any real '
        "conductor; it was kept, so voltage drops are too low and fault currents too high.",
        'Conductor "{conductor}" ({count:,} segments) has {r:.3g} + j{x:.3g} Ω/km, less than any real '
        "conductor; it was kept, so voltage drops are too low and fault currents too high.",
    ),
)
BUNDLE_DOUBTFUL = Rule(
    "conductor_bundle_doubtful",
    "warning",
    Text(
        'Conductor "{conductor}" has {wires:g} wires to a phase (CND_FAS), but its R1 is that of one wire '
        "(R_REGUL); it was kept, so voltage drops and losses may be too high."
    ),
)
AMPACITY_INVERTED = Rule(
    "ampacity_inverted",
    "info",
    Text('Conductor "{conductor}" has CMAX ({maximum:g} A) below CNOM ({nominal:g} A); the lower was used.'),
)


def model_lines(
    layers: Sequence[LayerRows], tables: FeederTables, settings: LineSettings, audit: Audit
) -> tuple[pd.DataFrame, list[LineType]]:
    catalogue = read_rows(tables, "SEGCON")
    entries = groups(catalogue["COD_ID"])
    entries.pop(None, None)
    line_types: list[LineType] = []
    modelled = []
    for rows in layers:
        level = "MV" if rows.layer == "SSDMT" else "LV"
        neutral = has_neutral(rows) | (level == "LV")
        line_type = np.zeros(len(rows), dtype=np.int64)
        for name, members in groups(rows["TIP_CND"]).items():
            at = np.array(members)
            records = [catalogue.record(row) for row in entries.get(name, [])]
            conductor = _Conductor(records, rows, members, level, audit)
            for with_neutral in sorted(set(neutral[at].tolist())):
                line_type[at[neutral[at] == with_neutral]] = len(line_types)
                line_types.append(conductor.line_type(with_neutral, settings))
        columns = {
            "phases": phase_masks(rows, audit),
            "level": alike(level, len(rows)),
            "length_km": _lengths_m(rows, tables.crs, audit) / 1e3,
            "line_type": line_type,
            "own": is_own(rows),
        }
        modelled.append(rows.having(**columns))
    _assume_zero_sequence(settings, audit)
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


class _Conductor:
    """One SEGCON entry as used by some rows of a layer, checked once."""

    def __init__(
        self, records: list[dict[str, Any]], rows: LayerRows, members: list[int], level: str, audit: Audit
    ) -> None:
        record = max(records, key=lambda each: 0 if isnan(each["R1"]) else each["R1"], default={})
        filed_r, filed_x, nominal_a, maximum_a = (record.get(c, np.nan) for c in ("R1", "X1", "CNOM", "CMAX"))
        regulatory_r = codes.REGULATORY_OHM_PER_KM.get(record.get("R_REGUL", ""))
        typical = _TYPICAL_OHM_KM[level]
        r = filed_r if 0 < filed_r <= _HIGHEST_OHM_KM else regulatory_r or typical.real
        x = filed_x if 0 <= filed_x <= _HIGHEST_OHM_KM else typical.imag
        self.name, self.level, self.z1_ohm_km = rows["TIP_CND"][members[0]] or "", level, complex(r, x)
        self.ampacity_a = min((amperes for amperes in (nominal_a, maximum_a) if amperes > 0), default=np.nan)
        unstated = "cable" if x < _CABLE_X_OHM_KM else "open"
        self.arrangement = codes.ARRANGEMENTS.get(record.get("GEOM_CAB", ""), unstated)

        too_hot = r * self.ampacity_a**2 / 1e3 > _HOTTEST_KW_KM
        is_steel = record.get("MAT_FAS_1") in codes.STEEL
        unlike_gauge = regulatory_r is not None and not is_steel and not 0.5 <= r / regulatory_r <= 2
        wires = record.get("CND_FAS", np.nan)
        for broken, is_broken in (
            (CONDUCTOR_UNKNOWN, (r, x) != (filed_r, filed_x)),
            (CONDUCTOR_REPEATED, len({f"{each['R1']} {each['X1']}" for each in records}) > 1),
            (RESISTANCE_DOUBTFUL, too_hot or unlike_gauge),
            (IMPEDANCE_TOO_LOW, min(r, x) < _LOWEST_OHM_KM),
            (BUNDLE_DOUBTFUL, wires > 1 and r > 0.75 * (regulatory_r or np.inf)),
            (AMPACITY_INVERTED, 0 < maximum_a < nominal_a),
        ):
            if is_broken:
                figures = {"r": r, "x": x, "nominal": nominal_a, "maximum": maximum_a, "wires": wires}
                audit.at(broken, rows, members[0], conductor=self.name, count=len(members), **figures)

    def line_type(self, with_neutral: bool, settings: LineSettings) -> LineType:
        phase_m, neutral_m = _SPACINGS_M[self.level, self.arrangement]
        if settings.zero_sequence_ratio is not None:
            z0_ohm_km = settings.zero_sequence_ratio * self.z1_ohm_km
        else:
            has_return = with_neutral or self.arrangement != "open"  # a screen or a messenger wire
            z0_ohm_km = carson_zero_sequence_ohm_km(
                self.z1_ohm_km,
                phase_m,
                neutral_m if has_return else None,
                resistivity_ohm_m=settings.earth_resistivity_ohm_m,
            )
        return LineType.from_sequence(self.name, self.z1_ohm_km, z0_ohm_km, ampacity_a=self.ampacity_a)


def _assume_zero_sequence(settings: LineSettings, audit: Audit) -> None:
    if settings.zero_sequence_ratio is None:
        message = Text(
            "Zero-sequence impedance of lines by Carson's equations, with typical spacings and an earth "
            "resistivity of {value:g} Ω·m."
        )
    else:
        message = Text("Z0 = {value:g} × Z1 on every line.")
    value = settings.zero_sequence_ratio or settings.earth_resistivity_ohm_m
    audit.assume("zero_sequence", "lines.zero_sequence_ratio", message, value=value)
