"""Data that is well formed, and that no engineer would believe. It is kept, and said."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from network.calendar import day_counts
from network.common.findings import Finding, Rule, short_id
from network.common.text import Text
from network.feeder import Feeder, nodes_of
from network.ties import PROTECTIVE_KINDS

_HIGH, _ABOVE_OTHERS, _LOW = 1.6, 1.35, 0.4  # times the median month; times the third highest; the median
_MISTYPED, _MISTYPED_KWH = 20.0, 20_000.0  # times a consumer's next highest month, and at least this much
_MOST_ZONE_KM = 100.0

MONTH_HIGH = Rule(
    "month_energy_high",
    "warning",
    Text(
        "Month {month} has {times:.1f} times the feeder's usual energy, so it sets the peaks ({share:.0%} of "
        "the excess is consumer {largest}'s). It was kept: check the billing, or give the measured demand "
        "(measurements.table)."
    ),
)
MONTH_LOW = Rule(
    "month_energy_low",
    "warning",
    Text(
        "These months have under 40 % of the feeder's usual energy: {months}. They were kept, so the year's "
        "energy and losses may be too low."
    ),
)
READING_HIGH = Rule(
    "reading_too_high",
    "warning",
    Text(
        "Consumer {cod_id} has {kwh:,.0f} kWh in month {month}, and at most {usual:,.0f} kWh in any other; "
        "it was kept, and may set the peak of its circuit."
    ),
)
UNPROTECTED = Rule(
    "protection_missing",
    "warning",
    Text(
        "{km:,.0f} km of MV line have no fuse, recloser or sectionaliser between them and bus {bus}. The "
        "BDGD probably lacks devices, or their kinds (TIP_UNID). Do not rely on the predicted DEC and FEC, "
        "nor on the protection study."
    ),
)


def incredible(feeder: Feeder) -> Iterator[Finding]:
    yield from _months(feeder)
    yield from _unprotected(feeder)


def _months(feeder: Feeder) -> Iterator[Finding]:
    demand = feeder.demand
    rows = np.flatnonzero(demand.is_kind("consumer"))
    kwh, names = demand.energy_kwh()[rows], demand.table[["layer", "cod_id", "bus"]].to_numpy()[rows]
    daily_kwh = kwh / day_counts(demand.year).sum(axis=1)
    total_kwh = daily_kwh.sum(axis=0)
    if not total_kwh.any():
        return
    usual_kwh, where = np.median(total_kwh[total_kwh > 0]), ("CTMT", feeder.name, feeder.source.bus)
    month = int(total_kwh.argmax())
    # A season of three months or more, such as a harvest, is believable.
    if total_kwh[month] > max(_HIGH * usual_kwh, _ABOVE_OTHERS * np.sort(total_kwh)[-3]):
        excess_kwh = (daily_kwh[:, month] - np.median(daily_kwh, axis=1)).clip(0)
        largest = {
            "largest": short_id(names[excess_kwh.argmax(), 1]),
            "share": excess_kwh.max() / excess_kwh.sum(),
        }
        yield MONTH_HIGH.found(*where, month=month + 1, times=total_kwh[month] / usual_kwh, **largest)
    if len(low := np.flatnonzero(total_kwh < _LOW * usual_kwh)):
        yield MONTH_LOW.found(*where, months=", ".join(map(str, low + 1)))
    second, first = np.sort(kwh, axis=1)[:, -2:].T
    for row in np.flatnonzero((first > np.maximum(_MISTYPED * second, _MISTYPED_KWH)) & (second > 0)):
        yield READING_HIGH.found(*names[row], kwh=first[row], usual=second[row], month=kwh[row].argmax() + 1)


def _unprotected(feeder: Feeder) -> Iterator[Finding]:
    """The longest stretch that one device, or the source alone, would have to clear."""
    devices = nodes_of(feeder.switches)[feeder.switches["kind"].isin(PROTECTIVE_KINDS).to_numpy()]
    begins = np.isin(np.arange(feeder.node_count), [0, *devices])
    node = nodes_of(feeder.lines)
    is_mv = (node >= 0) & feeder.is_mv[node]
    zone = feeder.tree.nearest_marked(begins)[node[is_mv]]
    km = np.bincount(zone, feeder.lines["length_km"].to_numpy(dtype=float)[is_mv], minlength=1)
    if km.max() > _MOST_ZONE_KM:
        yield UNPROTECTED.found("CTMT", feeder.name, feeder.buses["name"].iat[int(km.argmax())], km=km.max())
