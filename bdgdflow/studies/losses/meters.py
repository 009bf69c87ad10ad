"""The user's table of balance meters."""

from __future__ import annotations

import re
from dataclasses import replace
from math import isnan
from pathlib import Path

import numpy as np

from analysis.losses.settings import LossSettings
from analysis.losses.zones import BalanceMeter
from bdgd_ingest.readings import read_once
from bdgd_ingest.refusals import at_line
from bdgd_ingest.user_tables import ColumnKind, fold, read_table, spellings_of
from bdgdflow.measurements.table import month_of
from network.common.errors import InputError
from network.common.text import Text

_SPELLINGS = {
    "cod_id": ("codigo", "elemento", "equipamento", "element"),
    "month": ("mes", "mes_ano", "competencia"),
    "energy_kwh": ("kwh", "energia_kwh"),
    "energy_mwh": ("mwh", "energia_mwh"),
    "feeder": ("alimentador", "circuito", "ctmt"),
    "layer": ("camada",),
    "error_pct": ("erro_pct", "erro", "error"),
}
_KINDS: dict[str, ColumnKind] = {
    name: "number" if name[:2] in ("en", "er") else "text" for name in _SPELLINGS
}
_LAYERS = spellings_of(
    {
        "UNTRMT": ("UNTRD", "transformer", "transformador"),
        "UNSEMT": ("switch", "recloser", "breaker", "chave", "religador", "disjuntor"),
        "CTMT": ("head", "feeder", "alimentador", "saida"),
    }
)
_MOST_ERROR_PCT = 20
_YEAR = re.compile(r"20(\d\d)|\w\.?[-/. ]([1-9]\d)$")  # 2024-07, 07/2024, jul/24


def balance_meters(settings: LossSettings) -> tuple[BalanceMeter, ...]:
    """Raises InputError if any line of the table is bad."""
    meters = _read(Path(settings.balance_meters)) if settings.balance_meters else ()
    usual_pct = settings.meter_error_pct
    return tuple(replace(each, error_pct=usual_pct) if isnan(each.error_pct) else each for each in meters)


@read_once
def _read(path: Path) -> tuple[BalanceMeter, ...]:
    meters: dict[tuple, BalanceMeter] = {}
    for line, row in read_table(path, _KINDS, ("cod_id", "month"), _SPELLINGS).to_dict("index").items():
        place = at_line(path, line)
        mwh = row["energy_mwh"] if isnan(row["energy_kwh"]) else row["energy_kwh"] / 1e3
        if isnan(mwh):
            continue
        cod_id, month, layer, feeder = (
            row[name] if isinstance(row[name], str) else None
            for name in ("cod_id", "month", "layer", "feeder")
        )
        if not (cod_id and month):
            cause = Text("{place}: a reading needs its element (cod_id) and its month.")
            raise InputError(cause.format(place=place), Text("Fill in both on every line."))
        if layer and fold(layer) not in _LAYERS:
            cause = Text('{place}: a balance meter cannot be in the layer "{value}".')
            remedy = Text("Write UNTRMT, UNSEMT or CTMT, or leave it blank.")
            raise InputError(cause.format(place=place, value=layer), remedy)
        error_pct = row["error_pct"]
        if error_pct < 0 or error_pct > _MOST_ERROR_PCT:
            cause = Text("{place}: a meter cannot have an error of {value:g} %.")
            raise InputError(cause.format(place=place, value=error_pct), Text("Give a number from 0 to 20."))
        key = (cod_id, layer and _LAYERS[fold(layer)], feeder)
        meter = meters.setdefault(key, BalanceMeter(cod_id, np.full(12, np.nan), error_pct, *key[1:], place))
        at = (month_of(month, place, Text("Write 1 to 12, or the month's name.")) or 0) - 1
        if not (isnan(meter.mwh[at]) or meter.mwh[at] == mwh):
            cause = Text("{place}: the meter {cod_id} already has another reading for that month.")
            remedy = Text("Give one line for each meter and month, in the year of the BDGD.")
            raise InputError(cause.format(place=place, cod_id=cod_id), remedy)
        meter.mwh[at] = mwh
        if year := _YEAR.search(month):
            meter.years.add(2000 + int(year[1] or year[2]))
    if not meters:
        remedy = Text("Give each meter's energy by month, in the column energy_kwh or energy_mwh.")
        raise InputError(Text("{path} holds no measurement.").format(path=path), remedy)
    return tuple(meters.values())
