"""A transformer's units: rating, losses and impedance. From the losses in watts, as ANEEL does it,

R% = (PER_TOT − PER_FER) / (10 kVA)        iron % = PER_FER / (10 kVA)
"""

from __future__ import annotations

from collections.abc import Iterator
from math import isclose, log, nan, sqrt
from typing import Any

import numpy as np

from bdgd_ingest import codes
from bdgd_ingest.model.connections import (
    Shape,
    Tank,
    has_centre_tap,
    secondary_wires,
    shape_of,
)
from bdgd_ingest.model.voltages import primary_pu
from network import phases
from network.common.findings import Rule
from network.common.text import Text

Record = dict[str, Any]
_RATINGS_KVA = (0.5, 100_000.0)
_ANEEL_LOSS_PCT = 5.0
_LOWEST_LOSS_PCT, _HIGHEST_LOSS_PCT = 0.1, 10.0  # losses filed in kW or in percent fall below
_TYPICAL_R_PCT, _TYPICAL_IRON_PCT = 1.5, 0.4
_USUAL_LOSS_PCT = 1.6
_TYPICAL_X_PCT = {True: 3.5, False: 2.5}  # three-phase (Souza 2021), or not
_TYPICAL_KVA = {True: 75.0, False: 15.0}
EQUIPMENT_MISSING = Rule(
    "transformer_equipment_missing",
    "warning",
    Text("Transformer {cod_id} has no row in EQTRMT; it was built from UNTRMT, with a typical reactance."),
)
RATING_MISSING = Rule(
    "transformer_rating_missing",
    "warning",
    Text("Transformer {cod_id} has no valid rating; it was given {kva:g} kVA."),
)
RATINGS_DISAGREE = Rule(
    "transformer_ratings_disagree",
    "warning",
    Text(
        "The rating of transformer {cod_id} in UNTRMT is not the sum of its units in EQTRMT; {kva:g} kVA was "
        "used."
    ),
)
LOSSES_HIGH = Rule(
    "transformer_losses_high",
    "info",
    Text("The total loss of transformer {cod_id} is over ANEEL's warning limit (5 %); it was kept."),
)
LOSSES_UNUSABLE = Rule(
    "transformer_losses_unusable",
    "warning",
    Text(
        "The total loss of transformer {cod_id} is missing, outside 0.1 to 10 % or below its iron loss; its "
        "declared resistance (R) or typical losses were used."
    ),
)
IRON_LOSS_ZERO = Rule(
    "transformer_iron_loss_zero",
    "warning",
    Text("Transformer {cod_id} declares a PER_FER of zero; it was left with no iron loss."),
)
REACTANCE_UNUSABLE = Rule(
    "transformer_reactance_unusable",
    "warning",
    Text("Transformer {cod_id} has no XHL between 0.5 and 20 %; it was given a typical reactance."),
)
CONNECTION_ASSUMED = Rule(
    "transformer_connection_assumed",
    "warning",
    Text(
        "The phases and connection of transformer {cod_id} are missing, contradictory or give no earthed "
        "neutral; it was modelled as {connection}."
    ),
)
LOSSES_OF_BANK = Rule(
    "transformer_losses_repeat_bank",
    "warning",
    Text(
        "Each unit of bank {cod_id} repeats in EQTRMT the losses of the whole bank; they were shared among "
        "the units by rating."
    ),
)
LOSSES_DISAGREE = Rule(
    "transformer_losses_disagree",
    "warning",
    Text(
        "The losses of bank {cod_id} in UNTRMT are not the sum of its units' in EQTRMT; each unit kept its "
        "own."
    ),
)


def tanks_of(unit: Record, broken: set[Rule]) -> Iterator[Tank]:
    records = unit["equipment"] or [{}]
    if not unit["equipment"]:
        broken.add(EQUIPMENT_MISSING)
    records, ratings_kva = _rated(unit, records, broken)
    records = _with_own_losses(unit, records, sum(ratings_kva), broken)
    is_bank = len(records) > 1 or len(unit["bank"]) > len(unit["equipment"])
    is_bank = is_bank and all(record["LIG_FAS_P"] for record in records)
    for record, kva in zip(records, ratings_kva, strict=True):
        shape, primary, secondary, overruled = shape_of({} if is_bank else unit, record)
        if is_bank and shape == Shape.CENTRE_TAPPED and not has_centre_tap(record):
            shape, overruled = Shape.SINGLE_PHASE, False  # a delta's power unit, across two lines
        wires = phases.NAMES[secondary_wires(unit, record)]
        if shape == Shape.CENTRE_TAPPED and unit["secondary_kv"] > 1 and len(wires) < 2:
            shape, secondary = Shape.SINGLE_PHASE, wires or primary[0]  # one MV wire, whatever its type
        if overruled or (shape == Shape.THREE_PHASE and record.get("LIG") in codes.DELTA_SECONDARY):
            broken.add(CONNECTION_ASSUMED)
        r_pct, iron_pct = _losses_pct(unit, record, kva, sum(ratings_kva), broken)
        x_pct, xht_pct, xlt_pct = _reactances_pct(record, shape, broken)
        winding = record.get("LIG") in codes.WYE_WYE, primary_pu(unit, record)
        yield Tank(shape, primary, secondary, kva, r_pct, x_pct, iron_pct, xht_pct, xlt_pct, *winding)


def _with_own_losses(unit: Record, records: list[Record], kva: float, broken: set[Rule]) -> list[Record]:
    """The records, without losses that are really the whole bank's."""
    bank_w, each_w = unit["PER_TOT"], np.array([record.get("PER_TOT", nan) for record in records])
    if (
        len(records) < 2
        or not (bank_w > 0 and (each_w > 0).all())
        or isclose(each_w.sum(), bank_w, rel_tol=0.05)
    ):
        return records
    # Either the units repeat the bank's figure, or the bank one unit's: take the more usual percentage.
    oddness = [abs(log(watts / (10 * kva) / _USUAL_LOSS_PCT)) for watts in (bank_w, each_w.sum())]
    if np.allclose(each_w, bank_w, rtol=0.01) and oddness[0] < oddness[1]:
        broken.add(LOSSES_OF_BANK)
        return [record | {"PER_TOT": nan, "PER_FER": nan} for record in records]
    broken.add(LOSSES_DISAGREE)
    return records


def _is_rating(kva: float) -> bool:
    return _RATINGS_KVA[0] <= kva <= _RATINGS_KVA[1]


def _rated(unit: Record, records: list[Record], broken: set[Rule]) -> tuple[list[Record], list[float]]:
    """The equipment in use and its kVA, adding up to UNTRMT's rating where there is one."""
    total, each = float(unit["POT_NOM"]), [float(record.get("kva", nan)) for record in records]
    if not all(map(_is_rating, each)):
        if not _is_rating(total):
            broken.add(RATING_MISSING)
            total = _TYPICAL_KVA[unit["shape"] == Shape.THREE_PHASE]
        return records, [total / len(records)] * len(records)
    if _is_rating(total) and isclose(sum(each), total, rel_tol=0.02):
        return records, each
    broken.add(RATINGS_DISAGREE)
    # Units on different phases are no repeats of each other, and know their ratings best.
    if not _is_rating(total) or 1 < len(records) == len(
        {record["LIG_FAS_P"] for record in records} - {None, "ABC"}
    ):
        return records, each
    if total in each and not unit["BANC"] > 0:  # the other rows are repeats, or units since replaced
        return [records[each.index(total)]], [total]
    return records, [kva * total / sum(each) for kva in each]


def _losses_pct(
    unit: Record, record: Record, kva: float, bank_kva: float, broken: set[Rule]
) -> tuple[float, float]:
    """Load loss and iron loss. R comes last, since files fill it with one figure for every size."""
    own_kva = record["kva"] if _is_rating(record.get("kva", nan)) else kva
    for filed, base_kva in (
        (record, own_kva),
        (unit, unit["POT_NOM"] if _is_rating(unit["POT_NOM"]) else bank_kva),
    ):
        total_pct, iron_pct = (
            float(filed.get(name, nan) / (10 * base_kva)) for name in ("PER_TOT", "PER_FER")
        )
        if 0 <= iron_pct < total_pct and _LOWEST_LOSS_PCT <= total_pct <= _HIGHEST_LOSS_PCT:
            if not iron_pct:
                broken.add(IRON_LOSS_ZERO)
            if total_pct > _ANEEL_LOSS_PCT:
                broken.add(LOSSES_HIGH)
            return total_pct - iron_pct, iron_pct
    broken.add(LOSSES_UNUSABLE)
    r_pct = float(record.get("R", nan))
    return r_pct if 0 < r_pct <= _HIGHEST_LOSS_PCT else _TYPICAL_R_PCT, _TYPICAL_IRON_PCT


def _reactances_pct(
    record: Record, shape: Shape, broken: set[Rule]
) -> tuple[float, float | None, float | None]:
    xhl, xht, xlt = (float(record.get(name, nan)) for name in ("XHL", "XHT", "XLT"))
    if not 0.5 <= xhl <= 20:
        if record:
            broken.add(REACTANCE_UNUSABLE)
        return _TYPICAL_X_PCT[shape == Shape.THREE_PHASE], None, None
    # Three windings can have only such reactances as store positive energy.
    if xht > 0 and xlt > 0 and abs(sqrt(xhl) - sqrt(xht)) < sqrt(xlt) < sqrt(xhl) + sqrt(xht):
        return xhl, xht, xlt
    return xhl, None, None
