"""How many voltage violations there would be with the transformers at their declared taps.

A tap multiplies every voltage of its LV circuit and changes little else, so no further load flow is solved.
"""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from analysis.voltage_bands import VoltageSettings
from network.arrays import BoolArray, FloatArray
from network.feeder import Feeder, nodes_of


def tap_ratio(feeder: Feeder) -> FloatArray | None:
    """By node, its transformer's declared tap over the one in use. None if they are the same everywhere."""
    units = feeder.transformers[nodes_of(feeder.transformers) >= 0]
    if "declared_tap_pu" not in units:
        return None
    by_circuit = np.ones(feeder.node_count + 1)  # the last place serves MV
    by_circuit[nodes_of(units)] = units["declared_tap_pu"] / [design.tap_pu for design in units["design"]]
    ratio = by_circuit[feeder.circuit]
    return None if np.allclose(ratio, 1) else ratio


def over_limits_in_year(
    year: Mapping[str, FloatArray],
    limits: FloatArray,
    ratio: FloatArray,
    head_kw: FloatArray,
    weight_h: FloatArray,
    bands: VoltageSettings,
) -> BoolArray:
    """By node, whether it would exceed DRP or DRC. `year` is as YearResult.by_phase.

    Each voltage is taken to fall from its highest to its lowest as the head's demand rises over its range.
    """
    order = np.argsort(head_kw)
    demand = (head_kw[order] - head_kw.min()) / (np.ptp(head_kw) or 1)
    share_pct = 100 * weight_h[order].cumsum() / weight_h.sum()
    v_min, v_max = (year[name][..., None] * ratio[:, None, None] for name in ("v_min_pu", "v_max_pu"))
    above_pct = np.interp((v_max - limits) / np.maximum(v_max - v_min, 1e-9), demand, share_pct, 0, 100)
    drc_pct = above_pct[..., 3] + 100 - above_pct[..., 0]
    drp_pct = above_pct[..., 2] + 100 - above_pct[..., 1] - drc_pct
    is_solved = (ratio == 1)[:, None] | np.isnan(year["v_min_pu"])
    drp_pct, drc_pct = np.where(is_solved, [year["drp_pct"], year["drc_pct"]], [drp_pct, drc_pct])
    return ((drp_pct > bands.drp_limit_pct) | (drc_pct > bands.drc_limit_pct)).any(axis=1)
