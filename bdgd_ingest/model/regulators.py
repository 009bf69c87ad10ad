"""Voltage regulators. A unit's throughput is S = V × I, and its series winding is a tenth of that.

POT_NOM is either figure, and the percent impedances are on whichever it is:

    throughput:  z = z% × V² / S          series winding:  z = z% × (V / 10)² / (S / 10)
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from math import sqrt

import numpy as np
import pandas as pd

from bdgd_ingest import codes
from bdgd_ingest.files.cells import objects
from bdgd_ingest.model.audit import Audit
from bdgd_ingest.model.layers import equipment_of, in_service, is_own
from bdgd_ingest.model.regulator_units import banked, departs, units_of
from bdgd_ingest.model.rows import LayerRows, among, joined, looked_up, part_table
from bdgd_ingest.model.switches import SETTING_UNMATCHED
from bdgd_ingest.settings import RegulatorSettings
from network import phases
from network.common.findings import Rule
from network.common.text import Text
from network.parts import LV_LIMIT_KV
from network.regulators import RegulatorDesign, bank_of

_RANGE = 0.1
_ANEEL_LIMIT_W = 7000.0
_ANEEL_LIMIT_KVA = 1000.0
_TYPICAL_A = 200.0
_MOST_A = 700.0  # the largest usual line regulator passes 668 A
_MOST_LOSS_PCT = 1.0
_TYPICAL_PCT = 0.1 + 0.4j  # on the throughput
_FIGURES = (
    "kva",
    "PER_FER",
    "PER_TOT",
    "amperes",
    "R",
    "XHL",
    "TEN_REG",
)  # the first three add up over units

RATING_MISSING = Rule(
    "regulator_rating_missing",
    "warning",
    Text(
        "Regulator {cod_id} has neither a power nor a current rating; it was given a 200 A unit's impedance."
    ),
)
RATED_BY_WINDING = Rule(
    "regulator_rated_by_winding",
    "info",
    Text(
        "Regulator {cod_id} declares {kva:g} kVA a phase; that was read as the series winding's rating, "
        "for {amperes:,.0f} A through it."
    ),
)
CURRENT_INFERRED = Rule(
    "regulator_current_inferred",
    "warning",
    Text(
        "Regulator {cod_id} declares {kva:g} kVA a phase and no COR_NOM. As the series winding's rating that "
        "would mean {other:,.0f} A, so it was read as the throughput: {amperes:,.0f} A."
    ),
)
LOSS_HIGH = Rule(
    "regulator_losses_high",
    "warning",
    Text(
        "By EQRE, regulator {cod_id} loses {filed:.1f} % of its rated throughput, where real ones lose under "
        "0.5 %; {used:.1f} % was used."
    ),
)
OVER_ANEEL_LOSS = Rule(
    "regulator_total_loss_high",
    "info",
    Text("Regulator {cod_id} declares a total loss of {kw:.1f} kW, over ANEEL's warning limit (7 kW)."),
)
REGULATOR_SMALL = Rule(
    "regulator_small",
    "info",
    Text("Regulator {cod_id} passes {kva:g} kVA a phase, under ANEEL's warning limit (1,000 kVA)."),
)
TARGET_MISSING = Rule(
    "regulator_target_missing",
    "warning",
    Text("Regulator {cod_id} has no TEN_REG between 0.9 and 1.1 pu; its target was set to 1.0 pu."),
)
CONNECTION_ASSUMED = Rule(
    "regulator_connection_assumed",
    "warning",
    Text(
        "TIP_REGU, FAS_CON and the EQRE phases of regulator {cod_id} disagree; "
        "it was modelled with units {units}."
    ),
)
DEACTIVATED = Rule(
    "regulator_deactivated",
    "warning",
    Text("Regulator {cod_id} is recorded as deactivated; it was taken as bypassed, and regulates nothing."),
)
UNITS_DIFFER = Rule(
    "regulator_units_differ",
    "info",
    Text("The units of regulator {cod_id} differ in rating, impedance or target; each kept its own."),
)
UNITS_AMBIGUOUS = Rule(
    "regulator_units_ambiguous",
    "warning",
    Text(
        "EQRE has rows with different figures for regulator {cod_id}, and does not tell which is on which "
        "phase; the one with the lowest rating was used where in doubt."
    ),
)
BOOSTER = Rule(
    "booster_as_regulator",
    "warning",
    Text(
        "Regulator {cod_id} is an auto-booster, which has few steps and only raises or only lowers; it was "
        "modelled with ±10 % in 32 steps."
    ),
)


def model_regulators(
    levels: Sequence[tuple[LayerRows, Callable[[str], float]]],
    equipment: LayerRows,
    settings: RegulatorSettings,
    audit: Audit,
) -> pd.DataFrame:
    """`levels` has the rows of each voltage level, with what gives the line voltage at its buses."""
    equipment = equipment.having(
        kva=audit.decoded(equipment, "POT_NOM", codes.KVA),
        amperes=audit.decoded(equipment, "COR_NOM", codes.AMPERES),
    )
    modelled = [
        _modelled(_without_replaced(rows, audit), equipment, kv, settings, audit) for rows, kv in levels
    ]
    if elsewhere := sorted(set(settings.taps) - set(joined(modelled, "COD_ID"))):
        audit.add(
            SETTING_UNMATCHED.found(
                setting="regulators.taps", names=", ".join(elsewhere), count=len(elsewhere)
            )
        )
    if len(working := joined(modelled, "design")[~joined(modelled, "bypassed")]):
        _assume_control(sum(design.taps is not None for design in working), len(working), settings, audit)
    return part_table(
        modelled,
        bus_1="PAC_1",
        bus_2="PAC_2",
        **{name: name for name in ("design", "own", "geometry", "bypassed", "one_to_one_ohm")},
    )


def _without_replaced(rows: LayerRows, audit: Audit) -> LayerRows:
    """With `bypassed`, and without a deactivated row that has a working one in its place or beside it.

    `has_fellows` marks a row whose bank has other rows, at work or on other phases.
    """
    bypassed = rows["SIT_ATIV"] == codes.DEACTIVATED
    audit.each(DEACTIVATED, rows, bypassed)
    ends = objects(map(frozenset, zip(rows["PAC_1"], rows["PAC_2"], strict=True)))
    masks = looked_up(rows["FAS_CON"], codes.PHASES, 0.0)
    is_fellow = ~bypassed | ((masks[:, None] != masks) & (masks > 0) & (masks != phases.ABC))
    has_fellows = ((ends[:, None] == ends) & is_fellow).sum(axis=1) > 1
    rows = rows.having(bypassed=bypassed, has_fellows=has_fellows)
    return rows.take(~(bypassed & among(ends, set(ends[~bypassed]))))


def _modelled(
    rows: LayerRows,
    equipment: LayerRows,
    line_kv: Callable[[str], float],
    settings: RegulatorSettings,
    audit: Audit,
) -> LayerRows:
    equipment = in_service(equipment, rows, "UN_RE")
    tanks = [equipment.take(np.array(own, dtype=np.int64)) for own in equipment_of(rows, equipment, "UN_RE")]
    units = [_units(rows, row, own, audit) for row, own in enumerate(tanks)]
    in_bank = banked(rows, units)
    audit.each(BOOSTER, rows, (rows["TIP_UNID"] == codes.AUTO_BOOSTER) & ~rows["bypassed"])
    designs, one_to_one_ohm = np.empty(len(rows), dtype=object), np.full(len(rows), np.nan, dtype=complex)
    for row, own in enumerate(units):
        if rows["bypassed"][row]:
            designs[row] = RegulatorDesign(own, taps=(0,) * len(own))
            continue
        own, others = ((in_bank[row][0],), in_bank[row][1]) if row in in_bank else (own, ())
        tap = settings.taps.get(rows["COD_ID"][row], 0 if settings.control == "fixed" else None)
        broken: dict[Rule, dict[str, float]] = {}
        kv = line_kv(rows["PAC_1"][row]) / (sqrt(3) if own[0][1] == "N" else 1)
        records = [_record_of(ends, tanks[row], broken) for ends in own]
        each = [_unit(ends, filed, kv, settings, broken) for ends, filed in zip(own, records, strict=True)]
        one_to_one_ohm[row] = np.mean([_one_to_one_ohm(filed, kv) for filed in records])
        if tap is not None:
            broken.pop(TARGET_MISSING, None)
        taps = None if tap is None else (tap,) * len(own)
        designs[row] = replace(bank_of(each), taps=taps, banked_with=others)
        if designs[row].unlike:
            broken[UNITS_DIFFER] = {}
        for rule, figures in broken.items():
            audit.at(rule, rows, row, **figures)
    return rows.having(design=designs, own=is_own(rows), one_to_one_ohm=one_to_one_ohm)


def _one_to_one_ohm(filed: dict[str, float], kv: float) -> complex:
    """A unit's impedance as ANEEL's model reads it: that of a 1:1 transformer of POT_NOM."""
    r_pct = (filed["PER_TOT"] - filed["PER_FER"]) / (10 * filed["kva"])
    return complex(r_pct, filed["XHL"]) * 10 * kv**2 / filed["kva"]


def _units(rows: LayerRows, row: int, equipment: LayerRows, audit: Audit) -> tuple[str, ...]:
    kind = rows["TIP_REGU"][row] or next(filter(None, equipment["TIP_REGU"]), None)
    windings = {codes.PHASES.get(code, 0) for code in equipment["LIG_FAS_P"]} - {0}
    declared = codes.PHASES.get(rows["FAS_CON"][row], 0)
    if rows["bypassed"][row]:
        return units_of(None, set(), declared or phases.ABC)
    if rows["has_fellows"][row] and len(windings) < 2 and phases.ABC not in windings:
        # One unit of a bank: TIP_REGU and FAS_CON may speak of the whole.
        if not windings and phases.COUNT[declared] == 2 and rows["FAS_CON"][row] not in codes.WITH_NEUTRAL:
            windings = {declared}
        if windings:
            kind, declared = None, min(windings)
    units = units_of(kind, windings, declared or phases.ABC)
    if departs(units, kind, windings, declared):
        audit.at(CONNECTION_ASSUMED, rows, row, units=", ".join(units))
    return units


def _record_of(ends: str, equipment: LayerRows, broken: dict[Rule, dict[str, float]]) -> dict[str, float]:
    """The figures of the unit between these ends. One that its row lacks is the lowest of the bank's."""
    masks = looked_up(equipment["LIG_FAS_P"], codes.PHASES, 0.0)
    figures = equipment.matrix(_FIGURES)
    figures = np.where(figures > 0, figures, np.nan)
    figures[masks == phases.ABC, :3] /= 3 if len(equipment) == 1 else 1  # one three-phase tank
    figures = np.where(np.isnan(figures), np.fmin.reduce(figures, axis=0, initial=np.nan), figures)
    fitting = (masks == phases.mask_of(ends), masks == phases.mask_of(ends[0]), masks >= 0)
    candidates = np.unique(np.nan_to_num(figures[next(filter(np.any, fitting), fitting[-1])]), axis=0)
    if len(candidates) > 1:
        broken[UNITS_AMBIGUOUS] = {}
    lowest = min(candidates.tolist(), key=lambda each: (each[3], each[0]), default=[0.0] * len(_FIGURES))
    return {name: value or np.nan for name, value in zip(_FIGURES, lowest, strict=True)}


def _unit(
    ends: str,
    filed: dict[str, float],
    kv: float,
    settings: RegulatorSettings,
    broken: dict[Rule, dict[str, float]],
) -> RegulatorDesign:
    kva, rated_a = filed["kva"], filed["amperes"]
    least_kva = _ANEEL_LIMIT_KVA if kv > LV_LIMIT_KV else 0.0
    by_winding = kva < (3 * _RANGE * kv * rated_a if rated_a > 0 else least_kva)
    if by_winding and not rated_a > 0 and kva / _RANGE / kv > _MOST_A:
        by_winding = False
        broken[CURRENT_INFERRED] = {"kva": kva, "other": kva / _RANGE / kv, "amperes": kva / kv}
    through_kva = kva / _RANGE if by_winding else kva
    rated_a = rated_a if rated_a > 0 else through_kva / kv
    if by_winding:
        broken.setdefault(RATED_BY_WINDING, {"kva": kva, "amperes": rated_a})
    elif kva < least_kva:
        broken[REGULATOR_SMALL] = {"kva": kva}
    if not rated_a > 0:
        broken[RATING_MISSING] = {}
    if filed["PER_TOT"] > _ANEEL_LIMIT_W:
        broken[OVER_ANEEL_LOSS] = {"kw": filed["PER_TOT"] / 1e3}

    amperes = rated_a if rated_a > 0 else _TYPICAL_A
    ohm_per_pct = 10 * kv**2 / (through_kva if kva > 0 else kv * amperes)
    to_throughput = (_RANGE if by_winding else 1.0) if kva > 0 else np.nan
    loss_pct = (filed["PER_TOT"] - filed["PER_FER"]) / amperes**2 / ohm_per_pct
    r_pcts = (loss_pct, filed["R"] * to_throughput, _TYPICAL_PCT.real)
    r_pct = _plausible(*r_pcts, most=_MOST_LOSS_PCT)
    x_pct = _plausible(filed["XHL"] * to_throughput, _TYPICAL_PCT.imag)
    iron_pct = np.nan_to_num(filed["PER_FER"]) / (10 * kv * amperes)
    has_iron = iron_pct < _MOST_LOSS_PCT
    if (filed_pct := _plausible(*r_pcts, most=np.inf)) != r_pct or not has_iron:
        broken[LOSS_HIGH] = {"filed": filed_pct + iron_pct, "used": r_pct + iron_pct * has_iron}

    target_pu = settings.target_pu or filed["TEN_REG"]
    if not 0.9 <= target_pu <= 1.1:
        target_pu = 1.0
        broken[TARGET_MISSING] = {}
    return RegulatorDesign(
        units=(ends,),
        z_ohm=complex(r_pct, x_pct) * ohm_per_pct,
        iron_kw=filed["PER_FER"] / 1e3 if has_iron and iron_pct else 0.0,
        rated_a=rated_a,
        target_pu=target_pu,
        band_pu=settings.band_pu,
    )


def _plausible(*percentages: float, most: float = 5.0) -> float:
    return next(pct for pct in percentages if 0 < pct <= most)


def _assume_control(fixed: int, total: int, settings: RegulatorSettings, audit: Audit) -> None:
    if fixed < total:
        audit.assume(
            "regulators",
            "regulators.band_pu",
            Text(
                "Automatic regulators: ±10 % in 32 steps, a band of {band:g} pu, no line-drop compensation."
            ),
            band=settings.band_pu,
        )
    if fixed:
        audit.assume(
            "regulators_fixed",
            "regulators.taps",
            Text("Regulators at a fixed tap: {fixed} of {total}."),
            fixed=fixed,
            total=total,
        )
