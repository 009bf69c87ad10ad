"""The limits as numbers on a feeder, shared by the map and by the study of one request.

A quantity x that was x₀ without the connection may go as far as its limit, or by the allowance past x₀:

    x ≤ max(limit, x₀ + allowance)
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from analysis.flow.terminals import Terminals
from analysis.hosting.settings import HostingSettings
from analysis.substations import Upstream
from analysis.voltage_bands import VoltageSettings, limits_pu
from network import phases
from network.arrays import FloatArray, IntArray
from network.feeder import Feeder, nodes_of

LIMITS = ("reverse", "voltage", "step", "unbalance", "thermal")
_LV_SEARCH_TIMES_RATING = 2


class Bounds:
    def __init__(
        self, feeder: Feeder, terminals: Terminals, settings: HostingSettings, bands: VoltageSettings
    ) -> None:
        self.settings = settings
        self.allowance_pu = settings.voltage_allowance_pct / 100
        # By terminal.
        _, self.low_pu, self.high_pu, _ = limits_pu(feeder, bands)[terminals.node, terminals.phase].T
        self.is_served = feeder.load_count("consumer", "rating")[terminals.node] > 0
        self.rating_va = rating_a(feeder)[terminals.node, terminals.phase] * terminals.base_v
        # By node.
        self.unbalance_pu = np.where(feeder.is_mv, settings.mv_unbalance_pct, settings.lv_unbalance_pct) / 100
        self.three_phase: IntArray = feeder.tree.nearest_marked(feeder.has_phase.sum(axis=1) == 3)
        self.reverse_at = np.full(feeder.node_count + 1, None, dtype=object)
        to_lv = feeder.transformers[~feeder.is_mv[nodes_of(feeder.transformers)]]
        for kind, node in (
            ("transformer", nodes_of(to_lv)[to_lv["own"].to_numpy(dtype=bool)]),
            ("regulator", nodes_of(feeder.regulators)),
            ("feeder", 0),
        ):
            self.reverse_at[node] = kind if kind in settings.reverse_at else None
        self.reverse_at = self.reverse_at[:-1]
        self.must_not_reverse = self.reverse_at.astype(bool)
        lv_kw = _LV_SEARCH_TIMES_RATING * transformer_kva(feeder)[feeder.circuit]
        self.most_kw: FloatArray = np.where(feeder.circuit < 0, settings.most_kw, lv_kw)

    def must_not_reverse_of(self, upstream: Sequence[Upstream]) -> Upstream | None:
        """The feeder's own substation transformer, unless its head already stands for it."""
        if not upstream or "substation" not in self.settings.reverse_at:
            return None
        is_head = len(upstream[0].load.substation.feeders) == 1 and self.must_not_reverse[0]
        return None if is_head else upstream[0]

    def highest_loading(self, before: FloatArray) -> FloatArray:
        """Both as shares of the rating."""
        return np.maximum(self.settings.loading_pct / 100, before + self.settings.loading_allowance_pct / 100)


def transformer_kva(feeder: Feeder) -> FloatArray:
    """By node, of the transformers that it is the secondary of."""
    node, kva = nodes_of(feeder.transformers), np.array([each.kva for each in feeder.transformers["design"]])
    return np.bincount(node[node >= 0], kva[node >= 0], feeder.node_count).astype(float)


def rating_a(feeder: Feeder) -> FloatArray:
    """(nodes, 3): the current that each phase of a branch may carry; infinite where nothing says."""
    rated_a = np.full((feeder.node_count, 3), np.inf)
    node = nodes_of(feeder.lines)
    share = np.abs(feeder.branches.line_share.sum(axis=2)) * phases.present(feeder.lines["phases"])
    rows, phase = np.nonzero((share > 1e-6) & ((node >= 0) & (feeder.ampacity_a > 0))[:, None])
    np.minimum.at(rated_a, (node[rows], phase), feeder.ampacity_a[rows] / share[rows, phase])
    kva = transformer_kva(feeder)
    rated_a[kva > 0] = (kva * 1e3 / np.abs(feeder.nominal_v).sum(axis=1))[kva > 0, None]
    units = feeder.branches.units
    unit_a = np.array([each.rated_a for each in feeder.regulators["design"]], dtype=float)[units.row]
    rated_a[units.node, units.phase] = np.where(unit_a > 0, unit_a, np.inf)
    return rated_a


def elements_at(
    feeder: Feeder, limit: np.ndarray, node: IntArray, substations: Sequence[str] = ()
) -> tuple[np.ndarray, np.ndarray]:
    """For limits met at these nodes (-1 for none), the kind and the id of the bus, or of its branch."""
    kind, element = np.full((2, feeder.node_count + len(substations) + 1), None, dtype=object)
    for name, table in (
        ("line", feeder.lines),
        ("transformer", feeder.transformers),
        ("regulator", feeder.regulators),
    ):
        kind[nodes_of(table)], element[nodes_of(table)] = name, table["cod_id"].to_numpy(dtype=object)
    kind[[0, -1]], element[[0, -1]] = ("feeder", None), (feeder.name, None)
    kind[feeder.node_count : -1], element[feeder.node_count : -1] = "substation", substations
    at_bus = np.isin(limit, ("voltage", "step", "unbalance"))
    pac = feeder.buses["name"].to_numpy(dtype=object).take(node, mode="wrap")
    return np.where(at_bus, "bus", kind[node]), np.where(at_bus, pac, element[node])
