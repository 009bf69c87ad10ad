"""A feeder as power-grid-model takes it: the same tree and loads, with three phases everywhere.

Every branch keeps its sequence impedances. Transformers and regulators become earthed wye-wye transformers,
the regulators at given taps, and every load takes constant current from its phases to neutral.
"""

from __future__ import annotations

import time
from typing import Any

import numpy as np
from power_grid_model import LoadGenType, PowerGridModel, initialize_array
from scipy import sparse

from network import phases
from network.arrays import FloatArray, IntArray
from network.feeder import Feeder, nodes_of
from network.regulators import STEP_PU

_BASE_VA, _LEAST_OHM = 1e6, 1e-6


def _table(kind: str, ids: IntArray, **columns: Any) -> Any:
    table = initialize_array("input", kind, len(ids))  # type: ignore[call-overload,arg-type]
    for name, values in {"id": ids, **columns}.items():
        table[name] = values
    return table


class Equivalent:
    def __init__(self, feeder: Feeder, taps: FloatArray) -> None:
        self._demand, branches, count = feeder.demand, feeder.branches, feeder.node_count
        nodes, phase_count = np.arange(count), feeder.has_phase.sum(axis=1)
        rated_v = np.sqrt(3) * np.abs(feeder.nominal_v).sum(axis=1) / phase_count
        own = np.trace(branches.z_ohm, axis1=1, axis2=2) / phase_count
        mutual = (branches.z_ohm.sum(axis=(1, 2)) / phase_count - own) / np.maximum(phase_count - 1, 1)
        is_coupler = np.isin(nodes, branches.couplers)
        rated_v = rated_v[feeder.tree.nearest_marked(is_coupler | (nodes == 0))]
        boost = np.ones(count)
        boost[branches.units.node] += STEP_PU * taps

        def branch(kind: str, far: IntArray, **columns: Any) -> Any:
            ends = {"from_node": feeder.tree.parent[far], "to_node": far, "from_status": 1, "to_status": 1}
            return _table(kind, count + far, **ends, **columns)

        line, coupler = nodes[1:][~is_coupler[1:]], branches.couplers
        z1, z0 = own[line] - mutual[line] + _LEAST_OHM, own[line] + 2 * mutual[line] + _LEAST_OHM
        z_pu = (own[coupler] + _LEAST_OHM) * _BASE_VA / rated_v[coupler] ** 2
        node = nodes_of(feeder.demand.table)
        has = phases.present(feeder.demand.table["phases"]) & (node >= 0)[:, None]
        row, phase = np.nonzero(has)
        loaded, load = np.unique(node[row], return_inverse=True)
        share = np.where(feeder.demand.is_generator[row], -1e3, 1e3) / has.sum(axis=1)[row]
        self._gather = sparse.csr_array((share, (3 * load + phase, row)), (3 * len(loaded), len(node)))
        self._load_ids = 2 * count + loaded
        lines = {"r1": z1.real, "x1": z1.imag, "r0": z0.real, "x0": z0.imag}
        windings = dict.fromkeys(("winding_from", "winding_to"), 1)
        zeros = ("i0", "p0", "clock", "tap_side", "tap_pos", "tap_min", "tap_max", "tap_size")
        network: dict[Any, Any] = {
            "node": _table("node", nodes, u_rated=rated_v),
            "source": _table("source", nodes[:1] + count, node=0, status=1, u_ref=feeder.source.voltage_pu),
            "line": branch("line", line, **lines, **dict.fromkeys(("c1", "tan1", "c0", "tan0"), 0)),
            "transformer": branch(
                "transformer",
                coupler,
                u1=rated_v[feeder.tree.parent[coupler]],
                u2=(rated_v * boost)[coupler],
                sn=_BASE_VA,
                uk=np.abs(z_pu),
                pk=z_pu.real * _BASE_VA,
                **windings,
                **dict.fromkeys(zeros, 0),
            ),
            "asym_load": _table(
                "asym_load", self._load_ids, node=loaded, status=1, type=LoadGenType.const_current
            ),
        }
        self._model = PowerGridModel(network, system_frequency=60.0)

    def solve(self, positions: IntArray, tolerance_pu: float) -> tuple[float, FloatArray]:
        """CPU seconds of one batch that returns the nodes' voltages, and the head's kW in each hour."""
        demand, month = self._demand, positions // 72
        shapes = demand.hourly[:, positions][demand.curve]
        loads: dict[str, Any] = {}
        for name, monthly in (("p_specified", demand.kw), ("q_specified", demand.kvar)):
            by_hour = (self._gather @ (monthly[:, month] * shapes)).T
            loads[name] = np.ascontiguousarray(by_hour).reshape(len(positions), -1, 3)
        options: dict[str, Any] = {
            "symmetric": False,
            "calculation_method": "iterative_current",
            "error_tolerance": tolerance_pu,
            "max_iterations": 100,
            "update_data": {"asym_load": loads},
            "output_component_types": {"node": ["u_pu"], "source": ["p"]},
        }
        start = time.process_time()
        result = self._model.calculate_power_flow(**options)
        return time.process_time() - start, result["source"]["p"].sum(axis=(1, 2)) / 1e3
