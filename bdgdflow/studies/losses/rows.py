"""One feeder's statement, places and zones as rows."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from analysis.losses.statement import Statement, by_month
from analysis.losses.zones import Zone, zone_of_nodes
from network.feeder import Feeder, is_own, nodes_of

# CTMT's headings, each under the first of the segments that it covers.
_HEADINGS = {
    "loss_mv_mwh": ("mv_lines", "regulators"),
    "loss_transformer_mwh": ("transformer_iron", "transformer_copper"),
    "loss_lv_mwh": ("lv_lines", "service_drops"),
    "loss_meter_mwh": ("meters",),
}
_OTHER_HEADINGS = {"head_mwh": ("injected",), "loss_non_technical_mwh": ("non_technical",)}


def month_rows(statement: Statement, declared: Mapping[str, float]) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "month": np.arange(1, 13),
            **{f"{name}_mwh": mwh for name, mwh in statement.mwh.items()},
            "declared_head_mwh": statement.books.head,
            "declared_non_technical_mwh": by_month(declared, "non_technical_mv")
            + by_month(declared, "non_technical_lv"),
        }
    )


def statement_rows(statement: Statement, declared: Mapping[str, float]) -> pd.DataFrame:
    year = pd.DataFrame(statement.mwh).sum(min_count=1)
    rows = pd.DataFrame({"loss_mwh": year, "heading_mwh": np.nan, "declared_mwh": np.nan})
    for heading, segments in (_HEADINGS | _OTHER_HEADINGS).items():
        if heading in declared:
            rows.loc[segments[0], "heading_mwh"] = year[list(segments)].sum(min_count=1)
            rows.loc[segments[0], "declared_mwh"] = declared[heading]
    if technical := [declared[heading] for heading in _HEADINGS if heading in declared]:
        rows.loc["technical", ["heading_mwh", "declared_mwh"]] = year["technical"], sum(technical)
    return with_shares(rows if year["passed_on"] else rows.drop(index="passed_on"))


def with_shares(rows: pd.DataFrame) -> pd.DataFrame:
    """Of a statement that is indexed by segment."""
    mwh = rows["loss_mwh"]
    supply_mwh = max(mwh["injected"], 0) + mwh["generated"]
    return rows.assign(segment=rows.index, supply_pct=100 * mwh / (supply_mwh or np.nan))


def element_columns(
    feeder: Feeder, statement: Statement, places: pd.DataFrame, zones: Sequence[Zone]
) -> dict[str, dict[str, Any]]:
    km = feeder.lines["length_km"].to_numpy(dtype=float)
    is_counted = is_own(feeder.lines) & (nodes_of(feeder.lines) >= 0) & (km > 0)
    by_node = places[places["kind"] == "transformer"].set_index("node")["loss_mwh"]
    columns: dict[str, dict[str, Any]] = {
        "lines": {"technical_mwh_km": statement.ledger.lines.sum(axis=1) / np.where(is_counted, km, np.nan)},
        "transformers": {"technical_mwh": by_node.reindex(nodes_of(feeder.transformers)).to_numpy()},
    }
    if zones:
        zone, rows = zone_of_nodes(feeder, [each.node for each in zones]), zone_rows(zones)
        shown = {"loss_zone": "cod_id", "loss_zone_verdict": "verdict", "loss_zone_pct": "non_technical_pct"}
        for layer, own in columns.items():
            at = zone[nodes_of(getattr(feeder, layer))]
            own |= {name: np.array([*rows[each], None], dtype=object)[at] for name, each in shown.items()}
    return columns


def zone_rows(zones: Sequence[Zone]) -> pd.DataFrame:
    """The list is ranked by what is surely unbilled, so a large zone does not lead by its meter's error."""
    return pd.DataFrame(
        {
            "cod_id": each.meter.cod_id,
            "layer": each.layer,
            "verdict": each.verdict,
            "non_technical_mwh": each.non_technical,
            "uncertainty_mwh": each.uncertainty,
            "non_technical_pct": 100 * each.non_technical / (each.measured + each.generated)
            if each.measured + each.generated > 0
            else np.nan,
            "least_mwh_month": (each.non_technical - each.uncertainty) / each.months
            if each.verdict == "loss"
            else 0.0,
            "months": each.months,
            "measured_mwh": each.measured,
            "generated_mwh": each.generated,
            "billed_mwh": each.billed,
            "technical_mwh": each.technical,
            "worst_month": np.nanargmax(each.by_month) + 1 if each.verdict == "loss" else np.nan,
            "node": each.node,
        }
        for each in zones
    )
