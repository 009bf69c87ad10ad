"""The year as the regulator counts it: losses under CTMT's headings, and the DRP and DRC verdict."""

from __future__ import annotations

import numpy as np
import pandas as pd

from analysis.voltage_bands import VoltageSettings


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
