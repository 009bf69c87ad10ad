"""UNTRMT.PAC_3, where the other leg of a centre-tapped secondary may start. Both legs are one bus here."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from bdgd_ingest import codes
from bdgd_ingest.model.audit import Audit
from bdgd_ingest.model.layers import equipment_of
from bdgd_ingest.model.rows import among, blank, read_rows
from bdgd_ingest.schema import CUSTOMER_LAYERS, FeederTables
from network.common.findings import Rule
from network.common.text import Text

_MV_EDGES = ("SSDMT", "UNSEMT", "UNREMT")
_ON_SECONDARIES = ("SSDBT", "UNSEBT", "UNREBT", "RAMLIG", "UNCRBT", *CUSTOMER_LAYERS)
_ENDS = ("PAC", "PAC_1", "PAC_2")

JOINED = Rule(
    "third_terminal_joined",
    "info",
    Text("What starts at PAC_3 of transformer {cod_id} ({pac}) was connected at its secondary."),
)
NOT_MODELLED = Rule(
    "tertiary_not_modelled",
    "warning",
    Text(
        "PAC_3 of transformer {cod_id} ({pac}) is a third winding with a voltage of its own, which is not "
        "modelled; it feeds nothing in the study."
    ),
)


def with_third_terminals(tables: FeederTables, audit: Audit) -> FeederTables:
    """The tables with each PAC_3 that is in use renamed to its transformer's secondary."""
    filed = tables.columns("UNTRMT")
    if not (~blank(filed["PAC_3"]) & (filed["PAC_3"] != filed["PAC_2"])).any():
        return tables
    units, equipment = read_rows(tables, "UNTRMT"), read_rows(tables, "EQTRMT")
    medium, third = _pacs(tables, _MV_EDGES), units["PAC_3"]
    is_reversed = among(units["PAC_2"], medium) & ~among(units["PAC_1"], medium)
    secondary = np.where(is_reversed, units["PAC_1"], units["PAC_2"])
    in_use = among(third, (medium | _pacs(tables, _ON_SECONDARIES)) - {*units["PAC_1"], *units["PAC_2"]})

    def is_a_leg(row: int) -> bool:
        """TEN_SEC may be that of one leg, or of both."""
        one, other = (codes.VOLTS.get(equipment[name][row], np.nan) for name in ("TEN_SEC", "TEN_TER"))
        return np.isnan(one * other) or bool(np.isclose(one, (other, 2 * other), rtol=0.05).any())

    legs = np.array([all(map(is_a_leg, rows)) for rows in equipment_of(units, equipment, "UNI_TR_MT")])
    joined = in_use & legs & ~among(third, medium) & ~blank(secondary)
    audit.each(JOINED, units, joined, pac=third)
    audit.each(NOT_MODELLED, units, in_use & ~joined, pac=third)
    names = dict(zip(third[joined], secondary[joined], strict=True))
    layers = dict(tables.layers)
    for name in layers.keys() & _ON_SECONDARIES if names else ():
        frame = layers[name] = layers[name].copy()
        for end in frame.columns.intersection(_ENDS):
            frame[end] = frame[end].astype(object).mask(frame[end].isin(names), frame[end].map(names))
    return replace(tables, layers=layers)


def _pacs(tables: FeederTables, names: tuple[str, ...]) -> set[str]:
    layers = [tables.columns(name) for name in names]
    return {pac for columns in layers for end in _ENDS for pac in columns.get(end, ()) if pac}
