"""SEGCON's conductors: their figures, what is doubtful in them, and names that a person can read."""

from __future__ import annotations

import re
from collections import defaultdict
from dataclasses import replace
from math import isnan
from typing import Any

import numpy as np

from bdgd_ingest import codes
from bdgd_ingest.catalogue import users_catalogue
from bdgd_ingest.model.audit import Audit
from bdgd_ingest.model.layers import Layers
from bdgd_ingest.model.rows import LayerRows, groups, read_rows
from bdgd_ingest.schema import FeederTables
from bdgd_ingest.settings import ModelSettings
from network.catalogue import Catalogue, Conductor
from network.common.findings import Rule
from network.common.text import Text

_TYPICAL_OHM_KM = {"MV": 0.6 + 0.45j, "LV": 1.0 + 0.3j}
_HIGHEST_OHM_KM = 100.0
_LOWEST_OHM_KM = 0.01  # less than any conductor has, in R or in X
_HOTTEST_KW_KM = 300.0  # R1 × rating²; real conductors shed 10 to 100 kW/km
_CABLE_X_OHM_KM = 0.2  # only conductors that touch each other have less
_FAMILIES = {"open": "", "compact": "compacta", "cable": "isolado"}  # as the trade calls them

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


def catalogue_of(tables: FeederTables, layers: Layers, settings: ModelSettings) -> Catalogue:
    """The stock, or the user's, with the conductors that SEGCON describes."""
    segcon, on_mv = read_rows(tables, "SEGCON"), set(layers.mv_lines["TIP_CND"].tolist())
    lv_alone = {*layers.lv_lines["TIP_CND"].tolist(), *layers.drops["TIP_CND"].tolist()} - on_mv
    by_name = defaultdict(list)
    for cod_id, rows in groups(segcon["COD_ID"]).items():
        record = _chosen([segcon.record(row) for row in rows])
        conductor = _conductor(cod_id, record, "LV" if cod_id in lv_alone else "MV")
        if cod_id is not None:
            # SEGCON names no voltage. Bare wire serves both, but an LV cable's insulation does not.
            level = "LV" if cod_id in lv_alone and conductor.arrangement == "cable" else None
            name = _name(conductor, record)
            by_name[name].append(replace(conductor, name=name, level=level))
    filed = []
    for alike in by_name.values():
        differ = len({(each.r_ohm_km, each.x_ohm_km, each.arrangement) for each in alike}) > 1
        filed += [replace(each, name=f"{each.name} [{each.cod_id}]") if differ else each for each in alike]
    stock = users_catalogue(settings.catalogue)
    return replace(
        stock,
        conductors=(*stock.conductors, *filed),
        zero_sequence_ratio=settings.lines.zero_sequence_ratio,
        earth_resistivity_ohm_m=settings.lines.earth_resistivity_ohm_m,
        band_pu=settings.regulators.band_pu,
    )


def _name(conductor: Conductor, record: dict[str, Any]) -> str:
    """Such as "4 AWG CAA 130 A"; with no gauge filed, "1.55 Ω/km 130 A"."""
    by_area = re.search(r"\D(\d+)MM2", record["R_REGUL"] or "")
    gauge = codes.GAUGES.get(record["BIT_FAS_1"]) or (by_area and f"{by_area[1]} mm²")
    words = (
        gauge or f"{conductor.r_ohm_km:.3g} Ω/km",
        codes.MATERIALS.get(record["MAT_FAS_1"]),
        _FAMILIES[conductor.arrangement],
        conductor.ampacity_a > 0 and f"{conductor.ampacity_a:.0f} A",
    )
    return " ".join(word for word in words if word)


def _chosen(records: list[dict[str, Any]]) -> dict[str, Any]:
    return max(records, key=lambda each: 0 if isnan(each["R1"]) else each["R1"], default={})


def _conductor(cod_id: str, record: dict[str, Any], level: str) -> Conductor:
    filed_r, filed_x, *ratings_a = (record.get(name, np.nan) for name in ("R1", "X1", "CNOM", "CMAX"))
    typical = _TYPICAL_OHM_KM[level]
    regulatory_r = codes.REGULATORY_OHM_PER_KM.get(record.get("R_REGUL", ""))
    r = filed_r if 0 < filed_r <= _HIGHEST_OHM_KM else regulatory_r or typical.real
    x = filed_x if 0 <= filed_x <= _HIGHEST_OHM_KM else typical.imag
    ampacity_a = min((amperes for amperes in ratings_a if amperes > 0), default=np.nan)
    arrangement = codes.ARRANGEMENTS.get(
        record.get("GEOM_CAB", ""), "cable" if x < _CABLE_X_OHM_KM else "open"
    )
    return Conductor(cod_id, level, float(r), float(x), float(ampacity_a), arrangement, cod_id)


def checked_conductor(
    records: list[dict[str, Any]], rows: LayerRows, members: list[int], level: str, audit: Audit
) -> Conductor:
    """One SEGCON entry as used by some rows of a layer."""
    record = _chosen(records)
    conductor = _conductor(rows["TIP_CND"][members[0]] or "", record, level)
    r, x = conductor.r_ohm_km, conductor.x_ohm_km
    nominal_a, maximum_a, wires = (record.get(name, np.nan) for name in ("CNOM", "CMAX", "CND_FAS"))
    regulatory_r = codes.REGULATORY_OHM_PER_KM.get(record.get("R_REGUL", ""))
    too_hot = r * conductor.ampacity_a**2 / 1e3 > _HOTTEST_KW_KM
    is_steel = record.get("MAT_FAS_1") in codes.STEEL
    unlike_gauge = regulatory_r is not None and not is_steel and not 0.5 <= r / regulatory_r <= 2
    for broken, is_broken in (
        (CONDUCTOR_UNKNOWN, (r, x) != (record.get("R1"), record.get("X1"))),
        (CONDUCTOR_REPEATED, len({f"{each['R1']} {each['X1']}" for each in records}) > 1),
        (RESISTANCE_DOUBTFUL, too_hot or unlike_gauge),
        (IMPEDANCE_TOO_LOW, min(r, x) < _LOWEST_OHM_KM),
        (BUNDLE_DOUBTFUL, wires > 1 and r > 0.75 * (regulatory_r or np.inf)),
        (AMPACITY_INVERTED, 0 < maximum_a < nominal_a),
    ):
        if is_broken:
            figures = {"r": r, "x": x, "nominal": nominal_a, "maximum": maximum_a, "wires": wires}
            audit.at(broken, rows, members[0], conductor=conductor.name, count=len(members), **figures)
    return conductor
