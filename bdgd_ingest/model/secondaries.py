"""The voltage of each transformer's secondary, from figures that often contradict each other."""

from __future__ import annotations

from collections import Counter
from math import isclose, sqrt

import numpy as np

from bdgd_ingest import codes
from bdgd_ingest.files.cells import objects
from bdgd_ingest.model.audit import Audit
from bdgd_ingest.model.connections import Shape, is_wye_bank, secondary_wires
from bdgd_ingest.model.layers import Layers
from bdgd_ingest.model.rows import LayerRows, among, islands
from bdgd_ingest.schema import FeederTables
from network import phases
from network.common.findings import Rule
from network.common.text import Text
from network.parts import LV_LIMIT_KV

SAME_LEVEL = 0.05
_PHASE_KV = (6.93, 7.62, 7.96, 8.67, 12.7, 13.337, 19.053, 19.919)  # of Brazil's MV levels
_HIGHEST_ONE_WIRE_KV = 25.0  # above it, a figure can only be a system's line voltage
_LEG_OF_380_KV = (0.2, 0.232)
_HIGHEST_LEG_KV = 0.14  # no LV system has less between its lines
_TO_NEUTRAL_KV = {0.38: 0.22, 0.4: 0.23, 0.44: 0.22}  # line voltages that no system has to neutral
SECONDARY_DOUBTFUL = Rule(
    "secondary_voltage_doubtful",
    "warning",
    Text(
        "The secondary voltage of transformer {cod_id} is missing or contradictory (TEN_LIN_SE {line}, "
        "TEN_SEC {equipment}); {volts:,.0f} V was used."
    ),
)
LEGS_OF_FILED_VOLTAGE = Rule(
    "secondary_voltage_of_each_leg",
    "warning",
    Text(
        "Centre-tapped transformer {cod_id} gives {leg:,.0f} V in both TEN_SEC and TEN_TER; that was read as "
        "the voltage of each leg, with {volts:,.0f} V between them."
    ),
)


def first_figure(records: list[dict], column: str) -> float:
    return next((record[column] for record in records if record[column] > 0), np.nan)


def secondaries_kv(units: LayerRows, feeds_mv: np.ndarray, layers: Layers, audit: Audit) -> np.ndarray:
    filed = np.where(units["TEN_LIN_SE"] >= 100, units["TEN_LIN_SE"] / 1e3, units["TEN_LIN_SE"])  # in volts
    coded = np.array([first_figure(own, "secondary_kv") for own in units["equipment"]], dtype=float)
    chosen = np.array(
        [_reconciled(*each) for each in zip(filed, coded, units["shape"], feeds_mv, strict=True)], dtype=float
    )
    for row in np.flatnonzero(units["shape"] == Shape.SINGLE_PHASE).tolist():
        # One winding to neutral may be filed with its system's line voltage.
        if len(units["bank"][row]) < 2 and chosen[row] <= LV_LIMIT_KV:
            is_line = isclose(chosen[row], coded[row] * sqrt(3), rel_tol=SAME_LEVEL)
            chosen[row] = coded[row] if is_line else _TO_NEUTRAL_KV.get(round(chosen[row], 3), chosen[row])
    for shape in set(units["shape"][np.isnan(chosen)]):
        alike = units["shape"] == shape
        usual = Counter(sorted(chosen[alike & (chosen <= LV_LIMIT_KV)].tolist())).most_common(1)
        chosen[alike & np.isnan(chosen)] = usual[0][0] if usual else shape.typical_kv
    said = chosen.copy()  # as the file would give it: between the wires that there are
    for row in np.flatnonzero((chosen > LV_LIMIT_KV) & (units["shape"] >= Shape.CENTRE_TAPPED)).tolist():
        if len({record["LIG_FAS_P"] for record in units["bank"][row]}) > 1:
            continue
        said[row] = chosen[row] = filed[row] if LV_LIMIT_KV < filed[row] < 100 else coded[row]
        if phases.COUNT[secondary_wires(units.record(row), next(iter(units["bank"][row]), {}))] < 2:
            said[row] = _one_wire_kv(said[row], coded[row], _primaries_beyond(units, row, layers))
            chosen[row] = said[row] * sqrt(3)
    # In a wye, TEN_SEC may be that of each unit.
    is_phase_kv = np.isclose(coded * sqrt(3), said, rtol=SAME_LEVEL) & np.array(
        list(map(is_wye_bank, units["bank"])), bool
    )
    doubtful = ~np.isclose(said, filed, rtol=0.01) | (
        (np.abs(coded / said - 1) > 2 * SAME_LEVEL) & ~is_phase_kv
    )
    line, equipment = (
        objects("–" if np.isnan(v) else f"{v * 1e3:.0f} V" for v in kv) for kv in (filed, coded)
    )
    audit.each(SECONDARY_DOUBTFUL, units, doubtful, line=line, equipment=equipment, volts=said * 1e3)
    return chosen


def _primaries_beyond(units: LayerRows, row: int, layers: Layers) -> np.ndarray:
    """TEN_PRI of the transformers on the MV network that this one feeds."""
    zone, secondary = islands(*layers.mv), units["PAC_2"][row]
    beyond = [zone.get(bus, bus) == zone.get(secondary, secondary) for bus in units["PAC_1"]]
    return units["primary_kv"][np.array(beyond) & (units["primary_kv"] > 0)]


def _one_wire_kv(filed_kv: float, coded_kv: float, beyond_kv: np.ndarray) -> float:
    """A winding to earth has its filed voltage, unless the data show it to be a line voltage."""
    phase_kv = filed_kv / sqrt(3)
    if isclose(coded_kv, phase_kv, rel_tol=SAME_LEVEL):
        return coded_kv
    most_agree = 2 * np.isclose(beyond_kv, phase_kv, rtol=SAME_LEVEL).sum() > len(beyond_kv)
    return phase_kv if most_agree or filed_kv > _HIGHEST_ONE_WIRE_KV else filed_kv


def with_both_legs(units: LayerRows, kv: np.ndarray, tables: FeederTables, audit: Audit) -> np.ndarray:
    """Where LV is 380/220 V, a 440/220 V unit may be filed with the voltage of a leg throughout."""
    is_leg = (units["shape"] == Shape.CENTRE_TAPPED) & (kv >= _LEG_OF_380_KV[0]) & (kv <= _LEG_OF_380_KV[1])
    for column in ("secondary_kv", "tertiary_kv"):
        is_leg &= np.isclose([first_figure(own, column) for own in units["bank"]], kv)
    three_phase_kv = kv[(units["shape"] == Shape.THREE_PHASE) & (kv <= LV_LIMIT_KV)]
    if not is_leg.any() or (len(three_phase_kv) and np.median(three_phase_kv) <= _LEG_OF_380_KV[1]):
        return kv
    consumers = tables["UCBT"]
    at_half = consumers["TEN_FORN"].map(codes.VOLTS) < _HIGHEST_LEG_KV * 1e3
    is_leg &= ~among(units["COD_ID"], set(consumers["UNI_TR_MT"][at_half]))
    audit.each(LEGS_OF_FILED_VOLTAGE, units, is_leg, leg=kv * 1e3, volts=kv * 2e3)
    return np.where(is_leg, 2 * kv, kv)


def _reconciled(filed_kv: float, coded_kv: float, shape: Shape, feeds_mv: bool) -> float:
    """The voltage between the secondary's lines, from TEN_LIN_SE and TEN_SEC; NaN if neither will do."""
    if feeds_mv and (medium := [kv for kv in (filed_kv, coded_kv) if LV_LIMIT_KV < kv < 100]):
        return as_line_kv(medium[0])
    low = [kv for kv in (filed_kv, coded_kv) if 0.1 <= kv <= LV_LIMIT_KV]
    if not low:
        return np.nan
    if isclose(low[-1], low[0] * shape.line_to_leg, rel_tol=SAME_LEVEL):
        return low[-1] if shape.line_to_leg > 1 else low[0]
    return round(low[0] * shape.line_to_leg, 3) if low[0] < _HIGHEST_LEG_KV else low[0]


def as_line_kv(kv: float) -> float:
    is_phase_voltage = any(isclose(kv, phase_kv, rel_tol=0.003) for phase_kv in _PHASE_KV)
    return round(kv * sqrt(3), 1) if is_phase_voltage else kv
