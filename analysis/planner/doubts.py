"""Why a violation may be the data's fault, and not the network's."""

from __future__ import annotations

from collections.abc import Collection

import numpy as np

from analysis.planner.ground import Ground
from analysis.planner.observation import Observation
from analysis.replacement.remedies import DOUBTFUL_PCT
from network.arrays import IntArray
from network.common.findings import short_id
from network.common.text import Text

_MOST_LV_KW = 75.0  # a larger consumer is served at MV
_TAP_APART_PU = 0.02
_OF_A_CIRCUIT = {
    "loop_opened": Text("the circuit is filed with a loop, which was opened at {cod_id}"),
    "demand_impossible": Text("the energy of consumer {cod_id} is in doubt"),
    "secondary_voltage_doubtful": Text("the secondary voltage of {cod_id} is in doubt"),
}
_OF_A_SPAN = {
    "long_span": Text("span {cod_id} is filed as unusually long"),
    "resistance_doubtful": Text("the resistance of {cod_id} is in doubt"),
    "conductor_undersized": Text("the conductor of {cod_id} is in doubt"),
}
_LOOPS = Text("the feeder is filed with loops that change its voltages, and they were opened")
_IDLE = Text("regulator {cod_id} feeds nothing as filed, and may be in service already")
_COLLAPSES = Text("no circuit in service collapses, so its consumers or its conductors are probably misfiled")
_ABSURD = Text("consumer {cod_id} peaks at {kw:,.0f} kW, which is too much for its circuit")
_TOO_LOADED = Text("little equipment survives {pct:,.0f} % of its rating, so the data may be wrong")
_TAP = Text("the BDGD declares the tap at {pu:g} pu, which the model does not use")


class Doubts:
    def __init__(self, ground: Ground, today: Observation, revived: Collection[str]) -> None:
        """`revived` are the idle regulators that the plan puts in service."""
        self._ground, self._today, self._revived = ground, today, revived
        feeder = ground.feeder
        found = [each for each in feeder.findings if each.bus is not None or each.code == "loops_matter"]
        nodes = feeder.bus_index.get_indexer([each.bus for each in found])
        self._findings = [
            (each, int(node) if node < feeder.node_count else -1)
            for each, node in zip(found, nodes, strict=True)
        ]

    def of(
        self, area: int, points: IntArray, elements: IntArray, changed: Collection[str | None] = ()
    ) -> Text | None:
        """About violations at these nodes of an area, which a work cures by changing these elements."""
        ground, today = self._ground, self._today
        if area and (said := self._of_circuit(area, len(points) > 0 == len(elements))):
            return said
        if (pct := 100 * np.nan_to_num(today.loading[elements]).max(initial=0)) >= DOUBTFUL_PCT:
            return _TOO_LOADED.format(pct=pct)
        for finding, node in self._findings:
            name = short_id(finding.cod_id)
            if (
                area
                and finding.code in _OF_A_SPAN
                and finding.cod_id in changed
                and ground.area[node] == area
            ):
                return _OF_A_SPAN[finding.code].format(cod_id=name)
            if area and finding.code in _OF_A_CIRCUIT and node > 0 and ground.area[node] == area:
                return _OF_A_CIRCUIT[finding.code].format(cod_id=name)
            if not area and finding.code == "loops_matter":
                return _LOOPS
            if not area and finding.code == "regulator_idle" and node > 0:
                pole = ground.feeder.tree.parent[node]
                is_beyond = (points >= pole) & (points < ground.feeder.tree.subtree_end[pole])
                if finding.cod_id in changed or (is_beyond.any() and finding.cod_id not in self._revived):
                    return _IDLE.format(cod_id=name)
        return None

    def _of_circuit(self, area: int, is_voltage_alone: bool) -> Text | None:
        ground, demand, row = self._ground, self._ground.feeder.demand, self._ground.transformer[area]
        if np.isnan(self._today.margin_pu[area : ground.feeder.tree.subtree_end[area]]).any():
            return _COLLAPSES
        rows = np.flatnonzero((ground.load_area == area) & demand.is_kind("consumer") & ~ground.stays)
        peak_kw = (demand.kw[rows] * demand.curves[demand.curve[rows]].max(axis=(2, 3))).max(axis=1)
        if peak_kw.max(initial=0) > _MOST_LV_KW:
            return _ABSURD.format(
                cod_id=short_id(ground.cod_id("loads", rows[peak_kw.argmax()])), kw=peak_kw.max()
            )
        declared_pu = ground.cell("transformers", row, "declared_tap_pu") or np.nan
        is_other = abs(declared_pu - ground.cell("transformers", row, "design").tap_pu) > _TAP_APART_PU
        if row >= 0 and is_voltage_alone and is_other:
            return _TAP.format(pu=declared_pu)
        return None
