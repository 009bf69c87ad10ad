"""The statement's section: the energy's way, the bridge to ANEEL's method, and where to look."""

from __future__ import annotations

import pandas as pd

from bdgdflow.report.blocks import Block
from bdgdflow.report.composer import FEW_ROWS, Composer
from bdgdflow.report.map import network_map
from bdgdflow.studies.losses.charts import energy_way
from bdgdflow.studies.losses.columns import BRIDGE, METHODS, PLACES, STATEMENT, ZONES
from network.common.text import Text

_HEADINGS = {
    "loss_mwh": Text.verbatim("MWh"),
    "supply_pct": Text.verbatim("%"),
    "heading_mwh": Text("Grouped"),
    "declared_mwh": Text("Declared in CTMT"),
}


def overview(page: Composer) -> list[Block]:
    """The statement of the whole run. That of a single feeder is in its chapter."""
    whole = page.result.layer(STATEMENT).query("scope == 'distributor' and feeder_count > 1")
    return _year(page, whole)


def _year(page: Composer, statement: pd.DataFrame) -> list[Block]:
    shown = statement[statement["loss_mwh"].ne(0) | statement["declared_mwh"].gt(0)]
    if shown.empty:
        return []
    caption = page.say("The year, {method}", method=METHODS[shown["loss_method"].iat[0]])
    return page.table(caption, STATEMENT, shown, f"segment {' '.join(_HEADINGS)}", headings=_HEADINGS)


def blocks(page: Composer) -> list[Block]:
    statement, zones = page.rows(STATEMENT), page.rows(ZONES).sort_values("rank")
    notes = []
    if statement["declared_mwh"].notna().any():
        notes.append(
            Text(
                "CTMT groups regulators with MV lines, copper with iron, and service drops with LV lines. "
                "Its losses come from another calculation, and often differ."
            )
        )
    if page.row.get("atypical"):
        notes.append(Text("This feeder is filed as atypical, so ANEEL's calculation skips it."))
    return [
        *page.chart(energy_way, *_year(page, statement)),
        *(page.note(each) for each in notes),
        *_bridge(page),
        *page.table(
            page.say("Metered zones, by the energy that is surely unbilled"),
            ZONES,
            zones,
            "cod_id verdict non_technical_mwh uncertainty_mwh non_technical_pct billed_mwh months",
            most=2 * FEW_ROWS,
        ),
        *(network_map(page, view_alone=True, name="loss_zones") if zones["verdict"].eq("loss").any() else ()),
        *page.table(
            page.say("Places of most technical loss"),
            PLACES,
            page.rows(PLACES).sort_values("rank"),
            "kind cod_id loss_mwh share_pct conductor length_km loss_mwh_km rating_kva",
            most=FEW_ROWS,
        ),
    ]


def _bridge(page: Composer) -> list[Block]:
    rows = page.rows(BRIDGE)
    if rows.empty:
        return []
    return page.table(
        page.say(
            "From the physical losses to the regulatory ones. The tariff does not pay for what is taken off"
        ),
        BRIDGE,
        rows[~(rows["change_mwh"].abs() < 0.05)],
        "rule change_mwh technical_mwh",
    )
