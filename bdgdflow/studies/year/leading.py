"""Existing capacitor banks that leave the feeder head leading. `year` and `capacitors` both find them."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from analysis.limits import LEADING_KVAR, TOO_LONG_LEADING_H
from bdgdflow.base.study import FeederLayers, Problem, known_values
from bdgdflow.output.columns import column
from network.arrays import FloatArray
from network.calendar import hour_weights_h
from network.common.text import Text
from network.feeder import Feeder, nodes_of

COLUMNS = (
    column("leading_h", "real", "Head leading (h a year)"),
    column("leading_kvar", "real", "Most reactive power sent back (kvar)"),
    column("existing_kvar", "real", "Existing banks that are on (kvar)"),
)


def leading_h(feeder: Feeder, head_kvar: FloatArray) -> float:
    return float((head_kvar < LEADING_KVAR) @ hour_weights_h(feeder.demand.year))


def feeder_row(feeder: Feeder, head_kvar: FloatArray) -> dict[str, float]:
    banks, hours = feeder.capacitors, leading_h(feeder, head_kvar)
    is_on = (nodes_of(banks) >= 0) & banks["on"].to_numpy(dtype=bool)
    return {
        "leading_h": hours,
        "leading_kvar": -head_kvar.min() if hours else np.nan,
        "existing_kvar": float(banks["kvar"][is_on].sum()),
    }


def problems(feeder: FeederLayers, view: str) -> Iterator[Problem]:
    """One for the feeder, at its largest bank; of equal ones, the first from the source."""
    row, banks = feeder.row, feeder.layer("capacitors").dropna(subset="node")
    if row.get("leading_h", 0) < TOO_LONG_LEADING_H or not row["existing_kvar"]:
        return
    bank = known_values(banks.sort_values(["rating_kvar", "node"], ascending=[False, True]).iloc[0])
    message = Text(
        "Leading power factor for {leading_h:,.0f} h a year: capacitor bank {cod_id} ({existing_kvar:,.0f} "
        "kvar) sends up to {leading_kvar:,.0f} kvar back through the feeder head. Measure the power factor "
        "there; if it agrees, switch the bank off at light load.",
        "Leading power factor for {leading_h:,.0f} h a year: {count} capacitor banks ({existing_kvar:,.0f} "
        "kvar, such as {cod_id}) send up to {leading_kvar:,.0f} kvar back through the feeder head. Measure "
        "the power factor there; if it agrees, switch some off at light load.",
    )
    said = message.format(**row, cod_id=bank["cod_id"], count=len(banks))
    urgency = row["leading_h"] / 8760
    yield Problem(
        "head_leading",
        "warning",
        urgency,
        said,
        Text("Capacitors"),
        view,
        "capacitors",
        bank,
        ("head_leading",),
    )
