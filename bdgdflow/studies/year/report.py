"""The year's section: the energy balance, its charts, and what is overloaded or out of band."""

from __future__ import annotations

import numpy as np
import pandas as pd

from bdgdflow.report.blocks import Block
from bdgdflow.report.composer import Composer
from bdgdflow.studies.year import charts
from bdgdflow.studies.year.problems import stored_hour_name
from network.common.text import Text

_MOST_ROWS = 10
_ENERGIES = (
    "head_mwh load_mwh generation_mwh collapsed_load_mwh loss_mv_mwh loss_transformer_mwh loss_lv_mwh "
    "loss_consumer_mwh loss_meter_mwh loss_non_technical_mwh"
)
_ENERGY_HEADINGS = {
    "item": Text("Item"),
    "computed_mwh": Text("Computed"),
    "declared_mwh": Text("Declared in CTMT"),
    "difference_pct": Text("Difference (%)"),
}


def blocks(page: Composer) -> list[Block]:
    transformers = page.rows("transformers").dropna(subset="year_loading_pct")
    most_loaded = transformers.nlargest(_MOST_ROWS, "year_loading_pct")
    buses = page.rows("buses")
    return [
        page.key_figures("head_mwh loss_mwh loss_pct year_peak_kw year_v_min_pu year_v_max_pu reverse_h"),
        *page.table(
            page.say("Energy and losses in the year"),
            "feeders",
            _energy_balance(page),
            " ".join(_ENERGY_HEADINGS),
            headings=_ENERGY_HEADINGS,
        ),
        *page.charts([charts.energy_against_declared, charts.daily_curves]),
        *page.table(
            page.say("Most loaded transformers of the year"),
            "transformers",
            most_loaded.assign(
                year_peak_at=[stored_hour_name(at).say(page.language) for at in most_loaded["year_peak_at"]]
            ),
            "cod_id rating_kva year_loading_pct year_peak_at overloaded_h reverse_h year_loss_kwh",
        ),
        *page.table(
            page.say("Consumer points over the DRP or DRC limit (an estimate from hourly flows)"),
            "buses",
            _over_limits(buses[buses["consumer_count"].fillna(0) > 0]),
            "pac level drp_pct drc_pct year_v_min_pu year_v_max_pu compliance compliance_side "
            "compliance_marginal",
            most=_MOST_ROWS,
        ),
        *page.table(
            page.say("Their transformers, by the worst point of each"),
            "transformers",
            _over_limits(transformers),
            "cod_id rating_kva drp_pct drc_pct compliance compliance_side compliance_marginal",
            most=_MOST_ROWS,
        ),
    ]


def _over_limits(rows: pd.DataFrame) -> pd.DataFrame:
    rows = rows[rows["compliance"].isin(["over_drp", "over_drc"])].sort_values(
        ["drc_pct", "drp_pct"], ascending=False
    )
    return rows.sort_values("compliance_marginal", kind="stable") if "compliance_marginal" in rows else rows


def _energy_balance(page: Composer) -> pd.DataFrame:
    rows = []
    for column in _ENERGIES.split():
        computed, declared = page.row.get(column, np.nan), page.row.get(f"declared_{column}", np.nan)
        if np.nan_to_num([computed, declared]).any():
            name = page.say(
                page.column("feeders", column if column in page.row else f"declared_{column}").alias
            )
            rows.append(
                (name, computed, declared, 100 * (computed / declared - 1) if declared > 0 else np.nan)
            )
    return pd.DataFrame(rows, columns=list(_ENERGY_HEADINGS))
