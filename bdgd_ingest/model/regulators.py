"""Voltage regulators. A unit's throughput is S = V × I, and its series winding is a tenth of that.

POT_NOM is either figure, and the percent impedances are on whichever it is:

    throughput:  z = z% × V² / S          series winding:  z = z% × (V / 10)² / (S / 10)
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from math import sqrt

import numpy as np
import pandas as pd

from bdgd_ingest import codes
from bdgd_ingest.files.cells import objects
from bdgd_ingest.model.audit import Audit, subject_of
from bdgd_ingest.model.layers import equipment_of, is_own
from bdgd_ingest.model.rows import LayerRows, part_table
from bdgd_ingest.model.switches import SETTING_UNMATCHED
from bdgd_ingest.settings import RegulatorSettings
from network import phases
from network.common.findings import Rule
from network.common.text import Text
from network.feeder import Feeder
from network.regulators import CLOSED_DELTA, OPEN_DELTA, RegulatorDesign
from network.rules import PHASE_MISSING

_RANGE = 0.1
_ANEEL_LIMIT_KVA = 1000.0
_TYPICAL_A = 200.0
_TYPICAL_PCT = 0.1 + 0.4j  # on the throughput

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
NEUTRAL_SHIFT = Rule(
    "open_delta_neutral_shift",
    "info",
    Text(
        "Open-delta regulator {cod_id} shifts the neutral: beyond it, the lowest and highest MV voltage and "
        "the PRODIST band are those of the voltages between phases."
    ),
)


def model_regulators(
    rows: LayerRows,
    equipment: LayerRows,
    line_kv: Callable[[str], float],
    settings: RegulatorSettings,
    audit: Audit,
) -> pd.DataFrame:
    equipment = equipment.having(
        kva=audit.decoded(equipment, "POT_NOM", codes.KVA),
        amperes=audit.decoded(equipment, "COR_NOM", codes.AMPERES),
    )
    designs = objects(
        _design(rows, row, equipment.take(np.array(members, dtype=np.int64)), line_kv, settings, audit)
        for row, members in enumerate(equipment_of(rows, equipment, "UN_RE"))
    )
    if elsewhere := sorted(set(settings.taps) - set(rows["COD_ID"])):
        audit.add(
            SETTING_UNMATCHED.found(
                setting="regulators.taps", names=", ".join(elsewhere), count=len(elsewhere)
            )
        )
    if len(rows):
        _assume_control(sum(design.taps is not None for design in designs), len(rows), settings, audit)
    rows = rows.having(design=designs, own=is_own(rows))
    return part_table([rows], bus_1="PAC_1", bus_2="PAC_2", design="design", own="own", geometry="geometry")


def _design(
    rows: LayerRows,
    row: int,
    equipment: LayerRows,
    line_kv: Callable[[str], float],
    settings: RegulatorSettings,
    audit: Audit,
) -> RegulatorDesign:
    kind = rows["TIP_REGU"][row] or next(filter(None, equipment["TIP_REGU"]), None)
    windings = {codes.PHASES.get(code, 0) for code in equipment["LIG_FAS_P"]} - {0}
    declared = codes.PHASES.get(rows["FAS_CON"][row], 0)
    units = _units(kind, windings, declared or phases.ABC)
    if _departs(units, kind, windings, declared):
        audit.at(CONNECTION_ASSUMED, rows, row, units=", ".join(units))
    kv = line_kv(rows["PAC_1"][row]) / (sqrt(3) if units[0][1] == "N" else 1)
    share = 1 / 3 if windings == {phases.ABC} and len(equipment) == 1 else 1.0  # one three-phase tank

    def figure(column: str) -> float:
        known = equipment[column][equipment[column] > 0]
        return float(np.median(known)) if len(known) else np.nan

    kva, rated_a = figure("kva") * share, figure("amperes")
    by_winding = kva < (3 * _RANGE * kv * rated_a if rated_a > 0 else _ANEEL_LIMIT_KVA)
    through_kva = kva / _RANGE if by_winding else kva
    rated_a = rated_a if rated_a > 0 else through_kva / kv
    if by_winding:
        audit.at(RATED_BY_WINDING, rows, row, kva=kva, amperes=rated_a)
    elif kva < _ANEEL_LIMIT_KVA:
        audit.at(REGULATOR_SMALL, rows, row, kva=kva)
    if not rated_a > 0:
        audit.at(RATING_MISSING, rows, row)

    amperes = rated_a if rated_a > 0 else _TYPICAL_A
    ohm_per_pct = 10 * kv**2 / (through_kva if kva > 0 else kv * amperes)
    to_throughput = (_RANGE if by_winding else 1.0) if kva > 0 else np.nan
    loss_pct = (figure("PER_TOT") - figure("PER_FER")) * share / amperes**2 / ohm_per_pct
    r_pct = _plausible(loss_pct, figure("R") * to_throughput, _TYPICAL_PCT.real)
    x_pct = _plausible(figure("XHL") * to_throughput, _TYPICAL_PCT.imag)
    iron_kw = figure("PER_FER") * share / 1e3

    target_pu = settings.target_pu or figure("TEN_REG")
    tap = settings.taps.get(rows["COD_ID"][row], 0 if settings.control == "fixed" else None)
    if not 0.9 <= target_pu <= 1.1:
        target_pu = 1.0
        if tap is None:
            audit.at(TARGET_MISSING, rows, row)
    return RegulatorDesign(
        units=units,
        z_ohm=complex(r_pct, x_pct) * ohm_per_pct,
        iron_kw=iron_kw if iron_kw < 0.01 * kv * amperes else 0.0,
        rated_a=rated_a,
        target_pu=target_pu,
        band_pu=settings.band_pu,
        taps=None if tap is None else (tap,) * len(units),
    )


def _plausible(*percentages: float) -> float:
    return next(pct for pct in percentages if 0 < pct <= 5)


def _units(kind: str | None, windings: set[int], declared: int) -> tuple[str, ...]:
    """Each unit's series phase and reference, from the windings of EQRE or else from TIP_REGU."""
    if not any(mask & declared for mask in windings):  # units on other phases would regulate nothing
        windings = set()
    across = sorted(mask for mask in windings if phases.COUNT[mask] == 2)
    to_neutral = [mask for mask in windings if phases.COUNT[mask] == 1]
    if kind == "DA" and len(to_neutral) == 2 and declared == phases.ABC:  # the letters are the series phases
        across = sorted(phases.ABC & ~mask for mask in to_neutral)
    if len(across) == 3 or (kind == "DF" and not to_neutral) or (kind == "T" and len(across) == 1):
        return CLOSED_DELTA
    if len(across) == 2:
        common = across[0] & across[1]
        return tuple(phases.NAMES[mask & ~common] + phases.NAMES[common] for mask in across)
    if kind == "DA" and not to_neutral:
        return OPEN_DELTA
    if across:
        return (phases.NAMES[across[0]],)
    regulated = declared if kind == "T" or not to_neutral else sum(to_neutral)
    return tuple(f"{letter}N" for letter in sorted(phases.NAMES[regulated]))


def _departs(units: tuple[str, ...], kind: str | None, windings: set[int], declared: int) -> bool:
    """Whether these units go against anything that the file says of the bank."""
    masks = {phases.mask_of(ends) for ends in units}
    in_delta = sum(ends[1] != "N" for ends in units)
    return (
        not windings - {phases.ABC} <= masks
        or declared not in (0, phases.mask_of("".join(units)))
        or in_delta != {"DA": 2, "DF": 3}.get(kind or "", in_delta)
    )


def on_traced_phases(feeder: Feeder) -> Feeder:
    """The feeder with each regulator on phases that reach it: a unit on any other would stand idle."""
    designs, findings = feeder.regulators["design"].to_numpy(copy=True), []
    for row, bank in enumerate(feeder.regulators.itertuples()):
        if bank.node < 0:
            continue
        design, available = bank.design, feeder.buses["phases"].iat[bank.node]
        where = (bank.layer, bank.cod_id, feeder.buses["name"].iat[bank.node])
        is_alone = (feeder.regulators["node"] == bank.node).sum() == 1  # else others have the live phases
        if (filed := phases.mask_of("".join(design.units))) & ~available and is_alone:
            declared, reaching, used = phases.NAMES[[filed, available, phases.FIT[filed, available]]]
            in_delta = design.connection != "wye" and len(used) == 2
            units = (used,) if in_delta else tuple(f"{letter}N" for letter in sorted(used))
            designs[row] = replace(design, units=units, taps=design.taps and design.taps[: len(units)])
            phasing = {"declared": declared, "available": reaching, "used": used}
            findings.append(PHASE_MISSING.found(*where, subject=subject_of(bank.layer), **phasing))
        if designs[row].connection == "open_delta":
            findings.append(NEUTRAL_SHIFT.found(*where))
    regulators = feeder.regulators.assign(design=designs)
    return replace(feeder, regulators=regulators, findings=(*feeder.findings, *findings))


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
