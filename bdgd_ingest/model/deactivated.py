"""Equipment filed as deactivated. A transformer has no losses or load, unless energy passed through it."""

from __future__ import annotations

import numpy as np

from bdgd_ingest import codes
from bdgd_ingest.model.audit import Audit
from bdgd_ingest.model.layers import Layers, loose_end
from bdgd_ingest.model.rows import LayerRows, among, islands, read_rows
from bdgd_ingest.schema import CUSTOMER_LAYERS, ENERGY, FeederTables
from network.common.findings import Rule
from network.common.text import Text
from network.parts import LV_LIMIT_KV

DEACTIVATED = Rule(
    "transformer_deactivated",
    "info",
    Text(
        "Transformer {cod_id} is recorded as deactivated, and no load depends on it; it was left "
        "de-energized."
    ),
)
DEACTIVATED_IN_USE = Rule(
    "transformer_deactivated_in_use",
    "info",
    Text(
        "Transformer {cod_id} is recorded as deactivated, but serves load, generation or an MV network; it "
        "was left on."
    ),
)


DEVICE_DEACTIVATED = Rule(
    "device_deactivated",
    "warning",
    Text(
        "Switch {cod_id} is recorded as deactivated; it keeps its normal state (P_N_OPE), but counts as a "
        "jumper that protects nothing."
    ),
)


def without_protection(switches: LayerRows, audit: Audit) -> LayerRows:
    """The switches, with the deactivated ones as jumpers."""
    deactivated = switches["SIT_ATIV"] == codes.DEACTIVATED
    audit.each(DEVICE_DEACTIVATED, switches, deactivated)
    jumper: dict[str, str | float] = {"TIP_UNID": codes.JUMPER, "CAP_ELO": "DIR", "TLCD": 0.0}
    return switches.having(
        **{name: np.where(deactivated, value, switches[name]) for name, value in jumper.items()}
    )


def disconnect_idle(units: LayerRows, tables: FeederTables, layers: Layers, audit: Audit) -> LayerRows:
    """The transformers with `idle`, and those that are idle taken off the MV network."""
    deactivated = units["SIT_ATIV"] == codes.DEACTIVATED
    if not deactivated.any():
        return units.having(idle=deactivated)
    named: set[str] = set()
    pacs: set[str] = set()
    for name in CUSTOMER_LAYERS:
        rows = read_rows(tables, name)
        rows = rows.take(np.flatnonzero((rows.matrix(ENERGY) > 0).any(axis=1)))
        named.update(rows.columns.get("UNI_TR_MT", ()))
        pacs.update(rows["PAC"])
    island = islands(*layers.lv)
    loaded = {island.get(pac, pac) for pac in pacs}
    in_use = among(units["COD_ID"], named) | among(units["PAC_1"], pacs)
    in_use |= np.array([island.get(bus, bus) in loaded for bus in units["PAC_2"]])
    in_use |= units["secondary_kv"] > LV_LIMIT_KV
    replaced = among(units["PAC_2"], set(units["PAC_2"][~deactivated]))
    idle = deactivated & (replaced | ~in_use)
    audit.each(DEACTIVATED, units, idle)
    audit.each(DEACTIVATED_IN_USE, units, deactivated & ~idle)
    units = units.having(idle=idle, PAC_1=np.where(idle, None, units["PAC_1"]))  # type: ignore[call-overload]
    return units.having(PAC_1=loose_end(units, "PAC_1"))
