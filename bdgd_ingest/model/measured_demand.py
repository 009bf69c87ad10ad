"""An MV consumer's metered maximum demand D bounds its curve c in each month:

P(t) = min(k c(t), D),  with k such that the month's energy is kept.
"""

from __future__ import annotations

import numpy as np

from bdgd_ingest.model.audit import Audit
from bdgd_ingest.model.curves import Curves
from bdgd_ingest.model.rows import LayerRows
from bdgd_ingest.schema import DEMAND
from network.arrays import FloatArray
from network.calendar import hour_weights_h
from network.common.findings import Rule
from network.common.text import Text
from network.demand import curve_hours

_FLOOR = 1e-6  # lets hours with no load take energy, once all the others are full

CURVE_BOUNDED = Rule(
    "curve_bounded_by_demand",
    "info",
    Text(
        "The load curve would take consumer {cod_id} to {kw:,.0f} kW in a month when its meter read "
        "{measured:,.0f} kW at most (DEM); the curve was cut at the measured demand, and the energy kept."
    ),
)
DEMAND_IMPOSSIBLE = Rule(
    "demand_impossible",
    "info",
    Text(
        "The measured demand (DEM) of consumer {cod_id} is below its mean power in {count} month; it was not "
        "used.",
        "The measured demand (DEM) of consumer {cod_id} is below its mean power in {count} months; it was "
        "not used.",
    ),
)


def bounded_by_demand(rows: LayerRows, curves: Curves, year: int, audit: Audit) -> LayerRows:
    """These rows, with a `curve` of its own for each one whose class curve would exceed its meter."""
    if DEMAND[0] not in rows.columns or not (measured_kw := rows.matrix(DEMAND)).any():
        return rows
    hours = hour_weights_h(year).reshape(12, -1)
    shapes, curve = curves.as_array(), rows["curve"].copy()
    peak_kw = rows["kwh"] / curve_hours(shapes, year)[curve]
    impossible = (measured_kw > 0) & (measured_kw * hours.sum(axis=1) < rows["kwh"])
    audit.each(DEMAND_IMPOSSIBLE, rows, impossible.any(axis=1), count=impossible.sum(axis=1))
    excess_kw = np.where((measured_kw > 0) & ~impossible, peak_kw - measured_kw, 0.0)
    over = excess_kw > 1e-9 * peak_kw
    for row in np.flatnonzero(over.any(axis=1)):
        own, months = shapes[curve[row]].reshape(12, -1).copy(), over[row]
        own[months] = _cut(own[months], hours[months], rows["kwh"][row, months] / measured_kw[row, months])
        curve[row] = curves.own(own)
    worst = np.arange(len(rows)), excess_kw.argmax(axis=1)
    audit.each(CURVE_BOUNDED, rows, over.any(axis=1), kw=peak_kw[worst], measured=measured_kw[worst])
    return rows.having(curve=curve)


def _cut(shapes: FloatArray, hours: FloatArray, full_h: FloatArray) -> FloatArray:
    """min(k × shape, 1) for each month, worth `full_h` hours at 1."""
    shapes = np.maximum(shapes, _FLOOR)
    order = np.argsort(-shapes, axis=1)
    ranked, ranked_h = (np.take_along_axis(each, order, axis=1) for each in (shapes, hours))
    # With the n highest points at 1, the rest must give what is left. The true k is the largest of these.
    at_top_h = ranked_h.cumsum(axis=1) - ranked_h
    rest_h = (ranked * ranked_h)[:, ::-1].cumsum(axis=1)[:, ::-1]
    k = ((full_h[:, None] - at_top_h) / rest_h).max(axis=1, keepdims=True)
    return np.minimum(k * shapes, 1.0)
