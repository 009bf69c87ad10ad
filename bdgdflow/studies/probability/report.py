"""The probability section: statistics of fault current, and the devices that may fail."""

from __future__ import annotations

from bdgdflow.report.blocks import Block
from bdgdflow.report.composer import FEW_ROWS, Composer
from bdgdflow.studies.probability.charts import fault_distribution

_STATISTICS = "minimum median third_quartile maximum"
_DEVICE = (
    "cod_id kind zone_fault_median_a interrupting_ka chance_over_rating_pct trip_earth_a chance_no_trip_pct"
)


def blocks(page: Composer) -> list[Block]:
    if "fault_median_a" not in page.row:
        return []
    statistics = page.rows("fault_statistics")
    of_feeder = statistics[statistics["scope"] == "feeder"]
    currents = of_feeder[of_feeder["quantity"] == "current_a"]
    chances = ["chance_over_rating_pct", "chance_no_trip_pct"]
    devices = page.rows("devices", _DEVICE)
    chance_pct = devices[chances].max(axis="columns").sort_values(ascending=False, kind="stable")
    at_risk = devices.loc[chance_pct.index[chance_pct > 0]]
    return [
        *page.chart(
            fault_distribution,
            page.key_figures(" ".join(chances)),
            *page.table(
                page.say("Current of faults along the MV lines (A)"),
                "fault_statistics",
                currents,
                f"fault_type {_STATISTICS}",
            ),
        ),
        *page.table(
            page.say("Devices with some chance of failing"), "devices", at_risk, _DEVICE, most=FEW_ROWS
        ),
    ]
