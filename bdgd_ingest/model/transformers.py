"""Distribution transformers: rating, losses and impedance. From the losses in watts, as ANEEL does it,

R% = (PER_TOT − PER_FER) / (10 kVA)        iron % = PER_FER / (10 kVA)
"""

from __future__ import annotations

from collections import defaultdict
from dataclasses import replace
from math import isclose, nan, sqrt
from typing import Any

import numpy as np
import pandas as pd

from bdgd_ingest import codes
from bdgd_ingest.files.cells import objects
from bdgd_ingest.model.audit import Audit
from bdgd_ingest.model.connections import Shape, Tank, design_of, has_centre_tap, shape_of
from bdgd_ingest.model.layers import is_own
from bdgd_ingest.model.rows import LayerRows, among, blank, groups, part_table
from bdgd_ingest.settings import TransformerSettings
from network import phases
from network.common.findings import Rule
from network.common.text import Text
from network.transformers import TransformerDesign, nominal_secondary_v

Record = dict[str, Any]

_RATINGS_KVA = (0.5, 100_000.0)
_ANEEL_LOSS_PCT = 5.0
_LOWEST_LOSS_PCT, _HIGHEST_LOSS_PCT = 0.1, 10.0  # losses filed in kW or in percent fall below
_SAME_VOLTAGE = 0.02
_TYPICAL_R_PCT, _TYPICAL_IRON_PCT = 1.5, 0.4
_TYPICAL_X_PCT = {True: 3.5, False: 2.5}  # three-phase (Souza 2021), or not
_TYPICAL_KVA = {True: 75.0, False: 15.0}
_CONNECTION_NAMES = {
    "delta_wye": Text("three-phase, delta-wye"),
    "wye_wye": Text("three-phase, wye-wye"),
    "single_phase": Text("a single-phase unit"),
    "centre_tapped": Text("single-phase with a centre tap"),
    "open_bank": Text("an open-delta bank"),
    "closed_bank": Text("a closed-delta bank"),
    "parallel": Text("units in parallel"),
}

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
CANNOT_RUN_IN_PARALLEL = Rule(
    "transformers_unlike_in_parallel",
    "warning",
    Text(
        "Transformer {cod_id} joins the same buses as {other}, but at another phase or voltage, which would "
        "be a short circuit; it was modelled like {other}, at its own rating."
    ),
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
TAP_UNUSABLE = Rule(
    "transformer_tap_unusable",
    "warning",
    Text("Transformer {cod_id} has no TAP between 0.85 and 1.15 pu; it was left at 1.0 pu."),
)


def model_transformers(
    units: LayerRows, customers_own: set[str], settings: TransformerSettings, audit: Audit
) -> pd.DataFrame:
    """`units` comes from `voltages`. With no POS, a unit at a bus of `customers_own` is a consumer's."""
    tap_usable = (units["TAP"] >= 0.85) & (units["TAP"] <= 1.15)
    declared_tap_pu = np.where(tap_usable, units["TAP"], 1.0)
    tap_pu = declared_tap_pu if settings.use_declared_tap else np.ones(len(units))
    audit.each(TAP_UNUSABLE, units, ~tap_usable & settings.use_declared_tap)

    flagged: dict[Rule, np.ndarray] = defaultdict(lambda: np.zeros(len(units), dtype=bool))
    designs = np.empty(len(units), dtype=object)
    for row in range(len(units)):
        broken: set[Rule] = set()
        designs[row] = _design(units.record(row), float(tap_pu[row]), broken)
        for each in broken:
            flagged[each][row] = True
    _match_in_parallel(units, designs, audit)
    kva = np.array([design.kva for design in designs])
    connection = objects(_CONNECTION_NAMES[design.connection] for design in designs)
    for each in sorted(flagged, key=lambda each: each.code):
        audit.each(each, units, flagged[each], kva=kva, connection=connection)
    _assume(units, settings, audit)

    own = is_own(units) & ~(blank(units["POS"]) & among(units["PAC_1"], customers_own))
    kept = {"design": "design", "fuse_link": "CAP_ELO", "own": "own", "geometry": "geometry"}
    units = units.having(design=designs, own=own, TAP=declared_tap_pu)
    return part_table([units], bus_1="PAC_1", bus_2="PAC_2", idle="idle", declared_tap_pu="TAP", **kept)


def _match_in_parallel(units: LayerRows, designs: np.ndarray, audit: Audit) -> None:
    """Rewind, in place, each unit that would short the largest one between the same two buses."""
    for members in groups(zip(units["PAC_1"], units["PAC_2"], strict=True)).values():
        agreed: list[int] = []
        for row in sorted(members, key=lambda row: -designs[row].kva):
            other = next((each for each in agreed if _clash(designs[row], designs[each])), None)
            if other is not None:
                model, scale = designs[other], designs[row].kva / designs[other].kva
                wound = tuple(replace(unit, kva=unit.kva * scale) for unit in model.units)
                designs[row] = replace(model, units=wound)
                audit.at(CANNOT_RUN_IN_PARALLEL, units, row, other=units["COD_ID"][other])
            agreed.append(row)


def _clash(one: TransformerDesign, other: TransformerDesign) -> bool:
    shared = phases.present(one.secondary_phases & other.secondary_phases)
    one_v, other_v = (
        np.array(nominal_secondary_v(design.units, tuple(phases.BALANCED)))[shared] for design in (one, other)
    )
    return not np.allclose(one_v, other_v, rtol=_SAME_VOLTAGE)


def _design(unit: Record, tap_pu: float, broken: set[Rule]) -> TransformerDesign:
    records = unit["equipment"] or [{}]
    if not unit["equipment"]:
        broken.add(EQUIPMENT_MISSING)
    records, ratings_kva = _rated(unit, records, broken)
    is_bank = len(records) > 1 and all(record["LIG_FAS_P"] for record in records)
    tanks = []
    for record, kva in zip(records, ratings_kva, strict=True):
        shape, primary, secondary, overruled = shape_of({} if is_bank else unit, record)
        if is_bank and shape == Shape.CENTRE_TAPPED and not has_centre_tap(record):
            shape, overruled = Shape.SINGLE_PHASE, False  # a delta's power unit, across two lines
        if overruled or (shape == Shape.THREE_PHASE and record.get("LIG") in codes.DELTA_SECONDARY):
            broken.add(CONNECTION_ASSUMED)
        r_pct, iron_pct = _losses_pct(unit, record, kva, broken)
        x_pct, xht_pct, xlt_pct = _reactances_pct(record, shape, broken)
        wye_wye = record.get("LIG") in codes.WYE_WYE
        tanks.append(Tank(shape, primary, secondary, kva, r_pct, x_pct, iron_pct, xht_pct, xlt_pct, wye_wye))
    # Units in parallel must share a phase shift.
    alike = tuple(replace(tank, wye_wye=tanks[0].wye_wye) for tank in tanks)
    is_delta = unit["TIP_TRAFO"] in ("DA", "DF") or any(len(tank.secondary) == 2 for tank in tanks)
    design, guessed = design_of(
        alike, is_delta, float(unit["network_kv"]), float(unit["secondary_kv"]), tap_pu
    )
    if guessed or (is_delta and unit["secondary_kv"] > 1):
        broken.add(CONNECTION_ASSUMED)
    return design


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
    if not _is_rating(total):
        return records, each
    if total in each and not unit["BANC"] > 0:  # the other rows are repeats, or units since replaced
        return [records[each.index(total)]], [total]
    return records, [kva * total / sum(each) for kva in each]


def _losses_pct(unit: Record, record: Record, kva: float, broken: set[Rule]) -> tuple[float, float]:
    """Load loss and iron loss. R comes last, since files fill it with one figure for every size."""
    own_kva = record["kva"] if _is_rating(record.get("kva", nan)) else kva
    for filed, base_kva in (
        (record, own_kva),
        (unit, unit["POT_NOM"] if _is_rating(unit["POT_NOM"]) else kva),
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


def _assume(units: LayerRows, settings: TransformerSettings, audit: Audit) -> None:
    off_nominal = int((np.abs(units["TAP"] - 1) > 1e-6).sum())
    if off_nominal and not settings.use_declared_tap:
        audit.assume(
            "transformer_taps",
            "transformers.use_declared_tap",
            Text(
                "Transformers are at their nominal ratio; {count:,} declares another TAP.",
                "Transformers are at their nominal ratio; {count:,} declare another TAP.",
            ),
            count=off_nominal,
        )
    if earth_return := int((units["MRT"] > 0).sum()):
        audit.assume(
            "earth_return",
            None,
            Text(
                "No earthing resistance at {count:,} earth-return (MRT) transformer.",
                "No earthing resistance at {count:,} earth-return (MRT) transformers.",
            ),
            count=earth_return,
        )
