"""The year's section: the energy balance, its charts, and what is overloaded or out of band."""

from __future__ import annotations

import numpy as np
import pandas as pd

from bdgdflow.output.labels import stored_hour_name
from bdgdflow.report.blocks import Block
from bdgdflow.report.composer import FEW_ROWS, Composer
from bdgdflow.studies.flow.problems import transformer_of
from bdgdflow.studies.year.charts import daily_curves
from bdgdflow.studies.year.problems import summary
from network.common.text import Text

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
_POINT = (
    "pac level transformer drp_pct drc_pct year_v_min_pu year_v_max_pu compliance compliance_side "
    "compliance_marginal"
)


def blocks(page: Composer) -> list[Block]:
    transformers = page.rows("transformers")
    buses = page.rows("buses", f"number consumer_count {_POINT}")
    points = _over_limits(buses[buses["consumer_count"].fillna(0) > 0])
    points = points.assign(transformer=transformer_of(points, transformers))
    points["transformer"] = points["transformer"].where(points["level"] == "LV")
    # One for each transformer comes first, as its points share a cause.
    is_repeated = points["transformer"].duplicated() & points["transformer"].notna()
    points = pd.concat([points[~is_repeated], points[is_repeated]])
    *_, over_the_limits = summary(page.result.layer("feeders", page.feeder))
    return [
        page.key_figures("loss_mwh loss_pct year_peak_kw year_v_min_pu year_v_max_pu reverse_h"),
        *page.chart(
            daily_curves,
            *page.table(
                page.say("Energy and losses in the year (MWh)"),
                "feeders",
                _energy_balance(page),
                " ".join(_ENERGY_HEADINGS),
                headings=_ENERGY_HEADINGS,
            ),
        ),
        *([] if page.has("replacement") else _most_loaded(page, transformers)),  # it lists them with a remedy
        page.note(over_the_limits),
        *page.table(
            page.say("Consumer points over the DRP or DRC limit (an estimate from hourly flows)"),
            "buses",
            points,
            _POINT,
            most=FEW_ROWS,
            headings={"pac": Text("Bus (PAC)"), "transformer": Text("Transformer")},
        ),
    ]


def _most_loaded(page: Composer, transformers: pd.DataFrame) -> list[Block]:
    rows = transformers.dropna(subset="year_loading_pct").sort_values("year_loading_pct", ascending=False)
    return page.table(
        page.say("Most loaded transformers of the year"),
        "transformers",
        rows.assign(year_peak_at=[page.say(stored_hour_name(at)) for at in rows["year_peak_at"]]),
        "cod_id rating_kva year_loading_pct year_peak_at overloaded_h reverse_h year_loss_kwh",
        most=FEW_ROWS,
    )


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
                (
                    name.removesuffix(" (MWh)"),
                    computed,
                    declared,
                    100 * (computed / declared - 1) if declared > 0 else np.nan,
                )
            )
    return pd.DataFrame(rows, columns=list(_ENERGY_HEADINGS))
