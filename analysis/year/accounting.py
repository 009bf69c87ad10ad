"""The year as the regulator counts it: losses under CTMT's headings, and the DRP and DRC verdict."""

from __future__ import annotations

import numpy as np
import pandas as pd

from analysis.voltage_bands import VoltageSettings
from network.arrays import BoolArray, FloatArray
from network.feeder import Feeder


def behind_meters(feeder: Feeder) -> BoolArray:
    """The transformers of consumers who are metered on the primary, and whose bills so hold their losses."""
    units = feeder.transformers
    carries = units["owner_share"].to_numpy(dtype=float) > 0 if "owner_share" in units else False
    return carries & ~units["own"].to_numpy(dtype=bool)


def at_the_meters(months: pd.DataFrame, behind_mwh: FloatArray, feeder: Feeder) -> pd.DataFrame:
    """The load flow has these losses twice, in the bills and in the cores. The energies have them once.

    Load that was scaled to a measured head has made room for the cores, so there they go back to the load.
    """
    months = months.assign(behind_meter_mwh=behind_mwh)
    months[["loss_mwh", "loss_consumer_mwh"]] -= behind_mwh[:, None]
    if "billed_kwh" in feeder.demand.table:
        return months.assign(load_mwh=months["load_mwh"] + behind_mwh)
    return months.assign(head_mwh=months["head_mwh"] - behind_mwh)


def by_declared_heading(months: pd.DataFrame) -> pd.DataFrame:
    """CTMT has no heading for regulators, so they count with the MV lines. Others' equipment stays out."""
    return months.assign(
        loss_mv_mwh=months["loss_mv_mwh"] + months["loss_regulator_mwh"],
        loss_transformer_mwh=months["loss_iron_mwh"] + months["loss_copper_mwh"],
        loss_mwh=months["loss_mwh"] - months["loss_consumer_mwh"],
    )


def loss_pct(total: pd.Series) -> float:
    """Technical losses as a share of all that is supplied, by the head and by generators."""
    supplied_mwh = total["head_mwh"] + total["generation_mwh"]
    return 100 * total["loss_mwh"] / supplied_mwh if supplied_mwh > 0 else np.nan


def compliance(table: pd.DataFrame, bands: VoltageSettings) -> np.ndarray:
    """PRODIST's verdict on each row's `drp_pct` and `drc_pct`; None where they are unknown."""
    drp_pct, drc_pct = table["drp_pct"].to_numpy(), table["drc_pct"].to_numpy()
    verdict = np.full(len(table), None, dtype=object)
    verdict[np.isfinite(drp_pct)] = "within_limits"
    verdict[drp_pct > bands.drp_limit_pct] = "over_drp"
    verdict[drc_pct > bands.drc_limit_pct] = "over_drc"
    return verdict
