"""The voltage and fault level at the feeder head.

From a substation transformer of S MVA and impedance z, fed by a network of S_HV,

    S_fault = 1 / (z / S + 1 / S_HV)
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from math import isnan
from pathlib import Path
from typing import Literal

import numpy as np

from bdgd_ingest import codes
from bdgd_ingest.model.audit import Audit
from bdgd_ingest.model.rows import read_rows
from bdgd_ingest.readings import read_once
from bdgd_ingest.schema import FeederTables
from bdgd_ingest.settings import SourceSettings
from bdgd_ingest.user_tables import ColumnKind, read_table, typed_as
from network.common.errors import InputError
from network.common.findings import Rule
from network.common.text import Text
from network.parts import Source, source_impedances_ohm
from network.substations import HIGH_VOLTAGE_MVA

_TYPICAL_MVA = 200.0
_TYPICAL_X_OVER_R = 10.0
_SUBSTATION_Z_PU = 0.10
_SUBSTATION_MVA = (0.3, 300.0)
_HIGHEST_ADEQUATE_PU = 1.05

_FIGURES = ("fault_3ph_mva", "fault_1ph_mva", "x_over_r")
_SPELLINGS = {
    "feeder": ("alimentador", "circuito", "ctmt"),
    "substation": ("subestacao", "sub", "se"),
    "fault_3ph_mva": ("scc3_mva", "curto_trifasico_mva"),
    "fault_1ph_mva": ("scc1_mva", "curto_monofasico_mva"),
    "x_over_r": ("x/r",),
}

HEAD_VOLTAGE_UNUSABLE = Rule(
    "head_voltage_unusable",
    "warning",
    Text("CTMT.TEN_OPE is {value:g}, which is not a voltage in pu; the feeder head was held at 1.0 pu."),
)
HEAD_VOLTAGE_HIGH = Rule(
    "head_voltage_high",
    "warning",
    Text(
        "CTMT.TEN_OPE is {value:g} pu, already above the adequate band; it was kept. To change it, set the "
        "voltage at the feeder head (source.voltage_pu)."
    ),
)
NOT_IN_FAULT_TABLE = Rule(
    "not_in_fault_table",
    "warning",
    Text("Neither feeder {cod_id} nor its substation ({substation}) is in {table}."),
)


@dataclass(frozen=True)
class _Level:
    fault_3ph_mva: float | None = None
    fault_1ph_mva: float | None = None
    x_over_r: float | None = None


def model_source(
    tables: FeederTables, circuit: dict, head: str, nominal_kv: float, settings: SourceSettings, audit: Audit
) -> Source:
    level = _Level(settings.fault_3ph_mva, settings.fault_1ph_mva, settings.x_over_r)
    if settings.fault_table is not None:
        listed, substation = fault_table(settings.fault_table), circuit.get("SUB")
        named = (("feeder", tables.feeder_id), ("substation", substation or ""))
        keys = [(kind, form) for kind, name in named for form in typed_as(name)]
        if own := next(filter(None, map(listed.get, keys)), None):
            level = replace(own, x_over_r=own.x_over_r or level.x_over_r)
        else:
            where = {"substation": substation or "–", "table": Path(settings.fault_table).name}
            audit.add(NOT_IN_FAULT_TABLE.found("CTMT", tables.feeder_id, head, **where))

    origin: Literal["given", "estimated", "typical"] = "given"
    three_phase_mva = level.fault_3ph_mva
    if three_phase_mva is None:
        substation_mva = _substation_mva(tables, circuit)
        origin = "typical" if substation_mva is None else "estimated"
        three_phase_mva = _assumed_mva(substation_mva, audit)
    earth_mva, x_over_r = level.fault_1ph_mva or three_phase_mva, level.x_over_r or _TYPICAL_X_OVER_R
    if earth_mva > 1.5 * three_phase_mva:
        cause = Text(
            "The phase-earth fault level of {earth:g} MVA (source.fault_1ph_mva) is over 1.5 times the "
            "three-phase level ({three:,.0f} MVA)."
        )
        raise InputError(cause.format(earth=earth_mva, three=three_phase_mva), _CHECK_LEVELS)
    if level.fault_1ph_mva is None:
        message = Text("Phase-earth fault level at the source equal to the three-phase level.")
        audit.assume("source_earth_level", "source.fault_1ph_mva", message)
    if level.x_over_r is None:
        message = Text("Source X/R of {value:g}.")
        audit.assume("source_x_over_r", "source.x_over_r", message, value=x_over_r)

    voltage_pu = settings.voltage_pu or _declared_voltage_pu(circuit, head, audit)
    impedances_ohm = source_impedances_ohm(nominal_kv, three_phase_mva, earth_mva, x_over_r)
    return Source(head, nominal_kv, voltage_pu, *impedances_ohm, level_origin=origin)


def _declared_voltage_pu(circuit: dict, head: str, audit: Audit) -> float:
    value = float(circuit.get("TEN_OPE", np.nan))
    if 0.8 <= value <= 1.2:
        if round(value, 4) > _HIGHEST_ADEQUATE_PU:
            audit.add(HEAD_VOLTAGE_HIGH.found("CTMT", circuit["COD_ID"], head, value=value))
        return value
    if not isnan(value):
        audit.add(HEAD_VOLTAGE_UNUSABLE.found("CTMT", circuit["COD_ID"], head, value=value))
    message = Text("Feeder head at 1.0 pu, as CTMT has no valid TEN_OPE.")
    audit.assume("head_voltage", "source.voltage_pu", message)
    return 1.0


def rating_mva(filed: float | np.ndarray) -> np.ndarray:
    """UNTRAT's POT_NOM, which some file in kVA or VA. NaN if no unit makes it credible."""
    mva = np.asarray(filed, dtype=float)
    for _ in range(2):
        mva = np.where(mva >= _SUBSTATION_MVA[1], mva / 1e3, mva)
    return np.where((mva >= _SUBSTATION_MVA[0]) & (mva < _SUBSTATION_MVA[1]), mva, np.nan)


def _substation_mva(tables: FeederTables, circuit: dict) -> float | None:
    """The feeder's own UNTRAT or, where CTMT names none, the largest in its substation."""
    rows = read_rows(tables, "UNTRAT")
    own = tables.substations and tables.substations.of(tables.feeder_id)
    if own and own.rating_mva and not own.is_pooled:
        return own.rating_mva
    mva = rating_mva(rows["POT_NOM"])
    usable = np.isfinite(mva) & (rows["SIT_ATIV"] != codes.DEACTIVATED)
    named, here = (
        rows["COD_ID"] == (circuit.get("UNI_TR_AT") or ""),
        rows["SUB"] == (circuit.get("SUB") or ""),
    )
    # Each substation may have its own "TR1".
    for which in (named & here, named & (named.sum() == 1), here):
        if (chosen := usable & which).any():
            return float(mva[chosen].max())
    return None


def _assumed_mva(substation_mva: float | None, audit: Audit) -> float:
    if substation_mva is None:
        mva = _TYPICAL_MVA
        message = Text("Source fault level of {mva:,.0f} MVA: a typical figure, not this substation's.")
    else:
        mva = 1 / (_SUBSTATION_Z_PU / substation_mva + 1 / HIGH_VOLTAGE_MVA)
        message = Text(
            "Source fault level estimated at {mva:,.0f} MVA: a {rating:g} MVA transformer (UNTRAT), "
            "assuming 10 % impedance and 1,500 MVA on the high-voltage side."
        )
    audit.assume("source_fault_level", "source.fault_3ph_mva", message, mva=mva, rating=substation_mva)
    return mva


_CHECK_LEVELS = Text(
    "Give the levels in MVA (√3 × kV × kA), the phase-earth one at most 1.5 times the three-phase."
)
_BAD_LINE = Text("Line {line} of {path} does not hold valid fault levels.")
_UNNAMED_LINE = Text("Line {line} of {path} names no feeder or substation, or contradicts another line.")
_NAME_ONCE = Text("Fill in the feeder or substation column, one line for each.")


@read_once
def fault_table(path: str) -> dict[tuple[str, str | None], _Level]:
    """The user's levels by ("feeder", id) or ("substation", id), in capitals. Raises InputError if bad."""
    columns: dict[str, ColumnKind] = {name: "number" if name in _FIGURES else "text" for name in _SPELLINGS}
    levels: dict[tuple[str, str | None], _Level] = {}
    for line, row in read_table(path, columns, ("fault_3ph_mva",), _SPELLINGS).iterrows():
        three_phase, earth, x_over_r = (None if isnan(row[name]) else float(row[name]) for name in _FIGURES)
        figures_positive = all(value is None or 0 < value <= 1e6 for value in (three_phase, earth, x_over_r))
        if three_phase is None or not figures_positive or (earth or 0) > 1.5 * three_phase:
            raise InputError(_BAD_LINE.format(line=str(line), path=path), _CHECK_LEVELS)
        level = _Level(three_phase, earth, x_over_r)
        named = (name for name in ("feeder", "substation") if isinstance(row[name], str))
        key = next(((name, row[name].upper()) for name in named), None)
        if key is None or levels.setdefault(key, level) != level:
            raise InputError(_UNNAMED_LINE.format(line=str(line), path=path), _NAME_ONCE)
    return levels
