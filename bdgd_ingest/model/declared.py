"""CTMT's energy and losses, read as their distributor means them and checked against the billed energy."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from bdgd_ingest import schema
from bdgd_ingest.model.audit import Audit
from bdgd_ingest.model.rows import as_filed
from bdgd_ingest.schema import FeederTables
from network.arrays import FloatArray
from network.common.findings import Rule
from network.common.text import Text

HIGHEST_KWH = 1e9  # in a month; no distribution feeder carries a tenth of it

_TECHNICAL = {
    "loss_mv_mwh": schema.MV_LINE_LOSSES,
    "loss_transformer_mwh": schema.TRANSFORMER_LOSSES,
    "loss_lv_mwh": ("PERD_B",),
    "loss_meter_mwh": ("PERD_MED",),
}
_LOSSES = {**_TECHNICAL, "loss_non_technical_mwh": schema.NON_TECHNICAL_LOSSES}
_MWH_RATIOS = (0.2, 5.0)  # of the head's figure to the billed MWh; in kWh it is about a thousand
_TYPICAL_LOSS = 0.05
_LOSS_SHARES = (5e-4, 0.5)
_BALANCED = 0.05

IN_MWH = Rule(
    "declared_in_mwh",
    "info",
    Text("CTMT gives the feeder's energy or its losses in MWh, and not in kWh; they were read as MWh."),
)
PLANTS_IN_HEAD = Rule(
    "declared_head_includes_plants",
    "info",
    Text(
        "The {filed:,.0f} MWh that CTMT declares include {plants:,.0f} MWh from the feeder's own plants; the "
        "energy at the feeder head was read as {net:,.0f} MWh."
    ),
)
IMPOSSIBLE = Rule(
    "declared_impossible",
    "warning",
    Text(
        "CTMT declares {mwh:,.1f} MWh a year in {columns}, which is impossible on a feeder that bills "
        "{billed:,.0f} MWh; that figure was left out."
    ),
)


def declared_figures(tables: FeederTables, circuit: Mapping[str, Any], audit: Audit) -> dict[str, float]:
    """In MWh, and only those that are given and possible. `head_mwh` is what passes the feeder's breaker."""
    where = ("CTMT", tables.feeder_id, circuit.get("PAC_INI"))
    billed_mwh = sum(_monthly_mwh(tables, name).sum() for name in ("UCMT", "UCBT", "PIP"))
    medium, low = _monthly_mwh(tables, "UGMT"), _monthly_mwh(tables, "UGBT")
    generated_mwh = medium.sum() + low.sum()
    through_mwh = max(billed_mwh, generated_mwh)

    def filed(columns: tuple[str, ...]) -> FloatArray:
        return np.array([circuit.get(column, np.nan) for column in columns], dtype=float)

    head = filed(schema.ENERGY)
    # Judged against the net energy too, or a feeder that nearly feeds itself would seem to be in MWh.
    head_in_mwh = (
        any(
            _MWH_RATIOS[0] * mwh < np.nansum(head) < _MWH_RATIOS[1] * mwh
            for mwh in (billed_mwh, billed_mwh - generated_mwh)
        )
        and abs(np.nansum(head) / 1e3 - (billed_mwh - generated_mwh)) > _TYPICAL_LOSS * billed_mwh
    )
    head = head if head_in_mwh else head / 1e3
    losses = {name: filed(columns) for name, columns in _LOSSES.items() if not np.isnan(filed(columns)).all()}
    technical = sum(np.nansum(np.abs(losses.get(name, 0.0))) for name in _TECHNICAL)
    losses_in_mwh = head_in_mwh if not technical else _is_mwh(technical, through_mwh, head_in_mwh)
    figures = {name: float(np.nansum(each)) / (1 if losses_in_mwh else 1e3) for name, each in losses.items()}
    if head_in_mwh or losses_in_mwh:
        audit.add(IN_MWH.found(*where))

    def refuse(columns: tuple[str, ...], mwh: float) -> None:
        given = [column for column in columns if abs(circuit.get(column, np.nan)) > 0] or columns
        named = ", ".join(dict.fromkeys(name[:-3] if name[-2:].isdigit() else name for name in given))
        audit.add(IMPOSSIBLE.found(*where, mwh=mwh, columns=named, billed=billed_mwh))

    most_mwh = max(through_mwh, np.nansum(head)) or np.inf
    for name, mwh in list(figures.items()):
        # Non-technical loss is a remainder, and may come out below zero.
        if abs(mwh) > most_mwh or (mwh < 0 and name in _TECHNICAL):
            refuse(_LOSSES[name], figures.pop(name))
    parts = {}
    if "loss_non_technical_mwh" in figures:
        names = (f"non_technical_{level}_{month}_mwh" for level in ("mv", "lv") for month in schema.MONTHS)
        by_month = np.nan_to_num(losses["loss_non_technical_mwh"]) / (1 if losses_in_mwh else 1e3)
        parts = dict(zip(names, by_month.tolist(), strict=True))
    if np.isnan(head).all() or (billed_mwh and not np.nansum(np.abs(head))):  # zeros stand for blanks
        return figures | parts
    if np.nansum(head) < -(1 + _BALANCED) * generated_mwh or np.nanmax(head) * 1e3 > HIGHEST_KWH:
        refuse(schema.ENERGY, float(np.nansum(head)))
        return figures | parts

    expected_mwh = billed_mwh + (sum(figures.values()) or _TYPICAL_LOSS * billed_mwh) - generated_mwh
    readings = (np.zeros(12), _monthly_mwh(tables, "UGMT", distributed=False), medium, medium + low)
    misses = [abs(np.nansum(head - plants) - expected_mwh) for plants in readings]
    best = int(np.argmin(misses))
    if misses[best] < _BALANCED * billed_mwh < misses[0]:
        plants_mwh, filed_mwh = float(readings[best].sum()), float(np.nansum(head))
        audit.add(
            PLANTS_IN_HEAD.found(*where, filed=filed_mwh, plants=plants_mwh, net=filed_mwh - plants_mwh)
        )
        head, figures["plants_in_head_mwh"] = head - readings[best], plants_mwh
    months = zip(schema.MONTHS, head.tolist(), strict=True)
    monthly = {f"head_{month}_mwh": mwh for month, mwh in months if not np.isnan(mwh)}
    return {"head_mwh": sum(monthly.values()), **figures, **monthly, **parts}


def _is_mwh(loss: float, through_mwh: float, head_in_mwh: bool) -> bool:
    """The head's unit, unless the loss is believable only in the other."""
    as_mwh, as_kwh = (
        _LOSS_SHARES[0] * through_mwh < mwh < _LOSS_SHARES[1] * through_mwh for mwh in (loss, loss / 1e3)
    )
    return as_mwh if as_mwh != as_kwh else head_in_mwh


def _monthly_mwh(tables: FeederTables, layer: str, *, distributed: bool = True) -> FloatArray:
    """Without `distributed`, only the plants that have a CEG of their own, and not one of the GD register."""
    rows = as_filed(tables, layer)
    kwh = rows.matrix(schema.ENERGY)
    if not distributed:
        kwh = kwh[[not str(code or "GD").upper().startswith("GD") for code in rows["CEG_GD"]] or slice(0)]
    return np.where((kwh > 0) & (kwh < HIGHEST_KWH), kwh, 0.0).sum(axis=0) / 1e3
