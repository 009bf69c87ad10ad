"""The sections of the year, capacitor and probability studies."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

from bdgdflow.charts import year
from bdgdflow.charts.distribution import fault_distribution
from bdgdflow.charts.voltage import capacitor_effect
from bdgdflow.output.words import DAY_TYPES, MONTHS, hour_name
from bdgdflow.report.blocks import Block, Note
from bdgdflow.report.composer import Composer
from bdgdflow.report.verdict import estimated_source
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
_STATISTICS = "minimum mean deviation median third_quartile maximum gamma_fits_95 gamma_fits_99"


def year_blocks(page: Composer) -> list[Block]:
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
        *page.charts(
            [
                year.losses_against_declared,
                year.energy_against_declared,
                year.demand_heat_map,
                year.voltage_heat_map,
                year.daily_curves,
            ]
        ),
        *page.table(
            page.say("Most loaded transformers of the year"),
            "transformers",
            _with_hours_named(page, most_loaded, "year_peak_at"),
            "cod_id rating_kva year_loading_pct year_peak_at overloaded_h reverse_h year_loss_kwh",
        ),
        *page.table(
            page.say("Consumer points over the DRP or DRC limit (an estimate from hourly flows)"),
            "buses",
            _over_limits(buses[buses["consumer_count"].fillna(0) > 0]),
            "pac level drp_pct drc_pct year_v_min_pu year_v_max_pu compliance",
            most=_MOST_ROWS,
        ),
        *page.table(
            page.say("Their transformers, by the worst point of each"),
            "transformers",
            _over_limits(transformers),
            "cod_id rating_kva drp_pct drc_pct compliance",
            most=_MOST_ROWS,
        ),
    ]


def _over_limits(rows: pd.DataFrame) -> pd.DataFrame:
    return rows[rows["compliance"].isin(["over_drp", "over_drc"])].sort_values(
        ["drc_pct", "drp_pct"], ascending=False
    )


def _energy_balance(page: Composer) -> pd.DataFrame:
    rows = []
    for column in _ENERGIES.split():
        computed, declared = page.row.get(column, np.nan), page.row.get(f"declared_{column}", np.nan)
        if np.nan_to_num([computed, declared]).any():
            name = page.alias("feeders", column if column in page.row else f"declared_{column}")
            rows.append(
                (name, computed, declared, 100 * (computed / declared - 1) if declared > 0 else np.nan)
            )
    return pd.DataFrame(rows, columns=list(_ENERGY_HEADINGS))


def _with_hours_named(page: Composer, rows: pd.DataFrame, column: str) -> pd.DataFrame:
    def named(stored: str) -> str:  # such as "07 DU 19h"
        month, day_type, hour = stored.removesuffix("h").split()
        return hour_name(int(month), day_type, int(hour)).say(page.language)

    return rows.assign(**{column: rows[column].map(named, na_action="ignore")})


def capacitor_blocks(page: Composer) -> list[Block]:
    blocks: list[Block] = [Note(page.row["capacitor_plan"])]
    if not page.row["capacitor_count"]:
        return blocks
    if page.row.get("loss_consumer_mwh"):
        blocks.append(
            page.note("These losses include those in others' equipment, which the year counts apart.")
        )
    return [
        *blocks,
        page.key_figures(
            "capacitor_investment capacitor_loss_before_mwh capacitor_loss_after_mwh "
            "capacitor_v_min_before_pu capacitor_v_min_after_pu capacitor_v_max_before_pu "
            "capacitor_v_max_after_pu"
        ),
        *page.table(
            page.say("Proposed banks"),
            "capacitor_plan",
            page.rows("capacitor_plan").sort_values("rank"),
            "rank pac rating_kvar control on_h saved_mwh investment net_saving payback_years",
        ),
        *page.charts([capacitor_effect]),
        *_schedules(page),
    ]


def _schedules(page: Composer) -> Iterator[Block]:
    for (_, pac), schedule in page.rows("capacitor_schedule").groupby(["rank", "pac"]):
        by_month = schedule.pivot(index="month", columns="day_type", values="periods")
        yield from page.table(
            page.say("Hours in which the bank at {pac} is on", pac=pac),
            "capacitor_schedule",
            by_month.assign(month=[MONTHS[month].say(page.language) for month in by_month.index]),
            " ".join(["month", *DAY_TYPES]),
            headings=DAY_TYPES,
        )


def probability_blocks(page: Composer) -> list[Block]:
    statistics = page.rows("fault_statistics")
    of_feeder = statistics[statistics["scope"] == "feeder"]
    currents = of_feeder[of_feeder["quantity"] == "current_a"]
    time_constants = of_feeder[of_feeder["quantity"] == "time_constant_ms"]
    chances = ["chance_over_rating_pct", "chance_no_trip_pct"]
    devices = page.rows("devices")
    at_risk = devices[(devices[chances] > 0).any(axis="columns")].sort_values(chances, ascending=False)
    drawings = [partial(fault_distribution, fault_type=kind) for kind in currents["fault_type"]]
    drawings += [
        partial(fault_distribution, fault_type=kind, quantity="time_constant_ms")
        for kind in time_constants["fault_type"].head(1)
    ]
    return [
        *estimated_source(page),
        page.key_figures("fault_median_a chance_over_rating_pct chance_no_trip_pct"),
        *page.table(
            page.say("Current of faults along the MV lines (A)"),
            "fault_statistics",
            currents,
            f"fault_type {_STATISTICS}",
        ),
        *page.table(
            page.say("By NBR 7118 breaker class (A)"),
            "fault_statistics",
            statistics[statistics["scope"] == "class"],
            f"cod_id fault_type {_STATISTICS}",
            headings={"cod_id": Text("Class")},
        ),
        *page.table(
            page.say("Devices with some chance of failing"),
            "devices",
            at_risk,
            "cod_id kind zone_fault_median_a interrupting_ka "
            "chance_over_rating_pct trip_earth_a chance_no_trip_pct",
            most=_MOST_ROWS,
        ),
        *page.charts(drawings),
    ]
