"""Distribution transformers: rating, losses and impedance. From the losses in watts, as ANEEL does it,

R% = (PER_TOT − PER_FER) / (10 kVA)        iron % = PER_FER / (10 kVA)
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from math import isclose, log, nan, sqrt
from typing import Any

import numpy as np
import pandas as pd

from bdgd_ingest import codes
from bdgd_ingest.files.cells import objects
from bdgd_ingest.model.audit import Audit
from bdgd_ingest.model.connections import (
    Shape,
    Tank,
    design_of,
    has_centre_tap,
    is_wye_bank,
    secondary_wires,
    shape_of,
)
from bdgd_ingest.model.layers import is_own
from bdgd_ingest.model.rows import LayerRows, among, blank, groups, part_table
from bdgd_ingest.model.voltages import primary_pu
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
_USUAL_LOSS_PCT = 1.6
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
TYPE_OVERRULED = Rule(
    "transformer_bank_is_wye",
    "warning",
    Text(
        "Bank {cod_id} is typed as a delta (TIP_TRAFO), but each of its units is wound from a phase to the "
        "neutral; it was modelled as a wye."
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
UNITS_DIFFER = Rule(
    "transformer_units_unlike",
    "warning",
    Text(
        "The units of bank {cod_id} differ in rated voltage or vector group, and could not run together; all "
        "were given the same."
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
    for members in groups(map(id, units["bank"])).values():
        broken: list[set[Rule]] = [set() for _ in members]
        designs[members] = objects(
            _designs([units.record(row) for row in members], tap_pu[members[0]], broken)
        )
        for row, rules in zip(members, broken, strict=True):
            for each in rules:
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
        if len({id(units["bank"][row]) for row in members}) == 1:
            continue
        agreed: list[int] = []
        for row in sorted(members, key=lambda row: -designs[row].kva):
            other = next((each for each in agreed if _clash(designs[row], designs[each])), None)
            if other is not None:
                designs[row] = _rescaled(designs[other], designs[row].kva)
                audit.at(CANNOT_RUN_IN_PARALLEL, units, row, other=units["COD_ID"][other])
            agreed.append(row)


def _clash(one: TransformerDesign, other: TransformerDesign) -> bool:
    shared = phases.present(one.secondary_phases & other.secondary_phases)
    one_v, other_v = (
        np.array(nominal_secondary_v(design.units, tuple(phases.BALANCED)))[shared] for design in (one, other)
    )
    # 7.96 kV to neutral and 13.8 kV between phases are the same rating.
    one_kv, other_kv = (
        high.kv * (sqrt(3) if "N" in high.ends else 1)
        for high in (one.units[0].windings[0], other.units[0].windings[0])
    )
    same_ratio = not shared.any() or isclose(one_kv, other_kv, rel_tol=_SAME_VOLTAGE)
    return not (same_ratio and np.allclose(one_v, other_v, rtol=_SAME_VOLTAGE))


def _designs(rows: list[Record], tap_pu: float, broken: list[set[Rule]]) -> list[TransformerDesign]:
    """The design of one row of UNTRMT, or of each of the rows that make up a bank."""
    unit, of_bank = rows[0], broken[0]
    tanks = [tank for row, rules in zip(rows, broken, strict=True) for tank in _tanks(row, rules)]
    typed_delta, is_wye = unit["TIP_TRAFO"] in ("DA", "DF"), is_wye_bank(unit["bank"])
    if typed_delta and is_wye:
        of_bank.add(TYPE_OVERRULED)
    is_delta = not is_wye and (
        typed_delta or len(rows) > 1 or any(len(tank.secondary) == 2 for tank in tanks)
    )
    # Units that share secondary wires must share their ratio and phase shift.
    first = min(tanks, key=lambda tank: tank.rank)
    alike = [replace(tank, wye_wye=first.wye_wye, primary_pu=first.primary_pu) for tank in tanks]
    # A centre-tapped unit may be filed with the voltage of one leg.
    secondaries_kv = {each["secondary_kv"] for each in unit["bank"] if each["secondary_kv"] > 0}
    lowest_kv = min(secondaries_kv, default=1.0)
    is_unlike = any(
        min(abs(kv / lowest_kv - times) for times in (1, 2)) > _SAME_VOLTAGE for kv in secondaries_kv
    )
    if len(tanks) > 1 and (is_unlike or (not is_wye and _ratios(alike) != _ratios(tanks))):
        of_bank.add(UNITS_DIFFER)
    levels_kv = float(unit["network_kv"]), float(unit["secondary_kv"])
    design, guessed = design_of(tuple(tanks if is_wye else alike), is_delta, *levels_kv, float(tap_pu))
    if guessed or (is_delta and unit["secondary_kv"] > 1):
        of_bank.add(CONNECTION_ASSUMED)
    if len(rows) == 1:
        return [design]
    if design.connection not in ("open_bank", "closed_bank", "parallel"):  # one equivalent, shared by rating
        return [_rescaled(design, tank.kva) for tank in tanks]
    ranks, connection = sorted(tank.rank for tank in tanks), "single_phase" if is_wye else design.connection
    return [
        replace(design, connection=connection, units=(design.units[ranks.index(tank.rank)],))
        for tank in tanks
    ]


def _ratios(tanks: list[Tank]) -> list[tuple[bool, float]]:
    return [(tank.wye_wye and tank.shape == Shape.THREE_PHASE, round(tank.primary_pu, 2)) for tank in tanks]


def _rescaled(design: TransformerDesign, kva: float) -> TransformerDesign:
    return replace(
        design, units=tuple(replace(unit, kva=unit.kva * kva / design.kva) for unit in design.units)
    )


def _tanks(unit: Record, broken: set[Rule]) -> Iterator[Tank]:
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
        winding = record.get("LIG") in codes.WYE_WYE, primary_pu(record, unit["network_kv"])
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
