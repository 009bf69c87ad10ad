"""The capacitor banks that exist."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from bdgd_ingest import codes
from bdgd_ingest.model.audit import Audit
from bdgd_ingest.model.layers import loose_end, phase_masks
from bdgd_ingest.model.rows import LayerRows, among, blank, joined, part_table
from bdgd_ingest.schema import LAYERS
from network.common.findings import Rule
from network.common.text import Text

BANK_LEFT_OUT = Rule(
    "capacitor_left_out",
    "warning",
    Text("Capacitor bank {cod_id} has no rating (POT_NOM) or is a reactor; it was left out."),
)
BANK_DEACTIVATED = Rule(
    "capacitor_deactivated",
    "info",
    Text("Capacitor bank {cod_id} is recorded as deactivated; it was left off."),
)
SERIES_BANK = Rule(
    "series_capacitor",
    "warning",
    Text("Capacitor bank {cod_id} is in series, which is not modelled; it was taken as a closed switch."),
)


def split_series_banks(banks: LayerRows, mv_buses: set[str], audit: Audit) -> tuple[LayerRows, LayerRows]:
    """The shunt banks, and the series banks as rows of closed switches."""
    both_on = among(banks["PAC_1"], mv_buses) & among(banks["PAC_2"], mv_buses)
    in_series = (banks["TIP_UNID"] == codes.SERIES_CAPACITOR) & both_on & (banks["PAC_1"] != banks["PAC_2"])
    audit.each(SERIES_BANK, banks, in_series)
    series = banks.take(in_series)
    filler = {column: None for column in LAYERS["UNSEMT"].columns if column not in series.columns}
    filler_columns = {**filler, "P_N_OPE": "F", "TIP_UNID": codes.JUMPER}
    columns = {name: np.full(len(series), value, dtype=object) for name, value in filler_columns.items()}
    return banks.take(~in_series), series.having(**columns)


def on_their_buses(banks: LayerRows, wired_buses: set[str]) -> LayerRows:
    """With `PAC`. One of a bank's two PACs is a dummy, and files differ on which."""
    by_second = among(banks["PAC_2"], wired_buses) & ~among(banks["PAC_1"], wired_buses)
    by_second |= blank(banks["PAC_1"]) & ~blank(banks["PAC_2"])
    return banks.having(PAC=np.where(by_second, banks["PAC_2"], loose_end(banks, "PAC_1")))


def model_capacitors(layers: Sequence[LayerRows], switched_on: bool, audit: Audit) -> pd.DataFrame:
    modelled = []
    for banks in layers:
        kvar = audit.decoded(banks, "POT_NOM", codes.KVAR)
        usable = (kvar > 0) & (banks["TIP_UNID"] != codes.REACTOR)
        audit.each(BANK_LEFT_OUT, banks, ~usable)
        banks = banks.having(kvar=kvar, active=banks["SIT_ATIV"] != codes.DEACTIVATED).take(usable)
        audit.each(BANK_DEACTIVATED, banks, ~banks["active"])
        modelled.append(banks.having(phases=phase_masks(banks, audit), on=banks["active"] & switched_on))
    active = joined(modelled, "active")
    if active.any():
        if switched_on:
            message = Text(
                "{count} capacitor bank ({kvar:,.0f} kvar) is always on.",
                "{count} capacitor banks ({kvar:,.0f} kvar) are always on.",
            )
        else:
            message = Text(
                "{count} capacitor bank ({kvar:,.0f} kvar) is off.",
                "{count} capacitor banks ({kvar:,.0f} kvar) are off.",
            )
        totals = {"count": int(active.sum()), "kvar": joined(modelled, "kvar")[active].sum()}
        audit.assume("capacitors", "network.capacitors_on", message, **totals)
    return part_table(modelled, bus="PAC", phases="phases", kvar="kvar", on="on", geometry="geometry")
